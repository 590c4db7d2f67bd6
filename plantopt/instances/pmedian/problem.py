"""The p-median problem: its data joined to its evaluator and shortcuts."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from plantopt.errors import InputError
from plantopt.instances import fields
from plantopt.instances.base import Evaluation
from plantopt.instances.features import shortcut
from plantopt.instances.fields import Bools, Floats
from plantopt.instances.internal import despite_rules
from plantopt.instances.pmedian.arrays import usable_pairs
from plantopt.instances.pmedian.data import (
    CAPACITY_TOLERANCE,
    PMedianData,
    PMedianSolution,
    cheapest_of,
    is_within,
    needs_assignment,
)
from plantopt.instances.pmedian.evaluate import evaluate, overloads
from plantopt.instances.pmedian.keys import ALL_KEYS, CAPACITATED
from plantopt.instances.pmedian.rules import closing_cost, coverage, min_load
from plantopt.instances.wording import amount, counted, listed, percent_reached

__all__ = ["PMedian", "PMedianSolution"]


class PMedian(PMedianData):
    """Open `p` of N sites, or any number of them, to serve K customers at the least cost.

    The arguments are the keys of the JSON form. All but `network` come back as attributes with
    defaults filled in. The attribute `service_cost` is K×N however the costs were given, with
    `demand`, `cost_per_distance` and `unit_cost` worked in, and infinite where the site cannot
    serve the customer. The attribute `distance` is that matrix before those and `max_distance`.

    Args:
        service_cost: K×N costs of serving each customer from each site; None where it cannot.
        network: Instead of `service_cost`, edges `[a, b, length]` or a NetworkX graph. Every
            place is a customer and a site, and the distance is that of the shortest path.
        site_coordinates: N×2, instead of those two. Beside one of them, only for maps.
        customer_coordinates: K×2. By default the sites are the customers.
        metric: `euclidean` (the default), `rectilinear`, or `great-circle`, which takes
            [latitude, longitude] in degrees and gives kilometres.
        cost_per_distance: A factor on distances from coordinates or a network. By default 1.
        max_distance: No customer is served from farther than this `distance`.
        coverage: `[distance, share]`: at least that share of the demand is served from within
            that `distance`.
        demand: K factors on the customers' service costs. By default 1.
        site_cost: N costs, each paid if its site is open. By default 0.
        closing_cost: N costs, each paid if its site is not open. By default 0.
        unit_cost: N costs for each unit of demand that the site serves. By default 0.
        capacity: N limits on the load that a site takes; None for a site without one.
        min_load: N least loads, each for its site if it is open. By default 0.
        load: What each of the K customers adds to its site's load. By default `demand`.
        split: Whether several sites may share a customer. It matters only with `capacity`,
            `min_load` or `coverage`.
        p: How many sites open, those in `open` included. By default one or more.
        open: The sites that must stay open: their indices, or True or False for each site.
        name: The instance's name.
        currency: Shown beside costs.
        sites: N names, which also name a network's places.
        customers: K names.

    Raises:
        InputError: If a value has the wrong type, shape or range, if both `service_cost` and
            `network` are given, or if neither they nor coordinates are.
    """

    problem = "p-median"
    _key_rules = (closing_cost.RULE, min_load.RULE, coverage.RULE)

    def describe(self) -> str:
        customers, sites = self.shape
        how_many = "any" if self.p is None else f"{self.p:,}"
        size = f"{how_many} of {counted(sites, 'site')} for {counted(customers, 'customer')}"
        if self.capacity is None:
            return f"{size}, with split demand" if self.split else size
        return f"{size}, with capacities{' and split demand' if self.split else ''}"

    def _further_features(self) -> set[str]:
        used = {"split": self.split, "unreachable": np.isinf(self.service_cost.max())}
        return {feature for feature, is_used in used.items() if is_used}

    def _parse_solution(self, data: Mapping[str, Any]) -> PMedianSolution:
        fields.check_keys(data, ["sites"], ["served_by", "shares"])
        shape = (0 if fields.is_empty(data["sites"]) else None,)
        sites = fields.frozen(np.sort(fields.indices(data["sites"], "sites", shape, self.shape[1])))
        served_by, shares = data.get("served_by"), data.get("shares")
        if served_by is None and shares is None:
            if not len(sites) or not (needs_assignment(self) or self.rules):
                return PMedianSolution(sites)
            served_by = cheapest_of(self, sites)
            if self._breaks_rules(PMedianSolution(sites, served_by)):  # it takes a solver then
                return PMedianSolution(sites)
        if shares is None:
            served_by = fields.indices(served_by, "served_by", self.shape[:1], self.shape[1])
            if not self.split:
                return PMedianSolution(sites, served_by)
            whole = np.equal.outer(served_by, np.arange(len(self.sites))).astype(float)
            return PMedianSolution(sites, shares=fields.frozen(whole))
        if not self.split:
            raise InputError("'shares' needs an instance with split; give 'served_by'")
        if served_by is not None:
            raise InputError("give only one of the keys 'served_by' and 'shares'")
        return PMedianSolution(sites, shares=fields.numbers(shares, "shares", self.shape))

    def _breaks_rules(self, solution: PMedianSolution) -> bool:
        """Whether an assignment passes a capacity or breaks the rule of a key."""
        assert solution.served_by is not None
        rules = (rule for rule in self._key_rules if rule.name in self.features)
        is_overloaded = any(overloads(self, solution.served_by, self.load))
        return is_overloaded or any(any(rule.breaches(self, solution)) for rule in rules)

    def _evaluate(self, solution: PMedianSolution) -> Evaluation:
        return evaluate(self, solution)

    def _with_cheapest_allocation(self, solution: PMedianSolution) -> PMedianSolution:
        return solution if needs_assignment(self) else PMedianSolution(solution.sites)

    @despite_rules(CAPACITATED)
    def _infeasibility(self) -> str | None:
        return next(reasons(self), None)

    @shortcut(ALL_KEYS - {"split"})
    def _cost_step(self) -> float | None:
        """The greatest common divisor of the costs, where all are whole."""
        step = 0
        for row in (self.site_cost, self.closing_cost, *self.service_cost):
            costs = row[np.isfinite(row)] if "unreachable" in self.features else row
            if not fields.all_whole(costs):
                return None
            if step != 1:
                exact = costs.max(initial=0) < 2**53
                step = int(np.gcd.reduce(costs.astype(np.int64), initial=step)) if exact else 1
        return float(step or 1)


# --------------------------------------------------------------------------------------------------
# Quick proofs that an instance has no solution, each with its numbers and names.

_MARGIN = 1 + 2 * CAPACITY_TOLERANCE  # also covers the rounding of sums


def reasons(instance: PMedianData) -> Iterator[str]:
    """Arguments of which each proves infeasibility. Only the first is certain to be apt."""
    if instance.p is not None and len(instance.open) > instance.p:
        names = listed(instance.sites[site] for site in instance.open)
        yield f"p is {instance.p:,}, but {len(instance.open):,} sites must stay open: {names}"
    reached = np.isfinite(instance.service_cost)
    yield from _unreached(instance, reached)
    if instance.capacity is not None:
        yield from _too_large(instance, instance.capacity, reached)
        yield from _short_of_capacity(instance, instance.capacity)
    yield from _short_of_load(instance, reached)
    yield from _short_of_coverage(instance)
    yield from _too_far_apart(instance, usable_pairs(instance))


def _unreached(instance: PMedianData, reached: Bools) -> Iterator[str]:
    lonely = np.flatnonzero(~reached.any(axis=1))
    if not len(lonely):
        return
    reason = f"no site reaches customer {listed(instance.customers[k] for k in lonely)}"
    distance = instance.distance[lonely[0]]
    if instance.max_distance is not None and np.isfinite(distance.min()):
        reason += (
            f"; max_distance is {amount(instance.max_distance)}, and the site nearest to "
            f"{instance.customers[lonely[0]]} is {instance.sites[distance.argmin()]} "
            f"at {amount(distance.min())}"
        )
    yield reason


def _too_large(instance: PMedianData, capacity: Floats, reached: Bools) -> Iterator[str]:
    """A customer that no site can hold or, with split demand, not even all that reach it."""
    within_reach = np.where(reached, capacity, 0)
    room = within_reach.sum(axis=1) if instance.split else within_reach.max(axis=1)
    for k in np.flatnonzero(instance.load > room * _MARGIN):
        start = f"customer {instance.customers[k]} has a load of {amount(instance.load[k])}, but"
        if instance.split:
            yield f"{start} the sites that reach it hold {amount(room[k])} together"
        else:
            largest = instance.sites[np.where(reached[k], capacity, -1).argmax()]
            yield (
                f"{start} the largest site that reaches it, {largest}, holds {amount(room[k])}; "
                "'split' lets several sites serve a customer"
            )


def _short_of_capacity(instance: PMedianData, capacity: Floats) -> Iterator[str]:
    required = np.isin(np.arange(len(capacity)), instance.open)
    largest = np.lexsort((-capacity, ~required))[: instance.p]
    load, room = instance.load.sum(), capacity[largest].sum()
    if load <= room * _MARGIN:
        return
    which = "all sites together"
    if instance.p is not None:
        names = listed(instance.sites[site] for site in largest)
        beside = ", counting those that must stay open" if required.any() else ""
        which = f"p is {instance.p:,} and the largest sites{beside} ({names})"
    yield f"the customers' load is {amount(load)} in all, but {which} hold {amount(room)}"


def _short_of_load(instance: PMedianData, reached: Bools) -> Iterator[str]:
    """Least loads that the customers cannot make up, at one site or at all that must open."""
    least = instance.min_load
    if not least.any():
        return
    most = np.minimum(
        instance.load @ reached, np.inf if instance.capacity is None else instance.capacity
    )
    for j in instance.open[least[instance.open] > most[instance.open] * _MARGIN]:
        yield (
            f"site {instance.sites[j]} must stay open and has a min_load of {amount(least[j])}, "
            f"but can take at most {amount(most[j])}"
        )
    required = np.isin(np.arange(len(least)), instance.open)
    smallest = np.lexsort((least, ~required))[: max(instance.p or 1, len(instance.open))]
    if least[smallest].sum() > instance.load.sum() * _MARGIN:
        yield (
            f"the customers' load is {amount(instance.load.sum())} in all, but the min_load of "
            f"the {counted(len(smallest), 'site')} to open is at least "
            f"{amount(least[smallest].sum())} ({listed(instance.sites[j] for j in smallest)})"
        )


def _short_of_coverage(instance: PMedianData) -> Iterator[str]:
    """Too little demand has any site within the distance of `coverage`."""
    if instance.coverage is None:
        return
    (distance, share), in_all = instance.coverage, instance.demand.sum()
    has_near = np.sum(usable_pairs(instance) & is_within(instance.distance, distance), axis=1) > 0
    if (most := instance.demand @ has_near) * _MARGIN < share * in_all:
        largest_first = np.argsort(-instance.demand, kind="stable")
        names = listed(instance.customers[k] for k in largest_first if not has_near[k])
        yield (
            f"coverage asks for {amount(100 * share)}% of the demand within {amount(distance)}, "
            f"but only {percent_reached(most / in_all):g}% has a site so near; "
            f"there is none for {names}"
        )


def _too_far_apart(instance: PMedianData, usable: Bools) -> Iterator[str]:
    """More customers than sites to open, of whom no two can share a site. Found greedily."""
    if instance.p is None or usable.all():
        return
    taken = np.isin(np.arange(len(instance.sites)), instance.open)
    apart = []
    for customer in np.argsort(usable.sum(axis=1), kind="stable"):
        if not (usable[customer] & taken).any():
            taken |= usable[customer]
            apart.append(customer)
    if len(apart) + len(instance.open) > instance.p:
        names = listed(instance.customers[k] for k in sorted(apart))
        reason = f"p is {instance.p:,}, but {counted(len(apart), 'customer')} ({names})"
        reason += " cannot be served without a site for each"
        if len(instance.open):
            reason += f", beside the {len(instance.open):,} that must stay open"
        yield reason
