"""A table that the terminal, a page and a workbook can each show."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from plantopt.instances.wording import amount

Cell = str | float | None


@dataclass(frozen=True)
class Table:
    """Text cells hold users' names, so every renderer escapes them. A floor plan has no header.

    `decimals` maps a column to the number of decimals with which it is shown.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""
    decimals: Mapping[int, int | None] = field(default_factory=dict)

    def is_numeric(self, column: int) -> bool:
        """Whether a column holds no text, and so is set flush right."""
        return not any(isinstance(row[column], str) for row in self.rows)

    def texts(self, row: Sequence[Cell]) -> list[str]:
        """The cells of a row as people read them."""
        return [cell_text(cell, self.decimals.get(column)) for column, cell in enumerate(row)]


def table_of(
    title: str, header: Sequence[str], rows: Iterable[Mapping[str, Cell]], caption: str = ""
) -> Table:
    """The table of those cells of each row, given by heading, that are in `header`."""
    return Table(title, tuple(header), [[*map(row.get, header)] for row in rows], caption)


def cell_text(cell: Cell, decimals: int | None = None) -> str:
    """A cell as people read it."""
    if cell is None:
        return ""
    if isinstance(cell, str):
        return cell
    return amount(cell) if decimals is None else f"{cell:z,.{decimals}f}"
