"""The standard form of a quadratic assignment problem, and its Gilmore-Lawler bound.

Item i on place j costs at least linear[i, j] plus its flows, largest first, times the distances
from j, shortest first. The optimum of the linear assignment problem on those costs is a bound.

Gilmore (1962), Optimal and suboptimal algorithms for the quadratic assignment problem.
Lawler (1963), The quadratic assignment problem.
"""

import math
from typing import NamedTuple

import numpy as np

from plantopt.exact.matrices import largest_off_diagonal, smallest_off_diagonal, symmetrised
from plantopt.exact.quadratic.assignment import linear_assignment
from plantopt.instances import fields
from plantopt.instances.fields import Bools, Floats, Ints

LEAST_HALVED = 1e-300  # nearer to 0, floats have too few digits for half of a cost


class Problem(NamedTuple):
    """A problem in standard form: no cost is negative, and the true cost is `offset` more.

    The diagonals of the flows and distances have been moved into `linear`.
    """

    flow: Floats
    distance: Floats
    linear: Floats  # infinite where a pair is not allowed
    offset: float
    service: Floats  # by item, place and customer; read-only
    spending: Floats  # by item and place; may sum to at most `cap`
    cap: float

    def cost(self, place_of: Ints) -> float:
        """What an assignment costs; infinite if it is infeasible."""
        pairs = np.arange(len(place_of)), place_of
        if len(set(place_of.tolist())) < len(place_of) or self.spending[pairs].sum() > self.cap:
            return math.inf
        cost = (self.flow * self.distance[np.ix_(place_of, place_of)]).sum()
        return float(cost + self.linear[pairs].sum() + self.service[pairs].min(axis=0).sum())

    def valid_symmetries(self, symmetries: Ints | None) -> Ints:
        """Those of the permutations, other than the identity, that change no cost."""
        places = len(self.distance)
        by_place = (self.linear, self.spending, self.service)
        kept = [
            symmetry
            for symmetry in (() if symmetries is None else symmetries)
            if not np.array_equal(symmetry, np.arange(places))
            and all(np.array_equal(table[:, symmetry], table) for table in by_place)
            and np.array_equal(self.distance[np.ix_(symmetry, symmetry)], self.distance)
        ]
        return np.array(kept, dtype=np.int64).reshape(len(kept), places)


def normalised(
    flow: Floats,
    distance: Floats,
    linear: Floats,
    allowed: Bools,
    service: Floats | None = None,
    budget: tuple[Floats, float] | None = None,
) -> Problem:
    """The same problem in the standard form. Only `linear` may be negative."""
    diagonal = np.outer(np.diagonal(flow).astype(float), np.diagonal(distance))
    linear = np.where(allowed, linear + diagonal, np.inf)
    lowest = np.minimum(linear.min(axis=1, keepdims=True), 0)
    offers = np.zeros((*linear.shape, 0)) if service is None else service
    spending, cap = budget or (np.zeros(linear.shape), math.inf)
    return Problem(
        *_pair_tables(flow, distance),
        np.ascontiguousarray(linear - lowest),
        float(lowest.sum()),
        fields.frozen(np.ascontiguousarray(offers, dtype=float).view()),
        np.array(spending, dtype=float, order="C"),
        float(cap),
    )


def _pair_tables(flow: Floats, distance: Floats) -> tuple[Floats, Floats]:
    """Both without diagonals, the distances read-only so that they need not be copied."""
    if not np.any(flow):  # fresh zeros take no memory
        return np.zeros(np.shape(flow)), fields.frozen(np.zeros(np.shape(distance)))
    flow = np.array(flow, dtype=float, order="C")
    distance = np.ascontiguousarray(distance, dtype=float)
    if flow.min() < 0 or distance.min() < 0:
        raise ValueError("flows and distances must be 0 or more")
    np.fill_diagonal(flow, 0)
    if distance.diagonal().any():
        distance = distance.copy()
        np.fill_diagonal(distance, 0)
    least_product = math.prod(each.min(where=each > 0, initial=1) for each in (flow, distance))
    if least_product >= LEAST_HALVED:
        flow, distance = symmetrised(flow, distance)
    return flow, fields.frozen(distance.view())


def ranked(problem: Problem) -> tuple[Floats, Floats]:
    """By rank and item, its flows from the largest; by rank and place, its shortest distances."""
    others = len(problem.flow) - 1
    flows = largest_off_diagonal(problem.flow)
    if not flows.any():
        return flows.T, np.zeros((others, len(problem.distance)))
    return flows.T, smallest_off_diagonal(problem.distance, others).T


def root_bound(problem: Problem) -> float:
    """The Gilmore-Lawler bound, with each customer at its least service cost."""
    best = linear_assignment(problem.linear + np.einsum("ri,rj->ij", *ranked(problem)))
    if best is None:
        return math.inf
    return best.cost + float(problem.service.min(axis=(0, 1)).sum()) + problem.offset


def gilmore_lawler(flow: Floats, distance: Floats, linear: Floats, allowed: Bools) -> float:
    """A lower bound on the cost of any assignment; infinite if there is none."""
    return root_bound(normalised(flow, distance, linear, allowed))
