"""Searching for groupings: the method `search`, and the encoding for the published methods.

Machines and parts are both *items*: the machines first, then the parts. A grouping is a row with
the cell of each item. The annealing and the encoding make the same moves, which keep it feasible.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from plantopt.heuristics.annealing import Annealer, anneal_with_restarts, metropolis_threshold
from plantopt.heuristics.encoding import Encoding
from plantopt.instances.features import supports
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.grouping import CLASSIC, Grouping, GroupingSolution, most_cells
from plantopt.run.context import Run
from plantopt.run.kernels import hot_kernel, inline_kernel, kernel
from plantopt.run.parallel import on_all_workers
from plantopt.run.randomness import RandomState, random_below, random_state, random_unit

_MACHINES, _PARTS = 0, 1  # the two sides
_NEW_CELLS, _EXCHANGES = 0.1, 0.2  # as shares of the moves
_ANY_PARTNER = 0.2  # the share of moves that are not led by a 1 of the matrix
_FOLLOWED = 0.2  # the share of the annealing's moves that other items may follow
_NO_DELTAS = np.zeros(0)


class _Matrix(NamedTuple):
    """An instance. The items that share a 1 with item i are `linked[start[i] : start[i + 1]]`."""

    machines: int
    start: Ints
    linked: Ints
    least: Ints  # by side: the fewest in a cell
    labels: int  # the cells are numbered below this
    uses_all_labels: bool


class _Cells(NamedTuple):
    """A grouping, with the sums that give its cost."""

    cell: Ints  # by item
    kept: Ints  # `cell` as it was before the move that is being tried
    shifted: Ints  # the items of that move
    size: Ints  # [side, cell]
    totals: Ints  # indexed by the names below


_ONES_INSIDE, _ENTRIES_INSIDE, _SHIFTS = 0, 1, 2


@supports(CLASSIC)
def search(run: Run[Grouping]) -> None:
    """Simulated annealing with restarts. An iteration is 10,000 moves."""
    if run.best is None:
        run.offer(GroupingAnnealer(run).random_solution(run.rng))
    start = run.best
    on_all_workers(run, lambda own, _: anneal_with_restarts(own, GroupingAnnealer(own), start))


class GroupingEncoding(Encoding):
    """A key for each item's cell, and a last one for the number of cells."""

    def __init__(self, grouping: Grouping, state: RandomState) -> None:
        items = sum(grouping.shape)
        super().__init__(items, items + 1, state)
        self.matrix = _matrix_of(grouping)
        sizes = np.zeros((2, self.matrix.labels), np.int64)
        cell, kept, shifted = np.zeros((3, items), np.int64)
        self.cells = _Cells(cell, kept, shifted, sizes, totals=np.zeros(3, np.int64))

    def random(self, count: int) -> Ints:
        return self.decode(_random_keys(self.state, count, self.key_count))

    def mutate(self, genes: Ints) -> None:
        _mutate(self.matrix, self.cells, self.state, genes)

    def crossover(self, first: Ints, second: Ints) -> Ints:
        """Each cell of the second parent is imposed on the first with probability one half."""
        is_imposed = _random_keys(self.state, len(first), self.matrix.labels) < 0.5
        return self.repaired(np.where(np.take_along_axis(is_imposed, second, 1), second, first))

    def decode(self, keys: Floats) -> Ints:
        most = self.matrix.labels
        share = np.ones((len(keys), 1)) if self.matrix.uses_all_labels else keys[:, -1:]
        labels = np.minimum(np.floor(share * most) + 1, most)
        return self.repaired(np.minimum(keys[:, :-1] * labels, labels - 1))

    def encode(self, genes: Ints) -> Floats:
        labels = genes.max(axis=1, keepdims=True) + 1
        within = 0.01 + 0.98 * _random_keys(self.state, len(genes), self.length)
        return np.hstack([(genes + within) / labels, (labels - 0.5) / self.matrix.labels])

    def costs(self, genes: Ints) -> Floats:
        return _costs(self.matrix, self.cells, genes)

    def solution(self, row: Ints) -> GroupingSolution:
        return GroupingSolution(*np.split(row.copy(), [self.matrix.machines]))

    def genes(self, solution: GroupingSolution) -> Ints:
        row: Ints = self.repaired([np.hstack([solution.machine_cell, solution.part_cell])])[0]
        return row

    def repaired(self, rows: ArrayLike) -> Ints:
        """Feasible rows near these, which may hold any labels."""
        genes = np.array(rows, np.int64) % self.matrix.labels
        _repair(self.matrix, self.cells, genes)
        return genes


@supports(CLASSIC)
def encoding(instance: Grouping, state: RandomState) -> Encoding:
    """The encoding of a grouping problem."""
    return GroupingEncoding(instance, state)


