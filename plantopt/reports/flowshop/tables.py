"""A schedule in short: its jobs and its sequences; and times as people read them."""

import datetime
import itertools
from collections.abc import Mapping

import numpy as np

from plantopt.formats.sheets.writing import DateText
from plantopt.instances.durations import UNIT_SECONDS
from plantopt.instances.flowshop import evaluate
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.instances.flowshop.traits import clock_of, has_due_dates
from plantopt.instances.internal import reading_of
from plantopt.instances.wording import amount
from plantopt.reports.table import Cell, Table, table_of

_ROUNDED_TO_MINUTES = 600  # seconds
_SYMBOLS = {"d": "day", "h": "hour", "min": "minute", "s": "second"}
# The headings of the tables in which the jobs' own columns appear.
_TAKEN = {
    *("No.", "Job", "Family", "Ready", "Setup time", "Start", "End", "Next", "Due", "Stage"),
    *("Machine", "Completed", "Late", "Waited longest at", "Wait", "Of which off shift"),
}


def summary(shop: FlowShop, solution: FlowShopSolution) -> list[Table]:
    """Each job's completion against its due date, and each machine's sequence."""
    return [jobs(shop, solution, in_words=True), _machines(shop, solution)]


def jobs(shop: FlowShop, solution: FlowShopSolution, *, in_words: bool = False) -> Table:
    """A row for each job: the latest first, and those on time in the order of completion."""
    completion = evaluate.operations(shop, solution.machine, solution.start).end[-1]
    lateness, flow_time = evaluate.lateness(shop, completion), completion - shop.release
    early, late = np.maximum(-lateness, 0), np.maximum(lateness, 0)
    cost = early * shop.earliness_weight + late * shop.tardiness_weight
    cost += flow_time * shop.flow_time_weight
    for stage, on in zip(shop.stages, solution.machine, strict=True):
        cost += np.where(on < 0, 0, stage.machine_cost[on, np.arange(len(on))])

    def span(time: float) -> Cell:
        return readable(shop, time) if in_words else time or None

    rows = (
        {
            "Job": shop.jobs[job],
            "Due": moment(shop, shop.due[job], to_minute=in_words),
            "Completed": moment(shop, completion[job], to_minute=in_words),
            "Early": span(early[job]),
            "Late": span(late[job]),
            "Flow time": span(flow_time[job]),
            "Cost": cost[job],
        }
        for job in np.lexsort((completion, -late * has_due_dates(shop)))
    )
    header = (
        ["Job", "Due", "Completed", "Early", "Late"]
        if has_due_dates(shop)
        else ["Job", "Completed"]
    )
    if in_words and shop.start_time and has_due_dates(shop) and not shop.earliness_weight.any():
        header.remove("Early")  # which the dates show, and which would not fit a terminal
    if shop.flow_time_weight.any():
        header.append("Flow time")
    if has_due_dates(shop) or cost.any():
        header.append("Cost")
    has_numbers = shop.time_unit and not (in_words and shop.start_time)
    return table_of("Jobs", header, rows, f"times in {shop.time_unit}s" if has_numbers else "")


def own_columns(shop: FlowShop) -> dict[str, Mapping[str, Cell]]:
    """By heading and job, the further columns of the sheet of jobs, such as the customer."""
    details = reading_of(shop).details.items()
    return {f"{name} (own)" if name in _TAKEN else name: cells for name, cells in details}


def moment(shop: FlowShop, time: float, *, to_minute: bool = False) -> Cell:
    """A time as a date, if the shop has a start. One that counts in seconds keeps them."""
    date = clock_of(shop).date(time)
    if date is None:
        return time
    if to_minute and shop.time_unit != "second" and date.year < datetime.MAXYEAR:
        return DateText((date + datetime.timedelta(seconds=30)).isoformat(" ", "minutes"))
    return DateText(date.isoformat(" ", "seconds"))


def duration(shop: FlowShop, time: float) -> str:
    """A length of time in its two largest units, as '3 d 4 h', if the shop has a unit of time."""
    if shop.time_unit is None:
        return amount(float(time))
    seconds = float(time) * UNIT_SECONDS[shop.time_unit]
    if seconds >= _ROUNDED_TO_MINUTES and shop.time_unit != "second":
        seconds = 60 * round(seconds / 60)
    for large, small in itertools.pairwise(_SYMBOLS):
        size, step = (UNIT_SECONDS[_SYMBOLS[each]] for each in (large, small))
        if round(seconds) >= size:
            whole, rest = divmod(round(seconds / step), size // step)
            return f"{whole:,} {large} {rest} {small}" if rest else f"{whole:,} {large}"
    return f"{amount(seconds)} s"


def readable(shop: FlowShop, time: float) -> Cell:
    """A length of time for a table: in words if the shop has a unit of time, and blank for 0."""
    if not time:
        return None
    return duration(shop, time) if shop.time_unit else time


def _machines(shop: FlowShop, solution: FlowShopSolution) -> Table:
    rows: list[list[Cell]] = []
    for stage, on, start in zip(shop.stages, solution.machine, solution.start, strict=True):
        order = start.argsort(kind="stable")
        for machine, name in enumerate(stage.machines):
            sequence = ", ".join(shop.jobs[job] for job in order[on[order] == machine])
            rows.append([stage.name, name, sequence or "-"])
    return Table("Sequences", ("Stage", "Machine", "Jobs in order"), rows)
