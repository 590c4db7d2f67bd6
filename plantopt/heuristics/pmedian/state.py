"""A set of open sites, kept up to date with what opening or closing any one site would cost."""

from typing import Any, NamedTuple

import numpy as np

from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.pmedian.ranking import Ranking, Shorts
from plantopt.run.kernels import kernel

NONE = -1

# Ranks are unsigned, and Numba compiles a kernel again for each constant it is called with.
signed: Any = np.int64


class State(NamedTuple):
    """With one site open, a customer's dearest site stands in for its second."""

    is_open: Bools
    locked: Bools  # sites that the descent may not open or close
    first: Shorts  # for each customer, the rank of its cheapest open site
    second: Shorts  # and of the next
    paid: Floats  # for each customer, the cost of its cheapest open site
    opening: Floats  # for each closed site, the change in cost if it alone opened
    closing: Floats  # for each open site, the change in cost if it alone closed
    head: Ints  # each site's customers as a doubly linked list
    following: Ints
    preceding: Ints
    unsettled: Bools  # sites whose customers changed since the descent looked at them
    rebate: Floats  # scratch, all zero between uses
    open_count: Ints  # one number
    peak: Floats  # one number: the highest cost since `rebuild`


def new_state(ranking: Ranking) -> State:
    """An empty state: set `is_open`, then call `rebuild`."""
    customers, sites = ranking.site.shape
    return State(
        is_open=np.zeros(sites, dtype=bool),
        locked=ranking.required.copy(),
        first=np.zeros(customers, np.uint16),
        second=np.zeros(customers, np.uint16),
        paid=np.zeros(customers),
        opening=np.zeros(sites),
        closing=np.zeros(sites),
        head=np.zeros(sites, np.int64),
        following=np.zeros(customers, np.int64),
        preceding=np.zeros(customers, np.int64),
        unsettled=np.zeros(sites, dtype=bool),
        rebate=np.zeros(sites),
        open_count=np.zeros(1, np.int64),
        peak=np.zeros(1),
    )


@kernel(_nrt=False, forceinline=True)
def _next_open(site: Shorts, is_open: Bools, customer: int, start: int) -> int:
    """A customer's first open site from the rank `start` on; the last rank if there is none."""
    last = len(is_open) - 1
    for rank in range(start, last):
        if is_open[site[np.uint64(customer), np.uint64(rank)]]:
            return rank
    return last


@kernel(_nrt=False, forceinline=True)
def _link(state: State, customer: int, site: int) -> None:
    after = state.head[site]
    state.following[customer], state.preceding[customer] = after, NONE
    state.head[site] = customer
    if after != NONE:
        state.preceding[after] = customer


@kernel(_nrt=False, forceinline=True)
def _unlink(state: State, customer: int, site: int) -> None:
    before, after = state.preceding[customer], state.following[customer]
    if before == NONE:
        state.head[site] = after
    else:
        state.following[before] = after
    if after != NONE:
        state.preceding[after] = before


@kernel(_nrt=False, forceinline=True)
def _reassign(ranking: Ranking, state: State, customer: int, first: int, second: int) -> None:
    """Give a customer new cheapest and second sites, and correct the prices that it affects."""
    site, cost = ranking.site[customer], ranking.cost[customer]
    old = signed(state.first[customer])
    before, now = cost[old], cost[first]
    state.closing[site[old]] -= cost[state.second[customer]] - before
    state.closing[site[first]] += cost[second] - now
    state.unsettled[site[old]] = state.unsettled[site[first]] = True
    state.first[customer], state.second[customer] = first, second
    if first != old:
        _unlink(state, customer, site[old])
        _link(state, customer, site[first])
        state.paid[customer] = now
        for rank in range(np.uint64(max(old, first))):
            state.opening[site[rank]] += max(before, cost[rank]) - max(now, cost[rank])


@kernel(_nrt=False, fastmath={"reassoc"})
def total_cost(ranking: Ranking, state: State) -> float:
    """The cost summed afresh, so free of the rounding errors that the prices gather."""
    total = 0.0
    for customer in range(len(state.paid)):
        total += state.paid[customer]
    for site in range(len(state.is_open)):
        total += ranking.site_cost[site] * state.is_open[site]
    return total


@kernel(_nrt=False)
def rebuild(ranking: Ranking, state: State) -> None:
    """Work everything out from `is_open`."""
    state.open_count[0] = 0
    for site in range(len(state.is_open)):
        state.opening[site], state.closing[site] = ranking.site_cost[site], -ranking.site_cost[site]
        state.head[site] = NONE
        state.open_count[0] += state.is_open[site]
    for customer in range(len(state.paid)):
        sites, cost = ranking.site[customer], ranking.cost[customer]
        first = _next_open(ranking.site, state.is_open, customer, signed(0))
        second = _next_open(ranking.site, state.is_open, customer, first + 1)
        state.first[customer], state.second[customer] = first, second
        state.paid[customer] = paid = cost[first]
        state.closing[sites[first]] += cost[second] - paid
        _link(state, customer, sites[first])
        for rank in range(np.uint64(first)):
            state.opening[sites[rank]] -= paid - cost[rank]
    state.peak[0] = total_cost(ranking, state)


@kernel(_nrt=False)
def flip(ranking: Ranking, state: State, site: int) -> None:
    """Open a closed site, or close an open one that is not the last."""
    opens = not state.is_open[site]
    state.is_open[site], state.unsettled[site] = opens, True
    state.open_count[0] += 1 if opens else -1
    ranks, seconds = ranking.rank[site], state.second
    for customer in range(len(ranks)):
        if ranks[customer] > seconds[customer]:
            continue
        rank = signed(ranks[customer])
        first, second = signed(state.first[customer]), signed(seconds[customer])
        if opens:
            first, second = min(first, rank), max(first, rank)
        else:
            first = second if rank == first else first
            second = _next_open(ranking.site, state.is_open, customer, second + 1)
        _reassign(ranking, state, customer, first, second)
