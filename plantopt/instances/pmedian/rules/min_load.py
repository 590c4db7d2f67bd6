"""The key `min_load`: a site that is open takes at least some load."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from plantopt.deferred import imported_on_use
from plantopt.instances.pmedian.arrays import usable_pairs
from plantopt.instances.pmedian.data import CAPACITY_TOLERANCE, PMedianData, PMedianSolution
from plantopt.instances.pmedian.evaluate import pairs_of
from plantopt.instances.pmedian.rules.reassignment import repair
from plantopt.instances.rules import Breach, KeyRule
from plantopt.instances.wording import amount

with imported_on_use(__name__):
    from pyomo.core import Constraint

    from plantopt.linear import reaches


def breaches(instance: PMedianData, solution: PMedianSolution) -> Iterator[Breach]:
    """The open sites with too little load, each with what it lacks."""
    if not len(solution.sites):
        return
    customer, site, share = pairs_of(instance, solution)
    loads = np.bincount(site, share * instance.load[customer], len(instance.sites))
    for j in np.unique(solution.sites):
        least = instance.min_load[j]
        if loads[j] < least * (1 - CAPACITY_TOLERANCE):
            yield Breach(
                least - loads[j],
                f"site {instance.sites[j]} takes a load of {amount(loads[j])}, which is "
                f"{amount(least - loads[j])} below its min_load of {amount(least)}",
            )


def rows(instance: PMedianData, model: Any) -> None:
    """Σ_k load[k] · serve[k, j] >= min_load[j] · open[j], for each site that has a least load."""
    usable, sites = usable_pairs(instance), np.flatnonzero(instance.min_load).tolist()
    model.min_load = Constraint(sites)
    for j in sites:
        customers = np.flatnonzero(usable[:, j])
        loads, least = instance.load[customers], float(instance.min_load[j])
        if not instance.split:  # admit all that the evaluator does; shares would use up the slack
            least *= 1 - CAPACITY_TOLERANCE
            loads = np.minimum(loads, least)
        taken = [(load, model.serve[k, j]) for k, load in zip(customers, loads, strict=True)]
        model.min_load[j] = reaches(taken, least, model.open[j])


RULE = KeyRule("min_load", breaches=breaches, model=rows, repair=repair)
