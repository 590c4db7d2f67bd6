"""A bound on the cost of moves from the pairs of departments that do not both stay.

The diagonals of the relaxation alone hide most moves: two periods can mix different layouts and
still have the same diagonal. Their other entries then differ.

Let department i pay c[i] if it moves, C = Σ c[i], and S the same sum over those that stay. For any
a > 0, (S - a)² >= 0 gives

    C - S >= (C² - S²) / 2a - (C - a)² / 2a,

and (C² - S²) / 2a is the sum of w[i, k] = c[i] c[k] / 2a over the ordered pairs, i = k included,
of which one or both move. Give each entry of Y a multiplier φ with |φ| <= w[i, k] / 2, charged in
the later period and credited in the earlier. A pair that stays then pays nothing, and any other at
most w[i, k]. So the periods' optima, less (C - a)² / 2a for each change of period, are a bound.

Any such φ and a are valid. The best a is S, which is estimated from the overlap of the two Y.
"""

import numpy as np

from plantopt.exact.matrices import ROUNDING
from plantopt.exact.orbits import Orbits
from plantopt.exact.semidefinite.face import Matrix
from plantopt.instances.fields import Floats

_FIRST_STAYING, _LEAST_STAYING = 0.8, 0.05  # a / C
_MOST_MULTIPLIER = 1e6  # in units; keeps huge move costs out of single precision
_DAMPING = 0.1  # the share of the way that a goes to its estimate in one step


class PairMoves:
    """The multipliers φ and the tangent points a of every change of period."""

    def __init__(self, move_cost: Floats, orbits: Orbits, unit: float) -> None:
        """`move_cost[t]` is c for the moves into period t >= 1, and `unit` a typical penalty."""
        departments = move_cost.shape[1]
        self._total = move_cost.sum(axis=1)
        self._shares = move_cost / np.where(self._total > 0, self._total, 1)[:, np.newaxis]
        self._staying = np.full(len(move_cost), _FIRST_STAYING)  # a / C
        self._orbit_sizes = orbits.size
        shape = (len(orbits.first), departments, len(orbits.of), departments)
        self._multipliers = np.zeros((len(move_cost), *shape), dtype=np.float32)  # φ / unit
        self._unit = unit

    def proximal_step(self, targets: list[Matrix], penalties: Floats) -> None:
        """Add the multipliers to each period's target, after a step of coordinate ascent on them.

        The step brings the targets of consecutive periods as close together as |φ| allows.
        """
        rates = (self._unit / penalties).tolist()
        for t in range(1, len(targets)):
            targets[t] -= rates[t] * self._multipliers[t]
            targets[t - 1] += rates[t - 1] * self._multipliers[t]
        for t in range(1, len(targets)):
            before, after, old = targets[t - 1], targets[t], self._multipliers[t]
            limit = np.minimum(self._limit(t) / self._unit, _MOST_MULTIPLIER).astype(np.float32)
            new = np.clip(old + (after - before) / (rates[t] + rates[t - 1]), -limit, limit)
            change = new - old
            after -= rates[t] * change
            before += rates[t - 1] * change
            self._multipliers[t] = new
        for t in range(1, len(targets)):
            self._move_tangent(t, np.maximum(np.minimum(targets[t - 1], targets[t]), 0))

    def costs(self, period: int) -> Floats:
        """What the multipliers add to a period's costs, as a stored matrix."""
        last = period + 1 == len(self._multipliers)
        return self._valid_multipliers(period) - (
            0 if last else self._valid_multipliers(period + 1)
        )

    @property
    def constant(self) -> float:
        """-Σ (C - a)² / 2a, less a margin for rounding."""
        loss = ((1 - self._staying) ** 2 + ROUNDING * self._shares.shape[1]) / (2 * self._staying)
        return -float(self._total[1:] @ loss[1:])

    def _limit(self, period: int) -> Floats:
        """w / 2, shaped to apply to a stored matrix."""
        shares = self._shares[period]
        limit = np.outer(shares, shares) * self._total[period] / (4 * self._staying[period])
        return limit[:, np.newaxis, :]

    def _valid_multipliers(self, period: int) -> Floats:
        limit = self._limit(period)
        return np.clip(self._unit * self._multipliers[period].astype(float), -limit, limit)

    def _move_tangent(self, period: int, overlap: Matrix) -> None:
        """Move a toward the S that it would be if all pairs stayed that the overlap allows."""
        both_stay = np.tensordot(self._orbit_sizes, overlap.sum(axis=2), axes=1)
        shares = self._shares[period]
        estimate = np.clip(np.sqrt(shares @ both_stay @ shares), _LEAST_STAYING, 1)
        self._staying[period] += _DAMPING * (estimate - self._staying[period])
