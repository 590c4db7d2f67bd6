"""Tiny floor plans, and their optima by enumerating relative positions from the JSON form."""

import itertools
import math

import highspy
import numpy as np

from plantopt import FloorPlan

PRECISION = 1e-8


def tiny(seed, most_departments=3):
    """Every third instance has some of a hall's rules."""
    hall = classic(seed, most_departments)
    return with_rules(hall, np.random.default_rng([seed, 1])) if seed % 3 == 2 else hall


def with_rules(hall, rng, chance=0.45):
    (periods, size), (width, height) = hall.shape, hall.floor

    def some():
        return np.flatnonzero(rng.random(size) < 0.5)

    zones = [
        {"name": "Aisle", "rectangles": [[0, 3.5, width, 1]], "blocked": True, "touch": some()},
        {"name": "Bay", "rectangles": [[0, 0, 4, 5], [width - 5, 1, 5, 5]], "inside": some()},
        {"name": "Pit", "rectangles": [[3, 1, 2, 2]], "outside": some(), "touch": [size - 1]},
        {"name": "Doors", "rectangles": [[0, 1, 0, 3], [5, height, 2, 0]], "touch": some()},
        {"name": "Wall", "rectangles": [[4, 0, 0, 5]], "blocked": True},
        {"name": "Column", "rectangles": [[2, 2, 0.5, 0.5]]},
    ]
    optional = {
        "size": [None] * (size - 1) + [[[2, 3.5], [3, 3]][rng.integers(2)]],
        "zones": [zones[at] for at in rng.permutation(len(zones))[: rng.integers(1, 4)]],
        "adjacent": [[size - 1, 0]],
        "contact": rng.choice([0, 0.5, 2]),
        "clearance": [[1, size - 1 if size > 2 else 0, rng.choice([0.5, 2])]],
        "budget": [rng.choice([0, 6, 11, 15, None]) for _ in range(periods)],
    }
    keys = {key: value for key, value in optional.items() if rng.random() < chance}
    if "size" in keys:
        keys["area"] = np.array(hall.to_dict()["area"], dtype=float)
        keys["area"][..., -1] = rng.choice([np.nan, 5])
    return hall.replace(**keys)


def classic(seed, most_departments=3):
    rng = np.random.default_rng(seed)
    periods = 2 if rng.random() < 0.35 else 1
    size = most_departments + 1 - periods
    width, height = rng.integers(8, 13), rng.integers(6, 9)
    changing = periods > 1 and rng.random() < 0.6
    today = [[3 * i, int(rng.integers(0, 3)), 3, int(rng.integers(2, 5))] for i in range(size)]
    if rng.random() < 0.3:
        today[-1] = None
    data = {
        "floor": [width, height],
        "area": rng.integers(3, 13, (periods, size) if changing else size),
        "flow": rng.integers(0, 6, (periods, size, size)) * (1 - np.eye(size)),
    }
    optional = {
        "max_aspect": (0.7, [rng.choice([1, 2, 3.5, None]) for _ in range(size - 1)] + [2]),
        "min_side": (0.4, rng.choice([1, 1.5, 2.5], size)),
        "metric": (0.35, "euclidean"),
        "handling_cost": (0.3, 0.37),
        "obstacles": (0.35, [[rng.integers(2, width), rng.integers(-1, height - 1), 2, 3]]),
        "fixed": (
            0.3,
            [[0, rng.integers(0, 4), 1, *([3.5, 3.5] if rng.random() < 0.85 else [2, 1])]],
        ),
        "apart": (0.35, [[0, size - 1, rng.choice([4, 5.5, 6, 16])]]),
        "initial_layout": (0.45, today),
        "move_cost": (0.65, rng.integers(0, 12, size)),
        "discount_rate": (0.4, 0.1),
    }
    data |= {key: value for key, (chance, value) in optional.items() if rng.random() < chance}
    return FloorPlan(**data)


def optimum(instance):
    """The least cost under the exact rules, without the evaluator's tolerances."""
    best = Enumeration(instance.to_dict()).best
    return None if best == math.inf else best


