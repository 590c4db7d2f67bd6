"""The value against which each instance's runs are measured, and what kind of value it is."""

import csv
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from plantopt.errors import InputError, located, shown
from plantopt.formats.text import read_text
from plantopt.instances.internal import least_cost_of
from plantopt.instances.wording import amount, listed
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


# --------------------------------------------------------------------------------------------------
# Reference values that a user supplies, as a mapping or as a table in a text file.

VALUE_COLUMNS = ("value", "optimum", "optimal", "best_known", "published_ub", "reference", "cost")

Entry = tuple[list[str], float]  # the cells that name an instance, and its value


def supplied_values(given: Any, cases: list[Case]) -> dict[str, float]:
    """The value for each case that has one, by its label."""
    if given is None:
        return {}
    if not isinstance(given, Mapping | str | os.PathLike):
        raise InputError(f"references is {shown(given)} but must be a mapping or a file's path")
    with located("references" if isinstance(given, Mapping) else given):
        if isinstance(given, Mapping):
            entries = [([str(name)], _value(value, name)) for name, value in given.items()]
        else:
            entries = _entries(read_text(Path(given)))
        found = {case.label: _value_for(case, entries) for case in cases}
        for case in cases:
            value, least = found[case.label], least_cost_of(case.instance)
            if value is not None and value < least:
                raise InputError(
                    f"the value of {shown(case.label)} is {value:g} but must be {least:g} or more"
                )
        if all(value is None for value in found.values()):
            raise InputError(f"names none of the instances, which are {listed(found)}")
    return {label: value for label, value in found.items() if value is not None}


def _entries(text: str) -> list[Entry]:
    rows = _rows(text)
    if not rows or len(rows[0][1]) < 2:
        raise InputError("expected a name and a value on each line")
    first = [cell.lower().replace(" ", "_") for cell in rows[0][1]]
    column = next((first.index(name, 1) for name in VALUE_COLUMNS if name in first[1:]), None)
    if column is None and len(first) > 2:
        raise InputError(f"of more than two columns, one must be headed {listed(VALUE_COLUMNS)}")
    has_header = column is not None or _number(first[1]) is None
    column = column or 1
    entries = []
    for line, cells in rows[1:] if has_header else rows:
        with located(f"line {line}"):
            if not column < len(cells) <= len(first):
                raise InputError(f"expected {len(first)} cells, found {len(cells)}")
            if cells[column]:
                entries.append((cells[:column], _value(cells[column], cells[0])))
    return entries


def _rows(text: str) -> list[tuple[int, list[str]]]:
    """The lines that are not blank, with their numbers, split as the first of them suggests."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    delimiter = next((mark for mark in ";," if lines and mark in lines[0][1]), None)
    if delimiter is None:
        return [(number, line.split()) for number, line in lines]
    try:
        return [
            (number, [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter))])
            for number, line in lines
        ]
    except csv.Error as error:
        raise InputError(f"not valid CSV: {error}") from None


def _value_for(case: Case, entries: list[Entry]) -> float | None:
    """The value of the entry that names a case.

    The most specific kind of name is tried first, so that `a/x.dat` and `b/x.dat` are told apart.
    """
    names = [case.label, *([str(case.path), case.path.name] if case.path else [])]
    names += filter(None, [case.instance.name, case.path.stem if case.path else None])
    matches = [[value for cells, value in entries if cells[0] == name] for name in names]
    matches.append([value for cells, value in entries if os.path.splitext(cells[0])[0] in names])
    # A table may name an instance by several numbers: 10, 1, 0.2 for sch10-1-h0.2.
    numbers = [float(word) for word in re.findall(r"\d+(?:\.\d+)?", case.instance.name or "")]
    if len(numbers) > 1:
        size = len(numbers)
        matches.append(
            [value for cells, value in entries if [*map(_number, cells[:size])] == numbers]
        )
    values = set(next(filter(None, matches), ()))
    if len(values) > 1:
        raise InputError(f"has {len(values)} different values for {shown(case.label)}")
    return values.pop() if values else None


def _value(given: Any, name: object) -> float:
    value = _number(given) if isinstance(given, str | Real) else None
    if value is None or not math.isfinite(value) or isinstance(given, bool):
        raise InputError(f"the value of {shown(name)} is {shown(given)} but must be a number")
    return value


def _number(text: Any) -> float | None:
    try:
        return float(text)
    except (ValueError, OverflowError):
        return None
