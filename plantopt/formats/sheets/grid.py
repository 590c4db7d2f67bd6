"""A sheet of cells, as a workbook or a CSV file holds it."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field

from plantopt.errors import InputError

# Spaces of every width, and the invisible marks that editors and exports leave around text.
BLANKS = " \t\r\n\x00\x0b\x0c\x85\xa0\u061c\u202f\u205f\u2060\u3000\ufeff" + "".join(
    map(chr, [*range(0x2000, 0x2010), *range(0x2028, 0x202F), *range(0x2066, 0x206A)])
)


@dataclass(frozen=True)
class InvalidCell:
    """A cell that is neither text nor a number: an error, a date, a time or a truth value.

    `what` describes it for a message. `text` spells it, where it can serve as a name or a time.
    """

    what: str
    text: str | None = None


class Percentage(float):
    """A number that its workbook shows as a percentage: 0.08 for 8%."""


Cell = str | float | InvalidCell | None


@dataclass
class Sheet:
    """`rows` holds the rows that are not empty, by their number from 1. Columns count from 0."""

    name: str
    label: str  # how messages name the sheet
    rows: dict[int, list[Cell]]
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)  # top left bottom right
    delimiter: str | None = None  # of a CSV file
    decimal: str | None = None  # the decimal mark, where the user has stated it
    knows_formats: bool = True  # whether percentages can be told from other numbers
    others: list["Sheet"] = field(default_factory=list, repr=False, compare=False)  # in its folder

    def cell(self, row: int, column: int) -> Cell:
        """The content of a cell; None where it is blank."""
        cells = self.rows[row]
        return cells[column] if column < len(cells) else None

    def filled(self, row: int) -> list[int]:
        """The columns in which a row has content."""
        return [column for column, cell in enumerate(self.rows[row]) if cell is not None]

    def above(self, row: int) -> Iterator[int]:
        """The rows before this one that are not empty."""
        return itertools.takewhile(lambda each: each < row, self.rows)

    def below(self, row: int) -> Iterator[int]:
        """The rows after this one that are not empty."""
        return (each for each in self.rows if each > row)

    def put(self, row: int, column: int, content: Cell) -> None:
        """Fill a cell, which may lie beyond the end of its row."""
        cells = self.rows[row]
        cells += [None] * (column + 1 - len(cells))
        cells[column] = content

    def place(self, row: int, column: int) -> str:
        """The sheet and the cell, for a message."""
        return f"{self.label}, cell {address(row, column)}"

    def error(self, row: int, column: int, cause: object) -> InputError:
        """An error at a cell."""
        return InputError(f"{self.place(row, column)}: {cause}")


def address(row: int, column: int) -> str:
    """'A1' for row 1 and column 0."""
    letters = ""
    while column >= 0:
        column, letter = divmod(column, 26)
        letters, column = chr(ord("A") + letter) + letters, column - 1
    return f"{letters}{row}"
