"""Urban's heuristic: steepest pairwise exchange on the flows of a forecast window.

For a window of m periods, each period's layout starts from the one before and descends on the sum
of the flows of the next m periods plus the cost of its moves. Every m gives one plan, and the best
is kept. Deltas come from a table of what each department would cost on each location, as in
`quadratic/table.py`.

References:
    Urban (1993). A heuristic for the dynamic facility layout problem. IIE Transactions 25, 57-63.
"""

import functools
import itertools
from collections.abc import Iterator
from typing import Annotated, cast

import numpy as np

from plantopt.heuristics.layout.encoding import LayoutEncoding, encoding
from plantopt.heuristics.placements import may_stand, read_only
from plantopt.heuristics.published.trial import Trial
from plantopt.instances import limits
from plantopt.instances.features import supports
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.layout.data import NEW
from plantopt.instances.layout.keys import HALL
from plantopt.instances.layout.moves import cheapest_first_layout, costs_from, spending_caps
from plantopt.instances.layout.problem import Layout
from plantopt.options import Option
from plantopt.run.context import Run
from plantopt.run.kernels import kernel

# An exchange must gain this share of the most that a department can cost; less may be rounding.
_LEAST_GAIN = 1e-12


@supports(HALL - {"apart"})
def urban(
    run: Run[Layout],
    *,
    window: Annotated[
        int | None, Option("the one forecast window to try; by default each", 1, limits.PERIODS)
    ] = None,
    charge_moves: Annotated[
        bool, Option("whether exchanges also weigh the cost of moving", levels=(False, True))
    ] = True,
) -> None:
    """One plan for each forecast window. An iteration is one starting layout."""
    windows = [window] if window else range(1, run.instance.shape[0] + 1)
    with Trial(run, encoding) as trial:
        count = None if trial.timed else run.iterations or 1
        for start in itertools.islice(_starting_layouts(trial), count):
            for length in windows:
                plan_for_window(trial, start, length, charge_moves)


def _starting_layouts(trial: Trial) -> Iterator[Ints]:
    """The first period of the start, or else what is installed; then random layouts."""
    encoding, installed = cast(LayoutEncoding, trial.encoding), trial.run.instance.initial_layout
    if trial.run.best is None and installed is not None:
        if NEW in installed:
            installed = cheapest_first_layout(trial.run.instance)
        plan = encoding.repaired(np.tile(encoding.completed(installed), (1, encoding.periods)))
        trial.cost(plan[0])
        yield plan[0, : encoding.places]
    while True:
        yield trial.first()[0][: encoding.places]


def plan_for_window(trial: Trial, start: Ints, window: int, charge_moves: bool) -> Ints:
    """Make and evaluate the genes of a plan whose every layout is improved from the one before.

    If the run stops first, the layout that was reached stands for the remaining periods.
    """
    layout = trial.run.instance
    periods, departments, _ = layout.shape
    plan, order, before = [], start.copy(), layout.initial_layout
    try:
        for period in range(periods):
            entry = costs_from(layout, period, before)
            _descend(trial, order, slice(period, period + window), entry, charge_moves)
            plan.append(order.copy())
            before = plan[-1][:departments]
    finally:
        genes = np.concatenate(plan + [order] * (periods - len(plan)))
        trial.cost(genes)
    return genes


def _descend(trial: Trial, order: Ints, ahead: slice, entry: Floats, charge_moves: bool) -> None:
    """Improve `order`, as the layout of the first of the periods `ahead`, on all their flows."""
    layout = trial.run.instance
    distance, cap = read_only(layout.distance), spending_caps(layout)[ahead.start]
    allowed = cast(LayoutEncoding, trial.encoding).allowed
    flow = np.einsum("t,tik->ik", layout.discount[ahead], layout.flow_cost[ahead], order="C")
    # What each department would cost on each location, with the others where they are.
    table = np.outer(flow.diagonal(), distance.diagonal())
    if charge_moves:
        table += layout.discount[ahead.start] * entry
    np.fill_diagonal(flow, 0)
    least = _LEAST_GAIN * (table.max() + (flow.sum(0) + flow.sum(1)).max() * distance.max())
    add = functools.partial(_add_departments, table, flow, distance, order)
    trial.in_pieces("table", add, np.arange(len(flow)))
    improved = True
    while improved:
        improved, evaluated = exchange(order, table, flow, distance, allowed, entry, cap, least)
        trial.uncounted += evaluated
        trial.watch()


@kernel
def _add_departments(table: Floats, flow: Floats, distance: Floats, now: Ints, some: Ints) -> None:
    for department in some:
        _add_flows(table, flow, distance, department, now[department], 1.0)


@kernel
def _add_flows(
    table: Floats, flow: Floats, distance: Floats, department: int, location: int, sign: float
) -> None:
    """Add to the table (`sign` 1), or remove (-1), the flows with a department on a location."""
    toward = np.empty(len(distance))
    for place in range(len(distance)):
        toward[place] = distance[place, location]
    for other in range(len(flow)):
        sent, received = sign * flow[other, department], sign * flow[department, other]
        for place in range(len(distance)):
            table[other, place] += sent * toward[place] + received * distance[location, place]


@kernel
def exchange(
    order: Ints,
    table: Floats,
    flow: Floats,
    distance: Floats,
    allowed: Bools,
    entry: Floats,
    cap: float,
    least: float,
) -> tuple[bool, int]:
    """Make the allowed and affordable exchange that gains most, if one gains over `least`.

    Returns whether there was one, and how many were evaluated.
    """
    departments, spent, evaluated = len(flow), 0.0, 0
    for one in range(departments):
        spent += entry[one, order[one]]
    first, second, best = -1, -1, -least
    for one in range(departments):
        for other in range(one + 1, len(order)):
            here, there = order[one], order[other]
            if not (allowed[one, there] and may_stand(allowed, other, here)):
                continue
            evaluated += 1
            delta = table[one, there] - table[one, here]
            extra_spending = entry[one, there] - entry[one, here]
            if other < departments:
                apart = distance[here, there] + distance[there, here]
                apart -= distance[here, here] + distance[there, there]
                delta += table[other, here] - table[other, there]
                delta += (flow[one, other] + flow[other, one]) * apart
                extra_spending += entry[other, here] - entry[other, there]
            if delta < best and spent + extra_spending <= cap:
                first, second, best = one, other, delta
    if first < 0:
        return False, evaluated
    for moved, target in ((first, order[second]), (second, order[first])):
        if moved < departments:
            _add_flows(table, flow, distance, moved, order[moved], -1.0)
            _add_flows(table, flow, distance, moved, target, 1.0)
        order[moved] = target
    return True, evaluated
