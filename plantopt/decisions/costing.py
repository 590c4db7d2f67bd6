"""What one case's plan costs under another case's data.

The plan keeps its lasting decisions, which are matched by name. The others are chosen again: by the
evaluator where they follow from the lasting ones, and else by a run with those held fixed.
"""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from plantopt.deferred import imported_on_use
from plantopt.errors import InputError
from plantopt.formats.solutions import solution_in
from plantopt.instances import fields
from plantopt.instances.base import Instance
from plantopt.instances.by_name import by_name
from plantopt.instances.internal import partly_by_position
from plantopt.instances.notes import collected
from plantopt.instances.rules import Rule
from plantopt.problems import method_named, problem_of
from plantopt.problems.base import Lasting
from plantopt.problems.plans import as_start
from plantopt.run.result import Result
from plantopt.studies.cases import Case
from plantopt.studies.running.study import Study
from plantopt.studies.running.tasks import Limits, Task, Trial
from plantopt.user_code.specs import MethodSpec

with imported_on_use(__name__):
    from pyomo.core import ConstraintList

    from plantopt.solvers.size import builds_within

_BUILDING_SHARE = 0.2  # the most of a run's time that building the model once may take


class Costing(NamedTuple):
    """A plan under a case.

    Attributes:
        solution: The plan with its other decisions chosen again; None if no way was found.
        cost: Its cost; infinite without a solution.
        bound: No choice of the other decisions costs less. It is infinite if the plan does not fit.
    """

    solution: Any = None
    cost: float = np.inf
    bound: float = -np.inf


MISFIT, UNKNOWN = Costing(bound=np.inf), Costing()


class _Rerun(NamedTuple):
    """A run that chooses the other decisions. Its bound holds only if the plan had no gaps."""

    task: Task
    is_whole: bool


class Costings:
    """The costs of plans under a study's cases. Plans with equal lasting decisions share theirs."""

    def __init__(self, study: Study, cases: Sequence[Case], seed: int, limits: Limits) -> None:
        self._study, self._cases, self._seed, self._limits = study, cases, seed, limits
        self._lasting = problem_of(cases[0].instance).lasting
        self._known: dict[tuple[str, int], Costing] = {}
        self.trials: list[Trial] = []

    def of(self, results: Sequence[Result]) -> list[list[Costing]]:
        """For each case's result, its costing under each case."""
        plans = [self._identity(result, at) for at, result in enumerate(results)]
        for at, (plan, result) in enumerate(zip(plans, results, strict=True)):
            self._known[plan, at] = _costing_of(result)
        reruns: dict[tuple[str, int], _Rerun] = {}
        for plan, result, source in zip(plans, results, self._cases, strict=True):
            for at, case in enumerate(self._cases):
                if (plan, at) in self._known:
                    continue
                found = self._carried(result, case, f"{source.label} under {case.label}")
                self._known[plan, at] = found if isinstance(found, Costing) else UNKNOWN
                if isinstance(found, _Rerun):
                    reruns[plan, at] = found
        trials = self._study.run([rerun.task for rerun in reruns.values()])
        self.trials += trials
        by_label = {trial.instance: trial.result for trial in trials}
        for (plan, at), (task, is_whole) in reruns.items():
            if rerun := by_label.get(task.case.label):
                found = _costing_of(rerun)
                bound = found.bound if is_whole else -np.inf
                self._known[plan, at] = (
                    _judged(self._cases[at].instance, found.solution, bound)
                    if found.solution is not None
                    else Costing(bound=bound)
                )
        return [[self._known[plan, at] for at in range(len(plans))] for plan in plans]

    def _identity(self, result: Result, at: int) -> str:
        if self._lasting is None or result.solution is None:
            return str(at)
        return json.dumps([result.solution.to_dict()[self._lasting.key], result.names])

    def _carried(self, result: Result, case: Case, label: str) -> Costing | _Rerun:
        """The costing, or the run that is needed for it."""
        lasting, instance = self._lasting, case.instance
        if lasting is None or result.solution is None:
            return UNKNOWN
        try:
            with collected():  # `what_if` tells of names that differ
                value, is_whole = _kept_value(instance, result, lasting.key)
        except InputError:
            return MISFIT
        if value is None:
            return UNKNOWN
        alone = _or_none(instance, {lasting.key: value})
        found = MISFIT if alone is None else _judged(instance, alone, None if is_whole else -np.inf)
        if lasting.variable is None or (found.solution is not None and not instance.rules):
            return found
        try:
            with collected():
                held, method = self._holding(instance, lasting, np.array(value))
        except InputError:
            return MISFIT
        start = found.solution or _or_none(instance, result.to_dict())
        start = None if start is None else start.to_dict()
        task = Task(Case(label, held), MethodSpec(method, method), self._seed, self._limits, start)
        return _Rerun(task, is_whole)

    def _holding(self, instance: Instance[Any], lasting: Lasting, value: Any) -> tuple[Any, str]:
        """The instance in which the lasting decisions are fixed, and the method that suits it."""
        if lasting.fixing and not instance.rules:
            return instance.replace(**lasting.fixing(value)), "auto"
        held, problem = instance.with_rules(_kept(instance, lasting, value)), problem_of(instance)
        seconds = _BUILDING_SHARE * (self._limits.time_limit or 0)
        has_model = method_named("milp", problem).algorithm_for(held)
        return held, "milp" if has_model and builds_within(
            held, problem.model(), seconds
        ) else "auto"


