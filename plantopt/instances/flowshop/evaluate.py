"""The evaluator of schedules: the definition of cost and feasibility, shared with no solver."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from plantopt.instances.base import Evaluation
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.data import TIME_TOLERANCE, FlowShopData, FlowShopSolution
from plantopt.instances.flowshop.stages import Stage
from plantopt.instances.flowshop.traits import (
    fixed_of,
    has_breaks,
    has_due_dates,
    instant_of,
    stage_has_breaks,
    ticks_of,
    visits_of,
)
from plantopt.instances.flowshop.working_time import WorkingTime


class Operations(NamedTuple):
    """What follows from a schedule's machines and starts. Each array is S×J."""

    previous: Ints  # the job before on the machine; -1 for a first job and for a skip
    setup: Floats  # in working time; 0 for a skip
    arrival: Floats
    end: Floats  # the arrival for a skip, so the last row holds the completions


def evaluate(shop: FlowShopData, machine: Ints, start: Floats) -> Evaluation:
    """The violations and the costs of an S×J schedule."""
    ops = operations(shop, machine, start)
    violations = [
        violation
        for index in range(len(shop.stages))
        for violation in _stage_violations(shop, index, machine[index], start[index], ops)
    ]
    if not shop.features.isdisjoint({"fixed", "now"}):
        violations += _changes_to_the_past(shop, machine, start, ops)
    if shop.permutation:
        violations += _order_violations(shop, ops.previous)
    completion, costs = _without_instants(shop, ops.end[-1]), {}
    if has_due_dates(shop):
        late = lateness(shop, completion)
        costs["earliness"] = float((shop.earliness_weight * np.maximum(-late, 0)).sum())
        costs["tardiness"] = float((shop.tardiness_weight * np.maximum(late, 0)).sum())
    if shop.flow_time_weight.any():
        # A job that is done before its release breaks a rule, and earns nothing by that.
        flow_time = np.maximum(completion - shop.release, 0)
        costs["flow time"] = float(shop.flow_time_weight @ flow_time)
    if shop.makespan_weight:
        costs["makespan"] = float(shop.makespan_weight * completion.max(initial=0))
    if "machine_cost" in shop.features:
        paid = (shop.stages[s].machine_cost[machine[s, j], j] for s, j in np.argwhere(machine >= 0))
        costs["machines"] = float(sum(paid))
    return Evaluation(tuple(violations), costs)


def fixed_conflicts(shop: FlowShopData) -> Iterator[str]:
    """Rules that the fixed operations break whatever becomes of the others."""
    if not len(shop.fixed):
        return
    machine, start = fixed_of(shop)
    is_past = (machine >= 0) & (start <= shop.now)
    follows_free = (visits_of(shop) & (machine < 0)).cumsum(axis=0) > 0
    for index, job in np.argwhere(is_past & follows_free):
        yield (
            f"{_place(shop.stages[index], machine[index, job])}: job {shop.jobs[job]} starts at "
            f"{start[index, job]:.15g}, but an earlier operation of it is not fixed, and so "
            f"cannot begin before {shop.now:.15g}"
        )
    # After `now`, another job may come between two fixed ones, and change the setup.
    ops = operations(shop, machine, start)
    ops = ops._replace(setup=np.where(is_past, ops.setup, 0))
    for index in range(len(shop.stages)):
        yield from _stage_violations(shop, index, machine[index], start[index], ops)
    if shop.permutation:
        yield from _order_violations(shop, ops.previous)


def uncosted(shop: FlowShopData, schedule: FlowShopSolution) -> list[str]:
    """What the cost leaves out: operations on machines that have no time for them."""
    return [
        f"the time of job {shop.jobs[job]} at stage {stage.name}"
        for stage, assigned in zip(shop.stages, schedule.machine, strict=True)
        for job in np.flatnonzero((assigned >= 0) & (durations(stage, assigned) == 0))
    ]


def operations(shop: FlowShopData, machine: Ints, start: Floats) -> Operations:
    """Each operation's predecessor, setup, arrival and end."""
    previous, setup, arrivals, ends = [], [], [shop.release], []
    for index, stage in enumerate(shop.stages):
        assigned, begins = machine[index], start[index]
        before = predecessors(assigned, begins)
        times = setups(stage, assigned, before)
        if stage.family_setup is not None and shop.family is not None:
            change = stage.family_setup[assigned, shop.family[before], shop.family]
            times = times + np.where(before < 0, 0, change)
        done = _after_working(shop, stage, assigned, begins, durations(stage, assigned))
        previous.append(before)
        setup.append(times)
        ends.append(np.where(assigned < 0, arrivals[-1], done))
        goes_on = (assigned >= 0) & (machine[index + 1 :] >= 0).any(axis=0)
        arrivals.append(ends[-1] + np.where(goes_on, stage.lag, 0))
    return Operations(np.array(previous), np.array(setup), np.array(arrivals[:-1]), np.array(ends))


def predecessors(assigned: Ints, begins: Floats) -> Ints:
    """At one stage, the job that each job directly follows on its machine; -1 without one."""
    order = np.lexsort((begins, assigned))
    previous = np.full(len(assigned), -1)
    previous[order[1:]] = np.where(assigned[order[1:]] == assigned[order[:-1]], order[:-1], -1)
    return np.where(assigned < 0, -1, previous)


