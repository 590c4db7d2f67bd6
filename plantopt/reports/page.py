"""A result as one page that needs no other file."""

import base64
import dataclasses
import hashlib
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any

from markupsafe import Markup
from plotly.offline import get_plotlyjs

from plantopt.formats import saving
from plantopt.reports import drawing, figures, html, interactive, progress, summary
from plantopt.reports.drawing import Picture
from plantopt.reports.findings import Findings
from plantopt.reports.money import money_columns
from plantopt.reports.table import Table

_MOST_CELLS = 30_000  # in one group of tables
_MOST_VIOLATIONS = 200
# The headings of the columns that hold times.
_TIMES = (
    "Setup time",
    "Start",
    "End",
    "Due",
    "Completed",
    "Early",
    "Late",
    "Wait",
    "Flow time",
    "Time from start",
)


def write(findings: Findings, path: Path) -> None:
    """Save the saving and remarks, the verdict, the pictures, the cost, the plan and the run."""
    instance, run = findings.instance, findings.run
    leading, overview, breakdown = [], [], None
    if findings.evaluation and findings.feasible:
        leading = findings.tables(findings.report.leading)
        overview = [t for t in findings.tables(findings.report.summary) if t not in leading]
        costs = _with_shares(summary.breakdown_table(findings.evaluation.breakdown))
        breakdown = with_units(costs, findings)
    decisions = findings.tables(findings.report.decisions)
    plan = [drawn(each) for each in figures.plan_pictures(findings)]
    course = [drawn(each) for each in progress.pictures(run, 150, findings.money)] if run else []
    untitled = "Floor plan" if instance.problem == "floorplan" else f"{instance.problem} plan"
    page = html.render(
        "report.html.j2",
        title=instance.name or untitled.capitalize(),
        size=summary.size_of(instance),
        findings=findings,
        most_violations=_MOST_VIOLATIONS,
        answers=[with_units(each, findings) for each in shortened(findings.answers)],
        pictures=plan,
        breakdown=breakdown,
        leading=[with_units(each, findings) for each in shortened(leading)],
        overview=[with_units(each, findings) for each in shortened(overview)],
        decisions=[with_units(each, findings) for each in shortened(decisions)],
        course=course,
        circumstances=summary.circumstances(run) if run else None,
        scripts=scripts("charts.js") if plan or course else {},
    )
    saving.write_text(path, page)


def drawn(picture: Picture) -> dict[str, Any]:
    """What the template needs of a picture. Sizes are in pixels."""
    panels, key = picture.drawn(drawing.PAGE_WIDTH)
    return {
        "description": picture.description,
        "columns": picture.columns,
        "width": round(interactive.PIXELS * (picture.left + panels[0].width)),
        "height": round(interactive.PIXELS * (picture.below + picture.height)),
        "panels": [(panel, interactive.chart(panel, picture)) for panel in panels],
        "key": key,
    }


def scripts(*names: str) -> dict[str, Markup]:
    """Plotly and our own scripts, by their hashes: the page's policy lets no other script run."""
    folder = resources.files("plantopt.reports") / "templates"
    sources = [get_plotlyjs(), *((folder / name).read_text(encoding="utf-8") for name in names)]
    return {
        base64.b64encode(hashlib.sha256(source.encode()).digest()).decode(): Markup(source)
        for source in sources
    }


def with_units(table: Table, findings: Findings) -> Table:
    """The table with the currency or the time unit in the headings of its numbers."""
    header = list(table.header)
    money, time_unit = findings.money, getattr(findings.instance, "time_unit", None)
    if money.currency:
        for column in money_columns(table):
            header[column] += f" ({money.currency})"
    for column, heading in enumerate(table.header):
        if time_unit and heading in _TIMES and table.is_numeric(column):
            header[column] += f" ({time_unit}s)"
    return dataclasses.replace(money.rounded(table), header=header)


def _with_shares(table: Table) -> Table:
    total = float(table.rows[-1][1] or 0)
    if not total or any(float(cost or 0) < 0 for _, cost in table.rows):
        return table
    rows = [(item, cost, f"{float(cost or 0) / total:.1%}") for item, cost in table.rows]
    return Table("", (*table.header, "Share"), rows)


def shortened(tables: Sequence[Table]) -> list[Table]:
    """As much of the tables as a browser shows with ease."""
    kept: list[Table] = []
    left = _MOST_CELLS
    for table in tables:
        columns = max(map(len, table.rows), default=1)
        if len(table.rows) * columns > left:
            caption = "The rest is left out here; a report as .xlsx or .csv has the whole plan."
            rows = table.rows[: left // columns]
            return [*kept, dataclasses.replace(table, rows=rows, caption=caption)]
        kept.append(table)
        left -= len(table.rows) * columns
    return kept