class GroupingAnnealer(Annealer[GroupingSolution]):
    """Anneals the one grouping that an encoding holds."""

    def __init__(self, run: Run[Grouping]) -> None:
        self._encoding = own = GroupingEncoding(run.instance, random_state(run.rng))
        self._state = own.matrix, own.cells, own.state
        self._best, self._best_cost = np.zeros(own.length, np.int64), np.ones(1)
        self.neighbours = len(own.matrix.linked) + own.length
        links = len(own.matrix.linked) / own.length  # of an item, in the mean
        self.moves_per_second = 1e9 / (100 + own.length + links**2)

    def reset(self, solution: GroupingSolution) -> None:
        self._best = self._encoding.genes(solution)
        self._best_cost = self._encoding.costs(self._best[np.newaxis])  # which also loads it

    def anneal(self, moves: int, start_temperature: float, end_temperature: float) -> None:
        temperature = (start_temperature + end_temperature) / 2  # a step is short
        _try_moves(*self._state, self._best, self._best_cost, moves, temperature, _NO_DELTAS)

    def sample_deltas(self, moves: int) -> Floats:
        deltas = np.zeros(moves)
        _try_moves(*self._state, self._best, self._best_cost, moves, 0.0, deltas)
        return deltas

    def random_solution(self, rng: np.random.Generator) -> GroupingSolution:
        return self._encoding.solution(self._encoding.random(1)[0])

    def best(self) -> GroupingSolution:
        return self._encoding.solution(self._best)

    def best_cost(self) -> float:
        return float(self._best_cost[0])


def _matrix_of(grouping: Grouping) -> _Matrix:
    machines, incidence = grouping.shape[0], grouping.incidence
    return _Matrix(
        machines=machines,
        start=np.hstack([0, incidence.sum(axis=1), incidence.sum(axis=0)]).cumsum(),
        linked=np.hstack([machines + incidence.nonzero()[1], incidence.T.nonzero()[1]]),
        least=np.array([grouping.min_cell_size, 1]),
        labels=max(1, most_cells(grouping)),
        uses_all_labels=grouping.cells is not None,
    )


@kernel
def _random_keys(state: RandomState, rows: int, columns: int) -> Floats:
    keys = np.empty(rows * columns)
    for at in range(len(keys)):
        keys[at] = random_unit(state)
    return keys.reshape(rows, columns)


@kernel
def _costs(matrix: _Matrix, cells: _Cells, genes: Ints) -> Floats:
    costs = np.empty(len(genes))
    for row in range(len(genes)):
        _load(matrix, cells, genes[row])
        costs[row] = _cost(matrix, cells)
    return costs


@hot_kernel
def _mutate(matrix: _Matrix, cells: _Cells, state: RandomState, genes: Ints) -> None:
    for row in range(len(genes)):
        _load(matrix, cells, genes[row])
        if _random_move(matrix, cells, state):
            _copy(cells.cell, genes[row])


@hot_kernel
def _repair(matrix: _Matrix, cells: _Cells, genes: Ints) -> None:
    """With a given number of cells, fill up those that are too small; otherwise merge them."""
    for row in range(len(genes)):
        _load(matrix, cells, genes[row])
        for label in range(matrix.labels):
            if _is_valid(matrix, cells, label):
                continue
            if matrix.uses_all_labels:
                _fill_up(matrix, cells, label)
            else:
                _merge(matrix, cells, label, _next_in_use(cells, label))
            _end_move(matrix, cells, True)
        _copy(cells.cell, genes[row])


@hot_kernel
def _try_moves(
    matrix: _Matrix,
    cells: _Cells,
    state: RandomState,
    best: Ints,
    best_cost: Floats,
    moves: int,
    temperature: float,
    deltas: Floats,
) -> None:
    """Try moves by the Metropolis rule. Their changes in cost go into `deltas`, if given."""
    cost = _cost(matrix, cells)
    for move in range(moves):
        is_accepted = _random_move(matrix, cells, state)
        if is_accepted:
            if random_unit(state) < _FOLLOWED:
                _bring_followers(matrix, cells)
            delta = _cost(matrix, cells) - cost
            is_accepted = delta <= 0 or delta <= metropolis_threshold(state, temperature)
            if len(deltas):
                deltas[move] = delta
        _end_move(matrix, cells, is_accepted)
        cost = _cost(matrix, cells)
        if cost < best_cost[0]:
            best_cost[0] = cost
            _copy(cells.cell, best)


