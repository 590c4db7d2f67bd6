"""The key `budget`: the moves into a period cost at most so much, before discounting."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from plantopt.deferred import imported_on_use
from plantopt.instances.layout.data import (
    BUDGET_TOLERANCE,
    MOST_OVERRUN,
    LayoutData,
    LayoutSolution,
)
from plantopt.instances.layout.evaluate import spending
from plantopt.instances.rules import Breach, KeyRule
from plantopt.instances.wording import amount

with imported_on_use(__name__):
    from pyomo.core import Constraint

    from plantopt.linear import at_most, terms_of


def breaches(layout: LayoutData, plan: LayoutSolution) -> Iterator[Breach]:
    """The periods whose moves cost too much, each with its overrun."""
    spent_by_period = spending(layout, plan.locations)
    for period, spent, budget in zip(layout.periods, spent_by_period, layout.budget, strict=True):
        if spent > budget + min(budget * BUDGET_TOLERANCE, MOST_OVERRUN):
            yield Breach(
                spent - budget,
                f"period {period}: moves cost {amount(spent)} but the budget is {amount(budget)}",
            )


def rows(layout: LayoutData, model: Any) -> None:
    """spending[t] <= budget[t], for each period that has a budget and moves that cost something."""
    model.budget = Constraint(range(len(layout.periods)))
    for t in np.flatnonzero(np.isfinite(layout.budget)).tolist():
        if terms := terms_of(model.spending[t].expr):
            model.budget[t] = at_most(terms, float(layout.budget[t]))


RULE = KeyRule("budget", breaches=breaches, model=rows)
