"""Annealing on a single machine with one due date for all jobs, no setups and no releases.

Some best schedule then has no idle time between jobs and is V-shaped (Hoogeveen and van de Velde):
early jobs by falling time over earliness weight, one job that begins by the due date and ends no
sooner, and late jobs by rising time over tardiness weight. So only each job's side is open. The
cost is a sum over the pairs on a side, and a table of each job's cost on either side prices a move
in constant time.
"""

import numpy as np

from plantopt.heuristics.flowshop.cooling import BEST, COST, Walker
from plantopt.heuristics.flowshop.timing import FAST, timed
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.run.kernels import kernel
from plantopt.run.randomness import RandomState, accepts, random_below

EARLY, LATE, ACROSS = range(3)  # the sides; the first two are also the rows of the weights
_TIME = 2


def has_sides(shop: FlowShop) -> bool:
    """Whether the shop is of this kind."""
    stage = shop.stages[0]
    single = len(shop.stages) == len(stage.machines) == 1 and len(shop.jobs) > 1
    delays = stage._has_setup or stage.first_setup.any() or shop.release.any()
    return single and not delays and bool((shop.due == shop.due[0]).all())


class SideWalker(Walker):
    """Moves one job or two to another side."""

    shares = 0.03, 0.0002

    def __init__(self, shop: FlowShop, state: RandomState) -> None:
        super().__init__(shop, state)
        time = shop.stages[0].processing[0]
        self._jobs = np.array([shop.earliness_weight, shop.tardiness_weight, time])
        self._side, self._best = np.zeros((2, len(time)), np.int64)
        self._table = np.zeros((2, len(time)))
        self.nanoseconds = 25 + len(time) / 20
        self.ample_moves = 3000 * len(time)

    def begin(self, solution: FlowShopSolution) -> None:
        order = np.argsort(solution.start[0], kind="stable")
        early = int(
            (
                self._jobs[_TIME, order[:-1]] + solution.start[0, order[:-1]] <= self.shop.due[0]
            ).sum()
        )
        self._side[order] = np.repeat([EARLY, ACROSS, LATE], [early, 1, len(order) - early - 1])
        self._best[:] = self._side
        self.costs[BEST] = np.inf
        _tabulate(self._jobs, self._side, self._table)
        self.walk(0, 0.0)

    def walk(self, moves: int, temperature: float) -> int:
        arrays = self._jobs, self._side, self._table, self._best, self.costs, self.state
        return _walk(*arrays, float(self.shop.due[0]), moves, temperature)

    def best(self) -> FlowShopSolution:
        early, late = self._jobs[:2] / self._jobs[_TIME]
        order = np.lexsort((np.where(self._best == EARLY, early, -late), -self._best % 3))
        rank = np.argsort(order)[np.newaxis]
        return timed(self.shop, np.zeros_like(rank), rank)


@kernel(forceinline=True, **FAST)
def _pair(jobs: Floats, side: int, one: int, other: int) -> float:
    """What two jobs on a side cost each other: one of them lies between the other and the date."""
    return min(jobs[side, one] * jobs[_TIME, other], jobs[side, other] * jobs[_TIME, one])


@kernel(**FAST)
def _enter(jobs: Floats, table: Floats, job: int, side: int, sign: float) -> None:
    """Add to the table that a job has joined a side, or with a `sign` of -1 that it has left."""
    if side != ACROSS:
        own = table[side, job]
        for other in range(table.shape[1]):
            table[side, other] += sign * _pair(jobs, side, job, other)
        table[side, job] = own


@kernel(**FAST)
def _tabulate(jobs: Floats, side: Ints, table: Floats) -> None:
    for job in range(len(side)):
        table[EARLY, job], table[LATE, job] = 0.0, jobs[LATE, job] * jobs[_TIME, job]
    for job in range(len(side)):
        _enter(jobs, table, job, side[job], 1.0)


@kernel(forceinline=True, **FAST)
def _across_cost(jobs: Floats, job: int, room: float, early: float, late: float) -> float:
    """What the job across the date adds, with `room` before it and these weights on the sides."""
    late += jobs[LATE, job]
    before = min(jobs[_TIME, job], room) if early < late else 0.0
    return before * early + (jobs[_TIME, job] - before) * late


@kernel(forceinline=True, **FAST)
def _totals(jobs: Floats, side: Ints, table: Floats) -> tuple[float, float, float, float, int]:
    """The cost of the pairs, the early jobs' time, the sides' weights, and the job across."""
    pairs = time = early = late = 0.0
    across = 0
    for job in range(len(side)):
        if side[job] == EARLY:
            pairs += table[EARLY, job] / 2
            time, early = time + jobs[_TIME, job], early + jobs[EARLY, job]
        elif side[job] == LATE:
            pairs += (table[LATE, job] + jobs[LATE, job] * jobs[_TIME, job]) / 2
            late += jobs[LATE, job]
        else:
            across = job
    return pairs, time, early, late, across


@kernel(**FAST)
def _walk(
    jobs: Floats,
    side: Ints,
    table: Floats,
    best: Ints,
    costs: Floats,
    state: RandomState,
    due: float,
    moves: int,
    temperature: float,
) -> int:
    pairs, time, early, late, across = _totals(jobs, side, table)
    costs[COST] = pairs + _across_cost(jobs, across, due - time, early, late)
    costs[BEST] = min(costs[BEST], costs[COST])
    uphill = 0
    for _ in range(moves):
        # `one` changes sides, and `two` as well unless they are the same. If `two` is the job
        # across the date, `one` takes its place.
        kind, one = random_below(state, 8), random_below(state, len(side))
        two = one if kind < 2 else across if kind < 4 else random_below(state, len(side))
        if one == across:
            continue
        to_one = ACROSS if two == across else 1 - side[one]
        to_two = random_below(state, 2) if two == across else 1 - side[two]
        early_one = (to_one == EARLY) - (side[one] == EARLY)
        late_one = (to_one == LATE) - (side[one] == LATE)
        early_two = ((to_two == EARLY) - (side[two] == EARLY)) * (one != two)
        late_two = ((to_two == LATE) - (side[two] == LATE)) * (one != two)
        new_time = time + early_one * jobs[_TIME, one] + early_two * jobs[_TIME, two]
        new_early = early + early_one * jobs[EARLY, one] + early_two * jobs[EARLY, two]
        new_late = late + late_one * jobs[LATE, one] + late_two * jobs[LATE, two]
        new_pairs = pairs + early_two * table[EARLY, two] + late_two * table[LATE, two]
        new_pairs += early_one * (table[EARLY, one] + early_two * _pair(jobs, EARLY, one, two))
        new_pairs += late_one * (table[LATE, one] + late_two * _pair(jobs, LATE, one, two))
        new_across = one if two == across else across
        cost = new_pairs + _across_cost(jobs, new_across, due - new_time, new_early, new_late)
        if new_time > due * (1 + 1e-12) or not accepts(state, cost - costs[COST], temperature):
            continue
        for job, target in ((one, to_one), (two, to_two)):
            _enter(jobs, table, job, side[job], -1.0)
            _enter(jobs, table, job, target, 1.0)
            side[job] = target
        pairs, time, early, late, across = new_pairs, new_time, new_early, new_late, new_across
        uphill += cost > costs[COST] * (1 + 1e-12)
        costs[COST] = cost
        if cost < costs[BEST]:
            costs[BEST] = cost
            for job in range(len(side)):
                best[job] = side[job]
    return uphill
