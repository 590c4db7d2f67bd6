"""One annealing, from a plan to a plan, at temperatures that the instance's own costs set."""

import math
from typing import NamedTuple

import numpy as np

from plantopt.heuristics.cells.annealing import anneal
from plantopt.heuristics.cells.state import Plan, new_state, put, taken
from plantopt.instances.cells.arrays import rates
from plantopt.instances.cells.problem import Cells
from plantopt.instances.fields import Floats
from plantopt.run.context import Run
from plantopt.run.randomness import random_state

MOVES_PER_CALL = 40_000
FEWEST_STAGES = 24
HOT, WARM, COLD = 0.33, 0.1, 0.15  # shares of the costs that set the temperatures
# By these shares of an annealing the cells are formed, the quantities fitted, the capacities hard.
FORMED, FITTED, HARD = 0.75, 0.92, 0.96
FIRST_PRICE, LEAST_PRICE = 1.0, 0.2  # of a machine too many, as shares of the hot temperature
FALL = 0.5  # at first, a price falls this much slower than it rises; later not at all
PRICE_STEPS = 40  # a price that only rose would grow e-fold so many times in one annealing


class Temperatures(NamedTuple):
    """Machines and routes change freely when `hot` and hardly when `warm`; nothing when `cold`."""

    hot: float
    warm: float
    cold: float


class Found(NamedTuple):
    """A plan and its cost, which is infinite if a cell holds too many machines."""

    cost: float
    plan: Plan


def temperatures(instance: Cells) -> Temperatures:
    """From what a usual machine, operation of a lot, and move of a lot cost."""
    data = instance._arrays
    lots = np.maximum(data.net_demand / len(data.demand), 1)
    unit = (data.unit_cost.sum(axis=1) / np.maximum(data.able.sum(axis=1), 1)) * lots[data.part_of]
    inter = np.ceil(lots / data.inter_batch) * data.inter_cost
    intra = np.ceil(lots / data.intra_batch) * data.intra_cost
    kinds = [data.fixed_cost + data.install_cost, unit, np.maximum(inter, intra)]
    usual = [float(np.median(costs[costs > 0])) for costs in kinds if costs.any()]
    usual = usual or [float(rates(data).max() * lots.mean()) or 1.0]
    smallest = np.quantile(rates(data)[rates(data) > 0], 0.1) if rates(data).any() else 1.0
    warm = WARM * min(usual)
    return Temperatures(HOT * max(usual), warm, min(COLD * float(smallest), warm / 4))


class Annealer:
    """One worker's state, and what it has learned about speed and about crowded cells."""

    def __init__(self, run: Run[Cells]) -> None:
        self.run = run
        self.state = new_state(run.instance, random_state(run.rng))
        self.temperatures = temperatures(run.instance)
        self.size = self.state.steps.size
        self.moves = 0
        self.seconds_per_move = 1e-6
        self._stage_moves = min(max(self.size, len(self.state.slots) // 4) * 4, MOVES_PER_CALL)
        self._strictness = 1.0

    def cool(self, plan: Plan, moves: float, heat: float, slack: float) -> Found:
        """Anneal from the temperature `heat`: faster near the deadline, and at once if stopped."""
        run = self.run
        put(self.state, plan)
        self.state.cells["price"] = FIRST_PRICE * self.temperatures.hot * self._strictness
        stages = max(FEWEST_STAGES, int(moves // self._stage_moves))
        each, done = max(1, int(moves // stages)), 0.0
        while done < 1:
            step = 1 / stages
            if done and run.should_stop():
                step, each = (1 - done) / FEWEST_STAGES, min(each, MOVES_PER_CALL // FEWEST_STAGES)
            elif run.iterations is None and moves > MOVES_PER_CALL:
                affordable = run.remaining / (each * self.seconds_per_move)
                step = max(step, min((1 - done) / max(affordable, 1), 1 / FEWEST_STAGES))
            left = max(1, math.ceil((1 - done) / step - 1e-6))
            count = min(left, max(1, MOVES_PER_CALL // each))
            progress = done + step * np.arange(1, count + 1)
            progress[-1] = done = 1.0 if count == left else progress[-1]
            cost = self._call(self._schedule(progress, step, heat, slack), each)
        change = 0.8 if cost < math.inf else 3.0
        self._strictness = min(max(self._strictness * change, 1.0), 1e30)
        return Found(cost, taken(self.state))

    def _call(self, stages: Floats, each: int) -> float:
        began = self.run.clock.now()
        cost = anneal(self.state, stages, each, LEAST_PRICE * self.temperatures.hot)
        moves = len(stages) * each
        self.moves += moves
        self.run.count("moves", moves)
        took = max((self.run.clock.now() - began) / moves, 1e-8)
        self.seconds_per_move += (min(took, 4 * self.seconds_per_move) - self.seconds_per_move) / 4
        return cost

    def _schedule(self, progress: Floats, step: float, heat: float, slack: float) -> Floats:
        """The stages that `anneal` takes."""
        _, warm, cold = self.temperatures
        warm = min(warm, heat / 2)
        cold = min(cold, warm / 4)
        knots = (0, FORMED, FITTED, HARD, 1)
        temperatures = (heat, warm, math.sqrt(warm) * math.sqrt(cold), cold, cold / 10)
        slacks = slack * np.array([1, 0.4, 0.03, 0.002, 0.002])
        rate = min(1.0, PRICE_STEPS * step)
        return np.column_stack(
            [
                np.exp(np.interp(progress, knots, np.log(np.maximum(temperatures, 1e-300)))),
                np.exp(np.interp(progress, knots, np.log(slacks))) * (progress < HARD),
                np.full(len(progress), 1 + rate),
                1 / (1 + FALL * rate * np.maximum(1 - progress / FORMED, 0)),
            ]
        )
