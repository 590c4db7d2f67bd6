"""Annealing on a single machine with no releases and no cost of earliness, which never idles.

A move then only shifts a few stretches of the order in time. The cost of a stretch is convex in
its shift, so running sums of the slopes bound a move in constant time, and only the few moves that
pass are priced job by job.
"""

from typing import NamedTuple

import numpy as np

from plantopt.heuristics.flowshop.cooling import BEST, Walker, allowance, place_near
from plantopt.heuristics.flowshop.timing import FAST, timed
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.plant import Plant
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.run.kernels import kernel
from plantopt.run.randomness import RandomState, random_below, random_unit

# The rows of a line's table. The first three are of the job at a place, the rest of all before it.
_LATENESS, _WEIGHT, _BEGIN, _END, _SLOPE, _COST = range(6)
_NEAREST = 16


class Line(NamedTuple):
    """An order with its times and running sums."""

    order: Ints  # the jobs, then J, which thus also stands before the first
    place: Ints  # [job]
    table: Floats  # [row][place]
    nearest: Ints  # [job]: those with the shortest setups after it; no columns without setups
    spare: Ints


def is_line(shop: FlowShop) -> bool:
    """Whether the shop is of this kind."""
    single = len(shop.stages) == len(shop.stages[0].machines) == 1 and len(shop.jobs) > 1
    return single and not (shop.earliness_weight.any() or shop.release.any())


def nearest_jobs(shop: FlowShop) -> Ints:
    """For each job, and last for the empty machine, those with the shortest setups after it."""
    stage, size = shop.stages[0], len(shop.jobs)
    if not stage._has_setup:
        return np.zeros((size + 1, 0), np.int64)
    setup = np.vstack([stage.setup[0], stage.first_setup])
    np.fill_diagonal(setup, np.inf)
    return np.argsort(setup, axis=1)[:, : min(_NEAREST, size - 1)].copy()


class LineWalker(Walker):
    """Exchanges of two stretches of the order, adjacent or not."""

    shares = 0.02, 0.001

    def __init__(self, shop: FlowShop, plant: Plant, state: RandomState) -> None:
        super().__init__(shop, state)
        size = len(shop.jobs)
        self._plant = plant
        order, place, spare, self._best = np.tile(np.arange(size + 1), (4, 1))
        self._line = Line(order, place, np.zeros((6, size + 1)), nearest_jobs(shop), spare)
        self.nanoseconds = 50 + size / 8
        self.ample_moves = 400 * size**2

    def vary(self, rng: np.random.Generator) -> None:
        # Where few jobs are late, few moves go uphill, and the order settles at a lower share.
        self.shares = (0.008, 0.0001) if rng.integers(2) else LineWalker.shares

    def begin(self, solution: FlowShopSolution) -> None:
        self._line.order[:-1] = self._best[:-1] = np.argsort(solution.start[0], kind="stable")
        self.costs[BEST] = _tabulate(self._plant, self._line, 0)

    def walk(self, moves: int, temperature: float) -> int:
        return _walk(
            self._plant, self._line, self._best, self.costs, self.state, moves, temperature
        )

    def best(self) -> FlowShopSolution:
        rank = np.argsort(self._best[:-1])[np.newaxis]
        return timed(self.shop, np.zeros_like(rank), rank)


@kernel(forceinline=True, **FAST)
def _setup(plant: Plant, line: Line, before: int, after: int) -> float:
    """The setup between the jobs that now stand at two places."""
    row = plant.setup_row[0, np.uint64(line.order[before])]
    return plant.setup[row, np.uint64(line.order[np.uint64(after)])]


@kernel(**FAST)
def _tabulate(plant: Plant, line: Line, first: int) -> float:
    """Bring the table up to date for an order that changed from `first` on. Gives the cost."""
    table = line.table
    end, slope, cost = table[_END, first], table[_SLOPE, first], table[_COST, first]
    for place in range(first, len(plant.jobs)):
        at, after, job = np.uint64(place), np.uint64(place + 1), np.uint64(line.order[place])
        line.place[job] = place
        table[_BEGIN, at] = end = end + _setup(plant, line, place - 1, place)
        end += plant.processing[0, job]
        lateness, weight = end - plant.jobs[job, 0], plant.jobs[job, 2]
        table[_LATENESS, at], table[_WEIGHT, at] = lateness, weight
        slope += weight * (lateness > 0)
        cost += weight * max(lateness, 0.0)
        table[_END, after], table[_SLOPE, after], table[_COST, after] = end, slope, cost
    return cost


