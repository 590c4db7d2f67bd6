"""The optimal timing of `subproblems/flowshop/timing.py`, compiled."""

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.run.kernels import NO_NAN, hot_kernel, inline_kernel
from plantopt.subproblems.flowshop import chains, timing
from plantopt.subproblems.flowshop.arrays import Records, ShopArrays

time_chain = hot_kernel(fastmath=NO_NAN)(chains.time_chain)
set_operation = inline_kernel(chains.set_operation)


def optimal_timing(shop: FlowShop, machine: Ints, rank: Floats | Ints) -> FlowShopSolution:
    """The cheapest schedule in which each machine takes its jobs by ascending `rank`."""
    return timing.optimal_timing(shop, machine, rank, time_chain)


def new_chain(arrays: ShopArrays) -> Records:
    """Room for the longest chain."""
    return np.zeros(len(arrays.jobs), chains.CHAIN_OPERATION)
