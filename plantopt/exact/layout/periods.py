"""A layout's periods as quadratic assignments, and prices that stand in for the moves."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.layout.moves import entry_costs, move_matrix, spending_caps
from plantopt.instances.layout.problem import Layout

# What a bound gives up for rounding, as a share of the numbers it was computed from.
ROUNDING = 1e-13


def period_matrices(layout: Layout, period: int) -> tuple[Floats, Floats]:
    """Discounted flows and distances. Where one is symmetric, the other is made so at no change."""
    flow, distance = layout.discount[period] * layout.flow[period], layout.distance
    if np.array_equal(distance, distance.T):
        return (flow + flow.T) / 2, distance
    if np.array_equal(flow, flow.T):
        return flow, (distance + distance.T) / 2
    return flow, distance


def least_assignment(cost: Floats) -> float:
    """The optimum of a linear assignment; infinite if every one has an infinite entry."""
    try:
        return float(cost[linear_sum_assignment(cost)].sum())
    except ValueError:
        return np.inf


def spending_table(layout: Layout, period: int) -> Floats:
    """N×L×L: each department's spending to enter a period, by from and to.

    The first period is entered from `initial_layout`, so there the from makes no difference.
    """
    _, departments, locations = layout.shape
    if period == 0:
        return np.repeat(entry_costs(layout)[:, np.newaxis], locations, axis=1)
    return np.stack([move_matrix(layout, period, each) for each in range(departments)])


@dataclass(frozen=True)
class Prices:
    """Charges on the periods that never add up to more than a feasible plan's moves.

    A move into period t from a to b costs department i at least `enter[t, i, b] - leave[t, i, a]`,
    its spending being charged at `discount[t] + interest[t]`. The interest on the whole budget,
    `refund[t]`, is given back.
    """

    enter: Floats
    leave: Floats
    interest: Floats
    refund: Floats

    def linear(self, period: int) -> Floats:
        """N×L: the charge on each department at each location in a period."""
        last = period + 1 == len(self.enter)
        return self.enter[period] - (0 if last else self.leave[period + 1])

    def averaged(self, group: Ints) -> "Prices":
        """The mean over a group of symmetries: as valid, and no period's optimum is lower."""
        first = group.min(axis=0)
        enter, leave = (each[:, :, group].mean(axis=2) for each in (self.enter, self.leave))
        return Prices(enter[:, :, first], leave[:, :, first], self.interest, self.refund)

    @property
    def constant(self) -> float:
        """What is added to the priced periods to make a bound, the prices' rounding included."""
        sizes = np.abs(self.enter).max(axis=2).sum() + np.abs(self.leave).max(axis=2).sum()
        return float(-self.refund.sum() - ROUNDING * (sizes + self.refund.sum()))


def valid_prices(layout: Layout, leave: Floats, interest: Floats) -> Prices:
    """The strongest valid prices near any guess at `leave` (T×N×L) and `interest` (T)."""
    caps = spending_caps(layout)
    capped = np.isfinite(caps)
    interest = np.where(capped, np.maximum(interest, 0), 0)
    enter, leave = np.empty(layout.shape), np.array(leave, dtype=float)
    allowed = layout.allowed
    for period, rate in enumerate(layout.discount + interest):
        moves = rate * spending_table(layout, period)
        guess = np.where(allowed, leave[period] if period else 0, np.inf)
        guess -= guess.min(axis=1, keepdims=True)
        enter[period] = np.where(allowed, (moves + guess[:, :, np.newaxis]).min(axis=1), 0)
        arrivals = np.where(allowed, enter[period], -np.inf)[:, np.newaxis]
        leave[period] = np.where(allowed, (arrivals - moves).max(axis=2), 0) if period else 0
    return Prices(enter, leave, interest, interest * np.where(capped, caps, 0))
