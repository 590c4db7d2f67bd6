"""The Lagrangian relaxation of an arc-time-indexed model, which charges every setup in full.

Each machine of some chosen stages picks its own sequence of jobs (`arc_paths.py`). Two kinds of
constraints tie the machines together, and are relaxed:

- A job is done once in each stage: a free multiplier u[stage, job].
- It leaves a stage before it reaches the next, so its earliest possible completion can only grow:
  π(end + tail) ≤ π(next arrival + least time from there) for every nondecreasing π. This time
  multiplier π is piecewise linear, and is given by its rise in each segment.

So at each stage a job earns u, pays its π for the time at which it leaves, and is refunded the π of
the stage before. At its last stage it pays its own cost instead. Then

    L(u, π) = Σ over machines of the shortest path + Σ u

is a lower bound. A job may also be put off beyond the last period, where it needs no machine.
Periods are a machine's working time, rounded down, which keeps every schedule feasible.

Source, for one machine: Tanaka and Araki (2013), "An exact algorithm for the single-machine total
weighted tardiness problem with sequence-dependent setup times".
"""

from typing import NamedTuple

import numpy as np

from plantopt.exact.flowshop.arc_paths import Network, network_of, new_tables, shortest_path
from plantopt.exact.flowshop.machine_bound import least_makespan_cost
from plantopt.exact.flowshop.relaxation import JOB, ROUNDING_OF_A_TERM, job_records, least_cost
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.data import TIME_TOLERANCE
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.instances.flowshop.traits import time_step_of, visits_of
from plantopt.run.kernels import NO_NAN, hot_kernel, inline_kernel
from plantopt.run.simd import offset_by, pointer_to
from plantopt.subproblems.flowshop.arrays import Records, record_type
from plantopt.subproblems.flowshop.orders import setup_times
from plantopt.subproblems.flowshop.windows import (
    calendars_of,
    earliest_with_breaks,
    longest_busy,
    time_windows,
)

_NEVER = 1e200  # a time after all others

_OPERATION = record_type(
    row_before=np.int64,  # the row of the job's chosen stage before; -1 without one
    is_last=np.bool_,  # of the job's chosen stages
    to_go=float,  # the least time from the arrival to the completion
    tail=float,  # the least time from the end to the completion
    arrival=float,  # the earliest
    anchor=float,  # the end plus tail at which the time multiplier is 0
)


class _Machine(NamedTuple):
    """A machine's network, with the elapsed times that each period can stand for."""

    network: Network
    operations: Ints  # [job of the network]: its row
    lead: Ints  # [job]: with anticipatory setups, the periods from its latest arrival to its end
    attached: bool
    soonest: Floats  # [period]
    latest: Floats  # [period]


class _Terms(NamedTuple):
    """The operations of the chosen stages, and their terms in the Lagrangian function."""

    operations: Records  # [row]: an _OPERATION
    jobs: Records  # [row]: a JOB
    spread: float  # the evaluator's tolerance on due dates
    origin: float
    segment: float  # its length
    reward: Floats  # [row]: u
    level: Floats  # [row][knot]: π, with a spare knot at the end
    visits: Floats  # [row]: how often the paths hold the operation
    level_gradient: Floats  # [row][knot]


