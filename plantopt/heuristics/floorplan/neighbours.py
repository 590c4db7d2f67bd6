"""Changes to a floor plan itself, whose rectangles need not fill a slicing structure."""

import numpy as np

from plantopt.instances.floorplan.data import WIDTH
from plantopt.instances.floorplan.problem import FloorPlan, FloorPlanSolution

_FINEST = 1e-3  # the shortest step, as a share of the longest
_SHIFT_ALL, _SHIFT, _RESHAPE = range(3)


def neighbour(
    hall: FloorPlan, plan: FloorPlanSolution, rng: np.random.Generator
) -> FloorPlanSolution:
    """Shift a rectangle or all of them, or reshape one, in one period or in all."""
    periods, departments = hall.shape
    when = slice(None) if rng.random() < 0.5 else [rng.integers(periods)]
    department, axis = rng.integers(departments), rng.integers(2)
    step = rng.choice([-1, 1]) * _FINEST ** rng.random()
    rectangles, kind = plan.rectangles.copy(), rng.integers(3)
    if kind == _SHIFT_ALL:
        rectangles[when, :, axis] += step * hall.floor[axis] / 2
    elif kind == _SHIFT:
        rectangles[when, department, axis] += step * hall.floor[axis] / 2
    else:  # the area stays
        rectangles[when, department, WIDTH + axis] *= 2**step
        rectangles[when, department, WIDTH + 1 - axis] /= 2**step
    corners, sides = rectangles[..., :WIDTH], rectangles[..., WIDTH:]
    corners[...] = np.maximum(np.minimum(corners, hall.floor - sides), 0)
    return FloorPlanSolution(rectangles)
