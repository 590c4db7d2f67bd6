"""What solving returns: a result with its baseline."""

import dataclasses
import math
import platform
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any, Literal, Protocol

from plantopt.errors import InputError, located, shown
from plantopt.formats import saving, solutions, user_data
from plantopt.formats.base import PathLike, check_format
from plantopt.instances import fields
from plantopt.instances.axes import NameLists
from plantopt.instances.base import Instance
from plantopt.instances.internal import name_lists
from plantopt.instances.notes import collected, marked, warnings_among
from plantopt.run.incumbent import TracePoint
from plantopt.version import FORMAT, VERSION

# --------------------------------------------------------------------------------------------------
# A plan with which a result is compared.

TODAY_KEYS = ("initial_layout", "initial_machines")  # what stands today, the default baseline
SOURCES = ("given", *TODAY_KEYS)


@dataclass(frozen=True)
class Baseline:
    """A plan's cost, such as today's.

    Attributes:
        source: "given", or the key "initial_layout" or "initial_machines", kept in every period.
        objective: Its cost. If it breaks rules, this is the cost with those rules ignored.
        violations: One sentence for each rule that it breaks.
    """

    source: str
    objective: float
    violations: tuple[str, ...] = ()

    @property
    def feasible(self) -> bool:
        """Whether the plan breaks no rule."""
        return not self.violations


def baseline_from(data: Mapping[str, Any]) -> Baseline:
    """The key `baseline` of a result."""
    with located("baseline"):
        fields.check_keys(data, ["objective"], data if isinstance(data, Mapping) else ())
        violations, objective = data.get("violations", ()), data["objective"]
        if not fields.is_list(violations):
            raise InputError(f"violations is {shown(violations)} but must be a list")
        return Baseline(
            fields.choice(data.get("source"), "source", SOURCES),
            amount_from(objective, "objective"),
            tuple(fields.text(each, "violations") or "" for each in violations),
        )


def amount_from(value: Any, key: str) -> float:
    """A time, or a cost, which a reward can make negative. It may pass the limit on input."""
    is_cost = key.endswith(("objective", "bound"))
    if isinstance(value, float) and math.isfinite(value) and (is_cost or value >= 0):
        return value
    return float(fields.numbers(value, key, (), signed=is_cost))


# --------------------------------------------------------------------------------------------------
# The result of a run, and its JSON form.

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
STATUSES = ("optimal", "feasible", "infeasible", "unknown")


class View(Protocol):
    """What shows the results for one instance."""

    def tables(self, result: "Result") -> dict[str, list[dict[str, Any]]]:
        """The plan by name."""

    def html(self, result: "Result") -> str:
        """The display in a notebook."""


_make_view: Callable[[Instance[Any]], View] | None = None


def register_view(make_view: Callable[[Instance[Any]], View]) -> None:
    """Say what makes an instance's view. The reports lie above this module, so `api` does that."""
    global _make_view
    _make_view = make_view


def view_of(instance: Instance[Any]) -> View | None:
    """The view for an instance's results; None until one is registered."""
    return None if _make_view is None else _make_view(instance)


