"""What the bounds on quadratic assignments share: preparing matrices, and evaluating a bound."""

import numpy as np

from plantopt.deferred import linear_sum_assignment
from plantopt.instances.fields import Floats

# --------------------------------------------------------------------------------------------------
# Preparing flows and distances for bounds, without copying a large distance matrix.

_BLOCK_ENTRIES = 1_000_000  # of a matrix, worked on at a time
_MOST_COPIED_ENTRIES = 10_000_000  # larger distances are left as they are


def symmetrised(flow: Floats, distance: Floats) -> tuple[Floats, Floats]:
    """If one matrix is symmetric, make the other so. That keeps every cost and tightens bounds.

    A very large distance matrix is left as it is.
    """
    if _is_symmetric(distance):
        return (flow + flow.T) / 2, distance
    if distance.size <= _MOST_COPIED_ENTRIES and _is_symmetric(flow):
        return flow, (distance + distance.T) / 2
    return flow, distance


def smallest_off_diagonal(matrix: Floats, count: int) -> Floats:
    """For each row of a square matrix, its `count` least entries off the diagonal, ascending."""
    size = len(matrix)
    smallest = np.empty((size, count))
    height = max(1, _BLOCK_ENTRIES // size)
    for top in range(0, size, height):
        block = np.array(matrix[top : top + height], dtype=float)
        np.fill_diagonal(block[:, top:], np.inf)
        smallest[top : top + height] = np.sort(np.partition(block, count)[:, :count])
    return smallest


def largest_off_diagonal(matrix: Floats) -> Floats:
    """Each row of a square matrix without its diagonal entry, descending."""
    return smallest_off_diagonal(matrix, len(matrix) - 1)[:, ::-1]


def _is_symmetric(matrix: Floats, strip: int = 64) -> bool:
    """Compared in strips, since transposing a large matrix at once misses the cache."""
    return all(
        np.array_equal(matrix[at:, at : at + strip], matrix[at : at + strip, at:].T)
        for at in range(0, len(matrix), strip)
    )


# --------------------------------------------------------------------------------------------------
# Evaluating a dual bound.

# What a bound gives up for rounding, as a share of the numbers it was computed from.
ROUNDING = 1e-13


def least_assignment(cost: Floats) -> float:
    """The optimum of a linear assignment; infinite if every one has an infinite entry."""
    try:
        return float(cost[linear_sum_assignment(cost)].sum())
    except ValueError:
        return np.inf
