"""Small problems of one's own, with their optima by brute force."""

import itertools

import numpy as np
import pyomo.environ as pyo

import plantopt


def ordering(size, seed=0, **changes):
    """Linear ordering with weights of either sign: pay `weight[i, k]` if i comes before k."""
    weight = np.random.default_rng(seed).integers(-9, 8, (size, size)).astype(float)
    pairs = list(itertools.combinations(range(size), 2))

    def cost(order):
        total = 0.0
        for first in range(size):
            for second in range(first + 1, size):
                total += weight[order[first], order[second]]
        return total

    def model():
        m = pyo.ConcreteModel()
        m.before = pyo.Var(pairs, domain=pyo.Binary)
        m.transitive = pyo.ConstraintList()
        for i, j, k in itertools.combinations(range(size), 3):
            m.transitive.add((0, m.before[i, j] + m.before[j, k] - m.before[i, k], 1))
        paid = (weight[i, k] * x + weight[k, i] * (1 - x) for (i, k), x in m.before.items())
        m.total = pyo.Objective(expr=sum(paid))
        return m

    def read(m):
        places = np.zeros(size)
        for i, k in pairs:
            places[k if m.before[i, k].value > 0.5 else i] += 1
        return places.argsort()

    def load(m, order):
        places = order.argsort()
        for i, k in pairs:
            m.before[i, k].value = int(places[i] < places[k])

    parts = {"cost": cost, "model": model, "read": read, "load": load} | changes
    return plantopt.Custom("ordering", plantopt.Permutation(size), **parts)


def lots(size, seed=0, **changes):
    """Lots from -1 to 2 near their targets, within a capacity. `load` leaves out `off`."""
    rng = np.random.default_rng(seed)
    target, price, room = (
        rng.integers(-1, 3, size),
        rng.integers(-5, 3, size),
        rng.integers(1, 5, size),
    )

    def model():
        m = pyo.ConcreteModel()
        m.cost = pyo.Param(range(size), initialize=dict(enumerate(price.tolist())))
        m.lot = pyo.Var(range(size), domain=pyo.Integers, bounds=(-1, 2))
        m.off = pyo.Var(range(size), bounds=(0, None))
        m.above = pyo.Constraint(range(size), rule=lambda m, i: m.off[i] >= m.lot[i] - target[i])
        m.below = pyo.Constraint(range(size), rule=lambda m, i: m.off[i] >= target[i] - m.lot[i])
        m.capacity = pyo.Constraint(expr=sum(room[i] * m.lot[i] for i in m.lot) <= size)
        m.total = pyo.Objective(expr=sum(1.5 * m.off[i] + m.cost[i] * m.lot[i] for i in m.lot))
        return m

    parts = {
        "cost": lambda values: 1.5 * np.abs(values - target).sum() + (price * values).sum(),
        "violation": lambda values: max(0, (room * values).sum() - size),
        "model": model,
        "read": lambda m: [m.lot[i].value for i in m.cost],
        "load": lambda m, values: m.lot.set_values(dict(enumerate(values.tolist()))),
    }
    return plantopt.Custom("lots", plantopt.Integers([-1] * size, 2), **parts | changes)


def without_model(custom):
    return custom.replace(model=None, read=None, load=None)


def all_values(custom):
    space = custom.space
    if isinstance(space, plantopt.Permutation):
        return map(np.array, itertools.permutations(range(space.n)))
    ranges = (range(low, high + 1) for low, high in zip(space.lower, space.upper, strict=True))
    return map(np.array, itertools.product(*ranges))


def optimum(custom, added=lambda values: 0):
    """The least cost, plus `added`, by calling the user's functions on every solution."""
    feasible = (
        each for each in all_values(custom) if not (custom.violation and custom.violation(each))
    )
    return min(custom.cost(each) + added(each) for each in feasible)
