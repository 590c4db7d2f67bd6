"""Simulated annealing for cell formation: its cooling schedule and its kernel."""

import math
from typing import NamedTuple

import numpy as np

from plantopt.heuristics.annealing import Budget
from plantopt.heuristics.cells.delta import LOAD_FACTOR, commit_move, move_delta, refresh, undo_move
from plantopt.heuristics.cells.moves import (
    copy_route,
    level_machines,
    likely_amount,
    move_machines,
    other_than,
    random_operation_in,
    random_source,
    reroute,
    swap_cells,
    transfer,
    units_over,
)
from plantopt.heuristics.cells.state import (
    Plan,
    Record,
    Records,
    State,
    current_plan,
    load_plan,
    new_state,
)
from plantopt.instances.cells.arrays import arrays_of, rates
from plantopt.instances.cells.problem import Cells
from plantopt.instances.fields import Floats
from plantopt.run.context import Run
from plantopt.run.kernels import hot_kernel, inline_kernel
from plantopt.run.randomness import accepts, random_below, random_state

# --------------------------------------------------------------------------------------------------
# The cooling schedule: one annealing from a plan to a plan, at temperatures set by the costs.
#
# The temperature and the allowed overload fall geometrically within each of four phases:
#
# 1. From the start temperature to `warm`, machines and routes change and the cells form.
# 2. Halfway to `cold`, the overload nearly vanishes and quantities are fitted to the machines.
# 3. Down to `cold`, the last overload is removed.
# 4. Below `cold`, capacity is a hard constraint and the search is nearly a descent.

MOVES_PER_ITERATION = 10_000
MOVES_PER_CALL = 40_000  # of the kernel, between two looks at the clock
FEWEST_STAGES = 24  # of an annealing; the temperature and the penalties are constant within each
HOT, WARM, COLD = 0.33, 0.1, 0.15  # each temperature, as a share of the cost that sets it
CELLS_FORMED, QUANTITIES_FITTED, CAPACITY_HARD = 0.75, 0.92, 0.96  # the progress at a phase's end
OVERLOAD_SHARES = (1, 0.4, 0.03, 0.002, 0.002)  # of the first limit, at the start and at those ends
# The first penalty is scaled by these after an annealing that ends feasible, or does not.
AFTER_SUCCESS, AFTER_FAILURE = 0.8, 3.0
FIRST_PENALTY, LEAST_PENALTY = 1.0, 0.2  # as shares of the hot temperature
PENALTY_GROWTH = 40  # a penalty that only rises grows by exp(40) in one annealing
FALL = 0.5  # the rate at which a penalty falls, relative to its rise; 0 once the cells are formed


class Temperatures(NamedTuple):
    """Temperatures on the scales of the largest and smallest typical cost, and of one unit."""

    hot: float
    warm: float
    cold: float


