"""Rules: a constraint or a cost that is stated once, for the evaluator and for the model.

A user's rule is a `Rule`. A key such as `apart` is a `KeyRule`, in one module of its problem's
package `rules`. The evaluator's half is plain NumPy and shares no code with the model's half, so
that each checks the other.
"""

import itertools
import math
import re
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from plantopt.errors import InputError, shown
from plantopt.instances import fields
from plantopt.instances.wording import amount

# The features of an instance with a user's rules.
RULES, RULES_WITHOUT_MODEL = "rules", "rules without a model"

# A problem of the user's own has one of these two.
OWN_MODEL, NO_MODEL = "a model of its own", "a problem without a model"

# A violation up to this size is rounding error, and so is a cost this share below `least_cost`.
ROUNDING = 1e-9

Function = Callable[[Any, Any], Any]  # of an instance, and of a solution or a Pyomo model

_being_measured: ContextVar["Rule | None"] = ContextVar("rule", default=None)


class Breach(NamedTuple):
    """One way in which a solution breaks a rule: how far, and in words."""

    amount: float
    text: str


class Rule:
    """A constraint or a cost of your own. `instance.with_rules(rule)` makes the variant.

    Any of the functions may be left out. With `cost` and `violation` alone the variant gets the
    searches and the bounds of the instance. With `model` too it gets the MILP and its proofs.

    Args:
        name: Names the rule in messages, and its line in the breakdown of the cost.
        cost: `cost(instance, solution)` gives a number that is added to the cost.
        violation: `violation(instance, solution)` gives 0 if the rule is kept, and otherwise how
            far it is broken. Up to 10⁻⁹ counts as 0.
        model: `model(instance, pyomo_model)` adds the same rule to the Pyomo model, as variables
            and linear constraints. It returns the expression of the rule's cost, or None.
        repair: `repair(instance, solution)` gives a nearby solution that keeps the rule, or None.
        least_cost: No solution's `cost` is lower. It is negative for a reward.

    Raises:
        InputError: If the name is empty, or a function or the number is none.
    """

    def __init__(
        self,
        name: str,
        *,
        cost: Function | None = None,
        violation: Function | None = None,
        model: Function | None = None,
        repair: Function | None = None,
        least_cost: float = 0,
    ) -> None:
        if fields.name(name, "a rule's name") is None:
            raise InputError("a rule needs a name")
        functions = {"cost": cost, "violation": violation, "model": model, "repair": repair}
        for part, function in functions.items():
            if function is None:
                functions[part] = getattr(self, part, None)  # a subclass's method
            elif not callable(function):
                raise InputError(
                    f"the {part} of the rule {name!r} is {shown(function)} but must be a function"
                )
        self.name = name
        self.cost, self.violation, self.model, self.repair = functions.values()
        self.least_cost = float(fields.numbers(least_cost, "least_cost", (), signed=True))
        if self.cost is None and self.least_cost:
            raise InputError(f"the rule {name!r} has a least_cost but no cost")

    def __repr__(self) -> str:
        return f"<Rule {self.name!r}>"


class KeyRule(Rule):
    """The rule of one of a problem's keys, which says in words how it is broken.

    Args:
        name: The key, which is also the feature.
        model: As for `Rule`.
        breaches: `breaches(instance, solution)` gives each way in which the rule is broken.
        cost: As for `Rule`.
        repair: As for `Rule`.
    """

    def __init__(
        self,
        name: str,
        *,
        model: Function,
        breaches: Callable[[Any, Any], Iterable[Breach]] = lambda *_: (),
        cost: Function | None = None,
        repair: Function | None = None,
    ) -> None:
        super().__init__(name, cost=cost, violation=self._violation, model=model, repair=repair)
        self.breaches = breaches

    def _violation(self, instance: Any, solution: Any) -> float:
        return float(sum(each.amount for each in self.breaches(instance, solution)))


def feature_of(rule: Rule) -> str:
    """The feature under which a method knows a rule. None knows a user's."""
    return rule.name if isinstance(rule, KeyRule) else RULES


def lacks_model(rule: Rule) -> bool:
    """Whether a rule changes the problem, and does not say how to the MILP."""
    return rule.model is None and not (rule.cost is None and rule.violation is None)


