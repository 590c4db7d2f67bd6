"""Repairs for the encoding, which restore feasibility without regard to cost.

`balance` makes each part's supply equal its demand, and clears forbidden backlog. If a cell is then
too large, `_repack` refills the cells lot by lot, in first-fit order.
"""

import numpy as np

from plantopt.heuristics.cells.delta import LOAD_FACTOR, add_load, refresh, set_count, slot_index
from plantopt.heuristics.cells.state import Record, State
from plantopt.instances.fields import Ints
from plantopt.run.kernels import hot_kernel, inline_kernel

MOST_CUTS = 6  # times that a lot is made smaller, to fit on the machines


@inline_kernel
def _adjust(source: Record, more: int) -> int:
    """Change a source by as much of `more` as its limits allow; return what is left over."""
    amount = min(max(source.amount + more, 0), source.most)
    if 0 < amount < source.least:
        amount = source.least if more > 0 else 0
    more -= amount - source.amount
    source.amount = amount
    return more


@hot_kernel
def shortfall(state: State, part: int) -> int:
    """A part's net demand less what its sources supply."""
    short = 0
    for period in range(state.shop[0].periods):
        short -= _net_supply(state, part, period)
    return short


@hot_kernel
def _net_supply(state: State, part: int, period: int) -> int:
    """What is made and arrives in a period, less its demand."""
    supply = state.sources[part, 2 * period].amount + state.sources[part, 2 * period + 1].amount
    return supply - state.lots[part * state.shop[0].periods + period].demand


@hot_kernel
def forbidden_backlog(state: State, part: int) -> int:
    """The largest backlog of a part that may have none; 0 for any other part."""
    stock, largest = 0, 0
    if not state.parts[part].may_backlog:
        for period in range(state.shop[0].periods):
            stock += _net_supply(state, part, period)
            largest = max(largest, -stock)
    return largest


@hot_kernel
def _clear_backlog(state: State, part: int) -> None:
    """Cut the supply that comes too late, then make what is missing as late as is in time."""
    periods, late, stock = state.shop[0].periods, 0, 0
    for period in range(periods - 1, 0, -1):
        late += _net_supply(state, part, period)
        for source in range(2 * period, 2 * period + 2):
            if late > 0:
                late = -_adjust(state.sources[part, source], -late)
    for period in range(periods):
        stock += _net_supply(state, part, period)
        for earlier in range(period, -1, -1):
            if stock >= 0:
                break
            stock = -_adjust(state.sources[part, 2 * earlier], -stock)


@hot_kernel
def _spread(state: State, part: int, short: int, orders: bool) -> int:
    """Make up a shortfall, or shed a surplus, from the last order or lot back; return the rest."""
    for period in range(state.shop[0].periods - 1, -1, -1):
        if short:
            more = _adjust(state.sources[part, 2 * period + orders], short)
            short, turned = more, more * float(short) < 0
            if turned:
                break
    return short


@hot_kernel
def balance(state: State, part: int, initial: Ints) -> None:
    """Make a part's supply meet its demand: scale the lots, adjust orders, else take `initial`."""
    periods, short, made = state.shop[0].periods, shortfall(state, part), 0
    for period in range(periods):
        made += state.sources[part, 2 * period].amount
    if short and made:
        factor = short / made
        for period in range(periods):
            lot = state.sources[part, 2 * period]
            _adjust(lot, int(min(lot.amount * factor, lot.most)))
        short = shortfall(state, part)
    for turn in range(5):
        short = _spread(state, part, short, turn % 2 == 1)
    if not short and forbidden_backlog(state, part):
        _clear_backlog(state, part)
        short = shortfall(state, part)
    if short or forbidden_backlog(state, part):
        for source in range(2 * periods):
            state.sources[part, source].amount = initial[part, source]


@inline_kernel
def _room_for(
    state: State, period: int, operation: int, machine_type: int, cell: int
) -> tuple[float, float]:
    """How many units of an operation fit on a slot's machines, and how many with the cell full."""
    slot = state.slots[slot_index(state, period, cell, machine_type)]
    unit_load = state.options[operation, machine_type].unit_load
    spare = state.shop[0].max_cell_size - state.cells[period, cell].size
    on_present = (slot.count / LOAD_FACTOR - slot.load) / unit_load
    return on_present, ((slot.count + spare) / LOAD_FACTOR - slot.load) / unit_load


@hot_kernel
def _occupy(state: State, period: int, operation: int, units: int) -> None:
    step = state.steps[period, operation]
    slot = state.slots[slot_index(state, period, step.cell, step.machine_type)]
    add_load(slot, units, state.options[operation, step.machine_type].unit_load)
    set_count(state, slot, np.ceil(slot.load * LOAD_FACTOR))


