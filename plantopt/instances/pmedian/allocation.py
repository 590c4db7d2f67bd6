"""Which site serves which customer, for the models and reports. The evaluator does not use this."""

from typing import NamedTuple

import numpy as np

from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.pmedian.data import (
    CAPACITY_TOLERANCE,
    PMedianData,
    PMedianSolution,
    cheapest_of,
)


class Allocation(NamedTuple):
    """An entry for each pair of a customer and a site that serves it, ordered by customer."""

    customer: Ints
    site: Ints
    share: Floats


def served_by(instance: PMedianData, solution: PMedianSolution) -> Ints:
    """Each customer's site; with split demand, that of its largest share. Some must be open."""
    if solution.shares is not None:
        return solution.shares.argmax(axis=1)
    if solution.served_by is not None:
        return solution.served_by
    return cheapest_of(instance, solution.sites)


def allocation(instance: PMedianData, solution: PMedianSolution) -> Allocation:
    """The pairs in use, for any kind of solution. Some site must be open."""
    if solution.shares is not None:
        customer, site = np.nonzero(solution.shares)
        return Allocation(customer, site, solution.shares[customer, site])
    count = len(instance.customers)
    return Allocation(np.arange(count), served_by(instance, solution), np.ones(count))


def usable_pairs(instance: PMedianData) -> Bools:
    """K×N: whether the site reaches the customer and can hold it or, if split, some of it."""
    usable = np.isfinite(instance.service_cost)
    if instance.capacity is None:
        return usable
    load = instance.load[:, np.newaxis]
    if instance.split:
        return usable & ((load == 0) | (instance.capacity > 0))
    return usable & (load <= instance.capacity * (1 + CAPACITY_TOLERANCE))
