"""A schedule in short: its jobs, its sequences, and what is late."""

import numpy as np

from plantopt.formats.sheets.writing import DateText
from plantopt.instances.flowshop import evaluate
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.instances.flowshop.traits import clock_of, has_due_dates
from plantopt.instances.wording import amount, counted, listed, with_noun
from plantopt.reports.table import Cell, Table, table_of


def summary(shop: FlowShop, solution: FlowShopSolution) -> list[Table]:
    """Each job's completion against its due date, and each machine's sequence."""
    return [jobs(shop, solution), _machines(shop, solution)]


def jobs(shop: FlowShop, solution: FlowShopSolution) -> Table:
    """A row for each job, in the order of completion."""
    completion = evaluate.operations(shop, solution.machine, solution.start).end[-1]
    lateness, flow_time = evaluate.lateness(shop, completion), completion - shop.release
    early, late = np.maximum(-lateness, 0), np.maximum(lateness, 0)
    cost = early * shop.earliness_weight + late * shop.tardiness_weight
    cost += flow_time * shop.flow_time_weight
    rows = (
        {
            "Job": shop.jobs[job],
            "Due": moment(shop, shop.due[job]),
            "Completed": moment(shop, completion[job]),
            "Early": early[job] or None,
            "Late": late[job] or None,
            "Flow time": flow_time[job],
            "Cost": cost[job],
        }
        for job in completion.argsort(kind="stable")
    )
    header = (
        ["Job", "Due", "Completed", "Early", "Late"]
        if has_due_dates(shop)
        else ["Job", "Completed"]
    )
    if shop.flow_time_weight.any():
        header.append("Flow time")
    if has_due_dates(shop) or shop.flow_time_weight.any():
        header.append("Cost")
    return table_of("Jobs", header, rows, f"times in {shop.time_unit}s" if shop.time_unit else "")


def remarks(shop: FlowShop, solution: FlowShopSolution) -> list[str]:
    """Which jobs are late."""
    if not has_due_dates(shop):
        return []
    completion = evaluate.operations(shop, solution.machine, solution.start).end[-1]
    lateness = evaluate.lateness(shop, completion)
    late = [job for job in np.argsort(-lateness, kind="stable") if lateness[job] > 0]
    if not late:
        return ["No job is late."]
    total = duration(shop, lateness[late].sum())
    worst = listed(
        (f"{with_noun('job ', shop.jobs[job])} ({amount(lateness[job])})" for job in late), most=5
    )
    sentences = [
        f"{len(late):,} of {counted(len(shop.jobs), 'job')} {'is' if len(late) == 1 else 'are'} "
        f"late, by {total} in all: {worst}."
    ]
    if overdue := [shop.jobs[job] for job in np.flatnonzero(shop.due < 0)]:
        sentences.append(f"Overdue before the start: {listed(overdue)}.")
    return sentences


def moment(shop: FlowShop, time: float) -> Cell:
    """A time as a date, if the shop has a start."""
    date = clock_of(shop).date(time)
    return time if date is None else DateText(date.isoformat(" ", "seconds"))


def duration(shop: FlowShop, time: float) -> str:
    """A length of time, with its unit if the shop has one."""
    text = amount(float(time))
    if shop.time_unit is None:
        return text
    return f"{text} {shop.time_unit}" if text == "1" else f"{text} {shop.time_unit}s"


def _machines(shop: FlowShop, solution: FlowShopSolution) -> Table:
    rows: list[list[Cell]] = []
    for stage, on, start in zip(shop.stages, solution.machine, solution.start, strict=True):
        order = start.argsort(kind="stable")
        for machine, name in enumerate(stage.machines):
            sequence = ", ".join(shop.jobs[job] for job in order[on[order] == machine])
            rows.append([stage.name, name, sequence or "-"])
    return Table("Sequences", ("Stage", "Machine", "Jobs in order"), rows)
