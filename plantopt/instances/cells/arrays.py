"""An instance as flat arrays, with the limits that every feasible plan keeps to."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plantopt.instances.cells.data import CAPACITY_TOLERANCE, CellsData
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.internal import derived

# Limits derived from capacity are widened by this factor, so that they cut off no plan that the
# evaluator accepts.
CAPACITY_MARGIN = 1 + 2 * CAPACITY_TOLERANCE
STEP_DECIMALS = 4


@dataclass(frozen=True)
class Arrays:
    """Operations are numbered through all parts: part p has `first[p]` to `first[p + 1] - 1`."""

    first: Ints
    part_of: Ints  # [operation]
    eligible: Bools  # [operation][type]: has a time and the tools, and one unit fits a cell
    unit_load: Floats  # [operation][type]: the machines that one unit occupies; 0 if not eligible
    unit_cost: Floats  # [operation][type]: variable and tool cost; 0 where not eligible
    most_units: Ints  # [operation][type]: no feasible plan puts a larger lot there
    most_made: Ints  # [part]: no feasible plan has a larger lot
    demand: Ints  # [period][part], less the initial inventory in the first period
    net_demand: Ints  # [part]: what must be made or bought in all
    least_order: Ints  # [period][part]: at least 1
    most_order: Ints  # [period][part]: 0 where no order is possible
    may_backlog: Bools  # [part]
    inter_batch: Ints  # [part], and so the next four
    intra_batch: Ints
    holding_cost: Floats
    backorder_cost: Floats  # 0 where backlog is forbidden
    outsourcing_cost: Floats
    available: Floats  # [type], and so the next three; infinite for no limit
    fixed_cost: Floats
    install_cost: Floats
    removal_cost: Floats
    inter_cost: float
    intra_cost: float

    def operations(self, part: int) -> range:
        """The numbers of a part's operations."""
        return range(self.first[part], self.first[part + 1])

    def least_loads(self) -> Floats:
        """By operation, the fewest machines that one unit occupies; infinite if none can do it."""
        return np.where(self.eligible, self.unit_load, np.inf).min(axis=1)

    def least_move_rate(self, cells: int) -> Floats:
        """By part, a cost per unit that no move between two machine types falls below."""
        rate = self.intra_cost / self.intra_batch
        return np.minimum(rate, self.inter_cost / self.inter_batch) if cells > 1 else rate


@derived
def arrays_of(shop: CellsData) -> Arrays:
    """The data as the models and the kernels read it. The evaluator does not."""
    operations = [operation for part in shop.parts for operation in part.operations]
    counts = [len(part.operations) for part in shop.parts]
    first, part_of = np.cumsum([0, *counts]), np.repeat(np.arange(len(counts)), counts)
    demand = _column(shop.parts, "demand").T.copy()
    demand[0] -= _column(shop.parts, "initial_inventory")
    net_demand = demand.sum(axis=0)
    needed = np.maximum(net_demand, 0)

    time = _column(operations, "time")
    stocked = [set(machine.tools) for machine in shop.machines]
    equipped = {
        tools: [has.issuperset(tools) for has in stocked] for tools in {o.tools for o in operations}
    }
    with np.errstate(divide="ignore", over="ignore"):
        unit_load = np.maximum(time / _column(shop.machines, "capacity"), 1e-300)
        fitting = np.floor(shop.max_cell_size * CAPACITY_MARGIN / unit_load)
        eligible = np.array([equipped[operation.tools] for operation in operations]) & (
            fitting >= 1
        )
        part_load = np.add.reduceat(np.where(eligible, unit_load, np.inf).min(axis=1), first[:-1])
        in_shop = np.floor(shop.cells * shop.max_cell_size * CAPACITY_MARGIN / part_load)
    fitting = np.where(eligible, fitting, 0)
    in_cell = np.minimum.reduceat(fitting.max(axis=1), first[:-1])
    most_made = np.minimum(np.minimum(in_cell, in_shop), needed)
    rate = _column(shop.machines, "variable_cost")

    least_order = np.maximum(np.ceil(_column(shop.parts, "outsourcing_min").T), 1)
    most_order = np.minimum(np.floor(_column(shop.parts, "outsourcing_max").T), needed)
    most_order[-1] = 0
    return Arrays(
        first=first,
        part_of=part_of,
        eligible=eligible,
        unit_load=np.where(eligible, unit_load, 0),
        unit_cost=np.where(eligible, time, 0) * rate
        + np.where(eligible, _column(operations, "tool_cost"), 0),
        most_units=np.minimum(fitting, most_made[part_of, None]).astype(np.int64),
        most_made=most_made.astype(np.int64),
        demand=demand,
        net_demand=net_demand,
        least_order=least_order.astype(np.int64, order="C"),
        most_order=np.where(least_order <= most_order, most_order, 0).astype(np.int64, order="C"),
        inter_batch=_column(shop.parts, "inter_batch"),
        intra_batch=_column(shop.parts, "intra_batch"),
        holding_cost=_column(shop.parts, "holding_cost"),
        may_backlog=np.array([part.backorder_cost is not None for part in shop.parts]),
        backorder_cost=np.array([part.backorder_cost or 0.0 for part in shop.parts]),
        outsourcing_cost=_column(shop.parts, "outsourcing_cost"),
        available=np.array(
            [np.inf if m.available is None else m.available for m in shop.machines], dtype=float
        ),
        fixed_cost=_column(shop.machines, "fixed_cost"),
        install_cost=_column(shop.machines, "install_cost"),
        removal_cost=_column(shop.machines, "removal_cost"),
        inter_cost=shop.inter_cell_cost,
        intra_cost=shop.intra_cell_cost,
    )


