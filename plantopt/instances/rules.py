"""Rules: a constraint or a cost that is stated once, for the evaluator and for the model.

A key such as `apart` is one module in its problem's package `rules`. The evaluator's half is plain
NumPy and shares no code with the model's half, so that each checks the other.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

OfSolution = Callable[[Any, Any], Any]  # function(instance, solution)
OfModel = Callable[[Any, Any], Any]  # function(instance, Pyomo model)


class Breach(NamedTuple):
    """One way in which a solution breaks a rule: how far, and in words."""

    amount: float
    text: str


class Rule:
    """A constraint or a cost beyond those that a problem's evaluator has."""

    def __init__(
        self,
        name: str,
        *,
        breaches: Callable[[Any, Any], Iterable[Breach]] = lambda *_: (),
        cost: OfSolution | None = None,
        model: OfModel,
        repair: OfSolution | None = None,
    ) -> None:
        self.name = self.feature = name
        self.breaches = breaches
        self.cost = cost
        self.model = model
        self.repair = repair
        self.least_cost = 0.0
