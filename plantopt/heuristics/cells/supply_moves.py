"""Random moves of units between a part's sources.

A good plan has many quantities at a limit: a full machine, a whole batch, an empty store, the
least or the greatest order. So the amount that moves is mostly one that reaches such a limit.
"""

from typing import Any

import numpy as np

from plantopt.heuristics.cells.accounts import FULL, add_amount, slot_index
from plantopt.heuristics.cells.route_moves import copy_route, other_than
from plantopt.heuristics.cells.state import State, inner
from plantopt.run.randomness import random_below, random_unit

NEAR_SOURCES = 5
MOST_UNITS = 1e15


@inner
def any_source(s: State, part: int, near: int) -> int:
    """Another source that the part can use, mostly in a near period; `near` if none is found."""
    count = 2 * s.shop[0].periods
    reach = NEAR_SOURCES if count <= NEAR_SOURCES + 1 or random_below(s.random, 8) else count
    low, high = max(near - reach, 0), min(near + reach + 1, count)
    for _ in range(4):
        source = low + other_than(s, near - low, high - low)
        if s.sources[part, source].most:
            return source
    return near


@inner
def units_over(s: State, operation: int, period: int, machines: float) -> float:
    """By how many units of the operation's lot its slot's load passes so many machines."""
    step, part = s.steps[period, operation], s.parts[s.operations[operation].part]
    share = 0.0
    for each in range(part.first, part.end):
        other = s.steps[period, each]
        if other.kind == step.kind and other.cell == step.cell:
            share += s.options[each, step.kind].share
    load = s.slots[slot_index(s, period, step.cell, step.kind)].load
    return min(max(np.ceil((load * FULL - machines) / share), -MOST_UNITS), MOST_UNITS)


@inner
def _machine_amount(s: State, operation: int, period: int, filling: bool) -> int:
    """The units that fill the last machine of the operation's slot, or that free it."""
    step = s.steps[period, operation]
    machines = np.ceil(s.slots[slot_index(s, period, step.cell, step.kind)].load * FULL)
    over = units_over(s, operation, period, max(machines, 1.0) if filling else machines - 1)
    return int(abs(over))


@inner
def _stock(s: State, part: int, period: int) -> int:
    stock = 0
    for each in range(period + 1):
        stock += s.sources[part, 2 * each].amount + s.sources[part, 2 * each + 1].amount
        stock -= s.lots[part * s.shop[0].periods + each].demand
    return stock


@inner
def likely_amount(s: State, operation: int, origin: int, target: int) -> int:
    """How many units of the operation's part to move."""
    index = s.operations[operation].part
    part, held = s.parts[index], s.sources[index, origin].amount
    draw, amount = random_below(s.random, 16), 0
    if draw < 2:
        amount = held
    elif draw < 4:
        low, high = min(origin, target) >> 1, max(origin, target) >> 1
        amount = abs(_stock(s, index, low + random_below(s.random, high - low)))
    elif draw < 10:
        source = target if draw < 7 else origin
        if source & 1 == 0:
            amount = _machine_amount(s, operation, source >> 1, source == target)
    elif draw < 13:
        batch = part.intra_batch if random_below(s.random, 3) else part.inter_batch
        rest = held if random_below(s.random, 2) else -s.sources[index, target].amount
        amount = rest % batch or batch
    if amount:
        return amount
    share = random_unit(s.random)
    return 1 + int(held * share * share * share * share)


@inner
def _raised(source: Any, more: int) -> int:
    """The nearest to `more` that a source can take on."""
    return min(max(source.amount + more, source.least), source.most) - source.amount


@inner
def _allows(source: Any, amount: int) -> bool:
    return amount == 0 or source.least <= amount <= source.most


@inner
def transfer(s: State, part: int, origin: int, target: int, amount: int) -> None:
    """Move about `amount` units. What the limits of two sources leave over goes to a third."""
    giver, taker = s.sources[part, origin], s.sources[part, target]
    left = max(giver.amount - _raised(taker, amount), 0)
    if 0 < left < giver.least:
        left = giver.least * random_below(s.random, 2)
    given = giver.amount - left
    if given <= 0 or origin == target:
        return
    received, third = _raised(taker, given), origin
    if received != given:
        third = any_source(s, part, target)
        spare = s.sources[part, third]
        if third in (origin, target) or not _allows(spare, spare.amount + given - received):
            return
    if target & 1 == 0 and taker.amount == 0 and random_below(s.random, 2):
        model = random_below(s.random, s.shop[0].periods)
        copy_route(s, part, model, target >> 1, (target >> 1) + 1)
    for source, more in (origin, -given), (target, received), (third, given - received):
        if more:
            add_amount(s, part, source, more)
