"""The moves between fractional layouts, as transport problems whose duals are the prices."""

import numpy as np

from plantopt.exact.layout.mirrors import Orbits
from plantopt.exact.layout.periods import Prices, spending_table, valid_prices
from plantopt.instances.fields import Floats
from plantopt.instances.layout.moves import spending_caps
from plantopt.instances.layout.problem import Layout

_STEPS = 12
_LONGEST_STEP = 1e6  # in units of the periods' costs: a dearer move is as good as forbidden


class Transport:
    """Finds shares of each department on each orbit that are near a target and cheap to move.

    The method is primal-dual hybrid gradient with diagonal steps (Pock and Chambolle), and each
    call goes on from the last. Nothing here need be accurate: `prices` repairs what it gets.
    """

    def __init__(self, layout: Layout, orbits: Orbits, unit: float) -> None:
        self._layout, self._orbits, self._unit = layout, orbits, unit
        periods, departments, _ = layout.shape
        spending = np.stack([_between(spending_table(layout, t), orbits) for t in range(periods)])
        self._allowed = layout.allowed[:, orbits.first]
        possible = self._allowed[:, :, np.newaxis] & self._allowed[:, np.newaxis]
        cost = np.minimum(layout.discount[:, None, None, None] * spending / unit, _LONGEST_STEP)
        self._cost = np.where(possible, cost, np.inf)
        self._spending_unit = np.maximum(spending.max(axis=(1, 2, 3)), 1e-100)
        self._spending = spending / self._spending_unit[:, None, None, None]
        self._caps = spending_caps(layout) / self._spending_unit
        self._budgeted = bool(np.isfinite(self._caps).any())
        self._moves = np.zeros(spending.shape)
        self._shares = np.zeros((periods, departments, len(orbits.first)))
        self._enter, self._leave = np.zeros_like(self._shares), np.zeros_like(self._shares)
        self._interest = np.zeros(periods)

    def settle(self, target: Floats, stiffness: Floats) -> Floats:
        """T×N×R shares that lower the moves' cost plus stiffness / 2 × (share - target)²."""
        count = target.shape[2]
        primal, dual = 0.5 / count, count / (count + 1)
        pull = primal * stiffness / self._unit
        for _ in range(_STEPS):
            charge = self._enter.copy()
            charge[:-1] -= self._leave[1:]
            shares = (self._shares - primal * charge + pull * target) / (1 + pull)
            shares = np.maximum(shares, 0) * self._allowed
            slope = self._cost + self._leave[..., np.newaxis] - self._enter[:, :, np.newaxis]
            if self._budgeted:
                slope += self._interest[:, None, None, None] * self._spending
            moves = np.maximum(self._moves - primal * slope, 0)
            self._ascend(2 * shares - self._shares, 2 * moves - self._moves, dual)
            self._shares, self._moves = shares, moves
        return self._shares

    def prices(self) -> Prices:
        """Valid prices from the duals as they stand."""
        leave = self._unit * self._leave[:, :, self._orbits.of]
        return valid_prices(self._layout, leave, self._unit * self._interest / self._spending_unit)

    def _ascend(self, shares: Floats, moves: Floats, step: float) -> None:
        """Raise each price by how far its constraint is broken."""
        self._enter += step * (shares - np.einsum("tiab->tib", moves))
        self._leave[1:] += step * (np.einsum("tiab->tia", moves[1:]) - shares[:-1])
        if self._budgeted:
            excess = np.einsum("tiab,tiab->t", self._spending, moves) - self._caps
            self._interest = np.maximum(self._interest + step * excess / moves[0, ..., 0].size, 0)


def _between(spending: Floats, orbits: Orbits) -> Floats:
    """N×R×R: the cheapest move from one orbit to another."""
    members = orbits.group[:, orbits.first]
    return spending[:, orbits.first][:, :, members].min(axis=2)
