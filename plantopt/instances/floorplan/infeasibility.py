"""Quick proofs that no floor plan exists. Each allows for the evaluator's tolerances."""

from collections.abc import Iterator

import numpy as np

from plantopt.instances.floorplan import evaluate
from plantopt.instances.floorplan.contradictions import contradictions
from plantopt.instances.floorplan.data import TOLERANCE, WIDTH, FloorPlanData
from plantopt.instances.floorplan.geometry import fixed_rectangles, free_area, unusable_floor
from plantopt.instances.floorplan.keys import RULE_KEYS
from plantopt.instances.wording import amount, listed

# A broken rule is a proof only if this many tolerances cannot mend it.
_SLACK = 10


def reasons(hall: FloorPlanData) -> Iterator[str]:
    """Why no plan exists, as far as simple arguments tell."""
    yield from _fixed_conflicts(hall)
    yield from _misfits(hall)
    if hall.features & RULE_KEYS:
        yield from contradictions(hall, _SLACK)
    yield from _excess_area(hall)
    yield from _unreachable_distances(hall)


def _fixed_conflicts(hall: FloorPlanData) -> Iterator[str]:
    """The rules that the fixed rectangles break by themselves."""
    placed, tolerance = fixed_rectangles(hall), hall.length_tolerance
    for violation in evaluate.position_violations(hall, placed, _SLACK * tolerance):
        yield f"with the fixed rectangles, {violation}"
    for department, *_, width, height in hall.fixed:
        i, (shorter, longer) = int(department), sorted([width, height])
        area, wider, margin = hall.area[:, i].max(), shorter + tolerance, 1 + _SLACK * TOLERANCE
        fixed = f"department {hall.departments[i]} is fixed to {amount(width)} × {amount(height)}"
        if area > wider * (longer + tolerance) * margin:
            yield f"{fixed} = {amount(width * height)}, but needs an area of {amount(area)}"
        if longer - tolerance > hall.max_aspect[i] * wider * margin:
            yield f"{fixed}, but its max_aspect is {amount(hall.max_aspect[i])}"
        if hall.min_side[i] > wider + tolerance:
            yield f"{fixed}, but its min_side is {amount(hall.min_side[i])}"


def _misfits(hall: FloorPlanData) -> Iterator[str]:
    """The departments that would not fit even on an empty floor."""
    shorter, longer = np.sort(hall.floor)
    slack, floor = _SLACK * hall.length_tolerance, " × ".join(map(amount, hall.floor))
    limits = zip(hall.area.max(axis=0), hall.max_aspect, hall.min_side, strict=True)
    for name, (area, aspect, side) in zip(hall.departments, limits, strict=True):
        length = min(longer, aspect * shorter)
        largest = (shorter + slack) * min(longer + slack, aspect * (shorter + slack))
        if side > shorter + slack:
            yield f"department {name} needs sides of at least {amount(side)} on a floor of {floor}"
        elif length < longer and area > largest * (1 + _SLACK * TOLERANCE):
            yield (
                f"department {name} needs an area of {amount(area)}, but with max_aspect "
                f"{amount(aspect)} its largest rectangle on a floor of {floor} is "
                f"{amount(length)} × {amount(shorter)} = {amount(length * shorter)}"
            )


def _excess_area(hall: FloorPlanData) -> Iterator[str]:
    """The periods whose departments together need more than the free floor, or than their zone."""
    # Each rectangle may overlap its neighbours by the tolerance along all of its sides.
    slack = _SLACK * len(hall.departments) * hall.length_tolerance * hall.floor.sum()
    given_area = np.fmax(fixed_rectangles(hall)[:, WIDTH:].prod(axis=1), hall.size.prod(axis=1))
    needs = np.fmax(np.maximum(hall.area, hall.min_side**2), given_area)
    beside = " beside its obstacles" if len(hall.obstacles) else ""
    if len(unusable_floor(hall)) > len(hall.obstacles):
        beside = " that is not blocked"
    places = [("the departments", needs, "the floor", free_area(hall))]
    for zone in hall.zones:
        if len(zone.inside) > 1:
            names = listed(hall.departments[i] for i in zone.inside)
            places.append(
                (names, needs[:, zone.inside], zone.name, free_area(hall, zone.rectangles))
            )
    for who, areas, place, free in places:
        for period, needed in zip(hall.periods, areas.sum(axis=1), strict=True):
            if needed > free + slack:
                when = f"in period {period} " if len(hall.periods) > 1 else ""
                yield (
                    f"{when}{who} need an area of {amount(needed)}, but {place} has only "
                    f"{amount(free)}{beside}, which is {amount(needed - free)} too little"
                )


def _unreachable_distances(hall: FloorPlanData) -> Iterator[str]:
    """The pairs that must be farther apart than the floor's corners are."""
    diagonal = np.linalg.norm(hall.floor, ord=2 if hall.metric == "euclidean" else 1)
    for first, second, least in hall.apart:
        if least > diagonal + _SLACK * hall.length_tolerance:
            yield (
                f"departments {hall.departments[int(first)]} and {hall.departments[int(second)]} "
                f"must be {amount(least)} apart, but the floor's corners are only "
                f"{amount(float(diagonal))} apart"
            )
