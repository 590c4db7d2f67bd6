"""Processing and setup times in sheets: by machine, by stage or for all, and by job or family."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from plantopt.errors import InputError, located, shown
from plantopt.formats.sheets.arrays import Entries
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.forms import (
    DURATION,
    Array,
    Form,
    Key,
    Kind,
    array,
    first,
    key,
    listing,
)
from plantopt.formats.sheets.grid import Cell
from plantopt.formats.sheets.names import Names, Nested
from plantopt.formats.sheets.spelling import Label
from plantopt.formats.sheets.table import Table
from plantopt.instances.fields import Floats
from plantopt.instances.notes import note
from plantopt.instances.wording import listed

MACHINE, JOB = key("machine", parent="stage"), key("job|order|work order")
FAMILIES = listing("families", "family")
# The columns of the jobs that may hold their families.
FAMILY_COLUMNS = ("family|product family|setup family", "product", "colour|color", "material")
PROCESSING = array(
    "processing",
    (MACHINE, JOB),
    "time|processing|processing time|run time",
    blank=np.inf,
    thorough=True,
    kind=Kind(is_time=True, words={"skip": 0}),
    main="time",
    aliases=("run times", "processing times", "times"),
)
FIRST_SETUP = array("first_setup", (MACHINE, JOB), "time|first setup|setup", blank=0, kind=DURATION)


def _changeovers(name: str, noun: str, *aliases: str) -> Array:
    keys = (
        Key("from|from job|from family|previous|previous job", noun),
        Key("to|to job|to family|next|next job", noun),
    )
    heading = "time|setup|setup time|changeover|changeover time"
    return array(name, (MACHINE, *keys), heading, blank=0, kind=DURATION, aliases=aliases)


SETUP = _changeovers("setup", "job", "changeovers", "setup times", "changeover times")
FAMILY_SETUP = _changeovers("family_setup", "family")
CHARTS = (PROCESSING, SETUP, FIRST_SETUP, FAMILY_SETUP)


def find_family_chart(book: Book, form: Form) -> None:
    """Take the sheet `setup` as `family_setup` if it names families; `form` is that of the jobs."""
    may_have_families = book.headings(form) & set(map(first, FAMILY_COLUMNS))
    if book.has(FAMILY_SETUP) or not may_have_families:
        return
    jobs, chart = book.table(form), book.table(SETUP)
    if jobs and chart:
        labels = _labels(chart, "from", "to")
        of_jobs = _count(_names("job", jobs, _labels(jobs, "job")), labels)
        if any(_count(names, labels) > of_jobs for names in _family_columns(jobs).values()):
            book.reassign(SETUP, FAMILY_SETUP)


def read_times(
    book: Book, jobs: Table, machines: Nested, stages: Sequence[dict[str, Any]]
) -> dict[str, Any]:
    """Add times and skips to the stages, and return the shop's keys for families."""
    family = _read_families(book, jobs)
    for chart in filter(book.has, CHARTS):
        entries, rows = _entries(book, chart, machines)
        values = entries.values()
        book.origins[f"stages.{chart.name}"] = partial(_place, entries, rows, machines)
        for stage, span in zip(stages, machines.spans, strict=True):
            every = (span.stop - span.start, *values.shape)
            stage[chart.name] = (
                np.broadcast_to(values, every) if rows is None else values[rows[span]]
            )
    _find_skips(book, stages)
    return {"family": family, "families": book.given("family")}


def _entries(book: Book, chart: Array, machines: Nested) -> tuple[Entries, list[int] | None]:
    """A chart's entries, and each machine's index on their first axis; None for one for all."""
    table, others = book.table(chart), chart.keys[1:]
    assert table
    labels, named = _labels(table, "machine"), table.at.keys() & {"machine", "stage"}
    down = sum(each.title in table.at for each in others) + len(table.corner)
    has_free_axis = bool(table.across) and down == len(others)
    if not named and not has_free_axis and chart is not PROCESSING:
        note(f"{table.sheet.label}: has no column 'machine', so it holds for every machine.")
        return Entries(book, replace(chart, keys=others)), None
    if table.corner:  # then the jobs are among the labels, and may be numbered like the stages
        labels = [cell for cell in labels if not book.names["job"].has(cell)]
    by_stage: Sequence[int] = []  # the stages that are named in place of their machines
    if "stage" in named:
        by_stage = [] if "machine" in named or has_free_axis else range(len(machines.parents))
    elif _count(machines.parents, [c for c in labels if not machines.has(c)]):
        by_stage = [machines.parents.index(cell) for cell in labels if machines.parents.has(cell)]
    if not by_stage:
        return Entries(book, chart), list(range(len(machines)))
    axis: list[Label] = []
    rows: list[int] = []
    for stage, group in enumerate(machines.groups):
        if stage in by_stage:
            rows += [len(axis)] * len(group)
            axis.append(machines.parents.labels[stage])
        else:
            rows += range(len(axis), len(axis) + len(group))
            axis += group.labels
    noun = "machine or stage"
    book.names[noun] = Names(noun, machines.source, axis)
    heading = "machine" if "machine" in named else "stage"
    return Entries(book, replace(chart, keys=(Key(heading, noun), *others))), rows


