"""Tiny p-median instances, and their optima from the JSON form with plain loops."""

import itertools
import math

import numpy as np

from plantopt import PMedian


def tiny(seed, most_sites=7):
    rng = np.random.default_rng(seed)
    sites = int(rng.integers(max(2, most_sites - 5), most_sites + 1))
    customers = int(rng.integers(1, 2 * most_sites))
    unit = rng.choice([1, 1, 5, 0.37])

    def draw(high, *shape):
        return rng.integers(0, high, shape) * unit

    if rng.random() < 0.3:
        customers = sites
        ends = [(j, (j + 1) % sites) for j in range(sites)]
        ends += rng.integers(0, sites, (sites // 2, 2)).tolist()
        edges = [[a, b, float(draw(20))] for a, b in ends]
        data = {"network": {"edges": edges, "directed": bool(rng.random() < 0.4)}}
    else:
        data = {"service_cost": draw(30, customers, sites)}
    optional = {
        "demand": (0.4, rng.integers(0, 6, customers)),
        "site_cost": (0.6, draw(25, sites)),
        "p": (0.65, int(rng.integers(1, sites // 2 + 2))),
        "open": (0.3, rng.permutation(sites)[: rng.integers(1, 3)]),
    }
    data |= {key: value for key, (chance, value) in optional.items() if rng.random() < chance}
    return PMedian(**data)


def optimum(instance):
    """Every set of sites."""
    data = instance.to_dict()
    cost = data.get("service_cost") or _shortest_paths(data["network"], instance.sites)
    sites = range(len(cost[0]))
    demand, site_cost = data.get("demand", [1] * len(cost)), data.get("site_cost", [0] * len(sites))
    totals = (
        sum(site_cost[j] for j in chosen)
        + sum(
            weight * min(row[j] for j in chosen) for weight, row in zip(demand, cost, strict=True)
        )
        for size in ([data["p"]] if "p" in data else range(1, len(sites) + 1))
        for chosen in itertools.combinations(sites, size)
        if set(data.get("open", [])) <= set(chosen)
    )
    return min(totals, default=None)


def _shortest_paths(network, names):
    """Floyd and Warshall's algorithm, for networks without junctions."""
    edges = network["edges"] if isinstance(network, dict) else network
    if not isinstance(network, dict):
        edges = edges + [[b, a, length] for a, b, length in edges]
    nodes = range(len(names))
    distance = [[0 if a == b else math.inf for b in nodes] for a in nodes]
    for a, b, length in edges:
        distance[a][b] = min(distance[a][b], length)
    for via, a, b in itertools.product(nodes, repeat=3):
        distance[a][b] = min(distance[a][b], distance[a][via] + distance[via][b])
    return distance
