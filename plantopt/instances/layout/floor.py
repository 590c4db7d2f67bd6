"""The four ways to give a floor: a distance matrix, a grid, aisles or coordinates."""

from typing import Any

import numpy as np

from plantopt.errors import InputError
from plantopt.instances import fields, limits, plane
from plantopt.instances.fields import Floats
from plantopt.instances.networks import Network


class Floor:
    """The locations and their distances. Beside another key, coordinates only serve drawings."""

    def __init__(
        self, distance: Any, grid: Any, aisles: Any, coordinates: Any, metric: Any, names: Any
    ) -> None:
        ways = {"distance": distance, "grid": grid, "aisles": aisles}
        used = [key for key, value in ways.items() if value is not None]
        if len(used) > 1:
            raise InputError(f"give only one of {' and '.join(used)}")
        if not used and coordinates is None:
            raise InputError("the floor is missing: give distance, grid, aisles or coordinates")
        if used and metric is not None:
            raise InputError(f"metric applies to coordinates, but {used[0]} sets the distances")
        self.given: dict[str, Any] = {}
        self.grid: tuple[int, int] | None = None
        self.coordinates: Floats | None = None
        if distance is not None:
            side = len(distance) if fields.is_list(distance) and len(distance) else None
            self.distance = fields.numbers(distance, "distance", (side, side))
            self.given["distance"] = self.distance
        elif grid is not None:
            self.distance = self._from_grid(grid)
        elif aisles is not None:
            network = Network(aisles, "aisles", names)
            self.distance = network.distances(fields.names(names, "locations", network.places))
            self.given["aisles"] = network.given()
        if coordinates is not None:
            size = len(self.distance) if used else None
            points = fields.numbers(coordinates, "coordinates", (size, 2), signed=True)
            self.coordinates = self.given["coordinates"] = points
            if not used:
                self.given["metric"] = fields.choice(metric, "metric", plane.METRICS)
                self.distance = plane.distances(points, points, self.given["metric"])
        self.names = fields.names(names, "locations", len(self.distance))
        self.given = {"locations": None if names is None else self.names, **self.given}

    def _from_grid(self, grid: Any) -> Floats:
        sides = fields.whole_numbers(grid, "grid", (2,))
        fields.require(sides > 0, sides, "grid", "at least 1")
        rows, columns = self.grid = self.given["grid"] = (int(sides[0]), int(sides[1]))
        limits.at_most(rows * columns, limits.ITEMS, "locations in grid")
        return grid_distances(rows, columns)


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
