"""Machines: enough for the work, no more than a cell holds, and their installation and removal."""

import itertools
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.core as pyo

from plantopt.instances.cells.arrays import CAPACITY_MARGIN, arrays_of
from plantopt.instances.cells.problem import Cells
from plantopt.instances.fields import Bools, Ints
from plantopt.linear import assign, total, weighted_sum
from plantopt.models.base import PyomoModel
from plantopt.models.cells.routing import Units, scaled
from plantopt.models.cells.supply import Terms

Summed = Callable[[Terms], Any]

# Up to this load in a row, a solver's own tolerance covers what the evaluator allows past capacity.
COVERED_LOAD = 1e5
# Work below this share of a type's longest operation comes near HiGHS's tolerances, where its
# presolve cuts off plans.
NEGLIGIBLE_WORK = 1e-5


def negligible_work(shop: Cells) -> Bools:
    """By operation and type, whether one unit's work is tiny beside the type's longest."""
    data = arrays_of(shop)
    return data.eligible & (data.unit_load < NEGLIGIBLE_WORK * data.unit_load.max(axis=0))


def add(
    model: PyomoModel, shop: Cells, cells: int, units: Units, summed: Summed = weighted_sum
) -> Terms:
    """Add the machines of `cells` cells, which share the shop's total size; return their costs.

    `summed` makes the expression of a load from its terms.
    """
    data = arrays_of(shop)
    periods, _, types, _ = shop.shape
    size_limit = shop.max_cell_size * shop.cells // cells
    slots = list(itertools.product(range(periods), range(cells), range(types)))
    model.machines = pyo.Var(slots, domain=pyo.Integers, bounds=(0, size_limit))
    model.installed = pyo.Var(slots, domain=pyo.NonNegativeReals)
    today = shop.initial_machines.reshape(cells, -1, types).sum(axis=1).tolist()
    occupied = [(h, c, m) for h, c, m in slots if h or today[c][m]]
    model.removed = pyo.Var(occupied, domain=pyo.NonNegativeReals)
    model.cell_size, model.change = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
    for h, c in itertools.product(range(periods), range(cells)):
        model.cell_size[h, c] = total(model.machines[h, c, m] for m in range(types)) <= size_limit
    for h, c, m in slots:
        before = model.machines[h - 1, c, m] if h else today[c][m]
        kept = before - model.removed[h, c, m] if (h, c, m) in model.removed else 0
        model.change[h, c, m] = model.machines[h, c, m] == kept + model.installed[h, c, m]
    _add_capacity(model, shop, units, size_limit, summed)
    charged = [
        (data.fixed_cost, model.machines),
        (data.install_cost, model.installed),
        (data.removal_cost, model.removed),
    ]
    return [(cost[m], entry) for cost, variable in charged for (*_, m), entry in variable.items()]


def _add_capacity(
    model: PyomoModel, shop: Cells, units: Units, size_limit: int, summed: Summed
) -> None:
    """Add the capacity rows, scaled so that they do not depend on the user's unit of time.

    A type's rows count in units of its longest operation, or in machines where that operation takes
    more than one. A machine's capacity is capped at all the work that its type could ever get.
    """
    data = arrays_of(shop)
    longest = np.clip(data.unit_load.max(axis=0), 1e-300, 1)
    work = data.unit_load / longest
    all_work = np.ceil((work * data.most_units).sum(axis=0))
    capacity = np.minimum(1 / longest, all_work)
    most_load = np.minimum(capacity * size_limit, all_work)
    capacity[most_load > COVERED_LOAD] *= CAPACITY_MARGIN
    model.capacity = pyo.Constraint(pyo.Any)
    loads: dict[tuple[int, int, int], Terms] = defaultdict(list)
    for (h, p, j, m, c), terms in units.items():
        loads[h, c, m] += scaled(work[data.first[p] + j, m], terms)
    for (h, c, m), terms in loads.items():
        offered = (-capacity[m], model.machines[h, c, m])
        model.capacity[h, c, m] = summed([*terms, offered]) <= 0


def forbid_installing_with_removing(model: PyomoModel, shop: Cells) -> None:
    """A cell gains or loses machines of a type, never both."""
    block = model.definitions
    block.gains = pyo.Var(list(model.removed), domain=pyo.Binary)
    for slot, gains in block.gains.items():
        most = max(shop.max_cell_size, int(shop.initial_machines[slot[1:]]))
        block.rows.add(model.installed[slot] <= most * gains)
        block.rows.add(model.removed[slot] <= most * (1 - gains))


def load(model: PyomoModel, shop: Cells, machines: Ints) -> None:
    """Set the variables that `add` made."""
    change = np.diff(machines, axis=0, prepend=[shop.initial_machines])
    assign(model.machines, lambda *slot: machines[slot])
    assign(model.installed, lambda *slot: max(change[slot], 0))
    assign(model.removed, lambda *slot: max(-change[slot], 0))
