"""A schedule as tidy tables."""

import itertools
from collections.abc import Iterator

import numpy as np

from plantopt.instances.flowshop import evaluate
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.instances.flowshop.traits import has_due_dates
from plantopt.reports.flowshop.tables import jobs, moment, own_columns
from plantopt.reports.table import Cell, Table, table_of

EXACT_START = "Time from start"  # beside a date, which is rounded to the second
_MOST_DISPATCH_LISTS = 100


def decisions(shop: FlowShop, solution: FlowShopSolution) -> list[Table]:
    """A row for each operation, by stage, machine and time."""
    header = ["Stage", "Machine", *_job_columns(shop), "Setup time", "Start", "End"]
    if shop.start_time:
        header.append(EXACT_START)
    return [table_of("Plan", header, _operations(shop, solution))]


def totals(shop: FlowShop, solution: FlowShopSolution) -> list[Table]:
    """Each job's completion against its due date, and a dispatch list for each machine in use."""
    tables, own = [jobs(shop, solution)], own_columns(shop)
    names = [name for stage in shop.stages for name in stage.machines]
    if len(names) > _MOST_DISPATCH_LISTS:
        return tables
    header = ["No.", *_job_columns(shop), "Setup time", "Start", "End", "Next"]
    if "lag" in shop.features:  # a job may then stand at the machine before it is ready
        header.insert(header.index("Setup time"), "Ready")
    if has_due_dates(shop):
        header.append("Due")
    families = [] if shop.family is None else [shop.families[each] for each in shop.family]
    if any(families == [*map(cells.get, shop.jobs)] for cells in own.values()):
        header.remove("Family")  # which is the item
    header[2:2] = own
    by_machine = itertools.groupby(
        _operations(shop, solution), lambda r: (r["Stage"], r["Machine"])
    )
    for (stage, machine), rows in by_machine:
        title = machine if len(set(names)) == len(names) else f"{stage}, {machine}"
        numbered = (
            row
            | {"No.": number}
            | {name: cells.get(str(row["Job"])) for name, cells in own.items()}
            for number, row in enumerate(rows, 1)
        )
        tables.append(table_of(f"Dispatch {title}", header, numbered))
    return tables


def _job_columns(shop: FlowShop) -> list[str]:
    return ["Job"] if shop.family is None else ["Job", "Family"]


def _operations(shop: FlowShop, solution: FlowShopSolution) -> Iterator[dict[str, Cell]]:
    """Each operation's cells by heading. 'Next' is the machine to which the job goes on."""
    operations = evaluate.operations(shop, solution.machine, solution.start)
    for index, stage in enumerate(shop.stages):
        on, start = solution.machine[index], solution.start[index]
        later = list(zip(shop.stages, solution.machine, strict=True))[index + 1 :]
        for job in np.lexsort((start, on))[(on < 0).sum() :]:
            yield {
                "Stage": stage.name,
                "Machine": stage.machines[on[job]],
                "Job": shop.jobs[job],
                "Family": None if shop.family is None else shop.families[shop.family[job]],
                "Ready": moment(shop, operations.arrival[index, job]),
                "Setup time": operations.setup[index, job],
                "Start": moment(shop, start[job]),
                "End": moment(shop, operations.end[index, job]),
                EXACT_START: start[job],
                "Next": next((each.machines[at[job]] for each, at in later if at[job] >= 0), None),
                "Due": moment(shop, shop.due[job]),
            }
