"""The stages of a flow shop in sheets: their machines, and their order."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from plantopt.errors import InputError, located, shown
from plantopt.formats.sheets import spelling
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.forms import Form, Kind
from plantopt.formats.sheets.names import Names, Nested
from plantopt.formats.sheets.routings import operation_number
from plantopt.formats.sheets.summaries import check_totals
from plantopt.formats.sheets.table import Table
from plantopt.instances import limits
from plantopt.instances.fields import Floats
from plantopt.instances.keys import Dimension
from plantopt.instances.notes import note, warn
from plantopt.instances.wording import listed

STAGE = "stage|work center|work centre|workcenter|workcentre"
PATTERN = "shift pattern|pattern|shift model|calendar"
LAG = "lag|lag after|wait after|drying time|cooling time|curing time|move time|transport time"
_RATE = "rate|machine rate|hourly rate|cost rate|cost|hourly cost"
MACHINES = Form(
    "machines",
    (STAGE, "machine|machines|name", PATTERN),
    ("count|number of machines|machine count|quantity|qty", "efficiency", LAG, _RATE),
    ("stage", "machine"),
    key="stages.machines",
    column_keys={
        "efficiency": "stages.processing",
        "lag": "stages.lag",
        "rate": "stages.machine_cost",
    },
    kinds={"efficiency": Kind(), "rate": Kind(Dimension.MONEY_PER_TIME)},
    lenient=("stage", "shift pattern", "count", "efficiency", "lag", "rate"),
)
OPERATIONS = Form("processing", ("operation|op|step|sequence|seq",), key="stages.processing")
_EFFICIENCIES = 0.05, 5  # beyond these, a share and a percentage were surely confused


class Owners(NamedTuple):
    """The machines for which a row holds. Of two rows, that of the higher rank is more specific."""

    rank: int
    machines: tuple[int, ...]


FOR_ALL, FOR_STAGE, FOR_PATTERN, FOR_LISTED, FOR_MACHINE = range(5)


class Machines:
    """The sheet of machines. A row with a count stands for several: 'Saw 1', 'Saw 2'...

    Attributes:
        table: The sheet.
        listed: The machines as they are listed, stage by stage.
        names: The single machines.
        kind_of: For each single machine, its index in `listed`.
    """

    def __init__(self, table: Table, listed: Nested) -> None:
        self.table, self.listed = table, listed
        stages = table.column("stage", listed.parents.index)
        line_of = {
            listed.index_within(stage, table.cell(row, "machine")): at
            for at, (stage, row) in enumerate(zip(stages, table.rows, strict=True))
        }
        counts, self.kind_of = self._counts(), list[int]()
        groups = [Names("machine", listed.source) for _ in listed.groups]
        for kind, at in sorted(line_of.items()):
            self.kind_of += [kind] * counts[at]
            name = listed.labels[kind]
            copies = [f"{name.text} {number + 1}" for number in range(counts[at])]
            with located(table.place(at, "machine")):
                for cell in copies if copies[1:] else [table.cell(table.rows[at], "machine")]:
                    groups[stages[at]].add(cell)
        self.names = Nested(listed.parents, groups)
        self._lines = [line_of[kind] for kind in self.kind_of]

    def numbers(self, heading: str, blank: float) -> Floats:
        """A column's number for each machine."""
        return np.array(self.table.numbers(heading, blank))[self._lines]

    def place(self, machine: int, heading: str) -> str:
        """A machine's cell in a column, for a message."""
        return self.table.place(self._lines[machine], heading)

    def efficiency(self) -> Floats:
        """Each machine's speed, as a multiple of the one that the times are given for."""
        shares, (least, most) = self.numbers("efficiency", 1), _EFFICIENCIES
        for machine in np.flatnonzero((shares < least) | (shares > most)).tolist():
            cause = f"the efficiency must be {least:.0%} to {most:.0%}, typed as in 0.85 or 85%"
            raise InputError(f"{self.place(machine, 'efficiency')}: {cause}")
        return shares

    def lags(self) -> list[float]:
        """Each stage's lag, which any of its machines may give but none contradict."""
        lags, given = [], self.numbers("lag", np.nan)
        for span in self.names.spans:
            lags.append(float(np.nan_to_num(given[span]).max()))
            for machine in np.flatnonzero(given[span] < lags[-1]).tolist():
                cause = "the lag must be the same on all machines of a stage"
                raise InputError(f"{self.place(span.start + machine, 'lag')}: {cause}")
        return lags

    def patterns(self, known: Names) -> list[int | None]:
        """Each machine's shift pattern, if it has one."""
        found = self.table.column("shift pattern", lambda c: None if c is None else known.index(c))
        return [found[at] for at in self._lines]

    def shared(self) -> dict[str, list[int]]:
        """The names that several stages have, each with its machines. Numbers do not count."""
        by_name: dict[str, list[int]] = {}
        for machine, name in enumerate(self.names.labels):
            if name.number is None:
                by_name.setdefault(name.text, []).append(machine)
        return {name: own for name, own in by_name.items() if len(own) > 1}

    def owners(self, table: Table) -> list[Owners]:
        """For each row of a table, the machines that its columns 'stage' and 'machine' name."""
        return [self._owners_in(table, row) for row in table.rows]

    def _owners_in(self, table: Table, row: int) -> Owners:
        stages, everything = self.names.parents, tuple(range(len(self.names)))
        name, stage = table.cell(row, "machine"), None
        is_machine = self.names.has(name) or self.listed.has(name)
        if (cell := table.cell(row, "stage")) is not None and (cell != "*" or stages.has(cell)):
            stage = table.read(row, table.at["stage"], stages.index)
        elif not is_machine and stages.has(name):
            name, stage = None, table.read(row, table.at["machine"], stages.index)
        if name is None or (spelling.heading(name) in ("all", "*") and not is_machine):
            if stage is None:
                return Owners(FOR_ALL, everything)
            return Owners(FOR_STAGE, everything[self.names.spans[stage]])
        names = self.listed if self.listed.has(name) else self.names
        find = names.index if stage is None else partial(names.index_within, stage)
        found = table.read(row, table.at["machine"], find)
        if names is self.names:
            return Owners(FOR_MACHINE, (found,))
        return Owners(FOR_LISTED, tuple(m for m in everything if self.kind_of[m] == found))

    def _counts(self) -> list[int]:
        counts = self.table.numbers("count", 1)
        for at, count in enumerate(counts):
            if count % 1 or not 1 <= count <= limits.PERIODS:
                cause = f"the count must be a whole number from 1 to {limits.PERIODS:,}"
                raise InputError(f"{self.table.place(at, 'count')}: {cause}")
        return list(map(int, counts))


