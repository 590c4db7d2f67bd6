"""Groupings for the published metaheuristics: the genes are the cells of machines and parts."""

import numpy as np
from numpy.typing import ArrayLike

from plantopt.heuristics.encoding import Encoding, random_units
from plantopt.heuristics.grouping.moves import (
    Cells,
    Matrix,
    cost_of,
    load,
    matrix_of,
    random_move,
    repair,
)
from plantopt.heuristics.permutations import copy_into
from plantopt.instances.features import supports
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.grouping import CLASSIC, Grouping, GroupingSolution
from plantopt.run.kernels import hot_kernel, kernel
from plantopt.run.randomness import RandomState


class GroupingEncoding(Encoding):
    """A key for each item's cell, and a last one for the number of cells."""

    def __init__(self, grouping: Grouping, state: RandomState) -> None:
        items = sum(grouping.shape)
        super().__init__(items, items + 1, state)
        self.matrix = matrix_of(grouping)
        sizes = np.zeros((2, self.matrix.labels), np.int64)
        cell, kept, shifted = np.zeros((3, items), np.int64)
        self.cells = Cells(cell, kept, shifted, sizes, totals=np.zeros(3, np.int64))

    def random(self, count: int) -> Ints:
        return self.decode(random_units(self.state, count, self.key_count))

    def mutate(self, genes: Ints) -> None:
        _mutate(self.matrix, self.cells, self.state, genes)

    def crossover(self, first: Ints, second: Ints) -> Ints:
        """Each cell of the second parent is imposed on the first with probability one half."""
        is_imposed = random_units(self.state, len(first), self.matrix.labels) < 0.5
        return self.repaired(np.where(np.take_along_axis(is_imposed, second, 1), second, first))

    def decode(self, keys: Floats) -> Ints:
        most = self.matrix.labels
        share = np.ones((len(keys), 1)) if self.matrix.uses_all_labels else keys[:, -1:]
        labels = np.minimum(np.floor(share * most) + 1, most)
        return self.repaired(np.minimum(keys[:, :-1] * labels, labels - 1))

    def encode(self, genes: Ints) -> Floats:
        labels = genes.max(axis=1, keepdims=True) + 1
        within = 0.01 + 0.98 * random_units(self.state, len(genes), self.length)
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
        repair(self.matrix, self.cells, genes)
        return genes


@supports(CLASSIC)
def encoding(instance: Grouping, state: RandomState) -> Encoding:
    """The encoding of a grouping problem."""
    return GroupingEncoding(instance, state)


@kernel
def _costs(matrix: Matrix, cells: Cells, genes: Ints) -> Floats:
    costs = np.empty(len(genes))
    for row in range(len(genes)):
        load(matrix, cells, genes[row])
        costs[row] = cost_of(matrix, cells)
    return costs


@hot_kernel
def _mutate(matrix: Matrix, cells: Cells, state: RandomState, genes: Ints) -> None:
    for row in range(len(genes)):
        load(matrix, cells, genes[row])
        if random_move(matrix, cells, state):
            copy_into(genes[row], cells.cell)
