"""The machine-based lower bound, which needs only sorting.

One stage at a time keeps its M machines, and jobs never wait at the others. The k-th job to leave
that stage does so no sooner than

    L[k] = max(least head + (sum of the k shortest times) / M, k-th smallest earliest end).

With breaks, the first term is when the machines together have worked that sum since the least head.
Total tardiness is least when these ends are matched in order with the deadlines d = due − tail, so
it is at least Σ (L[k] − k-th smallest d)⁺. Flow time is tardiness against the release, and the
makespan is at least the last L plus the least tail. Earliness is ignored.
"""

import numpy as np

from plantopt.exact.flowshop.makespan_bounds import makespan_bound
from plantopt.instances.features import supports
from plantopt.instances.fields import Bools, Floats
from plantopt.instances.flowshop.keys import PLANT
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.instances.flowshop.traits import stage_has_breaks, visits_of
from plantopt.subproblems.flowshop.calendars import Calendar
from plantopt.subproblems.flowshop.windows import calendars_of, earliest_with_breaks, time_windows

_MOST_LAYERS = 16
_ROUNDING = 1e-12  # the share of a sum of times that rounding may have added


@supports(PLANT)
def machine_bound(shop: FlowShop) -> float:
    """A lower bound on the cost of every schedule."""
    stages = _Stages(shop)
    return (
        stages.weighted_tardiness(shop.tardiness_weight, shop.due)
        + stages.weighted_tardiness(shop.flow_time_weight, shop.release)
        + stages.makespan_cost()
    )


@supports(PLANT)
def least_makespan_cost(shop: FlowShop) -> float:
    """A lower bound on the makespan times its weight."""
    return _Stages(shop).makespan_cost()


class _Stages:
    """The bounds that each stage gives by itself, of which the best counts."""

    def __init__(self, shop: FlowShop) -> None:
        self._shop, self._windows = shop, time_windows(shop)
        self._earliest = earliest_with_breaks(shop)

    def makespan_cost(self) -> float:
        if not self._shop.makespan_weight:
            return 0.0
        found = [self._earliest[-1].max(), makespan_bound(self._shop)]
        for stage, visits in enumerate(visits_of(self._shop)):
            if visits.any():
                tail = self._windows.tail[stage, visits].min()
                found.append(self._leaving_times(stage, visits)[-1] + tail)
        return self._shop.makespan_weight * float(max(found)) * (1 - _ROUNDING)

    def weighted_tardiness(self, weight: Floats, due: Floats) -> float:
        """Weighted tardiness is a sum of layers, each of which is bounded by itself.

        A layer is the unweighted tardiness of the jobs that weigh at least so much.
        """
        alone = (self._earliest[-1] * (1 - _ROUNDING) - due).clip(0)
        levels = np.unique(weight[weight > 0])
        if len(levels) > _MOST_LAYERS:
            levels = levels[np.linspace(0, len(levels) - 1, _MOST_LAYERS).astype(int)]
        bound = 0.0
        for level, thickness in zip(levels, np.diff(levels, prepend=0), strict=True):
            jobs = weight >= level
            by_stage = (
                self._tardiness(stage, jobs & visits, due) + alone[jobs & ~visits].sum()
                for stage, visits in enumerate(visits_of(self._shop))
            )
            bound += thickness * max(alone[jobs].sum(), *by_stage)
        return float(max(bound, weight @ alone))

    def _tardiness(self, stage: int, jobs: Bools, due: Floats) -> float:
        if not jobs.any():
            return 0.0
        leaves, tail = self._leaving_times(stage, jobs), self._windows.tail[stage, jobs]
        error = _ROUNDING * (leaves[-1] + tail.max())
        return float((leaves - error - np.sort(due[jobs] - tail)).clip(0).sum())

    def _leaving_times(self, stage: int, jobs: Bools) -> Floats:
        """L, for some of the stage's jobs."""
        arrivals, ends = self._earliest[stage : stage + 2, jobs]
        if stage_has_breaks(self._shop.stages[stage]):
            work = np.sort(self._windows.passage[stage, jobs]).cumsum()
            done = _worked_together(calendars_of(self._shop)[stage], arrivals.min(), work)
        else:
            work, machines = self._windows.work[stage, jobs], len(self._windows.busy[stage])
            done = (ends - work).min() + np.sort(work).cumsum() / machines
        return np.maximum(done, np.sort(ends))


def _worked_together(calendars: list[Calendar], since: float, work: Floats) -> Floats:
    """When the machines have together done each of the ascending amounts of `work`."""
    corners = np.concatenate(
        [[since], *(np.append(each.begin, each.end[:-1]) for each in calendars)]
    )
    times = np.unique(corners[corners >= since])
    times = np.append(times, times[-1] + 2 * work[-1])  # by then, every calendar is endless
    capacity = np.sum([each.worked(times) - each.worked(since) for each in calendars], axis=0)
    # Rounding must not carry the work across a break.
    work = (work - _ROUNDING * len(calendars) * (times[-2] + work[-1])).clip(0)
    after = np.searchsorted(np.maximum.accumulate(capacity), work).clip(1, len(times) - 1)
    rise = (capacity[after] - capacity[after - 1]).clip(1e-300)
    share = ((work - capacity[after - 1]) / rise).clip(0, 1)
    return times[after - 1] + share * (times[after] - times[after - 1])
