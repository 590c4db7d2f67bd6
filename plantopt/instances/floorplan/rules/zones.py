"""The key `zones`: departments lie inside a zone, stay out of it, or touch it."""

from collections.abc import Iterator

import numpy as np

from plantopt.instances.fields import Floats
from plantopt.instances.floorplan.conditions import (
    Condition,
    GeometricRule,
    box_at,
    box_of,
    clear_of,
    names_of,
    touching,
    within,
)
from plantopt.instances.floorplan.data import WIDTH, FloorPlanData
from plantopt.instances.floorplan.evaluate import lack_of_contact, room_between
from plantopt.instances.rules import Breach
from plantopt.instances.wording import amount


def breaches(hall: FloorPlanData, placed: Floats) -> Iterator[Breach]:
    """The departments that break a zone's rule, each with the distance that it is out by."""
    own = placed[:, np.newaxis]  # against each of a zone's rectangles
    for zone in hall.zones:
        beyond = _reach_beyond(own[zone.inside], zone.rectangles).min(axis=1)
        overlap = -room_between(own[zone.kept_out], zone.rectangles).max(axis=2).min(axis=1)
        lack = lack_of_contact(hall, own[zone.touch], zone.rectangles).min(axis=1)
        for departments, distances, verb, rest in (
            (zone.inside, beyond, "is not inside", ""),
            (zone.kept_out, overlap, "overlaps", ""),
            (zone.touch, lack, "does not touch", f" over a length of {amount(hall.contact)}"),
        ):
            for at in np.flatnonzero(distances > hall.length_tolerance):
                name = hall.departments[departments[at]]
                yield Breach(distances[at], f"department {name} {verb} the zone {zone.name}{rest}")


def _reach_beyond(inner: Floats, outer: Floats) -> Floats:
    """How far a rectangle reaches beyond another, on its worst side."""
    before = outer[..., :WIDTH] - inner[..., :WIDTH]
    after = inner[..., WIDTH:] - outer[..., WIDTH:] - before
    return np.asarray(np.maximum(before, after).max(axis=-1))


def conditions(hall: FloorPlanData) -> Iterator[Condition]:
    """Any one of a zone's rectangles will do to lie in or to touch. All must be avoided."""
    names, length = names_of(hall), amount(hall.contact)
    for zone in hall.zones:
        boxes = [box_at(rectangle) for rectangle in zone.rectangles]
        for i in zone.inside.tolist():
            ways = [within(box_of(i), box) for box in boxes]
            yield Condition((i,), f"{names[i]} must lie inside {zone.name}", ways)
        for i in zone.touch.tolist():
            ways = [way for box in boxes for way in touching(box_of(i), box, hall.contact)]
            text = f"{names[i]} must touch {zone.name} over a length of {length}"
            yield Condition((i,), text, ways)
        for i in zone.kept_out.tolist():
            text = f"{names[i]} must stay out of {zone.name}"
            yield from (Condition((i,), text, clear_of(box_of(i), box)) for box in boxes)


RULE = GeometricRule("zones", breaches=breaches, conditions=conditions)
