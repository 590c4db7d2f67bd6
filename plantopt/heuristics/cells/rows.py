"""The encoding's kernels, which loop over a batch. `repair.read_row` gives a row's layout."""

from typing import Any

from plantopt.heuristics.cells.accounts import refresh, set_count
from plantopt.heuristics.cells.repair import (
    crowding,
    read_row,
    recount,
    repair,
    shortfall,
    write_row,
)
from plantopt.heuristics.cells.state import State, inner, outer
from plantopt.instances.fields import Floats, Ints
from plantopt.run.kernels import kernel
from plantopt.run.randomness import RandomState, random_below, random_unit

MOST_DRAWS = 8


@inner
def _amount(source: Any, key: float, is_order: bool) -> int:
    """A lot is a share of the largest; an order is 0 below a key of one half."""
    if not is_order or not source.most:
        return int(key * source.most + 0.5)
    return (
        source.least + int((2 * key - 1) * (source.most - source.least) + 0.5) if key >= 0.5 else 0
    )


@inner
def _amount_key(source: Any, amount: int, is_order: bool) -> float:
    if not is_order:
        return amount / max(source.most, 1)
    if source.least == source.most or not amount:
        return 0.75 if amount else 0.25
    return 0.5 + 0.5 * (amount - source.least) / (source.most - source.least)


@inner
def _kind(s: State, operation: int, key: float) -> int:
    record = s.operations[operation]
    choice = min(int(key * record.kinds), record.kinds - 1)
    return s.able_kinds[record.first_kind + choice] if record.kinds else 0


@outer
def _round(s: State, keys: Floats, row: Ints) -> None:
    at, cells = 0, s.shop[0].cells
    for part in range(len(s.parts)):
        for source in range(2 * s.shop[0].periods):
            row[at] = _amount(s.sources[part, source], keys[at], source % 2 == 1)
            at += 1
    for _ in range(s.shop[0].periods):
        for operation in range(len(s.operations)):
            row[at] = _kind(s, operation, keys[at])
            row[at + 1] = min(int(keys[at + 1] * cells), cells - 1)
            at += 2


@kernel(_nrt=False)
def round_all(s: State, keys: Floats, genes: Ints) -> None:
    """The rows that keys round to, not yet repaired."""
    for index in range(len(genes)):
        _round(s, keys[index], genes[index])


@kernel(_nrt=False)
def keys_of_all(s: State, genes: Ints, keys: Floats) -> None:
    """Keys in the middle of the ranges that round to the genes."""
    for index in range(len(genes)):
        at = 0
        for part in range(len(s.parts)):
            for source in range(2 * s.shop[0].periods):
                amount = genes[index, at]
                keys[index, at] = _amount_key(s.sources[part, source], amount, source % 2 == 1)
                at += 1
        for step in range(s.steps.size):
            record, choice = s.operations[step % len(s.operations)], 0
            for entry in range(record.first_kind, record.first_kind + record.kinds):
                choice += s.able_kinds[entry] < genes[index, at]
            keys[index, at] = (choice + 0.5) / max(record.kinds, 1)
            keys[index, at + 1] = (genes[index, at + 1] + 0.5) / s.shop[0].cells
            at += 2


@kernel(_nrt=False)
def repair_all(s: State, genes: Ints, plain: Ints) -> None:
    """Repair each row."""
    for index in range(len(genes)):
        repair(s, genes[index], plain)


@kernel(_nrt=False)
def draw(s: State, genes: Ints, plain: Ints, keys: Floats) -> None:
    """Random rows, each drawn again a few times if its repair fails."""
    for index in range(len(genes)):
        for _ in range(MOST_DRAWS):
            for at in range(len(keys)):
                keys[at] = random_unit(s.random)
            _round(s, keys, genes[index])
            if repair(s, genes[index], plain):
                break


@inner
def _shift_units(s: State, part: int) -> None:
    """Move some or all of one source's units to another, as far as the limits allow."""
    count = 2 * s.shop[0].periods
    for _ in range(4 * count):
        giver = s.sources[part, random_below(s.random, count)]
        taker = s.sources[part, random_below(s.random, count)]
        units = min(giver.amount, 1 + int(giver.amount * 1.5 * random_unit(s.random) ** 2))
        if units and taker.amount < taker.most:
            giver.amount = giver.amount - units if giver.amount - units >= giver.least else 0
            taker.amount = min(max(taker.amount + units, taker.least), taker.most)
            return


@kernel(_nrt=False)
def mutate(s: State, genes: Ints) -> None:
    """Give one operation another type or cell, or a lot another cell, or shift some units."""
    for index in range(len(genes)):
        read_row(s, genes[index])
        operation = random_below(s.random, len(s.operations))
        period, what = random_below(s.random, s.shop[0].periods), random_below(s.random, 6)
        part, cell = s.operations[operation].part, random_below(s.random, s.shop[0].cells)
        if what < 2:
            _shift_units(s, part)
        elif what < 4:
            s.steps[period, operation].kind = _kind(s, operation, random_unit(s.random))
        elif what < 5:
            s.steps[period, operation].cell = cell
        else:
            for each in range(s.parts[part].first, s.parts[part].end):
                s.steps[period, each].cell = cell
        write_row(s, genes[index])


@kernel(_nrt=False)
def cross(
    first: Ints, second: Ints, children: Ints, part_of: Ints, coins: Floats, state: RandomState
) -> None:
    """Each child takes all the genes of a part from one parent."""
    for index in range(len(children)):
        for part in range(part_of[-1] + 1):
            coins[part] = random_unit(state)
        for at in range(len(part_of)):
            children[index, at] = (
                first[index, at] if coins[part_of[at]] < 0.5 else second[index, at]
            )


@outer
def _bridge_gap(s: State, index: int) -> None:
    """From a slot's period on, keep earlier machines idle while that pays and there is room."""
    shop, kind = s.shop[0], s.kinds[s.slots[index].kind]
    stride = shop.cells * shop.kinds
    most = s.slots[index - stride].count
    for last in range(index, len(s.slots), stride):
        slot, ends = s.slots[last], last + stride >= len(s.slots)
        most = min(most, slot.count + shop.room - s.cells[slot.period, slot.cell].size)
        if most <= slot.count:
            return
        count = most if ends else min(most, s.slots[last + stride].count)
        saved = kind.removal if ends else kind.removal + kind.install
        if ((last - index) // stride + 1) * kind.fixed < saved:
            for each in range(index, last + 1, stride):
                set_count(s, s.slots[each], max(s.slots[each].count, count))


@kernel(_nrt=False)
def price_all(s: State, genes: Ints, ceiling: float, costs: Floats) -> None:
    """Each row's cost. The state is left with the last row's plan."""
    for index in range(len(genes)):
        read_row(s, genes[index])
        cost, fault = recount(s), crowding(s)
        for part in range(len(s.parts)):
            fault += abs(shortfall(s, part))
        if s.shop[0].any_idles and not fault:
            for slot in range(s.shop[0].cells * s.shop[0].kinds, len(s.slots)):
                _bridge_gap(s, slot)
            cost = refresh(s)
        costs[index] = ceiling * (fault + cost / (cost + ceiling)) if fault else cost
