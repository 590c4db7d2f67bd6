"""Iterated local search: kick a few neighbouring sites, descend, and keep or undo the result."""

from typing import NamedTuple

from plantopt.heuristics.pmedian.descent import NOISE, best_swap, descend, move
from plantopt.heuristics.pmedian.state import NONE, State, signed
from plantopt.instances.fields import Bools, Floats
from plantopt.instances.pmedian.ranking import Ranking
from plantopt.run.kernels import kernel
from plantopt.run.randomness import RandomState, accepts, random_below, random_unit

# The entries of `Walk.numbers`. The temperature is HEAT times USUAL_RISE, the running mean of
# what a kick that fails adds to the cost.
KEPT_COST, BEST_COST, HEAT, COOLING, USUAL_RISE = range(5)

_ANOTHER_MOVE = 0.45  # the chance that a kick goes on after each of its moves
_LONGEST_KICK = 12


class Walk(NamedTuple):
    """What the search remembers between kicks."""

    kept: Bools  # the open sites to which a failed kick returns
    best: Bools
    numbers: Floats
    random: RandomState


@kernel(_nrt=False)
def _random_site(state: State, random: RandomState, is_open: bool) -> int:
    """An unlocked site that is open, or closed, as asked; NONE if there is none."""
    sites = len(state.is_open)
    for attempt in range(5 * sites):
        site = random_below(random, sites) if attempt < 4 * sites else attempt - 4 * sites
        if state.is_open[site] == is_open and not state.locked[site]:
            return site
    return NONE


@kernel(_nrt=False)
def _random_customer(state: State, random: RandomState, site: int) -> int:
    """One of a site's customers; any customer if it has none."""
    chosen, seen, customer = random_below(random, len(state.paid)), 0, state.head[site]
    while customer != NONE:
        seen += 1
        if random_below(random, seen) == 0:
            chosen = customer
        customer = state.following[customer]
    return chosen


@kernel(_nrt=False, forceinline=True)
def _replacement(ranking: Ranking, state: State, random: RandomState, leaving: int) -> int:
    """A site to open for `leaving`: the best one, one nearby, or a good one anywhere."""
    draw = random_unit(random)
    site = _random_site(state, random, False)
    if site == NONE:
        return NONE
    if draw < 0.3:
        return best_swap(ranking, state, leaving, site)[0]
    if draw < 0.65:
        customer = _random_customer(state, random, leaving)
        rank = random_below(random, signed(state.second[customer]) + 1)
        near = signed(ranking.site[customer, rank])
        return site if state.is_open[near] or state.locked[near] else near
    for _ in range(random_below(random, 8)):
        rival = _random_site(state, random, False)
        site = rival if state.opening[rival] < state.opening[site] else site
    return site


@kernel(_nrt=False)
def _kick(ranking: Ranking, state: State, random: RandomState) -> None:
    """Make a chain of moves, and lock their sites so that the descent cannot just undo them."""
    leaving = signed(NONE)
    for _ in range(_LONGEST_KICK):
        if leaving == NONE or not state.is_open[leaving] or state.locked[leaving]:
            leaving = _random_site(state, random, True)
        if leaving == NONE:
            entering = _random_site(state, random, False)
        else:
            entering = _replacement(ranking, state, random, leaving)
        if ranking.p == 0:
            kind = random_below(random, 4)
            entering = NONE if kind == 0 else entering
            leaving = NONE if kind == 1 else leaving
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


@kernel(_nrt=False, forceinline=True)
def _unlock(ranking: Ranking, state: State) -> None:
    """Free the kicked sites, and have the descent look at those that serve near them."""
    for site in range(len(state.locked)):
        if state.locked[site] != ranking.required[site]:
            state.locked[site], state.unsettled[site] = False, True
            if not state.is_open[site]:
                ranks = ranking.rank[site]
                for customer in range(len(ranks)):
                    if ranks[customer] < state.first[customer]:
                        state.unsettled[ranking.site[customer, state.first[customer]]] = True


@kernel(_nrt=False, forceinline=True)
def _return_to(ranking: Ranking, state: State, kept: Bools) -> None:
    for site in range(len(kept)):
        if kept[site] > state.is_open[site]:
            move(ranking, state, site, signed(NONE))
    for site in range(len(kept)):
        if kept[site] < state.is_open[site]:
            move(ranking, state, signed(NONE), site)
    for site in range(len(kept)):
        state.unsettled[site] = False


@kernel(_nrt=False, forceinline=True)
def _copy(source: Bools, target: Bools) -> None:
    for site in range(len(source)):
        target[site] = source[site]


@kernel(_nrt=False)
def kick_and_descend(ranking: Ranking, state: State, walk: Walk, kicks: int) -> None:
    """Make so many kicks, each kept or undone by the Metropolis rule."""
    numbers = walk.numbers
    for _ in range(kicks):
        _kick(ranking, state, walk.random)
        descend(ranking, state)
        _unlock(ranking, state)
        cost = descend(ranking, state)
        rise, usual = cost - numbers[KEPT_COST], numbers[USUAL_RISE]
        if rise > NOISE * cost:
            numbers[USUAL_RISE] = usual + 0.02 * (min(rise, 5 * usual) - usual) if usual else rise
        numbers[HEAT] *= numbers[COOLING]
        if not accepts(walk.random, rise - NOISE * cost, numbers[HEAT] * usual):
            _return_to(ranking, state, walk.kept)
            continue
        _copy(state.is_open, walk.kept)
        numbers[KEPT_COST] = cost
        if cost < numbers[BEST_COST] * (1 - NOISE):
            _copy(state.is_open, walk.best)
            numbers[BEST_COST] = cost
