"""The base of the flow shop's annealers, with adaptive control of the temperature.

The uphill rate is the share of moves that raise the cost and are accepted. Its target falls
geometrically during a cooling, and after each batch of moves

    T = T · exp(gain · (target count − actual count) / (target count + actual count + 2)).

A rate means much the same on any instance, whatever the size of its costs. The lengths of the
coolings come from `heuristics/annealing.py`.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from plantopt.heuristics.annealing import Budget, geometric
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.instances.flowshop.traits import shortest_times, visits_of
from plantopt.run.kernels import inline_kernel
from plantopt.run.randomness import RandomState, random_below, random_unit
from plantopt.subproblems.flowshop.arrays import arrays_of, record_type

_COSTS = record_type(current=float, best=float)

COST_ROUNDING = 1e-12  # a cost that rises by no more than this share has not gone uphill

_STEP_NANOSECONDS = 4e6
_LEAST_STEPS = 120  # in a cooling
_DESCENT_FROM = 0.98  # the rest of a cooling accepts no uphill move
_LEARNING_UNTIL = 0.1  # of a cooling: its temperature then serves for the next
_FIRST_TEMPERATURE, _LEAST_TEMPERATURE = 0.2, 1e-12  # in typical costs
_LEAST_TYPICAL_COST = 1e-280  # keeps the least temperature above 0
_GAIN = 0.4  # of the control
_FIRST_BATCH, _BATCH_GROWTH = 50, 4  # batches are short at first, to find the temperature quickly


@inline_kernel
def place_near(state: RandomState, place: int, size: int, reach: int) -> int:
    """Another place below `size`, if there is one: at most `reach` away, and mostly far less."""
    share = random_unit(state)
    distance = 1 + int(share * share * min(reach, size - 1))
    other = place + (distance if random_below(state, 2) else -distance)
    if not 0 <= other < size:
        other = 2 * place - other  # the other direction
    return min(max(other, 0), size - 1)


class AdaptiveAnnealer(ABC):
    """A solution under annealing, and the best that it has been since `reset`.

    Attributes:
        costs: The `current` and the `best` cost, as this annealer computes them.
        uphill_rates: The targets at the beginning and the end of a cooling.
        nanoseconds: The nominal time of a move, which is its work. It must not depend on a clock.
        full_moves: A cooling with fewer moves scales its uphill rates down in proportion.
        max_temperature: In typical costs: those of a job that is late by one operation.
    """

    uphill_rates: tuple[float, float]
    nanoseconds: float
    full_moves: int
    max_temperature = 1e6

    def __init__(self, shop: FlowShop, state: RandomState) -> None:
        self.shop, self.arrays, self.state = shop, arrays_of(shop), state
        # The spare records keep two workers' costs off a common cache line.
        self.costs: np.record = np.zeros(8, _COSTS)[0]
        weight = max(shop.tardiness_weight.mean(), shop.earliness_weight.mean())
        weight += shop.flow_time_weight.mean() + shop.makespan_weight
        self.typical_time = float(shortest_times(shop)[visits_of(shop)].mean())
        self._typical_cost = max(float(weight) * self.typical_time, _LEAST_TYPICAL_COST)
        # Learnt early in each cooling, to choose the first temperature of the next.
        self._temperature_per_rate = _FIRST_TEMPERATURE * self._typical_cost / self.uphill_rates[0]

    @property
    def full_work(self) -> float:
        """The work of `full_moves`."""
        return self.full_moves * self.nanoseconds

    def draw_settings(self, rng: np.random.Generator) -> None:  # noqa: B027
        """Draw afresh any settings whose best values differ from instance to instance."""

    @abstractmethod
    def reset(self, solution: FlowShopSolution) -> None:
        """Make a solution, or the nearest that can be expressed, the current one and the best."""

    @abstractmethod
    def anneal(self, moves: int, temperature: float) -> int:
        """Try so many moves. Returns how many were accepted although they raised the cost."""

    @abstractmethod
    def best(self) -> FlowShopSolution:
        """The best solution since `reset`."""

    def cool(self, budget: Budget, work: float, rate_factor: float = 1.0) -> FlowShopSolution:
        """Do one cooling, and offer its best solution to the budget's run.

        Args:
            budget: What the work is charged to.
            work: The cooling's length, in nominal nanoseconds; infinite for all that is left.
            rate_factor: Scales the first uphill rate.

        Returns:
            The best solution since `reset`.
        """
        run, expected = budget.run, max(self.nanoseconds, min(work, budget.left))
        scale = min(1.0, expected / self.full_work)
        first, last = scale * rate_factor * self.uphill_rates[0], scale * self.uphill_rates[1]
        lowest = _LEAST_TEMPERATURE * self._typical_cost
        highest = self.max_temperature * self._typical_cost
        temperature, done, offered = self._temperature_per_rate * first, 0, math.inf

        def offer_if_better() -> None:
            nonlocal offered
            if self.costs.best < min(offered, run.objective):
                offered = self.costs.best
                run.offer(self.best())

        step_work = max(self.nanoseconds, min(expected / _LEAST_STEPS, _STEP_NANOSECONDS))
        for step in budget.cooling(work, step_work, offer_if_better):
            step_end = done + max(1, round(step.work / self.nanoseconds))
            while done < step_end and self.costs.best > 0:
                moves = min(step_end - done, _FIRST_BATCH + done // _BATCH_GROWTH)
                temperature = min(max(temperature, lowest), highest)
                uphill = self.anneal(moves, temperature if step.start < _DESCENT_FROM else 0.0)
                target = moves * geometric(first, last, step.start)
                temperature *= math.exp(_GAIN * (target - uphill) / (target + uphill + 2))
                done += moves
            if step.start < _LEARNING_UNTIL:
                self._temperature_per_rate = temperature / first
            if self.costs.best <= 0:
                break
        run.count("moves", done)
        run.offer(best := self.best())
        return best
