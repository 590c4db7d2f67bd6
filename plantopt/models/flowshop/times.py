"""The continuous part of the flow-shop model: when operations end, and what that costs."""

import math
from collections.abc import Iterable

import numpy as np
import pyomo.core as pyo

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.data import TIME_TOLERANCE
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.instances.flowshop.traits import (
    fixed_of,
    gains_by_waiting,
    has_breaks,
    stage_has_breaks,
    ticks_of,
    time_step_of,
    visits_of,
)
from plantopt.instances.internal import relaxation
from plantopt.linear import weighted_sum
from plantopt.models.base import PyomoModel
from plantopt.models.flowshop import breaks
from plantopt.models.flowshop.sequencing import PyomoRow
from plantopt.subproblems.flowshop.orders import fixed_ends, processing_times, sequences
from plantopt.subproblems.flowshop.windows import (
    Windows,
    delays_of,
    earliest_with_breaks,
    extreme_setups,
    time_windows,
)

# The variables that hold times. Only moments count from `model.origin`.
MOMENTS = frozenset({"end", "ready", "makespan"})
DURATIONS = frozenset({"busy", "earliness", "tardiness", "flow_time", "worked"})


def add(model: PyomoModel, shop: FlowShop, stage_horizons: Floats, complete: bool) -> None:
    """Add `end` and the costs' variables, their constraints, and the block `symmetry`."""
    stages, jobs = map(range, shop.shape)
    relaxed = relaxation(shop, time_windows.features)  # whose least times hold for the shop too
    windows, earliest = time_windows(relaxed), earliest_with_breaks(relaxed)
    latest = np.maximum(stage_horizons[-1] - windows.tail, earliest[1:])
    if has_breaks(shop):
        breaks.add_choices(model, shop, earliest, latest)
    bounds = _model_time(model, earliest[1:]), _model_time(model, latest)
    _add_schedule(model, model, shop, windows, bounds, 0.0)
    if has_breaks(shop) and gains_by_waiting(shop).any() and ticks_of(shop):
        model.witness = pyo.Block()
        _add_schedule(
            model, model.witness, shop, windows, bounds, 0.5 / ticks_of(shop) / model.unit
        )
    model.earliness = pyo.Var(jobs, domain=pyo.NonNegativeReals)
    model.tardiness = pyo.Var(jobs, domain=pyo.NonNegativeReals)
    _add_due_dates(model, shop)
    _add_classic_objectives(model, shop, windows, complete)
    _add_workload_cuts(model, shop, windows)
    # Nothing is lost when the stages before the last run as early as they can.
    model.symmetry = pyo.Block()
    prompt = _model_time(model, stage_horizons)
    model.symmetry.prompt = pyo.Constraint(
        stages[:-1], jobs, rule=lambda _, s, j: model.end[s, j] <= prompt[s]
    )


def due_dates(model: PyomoModel, shop: FlowShop) -> Floats:
    """In the model's time. Only a job that may be early for free is due past the horizon."""
    return _model_time(model, np.minimum(shop.due, model.horizon))


def round_up_ends(
    model: PyomoModel, shop: FlowShop, machine: Ints, rank: Floats, end: Floats
) -> None:
    """Raise each `end` that was rounded down far from 0 until it fits. `busy` must be loaded."""
    delays, processing = _delays(model, shop), processing_times(shop, machine) / model.unit
    for s in range(len(end)):
        arrival = end[s - 1] + delays[s] if s else delays[s]
        end[s, machine[s] < 0] = arrival[machine[s] < 0]
        for jobs in sequences(machine[s], rank[s]).values():
            free = -model.origin / model.unit
            for j in jobs.tolist():
                busy = model.busy[s, j].value
                stay = busy if shop.setup_mode == "attached" else processing[s, j]
                earliest = max(model.end[s, j].lb, arrival[j] + stay, free + busy)
                free = end[s, j] = max(end[s, j], earliest)


def _model_time(model: PyomoModel, times: Floats) -> Floats:
    return (times - model.origin) / model.unit


def _delays(model: PyomoModel, shop: FlowShop) -> Floats:
    """`delays_of` in the model's time, in which those of the first stage are moments."""
    first, *later = delays_of(shop)
    return np.array([_model_time(model, first), *(each / model.unit for each in later)])


