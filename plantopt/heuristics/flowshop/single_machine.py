"""Annealing for weighted tardiness on a single machine with setups and no releases.

Such a machine never idles. A move exchanges two blocks of the order, and so only shifts up to four
blocks in time. A block's cost is convex in its shift, so

    change in its cost ≥ max(shift · weight of its late jobs, −its cost).

Prefix sums give this bound in constant time. Only the few moves that it does not reject are
evaluated job by job.

With setups, few random moves keep all three new setups short. So every eighth move can be a scan of
the exchanges of adjacent blocks at one cut, through lists of successors sorted by setup. A list is
left once the added setup time, times the weight of the late jobs that it delays, passes the
Metropolis threshold. This is the gain criterion of Lin and Kernighan. Scans help most where few
jobs are late. Where many are, they hold on to short setups too early in a cooling.

References:
    Lin and Kernighan (1973). An effective heuristic algorithm for the traveling-salesman problem.
    Operations Research 21, 498-516.
"""

from typing import NamedTuple

import numpy as np

from plantopt.heuristics.annealing import metropolis_threshold
from plantopt.heuristics.flowshop.annealer import COST_ROUNDING, AdaptiveAnnealer, place_near
from plantopt.heuristics.permutations import copy_into
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.keys import CLASSIC
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.instances.flowshop.traits import has_setup_table
from plantopt.run.kernels import ANY_ORDER, NO_NAN, hot_kernel, inline_kernel
from plantopt.run.randomness import RandomState, random_below, random_unit
from plantopt.subproblems.flowshop.arrays import ShopArrays
from plantopt.subproblems.flowshop.timing import optimal_timing

_FEATURES = CLASSIC - {"release"}

# The rows of `Sequence.table`. They are rows, not fields, so that sums over places use SIMD.
_LATENESS, _WEIGHT, _START = range(3)  # of the job at a place
_END, _LATE_WEIGHT, _COST = range(3, 6)  # of all jobs before a place
_ROWS = 6
_NEAREST = 16  # the length of a job's list of successors with short setups
_SCAN_EVERY = 8  # moves
_SCAN_NANOSECONDS = 600

# With setups, a draw below the first number seeks two short setups, one below the second brings a
# short block to a cut, and one below the third takes away the block before it. Others are blind.
_TWO_SHORT_SETUPS, _BLOCK_TO_CUT, _BLOCK_BEFORE_CUT, _DRAWS = 8, 10, 12, 16
_LONGEST_BLOCK = 4
_HOPELESS = 16  # temperatures: such a move is so unlikely to be accepted that no number is drawn

# Where few jobs are late, few moves go uphill, and the search converges at the lower rates.
_USUAL_RATES, _LOWER_RATES = (0.02, 0.001), (0.008, 0.0001)

Cuts = tuple[int, int, int, int]  # places a < b <= c < d, to exchange the blocks [a, b) and [c, d)
Blocks = tuple[tuple[int, int, float], ...]  # each from a place to before another, and its shift
_NO_MOVE = 0, 0, 0, 0


class Sequence(NamedTuple):
    """An order with its times and running sums."""

    order: Ints  # the jobs, then J, which thus also stands before the first
    place: Ints  # [job]
    table: Floats  # [row][place]
    nearest: Ints  # [job]: those with the shortest setups after it; no columns without setups
    scratch: Ints


def is_single_machine(shop: FlowShop) -> bool:
    """Whether the shop is one machine without releases or a cost of earliness."""
    single = len(shop.stages) == len(shop.stages[0].machines) == 1 and len(shop.jobs) > 1
    return single and shop.features <= _FEATURES and not shop.earliness_weight.any()


def nearest_jobs(shop: FlowShop) -> Ints:
    """For each job, and last for the empty machine, those with the shortest setups after it."""
    stage, size = shop.stages[0], len(shop.jobs)
    if not has_setup_table(stage):
        return np.zeros((size + 1, 0), np.int64)
    setup = np.vstack([stage.setup[0], stage.first_setup])
    np.fill_diagonal(setup, np.inf)
    return np.argsort(setup, axis=1)[:, : min(_NEAREST, size - 1)].copy()