def rates(data: Arrays) -> Floats:
    """Every cost rate. A plan's cost is a sum of whole multiples of these."""
    by_part = (data.holding_cost, data.backorder_cost, data.outsourcing_cost)
    by_type = (data.fixed_cost, data.install_cost, data.removal_cost)
    moves = [data.inter_cost, data.intra_cost]
    return np.concatenate([data.unit_cost[data.eligible], *by_part, *by_type, moves])


def cost_step(data: Arrays) -> float | None:
    """The rates' greatest common divisor, if each is a short decimal up to its last few bits."""
    for decimals in range(STEP_DECIMALS + 1):
        scaled = rates(data) * 10.0**decimals
        whole = np.round(scaled)
        if whole.max() < 1e10 and (np.abs(scaled - whole) <= 1e-15 * whole).all():
            return int(np.gcd.reduce(whole.astype(np.int64))) / 10**decimals or None
    return None


def cost_ceiling(shop: CellsData) -> float:
    """A cost above that of every feasible plan."""
    data, periods = arrays_of(shop), len(shop.periods)
    units = np.abs(data.demand).sum(axis=0).astype(float)
    making = data.unit_cost.max(axis=1) + data.inter_cost + data.intra_cost
    supplying = periods * (data.holding_cost + data.backorder_cost) + data.outsourcing_cost
    machine = (data.fixed_cost + data.install_cost + data.removal_cost).max()
    machines = periods * shop.cells * shop.max_cell_size + int(shop.initial_machines.sum())
    return float(units[data.part_of] @ making + units @ supplying + machines * machine + 1)


def _column(items: Sequence[object], key: str) -> NDArray[Any]:
    return np.array([getattr(item, key) for item in items])


# --------------------------------------------------------------------------------------------------
# The totals that a part's orders and lots can add up to, by dynamic programming over periods.
#
# An order is 0 or within its limits, so the reachable totals form a union of ranges. Past
# `MOST_RANGES`, ranges are merged: the result then still holds every reachable total, and some
# more.

MOST_RANGES = 64

Ranges = list[tuple[int, int]]  # sorted and disjoint; both ends belong to a range


def order_totals(data: Arrays, part: int) -> list[Ranges]:
    """For each period, the possible sums of the earlier orders, up to the net demand."""
    needed = int(data.net_demand[part])
    totals = [[(0, 0)]]
    for period in range(1, len(data.demand)):
        totals.append(_sums(totals[-1], arrivals(data, part, period), needed))
    return totals


def timely_totals(data: Arrays, part: int) -> list[Ranges]:
    """For each period and the end, the possible supplies from then on that leave no backlog.

    Stock ends at 0. So there is no backlog exactly if, from every period on, no more is supplied
    than is demanded.
    """
    needed, most_made = int(data.net_demand[part]), int(data.most_made[part])
    totals, later_demand = [[(0, 0)]], 0
    for period in reversed(range(len(data.demand))):
        later_demand += int(data.demand[period, part])
        supplies = [(low, high + most_made) for low, high in arrivals(data, part, period)]
        totals.append(_sums(totals[-1], supplies, min(later_demand, needed)))
    return totals[::-1]


def arrivals(data: Arrays, part: int, period: int) -> Ranges:
    """The amounts that can arrive in a period: 0, then the range of the order if there is one."""
    if period == 0 or not data.most_order[period - 1, part]:
        return [(0, 0)]
    placed = period - 1, part
    return [(0, 0), (int(data.least_order[placed]), int(data.most_order[placed]))]


def _sums(first: Ranges, second: Ranges, limit: int) -> Ranges:
    """The sums of a number from each, up to `limit`."""
    sums = sorted((a + c, min(b + d, limit)) for a, b in first for c, d in second if a + c <= limit)
    merged = sums[:1]
    for low, high in sums[1:]:
        if low <= merged[-1][1] + 1 or len(merged) == MOST_RANGES:
            merged[-1] = (merged[-1][0], max(merged[-1][1], high))
        else:
            merged.append((low, high))
    return merged
