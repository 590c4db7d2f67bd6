"""A grouping as the kernels hold it, with the moves that keep it feasible, and its repair.

Machines and parts are both *items*: the machines first, then the parts. A grouping is a row with
the cell of each item. The annealing and the encoding make the same moves.
"""

from typing import NamedTuple

import numpy as np

from plantopt.heuristics.permutations import copy_into
from plantopt.instances.fields import Ints
from plantopt.instances.grouping import Grouping, most_cells
from plantopt.run.kernels import hot_kernel, inline_kernel
from plantopt.run.randomness import RandomState, random_below, random_unit

_MACHINES, _PARTS = 0, 1  # the two sides
_NEW_CELLS, _EXCHANGES = 0.1, 0.2  # as shares of the moves
_ANY_PARTNER = 0.2  # the share of moves that are not led by a 1 of the matrix


class Matrix(NamedTuple):
    """An instance. The items that share a 1 with item i are `linked[start[i] : start[i + 1]]`."""

    machines: int
    start: Ints
    linked: Ints
    least: Ints  # by side: the fewest in a cell
    labels: int  # the cells are numbered below this
    uses_all_labels: bool


class Cells(NamedTuple):
    """A grouping, with the sums that give its cost."""

    cell: Ints  # by item
    kept: Ints  # `cell` as it was before the move that is being tried
    shifted: Ints  # the items of that move
    size: Ints  # [side, cell]
    totals: Ints  # indexed by the names below


_ONES_INSIDE, _ENTRIES_INSIDE, _SHIFTS = 0, 1, 2


def matrix_of(grouping: Grouping) -> Matrix:
    """The arrays of an instance."""
    machines, incidence = grouping.shape[0], grouping.incidence
    return Matrix(
        machines=machines,
        start=np.hstack([0, incidence.sum(axis=1), incidence.sum(axis=0)]).cumsum(),
        linked=np.hstack([machines + incidence.nonzero()[1], incidence.T.nonzero()[1]]),
        least=np.array([grouping.min_cell_size, 1]),
        labels=max(1, most_cells(grouping)),
        uses_all_labels=grouping.cells is not None,
    )


@hot_kernel
def repair(matrix: Matrix, cells: Cells, genes: Ints) -> None:
    """With a given number of cells, fill up those that are too small; otherwise merge them."""
    for row in range(len(genes)):
        load(matrix, cells, genes[row])
        for label in range(matrix.labels):
            if _is_valid(matrix, cells, label):
                continue
            if matrix.uses_all_labels:
                _fill_up(matrix, cells, label)
            else:
                _merge(matrix, cells, label, _next_in_use(cells, label))
            end_move(matrix, cells, True)
        copy_into(genes[row], cells.cell)


@hot_kernel
def random_move(matrix: Matrix, cells: Cells, state: RandomState) -> bool:
    """Bring a random item into one cell with a partner, and say whether the result is feasible.

    Mostly the item joins the partner's cell, perhaps in exchange for one of its kind. If it leaves
    too small a cell behind, the rest of that cell follows. Sometimes the two open a new cell.
    """
    item = random_below(state, len(cells.cell))
    partner = _random_partner(matrix, state, item)
    side, source, target = _side(matrix, item), cells.cell[item], cells.cell[partner]
    kind = random_unit(state)
    if kind < _NEW_CELLS and not matrix.uses_all_labels:
        return _open_cell(matrix, cells, state, item, partner)
    if source == target:
        return False
    is_needed = cells.size[side, source] == matrix.least[side]
    if kind > 1 - _EXCHANGES or (is_needed and matrix.uses_all_labels):
        _shift(matrix, cells, _random_member(matrix, cells, state, side, target), source)
    elif is_needed:
        _merge(matrix, cells, source, target)
    _shift(matrix, cells, item, target)
    return True


@hot_kernel
def bring_followers(matrix: Matrix, cells: Cells) -> None:
    """Let each item that shares a 1 with a moved one follow it, if that lowers the cost."""
    for at in range(cells.totals[_SHIFTS]):
        leader = cells.shifted[at]
        for link in range(matrix.start[leader], matrix.start[leader + 1]):
            item = matrix.linked[link]
            side, source, cost = _side(matrix, item), cells.cell[item], cost_of(matrix, cells)
            if source == cells.kept[item] and cells.size[side, source] > matrix.least[side]:
                _put(matrix, cells, item, cells.cell[leader])
                is_better = cost_of(matrix, cells) < cost
                _put(matrix, cells, item, source)
                if is_better:
                    _shift(matrix, cells, item, cells.cell[leader])


@hot_kernel
def _open_cell(matrix: Matrix, cells: Cells, state: RandomState, item: int, partner: int) -> bool:
    """Open a cell for a machine and a part, with such other machines of the part as it needs."""
    label = 0
    while cells.size[_MACHINES, label]:
        label += 1
        if label == matrix.labels:
            return False
    machine, part = min(item, partner), max(item, partner)
    _shift(matrix, cells, part, label)
    while cells.size[_MACHINES, label] < matrix.least[_MACHINES]:
        _shift(matrix, cells, machine, label)
        machine = _random_partner(matrix, state, part)
    for at in range(cells.totals[_SHIFTS]):
        if not _is_valid(matrix, cells, cells.kept[cells.shifted[at]]):
            return False
    return True


