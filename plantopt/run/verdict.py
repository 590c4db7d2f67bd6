"""The outcome of checking a solution."""

from dataclasses import dataclass
from typing import Any

from plantopt.instances import fields
from plantopt.instances.notes import warnings_among
from plantopt.run.result import relative_gap
from plantopt.version import FORMAT


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """Whether a solution is feasible, what it costs, and how far it can be from the optimum.

    `bound`, `optimum` and `best_found` are None unless the solution is feasible and `check` was
    given a time limit.

    Attributes:
        problem: The problem's name, such as "layout".
        violations: One sentence for each constraint that the solution breaks.
        objective: The solution's cost; None if it is infeasible.
        breakdown: The terms of the cost, by name; empty if the solution is infeasible.
        bound: A lower bound on the cost of every solution.
        optimum: The optimal cost, if it was proven within the time; for a floor plan, to within
            0.01%.
        best_found: The least cost found within the time, at most `objective`.
        interrupted: Whether the search for these was interrupted.
        notes: What was assumed while the instance and the solution were read.
    """

    problem: str
    violations: tuple[str, ...]
    objective: float | None
    breakdown: dict[str, float]
    bound: float | None = None
    optimum: float | None = None
    best_found: float | None = None
    interrupted: bool = False
    notes: tuple[str, ...] = ()

    @property
    def feasible(self) -> bool:
        """Whether the solution satisfies every constraint."""
        return not self.violations

    @property
    def gap(self) -> float | None:
        """(objective - bound) / objective; None without either."""
        return relative_gap(self.objective, self.bound)

    @property
    def warnings(self) -> list[str]:
        """The notes that say that data were left out, or could well be read in another way."""
        return warnings_among(self.notes)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form.

        Returns:
            The attributes as plain values, with `feasible`, `gap`, `warnings` and `format`.
        """
        derived = {"feasible": self.feasible, "gap": self.gap, "warnings": self.warnings}
        return fields.plain({"format": FORMAT, **vars(self), **derived})
