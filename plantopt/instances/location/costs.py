"""A location's costs in the forms that solvers need."""

import numpy as np

from plantopt.deferred import linear_sum_assignment
from plantopt.instances import fields
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.location.problem import Location


def allocates(location: Location) -> bool:
    """Whether there are customers who each use their one cheapest facility."""
    return location.service_cost is not None and location.allocation == "cheapest"


def interacts(location: Location) -> bool:
    """Whether the cost of some facility depends on the site of another."""
    if location.flow is None or location.distance is None:
        return False
    matrices = (location.flow, location.distance)
    return all(np.count_nonzero(each) > np.count_nonzero(each.diagonal()) for each in matrices)


def own_costs(location: Location) -> Floats:
    """P×N: the linear costs, which a facility has on a site wherever the others are.

    They are placement, service where every customer deals with every facility, and the diagonal of
    the interaction.
    """
    costs = location.placement_cost.copy()
    if location.service_cost is not None and not allocates(location):
        costs += location.service_cost.sum(axis=1)
    if location.flow is not None and location.distance is not None:
        costs += np.outer(location.flow.diagonal(), location.distance.diagonal())
    return costs


def pair_costs(location: Location) -> tuple[Floats, Floats]:
    """The flows and the distances without their diagonals; zeros where there are none."""
    facilities, _, sites = location.shape
    if location.flow is None or location.distance is None:
        return np.zeros((facilities, facilities)), np.zeros((sites, sites))
    flow, distance = location.flow.copy(), location.distance.copy()
    np.fill_diagonal(flow, 0)
    np.fill_diagonal(distance, 0)
    return flow, distance


def offered_costs(location: Location) -> Floats:
    """P×N×K, read-only: the service costs of allocated customers. K is 0 if there are none."""
    if location.service_cost is None or not allocates(location):
        return fields.frozen(np.zeros((*location.placement_cost.shape, 0)))
    return fields.frozen(np.ascontiguousarray(location.service_cost.transpose(0, 2, 1)))


def some_sites(location: Location) -> Ints:
    """A placement that keeps to `fixed` and `forbidden`, given that one exists."""
    if location.allowed.all():
        return np.arange(location.shape[0])
    return linear_sum_assignment(np.where(location.allowed, 0, np.inf))[1]
