"""A plan with which a result is compared."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from plantopt.errors import InputError, located, shown
from plantopt.instances import fields

SOURCES = ("given", "initial_layout")


@dataclass(frozen=True)
class Baseline:
    """A plan's cost, such as today's.

    Attributes:
        source: "given", or "initial_layout" for the instance's own, kept in every period.
        objective: Its cost. If it breaks rules, this is the cost with those rules ignored.
        violations: One sentence for each rule that it breaks.
    """

    source: str
    objective: float
    violations: tuple[str, ...] = ()

    @property
    def feasible(self) -> bool:
        """Whether the plan breaks no rule."""
        return not self.violations


def baseline_from(data: Mapping[str, Any]) -> Baseline:
    """The key `baseline` of a result."""
    with located("baseline"):
        fields.check_keys(data, ["objective"], data if isinstance(data, Mapping) else ())
        violations, objective = data.get("violations", ()), data["objective"]
        if not fields.is_list(violations):
            raise InputError(f"violations is {shown(violations)} but must be a list")
        return Baseline(
            fields.choice(data.get("source"), "source", SOURCES),
            amount_from(objective, "objective"),
            tuple(fields.text(each, "violations") or "" for each in violations),
        )


def amount_from(value: Any, key: str) -> float:
    """A time, or a cost, which a reward can make negative. It may pass the limit on input."""
    is_cost = key.endswith(("objective", "bound"))
    if isinstance(value, float) and math.isfinite(value) and (is_cost or value >= 0):
        return value
    return float(fields.numbers(value, key, (), signed=is_cost))