@kernel(forceinline=True, **FAST)
def _least_change(table: Floats, low: int, high: int, shift: float) -> float:
    """A lower bound on the change in cost when the places from `low` to before `high` shift."""
    first, last = np.uint64(low), np.uint64(high)
    linear = (table[_SLOPE, last] - table[_SLOPE, first]) * shift
    return max(linear, table[_COST, first] - table[_COST, last])


@kernel(_nrt=False, fastmath={"reassoc", "nnan", "nsz"})
def _excess(table: Floats, low: int, high: int, shift: float) -> float:
    """By how much the true change passes `_least_change`."""
    if shift == 0:
        return 0.0
    cost = table[_COST, low] - table[_COST, high] - _least_change(table, low, high, shift)
    for at in range(np.uint64(low), np.uint64(high)):
        cost += table[_WEIGHT, at] * max(table[_LATENESS, at] + shift, 0.0)
    return cost


@kernel(forceinline=True, **FAST)
def _near_cut(line: Line, cut: int, state: RandomState) -> int:
    """The place of a job with a short setup after the job before `cut`."""
    share = random_unit(state)
    rank = np.uint64(share * share * line.nearest.shape[1])
    return line.place[np.uint64(line.nearest[np.uint64(line.order[cut - 1]), rank])]


@kernel(forceinline=True, **FAST)
def _cuts(line: Line, state: RandomState) -> tuple[int, int, int, int]:
    """Places a < b <= c < d, to exchange the stretches [a, b) and [c, d); else a is not below b."""
    size, kind = len(line.order) - 1, random_below(state, 16)
    one = random_below(state, size)
    if kind < 12 and line.nearest.shape[1]:
        # Three cuts in cyclic order: the job before each comes to be followed by the next cut's.
        two = _near_cut(line, one, state)
        length = 1 + random_below(state, 3)
        three = (
            _near_cut(line, two, state) if kind < 8 else two + length if kind < 10 else one - length
        )
        a, d = min(one, two, three), max(one, two, three)
        b = one + two + three - a - d
        cyclic = (one < two) + (two < three) + (three < one) == 2
        return (a, b, b, d) if cyclic and a >= 0 and d <= size else (0, 0, 0, 0)
    two = (
        place_near(state, one, size, size) if random_below(state, 2) else random_below(state, size)
    )
    a, d = min(one, two), max(one, two) + 1
    if d - a < 2:
        return 0, 0, 0, 0
    if kind % 2:
        return a, a + 1, d - 1, d
    length = min(1 if random_below(state, 2) else 1 + random_below(state, 4), d - a - 1)
    b = a + length if one < two else d - length
    return a, b, b, d


@kernel(forceinline=True, **FAST)
def _passes(
    plant: Plant, line: Line, cuts: tuple[int, int, int, int], state: RandomState, heat: float
) -> bool:
    """Whether the Metropolis rule accepts the exchange."""
    (a, b, c, d), table, size = cuts, line.table, len(plant.jobs)
    back = table[_END, a] + _setup(plant, line, a - 1, c) - table[_BEGIN, c]
    middle, end, last = 0.0, table[_END, d] + back, d - 1
    if b < c:
        middle = end + _setup(plant, line, last, b) - table[_BEGIN, b]
        end, last = table[_END, c] + middle, c - 1
    front = end + _setup(plant, line, last, a) - table[_BEGIN, a]
    tail = 0.0
    if d < size:
        tail = table[_END, b] + front + _setup(plant, line, b - 1, d) - table[_BEGIN, d]
    stretches = (c, d, back), (a, b, front), (b, c, middle), (d, size, tail)
    change = 0.0
    for low, high, shift in stretches:
        change += _least_change(table, low, high, shift)
    if change > 16 * heat:
        return False
    allowed = allowance(state, heat)
    for low, high, shift in stretches:
        if change > allowed:
            return False
        change += _excess(table, low, high, shift)
    return change <= allowed


@kernel(**FAST)
def _walk(
    plant: Plant,
    line: Line,
    best: Ints,
    costs: Floats,
    state: RandomState,
    moves: int,
    temperature: float,
) -> int:
    order, uphill = line.order, 0
    for _ in range(moves):
        a, b, c, d = cuts = _cuts(line, state)
        if a < b and _passes(plant, line, cuts, state, temperature):
            filled = a
            for low, high in ((c, d), (b, c), (a, b)):
                for at in range(low, high):
                    line.spare[filled] = order[at]
                    filled += 1
            for at in range(a, d):
                order[at] = line.spare[at]
            before = line.table[_COST, -1]
            cost = _tabulate(plant, line, a)
            uphill += cost > before * (1 + 1e-12)
            if cost < costs[BEST]:
                costs[BEST] = cost
                for at in range(len(order)):
                    best[at] = order[at]
    return uphill
