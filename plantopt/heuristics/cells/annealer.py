"""The cooling schedule: one annealing from a plan to a plan, at temperatures set by the costs.

The temperature and the allowed overload fall geometrically within each of four phases:

1. From the start temperature to `warm`, machines and routes change and the cells form.
2. Halfway to `cold`, the overload nearly vanishes and quantities are fitted to the machines.
3. Down to `cold`, the last overload is removed.
4. Below `cold`, capacity is a hard constraint and the search is nearly a descent.
"""

import math
from typing import NamedTuple

import numpy as np

from plantopt.heuristics.annealing import Budget
from plantopt.heuristics.cells.annealing import STAGE, anneal
from plantopt.heuristics.cells.state import Plan, Records, current_plan, load_plan, new_state
from plantopt.instances.cells.arrays import arrays_of, rates
from plantopt.instances.cells.problem import Cells
from plantopt.instances.fields import Floats
from plantopt.run.context import Run
from plantopt.run.randomness import random_state

MOVES_PER_ITERATION = 10_000
MOVES_PER_CALL = 40_000
FEWEST_STAGES = 24
HOT, WARM, COLD = 0.33, 0.1, 0.15  # each temperature, as a share of the cost that sets it
CELLS_FORMED, QUANTITIES_FITTED, CAPACITY_HARD = 0.75, 0.92, 0.96  # the progress at a phase's end
FIRST_PENALTY, LEAST_PENALTY = 1.0, 0.2  # as shares of the hot temperature
PENALTY_GROWTH = 40  # a penalty that only rises grows by exp(40) in one annealing
FALL = 0.5  # the rate at which a penalty falls, relative to its rise; 0 once the cells are formed


class Temperatures(NamedTuple):
    """Temperatures on the scales of the largest and smallest typical cost, and of one unit."""

    hot: float
    warm: float
    cold: float


class Found(NamedTuple):
    """A plan and its cost, which is infinite if a cell holds too many machines."""

    cost: float
    plan: Plan


def temperatures(instance: Cells) -> Temperatures:
    """The temperatures, from the median cost of a machine, a lot's operation and a lot's move."""
    data = arrays_of(instance)
    lots = np.maximum(data.net_demand / len(data.demand), 1)
    mean_unit_cost = data.unit_cost.sum(axis=1) / np.maximum(data.eligible.sum(axis=1), 1)
    operation = mean_unit_cost * lots[data.part_of]
    inter = np.ceil(lots / data.inter_batch) * data.inter_cost
    intra = np.ceil(lots / data.intra_batch) * data.intra_cost
    groups = [data.fixed_cost + data.install_cost, operation, np.maximum(inter, intra)]
    typical = [float(np.median(costs[costs > 0])) for costs in groups if costs.any()]
    all_rates = rates(data)
    typical = typical or [float(all_rates.max() * lots.mean()) or 1.0]
    smallest = np.quantile(all_rates[all_rates > 0], 0.1) if all_rates.any() else 1.0
    warm = WARM * min(typical)
    return Temperatures(HOT * max(typical), warm, min(COLD * float(smallest), warm / 4))


class Annealer:
    """One worker's state and work budget."""

    def __init__(self, run: Run[Cells]) -> None:
        self.run = run
        self.state = new_state(run.instance, random_state(run.rng))
        self.temperatures = temperatures(run.instance)
        self.size = self.state.steps.size
        self.budget = Budget(run, MOVES_PER_ITERATION, work_per_second=1e6)
        self._stage_moves = min(max(self.size, len(self.state.slots) // 4) * 4, MOVES_PER_CALL)
        self._penalty_factor = 1.0  # grows while annealings end with oversized cells

    def cool(self, plan: Plan, moves: float, temperature: float, overload_limit: float) -> Found:
        """Anneal a plan for about `moves` moves, from a start temperature and overload limit."""
        load_plan(self.state, plan)
        self.state.cells["penalty"] = FIRST_PENALTY * self.temperatures.hot * self._penalty_factor
        cost, progress = math.inf, 0.0
        for work, start, progress in self.budget.cooling(moves, MOVES_PER_CALL):
            fewest = math.ceil(FEWEST_STAGES * (progress - start) - 1e-6)
            count = max(1, fewest, work // self._stage_moves)
            stages = self._stages(start, progress, count, temperature, overload_limit)
            cost = self._anneal(stages, work)
        if progress < 1:  # stopped early: quench, so as to end with a feasible plan
            stages = self._stages(progress, 1.0, FEWEST_STAGES, temperature, overload_limit)
            cost = self._anneal(stages, int(min(moves, MOVES_PER_CALL)))
        change = 0.8 if cost < math.inf else 3.0
        self._penalty_factor = min(max(self._penalty_factor * change, 1.0), 1e30)
        return Found(cost, current_plan(self.state))

    def _anneal(self, stages: Records, moves: int) -> float:
        per_stage = max(1, moves // len(stages))
        self.run.count("moves", per_stage * len(stages))
        return anneal(self.state, stages, per_stage, LEAST_PENALTY * self.temperatures.hot)

    def _stages(
        self, start: float, end: float, count: int, temperature: float, overload_limit: float
    ) -> Records:
        """The schedule from the progress `start` to `end`, in `count` stages."""
        _, warm, cold = self.temperatures
        warm = min(warm, temperature / 2)
        cold = min(cold, warm / 4)
        progress = np.linspace(start, end, count + 1)[1:]

        def interpolated(*values: float) -> Floats:
            knots = (0, CELLS_FORMED, QUANTITIES_FITTED, CAPACITY_HARD, 1)
            return np.exp(np.interp(progress, knots, np.log(np.maximum(values, 1e-300))))

        stages = np.empty(count, STAGE)
        between = math.sqrt(warm) * math.sqrt(cold)
        stages["temperature"] = interpolated(temperature, warm, between, cold, cold / 10)
        stages["overload_limit"] = overload_limit * interpolated(1, 0.4, 0.03, 0.002, 0.002)
        stages["overload_limit"][progress >= CAPACITY_HARD] = 0
        rate = min(1.0, PENALTY_GROWTH * (end - start) / count)
        stages["rise"] = 1 + rate
        stages["fall"] = 1 / (1 + FALL * rate * np.maximum(1 - progress / CELLS_FORMED, 0))
        return stages