@inline_kernel
def _random_partner(matrix: Matrix, state: RandomState, item: int) -> int:
    """An item of the other side, which mostly shares a 1 with this one."""
    links = matrix.start[item + 1] - matrix.start[item]
    if links and random_unit(state) >= _ANY_PARTNER:
        return int(matrix.linked[matrix.start[item] + random_below(state, links)])
    first, end = _span(matrix, 1 - _side(matrix, item))
    return first + random_below(state, end - first)


@hot_kernel
def _random_member(matrix: Matrix, cells: Cells, state: RandomState, side: int, label: int) -> int:
    item, left = _span(matrix, side)[0] - 1, 1 + random_below(state, cells.size[side, label])
    while left:
        item += 1
        left -= cells.cell[item] == label
    return item


@hot_kernel
def _next_in_use(cells: Cells, label: int) -> int:
    """The next cell that is not empty, counting round."""
    while True:
        label = (label + 1) % cells.size.shape[1]
        if cells.size[_MACHINES, label] or cells.size[_PARTS, label]:
            return label


@hot_kernel
def _merge(matrix: Matrix, cells: Cells, source: int, target: int) -> None:
    for item in range(len(cells.cell)):
        if cells.cell[item] == source:
            _shift(matrix, cells, item, target)


@hot_kernel
def _fill_up(matrix: Matrix, cells: Cells, label: int) -> None:
    """Give a cell what it lacks, from cells that can spare it."""
    for item in range(len(cells.cell)):
        side = _side(matrix, item)
        if cells.size[side, label] < matrix.least[side] < cells.size[side, cells.cell[item]]:
            _shift(matrix, cells, item, label)


@inline_kernel
def _is_valid(matrix: Matrix, cells: Cells, label: int) -> bool:
    """Whether a cell has enough machines and a part, or else is empty and may be."""
    machines, parts = cells.size[_MACHINES, label], cells.size[_PARTS, label]
    if machines + parts == 0:
        return not matrix.uses_all_labels
    return bool(machines >= matrix.least[_MACHINES] and parts > 0)


@hot_kernel
def _shift(matrix: Matrix, cells: Cells, item: int, target: int) -> None:
    """Put an item into a cell as part of a move, which may shift it to that one cell only."""
    if cells.cell[item] != target:
        cells.shifted[cells.totals[_SHIFTS]] = item
        cells.totals[_SHIFTS] += 1
        _put(matrix, cells, item, target)


@hot_kernel
def end_move(matrix: Matrix, cells: Cells, is_accepted: bool) -> None:
    """Keep the move that is being tried, or undo it."""
    for at in range(cells.totals[_SHIFTS]):
        item = cells.shifted[at]
        if is_accepted:
            cells.kept[item] = cells.cell[item]
        else:
            _put(matrix, cells, item, cells.kept[item])
    cells.totals[_SHIFTS] = 0


@hot_kernel
def _put(matrix: Matrix, cells: Cells, item: int, target: int) -> None:
    source, side, gain = cells.cell[item], _side(matrix, item), 0
    for link in range(matrix.start[item], matrix.start[item + 1]):
        other = cells.cell[matrix.linked[link]]
        gain += int(other == target) - int(other == source)
    cells.totals[_ONES_INSIDE] += gain
    cells.totals[_ENTRIES_INSIDE] += cells.size[1 - side, target] - cells.size[1 - side, source]
    cells.size[side, source] -= 1
    cells.size[side, target] += 1
    cells.cell[item] = target


@hot_kernel
def load(matrix: Matrix, cells: Cells, row: Ints) -> None:
    """Make `cells` hold the grouping of a row."""
    for label in range(matrix.labels):
        cells.size[_MACHINES, label] = cells.size[_PARTS, label] = 0
    for item in range(len(row)):
        cells.cell[item] = cells.kept[item] = row[item]
        cells.size[_side(matrix, item), row[item]] += 1
    ones = entries = 0
    for machine in range(matrix.machines):
        entries += cells.size[_PARTS, row[machine]]
        for link in range(matrix.start[machine], matrix.start[machine + 1]):
            ones += row[matrix.linked[link]] == row[machine]
    cells.totals[_ONES_INSIDE], cells.totals[_ENTRIES_INSIDE] = ones, entries
    cells.totals[_SHIFTS] = 0


@inline_kernel
def cost_of(matrix: Matrix, cells: Cells) -> float:
    """1 less the efficacy."""
    inside = cells.totals[_ONES_INSIDE]
    denominator = len(matrix.linked) // 2 + cells.totals[_ENTRIES_INSIDE] - inside
    return float((denominator - inside) / denominator)


@inline_kernel
def _side(matrix: Matrix, item: int) -> int:
    return _MACHINES if item < matrix.machines else _PARTS


@inline_kernel
def _span(matrix: Matrix, side: int) -> tuple[int, int]:
    """The first item of a side, and the one after its last."""
    return (0, matrix.machines) if side == _MACHINES else (matrix.machines, len(matrix.start) - 1)
