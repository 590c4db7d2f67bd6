"""The method `search` for locations, which picks the algorithm that fits the costs."""

import math

import numpy as np

from plantopt.deferred import linear_sum_assignment
from plantopt.instances.features import supports
from plantopt.instances.location import costs
from plantopt.instances.location.keys import CLASSIC
from plantopt.instances.location.problem import Location, LocationSolution
from plantopt.run.context import Run

MANY_FACILITIES = 40  # from which a search of the interaction alone may come first
_QUADRATIC_SHARE, _QUADRATIC_SECONDS = 0.3, 10  # the most time that it then takes


@supports(CLASSIC)
def search(run: Run[Location]) -> None:
    """Annealing on allocated customers, the layouts' search on interaction, else an exact solve."""
    location = run.instance
    if run.best is None:
        run.offer(LocationSolution(costs.some_sites(location)))
    if costs.allocates(location):
        from plantopt.heuristics.location.annealer import anneal

        if _interaction_dominates(run):
            seconds = math.inf
            if run.iterations is None:
                seconds = min(_QUADRATIC_SHARE * run.remaining, _QUADRATIC_SECONDS)
            _search_quadratic(run.subrun(seconds))
        anneal(run)
    elif costs.interacts(location):
        _search_quadratic(run)
    else:
        _solve_linear(run)


def _interaction_dominates(run: Run[Location]) -> bool:
    """Whether to begin with the search of layouts, which is far faster but ignores customers."""
    breakdown = run.instance.evaluate(run.best).breakdown
    return (
        run.instance.shape[0] >= MANY_FACILITIES and breakdown["interaction"] > breakdown["service"]
    )


def _search_quadratic(run: Run[Location]) -> None:
    """Search the quadratic assignment that is left without allocated customers."""
    from plantopt.heuristics.quadratic.search import search_assignment

    location = run.instance
    data = (*costs.pair_costs(location), costs.own_costs(location), location.allowed)
    search_assignment(run, *data, run.best.sites, lambda sites: run.offer(LocationSolution(sites)))


def _solve_linear(run: Run[Location]) -> None:
    """Without interaction and allocation the problem is a linear assignment, solved exactly."""
    own = np.where(run.instance.allowed, costs.own_costs(run.instance), np.inf)
    run.offer(LocationSolution(linear_sum_assignment(own)[1]))
    run.prove_optimal()
