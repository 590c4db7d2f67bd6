"""The evaluator of locations: the definition of cost and feasibility, shared with no solver."""

from collections.abc import Iterator

import numpy as np

from plantopt.instances.base import Evaluation
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.location.data import LocationData, LocationSolution
from plantopt.instances.restrictions import restrictions_of
from plantopt.instances.wording import amount

# Facilities whose service costs differ by this share count as equally cheap.
TIE_TOLERANCE = 1e-12


def evaluate(location: LocationData, solution: LocationSolution) -> Evaluation:
    """The violations, and the costs of placement, service and interaction."""
    sites = solution.sites
    violations = list(restrictions_of(location).violations(sites))
    placement = location.placement_cost[np.arange(len(sites)), sites]
    costs = service_costs(location, sites)
    service = costs.min(axis=0) if location.allocation == "cheapest" else costs
    if solution.served_by is not None:
        service = costs[solution.served_by, np.arange(len(solution.served_by))]
        if not solution.reassigned:
            violations += _allocation_violations(location, costs, solution.served_by)
    breakdown = {
        "placement": float(placement.sum()),
        "service": float(service.sum()),
        "interaction": float(interaction_costs(location, sites).sum()),
    }
    return Evaluation(tuple(violations), breakdown)


def service_costs(location: LocationData, sites: Ints) -> Floats:
    """P×K: the cost of serving each customer from each facility on its site."""
    if location.service_cost is None:
        return np.zeros((len(sites), 0))
    return location.service_cost[np.arange(len(sites)), :, sites]


def interaction_costs(location: LocationData, sites: Ints) -> Floats:
    """By facility: its flows to every facility, times their distances."""
    if location.flow is None or location.distance is None:
        return np.zeros(len(sites))
    return (location.flow * location.distance[np.ix_(sites, sites)]).sum(axis=1)


def _allocation_violations(location: LocationData, costs: Floats, served_by: Ints) -> Iterator[str]:
    """The customers that are not served by one of their cheapest facilities."""
    paid, least = costs[served_by, np.arange(len(served_by))], costs.min(axis=0)
    for k in np.flatnonzero(paid > least * (1 + TIE_TOLERANCE)):
        chosen, cheapest = (location.facilities[i] for i in (served_by[k], costs[:, k].argmin()))
        yield (
            f"customer {location.customers[k]} is served by facility {chosen} for "
            f"{amount(paid[k])}, but its cheapest is facility {cheapest} for {amount(least[k])}"
        )
