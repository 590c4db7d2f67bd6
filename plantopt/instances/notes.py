"""Telling the user what was assumed, converted or dropped while data were read.

A note tells of something harmless, such as a converted unit. A warning says that data were left
out, or that another likely reading would change the answer. It is a note too, and is passed on
like any other, but it is also shown beside every verdict on those data.
"""

import logging
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from plantopt.errors import printable

_log = logging.getLogger("plantopt")
_collector: ContextVar[list[str] | None] = ContextVar("notes", default=None)


class WarningText(str):
    """A note that is a warning."""


class ColumnReading(NamedTuple):
    """How a column, a title or a setting of a sheet was understood."""

    sheet: str
    cells: str
    heading: str
    meaning: str
    unit: str = ""


class Reading(NamedTuple):
    """How an instance's sheets were understood.

    Attributes:
        columns: What was made of each column.
        units: The main units by quantity, such as "minute" for "time".
        examples: Sentences that work an item through, where the reader has computed its data.
        details: By heading and name, the cells of a list that only the reports show, such as each
            order's customer.
    """

    columns: Sequence[ColumnReading] = ()
    units: Mapping[str, str] = {}
    examples: Sequence[str] = ()
    details: Mapping[str, Mapping[str, str | float]] = {}


def note(text: str) -> None:
    """Add a sentence to the innermost `collected` block; outside any, log it."""
    notes = _collector.get()
    if notes is None:
        _log.warning("%s: %s", "Warning" if is_warning(text) else "Note", printable(text))
    elif text not in notes:
        notes.append(text)


def warn(text: str) -> None:
    """Like `note`, for a warning. It names the place, such as a sheet and a column."""
    note(WarningText(text))


def is_warning(text: str) -> bool:
    """Whether a note is a warning."""
    return isinstance(text, WarningText)


def warnings_among(notes: Iterable[str]) -> list[str]:
    """The notes that are warnings."""
    return list(filter(is_warning, notes))


def marked(notes: Iterable[str], warnings: Collection[str]) -> tuple[str, ...]:
    """Notes and warnings that were saved as plain text, as one sequence of notes again."""
    together = dict.fromkeys([*notes, *warnings])
    return tuple(WarningText(text) if text in warnings else text for text in together)


@contextmanager
def collected() -> Iterator[list[str]]:
    """Gather the notes made inside the block. Nobody else sees them unless they are passed on."""
    notes: list[str] = []
    token = _collector.set(notes)
    try:
        yield notes
    finally:
        _collector.reset(token)
