"""The calendar part of the flow-shop model, at the stages whose machines have breaks.

With k one of a machine's working intervals:

- ends_in[s, m, j, k] is 1 when j ends within k, and worked[s, j] is that end in working time:
  end − Σ idle[k] · ends_in.
- ready[s, j] is a moment at or after the job's arrival, and ready_in[s, m, j, k] is 1 when it lies
  within k. The job's stay is worked between `ready` and `end`.

`times.py` keeps the operations of such a stage apart in working time.

An operation never ends at the very moment when a break is over, but a model can only state closed
intervals. That matters if a job gains by waiting. The block `witness` then holds a second schedule
with the same binaries, which keeps half a tick from those moments. If there is a witness, true
schedules come as near to the first one as one likes.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.data import TIME_TOLERANCE
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.instances.flowshop.traits import stage_has_breaks, ticks_of
from plantopt.linear import assign, total, weighted_sum
from plantopt.models.base import PyomoModel
from plantopt.models.flowshop.sequencing import PyomoRow
from plantopt.subproblems.flowshop.calendars import ROUNDING
from plantopt.subproblems.flowshop.windows import arrivals_of


class _Interval(NamedTuple):
    """A working interval, in the model's time."""

    machine: int
    number: int
    begin: float
    end: float
    idle: float  # the breaks between the model's origin and the interval


def add_choices(model: PyomoModel, shop: FlowShop, earliest: Floats, latest: Floats) -> None:
    """Add `ready_in` and `ends_in`, given the (S + 1)×J earliest and S×J latest times."""
    operations = dict.fromkeys((s, j) for s, _, j in model.x if stage_has_breaks(shop.stages[s]))
    model.intervals = {}
    for name, first in ("ready_in", earliest[:-1]), ("ends_in", earliest[1:]):
        model.intervals[name] = intervals = {
            (s, j): list(_intervals(model, shop, s, j, first[s, j], latest[s, j]))
            for s, j in operations
        }
        keys = [(s, k.machine, j, k.number) for (s, j), found in intervals.items() for k in found]
        model.add_component(name, chosen := pyo.Var(keys, domain=pyo.Binary))
        model.add_component(f"{name}_one", rows := pyo.Constraint(pyo.Any))
        for s, m, j in model.x:
            if (s, j) in operations:
                own = [chosen[s, m, j, k.number] for k in intervals[s, j] if k.machine == m]
                rows[s, m, j] = total(own) == model.x[s, m, j] if own else model.x[s, m, j] <= 0


def add_times(model: PyomoModel, schedule: PyomoModel, margin: float) -> None:
    """Add `worked` and `ready` to the model or its witness. Ends keep `margin` from begins."""
    operations = list(model.intervals["ends_in"])
    schedule.worked, schedule.ready = pyo.Var(operations), pyo.Var(operations)
    schedule.calendar = rows = pyo.Constraint(pyo.Any)
    for s, j in operations:
        for name, moment, least in (
            ("ends_in", schedule.end[s, j], margin),
            ("ready_in", schedule.ready[s, j], 0.0),
        ):
            rows[name, "from", s, j] = moment - _chosen(model, name, s, j, "begin") >= least
            rows[name, "until", s, j] = moment - _chosen(model, name, s, j, "end") <= 0
        idle = _chosen(model, "ends_in", s, j, "idle")
        rows["working_time", s, j] = schedule.worked[s, j] + idle == schedule.end[s, j]


def worked_when_ready(model: PyomoModel, schedule: PyomoModel, s: int, j: int) -> PyomoRow:
    """`ready` in working time."""
    return schedule.ready[s, j] - _chosen(model, "ready_in", s, j, "idle")


def opening(model: PyomoModel, s: int, m: int) -> float:
    """Time 0, in the model's working time of a machine."""
    return (_idle_at_origin(model, s, m) - model.origin) / model.unit


