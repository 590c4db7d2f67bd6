"""The MILP of a user's own problem. It is checked as a whole, as a rule's model is in part.

Through `load`, the model must admit each feasible solution at its cost. Through `read`, whatever
the model admits must be a feasible solution that costs no more.
"""

import dataclasses
import math
from typing import Any, cast

import numpy as np

from plantopt.instances.base import Evaluation, Solution
from plantopt.instances.custom import Custom
from plantopt.instances.fields import Bools, Floats
from plantopt.instances.wording import amount
from plantopt.run.context import Run
from plantopt.solvers.conditioning import Outcome
from plantopt.solvers.driver import Milp
from plantopt.solvers.matrix import FEASIBILITY
from plantopt.solvers.rule_model import COST_TOLERANCE, RuleMilp, disagree


class CustomMilp(RuleMilp):
    """The user's model, with that of any rule."""

    @property
    def _custom(self) -> Custom:
        return cast(Custom, self.instance)

    def is_trusted(self) -> bool:
        if self._custom.load is None:
            self._run.note(
                f"The problem {self._custom.name!r} has no load, so its model cannot be checked "
                "against its cost. No bound or proof is taken from the model."
            )
            return False
        return super().is_trusted()

    def blame(self, how: str) -> None:
        self._disagree(f"{how}, unless a rule's model does" if self._rule_names else how)

    def offer_solution(self, run: Run[Any], x: Floats) -> bool:
        assert self.matrix is not None
        is_best = super().offer_solution(run, x)
        if self._flaw_as_read(x):  # which may come from the solver's tolerance times a big-M
            exact = self._solve(self.matrix, ~self.matrix.integer, x).x
            if exact is not None and (how := self._flaw_as_read(exact)):
                self._disagree(how)
        self.assign(x)
        return is_best

    def check(self, solution: Solution) -> Floats | None:
        if self._custom.load is None or self.matrix is None:
            return None
        if self._custom.evaluate(solution).feasible:
            x, matrix = Milp.vector(self, solution), self.matrix
            outside = (x < matrix.lower - FEASIBILITY) | (x > matrix.upper + FEASIBILITY)
            outside |= matrix.integer & (np.abs(x - x.round()) > FEASIBILITY)
            if outside.any():
                name, value = self.columns[outside.argmax()].name, x[outside.argmax()]
                self._disagree(f"load sets {name} to {value:.6g}, outside its bounds or domain")
        return super().check(solution)

    def _check_admitted(self, evaluation: Evaluation, outcome: Outcome) -> None:
        super()._check_admitted(evaluation, outcome)
        x = outcome.x
        if not evaluation.feasible or outcome.status != "optimal" or x is None:
            return
        if excess := self._excess(x, evaluation.objective):
            self._disagree(
                f"it charges {amount(evaluation.objective + excess)} for a solution whose cost is "
                f"{amount(evaluation.objective)}, a difference of {abs(excess):.6g}"
            )
        elif how := self._flaw_as_read(x):
            self._disagree(how)

    def _check_refused(self, free: Bools, x: Floats) -> None:
        """Look among the problem's own constraints first, without those that were added."""
        assert self.matrix is not None
        is_own = ~np.isin(np.arange(len(self.constraints)), self.added_rows)
        alone = dataclasses.replace(
            self.matrix,
            row_lower=np.where(is_own, self.matrix.row_lower, -math.inf),
            row_upper=np.where(is_own, self.matrix.row_upper, math.inf),
        )
        if broken := self._most_broken(alone, np.flatnonzero(is_own).tolist(), free, x):
            name = self.constraints[broken[0]].name
            self._disagree(
                f"it cuts off a feasible solution, which breaks {name} by {broken[1]:.6g}"
            )
        else:
            super()._check_refused(free, x)

    def _flaw_as_read(self, x: Floats) -> str | None:
        """What is wrong with the solution that `read` gives for a vector that the model admits."""
        solution = self.solution(x)
        if violations := self._custom.evaluate(solution).violations:
            return f"it admits a solution that, as read gives it, is infeasible ({violations[0]})"
        cost = self._variant.evaluate(solution).objective
        if (excess := self._excess(x, cost)) < 0:
            return (
                f"it charges {amount(cost + excess)} for a solution that, as read gives it, costs "
                f"{amount(cost)}, a difference of {-excess:.6g}"
            )
        return None

    def _excess(self, x: Floats, cost: float) -> float:
        """By how much the model's cost of a vector is above `cost`; 0 for rounding error."""
        assert self.matrix is not None
        weights, excess = np.abs(self.matrix.cost), self.matrix.objective(x) - cost
        size = max(abs(cost), float(weights @ np.abs(x)), 1e-3 * float(weights.max(initial=0)))
        is_real = abs(excess) > COST_TOLERANCE * size and self.changes.objective is None
        return excess if is_real else 0.0

    def _disagree(self, how: str) -> None:
        disagree(self._run, str(self._custom.name), how, kind="problem")
