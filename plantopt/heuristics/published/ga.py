"""A genetic algorithm with roulette selection and elitist replacement.

Each generation crosses pairs of parents, drawn in proportion to their lead over the worst cost,
and mutates members that are drawn uniformly. The best of the old and the new survive.

References:
    Karampour and Hajiaghaei-Keshteli. The dynamic facility layout problem with single-solution
    and population-based metaheuristics (in Persian).
"""

from collections.abc import Iterator
from typing import Annotated

import numpy as np

from plantopt.heuristics.encoding import Encoder
from plantopt.heuristics.published.random_keys import RandomKeys, on_keys
from plantopt.heuristics.published.trial import MOST_MEMBERS, MOST_STEPS, Trial, drive, roulette
from plantopt.instances.base import P
from plantopt.instances.fields import Floats, Ints
from plantopt.options import Option
from plantopt.run.context import Run


def ga(
    run: Run[P],
    encoder: Encoder[P],
    *,
    generations: Annotated[
        int, Option("how many generations", 1, MOST_STEPS, (100, 200, 300))
    ] = 200,
    population: Annotated[
        int, Option("solutions that survive", 2, MOST_MEMBERS, (100, 150, 200))
    ] = 200,
    crossover: Annotated[
        float, Option("children, as a share of the population", 0, 1, (0.5, 0.6, 0.7))
    ] = 0.7,
    mutation: Annotated[
        float, Option("mutants, as a share of the population", 0, 1, (0.05, 0.1, 0.2))
    ] = 0.1,
    random_keys: RandomKeys = False,
) -> None:
    """Roulette selection, crossover and mutation; the best of parents and offspring survive."""

    def evolve(trial: Trial) -> Iterator[float]:
        bytes_each = 64 * trial.encoding.length  # with its offspring and their copies
        genes, costs = trial.population(trial.members_that_fit(population, bytes_each))
        while True:
            genes, costs = next_generation(trial, genes, costs, crossover, mutation)
            yield costs[0]

    drive(run, on_keys(encoder, random_keys), generations, evolve)


def next_generation(
    trial: Trial, genes: Ints, costs: Floats, crossover: float, mutation: float
) -> tuple[Ints, Floats]:
    """The survivors and their costs, cheapest first. Each pair of parents has two children."""
    size = len(genes)
    couples = roulette(costs, 2 * round(crossover * size / 2), trial.rng).reshape(2, -1)
    children = trial.crossover(genes[couples.ravel()], genes[couples[::-1].ravel()])
    mutants = trial.mutate(genes[trial.rng.integers(size, size=round(mutation * size))])
    genes = np.concatenate([genes, children, mutants])
    costs = np.concatenate([costs, trial.costs(genes[size:])])
    survivors = costs.argsort(kind="stable")[:size]
    return genes[survivors], costs[survivors]
