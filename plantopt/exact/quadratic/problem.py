"""A quadratic assignment in the form that its bounds need, and the Gilmore-Lawler bound."""

import math
from typing import NamedTuple

import numpy as np

from plantopt.exact.quadratic.linear import linear_assignment
from plantopt.instances.fields import Bools, Floats


class Problem(NamedTuple):
    """Costs of 0 or more, which fall short of the true ones by `offset`.

    The matrices have no diagonal, and both are symmetric if one was. `linear` is infinite where a
    pair is not allowed.
    """

    flow: Floats
    distance: Floats
    linear: Floats
    offset: float


def normalised(flow: Floats, distance: Floats, linear: Floats, allowed: Bools) -> Problem:
    """The same problem in the standard form. Flows and distances must be 0 or more."""
    flow, distance = (np.array(each, dtype=float, order="C") for each in (flow, distance))
    if flow.min() < 0 or distance.min() < 0:
        raise ValueError("flows and distances must be 0 or more")
    linear = np.where(allowed, linear + np.outer(flow.diagonal(), distance.diagonal()), np.inf)
    lowest = np.minimum(linear.min(axis=1, keepdims=True), 0)
    np.fill_diagonal(flow, 0)
    np.fill_diagonal(distance, 0)
    if np.array_equal(distance, distance.T):
        flow = (flow + flow.T) / 2
    elif np.array_equal(flow, flow.T):
        distance = (distance + distance.T) / 2
    return Problem(flow, distance, linear - lowest, float(lowest.sum()))


def ranked(problem: Problem) -> tuple[Floats, Floats]:
    """By rank and item, its flows from the largest; by rank and place, its shortest distances."""
    others = len(problem.flow) - 1
    # Each row's least entry is the 0 on its diagonal.
    flows = np.sort(problem.flow)[:, :0:-1]
    return flows.T, np.sort(problem.distance)[:, 1 : others + 1].T


def least_costs(problem: Problem) -> Floats:
    """By item and place: its own cost there, plus the least that its flows can cost from there."""
    flows, distances = ranked(problem)
    return problem.linear + np.einsum("ri,rj->ij", flows, distances)


def gilmore_lawler(flow: Floats, distance: Floats, linear: Floats, allowed: Bools) -> float:
    """A lower bound on the cost of any assignment; infinite if there is none."""
    problem = normalised(flow, distance, linear, allowed)
    best = linear_assignment(least_costs(problem))
    return math.inf if best is None else best.cost + problem.offset