class Found(NamedTuple):
    """A plan and its cost, which is infinite if a limit on the machines is broken."""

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
    if not typical:  # machines, operations and moves are all free
        typical = [float(all_rates.max() * lots.mean()) or 1.0]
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
        # A stage has four moves for each step of a plan, or one for each slot if that is more.
        self._stage_moves = min(max(self.size, len(self.state.slots) // 4) * 4, MOVES_PER_CALL)
        self._penalty_factor = 1.0  # grows while annealings end with a broken limit

    def cool(self, plan: Plan, moves: float, temperature: float, overload_limit: float) -> Found:
        """Anneal a plan for about `moves` moves, from a start temperature and overload limit."""
        load_plan(self.state, plan)
        penalty = FIRST_PENALTY * self.temperatures.hot * self._penalty_factor
        self.state.cells["penalty"] = penalty
        self.state.fleets["penalty"] = penalty * np.isfinite(self.state.types["available"])
        cost, progress = math.inf, 0.0
        for work, start, progress in self.budget.cooling(moves, MOVES_PER_CALL):
            fewest = math.ceil(FEWEST_STAGES * (progress - start) - 1e-6)
            count = max(1, fewest, work // self._stage_moves)
            stages = self._stages(start, progress, count, temperature, overload_limit)
            cost = self._anneal(stages, work)
        if progress < 1:  # stopped early: quench, so as to end with a feasible plan
            stages = self._stages(progress, 1.0, FEWEST_STAGES, temperature, overload_limit)
            cost = self._anneal(stages, int(min(moves, MOVES_PER_CALL)))
        change = AFTER_SUCCESS if cost < math.inf else AFTER_FAILURE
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
        stages["overload_limit"] = overload_limit * interpolated(*OVERLOAD_SHARES)
        stages["overload_limit"][progress >= CAPACITY_HARD] = 0
        rate = min(1.0, PENALTY_GROWTH * (end - start) / count)
        stages["rise"] = 1 + rate
        stages["fall"] = 1 / (1 + FALL * rate * np.maximum(1 - progress / CELLS_FORMED, 0))
        return stages


# --------------------------------------------------------------------------------------------------
# The simulated annealing kernel for cell formation.
#
# A move is one random change, followed by a short ejection chain: where the change overloads a
# slot, another operation leaves that slot, or just enough of its lot is supplied from another
# source. The whole move is accepted or undone by the Metropolis rule. The penalties for broken
# limits adapt between the stages of the schedule.

REROUTE, REROUTE_SEGMENT, TRANSFER, COPY_ROUTE, MOVE_MACHINES, SWAP_CELLS, LEVEL_MACHINES = range(7)
# How often each type of change is drawn, out of 256. `_draw` adds LEVEL_MACHINES where it applies.
_WEIGHTS = {
    REROUTE: 90,
    REROUTE_SEGMENT: 40,
    TRANSFER: 90,
    COPY_ROUTE: 12,
    MOVE_MACHINES: 23,
    SWAP_CELLS: 1,
}
DRAWS = np.repeat(list(_WEIGHTS), list(_WEIGHTS.values())).astype(np.uint8)

# The settings of a stage. Before it, the penalty of a cell or a fleet is multiplied by `rise` if it
# breaks its limit, and else by `fall`.
STAGE = np.dtype([(name, np.float64) for name in ("temperature", "overload_limit", "rise", "fall")])
MOST_REPAIRS = 3  # the length of an ejection chain
HIGHEST_PENALTY = 1e60  # far below `PROHIBITIVE_COST`


@inline_kernel
def _periods(state: State, period: int) -> tuple[int, int]:
    """A random range of periods around `period`."""
    periods, draw = state.shop[0].periods, random_below(state.random, 8)
    if draw < 4:  # half of the draws
        return period, period + 1
    if draw < 6:  # a quarter
        return 0, periods
    first = random_below(state.random, period + 1)
    return first, periods - random_below(state.random, periods - period)


@inline_kernel
def _overloaded(state: State) -> int:
    """A slot whose overload the current move has caused or increased; -1 if there is none."""
    count = state.shop[0].touched_slots
    entry = random_below(state.random, count)
    for _ in range(count):
        entry = entry + 1 if entry + 1 < count else 0
        slot = state.slots[state.slot_journal[entry]]
        if slot.load > slot.saved_load and slot.load * LOAD_FACTOR > slot.count > 0:
            return state.slot_journal[entry]
    return -1


@inline_kernel
def _change(
    state: State, change_type: int, operation: int, period: int, span: tuple[int, int], amount: int
) -> None:
    """Make one change at an operation. A transfer moves `amount` units, or chooses if that is 0."""
    part = state.operations[operation].part
    first, end = span
    if change_type in (REROUTE, REROUTE_SEGMENT):
        cell, low, high = -1, operation, operation + 1
        if change_type == REROUTE_SEGMENT:
            cell = other_than(state, state.steps[period, operation].cell, state.shop[0].cells)
            draw = random_below(state.random, 4)
            route = state.parts[part]
            low = route.first if draw & 1 == 0 else max(low - 1, route.first)
            high = route.end if draw & 2 == 0 else high
        for each in range(low, high):
            reroute(state, each, period, first, end, cell)
    elif change_type == TRANSFER:
        origin = 2 * period
        if amount == 0 and state.sources[part, origin + 1].amount:
            origin += state.sources[part, origin].amount == 0 or random_below(state.random, 2) == 0
        target = random_source(state, part, origin)
        if state.sources[part, origin].amount == 0:
            origin, target = target, origin
        units = amount or likely_amount(state, operation, origin, target)
        transfer(state, part, origin, target, units)
    elif change_type == COPY_ROUTE:
        copy_route(state, part, other_than(state, period, state.shop[0].periods), first, end)
    elif change_type == MOVE_MACHINES:
        move_machines(state, operation, period, first, end)
    elif change_type == LEVEL_MACHINES:
        level_machines(state, first, end)
    elif end - first < state.shop[0].periods or not state.shop[0].starts_empty:
        swap_cells(state, first, end)


@inline_kernel
def _draw(state: State) -> tuple[int, int, int]:
    """A random type of change, with an operation and a period to which it applies."""
    shop = state.shop[0]
    operation = random_below(state.random, len(state.operations))
    period = random_below(state.random, shop.periods)
    change_type = int(np.int64(DRAWS[random_below(state.random, len(DRAWS))]))
    if shop.any_may_idle and random_below(state.random, 16) == 0:
        change_type = LEVEL_MACHINES
    elif state.sources[state.operations[operation].part, 2 * period].amount == 0:
        change_type = TRANSFER
    elif change_type == SWAP_CELLS and random_below(state.random, len(state.operations)) >= 8:
        change_type = REROUTE  # swapping cells takes time in proportion to the operations
    return change_type, operation, period


@inline_kernel
def propose(state: State) -> None:
    """Apply a random move, which the caller evaluates and then commits or undoes."""
    change_type, operation, period = _draw(state)
    span, repairs = _periods(state, period), random_below(state.random, MOST_REPAIRS + 1)
    amount = 0 * period  # a literal 0 would have `_change` compiled once more
    while True:
        _change(state, change_type, operation, period, span, amount)
        index = _overloaded(state) if repairs else -1
        operation = random_operation_in(state, index) if index >= 0 else -1
        if operation < 0:
            return
        period, repairs = state.slots[index].period, repairs - 1
        if change_type == TRANSFER or not span[0] <= period < span[1]:
            span = period, period + 1
        over = units_over(state, operation, period, state.slots[index].count)
        held = state.sources[state.operations[operation].part, 2 * period].amount
        # Units mostly go to another source if the overload is a small part of the lot.
        shifts = random_below(state.random, 8) < (6 if over * 4 < held else 1)
        change_type, amount = TRANSFER if shifts else REROUTE, int(max(over, 1.0))


@inline_kernel
def _adapt_penalties(state: State, rise: float, fall: float, least: float) -> int:
    """Raise the penalties of the broken limits and lower the others; count the broken limits."""
    shop, broken = state.shop[0], 0
    for period in range(shop.periods):
        for index in range(shop.cells):
            cell = state.cells[period, index]
            is_broken = not shop.min_cell_size <= cell.size <= shop.max_cell_size
            _scale_penalty(cell, rise if is_broken else fall, least)
            broken += is_broken
        for index in range(shop.types):
            fleet, available = state.fleets[period, index], state.types[index].available
            if available < math.inf:
                _scale_penalty(fleet, rise if fleet.size > available else fall, least)
                broken += fleet.size > available
    return broken


@inline_kernel
def _scale_penalty(holder: Record, factor: float, least: float) -> None:
    holder.penalty = min(max(holder.penalty * factor, least), HIGHEST_PENALTY)


@hot_kernel
def anneal(state: State, stages: Records, moves: int, least_penalty: float) -> float:
    """Try `moves` moves at each of the stages, which are `STAGE` records.

    Returns the plan's cost, or infinity while some limit on the machines is broken.
    """
    cost, broken = 0.0, 0
    for index in range(len(stages) + 1):  # the extra turn only evaluates the final plan
        stage, last = stages[min(index, len(stages) - 1)], index == len(stages)
        state.shop[0].overload_limit = stage.overload_limit
        cost = refresh(state)
        rise, fall = (1.0, 1.0) if last else (stage.rise, stage.fall)
        broken = _adapt_penalties(state, rise, fall, least_penalty)
        for _ in range(0 if last else moves):
            propose(state)
            if accepts(state.random, move_delta(state), stage.temperature):
                commit_move(state)
            else:
                undo_move(state)
    return math.inf if broken else cost
