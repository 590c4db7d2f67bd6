"""The outer approximation of what is not linear in a floor plan. Every cut keeps every plan.

Area: width * height >= area is convex. Its tangent at width w is

    width / w + height * w / area >= 2

Euclidean distance: it is at least the offset's projection on any direction.

Apart: the offset of the two centres lies outside a ball, which is not convex. The plane is cut into
equal sectors; the binary `sector[t, r, count, n]` is 1 where the offset of row r lies in the nth of
`count`, and then beyond that sector's chord. Four sectors are exact for rectilinear distances. For
Euclidean ones, a sector is split where a solution lies between its chord and its arc.

Source: Duran and Grossmann (1986), "An outer-approximation algorithm for a class of mixed-integer
nonlinear programs".
"""

import math
from itertools import product

import numpy as np
import pyomo.core as pyo

from plantopt.instances.fields import Floats
from plantopt.instances.floorplan import geometry
from plantopt.instances.floorplan.data import TOLERANCE
from plantopt.instances.floorplan.geometry import AXES, TOLERANCES
from plantopt.instances.floorplan.problem import FloorPlan
from plantopt.linear import assign, total, weighted_sum
from plantopt.models.floorplan.rules import slack, spans

_TANGENT_STEP = 0.07  # between the logarithms of the first tangents' widths: 0.1% of an area
_MOST_TANGENTS = 40
_DIRECTIONS = 13  # at first, in a right angle: 0.2% of a distance
_PARTS = 4  # into which the plane, or a sector, is split
_MOST_SECTORS = _PARTS**7  # whose chords are within a fiftieth of the tolerance of their arcs
_PRECISION = 0.4  # in tolerances: a smaller violation gets no cut
_ROW_SCALE = 100  # keeps a solver's absolute tolerance well below that


def add_first_cuts(model: pyo.ConcreteModel, hall: FloorPlan) -> None:
    """Add evenly spaced tangents, directions and sectors."""
    model.area, model.projections, model.apart = (pyo.ConstraintList() for _ in range(3))
    model.cut_points = set()
    least = geometry.least_sides(hall, hall.area, TOLERANCES)
    for t, i in np.ndindex(hall.shape):
        narrowest, widest = least[t, i, 0], hall.area[t, i] / least[t, i, 1]
        count = min(math.ceil(math.log(widest / narrowest) / _TANGENT_STEP) + 1, _MOST_TANGENTS)
        for width in np.geomspace(narrowest, widest, max(count, 0)).tolist():
            _add_tangent(model, hall, t, i, width)
    for pair, angle in product(model.distance, np.linspace(0, math.pi / 2, _DIRECTIONS).tolist()):
        _add_direction(model, pair, angle)
    model.sectors = pyo.Set(dimen=4)
    model.sector = pyo.Var(model.sectors, domain=pyo.Binary)
    for t, row in np.ndindex(len(hall.periods), len(hall.apart)):
        _split(model, hall, t, row, count=1, number=0)


def refine(model: pyo.ConcreteModel, hall: FloorPlan) -> bool:
    """Cut off the variables' values where they break a rule; say whether anything was added."""
    known = len(model.cut_points) + len(model.sectors)
    centre, sides = centres_and_sides(model, hall)
    allowed = model.tolerances.value + _PRECISION
    for t, i in np.argwhere(sides.prod(axis=2) < hall.area * (1 - allowed * TOLERANCE)).tolist():
        width, height = np.maximum(sides[t, i], hall.length_tolerance)
        _add_tangent(model, hall, t, i, math.sqrt(hall.area[t, i] * width / height))
    for (t, i, k), distance in model.distance.items():
        across, up = np.abs(centre[t, i] - centre[t, k])
        if distance.value < math.hypot(across, up) * (1 - TOLERANCE):
            _add_direction(model, (t, i, k), math.atan2(up, across))
    if hall.metric == "euclidean":
        offsets = _apart_offsets(hall, centre)
        least = hall.apart[:, 2] - allowed * hall.length_tolerance
        for t, row in np.argwhere(np.linalg.norm(offsets, axis=2) < least).tolist():
            _split_at(model, hall, t, row, offsets[t, row])
    return len(model.cut_points) + len(model.sectors) > known


