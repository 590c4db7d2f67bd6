"""HPSO: particle swarm optimisation with crossover and mutation, then local search.

A particle x holds a random key for each job, and its job order is that of its keys. In each step

    v = w · v + c1 · r1 · (particle's best − x) + c2 · r2 · (swarm's best − x),   x = x + v

with r1 and r2 uniform. Then each particle makes an offspring by order crossover and mutation, which
replaces it unless it costs more.

Source: Gholami and Rajaei Abyaneh, "Efficient algorithms for flexible flow-shop scheduling with
unrelated parallel machines and sequence-dependent setups, minimising earliness and tardiness".
"""

import itertools
from collections.abc import Iterator
from typing import Annotated

import numpy as np

from plantopt.heuristics.flowshop.encoding import encoding
from plantopt.heuristics.flowshop.local_search import LocalMoves, before_local_search, local_search
from plantopt.heuristics.published.swarm import Swarm
from plantopt.heuristics.published.trial import MOST_MEMBERS, MOST_STEPS, Trial, drive
from plantopt.instances.features import supports
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.flowshop.keys import ALL_KEYS
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.options import Option
from plantopt.run.context import Run

_SPEED = 0.5  # the most that a key, from 0 to 1, moves in a step


@supports(ALL_KEYS)
def hpso(
    run: Run[FlowShop],
    *,
    steps: Annotated[
        int | None,
        Option("how many iterations; by default 100, 200 or 300 by size", 1, MOST_STEPS),
    ] = None,
    particles: Annotated[int, Option("the size of the swarm", 2, MOST_MEMBERS, (20, 30, 40))] = 40,
    c1: Annotated[float, Option("the pull toward a particle's best", 0, 100, (1, 1.5, 2))] = 2.0,
    c2: Annotated[float, Option("the pull toward the swarm's best", 0, 100, (1, 1.5, 2))] = 2.0,
    inertia: Annotated[float, Option("w at the first step", 0, 100)] = 1.0,
    damping: Annotated[
        float, Option("what w is multiplied by after each step", 0, 1, (0.85, 0.9, 0.99))
    ] = 0.99,
    crossover: Annotated[
        float, Option("a particle's chance of order crossover", 0, 1, (0.6, 0.7, 0.8))
    ] = 0.7,
    mutation: Annotated[
        float, Option("a particle's chance of mutation", 0, 1, (0.1, 0.2, 0.3))
    ] = 0.3,
    local_moves: LocalMoves = 1000,
) -> None:
    """A swarm with crossover and mutation, then local search on the first and last stages."""

    def fly(trial: Trial) -> Iterator[float]:
        swarm = Swarm(trial, particles)
        themselves = np.arange(len(swarm.costs))
        for step in itertools.count():
            swarm.fly(inertia * damping**step, (c1, 0.0, c2), _SPEED, themselves)
            swarm.evaluate()
            offspring = crossed(trial, swarm.positions, crossover)
            mutate(offspring, mutation, trial.rng)
            yield select(swarm, offspring)

    steps = steps or published_steps(len(run.instance.jobs))
    drive(before_local_search(run, local_moves), encoding, steps, fly)
    local_search(run, local_moves)


def published_steps(jobs: int) -> int:
    """The iterations for a small, a medium and a large instance."""
    if jobs <= 10:
        return 100
    return 200 if jobs <= 30 else 300


def crossed(trial: Trial, keys: Floats, chance: float) -> Floats:
    """A copy in which some rows have their own keys rearranged by order crossover with another."""
    rows, size = _random_rows(len(keys), chance, trial.rng), keys.shape[1]
    mates = (rows + trial.rng.integers(1, len(keys), len(rows))) % len(keys)
    orders, offspring = trial.encoding.decode(keys), keys.copy()
    children = order_crossover(orders[rows], orders[mates], _stretches(len(rows), size, trial.rng))
    offspring[rows[:, np.newaxis], children] = np.sort(keys[rows])
    return offspring


def order_crossover(first: Ints, second: Ints, kept: Bools) -> Ints:
    """Each row keeps `first` where `kept`, and is filled from the left in the order of `second`."""
    job_is_kept, children = np.empty_like(kept), first.copy()
    np.put_along_axis(job_is_kept, first, kept, axis=1)
    children[~kept] = second[~np.take_along_axis(job_is_kept, second, axis=1)]
    return children


def mutate(keys: Floats, chance: float, rng: np.random.Generator) -> None:
    """In some rows, invert a stretch of the order or, as often, draw two keys afresh."""
    rows, size = _random_rows(len(keys), chance, rng), keys.shape[1]
    inverting = rng.random(len(rows)) < 0.5
    redrawn, inverted = rows[~inverting], rows[inverting]
    two_jobs = rng.random((len(redrawn), size)).argsort()[:, :2]
    keys[redrawn[:, np.newaxis], two_jobs] = rng.random(two_jobs.shape)
    low, high = np.sort(rng.integers(size, size=(2, len(inverted), 1)), axis=0)
    place = np.arange(size)
    reversed_place = np.where((low <= place) & (place <= high), low + high - place, place)
    orders = np.take_along_axis(keys[inverted].argsort(kind="stable"), reversed_place, axis=1)
    keys[inverted[:, np.newaxis], orders] = np.sort(keys[inverted])


def select(swarm: Swarm, offspring: Floats) -> float:
    """Each particle moves to its offspring unless that costs more. Returns the best cost so far."""
    parents, parent_costs = swarm.positions, swarm.costs
    swarm.positions = offspring
    best = swarm.evaluate()
    worse = swarm.costs > parent_costs
    swarm.positions[worse], swarm.costs[worse] = parents[worse], parent_costs[worse]
    return best


def _stretches(count: int, size: int, rng: np.random.Generator) -> Bools:
    """In each of `count` rows, the places between two random ones."""
    low, high = np.sort(rng.integers(size, size=(2, count, 1)), axis=0)
    return (low <= np.arange(size)) & (np.arange(size) <= high)


def _random_rows(count: int, chance: float, rng: np.random.Generator) -> Ints:
    return np.flatnonzero(rng.random(count) < chance)