def _kept(instance: Instance[Any], lasting: Lasting, value: Any) -> Rule:
    """The rule that the lasting decisions have this value."""
    key, variable, as_variable = lasting.key, lasting.variable, lasting.as_variable
    wanted = np.array(as_variable(instance, value), dtype=int)

    def changes(instance: Instance[Any], solution: Any) -> float:
        return float(np.abs(wanted - as_variable(instance, getattr(solution, key))).sum())

    def rows(_: Instance[Any], model: Any) -> None:
        model.lasting_decisions = ConstraintList()
        for index, entry in model.component(variable).items():
            model.lasting_decisions.add(entry == int(wanted[index]))

    return Rule("lasting decisions", violation=changes, model=rows)


def _kept_value(instance: Instance[Any], result: Result, key: str) -> tuple[Any, bool]:
    """The lasting decisions in the instance's order, and whether the plan had all of them.

    What it lacks, such as the place of a new department, is filled in as for a start. The value is
    None if that found no way to leave the rest as it is.

    Raises:
        InputError: If the plan is of another shape.
    """
    named = by_name(instance, {key: result.solution.to_dict()[key]}, result.names)
    wanted = fields.plain(partly_by_position(instance, named)[key])
    if not _has_gaps(wanted):
        return wanted, True
    try:
        completed, _ = as_start(instance, result)
    except InputError:  # which does not show that the gaps cannot be filled
        return None, False
    value = None if completed is None else completed.to_dict()[key]
    return value if value is not None and _agrees(wanted, value) else None, False


def _has_gaps(wanted: Any) -> bool:
    return any(map(_has_gaps, wanted)) if isinstance(wanted, list) else wanted is None


def _agrees(wanted: Any, value: Any) -> bool:
    if isinstance(wanted, list):
        return len(wanted) == len(value) and all(map(_agrees, wanted, value))
    return wanted is None or bool(wanted == value)


def _or_none(instance: Instance[Any], plan: Any) -> Any:
    """The solution in a plan, if that has all the keys and the right shape."""
    try:
        with collected():
            return solution_in(instance, plan)
    except InputError:
        return None


def _judged(instance: Instance[Any], solution: Any, bound: float | None) -> Costing:
    """The evaluator's costing. Without a bound, nothing was left to choose."""
    evaluation = instance.evaluate(solution)
    if not evaluation.feasible:
        return MISFIT
    cost = evaluation.objective
    return Costing(instance.solution(solution), cost, cost if bound is None else min(bound, cost))


def _costing_of(result: Result) -> Costing:
    if result.status == "infeasible":
        return MISFIT
    cost = np.inf if result.objective is None else result.objective
    return Costing(result.solution, cost, -np.inf if result.bound is None else result.bound)
