"""Solving a problem's Pyomo model within a run."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from plantopt.instances.base import Instance, P, Solution
from plantopt.instances.fields import Floats
from plantopt.models.base import Fixings, ModelModule, PyomoModel, Relaxation, build_unchanged
from plantopt.run.context import Run
from plantopt.solvers import conditioning, external, fixing, highs, products, solver_options
from plantopt.solvers.conditioning import Outcome
from plantopt.solvers.matrix import Matrix, translate
from plantopt.solvers.size import require_buildable

SHORT_SOLVE_NONZEROS = 500_000  # up to here, a solve with most integers fixed is worth no process

# With fractional data, the share of a cost by which HiGHS's own arithmetic may differ from the
# evaluator's when it has closed its gap.
SOLVER_TOLERANCE = 1e-7
_MOST_ERROR_AT_ZERO = 1e-4  # the same as an amount, for a cost of 0

# Given a good solution, HiGHS has only to prove it, and little strong branching is best.
_BESIDE_SEARCH = highs.NO_HEURISTICS | {"mip_pscost_minreliable": 1}

HUGE_COEFFICIENTS = (
    f"The model's constraints hold numbers above {conditioning.LARGEST_COEFFICIENT:,.0f}"
)


def _build(instance: P, module: ModelModule[P, Any], formulation: str, plain: bool) -> PyomoModel:
    require_buildable(instance, module, formulation)
    if plain:
        return module.build(instance, formulation)
    return build_unchanged(instance, module, formulation)


class Milp:
    """An instance's Pyomo model and its matrix, with solutions translated both ways.

    A `plain` model has no symmetry breaking or dominance. A given `model` is taken as it stands.
    """

    def __init__(
        self,
        instance: P,
        module: ModelModule[P, Any],
        formulation: str = "auto",
        model: PyomoModel = None,
        *,
        plain: bool = False,
    ) -> None:
        self.instance: Instance[Any] = instance
        self.module: ModelModule[Any, Any] = module
        if model is None:
            model = _build(instance, module, formulation, plain)
        if plain and model.component("symmetry") is not None:
            model.symmetry.deactivate()
        self.model, self.is_quadratic = model, getattr(model, "is_quadratic", False)
        self.options: dict[str, Any] = getattr(model, "highs_options", {})
        self.root_options: dict[str, Any] = getattr(model, "root_options", {})
        self.relaxation = module if isinstance(module, Relaxation) else None
        # A lower bound on the cost of the solutions that lie beyond the model's horizon.
        self.least_cost_beyond = math.inf
        self.fixings: Fixings = {}  # from a bound of our own
        self.matrix: Matrix | None
        self.translate()

    def translate(self) -> None:
        """Bring the matrix up to date with the Pyomo model."""
        found = products.translate(self.model) if self.is_quadratic else translate(self.model)
        self.matrix, self.columns, self.constraints = found or (None, [], [])
        self.cut_off: Floats | None = None  # a vector that the matrix admits but the model does not

    @property
    def variables(self) -> list[Any]:
        """The columns that are no products."""
        return [] if self.matrix is None else self.columns[self.matrix.variables]

    def by_column(self, entries: Iterable[tuple[Any, Any]], default: Any) -> Any:
        """An array with a value for each column, from pairs of a variable and its value."""
        values = {id(variable): value for variable, value in entries}
        return np.array([values.get(id(column), default) for column in self.columns])

    def offer(self, run: Run[Any], x: Floats) -> bool:
        """Offer a solver's vector to the run; say whether it gave the best solution so far.

        A vector that is cheaper than every true solution stands in the way of a proof. A
        relaxation is then refined, and `run` is stopped.
        """
        assert self.matrix is not None
        is_best = self.offer_solution(run, x)
        too_cheap = self.matrix.objective(x) < run.cutoff
        if self.relaxation and too_cheap and self.relaxation.refine(self.model, self.instance):
            self.cut_off = x
            run.stop()
        return is_best

    def offer_solution(self, run: Run[Any], x: Floats) -> bool:
        """Offer the solution that a vector describes, and leave the vector in the variables."""
        return run.offer(self.solution(x))

    def vector(self, solution: Solution) -> Floats:
        """A value for each column; NaN for a variable that `load` does not know."""
        self.module.load(self.model, self.instance, solution)
        return np.array([column.value for column in self.columns], dtype=float)

    def solution(self, x: Floats) -> Any:
        """The solution that a vector describes."""
        self.assign(x)
        return self.module.read(self.model, self.instance)

    def assign(self, x: Floats) -> None:
        """Give the variables the values of a vector."""
        for column, value in zip(self.columns, x.tolist(), strict=True):
            column.set_value(value, skip_validation=True)


def milp_in_time(
    run: Run[P], module: ModelModule[P, Any], formulation: str = "auto", *, plain: bool = False
) -> Milp | None:
    """The run's model. None if the run ends first, in which case it is not translated."""
    if run.should_stop():
        return None
    model = _build(run.instance, module, formulation, plain)
    return None if run.should_stop() else Milp(run.instance, module, model=model, plain=plain)


