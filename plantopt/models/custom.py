"""The user's own Pyomo model, in the form that `models/base.py` describes."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from plantopt.errors import InputError, located, shown
from plantopt.instances import fields
from plantopt.instances.custom import (
    COST_LINE,
    Custom,
    CustomSolution,
    Permutation,
    called,
    title_of,
)
from plantopt.instances.rules import OWN_MODEL
from plantopt.models.base import Indices, PyomoModel, Usage
from plantopt.models.neighbourhoods import Rules, some

FEATURES = frozenset({OWN_MODEL})
FORMULATIONS = ("auto",)

# The solvers give these names a meaning. A user's component of such a name gets a prefix.
_RESERVED = (
    *("cost", "terms", "symmetry", "definitions", "choices", "unit", "rule_costs", "horizon"),
    *("highs_options", "root_options", "is_quadratic", "implied_whole", "whole_at_optimum"),
)
_PREFIX = "own_"
_NEARLY_WHOLE = 1e-4
_MOST_LEVELS = 20  # of one integer, that a step of fix-and-optimize is sure to reach


class _AsBuilt:
    """A model with the names that the user gave its components."""

    def __init__(self, model: PyomoModel) -> None:
        self._model = model

    def __getattr__(self, name: str) -> Any:
        is_renamed = name in _RESERVED and hasattr(self._model, _PREFIX + name)
        return getattr(self._model, _PREFIX + name if is_renamed else name)


def size(custom: Custom, formulation: str, /) -> int:
    """It is not known before the model is built, so no model is refused for its size."""
    return 0


def build(custom: Custom, formulation: str, /, *, complete: bool = False) -> PyomoModel:
    """A copy of the user's model, with its objective as `cost` and fixed values as bounds."""
    given, title = called(custom, "model"), title_of(custom, "model")
    if not isinstance(given, pyo.Model) or not given.is_constructed():
        raise InputError(f"{title} returned {shown(given)}, but must return a ConcreteModel")
    model = given.clone()  # the function may return the same object each time
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"{title} must have one active objective, not {len(objectives)}")
    if not objectives[0].is_minimizing():
        raise InputError(
            f"{title} maximises, but plantopt always minimises the cost; "
            "to maximise a quantity, make its negative both the cost and the objective"
        )
    objectives[0].deactivate()
    for name in [each for each in _RESERVED if hasattr(model, each)]:
        component = getattr(model, name)
        delattr(model, name)
        setattr(model, _PREFIX + name, component)
    model.cost = pyo.Objective(expr=objectives[0].expr)
    for variable in model.component_data_objects(pyo.Var):
        if variable.fixed:
            variable.bounds = variable.value, variable.value
            variable.unfix()
    return model


def all_indices(model: PyomoModel, custom: Custom, /) -> Indices:
    """The user's variables have the indices that the user expects."""
    return {}


def cost_lines(model: PyomoModel, custom: Custom, /) -> dict[str, Any]:
    """The whole objective is one line."""
    return {COST_LINE: model.cost.expr}


def make_exact(model: PyomoModel, custom: Custom, usage: Usage, /) -> None:
    """Only the user knows what the variables mean."""


def load(model: PyomoModel, custom: Custom, solution: CustomSolution, /) -> None:
    """Call the user's `load`. The variables that it leaves out have no value afterwards."""
    variables = list(model.component_data_objects(pyo.Var))
    for variable in variables:
        variable.set_value(None)
    if custom.load is not None:
        called(custom, "load", _as_built(model), solution.values.copy())
    for variable in variables:
        variable.unfix()


def read(model: PyomoModel, custom: Custom, /) -> CustomSolution:
    """Call the user's `read`, and round off a solver's tolerance."""
    for variable in model.component_data_objects(pyo.Var):
        if variable.value is None:  # no constraint holds it, so the solver has not seen it
            variable.set_value(np.clip(0.0, variable.lb, variable.ub), skip_validation=True)
    given = called(custom, "read", _as_built(model))
    with located(title_of(custom, "read")):
        values = fields.numbers(given, "values", custom.space.lower.shape, signed=True)
        is_whole = np.abs(values - values.round()) <= _NEARLY_WHOLE
        fields.require(is_whole, values, "values", "a whole number")
    return CustomSolution(values.round().astype(np.int64))


read_as_is = read


def _as_built(model: PyomoModel) -> Any:
    return _AsBuilt(model) if any(hasattr(model, _PREFIX + name) for name in _RESERVED) else model


def _some_entries(
    custom: Custom, solution: CustomSolution, rng: np.random.Generator, size: int
) -> Rules | list[CustomSolution]:
    """Free some entries, which in an order are adjacent half of the time."""
    space, values = custom.space, solution.values
    if size >= len(values):
        return {}
    places = np.flatnonzero(some(rng, len(values), size))
    if isinstance(space, Permutation):
        if rng.random() < 0.5:
            places = rng.integers(len(values) - size + 1) + np.arange(size)
        # The rotations put each item in each place, and each pair in both orders.
        choices = np.array([np.roll(values[places], shift) for shift in range(size)])
    else:
        levels = np.linspace(space.lower[places], space.upper[places], _MOST_LEVELS)
        choices = np.unique(levels.round(), axis=0)
    others = np.tile(values, (len(choices), 1))
    others[:, places] = choices
    return [solution, *map(CustomSolution, others)]


NEIGHBOURHOODS = (_some_entries,)
