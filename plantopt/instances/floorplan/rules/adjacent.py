"""The key `adjacent`: two departments stand edge to edge over at least the length `contact`."""

from collections.abc import Iterator

from plantopt.instances.fields import Floats
from plantopt.instances.floorplan.conditions import (
    Condition,
    GeometricRule,
    box_of,
    names_of,
    touching,
)
from plantopt.instances.floorplan.data import FloorPlanData
from plantopt.instances.floorplan.evaluate import lack_of_contact
from plantopt.instances.rules import Breach
from plantopt.instances.wording import amount


def breaches(hall: FloorPlanData, placed: Floats) -> Iterator[Breach]:
    """The pairs that do not touch."""
    for i, k in hall.adjacent.astype(int):
        lack = float(lack_of_contact(hall, placed[i], placed[k]))
        if lack > hall.length_tolerance:
            yield Breach(
                lack,
                f"departments {hall.departments[i]} and {hall.departments[k]} do not touch "
                f"over a length of {amount(hall.contact)}",
            )


def conditions(hall: FloorPlanData) -> Iterator[Condition]:
    """One of the two touches a side of the other."""
    for i, k in hall.adjacent.astype(int).tolist():
        text = f"{names_of(hall)[i]} must touch {names_of(hall)[k]}"
        ways = touching(box_of(i), box_of(k), hall.contact)
        yield Condition((i, k), f"{text} over a length of {amount(hall.contact)}", ways)


RULE = GeometricRule("adjacent", breaches=breaches, conditions=conditions)
