"""Random moves on routes and machines. Each holds over the periods `first` to `end` - 1."""

from plantopt.heuristics.cells.accounts import set_step, slot_index, touch_slot
from plantopt.heuristics.cells.state import State, inner
from plantopt.run.randomness import random_below, random_unit

TRIES_FOR_ROOM = 4


@inner
def _any_kind(s: State, operation: int) -> int:
    record = s.operations[operation]
    return s.able_kinds[record.first_kind + random_below(s.random, record.kinds)]


@inner
def other_than(s: State, taken: int, count: int) -> int:
    """A random number below `count` that is not `taken`, if there is one."""
    drawn = taken + 1 + random_below(s.random, count - 1)
    return drawn - count if drawn >= count else drawn


@inner
def _likely_cell(s: State, period: int, operation: int) -> int:
    """Mostly a cell that the lot visits at or next to this operation."""
    part = s.parts[s.operations[operation].part]
    draw = random_below(s.random, 5)
    if draw >= 3:
        return random_below(s.random, s.shop[0].cells)
    return s.steps[period, min(max(operation + draw - 1, part.first), part.end - 1)].cell


@inner
def reroute(s: State, operation: int, period: int, first: int, end: int, cell: int) -> None:
    """Move one operation, by preference to machines with room for it; to any cell if `cell` < 0."""
    step = s.steps[period, operation]
    units = s.sources[s.operations[operation].part, 2 * period].amount
    best_kind, best_cell, most_room = step.kind, step.cell, -1e300
    for _ in range(1 + random_below(s.random, TRIES_FOR_ROOM)):
        kind = _any_kind(s, operation)
        there = cell if cell >= 0 else _likely_cell(s, period, operation)
        if kind != step.kind or there != step.cell:
            slot = s.slots[slot_index(s, period, there, kind)]
            room = slot.count - slot.load - units * s.options[operation, kind].share
            if room > most_room:
                best_kind, best_cell, most_room = kind, there, room
            if room >= 0:
                break
    for each in range(first, end):
        set_step(s, each, operation, best_kind, best_cell)


@inner
def copy_route(s: State, part: int, model: int, first: int, end: int) -> None:
    """Give a part the route that it has in the period `model`."""
    for period in range(first, end):
        for operation in range(s.parts[part].first, s.parts[part].end):
            step = s.steps[model, operation]
            set_step(s, period, operation, step.kind, step.cell)


@inner
def move_machines(s: State, operation: int, period: int, first: int, end: int) -> None:
    """Move an operation's machines, with their work, to another cell, and maybe others back."""
    shop, step = s.shop[0], s.steps[period, operation]
    kind, origin = step.kind, step.cell
    target = other_than(s, origin, shop.cells)
    share = 1.0 if random_below(s.random, 3) else 0.5
    for _ in range(1 + random_below(s.random, 2)):
        record = s.kinds[kind]
        for entry in range(record.first_user, record.first_user + record.users):
            user = s.users[entry]
            if share == 1 or random_unit(s.random) < share:
                for each in range(first, end):
                    step = s.steps[each, user]
                    if step.kept_kind == kind and step.kept_cell == origin:
                        set_step(s, each, user, kind, target)
        origin, target = target, origin
        for _ in range(TRIES_FOR_ROOM):
            kind = random_below(s.random, shop.kinds)
            if s.slots[slot_index(s, period, origin, kind)].count:
                break


@inner
def swap_cells(s: State, first: int, end: int) -> None:
    """Let two cells trade all their work."""
    one = random_below(s.random, s.shop[0].cells)
    other = other_than(s, one, s.shop[0].cells)
    for period in range(first, end):
        for operation in range(len(s.operations)):
            step = s.steps[period, operation]
            if step.cell in (one, other):
                set_step(s, period, operation, step.kind, one + other - step.cell)


@inner
def level_machines(s: State, first: int, end: int) -> None:
    """Keep some slot's earlier or later machines, idle if need be, or give up the idle ones."""
    shop = s.shop[0]
    cell, kind = random_below(s.random, shop.cells), random_below(s.random, shop.kinds)
    model = first - 1 if random_below(s.random, 2) else end
    least = s.slots[slot_index(s, model, cell, kind)].count if 0 <= model < shop.periods else 0.0
    if random_below(s.random, 3) == 0:
        least = max(s.slots[slot_index(s, first, cell, kind)].count - 1, 0.0)
    for period in range(first, end):
        index = slot_index(s, period, cell, kind)
        touch_slot(s, index)
        s.slots[index].least = least


@inner
def any_user(s: State, index: int) -> int:
    """A random operation that runs in a slot, or -1."""
    slot = s.slots[index]
    kind = s.kinds[slot.kind]
    entry = random_below(s.random, kind.users)
    for _ in range(kind.users):
        entry = entry + 1 if entry + 1 < kind.users else 0
        user = s.users[kind.first_user + entry]
        step = s.steps[slot.period, user]
        here = step.kind == step.kept_kind == slot.kind and step.cell == step.kept_cell == slot.cell
        if here and s.sources[s.operations[user].part, 2 * slot.period].amount:
            return user
    return -1
