"""Brute force for models with added linear constraints.

A constraint is (terms, lower, upper), and a term is (coefficient, variable's name, index). Each
variable has the meaning that the manual gives it, computed here from the solution alone.
"""

import functools
import itertools
import math

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import linprog

import plantopt
from tests.support import flowshop as shops
from tests.support import grouping

TOLERANCE = 1e-5
UNBOUNDED = 1e30


def value_of(terms, value):
    return sum(c * value(name, at) for c, name, at in terms)


def keeps(constraints, value):
    """Whether the values, a function of name and index, keep all constraints."""
    return all(
        lower - TOLERANCE <= value_of(terms, value) <= upper + TOLERANCE
        for terms, lower, upper in constraints
    )


def random_constraints(rng, subject, model):
    """Constraints that some solution keeps with equality, or nearly."""
    present = [name for name in subject.variables if len(getattr(model, name, ()))]
    constraints = []
    for _ in range(rng.integers(1, 3)):
        names, terms = rng.choice(present, rng.choice([1, 1, 2])).tolist(), []
        for name in rng.choice(names, rng.integers(1, 4)).tolist():
            indices = list(model.component(name))
            at = indices[rng.integers(len(indices))]
            terms.append((int(rng.choice([-2, -1, 1, 1, 1, 2])), name, at))
        values = subject.some_values(rng)
        side = float(
            sum(c * values(name, at) for c, name, at in terms) + rng.choice([0, 0, 0.5, -1])
        )
        lower, upper = [(side, UNBOUNDED), (-UNBOUNDED, side), (side, side)][
            rng.choice([0, 0, 1, 1, 2])
        ]
        constraints.append((terms, lower, upper))
    return constraints


def add(model, constraints, name="added"):
    model.add_component(name, rows := pyo.ConstraintList())
    for terms, lower, upper in constraints:
        body = sum(c * model.component(var)[at] for c, var, at in terms)
        sides = [side if abs(side) < UNBOUNDED else None for side in (lower, upper)]
        rows.add((sides[0], body, sides[1]))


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


class Programmed:
    """A problem that is a linear programme once its discrete choices are made.

    `cases` yields each choice's costs and rows (each >= 0), and its variables by name and index.
    All are affine: an array with a coefficient for each unknown, and a constant at the end.
    """

    formulation = "auto"

    def __init__(self, seed):
        self.instance = self.draw(np.random.default_rng(seed))

    def optimum(self, constraints, costs=()):
        rows_and_costs = (*(terms for terms, _, _ in constraints), costs)
        names = frozenset(name for terms in rows_and_costs for _, name, _ in terms)
        best = math.inf
        for cost, rows, variable in self.cases(names):
            one, rows = np.eye(len(cost))[-1], list(rows)
            cost = cost + value_of(costs, variable)
            for terms, lower, upper in constraints:
                body = sum(c * variable(name, at) for c, name, at in terms)
                sides = (body - lower * one, lower), (upper * one - body, upper)
                rows += [row for row, side in sides if abs(side) < 1e30]
            rows = np.array(rows)
            if (rows[~rows[:, :-1].any(axis=1), -1] >= -1e-9).all():
                answer = linprog(cost[:-1], -rows[:, :-1], rows[:, -1], bounds=(None, None))
                best = min(best, answer.fun + cost[-1] if answer.success else math.inf)
        return best if best < math.inf else None


class Halls(Programmed):
    """Two squares of at least a given area. A square never gains from being larger."""

    variables = ("centre", "offset")

    def draw(self, rng):
        self.sides = rng.integers(1, 4, 2)
        flow = [[[0, int(rng.integers(1, 9))], [0, 0]]]
        return plantopt.FloorPlan(floor=[9, 7], area=self.sides**2, max_aspect=1, flow=flow)

    def cases(self, names):
        *centres, one = np.eye(5)
        centre = np.reshape(centres, (2, 2, 5))
        inside = [
            row
            for i, a in np.ndindex(2, 2)
            for half in [self.sides[i] / 2 * one]
            for row in (centre[i, a] - half, (9, 7)[a] * one - centre[i, a] - half)
        ]
        for axis, *signs in itertools.product(range(2), (1, -1), (1, -1)):
            offset = [sign * (centre[0, a] - centre[1, a]) for a, sign in enumerate(signs)]
            rows = [*inside, *offset, offset[axis] - self.sides.mean() * one]
            table = {"centre": lambda at: centre[at[1:]], "offset": lambda at, o=offset: o[at[-1]]}
            cost = self.instance.flow[0, 0, 1] * sum(offset)
            yield cost, rows, lambda name, at, table=table: table[name](at)

    def some_values(self, rng):
        corners = rng.integers(0, 5, (2, 2)) + rng.choice([0, 0.25])
        return self.values({"rectangles": [np.column_stack([corners, self.sides, self.sides])]})

    def values(self, plan):
        rectangles = np.array(plan["rectangles"][0])
        centre = rectangles[:, :2] + rectangles[:, 2:] / 2
        offset = np.abs(centre[0] - centre[1])
        return lambda name, at: centre[at[1:]] if name == "centre" else offset[at[-1]]


