"""The mirror symmetry of an open floor.

Source: the position p-q method of Sherali, Fraticelli and Meller (2003), "Enhanced model
formulations for optimal facility layout".
"""

import numpy as np

from plantopt.instances.features import shortcut
from plantopt.instances.floorplan.geometry import TOLERANCES, least_sides, pair_weights
from plantopt.instances.floorplan.keys import CLASSIC
from plantopt.instances.floorplan.problem import FloorPlan


@shortcut(CLASSIC - {"obstacles", "fixed", "initial_layout"})
def ordered_pair(hall: FloorPlan) -> tuple[int, int] | None:
    """Departments p and q, such that some optimum has p neither right of q nor above it.

    A plan on an open floor can be mirrored along both axes, so that holds for any pair's centres in
    the first period. This is the pair with the most flow. None without flow, or with sides so short
    that the tolerance blurs their order.
    """
    weight = pair_weights(hall)[0]
    p, q = np.unravel_index(weight.argmax(), weight.shape)
    least = least_sides(hall, hall.area, TOLERANCES)[0, [p, q]]
    if not weight[p, q] or least.min() <= TOLERANCES * hall.length_tolerance:
        return None
    return int(p), int(q)
