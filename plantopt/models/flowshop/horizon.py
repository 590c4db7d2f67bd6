"""The horizon of a flow-shop model to which a user has added constraints.

The model's big-Ms and its working intervals need a time by which every job is complete. Added
constraints may call for any times, so a horizon keeps an optimum only for one of these reasons:

- The constraints never ask for a later time, except that an operation must end after a given
  moment. Any schedule can then be moved earlier, at no higher cost, until it fits the usual horizon
  counted from the last such moment.
- The constraints limit a job's completion themselves.
- A job that completes after the horizon costs more than the best schedule known.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from plantopt.instances.fields import Floats
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.models.base import PyomoModel, Row
from plantopt.models.flowshop.times import MOMENTS
from plantopt.subproblems.flowshop.orders import ends_of
from plantopt.subproblems.flowshop.windows import horizons

# Variables that do not rise when operations are moved earlier.
_MONOTONE = frozenset({"end", "tardiness", "flow_time", "makespan"})
# Variables that keep their values then. Earliness does if no job is moved to before its due date.
_UNMOVED = frozenset({"x", "first", "follows", "before", "position", "busy", "earliness"})
# Variables that exist only for the working intervals within a model's horizon.
_INTERVALS = frozenset({"ends_in", "ready_in"})

_GROWTH = 10  # of the horizon, when no schedule fits and nothing says how long it must be
_MOST_GROWTH = 100
_COST_MARGIN = 1 + 1e-6  # so that rounding leaves no gap between the cost beyond and the best


class _AtMost(NamedTuple):
    """One side of a user's constraint: Σ coefficient · variable ≤ limit."""

    times: list[tuple[float, Any]]  # the terms that change when operations are moved
    others: list[tuple[float, Any]]
    limit: float


