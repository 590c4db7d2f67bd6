"""A result as a notebook shows it. Users' text is escaped, and is not read as mathematics."""

from html import escape

from plantopt.errors import printable
from plantopt.instances.notes import is_warning
from plantopt.reports import summary
from plantopt.reports.findings import Findings
from plantopt.reports.table import Table
from plantopt.run.result import Result

_MOST_TABLES, _MOST_ROWS, _MOST_COLUMNS = 12, 20, 30


def html(findings: Findings, result: Result) -> str:
    """The verdict, any saving and notes, and the beginning of each table of the summary."""
    notes = (note for note in result.notes if not is_warning(note))
    sentences = (*findings.beside_verdict, *findings.remarks, *notes)
    tables = []
    if findings.evaluation and findings.feasible:
        tables = findings.tables(findings.report.summary)[:_MOST_TABLES]
        tables.append(summary.breakdown_table(findings.evaluation.breakdown))
    parts = [
        _element("p", summary.heading(findings.instance)),
        f"<p>{_element('strong', findings.verdict)}</p>",
        *(_element("p", sentence) for sentence in sentences),
        '<div style="display: flex; flex-wrap: wrap; gap: 0 2em; align-items: flex-start">',
        *(_table(findings.money.rounded(table)) for table in tables),
        "</div>",
        _element("p", summary.circumstances(result)),
    ]
    return "\n".join(['<div class="tex2jax_ignore mathjax_ignore">', *parts, "</div>"])


def _table(table: Table) -> str:
    header = "".join(_element("th", name) for name in table.header[:_MOST_COLUMNS])
    rows = [
        "".join(_element("td", text) for text in table.texts(row[:_MOST_COLUMNS]))
        for row in table.rows[:_MOST_ROWS]
    ]
    is_cut = len(table.rows) > _MOST_ROWS or any(len(row) > _MOST_COLUMNS for row in table.rows)
    caption = "cut short; result.tables() has the whole plan" if is_cut else table.caption
    return (
        f"<div><table>{_element('caption', table.title)}<thead><tr>{header}</tr></thead><tbody>"
        + "".join(f"<tr>{row}</tr>" for row in rows)
        + f"</tbody></table>{_element('small', caption)}</div>"
    )


def _element(tag: str, text: str) -> str:
    return f"<{tag}>{escape(printable(text))}</{tag}>"
