"""Repairing a choice of sites: greedy drops and additions, then a first-fit allocation.

Customers keep their sites while there is room. The others go, largest first, to the cheapest open
site with room.
"""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from plantopt.deferred import loading
from plantopt.errors import UndecidedError
from plantopt.hybrid.starts import gaps, subproblem
from plantopt.hybrid.steps import solve_model
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.internal import relaxation, repaired_by_rules
from plantopt.instances.notes import collected, note
from plantopt.instances.pmedian.data import needs_assignment
from plantopt.instances.pmedian.keys import ASSIGNMENT_RULES, WITH_CLOSING
from plantopt.instances.pmedian.problem import PMedian, PMedianSolution
from plantopt.instances.wording import amount
from plantopt.run.context import Run
from plantopt.run.result import Result

_MOST_EXCHANGES = 10  # of an open site for one with more reach or capacity


def repairs(instance: PMedian, plan: Mapping[str, Any]) -> Iterator[PMedianSolution]:
    """Solutions ever further from the given one."""
    site_count = instance.shape[1]
    sites = gaps.index_list(plan.get("sites"), "sites", site_count)
    is_open = np.isin(np.arange(site_count), [*sites, *instance.open])
    costs = _with_penalties(instance)
    while instance.p is not None and is_open.sum() > max(instance.p, len(instance.open)):
        is_open[_best_to_close(instance, costs, is_open)] = False
    while is_open.sum() < (instance.p or 1):
        is_open[_opening_costs(instance, costs, is_open).argmin()] = True
    shares = _given_shares(instance, plan)
    for _ in range(_MOST_EXCHANGES if instance.p else site_count):
        yield from _allocations(instance, is_open, shares)
        if is_open.all():
            return
        is_open[_best_to_open(instance, costs, is_open)] = True
        if instance.p is not None:
            is_open[_best_to_close(instance, costs, is_open)] = False


def _with_penalties(instance: PMedian) -> Floats:
    """The service costs, with more than any solution costs for a pair out of reach."""
    reached = np.isfinite(instance.service_cost)
    if reached.all():
        return instance.service_cost
    worst = instance.service_cost.max(axis=1, where=reached, initial=0).sum()
    return np.where(reached, instance.service_cost, 1 + worst + instance.site_cost.sum())


def _opening_costs(instance: PMedian, costs: Floats, is_open: Bools) -> Floats:
    """For each closed site, the cost once it is open too, but for the open sites' own costs."""
    nearest = costs[:, is_open].min(axis=1, initial=np.inf)
    total = instance.site_cost + np.minimum(costs, nearest[:, np.newaxis]).sum(axis=0)
    return np.where(is_open, np.inf, total)


def _best_to_open(instance: PMedian, costs: Floats, is_open: Bools) -> int:
    opening = _opening_costs(instance, costs, is_open)
    reach_all = np.isfinite(instance.service_cost[:, is_open]).any(axis=1).all()
    if instance.capacity is not None and reach_all:  # only capacity can be lacking
        return int(np.lexsort((opening, -instance.capacity, is_open))[0])
    return int(opening.argmin())


def _best_to_close(instance: PMedian, costs: Floats, is_open: Bools) -> int:
    """The site whose closing costs least, of those that leave the most of the capacity needed."""
    opened = np.flatnonzero(is_open)
    nearest, second = np.partition(costs[:, opened], 1, axis=1)[:, :2].T
    loss = np.bincount(costs[:, opened].argmin(axis=1), second - nearest, len(opened))
    lacking = np.zeros(len(opened))
    if instance.capacity is not None:
        capacity = np.minimum(instance.capacity[opened], instance.load.sum())
        lacking = np.maximum(instance.load.sum() - (capacity.sum() - capacity), 0)
    order = np.lexsort((loss - instance.site_cost[opened], lacking, np.isin(opened, instance.open)))
    return int(opened[order[0]])


def _given_shares(instance: PMedian, plan: Mapping[str, Any]) -> Floats | None:
    if not needs_assignment(instance):
        return None
    if plan.get("shares") is not None:
        return np.nan_to_num(gaps.numbers(plan["shares"], "shares", instance.shape)).clip(0, 1)
    customers, sites = instance.shape
    served_by = gaps.indices(plan.get("served_by"), "served_by", (customers,), sites)
    return (served_by[:, np.newaxis] == np.arange(sites)).astype(float)


def _allocations(
    instance: PMedian, is_open: Bools, given: Floats | None
) -> Iterator[PMedianSolution]:
    sites = np.flatnonzero(is_open)
    if given is None:
        yield PMedianSolution(sites)
        return
    costs = np.where(is_open, instance.service_cost, np.inf)
    for kept in (given, np.zeros_like(given)):
        room = np.full(len(is_open), np.inf if instance.capacity is None else instance.capacity)
        shares = np.zeros_like(given)
        for keeps in (True, False):
            for customer in np.argsort(-instance.load, kind="stable"):
                offers = kept[customer] if keeps else np.ones(len(room))
                _serve(instance, customer, costs[customer], offers, shares[customer], room)
        if instance.split:
            yield PMedianSolution(sites, shares=shares)
        elif shares.any(axis=1).all():
            yield PMedianSolution(sites, shares.argmax(axis=1))


