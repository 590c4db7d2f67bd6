"""Assigning whole customers by set partitioning: the columns, and the search among them."""

import math
from typing import NamedTuple

import numpy as np

from plantopt.heuristics.pmedian.assignment import allowed_load
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.pmedian.arrays import Capacitated
from plantopt.run.kernels import hot_kernel, inline_kernel

# --------------------------------------------------------------------------------------------------
# The good ways to fill each open site, as the columns of a set-partitioning problem.
#
# A column is a site with all of its customers. With a multiplier u[k] for each customer, its profit
# is the sum of u[k] - cost over those customers. Its reduced cost is what that profit lacks of the
# site's highest. An assignment is one column for each site, and costs the Lagrangian bound of the
# sites plus the reduced costs of its columns. So a good one has only columns of low reduced cost.

_MOST_CUSTOMERS = 12  # in a column
_MOST_COLUMNS = 30_000
_MOST_STEPS = 300_000  # of one site's enumeration
_SHRINKAGE, _TRIES = 0.6, 8  # of the highest reduced cost, until the columns are few enough


class Columns(NamedTuple):
    """Columns, and the rows that they cover: first a row for each slot, then for each customer."""

    rows: Ints  # [column, entry]: its slot's row, and then those of its customers
    size: Ints  # the number of its rows
    reduced_cost: Floats
    spare: Floats  # the capacity that it leaves unused


class Knapsack(NamedTuple):
    """One site's possible customers, by falling ratio of profit to load."""

    slot: int
    row: Ints
    profit: Floats
    load: Floats
    ratio: Floats
    capacity: float
    least_load: float  # with less, the other sites could not hold the rest


class ColumnSource:
    """Lists the columns of one set of sites.

    Args:
        profit: [slot, customer]: the multiplier less the cost; -inf for a pair that is ruled out.
        load: Of each customer.
        capacity: Of each slot.

    Attributes:
        spare: The capacity that every assignment leaves unused.
        best_profit: The highest profit of a column of each slot; -inf if it has none.
    """

    def __init__(self, profit: Floats, load: Floats, capacity: Floats) -> None:
        self.spare = float(capacity.sum() - load.sum())
        self._columns = Columns(
            rows=np.empty((_MOST_COLUMNS, _MOST_CUSTOMERS + 1), np.int64),
            size=np.empty(_MOST_COLUMNS, np.int64),
            reduced_cost=np.empty(_MOST_COLUMNS),
            spare=np.empty(_MOST_COLUMNS),
        )
        self._knapsacks = []
        self._chosen = np.zeros(_MOST_CUSTOMERS, np.int64)
        ratio = profit / np.maximum(load, 1e-9 * (load.max() or 1))
        for slot, room in enumerate(capacity.tolist()):
            order = np.argsort(-ratio[slot])[: np.isfinite(profit[slot]).sum()]
            items = len(capacity) + order, profit[slot, order], load[order], ratio[slot, order]
            self._knapsacks.append(Knapsack(slot, *items, room, room - self.spare))
        self.best_profit = np.array([_best_profit(each, self._chosen) for each in self._knapsacks])

    def cheapest(self, most: float) -> tuple[Columns, float]:
        """The columns up to a reduced cost, by rising reduced cost, and that cost.

        It is `most`, or lower if the columns would be too many.
        """
        for _ in range(_TRIES):
            count = 0
            for knapsack, best in zip(self._knapsacks, self.best_profit, strict=True):
                count = _list_columns(knapsack, self._chosen, best, most, self._columns, count)
            if count < _MOST_COLUMNS:
                break
            most *= _SHRINKAGE
        rows, size, reduced_cost, spare = self._columns
        order = np.argsort(reduced_cost[:count])
        return Columns(rows[order], size[order], reduced_cost[order], spare[order]), most


@hot_kernel
def _best_profit(knapsack: Knapsack, chosen: Ints) -> float:
    best, size, load, profit = -np.inf, 0, 0.0, 0.0
    for _ in range(_MOST_STEPS):
        if load >= knapsack.least_load:
            best = max(best, profit)
        size, load, profit = _next_subset(knapsack, chosen, size, load, profit, best)
        if size == 0:
            break
    return best


