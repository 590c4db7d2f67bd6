"""A variant's MILP, which is checked against the evaluator on every solution that it meets.

A rule is stated twice, and either statement may hold a mistake. So a solution's own values are
loaded into the model, and the variables that the rules added get their cheapest values. The model
must then admit the solution if and only if the evaluator does, and at the same cost for each rule.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse

from plantopt.instances.base import Evaluation, Solution
from plantopt.instances.fields import Bools, Floats
from plantopt.instances.internal import optimal_gap_of
from plantopt.instances.wording import amount
from plantopt.run.context import DISAGREES, Run
from plantopt.solvers import highs
from plantopt.solvers.changed_model import ChangedMilp
from plantopt.solvers.changes import Changes
from plantopt.solvers.conditioning import Outcome
from plantopt.solvers.driver import SHORT_SOLVE_NONZEROS, Milp
from plantopt.solvers.matrix import FEASIBILITY, Matrix
from plantopt.solvers.open_model import OpenModel

_MOST_SECONDS = 20.0  # for the values of the added variables
_CLEARLY_BROKEN = 10 * FEASIBILITY  # less than this may come from a solver's tolerance
COST_TOLERANCE = 1e-6  # as a share of a rule's cost, or of its largest coefficient


def disagree(run: Run[Any], name: str, how: str, kind: str = "rule") -> None:
    """Tell the user that the model of a rule or a problem is wrong, unless one is known to be."""
    with run.incumbent.lock:
        if DISAGREES not in run.incumbent.details:
            run.incumbent.details[DISAGREES] = name
            run.note(
                f"The model of the {kind} {name!r} disagrees with its cost and violation: {how}. "
                "No bound or proof is taken from the model."
            )


def has_disagreed(run: Run[Any]) -> bool:
    """Whether the model of some rule was found to be wrong."""
    return DISAGREES in run.incumbent.details


class RuleMilp(ChangedMilp):
    """The model of `opened` with its changes. Disagreements are reported to `run`."""

    def __init__(self, run: Run[Any], opened: OpenModel, changes: Changes, horizon: float) -> None:
        super().__init__(opened.base, opened.module, opened.formulation, changes, horizon)
        self._run, self._variant = run, opened.instance
        self._rule_names = [rule.name for rule in opened.rules]

    def is_trusted(self) -> bool:
        """Whether the checks so far let the solver's bounds and proofs count."""
        return not has_disagreed(self._run)

    def blame(self, how: str) -> None:
        """Report a disagreement that cannot be traced to one rule."""
        disagree(self._run, "' or '".join(self._rule_names), how)

    def offer_solution(self, run: Run[Any], x: Floats) -> bool:
        is_best = super().offer_solution(run, x)
        values = np.array([column.value for column in self.columns], dtype=float)
        self.check(self.latest)
        self.assign(values)
        return is_best

    def vector(self, solution: Solution) -> Floats:
        """The solution's checked values. If the model does not admit it, some are NaN."""
        x = self.check(solution)
        if x is None:
            return np.where(self.determined, Milp.vector(self, solution), np.nan)
        self.assign(x)
        return x

    def check(self, solution: Solution) -> Floats | None:
        """Compare the model with the evaluator. Returns the solution's vector, if it has one."""
        if self.matrix is None or not self.holds(solution):
            return None
        if not self.instance.evaluate(solution).feasible:
            return None
        evaluation = self._variant.evaluate(solution)
        x = Milp.vector(self, solution)
        free = ~self.determined | np.isnan(x)
        outcome = self._solve(self.matrix, free, x)
        if outcome.x is not None and self.matrix.admits(outcome.x):
            self._check_admitted(evaluation, outcome)
            return outcome.x
        if evaluation.feasible and outcome.status == "infeasible":
            self._check_refused(free, x)
        return None

    def _objection(self, solution: Solution, x: Floats) -> str | None:
        objection = super()._objection(solution, x)
        return objection or next(iter(self._variant.evaluate(solution).violations), None)

    def _check_admitted(self, evaluation: Evaluation, outcome: Outcome) -> None:
        time_unit = max(1.0, self.model.unit) if self._timed else 1.0
        for rule, violation in evaluation.amounts.items():
            if violation > _CLEARLY_BROKEN * time_unit:
                how = f"it admits a solution whose violation is {violation:.6g}"
                disagree(self._run, rule, how)
        if evaluation.feasible and outcome.status == "optimal" and outcome.x is not None:
            self.assign(outcome.x)
            for rule in self._rule_names:
                self._compare_cost(rule, evaluation)

    def _compare_cost(self, rule: str, evaluation: Evaluation) -> None:
        terms, constant = self.rule_costs.get(rule, ([], 0.0))
        in_model = constant + sum(weight * (variable.value or 0) for weight, variable in terms)
        true_cost = evaluation.breakdown.get(rule, 0.0)
        size = max([abs(in_model), abs(true_cost), *(abs(weight) for weight, _ in terms)])
        whole = sum(map(abs, evaluation.breakdown.values()))
        tolerance = COST_TOLERANCE * size + max(1e-9, optimal_gap_of(self._variant)) * whole
        if abs(in_model - true_cost) > tolerance:
            how = (
                f"it charges {amount(in_model)} for a solution whose cost is {amount(true_cost)}, "
                f"a difference of {abs(in_model - true_cost):.6g}"
            )
            disagree(self._run, rule, how)

    def _check_refused(self, free: Bools, x: Floats) -> None:
        """Find a rule's constraint that cuts off a feasible solution, by letting each be broken."""
        assert self.matrix is not None
        rule_of = self.changes.rule_of_row or {}
        rows = [at for at in self.added_rows.tolist() if self.name_of_row(at) in rule_of]
        if broken := self._most_broken(self.matrix, rows, free, x):
            name = self.name_of_row(broken[0])
            how = f"it cuts off a solution that keeps the rule, which breaks {name}"
            disagree(self._run, rule_of[name], f"{how} by {broken[1]:.6g}")

    def _most_broken(
        self, matrix: Matrix, rows: list[int], free: Bools, x: Floats
    ) -> tuple[int, float] | None:
        """The one of `rows` that is broken most, and how far, when they are broken least in sum."""
        slacks = np.full(2 * len(rows), np.nan)
        elastic = _with_slacks(matrix, rows)
        outcome = self._solve(elastic, np.append(free, np.isnan(slacks)), np.append(x, slacks))
        if not rows or outcome.status != "optimal" or outcome.x is None:
            return None
        broken_by = outcome.x[len(x) :].reshape(2, -1).sum(axis=0)
        most = float(broken_by.max())
        return (rows[broken_by.argmax()], most) if most > _CLEARLY_BROKEN else None

    def _solve(self, matrix: Matrix, free: Bools, x: Floats) -> Outcome:
        """The cheapest values of the free columns. The outcome's vector has all columns."""
        subrun = self._run.on(self.instance, _MOST_SECONDS).subrun(workers=1)
        part = matrix.restricted(free, x)
        outcome = highs.solve(subrun, part, thread_nonzeros=SHORT_SOLVE_NONZEROS)
        if outcome.x is not None:
            values, outcome.x = outcome.x, x.copy()
            outcome.x[free] = values
        return outcome


def _with_slacks(matrix: Matrix, rows: list[int]) -> Matrix:
    """The model in which some rows may be broken either way, and only that costs anything."""
    count = len(rows)
    shape = matrix.rows.shape[0], count
    slack = sparse.csc_array((np.ones(count), (rows, range(count))), shape=shape)
    return Matrix(
        cost=np.append(np.zeros_like(matrix.cost), np.ones(2 * count)),
        offset=0.0,
        rows=sparse.hstack([matrix.rows, slack, -slack], format="csc"),
        row_lower=matrix.row_lower,
        row_upper=matrix.row_upper,
        lower=np.append(matrix.lower, np.zeros(2 * count)),
        upper=np.append(matrix.upper, np.full(2 * count, math.inf)),
        integer=np.append(matrix.integer, np.zeros(2 * count, bool)),
    )
