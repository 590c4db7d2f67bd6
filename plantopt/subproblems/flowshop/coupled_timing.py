"""The optimal timing of all machines at once, as a mixed-integer linear programme.

Each operation's end is a variable u in its machine's working time, in which `calendars.py` states
the rules. Binary variables y[k] choose its working interval, so the end is u + Σ idle[k] · y[k]. A
second moment, `ready`, lies at or after the job's arrival, and the stay is worked from it on.
Without breaks this is a linear programme.

An end lies in (begin, end] of its interval, but a programme can only state closed intervals. So a
second schedule with the same binaries, the witness, keeps half a tick from every begin. If there is
a witness, schedules come as near to the first one as one likes.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from plantopt.instances.fields import Floats
from plantopt.instances.flowshop.data import FlowShopData
from plantopt.instances.flowshop.traits import last_stages_of, ticks_of, visits_of
from plantopt.subproblems.flowshop.calendars import Calendar
from plantopt.subproblems.flowshop.orders import Orders
from plantopt.subproblems.flowshop.windows import arrivals_of, horizons

_MOST_OPERATIONS = 2000
_MOST_BINARIES = 400
_MOST_NODES = 1000

_Terms = list[tuple[float, int]]  # a linear expression: pairs of coefficient and column


class _Programme:
    """Columns of 0 or more, and rows that bound linear expressions."""

    def __init__(self) -> None:
        self.cost: list[float] = []
        self.binary: list[bool] = []
        self._entries: dict[tuple[int, int], float] = defaultdict(float)
        self._bounds: list[tuple[float, float]] = []

    def column(self, cost: float = 0.0, binary: bool = False) -> int:
        self.cost.append(cost)
        self.binary.append(binary)
        return len(self.cost) - 1

    def row(self, terms: _Terms, least: float, most: float = np.inf) -> None:
        for coefficient, column in terms:
            self._entries[len(self._bounds), column] += coefficient
        self._bounds.append((least, most))

    def solve(self) -> Floats | None:
        """The columns' values. They are those of a vertex, found with the binaries fixed."""
        import highspy  # SciPy's copy of HiGHS prints to standard output, and cannot be silenced
        from scipy.sparse import csr_matrix

        count, binary = len(self.cost), np.flatnonzero(self.binary)
        shape, (least, most) = (len(self._bounds), count), np.array(self._bounds).T.copy()
        rows = csr_matrix(([*self._entries.values()], np.array([*self._entries]).T), shape)
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("mip_max_nodes", _MOST_NODES)
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.addVars(count, np.zeros(count), np.full(count, np.inf))
        highs.changeColsCost(count, np.arange(count), np.array(self.cost, dtype=float))
        highs.addRows(len(least), least, most, rows.nnz, rows.indptr, rows.indices, rows.data)

        def solution(*, whole: bool) -> Floats | None:
            highs.changeColsIntegrality(len(binary), binary, np.full(len(binary), whole, np.uint8))
            highs.run()
            found = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
            return np.array(highs.getSolution().col_value) if found else None

        if len(binary):
            if (values := solution(whole=True)) is None:
                return None
            chosen = values[binary].round()
            highs.changeColsBounds(len(binary), binary, chosen, chosen)
        return solution(whole=False)


class _Interval(NamedTuple):
    """A working interval in which a moment may lie."""

    begin: float
    end: float
    idle: float
    chosen: int  # the column that is 1 if it does


