"""Annealing one assignment: every exchange in turn, each priced from the table."""

from typing import Any

import numpy as np

from plantopt.heuristics.quadratic.table import (
    Placement,
    Terms,
    add_cost,
    exchange,
    exchange_cost,
    exchange_work,
    fill_table,
    hot_kernel,
    placement_for,
)
from plantopt.instances.fields import Floats, Ints
from plantopt.run.kernels import kernel
from plantopt.run.randomness import RandomState, random_below, random_state

NOISE_SIZE = 1024
STEADY_ROWS = 16  # items tried at one temperature


def metropolis_noise(rng: np.random.Generator, spare: int) -> Floats:
    """Exponential quantiles in random order: a move is taken if it adds less than T times one."""
    quantiles = -np.log((rng.permutation(NOISE_SIZE) + 0.5) / NOISE_SIZE)
    return np.resize(quantiles, NOISE_SIZE + spare)


class Walker:
    """One worker's annealing walk. Work is counted in exchanges priced, so no clock enters it."""

    def __init__(self, terms: Terms, rng: np.random.Generator) -> None:
        self.terms = terms
        self.state = placement_for(terms)
        self.random = random_state(rng)
        periods, _, _, items = terms.flow.shape
        places = len(terms.pair_distance)
        self.noise = metropolis_noise(rng, places)
        self.sweep_work = periods * items * places

    def begin(self, plan: Ints) -> None:
        """Stand on a T×N plan, and forget the best one passed."""
        self.state.place[:, :-1] = self.state.best[:, :-1] = plan
        self.state.costs[:] = fill_table(self.terms, self.state)

    def walk(self, work: int, first: float, last: float) -> float:
        """Cool from one temperature to another; return the mean cost on the way."""
        return _anneal(self.terms, self.state, self.random, self.noise, work, first, last)

    def usual_change(self) -> float:
        """About how much an exchange changes the cost of the current plan."""
        table = self.state.table[:, :-1, : len(self.terms.pair_distance)]
        own = np.take_along_axis(table, self.state.place[:, :-1, np.newaxis], axis=2)
        changes = np.abs(table - own)
        return len(table) * float(np.mean(changes[np.isfinite(changes)], dtype=float)) or 1.0

    def plan(self) -> Ints:
        """The best plan passed."""
        return self.state.best[:, :-1].astype(np.int64)


@hot_kernel
def temperature_at(first: float, last: float, progress: float) -> float:
    """The cooling schedule, which is geometric."""
    return first * (last / first) ** progress


@kernel(_nrt=False)
def _anneal(
    terms: Terms,
    state: Placement,
    random: RandomState,
    noise: Floats,
    work: int,
    first: float,
    last: float,
) -> float:
    items, places = terms.flow.shape[3], state.occupant.shape[1]
    done, rows, total = 0, 0, 0.0
    a = random_below(random, items)
    temperature = first
    while done < work:
        if rows % STEADY_ROWS == 0:
            temperature = temperature_at(first, last, done / work)
        a = a + 1 if a + 1 < items else 0
        taken = _try_item(terms, state, noise[random_below(random, NOISE_SIZE) :], a, temperature)
        state.tally[0] += places - 1
        done += 15 + places + taken * exchange_work(terms)
        total += state.costs[0]
        rows += 1
    return total / max(rows, 1)


@hot_kernel
def _try_item(terms: Terms, state: Placement, noise: Floats, a: int, temperature: float) -> int:
    """Offer an item every other place in turn; return how many it took."""
    places, taken = state.occupant.shape[1], 0
    m = _next_taken(terms, state, noise, np.uint64(a), 0, temperature)
    while m < places:
        j = state.place[0, a]
        change = exchange_cost(terms, state, 0, a, state.occupant[0, m], j, m)
        exchange(terms, state, 0, j, np.uint16(m))
        add_cost(state, change)
        taken += 1
        m = _next_taken(terms, state, noise, np.uint64(a), m + 1, temperature)
    return taken


@hot_kernel
def _next_taken(
    terms: Terms, state: Placement, noise: Floats, a: Any, first: int, temperature: float
) -> int:
    """The first place from `first` on that passes the Metropolis rule, or one past the last."""
    j, places = state.place[0, a], state.occupant.shape[1]
    for m in range(np.uint64(first), np.uint64(places)):
        change = exchange_cost(terms, state, 0, a, state.occupant[0, m], j, m)
        if change < temperature * noise[m] and m != j:
            return int(np.int64(m))
    return places
