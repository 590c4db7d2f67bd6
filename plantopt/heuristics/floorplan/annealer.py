"""Simulated annealing on the slicing trees of a packing.

A move exchanges two leaves or subtrees, turns cuts, prunes a subtree and grafts it elsewhere, or
changes a leaf's padding. Every move is evaluated in full. The annealer minimises cost + penalty ×
violation, where the penalty rises while the forest breaks a rule and falls while it does not.

Temperatures are in units of `Packing.pull` × `Packing.length`, and the penalty of `Packing.pull`.
"""

import math
from typing import NamedTuple

import numpy as np

from plantopt.heuristics.annealing import metropolis_threshold
from plantopt.heuristics.floorplan.packing import Packing
from plantopt.heuristics.floorplan.plans import Tables, conflict, set_rectangle, suits
from plantopt.heuristics.floorplan.slicing import (
    CUT,
    HOPELESS,
    NO_PADDING,
    REVERSED,
    STACKED,
    Forest,
    grow_forest,
    lay_out,
    new_forest,
    write_rectangles,
)
from plantopt.heuristics.permutations import shuffle
from plantopt.instances.fields import Floats, Ints
from plantopt.run.kernels import hot_kernel, inline_kernel, kernel
from plantopt.run.randomness import RandomState, random_below, random_unit

PENALTY, BEST_COST, BEST_VIOLATION = range(3)  # the entries of `Annealing.values`

_LEAST_PENALTY, _MOST_PENALTY = 0.1, 1e4  # for a unit of violation, over the pull of the flows
_MOST_GAIN = 2.0  # a move is given up once only a larger gain in cost could pay for its violation
_NEAR = 8  # nodes this close in the expression mostly have cells close on the floor
_LOG_PADDING_RANGE = 7.0  # a random padding is log-uniform from exp(-7) to 1
# Of 20 draws, 5 turn a cut, 8 regraft a subtree, 3 exchange two leaves and 4 two subtrees.
_END_TURN, _END_REGRAFT, _END_LEAVES, _DRAWS = 5, 13, 16, 20


class Annealing(NamedTuple):
    """The state of one cooling. The best forest has the least violation, then the least cost."""

    current: Forest
    trial: Forest
    best: Forest
    values: Floats


@kernel
def start_annealing(
    packing: Packing, fillers: int, penalty: float, state: RandomState
) -> Annealing:
    """Start from a random forest with squarish cells. The packing must have a region."""
    count, regions = len(packing.area), len(packing.regions)
    has_spare = packing.spare > 1e-4 * packing.length**2
    leaves = max(regions, count + regions - 1 + fillers if has_spare else count)
    current, values = new_forest(leaves, regions), np.zeros(3)
    order, halves = np.empty(leaves, np.int64), np.zeros(leaves)
    for leaf in range(leaves):
        current.padding[leaf] = NO_PADDING if leaf < count else 1 - random_unit(state)
        halves[leaf] = 0.5
    shuffle(order, state)
    grow_forest(packing, current, order, halves, halves)
    annealing = Annealing(current, new_forest(leaves, regions), new_forest(leaves, regions), values)
    values[PENALTY] = penalty
    values[BEST_COST], values[BEST_VIOLATION] = lay_out(packing, current, HOPELESS)
    _copy_forest(annealing.best, current)
    return annealing


@hot_kernel
def anneal(
    packing: Packing,
    annealing: Annealing,
    moves: int,
    hot: float,
    cold: float,
    rise: float,
    fall: float,
    state: RandomState,
) -> None:
    """Try moves while cooling geometrically.

    Args:
        packing: The subproblem.
        annealing: Its state.
        moves: How many.
        hot: The first temperature.
        cold: The last.
        rise: The logarithm of the penalty's growth, if the forest is infeasible throughout.
        fall: That of its decline, if the forest is feasible throughout.
        state: The random generator.
    """
    current, trial, best, values = annealing
    cost, violation = lay_out(packing, current, HOPELESS)
    _copy_forest(trial, current)
    temperature, cooling = hot * packing.pull * packing.length, (cold / hot) ** (1 / moves)
    penalty, raised, lowered = values[PENALTY], math.exp(rise / moves), math.exp(-fall / moves)
    has_fillers = len(current.padding) > len(packing.area)
    for _ in range(moves):
        temperature *= cooling
        penalty *= raised if violation > 0 else lowered
        penalty = min(max(penalty, _LEAST_PENALTY), _MOST_PENALTY)
        padded = -1
        if has_fillers and random_below(state, 5) == 0:
            padded = _change_padding(trial.padding, len(packing.area), state)
        else:
            while not _change_trees(current, trial.nodes, state):
                pass
        threshold = metropolis_threshold(state, temperature)
        limit = violation + (threshold / packing.pull + _MOST_GAIN * packing.length) / penalty
        new_cost, new_violation = lay_out(packing, trial, limit)
        delta = new_cost - cost + penalty * packing.pull * (new_violation - violation)
        if (new_violation, new_cost) < (values[BEST_VIOLATION], values[BEST_COST]):
            values[BEST_VIOLATION], values[BEST_COST] = new_violation, new_cost
            _copy_forest(best, trial)
        if delta <= threshold:
            cost, violation = new_cost, new_violation
            _copy_forest(current, trial)
        elif padded >= 0:
            trial.padding[padded] = current.padding[padded]
        else:
            _copy(trial.nodes, 0, current.nodes, 0, len(trial.nodes))
    values[PENALTY] = penalty


