"""The methods `milp` and `hybrid`, for every problem."""

from typing import Annotated

from plantopt.hybrid.steps import beside_search, brief_search, solve_model
from plantopt.instances.base import P, S
from plantopt.models.base import ModelModule
from plantopt.options import Option
from plantopt.run.context import Algorithm, Run
from plantopt.solvers.changed_solve import Sampler
from plantopt.solvers.driver import model_size, require_buildable

# The first search grows with the model, whose building and solving it should hardly delay.
_LEAST_SEARCH_SECONDS = 0.02
_SECONDS_PER_NONZERO = 1e-5

Formulation = Annotated[str, Option("which of the problem's models to build")]


def milp(
    run: Run[P], model: ModelModule[P, S], sampler: Sampler, *, formulation: Formulation = "auto"
) -> None:
    """The model and the solver alone, from a user's start if there is one."""
    solve_model(run, model, formulation, sampler)


def hybrid(
    run: Run[P],
    model: ModelModule[P, S],
    sampler: Sampler,
    search: Algorithm[P],
    *,
    formulation: Formulation = "auto",
) -> None:
    """A brief search, then the MILP started from it while the search goes on beside it."""
    require_buildable(run.instance, model, formulation)
    nonzeros = model_size(run.instance, model, formulation)
    seconds = _LEAST_SEARCH_SECONDS + nonzeros * _SECONDS_PER_NONZERO
    if run.iterations is None:
        brief_search(run, search, share=0.25, most_seconds=seconds)
    else:
        search(run)
    if run.iterations is None and run.solver == "highs":  # no other takes later solutions

        def solve(subrun: Run[P]) -> None:
            solve_model(subrun, model, formulation, sampler)
            if run.solver_options:  # a gap or a limit among them ends the search too
                run.stop()

        beside_search(run, search, solve, share=0)
    else:
        solve_model(run, model, formulation, sampler)
