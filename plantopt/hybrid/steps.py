"""The steps from which `hybrid` and each problem's `auto` are put together."""

from collections.abc import Callable
from typing import Any

from plantopt.instances import catalog
from plantopt.run.context import P, Run
from plantopt.run.parallel import together


def search(run: Run[Any]) -> None:
    """The problem's tuned search, until `run` ends."""
    if not run.proven:
        catalog.part(run.instance.problem, "heuristics.{}.search:search")(run)


def brief_search(run: Run[Any], share: float = 0.1, most_seconds: float = 1.0) -> None:
    """Search for a share of the time that is left."""
    search(run.part(min(share * run.remaining, most_seconds)))


def beside_search(run: Run[P], prove: Callable[[Run[P]], object], share: float = 0.5) -> None:
    """Give one core to `prove` and the others to the search.

    With one core, the search has `share` of a limited time first. Time that `prove` leaves goes
    to the search.
    """
    if run.should_stop():
        return
    limited = run.remaining < float("inf")
    if run.workers == 1:
        if limited and share:
            search(run.part(share * run.remaining))
        prove(run.part())
        if limited and not run.should_stop():
            search(run.part())
        return
    searching, proving, spare = (
        run.part(workers=run.workers - 1),
        run.part(workers=1),
        run.part(workers=1),
    )

    def prove_then_search() -> None:
        prove(proving)
        if not limited:
            searching.stop()
        elif not spare.should_stop():
            search(spare.part())

    together(run, prove_then_search, lambda: search(searching))


def solve_model(run: Run[Any], formulation: str = "auto") -> None:
    """Build the problem's model and solve it from the best solution so far."""
    from plantopt.models.driver import milp_in_time, solve_milp

    if milp := milp_in_time(run, formulation):
        solve_milp(run, milp)
