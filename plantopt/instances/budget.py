"""The key `budget` of layouts and floor plans: a limit on the cost of the moves into a period."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from plantopt.deferred import imported_on_use
from plantopt.instances.axes import Number, over
from plantopt.instances.fields import Floats
from plantopt.instances.keys import Dimension, Key
from plantopt.instances.rules import Breach, KeyRule
from plantopt.instances.wording import amount

with imported_on_use(__name__):
    from pyomo.core import Constraint

    from plantopt.linear import at_most, terms_of

# Spending may pass a budget by this share of it, so that 0.1 + 0.2 fits within 0.3, but never by
# a whole unit.
_TOLERANCE = 1e-12
_MOST_OVERRUN = 0.25

BUDGET = Key(
    "budget",
    over("periods", of=Number(null=math.inf), absent=None),
    "The most that the moves into a period may cost, before discounting; `null` for no limit. "
    "What is not spent does not carry over.",
    dimension=Dimension.MONEY,
    line="moves",
    default=math.inf,
)


def with_tolerance(budget: Floats) -> Floats:
    """By period, the most that the moves may cost: the budget plus its tolerance for rounding."""
    return budget + np.minimum(budget * _TOLERANCE, _MOST_OVERRUN)


def budget_rule(spending: Callable[[Any, Any], Iterable[float]]) -> KeyRule:
    """The rule, where `spending(instance, plan)` is the cost of the moves into each period."""

    def breaches(instance: Any, plan: Any) -> Iterator[Breach]:
        caps = with_tolerance(instance.budget)
        for t, spent in enumerate(spending(instance, plan)):
            if spent > caps[t]:
                yield Breach(
                    spent - instance.budget[t],
                    f"period {instance.periods[t]}: moves cost {amount(spent)} "
                    f"but the budget is {amount(instance.budget[t])}",
                )

    return KeyRule("budget", breaches=breaches, model=_rows)


def _rows(instance: Any, model: Any) -> None:
    """spending[t] <= budget[t], for each period that has a budget and moves that cost something."""
    model.budget = Constraint(range(len(instance.periods)))
    for t in np.flatnonzero(np.isfinite(instance.budget)).tolist():
        if terms := terms_of(model.spending[t].expr):
            model.budget[t] = at_most(terms, float(instance.budget[t]))
