"""Random linear constraints on a model's named variables.

A constraint is (terms, lower, upper), and a term is (coefficient, variable's name, index).
"""

import pyomo.environ as pyo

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
