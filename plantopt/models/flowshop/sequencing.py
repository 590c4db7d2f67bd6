"""The binary part of the flow-shop model: machines, direct predecessors and precedence."""

from collections.abc import Iterator
from itertools import combinations, permutations
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyomo.core as pyo

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.instances.flowshop.traits import has_setups, visits_of
from plantopt.linear import assign, total, weighted_sum
from plantopt.models.base import PyomoModel
from plantopt.subproblems.flowshop.orders import (
    common_order,
    processing_times,
    sequences,
    setup_times,
)

PyomoRow: TypeAlias = Any  # one of Pyomo's expressions, which have no types
# Each with its index, which names the rule and then what it holds for, such as a stage and a job.
NamedRows: TypeAlias = Iterator[tuple[tuple[str | int, ...], PyomoRow]]


class _Machine(NamedTuple):
    stage: int
    number: int  # within the stage
    jobs: list[int]  # those that it can run


def add(model: PyomoModel, shop: FlowShop, complete: bool) -> None:
    """Add `x`, `first`, `follows`, `before` and `busy`, and the constraints among them.

    Unless `complete`, only the stages with setups have `first` and `follows`.
    """
    machines = [
        _Machine(s, m, np.flatnonzero(np.isfinite(row)).tolist())
        for s, stage in enumerate(shop.stages)
        for m, row in enumerate(stage.processing)
    ]
    has_chains = [complete or has_setups(stage) for stage in shop.stages]
    chained = [each for each in machines if each.jobs and has_chains[each.stage]]
    pairs = {(s, *pair) for s, _, jobs in machines for pair in permutations(jobs, 2)}
    model.x = pyo.Var([(s, m, j) for s, m, jobs in machines for j in jobs], domain=pyo.Binary)
    model.first = pyo.Var(
        [(s, m, j) for s, m, jobs in chained for j in jobs], domain=pyo.UnitInterval
    )
    model.follows = pyo.Var(
        [(s, m, *pair) for s, m, jobs in chained for pair in permutations(jobs, 2)],
        domain=pyo.UnitInterval,
    )
    model.before = pyo.Var(sorted(pairs), domain=pyo.Binary)
    model.busy = pyo.Var(*map(range, shop.shape), domain=pyo.NonNegativeReals)
    for name, rows in (
        ("assignment", _assignment(model, shop)),
        ("chains", (row for each in chained for row in _chain(model, *each))),
        ("precedence", _precedence(model, shop, machines)),
    ):
        model.add_component(name, pyo.Constraint(pyo.Any, rule=dict(rows)))
    if shop.permutation:
        model.position = pyo.Var(range(len(shop.jobs)), bounds=(0, len(shop.jobs) - 1))
        model.permutation = pyo.Constraint(pyo.Any, rule=dict(_permutation(model, shop)))


def load(model: PyomoModel, shop: FlowShop, machine: Ints, rank: Floats) -> None:
    """Set the variables to those machines, each taking its jobs by ascending `rank`."""
    previous, place = np.full(shop.shape, -1), np.zeros(shop.shape)
    busy = processing_times(shop, machine)
    for s, stage in enumerate(shop.stages):
        for m, jobs in sequences(machine[s], rank[s]).items():
            previous[s, jobs[1:]] = jobs[:-1]
            place[s, jobs] = range(len(jobs))
            busy[s, jobs] += setup_times(shop, stage, m, previous[s, jobs], jobs)
    on, after, at = machine.tolist(), previous.tolist(), place.tolist()
    assign(model.x, lambda s, m, j: on[s][j] == m)
    assign(model.first, lambda s, m, j: on[s][j] == m and after[s][j] < 0)
    assign(model.follows, lambda s, m, i, j: on[s][j] == m and after[s][j] == i)
    assign(model.before, lambda s, i, j: on[s][i] == on[s][j] and at[s][i] < at[s][j])
    assign(model.busy, lambda s, j: busy[s, j] / model.unit)
    if shop.permutation:
        assign(model.position, np.argsort(common_order(machine, rank)).item)


