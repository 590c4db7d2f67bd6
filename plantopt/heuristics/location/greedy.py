"""A greedy construction: each step places the free pair of facility and site of least score.

The score is the facility's own cost and service there, plus its interaction with the facilities
that are placed, plus lower bounds on its interaction with the unplaced and on that among the
unplaced. Each bound pairs the largest flows with the shortest distances.

References:
    Shishebori, Mahnam and Shahandeh. An efficient approach to discrete multiple different
    facility location problem (in Persian).
"""

from typing import Annotated

import numpy as np

from plantopt.deferred import loading
from plantopt.instances import limits
from plantopt.instances.features import supports
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.location import costs
from plantopt.instances.location.keys import CLASSIC
from plantopt.instances.location.problem import Location, LocationSolution
from plantopt.options import Option
from plantopt.run.context import Run
from plantopt.run.resources import require_memory


@supports(CLASSIC)
def greedy(
    run: Run[Location],
    *,
    rescore: Annotated[
        bool, Option("score again after each step; the paper's example does not")
    ] = True,
) -> None:
    """Place one facility at a time. When the time is up, the last scores serve for the rest."""
    construct(run, rescore)


def construct(run: Run[Location], rescore: bool = True) -> Ints:
    """Offer the greedy solution, and return the facilities in the order that they were placed."""
    location, order = run.instance, []
    scorer = _Scorer(location)
    site_of = np.full(location.shape[0], -1)
    open_pairs = location.allowed.copy()
    scores = scorer.scores(site_of)
    rescore = rescore and (costs.interacts(location) or costs.allocates(location))
    while True:
        facility, site = np.unravel_index(scores.argmin(), scores.shape)
        scores[facility, site], open_pairs[facility, site] = np.inf, False
        if len(location.forbidden) and not _can_be_completed(open_pairs, site_of, facility, site):
            continue
        site_of[facility] = site
        order.append(facility)
        scores[facility, :] = scores[:, site] = np.inf
        open_pairs[facility, :] = open_pairs[:, site] = False
        if site_of.min() >= 0:
            break
        if rescore and not run.should_stop():
            scores = np.where(open_pairs, scorer.scores(site_of), np.inf)
    run.offer(LocationSolution(site_of))
    return np.array(order)


class _Scorer:
    """The scores of the pairs of facility and site, given the facilities placed so far."""

    def __init__(self, location: Location) -> None:
        facilities, customers, sites = location.shape
        entries = facilities * sites * (customers + 4)
        if interacts := costs.interacts(location):
            what = "numbers in greedy's tables (facilities² × sites)"
            limits.at_most(facilities**2 * sites, limits.ARRAY_ENTRIES, what)
            entries += 6 * sites**2 + 2 * facilities**2 * sites
        require_memory(8 * entries, "greedy", "use fewer sites or customers")
        self._own = np.where(location.allowed, costs.own_costs(location), np.inf)
        self._offered = costs.offered_costs(location)
        self._pairs = costs.pair_costs(location) if interacts else None

    def scores(self, site_of: Ints) -> Floats:
        """P×N, for the free pairs: own cost, service, and the interaction or its lower bound."""
        placed, unplaced = np.flatnonzero(site_of >= 0), np.flatnonzero(site_of < 0)
        taken = site_of[placed]
        scores = self._own.copy()
        if self._offered.size:
            cheapest = self._offered[placed, taken].min(axis=0, initial=np.inf)
            for facility in unplaced:
                scores[facility] += np.minimum(self._offered[facility], cheapest).sum(axis=1)
        if self._pairs is not None:
            flow, distance = self._pairs
            scores += flow[:, placed] @ distance[:, taken].T + flow[placed].T @ distance[taken]
            free = np.setdiff1d(np.arange(len(distance)), taken)
            flow, distance = flow[np.ix_(unplaced, unplaced)], distance[np.ix_(free, free)]
            scores[np.ix_(unplaced, free)] += (
                _bound_with_unplaced(flow, distance)
                + _bound_with_unplaced(flow.T, distance.T)
                + _bound_among_the_rest(flow, distance)
            )
        return scores


def _bound_with_unplaced(flow: Floats, distance: Floats) -> Floats:
    """By facility and site: its flows, largest first, times the site's shortest distances."""
    return np.sort(flow)[:, :0:-1] @ np.sort(distance)[:, 1 : len(flow)].T


def _bound_among_the_rest(flow: Floats, distance: Floats) -> Floats:
    """By facility and site: the same bound on the flows among the others, on the other sites."""
    count = (len(flow) - 1) * (len(flow) - 2)
    return -_least_without_each(-flow, count) @ _least_without_each(distance, count).T


def _least_without_each(matrix: Floats, count: int) -> Floats:
    """For each index, the `count` least entries outside its row, its column and the diagonal."""
    rows, columns = np.nonzero(~np.eye(len(matrix), dtype=bool))
    order = matrix[rows, columns].argsort()[: count + 2 * len(matrix)]
    rows, columns = rows[order], columns[order]
    values, result = matrix[rows, columns], np.empty((len(matrix), count))
    for index in range(len(matrix)):
        result[index] = values[(rows != index) & (columns != index)][:count]
    return result


def _can_be_completed(open_pairs: Bools, site_of: Ints, facility: np.intp, site: np.intp) -> bool:
    """Whether the other unplaced facilities can all find a site once this pair is taken."""
    with loading():
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import maximum_bipartite_matching

    rest = open_pairs[(site_of < 0) & (np.arange(len(site_of)) != facility)]
    rest[:, site] = False
    return bool((maximum_bipartite_matching(csr_array(rest), perm_type="column") >= 0).all())
