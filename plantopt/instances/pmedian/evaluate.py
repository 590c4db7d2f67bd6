"""The evaluator of choices of sites: the definition of cost and feasibility."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from plantopt.instances.base import Evaluation
from plantopt.instances.fields import Ints
from plantopt.instances.wording import counted

if TYPE_CHECKING:
    from plantopt.instances.pmedian.problem import PMedian


def evaluate(instance: PMedian, sites: Ints) -> Evaluation:
    """The violations and the costs of opening `sites`."""
    times = np.bincount(sites, minlength=len(instance.sites))
    opened = np.flatnonzero(times)
    violations = [
        f"site {instance.sites[site]} is listed {times[site]} times"
        for site in np.flatnonzero(times > 1)
    ]
    violations += [
        f"site {instance.sites[site]} must stay open" for site in instance.open if not times[site]
    ]
    if not len(opened):
        return Evaluation((*violations, "no site is open"), {"sites": 0.0, "service": 0.0})
    if instance.p is not None and len(opened) != instance.p:
        violations.append(
            f"the solution opens {counted(len(opened), 'site')} but p is {instance.p}"
        )
    breakdown = {
        "sites": float(instance.site_cost[opened].sum()),
        "service": float(instance.service_cost[:, opened].min(axis=1).sum()),
    }
    return Evaluation(tuple(violations), breakdown)


def served_by(instance: PMedian, sites: Ints) -> Ints:
    """Each customer's cheapest site among `sites`; the first of equals."""
    return sites[instance.service_cost[:, sites].argmin(axis=1)]
