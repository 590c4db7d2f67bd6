"""The Pyomo model of grouping: Bychkov and Batsyn's two-index model, with the ratio made linear.

    min  1 - (Σ_ones together[i, j] - Σ_zeros void[i, j]) / ones
    s.t. if two of together[i, j], together[k, j] and paired[i, k] are 1, so is the third
         every machine and every part is together with something
         ones · efficacy = Σ_ones together[i, j] - Σ_zeros void[i, j]
         void[i, j] >= efficacy + together[i, j] - 1

together[i, j] is 1 when machine i and part j share a cell, and paired[i, k] when machines i < k
do. No variable names a cell, so there is no symmetry. void[i, j] stands for the product of the
efficacy and together[i, j]. leads[i] is 1 for the first machine of each cell, which counts them.

The objective equals 1 - efficacy. It is written out because the driver scales an objective by its
coefficients, and with the one coefficient 1 a small cost would need a second solve.

Source: Bychkov and Batsyn (2018), An efficient exact model for the cell formation problem with a
variable number of production cells.
"""

from itertools import combinations
from typing import Any

import numpy as np
import pyomo.core as pyo

from plantopt.instances.grouping import CLASSIC, Grouping, GroupingSolution
from plantopt.linear import assign, total, weighted_sum
from plantopt.models.base import Indices, Usage
from plantopt.models.neighbourhoods import Rules, some

FEATURES = CLASSIC
FORMULATIONS = ("auto",)

_TRANSITIVE_SIGNS = ((1, 1, -1), (1, -1, 1), (-1, 1, 1))


def size(grouping: Grouping, formulation: str = "auto") -> int:
    """About how many nonzero coefficients the model has."""
    machines, parts = grouping.shape
    return 9 * machines * (machines - 1) // 2 * parts + 6 * machines * parts


def build(grouping: Grouping, formulation: str = "auto", *, complete: bool = False) -> Any:
    """The model. It has `leads` if it is complete, or the number of cells is given."""
    machines, parts = map(range, grouping.shape)
    model = pyo.ConcreteModel(name="grouping")
    model.together = together = pyo.Var(machines, parts, domain=pyo.Binary)
    model.paired = pyo.Var(list(combinations(machines, 2)), domain=pyo.Binary)
    model.transitive = pyo.Constraint(pyo.Any)
    for (i, k), paired in model.paired.items():
        for j in parts:
            three = together[i, j], together[k, j], paired
            for case, signs in enumerate(_TRANSITIVE_SIGNS):
                model.transitive[i, k, j, case] = weighted_sum(zip(signs, three, strict=True)) <= 1
    model.has_part = pyo.Constraint(machines, rule=lambda _, i: total(together[i, :]) >= 1)
    model.has_machine = pyo.Constraint(
        parts, rule=lambda _, j: total(together[:, j]) >= grouping.min_cell_size
    )
    if complete or grouping.cells:
        _add_leaders(model, grouping)
    _add_efficacy(model, grouping)
    return model


def all_indices(model: Any, grouping: Grouping) -> Indices:
    """No variable lacks an index."""
    return {}


def cost_lines(model: Any, grouping: Grouping) -> dict[str, Any]:
    """The one line."""
    return {"inefficacy": 1 - model.efficacy}


def load(model: Any, grouping: Grouping, solution: GroupingSolution) -> None:
    """Set every variable."""
    of_machine = solution.machine_cell
    inside = of_machine[:, np.newaxis] == solution.part_cell
    efficacy = (inside & grouping.incidence).sum() / (inside | grouping.incidence).sum()
    assign(model.together, lambda i, j: inside[i, j])
    assign(model.paired, lambda i, k: of_machine[i] == of_machine[k])
    assign(model.void, lambda i, j: efficacy * inside[i, j])
    assign(model.efficacy, lambda _: efficacy)
    if model.component("leads") is not None:
        assign(model.leads, lambda i: of_machine[i] not in of_machine[:i])


def read(model: Any, grouping: Grouping) -> GroupingSolution:
    """The grouping in the values of `together`. A part's cell is known by its first machine."""
    inside = np.zeros(grouping.shape, bool)
    for index, variable in model.together.items():
        inside[index] = (variable.value or 0) > 0.5
    part_cell = inside.argmax(axis=0)
    return grouping.solution(GroupingSolution(part_cell[inside.argmax(axis=1)], part_cell))


read_as_is = read


def make_exact(model: Any, grouping: Grouping, usage: Usage) -> None:
    """Hold the efficacy to its true value, which otherwise only the objective raises it to."""
    if usage.used & {"efficacy", "void"}:
        rows = model.definitions.rows
        for entry, void in model.void.items():
            rows.add(void <= model.efficacy)
            rows.add(void <= model.together[entry])


def whole_cells(
    grouping: Grouping, solution: GroupingSolution, rng: np.random.Generator, size: int
) -> Rules:
    """The machines and parts of some cells, which may be grouped anew among themselves."""
    is_free = some(rng, solution.machine_cell.max() + 1, size)
    machines, parts = is_free[solution.machine_cell], is_free[solution.part_cell]
    return {"together": lambda i, j: machines[i] & parts[j]}


def scattered(
    grouping: Grouping, _: GroupingSolution, rng: np.random.Generator, size: int
) -> Rules:
    """Some machines and twice as many parts, which may join any cell."""
    machines, parts = some(rng, grouping.shape[0], size), some(rng, grouping.shape[1], 2 * size)
    return {"together": lambda i, j: machines[i] | parts[j]}


NEIGHBOURHOODS = (whole_cells, scattered)


def _add_leaders(model: Any, grouping: Grouping) -> None:
    model.leads = pyo.Var(range(grouping.shape[0]), domain=pyo.Binary)
    model.leading = pyo.Constraint(pyo.Any)
    for k, leads in model.leads.items():
        earlier = [model.paired[i, k] for i in range(k)]
        model.leading["if_first", k] = total([leads, *earlier]) >= 1
        for i, paired in enumerate(earlier):
            model.leading["only_if_first", k, i] = leads + paired <= 1
    if grouping.cells:
        model.cell_count = pyo.Constraint(expr=total(model.leads.values()) == grouping.cells)


def _add_efficacy(model: Any, grouping: Grouping) -> None:
    ones, zeros = (list(map(tuple, np.argwhere(grouping.incidence == e).tolist())) for e in (1, 0))
    model.efficacy = pyo.Var(bounds=(0, 1))
    model.void = pyo.Var(zeros, bounds=(0, 1))
    model.product = pyo.Constraint(
        zeros, rule=lambda m, i, j: m.void[i, j] >= m.efficacy + m.together[i, j] - 1
    )
    net = total(model.together[entry] for entry in ones) - total(model.void.values())
    model.ratio = pyo.Constraint(expr=len(ones) * model.efficacy == net)
    model.cost = pyo.Objective(expr=1 - net / len(ones))
