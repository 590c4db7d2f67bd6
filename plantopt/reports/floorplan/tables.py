"""A floor plan as tables: in short for people, and in full as tidy tables."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from plantopt.instances.floorplan.evaluate import handling_costs, moved
from plantopt.instances.floorplan.problem import FloorPlan, FloorPlanSolution
from plantopt.instances.wording import amount, counted, listed
from plantopt.reports.table import Cell, Table, table_of


def summary(hall: FloorPlan, solution: FloorPlanSolution) -> list[Table]:
    """Each rectangle, to about a thousandth of the floor's side, and each period's costs."""
    rows = list(rectangles(hall, solution))
    for row in rows:
        for heading in (*RECTANGLE, "Area"):
            row[heading] = round(float(row[heading] or 0), length_decimals(hall))
    header = ["Department", *RECTANGLE, "Area"]
    if any(row["Change"] for row in rows):
        header.append("Change")
    caption = "X and Y are those of the lower left corner"
    if len(hall.periods) == 1:
        return [table_of("Rectangles", header, rows, caption)]
    return [table_of("Rectangles", ["Period", *header], rows, caption), *totals(hall, solution)]


# --------------------------------------------------------------------------------------------------
# A floor plan as tidy tables, and what moves.

RECTANGLE = ("X", "Y", "Width", "Height")


def decisions(hall: FloorPlan, solution: FloorPlanSolution) -> list[Table]:
    """A row for each period and department."""
    header = ["Period", "Department", *RECTANGLE, "Area", "Area needed", "Change", "Move cost"]
    return [table_of("Plan", header, rectangles(hall, solution))]


def totals(hall: FloorPlan, solution: FloorPlanSolution) -> list[Table]:
    """A row for each period."""
    handling, moves = handling_costs(hall, solution.rectangles), moved(hall, solution.rectangles)
    spent = moves @ hall.move_cost
    columns = (handling, moves.sum(axis=1), spent, hall.discount * (handling + spent))
    rows = list(zip(hall.periods, *(each.tolist() for each in columns), strict=True))
    return [Table("Periods", ("Period", "Handling", "Moved", "Move cost", "Discounted cost"), rows)]


def remarks(hall: FloorPlan, solution: FloorPlanSolution) -> list[str]:
    """Which departments move."""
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


def length_decimals(hall: FloorPlan) -> int:
    """The decimals that give a length to about a thousandth of the floor's longer side."""
    return 3 - math.floor(math.log10(hall.floor.max()))


def in_words(rectangle: Sequence[float]) -> str:
    """A rectangle's size and its lower left corner."""
    x, y, width, height = (amount(round(each, 2)) for each in rectangle)
    return f"{width} × {height} at ({x}, {y})"
