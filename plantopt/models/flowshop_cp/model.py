"""The CP-SAT model of a flow shop. Only a child process may import this module.

Each operation has an end, and an optional interval on each machine that can run it. A machine's
intervals do not overlap. Where its setups depend on the sequence, a circuit constraint chooses each
job's predecessor, and the chosen arc fixes the least time between the two ends.

On a machine with breaks these constraints hold in its working time (see `calendars.py`). A Boolean
variable for each working interval links a working time to the elapsed time.

The start's cost limits the objective, which narrows the time windows and so rules out arcs. Every
variable is made with its value in the start, so the hint is complete.
"""

from graphlib import TopologicalSorter
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from plantopt.models.flowshop_cp.data import IntegerShop, Ints, Machine


class _Time(NamedTuple):
    """A time in the model, with its window and its value in the start."""

    value: LinearExpr
    earliest: int
    latest: int
    hint: int

    def after(self, delay: int) -> "_Time":
        """The time that is so much later."""
        value = self.value + delay if delay else self.value
        return _Time(value, self.earliest + delay, self.latest + delay, self.hint + delay)

    def negated(self) -> "_Time":
        """The negative of the time."""
        return _Time(-self.value, -self.latest, -self.earliest, -self.hint)


class _Operation(NamedTuple):
    """A job on one machine. The times are the machine's working times."""

    chosen: IntVar
    arrival: _Time
    end: _Time
    opening: int  # its setup begins no sooner


