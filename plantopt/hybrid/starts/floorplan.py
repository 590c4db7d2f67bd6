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

from plantopt.deferred import loading
from plantopt.hybrid.starts import gaps, subproblem
from plantopt.hybrid.steps import solve_model
from plantopt.instances import limits
from plantopt.instances.fields import Bools, Floats
from plantopt.instances.floorplan import geometry
from plantopt.instances.floorplan.data import WIDTH
from plantopt.instances.floorplan.problem import FloorPlan, FloorPlanSolution
from plantopt.instances.notes import collected, note
from plantopt.run.context import Run
from plantopt.run.result import Result
from plantopt.subproblems.placement import best_rectangles

_TRIALS, _SECONDS = 24, 2.0  # the most, for trying new departments at points of the floor
_STEPS = 12  # of the grid of points, along each side
_ASPECTS = (1.0, 0.5, 2.0, 0.25, 4.0)  # width over height, of the shapes that are tried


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
        overlap = _overlaps(options, np.concatenate([others, geometry.unusable_floor(hall)]))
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
    if hall.has_size[department]:
        widths, area = hall.size[department], hall.size[department].prod()
    shares = np.array(list(itertools.product(np.linspace(0, 1, _STEPS + 1), repeat=2)))
    sides = np.column_stack([widths, area / widths]).repeat(len(shares), axis=0)
    return np.hstack([np.tile(shares, (len(widths), 1)) * (hall.floor - sides), sides])


def _overlaps(first: Floats, second: Floats) -> Floats:
    """For each of `first`, the area that it shares with all of `second`."""
    corner, other = first[:, np.newaxis, :WIDTH], second[:, :WIDTH]
    end = np.minimum(corner + first[:, np.newaxis, WIDTH:], other + second[:, WIDTH:])
    shared_sides = (end - np.maximum(corner, other)).clip(0)
    return shared_sides.prod(axis=2).sum(axis=1).round(9)  # rounding errors must break no ties


# --------------------------------------------------------------------------------------------------
# The best rectangles for new departments on the floor that the others leave free.
#
# This is a floor plan of one period in which the others are fixed. Today's rectangles may overlap
# each other or an obstacle, or leave the floor, which fixed ones may not. Such a rectangle becomes
# an obstacle with a small hole at its centre, and its department is fixed in the hole. That changes
# neither the free floor nor any distance.

_HOLE = 0.01  # its sides, as a share of the rectangle's
_MOST_PROVABLE = 4  # new departments; with more, the search makes better use of the time


def place_new(hall: FloorPlan, rough: Floats, is_new: Bools, *, keeps_rules: bool = True) -> Result:
    """Solve for one rectangle for each new department, to keep in all periods.

    Args:
        hall: The instance.
        rough: N×4: the others' rectangles, whatever rules they break, and a start for the new.
        is_new: N.
        keeps_rules: Whether the rules on where they stand hold for the new departments.
    """
    start, obstacles = _without_overlaps(hall, rough, is_new)
    required = geometry.fixed_rectangles(hall) if keeps_rules else np.nan
    fixed = np.where(is_new[:, np.newaxis], required, start)
    pinned = np.flatnonzero(~np.isnan(fixed[:, 0]))
    with collected():  # notes on this instance would not be about the user's data
        rest = FloorPlan(
            floor=hall.floor,
            area=np.where(is_new, hall.area.max(axis=0), start[:, WIDTH:].prod(axis=1)),
            flow=subproblem.flows_of_new(hall.flow, hall.discount, is_new),
            max_aspect=np.where(is_new, hall.max_aspect, np.inf),
            min_side=np.where(is_new, hall.min_side, 0),
            metric=hall.metric,
            size=np.where(is_new[:, np.newaxis], hall.size, np.nan),
            obstacles=obstacles,
            fixed=np.column_stack([pinned, fixed[pinned]]),
            **(_rules_of_new(hall, is_new) if keeps_rules else {}),
        )
    first = FloorPlanSolution(start[np.newaxis])
    return subproblem.solve(rest, _place, subproblem.PLACING_SECONDS, first)