class Horizons:
    """Which horizons suit a shop's model with a user's constraints, in the shop's time."""

    def __init__(
        self, shop: FlowShop, model: PyomoModel, rows: Sequence[Row], least_added: float
    ) -> None:
        self._shop, self._model, self._least_added = shop, model, least_added
        self._opening = float(shop.release.min())
        sides = [side for row in rows for side in self._sides(row)]
        self._deadlines = self._completion_limits(sides)
        due = max(self._due_dates_in_use(rows), default=0.0)
        wait = max([due, *map(self._wait_for, sides)])
        self._usual = self._counted_from(due)
        if any(self._name(each) in _INTERVALS for row in rows for _, each in row.terms):
            self._usual = max(self._usual, model.horizon)
        self._enough = self._counted_from(wait) if wait < math.inf else math.inf
        self._guess = self._counted_from(max(due, self._guessed_wait(sides)))

    def first(self, start: FlowShopSolution | None) -> float:
        """The horizon to try first. It holds the schedule `start`, unless that is None."""
        wanted = min(self._guess, self._enough, self._deadlines.max())
        if start is not None:
            wanted = max(wanted, ends_of(self._shop, start).max())
        return float(max(wanted, self._usual))

    def least_cost_beyond(self, horizon: float) -> float:
        """A lower bound for what a horizon cuts off; infinite if it loses no optimum."""
        if horizon >= self._enough:
            return math.inf
        shop = self._shop
        costs = shop.tardiness_weight * np.maximum(horizon - shop.due, 0)
        costs += shop.flow_time_weight * (horizon - shop.release) + shop.makespan_weight * horizon
        return float(costs[self._deadlines > horizon].min(initial=math.inf)) + self._least_added

    def after(self, horizon: float, cost: float, shorter: "Horizons | None") -> float | None:
        """A longer horizon, given the best cost within this one; None if none promises a proof.

        If this horizon looked long enough from the `shorter` one, the constraints' limits grow with
        the horizon, as in a time-indexed rule. They would never be reached, so only costs count.
        """
        limits_grow = shorter is not None and shorter.needed_for(cost) <= horizon
        needed = float(self._latest_for(cost).max()) if limits_grow else self.needed_for(cost)
        if cost < math.inf and needed < math.inf:
            return needed if needed > horizon else None
        span = horizon - self._opening
        if needed == math.inf and span >= _MOST_GROWTH * (self._guess - self._opening):
            return None
        return min(needed, self._opening + _GROWTH * span)

    def for_export(self, start: FlowShopSolution | None) -> float:
        """One horizon for a file, which keeps an optimum if any is known to."""
        needed = self.needed_for(math.inf)
        return max(needed if needed < math.inf else 0.0, self.first(start))

    def needed_for(self, cost: float) -> float:
        """A horizon that cuts off nothing cheaper than `cost`; infinite if none is known."""
        latest = np.fmin(self._latest_for(cost), self._deadlines)
        return float(min(latest.max(), self._enough))

    def _latest_for(self, cost: float) -> Floats:
        """By job, the completion at which it alone costs that much; infinite if there is none."""
        shop, cost = self._shop, (cost - self._least_added) * _COST_MARGIN
        rate = shop.flow_time_weight + shop.makespan_weight
        with np.errstate(divide="ignore", invalid="ignore"):
            by_flow = shop.release + cost / rate
            by_tardiness = shop.due + cost / shop.tardiness_weight
        return np.fmin(np.fmin(by_flow, by_tardiness), math.inf)

    def _counted_from(self, moment: float) -> float:
        return float(horizons(self._shop, moment)[-1])

    def _name(self, variable: Any) -> str:
        """The name of one of the model's own variables; empty for a user's."""
        component = variable.parent_component()
        return str(component.name) if id(component) in self._model.own_components else ""

    def _is_time(self, variable: Any) -> bool:
        return self._name(variable) not in {"", *_UNMOVED}

    def _sides(self, row: Row) -> Iterator[_AtMost]:
        for sign, limit in (1, row.upper), (-1, -row.lower):
            if limit < math.inf:
                terms = [(sign * weight, variable) for weight, variable in row.terms]
                times = [term for term in terms if self._is_time(term[1])]
                others = [term for term in terms if not self._is_time(term[1])]
                yield _AtMost(times, others, limit)

    def _due_dates_in_use(self, rows: Sequence[Row]) -> Iterator[float]:
        """The model's earliness is exact only for a due date within the horizon."""
        for row in rows:
            for _, variable in row.terms:
                if self._name(variable) == "earliness":
                    yield float(self._shop.due[variable.index()])

    def _completion_limits(self, sides: list[_AtMost]) -> Floats:
        """By job, the latest completion that a constraint on it alone allows."""
        last_stage, limits = self._shop.shape[0] - 1, np.full(len(self._shop.jobs), math.inf)
        for side in sides:
            if len(side.times) != 1 or side.others or side.times[0][0] <= 0:
                continue
            weight, variable = side.times[0]
            if self._name(variable) == "makespan":
                limits = np.minimum(limits, side.limit / weight)
            elif self._name(variable) == "end" and variable.index()[0] == last_stage:
                job = variable.index()[1]
                limits[job] = min(limits[job], side.limit / weight)
        return limits

    def _wait_for(self, side: _AtMost) -> float:
        """The moment until which a constraint may make an operation wait; infinite if unknown."""
        if all(weight > 0 and self._name(each) in _MONOTONE for weight, each in side.times):
            return 0.0
        weight, variable = side.times[0]
        if len(side.times) == 1 and self._name(variable) == "end":
            return (_most(side.others) - side.limit) / -weight
        return math.inf

    def _guessed_wait(self, sides: list[_AtMost]) -> float:
        """A moment by which the constraints are probably kept. No claim rests on it.

        A constraint whose times cancel is a lag between operations, and lags add up.
        """
        latest, lags = self._opening, 0.0
        for side in sides:
            weights = [weight for weight, _ in side.times]
            if weights and min(weights) < 0:
                moments = sum(weight for weight, each in side.times if self._name(each) in MOMENTS)
                wait = max(moments * self._opening - side.limit, 0.0) / -min(weights)
                if sum(weights) < 0:
                    latest = max(latest, self._opening + wait)
                else:
                    lags += wait
        return latest + lags


def _most(terms: list[tuple[float, Any]]) -> float:
    """The largest value of a sum within its variables' bounds."""
    bounds = [(weight, each.ub if weight > 0 else each.lb) for weight, each in terms]
    return sum(math.inf if bound is None else weight * bound for weight, bound in bounds)
