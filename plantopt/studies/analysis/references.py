"""The value against which each instance's runs are measured, and what kind of value it is."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from plantopt.instances.wording import amount
from plantopt.run.incumbent import TOLERANCE
from plantopt.studies.cases import Case
from plantopt.studies.running.study import REFERENCES, Study
from plantopt.studies.running.tasks import Limits, Task, Trial
from plantopt.user_code.specs import MethodSpec

OPTIMUM, BEST_FOUND, SUPPLIED = "proven optimum", "best found", "supplied"
INFEASIBLE, NONE = "infeasible", "none"

_SOLVER = MethodSpec("the reference run", "auto")


@dataclass(frozen=True)
class Reference:
    """The value against which an instance's runs are measured.

    Attributes:
        kind: Where the value comes from: a proof, the best run, or the user.
        value: The reference value; None if no solution is known.
        bound: The best lower bound of any run.
        best_found: The least cost of any run.
        warning: A sentence, if the runs contradict the value or the bound.
    """

    kind: str
    value: float | None
    bound: float | None
    best_found: float | None
    warning: str = ""


def same_cost(one: float, other: float) -> bool:
    """Whether two costs differ by rounding alone. Whole numbers have to be equal."""
    if float(one).is_integer() and float(other).is_integer():
        return one == other
    return abs(one - other) <= TOLERANCE * max(abs(one), abs(other))


def find_references(
    study: Study,
    cases: Sequence[Case],
    trials: Iterable[Trial],
    supplied: Mapping[str, float],
    limits: Limits | None,
) -> dict[str, Reference]:
    """A reference for every case, by its label.

    Where there is neither a proof nor a supplied value, `auto` is run within `limits`, starting
    from the best run.
    """
    runs: dict[str, list[Trial]] = {case.label: [] for case in cases}
    for trial in trials:
        runs[trial.instance].append(trial)
    if limits is not None:
        tasks = [
            Task(case, _SOLVER, 0, limits, _best_solution(runs[case.label]))
            for case in cases
            if case.label not in supplied
            and _reference(runs[case.label], None).kind not in (OPTIMUM, INFEASIBLE)
        ]
        for trial in study.run(tasks, REFERENCES):
            runs[trial.instance].append(trial)
            if trial.failure not in (None, "no solution"):
                study.warnings.append(
                    f"{trial.instance}: the reference run failed: {trial.message}"
                )
    return {label: _reference(runs[label], supplied.get(label)) for label in runs}


def _best(trials: Iterable[Trial]) -> Trial | None:
    solved = (trial for trial in trials if trial.result.objective is not None)
    return min(solved, key=lambda trial: trial.result.objective or 0.0, default=None)


def _best_solution(trials: Iterable[Trial]) -> dict[str, Any] | None:
    best = _best(trials)
    return best.result.solution.to_dict() if best else None


def _reference(trials: Sequence[Trial], supplied: float | None) -> Reference:
    best = _best(trials)
    cost = best.result.objective if best else None
    bound = max((t.result.bound for t in trials if t.result.bound is not None), default=None)
    warning = ""
    if cost is not None and bound is not None and _is_below(cost, bound):
        warning = (
            f"a solution of cost {amount(cost)} contradicts the bound {amount(bound)}, which is "
            "therefore not used. This is a defect in plantopt."
        )
        bound = None
    if supplied is not None:
        return Reference(
            SUPPLIED, supplied, bound, cost, warning or _contradiction(supplied, best, bound)
        )
    if cost is None:
        proven = any(trial.result.status == "infeasible" for trial in trials)
        return Reference(INFEASIBLE if proven else NONE, None, bound, None)
    if bound is not None and not _is_below(bound, cost):
        return Reference(OPTIMUM, cost, cost, cost)
    return Reference(BEST_FOUND, cost, bound, cost, warning)


def _contradiction(supplied: float, best: Trial | None, bound: float | None) -> str:
    if best is not None and _is_below(cost := best.result.objective or 0.0, supplied):
        return (
            f"the supplied value {amount(supplied)} is beaten by {best.method} with seed "
            f"{best.result.seed}, at {amount(cost)}, so it is not the optimum."
        )
    if bound is not None and _is_below(supplied, bound):
        return f"the supplied value {amount(supplied)} is below the proven bound {amount(bound)}."
    return ""


def _is_below(one: float, other: float) -> bool:
    return one < other and not same_cost(one, other)
