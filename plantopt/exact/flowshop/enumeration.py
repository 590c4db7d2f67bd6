"""Implicit enumeration for tiny shops with a plant's keys, whose times need no common unit.

Machines and orders are chosen stage by stage, and machine by machine. A partial schedule is pruned

- by bound: each job's least cost if it completes no sooner than it still can exceeds the cutoff.
- by dominance: it completes a stage, and in an explored one every job did so no later. This holds
  until a stage at which a job completes that gains by waiting.

`timing_tree.py` finds the cheapest timing of each choice that is left.
"""

import math
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from plantopt.exact.flowshop.timing_tree import Node, TimingTree
from plantopt.instances.features import require_support
from plantopt.instances.fields import Floats
from plantopt.instances.flowshop.data import TIME_TOLERANCE
from plantopt.instances.flowshop.keys import PLANT
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.instances.flowshop.traits import (
    gains_by_waiting,
    has_breaks,
    instant_of,
    last_stages_of,
    shortest_operation,
    visits_of,
)
from plantopt.run.context import Run
from plantopt.subproblems.flowshop.orders import Orders, setup_times
from plantopt.subproblems.flowshop.timing import earliest_timing, job_costs
from plantopt.subproblems.flowshop.windows import calendars_of, horizons, time_windows

_MOST_JOBS = 6  # a machine has 720 orders, and each timing tries 64 sets of jobs

# The share of the cost that the rounding of times may be worth in a proof, as in one by the MILP.
_COST_TOLERANCE = 1e-7
# Ending an instant after a break takes no time to speak of up to this share of an operation.
_LONGEST_INSTANT = 1e-6

Steps = Iterator[None]  # a search that can be paused after each node


def applies(shop: FlowShop) -> bool:
    """Whether the shop has known keys, few jobs, and dates that leave its times enough digits."""
    is_precise = instant_of(shop) <= _LONGEST_INSTANT * shortest_operation(shop)
    is_small = len(shop.jobs) <= _MOST_JOBS
    return shop.features <= PLANT and is_small and (is_precise or not has_breaks(shop))


