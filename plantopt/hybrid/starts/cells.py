"""Repairing a cell plan: quantities and routes are kept where they are valid.

A part whose quantities no longer meet its demand is supplied lot for lot. An operation without a
valid route goes to the machine type and cell where it overfills the cells least. Each cell then
gets the machines that its work needs.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from plantopt.deferred import loading
from plantopt.errors import InputError, UndecidedError
from plantopt.heuristics.cells.start import first_amounts
from plantopt.hybrid.starts import gaps, subproblem
from plantopt.hybrid.steps import solve_model
from plantopt.instances import limits
from plantopt.instances.cells.arrays import Arrays, arrays_of, cost_ceiling
from plantopt.instances.cells.data import CAPACITY_TOLERANCE
from plantopt.instances.cells.problem import Cells, CellsSolution
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.internal import derived
from plantopt.instances.notes import collected, note
from plantopt.run.context import Run
from plantopt.run.result import Result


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


def in_cells_of(shop: Cells, machines: Ints) -> Ints:
    """A plan's machines in the shop's number of cells, with empty cells added or left out.

    Raises:
        InputError: If the plan uses more cells than the shop has.
    """
    surplus = machines.shape[1] - shop.cells
    if surplus <= 0:
        return np.pad(machines, [(0, 0), (0, -surplus), (0, 0)])
    empty = np.flatnonzero(~machines.any(axis=(0, 2)))
    if len(empty) < surplus:
        raise InputError(f"the plan has machines in more cells than the {shop.cells:,} there are")
    return np.delete(machines, empty[-surplus:], axis=1)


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


# --------------------------------------------------------------------------------------------------
# The plan that keeps today's machines where they are, with its best routes and quantities.
#
# It solves a shop that has no other machines, and in which removing one costs more than any plan.

_MOST_MODEL_NONZEROS = 10_000  # with more, building the model takes much of the time


def today(shop: Cells) -> CellsSolution:
    """The best plan with `initial_machines` in every period. A note says if it is not proven best.

    Raises:
        UndecidedError: If there is none, or none was found.
    """
    found = _with_todays_machines(shop)
    if found.solution is None or (found.solution.machines != shop.initial_machines).any():
        if found.status in ("optimal", "infeasible"):
            raise UndecidedError("today's machines cannot meet the demand where they stand")
        raise UndecidedError(
            f"no plan for today's machines was found in {subproblem.PLACING_SECONDS:g} s, "
            "though one may exist"
        )
    if found.status != "optimal":
        note(
            "The baseline has the best routes and quantities that a short search found for "
            "today's machines. Cheaper ones may exist, which would make the saving smaller."
        )
    return shop.solution(found.solution)


@derived
def _with_todays_machines(shop: Cells) -> Result:
    removal_cost = min(cost_ceiling(shop), limits.MAGNITUDE)
    machines = [
        vars(machine) | {"available": count, "removal_cost": removal_cost}
        for machine, count in zip(shop.machines, shop.initial_machines.sum(axis=0), strict=True)
    ]
    largest = shop.initial_machines.sum(axis=1).max()
    with collected():  # notes on this instance would not be about the user's data
        kept = shop.replace(machines=machines, min_cell_size=None, max_cell_size=largest)
    return subproblem.solve(kept, _route, subproblem.PLACING_SECONDS)


def _route(run: Run[Cells]) -> None:
    """The model of a small shop, which needs no compiled code; then `auto`."""
    with loading():
        from plantopt.models import cells as model

    if model.size(run.instance) <= _MOST_MODEL_NONZEROS:
        solve_model(run.subrun(run.remaining / 2), model)
    if not run.should_stop():
        with loading():
            from plantopt.hybrid.cells import auto

        auto(run)