class SingleMachineAnnealer(AdaptiveAnnealer):
    """Exchanges of two blocks of the order, adjacent or not; with `scans`, also by scans."""

    uphill_rates = _USUAL_RATES

    def __init__(self, shop: FlowShop, state: RandomState, scans: bool = False) -> None:
        super().__init__(shop, state)
        size = len(shop.jobs)
        self._scans = scans
        order, place, scratch, self._best = np.tile(np.arange(size + 1), (4, 1))
        self._sequence = Sequence(
            order, place, np.zeros((_ROWS, size + 1)), nearest_jobs(shop), scratch
        )
        self.nanoseconds = 50 + size / 8 + (_SCAN_NANOSECONDS / _SCAN_EVERY if scans else 0)
        self.full_moves = 400 * size**2

    def draw_settings(self, rng: np.random.Generator) -> None:
        self.uphill_rates = _LOWER_RATES if rng.integers(2) else _USUAL_RATES

    def reset(self, solution: FlowShopSolution) -> None:
        self.reset_to_order(np.argsort(solution.start[0], kind="stable"))

    def reset_to_order(self, order: Ints) -> None:
        """Make an order of the jobs both the current one and the best."""
        self._sequence.order[:-1] = self._best[:-1] = order
        self.costs.best = _tabulate(self.arrays, self._sequence, 0)

    def anneal(self, moves: int, temperature: float) -> int:
        data = self.arrays, self._sequence, self._best, self.costs, self.state
        return _anneal(*data, moves, temperature, self._scans)

    def late_weight(self) -> float:
        """The weight of the jobs that are late in the current order."""
        return float(self._sequence.table[_LATE_WEIGHT, -1])

    def best_order(self) -> Ints:
        """The best order since `reset`."""
        return self._best[:-1].copy()

    def best(self) -> FlowShopSolution:
        rank = np.argsort(self.best_order())[np.newaxis]
        return optimal_timing(self.shop, np.zeros_like(rank), rank)


@inline_kernel(fastmath=NO_NAN)
def _setup(arrays: ShopArrays, sequence: Sequence, before: int, after: int) -> float:
    """The setup between the jobs that now stand at two places."""
    row = arrays.setup_row[0, np.uint64(sequence.order[before])]
    return arrays.setup[row, np.uint64(sequence.order[np.uint64(after)])]


@hot_kernel(fastmath=NO_NAN)
def _tabulate(arrays: ShopArrays, sequence: Sequence, first: int) -> float:
    """Bring the table up to date for an order that changed from `first` on. Returns the cost."""
    table = sequence.table
    end, late_weight, cost = table[_END, first], table[_LATE_WEIGHT, first], table[_COST, first]
    for place in range(first, len(arrays.jobs)):
        at, after, job = np.uint64(place), np.uint64(place + 1), np.uint64(sequence.order[place])
        sequence.place[job] = place
        table[_START, at] = end = end + _setup(arrays, sequence, place - 1, place)
        end += arrays.processing[0, job]
        lateness, weight = end - arrays.jobs[job].due, arrays.jobs[job].tardiness_weight
        table[_LATENESS, at], table[_WEIGHT, at] = lateness, weight
        late_weight += weight if lateness > 0 else 0.0
        cost += weight * max(lateness, 0.0)
        table[_END, after], table[_LATE_WEIGHT, after], table[_COST, after] = end, late_weight, cost
    return cost


@inline_kernel(fastmath=NO_NAN)
def _delta_bound(table: Floats, low: int, high: int, shift: float) -> float:
    """A lower bound on the change in cost when the places from `low` to before `high` shift."""
    first, last = np.uint64(low), np.uint64(high)
    linear = (table[_LATE_WEIGHT, last] - table[_LATE_WEIGHT, first]) * shift
    return max(linear, table[_COST, first] - table[_COST, last])


