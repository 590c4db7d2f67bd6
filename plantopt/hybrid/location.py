"""The strategy of `auto` and `bound` for locations. Branch-and-bound always beats the MILP."""

from plantopt.exact.location.semidefinite import semidefinite_bound, semidefinite_step_seconds
from plantopt.exact.semidefinite.bound import FEWEST_STEPS
from plantopt.heuristics.location.search import search
from plantopt.hybrid.branching import SemidefinitePause, branch, location_as_qap
from plantopt.hybrid.steps import beside_search, brief_search
from plantopt.instances.features import supports
from plantopt.instances.location.costs import allocates, interacts
from plantopt.instances.location.keys import CLASSIC
from plantopt.instances.location.problem import Location
from plantopt.run.context import Run

PROVABLE_FACILITIES = 25  # with more, and interaction, a proof is unlikely
# The tree's share of the time: where a proof is in reach, and else without or with interaction.
_PROVABLE_SHARE, _ALLOCATION_SHARE, _INTERACTION_SHARE = 0.85, 0.6, 0.2


@supports(CLASSIC)
def auto(run: Run[Location]) -> None:
    """Branch-and-bound, with most of the time where a proof is in reach; search has the rest.

    Beyond that reach, the semidefinite bound runs beside the search.
    """
    location = run.instance
    if _is_linear(location):
        search(run)
        return
    if location.shape[0] <= PROVABLE_FACILITIES:
        _branch_with_pause(run.subrun(_PROVABLE_SHARE * run.remaining))
    else:
        brief_search(run, search, share=0.05, most_seconds=0.5)
        share = _INTERACTION_SHARE if interacts(location) else _ALLOCATION_SHARE
        branch(run.subrun(share * run.remaining), location_as_qap(location))
        if 2 * FEWEST_STEPS * semidefinite_step_seconds(location) < run.remaining:
            beside_search(run, search, semidefinite_bound)
    if not run.should_stop():
        search(run.subrun())


@supports(CLASSIC)
def bound(run: Run[Location]) -> None:
    """Branch-and-bound, and the semidefinite bound if the tree is far from done."""
    if _is_linear(run.instance):
        search(run)
        return
    if run.instance.shape[0] > PROVABLE_FACILITIES:  # the tree alone finds only poor solutions
        brief_search(run, search, share=0.03, most_seconds=0.5)
    _branch_with_pause(run)


@supports(CLASSIC)
def quick_bound(run: Run[Location]) -> None:
    """The bound at the root of the tree."""
    if _is_linear(run.instance):
        search(run)
    else:
        branch(run, location_as_qap(run.instance), root_only=True)


def _branch_with_pause(run: Run[Location]) -> None:
    pause = SemidefinitePause(run, semidefinite_step_seconds, semidefinite_bound)
    branch(run, location_as_qap(run.instance), on_round=pause)


def _is_linear(location: Location) -> bool:
    """Whether this is a linear assignment, which `search` solves exactly."""
    return not allocates(location) and not interacts(location)
