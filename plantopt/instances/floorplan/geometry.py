"""The shapes and relative positions of rectangles, as solvers need them."""

import numpy as np

from plantopt.instances.features import shortcut
from plantopt.instances.fields import Bools, Floats
from plantopt.instances.floorplan.data import TOLERANCE, WIDTH, FloorPlanData
from plantopt.instances.floorplan.keys import CLASSIC

AXES = (0, 1)  # x and y

# By so many of the evaluator's tolerances, a bound lets every rule be broken. The excess over 1 is
# for rounding error.
TOLERANCES = 1.1


def centres(rectangles: Floats) -> Floats:
    """The centres of rectangles, which lie along the last axis."""
    return rectangles[..., :WIDTH] + rectangles[..., WIDTH:] / 2


def around(centre: Floats, sides: Floats) -> Floats:
    """The rectangles with these centres and sides."""
    return np.concatenate([centre - sides / 2, sides], axis=-1)


def fixed_rectangles(hall: FloorPlanData) -> Floats:
    """N×4: each department's fixed rectangle, or NaN."""
    placed = np.full((len(hall.departments), 4), np.nan)
    for department, *rectangle in hall.fixed:
        placed[int(department)] = rectangle
    return placed


def unusable_floor(hall: FloorPlanData) -> Floats:
    """K×4: the obstacles, and the rectangles of the zones that are blocked."""
    return np.vstack([hall.obstacles, *(zone.rectangles for zone in hall.zones if zone.blocked)])


def free_area(hall: FloorPlanData, rectangles: Floats | None = None) -> float:
    """The area of the floor, or of its part within some rectangles, that departments may use."""
    offered = np.array([[0, 0, *hall.floor]]) if rectangles is None else rectangles
    both = np.vstack([offered, unusable_floor(hall)])
    lower = both[:, :WIDTH].clip(0, hall.floor)
    upper = (both[:, :WIDTH] + both[:, WIDTH:]).clip(0, hall.floor)
    xs, ys = (np.unique([*lower[:, axis], *upper[:, axis]]) for axis in AXES)
    is_free = np.zeros((len(xs) - 1, len(ys) - 1), dtype=bool)
    for at, ((left, bottom), (right, top)) in enumerate(zip(lower, upper, strict=True)):
        cells = slice(*xs.searchsorted([left, right])), slice(*ys.searchsorted([bottom, top]))
        is_free[cells] = at < len(offered)
    return float(np.diff(xs) @ is_free @ np.diff(ys))


def round_length(hall: FloorPlanData) -> float:
    """The power of ten whose multiples are round lengths: 1 for departments about 6 to 60 wide."""
    return float(10.0 ** np.floor(np.log10(np.sqrt(hall.area.mean()) / 6)))


def pair_weights(hall: FloorPlanData) -> Floats:
    """T×N×N, above the diagonal: the discounted cost of a unit of distance between two centres."""
    both_ways = np.triu(hall.flow + hall.flow.transpose(0, 2, 1), 1)
    return both_ways * hall.handling_cost * hall.discount[:, np.newaxis, np.newaxis]


def move_costs(hall: FloorPlanData) -> Floats:
    """T×N: the discounted cost of changing a rectangle; 0 where there is none before it."""
    costs = np.outer(hall.discount, hall.move_cost)
    is_new = True if hall.initial_layout is None else np.isnan(hall.initial_layout[:, 0])
    costs[0, is_new] = 0
    return costs


def least_sides(hall: FloorPlanData, area: Floats, tolerances: float = 0.0) -> Floats:
    """The least width and height, along a new last axis, of departments with these areas.

    Each rule may be broken by so many of the evaluator's `tolerances`.
    """
    share, length = tolerances * TOLERANCE, tolerances * hall.length_tolerance
    area = area * (1 - share)
    by_shape = np.maximum(np.sqrt(area / (hall.max_aspect * (1 + share))), hall.min_side - length)
    by_shape = np.fmax(by_shape, hall.size.min(axis=1) - length)
    by_floor = area[..., np.newaxis] / (hall.floor[::-1] + 2 * length)
    return np.maximum(by_shape[..., np.newaxis], by_floor)


def may_need_more_area(hall: FloorPlanData) -> Bools:
    """N: the departments for which a rule may call for a larger rectangle than their area does."""
    may_need = hall.has_size.copy()
    may_need[hall.adjacent.astype(int)] = True
    for zone in hall.zones:
        may_need[zone.touch] = True
    return may_need


def gaps(first: Floats, second: Floats) -> Floats:
    """2×N×K: the room along each axis from the end of `first[i]` to the start of `second[k]`."""
    ends = first[:, :WIDTH] + first[:, WIDTH:]
    return second[:, :WIDTH].T[:, np.newaxis] - ends.T[:, :, np.newaxis]


def relative_positions(first: Floats, second: Floats) -> tuple[Bools, Bools]:
    """Two 2×N×K masks: where `first[i]` lies before `second[k]` along an axis, and where after.

    Each pair has one position: that with the widest gap, or else the smallest overlap.
    """
    room = np.concatenate([gaps(first, second), gaps(second, first).transpose(0, 2, 1)])
    chosen = room.argmax(axis=0) == np.arange(4)[:, np.newaxis, np.newaxis]
    return chosen[:2], chosen[2:]


def precedence(placed: Floats) -> Bools:
    """2×N×N: where rectangle i lies before rectangle k along an axis; one position a pair."""
    before, after = relative_positions(placed, placed)
    return np.triu(before, 1) | np.triu(after, 1).transpose(0, 2, 1)


def unmoved(hall: FloorPlanData, rectangles: Floats, tolerances: float) -> Bools:
    """T×N: where a rectangle is that of the period before, to within so many tolerances."""
    today = hall.initial_layout
    if today is None:
        today = np.full_like(rectangles[0], np.nan)
    before = np.concatenate([today[np.newaxis], rectangles[:-1]])
    return np.abs(rectangles - before).max(axis=2) <= tolerances * hall.length_tolerance


def least_distances(hall: FloorPlanData, tolerances: float) -> Floats:
    """T×N×N: the least distance between two centres, if rules may break by so many tolerances."""
    length = tolerances * hall.length_tolerance
    half = least_sides(hall, hall.area, tolerances) / 2
    least = (half[:, :, np.newaxis] + half[:, np.newaxis]).min(axis=3)
    for first, second, distance in hall.apart:
        i, k = int(first), int(second)
        least[:, i, k] = least[:, k, i] = np.maximum(least[:, i, k], distance)
    return np.maximum(least - length, 0)


# --------------------------------------------------------------------------------------------------
# The mirror symmetry of an open floor.
#
# Source: the position p-q method of Sherali, Fraticelli and Meller (2003), "Enhanced model
# formulations for optimal facility layout".


@shortcut(CLASSIC - {"obstacles", "fixed", "initial_layout"})
def ordered_pair(hall: FloorPlanData) -> tuple[int, int] | None:
    """Departments p and q, such that some optimum has p neither right of q nor above it.

    A plan on an open floor can be mirrored along both axes, so that holds for any pair's centres in
    the first period. This is the pair with the most flow. None without flow, or with sides so short
    that the tolerance blurs their order.
    """
    weight = pair_weights(hall)[0]
    p, q = np.unravel_index(weight.argmax(), weight.shape)
    least = least_sides(hall, hall.area, TOLERANCES)[0, [p, q]]
    if not weight[p, q] or least.min() <= TOLERANCES * hall.length_tolerance:
        return None
    return int(p), int(q)
