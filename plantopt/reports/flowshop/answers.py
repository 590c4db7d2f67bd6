"""What a manager asks of a schedule: what is late and why, and which machine holds things up."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from plantopt.instances.durations import UNIT_SECONDS
from plantopt.instances.fields import Floats
from plantopt.instances.flowshop import evaluate
from plantopt.instances.flowshop.fixed import former_plan_of
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.instances.flowshop.stages import Stage
from plantopt.instances.flowshop.traits import has_due_dates
from plantopt.instances.flowshop.working_time import WorkingTime
from plantopt.instances.wording import counted, listed, with_noun
from plantopt.reports.flowshop.tables import duration, moment, own_columns, readable
from plantopt.reports.table import Cell, Table, table_of

_LEAST_HOURS = 2  # of a schedule whose loads are given in hours


class _Load(NamedTuple):
    """A machine's work, and the time that it has for it until the last job completes."""

    stage: str
    machine: str
    jobs: int
    processing: float
    setup: float
    available: float

    @property
    def percent(self) -> float:
        return 100 * (self.processing + self.setup) / self.available if self.available else 0


def answers(shop: FlowShop, solution: FlowShopSolution) -> list[Table]:
    """The late jobs, if there are any, and the machines' loads."""
    operations = evaluate.operations(shop, solution.machine, solution.start)
    late = [_late_jobs(shop, solution, operations)] if _late(shop, operations) else []
    return [*late, _load_table(shop, solution, operations)]


def remarks(shop: FlowShop, solution: FlowShopSolution) -> list[str]:
    """Which jobs are late, and which machine is the bottleneck."""
    operations = evaluate.operations(shop, solution.machine, solution.start)
    sentences = _on_lateness(shop, operations) if has_due_dates(shop) else []
    loads = list(_loads(shop, solution, operations))
    if len(loads) > 1:
        most = max(loads, key=lambda load: load.percent)
        sentences.append(
            f"The bottleneck is {_place(most.stage, most.machine)}, which is busy for "
            f"{most.percent:.0f}% of its working time until the last job is done."
        )
    return sentences


def _late(shop: FlowShop, operations: evaluate.Operations) -> dict[int, float]:
    """The late jobs with their lateness, the latest first."""
    if not has_due_dates(shop):
        return {}
    lateness = evaluate.lateness(shop, operations.end[-1])
    order = np.argsort(-lateness, kind="stable").tolist()
    return {job: float(lateness[job]) for job in order if lateness[job] > 0}


def _on_lateness(shop: FlowShop, operations: evaluate.Operations) -> list[str]:
    late = _late(shop, operations)
    if not late:
        return ["No job is late."]
    worst = (f"{with_noun('job ', shop.jobs[j])} ({duration(shop, by)})" for j, by in late.items())
    sentences = [
        f"{len(late):,} of {counted(len(shop.jobs), 'job')} {'is' if len(late) == 1 else 'are'} "
        f"late, by {duration(shop, sum(late.values()))} in all: {listed(worst, most=3)}."
    ]
    if overdue := [shop.jobs[job] for job in np.flatnonzero(shop.due < 0)]:
        sentences.append(f"Overdue before the start: {listed(overdue)}.")
    return sentences


def _late_jobs(
    shop: FlowShop, solution: FlowShopSolution, operations: evaluate.Operations
) -> Table:
    waits, stopped = _waits(shop, solution, operations)
    own = own_columns(shop)
    rows = []
    for job, lateness in _late(shop, operations).items():
        at = int(waits[:, job].argmax())
        stage, machine = shop.stages[at], solution.machine[at, job]
        row: dict[str, Cell] = {
            **{heading: cells.get(shop.jobs[job]) for heading, cells in own.items()},
            "Job": shop.jobs[job],
            "Due": moment(shop, shop.due[job], to_minute=True),
            "Completed": moment(shop, operations.end[-1, job], to_minute=True),
            "Late": readable(shop, lateness),
            "Waited longest at": "no wait",
        }
        if waits[at, job]:
            row["Waited longest at"] = _place(stage.name, stage.machines[machine])
            row["Wait"] = readable(shop, waits[at, job])
            row["Of which off shift"] = readable(shop, stopped[at, job])
        rows.append(row)
    header = ["Job", *own, "Due", "Completed", "Late", "Waited longest at", "Wait"]
    caption = "A job waits while it is ready for a stage, but neither set up nor processed."
    if stopped.any():
        header.append("Of which off shift")
        caption += " Off shift includes downtime. A day (d) has 24 hours."
    return table_of("Late jobs", header, rows, caption)


