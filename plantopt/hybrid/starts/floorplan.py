"""Repairing a floor plan: the rectangles keep their relative positions, and are sized afresh.

New departments get the best free places, which is a floor plan problem of its own with the others
fixed. Failing that, each is tried at a few points of the floor, beginning with those where it
overlaps the least. Linear programming then makes room for it.
"""

import itertools
import time
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from plantopt.hybrid.starts import gaps, subproblem
from plantopt.hybrid.starts.free_places import place_new
from plantopt.instances.fields import Bools, Floats
from plantopt.instances.floorplan import geometry
from plantopt.instances.floorplan.data import WIDTH
from plantopt.instances.floorplan.problem import FloorPlan, FloorPlanSolution
from plantopt.instances.notes import note
from plantopt.run.result import Result
from plantopt.subproblems.placement import best_rectangles

_TRIALS, _SECONDS = 24, 2.0
_STEPS = 12  # of the grid of points, along each side
_ASPECTS = (1.0, 0.5, 2.0, 0.25, 4.0)


def repairs(hall: FloorPlan, plan: Mapping[str, Any]) -> Iterator[FloorPlanSolution]:
    """Plans with the new departments in ever worse places."""
    given = gaps.numbers(plan.get("rectangles"), "rectangles", (*hall.shape, 4))
    gaps.require_some(~np.isnan(given))
    for period in range(1, len(given)):
        given[period] = np.where(np.isnan(given[period]), given[period - 1], given[period])
    is_new = _are_new(given)
    stay_put = (given[:, ~is_new] == given[0, ~is_new]).all()
    if is_new.any() and stay_put and (given[0, ~is_new, WIDTH:] > 0).all():
        found = place_new(hall, _completed(hall, given, is_new, 0)[0], is_new)
        if found.solution is not None:
            yield _filled_in(given, is_new, found)
    deadline = time.monotonic() + _SECONDS
    for trial in range(_TRIALS if is_new.any() else 1):
        rectangles = _completed(hall, given, is_new, trial)
        yield FloorPlanSolution(rectangles)
        if (left := deadline - time.monotonic()) <= 0:
            return
        if resized := best_rectangles(hall, rectangles, left):
            yield resized


def today(hall: FloorPlan) -> FloorPlanSolution | None:
    """The initial layout in every period, with any new departments on the best free places."""
    if hall.initial_layout is None:
        return None
    given = np.tile(hall.initial_layout, (len(hall.periods), 1, 1))
    if not (is_new := _are_new(given)).any():
        return FloorPlanSolution(given)
    rough = _completed(hall, given, is_new, 0)
    for keeps_rules in (True, False):
        found = place_new(hall, rough[0], is_new, keeps_rules=keeps_rules)
        if found.status != "infeasible":
            subproblem.report_placement(found, keeps_rules=keeps_rules)
            return _filled_in(given, is_new, found)
    note(
        "Today's layout cannot take the new departments without an overlap. The baseline has them "
        "where they overlap little, which may not be where they cost least."
    )
    return FloorPlanSolution(rough)


def _filled_in(given: Floats, is_new: Bools, found: Result) -> FloorPlanSolution:
    return FloorPlanSolution(np.where(is_new[:, np.newaxis], found.solution.rectangles, given))


def _are_new(given: Floats) -> Bools:
    return np.asarray(np.isnan(given).any(axis=(0, 2)))


def _completed(hall: FloorPlan, given: Floats, is_new: Bools, trial: int) -> Floats:
    """Each new department in one rectangle for all periods: its best but `trial`."""
    rectangles, is_placed = given.copy(), ~is_new
    fixed, weights = geometry.fixed_rectangles(hall), geometry.pair_weights(hall)
    for new in np.flatnonzero(is_new).tolist():
        options = fixed[[new]] if not np.isnan(fixed[new]).any() else _options(hall, new)
        others = rectangles[:, is_placed].reshape(-1, 4)
        overlap = _overlaps(options, np.concatenate([others, hall.obstacles]))
        offsets = geometry.centres(options)[:, np.newaxis] - geometry.centres(others)
        weight = (weights[:, new] + weights[:, :, new])[:, is_placed].ravel()
        order = np.lexsort((np.abs(offsets).sum(axis=2) @ weight, overlap))
        rectangles[:, new] = options[order[min(trial**2, len(order) - 1)]]
        is_placed[new] = True
    return rectangles


def _options(hall: FloorPlan, department: int) -> Floats:
    """Rectangles of a few shapes that suit a department, on a grid over the floor."""
    area = max(hall.area[:, department].max(), hall.min_side[department] ** 2)
    least = geometry.least_sides(hall, np.full(len(hall.departments), area))[department]
    widths = np.unique(np.sqrt(area * np.array(_ASPECTS)).clip(least[0], area / least[1]))
    shares = np.array(list(itertools.product(np.linspace(0, 1, _STEPS + 1), repeat=2)))
    sides = np.column_stack([widths, area / widths]).repeat(len(shares), axis=0)
    return np.hstack([np.tile(shares, (len(widths), 1)) * (hall.floor - sides), sides])


def _overlaps(first: Floats, second: Floats) -> Floats:
    """For each of `first`, the area that it shares with all of `second`."""
    corner, other = first[:, np.newaxis, :WIDTH], second[:, :WIDTH]
    end = np.minimum(corner + first[:, np.newaxis, WIDTH:], other + second[:, WIDTH:])
    return (end - np.maximum(corner, other)).clip(0).prod(axis=2).sum(axis=1).round(9)
