"""Slicing trees, one for each region of a packing, and the rectangles that they stand for.

A tree's inner nodes cut a cell in two, so that each side has the area that it needs. Its leaves are
departments and *fillers*, which need no area. Spare area goes first to a side that would be too
narrow for its departments, and else by *padding*, a weight that every leaf has. A department lies
in the middle of its cell.

The forest is one expression in postfix order, in which a subtree is a contiguous stretch that ends
in its root. Its *violation* is a length: what the cells lack of their least sides, the pairs of
their least distances, and the regions of their area (divided by a typical side).

References:
    Wong and Liu (1986). A new algorithm for floorplan design. 23rd Design Automation Conference.
    Tam (1992). A simulated annealing algorithm for allocating space to manufacturing cells.
    International Journal of Production Research 30, 63-87.
"""

import math
from typing import NamedTuple

import numpy as np

from plantopt.heuristics.floorplan.packing import Packing
from plantopt.heuristics.floorplan.plans import (
    ROUNDING,
    copy_rectangle,
    distance,
    entries,
    set_rectangle,
)
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.floorplan.data import HEIGHT, WIDTH, X, Y
from plantopt.run.kernels import NO_NAN, hot_kernel, inline_kernel, kernel

# Leaves count from 0. A cut is `CUT` with some of two bits: its children lie one above the other
# and not side by side; its second child lies to the left or below, and not to the right or above.
CUT, STACKED, REVERSED = -4, 1, 2
AREA, PADDING = 0, 1  # with WIDTH and HEIGHT, the entries of a row of `Forest.needs`
NO_PADDING = 1e-12  # above 0, so that a region's spare area always has a leaf to go to
HOPELESS = 1e100  # the cost and violation of a forest that is given up
_SURCHARGE = 0.02  # typical sides added to every shortfall, so that tiny ones do not linger


class Forest(NamedTuple):
    """The trees of all regions. The leaves after the packing's departments are fillers."""

    nodes: Ints
    padding: Floats  # by leaf
    start: Ints  # by node: where its subtree begins. This and the rest are set by `lay_out`
    needs: Floats  # by node: its subtree's area, padding, least width and least height
    cells: Floats  # by node


@kernel
def new_forest(leaves: int, regions: int) -> Forest:
    """The arrays for a forest."""
    size = 2 * leaves - regions
    nodes, start = np.empty(size, np.int64), np.empty(size, np.int64)
    return Forest(nodes, np.zeros(leaves), start, np.zeros((size, 4)), np.zeros((size, 4)))


@hot_kernel(fastmath=NO_NAN)
def lay_out(packing: Packing, forest: Forest, limit: float) -> tuple[float, float]:
    """Compute the cells and the departments' centres; return the cost and the violation.

    Once the violation is above `limit`, the work may end there, with `HOPELESS` for both.
    """
    _sum_needs(packing, forest)
    violation, root = 0.0, len(forest.nodes) - 1
    for region in range(len(packing.regions) - 1, -1, -1):
        violation += _cut_region(packing, forest, region, root, limit - violation)
        if violation > limit:
            return HOPELESS, HOPELESS
        root = forest.start[root] - 1
    for pair in range(len(packing.apart.value)):
        least = packing.apart.value[pair] * (1 - ROUNDING)
        violation += _charged(packing, least - _pair_distance(packing, packing.apart.ends, pair))
    cost = 0.0
    for pair in range(len(packing.flows.value)):
        cost += packing.flows.value[pair] * _pair_distance(packing, packing.flows.ends, pair)
    return cost, violation


@inline_kernel(fastmath=NO_NAN)
def _pair_distance(packing: Packing, ends: np.ndarray, pair: int) -> float:
    centres, one, other = packing.centres, ends[0, pair], ends[1, pair]
    across, along = centres[one, X] - centres[other, X], centres[one, Y] - centres[other, Y]
    return distance(across, along, packing.euclidean)


@inline_kernel(fastmath=NO_NAN)
def _sum_needs(packing: Packing, forest: Forest) -> None:
    """From the leaves up. Unsigned indices spare the test for negative ones."""
    nodes, padding, start, needs, _ = forest
    area = weight = width = height = 0.0  # of the node before, which is a cut's second child
    begins = 0
    for node in range(len(nodes)):
        if nodes[node] >= 0:
            leaf, is_department = np.uint64(nodes[node]), nodes[node] < len(packing.area)
            area = packing.area[leaf] if is_department else 0.0
            width = height = packing.side[leaf] if is_department else 0.0
            weight, begins = padding[leaf], node
        else:
            first = np.uint64(begins - 1)
            area, weight = area + needs[first, AREA], weight + needs[first, PADDING]
            if nodes[node] & STACKED:
                width, height = max(width, needs[first, WIDTH]), height + needs[first, HEIGHT]
            else:
                width, height = width + needs[first, WIDTH], max(height, needs[first, HEIGHT])
            begins = start[first]
        needs[node, AREA], needs[node, PADDING], start[node] = area, weight, begins
        needs[node, WIDTH], needs[node, HEIGHT] = width, height


