"""Grouping machines into cells and parts into families: keys, data, evaluator and generator."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from plantopt.errors import InputError
from plantopt.instances import fields, limits
from plantopt.instances.axes import Count, Names, Number, over
from plantopt.instances.base import Evaluation, Instance, Solution
from plantopt.instances.fields import Bools, Ints
from plantopt.instances.internal import despite_rules
from plantopt.instances.keys import LABELS, InSheets, Key, Keys
from plantopt.instances.reader import KeyReader
from plantopt.instances.wording import counted, listed
from plantopt.options import Option

# What people type in a chart.
MARKS = {"1": 1, "x": 1, "\u00d7": 1, "\u2713": 1, "yes": 1, "0": 0, "": 0, "-": 0, "no": 0}

KEYS = Keys(
    *LABELS,
    Key("machines", Names("machines"), "The machines' names.", feature=False),
    Key("parts", Names("parts"), "The parts' names.", feature=False),
    Key(
        "incidence",
        over("machines", "parts", of=Number(whole=True), absent=0),
        "1 where the part needs the machine, and 0 elsewhere.",
        required=True,
        feature=False,
        sheets=InSheets(blank=0, words=MARKS),
    ),
    Key(
        "cells",
        Count(),
        "There are exactly so many cells. By default their number is free.",
        sheets=InSheets("cells|number of cells", always=True),
    ),
    Key(
        "min_cell_size",
        Count(),
        "The fewest machines in each cell.",
        default=1,
        sheets=InSheets("min cell size|min machines per cell", always=True),
    ),
    solution={"machine_cell": over("machines"), "part_cell": over("parts")},
)

# The features that the methods declare. A new feature never joins this set.
CLASSIC = frozenset({"cells", "min_cell_size"})


@dataclass(frozen=True, eq=False)
class GroupingSolution(Solution):
    """A cell for each machine and each part. The parts of a cell are its family.

    Any whole numbers may label the cells. An instance numbers them anew, from 0, in the order of
    their first machines, so that each grouping has one form.

    Attributes:
        machine_cell: M: the cell of each machine.
        part_cell: P: the cell of each part.
    """

    machine_cell: Ints
    part_cell: Ints


class Grouping(Instance[GroupingSolution]):
    """Group M machines and P parts into cells, each with a machine and a part at least.

    The cost is 1 less the grouping efficacy of Kumar and Chandrasekharan (1990), which is
    (ones inside cells) ÷ (all ones + zeros inside cells). The arguments are the keys of the JSON
    form.

    Args:
        incidence: M×P: 1, True or "x" where the part needs the machine, and 0 elsewhere.
        cells: There are exactly so many cells. By default their number is free.
        min_cell_size: The fewest machines in each cell; 1 by default.
        name: A title for reports.
        currency: Taken as by every problem, although this cost has none.
        machines: M names.
        parts: P names.

    Raises:
        InputError: If a value has the wrong shape, or `incidence` has other entries or no 1.
    """

    problem = "grouping"
    _keys = KEYS
    _cost_lines = ("inefficacy",)
    _complement = "efficacy"

    machines: tuple[str, ...]
    parts: tuple[str, ...]
    cells: int | None
    min_cell_size: int

    def __init__(
        self,
        *,
        incidence: ArrayLike,
        cells: int | None = None,
        min_cell_size: int | None = None,
        name: str | None = None,
        currency: str | None = None,
        machines: Any = None,
        parts: Any = None,
    ) -> None:
        reader = KeyReader(KEYS, locals())
        reader.given["incidence"] = _without_marks(incidence)
        self.incidence: Ints = reader.read("incidence")
        fields.require(self.incidence <= 1, self.incidence, "incidence", "0 or 1")
        if not self.incidence.any():
            raise InputError("incidence has no 1, so there is nothing to group by")
        self._finish(reader)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of machines and parts: (M, P)."""
        return len(self.machines), len(self.parts)

    def describe(self) -> str:
        machines, parts = self.shape
        size = f"{counted(machines, 'machine')} and {counted(parts, 'part')}"
        return f"{size} in {counted(self.cells, 'cell')}" if self.cells else size

    def _parse_solution(self, data: Mapping[str, Any]) -> GroupingSolution:
        fields.check_keys(data, KEYS.solution)
        given = [
            fields.whole_numbers(data[key], key, (size,))
            for key, size in zip(KEYS.solution, self.shape, strict=True)
        ]
        _, first_use, labels = np.unique(np.hstack(given), return_index=True, return_inverse=True)
        cells = fields.frozen(first_use.argsort().argsort()[labels])
        return GroupingSolution(cells[: self.shape[0]], cells[self.shape[0] :])

    def _evaluate(self, solution: GroupingSolution) -> Evaluation:
        exceptional, voids = map(np.count_nonzero, exceptions_and_voids(self, solution))
        inefficacy = (exceptional + voids) / (self.incidence.sum() + voids)
        return Evaluation(tuple(_violations(self, solution)), {"inefficacy": float(inefficacy)})

    @despite_rules(CLASSIC)
    def _infeasibility(self) -> str | None:
        (machines, parts), cells = self.shape, self.cells or 1
        if cells * self.min_cell_size > machines:
            needed = counted(cells * self.min_cell_size, "machine")
            return f"it takes {needed} to fill {counted(cells, 'cell')}, but there are {machines}"
        if cells > parts:
            return f"each of the {cells} cells needs a part, but there are only {parts}"
        return None


