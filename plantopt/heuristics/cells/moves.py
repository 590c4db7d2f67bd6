"""The random moves of the annealing for cell formation."""

import numpy as np

from plantopt.heuristics.cells.delta import (
    LOAD_FACTOR,
    add_amount,
    set_step,
    slot_index,
    touch_slot,
)
from plantopt.heuristics.cells.state import Record, State
from plantopt.run.kernels import inline_kernel
from plantopt.run.randomness import random_below, random_unit

# --------------------------------------------------------------------------------------------------
# Random moves on routes and machines. Each holds over the periods `first` to `end` - 1.

TRIES_FOR_ROOM = 4  # random draws, in looking for machines that have room


@inline_kernel
def _random_type(state: State, operation: int) -> int:
    record = state.operations[operation]
    return state.eligible_types[record.first_type + random_below(state.random, record.types)]


@inline_kernel
def other_than(state: State, excluded: int, count: int) -> int:
    """A random number below `count` that is not `excluded`, if there is one."""
    drawn = excluded + 1 + random_below(state.random, count - 1)
    return drawn - count if drawn >= count else drawn


@inline_kernel
def _likely_cell(state: State, period: int, operation: int) -> int:
    """Mostly a cell that the lot visits at or next to this operation."""
    part = state.parts[state.operations[operation].part]
    draw = random_below(state.random, 5)
    if draw >= 3:
        return random_below(state.random, state.shop[0].cells)
    return state.steps[period, min(max(operation + draw - 1, part.first), part.end - 1)].cell


@inline_kernel
def reroute(state: State, operation: int, period: int, first: int, end: int, cell: int) -> None:
    """Move one operation, by preference to machines with room for it; to any cell if `cell` < 0."""
    step = state.steps[period, operation]
    units = state.sources[state.operations[operation].part, 2 * period].amount
    best_type, best_cell, most_room = step.machine_type, step.cell, -1e300
    for _ in range(1 + random_below(state.random, TRIES_FOR_ROOM)):
        machine_type = _random_type(state, operation)
        there = cell if cell >= 0 else _likely_cell(state, period, operation)
        if machine_type != step.machine_type or there != step.cell:
            slot = state.slots[slot_index(state, period, there, machine_type)]
            room = slot.count - slot.load - units * state.options[operation, machine_type].unit_load
            if room > most_room:
                best_type, best_cell, most_room = machine_type, there, room
            if room >= 0:
                break
    for each in range(first, end):
        set_step(state, each, operation, best_type, best_cell)


@inline_kernel
def copy_route(state: State, part: int, template: int, first: int, end: int) -> None:
    """Give a part the route that it has in the period `template`."""
    for period in range(first, end):
        for operation in range(state.parts[part].first, state.parts[part].end):
            step = state.steps[template, operation]
            set_step(state, period, operation, step.machine_type, step.cell)


@inline_kernel
def move_machines(state: State, operation: int, period: int, first: int, end: int) -> None:
    """Move an operation's machines, with their work, to another cell, and maybe others back."""
    shop, step = state.shop[0], state.steps[period, operation]
    machine_type, origin = step.machine_type, step.cell
    target = other_than(state, origin, shop.cells)
    share = 1.0 if random_below(state.random, 3) else 0.5
    for _ in range(1 + random_below(state.random, 2)):
        record = state.types[machine_type]
        for entry in range(record.first_user, record.first_user + record.users):
            user = state.users[entry]
            if share == 1 or random_unit(state.random) < share:
                for each in range(first, end):
                    step = state.steps[each, user]
                    if step.saved_type == machine_type and step.saved_cell == origin:
                        set_step(state, each, user, machine_type, target)
        origin, target = target, origin
        for _ in range(TRIES_FOR_ROOM):
            machine_type = random_below(state.random, shop.types)
            if state.slots[slot_index(state, period, origin, machine_type)].count:
                break


@inline_kernel
def swap_cells(state: State, first: int, end: int) -> None:
    """Exchange all the work of two random cells."""
    one = random_below(state.random, state.shop[0].cells)
    other = other_than(state, one, state.shop[0].cells)
    for period in range(first, end):
        for operation in range(len(state.operations)):
            step = state.steps[period, operation]
            if step.cell in (one, other):
                set_step(state, period, operation, step.machine_type, one + other - step.cell)


@inline_kernel
def level_machines(state: State, first: int, end: int) -> None:
    """Give a random slot the machine count of an adjacent period, or remove its idle machines."""
    shop = state.shop[0]
    cell = random_below(state.random, shop.cells)
    machine_type = random_below(state.random, shop.types)
    template = first - 1 if random_below(state.random, 2) else end
    least = 0.0
    if 0 <= template < shop.periods:
        least = state.slots[slot_index(state, template, cell, machine_type)].count
    if random_below(state.random, 3) == 0:
        least = max(state.slots[slot_index(state, first, cell, machine_type)].count - 1, 0.0)
    for period in range(first, end):
        index = slot_index(state, period, cell, machine_type)
        touch_slot(state, index)
        state.slots[index].least = least


