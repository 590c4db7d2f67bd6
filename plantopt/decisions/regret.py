"""The regret of each plan under each case, and how much of that the runs' bounds prove.

The plan of least regret is that of Savage (1951), "The theory of statistical decision".
"""

from collections.abc import Sequence

import numpy as np

from plantopt.run.incumbent import TOLERANCE


class Regrets:
    """Arrays by plan and case. A case without any solution counts for nothing.

    Args:
        table: The costs, with None where there is none.
        lows: Their lower bounds.
        gap: The share of a cost up to which the problem calls a plan optimal, and so a regret 0.

    Attributes:
        amounts: The plan's cost less the case's own; infinite where it has none.
        misfits: Where it is proven that the plan does not fit.
        proven: Where the regret is 0, or above the gaps of the two costs, or a proven misfit.
        largest: By plan, its largest regret.
        least: The plan for which that is smallest, and then the sum; None if each is infinite.
        rivals: The plans with other costs that could, within the gaps, have a smaller one.
    """

    def __init__(
        self,
        table: Sequence[Sequence[float | None]],
        lows: Sequence[Sequence[float]],
        gap: float = 0,
    ) -> None:
        costs, bounds = np.array(table, dtype=float), np.array(lows)
        costs[np.isnan(costs)] = np.inf
        solved = np.isfinite(costs.diagonal())
        own_costs, own_bounds = (np.where(solved, each.diagonal(), 0) for each in (costs, bounds))
        bounds = np.maximum(bounds, np.where(solved, own_bounds, bounds.diagonal()))
        rounding = max(TOLERANCE, gap) * np.abs(own_costs)
        self.amounts = np.where(costs - own_costs > rounding, costs - own_costs, 0)
        self.misfits = bounds == np.inf
        surely = bounds - own_costs  # the regret is at least this, and at most `possibly`
        possibly = costs - own_bounds
        is_beyond_gaps = np.isfinite(costs) & (surely > own_costs - own_bounds)
        self.proven = self.misfits | (self.amounts == 0) | is_beyond_gaps
        self.largest = self.amounts[:, solved].max(axis=1, initial=0 if solved.any() else np.inf)
        best = int(np.lexsort((self.amounts[:, solved].sum(axis=1), self.largest))[0])
        self.least = best if np.isfinite(self.largest[best]) else None
        at_most = (possibly - rounding)[best, solved].max(initial=0)
        could_win = surely[:, solved].max(axis=1, initial=0) < at_most
        self.rivals = np.flatnonzero(
            could_win & solved & (costs != costs[best]).any(axis=1)
        ).tolist()