def solve_milp(run: Run[Any], milp: Milp, options: dict[str, Any] | None = None) -> Outcome:
    """Solve from the run's best solution, and hand over any better one that others find.

    Solutions, bounds and proofs go to the run as they come. A relaxation is solved again each
    time that it has been refined.
    """
    if milp.relaxation is None:
        return _solve_once(run, milp, options)
    outcome = _solve_once(run.subrun(), milp, options)
    while milp.cut_off is not None and not run.should_stop():
        _refine_with_integers_fixed(run, milp)
        run.count("refinements", 1)
        outcome = _solve_once(run.subrun(), milp, options, reports_start=False)
    return outcome


def _refine_with_integers_fixed(run: Run[Any], milp: Milp) -> None:
    """Keep the integers of the vector that was cut off, and refine until they mislead no more.

    Each round is a linear programme, or nearly, and saves a solve of the whole model.
    """
    assert milp.matrix is not None and milp.cut_off is not None
    integers = np.flatnonzero(milp.matrix.integer)
    fixed = {id(milp.columns[at]): milp.cut_off[at] for at in integers}
    while milp.cut_off is not None:
        milp.translate()
        x = np.array([fixed.get(id(column), np.nan) for column in milp.columns])
        free = np.isnan(x)
        outcome = highs.solve(
            run, milp.matrix.restricted(free, x), thread_nonzeros=SHORT_SOLVE_NONZEROS
        )
        if outcome.x is not None:
            x[free] = outcome.x
            milp.offer(run.subrun(), x)


def _solve_once(
    run: Run[Any], milp: Milp, options: dict[str, Any] | None, *, reports_start: bool = True
) -> Outcome:
    if milp.matrix is None:
        if milp.least_cost_beyond < math.inf:
            return _concluded(run, milp, Outcome("infeasible"))
        run.prove_infeasible("a constraint of the model can never hold")
        return Outcome("infeasible")
    if run.solver != "highs":
        return _solve_elsewhere(run, milp, milp.matrix)
    exchange = _Exchange(run, milp)
    start, is_doubted = exchange.better(), solver_options.doubt(run) is not None
    fits = start is not None and milp.matrix.admits(start)
    part = fixing.part_to_solve(run, milp, start if fits else None)
    warm = _BESIDE_SEARCH if fits and run.has_search else {}
    outcome = highs.solve(
        run,
        part.matrix,
        start=part.of(start),
        options=warm | milp.options | milp.root_options | (options or {}) | run.solver_options,
        on_solution=lambda values: exchange.take_solution(part.whole(values)),
        on_bound=None if is_doubted else exchange.take_bound,
        better=lambda: part.of(exchange.better()),
    )
    if outcome.x is not None:
        outcome.x = part.whole(outcome.x)
    if is_doubted:
        outcome = outcome.without_claims()
    run.count("milp_nodes", outcome.nodes)
    if start is not None and reports_start:
        _report_start(run, outcome, fits)
    if milp.cut_off is not None:
        outcome.status = "stopped"
    return _concluded(run, milp, outcome)


def _concluded(run: Run[Any], milp: Milp, outcome: Outcome) -> Outcome:
    """Pass on what a solve has shown. Its status becomes "horizon" if that prevents a proof."""
    if milp.least_cost_beyond < run.objective and outcome.trusted:
        if outcome.status == "infeasible":
            outcome.bound = math.inf
        if outcome.status in ("optimal", "infeasible"):
            outcome.status = "horizon"
        outcome.bound = min(outcome.bound, milp.least_cost_beyond)
    conclude(run, outcome)
    return outcome


def _solve_elsewhere(run: Run[Any], milp: Milp, matrix: Matrix) -> Outcome:
    """Solve with the run's solver, which is not HiGHS, at a scale of costs that suits it."""
    solver, outcome = external.SOLVERS[run.solver], Outcome()
    for current, _ in conditioning.passes(run, matrix, outcome):
        _external_pass(run, milp, current, outcome)
    if not conditioning.trusted(matrix) or solver_options.doubt(run):
        outcome = outcome.without_claims()
    if milp.cut_off is not None:
        outcome.status = "stopped"
    if outcome.status == "infeasible" and not solver.proves_infeasible:
        second = highs.solve(run, replace(matrix, cost=np.zeros_like(matrix.cost)))
        if second.status != "infeasible":
            outcome.status = "it called the model infeasible, which HiGHS did not confirm"
    return _concluded(run, milp, outcome)