def centres_and_sides(model: pyo.ConcreteModel, hall: FloorPlan) -> tuple[Floats, Floats]:
    """The values of `centre` and `side`, each T×N×2."""
    centre, sides = (
        np.reshape([entry.value or 0.0 for entry in variable.values()], (*hall.shape, 2))
        for variable in (model.centre, model.side)
    )
    return centre, np.maximum(sides, 0)


def load_sectors(model: pyo.ConcreteModel, hall: FloorPlan, centre: Floats) -> None:
    """Give `sector` its values for T×N×2 centres."""
    offsets = _apart_offsets(hall, centre)
    assign(model.sector, lambda t, row, count, number: _sector(offsets[t, row], count) == number)


def _is_new(model: pyo.ConcreteModel, owner: tuple[int, ...], point: float) -> bool:
    """Record where a cut touches. A solver's tolerance can make it ask for one cut twice."""
    key = owner, round(point, 4)
    is_new = key not in model.cut_points
    model.cut_points.add(key)
    return is_new


def _add_tangent(model: pyo.ConcreteModel, hall: FloorPlan, t: int, i: int, width: float) -> None:
    if _is_new(model, (t, i), math.log(width)):
        slopes = _ROW_SCALE / width, _ROW_SCALE * width / hall.area[t, i]
        tangent = weighted_sum((slopes[a], model.side[t, i, a]) for a in AXES)
        model.area.add(tangent >= _ROW_SCALE * (2 - model.tolerances * TOLERANCE))


def _add_direction(model: pyo.ConcreteModel, pair: tuple[int, ...], angle: float) -> None:
    if _is_new(model, pair, angle):
        direction = _unit_vector(angle)
        terms = [(-direction[a], model.offset[*pair, a]) for a in AXES]
        model.projections.add(weighted_sum([(1, model.distance[pair]), *terms]) >= 0)


def _split_at(model: pyo.ConcreteModel, hall: FloorPlan, t: int, row: int, offset: Floats) -> None:
    """Split the narrowest sector that holds an offset."""
    count = _PARTS
    while (t, row, count * _PARTS, _sector(offset, count * _PARTS)) in model.sectors:
        count *= _PARTS
    if count < _MOST_SECTORS:
        _split(model, hall, t, row, count, _sector(offset, count))


def _split(
    model: pyo.ConcreteModel, hall: FloorPlan, t: int, row: int, count: int, number: int
) -> None:
    """Split one of `count` sectors; with a count of 1, the plane."""
    first, second, least = int(hall.apart[row, 0]), int(hall.apart[row, 1]), hall.apart[row, 2]
    half_angle = math.pi / (count * _PARTS)
    parts = []
    for part in range(number * _PARTS, (number + 1) * _PARTS):
        model.sectors.add((t, row, count * _PARTS, part))
        parts.append(model.sector[t, row, count * _PARTS, part])
        normal = _unit_vector((2 * part + 1) * half_angle) / math.cos(half_angle)
        along = weighted_sum(
            (sign * normal[a], model.centre[t, end, a])
            for sign, end in ((1, second), (-1, first))
            for a in AXES
        )
        unless = float(least + np.abs(normal) @ spans(hall)) * (1 - parts[-1])
        model.apart.add(along >= float(least) - slack(model, hall) - unless)
    model.apart.add(total(parts) == (1 if count == 1 else model.sector[t, row, count, number]))


def _apart_offsets(hall: FloorPlan, centre: Floats) -> Floats:
    """T×R×2: from the first centre to the second, for each row of `apart`."""
    first, second = hall.apart[:, :2].astype(int).T
    return centre[:, second] - centre[:, first]


def _sector(offset: Floats, count: int) -> int:
    """Which of `count` equal sectors, anticlockwise from the x axis, holds an offset."""
    return math.floor(math.atan2(offset[1], offset[0]) / math.tau * count) % count


def _unit_vector(angle: float) -> Floats:
    return np.array([math.cos(angle), math.sin(angle)]).round(14)
