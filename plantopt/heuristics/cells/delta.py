"""Delta evaluation: editing a state, costing the edits, and committing or undoing them.

A move calls `set_step` and `add_amount`, which record the lots and slots that they touch.
`move_delta` then recomputes only those, and `commit_move` or `undo_move` ends the move.

Machine counts follow from the loads. Some constraints are soft, so that the search can pass through
infeasible plans. A cell pays its `penalty` for each machine too many or too few, and a fleet for
each above those `available`. A slot may be overloaded by up to `overload_limit` machines, at a cost
that rises linearly to that of one more machine.
"""

import numpy as np

from plantopt.heuristics.cells.state import Record, State
from plantopt.instances.cells.data import CAPACITY_TOLERANCE
from plantopt.run.kernels import hot_kernel, inline_kernel

# Loads are multiplied by this before they are rounded up to machines. It uses half of the
# evaluator's tolerance, and leaves the other half for the order of summation.
LOAD_FACTOR = 1 - CAPACITY_TOLERANCE / 2


@inline_kernel
def slot_index(state: State, period: int, cell: int, machine_type: int) -> int:
    """Where a slot stands in `state.slots`."""
    return (period * state.shop[0].cells + cell) * state.shop[0].types + machine_type


@inline_kernel
def touch_slot(state: State, index: int) -> None:
    """Note that the current move concerns a slot."""
    if not state.slots[index].touched:
        state.slots[index].touched = 1
        state.slot_journal[state.shop[0].touched_slots] = index
        state.shop[0].touched_slots += 1


@inline_kernel
def _touch_lot(state: State, part: int, period: int) -> None:
    index = part * state.shop[0].periods + period
    if not state.lots[index].touched:
        state.lots[index].touched = 1
        state.lot_journal[state.shop[0].touched_lots] = index
        state.shop[0].touched_lots += 1


@inline_kernel
def add_load(slot: Record, units: int, unit_load: float) -> None:
    """Give a slot more units of an operation, or fewer. An empty slot keeps no rounding error."""
    slot.units += units
    slot.load = slot.load + units * unit_load if slot.units else 0.0


@inline_kernel
def _add_units(state: State, period: int, operation: int, units: int) -> None:
    step = state.steps[period, operation]
    index = slot_index(state, period, step.cell, step.machine_type)
    touch_slot(state, index)
    add_load(state.slots[index], units, state.options[operation, step.machine_type].unit_load)


@inline_kernel
def set_step(state: State, period: int, operation: int, machine_type: int, cell: int) -> None:
    """Assign an operation of a lot to a machine type and a cell."""
    step = state.steps[period, operation]
    if step.machine_type != machine_type or step.cell != cell:
        part = state.operations[operation].part
        units = state.sources[part, 2 * period].amount
        _touch_lot(state, part, period)
        if units:
            _add_units(state, period, operation, -units)
        step.machine_type, step.cell = machine_type, cell
        if units:
            _add_units(state, period, operation, units)


@inline_kernel
def add_amount(state: State, part: int, source: int, more: int) -> None:
    """Make or order more of a part, or less."""
    period = source >> 1
    _touch_lot(state, part, period)
    state.parts[part].changed = 1
    state.sources[part, source].amount += more
    if source == 2 * period:
        for operation in range(state.parts[part].first, state.parts[part].end):
            _add_units(state, period, operation, more)


@inline_kernel
def lot_cost(state: State, lot: Record) -> float:
    """The variable, tool and move costs of a lot."""
    units, part = state.sources[lot.part, 2 * lot.period].amount, state.parts[lot.part]
    before = state.steps[lot.period, part.first]
    per_unit, inter, intra = 0.0, 0, 0
    for operation in range(part.first, part.end):
        step = state.steps[lot.period, operation]
        per_unit += state.options[operation, step.machine_type].unit_cost
        inter += step.cell != before.cell
        intra += (step.cell == before.cell) & (step.machine_type != before.machine_type)
        before = step
    return (
        units * per_unit
        + inter * np.ceil(units / part.inter_batch) * state.shop[0].inter_cost
        + intra * np.ceil(units / part.intra_batch) * state.shop[0].intra_cost
    )


@inline_kernel
def supply_cost(state: State, index: int) -> float:
    """The holding, backorder and outsourcing costs of a part."""
    part, periods = state.parts[index], state.shop[0].periods
    stock, cost = 0, 0.0
    for period in range(periods):
        bought = state.sources[index, 2 * period + 1].amount
        stock += state.sources[index, 2 * period].amount + bought
        stock -= state.lots[index * periods + period].demand
        cost += bought * part.outsourcing + max(stock * part.holding, -stock * part.backorder)
    return cost


