"""A floor plan in short."""

from plantopt.instances.floorplan.problem import FloorPlan, FloorPlanSolution
from plantopt.reports.floorplan.plan import RECTANGLE, length_decimals, rectangles, totals
from plantopt.reports.table import Table, table_of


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