def read(model: PyomoModel, shop: FlowShop) -> tuple[Ints, Ints]:
    """Each operation's machine, and how many jobs are before it there."""
    machine, rank = np.where(visits_of(shop), 0, -1), np.zeros(shop.shape, np.int64)
    for (s, m, j), variable in model.x.items():
        if (variable.value or 0) > 0.5:
            machine[s, j] = m
    for (s, i, j), variable in model.before.items():
        if (variable.value or 0) > 0.5 and machine[s, i] == machine[s, j]:
            rank[s, j] += 1
    return machine, rank


def _assignment(model: PyomoModel, shop: FlowShop) -> NamedRows:
    """Each job takes one machine, and keeps it busy for its setup and processing."""
    for s, j in model.busy:
        stage = shop.stages[s]
        eligible = np.flatnonzero(np.isfinite(stage.processing[:, j])).tolist()
        if visits_of(shop)[s, j]:
            yield ("one_machine", s, j), total(model.x[s, m, j] for m in eligible) == 1
        terms = [(stage.processing[m, j], model.x[s, m, j]) for m in eligible]
        for m in eligible if has_setups(stage) else ():
            others = [i for i in range(len(shop.jobs)) if (s, m, i, j) in model.follows]
            setups = setup_times(shop, stage, m, np.array(others, np.int64), j)
            terms += zip(setups, (model.follows[s, m, i, j] for i in others), strict=True)
            terms.append((stage.first_setup[m, j], model.first[s, m, j]))
        busy = weighted_sum((time / model.unit, each) for time, each in terms)
        yield ("busy_time", s, j), busy == model.busy[s, j]


def _chain(model: PyomoModel, s: int, m: int, jobs: list[int]) -> NamedRows:
    """A machine's jobs form one chain. The times rule out cycles."""
    yield ("one_first_job", s, m), total(model.first[s, m, j] for j in jobs) <= 1
    for j in jobs:
        arriving = [model.follows[s, m, i, j] for i in jobs if i != j]
        first_or_next = total([model.first[s, m, j], *arriving])
        yield ("one_predecessor", s, m, j), first_or_next == model.x[s, m, j]
        if arriving:
            leaving = total(model.follows[s, m, j, k] for k in jobs if k != j)
            yield ("one_successor", s, m, j), leaving <= model.x[s, m, j]


def _precedence(model: PyomoModel, shop: FlowShop, machines: list[_Machine]) -> NamedRows:
    """Two jobs on one machine are in some order, which agrees with the chain."""
    x, before = model.x, model.before
    for s, m, jobs in machines:
        for i, j in combinations(jobs, 2):
            terms = (1, x[s, m, i]), (1, x[s, m, j]), (-1, before[s, i, j]), (-1, before[s, j, i])
            yield ("some_order", s, m, i, j), weighted_sum(terms) <= 1
    for s, i, j in before:
        if i < j:
            yield ("one_order", s, i, j), total([before[s, i, j], before[s, j, i]]) <= 1
        keys = ((s, m, i, j) for m in range(len(shop.stages[s].machines)))
        if direct := [model.follows[key] for key in keys if key in model.follows]:
            yield ("as_in_chain", s, i, j), total(direct) <= before[s, i, j]


def _permutation(model: PyomoModel, shop: FlowShop) -> NamedRows:
    """Two jobs keep their order from stage to stage. Where jobs skip, positions rule out cycles."""
    size, first_stage = len(shop.jobs), dict[tuple[int, int], int]()
    for (s, i, j), before in model.before.items():
        if first_stage.setdefault((i, j), s) != s:
            yield ("same_order", s, i, j), before == model.before[first_stage[i, j], i, j]
        elif not visits_of(shop).all():
            terms = (1, model.position[i]), (-1, model.position[j]), (size, before)
            yield ("no_cycle", i, j), weighted_sum(terms) <= size - 1
