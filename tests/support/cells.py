"""Tiny cell-formation instances, and their optima from the JSON form with plain loops."""

import functools
import itertools
import math

import numpy as np

from plantopt import Cells

# Periods, cells, machine types, parts.
SIZES = [(2, 2, 2, 2), (3, 2, 2, 1), (2, 2, 3, 1), (3, 1, 2, 2), (1, 2, 2, 2), (2, 3, 2, 1)]


def tiny(seed):
    """Two in five are shops that exist already."""
    return as_existing(released(seed), seed) if seed % 5 in (0, 2) else released(seed)


def as_existing(instance, seed):
    """The instance with some of: machines that stand today, limited numbers, a least cell size."""
    rng, data = np.random.default_rng([seed, 1]), instance.to_dict()
    if rng.random() < 0.7:
        data["initial_machines"] = rng.choice([0, 0, 1, 1, 2], instance.shape[1:3]).tolist()
    if rng.random() < 0.5:
        data["min_cell_size"] = int(rng.integers(1, instance.max_cell_size + 1))
    for each in data["machines"]:
        if rng.random() < 0.4:
            each["available"] = int(rng.choice([0, 1, 1, 1, 2, 2]))
    return Cells.from_dict(data)


def released(seed):
    """Either kind of move may be the cheaper, cells are tight, and machines can be exactly full."""
    rng = np.random.default_rng(seed)
    periods, cells, types, parts = SIZES[seed % len(SIZES)]
    unit = rng.choice([1, 1, 0.25, 1 / 3])

    def cost(most):
        return int(rng.integers(0, most + 1)) * unit

    machines = [
        {
            "fixed_cost": cost(12),
            "variable_cost": cost(6),
            "capacity": rng.choice([0.3, 0.6, 0.7, 1.2]),
            "install_cost": cost(15),
            "removal_cost": cost(15),
            "tools": [tool for tool in range(2) if rng.random() < 0.8],
        }
        for _ in range(types)
    ]
    instance = Cells(
        cells=cells,
        max_cell_size=int(rng.integers(1, 3)) + (cells == 1),
        inter_cell_cost=cost(8),
        intra_cell_cost=cost(8),
        machines=machines,
        parts=[_part(rng, cost, periods, types, 3 if parts == 1 else 2) for _ in range(parts)],
    )
    return without_backlog(instance, [0]) if seed % 7 == 3 else instance


def without_backlog(instance, parts=None):
    """The instance with backlog forbidden for some parts, by default for all."""
    data = instance.to_dict()
    for p in parts or range(len(instance.parts)):
        data["parts"][p]["backorder_cost"] = None
    return Cells.from_dict(data)


def _part(rng, cost, periods, types, most_operations):
    least = rng.integers(0, 5, periods) / 2
    operations = []
    for _ in range(rng.choice([1, 2, most_operations, most_operations])):
        able = rng.random(types) < 0.6
        able[rng.integers(types)] = True
        operations.append({"time": np.where(able, rng.integers(1, 4, types) / 10, None).tolist()})
        if rng.random() < 0.6:
            operations[-1]["tool_cost"] = [cost(2) for _ in range(types)]
        if rng.random() < 0.4:
            operations[-1]["tools"] = [int(rng.integers(2))]
    return {
        "demand": rng.multinomial(rng.integers(2, 7), rng.dirichlet(np.ones(periods))),
        "inter_batch": int(rng.integers(1, 5)),
        "intra_batch": int(rng.integers(1, 5)),
        "holding_cost": cost(6),
        "backorder_cost": cost(12),
        "outsourcing_cost": cost(25),
        "outsourcing_min": least,
        "outsourcing_max": least + rng.integers(0, 3, periods),
        "initial_inventory": int(rng.choice([0, 0, 1, 2])),
        "operations": operations,
    }


def optimum(shop):
    """Every plan of quantities, with the best path through every possible floor."""
    data = shop.to_dict()
    types, cells, size = len(data["machines"]), data["cells"], data["max_cell_size"]
    fills = itertools.product(range(size + 1), repeat=types)
    one_cell = [n for n in fills if data.get("min_cell_size", 0) <= sum(n) <= size]
    floors = np.array(list(itertools.product(one_cell, repeat=cells)))
    available = [machine.get("available", math.inf) for machine in data["machines"]]
    floors = floors[(floors.sum(axis=1) <= available).all(axis=1)]
    if not len(floors):
        return None
    today = np.array([data.get("initial_machines", np.zeros((cells, types)))])
    fixed, install, removal = (
        np.array([machine[key] for machine in data["machines"]])
        for key in ("fixed_cost", "install_cost", "removal_cost")
    )
    more = floors[None, :] - np.concatenate([floors, today])[:, None]
    entering = (more.clip(0) @ install + (-more).clip(0) @ removal + floors @ fixed).sum(axis=2)
    making = functools.cache(lambda quantities: _making(data, floors, quantities))

    @functools.cache
    def reaching(made):
        """The least cost of making these quantities, period by period, by the last floor."""
        if len(made) == 1:
            return entering[-1] + making(made[-1])
        return (reaching(made[:-1])[:, None] + entering[:-1]).min(axis=0) + making(made[-1])

    best = math.inf
    for plans in itertools.product(*(_supplies(part).items() for part in data["parts"])):
        made = tuple(zip(*(quantities for quantities, _ in plans), strict=True))
        best = min(best, sum(cost for _, cost in plans) + reaching(made).min())
    return None if best == math.inf else float(best)


