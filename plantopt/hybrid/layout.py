"""The strategy of `auto` and `bound` for layouts. The MILP is never the fastest, so it is not used.

Small instances need only the dynamic programme. The other methods are therefore imported where
they are first used, off the run's clock.
"""

from plantopt.deferred import loading
from plantopt.exact.layout.dp import MOST_STATES, dp
from plantopt.exact.layout.states import dp_bytes, move_table_bytes, state_count
from plantopt.hybrid.steps import beside_search, brief_search
from plantopt.instances.features import supports
from plantopt.instances.layout.keys import HALL
from plantopt.instances.layout.problem import Layout
from plantopt.run.context import Run
from plantopt.run.resources import available_memory

INSTANT_STATES = 6_000  # seven departments
BRANCHING_DEPARTMENTS = 20  # past this, the tree is unlikely to finish
STATES_PER_SECOND = 4_000_000  # evaluated in one period
MOST_MOVE_TABLE_BYTES = 150 * 2**20  # of the dynamic programme, which needs three times that


@supports(HALL)
def auto(run: Run[Layout]) -> None:
    """The dynamic programme where it is instant; else search, with a proof or bound beside it."""
    if _dp_fits(run.instance, INSTANT_STATES):
        dp(run)
        return
    with loading():
        from plantopt.hybrid.layout_search import search

    brief_search(run, search, share=0.02, most_seconds=0.1)
    quick_bound(run)
    beside_search(run, search, _prove)


@supports(HALL)
def bound(run: Run[Layout]) -> None:
    """As `auto`, but only a brief search precedes the work on the bound."""
    if _dp_fits(run.instance, INSTANT_STATES):
        dp(run)
        return
    with loading():
        from plantopt.hybrid.layout_search import search

    quick_bound(run)
    brief_search(run, search, share=0.03, most_seconds=2.0)
    _prove(run)


@supports(HALL)
def quick_bound(run: Run[Layout]) -> None:
    """The sum of a classical bound on each period."""
    with loading():
        from plantopt.exact.layout.bound import bound_each_period

    bound_each_period(run)


def _prove(run: Run[Layout]) -> None:
    """Run the exact method that suits the size and the time, or else the strongest bound."""
    with loading():
        from plantopt.exact.layout.bound import (
            improve_bound,
            semidefinite_alone,
            semidefinite_step_seconds,
        )
        from plantopt.heuristics.layout.start import offer_first_plan
        from plantopt.hybrid.branching import SemidefinitePause, branch, layout_as_qap

    layout = run.instance
    periods, departments, _ = layout.shape
    most_states = min(MOST_STATES, STATES_PER_SECOND * run.remaining / periods)
    if periods == 1 and departments <= BRANCHING_DEPARTMENTS:
        pause = SemidefinitePause(run, semidefinite_step_seconds, semidefinite_alone)
        branch(run, layout_as_qap(layout), on_round=pause)
    elif _dp_fits(layout, most_states):
        dp(run)
    else:
        offer_first_plan(run)
        if run.best is not None:
            improve_bound(run)


def _dp_fits(layout: Layout, most_states: float) -> bool:
    if move_table_bytes(layout) > MOST_MOVE_TABLE_BYTES:
        return False
    count = state_count(layout, most_states)
    return count is not None and dp_bytes(layout, count) <= available_memory()
