"""What is odd in the sheets of a flow shop: its machines, its families, and charts that hold for a
machine, for a stage or for all."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from plantopt.errors import InputError, located, shown
from plantopt.formats.sheets import flowshop_calendar as calendar
from plantopt.formats.sheets import flowshop_changeovers as changeovers
from plantopt.formats.sheets import flowshop_orders as orders
from plantopt.formats.sheets import flowshop_routings as erp
from plantopt.formats.sheets.arrays import Entries
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.flowshop_fixed import FIXED, read_fixed, write_fixed
from plantopt.formats.sheets.flowshop_stages import MACHINES, OPERATIONS, Machines, read_machines
from plantopt.formats.sheets.forms import Array, Axis, Form
from plantopt.formats.sheets.grid import Cell
from plantopt.formats.sheets.instance import SheetForm
from plantopt.formats.sheets.names import Names, Nested
from plantopt.formats.sheets.spelling import Label, is_label
from plantopt.formats.sheets.table import Table
from plantopt.formats.sheets.workbook_reader import WorkbookReader
from plantopt.formats.sheets.workbook_writer import WorkbookWriter
from plantopt.instances import limits
from plantopt.instances.fields import Floats
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.instances.flowshop.stages import Stage
from plantopt.instances.notes import note, warn
from plantopt.instances.wording import listed

# The columns of the jobs that may hold their families.
_FAMILY_COLUMNS = ("family", "product", "colour", "material", "item")
_OTHER_FAMILY_COLUMNS = Form("jobs", ("product", "colour|color", "material"), key="family")


def prepare(book: Book) -> None:
    """Tell by their content what the sheets of times and of changeovers hold."""
    erp.find_times_per_piece(book)
    changeovers.find_rules(book)
    _find_family_chart(book)


def _find_family_chart(book: Book) -> None:
    """Take the sheet `setup` as `family_setup` if it names families."""
    if book.has("family_setup") or not book.headings("jobs") & {*_FAMILY_COLUMNS}:
        return
    jobs, chart = book.table("jobs"), book.table("setup")
    if jobs and chart:
        labels = _labels(chart, "from", "to")
        of_jobs = _count(_names("job", jobs, _labels(jobs, "job")), labels)
        if any(_count(names, labels) > of_jobs for names in _family_columns(jobs).values()):
            book.reassign("setup", "family_setup")
        elif not of_jobs and book.has("items"):
            raise InputError(
                f"{chart.sheet.label}: names no orders or items. For changeovers by a column of "
                "the items, give the columns attribute, from, to and time"
            )


def missing(reader: WorkbookReader) -> Iterator[str]:
    """What the sheets lack. This also sets the clock, without which no date can be checked."""
    book, settings = reader.book, reader.settings
    calendar.set_clock(book, settings)
    for name in ("jobs", "machines"):
        yield from book.missing_sheet(name)
    if book.has("routings"):
        yield from erp.missing_from_routings(book)
    else:
        advice = ". Or give the orders an item and a quantity, and the items a sheet 'routings'"
        yield from (each + advice for each in book.missing_sheet("processing"))
    yield from book.missing_columns(changeovers.RULES.name, "time")

    def has(weight: str) -> bool:
        return settings.has(weight) or weight in book.headings("jobs")

    if not (has("makespan weight") or has("flow time weight")):
        advice = "to finish all jobs soonest instead, add the setting 'makespan weight' with 1"
        yield from (f"{each}; {advice}" for each in book.missing_columns("jobs", "due"))
    advice = ". Add 'earliness weight' with 0 there too, if finishing early costs nothing"
    for message in calendar.missing_start(book, settings):
        yield message if has("earliness weight") else message + advice


def read(reader: WorkbookReader) -> None:
    """Read the machines, the families, the charts by machine and the calendar."""
    book = reader.book
    jobs, table = reader.listing("jobs"), book.table("machines")
    assert jobs and table
    reader.listing("stages")
    reader.listing("items")
    items = erp.ordered_items(book, jobs)
    routings = erp.Routings(book, jobs, items) if items and book.has("routings") else None
    machines = read_machines(book, table, routings.routes if routings else None)
    reader.keep("stages.machines", [group.given() for group in machines.names.groups])
    release = jobs.numbers("release", 0, signed=book.units.start is not None)
    if min(release) < 0:
        note(f"{jobs.sheet.label}: a release before the start is taken to be at the start.")
    reader.keep("release", np.maximum(release, 0))
    reader.listing("families")
    reader.keep("family", _families(book, jobs))
    for chart in _charts_by_machine(book.forms):
        reader.keep(chart.key, _by_stage(book, chart, machines) if book.has(chart.name) else None)
    # From here on, a machine's name is that of a single one.
    book.names |= {"machine": machines.names, "listed machine": machines.listed}
    times = routings.times(machines) if routings else None
    orders.keep_processing(reader, jobs, machines, times)
    orders.add_lags(reader, machines, times)
    orders.add_setups(reader, machines, items, times)
    orders.add_machine_costs(reader, machines)
    reader.read_rest()
    read_fixed(reader, machines.names)
    calendar.read_calendar(reader, machines)
    _check_due_dates(reader, jobs)
    book.details = orders.own_columns(jobs, book.names["job"])


def write(writer: WorkbookWriter, shop: FlowShop) -> None:
    """Write the machines, the charts by machine and the calendar. Due dates get their weights."""
    data, stages = writer.data, writer.data["stages"]
    groups = [stage.get("machines", [None] * len(stage["processing"])) for stage in stages]
    writer.nest("stage", "machine", groups)
    machines = range(len(writer.names["machine"]))
    writer.table("machines", MACHINES.required, (writer.labels("machine", m) for m in machines))
    writer.write("setup_mode")
    calendar.write_calendar(writer)
    write_fixed(writer, shop)
    if "due" in data:
        for key in ("due", "release", "earliness_weight", "tardiness_weight"):
            writer.put(key, getattr(shop, key).tolist())
    writer.write("release", "flow_time_weight", "makespan_weight")
    for chart in _charts_by_machine(writer.forms):
        if any(chart.name in stage for stage in stages):
            parts = [_values(writer, stage, chart) for stage in shop.stages]
            limits.at_most(sum(part.size for part in parts), limits.FOLDER_CELLS, "cells")
            writer.put(chart.key, np.concatenate(parts))


def _check_due_dates(reader: WorkbookReader, jobs: Table) -> None:
    """Warn where a due date or a weight that states no unit hardly has the main one."""
    main, due = reader.book.units, reader.read("due")
    unit = main.main("time")
    if due is None or unit is None or reader.book.is_written:
        return
    is_bare = any(each.key == "due" and not each.text for each in main.statements)
    shortest = sum(times.min(axis=0) for times in reader.read("stages.processing"))
    if is_bare and not main.is_time_set and max(due) < np.min(shortest):
        warn(
            f"{jobs.sheet.label}: the due dates state no unit. Taken in the unit {unit.name!r}, "
            "they are all too early for any job."
        )
    for given, other in itertools.permutations(("earliness_weight", "tardiness_weight")):
        if main.statement(given) and reader.read(other) is None:
            warn(
                f"{jobs.sheet.label}: no {other.replace('_', ' ')} is given, so it is 1 for each "
                f"{unit.name}, whatever the unit of the {given.replace('_', ' ')}."
            )


def _charts_by_machine(forms: Mapping[str, Form]) -> list[Array]:
    """The stages' arrays that begin with their machines, such as the processing and setup times."""
    return [form for form in forms.values() if isinstance(form, Array) and form.axes[0].parent]


