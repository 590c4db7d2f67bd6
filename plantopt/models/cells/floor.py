"""Machines: enough for the work, no more than a cell holds, and their installation and removal."""

import itertools
from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.core as pyo

from plantopt.instances.cells.arrays import ROOM
from plantopt.instances.cells.problem import Cells
from plantopt.instances.fields import Bools, Ints
from plantopt.models.cells.routing import Units, times
from plantopt.models.cells.supply import Terms
from plantopt.models.linear import assign, total, weighted_sum

# Up to this load in a row, a solver's own tolerance covers what the evaluator allows past capacity.
COVERED_LOAD = 1e5
# Work below this share of a type's longest operation comes near HiGHS's tolerances, where its
# presolve cuts off plans.
SLIGHT_WORK = 1e-5


def slight(shop: Cells) -> Bools:
    """By operation and type, whether one unit's work is tiny beside the type's longest."""
    data = shop._arrays
    return data.able & (data.share < SLIGHT_WORK * data.share.max(axis=0))


def add(model: Any, shop: Cells, cells: int, units: Units) -> Terms:
    """Add the machines of `cells` cells, which share all the shop's room; return their costs."""
    data = shop._arrays
    periods, _, types, _ = shop.shape
    room = shop.max_cell_size * shop.cells // cells
    slots = list(itertools.product(range(periods), range(cells), range(types)))
    model.machines = pyo.Var(slots, domain=pyo.Integers, bounds=(0, room))
    model.installed = pyo.Var(slots, domain=pyo.NonNegativeReals)
    model.removed = pyo.Var(slots[cells * types :], domain=pyo.NonNegativeReals)
    model.cell_size, model.change = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
    for h, c in itertools.product(range(periods), range(cells)):
        model.cell_size[h, c] = total(model.machines[h, c, m] for m in range(types)) <= room
    for h, c, m in slots:
        kept = model.machines[h - 1, c, m] - model.removed[h, c, m] if h else 0
        model.change[h, c, m] = model.machines[h, c, m] == kept + model.installed[h, c, m]
    _add_capacity(model, shop, units, room)
    priced = [
        (data.fixed_cost, model.machines),
        (data.install_cost, model.installed),
        (data.removal_cost, model.removed),
    ]
    return [(cost[m], entry) for cost, variable in priced for (*_, m), entry in variable.items()]


def _add_capacity(model: Any, shop: Cells, units: Units, room: int) -> None:
    """A type's rows count in units of its longest operation, whatever the user's unit of time.

    They count in machines where that operation takes more than one. Where one machine can do all
    the work that could ever come its way, that much is its capacity.
    """
    data = shop._arrays
    longest = np.clip(data.share.max(axis=0), 1e-300, 1)
    work = data.share / longest
    all_work = np.ceil((work * data.most_units).sum(axis=0))
    capacity = np.minimum(1 / longest, all_work)
    capacity[np.minimum(capacity * room, all_work) > COVERED_LOAD] *= ROOM
    model.capacity = pyo.Constraint(pyo.Any)
    loads: dict[tuple[int, int, int], Terms] = defaultdict(list)
    for (h, p, j, m, c), terms in units.items():
        loads[h, c, m] += times(work[data.first[p] + j, m], terms)
    for slot, terms in loads.items():
        model.capacity[slot] = (
            weighted_sum([*terms, (-capacity[slot[2]], model.machines[slot])]) <= 0
        )


def load(model: Any, machines: Ints) -> None:
    """Set the variables that `add` made."""
    change = np.diff(machines, axis=0, prepend=0)
    assign(model.machines, lambda *slot: machines[slot])
    assign(model.installed, lambda *slot: max(change[slot], 0))
    assign(model.removed, lambda *slot: max(-change[slot], 0))