@inline_kernel(fastmath=NO_NAN)
def _cut_region(packing: Packing, forest: Forest, region: int, root: int, limit: float) -> float:
    """From one root down; return the violation of areas and sides. Only leaves keep their cells."""
    nodes, _, start, needs, cells = forest
    x, y, width, height = entries(packing.regions[region])
    excess = needs[root, AREA] * (1 - ROUNDING) - width * height
    violation = _charged(packing, excess / packing.length)
    for at in range(root, start[root] - 1, -1):
        node, following = np.uint64(at), np.uint64(max(at - 1, 0))
        if nodes[node] < 0:  # the second child follows; the first one's cell is stored for later
            first = np.uint64(start[following] - 1)
            is_reversed, room = nodes[node] & REVERSED, width * height
            if nodes[node] & STACKED:
                part = _first_part(needs[first], needs[following], HEIGHT, height, room)
                height -= part
                first_y, y = (y + height, y) if is_reversed else (y, y + part)
                set_rectangle(cells[first], x, first_y, width, part)
            else:
                part = _first_part(needs[first], needs[following], WIDTH, width, room)
                width -= part
                first_x, x = (x + width, x) if is_reversed else (x, x + part)
                set_rectangle(cells[first], first_x, y, part, height)
            continue
        if nodes[node] < len(packing.area):
            leaf = np.uint64(nodes[node])
            set_rectangle(cells[node], x, y, width, height)
            packing.centres[leaf, X], packing.centres[leaf, Y] = x + width / 2, y + height / 2
            violation += _charged(packing, packing.side[leaf] * (1 - ROUNDING) - min(width, height))
            if violation > limit:
                break
        x, y, width, height = entries(cells[following])
    return float(violation)


@inline_kernel(fastmath=NO_NAN)
def _first_part(first: Floats, second: Floats, side: int, length: float, room: float) -> float:
    """How much of a cell's length the first child gets, given the needs of both.

    The spare area goes by padding, but first to a child that lacks its least width or height.
    """
    per_area = length / max(room, first[AREA] + second[AREA] + 1e-300)
    least, most = first[AREA] * per_area, length - second[AREA] * per_area
    part = least + (most - least) * (first[PADDING] / (first[PADDING] + second[PADDING]))
    part = min(max(part, first[side]), length - second[side])
    return float(max(min(part, most), least))


@inline_kernel(fastmath=NO_NAN)
def _charged(packing: Packing, shortfall: float) -> float:
    """What a shortfall adds to the violation."""
    return shortfall + _SURCHARGE * packing.length if shortfall > 0 else 0.0


@hot_kernel
def write_rectangles(packing: Packing, forest: Forest, plan: Floats) -> None:
    """After `lay_out`, put each department into the plan, as near to its area and shape as fits."""
    for node in range(len(forest.nodes)):
        leaf, cell = forest.nodes[node], forest.cells[node]
        if 0 <= leaf < len(packing.area):
            area, side = packing.area[leaf], packing.side[leaf]
            width = min(max(math.sqrt(area * cell[WIDTH] / cell[HEIGHT]), side), area / side)
            width, height = min(width, cell[WIDTH]), min(area / width, cell[HEIGHT])
            x, y = cell[X] + (cell[WIDTH] - width) / 2, cell[Y] + (cell[HEIGHT] - height) / 2
            for period in range(packing.first, packing.end):
                set_rectangle(plan[period, packing.departments[leaf]], x, y, width, height)


@kernel
def grow_forest(
    packing: Packing, forest: Forest, order: Ints, priority: Floats, direction: Floats
) -> None:
    """Build the trees for an order of the leaves, whose padding is set.

    The regions take consecutive leaves, as many as fill them. A stretch of leaves is cut after the
    one whose priority times the smaller side's area is largest, which favours balanced trees. A
    cell of w × h is cut across its width if that leaf's direction is below w² / (w² + h²).

    Args:
        packing: It has at least one region, and no more regions than there are leaves.
        forest: Receives the nodes.
        order: The leaves.
        priority: By place in the order, from 0 to 1.
        direction: Likewise.
    """
    leaves, regions = len(order), packing.regions
    before, weight = np.zeros(leaves + 1), 0.0  # the area of the leaves before each place
    for leaf in range(leaves):
        weight += forest.padding[leaf]
    for place in range(leaves):
        size = max(packing.spare, 1e-9 * packing.area[0]) * forest.padding[order[place]] / weight
        if order[place] < len(packing.area):
            size += packing.area[order[place]]
        before[place + 1] = before[place] + size

    # Give each region its stretch of leaves. A row of `pending` has a stretch's ends and its node.
    pending, low, filled = np.empty((leaves, 3), np.int64), 0, 0.0
    for region in range(len(regions)):
        filled += regions[region, WIDTH] * regions[region, HEIGHT]
        high, most = low + 1, leaves - (len(regions) - 1 - region)
        while high < most and (most == leaves or before[high] + before[high + 1] < 2 * filled):
            high += 1
        root = 2 * high - region - 2
        copy_rectangle(forest.cells[root], regions[region])
        pending[region, 0], pending[region, 1], pending[region, 2] = low, high, root
        low = high

    # Cut each stretch in two, until only single leaves are left.
    count = len(regions)
    while count > 0:
        count -= 1
        low, high, node = pending[count, 0], pending[count, 1], pending[count, 2]
        if high - low == 1:
            forest.nodes[node] = order[low]
            continue
        cut, best = low + 1, -1.0
        for place in range(low + 1, high):
            smaller = min(before[place] - before[low], before[high] - before[place])
            if priority[place] * smaller > best:
                cut, best = place, priority[place] * smaller
        width, height = forest.cells[node, WIDTH], forest.cells[node, HEIGHT]
        is_beside = direction[cut] * (width * width + height * height) < width * width
        forest.nodes[node] = CUT if is_beside else CUT | STACKED
        for begin, end, child in (low, cut, node - 2 * (high - cut)), (cut, high, node - 1):
            share = (before[end] - before[begin]) / max(before[high] - before[low], 1e-300)
            forest.cells[child, WIDTH] = share * width if is_beside else width
            forest.cells[child, HEIGHT] = height if is_beside else share * height
            pending[count, 0], pending[count, 1], pending[count, 2] = begin, end, child
            count += 1
