"""Solutions and results to report on, made without any solver."""

from pathlib import Path

import numpy as np

import plantopt
from plantopt.instances.flowshop.traits import visits_of
from plantopt.run.incumbent import TracePoint

EXAMPLES = Path(__file__).parents[2] / "examples"
AWKWARD = [
    r"$x^$ \frac{",
    "=1+1",
    "_焊接 برش पेंट",
    '<script>alert("a")</script>',
    "long " * 200,
    "\x1b[2J\uffff",
]


def example(problem):
    return plantopt.read(EXAMPLES / f"{problem}.json")


def awkward(problem):
    """The example, with names that markup, formulas and fonts stumble over."""
    data = example(problem).to_dict() | {"name": AWKWARD[3] + AWKWARD[0]}
    key = {"layout": "departments", "location": "sites", "flowshop": "jobs"}.get(problem)
    if key:
        data[key][: len(AWKWARD)] = AWKWARD
    elif problem == "floorplan":
        data["departments"] = AWKWARD[1:]
    elif problem == "grouping":
        data["machines"][: len(AWKWARD)] = data["parts"][: len(AWKWARD)] = AWKWARD
    elif problem == "cells":
        for item, name in zip(data["parts"] + data["machines"], AWKWARD, strict=True):
            item["name"] = name
    else:
        costs = example(problem).service_cost[:6, :6]
        data = {"name": data["name"], "service_cost": costs, "sites": AWKWARD, "p": 6}
    return type(example(problem)).from_dict(data)


def any_solution(instance, seed=0):
    """A solution of the right shape, which may break any rule."""
    rng, shape = np.random.default_rng(seed), instance.shape
    if instance.problem == "layout":
        return {"locations": rng.integers(shape[2], size=shape[:2])}
    if instance.problem == "floorplan":
        corners = rng.uniform(0, instance.floor.min(), (*shape, 2))
        sides = rng.uniform(0, 1.5, (*shape, 2)) * np.sqrt(instance.area)[..., np.newaxis]
        return {"rectangles": np.concatenate([corners, sides], axis=2)}
    if instance.problem == "location":
        return {"sites": rng.integers(shape[2], size=shape[0])}
    if instance.problem == "p-median":
        return {"sites": rng.permutation(shape[1])[: instance.p or seed % 3]}
    if instance.problem == "grouping":
        machine_cell, part_cell = (rng.integers(3, size=size) for size in shape)
        return {"machine_cell": machine_cell, "part_cell": part_cell}
    if instance.problem == "flowshop":
        machine = [rng.integers(len(stage.machines), size=shape[1]) for stage in instance.stages]
        machine = np.where(visits_of(instance), machine, -1)
        return {"machine": machine, "start": rng.uniform(-5, 300, shape)}
    periods, cells, types, parts = shape
    routes = [
        [rng.integers([types, cells], size=(rng.integers(4), 2)).tolist() for _ in range(parts)]
        for _ in range(periods)
    ]
    machines, amounts = rng.integers(2, size=shape[:3]), rng.integers(3, size=(2, periods, parts))
    return {"machines": machines, "produce": amounts[0], "outsource": amounts[1], "routes": routes}


def two_rooms(**changes):
    """Staying put costs 2 × 10 × 2 = 40. `MOVED` costs 2 × 10 × 1 and a move of 3: 23."""
    flow = [[[0, 10], [0, 0]]] * 2
    data = {"flow": flow, "grid": [1, 3], "move_cost": [3, 3], "initial_layout": [0, 2]}
    names = {"departments": ["Saw", "Paint"], "locations": ["West", "Middle", "East"]}
    return plantopt.Layout(**data | names | changes)


MOVED = {"locations": [[0, 1], [0, 1]]}


def proven(instance, solution):
    """The JSON form of a result which claims that `solution` is optimal."""
    cost = instance.evaluate(solution).objective
    return plantopt.Result(
        problem=instance.problem,
        method="auto",
        status="optimal",
        stopped_by="proof",
        objective=cost,
        bound=cost,
        seconds=1.0,
        solution=instance.solution(solution),
        trace=(TracePoint(0.01, 2 * cost, None), TracePoint(0.5, cost, cost)),
        instance_hash=instance.fingerprint,
    ).to_dict()