def _labels(table: Table, *headings: str) -> list[Cell]:
    """The cells under some headings and, unless all of those are there, on a chart's edges."""
    columns = [table.at[each] for each in headings if each in table.at]
    across = []
    if len(columns) < len(headings):
        columns += table.corner
        across = table.names_across()
    cells = [table.sheet.cell(row, column) for column in columns for row in table.rows]
    return [cell for cell in dict.fromkeys(cells + across) if cell is not None]


def _count(names: Names, labels: Sequence[Cell]) -> int:
    return sum(map(names.has, labels))


def _place(
    entries: Entries, rows: list[int] | None, machines: Nested, stage: int, machine: int, *jobs: int
) -> str:
    row = [] if rows is None else [rows[machines.spans[stage].start + machine]]
    return entries.place(*row, *jobs)


def _find_skips(book: Book, stages: Sequence[dict[str, Any]]) -> None:
    """A job skips a stage at which it has a time of 0, and no other."""
    place, skipped = book.origins["stages.processing"], []
    for index, stage in enumerate(stages):
        times: Floats = stage["processing"]
        zero, works = times == 0, (np.isfinite(times) & (times > 0)).any(axis=0)
        for machine, job in np.argwhere(zero & works).tolist():
            raise InputError(
                f"{place(index, machine, job)}: processing is 0 but must be above 0, or blank "
                "where the machine cannot run the job; 0 or 'skip' on all machines skips a stage"
            )
        stage["skip"] = np.flatnonzero(zero.any(axis=0))
        skipped.append(zero.any(axis=0))
    for job in np.flatnonzero(np.all(skipped, axis=0)).tolist():
        name = shown(book.names["job"][job])
        raise InputError(f"{place(0, 0, job)}: the job {name} skips every stage; give it a time")


def _family_columns(jobs: Table) -> dict[str, Names]:
    """The names in each column that may hold the families."""
    headings = [each for each in map(first, FAMILY_COLUMNS) if not jobs.is_blank(each)]
    return {heading: _names("family", jobs, _labels(jobs, heading)) for heading in headings}


def _names(noun: str, table: Table, cells: Sequence[Cell]) -> Names:
    names = Names(noun, table.sheet.label)
    with located(table.sheet.label):
        for cell in cells:
            names.notice(cell)
    return names


def _read_families(book: Book, jobs: Table) -> list[int] | None:
    """Each job's family, from the column that fits the chart of changeovers best.

    Without a list, the families come in the order of that chart. It may have some that no job has.
    """
    book.listing(FAMILIES)
    chart, columns = book.table(FAMILY_SETUP), _family_columns(jobs)
    labels = _labels(chart, "from", "to") if chart else []
    usable = [heading for heading in columns if chart or heading == "family"]
    column = max(usable, key=lambda heading: _count(columns[heading], labels), default=None)
    for heading in sorted(columns.keys() - {column}):
        note(f"{jobs.sheet.label}: the column {heading!r} is skipped.")
    if column is None:
        if chart or "family" in book.names:
            raise InputError(f"{jobs.sheet.label}: the column 'family' is missing")
        return None
    if "family" not in book.names:
        own = columns[column]
        spelled = [own[own.index(cell)] if own.has(cell) else cell for cell in labels]
        names = _names("family", chart or jobs, [*spelled, *own.texts])
        unused = [at for at, name in enumerate(names.texts) if not own.has(name)]
        if slip := names.likely_slip(unused):
            raise InputError(f"{names.source}: {slip}; {book.ask_for_list('family')}")
        if unused:
            idle = listed(shown(names[at]) for at in unused)
            note(f"{names.source}: no job has the family {idle}.")
        book.names["family"] = names.sorted()
    return jobs.column(column, book.names["family"].index)