@hot_kernel
def _random_move(matrix: _Matrix, cells: _Cells, state: RandomState) -> bool:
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
def _bring_followers(matrix: _Matrix, cells: _Cells) -> None:
    """Let each item that shares a 1 with a moved one follow it, if that lowers the cost."""
    for at in range(cells.totals[_SHIFTS]):
        leader = cells.shifted[at]
        for link in range(matrix.start[leader], matrix.start[leader + 1]):
            item = matrix.linked[link]
            side, source, cost = _side(matrix, item), cells.cell[item], _cost(matrix, cells)
            if source == cells.kept[item] and cells.size[side, source] > matrix.least[side]:
                _put(matrix, cells, item, cells.cell[leader])
                is_better = _cost(matrix, cells) < cost
                _put(matrix, cells, item, source)
                if is_better:
                    _shift(matrix, cells, item, cells.cell[leader])


@hot_kernel
def _open_cell(matrix: _Matrix, cells: _Cells, state: RandomState, item: int, partner: int) -> bool:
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
def _random_partner(matrix: _Matrix, state: RandomState, item: int) -> int:
    """An item of the other side, which mostly shares a 1 with this one."""
    links = matrix.start[item + 1] - matrix.start[item]
    if links and random_unit(state) >= _ANY_PARTNER:
        return int(matrix.linked[matrix.start[item] + random_below(state, links)])
    first, end = _span(matrix, 1 - _side(matrix, item))
    return first + random_below(state, end - first)


@hot_kernel
def _random_member(
    matrix: _Matrix, cells: _Cells, state: RandomState, side: int, label: int
) -> int:
    item, left = _span(matrix, side)[0] - 1, 1 + random_below(state, cells.size[side, label])
    while left:
        item += 1
        left -= cells.cell[item] == label
    return item


@hot_kernel
def _next_in_use(cells: _Cells, label: int) -> int:
    """The next cell that is not empty, counting round."""
    while True:
        label = (label + 1) % cells.size.shape[1]
        if cells.size[_MACHINES, label] or cells.size[_PARTS, label]:
            return label


@hot_kernel
def _merge(matrix: _Matrix, cells: _Cells, source: int, target: int) -> None:
    for item in range(len(cells.cell)):
        if cells.cell[item] == source:
            _shift(matrix, cells, item, target)


@hot_kernel
def _fill_up(matrix: _Matrix, cells: _Cells, label: int) -> None:
    """Give a cell what it lacks, from cells that can spare it."""
    for item in range(len(cells.cell)):
        side = _side(matrix, item)
        if cells.size[side, label] < matrix.least[side] < cells.size[side, cells.cell[item]]:
            _shift(matrix, cells, item, label)


@inline_kernel
def _is_valid(matrix: _Matrix, cells: _Cells, label: int) -> bool:
    """Whether a cell has enough machines and a part, or else is empty and may be."""
    machines, parts = cells.size[_MACHINES, label], cells.size[_PARTS, label]
    if machines + parts == 0:
        return not matrix.uses_all_labels
    return bool(machines >= matrix.least[_MACHINES] and parts > 0)


@hot_kernel
def _shift(matrix: _Matrix, cells: _Cells, item: int, target: int) -> None:
    """Put an item into a cell as part of a move, which may shift it to that one cell only."""
    if cells.cell[item] != target:
        cells.shifted[cells.totals[_SHIFTS]] = item
        cells.totals[_SHIFTS] += 1
        _put(matrix, cells, item, target)


@hot_kernel
def _end_move(matrix: _Matrix, cells: _Cells, is_accepted: bool) -> None:
    for at in range(cells.totals[_SHIFTS]):
        item = cells.shifted[at]
        if is_accepted:
            cells.kept[item] = cells.cell[item]
        else:
            _put(matrix, cells, item, cells.kept[item])
    cells.totals[_SHIFTS] = 0


@hot_kernel
def _put(matrix: _Matrix, cells: _Cells, item: int, target: int) -> None:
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
def _load(matrix: _Matrix, cells: _Cells, row: Ints) -> None:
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
def _cost(matrix: _Matrix, cells: _Cells) -> float:
    inside = cells.totals[_ONES_INSIDE]
    denominator = len(matrix.linked) // 2 + cells.totals[_ENTRIES_INSIDE] - inside
    return float((denominator - inside) / denominator)


@inline_kernel
def _side(matrix: _Matrix, item: int) -> int:
    return _MACHINES if item < matrix.machines else _PARTS


@inline_kernel
def _span(matrix: _Matrix, side: int) -> tuple[int, int]:
    """The first item of a side, and the one after its last."""
    return (0, matrix.machines) if side == _MACHINES else (matrix.machines, len(matrix.start) - 1)


@inline_kernel
def _copy(source: Ints, target: Ints) -> None:
    for at in range(len(source)):
        target[at] = source[at]
