"""Branch-and-price for the grouping of highest efficacy.

Dinkelbach's test removes the ratio. Let e be the best efficacy so far, and give each 1 of the
matrix the weight 1 and each 0 the weight -e. A grouping is better if and only if the weights inside
its cells add up to more than e times the number of ones.

The heaviest grouping is a set partitioning of the machines and parts, with a column for each
possible cell. Column generation solves its linear relaxation, and the tree branches on whether a
machine and a part share a cell. Every bound is a value of the Lagrangian relaxation, computed here
from the multipliers, so its validity depends neither on the LP solver nor on convergence.

References:
    Dinkelbach (1967). On nonlinear fractional programming.
    Wentges (1997). Weighted Dantzig-Wolfe decomposition for linear mixed-integer programming.
    Verfaillie, Lemaître and Schiex (1996). Russian doll search for solving constraint optimization
    problems.
"""

import heapq
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from plantopt.instances.features import supports
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.grouping import CLASSIC, Grouping, GroupingSolution
from plantopt.run.context import Run
from plantopt.run.kernels import ANY_ORDER, NO_NAN, hot_kernel
from plantopt.subproblems.linear_programme import LinearProgramme

# Cells are priced at a point between the best multipliers so far and those of the LP. It is at most
# a share of the way, and changes the mean multiplier by at most a step. While that gives no new
# cell, both limits grow by the factors.
_SHARE, _STEP, _FACTORS = 0.2, 0.1, (1, 2, 4, 16, math.inf)
_PRICING_WORK = 3 * 10**8  # the most entries that one call of the kernel reads
_INHERITED_LOSS = 1.0  # a node passes on the cells whose reduced weight is above minus this
_TOLERANCE = 1e-6


class _GiveUp(Exception):
    """The time or the work is used up, or the pricing is too hard."""


@dataclass(order=True)
class _Node:
    """The groupings that keep some decisions.

    Attributes:
        bound: None of them costs less.
        decisions: Rows of a machine, a part, and 1 if they share a cell or -1 if they do not.
        cells: The columns to begin with, each a mask of the machines and then the parts.
    """

    bound: float
    decisions: Ints = field(compare=False)
    cells: Bools = field(compare=False)


@supports(CLASSIC)
def branch_and_price(run: Run[Grouping], root_rounds: float = math.inf) -> None:
    """Prove the run's best solution optimal, or find a better one. The run must have a solution.

    With `root_rounds`, only the root is bounded, by so many rounds of pricing.
    """
    waiting = [_Node(0.0, np.zeros((0, 3), np.int64), np.zeros((0, sum(run.instance.shape)), bool))]
    while waiting:
        node = heapq.heappop(waiting)
        run.count("nodes", 1)
        try:
            generation = _ColumnGeneration(run, node, waiting[0].bound if waiting else 1.0)
            if generation.prunes(root_rounds):
                continue
            if math.isfinite(root_rounds):
                return
            for child in generation.children():
                heapq.heappush(waiting, child)
        except _GiveUp:
            return
    run.prove_optimal()


