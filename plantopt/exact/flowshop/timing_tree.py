"""The cheapest timing of given job orders, with a proof, by branching on the machines' breaks.

A node gives each operation a window for its end. If operation b follows a, on a machine or in a
job, then W(end[b]) ≥ W(end[a]) + work in the working time W of b's machine. Its idle time
idle(t) = t − W(t) never falls, so

    end[b] − end[a] ≥ work + max(0, idle(earliest[b]) − idle(latest[a])).

The least cost under these difference constraints bounds the node. It is exact once no window holds
a break; until then a window is split at one. Whether a node has a schedule is decided by its
earliest ends. So no operation ends at the very moment when a break is over, which a linear
programme cannot rule out, and the times need no common unit.

The cost is an L♮-convex function of the completions, which steepest descent minimises: Murota
(2003), "Discrete Convex Analysis", chapter 10.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from plantopt.instances.fields import Bools, Floats
from plantopt.instances.flowshop.data import TIME_TOLERANCE
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.instances.flowshop.traits import last_stages_of, visits_of
from plantopt.subproblems.flowshop.calendars import Calendar
from plantopt.subproblems.flowshop.orders import MachineOrder, Orders
from plantopt.subproblems.flowshop.timing import total_cost

Operation = tuple[int, int]  # stage and job


class Node(NamedTuple):
    """S×J windows for the ends. Those of skipped operations mean nothing."""

    earliest: Floats
    latest: Floats


class Relaxed(NamedTuple):
    """A node's relaxation, solved."""

    bound: float
    node: Node  # with its windows narrowed
    end: Floats  # S×J: the relaxation's optimum
    feasible_end: Floats  # S×J: the earliest true schedule from there on
    feasible_cost: float


class _Arc(NamedTuple):
    """`after` ends at least `work` later than `before`, in the working time of `calendar`."""

    before: Operation
    after: Operation
    work: float
    calendar: Calendar


class TimingTree:
    """The nodes for one choice of machines and orders."""

    def __init__(self, shop: FlowShop, orders: Orders) -> None:
        self._shop, self._orders = shop, orders
        self._arcs = list(_arcs(orders.by_machine))
        self._last_operations = last_stages_of(shop), np.arange(len(shop.jobs))
        self._calendar = {
            (order.stage, job): order.calendar
            for order in orders.by_machine
            for job in order.jobs.tolist()
        }

    def relax(self, given: Node) -> Relaxed | None:
        """Solve a node's relaxation. None if the node has no schedule."""
        shop, last = self._shop, self._last_operations
        earliest = self._orders.ends(given.earliest)
        if (earliest > given.latest * (1 + TIME_TOLERANCE))[visits_of(shop)].any():
            return None
        node = Node(earliest, np.maximum(earliest, self._latest_ends(given.latest)))
        paths = self._longest_paths(node)
        completion = _cheapest_completions(shop, earliest[last], node.latest[last], paths[last].T)
        end = (paths + completion).max(axis=2).clip(*node)
        feasible_end = self._orders.ends(end)
        bound, feasible_cost = total_cost(shop, completion), total_cost(shop, feasible_end[-1])
        return Relaxed(bound, node, end, feasible_end, feasible_cost)

    def children(self, relaxed: Relaxed) -> list[Node]:
        """Split a window where the relaxation first breaks a rule. Empty if it breaks none."""
        too_soon = relaxed.end < relaxed.feasible_end * (1 - TIME_TOLERANCE)
        for operation in (each for each in self._calendar if too_soon[each]):
            involved = [operation, *(arc.before for arc in self._arcs if arc.after == operation)]
            splits = [
                (abs(time - relaxed.end[each]), time, each)
                for each in involved
                for time in self._split_times(each, relaxed.node)
            ]
            if splits:
                _, time, chosen = min(splits)
                earliest, latest = (each.copy() for each in relaxed.node)
                earliest[chosen] = latest[chosen] = time
                return [Node(earliest, relaxed.node.latest), Node(relaxed.node.earliest, latest)]
        return []

    def _split_times(self, operation: Operation, node: Node) -> list[float]:
        """In its window: the middles of its own breaks, and the edges of its next machine's."""
        own = self._calendar[operation]
        found = [(own.end[:-1] + own.begin[1:]) / 2]
        for arc in self._arcs:
            if arc.before == operation and arc.after[0] > operation[0]:
                found += [arc.calendar.begin, arc.calendar.end]
        times = np.concatenate(found)
        after_earliest = times > node.earliest[operation] * (1 + TIME_TOLERANCE)
        before_latest = times < node.latest[operation] * (1 - TIME_TOLERANCE)
        return times[after_earliest & before_latest].tolist()

    def _latest_ends(self, limits: Floats) -> Floats:
        """The latest S×J ends of any schedule that keeps within the limits."""
        latest, needed_by = limits.copy(), np.full(len(self._shop.jobs), np.inf)
        for order in reversed(self._orders.by_machine):
            calendar, jobs = order.calendar, order.jobs
            limit = np.minimum(limits[order.stage, jobs], needed_by[jobs])
            worked = order.latest_ends(calendar.worked(limit))
            latest[order.stage, jobs] = calendar.first_moment(worked)
            needed_by[jobs] = order.latest_departures(worked)
        return latest

    def _longest_paths(self, node: Node) -> Floats:
        """S×J×J: the least time to each operation's end from each job's completion, or −∞."""
        jobs = self._last_operations[1]
        paths = np.full((*self._shop.shape, len(jobs)), -np.inf)
        paths[*self._last_operations, jobs] = 0
        for before, after, work, calendar in self._arcs:
            if paths[before].max() > -np.inf:
                times = np.array([node.latest[before], node.earliest[after]])
                idle_before, idle_after = times - calendar.worked(times)
                least = work + max(0.0, idle_after - idle_before)
                paths[after] = np.maximum(paths[after], paths[before] + least)
        return paths


