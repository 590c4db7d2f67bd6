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
        self.sweep_work = max(1, periods * items * (2 * places - items - 1) // 2)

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
    """The cooling schedule, in which the inverse temperature rises evenly."""
    return first / (1 + (first / last - 1) * progress)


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
    while done < work:
        temperature = temperature_at(first, last, done / work)
        for _ in range(4):
            a = a + 1 if a + 1 < items else 0
            priced = items // 2 + places - items
            taken = _try_item(
                terms, state, noise[random_below(random, NOISE_SIZE) :], a, temperature
            )
            state.tally[0] += priced
            done += 4 + priced + taken * exchange_work(terms)
        total += state.costs[0]
        rows += 1
    return total / max(rows, 1)


@hot_kernel
def _try_item(terms: Terms, state: Placement, noise: Floats, item: int, temperature: float) -> int:
    """Offer an item the places of the next half of the others, then the empty ones."""
    items, places = terms.flow.shape[3], state.occupant.shape[1]
    a, taken = np.uint64(item), 0
    for step in range(items // 2):
        following = item + 1 + step
        b = np.uint64(following if following < items else following - items)
        taken += _try_place(terms, state, a, b, state.place[0, b], temperature * noise[step])
    if places > items:
        for m in range(places):
            b = np.uint64(state.occupant[0, m])
            if b == items:
                taken += _try_place(terms, state, a, b, np.uint16(m), temperature * noise[m])
    return taken


@hot_kernel
def _try_place(terms: Terms, state: Placement, a: Any, b: Any, m: Any, threshold: float) -> int:
    j = state.place[0, a]
    change = exchange_cost(terms, state, 0, a, b, j, m)
    if change >= threshold:
        return 0
    exchange(terms, state, 0, j, m)
    add_cost(state, change)
    return 1
