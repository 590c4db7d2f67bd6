"""The methods `milp` and `hybrid`, for every problem."""

from collections.abc import Callable
from typing import Annotated

from plantopt.hybrid.steps import beside_search, solve_model
from plantopt.instances.base import P, S
from plantopt.models.base import Fixings, ModelModule
from plantopt.options import Option
from plantopt.run.context import Algorithm, Run
from plantopt.solvers.changed_solve import Sampler
from plantopt.solvers.size import model_size, require_solvable

# The first search goes on while it improves, but should hardly delay the model. Its first round and
# its limit grow with the number of nonzeros.
_LEAST_SEARCH_SECONDS = 0.02
_FIRST_SECONDS_PER_NONZERO, _MOST_SECONDS_PER_NONZERO = 2e-7, 1e-5
_SEARCH_SHARE = _FIXING_SHARE = 0.25  # the most of the time

Formulation = Annotated[str, Option("which of the problem's models to build")]


def milp(
    run: Run[P], model: ModelModule[P, S], sampler: Sampler, *, formulation: Formulation = "auto"
) -> None:
    """The model and the solver alone, from a user's start if there is one."""
    require_solvable(run, model, formulation)
    solve_model(run, model, formulation, sampler)


def hybrid(
    run: Run[P],
    model: ModelModule[P, S],
    sampler: Sampler,
    search: Algorithm[P],
    fixer: Callable[[Run[P]], Fixings] | None,
    *,
    formulation: Formulation = "auto",
) -> None:
    """A brief search, then the MILP started from it while the search goes on beside it.

    `fixer` raises a bound of the problem's own, and gives the variables that this bound fixes.
    """
    require_solvable(run, model, formulation)
    if run.iterations is None:
        _first_search(run, search, model_size(run.instance, model, formulation))
    else:
        search(run)

    def solve(subrun: Run[P]) -> None:
        fixings, subrun.has_search = None, True
        if fixer and run.solver == "highs" and run.best is not None and not subrun.should_stop():
            fixings = fixer(subrun.subrun(_FIXING_SHARE * subrun.remaining))
            run.incumbent.details["warm_start"] = "not reached"  # if that bound is a proof
        solve_model(subrun, model, formulation, sampler, fixings)
        if run.solver_options:  # a gap or a limit among them ends the search too
            run.stop()

    if run.iterations is None and run.solver == "highs":  # no other takes later solutions
        beside_search(run, search, solve, share=0)
    else:
        solve(run.subrun())


def _first_search(run: Run[P], search: Algorithm[P], nonzeros: int) -> None:
    """Search in rounds of doubling length, until one finds nothing better."""
    seconds = _LEAST_SEARCH_SECONDS + nonzeros * _FIRST_SECONDS_PER_NONZERO
    most_seconds = 7 * _LEAST_SEARCH_SECONDS + nonzeros * _MOST_SECONDS_PER_NONZERO
    searching = run.subrun(min(_SEARCH_SHARE * run.remaining, most_seconds))
    while not searching.should_stop():
        before = run.objective
        search(searching.subrun(seconds))
        if run.best is not None and run.objective == before:
            return
        seconds *= 2
