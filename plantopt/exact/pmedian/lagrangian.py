"""The Lagrangian relaxation of "each customer is served once", with reduced-cost fixing.

With a multiplier u[k] for each customer, site j has the reduced cost

    r[j] = site_cost[j] - sum over k of max(0, u[k] - service_cost[k, j])

and the lower bound is the sum of u plus the p smallest reduced costs, or plus the negative ones
where the number of sites is free. At the best multipliers it equals the linear relaxation.

A site is fixed, open or closed, where the opposite choice would raise the bound above the cutoff.

Source: Beasley (1993), "Lagrangean heuristics for location problems".
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantopt.exact.subgradient import Ascent, average_into, forget_bound, propose, update
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.pmedian.arrays import ANY_NUMBER, Ranking, Shorts
from plantopt.run.kernels import hot_kernel, inline_kernel

Statuses = NDArray[np.int8]
FREE, OPEN, CLOSED = 0, 1, 2  # a site's status in a node

_LEAST_SCALE = 0.2  # of a multiplier's steps, beside a mean of 1.2


class Shortlists(NamedTuple):
    """For each customer, the free sites that cost less than its multiplier's upper limit.

    Customer k has the entries of `site` and `cost` from `start[k]` to `start[k + 1]`, by cost.
    Unsigned indices spare Numba its check for negative ones.
    """

    start: NDArray[np.uint64]
    cheaper_end: NDArray[np.uint64]  # where the entries that cost less than the multiplier end
    site: Shorts
    cost: Floats


class Relaxation(NamedTuple):
    """The relaxed problem at a node. The arrays have an entry for each site."""

    status: Statuses
    reduced_cost: Floats  # at the trial multipliers
    chosen: Bools  # the relaxed solution at the trial multipliers
    best_chosen: Bools  # the relaxed solution at the best multipliers
    mean_chosen: Floats  # a running mean of `chosen`, which nears the linear relaxation's solution
    free_sites: Ints  # scratch
    lists: Shortlists


def new_relaxation(ranking: Ranking) -> Relaxation:
    """A relaxation with every site free, and room for the longest shortlists."""
    customers, sites = ranking.site.shape
    return Relaxation(
        status=np.full(sites, FREE, np.int8),
        reduced_cost=np.zeros(sites),
        chosen=np.zeros(sites, dtype=bool),
        best_chosen=np.zeros(sites, dtype=bool),
        mean_chosen=np.zeros(sites),
        free_sites=np.zeros(sites, np.int64),
        lists=Shortlists(
            start=np.zeros(customers + 1, np.uint64),
            cheaper_end=np.zeros(customers, np.uint64),
            site=np.empty(customers * sites, np.uint16),  # takes memory only as far as it is used
            cost=np.empty(customers * sites),
        ),
    )


@hot_kernel
def ascend(
    ranking: Ranking,
    relaxation: Relaxation,
    ascent: Ascent,
    cutoff: float,
    target: float,
    steps: int,
) -> float:
    """Take subgradient steps toward `target`, and return the best bound.

    The steps end early once the bound passes `cutoff`. The bound holds for the solutions that
    agree with `relaxation.status` and cost no more than `cutoff`.
    """
    _build_shortlists(ranking, relaxation, ascent)
    _scale_steps(ranking, ascent)
    forget_bound(ascent)
    for _ in range(steps):
        propose(ascent, ascent.direction, target)
        bound = _solve(ranking, relaxation, ascent, cutoff)
        if update(ascent, bound):
            for site in range(len(relaxation.chosen)):
                relaxation.best_chosen[site] = relaxation.chosen[site]
        average_into(ascent, relaxation.mean_chosen, relaxation.chosen)
        if bound > cutoff:
            break
    return ascent.progress[0]["bound"]


@hot_kernel
def _build_shortlists(ranking: Ranking, relaxation: Relaxation, ascent: Ascent) -> None:
    """Fill the shortlists, and limit each multiplier to the range of costs that its list covers.

    A list ends at the first open site, or about half its length beyond the multiplier. No site
    left out is cheaper than the upper limit, so leaving it out changes no reduced cost.
    """
    customers, sites = ranking.site.shape
    status, lists, end = relaxation.status, relaxation.lists, np.uint64(0)
    for customer in range(customers):
        site, cost = ranking.site[customer], ranking.cost[customer]
        multiplier, begin, dearer, upper = ascent.multipliers[customer], end, 0, np.inf
        for rank in range(sites):
            if status[site[rank]] == CLOSED:
                continue
            dearer += cost[rank] > multiplier
            if status[site[rank]] == OPEN or dearer > 3 + np.int64(end - begin) // 3:
                upper = cost[rank]
                break
            lists.site[end], lists.cost[end] = site[rank], cost[rank]
            end += np.uint64(1)
        lower = lists.cost[begin] if end > begin else upper
        lists.start[customer + 1] = end
        ascent.lower[customer], ascent.upper[customer] = lower, upper
        ascent.multipliers[customer] = min(max(multiplier, lower), upper)


@inline_kernel
def _scale_steps(ranking: Ranking, ascent: Ascent) -> None:
    """Scale each multiplier's steps by how far it lies above its customer's cheapest cost."""
    scale, mean = ascent.scale, 0.0
    for customer in range(len(scale)):
        scale[customer] = ascent.multipliers[customer] - ranking.cost[customer, 0]
        mean += scale[customer] / len(scale)
    for customer in range(len(scale)):
        scale[customer] = scale[customer] / mean + _LEAST_SCALE if mean > 0 else 1.0


@hot_kernel
def _solve(ranking: Ranking, relaxation: Relaxation, ascent: Ascent, cutoff: float) -> float:
    """Return the bound at the trial multipliers, fill the subgradient, and fix sites.

    The statuses must admit a solution. They still do afterwards, unless the bound is above
    `cutoff`.
    """
    bound = _fill_reduced_costs(ranking, relaxation, ascent.trial)
    last_chosen, first_unchosen = _choose_sites(relaxation, ranking.p)
    reduced_cost, chosen, lists = relaxation.reduced_cost, relaxation.chosen, relaxation.lists
    for site in range(len(chosen)):
        bound += reduced_cost[site] if chosen[site] else 0.0
    for site in range(len(chosen)):
        own = reduced_cost[site]
        penalty = first_unchosen - own if chosen[site] else own - last_chosen
        if relaxation.status[site] == FREE and bound + penalty > cutoff:
            relaxation.status[site] = OPEN if chosen[site] else CLOSED
    for customer in range(len(ascent.trial)):
        times_served = 0
        for entry in range(lists.start[customer], lists.cheaper_end[customer]):
            times_served += chosen[lists.site[entry]]
        ascent.subgradient[customer] = 1 - times_served
    return bound


@inline_kernel
def _fill_reduced_costs(ranking: Ranking, relaxation: Relaxation, multipliers: Floats) -> float:
    """Fill `reduced_cost`, and return the sum of the multipliers.

    Each term is lowered by more than all rounding errors could add to it.
    """
    reduced_cost, lists, total = relaxation.reduced_cost, relaxation.lists, 0.0
    saving = reduced_cost  # summed in place
    for site in range(len(saving)):
        saving[site] = 0.0
    for customer in range(len(multipliers)):
        multiplier = multipliers[customer]
        entry, end = lists.start[customer], lists.start[customer + 1]
        total += multiplier
        while entry < end and lists.cost[entry] < multiplier:
            saving[lists.site[entry]] += multiplier - lists.cost[entry]
            entry += np.uint64(1)
        lists.cheaper_end[customer] = entry
    # A sum of n terms of one sign errs by less than n times the machine epsilon.
    error = (len(saving) + len(multipliers) + 8) * 2.0**-52
    for site in range(len(saving)):
        reduced_cost[site] = ranking.site_cost[site] * (1 - error) - saving[site] * (1 + error)
    return total * (1 - error)


@inline_kernel
def _choose_sites(relaxation: Relaxation, p: int) -> tuple[float, float]:
    """Fill `chosen` with the open sites and the free ones of least reduced cost.

    Returns the highest reduced cost of a chosen free site and the lowest of an unchosen one:
    the sites that would make way or step in. Both are 0 where the number of sites is free.
    """
    reduced_cost, free_sites = relaxation.reduced_cost, relaxation.free_sites
    free_count, missing = 0, p
    for site in range(len(reduced_cost)):
        status = relaxation.status[site]
        relaxation.chosen[site] = status == OPEN or (
            p == ANY_NUMBER and status == FREE and reduced_cost[site] < 0
        )
        missing -= status == OPEN
        free_sites[np.uint64(free_count)] = site  # overwritten unless it is free: no branch
        free_count += status == FREE
    if p == ANY_NUMBER:
        return 0.0, 0.0
    last_chosen, first_unchosen = -np.inf, np.inf
    if missing < free_count:
        _quickselect(free_sites, free_count, missing, reduced_cost)
        first_unchosen = reduced_cost[free_sites[missing]]
    for index in range(missing):
        relaxation.chosen[free_sites[index]] = True
        last_chosen = max(last_chosen, reduced_cost[free_sites[index]])
    return last_chosen, first_unchosen


@inline_kernel
def _quickselect(items: Ints, count: int, rank: int, key: Floats) -> None:
    """Partition the first `count` items round the one of `rank`, in place and without memory."""
    low, high = 0, count - 1
    while low < high:
        pivot, left, right = key[items[rank]], low, high
        while left <= right:
            while key[np.uint64(items[np.uint64(left)])] < pivot:
                left += 1
            while key[np.uint64(items[np.uint64(right)])] > pivot:
                right -= 1
            if left <= right:
                items[left], items[right] = items[right], items[left]
                left, right = left + 1, right - 1
        if right < rank:
            low = left
        if rank < left:
            high = right
