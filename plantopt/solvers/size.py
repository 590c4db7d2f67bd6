"""Whether a model can be built: the features that it supports, and the limits on its size."""

from typing import Any

from plantopt.errors import InputError
from plantopt.instances import fields
from plantopt.instances.base import P
from plantopt.instances.features import Features, require_support
from plantopt.instances.internal import relaxation, rule_features
from plantopt.instances.rules import RULES_WITHOUT_MODEL
from plantopt.models.base import ModelModule
from plantopt.run.context import Run
from plantopt.solvers import external

MOST_NONZEROS = 5_000_000
NONZEROS_PER_SECOND = 300_000  # built by Pyomo and translated
BYTES_PER_NONZERO = 400


def model_size(instance: P, module: ModelModule[P, Any], formulation: str = "auto") -> int:
    """An estimate of the nonzero coefficients in an instance's model."""
    require_support("the model", model_features(type(instance), module), instance)
    formulation = fields.choice(formulation, "formulation", module.FORMULATIONS)
    return module.size(relaxation(instance, module.FEATURES), formulation)


def model_features(kind: type[P], module: ModelModule[P, Any]) -> Features:
    """What a problem's model supports: its own features, and every rule that has a model."""
    return module.FEATURES | (rule_features(kind) - {RULES_WITHOUT_MODEL})


def builds_within(instance: P, module: ModelModule[P, Any], seconds: float) -> bool:
    """Whether the model can be built in about that time."""
    return model_size(instance, module) <= min(MOST_NONZEROS, NONZEROS_PER_SECOND * seconds)


def require_buildable(instance: P, module: ModelModule[P, Any], formulation: str = "auto") -> None:
    """Refuse a model past the size limit."""
    require_size(model_size(instance, module, formulation))


def require_solvable(run: Run[P], module: ModelModule[P, Any], formulation: str) -> None:
    """Refuse a model past the size limit, or one that the run's solver cannot take."""
    require_buildable(run.instance, module, formulation)
    external.require_formulation(run.solver, formulation)


def require_size(size: int) -> None:
    """Refuse a model with too many nonzero coefficients."""
    if size > MOST_NONZEROS:
        raise InputError(
            f"the model would have about {size:,} nonzero coefficients and need about "
            f"{size * BYTES_PER_NONZERO / 1e9:,.1f} GB, past the limit of {MOST_NONZEROS:,}; "
            "use the method search or auto"
        )
