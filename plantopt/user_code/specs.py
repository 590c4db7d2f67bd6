"""Method specs: a built-in method or a user's function or program, with parameters and a label."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from plantopt import options
from plantopt.errors import InputError, located, shown, unknown
from plantopt.formats.parameters import read_parameters
from plantopt.problems import PROBLEMS, WITH_CUSTOM, method_named
from plantopt.user_code.commands import PREFIX, Command, pack_command
from plantopt.user_code.functions import PackedFunction, pack_live, pack_named
from plantopt.user_code.values import described, json_form, value_of

_LABEL = re.compile(r"([^=(/\\:]+)=(.+)", re.S)
_CALL = re.compile(r"(.+?)\(([^()]*)\)", re.S)


@dataclass(frozen=True)
class MethodSpec:
    """A method as a user has named it.

    Attributes:
        label: What the tables call it.
        name: A built-in method's name, where a user's function is, or `exec:COMMAND`.
        parameters: The parameters given, in their JSON form.
        code: The user's function or command; None for a built-in method.
        path: The file that the parameters came from, if any.
    """

    label: str
    name: str
    parameters: dict[str, Any] = field(default_factory=dict)
    code: PackedFunction | Command | None = None
    path: Path | None = None

    def known_parameters(self, problem: str) -> dict[str, options.Parameter]:
        """The parameters that a method of plantopt declares."""
        return method_named(self.name, WITH_CUSTOM[problem]).parameters()

    def require_evaluations(self, problem: str) -> None:
        """Refuse a budget of evaluations for a method of plantopt that cannot keep to one."""
        if self.code is None:
            WITH_CUSTOM[problem].require_evaluations(method_named(self.name, WITH_CUSTOM[problem]))

    def settings(self, problem: str) -> dict[str, Any]:
        """The parameters, checked and completed as far as that is possible without running."""
        if self.code is not None:
            return self.parameters
        known = self.known_parameters(problem)
        with located(self.name):
            return options.settle(known, self.parameters)

    def with_parameters(
        self, parameters: Mapping[str, Any], label: str | None = None
    ) -> "MethodSpec":
        """The same method with some parameters set."""
        if taken := {"instance", "seed", "time_limit"}.intersection(parameters):
            raise InputError(f"{taken.pop()} is set for the whole study, and is not a parameter")
        merged = {**self.parameters, **json_form(parameters)}
        return replace(self, parameters=merged, label=label or self.label)


def spec_of(given: Any) -> MethodSpec:
    """The spec for one method as a user gives it.

    That is a function, a file of parameters, `[LABEL=]NAME[(KEY=VALUE,...)]`, or a pair of one of
    these and its parameters.
    """
    if isinstance(given, MethodSpec):
        return given
    if is_pair(given):
        is_file = isinstance(given[1], str | os.PathLike)
        parameters = read_parameters(given[1])[1] if is_file else given[1]
        return _relabelled(spec_of(given[0]), parameters)
    if callable(given):
        packed = pack_live(given)
        return MethodSpec(packed.name.strip("<>"), packed.name, code=packed)
    if isinstance(given, os.PathLike):
        return _tuned(Path(given))
    if not isinstance(given, str):
        raise InputError(f"expected a method's name or a function, found {shown(given)}")
    if (labelled := _LABEL.fullmatch(given)) and not os.path.isfile(given):
        return replace(spec_of(labelled[2].strip()), label=labelled[1].strip())
    is_command = given.startswith(PREFIX)
    if (call := _CALL.fullmatch(given)) and ("=" in call[2] or not is_command):
        with located(given):
            parameters = _assignments(call[2])
        return _relabelled(spec_of(call[1].strip()), parameters)
    is_file = given.lower().endswith(".json") and not is_command
    return _tuned(Path(given)) if is_file else _named(given)


def is_pair(given: Any) -> bool:
    """Whether this is a pair (method, parameters), as opposed to two methods."""
    if not isinstance(given, tuple) or len(given) != 2:
        return False
    return isinstance(given[1], Mapping) or (
        callable(given[0]) and str(given[1]).lower().endswith(".json")
    )


def _named(name: str) -> MethodSpec:
    if ":" in name or name.endswith(".py"):
        with located(name):
            packed = pack_command(name) if name.startswith(PREFIX) else pack_named(name)
        return MethodSpec(packed.name, name, code=packed)
    known = dict.fromkeys(each.name for problem in PROBLEMS.values() for each in problem.methods)
    if name not in known:
        raise unknown("method", name, known)
    return MethodSpec(name, name)


def _tuned(path: Path) -> MethodSpec:
    name, parameters = read_parameters(path)
    with located(path):
        base = _named(name)
        return replace(base.with_parameters(parameters, f"{base.label} tuned"), path=path)


def _relabelled(base: MethodSpec, parameters: Mapping[str, Any]) -> MethodSpec:
    """`base` with more parameters, which its label then shows."""
    if not parameters:
        return base
    return base.with_parameters(
        parameters, f"{base.label}({described(json_form(dict(parameters)))})"
    )


def _assignments(text: str) -> dict[str, Any]:
    found = {}
    for part in filter(str.strip, text.split(",")):
        key, equals, value = part.partition("=")
        if not equals or not key.strip():
            raise InputError(f"a parameter is given as KEY=VALUE, not {shown(part)}")
        found[key.strip().replace("-", "_")] = value_of(value)
    return found
