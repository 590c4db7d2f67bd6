"""A stage of a flow shop, and the checks on its data."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from plantopt.errors import InputError, shown
from plantopt.instances import fields, limits
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.dates import Clock
from plantopt.instances.flowshop.keys import MACHINES
from plantopt.instances.notes import note
from plantopt.instances.reader import KeyReader


@dataclass(frozen=True, eq=False)
class Stage:
    """M unrelated parallel machines.

    Attributes:
        name: The stage's name; by default its number, from 1.
        machines: The machines' names.
        processing: M×J times; infinite where a machine cannot run a job, or the job skips.
        setup: M×J×J times, by machine, previous job and job.
        first_setup: M×J times before a machine's first job.
        skip: The jobs that do not visit the stage, ascending.
        family_setup: M×F×F times that are added to `setup`; None without any.
        lag: J elapsed times from a job's end here to its arrival at its next stage.
        machine_cost: M×J costs of running a job on a machine.
        shifts: For each machine, K×2 times from and to; None if it always works.
        downtime: For each machine, K×2 times from and to. K may be 0.
    """

    name: str
    machines: tuple[str, ...]
    processing: Floats
    setup: Floats
    first_setup: Floats
    skip: Ints
    family_setup: Floats | None
    lag: Floats
    machine_cost: Floats
    shifts: tuple[Floats | None, ...]
    downtime: tuple[Floats, ...]


def count_jobs(shop: KeyReader) -> int:
    """The number of jobs, from the first stage's processing times."""
    times = shop.first_item("stages").given["processing"]
    jobs = fields.times_or_null(times, "stages[0].processing", (None, None)).shape[1]
    limits.at_most(jobs, limits.ITEMS, "jobs")
    return jobs


def read_stages(shop: KeyReader, calendar_period: float | None, clock: Clock) -> tuple[Stage, ...]:
    """The key `stages`."""
    stages = tuple(_stage(reader, calendar_period, clock) for reader in shop.items("stages"))
    if stages[-1].lag.any():
        note(f"the lag after the last stage, {stages[-1].name}, does not count")
    return stages


def _stage(reader: KeyReader, calendar_period: float | None, clock: Clock) -> Stage:
    skip = reader.read("skip")
    processing = _read_processing(reader, skip)
    setups = _read_setups(reader)
    shifts = tuple(_shifts(*each, calendar_period) for each in _by_machine(reader, "shifts"))
    downtime = tuple(_downtime(*each, clock) for each in _by_machine(reader, "downtime"))
    reader.keep("shifts", shifts if any(each is not None for each in shifts) else None)
    reader.keep("downtime", downtime if any(map(len, downtime)) else None)
    return Stage(
        skip=skip,
        processing=processing,
        shifts=shifts,
        downtime=downtime,
        **setups,
        **reader.read_rest(),
    )


def _read_processing(reader: KeyReader, skip: Ints) -> Floats:
    """The processing times, which set the number of machines."""
    key, shape = f"{reader.place}processing", (None, reader.sizes["jobs"])
    processing = fields.times_or_null(reader.given["processing"], key, shape).copy()
    processing[:, skip] = np.inf
    what = "above 0, or null where the machine cannot run the job"
    if (processing == 0).all(axis=0).any():
        what += "; list a job that does not visit the stage in its 'skip'"
    fields.require(processing > 0, processing, key, what)
    limits.at_most(len(processing), limits.PERIODS, f"machines in {reader.place.removesuffix('.')}")
    reader.sizes[MACHINES] = len(processing)
    reader.keep("processing", fields.frozen(processing))
    return processing


def _read_setups(reader: KeyReader) -> dict[str, Any]:
    """The three tables of setups. One that is all 0 takes no memory."""
    machines, jobs = reader.sizes[MACHINES], reader.sizes["jobs"]
    if reader.has("family_setup") and not reader.sizes["families"]:
        raise InputError(
            f"{reader.place}family_setup needs the key 'family', with each job's family"
        )
    tables = {
        "setup": np.broadcast_to(0.0, (machines, jobs, jobs)),
        "first_setup": np.broadcast_to(0.0, (machines, jobs)),
        "family_setup": None,
    }
    for key in tables:
        if not reader.has(key):
            reader.keep(key, None)
        elif (table := reader.read(key)).any():
            tables[key] = table
    return tables


def _by_machine(reader: KeyReader, key: str) -> list[tuple[Any, str]]:
    """Each machine's entry, with its place."""
    size, place = reader.sizes[MACHINES], reader.place + key
    value = reader.given[key] if reader.has(key) else [None] * size
    if not fields.is_list(value) or len(value) != size:
        found = f"has {len(value)} entries" if fields.is_list(value) else f"is {shown(value)}"
        raise InputError(
            f"{place} {found} but must have one list of [from, to] for each machine: {size}"
        )
    return [(entry, f"{place}[{machine}]") for machine, entry in enumerate(value)]


def _shifts(value: Any, key: str, period: float | None) -> Floats | None:
    if value is None:
        return None
    if fields.is_empty(value):
        raise InputError(f"{key} is empty, so the machine never works; null means always")
    if period is None:
        raise InputError(f"{key} needs the key 'calendar_period', after which shifts repeat")
    shifts = fields.numbers(value, key, (None, 2))
    for index, (begin, end) in enumerate(shifts):
        shift = f"{key}[{index}] is [{begin:.15g}, {end:.15g}]"
        if end <= begin:
            raise InputError(
                f"{shift} but a shift must end after it begins; "
                f"one that runs into the next period ends at {end + period:.15g}"
            )
        if begin >= period or end > begin + period:
            raise InputError(
                f"{shift} but a shift must begin within the calendar_period of {period:.15g}, "
                "and last no longer than that"
            )
    return shifts


def _downtime(value: Any, key: str, clock: Clock) -> Floats:
    if value is None or fields.is_empty(value):
        return fields.frozen(np.zeros((0, 2)))
    downtime = fields.numbers(clock.times(value, key), key, (None, 2), signed=True)
    for index, (begin, end) in enumerate(downtime):
        if end < begin:
            raise InputError(
                f"{key}[{index}] is [{begin:.15g}, {end:.15g}] but must not end before it begins"
            )
    return downtime
