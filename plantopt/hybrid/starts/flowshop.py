"""Repairing a schedule: each machine keeps its order, and new jobs go to their cheapest places.

An operation without a usable machine gets the one that would finish its work first. New jobs are
inserted one at a time, as in Nawaz, Enscore and Ham (1983), and all times are then chosen afresh.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from graphlib import CycleError
from typing import Any

import numpy as np

from plantopt.hybrid.starts import gaps
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.instances.flowshop.traits import visits_of
from plantopt.instances.internal import infeasibility_of
from plantopt.subproblems.flowshop.orders import common_order
from plantopt.subproblems.flowshop.timing import optimal_timing

_MOST_OPERATIONS = 100_000  # in all the trial schedules together
_MOST_TRIALS = 100


def repairs(shop: FlowShop, plan: Mapping[str, Any]) -> Iterator[FlowShopSolution]:
    """The completed schedule."""
    if infeasibility_of(shop):
        return
    if plan.get("sequence") is not None:
        plan = _decoded(shop, plan["sequence"])
    start = np.where(visits_of(shop), gaps.numbers(plan.get("start"), "start", shop.shape), np.nan)
    gaps.require_some(~np.isnan(start))
    most = max(len(stage.machines) for stage in shop.stages)
    machine = _machines(shop, gaps.indices(plan.get("machine"), "machine", shop.shape, most))
    rank = _ranks(shop, start)

    new = np.flatnonzero(np.isnan(start).all(axis=0))
    trials = min(_MOST_TRIALS, _MOST_OPERATIONS // rank.size) // max(len(new), 1)
    for job in new[np.argsort(shop.due[new], kind="stable")]:
        options = []
        for place in np.unique(np.linspace(0, len(shop.jobs), max(trials, 2)).round()):
            rank[:, job] = place - 0.5
            verdict = shop.evaluate(optimal_timing(shop, machine, rank))
            options.append((not verdict.feasible, verdict.objective, place))
        rank[:, job] = min(options)[-1] - 0.5
    yield optimal_timing(shop, machine, rank)


def _decoded(shop: FlowShop, sequence: Any) -> dict[str, Any]:
    """The schedule of a job order that may lack jobs, with no times for those."""
    order = gaps.index_list(sequence, "sequence", len(shop.jobs))
    is_new = ~np.isin(np.arange(len(shop.jobs)), order)
    schedule = shop.solution({"sequence": [*order, *np.flatnonzero(is_new).tolist()]})
    return {"machine": schedule.machine, "start": np.where(is_new, np.nan, schedule.start)}


def _machines(shop: FlowShop, given: Ints) -> Ints:
    machine = np.where(visits_of(shop), given, gaps.UNKNOWN)  # which also marks a skipped stage
    for stage, on, visits in zip(shop.stages, machine, visits_of(shop), strict=True):
        work, unplaced = np.zeros(len(stage.machines)), []
        for job in np.flatnonzero(visits):
            if 0 <= on[job] < len(work) and np.isfinite(stage.processing[on[job], job]):
                work[on[job]] += stage.processing[on[job], job]
            else:
                unplaced.append(job)
        for job in unplaced:
            on[job] = (work + stage.processing[:, job]).argmin()
            work[on[job]] += stage.processing[on[job], job]
    return machine


def _ranks(shop: FlowShop, start: Floats) -> Floats:
    """Each stage's order as positions. An operation without a time follows its job's others."""
    known = ~np.isnan(start)
    mean = np.nansum(start, axis=0) / np.maximum(known.sum(axis=0), 1)
    times = np.where(known, start, np.where(known.any(axis=0), mean, np.inf))
    if shop.permutation:
        places = times[0]
        with suppress(CycleError):  # the plan may not keep one order
            if len(shop.fixed):  # the first stage does not order the jobs that skip it
                order = common_order(np.where(known, 0, -1), times)
                places = np.where(known.any(axis=0), np.argsort(order), np.inf)
        times = np.broadcast_to(places, shop.shape)
    return times.argsort(axis=1, kind="stable").argsort(axis=1).astype(float)
