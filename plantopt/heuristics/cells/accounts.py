"""Editing a state, pricing the edits, and keeping or undoing them.

Machine counts follow from the loads. Two rules are soft, so that the search can pass through
plans that break them: a cell pays its `price` for each machine too many, and a slot may be
overloaded by up to `slack` machines, at a cost that rises to that of one more machine.
"""

from typing import Any

import numpy as np

from plantopt.heuristics.cells.state import State, inner, outer
from plantopt.instances.cells.evaluate import CAPACITY_TOLERANCE

# Half of the evaluator's tolerance, which leaves the other half for the order of summation.
FULL = 1 - CAPACITY_TOLERANCE / 2


@inner
def slot_index(s: State, period: int, cell: int, kind: int) -> int:
    """Where a slot stands in `s.slots`."""
    return (period * s.shop[0].cells + cell) * s.shop[0].kinds + kind


@inner
def touch_slot(s: State, index: int) -> None:
    """Note that the current move concerns a slot."""
    if not s.slots[index].touched:
        s.slots[index].touched = 1
        s.slot_journal[s.shop[0].touched_slots] = index
        s.shop[0].touched_slots += 1


@inner
def _touch_lot(s: State, part: int, period: int) -> None:
    index = part * s.shop[0].periods + period
    if not s.lots[index].touched:
        s.lots[index].touched = 1
        s.lot_journal[s.shop[0].touched_lots] = index
        s.shop[0].touched_lots += 1


@inner
def _add_units(s: State, period: int, operation: int, units: int) -> None:
    step = s.steps[period, operation]
    index = slot_index(s, period, step.cell, step.kind)
    touch_slot(s, index)
    slot = s.slots[index]
    slot.units += units
    slot.load = slot.load + units * s.options[operation, step.kind].share if slot.units else 0.0


@inner
def set_step(s: State, period: int, operation: int, kind: int, cell: int) -> None:
    """Run an operation elsewhere."""
    step = s.steps[period, operation]
    if step.kind != kind or step.cell != cell:
        part = s.operations[operation].part
        units = s.sources[part, 2 * period].amount
        _touch_lot(s, part, period)
        if units:
            _add_units(s, period, operation, -units)
        step.kind, step.cell = kind, cell
        if units:
            _add_units(s, period, operation, units)


@inner
def add_amount(s: State, part: int, source: int, more: int) -> None:
    """Make or order more of a part, or less."""
    period = source >> 1
    _touch_lot(s, part, period)
    s.parts[part].changed = 1
    s.sources[part, source].amount += more
    if source == 2 * period:
        for operation in range(s.parts[part].first, s.parts[part].end):
            _add_units(s, period, operation, more)


@inner
def lot_cost(s: State, lot: Any) -> float:
    """The variable, tool and move costs of a lot."""
    units, part = s.sources[lot.part, 2 * lot.period].amount, s.parts[lot.part]
    before = s.steps[lot.period, part.first]
    per_unit, inter, intra = 0.0, 0, 0
    for operation in range(part.first, part.end):
        step = s.steps[lot.period, operation]
        per_unit += s.options[operation, step.kind].unit_cost
        inter += step.cell != before.cell
        intra += (step.cell == before.cell) & (step.kind != before.kind)
        before = step
    return (
        units * per_unit
        + inter * np.ceil(units / part.inter_batch) * s.shop[0].inter_cost
        + intra * np.ceil(units / part.intra_batch) * s.shop[0].intra_cost
    )


@inner
def supply_cost(s: State, index: int) -> float:
    """The holding, backorder and outsourcing costs of a part."""
    part, periods = s.parts[index], s.shop[0].periods
    stock, cost = 0, 0.0
    for period in range(periods):
        bought = s.sources[index, 2 * period + 1].amount
        stock += s.sources[index, 2 * period].amount + bought
        stock -= s.lots[index * periods + period].demand
        cost += bought * part.outsourcing + max(stock * part.holding, -stock * part.backorder)
    return cost


@inner
def needed(s: State, slot: Any) -> float:
    """The fewest machines that a slot's load allows."""
    slack = s.shop[0].slack
    return max(np.ceil(slot.load * FULL - slack), 1.0 if slot.units and not slack else 0.0)


@inner
def change_cost(kind: Any, before: float, after: float) -> float:
    """The cost of installing or removing machines."""
    return max((after - before) * kind.install, (before - after) * kind.removal)


@inner
def _count_cost(s: State, index: int, count: float) -> float:
    """The costs that depend on a slot's count, were it `count`."""
    shop, slot = s.shop[0], s.slots[index]
    kind, cell, stride = (
        s.kinds[slot.kind],
        s.cells[slot.period, slot.cell],
        shop.cells * shop.kinds,
    )
    before = s.slots[index - stride].count if slot.period else 0.0
    after = s.slots[index + stride].count if slot.period + 1 < shop.periods else count
    too_many = max(cell.size + count - slot.count - shop.room, 0.0)
    changes = change_cost(kind, before, count) + change_cost(kind, count, after)
    return count * kind.fixed + changes + too_many * cell.price


@inner
def set_count(s: State, slot: Any, count: float) -> None:
    """Change a slot's number of machines."""
    s.cells[slot.period, slot.cell].size += count - slot.count
    slot.count = count


