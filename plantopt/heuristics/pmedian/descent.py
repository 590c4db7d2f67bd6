"""Local search on the set of open sites, and the delta evaluation on which it rests."""

from typing import Any, NamedTuple

import numpy as np

from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.pmedian.arrays import ANY_NUMBER, Ranking, Shorts
from plantopt.run.kernels import ANY_ORDER, hot_kernel, inline_kernel

# --------------------------------------------------------------------------------------------------
# Delta evaluation: a set of open sites, with the change in cost of opening or closing each site.
#
# With d1[k] and d2[k] as customer k's costs at its nearest and second-nearest open sites,
#
#     open_delta[j]  =  site_cost[j] - sum over all k of max(0, d1[k] - service_cost[k, j])
#     close_delta[j] = -site_cost[j] + sum over j's customers of (d2[k] - d1[k])
#
# `flip` keeps both up to date, and touches only the customers whose two nearest sites change.
#
# Source: the "gain" and "loss" of Resende and Werneck (2007), "A fast swap-based local search
# procedure for location problems".

NONE = -1

# Casts to a plain int64. Ranks are unsigned, and Numba would compile a kernel again for each type
# and each literal that it is called with.
signed: Any = np.int64


class State(NamedTuple):
    """The open sites, each customer's two nearest among them, and the deltas."""

    is_open: Bools
    locked: Bools  # sites that the descent may not open or close
    nearest: Shorts  # for each customer, the rank of its cheapest open site
    second: Shorts  # the rank of the next; the last rank if only one site is open
    nearest_cost: Floats  # for each customer, d1
    open_delta: Floats  # for each closed site
    close_delta: Floats  # for each open site
    first_customer: Ints  # for each site, the head of a doubly linked list of its customers
    next_customer: Ints
    previous_customer: Ints
    changed: Bools  # sites whose customers changed since the descent looked at them
    extra: Floats  # scratch for `best_swap`, all zero between uses
    open_count: Ints  # one number
    peak_cost: Floats  # one number: the highest cost since `rebuild`


def new_state(ranking: Ranking) -> State:
    """An empty state: set `is_open`, then call `rebuild`."""
    customers, sites = ranking.site.shape
    return State(
        is_open=np.zeros(sites, dtype=bool),
        locked=ranking.required.copy(),
        nearest=np.zeros(customers, np.uint16),
        second=np.zeros(customers, np.uint16),
        nearest_cost=np.zeros(customers),
        open_delta=np.zeros(sites),
        close_delta=np.zeros(sites),
        first_customer=np.zeros(sites, np.int64),
        next_customer=np.zeros(customers, np.int64),
        previous_customer=np.zeros(customers, np.int64),
        changed=np.zeros(sites, dtype=bool),
        extra=np.zeros(sites),
        open_count=np.zeros(1, np.int64),
        peak_cost=np.zeros(1),
    )


@inline_kernel
def _next_open(site: Shorts, is_open: Bools, customer: int, start: int) -> int:
    """A customer's first open site from the rank `start` on; the last rank if there is none."""
    last = len(is_open) - 1
    for rank in range(start, last):
        if is_open[site[np.uint64(customer), np.uint64(rank)]]:
            return rank
    return last


@inline_kernel
def _link(state: State, customer: int, site: int) -> None:
    after = state.first_customer[site]
    state.next_customer[customer], state.previous_customer[customer] = after, NONE
    state.first_customer[site] = customer
    if after != NONE:
        state.previous_customer[after] = customer


@inline_kernel
def _unlink(state: State, customer: int, site: int) -> None:
    before, after = state.previous_customer[customer], state.next_customer[customer]
    if before == NONE:
        state.first_customer[site] = after
    else:
        state.next_customer[before] = after
    if after != NONE:
        state.previous_customer[after] = before


@inline_kernel
def _reassign(ranking: Ranking, state: State, customer: int, first: int, second: int) -> None:
    """Give a customer the ranks of its new two nearest sites, and correct the deltas."""
    site, cost = ranking.site[customer], ranking.cost[customer]
    old = signed(state.nearest[customer])
    before, now = cost[old], cost[first]
    state.close_delta[site[old]] -= cost[state.second[customer]] - before
    state.close_delta[site[first]] += cost[second] - now
    state.changed[site[old]] = state.changed[site[first]] = True
    state.nearest[customer], state.second[customer] = first, second
    if first != old:
        _unlink(state, customer, site[old])
        _link(state, customer, site[first])
        state.nearest_cost[customer] = now
        for rank in range(np.uint64(max(old, first))):
            state.open_delta[site[rank]] += max(before, cost[rank]) - max(now, cost[rank])


