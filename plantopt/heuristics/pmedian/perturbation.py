"""The iterations of the iterated local search: perturb, descend, and accept or undo.

A perturbation is a chain of random moves among neighbouring sites. They stay locked for one
descent, so that it cannot simply undo them, and are free in a second. The result is accepted by
the Metropolis rule, at a temperature relative to the mean rise in cost of the iterations that fail.

Source of the scheme: Lourenço, Martin and Stützle (2003), "Iterated local search".
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantopt.heuristics.pmedian.descent import (
    NONE,
    ROUNDING,
    State,
    best_swap,
    descend,
    move,
    signed,
)
from plantopt.instances.fields import Bools
from plantopt.instances.pmedian.arrays import ANY_NUMBER, Ranking
from plantopt.run.kernels import hot_kernel, inline_kernel
from plantopt.run.randomness import RandomState, accepts, random_below, random_unit

_ANOTHER_MOVE = 0.45  # the chance that a perturbation goes on after each of its moves
_MOST_MOVES = 12
_BEST_SWAP, _BEST_OR_NEARBY_SWAP = 0.3, 0.65  # cumulative chances of the ways to replace a site
_LARGEST_TOURNAMENT = 8
_ONLY_CLOSE, _ONLY_OPEN, _MOVE_KINDS = 0, 1, 4  # where p is free; the other kinds are swaps
_RISE_WEIGHT = 0.02  # of the latest rise in `mean_rise`
_LARGEST_RISE = 5  # counts as at most so many times `mean_rise`

_PROGRESS = np.dtype(
    [
        ("current_cost", "f8"),
        ("best_cost", "f8"),
        ("temperature", "f8"),  # in units of `mean_rise`
        ("cooling", "f8"),  # the factor on the temperature in each iteration
        ("mean_rise", "f8"),  # a running mean of what a failed iteration adds to the cost
    ]
)


class Chain(NamedTuple):
    """What the search remembers between iterations."""

    current: Bools  # the accepted open sites, to which a rejected iteration returns
    best: Bools
    progress: NDArray[np.void]  # one record of `_PROGRESS`
    random: RandomState


def new_chain(sites: int, random: RandomState) -> Chain:
    """A chain that has no solution yet."""
    progress = np.zeros(1, _PROGRESS)
    progress["best_cost"] = np.inf
    return Chain(np.zeros(sites, dtype=bool), np.zeros(sites, dtype=bool), progress, random)


@hot_kernel
def _random_site(state: State, random: RandomState, is_open: bool) -> int:
    """An unlocked site that is open, or closed, as asked; NONE if there is none.

    Random draws come first, and a scan of all sites if they fail.
    """
    sites = len(state.is_open)
    for attempt in range(5 * sites):
        site = random_below(random, sites) if attempt < 4 * sites else attempt - 4 * sites
        if state.is_open[site] == is_open and not state.locked[site]:
            return site
    return NONE


@hot_kernel
def _random_customer(state: State, random: RandomState, site: int) -> int:
    """One of a site's customers, by reservoir sampling; any customer if it has none."""
    chosen, seen, customer = (
        random_below(random, len(state.nearest_cost)),
        0,
        state.first_customer[site],
    )
    while customer != NONE:
        seen += 1
        if random_below(random, seen) == 0:
            chosen = customer
        customer = state.next_customer[customer]
    return chosen


@inline_kernel
def _replacement(ranking: Ranking, state: State, random: RandomState, leaving: int) -> int:
    """A site to open for `leaving`: the best, one near its customers, or a tournament's winner."""
    draw = random_unit(random)
    site = _random_site(state, random, False)
    if site == NONE:
        return NONE
    if draw < _BEST_SWAP:
        return best_swap(ranking, state, leaving, site)[0]
    if draw < _BEST_OR_NEARBY_SWAP:
        customer = _random_customer(state, random, leaving)
        rank = random_below(random, signed(state.second[customer]) + 1)
        near = signed(ranking.site[customer, rank])
        return site if state.is_open[near] or state.locked[near] else near
    for _ in range(random_below(random, _LARGEST_TOURNAMENT)):
        other = _random_site(state, random, False)
        site = other if state.open_delta[other] < state.open_delta[site] else site
    return site


@hot_kernel
def _perturb(ranking: Ranking, state: State, random: RandomState) -> None:
    """Make a chain of moves and lock their sites. Each closes a neighbour of the one before."""
    leaving = signed(NONE)
    for _ in range(_MOST_MOVES):
        if leaving == NONE or not state.is_open[leaving] or state.locked[leaving]:
            leaving = _random_site(state, random, True)
        if leaving == NONE:
            entering = _random_site(state, random, False)
        else:
            entering = _replacement(ranking, state, random, leaving)
        if ranking.p == ANY_NUMBER:
            kind = random_below(random, _MOVE_KINDS)
            entering = NONE if kind == _ONLY_CLOSE else entering
            leaving = NONE if kind == _ONLY_OPEN else leaving
        elif entering == NONE or leaving == NONE:
            return
        if entering == NONE and (leaving == NONE or state.open_count[0] == 1):
            return
        customer = _random_customer(state, random, entering if leaving == NONE else leaving)
        neighbour = signed(ranking.site[customer, state.second[customer]])
        move(ranking, state, entering, leaving)
        for site in (entering, leaving):
            if site != NONE:
                state.locked[site] = True
        if random_unit(random) > _ANOTHER_MOVE:
            return
        leaving = neighbour


@inline_kernel
def _unlock(ranking: Ranking, state: State) -> None:
    """Unlock the perturbed sites, and mark as changed those that could lose customers to them."""
    for site in range(len(state.locked)):
        if state.locked[site] != ranking.required[site]:
            state.locked[site], state.changed[site] = False, True
            if not state.is_open[site]:
                ranks = ranking.rank[site]
                for customer in range(len(ranks)):
                    if ranks[customer] < state.nearest[customer]:
                        state.changed[ranking.site[customer, state.nearest[customer]]] = True


@inline_kernel
def _restore(ranking: Ranking, state: State, current: Bools) -> None:
    """Undo an iteration. Sites open before others close, so that one is always open."""
    for site in range(len(current)):
        if current[site] > state.is_open[site]:
            move(ranking, state, site, signed(NONE))
    for site in range(len(current)):
        if current[site] < state.is_open[site]:
            move(ranking, state, signed(NONE), site)
    for site in range(len(current)):
        state.changed[site] = False


@inline_kernel
def _copy(source: Bools, target: Bools) -> None:
    for site in range(len(source)):
        target[site] = source[site]


@hot_kernel
def iterate(ranking: Ranking, state: State, chain: Chain, iterations: int) -> None:
    """Make so many iterations. `state` is at `chain.current` before and after."""
    progress = chain.progress[0]
    for _ in range(iterations):
        _perturb(ranking, state, chain.random)
        descend(ranking, state)
        _unlock(ranking, state)
        cost = descend(ranking, state)
        rise, mean = cost - progress["current_cost"], progress["mean_rise"]
        if rise > ROUNDING * cost:
            capped = min(rise, _LARGEST_RISE * mean)
            progress["mean_rise"] = mean + _RISE_WEIGHT * (capped - mean) if mean else rise
        progress["temperature"] *= progress["cooling"]
        if not accepts(chain.random, rise - ROUNDING * cost, progress["temperature"] * mean):
            _restore(ranking, state, chain.current)
            continue
        _copy(state.is_open, chain.current)
        progress["current_cost"] = cost
        if cost < progress["best_cost"] * (1 - ROUNDING):
            _copy(state.is_open, chain.best)
            progress["best_cost"] = cost
