"""Annealing on a single machine with a common due date, no setups and no releases.

Some optimal schedule then has no idle time between jobs and is V-shaped: the early jobs by falling
time / earliness weight, one straddling job that starts by the due date and ends no sooner, and the
late jobs by rising time / tardiness weight. So only each job's side of the due date is open. Two
jobs i and j on one side add min(weight[i] · time[j], weight[j] · time[i]) to the cost. A table of
each job's total on either side gives a move's delta in constant time.

Source: Hoogeveen and van de Velde (1991), "Scheduling around a small common due date".
"""

from typing import NamedTuple

import numpy as np

from plantopt.heuristics.flowshop.annealer import COST_ROUNDING, AdaptiveAnnealer
from plantopt.heuristics.permutations import copy_into
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.run.kernels import NO_NAN, hot_kernel, inline_kernel
from plantopt.run.randomness import RandomState, accepts, random_below
from plantopt.subproblems.flowshop.timing import optimal_timing

EARLY, LATE, STRADDLING = range(3)  # the sides

_FEATURES = frozenset({"earliness_weight", "tardiness_weight", "anticipatory"})
_FLIPS, _NEW_STRADDLING, _DRAWS = 2, 2, 8  # of so many draws; the rest flip two jobs


class _Jobs(NamedTuple):
    weight: Floats  # [EARLY or LATE][job]
    time: Floats  # [job]


class _Totals(NamedTuple):
    pairs: float  # the cost of the pairs on both sides
    early_time: float
    early_weight: float
    late_weight: float
    straddling: int


def has_common_due_date(shop: FlowShop) -> bool:
    """Whether the shop is one machine with one due date to come, and without setups or releases."""
    stage = shop.stages[0]
    single = len(shop.stages) == len(stage.machines) == 1 and len(shop.jobs) > 1
    common = bool(shop.due[0] >= 0 and (shop.due == shop.due[0]).all())
    return single and common and shop.features <= _FEATURES


class CommonDueDateAnnealer(AdaptiveAnnealer):
    """Moves one job or two to another side."""

    uphill_rates = 0.03, 0.0002

    def __init__(self, shop: FlowShop, state: RandomState) -> None:
        super().__init__(shop, state)
        time = shop.stages[0].processing[0]
        self._jobs = _Jobs(np.array([shop.earliness_weight, shop.tardiness_weight]), time.copy())
        self._side, self._best = np.zeros((2, len(time)), np.int64)
        self._table = np.zeros((2, len(time)))
        self.nanoseconds = 25 + len(time) / 20
        self.full_moves = 3000 * len(time)

    def reset(self, solution: FlowShopSolution) -> None:
        order = np.argsort(solution.start[0], kind="stable")
        ends = solution.start[0] + self._jobs.time
        early = int((ends[order[:-1]] <= self.shop.due[0]).sum())
        self._side[order] = np.repeat([EARLY, STRADDLING, LATE], [early, 1, len(order) - early - 1])
        self._best[:] = self._side
        self.costs.best = np.inf
        _tabulate(self._jobs, self._side, self._table)
        self.anneal(0, 0.0)

    def anneal(self, moves: int, temperature: float) -> int:
        arguments = self._jobs, self._side, self._table, self._best, self.costs, self.state
        return _anneal(*arguments, float(self.shop.due[0]), moves, temperature)

    def best(self) -> FlowShopSolution:
        early, late = self._jobs.weight / self._jobs.time
        section = np.select([self._best == EARLY, self._best == STRADDLING], [0, 1], 2)
        order = np.lexsort((np.where(self._best == EARLY, early, -late), section))
        rank = np.argsort(order)[np.newaxis]
        return optimal_timing(self.shop, np.zeros_like(rank), rank)


@inline_kernel(fastmath=NO_NAN)
def _pair_cost(jobs: _Jobs, side: int, one: int, other: int) -> float:
    """What two jobs on a side cost each other: one of them lies between the other and the date."""
    return min(jobs.weight[side, one] * jobs.time[other], jobs.weight[side, other] * jobs.time[one])


@hot_kernel(fastmath=NO_NAN)
def _update_table(jobs: _Jobs, table: Floats, job: int, side: int, sign: float) -> None:
    """Add to the table that a job has joined a side, or with a `sign` of -1 that it has left."""
    if side != STRADDLING:
        own = table[side, job]
        for other in range(table.shape[1]):
            table[side, other] += sign * _pair_cost(jobs, side, job, other)
        table[side, job] = own


