"""Locations for the published metaheuristics: an order of the sites, the facilities' first."""

import numpy as np

from plantopt.heuristics.encoding import Encoding
from plantopt.heuristics.placements import Placements, pair_cost, read_only
from plantopt.instances.features import supports
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.location.costs import interacts, offered_costs, own_costs, pair_costs
from plantopt.instances.location.keys import CLASSIC
from plantopt.instances.location.problem import Location, LocationSolution
from plantopt.run.kernels import kernel
from plantopt.run.randomness import RandomState


class LocationEncoding(Placements):
    """Placements that keep to `fixed` and `forbidden`."""

    def __init__(self, location: Location, state: RandomState) -> None:
        super().__init__(1, location.allowed, state)
        pairs = pair_costs(location) if interacts(location) else (np.zeros((0, 0)),) * 2
        self._data = tuple(map(read_only, (own_costs(location), *pairs, offered_costs(location))))

    def costs(self, genes: Ints) -> Floats:
        return _costs(genes, *self._data)

    def solution(self, row: Ints) -> LocationSolution:
        return LocationSolution(row[: self.items].copy())

    def genes(self, solution: LocationSolution) -> Ints:
        return self.completed(solution.sites)


@supports(CLASSIC)
def encoding(instance: Location, state: RandomState) -> Encoding:
    """The encoding of a location problem."""
    return LocationEncoding(instance, state)


@kernel
def _costs(genes: Ints, own: Floats, flow: Floats, distance: Floats, offered: Floats) -> Floats:
    costs, cheapest = np.empty(len(genes)), np.empty(offered.shape[2])
    for row in range(len(genes)):
        total = pair_cost(flow, distance, genes[row])
        for customer in range(len(cheapest)):
            cheapest[customer] = np.inf
        for facility in range(len(own)):
            site = genes[row, facility]
            total += own[facility, site]
            for customer in range(len(cheapest)):
                cheapest[customer] = min(cheapest[customer], offered[facility, site, customer])
        for customer in range(len(cheapest)):
            total += cheapest[customer]
        costs[row] = total
    return costs


# --------------------------------------------------------------------------------------------------
# Changes to a placement itself, in which a customer need not use its cheapest facility.

_REASSIGNMENTS = 0.6  # the share of moves that give a customer another facility


def neighbour(
    location: Location, solution: LocationSolution, rng: np.random.Generator
) -> LocationSolution:
    """Another facility for a customer, or another site for a facility and its customers."""
    facilities, customers, site_count = location.shape
    sites, served_by = solution.sites.copy(), solution.served_by
    if served_by is not None and rng.random() < _REASSIGNMENTS:
        served_by = served_by.copy()
        served_by[rng.integers(customers)] = rng.integers(facilities)
    else:
        facility, site = rng.integers(facilities), rng.integers(site_count)
        sites[sites == site] = sites[facility]
        sites[facility] = site
    return LocationSolution(sites, served_by, reassigned=None if served_by is None else True)
