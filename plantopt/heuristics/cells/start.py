"""A plain first plan, which keeps to every rule but the size of the cells."""

import numpy as np

from plantopt.heuristics.cells.state import Plan, fastest_kinds, source_limits
from plantopt.instances.cells.infeasibility import order_totals
from plantopt.instances.cells.problem import Cells
from plantopt.instances.fields import Ints


def first_plan(instance: Cells) -> Plan | None:
    """Each part runs on its fastest kinds in one cell. None without `first_amounts`."""
    data = instance._arrays
    periods, cells, kinds, _ = instance.shape
    amounts = first_amounts(instance)
    if amounts is None:
        return None
    return Plan(
        amounts=amounts,
        kinds=np.tile(fastest_kinds(data), (periods, 1)),
        cells=np.tile(data.part_of % cells, (periods, 1)),
        machines=np.zeros((periods, cells, kinds), np.int64),
    )


def first_amounts(instance: Cells) -> Ints | None:
    """By part and source: demand is made when it is due, and bought only where it must be."""
    data = instance._arrays
    least, most = source_limits(data)
    amounts = np.zeros_like(most)
    for part, needed in enumerate(data.net_demand.tolist()):
        most_made = int(data.most_made[part])
        if needed > len(data.demand) * most_made:
            orders = _orders(order_totals(data, part), least[part, 3::2], most[part, 3::2])
            amounts[part, 3::2] = orders
        left = needed - int(amounts[part].sum())
        if not 0 <= left <= len(data.demand) * most_made:
            return None
        due = np.diff(np.clip(data.demand[:, part].cumsum(), 0, left), prepend=0)
        made = np.minimum(due, most_made)
        spare = np.minimum((most_made - made).cumsum(), left - made.sum())
        amounts[part, ::2] = made + np.diff(spare, prepend=0)
    return amounts


def _orders(totals: list[list[tuple[int, int]]], least: Ints, most: Ints) -> list[int]:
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
