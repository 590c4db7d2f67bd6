"""Tiny p-median instances, and their optima from the JSON form with plain loops."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from plantopt import PMedian


def tiny(seed):
    """Two in three have some of the keys of a distribution network."""
    return as_network(released(seed), seed) if seed % 3 else released(seed)


def released(seed):
    """In turn: as published, with pairs out of reach, with single sourcing, with split demand."""
    return classic(seed) if seed % 4 == 0 else warehouses(seed, seed % 4 > 1, seed % 4 == 3)


def as_network(instance, seed):
    """The instance with some of the keys of a distribution network."""
    rng, sites = np.random.default_rng([seed, 1]), len(instance.sites)
    unit = rng.choice([1, 1, 0.37])
    optional = {
        "unit_cost": rng.integers(0, 12, sites) * unit,
        "closing_cost": rng.choice([0, 0, 4, 15, 40], sites) * unit,
    }
    if instance.shape[0] <= 6 and sites <= 5:  # few enough to list every assignment
        optional["min_load"] = (
            np.floor(rng.uniform(0, 12 / sites, sites) * instance.load.sum()) / 10
        )
        near = np.quantile(np.nan_to_num(instance.distance, posinf=30), rng.uniform(0.3, 0.7))
        optional["coverage"] = [round(near) + 0.25, rng.choice([0.5, 0.7, 0.8, 1])]
        optional["split"] = instance.split or bool(rng.random() < 0.3)
    return instance.replace(**{key: each for key, each in optional.items() if rng.random() < 0.5})


def warehouses(seed, capacities=True, split=False):
    """Every key may be drawn."""
    rng = np.random.default_rng(seed)
    sites, customers = int(rng.integers(2, 5)), int(rng.integers(2, 7))
    unit, form = rng.choice([1, 5, 0.37]), rng.choice(["matrix", "points", "network"])
    if form == "matrix":
        cost = (rng.integers(0, 30, (customers, sites)) * unit).astype(object)
        cost[rng.random(cost.shape) < 0.15] = None
        data = {"service_cost": cost.tolist()}
    elif form == "network":
        customers = sites = sites + 1
        edges = [[j, int(rng.integers(sites)), int(rng.integers(20))] for j in range(sites)]
        data = {"network": edges, "cost_per_distance": unit}
    else:
        data = {"site_coordinates": rng.integers(-15, 15, (sites, 2)), "cost_per_distance": unit}
        data["metric"] = str(rng.choice(["euclidean", "rectilinear", "great-circle"]))
        if rng.random() < 0.7:
            data["customer_coordinates"] = rng.integers(-15, 15, (customers, 2))
        else:
            customers = sites
    optional = {
        "demand": (0.5, rng.integers(0, 6, customers)),
        "site_cost": (0.7, rng.integers(0, 25, sites) * unit),
        "p": (0.55, int(rng.integers(1 + capacities, sites + 1))),
        "open": (0.3, [int(rng.integers(sites))]),
        "max_distance": (0.4, 2500 if data.get("metric") == "great-circle" else 23.5),
        "load": (0.6 * capacities, rng.integers(0, 9, customers) * rng.choice([1, 0.1, 1 / 3])),
        "currency": (0.2, "EUR"),
    }
    data |= {key: value for key, (chance, value) in optional.items() if rng.random() < chance}
    if capacities:
        load = data.get("load", data.get("demand", np.ones(customers)))
        sizes = (np.ceil(rng.uniform(3, 8, sites) * load.sum()) / 10).tolist()
        data["capacity"] = [None if rng.random() < 0.1 else size for size in sizes]
        data["split"] = split
    return PMedian(**data)


def classic(seed, most_sites=7):
    """Only the keys of the problem as published."""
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
    """The least cost; None if there is no solution."""
    return min((cost for cost, _, _ in solutions(instance)), default=None)


def solutions(instance):
    """Cost, sites and assignment of every solution. The assignment is None unless single-sourced.

    With split demand there is one for each set of sites, by linear programming.
    """
    data = instance.to_dict()
    distances = _distances(data, instance.sites)
    cost = _service_costs(data, distances)
    sites = range(len(cost[0]))
    site_cost = data.get("site_cost", [0] * len(sites))
    closing_cost = data.get("closing_cost", [0] * len(sites))
    load = data.get("load", data.get("demand", [1] * len(cost)))
    capacity = [
        math.inf if size is None else size for size in data.get("capacity", [None] * len(sites))
    ]
    near, share = data.get("coverage", [0, 0])
    demand = np.array(data.get("demand", [1] * len(cost)))
    covers = demand[:, None] * (np.array(distances) <= near)
    limits = Limits(
        load, data.get("min_load", [0] * len(sites)), capacity, covers, share * sum(demand)
    )
    for size in [data["p"]] if "p" in data else range(1, len(sites) + 1):
        for chosen in itertools.combinations(sites, size):
            if not set(data.get("open", [])) <= set(chosen):
                continue
            if not {"capacity", "min_load", "coverage"} & set(data):
                services = [(sum(min(row[j] for j in chosen) for row in cost), None)]
            elif data.get("split"):
                services = [(_transport(cost, limits, chosen), None)]
            else:
                services = _assignments(cost, limits, chosen)
            for service, served_by in services:
                if service < math.inf:
                    fixed = sum((site_cost if j in chosen else closing_cost)[j] for j in sites)
                    yield fixed + service, chosen, served_by


class Limits(NamedTuple):
    """Each customer's load, each site's least and most, and what each pair and all must cover."""

    load: list
    least: list
    most: list
    covers: np.ndarray
    to_cover: float


def _assignments(cost, limits, chosen):
    load, least, most, covers, to_cover = limits
    for served_by in itertools.product(chosen, repeat=len(cost)):
        if to_cover and sum(covers[pair] for pair in enumerate(served_by)) < to_cover * (1 - 1e-9):
            continue
        used = dict.fromkeys(chosen, 0)
        for customer, site in enumerate(served_by):
            used[site] += load[customer]
        if all(least[j] * (1 - 1e-9) <= used[j] <= most[j] * (1 + 1e-9) for j in chosen):
            yield sum(row[site] for row, site in zip(cost, served_by, strict=True)), served_by


def _transport(cost, limits, chosen):
    load, least, most, covers, to_cover = limits
    loads = np.kron(load, np.eye(len(chosen)))
    cost = np.array(cost, dtype=float)[:, chosen]
    reached = np.isfinite(cost).ravel()
    answer = linprog(
        np.where(reached, cost.ravel(), 0),
        A_ub=np.vstack([loads, -loads, -covers[:, chosen].ravel()]),
        b_ub=[*(min(most[j], sum(load)) for j in chosen), *(-least[j] for j in chosen), -to_cover],
        A_eq=np.kron(np.eye(len(cost)), np.ones(len(chosen))),
        b_eq=np.ones(len(cost)),
        bounds=[(0, int(each)) for each in reached],
    )
    return answer.fun if answer.success else math.inf


def _distances(data, names):
    if "service_cost" in data:
        return [
            [math.inf if each is None else each for each in row] for row in data["service_cost"]
        ]
    if "network" in data:
        return _shortest_paths(data["network"], names)
    sites = data["site_coordinates"]
    customers = data.get("customer_coordinates", sites)
    return [[distance_between(a, b, data.get("metric")) for b in sites] for a in customers]


def _service_costs(data, rows):
    rate, most = data.get("cost_per_distance", 1), data.get("max_distance", 1e300)
    handling = data.get("unit_cost", [0] * len(rows[0]))
    return [
        [
            weight * (rate * each + unit) if each <= most else math.inf
            for each, unit in zip(row, handling, strict=True)
        ]
        for weight, row in zip(data.get("demand", [1] * len(rows)), rows, strict=True)
    ]


def distance_between(a, b, metric):
    if metric == "rectilinear":
        return abs(a[0] - b[0]) + abs(a[1] - b[1])
    if metric != "great-circle":
        return math.dist(a, b)
    ends = [
        (math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north))
        for north, east in (map(math.radians, a), map(math.radians, b))
    ]
    return 2 * 6371.0088 * math.asin(math.dist(*ends) / 2)  # from the chord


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
