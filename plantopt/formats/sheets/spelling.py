"""How names and headings are spelled in cells, and which spellings mean the same.

A name is tidied and matched loosely, unless it stands in double quotes, as in JSON.
"""

import functools
import json
import re
import unicodedata
from typing import NamedTuple

from plantopt.errors import InputError
from plantopt.formats.sheets.grid import BLANKS, Cell, InvalidCell
from plantopt.formats.sheets.writing import INNER_FORMULA, number_text

_TOTALS = {
    *("total", "totals", "sum", "subtotal", "grand total", "row total", "column total"),
    *("summe", "gesamt", "totaal", "totale", "toplam", "итого", "合计", "合計"),
    *("جمع", "جمع کل", "مجموع", "المجموع"),
}
_NOTES = re.compile(r"(?:note|comment|remark|description|read ?me)s?\b")
# Arabic and Persian keyboards give different letters for yeh and kaf.
_ALIKE = {0x64A: "\u06cc", 0x649: "\u06cc", 0x643: "\u06a9", 0x2019: "'", 0x2013: "-"}


class Label(NamedTuple):
    """A name as a cell gives it. An `exact` one stood in quotes."""

    text: str
    exact: bool = False

    @property
    def number(self) -> int | None:
        """The whole number that the name is, if it is one."""
        key = "" if self.exact else loose(self.text)
        return int(key) if key.isascii() and key.isdigit() and len(key) < 16 else None


def label(cell: Cell, what: str) -> Label:
    """The name in a cell; `what` says what it should name."""
    if isinstance(cell, InvalidCell):
        if cell.text is None:
            raise InputError(f"the {what} is {cell.what}")
        return Label(cell.text)
    if cell is None:
        raise InputError(f"the {what} is missing")
    if not isinstance(cell, str):
        return Label(number_text(cell))
    if cell.startswith('"') and cell.endswith('"'):
        try:
            return Label(json.loads(cell), exact=True)
        except ValueError:
            pass
    return Label(unicodedata.normalize("NFC", " ".join(cell.split())))


def is_label(cell: Cell) -> bool:
    """Whether a cell can hold a name: it is neither blank nor an error."""
    return cell is not None and not (isinstance(cell, InvalidCell) and cell.text is None)


def as_text(cell: Cell) -> str:
    """Any cell as text for the user; empty if it is blank."""
    if isinstance(cell, InvalidCell):
        return cell.text or cell.what
    return "" if cell is None else label(cell, "").text


def quoted(text: str) -> str:
    """A name in quotes, with nothing left in it that a file could alter."""
    letters = json.dumps(text, ensure_ascii=False).replace("x005F_", "x005F\\u005f")
    return escape_formulas("".join(c if c.isprintable() else json.dumps(c)[1:-1] for c in letters))


def escape_formulas(text: str) -> str:
    """Quoted names in which a sign that could start a formula after a semicolon is escaped."""
    return INNER_FORMULA.sub(lambda found: f"{found[1]}\\u{ord(found[2]):04x}", text)


def survives(text: str) -> bool:
    """Whether a name reads back unchanged from a cell that holds it without quotes."""
    plain = text.isprintable() or text.replace("\u200c", "").isprintable()  # Persian's half space
    kept = label(text.strip(BLANKS) or '""', "name") == Label(text)
    dropped = "x005F_" in text  # by openpyxl, from saved workbooks
    return plain and kept and not dropped and not INNER_FORMULA.search(text)


def loose(text: str) -> str:
    """What is left of a name without letter case, spacing, the script of digits, and zeros."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_ALIKE).replace("\u200c", " ")
        visible = (c for c in text if unicodedata.category(c) != "Cf")
        text = "".join(str(unicodedata.decimal(c, c)) for c in visible)
    text = " ".join(text.casefold().split())
    whole = re.fullmatch(r"([0-9]+)(?:\.0+)?", text)
    return whole[1].lstrip("0") or "0" if whole else text


@functools.lru_cache(maxsize=4096)
def heading(cell: Cell) -> str:
    """A heading or a sheet's name, loosely and without its unit: 'Move_cost (€)' is 'move cost'."""
    if not isinstance(cell, str):
        return ""
    text = re.sub(r"[(\[][^()\[\]]*+[)\]]$| (in )?%$", "", loose(cell[:200]).rstrip(":.? "))
    return " ".join(re.sub("[_-]", " ", text).split())


def is_total(cell: Cell) -> bool:
    """Whether a cell may label a row or a column of totals."""
    return heading(cell) in _TOTALS


def is_notes(cell: Cell, *, alone: bool = False) -> bool:
    """Whether a heading marks a column or a sheet as notes: by its first word, or its only one."""
    return bool((_NOTES.fullmatch if alone else _NOTES.match)(heading(cell)))