@hot_kernel(fastmath=NO_NAN | ANY_ORDER)
def _excess(table: Floats, low: int, high: int, shift: float) -> float:
    """By how much the true change passes `_delta_bound`."""
    if shift == 0:
        return 0.0
    cost = table[_COST, low] - table[_COST, high] - _delta_bound(table, low, high, shift)
    for at in range(np.uint64(low), np.uint64(high)):
        cost += table[_WEIGHT, at] * max(table[_LATENESS, at] + shift, 0.0)
    return cost


@inline_kernel
def _successor(sequence: Sequence, cut: int, rank: int) -> int:
    """The place of the job with the `rank`-th shortest setup after the job before `cut`."""
    job = sequence.nearest[np.uint64(sequence.order[cut - 1]), np.uint64(rank)]
    return sequence.place[np.uint64(job)]


@inline_kernel(fastmath=NO_NAN)
def _near_cut(sequence: Sequence, cut: int, state: RandomState) -> int:
    """The place of a job with a short setup after the job before `cut`."""
    share = random_unit(state)
    return _successor(sequence, cut, int(share * share * sequence.nearest.shape[1]))


@inline_kernel(fastmath=NO_NAN)
def _random_cuts(sequence: Sequence, state: RandomState) -> Cuts:
    """A random exchange, or `_NO_MOVE`."""
    size, draw = len(sequence.order) - 1, random_below(state, _DRAWS)
    one = random_below(state, size)
    if draw < _BLOCK_BEFORE_CUT and sequence.nearest.shape[1]:
        two = _near_cut(sequence, one, state)
        length = 1 + random_below(state, _LONGEST_BLOCK - 1)
        if draw < _TWO_SHORT_SETUPS:
            three = _near_cut(sequence, two, state)
        elif draw < _BLOCK_TO_CUT:
            three = two + length
        else:
            three = one - length
        is_within = 0 <= three <= size
        return _adjacent(one, two, three) if is_within and _is_cyclic(one, two, three) else _NO_MOVE
    is_near = random_below(state, 2)
    two = place_near(state, one, size, size) if is_near else random_below(state, size)
    a, d = min(one, two), max(one, two) + 1
    if d - a < 2:
        return _NO_MOVE
    if draw % 2:  # swap two jobs; otherwise move a short block, which is mostly one job
        return a, a + 1, d - 1, d
    length = 1 if random_below(state, 2) else 1 + random_below(state, _LONGEST_BLOCK)
    length = min(length, d - a - 1)
    b = a + length if one < two else d - length
    return a, b, b, d


@inline_kernel
def _is_cyclic(one: int, two: int, three: int) -> bool:
    """Whether an exchange can let the job before each cut be followed by that at the next cut."""
    return (one < two) + (two < three) + (three < one) == 2


@inline_kernel
def _adjacent(one: int, two: int, three: int) -> Cuts:
    """The exchange of the two blocks between three cuts."""
    first, last = min(one, two, three), max(one, two, three)
    middle = one + two + three - first - last
    return first, middle, middle, last


@inline_kernel(fastmath=NO_NAN)
def _shifted(arrays: ShopArrays, sequence: Sequence, cuts: Cuts) -> tuple[Blocks, float]:
    """The blocks that an exchange shifts, and a lower bound on its change in cost."""
    (a, b, c, d), table, size = cuts, sequence.table, len(arrays.jobs)
    # The shift in time of each block: the back one, the middle, the front one, and all after.
    back = table[_END, a] + _setup(arrays, sequence, a - 1, c) - table[_START, c]
    middle, end, last = 0.0, table[_END, d] + back, d - 1
    if b < c:
        middle = end + _setup(arrays, sequence, last, b) - table[_START, b]
        end, last = table[_END, c] + middle, c - 1
    front = end + _setup(arrays, sequence, last, a) - table[_START, a]
    tail = 0.0
    if d < size:
        tail = table[_END, b] + front + _setup(arrays, sequence, b - 1, d) - table[_START, d]
    blocks = (c, d, back), (a, b, front), (b, c, middle), (d, size, tail)
    change = 0.0
    for low, high, shift in blocks:
        change += _delta_bound(table, low, high, shift)
    return blocks, change


