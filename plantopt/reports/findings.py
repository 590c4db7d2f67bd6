"""What a report may say: a solution evaluated afresh, and those of a run's claims that fit it."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from plantopt import api
from plantopt.errors import InputError, located
from plantopt.instances import catalog, text
from plantopt.instances.base import Evaluation, Instance
from plantopt.instances.wording import amount, counted
from plantopt.reports import summary
from plantopt.run.record import TOLERANCE
from plantopt.run.result import Result

_CLAIMS = ("status", "objective", "bound", "trace")
_NOT_JSON = (".sol", ".mst", *catalog.SOLUTION_FORMATS)


@dataclass(frozen=True)
class Findings:
    """`run` is there only if its claims fit the instance and the solution."""

    instance: Instance[Any]
    solution: Any
    evaluation: Evaluation | None
    run: Result | None
    warnings: tuple[str, ...]

    @property
    def feasible(self) -> bool:
        """Whether there is a solution and it breaks no rule."""
        return self.evaluation is not None and self.evaluation.feasible

    @property
    def violations(self) -> tuple[str, ...]:
        """The rules that the solution breaks."""
        return self.evaluation.violations if self.evaluation else ()

    @property
    def changed_model(self) -> bool:
        """Whether the run's status and bound are those of a model that a user changed."""
        return self.run is not None and self.run.details.get("model") == "changed"

    @property
    def verdict(self) -> str:
        """The outcome in plain words."""
        if self.violations:
            return f"Infeasible: this solution has {counted(len(self.violations), 'violation')}."
        if self.run and not self.changed_model:
            return summary.verdict_of(self.run)
        found = "Unknown: there is no solution here, but one may exist."
        if self.evaluation:
            cost = amount(self.evaluation.objective)
            found = f"Feasible: cost {cost}. A cheaper solution may exist."
        if self.run and self.run.status == "infeasible":
            return f"{found} The changed model has none."
        if self.run and self.run.bound is not None:
            return f"{found} In the changed model, none costs less than {amount(self.run.bound)}."
        return found

    @property
    def remarks(self) -> list[str]:
        """What the problem's `plan.py` has to say of a feasible solution, if anything."""
        remarks = getattr(catalog.part(self.instance.problem, "reports.{}.plan"), "remarks", None)
        return remarks(self.instance, self.solution) if remarks and self.feasible else []


def examine(instance: Instance[Any], given: Any) -> Findings:
    """The findings on a result, with or without a solution, or on anything that `check` takes."""
    api.require_instance(instance)
    if isinstance(given, str | os.PathLike) and Path(given).suffix.lower() not in _NOT_JSON:
        with located(given):
            data = text.parse_json(text.read_text(Path(given)))
            return examine(instance, data if isinstance(data, Mapping) else instance.solution(data))
    keys = vars(given) if isinstance(given, Result) else given if isinstance(given, Mapping) else {}
    solution = evaluation = None
    if not (
        "status" in keys and keys.get("problem") == instance.problem and not keys.get("solution")
    ):
        solution = api.as_solution(instance, given)
        evaluation = instance.evaluate(solution)
    if not any(claim in keys for claim in _CLAIMS):
        return Findings(instance, solution, evaluation, None, ())
    try:
        run = given if isinstance(given, Result) else Result.from_dict(given, instance)
        doubt = _doubt(run, instance, evaluation)
    except InputError as error:
        doubt = f"cannot be read in full ({error})"
    if doubt:
        warning = f"The result {doubt}, so its status, bound and trace are left out."
        return Findings(instance, solution, evaluation, None, (warning,))
    return Findings(instance, solution, evaluation, run, ())


def _doubt(run: Result, instance: Instance[Any], evaluation: Evaluation | None) -> str | None:
    """Why a run's claims cannot be repeated, if there is a reason."""
    if run.instance_hash is None:
        return "does not say which instance it is for"
    if run.instance_hash != instance.fingerprint:
        return "was made for other data than this instance"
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
    if max(bound or 0 for bound in bounds) > cost * (1 + TOLERANCE):
        return "states a bound above the cost of its own solution"
    if run.trace and run.trace[-1].objective != run.objective:
        return "has a trace that does not end in its solution"
    if run.status != ("optimal" if run.gap == 0 else "feasible"):
        return f"has the status {run.status}, which its cost and bound do not bear out"
    return None
