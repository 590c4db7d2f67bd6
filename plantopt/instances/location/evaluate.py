"""The evaluator of locations: the definition of cost and feasibility, shared with no solver."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from plantopt.instances.base import Evaluation
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.wording import amount

if TYPE_CHECKING:
    from plantopt.instances.location.problem import Location, LocationSolution

# Facilities whose service costs differ by this share count as equally cheap.
TIE_TOLERANCE = 1e-12


def evaluate(location: Location, solution: LocationSolution) -> Evaluation:
    """The violations, and the costs of placement, service and interaction."""
    sites = solution.sites
    violations = list(location._restrictions.violations(sites))
    placement = location.placement_cost[np.arange(len(sites)), sites]
    offers = service_costs(location, sites)
    service = offers.min(axis=0) if location.allocation == "cheapest" else offers
    if solution.served_by is not None:
        violations += _dearer_choices(location, offers, solution.served_by)
    breakdown = {
        "placement": float(placement.sum()),
        "service": float(service.sum()),
        "interaction": float(interaction_costs(location, sites).sum()),
    }
    return Evaluation(tuple(violations), breakdown)


def service_costs(location: Location, sites: Ints) -> Floats:
    """P×K: what each facility, from its site, charges each customer."""
    if location.service_cost is None:
        return np.zeros((len(sites), 0))
    return location.service_cost[np.arange(len(sites)), :, sites]


def interaction_costs(location: Location, sites: Ints) -> Floats:
    """By facility: its flows to every facility, times their distances."""
    if location.flow is None or location.distance is None:
        return np.zeros(len(sites))
    return (location.flow * location.distance[np.ix_(sites, sites)]).sum(axis=1)


def _dearer_choices(location: Location, offers: Floats, served_by: Ints) -> Iterator[str]:
    paid, least = offers[served_by, np.arange(len(served_by))], offers.min(axis=0)
    for k in np.flatnonzero(paid > least * (1 + TIE_TOLERANCE)):
        chosen, cheapest = (location.facilities[i] for i in (served_by[k], offers[:, k].argmin()))
        yield (
            f"customer {location.customers[k]} is served by facility {chosen} for "
            f"{amount(paid[k])}, but its cheapest is facility {cheapest} for {amount(least[k])}"
        )
