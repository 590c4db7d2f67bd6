"""The names of one kind, such as departments, and the index that a cell's name stands for."""

import difflib
import itertools
import re
from collections.abc import Iterable, Sequence

from plantopt.errors import InputError, nearest, shown
from plantopt.formats.sheets.grid import Cell
from plantopt.formats.sheets.spelling import Label, is_label, label, loose
from plantopt.instances import limits
from plantopt.instances.wording import listed


class Names:
    """The names of one `noun`, in order. `source` says where they come from, for messages."""

    def __init__(self, noun: str, source: str, labels: Iterable[Label] = ()) -> None:
        self.noun, self.source = noun, source
        self.labels: list[Label] = []
        self._alike: dict[str, list[int]] = {}
        self._found: dict[Cell, int] = {}
        for each in labels:
            self._append(each)

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, index: int) -> str:
        return self.labels[index].text

    @property
    def texts(self) -> list[str]:
        """The names as text."""
        return [each.text for each in self.labels]

    def add(self, cell: Cell) -> None:
        """Take the next name of a list, which must be a new one."""
        new = label(cell, self.noun)
        if not new.text.strip():
            raise InputError(f"the {self.noun} is missing")
        for other in (self.labels[index] for index in self._alike.get(loose(new.text), ())):
            if other.text == new.text:
                raise InputError(f"the {self.noun} {shown(new.text)} is listed twice")
            if not other.exact and not new.exact:
                raise InputError(
                    f"{shown(new.text)} repeats the {self.noun} {shown(other.text)}; "
                    "if they are two, write both in double quotes"
                )
        limits.at_most(len(self) + 1, limits.ITEMS, f"{self.noun} names")
        self._append(new)

    def notice(self, cell: Cell) -> None:
        """Take a name unless it is known already."""
        if cell not in self._found:
            if not self._matches(label(cell, self.noun)):
                self.add(cell)
            self.index(cell)

    def has(self, cell: Cell) -> bool:
        """Whether a cell holds one of the names."""
        return is_label(cell) and bool(self._matches(label(cell, self.noun)))

    def likely_slip(self, among: Iterable[int]) -> str | None:
        """Words on one of these names that is nearly another, and differs in more than digits."""
        for index in itertools.islice(among, 200):
            own = loose(self[index])
            others = [key for key in self._alike if _letters(key) != _letters(own)]
            for near in difflib.get_close_matches(own[:100], others, n=1, cutoff=0.8):
                return f"{shown(self[index])} may be a slip for {shown(self[self._alike[near][0]])}"
        return None

    def index(self, cell: Cell) -> int:
        """The index of the name in a cell."""
        if cell not in self._found:
            wanted = label(cell, self.noun)
            matches = self._matches(wanted)
            if not matches:
                raise self._unknown(wanted.text)
            if len(matches) > 1:
                choices = listed(shown(self[index]) for index in matches)
                raise InputError(f"the {self.noun} {shown(wanted.text)} fits each of {choices}")
            self._found[cell] = matches[0]
        return self._found[cell]

    def order(self) -> list[int]:
        """The indices by rising number where all the names are whole numbers, else as they are."""
        numbers = [each.number for each in self.labels]
        indices = list(range(len(self)))
        return indices if None in numbers else sorted(indices, key=lambda i: numbers[i] or 0)

    def sorted(self) -> "Names":
        """The same names in their `order`."""
        return self.arranged(self.order())

    def arranged(self, order: Iterable[int]) -> "Names":
        """The names with these indices."""
        return Names(self.noun, self.source, (self.labels[index] for index in order))

    def are_consecutive(self) -> bool:
        """Whether the names are whole numbers without a gap, among which no slip can hide."""
        numbers = [number for each in self.labels if (number := each.number) is not None]
        return len(numbers) == len(self) > 0 and max(numbers) - min(numbers) == len(self) - 1

    def own_name(self, index: int) -> str | None:
        """A name, or None where it is only the number that it would get anyway."""
        name = self.labels[index]
        is_default = name.number == index + 1 and len(name.text) == len(str(index + 1))
        return None if is_default else name.text

    def given(self) -> list[str] | None:
        """The JSON form: None for plain 1, 2, 3..."""
        named = any(self.own_name(index) is not None for index in range(len(self)))
        return [each.text for each in self.labels] if named else None

    def _append(self, new: Label) -> None:
        self._alike.setdefault(loose(new.text), []).append(len(self.labels))
        self.labels.append(new)

    def _matches(self, wanted: Label) -> list[int]:
        alike = self._alike.get(loose(wanted.text), [])
        same = [index for index in alike if self.labels[index].text == wanted.text]
        identical = [index for index in same if self.labels[index] == wanted]
        return identical or same or ([] if wanted.exact else alike)

    def _unknown(self, text: str) -> InputError:
        meant = nearest(loose(text), self._alike)
        advice = f"; did you mean {shown(self[self._alike[meant][0]])}?" if meant else ""
        return InputError(f"the {self.noun} {shown(text)} is not in {self.source}{advice}")


def _letters(name: str) -> str:
    """A name without its numbers and its last single letter, as in 'Hall B'."""
    return re.sub(r"\d+| \w$", "", name)


def numbering(noun: str, source: str, count: int) -> Names:
    """The names 1, 2, 3..."""
    return Names(noun, source, (Label(str(number)) for number in range(1, count + 1)))


class Nested(Names):
    """Names that need differ only within a group, as machines within a stage, group by group."""

    def __init__(self, parents: Names, groups: Sequence[Names]) -> None:
        labels = (each for group in groups for each in group.labels)
        super().__init__(groups[0].noun, groups[0].source, labels)
        self.parents, self.groups = parents, groups
        self.spans: list[slice] = []
        for group in groups:
            start = self.spans[-1].stop if self.spans else 0
            self.spans.append(slice(start, start + len(group)))

    def index(self, cell: Cell) -> int:
        if cell not in self._found and len(self._matches(label(cell, self.noun))) > 1:
            raise InputError(
                f"more than one {self.parents.noun} has the {self.noun} {shown(cell)}; "
                f"give {self.parents.noun} and {self.noun} a column each"
            )
        return super().index(cell)

    def index_within(self, parent: int, cell: Cell) -> int:
        """The index among all of a name within one group."""
        try:
            return self.spans[parent].start + self.groups[parent].index(cell)
        except InputError as error:
            raise InputError(f"in {self.parents.noun} {self.parents[parent]}, {error}") from None