def load(model: PyomoModel, shop: FlowShop, machine: Ints, ends: Floats) -> None:
    """Set the variables, and the witness, for S×J ends in the shop's time."""
    calendars, arrivals, ready_in, ends_in = model.calendars, arrivals_of(shop, ends), {}, {}
    for s, j in model.worked:
        limits = calendars[s][machine[s, j]].end * (1 + ROUNDING)
        ready_in[s, j], ends_in[s, j] = np.searchsorted(limits, [arrivals[s, j], ends[s, j]])
    assign(model.ready_in, lambda s, m, j, k: machine[s, j] == m and ready_in[s, j] == k)
    assign(model.ends_in, lambda s, m, j, k: machine[s, j] == m and ends_in[s, j] == k)

    def load_times(schedule: PyomoModel, arrivals: Floats, ends: Floats) -> None:
        def ready(s: int, j: int) -> float:
            begin = calendars[s][machine[s, j]].begin[ready_in[s, j]]
            return (max(arrivals[s, j], begin) - model.origin) / model.unit

        def worked(s: int, j: int) -> float:
            idle = calendars[s][machine[s, j]].idle[ends_in[s, j]]
            return (ends[s, j] - idle) / model.unit + opening(model, s, machine[s, j])

        assign(schedule.ready, ready)
        assign(schedule.worked, worked)

    load_times(model, arrivals, ends)
    if isinstance(model.component("witness"), pyo.Block):
        arrivals, ends = (_on_half_ticks(times, ticks_of(shop)) for times in (arrivals, ends))
        assign(model.witness.end, lambda s, j: (ends[s, j] - model.origin) / model.unit)
        load_times(model.witness, arrivals, ends)


def _on_half_ticks(times: Floats, ticks_per_unit: int) -> Floats:
    """The times, with each that lies between two ticks moved to the middle."""
    ticks = times * ticks_per_unit
    whole = np.abs(ticks - ticks.round()) <= TIME_TOLERANCE * ticks
    return np.where(whole, ticks.round(), np.floor(ticks) + 0.5) / ticks_per_unit


def keep_within_intervals(model: PyomoModel, end: Floats) -> None:
    """Move each of the S×J ends into its chosen interval, which a tolerance may let it leave."""
    calendars = model.calendars
    for (s, m, j, k), chosen in model.ends_in.items():
        if (chosen.value or 0) > 0.5:
            end[s, j] = end[s, j].clip(calendars[s][m].begin[k], calendars[s][m].end[k])


def _idle_at_origin(model: PyomoModel, s: int, m: int) -> float:
    return float(model.origin - model.calendars[s][m].worked(model.origin))


def _intervals(
    model: PyomoModel, shop: FlowShop, s: int, j: int, first: float, last: float
) -> Iterator[_Interval]:
    """The intervals of the job's machines that reach from `first` to `last`.

    An interval's end is widened by the rounding error that the evaluator forgives. Far from 0 that
    is more than a solver's tolerance, so an operation that just fits would otherwise be cut off.
    """
    for m in np.flatnonzero(np.isfinite(shop.stages[s].processing[:, j])).tolist():
        calendar, idle = model.calendars[s][m], _idle_at_origin(model, s, m)
        reached = (calendar.end * (1 + TIME_TOLERANCE) >= first) & (calendar.begin <= last)
        for k in np.flatnonzero(reached).tolist():
            begin = max(calendar.begin[k], model.origin)
            end = min(calendar.end[k], last) * (1 + (TIME_TOLERANCE if model.origin else 0))
            times = np.array([begin - model.origin, end - model.origin, calendar.idle[k] - idle])
            yield _Interval(m, k, *(times / model.unit).tolist())


def _chosen(model: PyomoModel, name: str, s: int, j: int, field: str) -> PyomoRow:
    """The begin, the end or the idle time of the interval that the binaries `name` choose."""
    chosen, intervals = model.component(name), model.intervals[name][s, j]
    return weighted_sum((getattr(k, field), chosen[s, k.machine, j, k.number]) for k in intervals)
