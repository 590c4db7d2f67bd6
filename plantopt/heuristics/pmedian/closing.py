"""Closing costs: the methods that do not know them, run on a copy with other site costs.

Every closing cost is paid as a constant, and a site that opens is refunded its own. That may leave
a site with a negative cost, which the methods do not take. Where the number of sites is free, such
a site is made to stay open, since opening it harms nothing else. Where `p` is given, the same
amount is added to the cost of every site. Either way the copy has the optimum of the original.
"""

from collections.abc import Callable

import numpy as np

from plantopt.heuristics.pmedian.unreachable import follow
from plantopt.instances.features import supports
from plantopt.instances.internal import derived
from plantopt.instances.notes import collected
from plantopt.instances.pmedian.keys import WITH_CLOSING
from plantopt.instances.pmedian.problem import PMedian, PMedianSolution
from plantopt.run.context import Run
from plantopt.run.incumbent import TOLERANCE, TracePoint

# A proof holds up to a share of the copy's cost. With fractional data it is passed on while that
# cost is at most so many times the original's, which makes it as precise as a MILP solver's.
_MOST_COST_RATIO = 100


@derived
def without_closing_costs(instance: PMedian) -> tuple[PMedian, float]:
    """The copy, and what a solution costs more in the original than there. That may be negative."""
    net_cost = instance.site_cost - instance.closing_cost
    stays_open = np.isin(np.arange(len(net_cost)), instance.open)
    if instance.p is None:
        stays_open |= net_cost < 0
    added = -net_cost.min(where=~stays_open, initial=0)
    constant = np.where(stays_open, instance.site_cost, instance.closing_cost).sum()
    constant -= added * ((instance.p or 0) - len(instance.open))
    site_cost = np.where(stays_open, 0, net_cost + added)
    with collected():  # notes on this instance would not be about the user's data
        copy = instance.replace(site_cost=site_cost, closing_cost=None, open=stays_open)
    return copy, float(constant)


@supports(WITH_CLOSING)
def on_copy_without_closing(run: Run[PMedian], method: Callable[[Run[PMedian]], object]) -> None:
    """Run a method that knows no closing costs, and pass on what it finds as it goes."""
    copy, constant = without_closing_costs(run.instance)
    subrun = run.on(copy)
    found = subrun.incumbent
    if (start := run.best) is not None:
        sites = np.union1d(start.sites, copy.open)
        subrun.offer(PMedianSolution(sites, start.served_by, start.shares))

    def pass_on(_: TracePoint) -> None:
        if subrun.best is not None:
            run.offer(subrun.best)
        if found.optimal and _proof_carries_over(run, subrun):
            run.prove_optimal()
        elif found.bound is not None:
            error = TOLERANCE * max(found.bound, abs(constant)) if constant < 0 else 0.0
            run.offer_bound(found.bound + constant - error)

    follow(run, subrun, method, pass_on)
    if found.infeasible and found.reason:
        run.prove_infeasible(found.reason)
    elif found.optimal:  # the start may have been proven before anything was passed on
        pass_on(found.trace[-1])


def _proof_carries_over(run: Run[PMedian], subrun: Run[PMedian]) -> bool:
    if run.incumbent.has_steps(run.objective):  # which takes an exact proof
        return subrun.incumbent.has_steps(subrun.objective)
    return subrun.objective <= _MOST_COST_RATIO * run.objective
