"""Tabu search on a sampled neighbourhood.

Each step takes the best of some random neighbours, even if it is worse. A move is known by the
genes that it changes, and is tabu for `tenure` steps unless it beats the best cost (aspiration).

References:
    Karampour and Hajiaghaei-Keshteli. The dynamic facility layout problem with single-solution
    and population-based metaheuristics (in Persian).
"""

from collections.abc import Iterator
from typing import Annotated

import numpy as np

from plantopt.heuristics.encoding import Encoder
from plantopt.heuristics.published.random_keys import RandomKeys, on_keys
from plantopt.heuristics.published.trial import MOST_MEMBERS, MOST_STEPS, Trial, drive, just_below
from plantopt.instances.base import P
from plantopt.instances.fields import Floats, Ints
from plantopt.options import Option
from plantopt.run.context import Run
from plantopt.run.kernels import kernel

NO_MOVE = 0  # the hash of a move that changes nothing
_HASH_BASE, _HASH_MODULUS = 1_000_003, 8_796_093_022_151  # their product fits in an int64


def ts(
    run: Run[P],
    encoder: Encoder[P],
    *,
    steps: Annotated[int, Option("how many iterations", 1, MOST_STEPS, (100, 200, 300, 400))] = 400,
    neighbours: Annotated[
        int, Option("moves sampled at each step", 1, MOST_MEMBERS, (3, 4, 5, 6))
    ] = 6,
    tenure: Annotated[
        int, Option("the length of the tabu list", 1, MOST_MEMBERS, (10, 20, 30, 40))
    ] = 40,
    random_keys: RandomKeys = False,
) -> None:
    """Take the best sampled move that is not tabu, or that beats the best so far."""

    def attempt(trial: Trial) -> Iterator[float]:
        sample = trial.members_that_fit(neighbours, 16 * trial.encoding.length)
        current, best = trial.first()
        one_row, tabu = current[np.newaxis], np.full(tenure, NO_MOVE, np.int64)
        while True:
            for oldest in range(tenure):
                batch, costs = trial.neighbours(one_row, sample)
                trial.uncounted += len(costs)
                cost = take_move(current, batch, costs, just_below(best), tabu, oldest)
                if cost < best:
                    best = cost
                    trial.keep(current, cost)
                yield best

    drive(run, on_keys(encoder, random_keys), steps, attempt)


@kernel
def take_move(
    current: Ints, neighbours: Ints, costs: Floats, aspiration: float, tabu: Ints, oldest: int
) -> float:
    """Make `current` its best admissible neighbour, and list the move in place of the oldest.

    Returns the new cost. Where none is admissible it returns infinity, and the list only ages.
    """
    chosen, chosen_move, least = -1, NO_MOVE, np.inf
    for row in range(len(neighbours)):
        if costs[row] < least:
            move = _move_hash(current, neighbours[row])
            listed = False
            for entry in tabu:
                listed |= entry == move
            if move != NO_MOVE and (not listed or costs[row] < aspiration):
                chosen, chosen_move, least = row, move, costs[row]
    tabu[oldest] = chosen_move
    if chosen >= 0:
        for gene in range(len(current)):
            current[gene] = neighbours[chosen, gene]
    return least


@kernel
def _move_hash(before: Ints, after: Ints) -> int:
    """A hash of the places at which two rows differ, which a move shares with its reversal."""
    move = NO_MOVE
    for gene in range(len(before)):
        if before[gene] != after[gene]:
            move = (move * _HASH_BASE + gene + 1) % _HASH_MODULUS
    return move
