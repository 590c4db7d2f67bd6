"""APSOA, the assigned particle swarm for dynamic layouts.

A position x is a 0/1 array of periods × departments × locations, with velocities

    v = w v + c1 r1 (personal best - x) + c2 r2 (global best - x)

The next position is decoded from v greedily (`assign`), so it is always an assignment. At intervals
all particles but the global best are replaced by the best of a fresh random sample.

The source is a paper in Persian on dynamic facility layout by an assigned particle swarm with
simulation. Our copy does not name its authors.
"""

import itertools
from collections.abc import Iterator
from typing import Annotated, cast

import numpy as np
from numpy.typing import NDArray

from plantopt.errors import InputError
from plantopt.heuristics.layout.encoding import LayoutEncoding, encoding
from plantopt.heuristics.published.trial import MOST_MEMBERS, MOST_STEPS, Trial, drive
from plantopt.instances.features import supports
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.layout.keys import HALL
from plantopt.instances.layout.problem import Layout
from plantopt.options import Option
from plantopt.run.context import Run
from plantopt.run.kernels import hot_kernel, inline_kernel, kernel
from plantopt.run.randomness import RandomState, random_unit

Velocities = NDArray[np.float32]

_SAMPLE_GENES = 2**21  # of a sample, drawn at a time


@supports(HALL)
def apsoa(
    run: Run[Layout],
    *,
    steps: Annotated[int, Option("how many iterations", 1, MOST_STEPS)] = 1000,
    particles: Annotated[int, Option("the size of the swarm", 2, MOST_MEMBERS)] = 20,
    sample: Annotated[int, Option("random plans, whose best form the swarm", 2, MOST_STEPS)] = 1000,
    c1: Annotated[float, Option("the pull toward a particle's best", 0, 100, (0.5, 1, 1.5))] = 1.0,
    c2: Annotated[float, Option("the pull toward the swarm's best", 0, 100, (0.5, 1, 1.5))] = 0.5,
    inertia: Annotated[float, Option("w", 0, 100, (0.4, 0.6, 0.8))] = 0.6,
    speed: Annotated[float, Option("the largest velocity", 0, 100)] = 4.0,
    renewal: Annotated[
        int, Option("steps until all but the best are replaced", 1, MOST_STEPS, (35, 70, 140))
    ] = 70,
) -> None:
    """A swarm of feasible plans, of which all but the best are replaced at intervals."""
    if sample < particles:
        raise InputError(
            f"apsoa: sample is {sample:,} but must be at least particles, {particles:,}"
        )

    def fly(trial: Trial) -> Iterator[float]:
        encoding = cast(LayoutEncoding, trial.encoding)
        bytes_each = (4 * encoding.items + 48) * encoding.length  # velocities, and copies of a plan
        size = trial.members_that_fit(particles, bytes_each)
        velocities = np.empty((size, *run.instance.shape), np.float32)
        best, best_cost = trial.first()

        def move(plans: Ints, velocities: Velocities, personal: Ints) -> None:
            accelerate(velocities, plans, personal, best, inertia, c1, c2, speed, trial.state)
            assign(velocities, encoding.allowed, plans)
            encoding.repaired(plans)

        for renewals in itertools.count():
            drawn = sample if renewals else sample - 1  # the first plan counts as drawn
            plans, costs = best_of_sample(trial, drawn, size - 1)
            plans, costs = np.vstack([best, plans]), np.append(best_cost, costs)
            personal, personal_costs = plans.copy(), costs.copy()
            trial.in_pieces(
                "scatter", lambda some: _randomise(some, speed, trial.state), velocities
            )
            best = personal[personal_costs.argmin()].copy()
            for _ in range(renewal):
                trial.in_pieces("move", move, plans, velocities, personal)
                costs = trial.costs(plans)
                better = costs < personal_costs
                personal[better], personal_costs[better] = plans[better], costs[better]
                best, best_cost = personal[personal_costs.argmin()].copy(), personal_costs.min()
                yield best_cost

    drive(run, encoding, steps, fly)


