"""The content of a report: a solution evaluated afresh, and a run's claims if they fit it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from plantopt.formats.solutions import missing_rules
from plantopt.instances.base import Evaluation, Instance
from plantopt.instances.internal import has_fingerprint, holds_code, optimal_gap_of
from plantopt.instances.notes import is_warning
from plantopt.instances.wording import counted
from plantopt.reports import summary
from plantopt.reports.base import Report
from plantopt.reports.money import Money, money_for
from plantopt.reports.table import Table
from plantopt.run.incumbent import TOLERANCE
from plantopt.run.result import Baseline, Result


@dataclass(frozen=True)
class Findings:
    """`run` is there only if its claims fit the instance and the solution."""

    instance: Instance[Any]
    report: Report[Any, Any]
    solution: Any
    evaluation: Evaluation | None
    run: Result | None = None
    warnings: tuple[str, ...] = ()
    baseline: Baseline | None = None

    def with_run(self, run: Result) -> "Findings":
        """These findings with a run's claims and baseline, or with a warning if they do not fit."""
        if flaw := _inconsistency(run, self.instance, self.evaluation):
            return self.without_run(flaw)
        return replace(self, run=run, baseline=run.baseline)

    def without_run(self, flaw: str) -> "Findings":
        """These findings with a warning that the result has a flaw, such as "holds no cost"."""
        warning = f"The result {flaw}, so its status, bound and trace are left out."
        return replace(self, warnings=(*self.warnings, warning))

    @property
    def feasible(self) -> bool:
        """Whether there is a solution and it breaks no rule."""
        return self.evaluation is not None and self.evaluation.feasible

    @property
    def violations(self) -> tuple[str, ...]:
        """The rules that the solution breaks."""
        return self.evaluation.violations if self.evaluation else ()

    @property
    def condensed_violations(self) -> list[str]:
        """The violations, with one line for many of a kind."""
        return summary.condensed(self.violations, self.instance)

    @property
    def changed_model(self) -> bool:
        """Whether the run's status and bound are those of a model that a user changed."""
        return self.run is not None and self.run.details.get("model") == "changed"

    @property
    def money(self) -> Money:
        """How the report writes costs."""
        return money_for(self.instance, self.evaluation.breakdown if self.evaluation else {})

    @property
    def verdict(self) -> str:
        """The outcome in plain words."""
        return summary.as_read(self._outcome(), self.data_warnings)

    @property
    def beside_verdict(self) -> list[str]:
        """The warnings on the data, and then those on the result."""
        return [*summary.warning_lines(self.data_warnings), *self.warnings]

    @property
    def notes(self) -> list[str]:
        """The run's notes, but for the warnings."""
        return [note for note in self.run.notes if not is_warning(note)] if self.run else []

    @property
    def data_warnings(self) -> list[str]:
        """The warnings from reading the instance, now or for the run."""
        of_run = self.run.warnings if self.run else []
        return list(dict.fromkeys([*self.instance.warnings, *of_run]))

    def _outcome(self) -> str:
        if self.violations:
            return f"Infeasible: this solution has {counted(len(self.violations), 'violation')}."
        if self.run and not self.changed_model:
            return summary.verdict_of(self.run, self.money)
        found = "Unknown: there is no solution here, but one may exist."
        if self.evaluation:
            cost = self.money(self.evaluation.objective)
            found = f"Feasible: cost {cost}. A cheaper solution may exist."
        if self.run and self.run.status == "infeasible":
            return f"{found} The changed model has none."
        if self.run and self.run.bound:
            bound = self.money.bound(self.run.bound)
            return f"{found} In the changed model, none costs less than {bound}."
        return found

    def tables(self, make: Callable[[Any, Any], list[Table]]) -> list[Table]:
        """The tables from one of the report's functions; none without a solution."""
        return [] if self.solution is None else make(self.instance, self.solution)

    @property
    def answers(self) -> list[Table]:
        """The tables that lead the report of a feasible solution."""
        return self.tables(self.report.answers) if self.feasible else []

    @property
    def remarks(self) -> list[str]:
        """The saving of a feasible solution, and what the problem's report has to say of it."""
        if self.evaluation is None or not self.feasible:
            return []
        saving = summary.saving_sentences(self.baseline, self.evaluation.objective, self.money)
        return [*saving, *self.report.remarks(self.instance, self.solution)]


def findings_on(instance: Instance[Any], report: Report[Any, Any], solution: Any) -> Findings:
    """The findings on a solution, or on None, before any run's claims are added."""
    evaluation = None if solution is None else instance.evaluate(solution)
    return Findings(instance, report, solution, evaluation)


def _inconsistency(
    run: Result, instance: Instance[Any], evaluation: Evaluation | None
) -> str | None:
    """Why a run's status, bound or trace do not fit its solution, or None if they do."""
    if run.instance_hash is None:
        return "does not say which instance it is for"
    if not has_fingerprint(instance, run.instance_hash):
        if missing := missing_rules(instance, run.rules):
            return f"was found under {missing}, which this instance lacks"
        content = "data or code" if holds_code(instance) else "data"
        return f"was made for other {content} than this instance"
    if evaluation is None:
        claims_one = run.objective is not None or run.status in ("optimal", "feasible")
        return "speaks of a solution but holds none" if claims_one else None
    if not evaluation.feasible:
        return "holds an infeasible solution"
    cost = evaluation.objective
    if run.objective is None or not math.isclose(run.objective, cost, rel_tol=1e-3 * TOLERANCE):
        stated = "no cost" if run.objective is None else f"a cost of {run.objective:,.15g}"
        return f"states {stated}, but its solution costs {cost:,.15g}"
    bounds = [run.bound, *(point.bound for point in run.trace)]
    if any(bound is not None and bound > cost + TOLERANCE * abs(cost) for bound in bounds):
        return "states a bound above the cost of its own solution"
    if run.trace and run.trace[-1].objective != run.objective:
        return "has a trace that does not end in its solution"
    is_optimal = run.gap is not None and run.gap <= optimal_gap_of(instance)
    if run.status != ("optimal" if is_optimal else "feasible"):
        return f"has the status {run.status}, which its cost and bound do not bear out"
    return None