class ArcRelaxation:
    """The relaxation on some stages.

    Multipliers have a row for each operation: u, then the rise of π in each segment.

    Args:
        shop: The instance.
        stages: The chosen stages, ascending. At the others, jobs never wait.
        span: From the first release to the time at which the periods end.
        width: Of a period. It must not exceed any setup and processing of these stages.
        segments: Of each time multiplier.
        ends: The S×J ends of a good schedule, at which the time multipliers are anchored.

    Attributes:
        shape: That of the multipliers.
        row: S×J: each operation's row; -1 if it is not at a chosen stage.
        stage: Each row's stage.
        knots: The times at which the segments meet.
        terms: What the kernels read and count.
    """

    def __init__(
        self,
        shop: FlowShop,
        stages: list[int],
        span: tuple[float, float],
        width: float,
        segments: int,
        ends: Floats,
    ) -> None:
        self._shop, self._span, self._width = shop, span, width
        visits = visits_of(shop) & np.isin(np.arange(len(shop.stages)), stages)[:, np.newaxis]
        self.stage, job = visits.nonzero()
        self.row = np.full(shop.shape, -1)
        self.row[visits] = np.arange(len(job))
        jobs = np.zeros(len(job), JOB)
        for each in stages:
            jobs[self.stage == each] = job_records(shop, each, 0.0)[visits[each]]
        alone = job_records(shop, len(shop.stages) - 1, 0.0)[~visits.any(axis=0)]
        self._constant = least_makespan_cost(shop)
        self._constant += sum(least_cost(each, 0.0, np.inf) for each in alone)
        self.shape = len(job), 1 + segments * (len(stages) > 1)
        self.terms = _Terms(
            operations=_operations(shop, self.row, ends),
            jobs=jobs,
            spread=2 * TIME_TOLERANCE * float(shop.due.max(initial=0)),
            origin=span[0],
            segment=(span[1] - span[0]) / max(self.shape[1] - 1, 1),
            reward=np.zeros(len(job)),
            level=np.zeros((len(job), self.shape[1] + 1)),
            visits=np.zeros(len(job)),
            level_gradient=np.zeros((len(job), self.shape[1] + 1)),
        )
        self._longest = longest_gap(shop, stages)
        self._periods = int((span[1] - span[0] + self._longest) / width) + 3
        tables = new_tables(len(shop.jobs), int(self._longest / width) + self._periods)
        self._machines = [
            self._machine(index, machine, tables)
            for index in stages
            for machine, times in enumerate(shop.stages[index].processing)
            if np.isfinite(times).any()
        ]
        self._path = np.zeros((self._periods, 3), np.int64)
        self.knots = span[0] + self.terms.segment * np.arange(self.shape[1])

    def multipliers_from(self, other: "ArcRelaxation", multipliers: Floats) -> Floats:
        """Multipliers that give about the bound of a relaxation on some of these stages.

        At a new stage a job earns nothing. Its time multiplier is that of its stage before, or its
        cost without earliness once it has passed the other's stages.
        """
        terms, theirs = self.terms, other.terms
        _set_terms(theirs, multipliers)
        level, rewards, knots = np.zeros(self.shape), np.zeros(self.shape[0]), self.knots
        sources = np.maximum.accumulate(other.row)[self.row >= 0]
        for row in np.flatnonzero(sources >= 0):
            source, job = sources[row], terms.jobs[row]
            if other.stage[source] == self.stage[row]:
                rewards[row] = theirs.reward[source]
            if not theirs.operations[source].is_last:
                level[row] = np.interp(knots, other.knots, theirs.level[source, :-1])
            elif not terms.operations[row].is_last:
                ends = knots - terms.operations[row].tail
                level[row] = job.tardiness_weight * (ends - job.due).clip(0)
                level[row] += job.flow_time_weight * (ends - job.release)
        anchors = zip(terms.operations["anchor"], level, strict=True)
        at_anchor = np.array([np.interp(anchor, knots, row) for anchor, row in anchors])
        refunded = np.append(at_anchor, 0)[terms.operations["row_before"]]
        rewards += refunded - at_anchor  # which makes up for the shift of π to 0 at its anchor
        return np.column_stack([rewards, np.diff(level).clip(0)])

    def relax(self, multipliers: Floats) -> tuple[float, Floats]:
        """L, less its rounding error, and a subgradient."""
        terms = self.terms
        _set_terms(terms, multipliers)
        value = _put_off(terms, self._span[1])
        value += sum(_solve_machine(machine, terms, self._path) for machine in self._machines)
        _anchor_gradient(terms)
        # A rise of π counts at every later knot.
        gradient = terms.level_gradient[:, ::-1].cumsum(axis=1)[:, :0:-1]
        gradient[:, 0] = 1 - terms.visits
        magnitude = abs(value) + 2 * np.abs(multipliers).sum() * max(1.0, terms.visits.max())
        rounding = ROUNDING_OF_A_TERM * (len(multipliers) + self._periods) * magnitude
        return value + multipliers[:, 0].sum() + self._constant - rounding, gradient

    def _machine(self, index: int, machine: int, tables: Floats) -> _Machine:
        shop, width = self._shop, self._width
        stage, calendar = shop.stages[index], calendars_of(shop)[index][machine]
        jobs = np.flatnonzero(np.isfinite(stage.processing[machine]))
        processing = stage.processing[machine, jobs]
        setups = setup_times(shop, stage, machine, np.append(jobs, -1), jobs[:, np.newaxis])
        gap = np.floor((setups + processing[:, np.newaxis]) / width)
        np.fill_diagonal(gap, 0)
        np.fill_diagonal(gap, gap.max())  # which is never used
        assert gap.min() >= 1
        begin, end = calendar.worked(np.array(self._span))
        begin = max(0.0, begin - self._longest)  # an anticipatory setup may precede the span
        worked = begin + width * np.arange(int((end - begin) / width) + 2)
        latest = (worked + width - time_step_of(shop)) * (1 + TIME_TOLERANCE)
        return _Machine(
            network=network_of(gap.astype(np.int64), len(worked), tables),
            operations=self.row[index, jobs],
            lead=np.floor(processing / width).astype(np.int64),
            attached=shop.setup_mode == "attached",
            soonest=calendar.first_moment(worked * (1 - TIME_TOLERANCE)),
            latest=calendar.last_moment(latest),
        )


