"""Plain repairs for the encoding. They look at what fits, and never at a cost."""

from typing import Any

import numpy as np

from plantopt.heuristics.cells.accounts import FULL, refresh, set_count, slot_index
from plantopt.heuristics.cells.state import State, inner, outer
from plantopt.instances.fields import Ints

MOST_CUTS = 6


@inner
def _give(source: Any, more: int) -> int:
    """Change a source by as much of `more` as its limits allow; return what is left over."""
    amount = min(max(source.amount + more, 0), source.most)
    if 0 < amount < source.least:
        amount = source.least if more > 0 else 0
    more -= amount - source.amount
    source.amount = amount
    return more


@outer
def shortfall(s: State, part: int) -> int:
    """A part's net demand less what its sources supply."""
    periods, short = s.shop[0].periods, 0
    for period in range(periods):
        short += s.lots[part * periods + period].demand
        short -= s.sources[part, 2 * period].amount + s.sources[part, 2 * period + 1].amount
    return short


@outer
def _spread(s: State, part: int, short: int, orders: bool) -> int:
    """Make up a shortfall, or shed a surplus, from the last order or lot back; return the rest."""
    for period in range(s.shop[0].periods - 1, -1, -1):
        if short:
            more = _give(s.sources[part, 2 * period + orders], short)
            short, turned = more, more * float(short) < 0
            if turned:
                break
    return short


@outer
def balance(s: State, part: int, plain: Ints) -> None:
    """Scale a part's lots so that supply meets demand, then adjust orders, else take `plain`."""
    periods, short, made = s.shop[0].periods, shortfall(s, part), 0
    for period in range(periods):
        made += s.sources[part, 2 * period].amount
    if short and made:
        factor = short / made
        for period in range(periods):
            lot = s.sources[part, 2 * period]
            _give(lot, int(min(lot.amount * factor, lot.most)))
        short = shortfall(s, part)
    for turn in range(5):
        short = _spread(s, part, short, turn % 2 == 1)
    if short:
        for source in range(2 * periods):
            s.sources[part, source].amount = plain[part, source]


@inner
def _room_for(s: State, period: int, operation: int, kind: int, cell: int) -> tuple[float, float]:
    """How many units of an operation fit on a slot's machines, and how many with the cell full."""
    slot, share = s.slots[slot_index(s, period, cell, kind)], s.options[operation, kind].share
    spare = s.shop[0].room - s.cells[period, cell].size
    return (slot.count / FULL - slot.load) / share, (
        (slot.count + spare) / FULL - slot.load
    ) / share


@outer
def _occupy(s: State, period: int, operation: int, units: int) -> None:
    step = s.steps[period, operation]
    slot = s.slots[slot_index(s, period, step.cell, step.kind)]
    slot.units += units
    slot.load = slot.load + units * s.options[operation, step.kind].share if slot.units else 0.0
    set_count(s, slot, np.ceil(slot.load * FULL))


@outer
def _find_place(s: State, period: int, operation: int, units: int) -> int:
    """Keep an operation's place if its units fit, else take the next; return how many fit."""
    step, record, cells = s.steps[period, operation], s.operations[operation], s.shop[0].cells
    most = _room_for(s, period, operation, step.kind, step.cell)[1]
    if most >= units:
        return units
    first_cell = step.cell
    for offset in range(cells):
        cell = (first_cell + offset) % cells
        for entry in range(record.first_kind, record.first_kind + record.kinds):
            free, possible = _room_for(s, period, operation, s.able_kinds[entry], cell)
            if free >= units or (most < units and possible > most):
                step.kind, step.cell, most = s.able_kinds[entry], cell, possible
            if free >= units:
                return units
    return int(max(min(most, units), 0))


@outer
def _place_lot(s: State, part: int, period: int, units: int) -> int:
    """Put as much of a lot on the floor as fits; return how much that is."""
    first, end = s.parts[part].first, s.parts[part].end
    for cut in range(MOST_CUTS):
        fitting, operation = units, first
        while units and operation < end:
            fitting = _find_place(s, period, operation, units)
            if fitting < units:
                break
            _occupy(s, period, operation, units)
            operation += 1
        if fitting == units:
            return units
        for placed in range(first, operation):
            _occupy(s, period, placed, -units)
        units = max(fitting, units // 2) if cut < 2 else min(fitting, units * 3 // 4)
    return 0


@outer
def _repack(s: State, backwards: bool) -> bool:
    """Fill the cells lot by lot. What does not fit waits a period, and in the end is bought."""
    periods = s.shop[0].periods
    for index in range(len(s.slots)):
        s.slots[index].units, s.slots[index].load = 0, 0.0
        set_count(s, s.slots[index], 0.0)
    for part in range(len(s.parts)):
        waiting = 0
        for turn in range(periods):
            period = periods - 1 - turn if backwards else turn
            lot = s.sources[part, 2 * period]
            waiting += lot.amount
            lot.amount = _place_lot(s, part, period, min(waiting, lot.most))
            waiting -= lot.amount
        waiting = _spread(s, part, waiting, waiting != 0)
        if waiting > 0 or _spread(s, part, waiting, waiting > 0):
            return False
    return True


@outer
def crowding(s: State) -> float:
    """How many machines too many the cells hold."""
    excess = 0.0
    for period in range(s.shop[0].periods):
        for cell in range(s.shop[0].cells):
            excess += max(s.cells[period, cell].size - s.shop[0].room, 0.0)
    return excess


@outer
def recount(s: State) -> float:
    """Give every slot just the machines that it needs; return the cost."""
    for index in range(len(s.slots)):
        s.slots[index].count = 0.0
    return refresh(s)


@outer
def read_row(s: State, row: Ints) -> None:
    """A row holds the amount of each source, then the kind and the cell of each step."""
    at = 0
    for part in range(len(s.parts)):
        for source in range(2 * s.shop[0].periods):
            s.sources[part, source].amount = row[at]
            at += 1
    for period in range(s.shop[0].periods):
        for operation in range(len(s.operations)):
            s.steps[period, operation].kind, s.steps[period, operation].cell = row[at], row[at + 1]
            at += 2


@outer
def write_row(s: State, row: Ints) -> None:
    """The reverse of `read_row`."""
    at = 0
    for part in range(len(s.parts)):
        for source in range(2 * s.shop[0].periods):
            row[at] = s.sources[part, source].amount
            at += 1
    for period in range(s.shop[0].periods):
        for operation in range(len(s.operations)):
            row[at], row[at + 1] = s.steps[period, operation].kind, s.steps[period, operation].cell
            at += 2


@outer
def repair(s: State, row: Ints, plain: Ints) -> bool:
    """Balance a row and fit it into the cells. Where it does not fit, it is only balanced."""
    read_row(s, row)
    for part in range(len(s.parts)):
        balance(s, part, plain)
    write_row(s, row)
    for attempt in range(3):
        if attempt == 0 or _repack(s, attempt == 2):
            recount(s)
            if not crowding(s):
                write_row(s, row)
                return True
        read_row(s, row)
    return False