class Enumeration:
    """A tree search that can be paused and resumed."""

    _run: Run[FlowShop]  # of the current turn

    def __init__(self, shop: FlowShop) -> None:
        require_support("the enumeration", PLANT, shop)
        self._shop, self._windows = shop, time_windows(shop)
        self._calendars, self._horizons = calendars_of(shop), horizons(shop)
        self._error = self._rounding_error()
        self._machine, self._rank = np.full(shop.shape, -1), np.zeros(shop.shape)
        self._explored: list[list[Floats]] = [[] for _ in shop.stages]  # the ends of each stage
        self._unresolved = math.inf  # the least bound of a leaf that rounding kept from closing
        self._steps = self._common_orders() if shop.permutation else self._stage(0, shop.release)

    def explore(self, run: Run[FlowShop]) -> None:
        """Go on until the run should stop, or every schedule is accounted for."""
        self._run = run
        for _ in self._steps:
            if run.should_stop():
                return
        self._conclude()

    @property
    def _cutoff(self) -> float:
        """The bound above which a node is pruned. With a cost step, it allows for rounding."""
        return self._run.cutoff + (self._error if self._run.incumbent.step else 0.0)

    def _conclude(self) -> None:
        """Pass on the proof or the bound of the finished search."""
        run = self._run
        least = min(self._unresolved, self._cutoff) - self._error
        if run.incumbent.has_steps(run.objective):
            is_proven = self._unresolved > self._cutoff
        else:
            scale = max(run.objective, self._smallest_cost())
            is_proven = run.objective - least <= _COST_TOLERANCE * scale
        if is_proven:
            run.prove_optimal()
        else:
            run.offer_bound(least)

    def _rounding_error(self) -> float:
        """How much too high a node's bound may be."""
        shop = self._shop
        weights = np.maximum(shop.earliness_weight, shop.tardiness_weight) + shop.flow_time_weight
        time = TIME_TOLERANCE * self._horizons[-1] + (instant_of(shop) if has_breaks(shop) else 0.0)
        return float(time * (weights.sum() + shop.makespan_weight))

    def _smallest_cost(self) -> float:
        """The shortest operation at the least weight: the measure for a cost that is about 0."""
        shop = self._shop
        weights = [*shop.earliness_weight, *shop.tardiness_weight, *shop.flow_time_weight]
        least = min((each for each in [*weights, shop.makespan_weight] if each), default=0.0)
        return float(least * shortest_operation(shop))

    def _common_orders(self) -> Steps:
        self._machine[visits_of(self._shop)] = 0
        for positions in permutations(range(len(self._shop.jobs))):
            self._rank[:] = positions
            yield from self._timings()

    def _stage(self, stage: int, arrival: Floats) -> Steps:
        """Every way to schedule this stage and the later ones."""
        if stage == len(self._shop.stages):
            yield from self._timings()
            return
        jobs = np.flatnonzero(visits_of(self._shop)[stage]).tolist()
        jobs.sort(key=arrival.__getitem__)
        for end in self._sequences(stage, arrival, jobs):
            yield
            if end is not None and not self._is_dominated(stage, end):
                yield from self._stage(stage + 1, end)

    def _sequences(
        self,
        stage: int,
        times: Floats,
        waiting: list[int],
        machine: int = 0,
        previous: int = -1,
        free: float = 0.0,
    ) -> Iterator[Floats | None]:
        """The ends of each way to finish a stage, and None for each node on the way.

        Args:
            stage: The stage.
            times: The arrivals of the waiting jobs, and the ends of the others.
            waiting: The jobs that have no machine yet.
            machine: The machine that is being filled. Those before it take no more jobs.
            previous: Its last job so far, or -1.
            free: The working time at which that job ends.
        """
        yield None
        shop, data = self._shop, self._shop.stages[stage]
        if self._bound(stage, times, waiting) > self._cutoff:
            return
        if not waiting:
            yield times
            return
        calendar = self._calendars[stage][machine]
        for job in (each for each in waiting if data.processing[machine, each] < math.inf):
            processing = data.processing[machine, job]
            gap = processing + float(setup_times(shop, data, machine, previous, job))
            stay = gap if shop.setup_mode == "attached" else processing
            worked = max(free + gap, float(calendar.worked(times[job])) + stay)
            following, others = times.copy(), [each for each in waiting if each != job]
            following[job] = calendar.first_moment(worked)
            self._machine[stage, job], self._rank[stage, job] = machine, -len(waiting)
            yield from self._sequences(stage, following, others, machine, job, worked)
        if machine + 1 < len(data.machines):
            yield from self._sequences(stage, times, waiting, machine + 1)

    def _bound(self, stage: int, times: Floats, waiting: list[int]) -> float:
        shop, earliest = self._shop, times + self._windows.tail[stage]
        earliest[waiting] += self._windows.passage[stage, waiting]
        cheapest = np.where(gains_by_waiting(shop), np.maximum(earliest, shop.due), earliest)
        return float(job_costs(shop, cheapest).sum() + shop.makespan_weight * earliest.max())

    def _is_dominated(self, stage: int, end: Floats) -> bool:
        """Whether explored ends of this stage dominate these, which are otherwise kept."""
        shop, explored = self._shop, self._explored[stage]
        if (gains_by_waiting(shop) & (last_stages_of(shop) <= stage)).any():
            return False
        if explored and (np.array(explored) <= end).all(axis=1).any():
            return True
        explored.append(end)
        return False

    def _timings(self) -> Steps:
        """Branch-and-bound over the timings of the chosen machines and orders."""
        shop = self._shop
        tree = TimingTree(shop, Orders(shop, self._machine, self._rank))
        latest = np.broadcast_to(self._horizons[:, np.newaxis], shop.shape)
        nodes = [Node(np.zeros(shop.shape), latest)]
        while nodes:
            yield
            relaxed = tree.relax(nodes.pop())
            if relaxed is None:
                continue
            if relaxed.feasible_cost <= self._cutoff:
                self._run.offer(earliest_timing(shop, self._machine, self._rank, relaxed.end))
            if relaxed.bound <= self._cutoff:
                children = tree.children(relaxed)
                nodes += children
                if not children:
                    self._unresolved = min(self._unresolved, relaxed.bound)
