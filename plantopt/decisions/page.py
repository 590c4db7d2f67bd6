"""A choice among plans as one page, on which a click shows a plan."""

import base64
import dataclasses
from pathlib import Path
from typing import Any

from plantopt.decisions.output import Outline, Plan
from plantopt.formats import saving
from plantopt.problems import problem_of
from plantopt.reports import figures, html, page, summary
from plantopt.reports.drawing import Picture
from plantopt.reports.findings import findings_on

_MOST_DRAWN_PLANS, _MOST_DRAWN_BYTES = 60, 6_000_000


def write_page(outline: Outline, chart: Picture | None, path: Path) -> None:
    """Every plan's costs, and the pictures and tables of as many plans as a page can hold."""
    sections: dict[int, dict[str, Any]] = {}
    size = 0
    for index in outline.by_priority():
        in_full = len(sections) < _MOST_DRAWN_PLANS and size < _MOST_DRAWN_BYTES
        sections[index] = _section(outline.plans[index], in_full=in_full)
        size += len(str(sections[index])) if in_full else 0
    text = html.render(
        "decision.html.j2",
        title=outline.title,
        outline=outline,
        tables=[dataclasses.replace(table, title="") for table in outline.tables],
        chart=page.drawn(chart) if chart and sections else None,
        sections=[sections[index] for index in sorted(sections)],
        scripts=page.scripts("charts.js", "plans.js"),
    )
    saving.write_text(path, text)


def _section(plan: Plan, *, in_full: bool) -> dict[str, Any]:
    """What the template shows of one plan."""
    report = problem_of(plan.instance).report
    findings = findings_on(plan.instance, report, plan.result.solution).with_run(plan.result)
    tables = findings.tables(report.summary) if in_full else []
    if plan.result.solution is not None:
        tables.insert(0, summary.breakdown_table(plan.result.breakdown))
    saved = saving.json_text(plan.result.to_dict()) if in_full and tables else ""
    pictures = figures.plan_pictures(findings) if in_full else []
    return {
        "label": plan.label,
        "remarks": findings.remarks or [findings.verdict],
        "pictures": [page.drawn(picture) for picture in pictures],
        "tables": [page.with_units(table, findings) for table in page.shortened(tables)],
        "saved": base64.b64encode(saved.encode()).decode(),
        "in_full": in_full,
    }
