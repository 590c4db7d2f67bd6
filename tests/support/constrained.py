"""Tiny instances whose optimum under added constraints (`linear_rows.py`) brute force can find.

Each variable has the meaning that the manual gives it, computed here from the solution alone.
"""

import functools
import itertools
import math

import numpy as np

import plantopt
from tests.support import grouping
from tests.support.linear_rows import keeps, value_of
from tests.support.programmed import FlowShops, Halls


class Enumerated:
    """A problem whose solutions can all be listed."""

    formulation = "auto"

    def __init__(self, seed):
        self.instance = self.draw(np.random.default_rng(seed))
        evaluated = ((self.instance.evaluate(each), each) for each in self.solutions())
        feasible = [(verdict.objective, each) for verdict, each in evaluated if verdict.feasible]
        self.ranked = sorted(feasible, key=lambda pair: pair[0])

    def optimum(self, constraints, costs=()):
        """`costs` are terms that are added to the objective."""
        values = ((cost, self.values(each)) for cost, each in self.ranked)
        kept = (
            cost + value_of(costs, value) for cost, value in values if keeps(constraints, value)
        )
        return min(kept, default=None) if costs else next(kept, None)

    def some_values(self, rng):
        return self.values(self.ranked[rng.integers(len(self.ranked))][1])

    def values(self, solution):
        return lambda name, at: float(getattr(self, name)(solution, *np.atleast_1d(at).tolist()))


class Layouts(Enumerated):
    variables = ("x", "arrive")

    def draw(self, rng):
        self.formulation = rng.choice(["strong", "compact"]).item()
        flow, moves = rng.integers(0, 9, (2, 3, 3)), rng.integers(1, 9, 3)
        return plantopt.Layout(flow=flow * (1 - np.eye(3)), grid=[2, 2], move_cost=moves)

    def solutions(self):
        places = list(itertools.permutations(range(4), 3))
        return ({"locations": list(plan)} for plan in itertools.product(places, repeat=2))

    def x(self, plan, t, i, j):
        return plan["locations"][t][i] == j

    def arrive(self, plan, t, i, j):
        return self.x(plan, t, i, j) and not self.x(plan, t - 1, i, j)


class Locations(Enumerated):
    variables = ("x", "serve")

    def draw(self, rng):
        return plantopt.Location(
            placement_cost=rng.integers(0, 9, (2, 3)),
            service_cost=rng.integers(1, 20, (2, 3, 3)),
            flow=rng.integers(0, 3, (2, 2)),
            distance=rng.integers(0, 5, (3, 3)),
        )

    def solutions(self):
        for sites in itertools.permutations(range(3), 2):
            for served_by in itertools.product(range(2), repeat=3):
                yield {"sites": sites, "served_by": served_by, "reassigned": True}

    def x(self, plan, i, j):
        return plan["sites"][i] == j

    def serve(self, plan, i, j, k):
        return plan["sites"][i] == j and plan["served_by"][k] == i


class Groupings(Enumerated):
    variables = ("together", "paired", "leads", "efficacy")

    def draw(self, rng):
        incidence = (rng.random((3, 4)) < 0.4) | np.eye(3, 4, dtype=bool)
        return plantopt.Grouping(incidence=incidence, cells=[None, None, 2][rng.integers(3)])

    def solutions(self):
        return ({"machine_cell": m, "part_cell": p} for m, p in grouping.groupings(3, 4))

    def together(self, plan, i, j):
        return plan["machine_cell"][i] == plan["part_cell"][j]

    def paired(self, plan, i, k):
        return plan["machine_cell"][i] == plan["machine_cell"][k]

    def leads(self, plan, k):
        return not any(self.paired(plan, i, k) for i in range(k))

    def efficacy(self, plan, _):
        rows = self.instance.incidence.tolist()
        return grouping.efficacy(rows, plan["machine_cell"], plan["part_cell"])


class Medians(Enumerated):
    formulation, variables = "classical", ("open", "serve")

    def draw(self, rng):
        return plantopt.PMedian(
            service_cost=rng.integers(1, 20, (4, 3)),
            site_cost=rng.integers(0, 9, 3),
            p=[None, 2][rng.integers(2)],
            capacity=[None, None, [3, 2, 3]][rng.integers(3)],
        )

    def solutions(self):
        for count in 1, 2, 3:
            for sites in itertools.combinations(range(3), count):
                for served_by in itertools.product(sites, repeat=4):
                    yield {"sites": sites, "served_by": served_by}

    def open(self, plan, j):
        return j in plan["sites"]

    def serve(self, plan, k, j):
        return plan["served_by"][k] == j


