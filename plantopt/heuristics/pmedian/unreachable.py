"""Pairs out of reach, without capacities: the methods for finite costs, run on a penalized copy.

In the copy such a pair costs more than twice the dearest feasible solution. So both instances
have the same feasible optima, a bound on the copy holds for the original, and a bound above the
dearest feasible cost proves that there is no solution.
"""

import math
from collections.abc import Callable

import numpy as np

from plantopt.instances import limits
from plantopt.instances.features import supports
from plantopt.instances.fields import Floats
from plantopt.instances.notes import collected
from plantopt.instances.pmedian.keys import UNCAPACITATED
from plantopt.instances.pmedian.problem import PMedian
from plantopt.instances.wording import counted
from plantopt.run.context import Run
from plantopt.run.incumbent import TracePoint


def penalized_costs(instance: PMedian) -> tuple[Floats, float]:
    """The service costs with the penalty filled in, and the penalty."""
    reached = np.isfinite(instance.service_cost)
    dearest = instance.service_cost.max(axis=1, initial=0, where=reached).sum()
    most = float(dearest + instance.site_cost.sum())
    penalty = 3 * most or 1.0  # a multiple of the costs' common divisor
    return np.where(reached, instance.service_cost, penalty), penalty


@supports(UNCAPACITATED)
def on_penalized_copy(run: Run[PMedian], method: Callable[[Run[PMedian]], object]) -> None:
    """Run a method that needs finite costs, and pass on what it finds as it goes."""
    instance = run.instance
    cost, penalty = penalized_costs(instance)
    # The penalty may pass the limit on input. A power of two scales it back without rounding.
    scale = 2.0 ** min(0, math.floor(math.log2(limits.MAGNITUDE) - math.log2(penalty)))
    cost *= scale
    with collected():  # notes on this instance would not be about the user's data
        copy = PMedian(
            service_cost=cost,
            site_cost=scale * instance.site_cost,
            p=instance.p,
            open=instance.open,
        )
    subrun = run.on(copy)
    if run.best is not None:
        subrun.offer(run.best)

    def pass_on(_: TracePoint) -> None:
        found = subrun.objective / scale
        if found <= penalty / 2 and run.may_improve(found):
            run.offer(subrun.best)
        if subrun.bound / scale > penalty / 2:
            sites = counted(instance.p or len(instance.sites), "site")
            run.prove_infeasible(f"no choice of {sites} reaches every customer")
        elif subrun.incumbent.optimal:
            run.prove_optimal()
        elif subrun.bound:
            run.offer_bound(subrun.bound / scale)

    follow(run, subrun, method, pass_on)


def follow(
    run: Run[PMedian],
    subrun: Run[PMedian],
    method: Callable[[Run[PMedian]], object],
    pass_on: Callable[[TracePoint], None],
) -> None:
    """Run a method on a copy with the same solutions, and call `pass_on` after each improvement."""
    subrun.incumbent.on_progress = pass_on
    method(subrun)
    if subrun.best is not None:
        run.offer(subrun.best)  # of equal solutions, the one that does not depend on timing
    for counter, count in subrun.incumbent.details.items():
        if isinstance(count, int):
            run.count(counter, count)