def best_of_sample(trial: Trial, sample: int, count: int) -> tuple[Ints, Floats]:
    """The `count` cheapest of so many random plans, with their costs."""
    plans, costs = trial.random(0), np.empty(0)
    at_once = max(count, _SAMPLE_GENES // trial.encoding.length)
    for done in range(0, sample, at_once):
        drawn = trial.random(min(at_once, sample - done))
        plans, costs = np.vstack([plans, drawn]), np.append(costs, trial.costs(drawn))
        cheapest = costs.argsort(kind="stable")[:count]
        plans, costs = plans[cheapest], costs[cheapest]
    return plans, costs


@kernel
def _randomise(velocities: Velocities, limit: float, state: RandomState) -> None:
    entries = velocities.reshape(-1)
    for entry in range(len(entries)):
        entries[entry] = limit * (2 * random_unit(state) - 1)


@kernel
def accelerate(
    velocities: Velocities,
    plans: Ints,
    personal: Ints,
    best: Ints,
    inertia: float,
    c1: float,
    c2: float,
    limit: float,
    state: RandomState,
) -> None:
    """The velocity update. Two 0/1 positions differ only where a department stands in either."""
    particles, periods, departments, locations = velocities.shape
    for particle in range(particles):
        for period in range(periods):
            for department in range(departments):
                row = velocities[particle, period, department]
                gene = period * locations + department
                for location in range(locations):
                    row[location] *= np.float32(inertia)
                here = plans[particle, gene]
                for target, pull in ((personal[particle, gene], c1), (best[gene], c2)):
                    if target != here:
                        row[target] += pull * random_unit(state)
                        row[here] -= pull * random_unit(state)
                _clip(row, np.float32(limit))


@kernel(forceinline=True)
def _clip(row: Velocities, limit: np.float32) -> None:
    """Keep velocities within the limit, and zero tiny ones before they are subnormal and slow."""
    for location in range(len(row)):
        speed = min(max(row[location], -limit), limit)
        row[location] = speed if abs(speed) > np.float32(1e-30) else np.float32(0)


@kernel
def assign(velocities: Velocities, allowed: Bools, plans: Ints) -> None:
    """Decode each period into `plans`: take the largest entry, strike its row and column, repeat.

    The sigmoid keeps the order of the entries, so it is left out. Forbidden entries come last.
    """
    particles, periods, departments, locations = velocities.shape
    free, waiting = np.empty(locations, np.bool_), np.empty(departments, np.bool_)
    largest = np.empty(departments, np.float32)
    for particle in range(particles):
        for period in range(periods):
            order = plans[particle, period * locations : (period + 1) * locations]
            for location in range(locations):
                free[location] = True
            _assign_period(velocities[particle, period], allowed, order, free, waiting, largest)
            spare = departments
            for location in range(locations):
                if free[location]:
                    order[spare] = location
                    spare += 1


@hot_kernel
def _assign_period(
    entries: Velocities,
    allowed: Bools,
    order: Ints,
    free: Bools,
    waiting: Bools,
    largest: Velocities,
) -> None:
    """A waiting department's `order` is its best free location, and `largest` the entry there."""
    for department in range(len(entries)):
        waiting[department], order[department] = True, -1
    struck = -1
    for _ in range(len(entries)):
        chosen = -1
        for department in range(len(entries)):
            if not waiting[department]:
                continue
            if order[department] == struck:
                order[department], largest[department] = _best_free(
                    entries[department], allowed[department], free
                )
            if chosen < 0 or largest[department] > largest[chosen]:
                chosen = department
        struck = order[chosen]
        waiting[chosen] = free[struck] = False


@inline_kernel
def _best_free(row: Velocities, allowed: Bools, free: Bools) -> tuple[int, np.float32]:
    best, largest = -1, np.float32(-np.inf)
    for location in range(len(row)):
        # A forbidden location comes after every allowed one, but before one that is taken.
        entry = row[location] if allowed[location] else np.float32(-1e30)
        entry = entry if free[location] else np.float32(-np.inf)
        if entry > largest:
            best, largest = location, entry
    return best, largest


# --------------------------------------------------------------------------------------------------
# Binary particle swarm optimisation for dynamic layouts, with which the APSOA paper compares.
#
# Positions and velocities are those of APSOA, but each entry of the next position is 1 with
# probability 1 / (1 + exp(-v)). That is seldom an assignment, so it is repaired: the ones are taken
# in random order wherever their row and column are free, and the other departments are placed at
# random.
#
# Source: Kennedy and Eberhart (1997). A discrete binary version of the particle swarm algorithm.
# IEEE International Conference on Systems, Man, and Cybernetics.


@supports(HALL)
def bpso(
    run: Run[Layout],
    *,
    steps: Annotated[int, Option("how many iterations", 1, MOST_STEPS)] = 1000,
    particles: Annotated[int, Option("the size of the swarm", 2, MOST_MEMBERS)] = 20,
    c1: Annotated[float, Option("the pull toward a particle's best", 0, 100, (1, 1.5, 2))] = 2.0,
    c2: Annotated[float, Option("the pull toward the swarm's best", 0, 100, (1, 1.5, 2))] = 2.0,
    inertia: Annotated[float, Option("w", 0, 100, (0.8, 0.9, 1))] = 1.0,
    speed: Annotated[float, Option("the largest velocity", 0, 100)] = 4.0,
) -> None:
    """A swarm of 0/1 positions, each drawn from its velocities and then repaired."""

    def fly(trial: Trial) -> Iterator[float]:
        encoding = cast(LayoutEncoding, trial.encoding)
        bytes_each = (12 * encoding.items + 48) * encoding.length  # as APSOA's, and the priorities
        size = trial.members_that_fit(particles, bytes_each)
        velocities = np.zeros((size, *run.instance.shape), np.float32)
        plans, personal_costs = trial.population(size)
        personal = plans.copy()
        best = personal[personal_costs.argmin()].copy()

        def move(plans: Ints, velocities: Velocities, personal: Ints) -> None:
            accelerate(velocities, plans, personal, best, inertia, c1, c2, speed, trial.state)

        def draw(plans: Ints, velocities: Velocities) -> None:
            assign(priorities(velocities, trial.state), encoding.allowed, plans)
            encoding.repaired(plans)

        while True:
            trial.in_pieces("move", move, plans, velocities, personal)
            trial.in_pieces("draw", draw, plans, velocities)
            costs = trial.costs(plans)
            better = costs < personal_costs
            personal[better], personal_costs[better] = plans[better], costs[better]
            best = personal[personal_costs.argmin()].copy()
            yield personal_costs.min()

    drive(run, encoding, steps, fly)


def priorities(velocities: Velocities, state: RandomState) -> Velocities:
    """Each entry's drawn bit plus a random fraction, which is the order in which `assign` tries."""
    entries = 1 / (1 + np.exp(-np.maximum(velocities, -80)))  # the limit prevents overflow
    _draw_bits(entries.reshape(-1), state)
    return entries


@kernel
def _draw_bits(chances: Velocities, state: RandomState) -> None:
    for entry in range(len(chances)):
        bit = random_unit(state) < chances[entry]
        chances[entry] = bit + random_unit(state)
