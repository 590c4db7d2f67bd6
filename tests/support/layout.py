"""Tiny layouts, and their optima from the JSON form with plain loops."""

import itertools
import math

import numpy as np

from plantopt import Layout


def tiny(seed, periods=None, most_locations=4):
    rng = np.random.default_rng(seed)
    locations = int(rng.integers(2, most_locations + 1))
    size = max(1, locations - int(rng.choice([0, 0, 1, 2])))
    periods = periods or int(rng.integers(1, 4))
    unit = rng.choice([1, 1, 0.37])

    def draw(high, *shape):
        return rng.integers(0, high, shape) * unit

    data = {"flow": draw(10, periods, size, size), **_floor(rng, locations, draw)}
    shapes = [(size,), (periods, size), (periods, size, locations, locations)]
    optional = {
        "move_cost": (0.85, draw(15, *shapes[rng.choice([0, 0, 1, 2])])),
        "move_cost_per_distance": (0.3, draw(4, size)),
        "initial_layout": (0.4, rng.permutation(locations)[:size]),
        "fixed": (0.25, [[int(rng.integers(size)), int(rng.integers(locations))]]),
        "budget": (0.4, draw(30, periods)),
        "discount_rate": (0.3, rng.uniform(0, 0.5)),
    }
    data |= {key: value for key, (chance, value) in optional.items() if rng.random() < chance}
    if rng.random() < 0.35:
        pairs = np.argwhere(rng.random((size, locations)) < 0.3).tolist()
        data["forbidden"] = [pair for pair in pairs if pair not in data.get("fixed", [])]
    return Layout(**data)


def _floor(rng, locations, draw):
    kind = rng.integers(4)
    if kind == 0:
        rows = 2 if locations % 2 == 0 else 1
        return {"grid": [rows, locations // rows]}
    if kind == 1:
        return {"aisles": [[j, "hall", int(rng.integers(1, 3))] for j in range(locations)]}
    return {"distance": draw(8, locations, locations)}


def optimum(layout):
    """Every sequence of layouts, taken period by period with nothing pruned."""
    data, distance = layout.to_dict(), layout.distance.tolist()
    size = len(data["flow"][0])
    layouts = [
        each
        for each in itertools.permutations(range(len(distance)), size)
        if all(each[i] == j for i, j in data.get("fixed", []))
        and all(each[i] != j for i, j in data.get("forbidden", []))
    ]
    reached = {tuple(data.get("initial_layout", ())): 0.0}
    for t, flow in enumerate(data["flow"]):
        factor = (1 + data.get("discount_rate", 0)) ** -t
        following = {}
        for now in layouts:
            pairs = itertools.product(range(size), repeat=2)
            handling = sum(flow[i][k] * distance[now[i]][now[k]] for i, k in pairs)
            ways = (
                cost + factor * (handling + _spending(data, distance, t, before, now))
                for before, cost in reached.items()
            )
            following[now] = min(ways, default=math.inf)
        reached = following
    best = min(reached.values(), default=math.inf)
    return best if math.isfinite(best) else None


def _spending(data, distance, t, before, now):
    spent = 0.0
    for i, (a, b) in enumerate(zip(before, now, strict=False)):
        if a != b:
            cost = data.get("move_cost", [0] * len(now))
            cost = cost[t][i] if isinstance(cost[0], list) else cost[i]
            spent += cost[a][b] if isinstance(cost, list) else cost
            spent += data.get("move_cost_per_distance", [0] * len(now))[i] * distance[a][b]
    budget = data["budget"][t] if "budget" in data else None
    return spent if budget is None or spent <= budget + 1e-9 else math.inf