def _add_due_dates(model: PyomoModel, shop: FlowShop) -> None:
    """Far from 0, a due date is met to within the rounding error of a job's times.

    That error is past a solver's tolerance, and would be counted into its bound.
    """
    (stages, jobs), due = shop.shape, due_dates(model, shop)
    exact = not model.origin or (time_step_of(shop) and model.horizon < 2**53)
    tolerance = 2 * (stages + 1) * math.ulp(model.horizon) / model.unit

    def due_date(m: PyomoModel, j: int) -> PyomoRow:
        balance = m.end[stages - 1, j] + m.earliness[j] - m.tardiness[j]
        return balance == due[j] if exact else (due[j] - tolerance, balance, due[j] + tolerance)

    model.due = pyo.Constraint(range(jobs), rule=due_date)


def _add_classic_objectives(
    model: PyomoModel, shop: FlowShop, windows: Windows, complete: bool
) -> None:
    """Add `flow_time` and `makespan`, where needed. A machine's load is a cut on the makespan."""
    last, jobs, release = shop.shape[0] - 1, range(shop.shape[1]), _model_time(model, shop.release)
    if complete or shop.flow_time_weight.any():
        model.flow_time = pyo.Var(jobs, domain=pyo.NonNegativeReals)
        model.flow = pyo.Constraint(
            jobs, rule=lambda m, j: m.end[last, j] - m.flow_time[j] == release[j]
        )
    if not (complete or shop.makespan_weight):
        return
    model.makespan = pyo.Var(domain=pyo.NonNegativeReals)
    model.latest = pyo.Constraint(jobs, rule=lambda m, j: m.makespan >= m.end[last, j])
    model.machine_load = pyo.Constraint(pyo.Any)
    work, heads = windows.work / model.unit, _heads(model, shop, windows)
    for s, busy in enumerate(windows.busy):
        for m, times in enumerate(busy):
            if able := np.flatnonzero(np.isfinite(times)).tolist():
                load = weighted_sum((work[s, j], model.x[s, m, j]) for j in able)
                tail = windows.tail[s, visits_of(shop)[s]].min() / model.unit
                model.machine_load[s, m] = model.makespan - load >= heads[s] + tail


def _add_schedule(
    model: PyomoModel,
    schedule: PyomoModel,
    shop: FlowShop,
    windows: Windows,
    bounds: tuple[Floats, Floats],
    margin: float,
) -> None:
    """Add `end` and the rules on it to `schedule`, which is the model or its witness."""
    earliest, latest = bounds
    schedule.end = pyo.Var(
        *map(range, shop.shape), bounds=lambda _, s, j: (earliest[s, j], latest[s, j])
    )
    if has_breaks(shop):
        breaks.add_times(model, schedule, margin)
    _add_arrivals(model, schedule, shop)
    _add_overlaps(model, schedule, shop, windows, latest)
    if len(shop.fixed):
        _add_fixed(model, schedule, shop)


def _worked(schedule: PyomoModel, shop: FlowShop) -> list[PyomoRow]:
    """For each stage, the variable with the ends in working time."""
    return [schedule.worked if stage_has_breaks(stage) else schedule.end for stage in shop.stages]


def _add_arrivals(model: PyomoModel, schedule: PyomoModel, shop: FlowShop) -> None:
    """Processing waits for the job, and so does an attached setup. No setup begins before `now`."""
    delays, worked = _delays(model, shop).tolist(), _worked(schedule, shop)
    attached, rests = shop.setup_mode == "attached", list(map(stage_has_breaks, shop.stages))

    def arrived(s: int, j: int) -> PyomoRow:
        return schedule.end[s - 1, j] + delays[s][j] if s else delays[s][j]

    def on_machine(s: int, j: int, values: Iterable[float]) -> PyomoRow:
        pairs = enumerate(values)
        return weighted_sum((each, model.x[s, m, j]) for m, each in pairs if (s, m, j) in model.x)

    def arrival(_: PyomoModel, s: int, j: int) -> PyomoRow:
        if not visits_of(shop)[s, j]:
            return schedule.end[s, j] == arrived(s, j)
        since = breaks.worked_when_ready(model, schedule, s, j) if rests[s] else arrived(s, j)
        if attached:
            return worked[s][s, j] >= since + model.busy[s, j]
        times = shop.stages[s].processing[:, j] / model.unit
        return worked[s][s, j] >= since + on_machine(s, j, times)

    def opening(_: PyomoModel, s: int, j: int) -> PyomoRow:
        if not visits_of(shop)[s, j]:
            return pyo.Constraint.Skip
        begin = worked[s][s, j] - model.busy[s, j]
        now = shop.now if fixed_of(shop)[0][s, j] < 0 else 0.0
        if not rests[s]:
            return begin >= (now - model.origin) / model.unit
        first = [
            breaks.opening(model, s, m) + calendar.worked(now) / model.unit
            for m, calendar in enumerate(model.calendars[s])
        ]
        return begin >= on_machine(s, j, np.maximum(first, -longest[s, j] / model.unit))

    schedule.arrival = pyo.Constraint(*map(range, shop.shape), rule=arrival)
    if has_breaks(shop):
        schedule.arrived = pyo.Constraint(
            list(schedule.ready), rule=lambda _, s, j: schedule.ready[s, j] >= arrived(s, j)
        )
    if shop.now or not attached:
        longest = _longest_setups(shop)
        schedule.opening = pyo.Constraint(*map(range, shop.shape), rule=opening)


