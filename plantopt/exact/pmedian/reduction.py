"""What a Lagrangian bound leaves of an instance, as a smaller instance."""

from dataclasses import dataclass

import numpy as np

from plantopt.exact.pmedian.lagrangian import CLOSED, OPEN
from plantopt.exact.pmedian.node import Node
from plantopt.instances import limits
from plantopt.instances.fields import Ints
from plantopt.instances.pmedian.problem import PMedian, PMedianSolution


@dataclass(frozen=True)
class Reduction:
    """`instance` holds the best solution known and every better one, none at a higher cost."""

    instance: PMedian
    sites: Ints  # the original index of each of its sites, ascending


def reduction(
    instance: PMedian, root: Node, best: PMedianSolution, most_costs: float
) -> Reduction | None:
    """Drop the closed sites, and cap each customer's costs; None if too many stay below the caps.

    Paying more than its price raises the bound by the excess, so no better solution reaches a
    cap of the price plus the gap. Any other cap would still leave a relaxation.
    """
    gap, step = instance.evaluate(best).objective - root.bound, instance._cost_step()
    in_best = np.isin(np.arange(len(instance.sites)), best.sites)
    sites = np.flatnonzero((root.status != CLOSED) | in_best)
    caps = root.price * (1 + 1e-6) + max(gap, 0.0)
    if step is not None:
        caps = np.ceil(caps / step) * step
    caps = np.minimum(caps, limits.MAGNITUDE)[:, np.newaxis]
    if np.count_nonzero((instance.service_cost < caps)[:, sites]) > most_costs:
        return None
    cost = instance.service_cost[:, sites]
    smaller = PMedian(
        service_cost=np.minimum(cost, caps, out=cost),
        site_cost=instance.site_cost[sites],
        p=instance.p,
        open=np.flatnonzero(((root.status == OPEN) & in_best)[sites]),
    )
    return Reduction(smaller, sites)
