"""The jobs' times, lags and setups, put together from the sheets that give parts of them."""

import math
from collections.abc import Sequence

import numpy as np

from plantopt.errors import InputError, shown
from plantopt.formats.sheets import flowshop_changeovers as changeovers
from plantopt.formats.sheets import flowshop_routings as erp
from plantopt.formats.sheets import spelling
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.flowshop_stages import Machines
from plantopt.formats.sheets.meanings import IGNORE
from plantopt.formats.sheets.names import Names
from plantopt.formats.sheets.table import Table
from plantopt.formats.sheets.workbook_reader import WorkbookReader
from plantopt.instances import limits
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.keys import Dimension
from plantopt.instances.notes import note, warn
from plantopt.instances.wording import listed


def keep_processing(
    reader: WorkbookReader, jobs: Table, machines: Machines, times: erp.Times | None
) -> None:
    """Keep the whole time of each job, and the stages that it skips."""
    book, key = reader.book, "stages.processing"
    if times:
        book.origins[key] = lambda _stage, _machine, job: jobs.place(job, "quantity")
        reader.keep(key, _split(times.processing, machines))
    elif book.forms["processing"].kind("time").dimension is Dimension.TIME_PER_UNIT:
        whole = erp.whole_times(np.concatenate(reader.read(key)), jobs, machines)
        reader.keep(key, _split(whole, machines))
    reader.keep("stages.skip", _skips(book, reader.read(key)))


def add_lags(reader: WorkbookReader, machines: Machines, times: erp.Times | None) -> None:
    """The lags on the sheets of jobs, of machines and of routings add up."""
    shape = len(machines.names.spans), len(reader.book.names["job"])
    parts = [np.broadcast_to(np.array(machines.lags())[:, np.newaxis], shape)]
    if (of_jobs := reader.read("stages.lag")) is not None:
        parts.append(np.array(of_jobs))
    if times:
        parts.append(np.array([each.max(axis=0) for each in _split(times.lag, machines)]))
    if parts := [each for each in parts if each.any()]:
        reader.keep("stages.lag", np.sum(parts, axis=0))
    if parts[1:]:
        note("The lags that several sheets give are added up.")


def add_setups(
    reader: WorkbookReader, machines: Machines, items: list[int] | None, times: erp.Times | None
) -> None:
    """Add the routings' setups and the changeover rules to the setups between families."""
    book, jobs, item_list = reader.book, reader.listing("jobs"), reader.listing("items")
    assert jobs
    lists: list[tuple[Table, Sequence[int]]] = [(jobs, range(len(jobs.rows)))]
    if items and item_list:
        lists.append((item_list, items))
    processing = np.concatenate(reader.read("stages.processing"))
    rules = changeovers.read_rules(
        book, machines, lists, np.isfinite(processing) & (processing > 0)
    )
    if not (times or rules):
        return
    given, chart = reader.read("family"), reader.read("stages.family_setup")
    attributes = [
        changeovers.Attribute(book.names[noun], np.array(of_job))
        for noun, of_job in (("item", items if times else None), ("family", given))
        if of_job is not None
    ]
    names, first, family = changeovers.families_by([*attributes, *(r.attribute for r in rules)])
    shape = len(machines.names), len(names), len(names)
    limits.at_most(math.prod(shape), limits.ARRAY_ENTRIES, "setup times between families")
    setups = np.zeros(shape)
    if chart is not None:
        rules.append(changeovers.Changeover(attributes[-1], np.concatenate(chart)))
    for attribute, changes in rules:
        values = attribute.of_job[first]
        setups += changes[:, values[:, np.newaxis], values]
    if times:
        setups += times.setup[:, np.newaxis, first]
        firsts = reader.read("stages.first_setup")
        at_first = times.setup + (0 if firsts is None else np.concatenate(firsts))
        reader.keep("stages.first_setup", _split(at_first, machines))
    reader.keep("families", names)
    reader.keep("family", family)
    reader.keep("stages.family_setup", _split(setups, machines))


def add_machine_costs(reader: WorkbookReader, machines: Machines) -> None:
    """A machine's rate is paid for a job's processing time, on top of any `machine_cost`."""
    table = machines.table
    if table.is_blank("rate"):
        return
    place, unit = (
        f"{table.sheet.label}, column {shown(table.typed(table.at['rate']))}",
        table.unit("rate"),
    )
    if not (unit and unit.per and unit.quantity in ("money", None) and not unit.thing):
        warn(f"{place}: a machine's rate is read only with a unit such as (€/h).")
        return
    rates = machines.numbers("rate", np.nan)
    if free := [shown(machines.names[m]) for m in np.flatnonzero(np.isnan(rates)).tolist()]:
        warn(f"{place}: a blank is taken as 0, for {listed(free)}. Type that if it is meant.")
    if reader.read("due") is not None and reader.read("tardiness_weight") is None:
        warn(f"{place}: is weighed against lateness, but no 'tardiness weight' is given.")
    times = np.nan_to_num(np.concatenate(reader.read("stages.processing")), posinf=0)
    costs = np.nan_to_num(rates)[:, np.newaxis] * times
    if (chart := reader.read("stages.machine_cost")) is not None:
        costs += np.concatenate(chart)
    reader.keep("stages.machine_cost", _split(costs, machines))


def _split(by_machine: Floats, machines: Machines) -> list[Floats]:
    return [by_machine[span] for span in machines.names.spans]


def own_columns(jobs: Table, names: Names) -> dict[str, dict[str, str | float]]:
    """By heading and job, the cells that only a reader of the plan needs, such as the customer."""
    columns = [*jobs.header.skipped, *(jobs.at[h] for h in ("item", "quantity") if h in jobs.at)]
    details = {}
    for column in sorted(c for c in columns if jobs.header.cell(c) not in (IGNORE, "index")):
        cells = zip(names.texts, (jobs.sheet.cell(row, column) for row in jobs.rows), strict=True)
        is_amount = column == jobs.at.get("quantity")
        details[jobs.typed(column)] = {
            job: float(cell) if is_amount and isinstance(cell, float) else spelling.as_text(cell)
            for job, cell in cells
            if cell is not None
        }
    return {heading: cells for heading, cells in details.items() if cells}


def _skips(book: Book, processing: Sequence[Floats]) -> list[Ints]:
    """A job skips a stage at which it has a time of 0, and no other."""
    place, skipped = book.origins["stages.processing"], []
    for index, times in enumerate(processing):
        zero, works = times == 0, (np.isfinite(times) & (times > 0)).any(axis=0)
        for machine, job in np.argwhere(zero & works).tolist():
            raise InputError(
                f"{place(index, machine, job)}: processing is 0 but must be above 0, or blank "
                "where the machine cannot run the job; 0 or 'skip' on all machines skips a stage"
            )
        skipped.append(zero.any(axis=0))
    for job in np.flatnonzero(np.all(skipped, axis=0)).tolist():
        name = shown(book.names["job"][job])
        raise InputError(f"{place(0, 0, job)}: the job {name} skips every stage; give it a time")
    return list(map(np.flatnonzero, skipped))
