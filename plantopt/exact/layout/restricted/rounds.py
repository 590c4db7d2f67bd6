"""Rounds of a forward relaxation and an exact backward pass, over ever more states.

Forward: each period keeps the states within a window of its best. One aggregate state stands for
all the others; its value is the limit they failed, and moves from it are free. No value is then
too high, so the last period's least value is a lower bound. Its limit is the target.

Backward: a state is kept only if its forward value plus its true cost-to-go is below the target.
If some period keeps none, the target is a lower bound. If the first period keeps one, the best
plan through it is optimal.

Each round widens the window, until the target reaches the incumbent's cost.

The forward pass is a state-space relaxation: Christofides, Mingozzi and Toth (1981), State-space
relaxation procedures for the computation of bounds to routing problems.
"""

import math

import numpy as np

from plantopt.exact.layout.lagrangian import Multipliers
from plantopt.exact.layout.restricted.subproblem import (
    KnownValues,
    StateSet,
    StateValues,
    Subproblem,
)
from plantopt.instances.features import supports
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.layout.keys import HALL
from plantopt.instances.layout.problem import Layout, LayoutSolution
from plantopt.run.context import Run
from plantopt.run.resources import available_memory

_MOST_STATES = 1_500_000  # kept of one period
_MOST_BYTES = 300_000_000  # for those of all periods
_BYTES_PER_STATE = 25  # for its values and links, beside a byte for each department
_GROWTH, _LEAST_GROWTH = 3.0, 1.2  # of the time, from one round to the next
_NEXT_ROUND_SHARE = 0.7  # of the time that is left: the most that a round is planned to take
_NOISE_SECONDS = 0.1  # a shorter time says little about the next one
_MOST_GAP = 0.05  # a share of the bound; a poor incumbent must not make the first window wide
# The last period, and so the backward pass, gets a share of the window: at first, and at least.
_FIRST_LAST_SHARE, _LEAST_LAST_SHARE = 0.7, 0.4


@supports(HALL)
def restricted_dp(
    run: Run[Layout], multipliers: Multipliers, period_bounds: Floats, symmetries: Ints
) -> None:
    """Run rounds until there is a proof, or no time or memory for another.

    Args:
        run: Receives the bounds and the optimal plan.
        multipliers: Any valid ones. The better they are, the fewer states are needed.
        period_bounds: A lower bound on each period's optimum at those multipliers.
        symmetries: A group of symmetries of the instance, the identity first.
    """
    rounds = Rounds(run, multipliers, period_bounds, symmetries)
    window = widening = took = 0.0
    while took < run.remaining:  # a round that cannot end would gain nothing
        began = run.elapsed
        if not rounds.run_round(window):
            return
        before, took = took, max(run.elapsed - began, 1e-4)
        if widening:
            widening *= _widening_factor(before, took, run.remaining)
        else:
            widening = _first_window(run, len(period_bounds))
        window += widening


def _first_window(run: Run[Layout], periods: int) -> float:
    """A window with which all periods together can close a third of the gap."""
    gap = run.objective - run.bound
    if run.bound:
        gap = min(gap, _MOST_GAP * run.bound)
    if not 0 < gap < math.inf:
        gap = 1.0
    return gap / (3 * periods)


def _widening_factor(before: float, took: float, remaining: float) -> float:
    """How to scale the window's increase, so that the next round is longer but fits the time.

    The time grows about exponentially with the window. So the factor is the logarithm of the growth
    that is wanted, over that of the growth which the last increase brought.
    """
    if took < _NOISE_SECONDS:
        return 2.0
    wanted = max(_LEAST_GROWTH, min(_GROWTH, _NEXT_ROUND_SHARE * remaining / took))
    observed = max(took / before, 1.1)  # above 1, for a positive logarithm
    factor = math.log(wanted) / math.log(observed)
    return min(max(factor, 0.1), 1.25)  # too wide a window wastes the round, so it rises slowly


