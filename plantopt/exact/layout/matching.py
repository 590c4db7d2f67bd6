"""Tiny linear assignments that are given up as soon as they are known to cost too much."""

from typing import NamedTuple

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.run.kernels import kernel


class Matching(NamedTuple):
    """Costs, which may be infinite, and the prices and working space of their solution."""

    cost: Floats
    row_price: Floats
    column_price: Floats
    owner: Ints
    waiting: Ints
    reach: Floats
    before: Ints
    queue: Ints


def new_matching(rows: int, columns: int) -> Matching:
    """Room for assignments up to this size."""
    row_price, column_price, reach = np.zeros((3, columns))
    owner, waiting, before, queue = np.zeros((4, columns), dtype=np.int64)
    cost = np.zeros((rows, columns))
    return Matching(cost, row_price, column_price, owner, waiting, reach, before, queue)


@kernel(_nrt=False)
def least_matching(matching: Matching, rows: int, columns: int, limit: float) -> float:
    """The least cost, with optimal prices, if that is below `limit`; else `limit` or more."""
    total = _reduce(matching, rows, columns, limit)
    if total >= limit:
        return total
    waiting = 0
    for row in range(rows):
        price = matching.row_price[row]
        for column in range(columns):
            tight = matching.cost[row, column] - price <= matching.column_price[column]
            if tight and matching.owner[column] < 0:
                matching.owner[column] = row
                break
        else:
            matching.waiting[waiting] = row
            waiting += 1
    for each in range(waiting):
        total += _augment(matching, matching.waiting[each], columns, limit - total)
        if total >= limit:
            break
    return total


@kernel(_nrt=False, inline="always")
def _reduce(matching: Matching, rows: int, columns: int, limit: float) -> float:
    """First prices: each row's least cost and, if every column is used, each column's rest."""
    total = 0.0
    for column in range(columns):
        matching.owner[column] = -1
        matching.column_price[column] = np.inf if rows == columns else 0.0
    for row in range(rows):
        least = np.inf
        for column in range(columns):
            least = min(least, matching.cost[row, column])
        matching.row_price[row] = least
        total += least
        for column in range(columns):
            rest = matching.cost[row, column] - least
            matching.column_price[column] = min(matching.column_price[column], rest)
    if total < limit:
        for column in range(columns):
            total += matching.column_price[column]
    return total


@kernel(_nrt=False, inline="always")
def _augment(matching: Matching, start: int, columns: int, room: float) -> float:
    """Match a row by a shortest path and return its length; infinite if that reaches `room`."""
    for column in range(columns):
        matching.queue[column], matching.reach[column] = column, np.inf
    row, last, length, left = start, -1, 0.0, columns
    while row >= 0:
        base, length, nearest = length - matching.row_price[row], np.inf, 0
        for at in range(left):
            column = np.uint64(matching.queue[at])
            through = base + matching.cost[np.uint64(row), column] - matching.column_price[column]
            if through < matching.reach[column]:
                matching.reach[column], matching.before[column] = through, last
            if matching.reach[column] < length:
                length, nearest = matching.reach[column], at
        if length >= room:
            return np.inf
        left -= 1
        last = matching.queue[nearest]
        matching.queue[nearest], matching.queue[left] = matching.queue[left], last
        row = matching.owner[last]
    matching.row_price[start] += length
    for at in range(left + 1, columns):
        passed = matching.queue[at]
        matching.column_price[passed] -= length - matching.reach[passed]
        matching.row_price[matching.owner[passed]] += length - matching.reach[passed]
    while last >= 0:
        before = matching.before[last]
        matching.owner[last] = start if before < 0 else matching.owner[before]
        last = before
    return length
