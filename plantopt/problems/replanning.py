"""Replanning a flow shop: what a plan has begun stays, and leaving a planned machine costs.

A replan is the solve of a derived shop, with the keys `fixed`, `now` and `machine_cost`. Its result
records the former plan in `details["replan"]`, so that the same shop can be derived again.
"""

import contextlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from plantopt.errors import InputError, located
from plantopt.hybrid.starts import gaps
from plantopt.hybrid.starts.flowshop import repairs
from plantopt.instances import fields
from plantopt.instances.base import Instance, attach_notes
from plantopt.instances.flowshop.fixed import FormerPlan, former_plan_of, set_former_plan
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.instances.flowshop.traits import clock_of, fixed_of, visits_of
from plantopt.instances.internal import stated
from plantopt.instances.notes import collected, note
from plantopt.instances.wording import counted, listed
from plantopt.problems.plans import as_given, partial_plan
from plantopt.subproblems.flowshop.progress import Progress, progress_by


def replanned(instance: Instance[Any], start: Any, now: Any, change_cost: Any) -> FlowShop:
    """The shop that is left to solve at the time `now` of the plan `start`.

    Raises:
        InputError: If the instance is no flow shop, or an argument is missing or invalid.
    """
    if not isinstance(instance, FlowShop):
        raise InputError(f"now and change_cost replan a flowshop, and this is a {instance.problem}")
    if start is None or now is None:
        raise InputError("a replan needs both start, the plan so far, and now, the present time")
    cost = fields.number(0 if change_cost is None else change_cost, "change_cost")
    former = _former_plan(instance, start, _time(instance, now), cost)
    progress = progress_by(instance, former.machine, former.start, former.now)
    is_new = ~np.isnan(progress.start) & (fixed_of(instance)[0] < 0)
    rows = [[j, s, former.machine[s, j], progress.start[s, j]] for s, j in np.argwhere(is_new)]
    with collected():  # the instance has made the same notes already
        shop = instance.replace(
            stages=_stages(instance, former, progress),
            fixed=[*instance.fixed.tolist(), *rows],
            now=former.now,
        )
        attach_notes(shop, instance.notes)
    set_former_plan(shop, former)
    _note_departures(shop, former, progress)
    return shop


def continued(shop: FlowShop) -> FlowShopSolution | None:
    """The former plan of a replan with its machines and orders kept, and any new jobs put in."""
    former = former_plan_of(shop)
    assert former is not None
    plan = {"machine": former.machine, "start": np.where(former.machine < 0, np.nan, former.start)}
    return next((each for each in repairs(shop, plan) if shop.evaluate(each).feasible), None)


def record_of(shop: FlowShop) -> dict[str, Any]:
    """What a result keeps of a replan: the arguments of `replanned`, with the plan by name."""
    former = former_plan_of(shop)
    assert former is not None
    machine: dict[str, dict[str, str]] = {stage.name: {} for stage in shop.stages}
    start: dict[str, dict[str, float]] = {stage.name: {} for stage in shop.stages}
    for s, j in np.argwhere(former.machine >= 0):
        stage = shop.stages[s]
        machine[stage.name][shop.jobs[j]] = stage.machines[former.machine[s, j]]
        start[stage.name][shop.jobs[j]] = float(former.start[s, j])
    plan = {"machine": machine, "start": start}
    return {"now": former.now, "change_cost": former.change_cost, "plan": plan}


def from_record(instance: Instance[Any], record: Any, fingerprint: Any) -> Instance[Any]:
    """The shop of a recorded replan, if that was made from this instance; else the instance."""
    if isinstance(record, Mapping) and fingerprint != instance.fingerprint:
        with collected(), contextlib.suppress(InputError):
            shop = replanned(instance, *map(record.get, ("plan", "now", "change_cost")))
            if shop.fingerprint == fingerprint:
                return shop
    return instance


def _time(shop: FlowShop, now: Any) -> float:
    """A date, a number, or the text of either."""
    if isinstance(now, str):
        with contextlib.suppress(ValueError):
            now = float(now)
    time = clock_of(shop).times(now, "now", 0)
    if isinstance(time, str):
        raise InputError(
            f"now is {time!r} but must be a number, or a date such as 2027-01-13T10:00"
        )
    if time is not now and time < 0:
        raise InputError(f"now is {now}, which is before the shop's start, {shop.start_time}")
    return max(fields.number(time, "now"), shop.now)


def _former_plan(shop: FlowShop, given: Any, now: float, change_cost: float) -> FormerPlan:
    """The plan's machines and starts, as far as they are for jobs and machines of this shop."""
    with located("start"):
        plan = partial_plan(shop, given, may_rename=False)
        if plan is None:
            plan = vars(as_given(shop, given))
        if plan.get("start") is None or plan.get("is_timed") is False:
            raise InputError("has no start times, which a replan needs to tell what has begun")
        start = gaps.numbers(plan["start"], "start", shop.shape)
        sizes = np.array([[len(stage.machines)] for stage in shop.stages])
        machine = gaps.indices(plan.get("machine"), "machine", shop.shape, sizes.max())
        is_known = visits_of(shop) & ~np.isnan(start) & (machine >= 0) & (machine < sizes)
        gaps.require_some(is_known)
    fixed, fixed_start = fixed_of(shop)
    machine = np.where(fixed < 0, np.where(is_known, machine, -1), fixed)
    start = np.where(fixed < 0, np.where(is_known, start, 0), fixed_start)
    return FormerPlan(machine, start, now, change_cost)


def _stages(shop: FlowShop, former: FormerPlan, progress: Progress) -> list[dict[str, Any]]:
    """The stages with the cost of a change, and with the setups that were made."""
    stages = [dict(each) for each in stated(shop, "stages")]
    for index, (data, stage) in enumerate(zip(stages, shop.stages, strict=True)):
        planned, machines = former.machine[index], np.arange(len(stage.machines))[:, np.newaxis]
        pays = (planned >= 0) & (planned != machines) & np.isnan(progress.start[index])
        data["machine_cost"] = stage.machine_cost + former.change_cost * pays
        shorter = {at[1:]: time for at, time in progress.shorter_setups.items() if at[0] == index}
        if not shorter:
            continue
        setup, first_setup = np.array(stage.setup), np.array(stage.first_setup)
        if stage.family_setup is not None and shop.family is not None:
            setup += stage.family_setup[:, shop.family][:, :, shop.family]
        for (machine, previous, job), time in shorter.items():
            (first_setup[machine] if previous < 0 else setup[machine, previous])[job] = time
        data |= {"setup": setup, "first_setup": first_setup, "family_setup": None}
    return stages


def _note_departures(shop: FlowShop, former: FormerPlan, progress: Progress) -> None:
    """Tell the user where the past is not taken to be as it was planned."""
    has_begun, was_due = (
        ~np.isnan(progress.start),
        (former.machine >= 0) & (former.start < shop.now),
    )
    cases: dict[str, Iterable[Any]] = {
        "started later than planned": np.argwhere(has_begun & (progress.start != former.start)),
        "not begun, although planned to have": np.argwhere(was_due & ~has_begun),
        "set up in less time than the data now give, as after an order that was deleted": [
            (stage, job) for stage, _, _, job in progress.shorter_setups
        ],
    }
    for what, operations in cases.items():
        if names := [f"{shop.jobs[j]} at stage {shop.stages[s].name}" for s, j in operations]:
            note(f"Taken as {what}: {counted(len(names), 'operation')} ({listed(names, most=3)}).")
