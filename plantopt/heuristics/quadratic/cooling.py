"""Temperatures taken from the instance: a trial cooling shows where a plan freezes."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from plantopt.heuristics.quadratic.walker import Walker, temperature_at
from plantopt.instances.fields import Ints

CHUNK_WORK = 4_000_000  # a few milliseconds
_TRIAL_FACTOR = 0.65
_TRIAL_STEPS = 50

# Activity is the number of exchanges that an item takes when it is offered every place.
HOT_ACTIVITY, WARM_ACTIVITY, COLD_ACTIVITY, FROZEN_ACTIVITY = 2.2, 0.8, 0.3, 0.05
# Where flows differ widely, large items freeze while small ones are still very active. So hot is
# also at least where the mean cost has this share of the way from frozen to random behind it.
HOT_MELT = 0.3


class Temperatures(NamedTuple):
    """A plan melts when hot, keeps its outline when warm, and has all but set when cold."""

    hot: float
    warm: float
    cold: float
    frozen: float


def trial_cooling(
    walker: Walker, plan: Ints, work: int, go_on: Callable[[], bool]
) -> tuple[Temperatures, int]:
    """Cool a random plan until it freezes, with `work` at each step; also return the work done."""
    walker.begin(plan)
    temperature, places = 2 * walker.usual_change(), len(walker.terms.pair_distance)
    logs: list[float] = []
    costs: list[float] = []
    activities = [math.inf]
    while len(costs) < _TRIAL_STEPS and max(activities[-2:]) > FROZEN_ACTIVITY:
        before = walker.state.tally.copy()
        logs.append(math.log(temperature))
        costs.append(walker.walk(work, temperature, temperature))
        priced, taken = walker.state.tally - before
        activities.append(places * taken / max(priced, 1))
        temperature *= _TRIAL_FACTOR
        if not go_on():
            break

    def where(measures: list[float], value: float) -> float:
        return math.exp(np.interp(value, np.sort(measures), logs[::-1]))

    melted = where(costs, min(costs) + HOT_MELT * (max(costs) - min(costs)))
    levels = (HOT_ACTIVITY, WARM_ACTIVITY, COLD_ACTIVITY, FROZEN_ACTIVITY)
    hot, warm, cold, frozen = (where(activities[1:], level) for level in levels)
    return Temperatures(max(hot, melted), warm, cold, min(frozen, cold / 3)), work * len(costs)


def cool(walker: Walker, work: int, first: float, last: float, go_on: Callable[[], bool]) -> None:
    """Walk from one temperature to another, in pieces short enough to stop between."""
    pieces = -(-work // CHUNK_WORK)
    warmth = first
    for piece in range(1, pieces + 1):
        following = temperature_at(first, last, piece / pieces)
        walker.walk(work // pieces, warmth, following)
        warmth = following
        if not go_on():
            return
