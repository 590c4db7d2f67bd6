"""A schedule as a Gantt chart, with the due dates beneath it."""

from functools import partial
from itertools import takewhile

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop import evaluate
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.instances.flowshop.traits import clock_of, has_due_dates
from plantopt.instances.wording import amount, counted, with_noun
from plantopt.reports import drawing, labels, scales
from plantopt.reports.drawing import Boxes, Dots, Entry, Label, Lines, Panel, Picture
from plantopt.reports.flowshop.tables import duration
from plantopt.subproblems.flowshop.calendars import Calendar, calendar

_BAR = 0.76  # of a machine's row
_GAP = 1.2  # rows between the machines and the due dates
_MOST_FAMILIES = 18  # in the key
_MOST_BREAKS = 1000  # of a machine; more are too narrow to see
_BAND, _BREAK = "#8994a114", "#8994a155"  # translucent


def pictures(shop: FlowShop, solution: FlowShopSolution) -> list[Picture]:
    """The Gantt chart."""
    rows = _rows(shop)
    height = float(np.clip(rows * (24 if rows < 25 else 16), 60, 1100))
    left = max(labels.margin(_machine_names(shop)), labels.margin(_job_names(shop))) + 8
    width = np.clip(16 * (len(shop.jobs) + len(shop.stages)), drawing.PAGE_WIDTH - left, 1100)
    panel = partial(gantt, shop=shop, solution=solution)
    return [Picture("Gantt chart", [panel], width, height, left=left, below=32)]


def gantt(panel: Panel, shop: FlowShop, solution: FlowShopSolution) -> None:
    """A row for each machine, and beneath them one for each job, from due date to completion."""
    ops = evaluate.operations(shop, solution.machine, solution.start)
    first_row = np.cumsum([0, *(len(stage.machines) for stage in shop.stages)])
    row = np.where(solution.machine < 0, -1, solution.machine + first_row[:-1, np.newaxis])
    earliest, latest = min(0, (solution.start - ops.setup)[row >= 0].min()), ops.end.max()
    length = latest - earliest  # due dates far outside the schedule lie off the chart
    earliest = np.clip(shop.due.min(), earliest - 0.2 * length, earliest)
    latest = np.clip(shop.due.max(), latest, latest + length)
    border = 0.01 * (latest - earliest) or 0.5
    panel.x = scales.times(earliest - border, latest + border, clock_of(shop))

    sizes = np.diff(first_row)[::2]
    bands = drawing.bars(panel.x.start, first_row[:-1:2] + (sizes - 1) / 2, panel.x.span, sizes)
    panel.add(Boxes(*bands, _BAND))
    calendars = [
        calendar(shop, stage, machine, max(panel.x.end, 0))
        for stage in shop.stages
        for machine in range(len(stage.machines))
    ]
    _breaks(panel, calendars)
    colours = _job_colours(panel, shop)
    _operations(panel, shop, solution.start, ops, row, calendars, colours)

    at, names = list(map(float, range(first_row[-1]))), _machine_names(shop)
    completion, jobs = ops.end[-1], counted(len(shop.jobs), "job")
    panel.title, panel.remark = "Machines", f"{jobs}, done at {_moment(shop, completion.max())}"
    if has_due_dates(shop):
        order = completion.argsort(kind="stable")
        job_rows = first_row[-1] - 0.5 + _GAP + (order.argsort() + 0.5) * _job_row(shop)
        rule = np.array([complex(panel.x.start, first_row[-1] - 0.5 + _GAP / 2)])
        panel.add(Lines(rule, rule + panel.x.span, drawing.GREY, 0.8))
        _due_dates(panel, shop, completion, job_rows, colours)
        at += job_rows[order].tolist()
        names += np.array(_job_names(shop), dtype=object)[order].tolist()
    panel.y = scales.named(at, names, (_rows(shop) - 0.4, -0.5), panel.height)


def _breaks(panel: Panel, calendars: list[Calendar]) -> None:
    """Shade the times when a machine does not work."""
    breaks = []
    for row, each in enumerate(calendars):
        begins, ends = np.append(0, each.end[:-1]), each.begin.clip(max=panel.x.end)
        kept = begins < ends
        if kept.sum() <= _MOST_BREAKS:
            breaks += [(a, row, b - a) for a, b in zip(begins[kept], ends[kept], strict=True)]
    left, rows, length = np.reshape(breaks, (-1, 3)).T
    panel.add(Boxes(*drawing.bars(left, rows, length, 1), _BREAK), "break")


def _job_colours(panel: Panel, shop: FlowShop) -> list[str]:
    """A colour for each job, which is that of its family if it has one; and their key."""
    if shop.family is None:
        colours = drawing.colours(len(shop.jobs), 0.55)
        panel.key.append(Entry("processing, coloured by job", "area", colours[0], labels.MUTED))
        return colours
    colours = drawing.colours_for(shop.families, 0.55)
    names = [labels.cut(f"family {name}", 130, 8) for name in shop.families]
    if len(names) > _MOST_FAMILIES:
        names = ["processing, coloured by family"]
    panel.key += [Entry(name, "area", colours[at], labels.MUTED) for at, name in enumerate(names)]
    return [colours[family] for family in shop.family]


