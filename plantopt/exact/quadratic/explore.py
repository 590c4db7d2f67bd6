"""The depth-first search of one worker, which can pause after any node.

Each turn of `explore` takes the current node's next pair, places it, and bounds the child. A child
below the cutoff is opened: its linear assignment is tried as a solution, and each of its pairs
gets the bound that holds if the pair is forced. A node with a wide gap to the cutoff first probes
its pairs: their children are bounded but not entered.
"""

import math

from plantopt.exact.quadratic.assignment import assign, bound_forced_pairs
from plantopt.exact.quadratic.customers import (
    inherit_multipliers,
    lagrangian_bound,
    matched_service,
)
from plantopt.exact.quadratic.node import fill_gilmore_lawler, matched_cost, place, store_incumbent
from plantopt.exact.quadratic.side_constraints import (
    drop_too_close,
    drop_unaffordable,
    matched_spending,
    matching_keeps_apart,
)
from plantopt.exact.quadratic.tree import (
    Level,
    Node,
    State,
    Tree,
    Workspace,
    level_at,
    workspace_of,
)
from plantopt.instances.fields import Ints
from plantopt.instances.separation import Separation
from plantopt.run.kernels import hot_kernel, kernel
from plantopt.run.simd import (
    LANES,
    Pointer,
    broadcast,
    load,
    offset_by,
    reduce_sum,
    select_less,
    store,
)

TOLERANCE = 1e-11  # without a cost step, solutions better by less than this share are ignored
ROUNDING = 1e-13  # the share of a bound that arithmetic may have got wrong
NODE_ITERATIONS, NODE_STEP_SIZE = 8, 1.5  # of the subgradient steps on the customers' multipliers
EXACT_STEPS = 2.0**52  # up to so many cost steps, floats tell one multiple from the next
UNOPENED = -2  # in the root's `probe`


@kernel
def cutoff_for(best: float, step: float) -> float:
    """The least bound that prunes a node, given the incumbent cost and the cost step (or 0)."""
    if step > 0 and best < step * EXACT_STEPS:
        return best - step + max(1e-3 * step, ROUNDING * best)
    return best * (1 - TOLERANCE)


@kernel
def explore(tree: Tree, apart: Separation, work: float) -> None:
    """Search on until the tree is exhausted, or for about `work` nanoseconds."""
    workspace, state = workspace_of(tree), tree.state[0]
    until = state.work + work
    while state.depth >= state.top and state.work < until:
        depth = state.depth
        level, node = level_at(tree, depth), tree.nodes[depth]
        iterations, step_size, inherited, probed = NODE_ITERATIONS, NODE_STEP_SIZE, 0.0, -1
        if node.probe == UNOPENED:
            iterations, step_size = state.root_iterations, state.root_step_size
            state.depth = -1
        else:
            at = _next_pair(workspace, level, node, tree, state.cutoff)
            if at < 0:
                _tune_probing_gap(level, node, state)
                state.depth -= 1
                continue
            inherited = max(node.bound, level.bounds[at])
            if node.probe >= 0:
                probed = at
            depth += 1
            parent, level = level, level_at(tree, depth)
            row, column = at // workspace.width, at % workspace.width
            place(workspace, parent, level, row, column, state.cutoff)
            drop_too_close(level, workspace.width, apart, parent.items[row], parent.places[column])
            inherit_multipliers(workspace, parent, level)
            tree.nodes[depth].placed_cost = node.placed_cost + parent.linear[at]
            parent.bounds[at], node = math.inf, tree.nodes[depth]
        relaxed = _relax(workspace, level, node, state, iterations, step_size)
        node.bound = max(inherited, relaxed)
        if probed >= 0:
            level_at(tree, depth - 1).bounds[probed] = node.bound
        elif node.bound < state.cutoff and _open(workspace, level, node, state, apart, relaxed):
            state.depth = depth


@hot_kernel
def _next_pair(workspace: Workspace, level: Level, node: Node, tree: Tree, cutoff: float) -> int:
    """The offset in `bounds` of the next pair to probe, or else of the next child, or -1."""
    if node.bound >= cutoff:
        return -1
    if node.probe >= 0:
        at = next_probe(level, node, workspace.width, cutoff)
        if at >= 0:
            return at
        branch(workspace, level, node, tree.symmetries, cutoff)
    return next_child(level, node, cutoff)


@hot_kernel
def _relax(
    workspace: Workspace, level: Level, node: Node, state: State, iterations: int, step_size: float
) -> float:
    """The node's bound. If that is below the cutoff, the matching is complete."""
    matching, limit = workspace.matching, state.cutoff - node.placed_cost
    if state.cap < math.inf:
        drop_unaffordable(workspace, level, state.cap)
    fill_gilmore_lawler(level, workspace.width)
    for column in range(level.columns):
        matching.column_duals[column] = level.duals[column]
    # The work is estimated, not timed, so that the search is repeatable.
    per_pair = 3 + level.rows / 16
    if workspace.customer_count:
        bound = lagrangian_bound(workspace, level, limit, iterations, step_size)
        per_pair += (1 + iterations / 2) * (5 + workspace.customer_count / 4)
    else:
        bound = assign(level.bounds, level.rows, level.columns, matching, limit)
    state.nodes += 1
    state.work += 200 + level.rows * level.columns * per_pair
    total = node.placed_cost + bound
    return total if bound < limit else max(total, state.cutoff)