def _add_fixed(model: PyomoModel, schedule: PyomoModel, shop: FlowShop) -> None:
    """A fixed operation has its machine and its end. Its job arrives by its start, even in a break.

    Far from 0, these times hold to within their rounding error.
    """
    (machine, start), ends, delays = fixed_of(shop), fixed_ends(shop), _delays(model, shop)
    schedule.fixed = rows = pyo.Constraint(pyo.Any)
    for s, j in np.argwhere(machine >= 0).tolist():
        error = TIME_TOLERANCE * ends[s, j] / model.unit if model.origin else 0.0
        end, begin = _model_time(model, np.array([ends[s, j], start[s, j]])).tolist()
        rows["machine", s, j] = model.x[s, int(machine[s, j]), j] == 1
        rows["end", s, j] = end - error, schedule.end[s, j], end + error
        if s:
            rows["arrival", s, j] = schedule.end[s - 1, j] + delays[s, j] <= begin + error


def _longest_setups(shop: FlowShop) -> Floats:
    return np.array([extreme_setups(shop, each, np.maximum).max(axis=0) for each in shop.stages])


def _add_overlaps(
    model: PyomoModel, schedule: PyomoModel, shop: FlowShop, windows: Windows, latest: Floats
) -> None:
    """A job's setup begins after every job before it has ended.

    The big-M of a pair is the most by which the one's end can pass the other's beginning.
    """
    begins, worked = windows.earliest[:-1].copy(), _worked(schedule, shop)
    begins[[stage_has_breaks(stage) for stage in shop.stages]] = model.origin
    if shop.setup_mode == "anticipatory":
        begins = (begins - _longest_setups(shop)).clip(0)
    begins = _model_time(model, begins)

    def overlap(_: PyomoModel, s: int, i: int, j: int) -> PyomoRow:
        big_m, end = float(latest[s, i] - begins[s, j]), worked[s]
        terms = (1, end[s, i]), (-1, end[s, j]), (1, model.busy[s, j])
        return weighted_sum([*terms, (big_m, model.before[s, i, j])]) <= big_m

    schedule.overlap = pyo.Constraint(list(model.before), rule=overlap)


def _heads(model: PyomoModel, shop: FlowShop, windows: Windows) -> Floats:
    """For each stage, a time after which all its least work is done."""
    begins = _model_time(model, windows.earliest[1:]) - windows.work / model.unit
    return begins.min(axis=1, where=visits_of(shop), initial=np.inf)


def _add_workload_cuts(model: PyomoModel, shop: FlowShop, windows: Windows) -> None:
    """A valid cut with no big-M: a job ends after the least work of all that are before it."""
    work, heads = windows.work / model.unit, _heads(model, shop, windows)

    def queue(m: PyomoModel, s: int, j: int) -> PyomoRow:
        if not visits_of(shop)[s, j]:
            return pyo.Constraint.Skip
        others = (i for i in range(work.shape[1]) if (s, i, j) in m.before)
        terms = [(1.0, m.end[s, j]), *((-work[s, i], m.before[s, i, j]) for i in others)]
        return weighted_sum(terms) >= float(heads[s] + work[s, j])

    model.queue = pyo.Constraint(*map(range, work.shape), rule=queue)