@inline_kernel
def machines_needed(state: State, slot: Record) -> float:
    """The fewest machines that a slot's load allows."""
    overload_limit = state.shop[0].overload_limit
    return max(
        np.ceil(slot.load * LOAD_FACTOR - overload_limit),
        1.0 if slot.units and not overload_limit else 0.0,
    )


@inline_kernel
def change_cost(machine_type: Record, before: float, after: float) -> float:
    """The cost of installing or removing machines."""
    return max((after - before) * machine_type.install, (before - after) * machine_type.removal)


@inline_kernel
def _count_cost(state: State, index: int, count: float) -> float:
    """The costs that depend on a slot's number of machines, if that were `count`."""
    shop, slot = state.shop[0], state.slots[index]
    machine_type, cell = state.types[slot.machine_type], state.cells[slot.period, slot.cell]
    stride = shop.cells * shop.types  # from a slot to the same one a period later
    before = state.slots[index - stride].count if slot.period else slot.initial
    after = state.slots[index + stride].count if slot.period + 1 < shop.periods else count
    size = cell.size + count - slot.count
    too_many = max(size - shop.max_cell_size, 0.0)
    changes = change_cost(machine_type, before, count) + change_cost(machine_type, count, after)
    cost = count * machine_type.fixed + changes + too_many * cell.penalty
    if shop.min_cell_size:
        cost += max(shop.min_cell_size - size, 0.0) * cell.penalty
    if shop.any_limited:
        fleet = state.fleets[slot.period, slot.machine_type]
        cost += max(fleet.size + count - slot.count - machine_type.available, 0.0) * fleet.penalty
    return cost


@inline_kernel
def set_count(state: State, slot: Record, count: float) -> None:
    """Change a slot's number of machines."""
    state.cells[slot.period, slot.cell].size += count - slot.count
    if state.shop[0].any_limited:
        state.fleets[slot.period, slot.machine_type].size += count - slot.count
    slot.count = count


@inline_kernel
def _keep_idle(state: State, index: int) -> float:
    """Keep the machines of the period before idle, if that pays; return the delta."""
    shop, slot = state.shop[0], state.slots[index]
    stride = shop.cells * shop.types
    count = state.slots[index - stride].count if slot.period else slot.initial
    if slot.period + 1 < shop.periods:
        count = min(count, state.slots[index + stride].count)
    count = min(count, slot.count + shop.max_cell_size - state.cells[slot.period, slot.cell].size)
    return _raise_count(state, index, count)


@inline_kernel
def _fill_cell(state: State, index: int) -> float:
    """Add the idle machines that a slot's cell lacks, if that pays; return the delta."""
    slot = state.slots[index]
    lacking = state.shop[0].min_cell_size - state.cells[slot.period, slot.cell].size
    return _raise_count(state, index, slot.count + lacking)


@inline_kernel
def _raise_count(state: State, index: int, wanted: float) -> float:
    """Give a slot more machines, if they are available and that pays; return the delta."""
    slot = state.slots[index]
    fleet = state.fleets[slot.period, slot.machine_type]
    count = min(wanted, slot.count + state.types[slot.machine_type].available - fleet.size)
    if count <= slot.count:
        return 0.0
    change = _count_cost(state, index, count) - _count_cost(state, index, slot.count)
    if change < 0:
        set_count(state, slot, count)
    return min(change, 0.0)


@inline_kernel
def _update_counts(state: State) -> float:
    """Update the machine counts of the touched slots; return the delta, penalties included."""
    shop, change = state.shop[0], 0.0
    for entry in range(shop.touched_slots):
        index = state.slot_journal[entry]
        slot = state.slots[index]
        count = max(machines_needed(state, slot), slot.least)
        if count != slot.count:
            change += _count_cost(state, index, count) - _count_cost(state, index, slot.count)
            set_count(state, slot, count)
    if shop.any_may_idle:
        for entry in range(shop.touched_slots):
            change += _keep_idle(state, state.slot_journal[entry])
    if shop.min_cell_size:
        for entry in range(shop.touched_slots):
            change += _fill_cell(state, state.slot_journal[entry])
    if shop.overload_limit:
        overload = 0.0
        for entry in range(shop.touched_slots):
            slot = state.slots[state.slot_journal[entry]]
            machine_type, cell = state.types[slot.machine_type], state.cells[slot.period, slot.cell]
            more = max(slot.load - slot.count, 0.0) - max(slot.saved_load - slot.saved_count, 0.0)
            penalty = cell.penalty
            if shop.any_limited:
                penalty += state.fleets[slot.period, slot.machine_type].penalty
            overload += more * (machine_type.fixed + machine_type.install + penalty)
        change += overload / shop.overload_limit
    return change


