"""Solving a model that a user has changed, by hand or through rules.

A flow shop is solved at longer horizons until one gives a proof. Under rules, the solver's bounds
and proofs are held back until the model has agreed with the evaluator on a sample of solutions.
"""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from plantopt.errors import InputError
from plantopt.instances.base import Solution
from plantopt.instances.custom import Custom
from plantopt.instances.wording import amount
from plantopt.models.base import Horizons
from plantopt.run.context import Run
from plantopt.solvers.changed_model import ChangedMilp
from plantopt.solvers.custom_model import CustomMilp
from plantopt.solvers.driver import solve_milp
from plantopt.solvers.open_model import OpenModel
from plantopt.solvers.rule_model import RuleMilp, has_disagreed

# Gives feasible solutions of a run's instance, both random and near its best. It offers none.
Sampler = Callable[[Run[Any]], Iterable[Solution]]

_SAMPLES = 24  # before the solve, and again before a proof
_AUDIT_SHARE, _MOST_AUDIT_SECONDS = 0.2, 3.0  # of the time that is left


@dataclass
class AtHorizon:
    """A changed model that is ready to be solved.

    Attributes:
        opened: The model that the changes were made in.
        milp: The model that they were copied into.
        horizons: Those that suit the changes; None for a problem without times.
        horizon: That of `milp`.
    """

    opened: OpenModel
    milp: ChangedMilp
    horizons: Horizons | None
    horizon: float


def at_horizon(run: Run[Any], opened: OpenModel, horizon: float) -> AtHorizon:
    """The model at a horizon, or at its own if its rows may hold no further."""
    if (longer := opened.valid_until(horizon)) is None:
        longer, horizon = opened, opened.pyomo.horizon
    changes = longer.changes()
    if isinstance(longer.instance, Custom):
        milp: ChangedMilp = CustomMilp(run, longer, changes, horizon)
    elif longer.rules:
        milp = RuleMilp(run, longer, changes, horizon)
    else:
        milp = ChangedMilp(longer.base, longer.module, longer.formulation, changes, horizon)
    return AtHorizon(longer, milp, longer.horizons(changes), horizon)


def at_first_horizon(run: Run[Any], opened: OpenModel, start: Solution | None) -> AtHorizon:
    """The model at the horizon to try first, which holds `start`."""
    horizons = opened.horizons(opened.changes()) if opened.timed else None
    return at_horizon(run, opened, horizons.first(start) if horizons else 0.0)


def solve_changed(
    run: Run[Any],
    opened: OpenModel,
    sampler: Sampler,
    start: Solution | None = None,
    earlier: Solution | None = None,
    options: dict[str, Any] | None = None,
) -> ChangedMilp:
    """Solve a changed model, from the run's best solution if it has one.

    Args:
        run: Gets the solutions, bounds and proofs.
        opened: The model.
        sampler: Gives the solutions on which the rules' models are checked.
        start: A solution that the run does not have, since it may break a constraint.
        earlier: The solution of the solve before. A relaxation is offered it, because new cuts may
            exclude it by less than the evaluator's tolerance, and a user may have fixed variables
            to it.
        options: Settings of HiGHS, beyond those that suit the model.

    Returns:
        The model at the last horizon.
    """
    model = at_first_horizon(run, opened, start or run.best)
    if start is not None:
        _offer_start(run, model.milp, start)
    if model.milp.changes and model.milp.relaxation:
        _offer_if_feasible(run, model.milp, earlier)
    if not isinstance(model.milp, RuleMilp):
        return _solve_at_growing_horizons(run, run, model, options)
    samples = _audit(run, model.milp, sampler)
    solving, claims = run.holding_claims()
    milp = _solve_at_growing_horizons(solving, run, model, options)
    if solving.proven and not run.should_stop() and (samples or run.best is not None):
        for solution in samples + _audit(run, milp, sampler):
            if milp.changes.has_own_changes():  # which only the model can judge
                _offer_if_feasible(run, milp, solution)
            else:
                run.offer(solution)
    assert isinstance(milp, RuleMilp)
    if claims.are_contradicted():
        milp.blame(f"it misses a feasible solution of cost {amount(run.objective)}")
    if milp.is_trusted():
        claims.release()
    return milp


def check_best(run: Run[Any], opened: OpenModel) -> None:
    """Compare the rules' models with the evaluator on the best solution of a run that is over."""
    checking = Run(run.instance, seconds=run.remaining)
    checking.incumbent.details, checking.incumbent.notes = (
        run.incumbent.details,
        run.incumbent.notes,
    )
    milp = at_first_horizon(checking, opened, run.best).milp
    assert isinstance(milp, RuleMilp)
    milp.check(run.best)


def _audit(run: Run[Any], milp: ChangedMilp, sampler: Sampler) -> list[Solution]:
    """Check the rules' models on some feasible solutions, and return these."""
    assert isinstance(milp, RuleMilp)
    subrun = run.subrun(min(_AUDIT_SHARE * run.remaining, _MOST_AUDIT_SECONDS))
    checked = []
    for solution in itertools.islice(sampler(subrun), _SAMPLES):
        if solution not in checked:
            milp.check(solution)
            checked.append(solution)
        if has_disagreed(run) or subrun.should_stop():
            break
    return checked


def _solve_at_growing_horizons(
    solving: Run[Any], run: Run[Any], model: AtHorizon, options: dict[str, Any] | None
) -> ChangedMilp:
    """Claims go to `solving`, which is `run` or a subrun that holds them."""
    shorter = None
    while True:
        milp, horizons, horizon = model.milp, model.horizons, model.horizon
        milp.least_cost_beyond = horizons.least_cost_beyond(horizon) if horizons else math.inf
        outcome = solve_milp(solving, milp, options)
        if solving.proven or solving.should_stop() or has_disagreed(run):
            return milp
        if milp.rejected:
            run.note(f"The solver's best solution was not used: {milp.rejected}.")
        if not horizons or outcome.status != "horizon":
            return milp
        longer = _lengthened(run, model, horizons.after(horizon, run.objective, shorter))
        if longer is None:
            advice = "shop.with_rules(..., " if model.opened.rules else "Model(instance, "
            run.note(
                f"Only schedules that end by {amount(horizon)} were searched, and the added "
                "constraints may need later times, so nothing is proven. "
                f"{advice}horizon=...) says by when every job must be complete."
            )
            return milp
        model, shorter = longer, horizons


def _lengthened(run: Run[Any], model: AtHorizon, horizon: float | None) -> AtHorizon | None:
    """The model at a longer horizon, with the best solution loaded; None if there is none."""
    if horizon is None:
        return None
    try:
        longer = at_horizon(run, model.opened, horizon)
    except InputError:  # it would be too large
        return None
    if longer.horizon <= model.horizon:
        return None
    _offer_if_feasible(run, longer.milp, run.best)
    return longer


def _offer_if_feasible(run: Run[Any], milp: ChangedMilp, solution: Solution | None) -> None:
    if solution is not None and milp.matrix is not None and milp.holds(solution):
        x = milp.completed(run, solution)
        if not isinstance(x, str):
            milp.offer_solution(run, x)


def _offer_start(run: Run[Any], milp: ChangedMilp, start: Solution) -> None:
    if milp.matrix is None:
        return
    x = "; ".join(run.instance.evaluate(start).violations[:3]) or milp.completed(run, start)
    run.incumbent.details["start"] = "infeasible" if isinstance(x, str) else "feasible"
    if isinstance(x, str):
        run.note(f"The start is infeasible and was not used: {x}.")
    else:
        milp.offer_solution(run, x)