@inner
def _keep_idle(s: State, index: int) -> float:
    """Keep the machines that stand there before and after, if that pays; return the change."""
    shop, slot = s.shop[0], s.slots[index]
    stride = shop.cells * shop.kinds
    count = s.slots[index - stride].count if slot.period else 0.0
    if slot.period + 1 < shop.periods:
        count = min(count, s.slots[index + stride].count)
    count = min(count, slot.count + shop.room - s.cells[slot.period, slot.cell].size)
    if count <= slot.count:
        return 0.0
    change = _count_cost(s, index, count) - _count_cost(s, index, slot.count)
    if change < 0:
        set_count(s, slot, count)
    return min(change, 0.0)


@inner
def _settle_slots(s: State) -> float:
    shop, change = s.shop[0], 0.0
    for entry in range(shop.touched_slots):
        index = s.slot_journal[entry]
        slot = s.slots[index]
        count = max(needed(s, slot), slot.least)
        if count != slot.count:
            change += _count_cost(s, index, count) - _count_cost(s, index, slot.count)
            set_count(s, slot, count)
    if shop.any_idles:
        for entry in range(shop.touched_slots):
            change += _keep_idle(s, s.slot_journal[entry])
    if shop.slack:
        overload = 0.0
        for entry in range(shop.touched_slots):
            slot = s.slots[s.slot_journal[entry]]
            kind, cell = s.kinds[slot.kind], s.cells[slot.period, slot.cell]
            more = max(slot.load - slot.count, 0.0) - max(slot.kept_load - slot.kept_count, 0.0)
            overload += more * (kind.fixed + kind.install + cell.price)
        change += overload / shop.slack
    return change


@inner
def price_move(s: State) -> float:
    """Bring the machine counts up to date; return what the current move adds to the cost."""
    change = 0.0
    for entry in range(s.shop[0].touched_lots):
        lot = s.lots[s.lot_journal[entry]]
        lot.cost = lot_cost(s, lot)
        change += lot.cost - lot.kept_cost
        part = s.parts[lot.part]
        if part.changed:
            part.changed, part.cost = 0, supply_cost(s, lot.part)
            change += part.cost - part.kept_cost
    return change + _settle_slots(s)


@inner
def keep_move(s: State) -> None:
    """Make the current move, which has been priced, part of the plan."""
    shop = s.shop[0]
    for entry in range(shop.touched_lots):
        lot = s.lots[s.lot_journal[entry]]
        part = s.parts[lot.part]
        lot.touched, lot.kept_cost, part.kept_cost = 0, lot.cost, part.cost
        for source in range(2 * lot.period, 2 * lot.period + 2):
            s.sources[lot.part, source].kept_amount = s.sources[lot.part, source].amount
        for operation in range(part.first, part.end):
            step = s.steps[lot.period, operation]
            step.kept_kind, step.kept_cell = step.kind, step.cell
    for entry in range(shop.touched_slots):
        slot = s.slots[s.slot_journal[entry]]
        slot.kept_units, slot.kept_load, slot.kept_count = slot.units, slot.load, slot.count
        slot.touched, slot.least = 0, 0.0
    shop.touched_lots = shop.touched_slots = 0


@inner
def undo_move(s: State) -> None:
    """Go back to the plan before the current move."""
    shop = s.shop[0]
    for entry in range(shop.touched_lots):
        lot = s.lots[s.lot_journal[entry]]
        part = s.parts[lot.part]
        lot.touched, part.changed, part.cost = 0, 0, part.kept_cost
        for source in range(2 * lot.period, 2 * lot.period + 2):
            s.sources[lot.part, source].amount = s.sources[lot.part, source].kept_amount
        for operation in range(part.first, part.end):
            step = s.steps[lot.period, operation]
            step.kind, step.cell = step.kept_kind, step.kept_cell
    for entry in range(shop.touched_slots):
        slot = s.slots[s.slot_journal[entry]]
        set_count(s, slot, slot.kept_count)
        slot.units, slot.load = slot.kept_units, slot.kept_load
        slot.touched, slot.least = 0, 0.0
    shop.touched_lots = shop.touched_slots = 0


@inner
def _reload(s: State) -> None:
    for index in range(len(s.slots)):
        slot = s.slots[index]
        slot.units, slot.load, s.cells[slot.period, slot.cell].size = 0, 0.0, 0.0
    for period in range(s.shop[0].periods):
        for operation in range(len(s.operations)):
            step = s.steps[period, operation]
            slot = s.slots[slot_index(s, period, step.cell, step.kind)]
            units = s.sources[s.operations[operation].part, 2 * period].amount
            slot.units += units
            slot.load += units * s.options[operation, step.kind].share


@outer
def refresh(s: State) -> float:
    """Work everything out afresh from the decisions; return the cost without penalties."""
    _reload(s)
    cost, stride = 0.0, s.shop[0].cells * s.shop[0].kinds
    for index in range(len(s.slots)):
        slot = s.slots[index]
        kind = s.kinds[slot.kind]
        slot.count = max(needed(s, slot), slot.count * s.shop[0].any_idles * kind.idles)
        slot.kept_units, slot.kept_load, slot.kept_count = slot.units, slot.load, slot.count
        s.cells[slot.period, slot.cell].size += slot.count
        before = s.slots[index - stride].count if slot.period else 0.0
        cost += slot.count * kind.fixed + change_cost(kind, before, slot.count)
    for index in range(len(s.lots)):
        s.lots[index].kept_cost = lot_cost(s, s.lots[index])
        cost += s.lots[index].kept_cost
    for index in range(len(s.parts)):
        s.parts[index].kept_cost = s.parts[index].cost = supply_cost(s, index)
        cost += s.parts[index].cost
    return cost