class MediansByRadius(Medians):
    formulation, variables = "radius", ("open", "beyond")

    def draw(self, rng):
        return plantopt.PMedian(service_cost=rng.integers(1, 6, (4, 5)), p=2)

    def solutions(self):
        return ({"sites": sites} for sites in itertools.combinations(range(5), 2))

    def beyond(self, plan, k, r):
        costs = self.instance.service_cost[k]
        return min(costs[list(plan["sites"])]) > sorted(set(costs))[r]


class CellShops(Enumerated):
    """One part with two operations, two periods, two types and two cells of one machine each."""

    variables = (
        *("machines", "produce", "outsource", "route", "units", "stock", "backlog"),
        *("installed", "removed", "inter_batches", "intra_batches"),
    )

    def draw(self, rng):
        self.cells = int(rng.integers(1, 3))

        def costs(*keys):
            return {key: int(rng.integers(1, 9)) for key in keys}

        machine_keys = "fixed_cost", "variable_cost", "install_cost", "removal_cost"
        part = costs("holding_cost", "backorder_cost", "outsourcing_cost") | {
            "demand": [1, 2],
            "inter_batch": 2,
            "intra_batch": 2,
            "outsourcing_min": [1, 0],
            "outsourcing_max": [1, 0],
            "operations": [{"time": [1, 2]}, {"time": [None, 1]}],
        }
        return plantopt.Cells(
            cells=self.cells,
            max_cell_size=3 - self.cells,
            machines=[costs(*machine_keys) | {"capacity": 9} for _ in range(2)],
            parts=[part],
            **costs("inter_cell_cost", "intra_cell_cost"),
        )

    def solutions(self):
        fills = [each for each in np.ndindex(3, 3) if sum(each) <= 3 - self.cells]
        periods = []
        for machines in itertools.product(fills, repeat=self.cells):
            places = [(m, c) for c in range(self.cells) for m in range(2) if machines[c][m]]
            routes = [[one, other] for one in places for other in places if other[0] == 1]
            periods += [(machines, [], 0)]
            periods += [(machines, route, lot) for route in routes for lot in (1, 2, 3)]
        for plan in itertools.product(periods, repeat=2):
            if (bought := 3 - plan[0][2] - plan[1][2]) in (0, 1):
                yield {
                    "machines": [each[0] for each in plan],
                    "routes": [[each[1]] for each in plan],
                    "produce": [[each[2]] for each in plan],
                    "outsource": [[bought], [0]],
                }

    def machines(self, plan, h, c, m):
        return plan["machines"][h][c][m] if h >= 0 else 0

    def produce(self, plan, h, p):
        return plan["produce"][h][p]

    def outsource(self, plan, h, p):
        return plan["outsource"][h][p]

    def route(self, plan, h, p, j, m, c):
        return bool(plan["routes"][h][p]) and tuple(plan["routes"][h][p][j]) == (m, c)

    def units(self, plan, h, p, j, m, c):
        return self.route(plan, h, p, j, m, c) * self.produce(plan, h, p)

    def stock(self, plan, h, p):
        return max(self.produce(plan, 0, p) - 1, 0) if h == 0 else 0

    def backlog(self, plan, h, p):
        return max(1 - self.produce(plan, 0, p), 0) if h == 0 else 0

    def installed(self, plan, h, c, m):
        return max(self.machines(plan, h, c, m) - self.machines(plan, h - 1, c, m), 0)

    def removed(self, plan, h, c, m):
        return max(self.machines(plan, h - 1, c, m) - self.machines(plan, h, c, m), 0)

    def inter_batches(self, plan, h, p, j):
        one, other = plan["routes"][h][p] or [(0, 0)] * 2
        return math.ceil(self.produce(plan, h, p) / 2) * (one[1] != other[1])

    def intra_batches(self, plan, h, p, j):
        one, other = plan["routes"][h][p] or [(0, 0)] * 2
        return math.ceil(self.produce(plan, h, p) / 2) * (one[1] == other[1] and one[0] != other[0])


KINDS = {
    each.__name__: each
    for each in (
        Layouts,
        Locations,
        Medians,
        MediansByRadius,
        CellShops,
        Halls,
        FlowShops,
        Groupings,
    )
}


@functools.cache
def subject(kind, seed):
    """An instance of a kind, with its brute force."""
    return KINDS[kind](seed)
