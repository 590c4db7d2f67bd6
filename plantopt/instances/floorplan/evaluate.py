"""The evaluator of floor plans: the definition of cost and feasibility, shared with no solver.

The keys that are rules have their part of it in `rules`.
"""

from collections.abc import Iterator

import numpy as np

from plantopt.instances.base import Evaluation
from plantopt.instances.fields import Bools, Floats
from plantopt.instances.floorplan.data import TOLERANCE, WIDTH, FloorPlanData, FloorPlanSolution
from plantopt.instances.wording import amount


def evaluate(hall: FloorPlanData, rectangles: Floats) -> Evaluation:
    """The violations, and the discounted costs of handling and moves, of T×N×4 rectangles."""
    violations = []
    for period, placed in enumerate(rectangles):
        prefix = f"period {hall.periods[period]}: " if len(rectangles) > 1 else ""
        broken = (
            *_shape_violations(hall, period, placed),
            *position_violations(hall, placed, hall.length_tolerance),
            *_fixed_violations(hall, placed),
        )
        violations += [prefix + each for each in broken]
    breakdown = {
        "handling": float(hall.discount @ handling_costs(hall, rectangles)),
        "moves": float(hall.discount @ (moved(hall, rectangles) @ hall.move_cost)),
    }
    return Evaluation(tuple(violations), breakdown)


def distances(hall: FloorPlanData, placed: Floats) -> Floats:
    """N×N: the distances between the centres of one period's rectangles."""
    centres = placed[:, :WIDTH] + placed[:, WIDTH:] / 2
    offsets = centres[:, np.newaxis] - centres
    return np.linalg.norm(offsets, ord=2 if hall.metric == "euclidean" else 1, axis=2)


def room_between(first: Floats, second: Floats) -> Floats:
    """Along each axis, the room between the edges of rectangles; negative where they overlap."""
    ends = first[..., :WIDTH] + first[..., WIDTH:], second[..., :WIDTH] + second[..., WIDTH:]
    return np.maximum(second[..., :WIDTH] - ends[0], first[..., :WIDTH] - ends[1])


def lack_of_contact(hall: FloorPlanData, first: Floats, second: Floats) -> Floats:
    """How far rectangles are from standing edge to edge over the length `contact`."""
    starts = first[..., :WIDTH], second[..., :WIDTH]
    ends = starts[0] + first[..., WIDTH:], starts[1] + second[..., WIDTH:]
    between_edges = np.minimum(np.abs(starts[1] - ends[0]), np.abs(starts[0] - ends[1]))
    shared = np.minimum(*ends) - np.maximum(*starts)
    return np.asarray(np.maximum(between_edges, hall.contact - shared[..., ::-1]).min(axis=-1))


def handling_costs(hall: FloorPlanData, rectangles: Floats) -> Floats:
    """Each period's handling cost, undiscounted."""
    pairs = zip(hall.flow, rectangles, strict=True)
    travelled = [(flow * distances(hall, placed)).sum() for flow, placed in pairs]
    return hall.handling_cost * np.array(travelled)


def moved(hall: FloorPlanData, rectangles: Floats) -> Bools:
    """T×N: where a rectangle differs from the one before. A first rectangle is no move."""
    today = rectangles[0] if hall.initial_layout is None else hall.initial_layout
    before = np.concatenate([today[np.newaxis], rectangles[:-1]])
    return np.abs(rectangles - before).max(axis=2) > hall.length_tolerance


def spending(hall: FloorPlanData, plan: FloorPlanSolution) -> Floats:
    """What the moves into each period cost, undiscounted."""
    return moved(hall, plan.rectangles) @ hall.move_cost


def _shape_violations(hall: FloorPlanData, period: int, placed: Floats) -> Iterator[str]:
    """The rectangles that are too small or too narrow."""
    sides = placed[:, WIDTH:]
    shorter, longer, area = sides.min(axis=1), sides.max(axis=1), sides.prod(axis=1)
    for i in np.flatnonzero(area < hall.area[period] * (1 - TOLERANCE)):
        yield (
            f"department {hall.departments[i]} has an area of {area[i]:.7g} "
            f"but needs {hall.area[period, i]:.7g}"
        )
    with np.errstate(divide="ignore", invalid="ignore"):
        aspect = longer / shorter
    for i in np.flatnonzero(aspect > hall.max_aspect * (1 + TOLERANCE)):
        yield (
            f"department {hall.departments[i]} is {aspect[i]:.7g} times as long as wide, "
            f"but may be at most {amount(hall.max_aspect[i])} times"
        )
    for i in np.flatnonzero(shorter < hall.min_side - hall.length_tolerance):
        yield (
            f"department {hall.departments[i]} has a side of {shorter[i]:.7g}, "
            f"but needs at least {amount(hall.min_side[i])}"
        )


def position_violations(hall: FloorPlanData, placed: Floats, tolerance: float) -> Iterator[str]:
    """The rectangles that leave the floor, overlap or are too close. Rows of NaN break no rule."""
    names = hall.departments
    lower, upper = placed[:, :WIDTH], placed[:, :WIDTH] + placed[:, WIDTH:]
    beyond = np.maximum(-lower, upper - hall.floor).max(axis=1)
    for i in np.flatnonzero(beyond > tolerance).tolist():
        yield f"department {names[i]} reaches {amount(beyond[i])} beyond the floor"
    for i, k, extent in _overlaps(placed, placed, tolerance):
        if i < k:
            yield f"departments {names[i]} and {names[k]} overlap by {extent}"
    for i, k, extent in _overlaps(placed, hall.obstacles, tolerance):
        yield f"department {names[i]} overlaps obstacle {k + 1} by {extent}"
    for first, second, least in hall.apart:
        pair = [int(first), int(second)]
        if (distance := distances(hall, placed[pair])[0, 1]) < least - tolerance:
            yield (
                f"departments {names[pair[0]]} and {names[pair[1]]} are {distance:.7g} apart "
                f"but must be at least {amount(least)}, between their centres"
            )


def _overlaps(first: Floats, second: Floats, tolerance: float) -> Iterator[tuple[int, int, str]]:
    """The pairs of rectangles that overlap along both axes, with the size of the overlap."""
    upper = second[:, :WIDTH] + second[:, WIDTH:]
    own_lower = first[:, np.newaxis, :WIDTH]
    own_upper = own_lower + first[:, np.newaxis, WIDTH:]
    # The least shift that would part them, which is not small for a sliver inside a rectangle.
    shift = np.minimum(own_upper - second[:, :WIDTH], upper - own_lower)
    for i, k in np.argwhere((shift > tolerance).all(axis=2)).tolist():
        common = np.minimum(own_upper[i, 0], upper[k]) - np.maximum(first[i], second[k])[:WIDTH]
        yield i, k, " × ".join(map(amount, common))


def _fixed_violations(hall: FloorPlanData, placed: Floats) -> Iterator[str]:
    for department, *rectangle in hall.fixed:
        if (np.abs(placed[int(department)] - rectangle) > hall.length_tolerance).any():
            yield (
                f"department {hall.departments[int(department)]} is fixed to the rectangle "
                f"[{', '.join(f'{each:g}' for each in rectangle)}]"
            )
