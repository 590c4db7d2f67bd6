"""A choice among plans as a page, a workbook, a table or a chart."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from plantopt import files, reporting
from plantopt.deferred import imported_on_use
from plantopt.errors import InputError
from plantopt.formats import saving, user_data
from plantopt.formats.sheets.writing import write_csv, write_xlsx
from plantopt.instances.base import Instance
from plantopt.problems import problem_of
from plantopt.reports.money import Money, money_for
from plantopt.reports.table import Cell, Table
from plantopt.run.result import Result

with imported_on_use(__name__):
    from plantopt.decisions.page import write_page
    from plantopt.reports.figures import write_alone

if TYPE_CHECKING:
    from plantopt.reports.drawing import Picture

_MOST_PLAN_CELLS = 500_000  # in a workbook


class Plan(NamedTuple):
    """One of the plans to choose from. Its result may have no solution."""

    label: str
    instance: Instance[Any]
    result: Result


@dataclass(frozen=True, kw_only=True)
class Outline:
    """What every form of the output says.

    Attributes:
        title: The heading.
        subject: The problem and its size.
        findings: The main sentences.
        verdict: What is proven.
        warnings: Those on the data.
        notes: Further sentences.
        tables: The first has a row for each plan.
        figures: The first table with nothing but numbers in its cells, for a file.
        plans: The plans.
        favourite: The index of the plan to show first.
        circumstances: How the run went.
    """

    title: str
    subject: str
    findings: Sequence[str]
    verdict: str
    warnings: Sequence[str]
    notes: Sequence[str]
    tables: Sequence[Table]
    figures: Table
    plans: Sequence[Plan]
    favourite: int
    circumstances: str

    def by_priority(self) -> list[int]:
        """The plans' indices, so that any first few are the favourite and a spread of others."""
        count = len(self.plans)
        spread = sorted(range(count), key=lambda index: f"{index:032b}"[::-1])
        return list(dict.fromkeys([self.favourite, count - 1, *spread])) if count else []


def money_for_all(instance: Instance[Any], breakdowns: Iterable[Mapping[str, float]]) -> Money:
    """How costs are written, with the decimals that suit every line of every plan."""
    costs = (cost for breakdown in breakdowns for cost in breakdown.values())
    money = money_for(instance, {str(at): cost for at, cost in enumerate(costs)})
    return replace(money, complement=None)


def check_path(path: Path, inputs: Sequence[Path], *, has_chart: bool) -> None:
    """Refuse a path that cannot or may not be written, or that names a form there is none of."""
    saving.check_output(path, inputs)
    if path.suffix.lower() in (".dxf", *(() if has_chart else reporting.PICTURES)):
        raise InputError(f"{path}: shows only a single plan; give a name ending in .html or .xlsx")
    files.protect_data(path)


def write(outline: Outline, content: Any, path: Path, chart: "Picture | None" = None) -> None:
    """Write what the suffix names, and else `content` as JSON."""
    check_path(path, (), has_chart=chart is not None)
    suffix = path.suffix.lower()
    if suffix == ".html":
        write_page(outline, chart, path)
    elif suffix == ".xlsx":
        _write_workbook(outline, path)
    elif suffix == ".csv":
        write_csv(path, [outline.figures.header, *outline.figures.rows])
    elif chart and suffix in reporting.PICTURES:
        write_alone(chart, path)
    else:
        saving.write_text(path, saving.json_text(content) + "\n")


def _write_workbook(outline: Outline, path: Path) -> None:
    """The summary, the tables, and each table of a plan with the rows of all plans."""
    decisions, cells = {}, 0
    for index in outline.by_priority():
        _, instance, result = outline.plans[index]
        if cells <= _MOST_PLAN_CELLS and result.solution is not None:
            decisions[index] = problem_of(instance).report.decisions(instance, result.solution)
            cells += sum(len(table.rows) * len(table.header) for table in decisions[index])
    notes = [*outline.findings, *outline.notes]
    if cells > _MOST_PLAN_CELLS:
        notes.append(f"The sheets hold the decisions of {len(decisions):,} of the plans.")
    item, instance_label, verdict_label = user_data.SUMMARY_LABELS
    sheets: dict[str, list[Sequence[Cell]]] = {
        user_data.SUMMARY_TITLE: [
            (item, "Value"),
            (instance_label, f"{outline.title}: {outline.subject}"),
            (verdict_label, outline.verdict),
            *(("Warning", warning) for warning in outline.warnings),
            *(("Note", note) for note in notes),
            ("Run", outline.circumstances),
        ]
    }
    for table in (outline.figures, *outline.tables[1:]):
        sheets[table.title] = [table.header, *table.rows]
    stacked: dict[str, list[dict[str, Cell]]] = {}
    for index in sorted(decisions):
        for table in decisions[index]:
            rows = (dict(zip(table.header, row, strict=True)) for row in table.rows)
            whose = {"Plan": outline.plans[index].label}
            stacked.setdefault(table.title, []).extend(whose | row for row in rows)
    for title, by_heading in stacked.items():
        header = list(dict.fromkeys(heading for row in by_heading for heading in row))
        sheets[title] = [header, *([*map(row.get, header)] for row in by_heading)]
    write_xlsx(path, sheets)
