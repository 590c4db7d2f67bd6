"""Brute force under added constraints where times or lengths are continuous."""

import itertools
import math

import numpy as np
from scipy.optimize import linprog

import plantopt
from tests.support import flowshop as shops
from tests.support.linear_rows import value_of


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
