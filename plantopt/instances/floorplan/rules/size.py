"""The key `size`: a department is exactly so wide and high, turned or not."""

from collections.abc import Iterator

import numpy as np

from plantopt.instances.fields import Floats
from plantopt.instances.floorplan.conditions import (
    Condition,
    GeometricRule,
    box_of,
    names_of,
    with_sides,
)
from plantopt.instances.floorplan.data import WIDTH, FloorPlanData
from plantopt.instances.rules import Breach
from plantopt.instances.wording import amount


def breaches(hall: FloorPlanData, placed: Floats) -> Iterator[Breach]:
    """The departments with other sides, each with the larger difference."""
    differences = np.abs(np.sort(placed[:, WIDTH:]) - np.sort(hall.size)).max(axis=1)
    for i in np.flatnonzero(differences > hall.length_tolerance):
        width, height = placed[i, WIDTH:]
        yield Breach(
            differences[i],
            f"department {hall.departments[i]} is {width:.7g} × {height:.7g} "
            f"but must be {' × '.join(map(amount, hall.size[i]))}, turned or not",
        )


def conditions(hall: FloorPlanData) -> Iterator[Condition]:
    """The sides are those given, or the other way round."""
    for i in np.flatnonzero(hall.has_size).tolist():
        sides = hall.size[i]
        ways = [with_sides(box_of(i), each) for each in np.unique([sides, sides[::-1]], axis=0)]
        text = f"{names_of(hall)[i]} must be {' × '.join(map(amount, sides))}"
        yield Condition((i,), text, ways)


RULE = GeometricRule("size", breaches=breaches, conditions=conditions)
