"""The sheets of a flow shop."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from plantopt.formats.sheets import flowshop_calendar as calendar
from plantopt.formats.sheets import flowshop_times as times
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.forms import RATE, Form, listing
from plantopt.formats.sheets.instance import SheetForm
from plantopt.formats.sheets.settings import Settings
from plantopt.formats.sheets.table import flag
from plantopt.formats.sheets.totals import check_totals
from plantopt.formats.sheets.workbook_writer import WorkbookWriter
from plantopt.instances import limits
from plantopt.instances.fields import Floats
from plantopt.instances.flowshop.problem import SETUP_MODES, FlowShop
from plantopt.instances.flowshop.stages import Stage
from plantopt.instances.flowshop.traits import visits_of
from plantopt.instances.notes import note

# Each is a column of the jobs, and a setting for those without their own. With its default.
_WEIGHTS = {"earliness weight": 1, "tardiness weight": 1, "flow time weight": 0}
_SETTINGS = (
    *("setup mode", "permutation", "makespan weight", *_WEIGHTS),
    *("start|start time|start date|plan start", "time unit", "calendar period"),
)
JOBS = listing(
    "jobs",
    times.JOB.heading,
    "due|due date|due time",
    "release|release date|release time",
    *_WEIGHTS,
    texts=times.FAMILY_COLUMNS,
    aliases=("orders", "work orders"),
    kinds=dict.fromkeys(_WEIGHTS, RATE) | {"due": calendar.MOMENT, "release": calendar.MOMENT},
    doubtful=("ready", "arrival", "start"),
)
STAGES = listing("stages", "stage")
MACHINES = Form("machines", ("stage", "machine|machines|name"), (), ("stage", "machine"))


def missing(book: Book, settings: Settings) -> Iterator[str]:
    """What the sheets lack. This also sets the clock, without which no date can be checked."""
    calendar.set_clock(book, settings)
    for form in (JOBS, MACHINES, times.PROCESSING):
        yield from book.missing_sheet(form)

    def has(weight: str) -> bool:
        return settings.has(weight) or weight in book.headings(JOBS)

    if not (has("makespan weight") or has("flow time weight")):
        advice = "to finish all jobs soonest instead, add the setting 'makespan weight' with 1"
        yield from (f"{each}; {advice}" for each in book.missing_columns(JOBS, "due"))
    advice = ". Add 'earliness weight' with 0 there too, if finishing early costs nothing"
    for message in calendar.missing_start(book, settings, JOBS):
        yield message if has("earliness weight") else message + advice


def read(book: Book, settings: Settings) -> dict[str, Any]:
    """The JSON form."""
    jobs, table = book.listing(JOBS), book.table(MACHINES)
    assert jobs and table
    book.listing(STAGES)
    check_totals(table)
    book.in_order_of_rows("stage", table)
    machines = book.nested(table, "stage", "machine")
    stages: list[dict[str, Any]] = [
        {"name": machines.parents.own_name(index), "machines": group.given()}
        for index, group in enumerate(machines.groups)
    ]
    release = jobs.numbers("release", 0, signed=book.units.start is not None)
    if min(release) < 0:
        note(f"{jobs.sheet.label}: a release before the start is taken to be at the start.")
    return {
        **times.read_times(book, jobs, machines, stages),
        "stages": stages,
        "jobs": book.given("job"),
        "due": jobs.numbers("due", None, signed=True) if "due" in jobs.at else None,
        "release": np.maximum(release, 0),
        **{
            name.replace(" ", "_"): settings.for_each_row(book, jobs, name, default)
            for name, default in _WEIGHTS.items()
        },
        "makespan_weight": settings.number("makespan weight", RATE),
        "permutation": settings.read("permutation", flag),
        "setup_mode": settings.choice("setup mode", SETUP_MODES),
        **calendar.read_calendar(book, settings, machines, stages),
    }


def write(writer: WorkbookWriter, shop: FlowShop) -> None:
    """Add the sheets."""
    data = shop.to_dict()
    stages, values = data["stages"], {"setup mode": shop.setup_mode}
    for name in ("start_time", "time_unit", "calendar_period", "makespan_weight", "permutation"):
        if name in data:
            values[name.replace("_", " ")] = "yes" if name == "permutation" else data[name]
    writer.settings(data, values)
    keys = ["due", "release", "earliness_weight", "tardiness_weight"] if "due" in data else []
    keys += [each for each in ("release", "flow_time_weight") if each in data]
    columns = {each.replace("_", " "): getattr(shop, each).tolist() for each in keys}
    if "family" in data:
        writer.listing(times.FAMILIES, data.get("families"), len(shop.families))
        columns["family"] = [writer.names["family"][each] for each in data["family"]]
    writer.listing(JOBS, data.get("jobs"), len(shop.jobs), columns)
    writer.listing(STAGES, [stage.get("name") for stage in stages], len(stages))
    groups = [stage.get("machines", [None] * len(stage["processing"])) for stage in stages]
    writer.nest("stage", "machine", groups)
    machines = range(len(writer.names["machine"]))
    writer.table(MACHINES, MACHINES.required, (writer.labels("machine", each) for each in machines))
    for chart in times.CHARTS:
        if any(chart.name in stage for stage in stages):
            parts = [_times(shop, stage, chart.name) for stage in shop.stages]
            limits.at_most(sum(part.size for part in parts), limits.FOLDER_CELLS, "cells")
            writer.chart(chart, np.concatenate(parts))
    calendar.write_calendar(writer, stages)


def _times(shop: FlowShop, stage: Stage, name: str) -> Floats:
    """One of a stage's arrays as its sheet has it."""
    if name == "processing":
        return np.where(visits_of(shop)[shop.stages.index(stage)], stage.processing, 0)
    values: Floats | None = getattr(stage, name)
    families = len(shop.families)
    return np.zeros((len(stage.machines), families, families)) if values is None else values


SHEETS = SheetForm(
    FlowShop,
    forms=(
        *(JOBS, STAGES, MACHINES, times.FAMILIES, *times.CHARTS),
        *(calendar.SHIFTS, calendar.DOWNTIME),
    ),
    identifying=(times.PROCESSING, JOBS),
    settings=_SETTINGS,
    read=read,
    write=write,
    missing=missing,
    prepare=partial(times.find_family_chart, form=JOBS),
)