@hot_kernel
def _find_place(state: State, period: int, operation: int, units: int) -> int:
    """Keep an operation's place if its units fit, else take the next; return how many fit."""
    step, record = state.steps[period, operation], state.operations[operation]
    most = _room_for(state, period, operation, step.machine_type, step.cell)[1]
    if most >= units:
        return units
    first_cell, cells = step.cell, state.shop[0].cells
    for offset in range(cells):
        cell = (first_cell + offset) % cells
        for entry in range(record.first_type, record.first_type + record.types):
            free, possible = _room_for(state, period, operation, state.eligible_types[entry], cell)
            if free >= units or (most < units and possible > most):
                step.machine_type, step.cell, most = state.eligible_types[entry], cell, possible
            if free >= units:
                return units
    return int(max(min(most, units), 0))


@hot_kernel
def _place_lot(state: State, part: int, period: int, units: int) -> int:
    """Assign as much of a lot to machines as fits; return how much that is."""
    first, end = state.parts[part].first, state.parts[part].end
    for cut in range(MOST_CUTS):
        fitting, operation = units, first
        while units and operation < end:
            fitting = _find_place(state, period, operation, units)
            if fitting < units:
                break
            _occupy(state, period, operation, units)
            operation += 1
        if fitting == units:
            return units
        for placed in range(first, operation):
            _occupy(state, period, placed, -units)
        units = max(fitting, units // 2) if cut < 2 else min(fitting, units * 3 // 4)
    return 0


@hot_kernel
def _repack(state: State, backwards: bool) -> bool:
    """Refill the cells lot by lot. Units that do not fit go to the next period, or are bought."""
    periods = state.shop[0].periods
    for index in range(len(state.slots)):
        state.slots[index].units, state.slots[index].load = 0, 0.0
        set_count(state, state.slots[index], 0.0)
    for part in range(len(state.parts)):
        waiting = 0
        for turn in range(periods):
            period = periods - 1 - turn if backwards else turn
            lot = state.sources[part, 2 * period]
            waiting += lot.amount
            lot.amount = _place_lot(state, part, period, min(waiting, lot.most))
            waiting -= lot.amount
        # Orders take the rest, and lots shed any surplus. The flags are expressions, because a
        # literal would have `_spread` compiled once more.
        waiting = _spread(state, part, waiting, waiting != 0)
        if (
            waiting > 0
            or _spread(state, part, waiting, waiting > 0)
            or forbidden_backlog(state, part)
        ):
            return False
    return True


@hot_kernel
def size_excess(state: State) -> float:
    """The number of machines above the size limit, summed over all cells and periods."""
    excess = 0.0
    for period in range(state.shop[0].periods):
        for cell in range(state.shop[0].cells):
            excess += max(state.cells[period, cell].size - state.shop[0].max_cell_size, 0.0)
    return excess


@hot_kernel
def recount(state: State) -> float:
    """Give every slot just the machines that it needs; return the cost."""
    for index in range(len(state.slots)):
        state.slots[index].count = 0.0
    return refresh(state)


@hot_kernel
def read_row(state: State, row: Ints) -> None:
    """Load a row: the amount of each source, then the machine type and the cell of each step."""
    at = 0
    for part in range(len(state.parts)):
        for source in range(2 * state.shop[0].periods):
            state.sources[part, source].amount = row[at]
            at += 1
    for period in range(state.shop[0].periods):
        for operation in range(len(state.operations)):
            step = state.steps[period, operation]
            step.machine_type, step.cell = row[at], row[at + 1]
            at += 2


@hot_kernel
def write_row(state: State, row: Ints) -> None:
    """The reverse of `read_row`."""
    at = 0
    for part in range(len(state.parts)):
        for source in range(2 * state.shop[0].periods):
            row[at] = state.sources[part, source].amount
            at += 1
    for period in range(state.shop[0].periods):
        for operation in range(len(state.operations)):
            step = state.steps[period, operation]
            row[at], row[at + 1] = step.machine_type, step.cell
            at += 2


@hot_kernel
def repair(state: State, row: Ints, initial: Ints) -> bool:
    """Balance a row and fit it into the cells. Where it does not fit, it is only balanced."""
    read_row(state, row)
    for part in range(len(state.parts)):
        balance(state, part, initial)
    write_row(state, row)
    for attempt in range(3):
        if attempt == 0 or _repack(state, attempt == 2):
            recount(state)
            if not size_excess(state):
                write_row(state, row)
                return True
        read_row(state, row)
    return False
