"""One period of the restricted dynamic programme: its states, and their enumeration."""

import itertools
import math
import threading
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from plantopt.exact.layout.lagrangian import Multipliers, period_matrices, spending_table
from plantopt.exact.layout.restricted.enumeration import (
    DEPTH,
    FOUND,
    NODES,
    Enumeration,
    Found,
    PeriodData,
    advance,
    new_enumeration,
    restart,
)
from plantopt.exact.layout.restricted.labels import (
    AdjacentPeriod,
    Places,
    Trie,
    build_trie,
    new_labels,
)
from plantopt.exact.matrices import ROUNDING
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.layout.apart import separation
from plantopt.instances.layout.moves import spending_caps
from plantopt.instances.layout.problem import Layout
from plantopt.run.context import Run
from plantopt.run.parallel import on_all_workers
from plantopt.run.simd import padded

# --------------------------------------------------------------------------------------------------
# The states that the restricted dynamic programme keeps of one period.


class StateValues(NamedTuple):
    """Some of a period's layouts with their values, and one value for all its other layouts."""

    places: Places
    values: Floats
    rest: float


@dataclass(frozen=True)
class StateSet:
    """Every layout of a period whose value is below `limit`, up to symmetry."""

    places: Places  # by state and department
    values: Floats
    cost_to_go: Floats  # the value without the periods before
    successor: Ints  # the state of the next period that gives `cost_to_go`
    next_symmetry: Places  # the symmetry to apply to that state
    limit: float
    truncated: bool  # whether the limit was lowered to save memory

    @property
    def least(self) -> float:
        """A lower bound on the value of every layout."""
        return float(self.values.min(initial=self.limit))

    def relaxed(self) -> StateValues:
        """Lower bounds on the values of all layouts: those not kept count as `limit`."""
        return StateValues(self.places, self.values, self.limit)


class StatePool:
    """Collects the best `capacity` states that the workers find, and holds their shared limit."""

    def __init__(self, limit: float, capacity: int) -> None:
        self.limit, self._truncated = limit, False
        self._capacity, self._count, self._lock = capacity, 0, threading.Lock()
        self._batches: list[Found] = []

    def collect(self, stack: Enumeration) -> float:
        """Move a worker's states into the pool, and return the least of their values."""
        count, stack.counts[FOUND] = stack.counts[FOUND], 0
        if not count and self._batches:
            return math.inf
        batch = Found._make(column[:count].copy() for column in stack.found)
        with self._lock:
            self.limit = min(self.limit, float(stack.limit[0]))
            self._batches.append(batch)
            self._count += count
            if self._count > 1.5 * self._capacity:  # the slack keeps pruning rare
                self._prune()
        return float(batch.values.min(initial=math.inf))

    def states(self, order: Ints, leaves: Ints, first_leaf: int) -> StateSet:
        """The result, given the order of the departments and the state at each leaf of the trie."""
        found = self._prune()
        return StateSet(
            places=found.places[:, np.argsort(order)],
            values=found.values,
            cost_to_go=found.cost_to_go,
            successor=leaves[found.next_leaf - first_leaf] if len(leaves) else found.next_leaf,
            next_symmetry=found.next_symmetry,
            limit=self.limit,
            truncated=self._truncated,
        )

    def _prune(self) -> Found:
        """Drop the states above the limit, which is lowered if too many are left."""
        found = Found._make(np.concatenate(each) for each in zip(*self._batches, strict=True))
        chosen = np.flatnonzero(found.values <= self.limit)
        if len(chosen) > self._capacity:
            ranked = chosen[np.argpartition(found.values[chosen], self._capacity)]
            self.limit, self._truncated = float(found.values[ranked[self._capacity]]), True
            chosen = ranked[: self._capacity]
        found = Found._make(column[chosen] for column in found)
        self._batches, self._count = [found], len(chosen)
        return found


# --------------------------------------------------------------------------------------------------
# One period of the restricted dynamic programme: its data, and its enumeration in parallel.
#
# The tree is split into tasks by the places of the first few departments. Workers take tasks from
# one list and share their limit through a `StatePool`.

_TASKS_PER_WORKER = 24  # tasks differ widely in size, and many of them even out the load
_LEAST_TASK_DEPTH = 5  # departments that a task still has to place


class KnownValues(NamedTuple):
    """What is known of a period and its two neighbours."""

    before: StateValues
    own: StateValues  # lower bounds on the value without the periods after
    after: StateValues


