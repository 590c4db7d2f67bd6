"""What the three kinds of annealing share: their interface, and the control of the temperature.

The temperature is steered so that the share of moves that go uphill and are accepted falls
geometrically. That share means much the same on any instance, whatever the size of its costs.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.run.context import Run
from plantopt.run.kernels import kernel
from plantopt.run.randomness import RandomState, random_below, random_unit

COST, BEST = 0, 1  # places in a walker's `costs`

_PIECE_NANOSECONDS = 4e6
_LEAST_PIECES = 120
_QUENCH = 0.98  # the rest of a cooling goes only downhill
_OFFER_SECONDS = 0.02


@kernel(forceinline=True, _nrt=False)
def allowance(state: RandomState, temperature: float) -> float:
    """The most by which the next move may raise the cost: the Metropolis rule, drawn ahead."""
    return -temperature * math.log(1 - random_unit(state))


@kernel(forceinline=True, _nrt=False)
def place_near(state: RandomState, place: int, size: int, reach: int) -> int:
    """Another place below `size`, if there is one: at most `reach` away, and mostly far less."""
    share = random_unit(state)
    distance = 1 + int(share * share * min(reach, size - 1))
    other = place + (distance if random_below(state, 2) else -distance)
    other = other if 0 <= other < size else 2 * place - other
    return min(max(other, 0), size - 1)


class Walker(ABC):
    """A solution under annealing, and the best that it has been since `begin`."""

    nanoseconds: float  # for a move, roughly; it must not depend on a clock

    def __init__(self, shop: FlowShop, state: RandomState) -> None:
        self.shop, self.state = shop, state
        self.costs = np.zeros(16)
        weight = max(shop.tardiness_weight.mean(), shop.earliness_weight.mean())
        self.usual_time = float(np.mean([each.processing.min(axis=0) for each in shop.stages]))
        self._usual_change = max(float(weight) * self.usual_time, 1e-280)
        self.temperatures: dict[float, float] = {}  # those found so far, by uphill share

    @property
    def least_cost(self) -> float:
        """The cost of `best`, as this walker reckons it."""
        return float(self.costs[BEST])

    @abstractmethod
    def begin(self, solution: FlowShopSolution) -> None:
        """Go to a solution, or to the nearest that this walker can express."""

    @abstractmethod
    def walk(self, moves: int, temperature: float) -> int:
        """Try so many moves; return how many were accepted although they raised the cost."""

    @abstractmethod
    def best(self) -> FlowShopSolution:
        """The best solution since `begin`."""

    def cool(
        self, run: Run[FlowShop], work: float, shares: tuple[float, float], seconds: float
    ) -> FlowShopSolution:
        """Cool from one uphill share to another, within `work` and `seconds`; offer the best."""
        moves = max(1.0, np.floor(work / self.nanoseconds))
        most = min(moves, 1e9 * seconds / self.nanoseconds)
        piece = int(max(1, min(most / _LEAST_PIECES, _PIECE_NANOSECONDS / self.nanoseconds)))
        temperature = self.temperatures.get(shares[0], 0.2 * self._usual_change)
        began = next_offer = run.elapsed
        timed = run.iterations is None
        done, progress, offered = 0, 0.0, run.objective
        while progress < 1 and not run.should_stop() and self.least_cost > 0:
            step = int(min(piece, moves - done, 50 + done // 4))
            uphill = self.walk(step, temperature if progress < _QUENCH else 0.0)
            wanted = step * shares[0] * (shares[1] / shares[0]) ** progress
            temperature *= math.exp(0.4 * (wanted - uphill) / (wanted + uphill + 2))
            temperature = min(max(temperature, 1e-12 * self._usual_change), 1e100)
            if progress < 0.1:
                self.temperatures[shares[0]] = temperature
            done, now = done + step, run.elapsed
            progress = max(done / moves, (now - began) / max(seconds, 1e-9))
            if self.least_cost < min(offered, run.objective) and now >= next_offer and timed:
                offered = self.least_cost
                run.offer(self.best())
                next_offer = now + max(min(_OFFER_SECONDS, now / 4), 30 * (run.elapsed - now))
        run.count("moves", done)
        best = self.best()
        if self.least_cost <= run.objective * (1 + 1e-6) + 1e-6 * self._usual_change:
            run.offer(best)
        return best
