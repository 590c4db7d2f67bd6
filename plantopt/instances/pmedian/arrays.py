"""A p-median instance and its solutions, in the forms that solvers and reports need."""

import threading
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from plantopt.instances import fields
from plantopt.instances.features import supports
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.pmedian.data import (
    CAPACITY_TOLERANCE,
    PMedianData,
    PMedianSolution,
    cheapest_of,
)
from plantopt.instances.pmedian.keys import CAPACITATED

# --------------------------------------------------------------------------------------------------
# Each customer's sites sorted by cost, so that kernels read only the cheap end of each row.

Shorts = NDArray[np.uint16]  # enough for `limits.ITEMS`

ANY_NUMBER = 0  # stands for `p` in kernels where the number of sites is free

_ROWS_AT_ONCE = 64  # sorted together, which keeps the temporary arrays small


class Ranking(NamedTuple):
    """An instance in the form that kernels read."""

    site: Shorts  # [customer, rank]: rank 0 is the customer's cheapest site
    cost: Floats  # [customer, rank]: the service cost there
    rank: Shorts  # [site, customer]: the inverse of `site`
    site_cost: Floats
    required: Bools  # the sites that must stay open
    p: int  # or ANY_NUMBER


_cache: WeakKeyDictionary[PMedianData, Ranking] = WeakKeyDictionary()
_lock = threading.Lock()


def ranking_of(instance: PMedianData) -> Ranking:
    """The ranking, which is worked out once and lives as long as the instance."""
    with _lock:
        if instance not in _cache:
            _cache[instance] = _rank_sites(instance)
        return _cache[instance]


def _rank_sites(instance: PMedianData) -> Ranking:
    customers, sites = instance.shape
    site, cost = np.empty((customers, sites), np.uint16), np.empty((customers, sites))
    rank = np.empty((sites, customers), np.uint16)
    ranks = np.arange(sites, dtype=np.uint16)
    for first in range(0, customers, _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        order = np.argsort(instance.service_cost[rows], axis=1)
        site[rows] = order
        order += sites * np.arange(len(order))[:, np.newaxis]  # as indices into the flat block
        cost[rows] = instance.service_cost[rows].take(order)
        inverse = np.empty(order.size, np.uint16)
        inverse[order] = ranks
        rank[:, rows] = inverse.reshape(order.shape).T
    required = np.zeros(sites, dtype=bool)
    required[instance.open] = True
    return Ranking(site, cost, rank, instance.site_cost.copy(), required, instance.p or ANY_NUMBER)


# --------------------------------------------------------------------------------------------------
# An instance with capacities in the form that kernels read.


class Capacitated(NamedTuple):
    """The arrays of an instance."""

    cost: Floats  # [site, customer]: infinite where the pair cannot be used
    load: Floats
    capacity: Floats  # finite, since no site needs more than the whole load
    site_cost: Floats
    required: Bools  # the sites that must stay open
    p: int  # or ANY_NUMBER
    split: bool


@supports(CAPACITATED)
def capacitated(instance: PMedianData) -> Capacitated:
    """The arrays of an instance that has capacities."""
    assert instance.capacity is not None
    load = instance.load.copy()
    capacity = np.minimum(instance.capacity, load.sum())
    if not instance.split and (unit := common_unit(load)):
        capacity = unit * np.floor(capacity * (1 + CAPACITY_TOLERANCE) / unit)
    cost = np.array(instance.service_cost.T, order="C")
    cost[~usable_pairs(instance).T] = np.inf
    return Capacitated(
        cost=cost,
        load=load,
        capacity=capacity,
        site_cost=instance.site_cost.copy(),
        required=np.isin(np.arange(len(capacity)), instance.open),
        p=instance.p or ANY_NUMBER,
        split=instance.split,
    )


def common_unit(values: Floats) -> float:
    """The greatest common divisor of whole numbers whose sum is exact; 0 for any others."""
    if not fields.all_whole(values) or values.sum() >= 2**53:
        return 0.0
    return float(np.gcd.reduce(values.astype(np.int64)))


# --------------------------------------------------------------------------------------------------
# Which site serves which customer, for the models and reports. The evaluator does not use this.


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
