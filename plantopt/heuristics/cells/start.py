"""The initial plan, which satisfies every constraint but the limits on the machines."""

import itertools

import numpy as np

from plantopt.heuristics.cells.state import Plan, fastest_types
from plantopt.instances.cells.arrays import (
    Arrays,
    Ranges,
    arrays_of,
    arrivals,
    order_totals,
    timely_totals,
)
from plantopt.instances.cells.problem import Cells
from plantopt.instances.fields import Ints


def first_plan(instance: Cells) -> Plan | None:
    """Each part runs on its fastest machine types: where they stand today, or else in one cell.

    None without `first_amounts`.
    """
    data = arrays_of(instance)
    periods, cells, _, _ = instance.shape
    amounts = first_amounts(instance)
    if amounts is None:
        return None
    types, today = fastest_types(data), instance.initial_machines
    cell_of = np.where(
        today[:, types].any(axis=0), today.argmax(axis=0)[types], data.part_of % cells
    )
    return Plan(
        amounts=amounts,
        types=np.tile(types, (periods, 1)),
        cells=np.tile(cell_of, (periods, 1)),
        machines=np.tile(today, (periods, 1, 1)),
    )


def first_amounts(instance: Cells) -> Ints | None:
    """The amounts by part and source, with orders only where needed; None if none are found."""
    data = arrays_of(instance)
    periods, parts = data.demand.shape
    amounts = np.zeros((parts, 2 * periods), np.int64)
    for part in range(parts):
        supply = _any_supply if data.may_backlog[part] else _timely_supply
        sources = supply(data, part)
        if sources is None:
            return None
        amounts[part] = sources
    return amounts


def _any_supply(data: Arrays, part: int) -> Ints | None:
    """Each period makes its demand as far as it can, and the earliest with room make the rest."""
    periods, needed = len(data.demand), int(data.net_demand[part])
    most_made, sources = int(data.most_made[part]), np.zeros(2 * periods, np.int64)
    if needed > periods * most_made:
        least, most = data.least_order[:-1, part], data.most_order[:-1, part]
        sources[3::2] = _orders(order_totals(data, part), least, most)
    left = needed - int(sources.sum())
    if not 0 <= left <= periods * most_made:
        return None
    due = np.diff(np.clip(data.demand[:, part].cumsum(), 0, left), prepend=0)
    made = np.minimum(due, most_made)
    spare = np.minimum((most_made - made).cumsum(), left - made.sum())
    sources[::2] = made + np.diff(spare, prepend=0)
    return sources


def _timely_supply(data: Arrays, part: int) -> Ints | None:
    """Without backlog: each period supplies the least that later periods can complete."""
    left, most_made = int(data.net_demand[part]), int(data.most_made[part])
    sources = []
    for period, later in enumerate(timely_totals(data, part)[1:]):
        choices = itertools.product(arrivals(data, part, period), reversed(later))
        for (least, most), (low, high) in choices:
            supply = max(least, left - high)
            if supply <= min(most + most_made, left - low):
                break
        else:
            return None
        bought = max(least, supply - most_made)
        sources += [supply - bought, bought]
        left -= supply
    return np.array(sources)


def _orders(totals: list[Ranges], least: Ints, most: Ints) -> list[int]:
    """Orders with the greatest sum, traced back through the sums that the earlier ones can have."""
    left, orders = totals[-1][-1][1], [0] * len(least)
    for period in reversed(range(len(least))):
        for low, high in totals[period]:
            order = min(int(most[period]), left - low)
            if order >= max(least[period], left - high):
                orders[period] = order
                left -= order
                break
    return orders