def _serve(
    instance: PMedian, customer: int, costs: Floats, most: Floats, shares: Floats, room: Floats
) -> None:
    """Add to a customer's `shares`, at `most` so much at each site, and take that from `room`."""
    load, sites = instance.load[customer], np.flatnonzero((most > 0) & np.isfinite(costs))
    for site in sites[costs[sites].argsort(kind="stable")]:
        if (left := 1 - shares.sum()) <= 0:
            return
        share = min(left, most[site], max(room[site], 0) / load if load else 1)
        if instance.split or share == 1:
            shares[site] += share
            room[site] -= share * load


# --------------------------------------------------------------------------------------------------
# The best assignment of customers to the sites of a plan that lists only its sites.
#
# This is the generalized assignment problem or, with split demand, the transportation problem.
# Either is solved as an instance in which every site must stay open.

_SECONDS = 5.0  # the most, for the best assignment
_MOST_MODEL_PAIRS = 5_000  # with more, building the model takes much of the time
_MOST_RULE_PAIRS = 100_000  # under `min_load` or `coverage`, where only the model gives a proof
_NEGLIGIBLE_RATE = 1e-12  # stands for a `cost_per_distance` of 0, so that distances still differ

# One plan is often both the baseline and the start, which must then get the same assignment.
_latest: WeakKeyDictionary[PMedian, tuple[list[int], Result]] = WeakKeyDictionary()


def with_best_assignment(instance: PMedian, plan: PMedianSolution) -> PMedianSolution:
    """The plan with its best assignment, or as it is if none exists. A note says which.

    Raises:
        UndecidedError: If none was found, but one may exist.
    """
    sites = np.unique(plan.sites)
    earlier_sites, found = _latest.get(instance, ([], None))
    if found is None or earlier_sites != sites.tolist():
        rest = _with_only(instance, sites)
        first_fit = next(repairs(rest, {"sites": rest.open.tolist()}), None)
        start = first_fit and repaired_by_rules(rest, rest.solution(first_fit))
        found = subproblem.solve(rest, _assign, _SECONDS, start)
        _latest[instance] = sites.tolist(), found
    if found.status == "infeasible":
        note("The plan lists only sites, and no assignment to them keeps to the rules.")
        return instance.solution(_without_rules(instance, plan))
    if found.solution is None:
        raise UndecidedError(
            f"the plan lists only sites, and no assignment that keeps to the rules was found in "
            f"{_SECONDS:g} s, though one may exist; give each customer's site, or solve with "
            "these sites as 'open' and their number as 'p'"
        )
    _note_quality(found, max(instance.cost_per_distance, 1))
    if not instance.split:
        return instance.solution(PMedianSolution(plan.sites, sites[found.solution.served_by]))
    shares = np.zeros(instance.shape)
    shares[:, sites] = found.solution.shares
    return instance.solution(PMedianSolution(plan.sites, shares=shares))


def _without_rules(instance: PMedian, plan: PMedianSolution) -> PMedianSolution:
    """The best assignment within the capacities alone, which shows how far the rules are broken."""
    if instance.capacity is None or not instance.features & ASSIGNMENT_RULES:
        return plan
    with collected(), contextlib.suppress(UndecidedError):
        return with_best_assignment(relaxation(instance, WITH_CLOSING), plan)
    return plan


def _with_only(instance: PMedian, sites: Ints) -> PMedian:
    """The instance with just these sites, all open and free of charge.

    Its costs are in units of `cost_per_distance` if that is above 1, so that none gets too large.
    """
    rate = min(instance.cost_per_distance, 1) or _NEGLIGIBLE_RATE
    with collected():  # notes on this instance would not be about the user's data
        return PMedian(
            service_cost=rate * _distances(instance, sites),
            demand=instance.demand,
            unit_cost=instance.unit_cost[sites] / max(instance.cost_per_distance, 1),
            capacity=None if instance.capacity is None else instance.capacity[sites],
            min_load=instance.min_load[sites],
            coverage=None if instance.coverage is None else instance.coverage * [rate, 1],
            load=instance.load,
            split=instance.split,
            p=len(sites),
            open=np.ones(len(sites), dtype=bool),
        )


def _distances(instance: PMedian, sites: Ints) -> Floats:
    """A customer that no site reaches breaks that rule anywhere, so it may go anywhere."""
    reached = np.isfinite(instance.service_cost[:, sites])
    reached[~reached.any(axis=1)] = True
    distances = np.where(reached, instance.distance[:, sites], np.inf)
    distances[np.isinf(distances).all(axis=1)] = 0
    return distances


def _assign(run: Run[PMedian]) -> None:
    """The model of a small instance, which needs no compiled code; then `auto`, or the search."""
    has_rules = bool(run.features & ASSIGNMENT_RULES)
    if run.instance.service_cost.size <= (_MOST_RULE_PAIRS if has_rules else _MOST_MODEL_PAIRS):
        with loading():
            from plantopt.models import pmedian as model

        solve_model(run.subrun(run.remaining * (0.8 if has_rules else 0.5)), model)
    if not run.should_stop():
        with loading():
            from plantopt.heuristics.pmedian.search import search
            from plantopt.hybrid.pmedian import auto

        (search if has_rules else auto)(run)


def _note_quality(found: Result, unit: float) -> None:
    if found.status == "optimal":
        note("The plan lists only sites, so it was given its best assignment.")
        return
    assert found.objective is not None
    excess = unit * (found.objective - (found.bound or 0))
    note(
        f"The plan lists only sites, so it was given the best assignment found in {_SECONDS:g} s. "
        f"That is not proven best: another may cost up to {amount(excess)} less."
    )
