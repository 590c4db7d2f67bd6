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


class Formatted(float):
    """A number that its workbook shows beside a `text`, often a unit, and divided by `scale`."""

    text: str
    scale: int

    def __new__(cls, value: float, text: str, scale: int) -> "Formatted":
        number = super().__new__(cls, value)
        number.text, number.scale = text, scale
        return number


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
    others: list["Sheet"] = field(default_factory=list, repr=False, compare=False)  # in its folder
    meanings: dict[str, list[str]] = field(default_factory=dict)  # that `Columns` gives to headings
    hidden: set[int] = field(default_factory=set)  # rows that are hidden or filtered out
    title: str = field(init=False)  # its name as it was typed
    _used: dict[int, bytearray] = field(default_factory=dict, repr=False, compare=False)

    def __post_init__(self) -> None:
        self.title = self.name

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

    def use(self, row: int, column: int) -> Cell:
        """The content of a cell, which from now on counts as used."""
        cell = self.cell(row, column)
        if cell is not None:
            used = self._used.get(row)
            if used is None or len(used) <= column:
                used = self._used[row] = (used or bytearray()).ljust(len(self.rows[row]), b"\0")
            used[column] = True
        return cell

    def is_used(self, row: int, column: int) -> bool:
        """Whether a reader has taken a cell."""
        return any(self._used.get(row, b"")[column : column + 1])

    def unused(self, row: int) -> list[int]:
        """The columns in which a row has content that no reader has taken."""
        pairs = itertools.zip_longest(self.rows[row], self._used.get(row, b""))
        return [at for at, (cell, used) in enumerate(pairs) if cell is not None and not used]

    def place(self, row: int, column: int) -> str:
        """The sheet and the cell, for a message."""
        return f"{self.label}, cell {address(row, column)}"

    def error(self, row: int, column: int, cause: object) -> InputError:
        """An error at a cell."""
        return InputError(f"{self.place(row, column)}: {cause}")


def address(row: int, column: int) -> str:
    """'A1' for row 1 and column 0."""
    return f"{letters(column)}{row}"


def letters(column: int) -> str:
    """'A' for column 0."""
    text = ""
    while column >= 0:
        column, letter = divmod(column, 26)
        text, column = chr(ord("A") + letter) + text, column - 1
    return text