def _external_pass(run: Run[Any], milp: Milp, matrix: Matrix, outcome: Outcome) -> None:
    """Solve the model with the costs of `matrix`, and add the answer to `outcome`."""
    solver = external.SOLVERS[run.solver]
    start = None if run.best is None else milp.vector(run.best)
    if start is not None and not matrix.admits(start):
        start = None
    if start is not None and outcome.x is None:
        run.incumbent.details["warm_start"] = "passed" if solver.takes_start else "not supported"
    scale = conditioning.objective_scale(matrix.cost, external.LARGEST_COST, run.objective)
    answer = external.solve_matrix(run, matrix, scale, start, partial(milp.offer, run))
    outcome.status = answer.status
    size = abs(answer.bound) if math.isfinite(answer.bound) else 0.0
    overlooked = solver.precision * float(np.abs(matrix.cost).max(initial=size))
    if conditioning.has_wide_costs(matrix):
        overlooked += SOLVER_TOLERANCE * np.abs(matrix.cost).max()
    outcome.raise_bound(answer.bound, conditioning.bound_error(matrix, scale) + overlooked)
    if answer.x is not None:
        outcome.x = answer.x


class _Exchange:
    """Passes solutions and bounds between the run and the solver."""

    def __init__(self, run: Run[Any], milp: Milp) -> None:
        self._run, self._milp = run, milp
        self._known_cost = math.inf  # the best that the solver has found or been given
        self._quiet_until = 0.0

    def take_solution(self, x: Floats) -> None:
        if self._milp.offer(self._run, x):
            self._known_cost = self._run.objective

    def take_bound(self, bound: float) -> None:
        offer_solver_bound(self._run, min(bound, self._milp.least_cost_beyond))

    def better(self) -> Floats | None:
        """The run's best solution if the solver lacks it. This takes at most 10% of the time."""
        began = self._run.clock.now()
        if self._run.objective >= self._known_cost or began < self._quiet_until:
            return None
        self._known_cost = self._run.objective
        vector = self._milp.vector(self._run.best)
        self._quiet_until = began + 10 * (self._run.clock.now() - began)
        return None if np.isnan(vector).any() else vector


def _report_start(run: Run[Any], outcome: Outcome, fits: bool) -> None:
    if outcome.start_accepted:
        run.incumbent.details["warm_start"] = "accepted"
    elif fits and outcome.status == "stopped":
        run.incumbent.details["warm_start"] = "not reached"
    else:
        run.incumbent.details["warm_start"] = "rejected"
        run.note("The solver did not accept the warm start, and began without it.")


def offer_solver_bound(run: Run[Any], bound: float) -> None:
    """Offer a solver's bound. Where it is not rounded to a cost step, allow for its tolerance."""
    if not run.incumbent.has_steps(bound):
        bound -= abs(bound) * SOLVER_TOLERANCE / 2
    run.offer_bound(bound)


def conclude(run: Run[Any], outcome: Outcome) -> None:
    """Pass on the bound or the proof that a solve of the whole model ended with."""
    offer_solver_bound(run, outcome.bound)
    if not outcome.trusted and not run.proven:
        run.note(
            solver_options.doubt(run)
            or f"{HUGE_COEFFICIENTS}, so the solver's bounds and proofs were not used. "
            "Larger units avoid this."
        )
    if outcome.status == "infeasible":
        run.prove_infeasible("the solver proved that the model has no solution")
    elif outcome.status == "optimal" and not run.proven:
        size = run.incumbent.magnitude  # a cost of 0 needs a proof only beside rewards
        most_error = 1e-6 * size if size else _MOST_ERROR_AT_ZERO
        error = SOLVER_TOLERANCE * size + min(10 * outcome.error, most_error)
        closed = run.objective - outcome.bound <= error < math.inf
        # Whole data need an exact proof. So does a fractional step that the solver can resolve.
        step = run.incumbent.step or 0.0
        unresolved = step % 1 != 0 and outcome.error > step / 4
        if closed and (unresolved or not run.incumbent.has_steps(run.objective)):
            run.prove_optimal()
        elif outcome.trusted and run.best is not None:
            cause = "options or tolerances" if run.solver_options else "tolerances"
            run.note(f"The solver finished, but its {cause} leave a gap, so this is no proof.")
    elif outcome.status not in ("optimal", "stopped", "horizon"):
        run.note(f"The solver gave up: {outcome.status}.")