@inline_kernel
def move_delta(state: State) -> float:
    """Bring the machine counts up to date; return what the current move adds to the cost."""
    change = 0.0
    for entry in range(state.shop[0].touched_lots):
        lot = state.lots[state.lot_journal[entry]]
        lot.cost = lot_cost(state, lot)
        change += lot.cost - lot.saved_cost
        part = state.parts[lot.part]
        if part.changed:
            part.changed, part.cost = 0, supply_cost(state, lot.part)
            change += part.cost - part.saved_cost
    return change + _update_counts(state)


@inline_kernel
def commit_move(state: State) -> None:
    """Make the current move part of the plan. `move_delta` must have been called."""
    shop = state.shop[0]
    for entry in range(shop.touched_lots):
        lot = state.lots[state.lot_journal[entry]]
        part = state.parts[lot.part]
        lot.touched, lot.saved_cost, part.saved_cost = 0, lot.cost, part.cost
        for source in range(2 * lot.period, 2 * lot.period + 2):
            state.sources[lot.part, source].saved_amount = state.sources[lot.part, source].amount
        for operation in range(part.first, part.end):
            step = state.steps[lot.period, operation]
            step.saved_type, step.saved_cell = step.machine_type, step.cell
    for entry in range(shop.touched_slots):
        slot = state.slots[state.slot_journal[entry]]
        slot.saved_units, slot.saved_load, slot.saved_count = slot.units, slot.load, slot.count
        slot.touched, slot.least = 0, 0.0
    shop.touched_lots = shop.touched_slots = 0


@inline_kernel
def undo_move(state: State) -> None:
    """Go back to the plan before the current move."""
    shop = state.shop[0]
    for entry in range(shop.touched_lots):
        lot = state.lots[state.lot_journal[entry]]
        part = state.parts[lot.part]
        lot.touched, part.changed, part.cost = 0, 0, part.saved_cost
        for source in range(2 * lot.period, 2 * lot.period + 2):
            state.sources[lot.part, source].amount = state.sources[lot.part, source].saved_amount
        for operation in range(part.first, part.end):
            step = state.steps[lot.period, operation]
            step.machine_type, step.cell = step.saved_type, step.saved_cell
    for entry in range(shop.touched_slots):
        slot = state.slots[state.slot_journal[entry]]
        set_count(state, slot, slot.saved_count)
        slot.units, slot.load = slot.saved_units, slot.saved_load
        slot.touched, slot.least = 0, 0.0
    shop.touched_lots = shop.touched_slots = 0


@inline_kernel
def _reload(state: State) -> None:
    for index in range(len(state.slots)):
        slot = state.slots[index]
        slot.units, slot.load, state.cells[slot.period, slot.cell].size = 0, 0.0, 0.0
        state.fleets[slot.period, slot.machine_type].size = 0.0
    for period in range(state.shop[0].periods):
        for operation in range(len(state.operations)):
            step = state.steps[period, operation]
            slot = state.slots[slot_index(state, period, step.cell, step.machine_type)]
            units = state.sources[state.operations[operation].part, 2 * period].amount
            slot.units += units
            slot.load += units * state.options[operation, step.machine_type].unit_load


@hot_kernel
def refresh(state: State) -> float:
    """Recompute loads, counts and costs from the decisions; return the cost without penalties."""
    _reload(state)
    cost, stride = 0.0, state.shop[0].cells * state.shop[0].types
    for index in range(len(state.slots)):
        slot = state.slots[index]
        machine_type = state.types[slot.machine_type]
        may_stay = state.shop[0].any_may_idle and machine_type.may_idle
        slot.count = max(machines_needed(state, slot), slot.count if may_stay else 0.0)
        slot.saved_units, slot.saved_load, slot.saved_count = slot.units, slot.load, slot.count
        state.cells[slot.period, slot.cell].size += slot.count
        state.fleets[slot.period, slot.machine_type].size += slot.count
        before = state.slots[index - stride].count if slot.period else slot.initial
        cost += slot.count * machine_type.fixed + change_cost(machine_type, before, slot.count)
    for index in range(len(state.lots)):
        state.lots[index].saved_cost = lot_cost(state, state.lots[index])
        cost += state.lots[index].saved_cost
    for index in range(len(state.parts)):
        state.parts[index].saved_cost = state.parts[index].cost = supply_cost(state, index)
        cost += state.parts[index].cost
    return cost