def coupled_ends(shop: FlowShopData, orders: Orders) -> Floats | None:
    """The S×J cheapest ends. None if the programme is too large."""
    if visits_of(shop).sum() > _MOST_OPERATIONS:
        return None
    programme, latest = _Programme(), horizons(shop)
    ready, done, arrivals = {}, {}, arrivals_of(shop, orders.earliest)
    for order in orders.by_machine:
        for job in order.jobs.tolist():
            at = order.stage, job
            arrival, end = arrivals[at], orders.earliest[at]
            ready[at] = _intervals(programme, order.calendar, arrival, latest[order.stage])
            done[at] = _intervals(programme, order.calendar, end, latest[order.stage])
        if sum(programme.binary) > _MOST_BINARIES:
            return None
    ends = _add_schedule(programme, orders, ready, done, 0.0)
    if any(programme.binary) and ticks_of(shop):
        _add_schedule(programme, orders, ready, done, 0.5 / ticks_of(shop))
    makespan = programme.column(shop.makespan_weight)
    for job, stage in enumerate(last_stages_of(shop).tolist()):
        if (stage, job) not in ends:  # it is settled
            programme.row([(1, makespan)], orders.earliest[-1, job])
            continue
        completion, flow = ends[stage, job], shop.flow_time_weight[job]
        early = programme.column(shop.earliness_weight[job] - flow)
        late = programme.column(shop.tardiness_weight[job] + flow)
        due = min(shop.due[job], latest[-1])
        programme.row([*completion, (1, early), (-1, late)], due, due)
        programme.row([(1, makespan), *_minus(completion)], 0)
    if (values := programme.solve()) is None:
        return None
    found = np.zeros(shop.shape)
    for at, terms in ends.items():
        within = max(done[at], key=lambda each: values[each.chosen])
        end = sum(coefficient * values[column] for coefficient, column in terms)
        found[at] = min(max(end, within.begin), within.end)
    return found


def _intervals(
    programme: _Programme, calendar: Calendar, first: float, last: float
) -> list[_Interval]:
    """The working intervals from `first` to `last`, of which one is chosen."""
    low, high = calendar.interval(calendar.worked(np.array([first, last]))).tolist()
    found = [
        _Interval(
            calendar.begin[at],
            min(calendar.end[at], max(last, calendar.begin[at])),
            calendar.idle[at],
            programme.column(binary=calendar.has_breaks),
        )
        for at in range(low, min(high + 2, len(calendar.begin)))
    ]
    programme.row([(1, each.chosen) for each in found], 1, 1)
    return found


def _add_schedule(
    programme: _Programme,
    orders: Orders,
    ready: dict[tuple[int, int], list[_Interval]],
    done: dict[tuple[int, int], list[_Interval]],
    margin: float,
) -> dict[tuple[int, int], _Terms]:
    """Add a schedule whose ends are `margin` past their intervals' begins. Returns the ends."""
    ends: dict[tuple[int, int], _Terms] = {}
    left: dict[int, _Terms] = {}  # the end of each job's latest operation
    for order in orders.by_machine:
        free: _Terms = []
        times = zip(order.jobs.tolist(), order.gap, order.stay, order.delay, strict=True)
        for place, (job, gap, stay, delay) in enumerate(times):
            at = order.stage, job
            since, since_elapsed = _add_moment(programme, ready[at], 0.0)
            worked, ends[at] = _add_moment(programme, done[at], margin)
            programme.row(since_elapsed + _minus(left.get(job, [])), delay)
            programme.row(worked + _minus(since), stay)
            programme.row(worked + _minus(free), gap)
            if order.floor[place]:
                programme.row(worked, order.floor[place], order.ceiling[place])
            if order.fixed_start[place] < np.inf and job in left:
                programme.row(left[job], -np.inf, order.fixed_start[place] - delay)
            free, left[job] = worked, ends[at]
    return ends


def _add_moment(
    programme: _Programme, intervals: list[_Interval], margin: float
) -> tuple[_Terms, _Terms]:
    """A moment within the chosen interval, in working time and in elapsed time."""
    worked: _Terms = [(1, programme.column())]
    elapsed = worked + [(each.idle, each.chosen) for each in intervals]
    programme.row(elapsed + [(-each.begin, each.chosen) for each in intervals], margin)
    programme.row(elapsed + [(-each.end, each.chosen) for each in intervals], -np.inf, 0)
    return worked, elapsed


def _minus(terms: _Terms) -> _Terms:
    return [(-coefficient, column) for coefficient, column in terms]
