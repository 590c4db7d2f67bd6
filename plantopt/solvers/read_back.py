"""A solver's solution file as a solution of the instance."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from plantopt.errors import InputError, located, printable, shown
from plantopt.formats.text import read_text
from plantopt.instances.base import P
from plantopt.instances.fields import Bools, Floats
from plantopt.instances.wording import amount
from plantopt.models.base import QUADRATIC, ModelModule
from plantopt.run.context import Run
from plantopt.solvers import highs
from plantopt.solvers.changed_solve import at_first_horizon, at_horizon
from plantopt.solvers.driver import Milp
from plantopt.solvers.matrix import Matrix
from plantopt.solvers.model_files import (
    LP_CONSTANT,
    SCIP_PRODUCTS,
    omits_zeros,
    read_values,
    safe_names,
)
from plantopt.solvers.open_model import OpenModel
from plantopt.solvers.size import MOST_NONZEROS, model_size

_INTEGRALITY_TOLERANCE = 1e-4
_COST_TOLERANCE = 1e-5  # a solver's file holds only so many digits
_log = logging.getLogger("plantopt")


def read_back(instance: P, module: ModelModule[P, Any], path: Path) -> Any:
    """The solution that a `.sol` or `.mst` file describes.

    An integer variable that the file leaves out is 0, and in SCIP's and CBC's formats so is any
    other. Elsewhere, continuous variables that are left out, as all are from a solver's `.mst`, get
    their cheapest values from the linear programme in which the given variables are fixed.

    Raises:
        InputError: If the file is not a solution of one of the instance's models.
    """
    with located(path):
        content = read_text(path)
        values = {
            name: value
            for name, value in read_values(content).items()
            if not name.startswith(("definitions_", LP_CONSTANT, SCIP_PRODUCTS))  # helper variables
        }
        has_products = SCIP_PRODUCTS in content and QUADRATIC in module.FORMULATIONS
        formulations = (QUADRATIC,) if has_products else module.FORMULATIONS
        milp, names = _matching_model(instance, module, formulations, set(values))
        assert milp.matrix is not None
        integer = milp.matrix.integer[milp.matrix.variables]
        x = np.array([values.get(name, 0.0) for name in names])
        if (fractional := integer & (np.abs(x - x.round()) > _INTEGRALITY_TOLERANCE)).any():
            at = fractional.argmax()
            raise InputError(f"{names[at]} is {x[at]:g} but must be a whole number")
        x = milp.matrix.with_products(np.where(integer, x.round(), x))
        integer = milp.matrix.integer
        # A file may hold only the integer variables, so only constraints among them are checked.
        among_integers = abs(milp.matrix.rows) @ ~integer == 0
        if (broken := milp.matrix.broken_rows(x) & among_integers).any():
            name = safe_names([milp.constraints[broken.argmax()]])[0]
            raise InputError(f"the values break the constraint {name}, so they are no solution")
        absent = [at for at, name in enumerate(names) if name not in values]
        missing = ~integer & np.isin(np.arange(len(x)), absent)
        if missing.any() and not omits_zeros(content):
            x[missing] = _completion(Run(instance), milp.matrix, missing, x, path)
        if milp.relaxation:
            _log.warning(
                "Note: the model only approximates this problem. Where the values in %s break a "
                "rule, they are repaired, without regard to constraints added to the model.",
                printable(str(path)),
            )
        solution = instance.solution(milp.solution(x))
        if not milp.relaxation:
            _compare_costs(milp.matrix.objective(x), instance.evaluate(solution).objective, path)
        return solution


def _compare_costs(in_model: float, as_read: float, path: Path) -> None:
    """Tell the user if reading has changed the cost, since a constraint may have set it."""
    if not math.isclose(in_model, as_read, rel_tol=_COST_TOLERANCE, abs_tol=_COST_TOLERANCE):
        _log.warning(
            "Note: the values in %s cost %s in the model, and the plan read from them costs %s. "
            "Reading takes no account of constraints added to the model; Model.solve does.",
            *(printable(str(path)), amount(in_model), amount(as_read)),
        )


def _completion(run: Run[Any], matrix: Matrix, missing: Bools, x: Floats, path: Path) -> Floats:
    """The cheapest values of the `missing` columns; zeros if no values fit."""
    outcome = highs.solve(run, matrix.restricted(missing, x))
    lacking = f"Note: {printable(str(path))} lacks the values of continuous variables."
    if outcome.status == "optimal" and outcome.x is not None:
        _log.warning("%s They were given the cheapest values that fit the rest.", lacking)
        return outcome.x
    _log.warning("%s No values were found that fit the rest, so they were taken as 0.", lacking)
    return x[missing]


def _as_exported(
    instance: P, module: ModelModule[P, Any], formulation: str, given: set[str]
) -> Milp:
    """A rule may have variables for each moment, so the horizon doubles while that adds names."""
    if instance.features <= module.FEATURES:
        return Milp(instance, module, formulation, plain=True)
    run, unmatched_before = Run(instance), None
    model = at_first_horizon(run, OpenModel(instance, module, formulation), None)
    while model.horizons and (unmatched := given - set(safe_names(model.milp.variables))):
        if unmatched == unmatched_before:
            break
        origin = model.milp.model.origin
        model = at_horizon(run, model.opened, origin + 2 * (model.horizon - origin))
        unmatched_before = unmatched
    return model.milp


def _matching_model(
    instance: P, module: ModelModule[P, Any], formulations: Sequence[str], given: set[str]
) -> tuple[Milp, list[str]]:
    """The formulation that has a variable for each of the names."""
    unmatched = given
    for formulation in formulations:
        if formulation == "auto" or model_size(instance, module, formulation) <= MOST_NONZEROS:
            milp = _as_exported(instance, module, formulation, given)
            names = safe_names(milp.variables)
            if milp.matrix is not None and given <= set(names):
                return milp, names
            unmatched = min(unmatched, given - set(names), key=len)
    name = shown(min(unmatched, default=""))
    raise InputError(f"the model of this instance has no variable {name}; is it for another one?")
