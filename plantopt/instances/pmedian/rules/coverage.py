"""The key `coverage`: some share of the demand is served from within some distance."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from plantopt.deferred import imported_on_use
from plantopt.instances.pmedian.arrays import usable_pairs
from plantopt.instances.pmedian.data import (
    CAPACITY_TOLERANCE,
    PMedianData,
    PMedianSolution,
    is_within,
)
from plantopt.instances.pmedian.evaluate import pairs_of
from plantopt.instances.pmedian.rules.reassignment import repair
from plantopt.instances.rules import Breach, KeyRule
from plantopt.instances.wording import amount, percent_reached

with imported_on_use(__name__):
    from pyomo.core import Constraint

    from plantopt.linear import reaches


def demand_within(instance: PMedianData, solution: PMedianSolution, distance: float) -> float:
    """The demand that is served from within a distance."""
    if not len(solution.sites):
        return 0.0
    customer, site, share = pairs_of(instance, solution)
    is_near = is_within(instance.distance[customer, site], distance)
    return float((share * instance.demand[customer])[is_near].sum())


def breaches(instance: PMedianData, solution: PMedianSolution) -> Iterator[Breach]:
    """The demand that would have to be served from nearer."""
    assert instance.coverage is not None
    (distance, share), in_all = instance.coverage, instance.demand.sum()
    covered = demand_within(instance, solution, distance)
    if covered < share * in_all * (1 - CAPACITY_TOLERANCE):
        yield Breach(
            share * in_all - covered,
            f"{percent_reached(covered / in_all):g}% of the demand is served from within "
            f"{amount(distance)}, but coverage asks for {amount(100 * share)}%",
        )


def rows(instance: PMedianData, model: Any) -> None:
    """Σ demand[k] · serve[k, j] >= share · Σ demand[k], over the pairs within the distance."""
    assert instance.coverage is not None
    distance, share = instance.coverage
    least = float(share * instance.demand.sum())
    if not instance.split:  # admit all that the evaluator does; shares would use up the slack
        least *= 1 - CAPACITY_TOLERANCE
    near = np.argwhere(usable_pairs(instance) & is_within(instance.distance, distance)).tolist()
    covered = [(instance.demand[k], model.serve[k, j]) for k, j in near if instance.demand[k]]
    if least:
        model.coverage = Constraint(expr=reaches(covered, least))


RULE = KeyRule("coverage", breaches=breaches, model=rows, repair=repair)