def _supplies(part):
    """For each way to make a part, the least cost of orders, stock and backlog."""
    demand, start = part["demand"], part.get("initial_inventory", 0)
    amounts = range(sum(demand) + 1)
    limits = zip(part["outsourcing_min"][:-1], part["outsourcing_max"][:-1], strict=True)
    allowed = [[s for s in amounts if s == 0 or least <= s <= most] for least, most in limits]
    backorder = math.inf if part["backorder_cost"] is None else part["backorder_cost"]
    found = {}
    for made in itertools.product(amounts, repeat=len(demand)):
        for arriving in itertools.product([0], *allowed):
            stock, cost = start, part["outsourcing_cost"] * sum(arriving)
            for quantity, bought, wanted in zip(made, arriving, demand, strict=True):
                stock += quantity + bought - wanted
                cost += part["holding_cost"] * stock if stock >= 0 else backorder * -stock
            if stock == 0 and cost < math.inf:
                found[made] = min(cost, found.get(made, math.inf))
    return found


def _making(data, floors, quantities):
    """On each floor, the least cost of making these quantities in one period."""
    capacity = floors * [machine["capacity"] for machine in data["machines"]]
    hours, costs = np.zeros((1, *floors.shape[1:])), np.zeros(1)
    for part, quantity in zip(data["parts"], quantities, strict=True):
        if quantity:
            routes = list(_routes(data, part, quantity))
            if not routes:
                return np.full(len(floors), math.inf)
            hours = np.concatenate([hours + used for used, _ in routes])
            costs = np.concatenate([costs + cost for _, cost in routes])
    fits = (hours[None] <= capacity[:, None] * (1 + 1e-12)).all(axis=(2, 3))
    return np.where(fits, costs, math.inf).min(axis=1)


def _routes(data, part, quantity):
    """The hours by cell and type, and the cost, of every route of one lot."""
    machines = data["machines"]
    places = [
        [
            (m, cell)
            for m, machine in enumerate(machines)
            for cell in range(data["cells"])
            if operation["time"][m] and set(operation["tools"]) <= set(machine["tools"])
        ]
        for operation in part["operations"]
    ]
    for route in itertools.product(*places):
        hours, cost = np.zeros((data["cells"], len(machines))), 0
        for operation, (m, cell) in zip(part["operations"], route, strict=True):
            hours[cell, m] += quantity * operation["time"][m]
            cost += quantity * operation["time"][m] * machines[m]["variable_cost"]
            cost += quantity * operation["tool_cost"][m] if "tool_cost" in operation else 0
        for before, after in itertools.pairwise(route):
            if before[1] != after[1]:
                cost += math.ceil(quantity / part["inter_batch"]) * data["inter_cell_cost"]
            elif before != after:
                cost += math.ceil(quantity / part["intra_batch"]) * data["intra_cell_cost"]
        yield hours, cost


def machine(**changes):
    """A machine type's JSON form."""
    costs = {"fixed_cost": 100, "variable_cost": 1, "install_cost": 30, "removal_cost": 20}
    return costs | {"capacity": 10} | changes


def part(demand, *times, **changes):
    """A part's JSON form, with an operation for each list of times, and no orders."""
    return {
        "demand": demand,
        "inter_batch": 4,
        "intra_batch": 3,
        "holding_cost": 2,
        "backorder_cost": 9,
        "outsourcing_cost": 50,
        "outsourcing_min": [0] * len(demand),
        "outsourcing_max": [0] * len(demand),
        "operations": [{"time": time} for time in times],
    } | changes


def shop(machines, parts, **changes):
    """An instance with one cell, unless `changes` say otherwise."""
    usual = {"cells": 1, "max_cell_size": 3, "inter_cell_cost": 7, "intra_cell_cost": 2}
    return Cells(machines=machines, parts=parts, **usual | changes)