def read_machines(
    book: Book, table: Table, item_routes: Callable[[Names], dict[str, list[int]]] | None
) -> Machines:
    """The machines of each stage. The stages follow the operations' numbers, or else the rows."""
    check_totals(table)
    book.in_order_of_rows("stage", table)
    names = book.nested(table, "stage", "machine")
    stages, times = names.parents, book.sheet("routings" if item_routes else "processing")
    assert times
    routes = item_routes(stages) if item_routes else _job_routes(book, names)
    with located(times.label):
        order = order_of_stages(stages, routes)
    if order != sorted(order):
        if "stage" in book.listed:
            needed = listed(shown(stages[stage]) for stage in order)
            raise InputError(f"{stages.source}: the operations' numbers need the order {needed}")
        stages = book.names["stage"] = stages.arranged(order)
        names = book.nested(table, "stage", "machine")
    if "stage" not in book.listed and (order != sorted(order) or not stages.are_consecutive()):
        note(f"{table.sheet.label}: the stages are taken in the order {listed(stages.texts)}.")
    machines = Machines(table, names)
    if not book.is_written and (shared := machines.shared()):
        warn(
            f"{table.sheet.label}: a machine in several stages counts as a separate machine in "
            f"each, and so may run two jobs at once: {listed(map(shown, shared))}."
        )
    return machines


def order_of_stages(stages: Names, routes: Mapping[str, Sequence[int]]) -> list[int]:
    """An order of the stages that every job's route keeps; their own, as far as they allow it.

    Raises:
        InputError: If there is none, so that this is a job shop. The message names the jobs.
    """
    if twice := [
        f"{shown(job)} returns to {shown(stages[max(route, key=route.count)])}"
        for job, route in routes.items()
        if len(set(route)) < len(route)
    ]:
        raise InputError(f"this is a job shop, as a stage is visited twice: {listed(twice)}")
    steps = {step: job for job, route in routes.items() for step in itertools.pairwise(route)}
    order, left = [], list(range(len(stages)))
    while left:
        blocked = {later for earlier, later in steps if earlier in left}
        if blocked.issuperset(left):
            visits = listed(_cycle(stages, steps, left))
            raise InputError(
                f"this is a job shop, as no order of the stages suits all jobs: {visits}"
            )
        order.append(next(stage for stage in left if stage not in blocked))
        left.remove(order[-1])
    return order


def _cycle(stages: Names, steps: Mapping[tuple[int, int], str], left: list[int]) -> Iterator[str]:
    """The steps that contradict each other, among stages that each follow another of them."""
    before = {later: earlier for earlier, later in steps if earlier in left}
    path = [left[0]]
    while path[-1] not in path[:-1]:
        path.append(before[path[-1]])
    for later, earlier in itertools.pairwise(path[path.index(path[-1]) :]):
        job = shown(steps[earlier, later])
        yield f"{job} goes from {shown(stages[earlier])} to {shown(stages[later])}"


def _job_routes(book: Book, machines: Nested) -> dict[str, list[int]]:
    """Each job's stages by the numbers of its operations, if a long table has those throughout."""
    table = book.table("processing")
    assert table
    heading = "stage" if "stage" in table.at else "machine"
    if not {"operation", "job", heading} <= table.at.keys():
        return {}
    jobs, stages = book.names["job"], machines.parents
    stage_of = [stage for stage, group in enumerate(machines.groups) for _ in group.labels]
    operations: dict[str, set[tuple[float, int]]] = {}
    for row in table.rows:
        number = operation_number(table.sheet.cell(row, table.at["operation"]))
        if number is None:
            return {}
        if heading == "machine" and machines.has(table.cell(row, heading)):
            stage = stage_of[table.read(row, table.at[heading], machines.index)]
        else:
            stage = table.read(row, table.at[heading], stages.index)
        job = jobs[table.read(row, table.at["job"], jobs.index)]
        operations.setdefault(job, set()).add((number, stage))
    table.dismiss(table.rows, [table.at["operation"]])
    return {job: [stage for _, stage in sorted(each)] for job, each in operations.items()}