@hot_kernel
def place_best(tables: Tables, packing: Packing, annealing: Annealing, plan: Floats) -> None:
    """Put the best forest's departments into the plan, but for those that would break a rule."""
    _, violation = lay_out(packing, annealing.best, HOPELESS)
    write_rectangles(packing, annealing.best, plan)
    if violation == 0:
        return
    for period in range(packing.first, packing.end):
        for i in packing.departments:
            rectangle = plan[period, i]
            is_valid = suits(tables, period, i, rectangle)
            if not is_valid or conflict(tables, plan[period], i, rectangle) >= 0:
                set_rectangle(rectangle, 0.0, 0.0, 0.0, 0.0)


@inline_kernel
def _copy(target: Ints, at: int, source: Ints, begin: int, end: int) -> int:
    """Copy a stretch of `source` to `target[at:]`; return the place after it."""
    for step in range(end - begin):
        target[np.uint64(at + step)] = source[np.uint64(begin + step)]
    return at + end - begin


@hot_kernel
def _copy_forest(target: Forest, source: Forest) -> None:
    for node in range(len(source.nodes)):
        target.nodes[node], target.start[node] = source.nodes[node], source.start[node]
    for leaf in range(len(source.padding)):
        target.padding[leaf] = source.padding[leaf]


@inline_kernel
def _change_padding(padding: Floats, departments: int, state: RandomState) -> int:
    """Clear, draw again or scale the padding of a leaf, as often as not a filler's; return it."""
    first = departments if random_below(state, 2) else 0
    leaf = first + random_below(state, len(padding) - first)
    kind = random_below(state, 4)
    if kind == 0 or padding[leaf] <= NO_PADDING:
        padding[leaf] = math.exp(-_LOG_PADDING_RANGE * random_unit(state))
    elif kind == 1:
        padding[leaf] = NO_PADDING
    else:
        padding[leaf] = min(1.0, padding[leaf] * math.exp((2 * random_unit(state) - 1) ** 3))
    return leaf


@inline_kernel
def _change_trees(forest: Forest, changed: Ints, state: RandomState) -> bool:
    """Make a random move in `changed`, a copy of the nodes; False if the draw is impossible."""
    start, size = forest.start, len(forest.nodes)
    kind = random_below(state, _DRAWS)
    one, other = random_below(state, size), random_below(state, size)
    if random_below(state, 2):  # half of the moves are local
        other = (one + 1 + random_below(state, _NEAR)) % size
        if random_below(state, 2):
            one, other = other, one
    if kind < _END_TURN:
        return _turn(forest, changed, one, state) or size == 1
    if kind < _END_REGRAFT:
        return _regraft(forest, changed, one, other, state)
    if kind < _END_LEAVES:
        one, other = start[one], start[other]  # leaves
    return _exchange(forest, changed, min(one, other), max(one, other))


@inline_kernel
def _turn(forest: Forest, changed: Ints, cut: int, state: RandomState) -> bool:
    """Change one cut, or reflect or rotate its whole subtree."""
    nodes = forest.nodes
    if nodes[cut] >= 0:
        return False
    if random_below(state, 2):
        changed[cut] ^= 1 + random_below(state, 3)
        return True
    symmetry = 1 + random_below(state, 7)  # the bits: transpose, mirror in x, mirror in y
    for node in range(forest.start[cut], cut + 1):
        if nodes[node] < 0:
            mirrors = symmetry >> 1 if nodes[node] & STACKED else symmetry
            changed[node] ^= (symmetry & STACKED) | (mirrors & REVERSED)
    return True


@inline_kernel
def _exchange(forest: Forest, changed: Ints, earlier: int, later: int) -> bool:
    """Exchange two subtrees, unless one contains the other."""
    nodes, start = forest.nodes, forest.start
    if start[later] <= earlier:
        return False
    at = _copy(changed, start[earlier], nodes, start[later], later + 1)
    at = _copy(changed, at, nodes, earlier + 1, start[later])
    _copy(changed, at, nodes, start[earlier], earlier + 1)
    return True


@inline_kernel
def _regraft(forest: Forest, changed: Ints, cut: int, target: int, state: RandomState) -> bool:
    """Remove a cut with one of its children, and put that child on a random side of `target`."""
    nodes, start = forest.nodes, forest.start
    if nodes[cut] >= 0 or target == cut:
        return False
    pruned = cut - 1 if random_below(state, 2) else start[cut - 1] - 1
    if start[pruned] <= target <= pruned:
        return False
    at = 0
    for node in range(len(nodes)):
        if node != cut and not start[pruned] <= node <= pruned:
            changed[np.uint64(at)] = nodes[node]
            at += 1
        if node == target:
            at = _copy(changed, at, nodes, start[pruned], pruned + 1)
            changed[at] = CUT + random_below(state, 4)
            at += 1
    return True