class Subproblem:
    """A period at given multipliers, with the moves into it and out of it.

    Attributes:
        lower_bound: On the reduced cost of any layout of the period.
        error: The most that rounding can change such a cost.
    """

    def __init__(
        self,
        layout: Layout,
        period: int,
        multipliers: Multipliers,
        symmetries: Ints,
        lower_bound: float,
    ) -> None:
        self._layout, self._period = layout, period
        self._multipliers, self._symmetries = multipliers, symmetries
        flow, distance = period_matrices(layout, period)
        linear = multipliers.linear(period) + np.outer(flow.diagonal(), distance.diagonal())
        self.error = ROUNDING * (flow.sum() * distance.max() + np.abs(linear).max(axis=1).sum())
        self._order = order = _placing_order(flow, layout.allowed.sum(axis=1))
        flow = flow[np.ix_(order, order)]
        others = np.argsort(distance + np.diag(np.full(len(distance), np.inf)), axis=1)[:, :-1]
        self._data = PeriodData(
            flow=flow,
            distance=np.array(distance, order="C"),
            linear=np.where(layout.allowed, linear, np.inf)[order],
            descending=_descending_flows(flow),
            nearest=np.array(others, order="C"),
            symmetries=symmetries,
            apart=separation(layout).reordered(order),
            known=build_trie(np.zeros((0, len(order)), np.uint8), np.zeros(0), -math.inf)[0],
            lower_bound=0.0,
            window=0.0,
        )
        self.lower_bound = lower_bound
        self._best_by_prefix: dict[tuple[int, ...], float] = {}

    def states(
        self,
        run: Run[Layout],
        known_values: KnownValues,
        limit: float,
        window: float,
        capacity: int,
    ) -> StateSet | None:
        """The states below `limit` and within `window` of the best; None if the run stops first.

        At most `capacity` are kept.
        """
        (before, _), (known, _), (after, leaves) = (
            build_trie(side.places[:, self._order], side.values, side.rest) for side in known_values
        )
        earlier = self._adjacent(before, self._period)
        later = self._adjacent(after, self._period + 1)
        data = self._data._replace(
            known=known, lower_bound=float(self.lower_bound), window=float(window)
        )
        pool = StatePool(limit, capacity)
        prefixes = self._prefixes(run.workers)
        tasks, finished = iter(prefixes), []
        self._best_by_prefix = dict.fromkeys(prefixes, math.inf)

        def work(subrun: Run[Layout], _: int) -> None:
            stack = new_enumeration(*data.linear.shape)
            backward, forward = new_labels(earlier), new_labels(later)
            for prefix in tasks:
                restart(stack, data, prefix)
                while stack.counts[DEPTH] >= 0 and not subrun.should_stop():
                    stack.limit[0] = pool.limit
                    advance(data, earlier, backward, later, forward, stack)
                    least = pool.collect(stack)
                    self._best_by_prefix[prefix] = min(self._best_by_prefix[prefix], least)
                if stack.counts[DEPTH] >= 0:
                    break
                finished.append(prefix)
            run.count("nodes", stack.counts[NODES])

        on_all_workers(run, work)
        if len(finished) < len(prefixes):
            return None
        return pool.states(self._order, leaves, len(after.place) - len(leaves))

    def _adjacent(self, trie: Trie, entered: int) -> AdjacentPeriod:
        """The states on the other side of the moves into period `entered`."""
        layout, multipliers, order = self._layout, self._multipliers, self._order
        if entered == len(layout.periods):
            move = spending = np.zeros((len(order), *layout.distance.shape))
            cap, budget_multiplier, budget_term = math.inf, 0.0, 0.0
        else:
            cap = float(spending_caps(layout)[entered]) * (1 + ROUNDING)
            budget_multiplier = float(multipliers.budget_multiplier[entered])
            budget_term = float(multipliers.budget_term[entered])
            spending = spending_table(layout, entered)
            move = (layout.discount[entered] + budget_multiplier) * spending
            move += (
                multipliers.leave[entered, :, :, np.newaxis]
                - multipliers.enter[entered, :, np.newaxis]
            )
        # From (department, origin, target) to (department, place there, place here).
        axes = (0, 1, 2) if entered == self._period else (0, 2, 1)
        move, spending = (_padded(table[order].transpose(axes)) for table in (move, spending))
        reduced = np.maximum(move, 0)  # negative only by rounding
        return AdjacentPeriod(
            trie, reduced, spending, cap, budget_multiplier, budget_term, self._symmetries
        )

    def _prefixes(self, workers: int) -> tuple[tuple[int, ...], ...]:
        """The tasks: places for the first few departments, those that did best last time first."""
        if self._best_by_prefix:
            return tuple(sorted(self._best_by_prefix, key=self._best_by_prefix.__getitem__))
        prefixes: list[tuple[int, ...]] = [()]
        for costs in self._data.linear[:-_LEAST_TASK_DEPTH]:
            if len(prefixes) >= _TASKS_PER_WORKER * workers:
                break
            pairs = itertools.product(prefixes, np.flatnonzero(np.isfinite(costs)).tolist())
            longer = ([*prefix, place] for prefix, place in pairs if place not in prefix)
            prefixes = [
                tuple(each) for each in longer if each <= min(self._symmetries[:, each].tolist())
            ]
        return tuple(prefixes) or ((),)


def _placing_order(flow: Floats, choices: Ints) -> Ints:
    """Fixed departments first; then by total flow, that to the earlier ones counted twice."""
    mutual = flow + flow.T
    np.fill_diagonal(mutual, 0)
    weight = np.where(choices == 1, np.inf, mutual.sum(axis=1))
    order = []
    for _ in flow:
        order.append(int(weight.argmax()))
        weight += mutual[order[-1]]
        weight[order[-1]] = -np.inf
    return np.array(order)


def _padded(table: Floats) -> Floats:
    spare = padded(table.shape[2]) - table.shape[2]
    return np.array(np.pad(table, ((0, 0), (0, 0), (0, spare))), order="C")


def _descending_flows(flow: Floats) -> Floats:
    """[d, i]: the flows from department i to the others from d on, largest first."""
    size = len(flow)
    descending = np.zeros((size, size, size))
    for depth in range(size):
        later = flow[depth:, depth:][~np.eye(size - depth, dtype=bool)].reshape(size - depth, -1)
        descending[depth, depth:, : size - depth - 1] = -np.sort(-later, axis=1)
    return descending
