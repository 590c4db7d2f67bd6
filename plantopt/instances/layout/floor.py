"""The four ways to give a floor: a distance matrix, a grid, aisles or coordinates."""

from typing import Any

import numpy as np

from plantopt.errors import InputError
from plantopt.instances import fields, limits, plane
from plantopt.instances.fields import Floats
from plantopt.instances.networks import Network
from plantopt.instances.reader import KeyReader


class Floor:
    """The locations and their distances. Beside another key, coordinates only serve drawings."""

    def __init__(self, reader: KeyReader) -> None:
        used = [key for key in ("distance", "grid", "aisles") if reader.has(key)]
        if len(used) > 1:
            raise InputError(f"give only one of {' and '.join(used)}")
        if not used and not reader.has("coordinates"):
            raise InputError("the floor is missing: give distance, grid, aisles or coordinates")
        if used and reader.has("metric"):
            raise InputError(f"metric applies to coordinates, but {used[0]} sets the distances")
        self.grid = _grid(reader.given["grid"])
        reader.keep("grid", self.grid)
        network = None
        self.distance: Floats = reader.read("distance")
        if self.grid:
            self.distance = grid_distances(*self.grid)
        elif reader.has("aisles"):
            names = reader.given["locations"]
            network = Network(reader.given["aisles"], "aisles", names)
            self.distance = network.distances(fields.names(names, "locations", network.places))
        reader.keep("aisles", network.given() if network else None)
        if used:
            reader.sizes["locations"] = len(self.distance)
        self.coordinates: Floats | None = reader.read("coordinates")
        metric = reader.read("metric")
        if self.coordinates is not None and not used:
            self.distance = plane.distances(self.coordinates, self.coordinates, metric)
            reader.keep("metric", metric)
        self.names: tuple[str, ...] = reader.read("locations")


def _grid(value: Any) -> tuple[int, int] | None:
    if value is None:
        return None
    sides = fields.whole_numbers(value, "grid", (2,))
    fields.require(sides > 0, sides, "grid", "at least 1")
    rows, columns = int(sides[0]), int(sides[1])
    limits.at_most(rows * columns, limits.ITEMS, "locations in grid")
    return rows, columns


def grid_distances(rows: int, columns: int) -> Floats:
    """Rectilinear distances between the squares of a grid, numbered row by row."""
    points = np.column_stack(np.divmod(np.arange(float(rows * columns)), columns))
    return plane.distances(points, points, "rectilinear")


def as_grid(distance: Floats) -> tuple[int, int] | None:
    """The rows and columns of the grid that has just these distances, if there is one."""
    size = len(distance)
    for rows in range(1, size + 1):
        columns = size // rows
        fits = rows * columns == size and distance[0, -1] == rows + columns - 2
        if not fits:
            continue
        row, column = np.divmod(np.arange(size), columns)
        expected = (np.abs(row - row[at]) + np.abs(column - column[at]) for at in range(size))
        if all(map(np.array_equal, distance, expected)):
            return rows, columns
    return None
