"""Raising the Lagrangian bound with the volume algorithm of Barahona and Anbil."""

import numpy as np

from plantopt.exact.pmedian.lagrangian import (
    BOUND,
    FAILURES,
    PACE,
    STEPS,
    Dual,
    Shortlists,
    relax,
    shorten,
)
from plantopt.instances.fields import Bools
from plantopt.instances.pmedian.ranking import Ranking
from plantopt.run.kernels import kernel

# A step aims at the share PACE of the way to the target. The pace grows with each success, and
# shrinks after so many failures in a row.
FIRST_PACE, _TOP_PACE = 0.15, 2.0
_FASTER, _SLOWER, _PATIENCE = 1.1, 0.66, 10
_LEAST_WEIGHT = 0.01  # of the latest relaxed solution in the running means


@kernel(_nrt=False, forceinline=True, fastmath={"reassoc"})
def _step(dual: Dual, lists: Shortlists, rise: float) -> None:
    """Put on trial the prices at which `direction` promises that the bound gains `rise`."""
    steepness = 0.0
    for customer in range(len(dual.price)):
        price, direction = dual.price[customer], dual.direction[customer]
        blocked = ((direction > 0) & (price >= lists.highest[customer])) | (
            (direction < 0) & (price <= lists.lowest[customer])
        )
        steepness += 0.0 if blocked else lists.scale[customer] * direction * direction
    length = rise / max(steepness, 1e-3)
    for customer in range(len(dual.price)):
        price = dual.price[customer] + length * lists.scale[customer] * dual.direction[customer]
        dual.trial[customer] = min(max(price, lists.lowest[customer]), lists.highest[customer])


@kernel(_nrt=False, forceinline=True, fastmath={"reassoc"})
def _blend(dual: Dual, weight: float) -> None:
    """Mix the latest relaxed solution into the running means."""
    for customer in range(len(dual.price)):
        dual.direction[customer] += weight * (dual.slope[customer] - dual.direction[customer])
    for site in range(len(dual.share)):
        dual.share[site] += weight * (dual.chosen[site] - dual.share[site])


@kernel(_nrt=False, forceinline=True)
def _accept(dual: Dual, bound: float) -> None:
    dual.numbers[BOUND] = bound
    for customer in range(len(dual.price)):
        dual.price[customer] = dual.trial[customer]
    for site in range(len(dual.chosen)):
        dual.best_chosen[site] = dual.chosen[site]


@kernel(_nrt=False)
def ascend(
    ranking: Ranking, dual: Dual, lists: Shortlists, cutoff: float, target: float, steps: int
) -> None:
    """Take so many steps toward a bound of `target`, or fewer if the bound passes `cutoff`."""
    numbers = dual.numbers
    shorten(ranking, dual, lists)
    for step in range(steps):
        rise = numbers[PACE] * max(target - numbers[BOUND], 0.0) if step else 0.0
        _step(dual, lists, rise)
        bound = relax(ranking, dual, lists, cutoff)
        numbers[STEPS] += 1
        _blend(dual, max(_LEAST_WEIGHT, 1 / numbers[STEPS]))
        if step == 0:
            _accept(dual, bound)
        elif bound > numbers[BOUND]:
            _accept(dual, bound)
            numbers[PACE], numbers[FAILURES] = min(_TOP_PACE, numbers[PACE] * _FASTER), 0
        else:
            numbers[FAILURES] += 1
            if numbers[FAILURES] >= _PATIENCE:
                numbers[PACE], numbers[FAILURES] = numbers[PACE] * _SLOWER, 0
        if bound > cutoff:
            return


@kernel(_nrt=False)
def cost_of(ranking: Ranking, is_open: Bools) -> float:
    """The cost of a set of sites; infinite if it is empty."""
    total = 0.0
    for site in range(len(is_open)):
        total += ranking.site_cost[site] * is_open[site]
    for customer in range(len(ranking.site)):
        sites, paid = ranking.site[customer], np.inf
        for rank in range(len(sites)):
            if is_open[sites[rank]]:
                paid = ranking.cost[customer, rank]
                break
        total += paid
    return total
