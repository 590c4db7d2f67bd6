"""Changes to a placement itself, in which a customer need not use its cheapest facility."""

import numpy as np

from plantopt.instances.location.problem import Location, LocationSolution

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