@hot_kernel
def _open(
    workspace: Workspace, level: Level, node: Node, state: State, apart: Separation, relaxed: float
) -> bool:
    """Try the matching as a solution, then bound the node's pairs; False if that closes it."""
    cost = node.placed_cost + matched_cost(workspace, level) + matched_service(workspace, level)
    if (
        cost < state.best
        and matched_spending(workspace, level) <= state.cap
        and matching_keeps_apart(workspace, level, apart)
    ):
        store_incumbent(workspace, level)
        state.best = cost
        state.cutoff = min(state.cutoff, cutoff_for(cost, state.step))
    if level.rows == 0 or node.bound >= state.cutoff:
        return False
    for column in range(level.columns):
        level.duals[column] = workspace.matching.column_duals[column]
    bound_forced_pairs(
        level.bounds, level.rows, level.columns, workspace.matching, relaxed, workspace.table
    )
    node.gap, node.nodes_before = state.cutoff - node.bound, state.nodes
    node.probe = 0 if node.gap > node.probing_gap else level.rows * workspace.width
    return True


@hot_kernel
def _tune_probing_gap(level: Level, node: Node, state: State) -> None:
    """Learn from a finished node at which gap probing pays at its depth.

    The threshold moves toward the node's gap if a large subtree was not probed or a small one was.
    """
    large = state.nodes - node.nodes_before > state.probing_size * level.rows * level.columns
    if (large and node.gap < node.probing_gap) or (not large and node.gap > node.probing_gap):
        node.probing_gap = (min(node.probing_gap, 2 * node.gap) + node.gap) / 2


# --------------------------------------------------------------------------------------------------
# The branching rule: one child for each place of an item, or for each item on a place.
#
# The subtree of a child with bound b is estimated to have the size `LEAST_SIZE` + ((cutoff - b) /
# (cutoff - the node's bound))². The row or column of the node's table with the least total is
# chosen. Of the places that a symmetry exchanges, only the first gets a child. Probing is strong
# branching: before the choice, every pair gets the bound of its own child.

LEAST_SIZE = 0.15  # of a child that is nearly ruled out, where one with the node's whole gap is 1


@hot_kernel
def branch(workspace: Workspace, level: Level, node: Node, symmetries: Ints, cutoff: float) -> None:
    """Make a row or a column of `level.bounds` the node's children.

    A column qualifies only if there are no spare places, since it could otherwise stay empty.
    """
    width, wanted, column_sizes = (
        workspace.width,
        workspace.rows,
        offset_by(workspace.rows, workspace.width),
    )
    _mark_representatives(workspace, level, symmetries, wanted)
    for at in range(0, level.columns, LANES):
        store(column_sizes, at, broadcast(0.0))
    per_gap, limit = broadcast(1 / (cutoff - node.bound)), broadcast(cutoff)
    smallest, best_row = math.inf, 0
    for row in range(level.rows):
        sizes = broadcast(0.0)
        for at in range(0, level.columns, LANES):
            bound = load(level.bounds, row * width + at)
            share = (limit - bound) * per_gap
            size = select_less(bound, limit, broadcast(LEAST_SIZE) + share * share, broadcast(0.0))
            sizes = sizes + size * load(wanted, at)
            store(column_sizes, at, load(column_sizes, at) + size)
        if reduce_sum(sizes) < smallest:
            smallest, best_row = reduce_sum(sizes), row
    node.probe, node.first, node.stride, node.count = -1, best_row * width, 1, level.columns
    if level.rows == level.columns:
        for column in range(level.columns):
            if column_sizes[column] < smallest:
                smallest, node.first, node.stride = column_sizes[column], column, width
    if node.stride == 1:
        for column in range(level.columns):
            if not wanted[column]:
                level.bounds[node.first + column] = math.inf


@hot_kernel
def _mark_representatives(
    workspace: Workspace, level: Level, symmetries: Ints, wanted: Pointer
) -> None:
    """1 for each free place, but 0 if a symmetry that fixes the taken ones maps it lower."""
    for column in range(level.columns):
        wanted[column] = 1.0
    for symmetry in range(len(symmetries)):
        at = level.columns
        while (
            at < workspace.place_count
            and symmetries[symmetry, level.places[at]] == level.places[at]
        ):
            at += 1
        if at == workspace.place_count:
            for column in range(level.columns):
                if symmetries[symmetry, level.places[column]] < level.places[column]:
                    wanted[column] = 0.0


@hot_kernel
def next_child(level: Level, node: Node, cutoff: float) -> int:
    """The offset in `bounds` of the unexplored child with the least bound, or -1."""
    lowest, chosen = cutoff, -1
    for each in range(node.count):
        at = node.first + each * node.stride
        if level.bounds[at] < lowest:
            lowest, chosen = level.bounds[at], at
    return chosen


@hot_kernel
def next_probe(level: Level, node: Node, width: int, cutoff: float) -> int:
    """The offset in `bounds` of the next pair that is not ruled out, or -1."""
    for at in range(node.probe, level.rows * width):
        if at % width < level.columns and level.bounds[at] < cutoff:
            node.probe = at + 1
            return at
    return -1