@hot_kernel(fastmath=NO_NAN)
def _tabulate(jobs: _Jobs, side: Ints, table: Floats) -> None:
    for job in range(len(side)):
        table[EARLY, job], table[LATE, job] = 0.0, jobs.weight[LATE, job] * jobs.time[job]
    for job in range(len(side)):
        _update_table(jobs, table, job, side[job], 1.0)


@inline_kernel(fastmath=NO_NAN)
def _cost(jobs: _Jobs, totals: _Totals, due: float) -> float:
    """The pairs, and what the straddling job adds if it is as early as that pays and fits."""
    time, early = jobs.time[totals.straddling], totals.early_weight
    late = totals.late_weight + jobs.weight[LATE, totals.straddling]
    before = min(time, due - totals.early_time) if early < late else 0.0
    return totals.pairs + (before * early + (time - before) * late)


@inline_kernel(fastmath=NO_NAN)
def _totals(jobs: _Jobs, side: Ints, table: Floats) -> _Totals:
    pairs = time = early = late = 0.0
    straddling = 0
    for job in range(len(side)):
        if side[job] == EARLY:
            pairs += table[EARLY, job] / 2
            time, early = time + jobs.time[job], early + jobs.weight[EARLY, job]
        elif side[job] == LATE:
            pairs += (table[LATE, job] + jobs.weight[LATE, job] * jobs.time[job]) / 2
            late += jobs.weight[LATE, job]
        else:
            straddling = job
    return _Totals(pairs, time, early, late, straddling)


@inline_kernel(fastmath=NO_NAN)
def _membership_change(old: int, new: int) -> tuple[int, int]:
    """For the early side and the late one: 1 if a job joins it, -1 if it leaves, else 0."""
    return int(new == EARLY) - int(old == EARLY), int(new == LATE) - int(old == LATE)


@inline_kernel(fastmath=NO_NAN)
def _totals_after(
    jobs: _Jobs, side: Ints, table: Floats, now: _Totals, move: tuple[int, int, int, int]
) -> _Totals:
    """The totals once two jobs, which may be the same, have gone to their new sides."""
    one, to_one, two, to_two = move
    early_one, late_one = _membership_change(side[one], to_one)
    early_two, late_two = _membership_change(side[two], to_two) if one != two else (0, 0)
    pairs = now.pairs + early_two * table[EARLY, two] + late_two * table[LATE, two]
    pairs += early_one * (table[EARLY, one] + early_two * _pair_cost(jobs, EARLY, one, two))
    pairs += late_one * (table[LATE, one] + late_two * _pair_cost(jobs, LATE, one, two))
    weight = jobs.weight
    return _Totals(
        pairs,
        now.early_time + early_one * jobs.time[one] + early_two * jobs.time[two],
        now.early_weight + early_one * weight[EARLY, one] + early_two * weight[EARLY, two],
        now.late_weight + late_one * weight[LATE, one] + late_two * weight[LATE, two],
        one if to_one == STRADDLING else now.straddling,
    )


@hot_kernel(fastmath=NO_NAN)
def _anneal(
    jobs: _Jobs,
    side: Ints,
    table: Floats,
    best: Ints,
    costs: np.record,
    state: RandomState,
    due: float,
    moves: int,
    temperature: float,
) -> int:
    totals = _totals(jobs, side, table)
    costs.current = _cost(jobs, totals, due)
    costs.best = min(costs.best, costs.current)
    uphill = 0
    for _ in range(moves):
        draw, one = random_below(state, _DRAWS), random_below(state, len(side))
        if draw < _FLIPS:
            two = one
        elif draw < _FLIPS + _NEW_STRADDLING:
            two = totals.straddling
        else:
            two = random_below(state, len(side))
        if one == totals.straddling:
            continue
        to_one, to_two = 1 - side[one], 1 - side[two]
        if two == totals.straddling:  # `one` takes its place
            to_one, to_two = STRADDLING, random_below(state, 2)
        trial = _totals_after(jobs, side, table, totals, (one, to_one, two, to_two))
        cost, fits = _cost(jobs, trial, due), trial.early_time <= due * (1 + COST_ROUNDING)
        if not (fits and accepts(state, cost - costs.current, temperature)):
            continue
        for job, target in ((one, to_one), (two, to_two)):
            _update_table(jobs, table, job, side[job], -1.0)
            _update_table(jobs, table, job, target, 1.0)
            side[job] = target
        totals = trial
        uphill += cost > costs.current * (1 + COST_ROUNDING)
        costs.current = cost
        if cost < costs.best:
            costs.best = cost
            copy_into(best, side)
    return uphill
