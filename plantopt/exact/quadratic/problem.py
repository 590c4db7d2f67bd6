"""A quadratic assignment in the form that its bounds need, and the Gilmore-Lawler bound."""

import math
from typing import NamedTuple

import numpy as np

from plantopt.exact.quadratic.linear import linear_assignment
from plantopt.instances import fields
from plantopt.instances.fields import Bools, Floats, Ints

LEAST_HALVED = 1e-300  # nearer to 0, floats have too few digits for half of a cost


class Problem(NamedTuple):
    """Costs of 0 or more, which fall short of the true ones by `offset`.

    Flows and distances have no diagonal, and as a rule both are symmetric if one was.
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

    def true_mirrors(self, mirrors: Ints | None) -> Ints:
        """Those of the permutations that move some place and change no cost."""
        places = len(self.distance)
        by_place = (self.linear, self.spending, self.service)
        kept = [
            mirror
            for mirror in (() if mirrors is None else mirrors)
            if not np.array_equal(mirror, np.arange(places))
            and all(np.array_equal(table[:, mirror], table) for table in by_place)
            and np.array_equal(self.distance[np.ix_(mirror, mirror)], self.distance)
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
    """Copies without diagonals. Without flows, zeros: these take no memory until written to."""
    if not np.any(flow):
        return np.zeros(np.shape(flow)), np.zeros(np.shape(distance))
    flow, distance = (np.array(each, dtype=float, order="C") for each in (flow, distance))
    if flow.min() < 0 or distance.min() < 0:
        raise ValueError("flows and distances must be 0 or more")
    np.fill_diagonal(flow, 0)
    np.fill_diagonal(distance, 0)
    if math.prod(each.min(where=each > 0, initial=1) for each in (flow, distance)) < LEAST_HALVED:
        return flow, distance
    if np.array_equal(distance, distance.T):
        flow = (flow + flow.T) / 2
    elif np.array_equal(flow, flow.T):
        distance = (distance + distance.T) / 2
    return flow, distance


def ranked(problem: Problem) -> tuple[Floats, Floats]:
    """By rank and item, its flows from the largest; by rank and place, its shortest distances."""
    others = len(problem.flow) - 1
    # Each row's least entry is the 0 on its diagonal.
    flows = np.sort(problem.flow)[:, :0:-1]
    if not flows.any():
        return flows.T, np.zeros((others, len(problem.distance)))
    return flows.T, np.sort(problem.distance)[:, 1 : others + 1].T


def root_bound(problem: Problem) -> float:
    """The Gilmore-Lawler bound, with each customer at the least that anyone asks."""
    best = linear_assignment(problem.linear + np.einsum("ri,rj->ij", *ranked(problem)))
    if best is None:
        return math.inf
    return best.cost + float(problem.service.min(axis=(0, 1)).sum()) + problem.offset


def gilmore_lawler(flow: Floats, distance: Floats, linear: Floats, allowed: Bools) -> float:
    """A lower bound on the cost of any assignment; infinite if there is none."""
    return root_bound(normalised(flow, distance, linear, allowed))
