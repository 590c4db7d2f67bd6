"""The subspace that holds every layout's 0/1 vector, split by the floor's reflections.

A matrix over pairs of (location, department) that the reflections leave unchanged is stored by
the rows of each orbit's first location alone, as R×N×L×N. On the subspace it falls into one
symmetric block for each pattern of signs that the reflections can give a vector.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from plantopt.exact.layout.mirrors import Orbits
from plantopt.instances.fields import Floats

Matrix = NDArray[Any]


class Face:
    """Orthonormal coordinates for the N×L matrices whose rows have one and the same sum.

    With N = L the columns have that sum as well.
    """

    def __init__(self, departments: int, orbits: Orbits, precision: type) -> None:
        locations = len(orbits.of)
        parts = _sign_spaces(orbits)
        basis = np.hstack(parts)
        self._first = orbits.first
        self._locations: Matrix = basis.astype(precision)
        self._from_first = (basis[orbits.first].T * orbits.size).astype(precision)
        self._departments: Matrix = constant_first(departments).astype(precision)
        kept = np.ones((locations, departments), dtype=bool)
        kept[:, 0] = departments < locations
        kept[0] = np.arange(departments) == 0
        ends = np.cumsum([part.shape[1] for part in parts])
        spans = [slice(end - part.shape[1], end) for part, end in zip(parts, ends, strict=True)]
        self._blocks = [(span, np.flatnonzero(kept[span])) for span in spans if kept[span].any()]
        self.orders = [len(kept) for _, kept in self._blocks]

    def split(self, matrix: Matrix) -> list[Matrix]:
        """The blocks of the symmetric part of a stored matrix."""
        count, size, locations, _ = matrix.shape
        turned = (matrix.reshape(-1, size) @ self._departments).reshape(-1, locations, size)
        blocks = []
        for span, kept in self._blocks:
            columns = self._locations[:, span].T @ turned
            rows = self._from_first[span] @ columns.reshape(count, -1)
            block = self._departments.T @ rows.reshape(len(rows), size, -1)
            block = block.reshape(len(rows) * size, -1)[kept].take(kept, axis=1)
            blocks.append((block + block.T) / 2)
        return blocks

    def join(self, factors: list[Matrix]) -> Matrix:
        """The stored matrix whose blocks are `factor @ factor.T`."""
        size, locations = len(self._departments), len(self._locations)
        lifted = []
        for (span, kept), factor in zip(self._blocks, factors, strict=True):
            basis, rank = self._locations[:, span], factor.shape[1]
            padded = np.zeros((basis.shape[1] * size, rank), dtype=factor.dtype)
            padded[kept] = factor
            turned = self._departments @ padded.reshape(basis.shape[1], size, rank)
            spread = basis @ turned.reshape(basis.shape[1], size * rank)
            lifted.append(spread.reshape(locations, size, rank))
        whole = np.concatenate(lifted, axis=2)
        rows = whole[self._first].reshape(len(self._first) * size, -1)
        return (rows @ whole.reshape(locations * size, -1).T).reshape(-1, size, locations, size)


def constant_first(size: int) -> Floats:
    """An orthogonal matrix whose first column is constant: a Householder reflection."""
    normal = np.full(size, size**-0.5)
    normal[0] += 1
    return np.outer(normal, normal) / normal[0] - np.eye(size)


def _sign_spaces(orbits: Orbits) -> list[Floats]:
    """Orthonormal bases of the reflections' common eigenspaces; the constant vector is first."""
    locations = len(orbits.of)
    spaces = [constant_first(locations)[:, 1:]]
    for reflection in orbits.group[1:]:
        halves = []
        for space in spaces:
            signs, vectors = np.linalg.eigh(space.T @ space[reflection])
            halves += [space @ vectors[:, signs > 0], space @ vectors[:, signs < 0]]
        spaces = [halves[0], *(half for half in halves[1:] if half.size)]
    return [np.hstack([np.full((locations, 1), locations**-0.5), spaces[0]]), *spaces[1:]]
