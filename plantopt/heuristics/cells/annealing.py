"""The annealing loop.

A move is one random change, then sometimes a short chain of repairs: where the change overloads
some machines, another operation leaves them, or just enough of its lot is supplied otherwise.
"""

import math

import numpy as np

from plantopt.heuristics.cells.accounts import FULL, keep_move, price_move, refresh, undo_move
from plantopt.heuristics.cells.route_moves import (
    any_user,
    copy_route,
    level_machines,
    move_machines,
    other_than,
    reroute,
    swap_cells,
)
from plantopt.heuristics.cells.state import State, inner
from plantopt.heuristics.cells.supply_moves import any_source, likely_amount, transfer, units_over
from plantopt.instances.fields import Floats
from plantopt.run.kernels import kernel
from plantopt.run.randomness import accepts, random_below

# The kinds of change, and how often each is drawn.
REROUTE, SEGMENT, TRANSFER, COPY, MACHINES, CELLS, LEVEL = range(7)
DRAWS = np.repeat(np.arange(7, dtype=np.uint8), (90, 40, 90, 12, 23, 1, 0))
MOST_REPAIRS = 3
HIGHEST_PRICE = 1e60


@inner
def _periods(s: State, period: int) -> tuple[int, int]:
    """A random range of periods around `period`."""
    periods, draw = s.shop[0].periods, random_below(s.random, 8)
    if draw < 4:
        return period, period + 1
    if draw < 6:
        return 0, periods
    return random_below(s.random, period + 1), periods - random_below(s.random, periods - period)


@inner
def _overloaded(s: State) -> int:
    """A slot that the current move has pushed past its machines, or further past; else -1."""
    count = s.shop[0].touched_slots
    entry = random_below(s.random, count)
    for _ in range(count):
        entry = entry + 1 if entry + 1 < count else 0
        slot = s.slots[s.slot_journal[entry]]
        if slot.load > slot.kept_load and slot.load * FULL > slot.count > 0:
            return s.slot_journal[entry]
    return -1


@inner
def _change(
    s: State, what: int, operation: int, period: int, span: tuple[int, int], amount: int
) -> None:
    """Make one change around an operation. An `amount` above 0 is to leave its lot."""
    part = s.operations[operation].part
    first, end = span
    if what in (REROUTE, SEGMENT):
        cell, low, high = -1, operation, operation + 1
        if what == SEGMENT:
            cell = other_than(s, s.steps[period, operation].cell, s.shop[0].cells)
            draw = random_below(s.random, 4)
            low = s.parts[part].first if draw & 1 == 0 else max(low - 1, s.parts[part].first)
            high = s.parts[part].end if draw & 2 == 0 else high
        for each in range(low, high):
            reroute(s, each, period, first, end, cell)
    elif what == TRANSFER:
        origin = 2 * period
        if amount == 0 and s.sources[part, origin + 1].amount:
            origin += s.sources[part, origin].amount == 0 or random_below(s.random, 2) == 0
        target = any_source(s, part, origin)
        if s.sources[part, origin].amount == 0:
            origin, target = target, origin
        transfer(s, part, origin, target, amount or likely_amount(s, operation, origin, target))
    elif what == COPY:
        copy_route(s, part, other_than(s, period, s.shop[0].periods), first, end)
    elif what == MACHINES:
        move_machines(s, operation, period, first, end)
    elif what == LEVEL:
        level_machines(s, first, end)
    elif end - first < s.shop[0].periods:
        swap_cells(s, first, end)


@inner
def _draw(s: State) -> tuple[int, int, int]:
    """A kind of change, an operation and a period that go together."""
    shop = s.shop[0]
    operation = random_below(s.random, len(s.operations))
    period = random_below(s.random, shop.periods)
    what = int(np.int64(DRAWS[random_below(s.random, len(DRAWS))]))
    if shop.any_idles and random_below(s.random, 16) == 0:
        what = LEVEL
    elif s.sources[s.operations[operation].part, 2 * period].amount == 0:
        what = TRANSFER
    elif what == CELLS and random_below(s.random, len(s.operations)) >= 8:
        what = REROUTE  # trading cells takes time in proportion to the operations
    return what, operation, period


@inner
def propose(s: State) -> None:
    """Make a random move, to be priced and then kept or undone."""
    what, operation, period = _draw(s)
    span, repairs = _periods(s, period), random_below(s.random, MOST_REPAIRS + 1)
    amount = 0 * period  # a plain 0 would have `_change` compiled once more, for that literal
    while True:
        _change(s, what, operation, period, span, amount)
        index = _overloaded(s) if repairs else -1
        operation = any_user(s, index) if index >= 0 else -1
        if operation < 0:
            return
        period, repairs = s.slots[index].period, repairs - 1
        if what == TRANSFER or not span[0] <= period < span[1]:
            span = period, period + 1
        over = units_over(s, operation, period, s.slots[index].count)
        held = s.sources[s.operations[operation].part, 2 * period].amount
        shifts = random_below(s.random, 8) < (6 if over * 4 < held else 1)
        what, amount = TRANSFER if shifts else REROUTE, int(max(over, 1.0))


@inner
def _reprice_cells(s: State, rise: float, fall: float, least: float) -> int:
    """Raise the price in crowded cells and lower it elsewhere; return how many are crowded."""
    crowded = 0
    for period in range(s.shop[0].periods):
        for index in range(s.shop[0].cells):
            cell = s.cells[period, index]
            over = cell.size > s.shop[0].room
            cell.price = min(max(cell.price * (rise if over else fall), least), HIGHEST_PRICE)
            crowded += over
    return crowded


@kernel(_nrt=False)
def anneal(s: State, stages: Floats, moves: int, least_price: float) -> float:
    """Try so many moves at each stage: a temperature, a slack, and a rise and a fall of prices.

    Returns the plan's cost, or infinity while some cell holds too many machines.
    """
    cost, crowded = 0.0, 0
    for stage in range(len(stages) + 1):
        row = min(stage, len(stages) - 1)
        s.shop[0].slack = stages[row, 1]
        cost = refresh(s)
        last = stage == len(stages)
        rise, fall = (1.0, 1.0) if last else (stages[row, 2], stages[row, 3])
        crowded = _reprice_cells(s, rise, fall, least_price)
        for _ in range(0 if last else moves):
            propose(s)
            if accepts(s.random, price_move(s), stages[row, 0]):
                keep_move(s)
            else:
                undo_move(s)
    return math.inf if crowded else cost