@inline_kernel
def random_operation_in(state: State, index: int) -> int:
    """A random operation that runs in a slot, or -1."""
    slot = state.slots[index]
    machine_type = state.types[slot.machine_type]
    entry = random_below(state.random, machine_type.users)
    for _ in range(machine_type.users):
        entry = entry + 1 if entry + 1 < machine_type.users else 0
        user = state.users[machine_type.first_user + entry]
        step = state.steps[slot.period, user]
        here = (
            step.machine_type == step.saved_type == slot.machine_type
            and step.cell == step.saved_cell == slot.cell
        )
        if here and state.sources[state.operations[user].part, 2 * slot.period].amount:
            return user
    return -1


# --------------------------------------------------------------------------------------------------
# Random moves of units between a part's sources.
#
# The cost is piecewise linear in the quantities, and good plans lie at its breakpoints: a full
# machine, a whole batch, zero stock, the least or the greatest order. So the amount that moves is
# mostly one that reaches a breakpoint.

NEAR_SOURCES = 5  # to either side; a period has two
MOST_UNITS = 1e15  # a number of units that still converts to an integer exactly


@inline_kernel
def random_source(state: State, part: int, near: int) -> int:
    """Another source that the part can use, mostly in a near period; `near` if none is found."""
    count = 2 * state.shop[0].periods
    # One draw in eight reaches all periods.
    reach = NEAR_SOURCES if count <= NEAR_SOURCES + 1 or random_below(state.random, 8) else count
    low, high = max(near - reach, 0), min(near + reach + 1, count)
    for _ in range(4):
        source = low + other_than(state, near - low, high - low)
        if state.sources[part, source].most:
            return source
    return near


@inline_kernel
def units_over(state: State, operation: int, period: int, machines: float) -> float:
    """The units of an operation's lot that must leave its slot to fit on `machines` machines."""
    step, part = state.steps[period, operation], state.parts[state.operations[operation].part]
    unit_load = 0.0
    for each in range(part.first, part.end):
        other = state.steps[period, each]
        if other.machine_type == step.machine_type and other.cell == step.cell:
            unit_load += state.options[each, step.machine_type].unit_load
    load = state.slots[slot_index(state, period, step.cell, step.machine_type)].load
    return min(max(np.ceil((load * LOAD_FACTOR - machines) / unit_load), -MOST_UNITS), MOST_UNITS)


@inline_kernel
def _machine_amount(state: State, operation: int, period: int, filling: bool) -> int:
    """The units that fill the last machine of the operation's slot, or that free it."""
    step = state.steps[period, operation]
    machines = np.ceil(
        state.slots[slot_index(state, period, step.cell, step.machine_type)].load * LOAD_FACTOR
    )
    over = units_over(state, operation, period, max(machines, 1.0) if filling else machines - 1)
    return int(abs(over))


@inline_kernel
def _stock(state: State, part: int, period: int) -> int:
    stock = 0
    for each in range(period + 1):
        stock += state.sources[part, 2 * each].amount + state.sources[part, 2 * each + 1].amount
        stock -= state.lots[part * state.shop[0].periods + each].demand
    return stock


@inline_kernel
def likely_amount(state: State, operation: int, origin: int, target: int) -> int:
    """How many units of the operation's part to move."""
    index = state.operations[operation].part
    part, held = state.parts[index], state.sources[index, origin].amount
    draw, amount = random_below(state.random, 16), 0
    if draw < 2:  # all of the source
        amount = held
    elif draw < 4:  # what brings a stock or backlog between the two sources to 0
        low, high = min(origin, target) >> 1, max(origin, target) >> 1
        amount = abs(_stock(state, index, low + random_below(state.random, high - low)))
    elif draw < 10:  # what fills a machine at the target, or frees one at the origin
        source = target if draw < 7 else origin
        if source & 1 == 0:  # a lot, not an order
            amount = _machine_amount(state, operation, source >> 1, source == target)
    elif draw < 13:  # what leaves whole batches at the origin or the target
        batch = part.intra_batch if random_below(state.random, 3) else part.inter_batch
        rest = held if random_below(state.random, 2) else -state.sources[index, target].amount
        amount = rest % batch or batch
    if amount:
        return amount
    share = random_unit(state.random)  # to the fourth power, so mostly a small one
    return 1 + int(held * share * share * share * share)


@inline_kernel
def _raised(source: Record, more: int) -> int:
    """The increase nearest to `more` that a source's limits allow."""
    return min(max(source.amount + more, source.least), source.most) - source.amount


@inline_kernel
def _allows(source: Record, amount: int) -> bool:
    return amount == 0 or source.least <= amount <= source.most


@inline_kernel
def transfer(state: State, part: int, origin: int, target: int, amount: int) -> None:
    """Move about `amount` units. What the limits of two sources leave over goes to a third."""
    giver, taker = state.sources[part, origin], state.sources[part, target]
    left = max(giver.amount - _raised(taker, amount), 0)
    if 0 < left < giver.least:
        left = giver.least * random_below(state.random, 2)
    given = giver.amount - left
    if given <= 0 or origin == target:
        return
    received, third = _raised(taker, given), origin
    if received != given:
        third = random_source(state, part, target)
        spare = state.sources[part, third]
        if third in (origin, target) or not _allows(spare, spare.amount + given - received):
            return
    if target & 1 == 0 and taker.amount == 0 and random_below(state.random, 2):
        template = random_below(state.random, state.shop[0].periods)
        copy_route(state, part, template, target >> 1, (target >> 1) + 1)
    for source, more in (origin, -given), (target, received), (third, given - received):
        if more:
            add_amount(state, part, source, more)
