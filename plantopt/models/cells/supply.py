"""The production plan: what is made and bought, and the stock and backlog that follow."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from plantopt.instances.cells.arrays import arrays_of
from plantopt.instances.cells.problem import Cells, CellsSolution
from plantopt.linear import assign, weighted_sum
from plantopt.models.base import PyomoModel

Terms = list[tuple[float, Any]]  # coefficients and variables


def add(model: PyomoModel, shop: Cells) -> Terms:
    """Add the variables and the balance of stock; return their costs."""
    data = arrays_of(shop)
    periods, _, _, parts = shop.shape
    lots = [(h, p) for h in range(periods) for p in range(parts)]
    orders = [lot for lot in lots if data.most_order[lot]]
    carried = lots[:-parts]  # stock ends at 0
    model.produce = pyo.Var(
        lots, domain=pyo.Integers, bounds=lambda _, h, p: (0, int(data.most_made[p]))
    )
    model.outsource = pyo.Var(
        orders, domain=pyo.Integers, bounds=lambda _, h, p: (0, int(data.most_order[h, p]))
    )
    model.ordering = pyo.Var(
        [lot for lot in orders if data.least_order[lot] > 1], domain=pyo.Binary
    )
    model.stock = pyo.Var(carried, domain=pyo.NonNegativeReals)
    model.backlog = pyo.Var(
        [(h, p) for h, p in carried if data.may_backlog[p]], domain=pyo.NonNegativeReals
    )

    model.balance = pyo.Constraint(pyo.Any)
    for h, p in lots:
        flows = [(1, model.produce, h), (1, model.outsource, h - 1)]
        flows += [(1, model.stock, h - 1), (-1, model.backlog, h - 1)]
        flows += [(-1, model.stock, h), (1, model.backlog, h)]
        supplied = weighted_sum((sign, each[t, p]) for sign, each, t in flows if (t, p) in each)
        model.balance[h, p] = supplied == int(data.demand[h, p])
    model.least_order, model.most_order = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
    for lot, switch in model.ordering.items():
        model.least_order[lot] = model.outsource[lot] >= int(data.least_order[lot]) * switch
        model.most_order[lot] = model.outsource[lot] <= int(data.most_order[lot]) * switch
    charged = [
        (data.outsourcing_cost, model.outsource),
        (data.holding_cost, model.stock),
        (data.backorder_cost, model.backlog),
    ]
    return [(cost[p], entry) for cost, variable in charged for (_, p), entry in variable.items()]


def forbid_stock_with_backlog(model: PyomoModel, shop: Cells) -> None:
    """A part is in stock or in backlog, never both."""
    block, demand = model.definitions, arrays_of(shop).demand
    block.in_stock = pyo.Var(list(model.backlog), domain=pyo.Binary)
    for (h, p), in_stock in block.in_stock.items():
        still_to_come, so_far = int(demand[h + 1 :, p].sum()), int(demand[: h + 1, p].sum())
        block.rows.add(model.stock[h, p] <= still_to_come * in_stock)
        block.rows.add(model.backlog[h, p] <= max(so_far, 0) * (1 - in_stock))


def load(model: PyomoModel, shop: Cells, plan: CellsSolution) -> None:
    """Set the variables that `add` made."""
    arrivals = np.vstack([np.zeros_like(plan.outsource[:1]), plan.outsource[:-1]])
    stock = np.cumsum(plan.produce + arrivals - arrays_of(shop).demand, axis=0)
    assign(model.produce, lambda h, p: plan.produce[h, p])
    assign(model.outsource, lambda h, p: plan.outsource[h, p])
    assign(model.ordering, lambda h, p: plan.outsource[h, p] > 0)
    assign(model.stock, lambda h, p: max(stock[h, p], 0))
    assign(model.backlog, lambda h, p: max(-stock[h, p], 0))
