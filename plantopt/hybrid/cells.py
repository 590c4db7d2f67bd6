"""The strategies of `auto` and `bound` for cell formation: search, beside a model for the bound."""

import numpy as np

from plantopt.deferred import loading
from plantopt.heuristics.cells.search import search
from plantopt.hybrid.steps import beside_search, brief_search, solve_model
from plantopt.instances.cells.arrays import arrays_of
from plantopt.instances.cells.keys import EXISTING_SHOP
from plantopt.instances.cells.problem import Cells
from plantopt.instances.features import supports
from plantopt.run.context import Run

FEW_ROUTE_VARIABLES = 200  # up to so many, the exact model is likely to be solved
MOST_NONZEROS = 1_000_000  # of a model that is built, however long the time
LEAST_SECONDS = 0.3  # with less time left, no model is built
SEARCH_SECONDS_PER_VARIABLE = 2e-3  # of the first search
# The share of a single core's time that the models get: most where they can end in a proof.
_SMALL_MODEL_SHARE, _LARGE_MODEL_SHARE = 0.85, 0.35
# Where the exact model is small, the merged one gets only this share, and at most these seconds.
_MERGED_SHARE, _MERGED_SECONDS = 0.2, 0.7


@supports(EXISTING_SHOP)
def auto(run: Run[Cells]) -> None:
    """The best plan and bound within the time. One core does the models first, then the search."""
    _begin(run)
    share = 1.0
    if run.workers == 1:
        share = _SMALL_MODEL_SHARE if _is_small(run.instance) else _LARGE_MODEL_SHARE
    beside_search(
        run, search, lambda subrun: _prove(subrun.subrun(share * subrun.remaining)), share=0
    )


@supports(EXISTING_SHOP)
def bound(run: Run[Cells]) -> None:
    """As `auto`, but after a brief search all the time goes to the bound."""
    _begin(run)
    _prove(run)


@supports(EXISTING_SHOP)
def quick_bound(run: Run[Cells]) -> None:
    """The bound from each unit's least cost."""
    run.offer_bound(unit_bound(run.instance))


def _begin(run: Run[Cells]) -> None:
    quick_bound(run)
    seconds = SEARCH_SECONDS_PER_VARIABLE * _route_variables(run.instance)
    brief_search(run, search, share=0.05, most_seconds=min(seconds, 0.5))


def _prove(run: Run[Cells]) -> None:
    """The merged relaxation, whose bound rises far sooner, and then the exact model."""
    if _affordable(run, cells=1):
        if _is_small(run.instance):
            merged_bound(run.subrun(min(_MERGED_SHARE * run.remaining, _MERGED_SECONDS)))
        else:
            merged_bound(run)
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
        from plantopt.solvers.size import NONZEROS_PER_SECOND, model_size

    size = model_size(run.instance, model) * cells / run.instance.cells
    return size <= min(MOST_NONZEROS, NONZEROS_PER_SECOND * run.remaining / 3)


# --------------------------------------------------------------------------------------------------
# Lower bounds for cell formation, from each unit's least cost and from merging the cells.


@supports(EXISTING_SHOP)
def unit_bound(shop: Cells) -> float:
    """Each unit is made on its cheapest route, or bought where that is cheaper and allowed.

    A unit pays for the fraction of a machine that it occupies: the fixed cost, and the installation
    spread over all periods, unless machines of that type stand already. Its moves are charged as in
    the merged relaxation.
    """
    data = arrays_of(shop)
    installation = np.where(shop.initial_machines.any(axis=0), 0, data.install_cost)
    machine = data.fixed_cost + installation / len(shop.periods)
    step_cost = np.where(data.eligible, data.unit_cost + data.unit_load * machine, np.inf)
    bound = 0.0
    for part, move in enumerate(data.least_move_rate(shop.cells)):
        needed, buying = int(data.net_demand[part]), data.outsourcing_cost[part]
        reached = np.zeros(len(machine))  # the least cost so far, by the last machine type
        for row in data.operations(part):
            reached = np.minimum(reached, reached.min() + move) + step_cost[row]
        making = reached.min() if data.most_made[part] else buying
        bought = min(needed, int(data.most_order[:, part].sum())) if buying < making else 0
        bound += bought * buying + (needed - bought) * making
    return float(bound)


@supports(EXISTING_SHOP)
def merged_bound(run: Run[Cells]) -> None:
    """Solve the merged relaxation, and offer its bounds as they come."""
    from plantopt.models.cells import merged
    from plantopt.solvers import highs
    from plantopt.solvers.conditioning import Outcome
    from plantopt.solvers.driver import offer_solver_bound
    from plantopt.solvers.matrix import translate

    model = merged.build(run.instance)
    if run.should_stop():
        return
    translated = translate(model)
    outcome = Outcome("infeasible")
    if translated is not None:
        outcome = highs.solve(
            run,
            translated[0],
            options=highs.NO_HEURISTICS,  # which would take most of the time
            on_bound=lambda bound: offer_solver_bound(run, bound),
        )
    run.count("merged_nodes", outcome.nodes)
    if outcome.status == "infeasible":
        room = run.instance.cells * run.instance.max_cell_size
        run.prove_infeasible(f"even one cell with room for all {room:,} machines has no plan")
