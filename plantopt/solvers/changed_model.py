"""A model that a user has changed, with nothing that is valid only for the unchanged one.

The changes are applied to a newly built model, so the user's own is never altered. The new one has
the horizon that the changes need, and its variables are held to their meaning. A solution counts
only if its own values, and not just the solver's, keep the user's constraints.
"""

from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.modeling import unique_component_name

from plantopt.instances.base import Instance, Solution
from plantopt.instances.fields import Floats
from plantopt.linear import weighted_sum
from plantopt.models.base import ModelModule, PyomoModel, Row, Timed, build_unchanged
from plantopt.run.context import Run
from plantopt.solvers import highs
from plantopt.solvers.changes import Changes, Limits, limits_of
from plantopt.solvers.driver import SHORT_SOLVE_NONZEROS, Milp
from plantopt.solvers.matrix import FEASIBILITY
from plantopt.solvers.products import Product
from plantopt.solvers.size import require_size

Terms = list[tuple[float, Any]]

_COMPLETION_SECONDS = 60.0
_ROUNDING = 8 * np.finfo(float).eps  # the share of a time that a few sums may get wrong


class ChangedMilp(Milp):
    """A new model of an instance with a user's changes, at a given horizon if it has one.

    A variable that no cost needs is built only if a change uses it, or if `complete` is set.
    Symmetry is broken only if `breaks_symmetry` is set, which is valid only without changes.

    Attributes:
        is_complete: Whether it has each kind of variable that the user's model was built with.
        determined: The columns whose values follow from a solution.
        added_rows: The indices of the user's rows in the matrix.
    """

    def __init__(
        self,
        instance: Instance[Any],
        module: ModelModule[Any, Any],
        formulation: str,
        changes: Changes,
        horizon: float = 0.0,
        *,
        complete: bool = False,
        breaks_symmetry: bool = False,
    ) -> None:
        self._timed = module if isinstance(module, Timed) else None
        if breaks_symmetry and self._timed is None:
            model = build_unchanged(instance, module, formulation)
        else:
            model = self._built(instance, module, formulation, horizon, complete=complete)
        used = changes.own_variables()
        if not complete and any(model.find_component(each) is None for each in used):
            model = self._built(instance, module, formulation, horizon, complete=True)
        self.model, self.changes = model, changes
        names = {each.component for each in changes.own.values()}
        self.is_complete = all(model.find_component(name) is not None for name in names)
        self.rule_costs: dict[str, tuple[Terms, float]] = {}  # the terms, and the constant
        self.latest: Any = None  # the solver's latest solution
        self._copies: dict[int, tuple[Any, Any]] = {}  # by id: the user's variable, and ours
        self._rows: dict[int, str] = {}  # by id: our copy of a user's constraint, and its name
        self._own = {id(each) for each in model.component_data_objects(pyo.Var)}
        # The best solution, and by the id of each column the value that the solver gave it.
        self._known: tuple[Solution, dict[int, float]] | None = None
        self.rejected: str | None = None  # why the solver's latest solution did not count
        if not breaks_symmetry and model.component("symmetry") is not None:
            model.symmetry.deactivate()  # before a user's constraint takes that name
        if changes:
            self._apply(instance, module)
        super().__init__(instance, module, model=model)

    def _built(
        self,
        instance: Instance[Any],
        module: ModelModule[Any, Any],
        formulation: str,
        horizon: float,
        *,
        complete: bool,
    ) -> PyomoModel:
        if self._timed is None:
            return module.build(instance, formulation, complete=complete)
        require_size(self._timed.size_until(instance, horizon))
        return self._timed.build_until(instance, horizon, scaled=True, complete=complete)

    def holds(self, solution: Solution) -> bool:
        """Whether a solution lies within the horizon, if there is one."""
        if self._timed is None:
            return True
        return bool(self._timed.latest_end(self.instance, solution) <= self.model.horizon)

    def name_of_row(self, at: int) -> str:
        """The user's name for one of `added_rows`."""
        return self._rows[id(self.constraints[at])]

    def translate(self) -> None:
        super().translate()
        choices = getattr(self.model, "choices", ())
        self.determined = np.array(
            [
                isinstance(each, Product)
                or (id(each) in self._own and each.parent_component().local_name not in choices)
                for each in self.columns
            ],
            dtype=bool,
        )
        self.added_rows = np.flatnonzero([id(each) in self._rows for each in self.constraints])

    def offer_solution(self, run: Run[Any], x: Floats) -> bool:
        solution = self.solution(x)
        self.rejected = self._objection(solution, x)
        if self.rejected and (polished := self._with_integers_fixed(run, x)) is not None:
            solution = self.solution(polished)
            self.rejected, x = self._objection(solution, polished), polished
        self.latest = solution
        is_best = not self.rejected and run.offer(solution)
        if not self.rejected and run.instance.solution(solution) == run.best:
            self._known = run.best, dict(zip(map(id, self.columns), x.tolist(), strict=True))
        self.assign(x)
        return is_best

    def vector(self, solution: Solution) -> Floats:
        """The solution's true values, with the solver's for the variables that it leaves open."""
        x = super().vector(solution)
        if self._known and self._known[0] == solution:
            known = self._known[1]
            for at in np.flatnonzero(~self.determined).tolist():
                x[at] = known.get(id(self.columns[at]), x[at])
                self.columns[at].set_value(float(x[at]), skip_validation=True)
        return x

    def completed(self, run: Run[Any], solution: Solution) -> Floats | str:
        """A complete, feasible vector for a solution, or the reason why there is none."""
        assert self.matrix is not None
        if violations := self.instance.evaluate(solution).violations:
            return "; ".join(violations[:3])
        x = self.vector(solution)
        free = ~self.determined | np.isnan(x)
        if not self.matrix.admits(x) and free.any():
            subrun = run.subrun(_COMPLETION_SECONDS)
            completion = highs.solve(subrun, self.matrix.restricted(free, x)).x
            x[free] = np.nan if completion is None else completion
        if self.matrix.admits(x):
            self.assign(x)
            return x
        if (broken := self.matrix.broken_rows(x)).any():
            row = self.constraints[broken.argmax()]
            return f"it breaks the constraint {self._rows.get(id(row), row.name)}"
        return (
            "it is outside the bounds of a variable, or the added variables have no values for it"
        )

    def copy_values_back(self) -> None:
        """Give the variables of the user's model the values of their counterparts here."""
        own = self.changes.own
        pairs = [(each.variable, each.counterpart_in(self.model)) for each in own.values()]
        pairs += [pair for key, pair in self._copies.items() if key not in own]
        for variable, ours in pairs:
            if variable.fixed:
                continue
            if ours is None:
                variable.set_value(0.0)  # it chooses a working interval past our horizon
            elif ours.value is not None:
                origin, unit = self._scale_of(ours) or (0.0, 1.0)
                variable.set_value(origin + unit * ours.value, skip_validation=True)

    def _apply(self, instance: Instance[Any], module: ModelModule[Any, Any]) -> None:
        model = self.model
        for place in self.changes.removed:
            if (constraint := place.find_component_on(model)) is not None:
                constraint.deactivate()
        for variable, limits in self.changes.loosened:
            if (ours := self._counterpart(variable)) is not None:
                self._loosen(ours, limits)
        if self.changes.removed or self.changes.loosened:
            model.implied_whole = ()
        model.definitions = pyo.Block()
        model.definitions.rows = pyo.ConstraintList()
        module.make_exact(model, instance, self.changes.usage())
        for row in self.changes.rows:
            self._add(row)
        for name, cost in self.changes.costs.items():
            terms, shift, _ = self._scaled(cost.terms)
            self.rule_costs[name] = terms, shift + cost.constant
            model.cost.expr += weighted_sum(terms) + shift + cost.constant
            model.whole_at_optimum = False
        if objective := self.changes.objective:
            terms, shift, _ = self._scaled(objective.terms)
            model.cost.expr = weighted_sum(terms) + shift + objective.constant
            model.cost.sense, model.whole_at_optimum = objective.sense, False

    def _loosen(self, variable: Any, limits: Limits) -> None:
        """Widen a variable's bounds, but not a time's, which follow from the data and horizon."""
        if self._scale_of(variable):
            return
        now = limits_of(variable)
        variable.domain = pyo.Integers if now.is_integer and limits.is_integer else pyo.Reals
        variable.bounds = min(now.lower, limits.lower), max(now.upper, limits.upper)

    def _add(self, row: Row) -> None:
        """Add a user's constraint, with its times in the model's scale."""
        terms, shift, scales = self._scaled(row.terms)
        unit = max((unit for _, unit in scales), default=1.0)
        noise = _ROUNDING * sum(abs(origin) for origin, _ in scales)
        body = weighted_sum((weight / unit, variable) for weight, variable in terms)
        lower, upper = (row.lower - shift - noise) / unit, (row.upper - shift + noise) / unit
        constraint = pyo.Constraint(expr=body == lower if lower == upper else (lower, body, upper))
        self.model.add_component(unique_component_name(self.model, row.name), constraint)
        self._rows[id(constraint)] = row.name

    def _scaled(self, terms: Terms) -> tuple[Terms, float, list[tuple[float, float]]]:
        """A sum in our variables: its terms, its constant, and each time's constant and unit."""
        ours, scales = [], []
        for weight, theirs in terms:
            if id(theirs) in self.changes.zeros:
                continue
            variable = self._counterpart(theirs)
            if scale := self._scale_of(variable):
                origin, unit = scale
                scales.append((weight * origin, unit))
                weight *= unit
            ours.append((weight, variable))
        return ours, sum(constant for constant, _ in scales), scales

    def _counterpart(self, variable: Any) -> Any:
        """Our variable for one of the user's model. One that the user added is copied."""
        if id(variable) not in self._copies:
            if id(variable) in self.changes.own:
                ours = self.changes.own[id(variable)].counterpart_in(self.model)
            else:
                lower, upper, is_integer = limits_of(variable)
                ours = pyo.Var(domain=pyo.Integers if is_integer else pyo.Reals)
                self.model.add_component(unique_component_name(self.model, variable.name), ours)
                ours.bounds = lower, upper
            self._copies[id(variable)] = variable, ours
        return self._copies[id(variable)][1]

    def _scale_of(self, variable: Any) -> tuple[float, float] | None:
        if self._timed is None or id(variable) not in self._own:
            return None
        return self._timed.scale_of(self.model, variable)

    def _objection(self, solution: Solution, x: Floats) -> str | None:
        """Why the solution that was read from a solver's vector does not count; None if it does."""
        assert self.matrix is not None
        if violations := self.instance.evaluate(solution).violations:
            return f"it breaks a rule of the instance: {violations[0]}"
        true_values = np.where(self.determined, Milp.vector(self, solution), x)
        rows = self.matrix.rows.tocsr()[self.added_rows]
        tolerance = FEASIBILITY * (1 + abs(rows) @ ~self.matrix.integer)
        activity = rows @ true_values
        broken = activity < self.matrix.row_lower[self.added_rows] - tolerance
        broken |= activity > self.matrix.row_upper[self.added_rows] + tolerance
        if not broken.any():
            return None
        name = self.name_of_row(self.added_rows[broken.argmax()])
        return f"its true values break the constraint {name}"

    def _with_integers_fixed(self, run: Run[Any], x: Floats) -> Floats | None:
        """The best vector with the integers of `x`, free of the error that big-Ms magnify."""
        assert self.matrix is not None
        free, x = ~self.matrix.integer, np.where(self.matrix.integer, x.round(), x)
        part = self.matrix.restricted(free, x)
        values = highs.solve(run.subrun(), part, thread_nonzeros=SHORT_SOLVE_NONZEROS).x
        if values is None:
            return None
        x[free] = values
        return x