def _operations(
    panel: Panel,
    shop: FlowShop,
    start: Floats,
    ops: evaluate.Operations,
    row: Ints,
    calendars: list[Calendar],
    colours: list[str],
) -> None:
    """Draw each setup directly before its operation. Both pause at their machine's breaks."""
    machines, jobs, prefix = _machine_names(shop), _job_names(shop), _common_prefix(shop)
    pieces: list[tuple[float, float, float]] = []  # start, row and length
    setups, fills, hover = [], [], []
    for stage, job in np.argwhere(row >= 0).tolist():
        at, begin, end, setup = (each[stage, job] for each in (row, start, ops.end, ops.setup))
        clock = calendars[at]
        if setup > 0:
            ready = (
                clock.last_moment(clock.worked(begin) - setup)
                if clock.has_breaks
                else begin - setup
            )
            setups += [(a, at, b - a) for a, b in _working(clock, float(ready), begin)]
        own = [(a, at, b - a) for a, b in _working(clock, begin, end)] or [(begin, at, end - begin)]
        details = labels.details(
            jobs[job],
            "" if shop.family is None else f"family {shop.families[shop.family[job]]}",
            machines[at],
            f"{_moment(shop, begin)} to {_moment(shop, end)}",
            f"setup {duration(shop, setup)}" if setup else "",
            f"due {_moment(shop, shop.due[job])}" if has_due_dates(shop) else "",
        )
        pieces += own
        fills += [colours[job]] * len(own)
        hover += [details] * len(own)
        left, _, length = max(own, key=lambda piece: piece[2])
        name = labels.plain(shop.jobs[job])
        texts = [name, name.removeprefix(prefix)] if prefix else [name]
        panel.labels.append(Label(complex(left + length / 2, at), texts, 8, complex(length, _BAR)))
    left, rows, length = np.reshape(setups, (-1, 3)).T
    panel.add(Boxes(*drawing.bars(left, rows, length, _BAR / 2.5), labels.MUTED), "setup")
    left, rows, length = np.reshape(pieces, (-1, 3)).T
    are_wide = np.median(length) * panel.width / panel.x.span > 3
    edge = 0.4 if are_wide or drawing.WHITE in colours else 0
    panel.add(Boxes(*drawing.bars(left, rows, length, _BAR), fills, labels.MUTED, edge, hover))
    if prefix:
        panel.key.append(Entry(f"Narrow bars leave out “{labels.cut(prefix, 130, 8)}”"))


def _working(clock: Calendar, start: float, end: float) -> list[tuple[float, float]]:
    """The parts of an interval in which a machine works, or all of it if those are too many."""
    if not clock.has_breaks:
        return [(start, end)]
    begins, ends = np.maximum(clock.begin, start), np.minimum(clock.end, end)
    kept = begins < ends
    if kept.sum() > _MOST_BREAKS:
        return [(start, end)]
    return list(zip(begins[kept], ends[kept], strict=True))


def _due_dates(
    panel: Panel, shop: FlowShop, completion: Floats, rows: Floats, colours: list[str]
) -> None:
    due, done = shop.due + 1j * rows, completion + 1j * rows
    size = float(np.clip(0.7 * _job_row(shop) * panel.height / _rows(shop), 2.5, 8))
    late = evaluate.lateness(shop, completion)
    for word, colour, which in (("early", drawing.BLUE, late < 0), ("late", drawing.RED, late > 0)):
        panel.add(Lines(due[which], done[which], colour, size / 3.5), word)
    hover = [
        labels.details(
            name,
            f"due {_moment(shop, shop.due[job])}",
            f"completed {_moment(shop, completion[job])}",
            f"{duration(shop, late[job])} late" if late[job] > 0 else "",
        )
        for job, name in enumerate(_job_names(shop))
    ]
    panel.add(Dots(done, size, colours, edge=labels.MUTED, hover=hover), "completed")
    panel.add(Dots(due, size * 1.3, labels.INK, "tick", hover=hover), "due")
    panel.title = "Machines and due dates"
    panel.remark = (
        f"{counted(len(late), 'job')}: {(late < 0).sum():,} early, {(late > 0).sum():,} late"
    )


def _common_prefix(shop: FlowShop) -> str:
    """What all jobs' names begin with, such as 'WO-24', if that is long enough to leave out."""
    columns = zip(*(labels.plain(name)[:-1] for name in shop.jobs), strict=False)
    prefix = "".join(each[0] for each in takewhile(lambda each: len(set(each)) == 1, columns))
    return prefix if len(shop.jobs) > 1 and (len(prefix) > 1 or prefix.isalpha()) else ""


def _moment(shop: FlowShop, time: float) -> str:
    date = clock_of(shop).date(time)
    if date is None:
        return f"{amount(float(time))} {shop.time_unit}s" if shop.time_unit else amount(float(time))
    return date.strftime("%a %d %b %H:%M:%S" if date.second else "%a %d %b %H:%M")


def _rows(shop: FlowShop) -> float:
    """The height of the chart, in rows of machines."""
    machines = sum(len(stage.machines) for stage in shop.stages)
    return machines + _GAP + len(shop.jobs) * _job_row(shop) if has_due_dates(shop) else machines


def _job_row(shop: FlowShop) -> float:
    """The height of a job's row, in rows of machines."""
    return min(0.6, 36 / len(shop.jobs))


def _job_names(shop: FlowShop) -> list[str]:
    return [with_noun("Job ", name) for name in shop.jobs]


def _machine_names(shop: FlowShop) -> list[str]:
    return [
        f"{with_noun('Stage ', stage.name)}: {with_noun('M', machine)}"
        for stage in shop.stages
        for machine in stage.machines
    ]