@hot_kernel
def _list_columns(
    knapsack: Knapsack, chosen: Ints, best: float, most: float, columns: Columns, count: int
) -> int:
    """Append the columns whose profit is at most `most` below `best`. Returns the new count."""
    size, load, profit = 0, 0.0, 0.0
    for _ in range(_MOST_STEPS):
        if load >= knapsack.least_load and profit >= best - most and count < len(columns.size):
            columns.rows[count, 0], columns.size[count] = knapsack.slot, size + 1
            for entry in range(size):
                columns.rows[count, entry + 1] = knapsack.row[chosen[entry]]
            columns.reduced_cost[count] = max(best - profit, 0.0)
            columns.spare[count] = knapsack.capacity - load
            count += 1
        size, load, profit = _next_subset(knapsack, chosen, size, load, profit, best - most)
        if size == 0 or count == len(columns.size):
            break
    return count


@hot_kernel
def _next_subset(
    knapsack: Knapsack, chosen: Ints, size: int, load: float, profit: float, least_profit: float
) -> tuple[int, float, float]:
    """Go on, depth first, to a subset that fits and may be extended to `least_profit`.

    The subset is the first `size` items of `chosen`. Returns the new one's size, load and profit;
    the size is 0 after the last.
    """
    item, items = chosen[size - 1] + 1 if size else 0, len(knapsack.row)
    while True:
        may_extend = size < len(chosen) and item < items
        if may_extend and profit + _most_gain(knapsack, item, load) >= least_profit:
            if load + knapsack.load[item] <= knapsack.capacity:
                chosen[size] = item
                return size + 1, load + knapsack.load[item], profit + knapsack.profit[item]
        elif size == 0:
            return 0, 0.0, 0.0
        else:
            size -= 1
            item = chosen[size]
            load, profit = load - knapsack.load[item], profit - knapsack.profit[item]
        item += 1


@inline_kernel
def _most_gain(knapsack: Knapsack, item: int, load: float) -> float:
    """An upper bound on the profit that the items from `item` on add to a subset of this load."""
    ratio = knapsack.ratio[item]
    if ratio > 0:
        return ratio * (knapsack.capacity - load)
    return ratio * max(knapsack.least_load - load, 0.0)


# --------------------------------------------------------------------------------------------------
# Assigning whole customers by set partitioning, where each site serves only a few.
#
# Such loads are hard to pack by moving customers, but a site can be filled in few good ways.
# A depth-first search picks one for each site, so that every customer is served
# once. It branches on the site or customer with the fewest columns left, and limits the sum of the
# reduced costs. The limit rises until an assignment is found or the work is used up. This is a
# heuristic: finding none proves nothing.
#
# Source: Garfinkel and Nemhauser (1969), "The set-partitioning problem: set covering with equality
# constraints".

_FIRST_LIMIT, _LIMIT_GROWTH = 0.25, 1.3  # as a share of the highest reduced cost listed


class _Path(NamedTuple):
    """The state of the depth-first search. Arrays are indexed by depth unless stated."""

    left: Ints  # [depth, entry]: the columns that fit with those picked above, cheapest first
    left_count: Ints
    branch_row: Ints
    position: Ints  # the next entry of `left` to try
    picked: Ints
    allowance: Floats  # the reduced cost that the remaining columns may have
    spare: Floats  # the capacity that they may leave unused
    covered: Bools  # by row
    row_count: Ints  # by row: the columns left that cover it
    work: Ints  # one counter, of the columns still to read


def partition(
    data: Capacitated, sites: Ints, multipliers: Floats, cutoff: float, work: int
) -> tuple[Ints | None, bool]:
    """Look for the cheapest assignment to some sites.

    Args:
        data: An instance with single sourcing.
        sites: The open sites.
        multipliers: Of the customers. The higher the bound that they give, the less work it takes.
        cutoff: The highest cost of interest, with that of the sites. It must be finite.
        work: About how many columns the search may read.

    Returns:
        The site of each customer, or None; and whether the search came to its end.
    """
    source = ColumnSource(multipliers - data.cost[sites], data.load, allowed_load(data, sites))
    bound = multipliers.sum() + data.site_cost[sites].sum() - source.best_profit.sum()
    if bound > cutoff:
        return None, True
    gap = float(cutoff - bound)
    columns, highest = source.cheapest(gap)
    path = _new_path(len(sites), len(data.load), len(columns.size), work)
    spare = source.spare * (1 + 1e-6)  # only prunes, so it may err on the high side
    limit, best = _FIRST_LIMIT * highest, np.full(len(sites), -1)
    while True:
        count = int(np.searchsorted(columns.reduced_cost, limit, side="right"))
        _search(columns, path, count, limit, spare, best)
        if best[0] >= 0 or path.work[0] <= 0 or limit >= gap:
            break
        limit = min(_LIMIT_GROWTH * limit, gap)
    served_by = _served_by(columns, best, sites, len(data.load)) if best[0] >= 0 else None
    return served_by, bool(path.work[0] > 0 and limit <= highest)


