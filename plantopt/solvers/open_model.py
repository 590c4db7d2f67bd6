"""A Pyomo model as a user sees it, through `Model.pyomo` or in a rule's function `model`.

It has every variable that the manual names, counts time as the instance does, and breaks no
symmetry. It is never solved itself: what is added to it is copied into a model that is built for
the purpose (`changed_model.py`).
"""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import pyomo.core as pyo
from pyomo.core.base.constraint import ConstraintData

from plantopt.errors import InputError, located, shown
from plantopt.instances.base import Instance
from plantopt.instances.internal import cost_lines, relaxation, rules_beyond
from plantopt.instances.rules import Rule, called
from plantopt.models.base import Horizons, ModelModule, PyomoModel, Row, Timed
from plantopt.solvers.changes import Changes, Snapshot, linear_objective
from plantopt.solvers.size import require_buildable, require_size


class OpenModel:
    """An instance's model with its rules, to which more may be added.

    Args:
        instance: The instance, which may be a variant.
        module: Its problem's formulations.
        formulation: Which of them to build.
        horizon: For a problem with times, the least horizon to build it for.

    Attributes:
        base: The instance without the rules that the formulations do not know.
        rules: Those rules.
        timed: `module` if it has a horizon, and else None.
        pyomo: The model.
        deadlines: Rows that are added to the user's.
    """

    def __init__(
        self,
        instance: Instance[Any],
        module: ModelModule[Any, Any],
        formulation: str = "auto",
        horizon: float = 0.0,
    ) -> None:
        require_buildable(instance, module, formulation)
        self.instance, self.module, self.formulation = instance, module, formulation
        self.base = relaxation(instance, module.FEATURES)
        self.rules = rules_beyond(instance, self.base)
        self.timed = module if isinstance(module, Timed) else None
        self.deadlines: list[Row] = []
        self.pyomo = self._built(horizon)
        self._snapshot = Snapshot(self.pyomo)
        self._snapshot.add_zeros(_add_zeros(self.pyomo, module.all_indices(self.pyomo, self.base)))
        self._rule_of_row: dict[str, str] = {}
        self._shorter_limits: set[tuple[str, float]] = set()  # of the rows at the horizon before
        for rule in self.rules:
            self._apply(rule)
        self._charged = [rule.name for rule in self.rules if rule.name in self.pyomo.terms]
        if self._charged:
            self.pyomo.cost.expr += sum(self.pyomo.terms[name] for name in self._charged)
            self._snapshot.accept_objective()

    def changes(self) -> Changes:
        """All that the rules and the user have added or changed."""
        changes = self._snapshot.changes()
        changes.rows += self.deadlines
        changes.rule_of_row = self._rule_of_row if self.rules else None
        changes.costs = {name: linear_objective(self.pyomo.terms[name]) for name in self._charged}
        return changes

    def unchanged(self) -> Changes:
        """No changes, for a model whose values are to be copied to this one."""
        return Changes(own=self._snapshot.own)

    def horizons(self, changes: Changes) -> Horizons | None:
        """The horizons that suit the changes; None for a problem without times."""
        if self.timed is None:
            return None
        least_cost = sum(rule.least_cost for rule in self.rules)
        rows = [row for row in changes.rows_and_objective() if not self._restates_horizon(row)]
        return self.timed.horizons_for(self.base, self.pyomo, rows, least_cost)

    def valid_until(self, horizon: float) -> "OpenModel | None":
        """This model, or one like it, whose added rows hold up to a horizon.

        A rule may take its big-Ms from the model's horizon, so it is applied anew. That cannot be
        done once the user has made further changes by hand, and None is returned.
        """
        if not self.rules or self.timed is None or horizon <= self.pyomo.horizon:
            return self
        by_hand = self._snapshot.changes()
        by_hand.rule_of_row = self._rule_of_row
        if by_hand.has_own_changes():
            return None
        longer = OpenModel(self.instance, self.module, self.formulation, horizon)
        longer._shorter_limits = {(row.name, row.upper) for row in by_hand.rows}
        if self.deadlines:
            longer.deadlines = self.timed.deadlines(longer.pyomo, self.deadlines[0].upper)
        return longer

    def solution(self) -> Any:
        """The solution that the variables' values describe, with every decision as it is there."""
        variables = self.pyomo.component_data_objects(pyo.Var)
        if all(each.value is None for each in variables if id(each) in self._snapshot.own):
            raise InputError("the model's variables have no values; solve it or load a start first")
        return self.module.read_as_is(self.pyomo, self.base)

    def _restates_horizon(self, row: Row) -> bool:
        """Whether a rule's row may be `end <= m.horizon`, which is no deadline since it grows."""
        if row.name not in self._rule_of_row or (row.name, row.upper) in self._shorter_limits:
            return False
        if len(row.terms) != 1 or row.terms[0][0] < 0 or row.lower > -math.inf:
            return False
        return row.upper / row.terms[0][0] in (self.pyomo.horizon, int(self.pyomo.horizon))

    def _built(self, horizon: float) -> PyomoModel:
        if self.timed:
            require_size(self.timed.size_until(self.base, horizon))
            model = self.timed.build_until(self.base, horizon, scaled=False, complete=True)
        else:
            model = self.module.build(self.base, self.formulation, complete=True)
        if model.component("symmetry") is not None:
            model.symmetry.deactivate()
        model.terms = pyo.Expression(pyo.Any)
        lines = self.module.cost_lines(model, self.base) | getattr(model, "rule_costs", {})
        for line, expression in (dict.fromkeys(cost_lines(self.base), 0.0) | lines).items():
            model.terms[line] = expression
        return model

    def _apply(self, rule: Rule) -> None:
        model = self.pyomo
        components = {each.local_name: each for each in model.component_objects(descend_into=False)}
        if self.timed:
            components["horizon"] = model.horizon
        cost = None if rule.model is None else called(rule, "model", self.instance, model)
        with located(f"the model of the rule {rule.name!r}"):
            for name, component in components.items():
                if getattr(model, name, None) is not component:
                    raise InputError(f"the model has a component {name!r}; choose another name")
            changes = self._snapshot.changes()
            if changes.removed or changes.objective:
                raise InputError(
                    "a rule may only add to the model. It must leave the objective and the other "
                    "constraints as they are, and return the expression of its cost"
                )
            if _is_cost(cost) or rule.cost:
                model.terms[rule.name] = cost if _is_cost(cost) else 0.0
                linear_objective(model.terms[rule.name])  # refuses one that is not linear
        for row in changes.rows:
            self._rule_of_row.setdefault(row.name, rule.name)


def _is_cost(returned: Any) -> bool:
    """Whether a rule's `model` has returned a cost. A constraint that it has added is none."""
    if returned is None or isinstance(returned, ConstraintData):
        return False
    if isinstance(returned, Real) or getattr(returned, "is_numeric_type", bool)():
        return True
    raise InputError(
        f"it returned {shown(str(returned))}, but must return the expression of its cost, or None; "
        "a constraint is added to the model as a component"
    )


def _add_zeros(model: PyomoModel, indices: Mapping[str, Iterable[tuple[int, ...]]]) -> list[Any]:
    """Give variables the entries that no solution can use, so that a user need not avoid them."""
    added = []
    for name, wanted in indices.items():
        variable = model.component(name)
        for index in [each for each in wanted if each not in variable]:
            variable.index_set().add(index)
            variable[index].bounds = 0, 0
            variable[index].set_value(0)
            added.append(variable[index])
    return added
