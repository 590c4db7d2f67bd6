"""Dynamic programming over only the most promising layouts of each period, with a proof.

The forward pass keeps the layouts within a window of each period's best, and lets one free state
stand for all the others. The backward pass is exact, and uses the forward values to drop whatever
cannot end below a target. Each round widens the window, until the target is the best plan's cost.
"""

import math

import numpy as np

from plantopt.exact.layout.kept import Kept
from plantopt.exact.layout.periods import Prices
from plantopt.exact.layout.stage import PricedPeriod, Side, Sides
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.layout.problem import Layout, LayoutSolution
from plantopt.run.context import Run

_MOST_LAYOUTS = 1_500_000  # kept of one period
_MOST_BYTES = 300_000_000  # for those of all periods
_GROWTH = 3.0  # of the time, from one round to the next


def sweep(run: Run[Layout], prices: Prices, floors: Floats, mirrors: Ints) -> None:
    """Sweep with ever wider windows, until a proof, the end of the run or the end of memory."""
    rounds = Sweep(run, prices, floors, mirrors)
    window = widening = took = 0.0
    while took < run.remaining:  # a round that cannot end would gain nothing
        began = run.elapsed
        if not rounds.sweep(window):
            return
        before, took = took, max(run.elapsed - began, 1e-4)
        if widening:
            widening *= _widening_factor(before, took, run.remaining)
        else:
            gap = min(run.objective - run.bound, 0.05 * run.bound or math.inf)
            widening = (gap if 0 < gap < math.inf else 1.0) / (3 * len(floors))
        window += widening


def _widening_factor(before: float, took: float, remaining: float) -> float:
    """From the times of the last two rounds, such that the next is longer but fits what is left."""
    if took < 0.1:
        return 2.0
    growth = max(1.2, min(_GROWTH, 0.7 * remaining / took))
    return min(1.25, max(0.1, math.log(growth) / math.log(max(took / before, 1.1))))


class Sweep:
    """The rounds at one set of prices. `floors` bound each priced period from below."""

    def __init__(self, run: Run[Layout], prices: Prices, floors: Floats, mirrors: Ints) -> None:
        layout = run.instance
        periods, departments, _ = layout.shape
        alike = prices.averaged(mirrors)  # mirror images must have one value
        self._run, self._mirrors = run, mirrors
        self._periods = [PricedPeriod(layout, t, alike, mirrors, floors[t]) for t in range(periods)]
        self._constant = prices.constant - sum(period.error for period in self._periods)
        self._refund = float(prices.refund[0])
        self._room = min(_MOST_LAYOUTS, _MOST_BYTES // (periods * (departments + 25)))
        self._nobody = Side(np.zeros((0, departments), dtype=np.uint8), np.zeros(0), 0.0)
        self._unknown = self._nobody._replace(rest=-math.inf)
        # Beyond either end stands one layout, whose places make no difference.
        self._end = Side(np.zeros((1, departments), dtype=np.uint8), np.zeros(1), math.inf)
        self._last_share = 0.7  # of the window, for the last period and so for the backward pass
        self._turned = 0.0  # when the last period began
        self._crowded = False
        self._least = -math.inf  # the priced cost that no plan is below

    def sweep(self, window: float) -> bool:
        """One round, offering bounds and any plan; say whether a wider window may gain more.

        The first round must have no window.
        """
        least, began = self._least, self._run.elapsed
        forward = self._forward(window)
        chain = forward and self._backward(forward)
        if chain and len(chain[0].values):
            self._run.offer(self._plan(chain))
        if self._least >= self._ceiling():
            self._run.prove_optimal()
            return False
        if not chain or len(chain[0].values):
            return False
        self._balance(self._turned - began, self._run.elapsed - self._turned)
        return self._least > least or not self._crowded

    def _balance(self, forward_seconds: float, backward_seconds: float) -> None:
        """Widen the backward pass where it is cheap beside the forward one, and the reverse."""
        if forward_seconds + backward_seconds > 1:
            odds = math.log((forward_seconds + 0.1) / (backward_seconds + 0.1))
            self._last_share = max(0.4, self._last_share + min(0.2, max(-0.05, 0.1 * odds)))

    def _forward(self, window: float) -> list[Kept] | None:
        """Each period's layouts, with lower bounds on the priced cost of a plan up to them."""
        forward: list[Kept] = []
        for t, period in enumerate(self._periods):
            last = period is self._periods[-1]
            ahead = sum(later.floor for later in self._periods[t + 1 :])
            free_way = forward[-1].limit if t else self._refund  # no layout's way in costs more
            own_window = window * (self._last_share if last else 1)
            limit = self._ceiling() - ahead
            if window:  # the first round made the floors exact
                limit = min(limit, free_way + period.floor + own_window)
            after = self._end if last else self._nobody
            self._turned = self._run.elapsed
            kept = self._list(forward, self._unknown, after, limit, own_window)
            if kept is None:
                return None
            if not window:
                period.floor = max(period.floor, kept.least - free_way)
            self._offer(kept.least + ahead)
            forward.append(kept)
        return forward

    def _backward(self, forward: list[Kept]) -> list[Kept] | None:
        """Each period's layouts from which a plan can go on and end below the target."""
        chain = [forward.pop()]
        while forward and len(chain[0].values):
            own, target = _side(forward.pop()), min(chain[0].limit, self._ceiling())
            after = Side(chain[0].places, chain[0].onward, math.inf)
            kept = self._list(forward, own, after, target, math.inf if forward else 0)
            if kept is None:
                return None
            self._offer(kept.least)
            chain.insert(0, kept)
        return chain

    def _list(
        self, forward: list[Kept], own: Side, after: Side, limit: float, window: float
    ) -> Kept | None:
        """The layouts of the period that follows those in `forward`."""
        sides = Sides(_side(forward[-1]) if forward else self._end, own, after)
        kept = self._periods[len(forward)].layouts(self._run, sides, limit, window, self._room)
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
            turn = turn[self._mirrors[kept.next_mirror[at]]]
            at = kept.next_layout[at]
        return LayoutSolution(np.array(plan))


def _side(kept: Kept) -> Side:
    return Side(kept.places, kept.values, kept.limit)
