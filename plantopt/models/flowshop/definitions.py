"""Rows that hold the flow-shop model's variables to their meaning, whatever a user adds."""

from collections import defaultdict
from itertools import combinations, permutations

import pyomo.core as pyo

from plantopt.instances.flowshop.problem import FlowShop
from plantopt.linear import total
from plantopt.models.base import PyomoModel, Usage
from plantopt.models.flowshop.times import due_dates


def add(model: PyomoModel, shop: FlowShop, usage: Usage) -> None:
    """Add the rows that the variables in use need."""
    if "before" in usage.raised:
        _only_on_one_machine(model)
    if "position" in usage.used:
        _order_all_jobs(model, len(shop.jobs))
    if usage.raised & {"earliness", "tardiness"}:
        _either_early_or_late(model, shop)
    if "makespan" in usage.raised:
        _some_job_is_last(model, shop)


def _only_on_one_machine(model: PyomoModel) -> None:
    """A job is before another only if they share their machine."""
    x, machines = dict(model.x.items()), defaultdict(list)
    for s, m, j in x:
        machines[s, j].append(m)
    for (s, i, j), before in model.before.items():
        for m in machines[s, i]:
            model.definitions.rows.add(before + x[s, m, i] <= 1 + x.get((s, m, j), 0))


def _order_all_jobs(model: PyomoModel, size: int) -> None:
    """A job's position counts the jobs ahead of it, in one order that every machine keeps."""
    block, jobs = model.definitions, range(size)
    block.ahead = pyo.Var(list(permutations(jobs, 2)), domain=pyo.Binary)
    for i, j in combinations(jobs, 2):
        block.rows.add(block.ahead[i, j] + block.ahead[j, i] == 1)
    for (i, j), ahead in block.ahead.items():
        block.rows.add(model.position[i] + 1 <= model.position[j] + size * (1 - ahead))
    for j in jobs:
        block.rows.add(model.position[j] == total(block.ahead[i, j] for i in jobs if i != j))
    for (_, i, j), before in model.before.items():
        block.rows.add(before <= block.ahead[i, j])


def _either_early_or_late(model: PyomoModel, shop: FlowShop) -> None:
    block, last = model.definitions, shop.shape[0] - 1
    block.late = pyo.Var(range(len(shop.jobs)), domain=pyo.Binary)
    for j, due in enumerate(due_dates(model, shop).tolist()):
        earliest, latest = model.end[last, j].bounds
        block.rows.add(model.tardiness[j] <= max(latest - due, 0) * block.late[j])
        block.rows.add(model.earliness[j] <= max(due - earliest, 0) * (1 - block.late[j]))


def _some_job_is_last(model: PyomoModel, shop: FlowShop) -> None:
    block, jobs = model.definitions, range(len(shop.jobs))
    completions = [model.end[shop.shape[0] - 1, j] for j in jobs]
    latest = max(each.ub for each in completions)
    block.last = pyo.Var(jobs, domain=pyo.Binary)
    block.rows.add(total(block.last.values()) == 1)
    for j, completion in enumerate(completions):
        block.rows.add(
            model.makespan <= completion + (latest - completion.lb) * (1 - block.last[j])
        )
