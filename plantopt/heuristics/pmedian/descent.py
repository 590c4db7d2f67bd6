"""Descent by swapping, opening and closing sites.

A swap is priced as by Resende and Werneck: what closing one site costs, plus what opening the
other costs, less a rebate for the customers that pass from the one to the other. The rebates are
not stored but worked out for one open site at a time, and only where something has changed.
"""

import numpy as np

from plantopt.heuristics.pmedian.state import NONE, State, flip, rebuild, signed, total_cost
from plantopt.instances.pmedian.ranking import Ranking
from plantopt.run.kernels import kernel

NOISE = 1e-12  # a change of less than this share of the cost is rounding error
_TRUSTED_FALL = 1e-5  # prices are worked out afresh once the cost is this share of its peak


@kernel(_nrt=False)
def _cheapest_flips(state: State) -> tuple[int, int]:
    """The site that is cheapest to open and the one that is cheapest to close, or NONE."""
    to_open = to_close = NONE
    opening = closing = np.inf
    for site in range(len(state.is_open)):
        is_open, free = state.is_open[site], not state.locked[site]
        if (state.opening[site] < opening) & free & (not is_open):
            to_open, opening = site, state.opening[site]
        if (state.closing[site] < closing) & free & is_open:
            to_close, closing = site, state.closing[site]
    return to_open, to_close


@kernel(_nrt=False, forceinline=True)
def _gather_rebates(ranking: Ranking, state: State, leaving: int) -> tuple[float, int]:
    """Fill `rebate`. Return the cost of closing `leaving`, and how many terms were added."""
    closing, terms = -ranking.site_cost[leaving], 0
    customer = state.head[leaving]
    while customer != NONE:
        site, cost = ranking.site[customer], ranking.cost[customer]
        paid, fallback = state.paid[customer], cost[state.second[customer]]
        closing += fallback - paid
        terms += signed(state.second[customer])
        for rank in range(np.uint64(state.second[customer])):
            state.rebate[site[rank]] += fallback - max(paid, cost[rank])
        customer = state.following[customer]
    return closing, terms


@kernel(_nrt=False)
def best_swap(ranking: Ranking, state: State, leaving: int, far: int) -> tuple[int, float]:
    """The best site to open in place of `leaving`, or NONE, and the change in cost.

    Of the sites that earn no rebate, only `far` need be looked at.
    """
    closing, terms = _gather_rebates(ranking, state, leaving)
    opening, rebate, is_open, locked = state.opening, state.rebate, state.is_open, state.locked
    best, least = NONE, np.inf
    if far != NONE and not is_open[far]:
        best, least = far, opening[far]
    if terms > len(rebate):
        for site in range(len(rebate)):
            price, rebate[site] = opening[site] - rebate[site], 0.0
            if price < least and not (is_open[site] or locked[site]):
                best, least = site, price
        return best, closing + least
    customer = state.head[leaving]
    while customer != NONE:
        sites = ranking.site[customer]
        for rank in range(np.uint64(state.second[customer])):
            near = sites[rank]
            price, rebate[near] = opening[near] - rebate[near], 0.0
            if price < least and not (is_open[near] or locked[near]):
                best, least = signed(near), price
        customer = state.following[customer]
    return best, closing + least


@kernel(_nrt=False)
def move(ranking: Ranking, state: State, entering: int, leaving: int) -> float:
    """Open one site and close another, either of which may be NONE. Return the new cost."""
    if entering != NONE:
        flip(ranking, state, entering)
    if leaving != NONE:
        flip(ranking, state, leaving)
    cost = total_cost(ranking, state)
    state.peak[0] = max(state.peak[0], cost)
    if cost < _TRUSTED_FALL * state.peak[0]:
        rebuild(ranking, state)
    return cost


@kernel(_nrt=False, forceinline=True)
def _improving_move(ranking: Ranking, state: State, start: int, noise: float) -> tuple[int, int]:
    """A site to open and one to close, looking at the unsettled sites from `start` round."""
    to_open, to_close = _cheapest_flips(state)
    if ranking.p == 0:
        if to_close != NONE and state.open_count[0] > 1 and state.closing[to_close] < -noise:
            return NONE, to_close
        if to_open != NONE and state.opening[to_open] < -noise:
            return to_open, NONE
    if to_open == NONE or to_close == NONE:
        return NONE, NONE
    if state.opening[to_open] + state.closing[to_close] < -noise:
        state.unsettled[to_close] = True
    sites = len(state.is_open)
    for step in range(start, start + sites):
        site = step if step < sites else step - sites
        if state.unsettled[np.uint64(site)]:
            state.unsettled[site] = False
            if state.is_open[site] and not state.locked[site]:
                entering, change = best_swap(ranking, state, site, to_open)
                if change < -noise:
                    return entering, site
    return NONE, NONE


@kernel(_nrt=False)
def descend(ranking: Ranking, state: State) -> float:
    """Make improving moves until none is seen. Return the cost."""
    cost, start = total_cost(ranking, state), signed(0)
    while True:
        entering, leaving = _improving_move(ranking, state, start, NOISE * cost)
        if entering == NONE and leaving == NONE:
            return cost
        before, cost, start = cost, move(ranking, state, entering, leaving), leaving + 1
        if cost >= before:  # rounding errors in the prices promised what was not there
            cost = move(ranking, state, leaving, entering)
            rebuild(ranking, state)
            return cost