@hot_kernel(fastmath=ANY_ORDER)
def total_cost(ranking: Ranking, state: State) -> float:
    """The cost summed afresh, so free of the rounding errors that the deltas gather."""
    total = 0.0
    for customer in range(len(state.nearest_cost)):
        total += state.nearest_cost[customer]
    for site in range(len(state.is_open)):
        total += ranking.site_cost[site] * state.is_open[site]
    return total


@hot_kernel
def rebuild(ranking: Ranking, state: State) -> None:
    """Compute the whole state from `is_open`."""
    state.open_count[0] = 0
    for site in range(len(state.is_open)):
        state.open_delta[site] = ranking.site_cost[site]
        state.close_delta[site] = -ranking.site_cost[site]
        state.first_customer[site] = NONE
        state.open_count[0] += state.is_open[site]
    for customer in range(len(state.nearest_cost)):
        sites, cost = ranking.site[customer], ranking.cost[customer]
        first = _next_open(ranking.site, state.is_open, customer, signed(0))
        second = _next_open(ranking.site, state.is_open, customer, first + 1)
        state.nearest[customer], state.second[customer] = first, second
        state.nearest_cost[customer] = least = cost[first]
        state.close_delta[sites[first]] += cost[second] - least
        _link(state, customer, sites[first])
        for rank in range(np.uint64(first)):
            state.open_delta[sites[rank]] -= least - cost[rank]
    state.peak_cost[0] = total_cost(ranking, state)


@hot_kernel
def flip(ranking: Ranking, state: State, site: int) -> None:
    """Open a closed site, or close an open one that is not the last."""
    opens = not state.is_open[site]
    state.is_open[site], state.changed[site] = opens, True
    state.open_count[0] += 1 if opens else -1
    ranks, seconds = ranking.rank[site], state.second
    for customer in range(len(ranks)):
        if ranks[customer] > seconds[customer]:
            continue
        rank = signed(ranks[customer])
        first, second = signed(state.nearest[customer]), signed(seconds[customer])
        if opens:
            first, second = min(first, rank), max(first, rank)
        else:
            first = second if rank == first else first
            second = _next_open(ranking.site, state.is_open, customer, second + 1)
        _reassign(ranking, state, customer, first, second)


# --------------------------------------------------------------------------------------------------
# Local search by swapping an open site for a closed one, and by opening or closing single sites.
#
# Opening site i and closing site j changes the cost by
#
#     open_delta[i] + close_delta[j] - extra[i, j]
#
# where `extra` sums max(0, d2[k] - max(d1[k], service_cost[k, i])) over j's customers, and corrects
# for those who would move to i and not to their second-nearest site. It is not stored, but computed
# for one j at a time, and only for sites whose customers have changed ("don't-look bits").
#
# Source: Resende and Werneck (2007), "A fast swap-based local search procedure for location
# problems".

ROUNDING = 1e-12  # a change of less than this share of the cost is rounding error
_REBUILD_FALL = 1e-5  # at this share of the peak cost, rounding errors could swamp the deltas


@hot_kernel
def _cheapest_flips(state: State) -> tuple[int, int]:
    """The site that is cheapest to open and the one that is cheapest to close, or NONE."""
    to_open = to_close = NONE
    least_open = least_close = np.inf
    for site in range(len(state.is_open)):
        is_open, free = state.is_open[site], not state.locked[site]
        if (state.open_delta[site] < least_open) & free & (not is_open):
            to_open, least_open = site, state.open_delta[site]
        if (state.close_delta[site] < least_close) & free & is_open:
            to_close, least_close = site, state.close_delta[site]
    return to_open, to_close


