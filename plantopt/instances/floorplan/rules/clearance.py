"""The key `clearance`: two departments have some room between their edges, along one axis."""

from collections.abc import Iterator

from plantopt.instances.fields import Floats
from plantopt.instances.floorplan.conditions import (
    Condition,
    GeometricRule,
    box_of,
    clear_of,
    names_of,
)
from plantopt.instances.floorplan.data import FloorPlanData
from plantopt.instances.floorplan.evaluate import room_between
from plantopt.instances.rules import Breach
from plantopt.instances.wording import amount


def breaches(hall: FloorPlanData, placed: Floats) -> Iterator[Breach]:
    """The pairs that are too close, each with the room that is lacking."""
    for first, second, least in hall.clearance:
        i, k = int(first), int(second)
        room = room_between(placed[i], placed[k]).max()
        if room < least - hall.length_tolerance:
            yield Breach(
                least - room,
                f"departments {hall.departments[i]} and {hall.departments[k]} have a clearance "
                f"of {max(room, 0):.7g} but need {amount(least)}",
            )


def conditions(hall: FloorPlanData) -> Iterator[Condition]:
    """One of the two lies that far to the left of the other, or below it."""
    for first, second, least in hall.clearance:
        i, k = int(first), int(second)
        text = f"{names_of(hall)[i]} must be {amount(least)} clear of {names_of(hall)[k]}"
        yield Condition((i, k), text, clear_of(box_of(i), box_of(k), least))


RULE = GeometricRule("clearance", breaches=breaches, conditions=conditions)
