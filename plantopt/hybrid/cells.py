"""The routes of `auto` and `bound` for cell formation: search, beside a model for the bound."""

from plantopt.hybrid.cells_bound import merged_bound, unit_bound
from plantopt.hybrid.steps import beside_search, brief_search, solve_model
from plantopt.instances.cells.problem import Cells
from plantopt.run.context import Run

SMALL_PLACES = 200  # up to so many route variables, the exact model is the quickest way up
MOST_NONZEROS = 1_000_000
LEAST_SECONDS = 0.3  # what importing Pyomo and HiGHS may take
SEARCH_SECONDS_PER_PLACE = 2e-3


def auto(run: Run[Cells]) -> None:
    """The best plan and bound within the time."""
    _begin(run)
    beside_search(run, _prove, share=0 if _places(run.instance) <= SMALL_PLACES else 0.4)


def bound(run: Run[Cells]) -> None:
    """As `auto`, with all but a moment spent on the bound."""
    _begin(run)
    _prove(run)


def quick_bound(run: Run[Cells]) -> None:
    """The bound from each unit's least cost."""
    run.offer_bound(unit_bound(run.instance))


def _begin(run: Run[Cells]) -> None:
    quick_bound(run)
    brief_search(run, 0.05, min(SEARCH_SECONDS_PER_PLACE * _places(run.instance), 0.5))


def _prove(run: Run[Cells]) -> None:
    """The merged relaxation, and once that is solved the exact model; that alone if it is small."""
    shop = run.instance
    large = _places(shop) > SMALL_PLACES
    if large and not (_affordable(run, cells=1) and merged_bound(run)):
        return
    if _affordable(run, shop.cells):
        solve_model(run)


def _places(shop: Cells) -> int:
    return len(shop.periods) * shop.cells * int(shop._arrays.able.sum())


def _affordable(run: Run[Cells], cells: int) -> bool:
    """Whether a model with so many cells can be built in a third of the time that is left."""
    if run.should_stop() or run.remaining < LEAST_SECONDS:
        return False
    from plantopt.models.driver import NONZEROS_PER_SECOND, model_size

    size = model_size(run.instance) * cells / run.instance.cells
    return size <= min(MOST_NONZEROS, NONZEROS_PER_SECOND * run.remaining / 3)