@dataclass(frozen=True, kw_only=True)
class Result:
    """What a run found, and what is needed to repeat it.

    Attributes:
        problem: The problem's name, such as "layout".
        method: The method's name.
        status: "optimal" if no solution is cheaper (with fractional data: by more than one part
            in 10⁹; for a floor plan: by more than 0.01%); "feasible" for a solution without that
            proof; "infeasible" if it is proven that there is no solution; otherwise "unknown".
        stopped_by: "proof", "time_limit", "iterations", "evaluations", "completed" (the method
            ended by itself), "callback" (`progress` returned True) or "interrupt".
        objective: The solution's cost, as the evaluator computes it; None without a solution.
        bound: A lower bound on the cost of every solution; None if the method gives none.
        seconds: The running time, without the loading and compiling of kernels.
        seed: The seed of the random numbers.
        breakdown: The terms of the cost, by name.
        solution: The best feasible solution, of the problem's solution class; None without one.
        trace: The time, objective and bound after each improvement.
        notes: Sentences for the user, such as what was assumed or why a start was not used.
        details: The method's counters, such as `moves`, `nodes` or `compile_seconds`.
        parameters: The method's parameters, defaults included.
        time_limit: The limit in seconds; None without one.
        iterations: The limit on iterations; None without one.
        evaluations: The budget of evaluations; None without one. `details` has the number used.
        workers: The number of cores that the run could use.
        solver: The name of the MILP solver.
        instance_name: The instance's name, if it has one.
        instance_hash: The instance's fingerprint, which identifies its data.
        rules: The names of a variant's rules. A saved result cannot hold their code.
        versions: The versions of plantopt, Python and the numerical libraries.
        names: The instance's lists of names, such as `jobs`, to which the solution's indices refer.
        baseline: The plan that it is compared with: its `objective`, `feasible`, `violations` and
            `source` ("given", "initial_layout" or "initial_machines"). None without one.
    """

    problem: str
    method: str
    status: Status
    stopped_by: str
    objective: float | None = None
    bound: float | None = None
    seconds: float = 0.0
    seed: int = 0
    breakdown: dict[str, float] = field(default_factory=dict)
    solution: Any = None
    trace: tuple[TracePoint, ...] = ()
    notes: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)
    parameters: dict[str, Any] = field(default_factory=dict)
    time_limit: float | None = None
    iterations: int | None = None
    evaluations: int | None = None
    workers: int = 1
    solver: str = "highs"
    instance_name: str | None = None
    instance_hash: str | None = None
    rules: tuple[str, ...] = ()
    versions: dict[str, str] = field(default_factory=dict)
    names: NameLists = field(default_factory=dict)
    baseline: Baseline | None = None
    _view: View | None = field(default=None, compare=False)

    @property
    def gap(self) -> float | None:
        """(objective - bound) / objective; None without either."""
        return relative_gap(self.objective, self.bound)

    @property
    def warnings(self) -> list[str]:
        """The notes that say that data were left out, or could well be read in another way.

        The status holds only for the data as they were read.
        """
        return warnings_among(self.notes)

    @property
    def saving(self) -> float | None:
        """The baseline's cost less `objective`; None without a solution or a feasible baseline."""
        if self.objective is None or self.baseline is None or not self.baseline.feasible:
            return None
        return self.baseline.objective - self.objective

    def tables(self) -> dict[str, list[dict[str, Any]]]:
        """The plan by name, as in a report's workbook. `check` and `start` take it back.

        Returns:
            The rows of each table, by its title. A row maps headings to values, so
            `pandas.DataFrame(rows)` takes a table. Empty without a solution.

        Raises:
            InputError: If the result was neither found for an instance nor read with one.
        """
        if self.solution is None:
            return {}
        if self._view is None:
            raise InputError("this result has no instance; Result.from_dict takes one")
        return self._view.tables(self)

    def _repr_html_(self) -> str | None:
        return None if self._view is None else self._view.html(self)

    def __repr__(self) -> str:
        warnings = f", warnings={self.warnings}" if self.warnings else ""
        return (
            f"Result(method={self.method!r}, status={self.status!r}, objective={self.objective}, "
            f"bound={self.bound}, seconds={self.seconds:.2f}{warnings})"
        )

    def to_dict(self) -> dict[str, Any]:
        """The JSON form.

        Returns:
            The attributes as plain lists, dictionaries and numbers, with `gap`, `warnings` and
            `format`, and with `saving` if there is a baseline.
        """
        data: dict[str, Any] = {"format": FORMAT}
        for each in dataclasses.fields(self):
            data[each.name] = getattr(self, each.name)
            if each.name == "bound":
                data["gap"] = self.gap
            elif each.name == "notes":
                data["warnings"] = self.warnings
        del data["_view"], data["baseline"]
        if self.baseline:
            data["baseline"] = vars(self.baseline) | {"feasible": self.baseline.feasible}
            data["saving"] = self.saving
        data["solution"] = None if self.solution is None else self.solution.to_dict()
        data["trace"] = [vars(point) | {"time": round(point.time, 6)} for point in self.trace]
        data["seconds"] = round(self.seconds, 6)
        return fields.plain(data)

    def write(self, path: PathLike) -> None:
        """Save the JSON form. An existing file is replaced only once the new one is complete.

        Args:
            path: The file to write.

        Raises:
            InputError: If the file cannot be written, or holds an instance or a workbook of data.
        """
        user_data.protect(Path(path))
        saving.write_text(Path(path), saving.json_text(self.to_dict()) + "\n")

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], instance: Instance[Any]) -> "Result":
        """Rebuild a result from its JSON form. The solution is not evaluated again.

        Args:
            data: What `to_dict` returned. Keys that this release does not know are ignored.
            instance: The instance that was solved. Its lists of names may be in another order.

        Returns:
            The result, with its solution as an object of the problem's solution class.

        Raises:
            InputError: If `data` is malformed, or is a result for another problem.
        """
        if not isinstance(data, Mapping):
            raise InputError(f"expected a result, found {shown(data)}")
        check_format(data)
        if data.get("problem") != instance.problem:
            raise InputError(f"this is not a result for a {instance.problem} instance")
        values: dict[str, Any] = {"method": "unknown", "stopped_by": "completed"} | {
            each.name: data[each.name]
            for each in dataclasses.fields(cls)
            if data.get(each.name) is not None
        }
        values["status"] = fields.choice(data.get("status", "unknown"), "status", STATUSES)
        for key in {"objective", "bound", "seconds", "time_limit"} & set(values):
            values[key] = amount_from(values[key], key)
        for key in {"method", "stopped_by", "solver", "instance_name"} & set(values):
            fields.text(values[key], key)
        for key in {"breakdown", "details", "parameters", "versions"} & set(values):
            fields.check_keys(values[key], (), values[key] if isinstance(values[key], dict) else ())
        with collected() as notes:
            has_solution = bool(values.get("solution"))
            values["solution"] = solutions.solution_in(instance, data) if has_solution else None
        if "baseline" in values:
            values["baseline"] = baseline_from(values["baseline"])
        values["trace"] = tuple(map(_trace_point, _entries(values, "trace")))
        values["rules"] = solutions.rules_in(data)
        values["notes"] = marked([*_texts(data, "notes"), *notes], _texts(data, "warnings"))
        values |= {"names": dict(name_lists(instance)), "_view": view_of(instance)}
        return cls(**values)


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """(objective - bound) / objective; 0 when they are equal, None without either.

    Where the bound is negative, the divisor is the larger of the two in size.
    """
    if objective is None or bound is None:
        return None
    return 0.0 if objective <= bound else (objective - bound) / max(objective, -bound)


def versions() -> dict[str, str]:
    """The versions of plantopt, of Python, and of the numerical libraries in use."""
    used: list[str] = [name for name in ("numpy", "numba", "scipy", "pyomo") if name in sys.modules]
    if "pyomo" in used:
        used.append("highspy")
    libraries = {name: metadata.version(name) for name in used}
    return {"plantopt": VERSION, "python": platform.python_version(), **libraries}


def _entries(values: Mapping[str, Any], key: str) -> Any:
    entries = () if values.get(key) is None else values[key]
    if not fields.is_list(entries):
        raise InputError(f"{key} is {shown(entries)} but must be a list")
    return entries


def _texts(data: Mapping[str, Any], key: str) -> list[str]:
    return [fields.text(each, key) or "" for each in _entries(data, key)]


def _trace_point(data: Any) -> TracePoint:
    fields.check_keys(data, ["time"], ["objective", "bound"])
    objective, bound = (
        None if data.get(key) is None else amount_from(data[key], f"trace: {key}")
        for key in ("objective", "bound")
    )
    return TracePoint(amount_from(data["time"], "trace: time"), objective, bound)
