"""The steps from which `hybrid` and each problem's `auto` are put together."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

from plantopt.deferred import imported_on_use
from plantopt.instances.base import P
from plantopt.models.base import Fixings, ModelModule, has_users_rows
from plantopt.run.context import Algorithm, Run
from plantopt.run.parallel import together

with imported_on_use(__name__):
    from plantopt.solvers.changed_solve import solve_changed
    from plantopt.solvers.driver import milp_in_time, solve_milp
    from plantopt.solvers.open_model import OpenModel

if TYPE_CHECKING:
    from plantopt.solvers.changed_solve import Sampler


def brief_search(
    run: Run[P], search: Algorithm[P], share: float = 0.1, most_seconds: float = 1.0
) -> None:
    """Search for a share of the time that is left."""
    if not run.proven:
        search(run.subrun(min(share * run.remaining, most_seconds)))


def beside_search(
    run: Run[P], search: Algorithm[P], prove: Callable[[Run[P]], object], share: float = 0.5
) -> None:
    """Give one core to `prove` and the others to the search.

    With one core, the search has `share` of a limited time first. Time that `prove` leaves goes
    to the search.
    """
    if run.should_stop():
        return
    limited = run.remaining < float("inf")
    if run.workers == 1:
        if limited and share:
            search(run.subrun(share * run.remaining))
        prove(run.subrun())
        if limited and not run.should_stop():
            search(run.subrun())
        return
    searching, proving, spare = (
        run.subrun(workers=run.workers - 1),
        run.subrun(workers=1),
        run.subrun(workers=1),
    )

    def prove_then_search() -> None:
        prove(proving)
        if not limited:
            searching.stop()
        elif not spare.should_stop():
            search(spare.subrun())

    together(run, prove_then_search, lambda: search(searching))


def solve_model(
    run: Run[P],
    module: ModelModule[P, Any],
    formulation: str = "auto",
    sampler: "Sampler" = lambda _: (),
    fixings: Fixings | None = None,
) -> None:
    """Build the problem's model and solve it from the best solution so far.

    `sampler` gives the solutions on which the models of a user's rules are checked. Without
    such rules, the solver gets only the variables that `fixings` leaves open.
    """
    if has_users_rows(run.instance, module):
        if not run.should_stop():
            solve_changed(run, OpenModel(run.instance, module, formulation), sampler)
    elif milp := milp_in_time(run, module, formulation):
        milp.fixings = fixings or {}
        solve_milp(run, milp)


# --------------------------------------------------------------------------------------------------
# The method `auto`, which follows the problem's own strategy.


class Strategy(Protocol[P]):
    """What a problem's module in this package provides."""

    @property
    def auto(self) -> Algorithm[P]:
        """The best solution and bound within a time limit."""

    @property
    def bound(self) -> Algorithm[P]:
        """The best bound within a time limit."""

    @property
    def quick_bound(self) -> Algorithm[P]:
        """A bound for a small, fixed amount of work."""


def auto(run: Run[P], strategy: Strategy[P], load_search: Callable[[], Algorithm[P]]) -> None:
    """Follow the strategy. Under an iteration limit, where no clock may count, bound and search."""
    if run.iterations is None:
        strategy.auto(run)
    else:
        if strategy.quick_bound.supports(run):
            strategy.quick_bound(run.subrun())
        if not run.proven:
            load_search()(run)
    run.offer_bound(run.incumbent.least_cost)
