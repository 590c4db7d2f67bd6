"""What the rest of the package may know of an instance beyond its public attributes.

The problem classes are public and stay compatible, so their hooks and caches are private. This
module is the only one that reads them from outside.
"""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from plantopt.errors import InputError, located
from plantopt.instances.axes import NameLists
from plantopt.instances.base import Evaluation, Instance, P, S
from plantopt.instances.features import Features
from plantopt.instances.keys import Keys
from plantopt.instances.notes import Reading, collected
from plantopt.instances.rules import (
    NO_MODEL,
    OWN_MODEL,
    RULES,
    RULES_WITHOUT_MODEL,
    Rule,
    called,
    feature_of,
    violation_of,
)

T = TypeVar("T")


def keys_of(instance: Instance[Any] | type[Instance[Any]]) -> Keys:
    """The records of a problem's keys."""
    return instance._keys


def stated(instance: Instance[Any], key: str) -> Any:
    """A key's checked value as it was given; None if it is not in the JSON form."""
    return instance._values.get(key)


def reading_of(instance: Instance[Any]) -> Reading:
    """How its sheets were understood; empty if it was not read from any."""
    return instance._reading


def name_lists(instance: Instance[Any]) -> NameLists:
    """Every list of names, such as `jobs` and `machines of Cutting`."""
    return instance._names


def partly_by_position(instance: Instance[Any], named: Mapping[str, Any]) -> dict[str, Any]:
    """A solution's keys without names, and with None for what is unknown or missing."""
    return instance._by_position(named, partial=True)


def evaluation_of(instance: Instance[S], solution: S) -> Evaluation:
    """The evaluator's verdict on a solution that `instance.solution` has checked."""
    return instance._evaluate_with_rules(solution)


def infeasibility_of(instance: Instance[Any]) -> str | None:
    """Why no solution exists, where a quick argument proves that. No rule can undo it."""
    return instance._infeasibility()


def cost_step_of(instance: Instance[Any]) -> float | None:
    """A number of which the optimal cost is certainly a whole multiple, if one is known."""
    return instance._cost_step()


def optimal_gap_of(instance: Instance[Any]) -> float:
    """The gap, as a share of the cost, up to which a solution counts as optimal."""
    return instance._optimal_gap


def complement_of(instance: Instance[Any]) -> str | None:
    """The name of 1 less the cost, such as "efficacy". It has none once a rule adds a cost."""
    return None if any(rule.cost for rule in instance._rules) else instance._complement


def advice_on(instance: Instance[S], solution: S) -> list[str]:
    """Sentences for the notes of a result with this solution."""
    return instance._advice(solution)


def with_cheapest_allocation(instance: Instance[S], solution: S) -> S:
    """The solution with each customer at its cheapest site, where nothing forbids that."""
    return solution if instance.rules else instance._with_cheapest_allocation(solution)


def rules_of(instance: Instance[Any]) -> tuple[Rule, ...]:
    """The rules in force."""
    return instance._rules


def holds_code(instance: Instance[Any]) -> bool:
    """Whether an instance is a variant or a user's own problem, which no file can hold."""
    return not instance.features.isdisjoint({RULES, OWN_MODEL, NO_MODEL})


def present_fingerprint(instance: Instance[Any]) -> str:
    """The fingerprint made anew, since a value that the user's code refers to may have changed."""
    return instance._present_fingerprint() if holds_code(instance) else instance.fingerprint


def has_fingerprint(instance: Instance[Any], fingerprint: object) -> bool:
    """Whether a result's fingerprint is the instance's, now or as version 0.2.0 read its sheets."""
    own = instance.fingerprint
    return fingerprint in (own, instance._released_fingerprints.get(own, own))


def rules_beyond(instance: Instance[Any], relaxed: Instance[Any]) -> list[Rule]:
    """The rules of an instance that its `relaxation` lacks."""
    return [rule for rule in instance._rules if rule not in relaxed._rules]


def cost_lines(instance: Instance[Any]) -> list[str]:
    """The lines that a breakdown may have."""
    return [*instance._cost_lines, *(rule.name for rule in instance._rules if rule.cost)]


def least_cost_of(instance: Instance[Any]) -> float:
    """A cost that no solution is below. It is 0 but for rewards and a user's own problem."""
    return instance._least_cost + sum(rule.least_cost for rule in instance._rules)


def rule_features(kind: type[Instance[Any]]) -> Features:
    """The features of a problem that are rules: those of its keys, and a user's."""
    return frozenset({RULES, RULES_WITHOUT_MODEL, *(rule.name for rule in kind._key_rules)})


def repaired_by_rules(instance: Instance[S], solution: S) -> S:
    """A solution after the repair of each rule that it may break; itself if none applies."""
    for rule in instance._rules:
        if rule.repair is None or (rule.violation and not violation_of(rule, instance, solution)):
            continue
        if (repaired := called(rule, "repair", instance, solution)) is not None:
            with located(f"the repair of the rule {rule.name!r}"):
                solution = instance.solution(repaired)
    return solution


def without_own_rules(instance: P) -> P:
    """The instance that a variant was made from; any other instance itself."""
    base: P = instance._without_rules or instance
    return base


def relaxation(instance: P, known: Features) -> P:
    """The instance without the rules and the restricting keys that some method does not know.

    A rule only forbids solutions, or adds a cost of at least its `least_cost`. So a lower bound for
    the relaxation, plus those least costs, holds for the instance, and if the relaxation has no
    solution then neither has the instance. No bound needs to know of a rule, nor of a key
    whose record says that it `only_restricts`.
    """
    instance = without_own_rules(instance)
    restricting = instance.features & instance._keys.restricting
    dropped = restricting.union(map(feature_of, instance._rules)) - known
    if not dropped:
        return instance
    relaxations = vars(instance).setdefault("_relaxations", {})
    if dropped not in relaxations:
        with collected():  # the instance has made the same notes already
            values = instance._keys.without(instance._values, dropped)
            relaxations[dropped] = instance.from_dict(values)
    relaxed: P = relaxations[dropped]
    return relaxed


def despite_rules(
    features: Features,
) -> Callable[[Callable[[P], str | None]], Callable[[P], str | None]]:
    """Decorate a proof of infeasibility, which holds for `features` and under any rule."""

    def decorate(proof: Callable[[P], str | None]) -> Callable[[P], str | None]:
        @functools.wraps(proof)
        def where_valid(instance: P) -> str | None:
            is_valid = instance.features <= features | rule_features(type(instance))
            return proof(instance) if is_valid else None

        return where_valid

    return decorate


def derived(function: Callable[[P], T]) -> Callable[[P], T]:
    """Decorate a function of an instance, so that it is computed once for each instance."""
    name = f"_{function.__module__}.{function.__name__}"

    @functools.wraps(function)
    def cached(instance: P) -> T:
        attributes = vars(instance)
        if name not in attributes:
            attributes[name] = function(instance)
        value: T = attributes[name]
        return value

    return cached


def require_own_evaluator(instance: Instance[Any]) -> None:
    """Refuse a subclass that overrides its problem's evaluator, since no method would see that."""
    kind = type(instance)
    complete = (each for each in reversed(kind.__mro__) if not inspect.isabstract(each))
    problem = next(each for each in complete if issubclass(each, Instance))
    for name in ("evaluate", "_evaluate"):
        if getattr(kind, name) is not getattr(problem, name):
            raise InputError(
                f"{kind.__name__} overrides {problem.__name__}.{name}, which the searches, bounds "
                "and models do not see, so they would solve another problem. "
                "State the change as a plantopt.Rule, and use instance.with_rules(rule)"
            )
