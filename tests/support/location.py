"""Tiny locations, and their optima from the JSON form with plain loops."""

import itertools

import numpy as np

from plantopt import Location
from tests.support.pmedian import distance_between


def tiny(seed, most_sites=6):
    rng = np.random.default_rng(seed)
    sites = int(rng.integers(max(2, most_sites - 3), most_sites + 1))
    size = max(1, sites - int(rng.choice([0, 0, 1, 2, 3])))
    customers = int(rng.integers(1, 7))
    unit = rng.choice([1, 1, 0.37])

    def draw(high, *shape):
        return rng.integers(0, high, shape) * unit

    def square(high, side):
        matrix = draw(high, side, side)
        return matrix + matrix.T if rng.random() < 0.4 else matrix

    data = {"placement_cost": draw(60, size, sites)}
    if seed % 3 == 0:
        data["service_cost"] = draw(80, size, customers, sites)
    elif seed % 3 == 1:
        data |= {"demand": draw(9, size, customers) + unit}
        data |= {"customer_distance": draw(12, customers, sites)}
    if rng.random() < 0.25:
        data["allocation"] = "all"
    if rng.random() < 0.7:
        data |= {"flow": square(6, size), "distance": square(8, sites)}
    if rng.random() < 0.25:
        data["fixed"] = [[int(rng.integers(size)), int(rng.integers(sites))]]
    if rng.random() < 0.35:
        pairs = np.argwhere(rng.random((size, sites)) < 0.35).tolist()
        data["forbidden"] = [pair for pair in pairs if pair not in data.get("fixed", [])]
    return with_coordinates(Location(**data), rng) if seed % 5 == 4 else Location(**data)


def with_coordinates(location, rng):
    """They take the place of both charts of distances, or of one, or only serve the map."""
    _, customers, sites = location.shape
    return location.replace(
        site_coordinates=rng.integers(-9, 9, (sites, 2)),
        customer_coordinates=rng.integers(-9, 9, (customers, 2)) if customers else None,
        metric=str(rng.choice(["euclidean", "rectilinear", "great-circle"])),
        **{chart: None for chart in ("distance", "customer_distance") if rng.random() < 0.8},
    )


def worked_example():
    """The example in the paper of Shishebori, Mahnam and Shahandeh."""
    return Location(
        service_cost=[
            [[100, 100, 200, 150], [200, 150, 100, 50], [300, 100, 100, 300]],
            [[100, 200, 150, 200], [300, 150, 100, 200], [250, 150, 100, 50]],
        ],
        allocation="all",
        flow=[[0, 5], [5, 0]],
        distance=[[0, 10, 15, 20], [10, 0, 20, 5], [15, 20, 0, 8], [20, 5, 8, 0]],
    )


def optimum(location):
    """Every placement, with nothing pruned."""
    data = location.to_dict()
    size, sites = len(data["placement_cost"]), len(data["placement_cost"][0])
    costs = (
        cost(data, each)
        for each in itertools.permutations(range(sites), size)
        if all(each[i] == j for i, j in data.get("fixed", []))
        and all(each[i] != j for i, j in data.get("forbidden", []))
    )
    return min(costs, default=None)


def with_charts(data):
    """The JSON form with the distances that it leaves to the coordinates."""
    for amounts, chart, origins in (
        ("flow", "distance", "site_coordinates"),
        ("demand", "customer_distance", "customer_coordinates"),
    ):
        if amounts in data and chart not in data:
            sites, metric = data["site_coordinates"], data.get("metric")
            data[chart] = [[distance_between(a, b, metric) for b in sites] for a in data[origins]]
    return data


def cost(data, sites):
    data = with_charts(data)
    placed = list(enumerate(sites))
    total = sum(data["placement_cost"][i][j] for i, j in placed)
    if "flow" in data:
        pairs = itertools.product(placed, repeat=2)
        total += sum(data["flow"][i][k] * data["distance"][j][m] for (i, j), (k, m) in pairs)
    combine = sum if data.get("allocation") == "all" else min
    if "service_cost" in data:
        for k in range(len(data["service_cost"][0])):
            total += combine(data["service_cost"][i][k][j] for i, j in placed)
    for k, away in enumerate(data.get("customer_distance", [])):
        total += combine(data["demand"][i][k] * away[j] for i, j in placed)
    return total