def durations(stage: Stage, assigned: Ints) -> Floats:
    """Each job's processing time; 0 for a skip, and on a machine that cannot run it."""
    times = stage.processing[assigned, np.arange(len(assigned))]
    return np.where(np.isinf(times), 0, times)


def setups(stage: Stage, assigned: Ints, previous: Ints) -> Floats:
    """The setup before each job, without that of the families."""
    jobs = np.arange(len(assigned))
    first, later = stage.first_setup[assigned, jobs], stage.setup[assigned, previous, jobs]
    return np.where(assigned < 0, 0, np.where(previous < 0, first, later))


def lateness(shop: FlowShopData, completion: Floats) -> Floats:
    """Completion less due date: negative for an early job."""
    late = _without_instants(shop, completion) - shop.due
    return np.where(np.abs(late) <= TIME_TOLERANCE * shop.due, 0, late)


def _without_instants(shop: FlowShopData, completion: Floats) -> Floats:
    """A job that completes an instant after a round time, as after a break, counts as then."""
    if not (has_breaks(shop) and instant_of(shop) and ticks_of(shop)):
        return completion
    rounded = np.round(completion * ticks_of(shop)) / ticks_of(shop)
    return np.where(np.abs(completion - rounded) <= 4 * instant_of(shop), rounded, completion)


def _after_working(
    shop: FlowShopData, stage: Stage, assigned: Ints, since: Floats, work: Floats
) -> Floats:
    """For each job, the first moment when its machine has done `work` after `since`."""
    moments = since + work
    for machine, (shifts, downtime) in enumerate(zip(stage.shifts, stage.downtime, strict=True)):
        if shifts is not None or len(downtime):
            clock = WorkingTime(shifts, shop.calendar_period, downtime)
            jobs = (assigned == machine) & (work > 0)
            found = clock.first_moment(clock.until(since[jobs]) + work[jobs], abs(moments[jobs]))
            moments[jobs] = np.maximum(found, moments[jobs])
    return moments


def _stage_violations(
    shop: FlowShopData, index: int, assigned: Ints, begins: Floats, ops: Operations
) -> Iterator[str]:
    stage = shop.stages[index]
    previous, setup, arrival, ends = (each[index] for each in ops)
    free = np.where(previous < 0, 0, ends[previous])
    if shop.setup_mode == "attached":
        earliest = _after_working(shop, stage, assigned, np.maximum(free, arrival), setup)
    else:
        earliest = np.maximum(_after_working(shop, stage, assigned, free, setup), arrival)
    visits = assigned >= 0
    for job in np.flatnonzero(visits & (durations(stage, assigned) == 0)):
        yield f"{_place(stage, assigned[job])}: cannot run job {shop.jobs[job]}"
    for job in np.flatnonzero(visits & (begins < earliest - TIME_TOLERANCE * np.abs(ends))):
        before = f"job {shop.jobs[previous[job]]} ends at {free[job]:.15g}, "
        yield (
            f"{_place(stage, assigned[job])}: "
            f"job {shop.jobs[job]} starts at {begins[job]:.15g} "
            f"but cannot before {earliest[job]:.15g} ({before if previous[job] >= 0 else ''}"
            f"it arrives at {arrival[job]:.15g} and its setup takes {setup[job]:.15g}"
            f"{' of working time' if stage_has_breaks(stage) else ''})"
        )


def _changes_to_the_past(
    shop: FlowShopData, machine: Ints, start: Floats, ops: Operations
) -> Iterator[str]:
    """The fixed operations that have moved, and the others that begin before `now`."""
    now = np.full(len(shop.jobs), shop.now)
    for index, (fixed_machine, fixed_start) in enumerate(zip(*fixed_of(shop), strict=True)):
        stage, assigned, begins = shop.stages[index], machine[index], start[index]
        tolerance = TIME_TOLERANCE * np.abs(ops.end[index])
        has_moved = (assigned != fixed_machine) | (np.abs(begins - fixed_start) > tolerance)
        for job in np.flatnonzero((fixed_machine >= 0) & has_moved):
            yield (
                f"{_place(stage, assigned[job])}: job {shop.jobs[job]} starts at "
                f"{begins[job]:.15g} but is fixed to machine "
                f"{stage.machines[fixed_machine[job]]} at {fixed_start[job]:.15g}"
            )
        earliest = _after_working(shop, stage, assigned, now, ops.setup[index])
        is_free = (assigned >= 0) & (fixed_machine < 0)
        for job in np.flatnonzero(is_free & (begins < earliest - tolerance) & (shop.now > 0)):
            yield (
                f"{_place(stage, assigned[job])}: job {shop.jobs[job]} starts at "
                f"{begins[job]:.15g} but cannot before {earliest[job]:.15g} (it is now "
                f"{shop.now:.15g} and its setup takes {ops.setup[index, job]:.15g})"
            )


def _order_violations(shop: FlowShopData, previous: Ints) -> list[str]:
    """One order of all jobs fits every machine, unless the machines' orders form a cycle."""
    graph = {job: set(before) - {-1} for job, before in enumerate(previous.T.tolist())}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        cycle = " before ".join(shop.jobs[job] for job in error.args[1])
        return [f"permutation: the machines do not keep one job order (they take {cycle})"]
    return []


def _place(stage: Stage, machine: int) -> str:
    return f"stage {stage.name}, machine {stage.machines[machine]}"
