"""The method `fix-and-optimize`: a large-neighbourhood search on the MILP.

Each step fixes most variables at the incumbent's values and lets HiGHS optimise the rest. The model
is built and translated once; a step takes the free columns out of its matrix. A bound holds for the
instance only when a step frees every column.

Source: Helber and Sahling (2010), A fix-and-optimize approach for the multi-level capacitated lot
sizing problem.
"""

import itertools
import math
import threading
from collections.abc import Sequence
from functools import cache
from typing import Annotated, Any

import numpy as np

from plantopt.hybrid.milp import Formulation
from plantopt.hybrid.steps import brief_search, solve_model
from plantopt.instances.base import P, S, Solution
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.models.base import ModelModule, has_users_rows
from plantopt.models.neighbourhoods import Neighbourhood, Rules
from plantopt.options import Option
from plantopt.run.context import Algorithm, Run
from plantopt.run.parallel import on_all_workers
from plantopt.solvers import highs
from plantopt.solvers.changed_solve import Sampler, at_first_horizon
from plantopt.solvers.driver import (
    SHORT_SOLVE_NONZEROS,
    Milp,
    conclude,
    milp_in_time,
    offer_solver_bound,
    solve_milp,
)
from plantopt.solvers.open_model import OpenModel
from plantopt.solvers.size import require_solvable

_GROWTH, _SHRINKAGE = 1.2, 0.75  # of a neighbourhood, after a step that is solved, or is not
_MOST_SIZE = 1e6  # frees everything, and keeps the growth finite
_STEP_NODES = 50  # the limit of a step under an iteration limit, where no clock may count
_START_ITERATIONS = 5  # of the search for a start, likewise


def fix_and_optimize(
    run: Run[P],
    model: ModelModule[P, S],
    sampler: Sampler,
    search: Algorithm[P],
    neighbourhoods: Sequence[Neighbourhood[P, S]],
    *,
    size: Annotated[int, Option("departments, facilities, jobs or parts freed at first", 1)] = 3,
    step_seconds: Annotated[float, Option("the time limit of one step", 0.01)] = 1.0,
    formulation: Formulation = "auto",
) -> None:
    """Start from a user's solution or a very short search. An iteration is one step."""
    require_solvable(run, model, formulation)
    if run.best is None and run.iterations is None:
        brief_search(run, search, share=0.01, most_seconds=0.1)
    elif run.best is None:
        search(run.subrun(iterations=_START_ITERATIONS))

    def improve(milp: Milp) -> None:
        if run.best is not None and milp.matrix is not None and not run.should_stop():
            shared = _SharedModel(milp, gives_claims=not has_users_rows(run.instance, model))
            workers_run = run.subrun(workers=run.workers if run.iterations is None else 1)
            on_all_workers(
                workers_run,
                lambda subrun, _: _improve(subrun, shared, neighbourhoods, size, step_seconds),
            )

    if has_users_rows(run.instance, model):
        if run.best is not None and not run.should_stop():
            opened = OpenModel(run.instance, model, formulation)
            improve(at_first_horizon(run, opened, run.best).milp)
        if run.best is None or run.iterations is None:  # only the checked solve gives a proof
            solve_model(run, model, formulation, sampler)
    elif milp := milp_in_time(run, model, formulation, plain=True):
        if run.best is None:
            solve_milp(run, milp, {"mip_max_improving_sols": 1})
        improve(milp)
        if milp.relaxation and run.iterations is None and not run.should_stop():
            solve_milp(run, milp)  # a step solved the whole relaxation; a proof needs it refined


def _improve(
    run: Run[P],
    model: "_SharedModel",
    neighbourhoods: Sequence[Neighbourhood[P, S]],
    first_size: int,
    seconds: float,
) -> None:
    """Take the neighbourhoods in turn. One grows while it is solved, and shrinks when it is not."""
    sizes = dict.fromkeys(neighbourhoods, float(first_size))
    for neighbourhood in itertools.islice(itertools.cycle(neighbourhoods), run.iterations):
        if run.should_stop():
            return
        solution, x = model.best(run)
        if np.isnan(x).any():  # a rule's model does not admit the solution
            return
        free = model.free_columns(
            neighbourhood(run.instance, solution, run.rng, math.ceil(sizes[neighbourhood]))
        )
        solved = _step(run, model, free, x, seconds)
        resized = sizes[neighbourhood] * (_GROWTH if solved else _SHRINKAGE)
        sizes[neighbourhood] = min(max(1.0, resized), _MOST_SIZE)
        run.count("steps", 1)
        if solved and free.all():
            return


def _step(run: Run[Any], model: "_SharedModel", free: Bools, x: Floats, seconds: float) -> bool:
    """Solve for the free columns; say whether that was done to optimality."""

    def offer(values: Floats) -> None:
        whole = x.copy()
        whole[free] = values
        model.offer(run, whole)

    limit = {"time_limit": seconds} if run.iterations is None else {"mip_max_nodes": _STEP_NODES}
    outcome = highs.solve(
        run,
        model.matrix.restricted(free, x),
        start=x[free],
        options=model.options | limit,
        on_solution=offer,
        thread_nonzeros=SHORT_SOLVE_NONZEROS,
    )
    if free.all() and model.gives_claims:  # only then does the solver's bound hold for the instance
        if model.is_relaxation:
            offer_solver_bound(run, outcome.bound)
        else:
            conclude(run, outcome)
    return outcome.status == "optimal"


class _SharedModel:
    """The one model of all workers. Its Pyomo variables hold one solution at a time."""

    def __init__(self, milp: Milp, *, gives_claims: bool) -> None:
        assert milp.matrix is not None
        self.gives_claims = gives_claims
        self.matrix, self.options = milp.matrix, milp.options
        self.is_relaxation = milp.relaxation is not None
        self._milp, self._lock = milp, threading.Lock()
        self._loaded: tuple[Any, Floats] = (None, np.empty(0))
        self._column_of = {id(column): at for at, column in enumerate(milp.columns)}
        self._entries = cache(self._find_entries)

    def best(self, run: Run[Any]) -> tuple[Any, Floats]:
        """The run's best solution and its vector."""
        with self._lock:
            if self._loaded[0] is not (best := run.best):
                self._loaded = best, self._milp.vector(best)
            return self._loaded

    def offer(self, run: Run[Any], x: Floats) -> None:
        """Offer the solution that a vector describes."""
        with self._lock:
            self._milp.offer_solution(run, x)

    def free_columns(self, rules: Rules | Sequence[Solution]) -> Bools:
        """A mask of the columns that a neighbourhood leaves free."""
        if isinstance(rules, Sequence):
            with self._lock:
                vectors = np.array([Milp.vector(self._milp, each) for each in rules])
            return (vectors != vectors[0]).any(axis=0)  # so is one without a value
        free = np.ones(len(self.matrix.cost), dtype=bool)
        for name, rule in rules.items():
            columns, indices = self._entries(name)
            if len(columns):
                free[columns] = rule(*indices)
        return free

    def _find_entries(self, name: str) -> tuple[Ints, Ints]:
        """The columns of an indexed variable, and an array for each of its indices."""
        entries = self._milp.model.component(name).items()
        found = {self._column_of[id(e)]: index for index, e in entries if id(e) in self._column_of}
        return np.array(list(found), dtype=np.int64), np.atleast_2d(np.array([*found.values()]).T)
