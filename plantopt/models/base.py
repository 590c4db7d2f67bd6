"""What a problem's module in this package provides."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeVar, runtime_checkable

from plantopt.instances.base import Instance, S
from plantopt.instances.features import Features
from plantopt.instances.fields import Floats
from plantopt.instances.internal import rules_of
from plantopt.instances.rules import OWN_MODEL, called

PyomoModel: TypeAlias = Any  # Pyomo creates a model's components at run time, without types

QUADRATIC = "quadratic"  # the formulation that has products of variables, and `model.is_quadratic`

Indices = Mapping[str, Iterable[tuple[int, ...]]]
# By variable, an array of its values in every solution that beats the incumbent; NaN where unknown.
Fixings = Mapping[str, Floats]

P_contra = TypeVar("P_contra", bound=Instance[Any], contravariant=True)


class Row(NamedTuple):
    """A linear constraint that a user added: lower ≤ Σ coefficient · variable ≤ upper."""

    name: str
    terms: list[tuple[float, Any]]
    lower: float
    upper: float


class Usage(NamedTuple):
    """The names of the model's own variables that a user's constraints hold."""

    used: frozenset[str]
    raised: frozenset[str]  # those of which a higher value helps to keep some constraint


class ModelModule(Protocol[P_contra, S]):
    """The module with a problem's Pyomo formulations.

    `model.highs_options`, where `build` sets it, holds the settings of HiGHS that suit the model.
    `model.root_options` holds more, which do not suit the small parts that fix-and-optimize solves.
    `model.whole_at_optimum` says that every variable with a cost is whole in an optimal solution.
    An export may then cap the penalties on continuous variables too. `model.choices` names the
    variables of which several values fit one solution, so that `load` only picks one.
    `model.implied_whole` lists continuous variables to which `load` always gives whole values, so
    that they can be fixed by their reduced costs.

    Constraints that cut off feasible solutions and keep an optimum (symmetry breaking, dominance)
    stand in the block `model.symmetry`. The model stays exact when that block is deactivated, and
    `load` then keeps the solution as it is.
    """

    @property
    def FEATURES(self) -> Features:
        """The features that the model encodes."""

    @property
    def FORMULATIONS(self) -> tuple[str, ...]:
        """The names that `formulation` may take, "auto" first."""

    def size(self, instance: P_contra, formulation: str, /) -> int:
        """A quick estimate of the number of nonzero coefficients."""

    def build(
        self, instance: P_contra, formulation: str, /, *, complete: bool = False
    ) -> PyomoModel:
        """The Pyomo model, whose objective is the evaluator's cost.

        If `complete`, it has every variable that the manual names, also where no cost needs it.
        """

    def all_indices(self, model: PyomoModel, instance: P_contra, /) -> Indices:
        """By variable, all the indices that a user may expect. Those that it lacks are always 0."""

    def cost_lines(self, model: PyomoModel, instance: P_contra, /) -> dict[str, Any]:
        """The expression of each line of the evaluator's breakdown, in a complete model."""

    def load(self, model: PyomoModel, instance: P_contra, solution: S, /) -> None:
        """Give every variable its value in a solution."""

    def read(self, model: PyomoModel, instance: P_contra, /) -> S:
        """The solution that the variables' values describe."""

    def read_as_is(self, model: PyomoModel, instance: P_contra, /) -> S:
        """As `read`, for a model that a user has solved: no decision is made anew."""

    def make_exact(self, model: PyomoModel, instance: P_contra, usage: Usage, /) -> None:
        """Prepare the model for a user's constraints on some of its variables.

        Many variables, such as a tardiness, are only bounded from below, and their cost keeps them
        at their true value. A constraint that gains from a higher value would be kept in the model
        and broken in the solution. The rows that prevent this go into the block
        `model.definitions`. `read` must afterwards keep every decision that the constraints see.
        """


@runtime_checkable
class Relaxation(Protocol):
    """What a `ModelModule` adds if its model only relaxes a problem that is not linear.

    Its bounds are valid, but a solution may break a rule or understate its cost. `read` then
    repairs it, and the driver solves again after `refine` has cut it off.
    """

    def refine(self, model: PyomoModel, instance: Any, /) -> bool:
        """Add constraints that cut off the variables' values, if they break a rule; say if so."""


@runtime_checkable
class Reducible(Protocol):
    """What a `ModelModule` adds if dominance lets it leave out many variables."""

    def build_reduced(self, instance: Any, formulation: str, /) -> PyomoModel:
        """A smaller model that keeps an optimum, as long as `symmetry` is active and none is added.

        `load` may then put a cheaper solution in the place of the one that it is given.
        """


def build_unchanged(instance: Any, module: ModelModule[Any, Any], formulation: str) -> PyomoModel:
    """The best model for a solve of the whole instance, to which nothing will be added."""
    if isinstance(module, Reducible):
        return module.build_reduced(instance, formulation)
    return module.build(instance, formulation)


class Horizons(Protocol):
    """Which horizons suit a model with a user's constraints."""

    def first(self, start: Any, /) -> float:
        """The horizon to try first. It holds the solution `start`, unless that is None."""

    def least_cost_beyond(self, horizon: float, /) -> float:
        """A lower bound for what a horizon cuts off; infinite if it loses no optimum."""

    def after(self, horizon: float, cost: float, shorter: Any, /) -> float | None:
        """A longer horizon, given the best cost within this one; None if none promises a proof.

        `shorter` is this object for the horizon before, or None.
        """

    def for_export(self, start: Any, /) -> float:
        """One horizon for a file, which keeps an optimum if any is known to."""


@runtime_checkable
class Timed(Protocol):
    """What a `ModelModule` adds if its model has a horizon, and scales its times.

    The horizon that `build` chooses keeps an optimum of the unchanged model only.
    """

    def build_until(
        self, instance: Any, horizon: float, /, *, scaled: bool, complete: bool = False
    ) -> PyomoModel:
        """The model with at least this horizon. Unless `scaled`, it is in the instance's time."""

    def size_until(self, instance: Any, horizon: float, /) -> int:
        """As `size`, for `build_until`."""

    def scale_of(self, model: PyomoModel, variable: Any, /) -> tuple[float, float] | None:
        """The origin and the unit of a variable that holds a time; None for any other."""

    def deadlines(self, model: PyomoModel, horizon: float, /) -> list[Row]:
        """The constraints that nothing ends after `horizon`, for a model that is not scaled."""

    def horizons_for(
        self, instance: Any, model: PyomoModel, rows: Sequence[Row], least_added: float, /
    ) -> Horizons:
        """The horizons for a user's constraints on a model that is not scaled.

        `least_added` is the least that the user's rules add to a cost.
        """

    def latest_end(self, instance: Any, solution: Any, /) -> float:
        """The least horizon that holds a solution."""


def has_users_rows(instance: Instance[Any], module: ModelModule[Any, Any]) -> bool:
    """Whether a user states some of the model, which is then checked against the evaluator."""
    return OWN_MODEL in instance.features or not instance.features <= module.FEATURES


def add_rules(model: PyomoModel, instance: Instance[Any]) -> Any:
    """Add the rows of the keys that are rules, and return the expression of their costs."""
    costs = {rule.name: called(rule, "model", instance, model) for rule in rules_of(instance)}
    model.rule_costs = {name: cost for name, cost in costs.items() if cost is not None}
    return sum(model.rule_costs.values())
