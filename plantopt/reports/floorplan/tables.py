"""A floor plan as tables: in short for people, and in full as tidy tables."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from plantopt.instances.floorplan.data import WIDTH, Zone
from plantopt.instances.floorplan.evaluate import (
    distances,
    handling_costs,
    moved,
    room_between,
    spending,
)
from plantopt.instances.floorplan.geometry import may_need_more_area
from plantopt.instances.floorplan.problem import FloorPlan, FloorPlanSolution
from plantopt.instances.internal import reading_of
from plantopt.instances.wording import amount, counted, listed
from plantopt.reports.money import money_of
from plantopt.reports.table import Cell, Table, table_of

MOST_PAIRS = 5  # of one key, whose distances are shown
_MOST_BUDGETS = 5
_ENLARGED = 1.1  # times the area needed


def summary(hall: FloorPlan, solution: FloorPlanSolution) -> list[Table]:
    """Each rectangle, to about a thousandth of the floor's side, and each period's costs."""
    rows = list(rectangles(hall, solution))
    for row in rows:
        for heading in (*RECTANGLE, "Area"):
            row[heading] = round(float(row[heading] or 0), length_decimals(hall))
    header = ["Department", *RECTANGLE, "Area"]
    if any(row["Change"] for row in rows):
        header.append("Change")
    caption = _caption(hall)
    if len(hall.periods) == 1:
        return [table_of("Rectangles", header, rows, caption)]
    return [table_of("Rectangles", ["Period", *header], rows, caption), _periods(hall, solution)]


# --------------------------------------------------------------------------------------------------
# A floor plan as tidy tables, and what moves.

RECTANGLE = ("X", "Y", "Width", "Height")


def decisions(hall: FloorPlan, solution: FloorPlanSolution) -> list[Table]:
    """A row for each period and department."""
    header = ["Period", "Department", *RECTANGLE, "Area", "Area needed", "Change", "Move cost"]
    return [table_of("Plan", header, rectangles(hall, solution))]


def totals(hall: FloorPlan, solution: FloorPlanSolution) -> list[Table]:
    """A row for each period, and one for each rectangle of a zone."""
    rows = [
        (zone.name, *rectangle, None if at else "; ".join(zone_rules(hall, zone)) or "only drawn")
        for zone in hall.zones
        for at, rectangle in enumerate(zone.rectangles.tolist())
    ]
    zones = [Table("Zones", ("Zone", *RECTANGLE, "Rules"), rows, _caption(hall))] if rows else []
    return [_periods(hall, solution), *zones]


def zone_rules(hall: FloorPlan, zone: Zone) -> list[str]:
    """A zone's rules in words."""
    rules = ["kept free"] if zone.blocked else []
    for rule, concerned in (
        ("inside", zone.inside),
        ("outside", zone.outside),
        ("touched by", zone.touch),
    ):
        others = [name for i, name in enumerate(hall.departments) if i not in concerned]
        if len(concerned) > 3 * len(others):
            rules.append(f"{rule}: all" + (f" but {listed(others)}" if others else ""))
        elif len(concerned):
            rules.append(f"{rule}: {listed(hall.departments[i] for i in concerned)}")
    return rules


def _caption(hall: FloorPlan) -> str:
    unit = length_unit(hall)
    return "X and Y are those of the lower left corner" + (
        f"; lengths are in {unit}" if unit else ""
    )


def _periods(hall: FloorPlan, solution: FloorPlanSolution) -> Table:
    handling, moves = handling_costs(hall, solution.rectangles), moved(hall, solution.rectangles)
    spent = moves @ hall.move_cost
    columns = (handling, moves.sum(axis=1), spent, hall.discount * (handling + spent))
    rows = list(zip(hall.periods, *(each.tolist() for each in columns), strict=True))
    return Table("Periods", ("Period", "Handling", "Moved", "Move cost", "Discounted cost"), rows)


def remarks(hall: FloorPlan, solution: FloorPlanSolution) -> list[str]:
    """Which departments move, what that takes of the budget, and how far pairs are kept apart."""
    parts = _movers, _spending, _enlarged, _distances
    return [sentence for part in parts for sentence in part(hall, solution)]


def _spending(hall: FloorPlan, solution: FloorPlanSolution) -> Iterator[str]:
    money, spent = money_of(hall, solution), spending(hall, solution)
    for t in np.flatnonzero(np.isfinite(hall.budget))[:_MOST_BUDGETS]:
        when = f" in period {hall.periods[t]}" if len(hall.periods) > 1 else ""
        yield f"Moves{when} take {money(spent[t])} of the budget of {money(hall.budget[t])}."


