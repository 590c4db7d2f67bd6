"""The classic lower bounds on the makespan of a flow shop.

Each operation takes its shortest time on any machine. Setups and breaks only delay, so they are
left out. A job's head at a stage is its release plus its earlier times, and its tail its later
times. The makespan is at least:

- each job's release plus all its times;
- for a stage of M machines and any set of at least M of its jobs,
  (the M least heads + the set's work + the M least tails) / M;
- for two stages of one machine, the least head + the optimum of those two alone + the least tail.
  Johnson's rule gives that optimum. Stages between the two become time lags, for which the rule
  holds only under `permutation`.

References:
    Johnson (1954). Optimal two- and three-stage production schedules with setup times included.
    Lageweg, Lenstra and Rinnooy Kan (1978). A general bounding scheme for the permutation
    flow-shop problem.
    Taillard (1993). Benchmarks for basic scheduling problems.
    Santos, Hunsucker and Deal (1995). Global lower bounds for flow shops with multiple processors.
"""

import itertools

import numpy as np

from plantopt.instances.features import supports
from plantopt.instances.fields import Floats
from plantopt.instances.flowshop.keys import PLANT
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.instances.flowshop.traits import shortest_times

_ROUNDING = 1e-12  # the share of a sum of times that rounding may have added
_MOST_SETS = 16  # of the jobs with the largest heads, and of those with the largest tails
_MOST_PAIR_WORK = 1_000_000  # pairs of stages × jobs
_LEAST_PAIR_WORK = 500  # a pair takes as long with fewer jobs


@supports(PLANT)
def makespan_bound(shop: FlowShop) -> float:
    """A lower bound on the latest completion in any schedule: a time, without its weight."""
    times = shortest_times(shop)
    times[np.isinf(times)] = 0  # a skipped stage
    done = times.cumsum(axis=0)
    heads, tails = shop.release + done - times, done[-1] - done
    machines = [len(stage.machines) for stage in shop.stages]
    bounds = [(shop.release + done[-1]).max()]
    for stage, jobs in enumerate(times > 0):
        if jobs.any():
            data = heads[stage, jobs], times[stage, jobs], tails[stage, jobs]
            bounds.append(_stage_bound(*data, machines[stage]))
    for first, second in _johnson_pairs(shop, machines, times.sum(axis=1)):
        jobs = (times[first] > 0) & (times[second] > 0)
        if jobs.any():
            lags = (done[second - 1] - done[first])[jobs] if shop.permutation else 0.0
            both = _johnson_makespan(times[first, jobs], lags, times[second, jobs])
            bounds.append(heads[first, jobs].min() + both + tails[second, jobs].min())
    return float(max(bounds)) * (1 - _ROUNDING)


def _stage_bound(heads: Floats, times: Floats, tails: Floats, machines: int) -> float:
    """The best bound of one stage, over the sets of jobs with the largest heads or tails."""
    machines = min(machines, len(times))
    dropped = np.unique(np.linspace(0, len(times) - machines, _MOST_SETS).astype(int))
    orders = np.argsort(heads), np.argsort(tails)
    totals = (
        np.sort(heads[jobs])[:machines].sum()
        + times[jobs].sum()
        + np.sort(tails[jobs])[:machines].sum()
        for jobs in (order[count:] for order in orders for count in dropped)
    )
    return float(max(totals)) / machines


def _johnson_pairs(shop: FlowShop, machines: list[int], loads: Floats) -> list[tuple[int, int]]:
    """Pairs of stages with one machine each; in a large shop, only of the busiest such stages."""
    single = [stage for stage in np.argsort(-loads).tolist() if machines[stage] == 1]
    pairs = _MOST_PAIR_WORK / max(len(shop.jobs), _LEAST_PAIR_WORK)
    most = int((2 * pairs) ** 0.5)
    return list(itertools.combinations(sorted(single[:most]), 2))


def _johnson_makespan(first: Floats, lags: Floats | float, second: Floats) -> float:
    """The least makespan of two machines that take the jobs in one order, with lags between."""
    early = first < second
    # Johnson's rule: the jobs that are shorter on the first machine by rising time there, and then
    # the others by falling time on the second.
    order = np.lexsort((np.where(early, first + lags, -(second + lags)), ~early))
    arrivals = first[order].cumsum() + np.broadcast_to(lags, len(order))[order]
    return float((arrivals + second[order][::-1].cumsum()[::-1]).max())
