"""A table as CSV, Markdown and LaTeX. In each of them users' text stays text."""

import csv
import io
import re
from collections.abc import Iterable

from plantopt.errors import printable
from plantopt.formats.sheets.writing import defused
from plantopt.reports.table import Cell, Table, cell_text

_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*"},  # which a line break would take for its own
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "×": r"$\times$",
    "−": "$-$",
}


def csv_text(table: Table) -> str:
    """The header and the rows, with numbers in full. The title and caption are left out."""
    buffer = io.StringIO()
    rows = [table.header, *table.rows] if table.header else table.rows
    csv.writer(buffer, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)
    return buffer.getvalue()


def markdown_text(table: Table) -> str:
    """A pipe table under its title, and over its caption."""
    columns = range(_width(table))
    lines = [
        _markdown_row(table.header or ["" for _ in columns]),
        "|" + "|".join("---:" if table.is_numeric(each) else "---" for each in columns) + "|",
        *map(_markdown_row, table.rows),
    ]
    title = f"**{_markdown(table.title)}**" if table.title else ""
    return "\n\n".join(filter(None, [title, "\n".join(lines), _markdown(table.caption)])) + "\n"


def latex_text(table: Table) -> str:
    """A `table` environment that needs no package."""
    columns = "".join("r" if table.is_numeric(each) else "l" for each in range(_width(table)))
    caption = ". ".join(filter(None, [table.title, table.caption]))
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{_latex(caption)}}}",
        rf"\begin{{tabular}}{{{columns}}}",
        r"\hline",
        *([_latex_row(table.header), r"\hline"] if table.header else []),
        *map(_latex_row, table.rows),
        r"\hline",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _width(table: Table) -> int:
    return len(table.header) or max(map(len, table.rows), default=1)


def _csv_cell(cell: Cell) -> str:
    if cell is None:
        return ""
    if isinstance(cell, str):
        return defused(printable(cell))
    number = float(cell)
    return str(int(number)) if number.is_integer() and abs(number) < 2**53 else repr(number)


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])|^#", r"\\\g<0>", printable(text))


def _markdown_row(row: Iterable[Cell]) -> str:
    return "| " + " | ".join(_markdown(cell_text(cell)) for cell in row) + " |"


def _latex(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in printable(text))


def _latex_row(row: Iterable[Cell]) -> str:
    return " & ".join(_latex(cell_text(cell)) for cell in row) + r" \\"
