"""Changes to a cell plan itself, which may have more machines than its work needs."""

import dataclasses

import numpy as np

from plantopt.instances.cells.problem import Cells, CellsSolution


def neighbour(shop: Cells, plan: CellsSolution, rng: np.random.Generator) -> CellsSolution:
    """One machine more or fewer in a cell, over some consecutive periods."""
    periods, cells, types, _ = shop.shape
    first, last = np.sort(rng.integers(periods, size=2))
    machines = plan.machines.copy()
    machines[first : last + 1, rng.integers(cells), rng.integers(types)] += rng.choice([-1, 1])
    return dataclasses.replace(plan, machines=machines.clip(0))
