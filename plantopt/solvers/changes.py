"""Finding what a user has changed in a Pyomo model."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pyomo.core as pyo
from pyomo.repn import generate_standard_repn

from plantopt.errors import InputError
from plantopt.instances.wording import listed
from plantopt.models.base import PyomoModel, Row, Usage

_LINEAR_COMPONENTS = {
    *(pyo.Block, pyo.Constraint, pyo.Var, pyo.Objective, pyo.Expression),
    *(pyo.Param, pyo.Set, pyo.RangeSet, pyo.Suffix, pyo.SetOf),
}


class Limits(NamedTuple):
    """What a variable allows."""

    lower: float
    upper: float
    is_integer: bool


class Objective(NamedTuple):
    """A linear objective."""

    terms: list[tuple[float, Any]]
    constant: float
    sense: Any


class OwnVariable(NamedTuple):
    """A variable that the model was built with, and its place, which it loses if it is replaced."""

    variable: Any
    component: str
    subscript: Any

    @classmethod
    def of(cls, variable: Any) -> "OwnVariable":
        """The variable with its present place."""
        return cls(variable, variable.parent_component().name, variable.index())

    def counterpart_in(self, model: PyomoModel) -> Any:
        """The variable at the same place in another model; None if there is none."""
        component = model.find_component(self.component)
        is_there = component is not None and self.subscript in component
        return component[self.subscript] if is_there else None


@dataclass
class Changes:
    """The differences between a model and the one that was built.

    Everything that restricts the model is a row: a constraint, a new bound, a fixed value.
    """

    rows: list[Row] = field(default_factory=list)
    removed: list[pyo.ComponentUID] = field(default_factory=list)  # constraints
    loosened: list[tuple[Any, Limits]] = field(default_factory=list)  # variables
    objective: Objective | None = None  # if it was changed
    own: Mapping[int, OwnVariable] = field(default_factory=dict)  # by the variable's id
    zeros: frozenset[int] = frozenset()  # the ids of the variables that stand for 0
    costs: dict[str, Objective] = field(default_factory=dict)  # of the rules, by name
    rule_of_row: Mapping[str, str] | None = None  # by the row's name; None without rules

    def __bool__(self) -> bool:
        return self.rule_of_row is not None or bool(self.loosened) or self.has_own_changes()

    def has_own_changes(self) -> bool:
        """Whether the user has changed more than the rules have, which no evaluator then knows."""
        by_rules = self.rule_of_row or {}
        has_rows = any(row.name not in by_rules for row in self.rows)
        return bool(has_rows or self.removed or self.objective)

    def rows_and_objective(self) -> list[Row]:
        """The rows, and each added cost as a row that keeps it below a free variable."""
        rows = list(self.rows)
        for cost in [self.objective] if self.objective else self.costs.values():
            sign = 1.0 if cost.sense == pyo.minimize else -1.0
            terms = [(sign * weight, variable) for weight, variable in cost.terms]
            limit = _new_variable("limit of a cost", pyo.Reals)
            rows.append(Row("cost", [*terms, (-1.0, limit)], -math.inf, 0.0))
        return rows

    def own_variables(self) -> Iterator[Any]:
        """The model's own variables that the rows and the added costs hold."""
        terms = (term for row in self.rows_and_objective() for term in row.terms)
        return (variable for _, variable in terms if id(variable) in self.own)

    def usage(self) -> Usage:
        """Which of the model's own variables the rows and a changed objective hold."""
        used, raised = set(), set()
        for row in self.rows_and_objective():
            for weight, variable in row.terms:
                if id(variable) in self.own:
                    name = variable.parent_component().local_name
                    used.add(name)
                    if math.isfinite(row.lower if weight > 0 else row.upper):
                        raised.add(name)
        return Usage(frozenset(used), frozenset(raised))


