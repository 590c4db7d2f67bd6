"""Gathering the faults of an instance's sheets, so that one message lists them all."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from plantopt.errors import InputError
from plantopt.instances.wording import listed

_MOST_PER_SHEET = 6
_MOST = 30
_CELL = re.compile(r", cell ([A-Z]+\d+)(?=: )")


class SeveralFaults(InputError):
    """Faults that were found together."""

    def __init__(self, messages: list[str]) -> None:
        super().__init__("\n- ".join(messages))
        self.messages = messages


class Faults:
    """Messages in the order in which they were found, with at most one for each cell."""

    def __init__(self) -> None:
        self._messages: dict[str, str] = {}

    def __len__(self) -> int:
        return len(self._messages)

    def add(self, fault: InputError | str) -> None:
        """Record a fault."""
        for message in fault.messages if isinstance(fault, SeveralFaults) else [str(fault)]:
            place = message.partition(": ")[0]
            self._messages.setdefault(place if ", cell " in place else message, message)

    @contextmanager
    def recording(self) -> Iterator[None]:
        """Record an `InputError` that ends the block, and go on after it."""
        try:
            yield
        except InputError as error:
            self.add(error)

    def raise_any(self) -> None:
        """Raise the faults, if there are any."""
        if self._messages:
            raise SeveralFaults(list(self._messages.values()))

    def report(self, reading: str) -> str:
        """The message that lists the faults. `reading` says as which problem they were found."""
        messages = _without_repeats(self._messages.values())
        if len(messages) == 1:
            return f"{messages[0]} ({reading})"
        by_sheet: dict[str, list[str]] = {}
        for message in messages:
            by_sheet.setdefault(message.partition(", cell ")[0], []).append(message)
        lines = [line for group in by_sheet.values() for line in group[:_MOST_PER_SHEET]][:_MOST]
        if len(lines) < len(messages):
            lines.append(f"and {len(messages) - len(lines):,} more")
        return "\n- ".join([f"{len(messages):,} faults ({reading}):", *lines])


def _without_repeats(messages: Iterable[str]) -> list[str]:
    """One message for all the cells of a sheet that have the very same fault."""
    alike: dict[str, list[str]] = {}
    for message in messages:
        alike.setdefault(_CELL.sub("", message, count=1), []).append(message)
    lines = []
    for first, *others in alike.values():
        cells = [found[1] for each in others if (found := _CELL.search(each))]
        lines.append(f"{first}; likewise in {listed(cells, most=3)}" if cells else first)
    return lines