class Enumeration:
    """Solves the convex problem; where that breaks an either-or rule, tries each alternative.

    An inequality is (row, limit), for row @ variables >= limit. The variables are each rectangle's
    x, y, width and height, each pair's distance, and each department's move in each period.
    """

    def __init__(self, data):
        self.data, self.best = data, math.inf
        flow = np.array(data["flow"], dtype=float)
        periods, size = flow.shape[:2]
        flow *= 1 - np.eye(size)
        self.euclidean = data.get("metric") == "euclidean"
        self.sizes = data.get("size", [None] * size)
        area = np.array(data.get("area", [None] * size), dtype=float)
        area = np.where(np.isnan(area), [math.prod(each or [0]) for each in self.sizes], area)
        self.area = np.broadcast_to(area, (periods, size))
        rows = np.eye(periods * size * (5 + size))
        self.rows = rows.reshape(periods, size, 5 + size, -1)
        self.box, self.moved, self.distance = (self.rows[:, :, at] for at in np.s_[:4, 4, 5:])
        self.centre = self.box[:, :, :2] + self.box[:, :, 2:] / 2
        discount = (1 + data.get("discount_rate", 0)) ** -np.arange(float(periods))
        cost = np.einsum("t,tik,tikv", discount, flow * data.get("handling_cost", 1), self.distance)
        moves = np.einsum("t,i,tiv", discount, data.get("move_cost", [0] * size), self.moved)
        self.cost = cost + moves
        # A move is 1 only where it is chosen, so the LP needs none of its costs, which may be huge.
        cost = 1000 * cost / (cost.max() or 1) + self.moved.sum(axis=(0, 1))
        self.pairs = np.argwhere(flow).tolist()
        self.lp = highspy.Highs()
        self.lp.setOptionValue("output_flag", False)
        self.lp.setOptionValue("primal_feasibility_tolerance", PRECISION / 10)
        self.lp.addVars(len(rows), np.zeros(len(rows)), np.full(len(rows), np.inf))
        self.lp.changeColsCost(len(rows), np.arange(len(rows)), cost)
        self.add(self.linear_rules())
        self.rules = [*self.hall_rules(), *self.either_or_rules()]
        self.search()

    def add(self, inequalities):
        first = self.lp.getNumRow()
        for row, limit in inequalities:
            used = np.flatnonzero(row)
            self.lp.addRow(limit, np.inf, len(used), used, row[used])
        return range(first, self.lp.getNumRow())

    def search(self):
        while True:
            self.lp.run()
            status, x = self.lp.getModelStatus().name, np.array(self.lp.getSolution().col_value)
            cost = float(self.cost @ x.round(12))
            assert status in ("kOptimal", "kInfeasible")
            if status == "kInfeasible" or cost >= self.best * (1 - 1e-7):
                return
            if self.add(self.tangents(x, 0.01)):
                continue
            if alternatives := next(self.broken_rules(x), None):
                break
            if not self.add(self.tangents(x, PRECISION)):
                self.best = cost
                return
        for inequalities in alternatives:
            added = self.add(inequalities)
            self.search()
            for row in added:
                self.lp.changeRowBounds(row, -np.inf, np.inf)

    def linear_rules(self):
        size = self.area.shape[1]
        aspect, side = (self.data.get(key, [None] * size) for key in ("max_aspect", "min_side"))
        for t, i, axis in np.ndindex(*self.area.shape, 2):
            corner, length, other = self.box[t, i, [axis, 2 + axis, 3 - axis]]
            yield -corner - length, -self.data["floor"][axis]
            yield length, max(side[i] or 0, self.area[t, i] / self.data["floor"][1 - axis])
            if aspect[i]:
                yield aspect[i] * other - length, 0
        for box, (i, *rectangle) in itertools.product(self.box, self.data.get("fixed", [])):
            yield from equal(box[int(i)], rectangle)
        for distance, (i, k, least) in itertools.product(self.distance, self.data.get("apart", [])):
            yield distance[int(i), int(k)], least
            yield distance[int(k), int(i)], least
        for moved, budget in zip(self.moved, self.data.get("budget", []), strict=False):
            if budget is not None:
                costs = np.minimum(self.data.get("move_cost", [0] * size), budget + 1)
                yield -costs @ moved, -budget
        for t, i, k in self.pairs:
            for signs in itertools.product((-1, 1), repeat=2):
                direction = np.array(signs) / (math.sqrt(2) if self.euclidean else 1)
                yield self.distance[t, i, k] - direction @ self.offset(t, i, k), 0

    def offset(self, t, i, k):
        return self.centre[t, int(k)] - self.centre[t, int(i)]

    def tangents(self, x, precision):
        for t, i in np.ndindex(self.area.shape):
            width, height = self.box[t, i, 2:] @ x
            if width * height < self.area[t, i] * (1 - precision):
                row = self.box[t, i, 2] / width + self.box[t, i, 3] / height
                yield row, 2 * math.sqrt(self.area[t, i] / (width * height))
        for t, i, k in self.pairs if self.euclidean else ():
            offset = self.offset(t, i, k)
            if self.distance[t, i, k] @ x < math.hypot(*offset @ x) - precision:
                yield self.distance[t, i, k] - offset @ x / math.hypot(*offset @ x) @ offset, 0

    def either_or_rules(self):
        """Each is a list of alternatives, and each of those a list of inequalities."""
        for t, box in enumerate(self.box):
            for i, own in enumerate(box):
                if t > 0:
                    yield [equal(own - self.box[t - 1, i], [0] * 4), [(self.moved[t, i], 1)]]
                elif today := self.data.get("initial_layout", [None] * len(box))[i]:
                    yield [equal(own, today), [(self.moved[t, i], 1)]]
            for one, other in itertools.combinations(box, 2):
                orders = (one, other), (other, one)
                yield [[(b[s] - a[s] - a[2 + s], 0)] for a, b in orders for s in (0, 1)]
            for own, wall in itertools.product(box, self.data.get("obstacles", [])):
                before = [[(-own[s] - own[2 + s], -wall[s])] for s in (0, 1)]
                yield before + [[(own[s], wall[s] + wall[2 + s])] for s in (0, 1)]
            for i, k, least in self.data.get("apart", []):
                offset, quarters = self.offset(t, i, k), np.arange(5) * math.pi / 2
                yield [beyond_chord(offset, least, *arc) for arc in itertools.pairwise(quarters)]

    def hall_rules(self):
        """As `either_or_rules`. A rectangle is four rows and four constants, which add up."""
        contact, zero = self.data.get("contact", 1), 0 * self.box[0, 0]
        for box in self.box:
            own = [(rows, np.zeros(4)) for rows in box]
            for rows, sides in zip(box, self.sizes, strict=True):
                if sides:
                    yield [equal(rows[2:], sides), equal(rows[2:], sides[::-1])]
            for i, k in self.data.get("adjacent", []):
                yield edge_to_edge(own[i], own[k], contact)
            for i, k, least in self.data.get("clearance", []):
                yield separated(own[i], own[k], least)
            for zone in self.data.get("zones", []):
                parts = [(zero, np.array(each, dtype=float)) for each in zone["rectangles"]]
                for i in zone.get("inside", []):
                    yield [contained(own[i], part) for part in parts]
                for i in zone.get("touch", []):
                    yield [way for part in parts for way in edge_to_edge(own[i], part, contact)]
                for i in range(len(own)) if zone.get("blocked") else zone.get("outside", []):
                    yield from (separated(own[i], part, 0) for part in parts)

    def broken_rules(self, x):
        for alternatives in self.rules:
            if not any(all(row @ x >= at - PRECISION for row, at in each) for each in alternatives):
                yield alternatives
        apart = self.data.get("apart", []) if self.euclidean else []
        for t, (i, k, least) in itertools.product(range(len(self.box)), apart):
            offset = self.offset(t, i, k)
            across, up = offset @ x
            if (length := math.hypot(across, up)) < least - 10 * PRECISION:
                # An inscribed polygon with a corner straight beyond x, which it thus encloses.
                near = math.acos(length / least)
                turns = [-math.pi, -math.pi / 2, -near, 0, near, math.pi / 2, math.pi]
                corners = math.atan2(up, across) + np.array(turns)
                yield [beyond_chord(offset, least, *arc) for arc in itertools.pairwise(corners)]


