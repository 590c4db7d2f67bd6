"""Problem reduction: the smaller instance that the root's Lagrangian bound leaves to be solved.

Sites that are fixed closed are dropped, and each customer's costs are capped at its multiplier
plus the gap. Serving a customer for more than its multiplier raises the bound by the excess, so
no solution better than the incumbent reaches a cap. Capping only lowers costs, so the reduced
instance is a relaxation whatever the caps are.
"""

from dataclasses import dataclass

import numpy as np

from plantopt.exact.pmedian.lagrangian import CLOSED, OPEN
from plantopt.exact.pmedian.node import Node
from plantopt.instances import limits
from plantopt.instances.features import supports
from plantopt.instances.fields import Ints
from plantopt.instances.internal import cost_step_of
from plantopt.instances.notes import collected
from plantopt.instances.pmedian.keys import CLASSIC
from plantopt.instances.pmedian.problem import PMedian, PMedianSolution


@dataclass(frozen=True)
class Reduction:
    """`instance` holds the incumbent and every better one, none at a higher cost."""

    instance: PMedian
    sites: Ints  # the original index of each of its sites, ascending


@supports(CLASSIC)
def reduction(
    instance: PMedian, root: Node, best: PMedianSolution, most_costs: float
) -> Reduction | None:
    """The reduced instance; None if more than `most_costs` costs stay below their caps."""
    gap, step = instance.evaluate(best).objective - root.bound, cost_step_of(instance)
    in_best = np.isin(np.arange(len(instance.sites)), best.sites)
    sites = np.flatnonzero((root.status != CLOSED) | in_best)
    caps = root.multipliers * (1 + 1e-6) + max(gap, 0.0)
    if step is not None:
        caps = np.ceil(caps / step) * step
    caps = np.minimum(caps, limits.MAGNITUDE)[:, np.newaxis]
    if np.count_nonzero((instance.service_cost < caps)[:, sites]) > most_costs:
        return None
    cost = instance.service_cost[:, sites]
    with collected():  # notes on this instance would not be about the user's data
        smaller = PMedian(
            service_cost=np.minimum(cost, caps, out=cost),
            site_cost=instance.site_cost[sites],
            p=instance.p,
            open=np.flatnonzero(((root.status == OPEN) & in_best)[sites]),
        )
    return Reduction(smaller, sites)
