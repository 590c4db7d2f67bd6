"""Exact timing, compiled."""

from typing import Any

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop import timing
from plantopt.instances.flowshop.plant import Plant
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.instances.flowshop.timing import DUE, EARLY, GAP, LATE, SOONEST
from plantopt.run.kernels import kernel

# For kernels that allocate nothing and meet no NaN, which makes `min` and `max` one instruction.
FAST: dict[str, Any] = {"_nrt": False, "fastmath": {"nnan", "nsz"}}

time_chain = kernel(**FAST)(timing.time_chain)


def timed(shop: FlowShop, machine: Ints, rank: Floats | Ints) -> FlowShopSolution:
    """The cheapest schedule in which each machine takes its jobs by ascending `rank`."""
    return timing.timed(shop, machine, rank, time_chain)


def new_chain(plant: Plant) -> Floats:
    """Room for the longest chain."""
    return np.zeros((len(plant.jobs), timing.COLUMNS))


@kernel(forceinline=True, _nrt=False)
def set_link(chain: Floats, at: int, jobs: Floats, job: int, soonest: float, gap: float) -> None:
    """Make `job` row `at` of a chain."""
    chain[at, SOONEST], chain[at, GAP] = soonest, gap
    chain[at, DUE], chain[at, EARLY], chain[at, LATE] = jobs[job, 0], jobs[job, 1], jobs[job, 2]
