"""Instances with one objective that stand for a part of a trade-off: weighted, or under limits."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from plantopt.decisions.archive import Archive, Pair
from plantopt.deferred import imported_on_use
from plantopt.instances.axes import Items
from plantopt.instances.base import Instance, Solution
from plantopt.instances.internal import cost_lines, keys_of, stated, without_own_rules
from plantopt.instances.keys import Keys
from plantopt.instances.notes import collected
from plantopt.instances.rules import Rule, called, cost_of, violation_of

with imported_on_use(__name__):
    from pyomo.core import Constraint

LIMITS = "limits of the trade-off"

_LEAST_UNIT = 1e-6  # as a share of the largest weight


def scaled(instance: Instance[Any], factors: Mapping[str, float]) -> Instance[Any]:
    """The instance, without a user's rules, with each key multiplied by the factor of its line."""
    base, keys = without_own_rules(instance), keys_of(instance)
    changes = _scaled_keys(keys, {key.name: stated(base, key.name) for key in keys}, factors)
    with collected():  # notes on this instance would not be about the user's data
        return base.replace(**changes) if changes else base


def weighted(archive: Archive, weights: Pair) -> tuple[Instance[Any], float]:
    """The instance whose cost is a weighted sum of the objectives, and the unit of that cost.

    A line that no key scales keeps its size, and so sets the unit. The result only guides the
    searches: the archive judges what they find.
    """
    instance = archive.instance
    factors = dict.fromkeys(cost_lines(instance), 0.0)
    for lines, weight in zip(archive.objectives, weights, strict=True):
        factors |= dict.fromkeys(lines, weight)
    scalable = keys_of(instance).by_line()
    rigid = [line for line in cost_lines(without_own_rules(instance)) if line not in scalable]
    unit = max(factors[rigid[0]], _LEAST_UNIT * max(weights)) if rigid else max(weights)
    factors = {line: factor / unit for line, factor in factors.items()}
    rules = [_weighted_rule(rule, instance, factors.get(rule.name, 0)) for rule in instance.rules]
    base = scaled(instance, factors)
    return base.with_rules(*rules) if rules else base, unit


def within(instance: Instance[Any], archive: Archive, limits: Pair) -> Instance[Any]:
    """The variant in which neither objective passes its limit.

    Every plan that the variant judges is offered to the archive. The model's rows hold only if
    `instance` has the objectives' lines at their true size.
    """
    units = [min(1.0, abs(limit)) or 1.0 for limit in limits]  # for a solver's absolute tolerance

    def excess(_: Instance[Any], solution: Solution) -> float:
        sides = zip(archive.offer(solution), limits, units, strict=True)
        return sum(max(0.0, value - limit) / unit for value, limit, unit in sides)

    def rows(_: Instance[Any], model: Any) -> None:
        model.trade_off_limits = Constraint(range(2))
        for at, lines in enumerate(archive.objectives):
            if limits[at] < math.inf:
                value = sum(model.terms[line] for line in lines)
                model.trade_off_limits[at] = value / units[at] <= limits[at] / units[at]

    with collected():
        return instance.with_rules(Rule(LIMITS, violation=excess, model=rows))


def _scaled_keys(keys: Keys, values: Mapping[str, Any], factors: Mapping[str, float]) -> Any:
    """The keys that change, with their new values."""
    changes: dict[str, Any] = {}
    for key in keys:
        value, factor = values.get(key.name), factors.get(key.line or "", 1.0)
        if value is not None and isinstance(key.form, Items):
            inner = [_scaled_keys(keys.of_items(key.name), item, factors) for item in value]
            if any(inner):
                changes[key.name] = [item | new for item, new in zip(value, inner, strict=True)]
        elif factor != 1 and value is not None:
            changes[key.name] = _times(value, factor)
        elif factor != 1 and key.default and math.isfinite(key.default):
            changes[key.name] = key.default * factor
    return changes


def _times(value: Any, factor: float) -> Any:
    """None and infinity, which mean "no limit" or "impossible", stay as they are."""
    if isinstance(value, list | tuple):
        return [_times(entry, factor) for entry in value]
    if isinstance(value, np.ndarray):
        return np.multiply(value, factor, out=value.astype(float), where=np.isfinite(value))
    return None if value is None else value * factor


def _weighted_rule(rule: Rule, instance: Instance[Any], factor: float) -> Rule:
    """A user's rule for the searches. Its functions still see the true data."""

    def cost(_: Instance[Any], solution: Solution) -> float:
        return factor * cost_of(rule, instance, solution)

    def violation(_: Instance[Any], solution: Solution) -> float:
        return violation_of(rule, instance, solution)

    def repair(_: Instance[Any], solution: Solution) -> Any:
        return called(rule, "repair", instance, solution)

    return Rule(
        rule.name,
        cost=cost if rule.cost else None,
        violation=violation if rule.violation else None,
        repair=repair if rule.repair else None,
        least_cost=factor * rule.least_cost,
    )
