"""An instance with capacities in the form that kernels read."""

from typing import NamedTuple

import numpy as np

from plantopt.instances import fields
from plantopt.instances.features import supports
from plantopt.instances.fields import Bools, Floats
from plantopt.instances.pmedian.allocation import usable_pairs
from plantopt.instances.pmedian.data import CAPACITY_TOLERANCE
from plantopt.instances.pmedian.keys import CAPACITATED
from plantopt.instances.pmedian.problem import PMedian
from plantopt.instances.pmedian.ranking import ANY_NUMBER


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
def capacitated(instance: PMedian) -> Capacitated:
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