@inline_kernel(fastmath=NO_NAN)
def _at_most(table: Floats, blocks: Blocks, change: float, threshold: float) -> bool:
    """Whether the true change in cost is at most `threshold`, given `_shifted`."""
    for low, high, shift in blocks:
        if change > threshold:
            return False
        change += _excess(table, low, high, shift)
    return change <= threshold


@inline_kernel(fastmath=NO_NAN)
def _random_move(
    arrays: ShopArrays, sequence: Sequence, state: RandomState, temperature: float
) -> Cuts:
    """A random exchange if the Metropolis rule accepts it, else `_NO_MOVE`."""
    cuts = _random_cuts(sequence, state)
    if cuts[0] == cuts[1]:
        return _NO_MOVE
    blocks, bound = _shifted(arrays, sequence, cuts)
    if bound > _HOPELESS * temperature:
        return _NO_MOVE
    threshold = metropolis_threshold(state, temperature)
    return cuts if _at_most(sequence.table, blocks, bound, threshold) else _NO_MOVE


@inline_kernel(fastmath=NO_NAN)
def _added_setup(arrays: ShopArrays, sequence: Sequence, cut: int, place: int) -> float:
    """How much longer the setup at `cut` is if the job at `place` comes next."""
    present = sequence.table[_START, np.uint64(cut)] - sequence.table[_END, np.uint64(cut)]
    return _setup(arrays, sequence, cut - 1, place) - present


@inline_kernel(fastmath=NO_NAN)
def _third_cut(
    arrays: ShopArrays, sequence: Sequence, one: int, two: int, spare: float, threshold: float
) -> Cuts:
    """An accepted exchange of adjacent blocks, in which `two` comes to follow the cut `one`."""
    for rank in range(sequence.nearest.shape[1]):
        three = _successor(sequence, two, rank)
        added = _added_setup(arrays, sequence, two, three)
        if added > spare:
            break
        is_short = added + _added_setup(arrays, sequence, three, one) <= spare
        if _is_cyclic(one, two, three) & is_short:
            cuts = _adjacent(one, two, three)
            blocks, bound = _shifted(arrays, sequence, cuts)
            if _at_most(sequence.table, blocks, bound, threshold):
                return cuts
    return _NO_MOVE


@hot_kernel(fastmath=NO_NAN)
def _scan(arrays: ShopArrays, sequence: Sequence, state: RandomState, temperature: float) -> Cuts:
    """The first accepted exchange at a random cut, among those that add little setup time."""
    one, threshold = random_below(state, len(arrays.jobs)), metropolis_threshold(state, temperature)
    late_weight = sequence.table[_LATE_WEIGHT]
    # The floor keeps the scan short near the end of the order, where few late jobs follow.
    limit = threshold / max(late_weight[-1] - late_weight[one], late_weight[-1] / 4)
    for rank in range(sequence.nearest.shape[1]):
        two = _successor(sequence, one, rank)
        spare = limit - _added_setup(arrays, sequence, one, two)
        if spare < 0:
            break
        if two != one:
            cuts = _third_cut(arrays, sequence, one, two, spare, threshold)
            if cuts != _NO_MOVE:
                return cuts
    return _NO_MOVE


@hot_kernel(fastmath=NO_NAN)
def _anneal(
    arrays: ShopArrays,
    sequence: Sequence,
    best: Ints,
    costs: np.record,
    state: RandomState,
    moves: int,
    temperature: float,
    scans: bool,
) -> int:
    order, uphill = sequence.order, 0
    for move in range(moves):
        if scans and move % _SCAN_EVERY == 0:
            a, b, c, d = _scan(arrays, sequence, state, temperature)
        else:
            a, b, c, d = _random_move(arrays, sequence, state, temperature)
        if a < b:
            filled = a
            for low, high in ((c, d), (b, c), (a, b)):
                for at in range(low, high):
                    sequence.scratch[filled] = order[at]
                    filled += 1
            for at in range(a, d):
                order[at] = sequence.scratch[at]
            before = sequence.table[_COST, -1]
            cost = _tabulate(arrays, sequence, a)
            uphill += cost > before * (1 + COST_ROUNDING)
            if cost < costs.best:
                costs.best = cost
                copy_into(best, order)
    return uphill
