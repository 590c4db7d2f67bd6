"""The definition of cost and feasibility.

cost = sum of `site_cost` over the open sites + sum of share × `service_cost` over all pairs

The part of `service_cost` that comes from `unit_cost` is the line `handling`.

A customer's shares are those of the solution: `shares`, or all of it at `served_by`, or else all
of it at its cheapest open site. A site's load is the sum of share × `load` over the customers.

An infeasible solution is costed with its broken rules ignored: a pair beyond `max_distance` costs
what its distance does, and a closed site that serves a customer is paid for.
"""

import numpy as np

from plantopt.instances.base import Evaluation
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.pmedian.data import (
    CAPACITY_TOLERANCE,
    SHARE_TOLERANCE,
    PMedianData,
    PMedianSolution,
    cheapest_of,
    costs_at_any_distance,
    has_only_sites,
)
from plantopt.instances.wording import amount, counted, listed


def evaluate(instance: PMedianData, solution: PMedianSolution) -> Evaluation:
    """The violations and the costs of a solution."""
    times = np.bincount(solution.sites, minlength=len(instance.sites))
    opened = np.flatnonzero(times)
    violations = [
        f"site {instance.sites[site]} is listed {times[site]} times"
        for site in np.flatnonzero(times > 1)
    ]
    violations += [
        f"site {instance.sites[site]} must stay open" for site in instance.open if not times[site]
    ]
    if not len(opened):
        return Evaluation((*violations, "no site is open"), {"sites": 0.0, "service": 0.0})
    if instance.p is not None and len(opened) != instance.p:
        violations.append(
            f"the solution opens {counted(len(opened), 'site')} but p is {instance.p}"
        )

    if solution.shares is not None:
        sums = solution.shares.sum(axis=1)
        violations += [
            f"the shares of customer {instance.customers[k]} add up to {sums[k]:.8g}, not 1"
            for k in np.flatnonzero(np.abs(sums - 1) > SHARE_TOLERANCE)
        ]
    customer, site, share = pairs_of(instance, solution)
    for closed in np.setdiff1d(site, opened):
        names = listed(instance.customers[k] for k in customer[site == closed])
        violations.append(f"site {instance.sites[closed]} is not open but serves {names}")
    reached = np.isfinite(instance.service_cost[customer, site])
    violations += [
        _out_of_reach(instance, solution, k, j)
        for k, j in zip(customer[~reached], site[~reached], strict=True)
    ]
    assumed = "with each customer at its cheapest site, " if has_only_sites(solution) else ""
    violations += [
        assumed + each for each in overloads(instance, site, share * instance.load[customer])
    ]
    cost = costs_at_any_distance(instance, customer, site)
    breakdown = {
        "sites": float(instance.site_cost[np.union1d(opened, site)].sum()),
        "service": float((share * cost)[np.isfinite(cost)].sum()),
    }
    if instance.unit_cost.any():
        breakdown["handling"] = float(share * instance.demand[customer] @ instance.unit_cost[site])
    return Evaluation(tuple(violations), breakdown)


def uncosted(instance: PMedianData, solution: PMedianSolution) -> list[str]:
    """What the cost leaves out: customers without a site, or with one that has no cost for them."""
    if not len(solution.sites):
        return ["every customer"]
    customer, site, _ = pairs_of(instance, solution)
    is_left_out = ~np.isin(np.arange(len(instance.customers)), customer)
    is_left_out[customer[np.isinf(instance.distance[customer, site])]] = True
    return [f"customer {instance.customers[k]}" for k in np.flatnonzero(is_left_out)]


def pairs_of(instance: PMedianData, solution: PMedianSolution) -> tuple[Ints, Ints, Floats]:
    """The customer, the site and the share of each pair in use."""
    if solution.shares is not None:
        customer, site = np.nonzero(solution.shares)
        sums = solution.shares.sum(axis=1)
        return customer, site, solution.shares[customer, site] / sums[customer]
    served_by = solution.served_by
    if served_by is None:
        served_by = cheapest_of(instance, solution.sites)
    return np.arange(len(served_by)), served_by, np.ones(len(served_by))


def _out_of_reach(
    instance: PMedianData, solution: PMedianSolution, customer: int, site: int
) -> str:
    name, distance = instance.customers[customer], instance.distance[customer, site]
    server, unreached = instance.sites[site], f"no open site reaches customer {name}"
    if instance.max_distance is None or np.isinf(distance):
        is_chosen = not has_only_sites(solution)
        return f"site {server} cannot serve customer {name}" if is_chosen else unreached
    limit = f"but max_distance is {amount(instance.max_distance)}"
    if has_only_sites(solution):
        return f"{unreached} (the nearest, {server}, is {amount(distance)} away, {limit})"
    return f"site {server} is {amount(distance)} from customer {name}, {limit}"


def overloads(instance: PMedianData, site: Ints, load: Floats) -> list[str]:
    """The capacities that are passed when each `load` goes to its `site`."""
    if instance.capacity is None:
        return []
    loads = np.bincount(site, load, len(instance.sites))
    return [
        f"site {instance.sites[j]} takes a load of {amount(loads[j])}, which is "
        f"{amount(loads[j] - instance.capacity[j])} above its capacity of "
        f"{amount(instance.capacity[j])}"
        for j in np.flatnonzero(loads > instance.capacity * (1 + CAPACITY_TOLERANCE))
    ]