def equal(rows, values):
    pairs = list(zip(rows, values, strict=True))
    return pairs + [(-row, -value) for row, value in pairs]


LOW, HIGH = np.eye(4)[:2], np.eye(4)[:2] + np.eye(4)[2:]  # of x, y, width and height, by axis


def exceeds(edge, rectangle, other_edge, other, least):
    row = edge @ rectangle[0] - other_edge @ other[0]
    return row, least - edge @ rectangle[1] + other_edge @ other[1]


def separated(one, other, least):
    orders = (one, other), (other, one)
    return [[exceeds(LOW[s], b, HIGH[s], a, least)] for a, b in orders for s in (0, 1)]


def contained(inner, outer):
    lows = [exceeds(low, inner, low, outer, 0) for low in LOW]
    return lows + [exceeds(high, outer, high, inner, 0) for high in HIGH]


def edge_to_edge(one, other, contact):
    ways = []
    for (a, b), s in itertools.product([(one, other), (other, one)], (0, 1)):
        meet = [exceeds(LOW[s], b, HIGH[s], a, 0), exceeds(HIGH[s], a, LOW[s], b, 0)]
        shared = [exceeds(HIGH[1 - s], c, LOW[1 - s], d, contact) for c in (a, b) for d in (a, b)]
        ways.append(meet + shared)
    return ways


def beyond_chord(offset, radius, start, end):
    """The offset lies between two directions, and beyond the circle's chord between them."""

    def along(angle):
        return math.cos(angle) * offset[0] + math.sin(angle) * offset[1]

    chord = along((start + end) / 2), radius * math.cos((end - start) / 2)
    return [chord, (along(start + math.pi / 2), 0), (along(end - math.pi / 2), 0)]