def _distances(hall: FloorPlan, solution: FloorPlanSolution) -> Iterator[str]:
    """For the pairs of `apart` and `clearance`, their least distances over the periods."""
    for key, rows in ("clearance", hall.clearance), ("apart", hall.apart):
        for first, second, least in rows[:MOST_PAIRS]:
            pair = solution.rectangles[:, [int(first), int(second)]]
            names = f"{hall.departments[int(first)]} and {hall.departments[int(second)]}"
            required = f"(at least {with_unit(hall, least)} required)"
            edges = with_unit(hall, max(0, room_between(pair[:, 0], pair[:, 1]).max(axis=1).min()))
            if key == "clearance":
                yield f"The clearance between {names} is {edges} {required}."
            else:
                centres = with_unit(hall, min(distances(hall, placed)[0, 1] for placed in pair))
                yield (
                    f"{names} are {centres} apart between their centres {required}, "
                    f"and {edges} between their edges."
                )


def _enlarged(hall: FloorPlan, solution: FloorPlanSolution) -> Iterator[str]:
    """The departments that a solver has stretched so that they reach what they must touch."""
    area = solution.rectangles[..., WIDTH:].prod(axis=2)
    is_large = area > _ENLARGED * np.maximum(hall.area.max(axis=0), hall.min_side**2)
    is_placed = np.isin(changes(hall, solution), ("moved", "new"))
    is_stretched = (is_large & is_placed).any(axis=0) & may_need_more_area(hall) & ~hall.has_size
    if names := listed(hall.departments[i] for i in np.flatnonzero(is_stretched)):
        yield f"The plan gives more than the area needed to {names}. A size would prevent that."


def _movers(hall: FloorPlan, solution: FloorPlanSolution) -> list[str]:
    if hall.initial_layout is None:
        return []
    movers = [hall.departments[i] for i in np.flatnonzero(moved(hall, solution.rectangles).any(0))]
    if not movers:
        return ["No department moves."]
    return [f"The plan moves {counted(len(movers), 'department')}: {listed(movers)}."]


def rectangles(hall: FloorPlan, solution: FloorPlanSolution) -> Iterator[dict[str, Cell]]:
    """The cells of each period and department, by heading."""
    for (period, department), change in np.ndenumerate(changes(hall, solution)):
        x, y, width, height = solution.rectangles[period, department].tolist()
        yield {
            "Period": hall.periods[period],
            "Department": hall.departments[department],
            **dict(zip(RECTANGLE, (x, y, width, height), strict=True)),
            "Area": width * height,
            "Area needed": float(hall.area[period, department]),
            "Change": str(change) or None,
            "Move cost": float(hall.move_cost[department]) if change == "moved" else None,
        }


def changes(hall: FloorPlan, solution: FloorPlanSolution) -> list[list[str]]:
    """For each period and department: 'moved', 'new', 'fixed' or nothing."""
    kinds = np.full(hall.shape, "", dtype=object)
    kinds[:, hall.fixed[:, 0].astype(int)] = "fixed"
    if hall.initial_layout is not None:
        kinds[0, np.isnan(hall.initial_layout).any(axis=1)] = "new"
    kinds[moved(hall, solution.rectangles)] = "moved"
    return kinds.tolist()


def length_unit(hall: FloorPlan) -> str | None:
    """The unit that the instance states, or that the headings of its sheets did."""
    return hall.length_unit or reading_of(hall).units.get("length")


def length_text(hall: FloorPlan, length: float) -> str:
    """A length to `length_decimals`."""
    return amount(round(float(length), length_decimals(hall)))


def with_unit(hall: FloorPlan, length: float) -> str:
    """`length_text` with the unit, if that is known."""
    return f"{length_text(hall, length)} {length_unit(hall) or ''}".strip()


def length_decimals(hall: FloorPlan) -> int:
    """The decimals that give a length to about a thousandth of the floor's longer side."""
    return 3 - math.floor(math.log10(hall.floor.max()))


def in_words(rectangle: Sequence[float]) -> str:
    """A rectangle's size and its lower left corner."""
    x, y, width, height = (amount(round(each, 2)) for each in rectangle)
    return f"{width} × {height} at ({x}, {y})"
