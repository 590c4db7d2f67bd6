"""Annealing a plan of several periods, by exchanges over a range of them."""

from typing import NamedTuple

import numpy as np

from plantopt.heuristics.layout.ranges import MoveCosts, best_range, simple_swap_cost, spending_of
from plantopt.heuristics.quadratic.table import (
    Placement,
    Places,
    Terms,
    add_cost,
    exchange,
    exchange_work,
    hot_kernel,
)
from plantopt.heuristics.quadratic.walker import NOISE_SIZE, STEADY_ROWS, Walker, temperature_at
from plantopt.instances.fields import Floats, Ints
from plantopt.run.kernels import kernel
from plantopt.run.randomness import RandomState, random_below

_SIMPLE_WORK, _GENERAL_WORK = 4, 16  # for each period of one exchange priced


class Scratch(NamedTuple):
    """What a walk over several periods keeps beside its placement."""

    spending: Floats  # T
    pairs: Places  # T × 2, the places of the exchange in hand
    noise: Floats
    random: RandomState


class PlanWalker(Walker):
    """Exchanges two departments, the occupants of two places, or a department with a place's."""

    def __init__(self, terms: Terms, moves: MoveCosts, rng: np.random.Generator) -> None:
        super().__init__(terms, rng)
        periods = len(moves.caps)
        self.moves = moves
        pairs = np.zeros((periods + 32, 2), dtype=np.uint16)[:periods]
        self.scratch = Scratch(np.zeros(periods + 8)[:periods], pairs, self.noise, self.random)
        self.sweep_work *= (_SIMPLE_WORK if moves.simple else _GENERAL_WORK) // 2

    def begin(self, plan: Ints) -> None:
        super().begin(plan)
        self.state.costs[:] += _add_up_moves(self.moves, self.state.place, self.scratch.spending)

    def walk(self, work: int, first: float, last: float) -> float:
        return _anneal(self.terms, self.moves, self.state, self.scratch, work, first, last)


@kernel(_nrt=False)
def _add_up_moves(moves: MoveCosts, place: Places, spending: Floats) -> float:
    """Fill in `spending`, and return the discounted cost of the moves after the first period."""
    cost = 0.0
    for t in range(len(spending)):
        spending[t] = spending_of(moves, place, t)
        cost += moves.discount[t] * spending[t] if t else 0.0
    return cost


@kernel(_nrt=False)
def _anneal(
    terms: Terms,
    moves: MoveCosts,
    state: Placement,
    scratch: Scratch,
    work: int,
    first: float,
    last: float,
) -> float:
    items, places = terms.flow.shape[3], state.occupant.shape[1]
    done, rows, total = 0, 0, 0.0
    item = random_below(scratch.random, items)
    temperature = first
    while done < work:
        if rows % STEADY_ROWS == 0:
            temperature = temperature_at(first, last, done / work)
        item = item + 1 if item + 1 < items else 0
        done += _try_departments(terms, moves, state, scratch, item, temperature)
        for _ in range(1 + (places - items) // 2):
            _choose_places(state, scratch, item)
            threshold = temperature * scratch.noise[random_below(scratch.random, NOISE_SIZE)]
            done += _try_pairs(terms, moves, state, scratch, threshold)
            state.tally[0] += 1
        total += state.costs[0]
        rows += 1
    return total / max(rows, 1)


@hot_kernel
def _try_departments(
    terms: Terms,
    moves: MoveCosts,
    state: Placement,
    scratch: Scratch,
    item: int,
    temperature: float,
) -> int:
    """Offer a department the places of the next half of the others; return the work done."""
    periods, _, _, items = terms.flow.shape
    noise = scratch.noise[random_below(scratch.random, NOISE_SIZE) :]
    a, done = np.uint64(item), 4 + _SIMPLE_WORK * periods * (items // 2)
    for step in range(items // 2):
        following = item + 1 + step
        b = np.uint64(following if following < items else following - items)
        threshold = temperature * noise[step]
        if moves.simple and simple_swap_cost(terms, moves, state, a, b) >= threshold:
            continue
        for t in range(periods):
            scratch.pairs[t, 0], scratch.pairs[t, 1] = state.place[t, a], state.place[t, b]
        done += _try_pairs(terms, moves, state, scratch, threshold)
    state.tally[0] += items // 2
    return done


@hot_kernel
def _choose_places(state: Placement, scratch: Scratch, item: int) -> None:
    """Pair a random place with the department, or with the place that it has in some period."""
    periods, places = state.occupant.shape
    period = random_below(scratch.random, 2 * periods)
    target = random_below(scratch.random, places)
    for t in range(periods):
        scratch.pairs[t, 0] = state.place[period if period < periods else t, item]
        scratch.pairs[t, 1] = target


@kernel(_nrt=False)
def _try_pairs(
    terms: Terms, moves: MoveCosts, state: Placement, scratch: Scratch, threshold: float
) -> int:
    """Make the exchange in hand over its best range, if that is cheap enough; return the work."""
    pairs = scratch.pairs
    change, first, stop = best_range(terms, moves, state, scratch.spending, pairs)
    if change >= threshold:
        return _GENERAL_WORK * len(pairs)
    for t in range(first, stop):
        exchange(terms, state, t, pairs[t, 0], pairs[t, 1])
    for t in range(first, min(stop + 1, len(pairs))):
        if moves.caps[t] < np.inf:
            scratch.spending[t] = spending_of(moves, state.place, t)
    add_cost(state, change)
    return _GENERAL_WORK * len(pairs) + (stop - first) * exchange_work(terms)
