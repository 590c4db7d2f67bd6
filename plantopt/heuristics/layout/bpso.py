"""Binary particle swarm optimisation for dynamic layouts, with which the APSOA paper compares.

Positions and velocities are those of `apsoa.py`, but each entry of the next position is 1 with
probability 1 / (1 + exp(-v)). That is seldom an assignment, so it is repaired: the ones are taken
in random order wherever their row and column are free, and the other departments are placed at
random.

References:
    Kennedy and Eberhart (1997). A discrete binary version of the particle swarm algorithm. IEEE
    International Conference on Systems, Man, and Cybernetics.
"""

from collections.abc import Iterator
from typing import Annotated, cast

import numpy as np

from plantopt.heuristics.layout.apsoa import Velocities, accelerate, assign
from plantopt.heuristics.layout.encoding import LayoutEncoding, encoding
from plantopt.heuristics.published.trial import MOST_MEMBERS, MOST_STEPS, Trial, drive
from plantopt.instances.features import supports
from plantopt.instances.fields import Ints
from plantopt.instances.layout.keys import HALL
from plantopt.instances.layout.problem import Layout
from plantopt.options import Option
from plantopt.run.context import Run
from plantopt.run.kernels import kernel
from plantopt.run.randomness import RandomState, random_unit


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
        size = trial.members_that_fit(particles, (12 * encoding.items + 48) * encoding.length)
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
