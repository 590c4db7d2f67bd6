"""Fix-and-optimize frees jobs or a time window. Other operations keep machine and order."""

import numpy as np
from numpy.random import Generator

from plantopt.instances.fields import Bools
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.instances.flowshop.traits import visits_of
from plantopt.models.neighbourhoods import Rules, nearest, some
from plantopt.subproblems.flowshop.orders import sequences


def jobs(shop: FlowShop, schedule: FlowShopSolution, rng: Generator, size: int) -> Rules:
    """Some jobs, at every stage."""
    return _rules(schedule, np.broadcast_to(some(rng, shop.shape[1], size), shop.shape))


def stretch(shop: FlowShop, schedule: FlowShopSolution, rng: Generator, size: int) -> Rules:
    """The operations that start nearest to a random one."""
    start = np.where(visits_of(shop), schedule.start, np.inf)
    apart = np.abs(start - rng.choice(start[visits_of(shop)]))
    if shop.permutation:  # a job can only move at all stages together
        free = nearest(rng, apart.min(axis=0), size)
        return _rules(schedule, np.broadcast_to(free, shop.shape))
    return _rules(schedule, nearest(rng, apart, size * shop.shape[0]))


def _rules(schedule: FlowShopSolution, free: Bools) -> Rules:
    """The free variables. Two fixed jobs may become adjacent if all between them are free."""
    fixed_before = np.full(free.shape, -1)
    for s, (machines, starts) in enumerate(zip(schedule.machine, schedule.start, strict=True)):
        for sequence in sequences(machines, starts).values():
            fixed = [job for job in sequence if not free[s, job]]
            fixed_before[s, fixed[1:]] = fixed[:-1]
    return {
        "x": lambda s, m, j: free[s, j],
        "before": lambda s, i, j: free[s, i] | free[s, j],
        "first": lambda s, m, j: free[s, j] | (fixed_before[s, j] < 0),
        "follows": lambda s, m, i, j: free[s, i] | free[s, j] | (fixed_before[s, j] == i),
    }


NEIGHBOURHOODS = (jobs, stretch)
