"""Temperatures taken from the instance: a trial cooling shows how cost falls with them."""

import math
from collections.abc import Callable

import numpy as np

from plantopt.heuristics.quadratic.walker import Walker, temperature_at
from plantopt.instances.fields import Ints

CHUNK_WORK = 4_000_000  # a few milliseconds
_TRIAL_FACTOR = 0.7
_TRIAL_STEPS = 60


class Thermometer:
    """Turns a melt into a temperature.

    The melt of a temperature is where the mean cost there lies between that of a frozen plan, 0,
    and that of a random one, 1. It means much the same on every instance.
    """

    def __init__(self, walker: Walker, plan: Ints, work: int, go_on: Callable[[], bool]) -> None:
        """Cool `walker` from the random `plan` until it freezes, with `work` at each step."""
        walker.begin(plan)
        temperature = 2 * walker.usual_change()
        temperatures, costs = [], []
        while len(costs) < _TRIAL_STEPS and not _frozen(costs) and (go_on() or not costs):
            temperatures.append(temperature)
            costs.append(walker.walk(work, temperature, temperature))
            temperature *= _TRIAL_FACTOR
        ordered = np.sort(costs)
        self._logs = np.log(temperatures[::-1])
        self._melts = (ordered - ordered[0]) / max(ordered[-1] - ordered[0], 1e-300)
        self.work = work * len(costs)

    def temperature(self, melt: float) -> float:
        """The temperature with this melt."""
        return math.exp(np.interp(melt, self._melts, self._logs))


def _frozen(costs: list[float]) -> bool:
    """Whether the last steps have gained next to nothing."""
    return len(costs) > 8 and abs(costs[-4] - costs[-1]) <= 0.002 * (max(costs) - min(costs))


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
