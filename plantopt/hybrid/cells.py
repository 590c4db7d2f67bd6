"""The strategies of `auto` and `bound` for cell formation: search, beside a model for the bound."""

from plantopt.deferred import loading
from plantopt.heuristics.cells.search import search
from plantopt.hybrid.cells_bound import merged_bound, unit_bound
from plantopt.hybrid.steps import beside_search, brief_search, solve_model
from plantopt.instances.cells.arrays import arrays_of
from plantopt.instances.cells.keys import CLASSIC, NO_BACKLOG
from plantopt.instances.cells.problem import Cells
from plantopt.instances.features import supports
from plantopt.run.context import Run

FEW_ROUTE_VARIABLES = 200  # up to so many, the exact model is likely to be solved
MOST_NONZEROS = 1_000_000
LEAST_SECONDS = 0.3  # with less time left, no model is built
SEARCH_SECONDS_PER_VARIABLE = 2e-3


@supports(CLASSIC | {NO_BACKLOG})
def auto(run: Run[Cells]) -> None:
    """The best plan and bound within the time. One core does the models first, then the search."""
    _begin(run)
    share = 1.0
    if run.workers == 1:
        share = 0.85 if _is_small(run.instance) else 0.35
    beside_search(
        run, search, lambda subrun: _prove(subrun.subrun(share * subrun.remaining)), share=0
    )


@supports(CLASSIC | {NO_BACKLOG})
def bound(run: Run[Cells]) -> None:
    """As `auto`, but after a brief search all the time goes to the bound."""
    _begin(run)
    _prove(run)


@supports(CLASSIC | {NO_BACKLOG})
def quick_bound(run: Run[Cells]) -> None:
    """The bound from each unit's least cost."""
    run.offer_bound(unit_bound(run.instance))


def _begin(run: Run[Cells]) -> None:
    quick_bound(run)
    brief_search(
        run, search, 0.05, min(SEARCH_SECONDS_PER_VARIABLE * _route_variables(run.instance), 0.5)
    )


def _prove(run: Run[Cells]) -> None:
    """The merged relaxation, whose bound rises far sooner, and then the exact model."""
    if _affordable(run, cells=1):
        brief = _is_small(run.instance)
        merged_bound(run.subrun(min(0.2 * run.remaining, 0.7)) if brief else run)
    if _affordable(run, run.instance.cells):
        from plantopt.models import cells as model

        solve_model(run, model)


def _route_variables(shop: Cells) -> int:
    return len(shop.periods) * shop.cells * int(arrays_of(shop).eligible.sum())


def _is_small(shop: Cells) -> bool:
    return _route_variables(shop) <= FEW_ROUTE_VARIABLES


def _affordable(run: Run[Cells], cells: int) -> bool:
    """Whether a model with so many cells can be built in a third of the time that is left."""
    if run.should_stop() or run.remaining < LEAST_SECONDS:
        return False
    with loading():
        from plantopt.models import cells as model
        from plantopt.solvers.driver import NONZEROS_PER_SECOND, model_size

    size = model_size(run.instance, model) * cells / run.instance.cells
    return size <= min(MOST_NONZEROS, NONZEROS_PER_SECOND * run.remaining / 3)