@inline_kernel
def _sum_extras(ranking: Ranking, state: State, leaving: int) -> tuple[float, int]:
    """Fill `extra`. Return the delta of closing `leaving`, and how many terms were added."""
    close_delta, terms = -ranking.site_cost[leaving], 0
    customer = state.first_customer[leaving]
    while customer != NONE:
        site, cost = ranking.site[customer], ranking.cost[customer]
        nearest_cost, second_cost = state.nearest_cost[customer], cost[state.second[customer]]
        close_delta += second_cost - nearest_cost
        terms += signed(state.second[customer])
        for rank in range(np.uint64(state.second[customer])):
            state.extra[site[rank]] += second_cost - max(nearest_cost, cost[rank])
        customer = state.next_customer[customer]
    return close_delta, terms


@hot_kernel
def best_swap(ranking: Ranking, state: State, leaving: int, cheapest: int) -> tuple[int, float]:
    """The best site to open in place of `leaving`, or NONE, and the change in cost.

    `cheapest` is the closed site of least `open_delta`: no other site without an `extra` can beat
    it. So the sites to look at, and to reset, are found by a second pass over the customers, or
    by one over all sites if that is shorter.
    """
    close_delta, terms = _sum_extras(ranking, state, leaving)
    open_delta, extra = state.open_delta, state.extra
    is_open, locked = state.is_open, state.locked
    best, least = NONE, np.inf
    if cheapest != NONE and not is_open[cheapest]:
        best, least = cheapest, open_delta[cheapest]
    if terms > len(extra):
        for site in range(len(extra)):
            delta, extra[site] = open_delta[site] - extra[site], 0.0
            if delta < least and not (is_open[site] or locked[site]):
                best, least = site, delta
        return best, close_delta + least
    customer = state.first_customer[leaving]
    while customer != NONE:
        sites = ranking.site[customer]
        for rank in range(np.uint64(state.second[customer])):
            nearby = sites[rank]
            delta, extra[nearby] = open_delta[nearby] - extra[nearby], 0.0
            if delta < least and not (is_open[nearby] or locked[nearby]):
                best, least = signed(nearby), delta
        customer = state.next_customer[customer]
    return best, close_delta + least


@hot_kernel
def move(ranking: Ranking, state: State, entering: int, leaving: int) -> float:
    """Open one site and close another, either of which may be NONE. Return the new cost."""
    if entering != NONE:
        flip(ranking, state, entering)
    if leaving != NONE:
        flip(ranking, state, leaving)
    cost = total_cost(ranking, state)
    state.peak_cost[0] = max(state.peak_cost[0], cost)
    if cost < _REBUILD_FALL * state.peak_cost[0]:
        rebuild(ranking, state)
    return cost


@inline_kernel
def _improving_move(
    ranking: Ranking, state: State, start: int, tolerance: float
) -> tuple[int, int]:
    """A site to open and one to close; both NONE if no move improves.

    Swaps are tried for the changed sites, in cyclic order from `start`.
    """
    to_open, to_close = _cheapest_flips(state)
    if ranking.p == ANY_NUMBER:
        can_close = to_close != NONE and state.open_count[0] > 1
        if can_close and state.close_delta[to_close] < -tolerance:
            return NONE, to_close
        if to_open != NONE and state.open_delta[to_open] < -tolerance:
            return to_open, NONE
    if to_open == NONE or to_close == NONE:
        return NONE, NONE
    if state.open_delta[to_open] + state.close_delta[to_close] < -tolerance:
        state.changed[to_close] = True
    sites = len(state.is_open)
    for step in range(start, start + sites):
        site = step if step < sites else step - sites
        if state.changed[np.uint64(site)]:
            state.changed[site] = False
            if state.is_open[site] and not state.locked[site]:
                entering, change = best_swap(ranking, state, site, to_open)
                if change < -tolerance:
                    return entering, site
    return NONE, NONE


@hot_kernel
def descend(ranking: Ranking, state: State) -> float:
    """Make improving moves until none is seen. Return the cost."""
    cost, start = total_cost(ranking, state), signed(0)
    while True:
        entering, leaving = _improving_move(ranking, state, start, ROUNDING * cost)
        if entering == NONE and leaving == NONE:
            return cost
        before, cost, start = cost, move(ranking, state, entering, leaving), leaving + 1
        if cost >= before:  # the gain was only rounding error in the deltas: undo the move
            cost = move(ranking, state, leaving, entering)
            rebuild(ranking, state)
            return cost
