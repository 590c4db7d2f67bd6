"""Taking a plan in any form: as a solution, as a start, or as a baseline."""

import contextlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from plantopt.errors import InputError, UndecidedError, located
from plantopt.formats import solutions, text
from plantopt.instances import fields
from plantopt.instances.base import Instance, Solution
from plantopt.instances.internal import (
    keys_of,
    partly_by_position,
    repaired_by_rules,
    without_own_rules,
)
from plantopt.instances.labelled import is_table
from plantopt.instances.notes import collected, note
from plantopt.instances.wording import COST_LEAVES_OUT, amount, listed
from plantopt.problems import problem_of
from plantopt.run.result import TODAY_KEYS, Baseline, Result

_SOLVER_FILES, _QAPLIB_FILE = (".sol", ".mst"), ".sln"
_TABLE_FILES = (".xlsx", ".xlsm", ".xls", ".ods", ".csv", ".tsv")


def as_solution(instance: Instance[Any], given: Any) -> Any:
    """The solution of `as_given`, with what the plan leaves open decided by a solver.

    Raises:
        UndecidedError: If the plan leaves something open that could not be decided in time.
    """
    return problem_of(instance).complete(instance, as_given(instance, given))


def as_given(instance: Instance[Any], given: Any) -> Any:
    """The solution in a result, a solution, the JSON form of either, tables, or a file."""
    path = _path(given)
    if _holds_tables(given):
        with _located(path):
            return instance.solution(_read_tables(instance, path or given, partial=False))
    if path is None:
        return solutions.solution_in(instance, _keys(given))
    if path.suffix.lower() in _SOLVER_FILES:
        from plantopt.solvers.read_back import read_back

        return instance.solution(read_back(instance, problem_of(instance).model(), path))
    return solutions.read_solution(instance, path)


def is_json_file(given: Any) -> bool:
    """Whether `given` is the path of a file that is read as JSON."""
    path = _path(given)
    is_other = path is None or path.suffix.lower() in (*_SOLVER_FILES, _QAPLIB_FILE)
    return not (is_other or _holds_tables(given))


def as_start(instance: Instance[Any], given: Any) -> tuple[Solution | None, bool]:
    """A solution to start from, and whether it had to be repaired.

    A plan by name that does not fit the instance is completed and repaired. Where that fails, it
    is returned as it is, or as None if it is incomplete.
    """
    solution = misfit = None
    with collected() as notes:
        try:
            solution = as_solution(instance, given)
        except InputError as error:
            misfit = error
    violations = () if solution is None else instance.evaluate(solution).violations
    is_repairable, repaired = False, None
    if misfit or violations:
        with contextlib.suppress(InputError):
            is_repairable, repaired = _repair(instance, given)
    if misfit and not (is_repairable or isinstance(misfit, UndecidedError)):
        raise misfit
    reason = misfit or listed(violations, most=2)
    if repaired:
        cost = amount(instance.evaluate(repaired).objective)
        note(f"The start did not fit ({reason}). It was completed and repaired, and costs {cost}.")
        return repaired, True
    if misfit:
        note(f"The start does not fit ({misfit}). It could not be repaired, and was not used.")
    for each in notes:
        note(each)
    return solution, False


def as_baseline(instance: Instance[Any], given: Any) -> Baseline | None:
    """A plan to compare with, evaluated. By default it is today's, if the instance holds that."""
    return baseline_with_solution(instance, given)[0]


def baseline_with_solution(instance: Instance[Any], given: Any) -> tuple[Baseline | None, Any]:
    """As `as_baseline`, and the plan itself."""
    try:
        solution = _baseline_solution(instance, given)
    except UndecidedError as error:
        note(f"There is no baseline, since {error}.")
        return None, None
    if solution is None:
        return None, None
    evaluation, plans = instance.evaluate(solution), problem_of(instance).plans
    violations = evaluation.violations
    if violations and plans and (left_out := plans.uncosted(instance, solution)):
        violations += (f"{COST_LEAVES_OUT} {listed(left_out, most=3)}",)
    source = min(instance.features & {*TODAY_KEYS}) if given is None else "given"
    return Baseline(source, evaluation.objective, violations), instance.solution(solution)


