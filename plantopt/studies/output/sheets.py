"""Rows of figures as tables: in full for CSV, and rounded under plain headings for people."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from plantopt.formats.saving import write_text
from plantopt.reports import table_files
from plantopt.reports.table import Cell, Table

SUFFIXES = (".csv", ".md", ".tex")

_HEADINGS = {
    "std": "Std. dev.",
    "reference_kind": "Which is",
    "error": "Error %",
    "best_error": "Best run's error %",
    "error_to_bound": "Above bound %",
    "gap": "Gap %",
    "rank": "Mean rank",
    "p_adjusted": "Adjusted p",
    "signal_to_noise": "S/N dB",
    "rpd": "RPD %",
    "rdi": "RDI %",
    "prbs": "PRBS %",
    "pras": "PRAS %",
    "n": "n",
    "p": "p",
}
_UNROUNDED = ("best", "worst", "reference", "value", "bound", "best_found")


@dataclass(frozen=True)
class Sheet:
    """One table of a study.

    Attributes:
        name: The stem of its files.
        title: Its heading.
        columns: The keys of the rows, separated by spaces.
        rows: The figures, unrounded.
        caption: What the columns mean.
        hidden: The columns that only the CSV file has.
    """

    name: str
    title: str
    columns: str
    rows: Sequence[Mapping[str, Any]]
    caption: str = ""
    hidden: Sequence[str] = ()

    def in_full(self) -> Table:
        """Every column under its key, with nothing rounded."""
        keys = self.columns.split()
        rows = [[row[key] for key in keys] for row in self.rows]
        return Table(self.title, keys, rows, self.caption)

    def readable(self) -> Table:
        """The table for reading: rounded, with headings, and without the hidden columns."""
        keys = [key for key in self.columns.split() if key not in self.hidden]
        header = [_HEADINGS.get(key, key.replace("_", " ").capitalize()) for key in keys]
        rows = [
            [row[key] if key in _UNROUNDED else rounded(row[key]) for key in keys]
            for row in self.rows
        ]
        return Table(self.title, header, rows, self.caption)

    def write(self, folder: Path) -> None:
        """Save it as CSV, Markdown and LaTeX."""
        write_text(folder / f"{self.name}.csv", table_files.csv_text(self.in_full()))
        write_text(folder / f"{self.name}.md", table_files.markdown_text(self.readable()))
        write_text(folder / f"{self.name}.tex", table_files.latex_text(self.readable()))


def file_names(sheets: Iterable[str]) -> list[str]:
    """The files that sheets of these names are saved as."""
    return [name + suffix for name in sheets for suffix in SUFFIXES]


def rounded(cell: Cell) -> Cell:
    """A float rounded to two decimals, or to two significant digits if it is below 0.1."""
    if not isinstance(cell, float):
        return cell
    return round(cell, 2) if abs(cell) >= 0.1 else float(f"{cell:.2g}")


class Presentation(NamedTuple):
    """What a page or a terminal shows of a study.

    Attributes:
        facts: The sentences on its setup.
        measure: The name of the deviation in which its runs are measured.
        sheets: Its tables, by name.
    """

    facts: str
    measure: str
    sheets: dict[str, Sheet]


class Presentable(Protocol):
    """A `Comparison` or a `Tuning`. They are public classes, so their presentation is private."""

    def _presentation(self) -> Presentation: ...


def presentation_of(found: Presentable) -> Presentation:
    """How the rest of the package shows what a study found."""
    return found._presentation()  # noqa: SLF001