def _operations(shop: FlowShop, row: Ints, ends: Floats) -> Records:
    """An _OPERATION for each row, given the S×J rows and the ends of a good schedule."""
    windows, (stage, job) = time_windows(shop), (row >= 0).nonzero()
    # Rows ascend with the stage, so the highest so far is that of the job's latest chosen stage.
    latest_row = np.vstack([np.full(len(shop.jobs), -1), np.maximum.accumulate(row)])
    operations = np.zeros(len(job), _OPERATION)
    operations["row_before"] = latest_row[stage, job]
    operations["is_last"] = latest_row[-1, job] == row[stage, job]
    operations["tail"] = tail = windows.tail[stage, job]
    operations["to_go"] = tail + windows.passage[stage, job]
    operations["arrival"] = earliest_with_breaks(shop)[stage, job]
    operations["anchor"] = ends[stage, job] + tail
    return operations


def longest_gap(shop: FlowShop, stages: list[int]) -> float:
    """The longest setup and processing at these stages."""
    return max(longest_busy(shop)[stage].max() for stage in stages)


@inline_kernel(fastmath=NO_NAN)
def _position(terms: _Terms, time: float) -> tuple[int, float]:
    """The knot before a time, and the share of the segment that has passed since."""
    segments = terms.level.shape[1] - 2.0
    position = min(max((time - terms.origin) * (1 / terms.segment), 0.0), segments)
    return int(position), position - int(position)


@inline_kernel(fastmath=NO_NAN)
def _time_multiplier(terms: _Terms, row: int, time: float) -> float:
    knot, share = _position(terms, time)
    level = offset_by(pointer_to(terms.level), row * terms.level.shape[1] + knot)
    return (1 - share) * level[0] + share * level[1]


@inline_kernel(fastmath=NO_NAN)
def _count_time_multiplier(terms: _Terms, row: int, time: float, times: float) -> None:
    """Add the gradient of `times * _time_multiplier(...)`."""
    knot, share = _position(terms, time)
    terms.level_gradient[row, knot] += times * (1 - share)
    terms.level_gradient[row, knot + 1] += times * share


@hot_kernel(fastmath=NO_NAN)
def _set_terms(terms: _Terms, multipliers: Floats) -> None:
    """Set u and π, and clear the gradients.

    π is 0 at its anchor. A constant in π only shifts u, and this one leaves u least to follow.
    """
    knots = multipliers.shape[1]
    for row in range(len(multipliers)):
        terms.reward[row], terms.visits[row], terms.level[row, 0] = multipliers[row, 0], 0, 0
        for knot in range(1, knots):
            terms.level[row, knot] = terms.level[row, knot - 1] + multipliers[row, knot]
        at_anchor = _time_multiplier(terms, row, terms.operations[row].anchor)
        for knot in range(knots + 1):
            terms.level[row, knot] -= at_anchor
            terms.level_gradient[row, knot] = 0


