"""The moves between fractional layouts: a transportation problem for each department and period.

shares[t, i, r] is the fraction of department i on orbit r in period t, and moves[t, i, a, b] the
fraction that goes from a to b. The moves out of a must sum to its share in period t - 1, those
into b to its share in period t, and their spending must keep to the budget. The duals of these
three constraints are the multipliers of `lagrangian.py`.

The method is the primal-dual hybrid gradient of Pock and Chambolle (2011), Diagonal
preconditioning for first order primal-dual algorithms in convex optimization.
"""

import numpy as np

from plantopt.exact.layout.lagrangian import Multipliers, spending_table, valid_multipliers
from plantopt.exact.orbits import Orbits
from plantopt.instances.fields import Floats
from plantopt.instances.layout.moves import spending_caps
from plantopt.instances.layout.problem import Layout

_STEPS = 12  # for each step of ADMM
_MOST_COST = 1e6  # in units of the periods' costs: a dearer move is as good as forbidden


class Transport:
    """The iterates of all transportation problems. Each call continues from the last.

    They need not be accurate, since `multipliers` repairs the duals.
    """

    def __init__(
        self, layout: Layout, orbits: Orbits, unit: float, prepaid: Floats | None = None
    ) -> None:
        """`unit` is a typical cost, and `prepaid` as for `valid_multipliers`."""
        self._layout, self._orbits, self._unit, self._prepaid = layout, orbits, unit, prepaid
        periods, departments, _ = layout.shape
        spending = np.stack(
            [_between_orbits(spending_table(layout, t), orbits) for t in range(periods)]
        )
        self._allowed = layout.allowed[:, orbits.first]
        possible = self._allowed[:, :, np.newaxis] & self._allowed[:, np.newaxis]
        cost = layout.discount[:, None, None, None] * spending
        if prepaid is not None:
            cost = np.maximum(cost - prepaid[..., np.newaxis, np.newaxis], 0)
        self._cost = np.where(possible, np.minimum(cost / unit, _MOST_COST), np.inf)
        self._spending_unit = np.maximum(spending.max(axis=(1, 2, 3)), 1e-100)
        self._spending = spending / self._spending_unit[:, None, None, None]
        self._caps = spending_caps(layout) / self._spending_unit
        self._budgeted = bool(np.isfinite(self._caps).any())
        self._moves = np.zeros(spending.shape)
        self._shares = np.zeros((periods, departments, len(orbits.first)))
        self._enter, self._leave = np.zeros_like(self._shares), np.zeros_like(self._shares)
        self._budget_multiplier = np.zeros(periods)

    def proximal_step(self, target: Floats, weight: Floats) -> Floats:
        """T×N×R shares that roughly minimise the moves' cost + weight / 2 × (share - target)²."""
        count = target.shape[2]
        primal_step, dual_step = 0.5 / count, count / (count + 1)
        scaled_weight = primal_step * weight / self._unit
        for _ in range(_STEPS):
            linear = self._enter.copy()
            linear[:-1] -= self._leave[1:]
            shares = (self._shares - primal_step * linear + scaled_weight * target) / (
                1 + scaled_weight
            )
            shares = np.maximum(shares, 0) * self._allowed
            reduced_cost = self._cost + self._leave[..., np.newaxis] - self._enter[:, :, np.newaxis]
            if self._budgeted:
                reduced_cost += self._budget_multiplier[:, None, None, None] * self._spending
            moves = np.maximum(self._moves - primal_step * reduced_cost, 0)
            self._dual_step(2 * shares - self._shares, 2 * moves - self._moves, dual_step)
            self._shares, self._moves = shares, moves
        return self._shares

    def multipliers(self) -> Multipliers:
        """Valid multipliers from the present duals."""
        leave = self._unit * self._leave[:, :, self._orbits.of]
        budget_multiplier = self._unit * self._budget_multiplier / self._spending_unit
        return valid_multipliers(self._layout, leave, budget_multiplier, self._prepaid)

    def _dual_step(self, shares: Floats, moves: Floats, step: float) -> None:
        """Raise each dual in proportion to its constraint's violation."""
        self._enter += step * (shares - np.einsum("tiab->tib", moves))
        self._leave[1:] += step * (np.einsum("tiab->tia", moves[1:]) - shares[:-1])
        if self._budgeted:
            excess = np.einsum("tiab,tiab->t", self._spending, moves) - self._caps
            self._budget_multiplier = np.maximum(
                self._budget_multiplier + step * excess / moves[0, ..., 0].size, 0
            )


def _between_orbits(spending: Floats, orbits: Orbits) -> Floats:
    """N×R×R: the cheapest move from one orbit to another."""
    members = orbits.group[:, orbits.first]
    return spending[:, orbits.first][:, :, members].min(axis=2)
