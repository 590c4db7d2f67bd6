"""The method `search` for locations, which picks the tool that fits the costs."""

import numpy as np

from plantopt.instances.location import costs
from plantopt.instances.location.problem import Location, LocationSolution
from plantopt.run.context import Run


def search(run: Run[Location]) -> None:
    """Annealing on allocated customers, the layouts' search on interaction, else an exact solve."""
    location = run.instance
    if run.best is None:
        run.offer(LocationSolution(costs.some_sites(location)))
    if costs.allocates(location):
        from plantopt.heuristics.location.annealing import anneal

        anneal(run)
    elif costs.interacts(location):
        from plantopt.heuristics.quadratic.search import search_assignment

        data = (*costs.pair_costs(location), costs.own_costs(location), location.allowed)
        search_assignment(run, *data, run.best.sites, lambda at: run.offer(LocationSolution(at)))
    else:
        _assign(run)


def _assign(run: Run[Location]) -> None:
    from scipy.optimize import linear_sum_assignment

    own = np.where(run.instance.allowed, costs.own_costs(run.instance), np.inf)
    run.offer(LocationSolution(linear_sum_assignment(own)[1]))
    run.prove_optimal()
