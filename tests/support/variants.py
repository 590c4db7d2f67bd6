"""Random variants of tiny instances, with linear rules whose optimum brute force can find."""

import functools
from typing import NamedTuple

import numpy as np

import plantopt
from tests.support import constrained, linear_rows

TRIALS_PER_INSTANCE = 4

# No solution has a higher value of these variables, so they can carry a reward.
HIGHEST = dict.fromkeys(("x", "arrive", "serve", "open", "route", "before"), 1)
HIGHEST |= dict.fromkeys(("machines", "produce", "stock", "installed", "removed"), 3)
HIGHEST |= dict.fromkeys(("together", "paired", "leads", "efficacy"), 1)
HIGHEST |= {"centre": 9, "offset": 9}


class Variant(NamedTuple):
    instance: object
    formulation: str
    optimum: float | None


@functools.cache
def random_variant(kind, seed, with_models=True):
    """Up to one constraint, one cost and one reward."""
    subject = constrained.subject(kind, seed // TRIALS_PER_INSTANCE)
    rng, model = np.random.default_rng(seed), plantopt.Model(subject.instance, subject.formulation)
    wanted = rng.permutation([True, rng.random() < 0.5, rng.random() < 0.5])
    constraints = linear_rows.random_constraints(rng, subject, model.pyomo)[: int(wanted[0])]
    bounded = [name for name in subject.variables if name in HIGHEST]
    cost = _terms(rng, model.pyomo, subject.variables, 1) if wanted[1] else []
    reward = _terms(rng, model.pyomo, bounded, -1) if wanted[2] else []
    rules = [limit_rule(subject, constraints, with_models)] if constraints else []
    rules += [
        cost_rule(name, subject, terms, with_models)
        for name, terms in (("charge", cost), ("reward", reward))
        if terms
    ]
    optimum = subject.optimum(constraints, cost + reward)
    return Variant(subject.instance.with_rules(*rules), subject.formulation, optimum)


def limit_rule(subject, constraints, with_model=True):
    def violation(_, solution):
        values = subject.values(solution.to_dict())
        sums = [(linear_rows.value_of(terms, values), *sides) for terms, *sides in constraints]
        excess = sum(max(lower - each, each - upper, 0) for each, lower, upper in sums)
        return excess if excess > linear_rows.TOLERANCE / 10 else 0

    def rows(_, model):
        linear_rows.add(model, constraints)

    return plantopt.Rule("limit", violation=violation, model=rows if with_model else None)


def cost_rule(name, subject, terms, with_model=True):
    def cost(_, solution):
        return linear_rows.value_of(terms, subject.values(solution.to_dict()))

    def expression(_, model):
        return linear_rows.value_of(terms, lambda variable, at: model.component(variable)[at])

    least = sum(weight * HIGHEST[variable] for weight, variable, _ in terms if weight < 0)
    return plantopt.Rule(
        name, cost=cost, model=expression if with_model else None, least_cost=least
    )


def _terms(rng, model, names, sign):
    terms = []
    for name in rng.choice(names, rng.integers(1, 4)).tolist():
        if indices := list(model.component(name)):
            weight = sign * float(rng.choice([0.5, 3, 20, 150]))
            terms.append((weight, name, indices[rng.integers(len(indices))]))
    return terms