def _values(writer: WorkbookWriter, stage: Stage, chart: Array) -> Floats:
    """One of a stage's arrays as its sheet has it. A job that skips has the time 0."""
    values: Floats | None = getattr(stage, chart.name)
    if values is None:
        sizes = (len(writer.names[axis.noun]) for axis in chart.axes[1:])
        return np.zeros((len(stage.machines), *sizes))
    if chart.name == "processing":
        values = values.copy()
        values[:, stage.skip] = 0
    return values


def _by_stage(book: Book, chart: Array, all_machines: Machines) -> list[Floats]:
    """Each stage's part of a chart."""
    entries, rows = _entries(book, chart, all_machines.listed)
    machines, rows = all_machines.names, rows and [rows[kind] for kind in all_machines.kind_of]
    values = entries.values()
    book.origins[chart.key] = partial(_place, entries, rows, machines)
    if rows is None:
        return [np.broadcast_to(values, (len(group), *values.shape)) for group in machines.groups]
    return [values[rows[span]] for span in machines.spans]


def _entries(book: Book, chart: Array, machines: Nested) -> tuple[Entries, list[int] | None]:
    """A chart's entries, and each machine's index on their first axis; None for one for all."""
    table, others = book.table(chart.name), chart.axes[1:]
    assert table
    down = sum(axis.title in table.at for axis in others) + len(table.corner)
    has_free_axis = bool(table.across) and down == len(others)  # so machines may run across
    has_column = "machine" in table.at or "stage" in table.at
    if not has_column and not has_free_axis and chart.name != "processing":
        note(f"{table.sheet.label}: has no column 'machine', so it holds for every machine.")
        return Entries(book, replace(chart, axes=others)), None
    by_stage = _named_stages(book, table, machines, has_free_axis)
    if not by_stage:
        return Entries(book, chart), list(range(len(machines)))
    labels: list[Label] = []
    rows: list[int] = []
    for stage, group in enumerate(machines.groups):
        if stage in by_stage:
            rows += [len(labels)] * len(group)
            labels.append(machines.parents.labels[stage])
        else:
            rows += range(len(labels), len(labels) + len(group))
            labels += group.labels
    noun = "machine or stage"
    book.names[noun] = Names(noun, machines.source, labels)
    heading = "machine" if "machine" in table.at else "stage"
    return Entries(book, replace(chart, axes=(Axis(heading, noun), *others))), rows