class FlowShops(Programmed):
    """Shops with parallel machines and setups. Times may be tiny, or count from far back."""

    variables = ("end", "end", "end", "x", "before", "earliness", "tardiness", "makespan")

    def draw(self, rng):
        jobs, stages = [(2, 2), (3, 1), (2, 1)][rng.integers(3)]
        shop = shops.classic(int(rng.integers(10**6)), jobs, stages)
        shop = shop.replace(makespan_weight=[None, None, 1][rng.integers(3)])
        factor, offset = [(1, 0), (1, 0), (1 / 8, 0), (1000, 0), (1, 10**6)][rng.integers(5)]
        self.unit = factor
        return shops.rescaled(shop, factor, offset)

    def cases(self, names):
        shop, jobs = self.instance, range(self.instance.shape[1])
        plans = [list(shops._plans(stage, len(jobs))) for stage in shop.to_dict()["stages"]]
        lates = list(itertools.product((0, 1), repeat=len(jobs)))
        lasts = jobs if shop.makespan_weight or "makespan" in names else [None]
        for plan, late, last in itertools.product(itertools.product(*plans), lates, lasts):
            yield self._case(plan, np.array(late), last)

    def _case(self, plan, late, last):
        shop = self.instance
        *ends, one = np.eye(math.prod(shop.shape) + 1)
        end = np.reshape(ends, (*shop.shape, -1))
        arrival = [np.outer(shop.release, one), *end]
        rows = []
        for s, stage in enumerate(shop.stages):
            for m, order in enumerate(plan[s]):
                for before, j in itertools.pairwise([None, *order]):
                    setup = stage.first_setup[m, j] if before is None else stage.setup[m, before, j]
                    start = end[s, j] - stage.processing[m, j] * one
                    rows.append(start - setup * one - (0 if before is None else end[s, before]))
                    rows.append(
                        start - arrival[s][j] - (shop.setup_mode == "attached") * setup * one
                    )
        lateness = end[-1] - np.outer(shop.due, one)
        tardiness, earliness = late[:, None] * lateness, (late[:, None] - 1) * lateness
        rows += [*tardiness, *earliness]
        cost = shop.tardiness_weight @ tardiness + shop.earliness_weight @ earliness
        table = {"end": end, "tardiness": tardiness, "earliness": earliness}
        if last is not None:
            table["makespan"] = {None: end[-1, last]}
            rows += list(end[-1, last] - end[-1])
            cost = cost + (shop.makespan_weight or 0) * end[-1, last]

        def variable(name, at):
            return table[name][at] if name in table else _sequencing(plan, name, at) * one

        return cost, rows, variable

    def some_values(self, rng):
        schedule = shops.shuffled(self.instance, int(rng.integers(10**6))).to_dict()
        delay = self.unit * rng.choice([0, 0.5, 3, 200])
        return self.values(schedule | {"start": np.array(schedule["start"]) + delay})

    def values(self, schedule):
        shop, machine, start = self.instance, np.array(schedule["machine"]), schedule["start"]
        jobs, stages = range(shop.shape[1]), list(enumerate(shop.stages))
        end = start + np.array([stage.processing[machine[s], jobs] for s, stage in stages])
        plan = [
            [
                [j for j in np.argsort(end[s]) if machine[s, j] == m]
                for m in range(len(stage.machines))
            ]
            for s, stage in stages
        ]
        table = {
            "end": end,
            "tardiness": np.maximum(end[-1] - shop.due, 0),
            "earliness": np.maximum(shop.due - end[-1], 0),
            "makespan": {None: end.max()},
        }
        return lambda name, at: table[name][at] if name in table else _sequencing(plan, name, at)


def _sequencing(plan, name, at):
    if name == "x":
        return float(at[2] in plan[at[0]][at[1]])
    s, i, j = at
    return float(any(i in each and j in each[each.index(i) + 1 :] for each in plan[s]))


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