def _waits(
    shop: FlowShop, solution: FlowShopSolution, operations: evaluate.Operations
) -> tuple[Floats, Floats]:
    """S×J: how long each job waits at each stage, and for how much of that its machine stops."""
    stopped, queued = np.zeros(shop.shape), np.zeros(shop.shape)
    ready = operations.arrival
    if former := former_plan_of(shop):  # a job that a replan adds has not waited before it
        ready = np.where((former.machine < 0).all(axis=0), np.maximum(ready, shop.now), ready)
    for at, stage in enumerate(shop.stages):
        for machine in range(len(stage.machines)):
            jobs, clock = solution.machine[at] == machine, _clock(shop, stage, machine)
            times = ready[at, jobs], solution.start[at, jobs], operations.end[at, jobs]
            at_arrival, at_start, at_end = map(clock.until, times)
            stopped[at, jobs] = (times[2] - times[0]) - (at_end - at_arrival)
            queued[at, jobs] = at_start - at_arrival - operations.setup[at, jobs]
    rounding = 1e-9 * operations.end.max()
    stopped, queued = (np.where(each > rounding, each, 0) for each in (stopped, queued))
    return stopped + queued, stopped


def _loads(
    shop: FlowShop, solution: FlowShopSolution, operations: evaluate.Operations
) -> Iterator[_Load]:
    last = operations.end[-1].max(keepdims=True)
    for stage, assigned, setups in zip(
        shop.stages, solution.machine, operations.setup, strict=True
    ):
        processing = evaluate.durations(stage, assigned)
        for machine, name in enumerate(stage.machines):
            jobs, available = assigned == machine, _clock(shop, stage, machine).until(last)[0]
            work = processing[jobs].sum(), setups[jobs].sum()
            yield _Load(stage.name, name, int(jobs.sum()), *work, available)


def _load_table(
    shop: FlowShop, solution: FlowShopSolution, operations: evaluate.Operations
) -> Table:
    last, scale, unit = operations.end[-1].max(), 1.0, ""
    if shop.time_unit:
        hours = UNIT_SECONDS[shop.time_unit] / UNIT_SECONDS["hour"]
        is_long = last * hours >= _LEAST_HOURS
        scale, unit = (hours, " (h)") if is_long else (1.0, f" ({shop.time_unit}s)")
    loads = list(_loads(shop, solution, operations))
    most = max(loads, key=lambda load: load.percent) if len(loads) > 1 else None
    rows = [
        [
            *(load.stage, load.machine, load.jobs),
            *(scale * time for time in (load.processing, load.setup, load.available)),
            load.percent,
            "bottleneck" if load is most else None,
        ]
        for load in loads
    ]
    times = [each + unit for each in ("Processing", "Setup", "Working time")]
    header = ("Stage", "Machine", "Jobs", *times, "Load (%)", "Remark")
    end = moment(shop, last, to_minute=True)
    until = end if isinstance(end, str) else duration(shop, last)
    caption = f"Working time counts until the last job is done, at {until}."
    decimals = {6: 0} | (dict.fromkeys((3, 4, 5), 1) if unit == " (h)" else {})
    return Table("Machine load", header, rows, caption, decimals)


def _clock(shop: FlowShop, stage: Stage, machine: int) -> WorkingTime:
    return WorkingTime(stage.shifts[machine], shop.calendar_period, stage.downtime[machine])


def _place(stage: str, machine: str) -> str:
    return f"{with_noun('machine ', machine)} ({with_noun('stage ', stage)})"
