"""A lower bound on the handling cost of a floor plan, from areas and shapes alone.

The cost is half the sum of the departments' own costs, the sum over k of weight[i, k] *
distance[i, k]. Each of these has two lower bounds, and the larger counts.

Pairs: two rectangles lie side by side, so their centres are at least half their least sides apart.

Packing: distance[i, k] is at least the mean distance from i's centre to the points of k, less the
mean distance from k's own centre to them. The weighted sum of the first means is least when the
departments are poured around i in rings, in descending order of weight per area.

Moves, obstacles and fixed rectangles are left out. The evaluator's tolerances are allowed for.
"""

import math

import numpy as np

from plantopt.instances.features import supports
from plantopt.instances.fields import Floats
from plantopt.instances.floorplan import geometry
from plantopt.instances.floorplan.data import TOLERANCE
from plantopt.instances.floorplan.geometry import TOLERANCES
from plantopt.instances.floorplan.keys import HALL
from plantopt.instances.floorplan.problem import FloorPlan


@supports(HALL)
def distance_bound(hall: FloorPlan) -> float:
    """A lower bound on the cost of every plan, in O(T N² log N) time."""
    weights = geometry.pair_weights(hall)
    weights = weights + weights.transpose(0, 2, 1)
    by_pairs = (weights * geometry.least_distances(hall, TOLERANCES)).sum(axis=2)
    by_packing = [_packing(hall, *period) for period in zip(weights, hall.area, strict=True)]
    return float(np.maximum(by_pairs, by_packing).sum() / 2)


def _packing(hall: FloorPlan, weight: Floats, needed: Floats) -> Floats:
    """The packing bound on each department's own cost in one period."""
    # Every rectangle holds one with the same centre, this area, and sides of at least `least`.
    least = geometry.least_sides(hall, needed, TOLERANCES)
    area = np.maximum(needed * (1 - TOLERANCES * TOLERANCE), least.prod(axis=1))
    longest = area[:, np.newaxis] / least
    half_perimeter = (least + longest).max(axis=1)
    # The area within distance 1 of a point, and a limit on the mean distance of a rectangle's
    # points from its centre.
    if hall.metric == "euclidean":
        unit_ball, spread = math.pi, np.hypot(least, longest).max(axis=1) / math.sqrt(12)
    else:
        unit_ball, spread = 2.0, half_perimeter / 4

    # Without a margin of half the tolerance, these rectangles do not overlap.
    margin = TOLERANCES * hall.length_tolerance
    area = area - margin * half_perimeter
    if (area <= 0).any():
        return np.zeros(len(area))
    inscribed = unit_ball * (np.maximum(least.min(axis=1) - margin, 0) / 2) ** 2

    # Each ring lies between two balls, with the areas `inner` and `outer`. A ball of area A has the
    # radius sqrt(A / unit_ball), whose integral over A gives the ring's mean radius.
    order = np.argsort(-weight / area, axis=1)
    outer = inscribed[:, np.newaxis] + area[order].cumsum(axis=1)
    inner = np.maximum(outer - area[order], 0)
    mean_radius = 2 / 3 * (outer**1.5 - inner**1.5) / area[order] / math.sqrt(unit_ball)
    to_points = (np.take_along_axis(weight, order, axis=1) * mean_radius).sum(axis=1)
    return to_points - weight @ spread