def rules_to_evaluate(rules: Iterable[Rule]) -> Iterator[Rule]:
    """All the rules, or the earlier ones if a rule's own function has called `evaluate`."""
    caller = _being_measured.get()
    return itertools.takewhile(lambda rule: rule is not caller, rules)


def has_only_model(rule: Rule) -> bool:
    """Whether a rule adds to the model, but gives the evaluator nothing to judge."""
    return rule.model is not None and rule.cost is None and rule.violation is None


def cost_of(rule: Rule, instance: Any, solution: Any) -> float:
    """A rule's cost, checked; 0 if it has none."""
    if rule.cost is None:
        return 0.0
    cost = _measured(rule, "cost", instance, solution)
    shortfall = rule.least_cost - cost
    if shortfall > 0 and shortfall > _tolerated_shortfall(rule, instance, solution):
        raise InputError(
            f"the cost of the rule {rule.name!r} is {amount(cost)} for some solution, which is "
            f"{amount(shortfall)} below its least_cost of {amount(rule.least_cost)}; the bounds "
            "rest on least_cost, so set it to a number that no solution falls below"
        )
    return max(cost, rule.least_cost)


def violation_of(rule: Rule, instance: Any, solution: Any) -> float:
    """How far a solution breaks a rule, checked; 0 if it keeps it."""
    if rule.violation is None:
        return 0.0
    if isinstance(rule, KeyRule):  # which has tolerances of its own
        return float(rule.violation(instance, solution))
    violation = _measured(rule, "violation", instance, solution)
    if violation < -ROUNDING:
        raise InputError(
            f"the violation of the rule {rule.name!r} is {amount(violation)} for some solution, "
            "but must be 0 where the rule is kept; return max(0, ...)"
        )
    return violation if violation > ROUNDING else 0.0


def breaches_of(rule: Rule, instance: Any, solution: Any) -> list[Breach]:
    """Each way in which a solution breaks a rule."""
    if isinstance(rule, KeyRule):
        return list(rule.breaches(instance, solution))
    if violation := violation_of(rule, instance, solution):
        return [Breach(violation, f"the rule {rule.name!r} is broken by {violation:.6g}")]
    return []


def called(rule: Rule, part: str, instance: Any, argument: Any) -> Any:
    """What one of a rule's functions returns.

    Raises:
        InputError: If a user's function fails. The message holds the user's traceback.
    """
    function = getattr(rule, part)
    if isinstance(rule, KeyRule):
        return function(instance, argument)
    try:
        return function(instance, argument)
    except Exception as error:
        raise failure(f"the {part} of the rule {rule.name!r}", error) from error


def failure(what: str, error: Exception) -> InputError:
    """The error for a user's function that the caller has just called, with its traceback."""
    frames = error.__traceback__.tb_next if error.__traceback__ else None
    lines = traceback.format_exception(type(error), error, frames)
    text = re.sub("\x1b\\[[0-9;]*m", "", "".join(lines))  # Numba colours its messages
    return InputError(f"{what} failed:\n{text.rstrip()}")


def content_of(rule: Rule) -> list[Any]:
    """What a fingerprint holds of a rule: its name, its number, and its functions."""
    return [rule.name, rule.least_cost, rule.cost, rule.violation, rule.model, rule.repair]


def _tolerated_shortfall(rule: Rule, instance: Any, solution: Any) -> float:
    """Rounding error, or more where the evaluator has tolerances, as at the edge of a floor."""
    size = max(1.0, abs(rule.least_cost))
    if gap := instance._optimal_gap:
        return float(gap * (size + instance._evaluate(solution).objective))
    return ROUNDING * size


def _measured(rule: Rule, part: str, instance: Any, solution: Any) -> float:
    """The number that a rule's `cost` or `violation` gives."""
    token = _being_measured.set(rule)
    try:
        value = called(rule, part, instance, solution)
    finally:
        _being_measured.reset(token)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, Real | np.bool_) or not math.isfinite(value):
        raise InputError(
            f"the {part} of the rule {rule.name!r} is {shown(value)} for some solution, "
            "but must be one finite number"
        )
    return float(value)
