"""The key `closing_cost`: a site that is not open is paid for."""

from typing import Any

import numpy as np

from plantopt.deferred import imported_on_use
from plantopt.instances.pmedian.data import PMedianData, PMedianSolution
from plantopt.instances.rules import KeyRule

with imported_on_use(__name__):
    from pyomo.core import Constraint, Var

    from plantopt.linear import weighted_sum


def cost(instance: PMedianData, solution: PMedianSolution) -> float:
    """The closing costs of the sites that the solution does not list."""
    return float(np.delete(instance.closing_cost, solution.sites).sum())


def rows(instance: PMedianData, model: Any) -> Any:
    """closed[j] = 1 - open[j] bears the cost, so that no term of the objective is negative."""
    sites = np.flatnonzero(instance.closing_cost).tolist()
    model.closed = Var(sites, domain=model.open[0].domain)
    model.open_or_closed = Constraint(sites, rule=lambda m, j: m.open[j] + m.closed[j] == 1)
    return weighted_sum((instance.closing_cost[j], model.closed[j]) for j in sites)


RULE = KeyRule("closing_cost", cost=cost, model=rows)