def _baseline_solution(instance: Instance[Any], given: Any) -> Any:
    problem = problem_of(instance)
    if given is None:
        if problem.plans is None or instance.features.isdisjoint(TODAY_KEYS):
            return None
        return problem.plans.today(without_own_rules(instance))
    with located("baseline"):
        read = _updated_baseline if instance.problem == "flowshop" else as_given
        solution = read(instance, given)
    return problem.complete(instance, solution)


def partial_plan(
    instance: Instance[Any], given: Any, *, may_rename: bool = True
) -> dict[str, Any] | None:
    """A plan's keys, with None for what is unknown; None itself unless the plan is one by name."""
    if _holds_tables(given):
        return _read_tables(instance, _path(given) or given, partial=True)
    named = solutions.named_solution_in(instance, _data_in(given), may_rename=may_rename)
    if named is None:
        return None
    fields.check_keys(named, (), keys_of(instance).solution)
    return partly_by_position(instance, named)


def solved_instance(instance: Instance[Any], given: Any) -> Instance[Any]:
    """What a result was found for: the instance, or the shop that its replan derived from that."""
    data = None
    if instance.problem == "flowshop":
        with contextlib.suppress(InputError):  # whoever reads the plan reports the fault
            data = vars(given) if isinstance(given, Result) else _data_in(given)
    data = data if isinstance(data, Mapping) else {}
    if not (isinstance(details := data.get("details"), Mapping) and "replan" in details):
        return instance
    from plantopt.problems.replanning import from_record

    return from_record(instance, details["replan"], data.get("instance_hash"))


def _data_in(given: Any) -> Any:
    return text.parse_json(text.read_text(Path(given))) if is_json_file(given) else _keys(given)


def _updated_baseline(instance: Instance[Any], given: Any) -> Any:
    """A schedule as it is given; or carried on, if jobs have come or gone or time has passed."""
    try:
        solution = as_given(instance, given)
        if "now" not in instance.features or instance.evaluate(solution).feasible:
            return solution
        misfit = None
    except InputError as error:
        misfit = error
    with contextlib.suppress(InputError):
        if repaired := _repair(instance, given)[1]:
            note(
                f"The baseline did not fit ({misfit or 'its times cannot be kept'}). It keeps its "
                "machines and orders, with any new jobs at their cheapest places, and new times."
            )
            return repaired
    if misfit:
        raise misfit
    return solution


def _repair(instance: Instance[Any], given: Any) -> tuple[bool, Solution | None]:
    """Whether the plan is one by name, and the first of its repairs that is feasible."""
    plan, plans = partial_plan(instance, given), problem_of(instance).plans
    if plan is None or plans is None:
        return False, None
    repairs = (
        repaired_by_rules(instance, instance.solution(each))
        for each in plans.repairs(without_own_rules(instance), plan)
    )
    return True, next((each for each in repairs if instance.evaluate(each).feasible), None)


def _read_tables(instance: Instance[Any], given: Any, *, partial: bool) -> dict[str, Any]:
    from plantopt.formats.plans.sources import sheets_in
    from plantopt.formats.plans.table import PlanBook

    plans = problem_of(instance).plans
    if plans is None:
        raise InputError(f"a plan for {instance.problem!r} cannot be read from tables")
    return plans.read(instance, PlanBook(sheets_in(given), partial))


def _holds_tables(given: Any) -> bool:
    """Whether `given` is a workbook, CSV, a table, or tables by title as a result gives them."""
    if path := _path(given):
        return path.suffix.lower() in _TABLE_FILES or os.path.isdir(path)
    if isinstance(given, Mapping):
        is_titled = all(isinstance(key, str) and key[:1].isupper() for key in given)
        return is_titled and any(map(is_table, given.values()))
    return is_table(given)


def _path(given: Any) -> Path | None:
    return Path(given) if isinstance(given, str | os.PathLike) else None


def _located(path: Path | None) -> contextlib.AbstractContextManager[None]:
    return located(path) if path else contextlib.nullcontext()


def _keys(given: Any) -> Any:
    if not isinstance(given, Result):
        return given
    return {
        key: getattr(given, key)
        for key in ("problem", "solution", "names", "instance_hash", "rules")
    }
