"""The Lagrangian relaxation of "each customer is served once", and the sites that it decides.

Each customer offers a price. A site's value is its cost less what it saves the customers whose
prices exceed their costs there. Whatever the prices, their sum plus the values of the best sites
is a lower bound.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.pmedian.ranking import Ranking, Shorts
from plantopt.run.kernels import kernel

Statuses = NDArray[np.int8]
FREE, OPEN, CLOSED = 0, 1, 2

# The entries of `Dual.numbers`. BOUND is that of `Dual.price`.
BOUND, PACE, FAILURES, STEPS = range(4)


class Shortlists(NamedTuple):
    """For each customer, the free sites that cost less than the highest price it may offer."""

    start: NDArray[np.uint64]
    reached: NDArray[np.uint64]  # the end of those below the price on trial
    site: Shorts
    cost: Floats
    lowest: Floats  # the limits on each price
    highest: Floats
    scale: Floats  # how far each price moves in a step, relative to the others


class Dual(NamedTuple):
    """The state of the ascent."""

    status: Statuses
    price: Floats  # the best so far
    trial: Floats
    slope: Floats  # at `trial`: 1 less the number of chosen sites that want the customer
    direction: Floats  # a running mean of `slope`
    value: Floats
    chosen: Bools  # the sites of the relaxed solution at `trial`
    best_chosen: Bools  # and at `price`
    share: Floats  # a running mean of `chosen`, which nears the linear relaxation's solution
    candidates: Ints  # scratch
    numbers: Floats


def new_shortlists(ranking: Ranking) -> Shortlists:
    """Room for the longest lists; the memory beyond those in use is never touched."""
    customers, entries = len(ranking.site), ranking.site.size
    return Shortlists(
        np.zeros(customers + 1, np.uint64),
        np.zeros(customers, np.uint64),
        np.empty(entries, np.uint16),
        np.empty(entries),
        np.zeros(customers),
        np.zeros(customers),
        np.zeros(customers),
    )


def new_dual(ranking: Ranking) -> Dual:
    """A state with every number at zero."""
    customers, sites = ranking.site.shape
    return Dual(
        status=np.zeros(sites, np.int8),
        price=np.zeros(customers),
        trial=np.zeros(customers),
        slope=np.zeros(customers),
        direction=np.zeros(customers),
        value=np.zeros(sites),
        chosen=np.zeros(sites, dtype=bool),
        best_chosen=np.zeros(sites, dtype=bool),
        share=np.zeros(sites),
        candidates=np.zeros(sites, np.int64),
        numbers=np.zeros(4),
    )


@kernel(_nrt=False)
def shorten(ranking: Ranking, dual: Dual, lists: Shortlists) -> None:
    """List the sites within reach of each price, and bring the prices within their limits.

    A list ends at the first open site or somewhat beyond the price. No site left off it is
    cheaper than `highest`, so none could save the customer anything.
    """
    customers, sites = ranking.site.shape
    status, end, spread = dual.status, np.uint64(0), 0.0
    for customer in range(customers):
        site, cost, price = ranking.site[customer], ranking.cost[customer], dual.price[customer]
        begin, beyond, highest = end, 0, np.inf
        for rank in range(sites):
            if status[site[rank]] == CLOSED:
                continue
            beyond += cost[rank] > price
            if status[site[rank]] == OPEN or beyond > 3 + np.int64(end - begin) // 3:
                highest = cost[rank]
                break
            lists.site[end], lists.cost[end] = site[rank], cost[rank]
            end += np.uint64(1)
        lowest = lists.cost[begin] if end > begin else highest
        lists.start[customer + 1] = end
        lists.lowest[customer], lists.highest[customer] = lowest, highest
        dual.price[customer] = min(max(price, lowest), highest)
        lists.scale[customer] = dual.price[customer] - cost[0]
        spread += lists.scale[customer] / customers
    for customer in range(customers):
        lists.scale[customer] = lists.scale[customer] / spread + 0.2 if spread > 0 else 1.0


@kernel(_nrt=False, forceinline=True)
def _partition(items: Ints, count: int, wanted: int, value: Floats) -> None:
    """Hoare's selection: put at `wanted` the item of that rank, with none of more value before."""
    low, high = 0, count - 1
    while low < high:
        pivot, left, right = value[items[wanted]], low, high
        while left <= right:
            while value[np.uint64(items[np.uint64(left)])] < pivot:
                left += 1
            while value[np.uint64(items[np.uint64(right)])] > pivot:
                right -= 1
            if left <= right:
                items[left], items[right] = items[right], items[left]
                left, right = left + 1, right - 1
        if right < wanted:
            low = left
        if wanted < left:
            high = right


@kernel(_nrt=False, forceinline=True)
def _choose(dual: Dual, p: int) -> tuple[float, float]:
    """Choose the best sites. Return the values of the last free one taken and the first left."""
    value, items, free, wanted = dual.value, dual.candidates, 0, p
    for site in range(len(value)):
        status = dual.status[site]
        dual.chosen[site] = status == OPEN or (p == 0 and status == FREE and value[site] < 0)
        wanted -= status == OPEN
        items[np.uint64(free)] = site
        free += status == FREE
    if p == 0:
        return 0.0, 0.0
    last_taken, first_left = -np.inf, np.inf
    if wanted < free:
        _partition(items, free, wanted, value)
        first_left = value[items[wanted]]
    for index in range(wanted):
        dual.chosen[items[index]] = True
        last_taken = max(last_taken, value[items[index]])
    return last_taken, first_left


@kernel(_nrt=False, forceinline=True)
def _value_sites(ranking: Ranking, dual: Dual, lists: Shortlists) -> float:
    """Fill `value` and return the sum of the trial prices.

    Each term is moved against the bound by more than all rounding errors could add to it.
    """
    value, offered = dual.value, 0.0
    for site in range(len(value)):
        value[site] = 0.0
    for customer in range(len(dual.trial)):
        price, at, end = dual.trial[customer], lists.start[customer], lists.start[customer + 1]
        offered += price
        while at < end and lists.cost[at] < price:
            value[lists.site[at]] += price - lists.cost[at]
            at += np.uint64(1)
        lists.reached[customer] = at
    error = (len(value) + len(dual.trial) + 8) * 2.0**-52
    for site in range(len(value)):
        value[site] = ranking.site_cost[site] * (1 - error) - value[site] * (1 + error)
    return offered * (1 - error)


@kernel(_nrt=False)
def relax(ranking: Ranking, dual: Dual, lists: Shortlists, cutoff: float) -> float:
    """The bound at the trial prices, with its sites and slope.

    A free site is decided where deciding it the other way would lift the bound above `cutoff`.
    The statuses must admit a solution, and still do afterwards unless the bound is above it.
    """
    bound = _value_sites(ranking, dual, lists)
    last_taken, first_left = _choose(dual, ranking.p)
    value, chosen = dual.value, dual.chosen
    for site in range(len(value)):
        bound += value[site] if chosen[site] else 0.0
    for site in range(len(value)):
        penalty = first_left - value[site] if chosen[site] else value[site] - last_taken
        if dual.status[site] == FREE and bound + penalty > cutoff:
            dual.status[site] = OPEN if chosen[site] else CLOSED
    for customer in range(len(dual.trial)):
        wanted_by = 0
        for at in range(lists.start[customer], lists.reached[customer]):
            wanted_by += chosen[lists.site[at]]
        dual.slope[customer] = 1 - wanted_by
    return bound