@hot_kernel(fastmath=NO_NAN)
def _anchor_gradient(terms: _Terms) -> None:
    """Account for π at the anchor, which `_set_terms` subtracts."""
    for row in range(len(terms.level)):
        paid = 0.0
        for knot in range(terms.level.shape[1]):
            paid += terms.level_gradient[row, knot]
        _count_time_multiplier(terms, row, terms.operations[row].anchor, -paid)


@inline_kernel(fastmath=NO_NAN)
def _arrival_cost(terms: _Terms, row: int, latest: float) -> float:
    """The least cost of an operation's arrival by a time."""
    operation = terms.operations[row]
    if latest < operation.arrival:
        return np.inf
    if operation.row_before < 0:
        return 0.0
    return -_time_multiplier(terms, operation.row_before, latest + operation.to_go)


@inline_kernel(fastmath=NO_NAN)
def _end_cost(terms: _Terms, row: int, soonest: float, latest: float) -> float:
    """The least cost of an operation's end between two times, less its reward."""
    if terms.operations[row].is_last:
        return least_cost(terms.jobs[row], soonest, latest + terms.spread) - terms.reward[row]
    return _time_multiplier(terms, row, soonest + terms.operations[row].tail) - terms.reward[row]


@inline_kernel(fastmath=NO_NAN)
def _count_visit(terms: _Terms, row: int, arrival: float, end: float) -> None:
    operation = terms.operations[row]
    terms.visits[row] += 1
    if operation.row_before >= 0:
        _count_time_multiplier(terms, operation.row_before, arrival + operation.to_go, -1.0)
    if not operation.is_last:
        _count_time_multiplier(terms, row, end + operation.tail, 1.0)


@hot_kernel(fastmath=NO_NAN)
def _put_off(terms: _Terms, end: float) -> float:
    """The cost of the operations that gain by ending after the periods do."""
    total = 0.0
    for row in range(len(terms.operations)):
        cost = _arrival_cost(terms, row, _NEVER) + _end_cost(terms, row, end, _NEVER)
        if cost < 0:
            total += cost
            _count_visit(terms, row, _NEVER, end)
    return total


@hot_kernel(fastmath=NO_NAN)
def _solve_machine(machine: _Machine, terms: _Terms, path: Ints) -> float:
    """The cost of a machine's shortest path, whose operations are counted in the gradients."""
    network, soonest, latest = machine.network, machine.soonest, machine.latest
    for job, row in enumerate(machine.operations):
        _fill_costs(machine, terms, job, row)
    cost, length = shortest_path(network, path)
    for at in range(length):
        job, begun, ended = path[at, 0], path[at, 1], path[at, 2]
        arrived = begun if machine.attached else max(ended - machine.lead[job], 0)
        _count_visit(terms, machine.operations[job], latest[arrived], soonest[ended])
    return cost


@inline_kernel(fastmath=NO_NAN)
def _fill_costs(machine: _Machine, terms: _Terms, job: int, row: int) -> None:
    """A job's rows of the network's costs."""
    network, periods = machine.network, len(machine.soonest)
    soonest, latest = pointer_to(machine.soonest), pointer_to(machine.latest)
    begin_cost = offset_by(pointer_to(network.begin_cost[job]), network.margin)
    end_cost = offset_by(pointer_to(network.end_cost[job]), network.margin)
    for period in range(periods):
        end_cost[period] = _end_cost(terms, row, soonest[period], latest[period])
    for period in range(-network.margin, 0 if machine.attached else periods):
        begin_cost[period] = 0.0
    for period in range(periods):
        if machine.attached:
            begin_cost[period] = _arrival_cost(terms, row, latest[period])
        else:
            arrival = latest[max(period - machine.lead[job], 0)]
            end_cost[period] += _arrival_cost(terms, row, arrival)