class _ColumnGeneration:
    """The bound of one node. The LP is the dual of the set partitioning, so each cell is a row.

    There is a multiplier for each machine and part, and a last one for a given number of cells.
    A decision is a penalty on the weight of its entry, so every cell stays allowed. The pricing
    enumerates sets of machines, so the machines and the parts change roles if the parts are fewer.
    """

    def __init__(self, run: Run[Grouping], node: _Node, bound_elsewhere: float) -> None:
        self._run, self._node, self._bound_elsewhere = run, node, bound_elsewhere
        grouping, best = run.instance, run.best
        incidence, labels = grouping.incidence, [best.machine_cell, best.part_cell]
        self._is_turned = grouping.shape[1] < grouping.shape[0] and grouping.min_cell_size == 1
        if self._is_turned:
            incidence, labels = incidence.T, labels[::-1]
        self._machines, self._ones = len(incidence), int(incidence.sum())
        inside = incidence[labels[0][:, np.newaxis] == labels[1]]
        denominator = self._ones + np.count_nonzero(inside == 0)
        self._efficacy = inside.sum() / denominator
        self._least_excess = 1 / denominator  # of a better grouping, over `_to_beat`
        self._weights = np.ascontiguousarray(np.where(incidence, 1.0, -self._efficacy))
        machine, part, sign = node.decisions.T
        np.add.at(self._weights, (machine, part), sign * self._ones)
        self._to_beat = (self._efficacy + np.count_nonzero(sign > 0)) * self._ones

        self._right_sides = np.append(np.ones(sum(grouping.shape)), grouping.cells or 0)
        self._lp = LinearProgramme(run.remaining)
        limits = np.abs(self._weights).sum() * self._right_sides  # so that the LP is bounded
        self._lp.add_costs(self._lp.add_columns(-limits, limits), self._right_sides)
        self._duals, self._cells = np.empty(0), node.cells[:0]
        best_cells = np.hstack(labels) == np.unique(labels[0])[:, np.newaxis]
        self._add(np.unique(np.vstack([node.cells, best_cells]), axis=0))

        # With half of each positive weight on its machine and half on its part, no cell gains.
        gains = np.maximum(self._weights, 0)
        self._centre = np.hstack([gains.sum(axis=1), gains.sum(axis=0), 0]) / 2
        self._excess = gains.sum() - self._to_beat

    def prunes(self, rounds: float) -> bool:
        """Generate cells, and say whether that shows the node to hold no better grouping."""
        while rounds > 0:
            rounds -= 1
            if (duals := self._lp.solve()) is None:
                raise _GiveUp
            self._duals = duals
            for factor in _FACTORS:
                way = duals - self._centre
                share = min(_SHARE, _STEP / max(np.abs(way).mean(), _TOLERANCE))
                cells = self._priced(self._centre + min(1.0, factor * share) * way)
                if self._excess < self._least_excess:
                    return True
                if len(cells := cells[self._reduced_weights(cells) > _TOLERANCE]):
                    break
            else:
                return False
            self._add(cells)
        return False

    def children(self) -> list[_Node]:
        """Branch on the most fractional entry. If there is none, the LP has a better grouping."""
        node, shares = self._node, self._lp.row_duals()
        machines, parts = np.hsplit(self._cells, [self._machines])
        together = (machines.T * shares) @ parts
        fraction = np.minimum(together, 1 - together)
        cells = self._cells[self._reduced_weights(self._cells) > -_INHERITED_LOSS]
        if fraction.max() > 100 * _TOLERANCE:
            entry = np.unravel_index(fraction.argmax(), fraction.shape)
            return [
                _Node(node.bound, np.vstack([node.decisions, [*entry, sign]]), cells)
                for sign in (1, -1)
            ]
        labels = np.split((self._cells.T * shares).argmax(axis=1), [self._machines])
        self._run.offer(GroupingSolution(*(labels[::-1] if self._is_turned else labels)))
        if self._run.objective > 1 - self._efficacy - 1e-12:
            raise _GiveUp  # the LP's tolerances are in the way
        return [_Node(node.bound, node.decisions, cells)]

    def _priced(self, multipliers: Floats) -> Bools:
        """For each machine, the best cell in which it is the first. This also gives a bound."""
        run, pricing = self._run, _pricing(self._weights, multipliers)
        cells = np.zeros((self._machines, self._cells.shape[1]), bool)
        excess = multipliers @ self._right_sides - self._to_beat + _TOLERANCE
        for first in reversed(range(self._machines)):
            excess += _best_cell(pricing, first, run.instance.min_cell_size, cells[first])
            if math.isinf(excess) or run.should_stop():
                raise _GiveUp
        if excess < self._excess:
            self._excess, self._centre = excess, multipliers
            # An efficacy's denominator is at least the number of ones.
            bound = 1 - self._efficacy - max(excess, 0) / self._ones
            self._node.bound = max(self._node.bound, bound)
            run.offer_bound(min(self._node.bound, self._bound_elsewhere, 1 - self._efficacy))
        found: Bools = cells[cells.any(axis=1)]
        return found

    def _add(self, cells: Bools) -> None:
        self._cells = np.vstack([self._cells, cells])
        by_multiplier = [*cells.T, np.ones(len(cells))]
        terms = [(each, np.full(len(cells), at)) for at, each in enumerate(by_multiplier)]
        self._lp.add_rows(terms, self._weights_of(cells))

    def _weights_of(self, cells: Bools) -> Floats:
        machines, parts = np.hsplit(cells, [self._machines])
        weights: Floats = ((machines @ self._weights) * parts).sum(axis=1)
        return weights

    def _reduced_weights(self, cells: Bools) -> Floats:
        reduced: Floats = self._weights_of(cells) - cells @ self._duals[:-1] - self._duals[-1]
        return reduced


class _Pricing(NamedTuple):
    """A depth-first search over sets of machines. A set takes the parts that bring it a gain."""

    weights: Floats
    multipliers: Floats
    most_added: Floats  # [machine, part]: the most that machines from this one on add to the part
    most_refunded: Floats  # by machine: the negative multipliers from it on, as a positive sum
    best_alone: Floats  # by machine: no set of the machines from it on gains more on its own
    chosen: Ints  # by depth: the machine
    score: Floats  # [depth, part]: the weights of the chosen machines
    paid: Floats  # by depth: their multipliers