def _named_stages(book: Book, table: Table, machines: Nested, has_free_axis: bool) -> Sequence[int]:
    """The stages that a chart names in place of their machines."""
    stages = machines.parents
    if "stage" in table.at:
        return [] if "machine" in table.at or has_free_axis else range(len(stages))
    labels = _labels(table, "machine")
    if table.corner:  # then the jobs are among the labels, and may be numbered like the stages
        labels = [cell for cell in labels if not book.names["job"].has(cell)]
    if not any(stages.has(cell) and not machines.has(cell) for cell in labels):
        return []
    return [stages.index(cell) for cell in labels if stages.has(cell)]


def _labels(table: Table, *headings: str) -> list[Cell]:
    """The cells under some headings and, unless all of those are there, on a chart's edges."""
    columns = [table.at[each] for each in headings if each in table.at]
    across = []
    if len(columns) < len(headings):
        columns += table.corner
        across = table.names_across()
    cells = [table.sheet.cell(row, column) for column in columns for row in table.rows]
    return [cell for cell in dict.fromkeys(cells + across) if is_label(cell)]


def _count(names: Names, labels: Sequence[Cell]) -> int:
    return sum(map(names.has, labels))


def _place(
    entries: Entries, rows: list[int] | None, machines: Nested, stage: int, machine: int, *jobs: int
) -> str:
    row = [] if rows is None else [rows[machines.spans[stage].start + machine]]
    return entries.place(*row, *jobs)


def _family_columns(jobs: Table) -> dict[str, Names]:
    """The names in each column that may hold the families."""
    headings = [each for each in _FAMILY_COLUMNS if not jobs.is_blank(each)]
    return {heading: _names("family", jobs, _labels(jobs, heading)) for heading in headings}


def _names(noun: str, table: Table, cells: Sequence[Cell]) -> Names:
    names = Names(noun, table.sheet.label)
    with located(table.sheet.label):
        for cell in cells:
            names.notice(cell)
    return names


def _families(book: Book, jobs: Table) -> list[int] | None:
    """Each job's family, from the column that fits the chart of changeovers best.

    Without a list, the families come in the order of that chart. It may have some that no job has.
    """
    chart, columns = book.table("family_setup"), _family_columns(jobs)
    labels = _labels(chart, "from", "to") if chart else []
    usable = [heading for heading in columns if chart or heading == "family"]
    column = max(usable, key=lambda heading: _count(columns[heading], labels), default=None)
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


SHEETS = SheetForm(
    FlowShop,
    identifying=("processing", "jobs"),
    order=(
        *("jobs", "stages", "machines", "families"),
        *("processing", "setup", "first_setup", "family_setup", "machine_cost"),
    ),
    odd_forms=(
        MACHINES,
        OPERATIONS,
        _OTHER_FAMILY_COLUMNS,
        FIXED,
        *calendar.FORMS,
        *erp.FORMS,
        changeovers.RULES,
    ),
    odd_settings=calendar.SETTINGS,
    prepare=prepare,
    missing=missing,
    read=read,
    write=write,
)
