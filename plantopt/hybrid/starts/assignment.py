"""The best assignment of customers to the sites of a plan that lists only its sites.

This is the generalized assignment problem or, with split demand, the transportation problem. Either
is solved as a capacitated instance in which every site must stay open.
"""

from weakref import WeakKeyDictionary

import numpy as np

from plantopt.deferred import loading
from plantopt.errors import UndecidedError
from plantopt.hybrid.starts import subproblem
from plantopt.hybrid.starts.pmedian import repairs
from plantopt.hybrid.steps import solve_model
from plantopt.instances import limits
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.notes import collected, note
from plantopt.instances.pmedian.data import costs_at_any_distance
from plantopt.instances.pmedian.problem import PMedian, PMedianSolution
from plantopt.instances.wording import amount
from plantopt.run.context import Run
from plantopt.run.result import Result

_SECONDS = 5.0
_MOST_MODEL_PAIRS = 5_000  # with more, building the model takes much of the time

# One plan is often both the baseline and the start, which must then get the same assignment.
_latest: WeakKeyDictionary[PMedian, tuple[list[int], Result]] = WeakKeyDictionary()


def with_best_assignment(instance: PMedian, plan: PMedianSolution) -> PMedianSolution:
    """The plan with its best assignment, or as it is if none exists. A note says which.

    Raises:
        UndecidedError: If none was found, but one may exist.
    """
    sites = np.unique(plan.sites)
    earlier_sites, found = _latest.get(instance, ([], None))
    if found is None or earlier_sites != sites.tolist():
        rest = _with_only(instance, sites)
        first_fit = next(repairs(rest, {"sites": rest.open.tolist()}), None)
        found = subproblem.solve(rest, _assign, _SECONDS, first_fit)
        _latest[instance] = sites.tolist(), found
    if found.status == "infeasible":
        note("The plan lists only sites, and no assignment to them keeps to the rules.")
        return plan
    if found.solution is None:
        raise UndecidedError(
            f"the plan lists only sites, and no assignment within their capacities was found in "
            f"{_SECONDS:g} s, though one may exist; give each customer's site, or solve with "
            "these sites as 'open' and their number as 'p'"
        )
    _note_quality(found, _cost_unit(instance, sites))
    if not instance.split:
        return instance.solution(PMedianSolution(plan.sites, sites[found.solution.served_by]))
    shares = np.zeros(instance.shape)
    shares[:, sites] = found.solution.shares
    return instance.solution(PMedianSolution(plan.sites, shares=shares))


def _with_only(instance: PMedian, sites: Ints) -> PMedian:
    """The instance with just these sites, all open and free of charge."""
    assert instance.capacity is not None
    with collected():  # notes on this instance would not be about the user's data
        return PMedian(
            service_cost=_service_costs(instance, sites) / _cost_unit(instance, sites),
            capacity=instance.capacity[sites],
            load=instance.load,
            split=instance.split,
            p=len(sites),
            open=np.ones(len(sites), dtype=bool),
        )


def _service_costs(instance: PMedian, sites: Ints) -> Floats:
    """A customer that no site reaches breaks that rule anywhere, so it may go anywhere."""
    costs = instance.service_cost[:, sites]
    stranded = np.flatnonzero(np.isinf(costs).all(axis=1))
    costs[stranded] = costs_at_any_distance(instance, stranded[:, np.newaxis], sites)
    costs[np.isinf(costs).all(axis=1)] = 0
    return costs


def _cost_unit(instance: PMedian, sites: Ints) -> float:
    """1, unless demand times distance passes the limit on an instance's numbers."""
    costs = _service_costs(instance, sites)
    return max(1.0, 2 * costs.max(where=np.isfinite(costs), initial=0) / limits.MAGNITUDE)


def _assign(run: Run[PMedian]) -> None:
    """The model of a small instance, which needs no compiled code; then `auto`."""
    if run.instance.service_cost.size <= _MOST_MODEL_PAIRS:
        with loading():
            from plantopt.models import pmedian as model

        solve_model(run.subrun(run.remaining / 2), model)
    if not run.should_stop():
        with loading():
            from plantopt.hybrid.pmedian import auto

        auto(run)


def _note_quality(found: Result, unit: float) -> None:
    if found.status == "optimal":
        note("The plan lists only sites, so it was given its best assignment.")
        return
    assert found.objective is not None
    excess = unit * (found.objective - (found.bound or 0))
    note(
        f"The plan lists only sites, so it was given the best assignment found in {_SECONDS:g} s. "
        f"That is not proven best: another may cost up to {amount(excess)} less."
    )