def _arcs(orders: list[MachineOrder]) -> Iterator[_Arc]:
    """The arcs, each after all that lead to its first operation."""
    previous_of_job: dict[int, Operation] = {}
    for order in orders:
        previous_on_machine = None
        for job, gap, stay in zip(order.jobs.tolist(), order.gap, order.stay, strict=True):
            operation = order.stage, job
            if previous_on_machine:
                yield _Arc(previous_on_machine, operation, gap, order.calendar)
            if job in previous_of_job:
                yield _Arc(previous_of_job[job], operation, stay, order.calendar)
            previous_on_machine = previous_of_job[job] = operation


def _cheapest_completions(
    shop: FlowShop, earliest: Floats, latest: Floats, distances: Floats
) -> Floats:
    """The cheapest completions C within their windows for which C[k] − C[i] ≥ distances[i, k].

    From the earliest, the set of jobs whose delay lowers the cost fastest is put off until a slope
    changes or a constraint binds, and so on until no set gains.
    """
    completion, sets = earliest.copy(), _subsets(len(earliest))
    while True:
        rounding = TIME_TOLERANCE * completion.max()
        until_due, until_latest = shop.due - completion, latest - completion
        until_last = completion.max() - completion
        slack = completion - completion[:, np.newaxis] - distances
        is_early, is_last = until_due > rounding, until_last <= rounding

        timeliness = np.where(is_early, -shop.earliness_weight, shop.tardiness_weight)
        slopes = sets @ (timeliness + shop.flow_time_weight)
        slopes += shop.makespan_weight * (sets @ is_last)
        pushes_others = ((sets @ (slack <= rounding)) & ~sets).any(axis=1)
        slopes[pushes_others | (sets @ (until_latest <= rounding))] = np.inf
        if slopes.min() >= 0:
            return completion

        delayed = sets[slopes.argmin()]
        steps = [until_latest[delayed], until_due[delayed & is_early], slack[delayed][:, ~delayed]]
        if not is_last[delayed].any():
            steps.append(until_last[delayed])
        completion[delayed] += min(each.min(initial=np.inf) for each in steps)


@cache
def _subsets(size: int) -> Bools:
    """A row for each subset of so many jobs."""
    return np.array(list(product((False, True), repeat=size)))
