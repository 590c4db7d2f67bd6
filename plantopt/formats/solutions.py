"""Reading a solution from a result, a bare solution object or a benchmark's solution file."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from plantopt.errors import InputError, located, shown
from plantopt.formats import text
from plantopt.formats.base import PathLike, check_format
from plantopt.formats.benchmarks import qaplib
from plantopt.instances import fields
from plantopt.instances.base import Instance, S, Solution
from plantopt.instances.by_name import by_name, checked_name_lists
from plantopt.instances.internal import has_fingerprint, name_lists
from plantopt.instances.labelled import is_plain
from plantopt.instances.notes import note
from plantopt.instances.wording import rules_named


def read_solution(instance: Instance[S], path: PathLike) -> S:
    """Read a solution from a result, a bare solution object or a benchmark's solution file."""
    source = Path(path)
    with located(source):
        if source.suffix.lower() == ".sln":
            return instance.solution(qaplib.read_solution(source, instance))
        return solution_in(instance, text.parse_json(text.read_text(source)))


def solution_in(instance: Instance[S], data: Any) -> S:
    """The solution in the JSON form of a result or of a bare solution."""
    if not isinstance(data, Mapping):
        return instance.solution(data)
    solution = _solution_of(instance, data)
    if missing := missing_rules(instance, rules_in(data)):
        note(
            f"The result was found under {missing}, whose code a result cannot hold, and is taken "
            "without that. Give the variant, which a command takes as path.py:name."
        )
    elif _is_for_other_data(instance, data) and name_lists(instance) and not data.get("names"):
        note(
            "The result was made for other data and holds no names, so it is taken by position: "
            "that is right only if the lists of names are still in the same order."
        )
    if data.get("names") and (names := checked_name_lists(data["names"])) != name_lists(instance):
        solution = by_name(instance, _keys(solution), names)
    return instance.solution(solution)


def rules_in(data: Mapping[str, Any]) -> tuple[str, ...]:
    """The names of the rules under which a result was found."""
    names = fields.checked_list(data.get("rules") or (), "rules")
    return tuple(str(fields.text(name, "rules")) for name in names)


def missing_rules(instance: Instance[Any], names: Iterable[str]) -> str:
    """A phrase such as "the rule 'few moves'" for those that an instance lacks; else empty."""
    known = {rule.name for rule in instance.rules}
    return rules_named([name for name in names if name not in known])


def named_solution_in(
    instance: Instance[Any], data: Any, *, may_rename: bool = True
) -> Mapping[str, Any] | None:
    """A solution's keys by name, for an instance that they need not fit.

    Returns:
        None for a bare solution by index, which does not tell what it was made for.
    """
    if not isinstance(data, Mapping):
        return None
    solution = _keys(_solution_of(instance, data))
    if data.get("names"):
        return by_name(instance, solution, checked_name_lists(data["names"]), may_rename=may_rename)
    if _is_for_other_data(instance, data):
        note("The result holds no names, so it is taken by position.")
        return by_name(instance, solution, {})
    return None if all(map(is_plain, solution.values())) else solution


def _solution_of(instance: Instance[Any], data: Mapping[str, Any]) -> Any:
    check_format(data)
    if data.get("problem", instance.problem) != instance.problem:
        raise InputError(f"this is for {shown(data['problem'])}, not for {instance.problem!r}")
    if "solution" not in data:
        return {key: value for key, value in data.items() if key not in ("format", "problem")}
    if not data["solution"]:
        raise InputError("this result holds no solution")
    return data["solution"]


def _is_for_other_data(instance: Instance[Any], data: Mapping[str, Any]) -> bool:
    stated = data.get("instance_hash")
    return stated is not None and not has_fingerprint(instance, stated)


def _keys(solution: Any) -> Mapping[str, Any]:
    keys = solution.to_dict() if isinstance(solution, Solution) else solution
    if not isinstance(keys, Mapping):
        raise InputError(f"solution: expected a solution or its JSON form, found {shown(keys)}")
    return keys
