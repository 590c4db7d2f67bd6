"""Freeing facilities."""

from numpy.random import Generator

from plantopt.instances.location.problem import Location, LocationSolution
from plantopt.models.neighbourhoods import Rules, some


def facilities(location: Location, _: LocationSolution, rng: Generator, size: int) -> Rules:
    """Some facilities, which may take one another's sites and the empty ones."""
    free = some(rng, len(location.facilities), size)
    return {"x": lambda i, j: free[i]}


NEIGHBOURHOODS = (facilities,)
