"""Repairing a cell plan: quantities and routes are kept where they are valid.

A part whose quantities no longer meet its demand is supplied lot for lot. An operation without a
valid route goes to the machine type and cell where it overfills the cells least. Each cell then
gets the machines that its work needs.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from plantopt.heuristics.cells.start import first_amounts
from plantopt.hybrid.starts import gaps
from plantopt.instances.cells.arrays import Arrays, arrays_of
from plantopt.instances.cells.data import CAPACITY_TOLERANCE
from plantopt.instances.cells.problem import Cells, CellsSolution
from plantopt.instances.fields import Floats, Ints


def repairs(shop: Cells, plan: Mapping[str, Any]) -> Iterator[CellsSolution]:
    """Plans ever further from the given one."""
    periods, cells, types, parts = shop.shape
    machines = np.nan_to_num(
        gaps.numbers(plan.get("machines"), "machines", (periods, cells, types))
    )
    produce, outsource = (
        gaps.numbers(plan.get(key), key, (periods, parts)) for key in ("produce", "outsource")
    )
    gaps.require_some(~np.isnan(produce))
    produce, outsource = (np.nan_to_num(each).round().clip(0) for each in (produce, outsource))
    if (amounts := first_amounts(shop)) is None:
        return
    for part in range(parts):
        if not _is_supplied(arrays_of(shop), part, produce[:, part], outsource[:, part]):
            produce[:, part] = amounts[part, ::2]
            outsource[:, part] = np.append(amounts[part, 3::2], 0)  # ordered a period before
    for given in (plan.get("routes"), None):
        routed = [_routes(shop, produce[h], _entry(given, h)) for h in range(periods)]
        needed = np.array([_machines_for(load) for _, load in routed])
        kept = np.maximum(needed, machines.round())
        fits = kept.sum(axis=2, keepdims=True) <= shop.max_cell_size
        keys = {"produce": produce, "outsource": outsource, "routes": [each for each, _ in routed]}
        yield shop.solution(keys | {"machines": np.where(fits, kept, needed)})


def _is_supplied(data: Arrays, part: int, made: Floats, ordered: Floats) -> bool:
    arriving = np.append(0, ordered[:-1])
    stock = np.cumsum(made + arriving - data.demand[:, part])
    within_limits = (data.least_order[:, part] <= ordered) & (ordered <= data.most_order[:, part])
    return bool(
        stock[-1] == 0
        and (data.may_backlog[part] or stock.min() >= 0)
        and (within_limits | (ordered == 0)).all()
        and made.max() <= data.most_made[part]
    )


def _routes(shop: Cells, made: Floats, given: Any) -> tuple[list[Any], Floats]:
    """One period's routes, and the machines that they occupy by cell and type."""
    data, (_, cells, types, parts) = arrays_of(shop), shop.shape
    load = np.zeros((cells, types))
    steps: dict[int, tuple[int, int]] = {}
    lots = [
        (op, made[data.part_of[op]]) for op in range(len(data.part_of)) if made[data.part_of[op]]
    ]
    for operation, quantity in lots:
        part = data.part_of[operation]
        step = _entry(_entry(given, part), operation - data.first[part])
        machine, cell = _entry(step, 0), _entry(step, 1)
        if (
            machine in range(types)
            and cell in range(cells)
            and data.eligible[operation, int(machine)]
        ):
            steps[operation] = int(machine), int(cell)
            load[int(cell), int(machine)] += quantity * data.unit_load[operation, int(machine)]
    for operation, quantity in lots:
        if operation not in steps:
            more = quantity * data.unit_load[operation]
            added = _machines_for(load + more) - _machines_for(load)
            size = _machines_for(load).sum(axis=1, keepdims=True) + added
            excess = np.where(data.eligible[operation], (size - shop.max_cell_size).clip(0), np.inf)
            best = np.lexsort((size.ravel(), added.ravel(), excess.ravel()))[0]
            cell, machine = divmod(int(best), types)
            steps[operation] = machine, cell
            load[cell, machine] += more[machine]
    return [
        [steps[op] for op in data.operations(part) if op in steps] for part in range(parts)
    ], load


def _machines_for(load: Floats) -> Ints:
    return np.ceil(load / (1 + CAPACITY_TOLERANCE / 2)).astype(np.int64)


def _entry(value: Any, at: int) -> Any:
    return value[at] if isinstance(value, list | tuple) and at < len(value) else None
