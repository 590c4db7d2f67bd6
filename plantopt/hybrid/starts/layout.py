"""Repairing a layout plan: departments keep their locations where they may.

The others are assigned to where their flows cost least. In the first period that is a layout
problem of its own, which counts the flows among them and keeps `apart`. Exchanges then part the
pairs that are still too close. A plan whose moves pass a budget stops moving, from as late a period
as will do.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from plantopt.deferred import loading
from plantopt.hybrid.starts import gaps, subproblem
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.layout.moves import cheapest_first_layout
from plantopt.instances.layout.problem import Layout, LayoutSolution
from plantopt.instances.notes import collected
from plantopt.run.context import Run
from plantopt.run.result import Result


def repairs(layout: Layout, plan: Mapping[str, Any]) -> Iterator[LayoutSolution]:
    """Plans ever further from the given one."""
    periods, departments, locations = layout.shape
    wanted = gaps.indices(plan.get("locations"), "locations", (periods, departments), locations)
    gaps.require_some(wanted != gaps.UNKNOWN)
    for period in range(periods):
        before = wanted[period - 1] if period else gaps.UNKNOWN
        now = np.where(wanted[period] == gaps.UNKNOWN, before, wanted[period])
        placed = _completed(layout, period, now, newcomers=now != wanted[period])
        if placed is None:
            return
        if period == 0 and (placed != now).any():
            found = _with_new_departments(layout, np.where(placed == now, now, gaps.UNKNOWN))
            placed = placed if found.solution is None else _locations(found)
        wanted[period] = _parted(layout, placed)
    for last in reversed(range(periods)):
        yield LayoutSolution(wanted[np.minimum(np.arange(periods), last)])
    yield LayoutSolution(np.tile(_parted(layout, cheapest_first_layout(layout)), (periods, 1)))


def today(layout: Layout) -> LayoutSolution | None:
    """The initial layout in every period, with any new departments on the best free locations."""
    placed = layout.initial_layout
    if placed is None:
        return None
    if gaps.UNKNOWN in placed:
        found = _with_new_departments(layout, placed)
        keeps_rules = found.status != "infeasible"
        if not keeps_rules:
            found = _with_new_departments(layout, placed, keeps_rules=False)
        subproblem.report_placement(found, keeps_rules=keeps_rules)
        placed = _locations(found)
    return LayoutSolution(np.tile(placed, (layout.shape[0], 1)))


def _with_new_departments(layout: Layout, given: Ints, *, keeps_rules: bool = True) -> Result:
    """Solve for one location for each department that has none, to keep in all periods.

    The others are fixed, and the rules that they break among themselves are dropped.
    """
    is_new = given == gaps.UNKNOWN
    old = np.flatnonzero(~is_new)
    is_free = ~np.isin(np.arange(layout.shape[2]), given)
    forbidden = np.argwhere(~layout.allowed & np.outer(is_new, is_free))
    with collected():  # notes on this instance would not be about the user's data
        rest = Layout(
            flow=subproblem.flows_of_new(layout.flow, layout.discount, is_new),
            distance=layout.distance,
            fixed=np.column_stack([old, given[old]]),
            forbidden=forbidden if keeps_rules else None,
            apart=subproblem.pairs_of_new(layout.apart, is_new) if keeps_rules else None,
        )
    return subproblem.solve(rest, _place, subproblem.PLACING_SECONDS)


def _place(run: Run[Layout]) -> None:
    """The dynamic programme where it is instant; else a short search, then branch-and-bound."""
    with loading():
        from plantopt.exact.layout.states import state_count
        from plantopt.hybrid.layout import INSTANT_STATES, auto

    if state_count(run.instance, INSTANT_STATES) is not None:
        auto(run)
        return
    with loading():
        from plantopt.hybrid.branching import branch, layout_as_qap
        from plantopt.hybrid.layout_search import search

    subproblem.search_first(run, search)
    if not run.should_stop():
        branch(run, layout_as_qap(run.instance))


def _locations(found: Result) -> Ints:
    return np.array(found.solution.locations[0])


def _completed(layout: Layout, period: int, wanted: Ints, newcomers: Bools) -> Ints | None:
    """One period's nearest layout. `newcomers` give way where another wants their location."""
    wanted = np.where(newcomers & np.isin(wanted, wanted[~newcomers]), gaps.UNKNOWN, wanted)

    def costs(staying: Ints) -> Floats:
        flow = layout.flow[period:].sum(axis=0)
        return gaps.interaction(flow, layout.distance, staying, wanted[staying])

    return gaps.nearest_assignment(wanted, layout.allowed, costs)


def _parted(layout: Layout, placed: Ints) -> Ints:
    """Steepest descent, by exchanges, on the total by which pairs are nearer than `apart`."""
    first, second = layout.apart[:, :2].astype(np.int64).T

    def shortfalls(now: Ints) -> Floats:
        here, there = now[first], now[second]
        distance = np.minimum(layout.distance[here, there], layout.distance[there, here])
        return np.maximum(layout.apart[:, 2] - distance, 0)

    while (short := shortfalls(placed)).any():
        worst = short.argmax()
        trials = [
            each for i in (first[worst], second[worst]) for each in _exchanges(layout, placed, i)
        ]
        best = min(trials, key=lambda trial: shortfalls(trial).sum(), default=placed)
        if shortfalls(best).sum() >= short.sum():
            break
        placed = best
    return placed


def _exchanges(layout: Layout, placed: Ints, department: int) -> Iterator[Ints]:
    """The allowed layouts with one department elsewhere, and any occupant in its place."""
    for location in np.flatnonzero(layout.allowed[department]):
        occupants = placed == location
        if layout.allowed[occupants, placed[department]].all():
            trial = np.where(occupants, placed[department], placed)
            trial[department] = location
            yield trial
