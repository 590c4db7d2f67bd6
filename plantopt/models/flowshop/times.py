"""The continuous part of the flow-shop model: when operations end, and what that costs."""

import math
from typing import Any

import numpy as np
import pyomo.core as pyo

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.instances.flowshop.timing import processing_times, sequences
from plantopt.instances.flowshop.windows import Windows, extreme_setups
from plantopt.models.linear import weighted_sum


def add(model: Any, shop: FlowShop, least: Windows, done_by: Floats) -> None:
    """Add `end`, `earliness` and `tardiness`, their constraints, and the block `symmetry`."""
    stages, jobs = map(range, shop.shape)
    earliest = _on_clock(model, least.earliest)
    latest = np.maximum(_on_clock(model, done_by[-1] - least.tail), earliest[1:])
    model.end = pyo.Var(stages, jobs, bounds=lambda _, s, j: (earliest[s + 1, j], latest[s, j]))
    model.earliness = pyo.Var(jobs, domain=pyo.NonNegativeReals)
    model.tardiness = pyo.Var(jobs, domain=pyo.NonNegativeReals)
    _add_due_dates(model, shop)
    _add_arrivals(model, shop)
    _add_overlaps(model, shop, least, latest)
    _add_queues(model, least)
    # Nothing is lost when the stages before the last run as early as they can.
    model.symmetry = pyo.Block()
    prompt = _on_clock(model, done_by)
    model.symmetry.prompt = pyo.Constraint(
        stages[:-1], jobs, rule=lambda _, s, j: model.end[s, j] <= prompt[s]
    )


def due_dates(model: Any, shop: FlowShop) -> Floats:
    """On the model's clock. Only a job that may be early for free is due past the horizon."""
    return _on_clock(model, np.minimum(shop.due, model.horizon))


def put_off(model: Any, shop: FlowShop, machine: Ints, rank: Floats, end: Floats) -> None:
    """Raise each `end` that was rounded down far from 0 until it fits. `busy` must be loaded."""
    arrivals = [_on_clock(model, shop.release), *end]
    processing = processing_times(shop, machine) / model.unit
    for s in range(len(end)):
        for jobs in sequences(machine[s], rank[s]).values():
            free = -model.origin / model.unit
            for j in jobs.tolist():
                busy = model.busy[s, j].value
                lag = busy if shop.setup_mode == "attached" else processing[s, j]
                soonest = max(model.end[s, j].lb, arrivals[s][j] + lag, free + busy)
                free = end[s, j] = max(end[s, j], soonest)


def _on_clock(model: Any, times: Floats) -> Floats:
    return (times - model.origin) / model.unit


def _add_due_dates(model: Any, shop: FlowShop) -> None:
    """Far from 0, a due date is met to within the rounding error of a job's times.

    That error is past a solver's tolerance, and would be counted into its bound.
    """
    (stages, jobs), due = shop.shape, due_dates(model, shop)
    exact = not model.origin or (shop._time_step and model.horizon < 2**53)
    grace = 2 * (stages + 1) * math.ulp(model.horizon) / model.unit

    def met(m: Any, j: int) -> Any:
        aim = m.end[stages - 1, j] + m.earliness[j] - m.tardiness[j]
        return aim == due[j] if exact else (due[j] - grace, aim, due[j] + grace)

    model.due = pyo.Constraint(range(jobs), rule=met)


def _add_arrivals(model: Any, shop: FlowShop) -> None:
    """Processing waits for the job, and so does an attached setup. No setup begins before 0."""
    release = _on_clock(model, shop.release)
    attached = shop.setup_mode == "attached"

    def arrival(_: Any, s: int, j: int) -> Any:
        arrived = model.end[s - 1, j] if s else release[j]
        if attached:
            return model.end[s, j] >= arrived + model.busy[s, j]
        times = enumerate(shop.stages[s].processing[:, j] / model.unit)
        processing = weighted_sum((time, model.x[s, m, j]) for m, time in times if time < np.inf)
        return model.end[s, j] >= arrived + processing

    model.arrival = pyo.Constraint(*map(range, shop.shape), rule=arrival)
    if not attached:
        model.opening = pyo.Constraint(
            *map(range, shop.shape),
            rule=lambda m, s, j: m.end[s, j] - m.busy[s, j] >= -m.origin / m.unit,
        )


def _add_overlaps(model: Any, shop: FlowShop, least: Windows, latest: Floats) -> None:
    """A job's setup begins after every job before it has ended.

    The big-M of a pair is the most by which the one's end can pass the other's beginning.
    """
    begins = least.earliest[:-1]
    if shop.setup_mode == "anticipatory":
        longest = [extreme_setups(stage, np.maximum).max(axis=0) for stage in shop.stages]
        begins = (begins - longest).clip(0)
    begins = _on_clock(model, begins)

    def overlap(m: Any, s: int, i: int, j: int) -> Any:
        big = float(latest[s, i] - begins[s, j])
        terms = (1, m.end[s, i]), (-1, m.end[s, j]), (1, m.busy[s, j]), (big, m.before[s, i, j])
        return weighted_sum(terms) <= big

    model.overlap = pyo.Constraint(model.before.index_set(), rule=overlap)


def _add_queues(model: Any, least: Windows) -> None:
    """A valid cut with no big-M: a job ends after the least work of all that are before it."""
    work = np.array([busy.min(axis=0) for busy in least.busy]) / model.unit
    opens = (_on_clock(model, least.earliest[1:]) - work).min(axis=1)

    def queue(m: Any, s: int, j: int) -> Any:
        others = (i for i in range(work.shape[1]) if (s, i, j) in m.before)
        terms = [(1.0, m.end[s, j]), *((-work[s, i], m.before[s, i, j]) for i in others)]
        return weighted_sum(terms) >= float(opens[s] + work[s, j])

    model.queue = pyo.Constraint(*map(range, work.shape), rule=queue)
