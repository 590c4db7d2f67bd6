"""From a workbook's value and its number format to a cell, alike for every kind of workbook."""

import datetime
import functools
import re
from typing import Any

from openpyxl.utils.escape import unescape

from plantopt.errors import shown
from plantopt.formats.sheets.grid import BLANKS, Cell, Formatted, InvalidCell, Percentage

# Text in quotes or after a backslash, a currency as in [$€-40C], and what only pads or colours.
_LITERAL = re.compile(
    r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|([$€£¥₹])|[_*].|\[(?![hms]+\])[^\]]*\]'
)


def content(value: Any, code: str = "") -> Cell:
    """The cell for a value that is shown in the number format `code`, such as `0.0 "h"`."""
    if value is None:
        return None
    if isinstance(value, str):
        return unescape(value).strip(BLANKS) or None
    if isinstance(value, bool):
        return InvalidCell(f"the truth value {str(value).upper()}", str(value).upper())
    digits, text = _parts(code)
    if not isinstance(value, int | float):
        return _date_or_time(value, shows_seconds="s" in digits or "h" not in digits)
    number = float(str(value))  # through text, so that a huge integer becomes infinity
    if "%" in digits:
        return Percentage(number)
    thousands = re.search(r"[0#](,+)(?![,0#])", digits)  # each such comma divides what is shown
    if not text and not thousands:
        return number
    return Formatted(number, text, 1000 ** len(thousands[1][:3]) if thousands else 1)


def error(text: str) -> InvalidCell:
    """The cell for an error such as #DIV/0!."""
    return InvalidCell(f"the error {shown(text)}")


@functools.lru_cache(maxsize=256)
def _parts(code: str) -> tuple[str, str]:
    """What stands for digits in the format of positive numbers, and the text shown beside them."""
    positive = re.findall(r'^(?:"[^"]*"|\\.|[^;])*', code[:255])[0]
    pieces = _LITERAL.split(positive)
    step = _LITERAL.groups + 1
    text = "".join(each or "" for at, each in enumerate(pieces) if at % step)
    return "".join(pieces[::step]).casefold(), text.strip(BLANKS + "-+.,:()")


def _date_or_time(value: Any, *, shows_seconds: bool) -> InvalidCell:
    if isinstance(value, datetime.datetime) and value < datetime.datetime(1900, 3, 1):
        value -= datetime.datetime(1899, 12, 31)  # 24 hours or more in the format h:mm
    if isinstance(value, datetime.timedelta) and value >= datetime.timedelta(0):
        hours, rest = divmod(value, datetime.timedelta(hours=1))
        value = f"{hours:02}:{str(rest).removeprefix('0:')}"
    if isinstance(value, datetime.date):
        spelled = str(value).removesuffix(" 00:00:00")
        return InvalidCell(f"the date {spelled}", spelled)
    spelled = str(value) if shows_seconds else str(value).removesuffix(":00")
    return InvalidCell(f"the time {spelled}", spelled)