class Model:
    """The model of the schedules that cost no more than a start.

    Args:
        shop: The data.
        machine: The start's S×J machines.
        end: The start's S×J ends.

    Attributes:
        cp: The model for the solver.
        limit: No solution costs more.
    """

    def __init__(self, shop: IntegerShop, machine: Ints, end: Ints) -> None:
        self.cp, self._shop, self._start_machine = CpModel(), shop, machine
        self.limit = shop.cost(machine, end) if shop.limits_cost else 2**60
        self._arrivals, self._ends = self._add_times(end)
        self._operations = [self._add_machine(each) for each in shop.machines]
        choices: dict[tuple[int, int], list[IntVar]] = {}
        for each, operations in zip(shop.machines, self._operations, strict=True):
            for job, operation in operations.items():
                choices.setdefault((each.stage, job), []).append(operation.chosen)
        for literals in choices.values():
            self.cp.add_exactly_one(literals)
        if shop.permutation:
            self._add_common_order()
        self._add_objective()

    def read(self, solver: Any) -> Ints:
        """The 2×S×J machines and ends of the solution that a solver or a callback holds."""
        machine = np.full(self._shop.visits.shape, -1)
        for each, operations in zip(self._shop.machines, self._operations, strict=True):
            jobs = [job for job, operation in operations.items() if solver.value(operation.chosen)]
            machine[each.stage, jobs] = each.index
        ends = [[solver.value(end.value) for end in row] for row in self._ends]
        return np.array([machine, ends])

    def _boolean(self, hint: bool) -> IntVar:
        variable = self.cp.new_bool_var("")
        self.cp.add_hint(variable, bool(hint))
        return variable

    def _integer(self, earliest: int, latest: int, hint: int) -> _Time:
        variable = self.cp.new_int_var(earliest, latest, "")
        self.cp.add_hint(variable, hint)
        return _Time(variable, earliest, latest, hint)

    def _add_times(self, start: Ints) -> tuple[list[list[_Time]], list[list[_Time]]]:
        """The S×J arrivals and ends. A skip ends on arrival."""
        earliest, latest = self._shop.windows(self.limit)
        windows = np.stack([earliest, np.maximum(latest, start), start], axis=2).tolist()
        arrivals, ends = [], []
        left = [self._integer(0, 0, 0)] * start.shape[1]
        for stage, visits in enumerate(self._shop.visits):
            arrivals.append(list(map(_Time.after, left, self._shop.delay[stage].tolist())))
            left = [
                self._integer(*window) if visited else arrival
                for window, visited, arrival in zip(
                    windows[stage], visits, arrivals[-1], strict=True
                )
            ]
            ends.append(left)
        return arrivals, ends

    def _add_machine(self, machine: Machine) -> dict[int, _Operation]:
        cp, operations, intervals = self.cp, {}, []
        times = zip(
            machine.jobs.tolist(), machine.busy.tolist(), machine.stay.tolist(), strict=True
        )
        for job, busy, stay in times:
            hinted = self._start_machine[machine.stage, job] == machine.index
            chosen = self._boolean(hinted)
            arrival, end = self._arrivals[machine.stage][job], self._ends[machine.stage][job]
            if (start := int(self._shop.fixed_start[machine.stage, job])) >= 0:
                cp.add(end.value == int(self._shop.fixed_end[machine.stage, job]))
                cp.add(arrival.value <= start)
            opening = machine.now if start < 0 else 0
            if machine.intervals is not None:
                arrival, end = self._in_working_time(
                    machine.intervals, arrival, end, chosen, hinted
                )
            cp.add(end.value >= arrival.value + stay).only_enforce_if(chosen)
            if end.earliest < opening + busy:
                cp.add(end.value >= opening + busy).only_enforce_if(chosen)
            begin = end.value - busy
            intervals.append(cp.new_optional_fixed_size_interval_var(begin, busy, chosen, ""))
            operations[job] = _Operation(chosen, arrival, end, opening)
        cp.add_no_overlap(intervals)
        if machine.gap is not None:
            self._add_circuit(machine, machine.gap.tolist(), list(operations.values()))
        return operations

    def _in_working_time(
        self, intervals: Ints, arrival: _Time, end: _Time, chosen: IntVar, hinted: bool
    ) -> tuple[_Time, _Time]:
        """The working times at which a job is taken up, on its arrival or later, and ends."""
        resumed = intervals[np.searchsorted(intervals[:, 1], arrival.hint), 0]
        hint = max(arrival.hint, int(resumed)) if hinted else arrival.hint
        taken = self._integer(arrival.earliest, max(arrival.earliest, end.latest), hint)
        self.cp.add(taken.value >= arrival.value)
        after_begin = intervals + np.array([1, 0, 0])  # no operation ends as a break does
        return (
            self._working_time(intervals, taken, chosen, hinted),
            self._working_time(after_begin, end, chosen, hinted),
        )

    def _working_time(self, intervals: Ints, time: _Time, chosen: IntVar, hinted: bool) -> _Time:
        """If `chosen`, the time lies in one of the intervals, and this is its working time."""
        in_window = (intervals[:, 1] >= time.earliest) & (intervals[:, 0] <= time.latest)
        rows = [
            (max(begin, time.earliest), min(end, time.latest), idle)
            for begin, end, idle in intervals[in_window].tolist()
        ]
        least = min((begin - idle for begin, _, idle in rows), default=0)
        most = max((end - idle for _, end, idle in rows), default=least)
        hints = (time.hint - idle for begin, end, idle in rows if begin <= time.hint <= end)
        worked = self._integer(least, max(least, most), next(hints, least))
        literals = [self._boolean(hinted and begin <= time.hint <= end) for begin, end, _ in rows]
        for within, (begin, end, idle) in zip(literals, rows, strict=True):
            between = self.cp.add_linear_constraint
            between(time.value, begin, end).only_enforce_if(within)
            between(worked.value, begin - idle, end - idle).only_enforce_if(within)
            self.cp.add(worked.value == time.value - idle).only_enforce_if(within)
        self.cp.add_exactly_one([*literals, ~chosen])
        return worked

    def _add_circuit(
        self, machine: Machine, gaps: list[list[int]], operations: list[_Operation]
    ) -> None:
        """A tour from the empty machine, the last node, through its jobs and back."""
        cp, empty = self.cp, len(operations)
        hinted = np.flatnonzero(self._start_machine[machine.stage, machine.jobs] == machine.index)
        order = sorted(hinted.tolist(), key=lambda node: operations[node].end.hint)
        tour = set(pairwise([empty, *order, empty]))
        is_unused = self._boolean(not order)
        arcs: list[tuple[int, int, Any]] = [(empty, empty, is_unused)]
        free = [*(each.end for each in operations), self._integer(0, 0, 0)]
        for node, (chosen, arrival, end, opening) in enumerate(operations):
            arcs += [(node, node, ~chosen), (node, empty, self._boolean((node, empty) in tour))]
            cp.add_implication(chosen, ~is_unused)
            for previous, before in enumerate(free):
                gap = gaps[previous][node]
                if previous == node or before.earliest + gap > end.latest:
                    continue
                arc = self._boolean((previous, node) in tour)
                arcs.append((previous, node, arc))
                cp.add(end.value >= before.value + gap).only_enforce_if(arc)
                if self._shop.attached and gap > machine.busy[node]:
                    cp.add(end.value >= arrival.value + gap).only_enforce_if(arc)
                if opening > before.earliest and gap > machine.busy[node]:
                    cp.add(end.value >= opening + gap).only_enforce_if(arc)
        cp.add_circuit(arcs)

    def _add_common_order(self) -> None:
        """For each two jobs, one choice of the first holds on all machines."""
        cp, jobs = self.cp, range(len(self._shop.release))
        busy = [
            dict(zip(m.jobs.tolist(), m.busy.tolist(), strict=True)) for m in self._shop.machines
        ]
        position = self._start_positions()
        # With skips, the machines alone would allow a cycle of such choices.
        skips = not self._shop.visits.all()
        ranks = [self._integer(0, len(jobs) - 1, position[job]).value for job in jobs if skips]
        for one, other in combinations(jobs, 2):
            literal = self._boolean(position[one] < position[other])
            for first, second, holds in (one, other, literal), (other, one, ~literal):
                if skips:
                    cp.add(ranks[second] > ranks[first]).only_enforce_if(holds)
                for operations, times in zip(self._operations, busy, strict=True):
                    if first in times and second in times:
                        earlier, later = operations[first].end, operations[second].end
                        cp.add(later.value >= earlier.value + times[second]).only_enforce_if(holds)

    def _start_positions(self) -> dict[int, int]:
        """Each job's place in an order that all machines keep in the start."""
        sorter = TopologicalSorter[int](dict.fromkeys(range(len(self._shop.release)), ()))
        # Elapsed times, since an end that was rounded into a break has no working time.
        for row, visits in zip(self._ends, self._shop.visits, strict=True):
            ends = sorted((row[job].hint, job) for job in np.flatnonzero(visits).tolist())
            for (earlier, first), (later, second) in pairwise(ends):
                if earlier < later:
                    sorter.add(second, first)
        return {job: place for place, job in enumerate(sorter.static_order())}

    def _add_objective(self) -> None:
        shop, terms = self._shop, []
        completions = [self._completion(end) for end in self._ends[-1]]
        for job, completion in enumerate(completions):
            due = int(shop.due[job])
            if weight := int(shop.tardiness_weight[job]):
                terms.append(weight * self._excess(completion, due))
            if weight := int(shop.earliness_weight[job]):
                terms.append(weight * self._excess(completion.negated(), -due))
            terms.append(
                int(shop.flow_time_weight[job]) * (completion.value - int(shop.release[job]))
            )
        if shop.makespan_weight:
            times, *windows = zip(*completions, strict=True)
            makespan = self._integer(*map(max, windows)).value
            self.cp.add_max_equality(makespan, times)
            terms.append(shop.makespan_weight * makespan)
        for machine, operations in zip(shop.machines, self._operations, strict=True):
            costs = zip(machine.cost.tolist(), operations.values(), strict=True)
            terms += [cost * operation.chosen for cost, operation in costs if cost]
        self.cp.minimize(LinearExpr.sum(terms))

    def _completion(self, end: _Time) -> _Time:
        """The end without its instant."""
        if not self._shop.instants:
            return end
        half = self._integer(end.earliest // 2, end.latest // 2, end.hint // 2)
        self.cp.add_linear_constraint(end.value - 2 * half.value, 0, 1)
        return _Time(2 * half.value, 2 * half.earliest, 2 * half.latest, 2 * half.hint)

    def _excess(self, time: _Time, level: int) -> LinearExpr:
        """A variable that is at least the time less the level, and at least 0."""
        excess = self._integer(*(max(each - level, 0) for each in time[1:])).value
        self.cp.add(excess >= time.value - level)
        return excess
