"""The best solution and bound of a run, and the only place that decides on "optimal"."""

import math
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from plantopt.errors import BoundWarning
from plantopt.instances.base import Evaluation, Instance, Solution
from plantopt.instances.internal import cost_step_of, evaluation_of, least_cost_of, optimal_gap_of
from plantopt.instances.wording import amount
from plantopt.run.clock import Clock

# The share of a cost that floating-point arithmetic may have got wrong. With fractional data,
# "optimal" means that no solution is cheaper by more than this share.
TOLERANCE = 1e-9
_LEAST_ERROR = 1e-12  # the share by which every computed bound is lowered, at the least


@dataclass(frozen=True)
class TracePoint:
    """The state of a run just after its solution or its bound improved."""

    time: float
    objective: float | None
    bound: float | None


class Incumbent:
    """Keeps the best of what the methods offer, from any thread."""

    def __init__(self, instance: Instance[Any], clock: Clock) -> None:
        self.lock = threading.RLock()
        self.solution: Any = None
        self.evaluation: Evaluation | None = None
        self.objective = math.inf
        self.bound: float | None = None
        self.infeasible = False
        self.reason: str | None = None  # why there is no solution
        self.least_cost = least_cost_of(instance)
        self.trace: list[TracePoint] = []
        self.notes: list[str] = []
        self.details: dict[str, Any] = {}
        self.on_progress: Callable[[TracePoint], None] | None = None
        self.step = cost_step_of(instance)
        self.optimal_gap = optimal_gap_of(instance)
        self._instance, self._clock = instance, clock
        self._bounds_distrusted = False

    @property
    def optimal(self) -> bool:
        """Whether the bound has met the cost, or come within the problem's `optimal_gap` of it."""
        if self.bound is None or self.solution is None:
            return False
        return self.bound >= self.objective - self.optimal_gap * self.magnitude

    @property
    def magnitude(self) -> float:
        """The size of the terms of the best cost, of which a reward may cancel some."""
        if self.evaluation is None:
            return math.inf
        return float(sum(map(abs, self.evaluation.breakdown.values())))

    def is_met_by(self, bound: float) -> bool:
        """Whether a bound would prove the best solution optimal."""
        if self.solution is None:
            return False
        allowance = max(self._tolerance(self.magnitude), self.optimal_gap * self.magnitude)
        return bound >= self.objective - allowance

    def is_above_best(self, bound: float) -> bool:
        """Whether a bound is above the best cost by more than rounding error."""
        return bound > self.objective + self._tolerance(self.magnitude)

    def note(self, text: str) -> None:
        """Tell the user something, once."""
        with self.lock:
            if text not in self.notes:
                self.notes.append(text)

    def offer(self, given: Solution) -> bool:
        """Evaluate a solution and keep it if it is feasible and better; say whether it was."""
        solution = self._instance.solution(given)
        evaluation = evaluation_of(self._instance, solution)
        with self.lock:
            if not evaluation.feasible or evaluation.objective > self.objective:
                return False
            if evaluation.objective == self.objective:
                # Ties go by content, so that the order in which workers finish does not matter.
                if str(solution.to_dict()) < str(self.solution.to_dict()):
                    self.solution, self.evaluation = solution, evaluation
                return False
            self.solution, self.evaluation = solution, evaluation
            self.objective = evaluation.objective
            self._reconcile()
            return True

    def prefer(self, given: Solution) -> None:
        """Keep a feasible solution instead of the best, if it costs no more but for rounding."""
        solution = self._instance.solution(given)
        evaluation = evaluation_of(self._instance, solution)
        with self.lock:
            cost = evaluation.objective
            if not evaluation.feasible or cost > self.objective + self._tolerance(self.magnitude):
                return
            self.solution, self.evaluation = solution, evaluation
            is_cheaper, self.objective = cost < self.objective, cost
            self.trace = [
                point if (point.objective or math.inf) >= cost else replace(point, objective=cost)
                for point in self.trace
            ]
            self._reconcile(traced=is_cheaper)

    def offer_bound(self, value: float, exact: bool) -> None:
        """Keep a lower bound if it is better. Unless `exact`, it may carry rounding error."""
        if not math.isfinite(value):
            return
        value = max(self.least_cost, value if exact else self.rounded(value))
        with self.lock:
            if not self._bounds_distrusted and (self.bound is None or value > self.bound):
                was_optimal = self.optimal
                self.bound = value
                self._reconcile(traced=not was_optimal)

    def prove_infeasible(self, reason: str) -> None:
        """Record a proof that there is no solution."""
        with self.lock:
            if self.solution is not None:
                self._withdraw("A proof of infeasibility")
                return
            self.infeasible, self.reason = True, reason
            self.note(f"No solution exists: {reason}.")

    def drop_claims(self) -> None:
        """Forget every bound and proof, and take no further bound."""
        with self.lock:
            self.bound, self.infeasible, self._bounds_distrusted = None, False, True
            self.trace = [TracePoint(point.time, point.objective, None) for point in self.trace]

    def rounded(self, bound: float) -> float:
        """A computed bound made safe against rounding error, then raised to a possible cost."""
        error = _LEAST_ERROR * abs(bound)
        if self.step is None or not self.has_steps(bound):
            return bound - error
        error = max(error, self._tolerance(bound))
        return math.ceil((bound - error) / self.step - 1e-4) * self.step

    def has_steps(self, cost: float) -> bool:
        """Whether a proof near `cost` is exact, which means that it rules out the next step down.

        Whole steps count while a float resolves them. A fractional step counts while it is above
        `TOLERANCE`; past that, "optimal" means what it does for any other fractional data.
        """
        if self.step is None:
            return False
        most_steps = 2**52 if self.step % 1 == 0 else 1 / TOLERANCE
        return abs(cost) < self.step * most_steps

    def _tolerance(self, cost: float) -> float:
        """The difference up to which two costs near `cost` count as equal."""
        if self.step is not None and self.has_steps(cost):
            return min(TOLERANCE * abs(cost), self.step / 2)
        return TOLERANCE * abs(cost)

    def _reconcile(self, traced: bool = True) -> None:
        """Close the gap, or withdraw what the solution contradicts; then extend the trace."""
        if self.solution is not None:
            if self.infeasible:
                self._withdraw("A proof of infeasibility")
            error = self._tolerance(self.magnitude)
            if self.bound is not None and self.is_above_best(self.bound):
                self._withdraw(f"A lower bound of {amount(self.bound)}")
            met = (self.least_cost if self.bound is None else self.bound) >= self.objective - error
            if met and not self._bounds_distrusted:
                self.bound = self.objective
            if self.optimal and self.optimal_gap:
                self.note(
                    f"Optimal means that the bound is within {self.optimal_gap:.2%} of the cost."
                )
        if traced:
            objective = None if self.solution is None else self.objective
            self.trace.append(TracePoint(self._clock.now(), objective, self.bound))
            if self.on_progress:
                self.on_progress(self.trace[-1])

    def _withdraw(self, claim: str) -> None:
        self.drop_claims()
        message = (
            f"{claim} was contradicted by a feasible solution of cost {amount(self.objective)}, "
            "so this run reports no bound."
        )
        self.note(message)
        warnings.warn(message, BoundWarning, stacklevel=2)