class Rounds:
    """The subproblems of all periods, and what one round passes on to the next."""

    def __init__(
        self, run: Run[Layout], multipliers: Multipliers, period_bounds: Floats, symmetries: Ints
    ) -> None:
        layout = run.instance
        periods, departments, _ = layout.shape
        averaged = multipliers.averaged(symmetries)  # symmetric layouts must have one value
        self._run, self._symmetries = run, symmetries
        self._periods = [
            Subproblem(layout, t, averaged, symmetries, period_bounds[t]) for t in range(periods)
        ]
        self._constant = multipliers.constant - sum(period.error for period in self._periods)
        self._budget_term = float(multipliers.budget_term[0])
        most_bytes = min(_MOST_BYTES, available_memory() // 4)  # tries and labels need more
        self._capacity = min(
            _MOST_STATES, most_bytes // (periods * (departments + _BYTES_PER_STATE))
        )
        no_states = np.zeros((0, departments), dtype=np.uint8), np.zeros(0)
        self._free_future = StateValues(*no_states, rest=0.0)  # a forward pass ignores what follows
        self._unknown = StateValues(*no_states, rest=-math.inf)
        # A dummy period of one state stands before the first period and after the last.
        self._dummy = StateValues(np.zeros((1, departments), dtype=np.uint8), np.zeros(1), math.inf)
        self._last_share = _FIRST_LAST_SHARE
        self._last_period_began = 0.0
        self._truncated = False
        self._least = -math.inf  # the reduced cost that no plan is below

    def run_round(self, window: float) -> bool:
        """One round, offering bounds and any plan; say whether a wider window may gain more.

        The first round must have no window.
        """
        least, began = self._least, self._run.elapsed
        forward = self._forward(window)
        backward = forward and self._backward(forward)
        if backward and len(backward[0].values):
            self._run.offer(self._plan(backward))
        if self._least >= self._cutoff():
            self._run.prove_optimal()
            return False
        if not backward or len(backward[0].values):
            return False
        self._balance(self._last_period_began - began, self._run.elapsed - self._last_period_began)
        return self._least > least or not self._truncated

    def _balance(self, forward_seconds: float, backward_seconds: float) -> None:
        """Widen the backward pass where it is cheap beside the forward one, and the reverse."""
        if forward_seconds + backward_seconds <= 1:  # too quick to need balancing
            return
        ratio = (forward_seconds + _NOISE_SECONDS) / (backward_seconds + _NOISE_SECONDS)
        change = min(max(0.1 * math.log(ratio), -0.05), 0.2)
        self._last_share = max(_LEAST_LAST_SHARE, self._last_share + change)

    def _forward(self, window: float) -> list[StateSet] | None:
        """Each period's layouts, with lower bounds on the reduced cost of a plan up to them."""
        forward: list[StateSet] = []
        for t, period in enumerate(self._periods):
            last = period is self._periods[-1]
            later_bound = sum(later.lower_bound for later in self._periods[t + 1 :])
            # Any layout can be reached from the aggregate state, so none costs more to reach.
            from_rest = forward[-1].limit if t else self._budget_term
            own_window = window * (self._last_share if last else 1)
            limit = self._cutoff() - later_bound
            if window:  # the first round made the periods' bounds exact
                limit = min(limit, from_rest + period.lower_bound + own_window)
            after = self._dummy if last else self._free_future
            self._last_period_began = self._run.elapsed
            states = self._enumerate(forward, self._unknown, after, limit, own_window)
            if states is None:
                return None
            if not window:
                period.lower_bound = max(period.lower_bound, states.least - from_rest)
            self._offer(states.least + later_bound)
            forward.append(states)
        return forward

    def _backward(self, forward: list[StateSet]) -> list[StateSet] | None:
        """Each period's layouts from which a plan can go on and end below the target."""
        backward = [forward.pop()]
        while forward and len(backward[0].values):
            own, target = forward.pop().relaxed(), min(backward[0].limit, self._cutoff())
            after = StateValues(backward[0].places, backward[0].cost_to_go, math.inf)
            states = self._enumerate(forward, own, after, target, math.inf if forward else 0)
            if states is None:
                return None
            self._offer(states.least)
            backward.insert(0, states)
        return backward

    def _enumerate(
        self,
        forward: list[StateSet],
        own: StateValues,
        after: StateValues,
        limit: float,
        window: float,
    ) -> StateSet | None:
        """The layouts of the period that follows those in `forward`."""
        known_values = KnownValues(forward[-1].relaxed() if forward else self._dummy, own, after)
        states = self._periods[len(forward)].states(
            self._run, known_values, limit, window, self._capacity
        )
        self._truncated |= bool(states and states.truncated)
        return states

    def _cutoff(self) -> float:
        """The reduced cost from which on no plan is better than the best known."""
        return self._run.cutoff - self._constant

    def _offer(self, least: float) -> None:
        self._least = max(self._least, least)
        self._run.offer_bound(least + self._constant)

    def _plan(self, backward: list[StateSet]) -> LayoutSolution:
        """The cheapest plan of a backward pass, with the symmetries between its states applied."""
        at, symmetry, plan = backward[0].values.argmin(), self._symmetries[0], []
        for states in backward:
            plan.append(symmetry[states.places[at]])
            symmetry = symmetry[self._symmetries[states.next_symmetry[at]]]
            at = states.successor[at]
        return LayoutSolution(np.array(plan))
