"""A schedule from a table: Job, Machine, and perhaps Stage and Start; or Job alone, in order."""

from typing import Any

import numpy as np

from plantopt.deferred import imported_on_use
from plantopt.errors import InputError, shown
from plantopt.formats.plans.table import Key, NameList, PlanBook, PlanTable
from plantopt.formats.sheets import units
from plantopt.formats.sheets.forms import Kind
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.evaluate import operations
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.instances.flowshop.traits import visits_of
from plantopt.instances.keys import Dimension
from plantopt.instances.notes import note

with imported_on_use(__name__):
    from plantopt.subproblems.flowshop.timing import optimal_timing

_JOB, _STAGE = "job|order|work order|order no", "stage|operation|step"
_MACHINE, _START = "machine|line|resource", "start|start time|begin"
_POSITION, _END, _EXACT_START = "position|sequence|rank", "end", "time from start"
_MOMENT = Kind(Dimension.MOMENT)
_SKIPPED = -1


def read(shop: FlowShop, book: PlanBook) -> dict[str, Any]:
    """The keys of the solution."""
    jobs, stages = NameList(_JOB, shop.jobs), NameList(_STAGE, [each.name for each in shop.stages])
    table = (
        book.find("plan", _JOB, _MACHINE)
        or book.find("plan", _JOB, _STAGE)
        or book.table("plan", _JOB)
    )
    table.main.start = shop.start_time
    table.main.start_advice = "the instance needs a start_time for that"
    if shop.time_unit:
        table.main.set_main("time", units.parse(shop.time_unit), "the instance")
    if not table.has(_MACHINE) and not table.has(_STAGE):
        return {"sequence": _sequence(table, jobs)}

    machines = [
        NameList(_MACHINE, each.machines, f"stage {shown(each.name)}") for each in shop.stages
    ]
    rows = _operations(table, stages, machines, jobs)
    table.require(
        [(s, j) for s, j in np.argwhere(visits_of(shop)) if (s, j) not in rows], [stages, jobs]
    )
    machine = np.where(visits_of(shop), np.nan, _SKIPPED)
    start = np.where(visits_of(shop), np.nan, 0)
    is_timed = table.has(_START)
    for (stage, job), row in rows.items():
        if not visits_of(shop)[stage, job]:
            note(f"{table.sheet.label}: rows for a stage that their job skips are ignored.")
            continue
        is_obvious = len(machines[stage].names) == 1 and table.cell(row, _MACHINE) is None
        machine[stage, job] = 0 if is_obvious else table.index(row, machines[stage])
        start[stage, job] = _start(table, row) if is_timed else _rank(table, row)
    if table.partial:
        return {"machine": machine, "start": start, "is_timed": is_timed}
    assigned = machine.astype(np.int64)
    if is_timed:
        _note_other_ends(table, rows, operations(shop, assigned, start).end)
    elif _can_run(shop, assigned):  # else the evaluator names the machine that cannot
        note(f"{table.sheet.label} has no start times, so its order is given the best timing.")
        return optimal_timing(shop, assigned, start).to_dict()
    return {"machine": assigned, "start": start}


def _can_run(shop: FlowShop, machine: Ints) -> bool:
    times = (shop.stages[s].processing[machine[s, j], j] for s, j in np.argwhere(visits_of(shop)))
    return all(map(np.isfinite, times))


def _note_other_ends(table: PlanTable, rows: dict[Key, int], ends: Floats) -> None:
    """Tell whoever has edited an end, or left one behind, that the starts decide."""
    slack = _second(table) if table.main.start else 1e-9 * np.abs(ends).max()
    for key, row in rows.items():
        try:
            end = table.number(row, _END, _MOMENT)
        except InputError:
            continue
        if end is not None and abs(end - ends[key]) > slack:
            note(f"{table.sheet.label}: End is not read, and row {row}'s does not fit its Start.")
            return


def _second(table: PlanTable) -> float:
    return float(table.main.second(table.sheet.label))


def _sequence(table: PlanTable, jobs: NameList) -> list[int]:
    rows = table.rows_by(jobs)
    table.require([(job,) for job in range(len(jobs.names)) if (job,) not in rows], [jobs])
    if table.has(_START):
        note(f"{table.sheet.label} names no machines, so its start times only order the jobs.")
        ranks = {job: table.required(row, _START, _MOMENT) for (job,), row in rows.items()}
    else:
        ranks = {job: _rank(table, row) for (job,), row in rows.items()}
    return sorted((job for job in ranks if ranks[job] is not None), key=lambda job: ranks[job] or 0)


def _start(table: PlanTable, row: int) -> float | None:
    """A date is rounded to the second, so the number beside it counts unless they disagree."""
    start, exact = table.required(row, _START, _MOMENT), table.number(row, _EXACT_START)
    if start is None or exact is None:
        return start
    return exact if abs(start - exact) < _second(table) else start


def _rank(table: PlanTable, row: int) -> float | None:
    return row if table.column(_POSITION) is None else table.required(row, _POSITION)


def _operations(
    table: PlanTable, stages: NameList, machines: list[NameList], jobs: NameList
) -> dict[Key, int]:
    """The row of each stage and job. Without a column of stages, the machines tell them."""
    if table.has(_STAGE):
        table.fill_down(_STAGE)
        return table.rows_by(stages, jobs)
    everyone = NameList(_MACHINE, [name for each in machines for name in each.names])
    if len(set(everyone.names)) < len(everyone.names):
        raise InputError(f"{table.sheet.label} needs a column Stage, as stages share machine names")
    stage_of = [stage for stage, each in enumerate(machines) for _ in each.names]
    rows: dict[Key, int] = {}
    for (machine, job), row in table.rows_by(everyone, jobs).items():
        if (other := rows.setdefault((stage_of[machine], job), row)) != row:
            raise InputError(f"{table.sheet.label}: rows {other} and {row} are for one operation")
    return rows
