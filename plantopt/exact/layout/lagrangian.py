"""The Lagrangian decomposition of a plan into one quadratic assignment for each period.

Relax the constraints that tie each move to the layouts before and after it, with multipliers
`leave` and `enter`, and each budget with a multiplier λ[t] >= 0. The multipliers are valid if,
for each department i and each move from a to b into period t, staying put included,

    enter[t, i, b] - leave[t, i, a] <= (discount[t] + λ[t]) · move cost[t, i, a, b].

Give period t the linear costs enter[t] - leave[t + 1]. The periods' optima, less
Σ_t λ[t] · budget[t], then add up to a lower bound on every feasible plan.
"""

from dataclasses import dataclass

import numpy as np

from plantopt.exact.matrices import ROUNDING, symmetrised
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.layout.moves import entry_costs, move_matrix, spending_caps
from plantopt.instances.layout.problem import Layout


def period_matrices(layout: Layout, period: int) -> tuple[Floats, Floats]:
    """A period's discounted flows, and the distances, both symmetric where possible."""
    return symmetrised(layout.discount[period] * layout.flow_cost[period], layout.distance)


def spending_table(layout: Layout, period: int) -> Floats:
    """N×L×L: each department's spending to enter a period, by from and to.

    The first period is entered from `initial_layout`, so there the from makes no difference.
    """
    _, departments, locations = layout.shape
    if period == 0:
        return np.repeat(entry_costs(layout)[:, np.newaxis], locations, axis=1)
    return np.stack([move_matrix(layout, period, each) for each in range(departments)])


def least_move_costs(layout: Layout) -> Floats:
    """T×N: the discounted cost of each department's cheapest move; 0 into the first period."""
    periods, departments, locations = layout.shape
    least, elsewhere = np.zeros((periods, departments)), ~np.eye(locations, dtype=bool)
    for period in range(1, periods if locations > 1 else 0):
        least[period] = spending_table(layout, period)[:, elsewhere].min(axis=1)
    return layout.discount[:, np.newaxis] * least


@dataclass(frozen=True)
class Multipliers:
    """Valid multipliers, as `valid_multipliers` makes them.

    Attributes:
        enter: T×N×L.
        leave: T×N×L.
        budget_multiplier: T: λ, which is 0 without a budget.
        budget_term: T: λ times the budget.
    """

    enter: Floats
    leave: Floats
    budget_multiplier: Floats
    budget_term: Floats

    def linear(self, period: int) -> Floats:
        """N×L: the linear costs of a period."""
        last = period + 1 == len(self.enter)
        return self.enter[period] - (0 if last else self.leave[period + 1])

    def averaged(self, group: Ints) -> "Multipliers":
        """The mean over a group of symmetries: as valid, and no period's optimum is lower."""
        first = group.min(axis=0)
        enter, leave = (each[:, :, group].mean(axis=2) for each in (self.enter, self.leave))
        return Multipliers(
            enter[:, :, first], leave[:, :, first], self.budget_multiplier, self.budget_term
        )

    @property
    def constant(self) -> float:
        """What is added to the periods' optima to make a bound, with a margin for rounding."""
        sizes = np.abs(self.enter).max(axis=2).sum() + np.abs(self.leave).max(axis=2).sum()
        return float(-self.budget_term.sum() - ROUNDING * (sizes + self.budget_term.sum()))


def valid_multipliers(
    layout: Layout, leave: Floats, budget_multiplier: Floats, prepaid: Floats | None = None
) -> Multipliers:
    """Valid multipliers from any guess at `leave` (T×N×L) and the budget multipliers (T).

    `enter` is made as high as the guess allows, and then `leave` as low as `enter` allows.
    `prepaid` (T×N) is taken off the discounted cost of each move, for a caller who charges it.
    """
    caps = spending_caps(layout)
    capped = np.isfinite(caps)
    budget_multiplier = np.where(capped, np.maximum(budget_multiplier, 0), 0)
    enter, leave = np.empty(layout.shape), np.array(leave, dtype=float)
    allowed = layout.allowed
    for period, rate in enumerate(layout.discount + budget_multiplier):
        moves = rate * spending_table(layout, period)
        if prepaid is not None:
            moves -= prepaid[period, :, np.newaxis, np.newaxis] * (1 - np.eye(moves.shape[1]))
        guess = np.where(allowed, leave[period] if period else 0, np.inf)
        guess -= guess.min(axis=1, keepdims=True)
        enter[period] = np.where(allowed, (moves + guess[:, :, np.newaxis]).min(axis=1), 0)
        arrivals = np.where(allowed, enter[period], -np.inf)[:, np.newaxis]
        leave[period] = np.where(allowed, (arrivals - moves).max(axis=2), 0) if period else 0
    return Multipliers(
        enter, leave, budget_multiplier, budget_multiplier * np.where(capped, caps, 0)
    )