def _served_by(columns: Columns, picked: Ints, sites: Ints, customers: int) -> Ints:
    served_by = np.empty(customers, np.int64)
    for column in picked:
        rows = columns.rows[column, : columns.size[column]]
        served_by[rows[1:] - len(sites)] = sites[rows[0]]
    return served_by


def _new_path(slots: int, customers: int, columns: int, work: int) -> _Path:
    return _Path(
        left=np.empty((slots + 1, columns), np.int64),
        left_count=np.zeros(slots + 1, np.int64),
        branch_row=np.zeros(slots + 1, np.int64),
        position=np.zeros(slots + 1, np.int64),
        picked=np.zeros(slots + 1, np.int64),
        allowance=np.zeros(slots + 1),
        spare=np.zeros(slots + 1),
        covered=np.zeros(slots + customers, dtype=bool),
        row_count=np.zeros(slots + customers, np.int64),
        work=np.full(1, work),
    )


@hot_kernel
def _search(
    columns: Columns, path: _Path, count: int, limit: float, spare: float, best: Ints
) -> None:
    """Put into `best` the cheapest partition found of the first `count` columns, within `limit`."""
    slots, depth = len(best), 0
    for column in range(count):
        path.left[0, column] = column
    path.left_count[0], path.allowance[0], path.spare[0] = count, limit, spare
    if not _choose_row(columns, path, 0):
        return
    while depth >= 0 and path.work[0] > 0:
        column = _next_column(columns, path, depth)
        if column < 0:
            depth -= 1
            if depth >= 0:
                _cover(columns, path, path.picked[depth], False)
            continue
        path.picked[depth] = column
        _cover(columns, path, column, True)
        _keep_compatible(columns, path, depth)
        if not _choose_row(columns, path, depth + 1):
            _cover(columns, path, column, False)
        elif depth + 1 < slots:
            depth += 1
        else:
            # A partition is complete. From now on, only a strictly cheaper one will do.
            saving = path.allowance[slots] + 1e-9 * limit
            for level in range(slots):
                best[level] = path.picked[level]
                path.allowance[level] -= saving
            _cover(columns, path, column, False)


@inline_kernel
def _next_column(columns: Columns, path: _Path, depth: int) -> int:
    """The next column left that covers the row to branch on; -1 after the last."""
    for entry in range(path.position[depth], path.left_count[depth]):
        column = path.left[depth, entry]
        if columns.reduced_cost[column] > path.allowance[depth]:
            break
        for index in range(columns.size[column]):
            if columns.rows[column, index] == path.branch_row[depth]:
                path.position[depth] = entry + 1
                return column
    return -1


@inline_kernel
def _cover(columns: Columns, path: _Path, column: int, covered: bool) -> None:
    for index in range(columns.size[column]):
        path.covered[columns.rows[column, index]] = covered


@hot_kernel
def _keep_compatible(columns: Columns, path: _Path, depth: int) -> None:
    """List for the next depth the columns that fit with the one picked at this depth."""
    picked, count = path.picked[depth], 0
    allowance = path.allowance[depth + 1] = path.allowance[depth] - columns.reduced_cost[picked]
    spare = path.spare[depth + 1] = path.spare[depth] - columns.spare[picked]
    for entry in range(path.left_count[depth]):
        column = path.left[depth, entry]
        if columns.reduced_cost[column] > allowance:
            break
        path.work[0] -= 1
        fits = columns.spare[column] <= spare
        for index in range(columns.size[column]):
            fits &= not path.covered[np.uint64(columns.rows[column, index])]
        path.left[depth + 1, count] = column
        count += fits
    path.left_count[depth + 1] = count


@hot_kernel
def _choose_row(columns: Columns, path: _Path, depth: int) -> bool:
    """Branch on the open row with the fewest columns. False if no partition can follow."""
    row_count, least_cost = path.row_count, 0.0
    for row in range(len(row_count)):
        row_count[row] = 0
    for entry in range(path.left_count[depth]):
        column = path.left[depth, entry]
        if row_count[columns.rows[column, 0]] == 0:  # the cheapest column of its slot
            least_cost += columns.reduced_cost[column]
        for index in range(columns.size[column]):
            row_count[np.uint64(columns.rows[column, index])] += 1
    path.work[0] -= path.left_count[depth] + len(row_count) // 4 + 1
    fewest = math.inf
    for row in range(len(row_count)):
        if not path.covered[row] and row_count[row] < fewest:
            path.branch_row[depth], fewest = row, row_count[row]
    path.position[depth] = 0
    return fewest > 0 and least_cost <= path.allowance[depth]
