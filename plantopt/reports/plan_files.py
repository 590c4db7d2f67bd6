"""A plan as tidy tables, in a workbook or a CSV file."""

from collections.abc import Sequence
from pathlib import Path

from plantopt.formats import user_data
from plantopt.formats.sheets.writing import Rows, write_csv, write_xlsx
from plantopt.reports import summary
from plantopt.reports.findings import Findings
from plantopt.reports.table import Cell, Table


def write(findings: Findings, path: Path) -> None:
    """A workbook has a sheet for each table. A CSV file has the decisions alone."""
    plan = findings.tables(findings.report.decisions)
    if path.suffix.lower() == ".csv":
        write_csv(path, _stacked(plan or [_summary(findings)]))
        return
    sheets = [_summary(findings), *findings.answers, *plan]
    sheets += findings.tables(findings.report.totals)
    if findings.violations:
        sheets.insert(1, Table("Violations", ["Violation"], [[v] for v in findings.violations]))
    elif findings.evaluation:
        sheets.append(summary.breakdown_table(findings.evaluation.breakdown))
    write_xlsx(path, {table.title: [table.header, *table.rows] for table in sheets})


def _summary(findings: Findings) -> Table:
    run = findings.run
    item, instance, verdict = user_data.SUMMARY_LABELS
    rows: list[Sequence[Cell]] = [
        (instance, summary.heading(findings.instance)),
        (verdict, findings.verdict),
        *(("Warning", warning) for warning in findings.data_warnings),
    ]
    if findings.evaluation and findings.feasible:
        rows.append(("Cost", findings.evaluation.objective))
    if run and run.bound is not None:
        label = "Bound of the changed model" if findings.changed_model else "Bound"
        rows.append((label, run.bound))
    notes = (*findings.warnings, *findings.remarks, *findings.notes)
    rows += [("Note", note) for note in notes]
    if run:
        rows.append(("Run", summary.circumstances(run)))
    return Table(user_data.SUMMARY_TITLE, (item, "Value"), rows)


def _stacked(parts: Sequence[Table]) -> Rows:
    """One table. Several share their columns, after a first that says which each row is from."""
    if len(parts) == 1:
        return [parts[0].header, *parts[0].rows]
    columns = list(dict.fromkeys(name for table in parts for name in table.header))
    rows: list[Sequence[Cell]] = [["Table", *columns]]
    for table in parts:
        for row in table.rows:
            cells = dict(zip(table.header, row, strict=True))
            rows.append([table.title, *map(cells.get, columns)])
    return rows
