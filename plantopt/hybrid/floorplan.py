"""The strategies of `auto` and `bound` for floor plans."""

from plantopt.deferred import loading
from plantopt.exact.floorplan.bounds import distance_bound
from plantopt.exact.floorplan.branch_and_bound import branch_and_bound, fits
from plantopt.heuristics.floorplan.search import search
from plantopt.hybrid.steps import beside_search, brief_search, solve_model
from plantopt.instances.features import supports
from plantopt.instances.floorplan.keys import HALL
from plantopt.instances.floorplan.problem import FloorPlan
from plantopt.run.context import Run

MOST_PROVABLE_RECTANGLES = 12  # not fixed, over all periods; with more, a proof is unlikely
_BOUND_SHARE = 0.1  # of one core's time, where branch-and-bound can only raise the bound


@supports(HALL)
def auto(run: Run[FloorPlan]) -> None:
    """Search, with branch-and-bound beside it on a small hall."""
    quick_bound(run)
    if not fits(run.instance):
        search(run)
        return
    brief_search(run, search, share=0.1, most_seconds=0.1)
    periods, departments = run.instance.shape
    if periods * (departments - len(run.instance.fixed)) <= MOST_PROVABLE_RECTANGLES:
        beside_search(run, search, prove, share=0.1)
    else:
        seconds = _BOUND_SHARE * run.remaining
        beside_search(run, search, lambda subrun: prove(subrun.subrun(seconds)), share=0)


@supports(HALL)
def bound(run: Run[FloorPlan]) -> None:
    """The quick bound and a brief search, then branch-and-bound on a small hall."""
    quick_bound(run)
    brief_search(run, search, share=0.05, most_seconds=0.2)
    prove(run)


@supports(HALL)
def quick_bound(run: Run[FloorPlan]) -> None:
    """The bound from the least distances between departments."""
    run.offer_bound(distance_bound(run.instance))


# --------------------------------------------------------------------------------------------------
# The exact step of `auto` and `bound` for floor plans.


def prove(run: Run[FloorPlan]) -> None:
    """Branch-and-bound, then the MILP for a gap that it cannot close. Nothing on a large hall."""
    if not (branch_and_bound.supports(run) and fits(run.instance)):
        return
    branch_and_bound(run)
    if not run.should_stop():
        with loading():
            from plantopt.models import floorplan

        solve_model(run, floorplan)
