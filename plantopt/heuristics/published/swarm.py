"""The methods `pso` and `lpso`, and their particles, whose positions are keys from 0 to 1.

Each velocity is multiplied by the inertia and accelerated toward up to three best positions, each
by its coefficient (a "pull") times a uniform random number times the distance.
"""

import itertools
from collections.abc import Iterator
from typing import Annotated

import numpy as np

from plantopt.errors import InputError
from plantopt.heuristics.encoding import Encoder
from plantopt.heuristics.published.trial import MOST_MEMBERS, MOST_STEPS, Trial, drive
from plantopt.instances.base import P
from plantopt.instances.fields import Floats, Ints
from plantopt.options import Option
from plantopt.run.context import Run
from plantopt.run.kernels import kernel
from plantopt.run.randomness import RandomState, random_unit


class Swarm:
    """Random particles at rest, with the best position of each and of all."""

    def __init__(self, trial: Trial, particles: int) -> None:
        self._trial = trial
        bytes_each = 40 * trial.encoding.key_count + 16 * trial.encoding.length
        genes, self.costs = trial.population(trial.members_that_fit(particles, bytes_each))
        self.positions = trial.encode(genes)
        self.velocities = np.zeros_like(self.positions)
        self.personal, self.personal_costs = self.positions.copy(), self.costs.copy()
        self.best, self.best_cost = self.positions[self.costs.argmin()].copy(), self.costs.min()

    def fly(
        self, inertia: float, pulls: tuple[float, float, float], limit: float, guides: Ints
    ) -> None:
        """Move every particle, by at most `limit` in each key.

        The pulls are toward its own best, that of the particle in `guides`, and the swarm's.
        """
        arrays = self.positions, self.velocities, self.personal, guides, self.best
        _fly(*arrays, inertia, *pulls, limit, self._trial.state)

    def renew(self, particles: Ints) -> None:
        """Put these particles on random positions, at rest and with no personal best."""
        self.positions[particles] = self._trial.encode(self._trial.random(len(particles)))
        self.velocities[particles] = 0
        self.personal_costs[particles] = np.inf

    def evaluate(self) -> float:
        """Evaluate the positions, update the bests, and return the best cost so far."""
        self.costs = self._trial.costs_of_keys(self.positions)
        better = self.costs < self.personal_costs
        self.personal[better] = self.positions[better]
        self.personal_costs[better] = self.costs[better]
        leader = self.costs.argmin()
        if self.costs[leader] < self.best_cost:
            self.best, self.best_cost = self.positions[leader].copy(), self.costs[leader]
        return self.best_cost


@kernel
def _fly(
    positions: Floats,
    velocities: Floats,
    personal: Floats,
    guides: Ints,
    best: Floats,
    inertia: float,
    own_pull: float,
    guide_pull: float,
    best_pull: float,
    limit: float,
    state: RandomState,
) -> None:
    for particle in range(len(positions)):
        guide = personal[guides[particle]]
        for key in range(len(best)):
            here = positions[particle, key]
            speed = inertia * velocities[particle, key]
            speed += own_pull * random_unit(state) * (personal[particle, key] - here)
            if guide_pull > 0:
                speed += guide_pull * random_unit(state) * (guide[key] - here)
            speed += best_pull * random_unit(state) * (best[key] - here)
            speed = min(max(speed, -limit), limit)
            there = min(max(here + speed, 0.0), 1.0)
            positions[particle, key] = there
            # A key's velocity is reversed at 0 and 1, and zeroed before it is subnormal and slow.
            speed = speed if there == here + speed else -speed
            velocities[particle, key] = speed if abs(speed) > 1e-100 else 0.0


# --------------------------------------------------------------------------------------------------
# Particle swarm optimisation on random keys, with a global best and damped inertia.
#
#     v = w v + c1 r1 (personal best - x) + c2 r2 (global best - x),    x = x + v
#
# r1 and r2 are uniform in [0, 1), and w is multiplied by `damping` after each step.
#
# Source: Karampour and Hajiaghaei-Keshteli. The dynamic facility layout problem with single-
# solution and population-based metaheuristics (in Persian).