class Snapshot:
    """The state of a model, to which it can later be compared."""

    def __init__(self, model: PyomoModel) -> None:
        self.model = model
        self._variables = {id(each): (each, limits_of(each)) for each in _all(model, pyo.Var)}
        self.own = {id(each): OwnVariable.of(each) for each in _all(model, pyo.Var)}
        self._constraints = {
            id(each): (each, each.expr, each.parent_component(), each.index())
            for each in _all(model, pyo.Constraint, active=True)
        }
        self._owners = {id(each): each.name for each in model.component_objects(pyo.Constraint)}
        self._zeros: frozenset[int] = frozenset()
        self.accept_objective()

    def add_zeros(self, variables: list[Any]) -> None:
        """Watch new variables that stand for 0, whatever bounds they are given later."""
        self._variables |= {id(each): (each, limits_of(each)) for each in variables}
        self._zeros |= frozenset(map(id, variables))

    def accept_objective(self) -> None:
        """Take the objective and the named expressions as they are now for unchanged."""
        costs = (self.model.cost, *_all(self.model, pyo.Expression))
        self._cost_terms = [(each, each.expr) for each in costs]

    def changes(self) -> Changes:
        """What has changed in the variables and constraints.

        Raises:
            InputError: If the model is no longer linear, has not exactly one objective, or has a
                variable that is fixed without a value.
        """
        if others := self.model.collect_ctypes(active=True) - _LINEAR_COMPONENTS:
            kinds = listed(sorted(each.__name__ for each in others))
            raise InputError(f"the model must be linear, but it has a component of kind {kinds}")
        for variable in _all(self.model, pyo.Var):
            if variable.fixed and variable.value is None:
                raise InputError(
                    f"{variable.name} is fixed but has no value; give one, as in fix(1)"
                )
        found = Changes(objective=self._new_objective(), own=self.own, zeros=self._zeros)
        kept = set()
        for each in _all(self.model, pyo.Constraint, active=True):
            if id(each) in self._constraints and each.expr is self._constraints[id(each)][1]:
                kept.add(id(each))
            else:
                found.rows.append(_row(each))
        for key, (_, _, owner, index) in self._constraints.items():
            if key not in kept:
                found.removed.append(_place(self._owners[id(owner)], index))
        for variable, before in self._variables.values():
            _compare(variable, before, found)
        return found

    def _new_objective(self) -> Objective | None:
        """The objective, if it or a named expression that it was built with has changed."""
        active = list(_all(self.model, pyo.Objective, active=True))
        if len(active) != 1:
            raise InputError(f"the model must have one active objective, not {len(active)}")
        cost = active[0]
        is_the_same = cost is self._cost_terms[0][0] and cost.is_minimizing()
        if is_the_same and all(each.expr is expr for each, expr in self._cost_terms):
            return None
        return Objective(*_linear(cost.expr, "the objective"), cost.sense)


def linear_objective(cost: Any) -> Objective:
    """The terms of a rule's cost."""
    return Objective(*_linear(cost, "its cost"), pyo.minimize)


def limits_of(variable: Any) -> Limits:
    """A variable's bounds and kind.

    Raises:
        InputError: If its domain is neither an interval nor the whole numbers of one.
    """
    if not (variable.is_continuous() or variable.is_integer()):
        raise InputError(
            f"the domain of {variable.name} must be the real or the whole numbers of a range; "
            "choose among other values with binary variables"
        )
    lower, upper = variable.bounds
    return Limits(*_sides(lower, upper), variable.is_integer())


def _all(model: PyomoModel, kind: type, active: bool | None = None) -> Any:
    return model.component_data_objects(kind, active=active)


def _new_variable(name: str, domain: Any) -> Any:
    """A variable that belongs to no model."""
    variable = pyo.Var(domain=domain, name=name)
    variable.construct()
    return variable


def _place(owner: str, index: Any) -> pyo.ComponentUID:
    """Where a constraint stood, even if it has been deleted since."""
    indices = () if index is None else index if isinstance(index, tuple) else (index,)
    return pyo.ComponentUID(f"{owner}[{','.join(map(str, indices))}]" if indices else owner)


def _sides(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else lower, math.inf if upper is None else upper


def _linear(expression: Any, what: str) -> tuple[list[tuple[float, Any]], float]:
    """The terms and the constant of an expression."""
    form = generate_standard_repn(expression, quadratic=False)
    if not form.is_linear():
        raise InputError(f"the model must be linear, and {what} is not")
    terms = zip(form.linear_coefs, form.linear_vars, strict=True)
    return [(weight, variable) for weight, variable in terms if weight], form.constant


def _row(constraint: Any) -> Row:
    terms, constant = _linear(constraint.body, f"the constraint {constraint.name}")
    lower, upper = _sides(constraint.lb, constraint.ub)
    return Row(constraint.name, terms, lower - constant, upper - constant)


def _compare(variable: Any, before: Limits, found: Changes) -> None:
    """Add to `found` how one of the model's own variables has changed."""
    now = limits_of(variable)
    if now == before and not variable.fixed:
        return
    name, alone = variable.name, [(1.0, variable)]
    if variable.fixed:
        found.rows.append(Row(f"fixed {name}", alone, variable.value, variable.value))
    lower = now.lower if now.lower != before.lower else -math.inf
    upper = now.upper if now.upper != before.upper else math.inf
    if math.isfinite(lower) or math.isfinite(upper):
        found.rows.append(Row(f"bounds of {name}", alone, lower, upper))
    if now.is_integer and not before.is_integer:
        # The variable may be scaled when it is solved, so another one takes the whole values.
        whole = _new_variable(f"whole {name}", pyo.Integers)
        found.rows.append(Row(f"integer {name}", [*alone, (-1.0, whole)], 0.0, 0.0))
    if now.lower < before.lower or now.upper > before.upper or now.is_integer < before.is_integer:
        found.loosened.append((variable, now))