def _rules_of_new(hall: FloorPlan, is_new: Bools) -> dict[str, Any]:
    """The keys on pairs and zones, as far as they concern a new department."""
    zones = [
        {
            "rectangles": zone.rectangles,
            "inside": zone.inside[is_new[zone.inside]],
            "outside": zone.kept_out[is_new[zone.kept_out]],
            "touch": zone.touch[is_new[zone.touch]],
        }
        for zone in hall.zones
    ]
    pairs = {"apart": hall.apart, "adjacent": hall.adjacent, "clearance": hall.clearance}
    of_new = {key: subproblem.pairs_of_new(rows, is_new) for key, rows in pairs.items()}
    return {**of_new, "zones": zones, "contact": hall.contact}


def _place(run: Run[FloorPlan]) -> None:
    """A short search, then branch-and-bound on a small hall and the MILP on a large one."""
    with loading():
        from plantopt.exact.floorplan.branch_and_bound import fits
        from plantopt.heuristics.floorplan.search import search
        from plantopt.hybrid.floorplan import prove, quick_bound

    hall = run.instance
    quick_bound(run)
    if len(hall.departments) - len(hall.fixed) > _MOST_PROVABLE:
        search(run)
        return
    subproblem.search_first(run, search)
    if run.should_stop():
        return
    if fits(hall):
        prove(run)
    else:
        with loading():
            from plantopt.models import floorplan as model

        solve_model(run, model)


def _without_overlaps(hall: FloorPlan, rough: Floats, is_new: Bools) -> tuple[Floats, Floats]:
    """The rectangles, with a hole for each old one that cannot be fixed, and all the obstacles."""
    old = np.flatnonzero(~is_new)
    overlapping = _overlap(hall, rough[old], np.concatenate([rough[old], hall.obstacles]))
    np.fill_diagonal(overlapping, False)
    corner, sides = rough[old, :WIDTH], rough[old, WIDTH:]
    beyond = np.maximum(-corner, corner + sides - hall.floor).max(axis=1)
    misplaced = old[overlapping.any(axis=1) | (beyond > hall.length_tolerance)]

    holes = geometry.around(geometry.centres(rough[misplaced]), _HOLE * rough[misplaced, WIDTH:])
    obstacles = [*hall.obstacles, *rough[misplaced]]
    for hole in holes:
        obstacles = [part for each in obstacles for part in _less(each, hole)]
    if len(obstacles) > limits.PERIODS:  # which also limits an instance's obstacles
        return rough, hall.obstacles
    rectangles = rough.copy()
    rectangles[misplaced] = holes
    return rectangles, np.reshape(obstacles, (-1, 4))


def _overlap(hall: FloorPlan, first: Floats, second: Floats) -> Bools:
    """N×K: the pairs of rectangles with no gap between them along either axis."""
    room = np.maximum(geometry.gaps(first, second), geometry.gaps(second, first).transpose(0, 2, 1))
    return np.asarray(room.max(axis=0) < -hall.length_tolerance)


def _less(rectangle: Floats, hole: Floats) -> list[Floats]:
    """The parts of a rectangle to the left and right of a hole, and below and above it."""
    (left, bottom), (right, top) = rectangle[:WIDTH], rectangle[:WIDTH] + rectangle[WIDTH:]
    cut_left, cut_bottom = np.maximum(hole[:WIDTH], (left, bottom))
    cut_right, cut_top = np.minimum(hole[:WIDTH] + hole[WIDTH:], (right, top))
    if cut_left >= cut_right or cut_bottom >= cut_top:
        return [rectangle]
    parts = np.array(
        [
            (left, bottom, cut_left - left, top - bottom),
            (cut_right, bottom, right - cut_right, top - bottom),
            (cut_left, bottom, cut_right - cut_left, cut_bottom - bottom),
            (cut_left, cut_top, cut_right - cut_left, top - cut_top),
        ]
    )
    return list(parts[(parts[:, WIDTH:] > 0).all(axis=1)])