def pso(
    run: Run[P],
    encoder: Encoder[P],
    *,
    steps: Annotated[int, Option("how many iterations", 1, MOST_STEPS, (100, 200, 300))] = 300,
    particles: Annotated[
        int, Option("the size of the swarm", 2, MOST_MEMBERS, (100, 150, 200))
    ] = 150,
    c1: Annotated[float, Option("the pull toward a particle's best", 0, 100, (1.2, 1.5, 2))] = 1.2,
    c2: Annotated[float, Option("the pull toward the swarm's best", 0, 100, (1.2, 1.5, 2))] = 2.0,
    inertia: Annotated[float, Option("w at the first step", 0, 100, (0.8, 0.9, 1))] = 1.0,
    damping: Annotated[float, Option("what w is multiplied by after each step", 0, 1)] = 0.99,
    speed: Annotated[
        float, Option("the most that a key, from 0 to 1, moves in a step", 0, 1)
    ] = 0.5,
) -> None:
    """A global-best swarm whose inertia is damped at every step."""

    def fly(trial: Trial) -> Iterator[float]:
        swarm = Swarm(trial, particles)
        themselves = np.arange(len(swarm.costs))
        for step in itertools.count():
            swarm.fly(inertia * damping**step, (c1, 0.0, c2), speed, themselves)
            yield swarm.evaluate()

    drive(run, encoder, steps, fly)


# --------------------------------------------------------------------------------------------------
# Particle swarm optimisation with a local best and renewal of the worst particles.
#
#     v = w v + c1 r1 (personal best - x) + c2 r2 (local best - x) + c3 r3 (global best - x)
#
# w and each r are uniform in [0, 1). The local best is the best personal best among a particle's
# neighbours in the ranking by cost.
#
# Source: Kahfi Ardakani, Barzinpour and Tavakkoli-Moghaddam. Particle swarm optimisation for an
# integrated model of production planning and dynamic cellular manufacturing (in Persian).


def lpso(
    run: Run[P],
    encoder: Encoder[P],
    *,
    steps: Annotated[int, Option("how many iterations", 1, MOST_STEPS, (50, 70, 100))] = 50,
    particles: Annotated[
        int, Option("the size of the swarm", 2, MOST_MEMBERS, (150, 250, 400))
    ] = 400,
    c1: Annotated[float, Option("the pull toward a particle's best", 0, 100)] = 1.5,
    c2: Annotated[float, Option("the pull toward its neighbours' best", 0, 100)] = 1.0,
    c3: Annotated[float, Option("the pull toward the swarm's best", 0, 100)] = 0.75,
    neighbours: Annotated[
        int, Option("l: neighbours in the ranking by cost", 1, 1000, (40, 60, 80, 100))
    ] = 60,
    renewed: Annotated[
        int, Option("k: the worst, drawn afresh at each step", 0, MOST_MEMBERS, (40, 60, 80, 100))
    ] = 80,
) -> None:
    """A swarm with a third pull, toward a local best, whose worst particles are drawn afresh."""
    if renewed >= particles:
        raise InputError(f"lpso: renewed is {renewed:,} but must be below particles, {particles:,}")

    def fly(trial: Trial) -> Iterator[float]:
        swarm = Swarm(trial, particles)
        size = len(swarm.costs)
        kept = size - renewed * size // particles
        while True:
            ranking = swarm.costs.argsort(kind="stable")
            guides = local_bests(ranking, swarm.personal_costs, neighbours)
            swarm.fly(trial.rng.random(), (c1, c2, c3), 1.0, guides)
            swarm.renew(ranking[kept:])
            yield swarm.evaluate()

    drive(run, encoder, steps, fly)


@kernel
def local_bests(ranking: Ints, personal_costs: Floats, neighbours: int) -> Ints:
    """For each particle, its neighbour in the ranking that has the least personal best."""
    size = len(ranking)
    guides = np.empty(size, np.int64)
    for rank in range(size):
        first = max(0, min(rank - (neighbours + 1) // 2, size - 1 - neighbours))
        guide, least = ranking[rank], np.inf
        for near in range(first, min(size, first + neighbours + 1)):
            if near != rank and personal_costs[ranking[near]] < least:
                guide, least = ranking[near], personal_costs[ranking[near]]
        guides[ranking[rank]] = guide
    return guides