def _without_marks(rows: Any) -> Any:
    """A matrix with 1 and 0 in place of marks and truth values. The rest is left to be checked."""

    def number(entry: Any) -> Any:
        if isinstance(entry, str):
            return MARKS.get(entry.strip().casefold(), entry)
        return int(entry) if isinstance(entry, bool | np.bool_) else entry

    if not fields.is_list(rows) or (isinstance(rows, np.ndarray) and rows.dtype.kind in "iuf"):
        return rows
    return [[*map(number, row)] if fields.is_list(row) else row for row in rows]


def most_cells(grouping: Grouping) -> int:
    """The most cells that a feasible solution can have."""
    machines, parts = grouping.shape
    return grouping.cells or min(machines // grouping.min_cell_size, parts)


def exceptions_and_voids(grouping: Grouping, solution: GroupingSolution) -> tuple[Bools, Bools]:
    """M×P each: the exceptional elements, which are ones outside cells; and the zeros inside."""
    inside = solution.machine_cell[:, np.newaxis] == solution.part_cell
    return (grouping.incidence == 1) & ~inside, (grouping.incidence == 0) & inside


def members(grouping: Grouping, solution: GroupingSolution) -> list[tuple[list[str], list[str]]]:
    """The names of each cell's machines and parts."""
    count = 1 + max(solution.machine_cell.max(), solution.part_cell.max())
    cells: list[tuple[list[str], list[str]]] = [([], []) for _ in range(count)]
    for name, cell in zip(grouping.machines, solution.machine_cell, strict=True):
        cells[cell][0].append(name)
    for name, cell in zip(grouping.parts, solution.part_cell, strict=True):
        cells[cell][1].append(name)
    return cells


def _violations(grouping: Grouping, solution: GroupingSolution) -> Iterator[str]:
    cells = members(grouping, solution)
    for machines, parts in cells:
        if not machines:
            yield f"the cell of part {listed(parts)} has no machine"
        elif len(machines) < grouping.min_cell_size:
            yield (
                f"the cell of machine {listed(machines)} has fewer than "
                f"{grouping.min_cell_size} machines"
            )
        if not parts:
            yield f"the cell of machine {listed(machines)} has no part"
    if grouping.cells not in (None, len(cells)):
        yield f"the number of cells is {len(cells)} but must be {grouping.cells}"


def generate(
    rng: np.random.Generator,
    *,
    machines: Annotated[int, Option("published: 5 to 50", 1, limits.ITEMS)] = 8,
    parts: Annotated[int | None, Option("by default 1.5 for each machine", 1, limits.ITEMS)] = None,
    families: Annotated[
        int | None, Option("hidden in the matrix; by default one for 4 machines", 1, limits.ITEMS)
    ] = None,
    noise: Annotated[float, Option("the share of the ones that are moved anywhere", 0, 1)] = 0.25,
) -> Grouping:
    """Full blocks of rows and columns in random order, from which some ones are moved away."""
    parts = parts or (3 * machines + 1) // 2
    families = families or (machines + 3) // 4
    limits.at_most(machines * parts, limits.ARRAY_ENTRIES, "entries")
    rows, columns = (rng.permutation(size) % families for size in (machines, parts))
    incidence = (rows[:, np.newaxis] == columns).astype(np.int64)
    ones = np.flatnonzero(incidence)
    moved = ones[rng.random(len(ones)) < noise]
    incidence.flat[moved] = 0
    incidence.flat[rng.integers(incidence.size, size=len(moved))] = 1
    return Grouping(name=f"grouping-{machines}x{parts}", incidence=incidence)