def _pricing(weights: Floats, multipliers: Floats) -> _Pricing:
    """A machine's multiplier is spread over its positive weights, which lowers what it can add."""
    machines, parts = weights.shape
    gains, own = np.maximum(weights, 0), multipliers[:machines]
    share_left = np.clip(1 - own / np.maximum(gains.sum(axis=1), _TOLERANCE), 0, 1)
    added, refunded = np.zeros((machines + 1, parts)), np.zeros(machines + 1)
    added[:-1] = (gains * share_left[:, np.newaxis])[::-1].cumsum(axis=0)[::-1]
    refunded[:-1] = np.maximum(-own, 0)[::-1].cumsum()[::-1]
    return _Pricing(
        weights,
        multipliers,
        added,
        refunded,
        best_alone=np.zeros(machines + 1),
        chosen=np.zeros(machines, np.int64),
        score=np.zeros_like(added),
        paid=np.zeros(machines + 1),
    )


@hot_kernel
def _best_cell(pricing: _Pricing, first: int, least_machines: int, cell: Bools) -> float:
    """The highest reduced weight, or 0, of a cell whose first machine is `first`.

    That cell is put into `cell`. The later machines must have had their turn as `first`. The result
    is infinite if the search takes too much work.
    """
    machines, parts = pricing.weights.shape
    per_cell, best_alone = pricing.multipliers[-1], pricing.best_alone[first + 1]
    best, depth, machine = per_cell, 0, first
    for _ in range(_PRICING_WORK // parts):
        if machine < machines and (depth == 0 or _most_gain(pricing, depth, machine) > best):
            gain, top_part = _choose(pricing, depth, machine)
            depth, machine = depth + 1, machine + 1
            best_alone = max(best_alone, gain)
            gain += min(top_part, 0.0)  # a cell needs a part, even at a loss
            if gain > best and depth >= least_machines:
                best = gain
                _mark(pricing, depth, cell)
        elif depth > 1:
            depth -= 1
            machine = pricing.chosen[depth] + 1
        else:
            pricing.best_alone[first] = max(best_alone, best)
            return float(best - per_cell)
    return math.inf


@hot_kernel(fastmath=NO_NAN | ANY_ORDER)
def _most_gain(pricing: _Pricing, depth: int, machine: int) -> float:
    """A limit on the gain of the chosen machines with some others from `machine` on.

    It is the lower of two: each part gets the most that the others can add; or the others gain
    what they could alone, where they already pay for the parts (Russian doll search).
    """
    machines, parts = pricing.weights.shape
    of_parts = pricing.multipliers[machines:]
    by_part, apart = pricing.most_refunded[machine], pricing.best_alone[machine]
    for part in range(parts):
        score = pricing.score[depth, part]
        by_part += max(0.0, score + pricing.most_added[machine, part] - of_parts[part])
        apart += max(0.0, score)
    return float(min(by_part, apart) - pricing.paid[depth])


@hot_kernel(fastmath=NO_NAN | ANY_ORDER)
def _choose(pricing: _Pricing, depth: int, machine: int) -> tuple[float, float]:
    """Add a machine. Returns the set's gain, and the highest gain of one part."""
    machines, parts = pricing.weights.shape
    of_parts = pricing.multipliers[machines:]
    pricing.chosen[depth] = machine
    pricing.paid[depth + 1] = pricing.paid[depth] + pricing.multipliers[machine]
    gain, top_part = -pricing.paid[depth + 1], -math.inf
    for part in range(parts):
        score = pricing.score[depth, part] + pricing.weights[machine, part]
        pricing.score[depth + 1, part] = score
        gain += max(0.0, score - of_parts[part])
        top_part = max(top_part, score - of_parts[part])
    return gain, top_part


@hot_kernel
def _mark(pricing: _Pricing, depth: int, cell: Bools) -> None:
    """Make `cell` the mask of the chosen machines, their best part and all that bring a gain."""
    machines, top_item, top_gain = len(pricing.weights), 0, -math.inf
    for machine in range(machines):
        cell[machine] = False
    for at in range(depth):
        cell[pricing.chosen[at]] = True
    for item in range(machines, len(cell)):
        gain = pricing.score[depth, item - machines] - pricing.multipliers[item]
        cell[item] = gain > 0
        if gain > top_gain:
            top_item, top_gain = item, gain
    cell[top_item] = True
