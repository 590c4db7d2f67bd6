"""The methods `milp` and `hybrid`, for every problem."""

from typing import Annotated, Any

from plantopt.hybrid.steps import beside_search, brief_search, search, solve_model
from plantopt.instances.options import Option
from plantopt.models.driver import model_size, require_buildable
from plantopt.run.context import Run

_LEAST_SEARCH_SECONDS = 0.02
_SECONDS_PER_NONZERO = 1e-5

Formulation = Annotated[str, Option("which of the problem's models to build")]


def milp(run: Run[Any], *, formulation: Formulation = "auto") -> None:
    """The model and the solver alone, from a user's start if there is one."""
    solve_model(run, formulation)


def hybrid(run: Run[Any], *, formulation: Formulation = "auto") -> None:
    """A brief search, then the MILP started from it while the search goes on beside it."""
    require_buildable(run.instance, formulation)
    seconds = _LEAST_SEARCH_SECONDS + model_size(run.instance, formulation) * _SECONDS_PER_NONZERO
    if run.iterations is None:
        brief_search(run, 0.25, seconds)
    else:
        search(run)
    if run.iterations is None and run.solver == "highs":  # no other takes later solutions
        beside_search(run, lambda part: solve_model(part, formulation), share=0)
    else:
        solve_model(run, formulation)
