"""Dynamic programming over only the most promising layouts of each period, with a proof.

The forward pass keeps the layouts within a window of each period's best, and lets one free state
stand for all the others. The backward pass is exact, and uses the forward values to drop whatever
cannot end below a target. Each round widens the window, until the target is the best plan's cost.
"""

import math

import numpy as np

from plantopt.exact.layout.kept import Kept
from plantopt.exact.layout.periods import Prices
from plantopt.exact.layout.stage import PricedPeriod, Side
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.layout.problem import Layout, LayoutSolution
from plantopt.run.context import Run

_MOST_PLACES = 120_000_000  # of departments, over all the layouts kept of all periods
_GROWTH = 3.0  # of the time, from one round to the next
import time
VERBOSE = False


def sweep(run: Run[Layout], prices: Prices, floors: Floats, mirrors: Ints) -> None:
    """Sweep with ever wider windows, until a proof, the end of the run or the end of memory."""
    rounds = Sweep(run, prices, floors, mirrors)
    window = widening = took = 0.0
    while True:
        began = run.elapsed
        if not rounds.sweep(window):
            return
        before, took = took, max(run.elapsed - began, 1e-3)
        if not widening:
            gap = min(run.objective - run.bound, 0.05 * run.bound or math.inf)
            widening = (gap if 0 < gap < math.inf else 1.0) / (3 * len(floors))
        else:
            growth = max(1.5, min(_GROWTH, 0.8 * run.remaining / took))
            widening *= min(2.0, max(0.5, math.log(growth) / math.log(max(took / before, 1.1))))
        window += widening


class Sweep:
    """The rounds at one set of prices. `floors` bound each priced period from below."""

    def __init__(self, run: Run[Layout], prices: Prices, floors: Floats, mirrors: Ints) -> None:
        periods, departments, _ = run.instance.shape
        self._run, self._mirrors = run, mirrors
        alike = prices.averaged(mirrors)  # mirror images must have one value
        self._periods = [PricedPeriod(run.instance, t, alike, mirrors) for t in range(periods)]
        self._constant = prices.constant - sum(period.error for period in self._periods)
        self._floors, self._bests = floors.copy(), np.full(periods, math.inf)
        self._room = _MOST_PLACES // (periods * departments)
        self._nobody = Side(np.zeros((0, departments), dtype=np.uint8), np.zeros(0), 0.0)
        # Beyond either end stands one layout, whose places make no difference.
        self._end = Side(np.zeros((1, departments), dtype=np.uint8), np.zeros(1), math.inf)
        self._crowded = False
        self._least = -math.inf  # the priced cost that no plan is below

    def sweep(self, window: float) -> bool:
        """One round, offering bounds and any plan; say whether a wider window may gain more."""
        least = self._least
        sides = self._forward(window)
        chain = sides and self._backward(sides, window)
        if not chain or self._least >= self._ceiling():
            return False
        if len(chain[0].values):
            self._run.offer(self._plan(chain))
            return False
        return self._least > least or not self._crowded

    def _forward(self, window: float) -> list[Side] | None:
        """For each period, lower bounds on the priced cost of coming from the one before."""
        sides = [self._end]
        for t in range(len(self._periods) - 1):
            ahead = self._floors[t + 1 :].sum()
            kept = self._list(t, sides[t], self._nobody, self._ceiling() - ahead, window)
            if kept is None:
                return None
            self._offer(kept.least + ahead)
            sides.append(Side(kept.places, kept.values, kept.limit))
        return sides

    def _backward(self, sides: list[Side], window: float) -> list[Kept] | None:
        """Each period's layouts from which the plan can go on and end below the target."""
        chain: list[Kept] = []
        after, target = self._end, self._ceiling()
        while sides:
            t = len(sides) - 1
            kept = self._list(t, sides.pop(), after, target, window if t else 0.0)
            if kept is None:
                return None
            self._offer(kept.least)
            chain.insert(0, kept)
            if not len(kept.values):
                break
            after, target = Side(kept.places, kept.onward, math.inf), kept.limit
        return chain

    def _list(
        self, t: int, before: Side, after: Side, limit: float, window: float
    ) -> Kept | None:
        limit = min(limit, (before.rest if t else 0) + (after.rest if after is not self._end else 0) + self._bests[t] + window)
        t0 = time.time(); self._run.record.details["nodes"] = 0
        kept = self._periods[t].layouts(self._run, before, after, limit, window, self._room)
        if VERBOSE and kept: print("   ", t, len(kept.values), round(kept.least), round(kept.limit), self._run.record.details["nodes"], round(time.time() - t0, 2))
        if kept and window == 0 and self._bests[t] == math.inf:
            self._bests[t] = kept.least - (before.rest if t else 0)
        self._crowded |= bool(kept and kept.crowded)
        return kept

    def _ceiling(self) -> float:
        """The priced cost from which on no plan is better than the best known."""
        return self._run.cutoff - self._constant

    def _offer(self, least: float) -> None:
        self._least = max(self._least, least)
        self._run.offer_bound(least + self._constant)

    def _plan(self, chain: list[Kept]) -> LayoutSolution:
        """The cheapest plan of a backward pass, each period turned to match the first."""
        at, turn, plan = chain[0].values.argmin(), self._mirrors[0], []
        for kept in chain:
            plan.append(turn[kept.places[at]])
            turn = turn[np.argsort(self._mirrors[kept.next_mirror[at]])]
            at = kept.next_layout[at]
        return LayoutSolution(np.array(plan))
