"""Quick proofs that an instance has no plan, with the numbers that show it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from plantopt.instances.cells.arrays import ROOM, Arrays
from plantopt.instances.wording import amount, counted, listed

if TYPE_CHECKING:
    from plantopt.instances.cells.problem import Cells

MOST_RANGES = 64


def explain(shop: Cells) -> str | None:
    """Why there is no plan. None does not mean that there is one."""
    data, periods = shop._arrays, len(shop.periods)
    least_share = np.where(data.able, data.share, np.inf).min(axis=1)
    must_make, busy = 0, 0.0
    for p, part in enumerate(shop.parts):
        needed = int(data.net_demand[p])
        if needed < 0:
            return (
                f"part {part.name} has an initial inventory of {part.initial_inventory:,} but a "
                f"total demand of {part.demand.sum():,}, so its stock cannot end at 0"
            )
        bought = order_totals(data, p)[-1][-1][1]
        if needed - bought > periods * int(data.most_made[p]):
            return (
                f"part {part.name} needs {counted(needed, 'unit')}, orders within their limits "
                f"can bring at most {bought:,} of them, and {_limit_on_making(shop, p)}"
            )
        if needed > bought:
            must_make += needed - bought
            busy += (needed - bought) * least_share[data.operations(p)].sum()
    room = periods * shop.cells * shop.max_cell_size
    if busy > room * ROOM:
        return (
            f"the demand that orders cannot cover, {counted(must_make, 'unit')}, takes at least "
            f"{amount(busy)} machine-periods, but {counted(shop.cells, 'cell')} of "
            f"{counted(shop.max_cell_size, 'machine')} over {counted(periods, 'period')} "
            f"can give only {room:,}"
        )
    return None


def order_totals(data: Arrays, part: int) -> list[list[tuple[int, int]]]:
    """For each period, ranges that hold every sum of earlier orders up to the net demand."""
    needed = int(data.net_demand[part])
    totals = [[(0, 0)]]
    limits = data.least_order[:-1, part].tolist(), data.most_order[:-1, part].tolist()
    for least, most in zip(*limits, strict=True):
        so_far = totals[-1]
        more = [(a + least, min(b + most, needed)) for a, b in so_far if a + least <= needed]
        totals.append(_joined(sorted(so_far + more)) if most else so_far)
    return totals


def _joined(ranges: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Sorted ranges with overlaps merged. Past `MOST_RANGES`, the last one swallows the rest."""
    joined = ranges[:1]
    for low, high in ranges[1:]:
        if low <= joined[-1][1] + 1 or len(joined) == MOST_RANGES:
            joined[-1] = (joined[-1][0], max(joined[-1][1], high))
        else:
            joined.append((low, high))
    return joined


def _limit_on_making(shop: Cells, p: int) -> str:
    for step, operation in enumerate(shop.parts[p].operations, start=1):
        timed = [m for m, time in zip(shop.machines, operation.time, strict=True) if time < np.inf]
        if not timed:
            return f"no machine type has a time for its operation {step}"
        if not any(set(operation.tools) <= set(machine.tools) for machine in timed):
            return (
                f"its operation {step} needs tool {listed(map(str, operation.tools))}, which no "
                f"machine type with a time for it has (type {listed(m.name for m in timed)})"
            )
    return (
        f"{counted(shop.cells, 'cell')} of {counted(shop.max_cell_size, 'machine')} can make at "
        f"most {shop._arrays.most_made[p]:,} a period over {counted(len(shop.periods), 'period')}"
    )
