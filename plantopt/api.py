"""The entry points `solve`, `bound`, `check`, `key_evaluator` and `sequence_evaluator`."""

import dataclasses
import os
import re
import threading
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from plantopt import options
from plantopt.errors import InputError, located, shown
from plantopt.formats.base import PathLike
from plantopt.formats.parameters import read_parameters
from plantopt.instances.base import Instance
from plantopt.instances.internal import infeasibility_of, require_own_evaluator
from plantopt.instances.notes import collected, note
from plantopt.problems import method_named, problem_of
from plantopt.problems.plans import as_baseline, as_solution, as_start, solved_instance
from plantopt.problems.views import ResultView
from plantopt.run.execute import Progress, execute, new_run
from plantopt.run.result import Result, register_view
from plantopt.run.verdict import Verdict
from plantopt.solvers.external import require_solver
from plantopt.solvers.solver_options import set_solver_options

if TYPE_CHECKING:
    from plantopt.heuristics.encoding import Encoding
    from plantopt.heuristics.key_evaluator import KeyEvaluator

register_view(ResultView)


def solve(
    instance: Instance[Any],
    method: str | Callable[..., Any] = "auto",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    parameters: Mapping[str, Any] | PathLike | None = None,
    start: Any = None,
    solver: str = "highs",
    solver_options: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    baseline: Any = None,
    now: float | str | datetime | None = None,
    change_cost: float | None = None,
) -> Result:
    """Solve an instance.

    With no limit, `auto`, `search` and `fix-and-optimize` take 10 s, exact methods run to
    their proof, and published methods run their published budget. Ctrl-C ends the run, and the
    result then holds the best found, with `stopped_by == "interrupt"`.

    Args:
        instance: The data, from `read`, `generate` or a problem's class.
        method: A method's name; your own `function(instance, *, seed, time_limit)` that returns a
            solution or yields several, or its place as `path.py:function`; a program as
            `exec:COMMAND`; or the path of a file that `tune` wrote.
        time_limit: Seconds. Building a model counts; compiling and loading kernels do not.
        iterations: A limit on work. The same seed, workers and iterations give the same answer
            if no time limit cuts in. Under it, `auto` is `search` and a quick bound.
        evaluations: The number of solutions that a published metaheuristic evaluates, in place of
            its published budget. The same seed gives the same answer. Other built-in methods
            refuse it, and your own function gets it if it has an argument of this name.
        seed: The seed of the random numbers.
        workers: The number of threads; all cores by default.
        parameters: The method's own, or the path of a file that `tune` wrote. If that file names
            a function or a program, it takes the place of `auto`.
        start: A plan, in any form that `check` takes. A result or a plan by name that was made
            for a slightly different instance is completed and repaired.
        solver: The MILP solver of `milp` and `hybrid`.
        solver_options: Options of that solver, by its own names, such as `{"mip_rel_gap": 0.01}`.
            Under one that may weaken a proof, such as a tolerance, its bounds are not used.
        progress: Called with a point (`time`, `objective`, `bound`) at each improvement, from
            any thread. Returning True ends the run.
        baseline: A plan, such as today's, against which the result states its `saving`. By
            default it is the instance's `initial_layout` or `initial_machines`, if any.
        now: A date or a time, at which to replan a flow shop. What `start` has begun by then stays,
            and nothing else begins earlier. The result's tables list what changed.
        change_cost: In a replan, the cost of each operation that leaves its planned machine.

    Returns:
        The best solution and bound, with the status and all that is needed to repeat the run.

    Raises:
        InputError: If an argument is invalid, or the method does not support a feature of the
            instance or would not fit in memory.
    """
    require_instance(instance)
    replan = None
    with collected() as replan_notes:
        if now is not None or change_cost is not None:
            from plantopt.problems import replanning

            instance = shop = replanning.replanned(instance, start, now, change_cost)
            start, replan = replanning.continued(shop), replanning.record_of(shop)
    problem = problem_of(instance)
    name, code, settings = _named(method, parameters)
    if code is None:
        chosen = method_named(name, problem)
        name, default_seconds = chosen.name, chosen.default_seconds
        algorithm = problem.algorithm(chosen, instance)
        if evaluations is not None:
            problem.require_evaluations(chosen)
        with located(name):
            settings = options.settle(chosen.parameters(), settings)
    elif time_limit is None:  # a user's method is not told of `iterations`
        time_limit = default_seconds = getattr(code, "default_seconds", None)
    if time_limit is None and iterations is None:
        time_limit = default_seconds
    if solver != "highs" or solver_options:
        require_solver(solver)
        able = [each.name for each in problem.methods if each.takes_solver]
        if name not in able:
            raise InputError(f"only {' and '.join(able)} take a solver or its options, not {name}")
    with collected() as notes:
        compared = as_baseline(instance, baseline)
        given, is_repaired = (None, False) if start is None else as_start(instance, start)
    run = new_run(instance, time_limit, iterations, seed, workers, solver, evaluations)
    set_solver_options(run, solver_options)
    for text in (*replan_notes, *notes):
        run.note(text)
    if replan:
        run.incumbent.details["replan"] = replan
    if start is not None and (is_repaired or given is None):
        run.incumbent.details["start"] = "repaired" if is_repaired else "infeasible"
    if code is None:
        result = execute(
            run, name, algorithm, settings, start=given, progress=progress, tidied=problem.tidied
        )
    else:
        from plantopt.user_code.solving import execute_own

        result = execute_own(run, name, code, settings, start=given, progress=progress)
    return dataclasses.replace(result, baseline=compared)


def bound(
    instance: Instance[Any],
    *,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find a cost that no solution can beat.

    Args:
        instance: The data.
        time_limit: Seconds; 10 by default.
        seed: The seed of the random numbers.
        workers: The number of threads; all cores by default.
        progress: As for `solve`.

    Returns:
        A result with the best lower bound in that time, and any solution met on the way.

    Raises:
        InputError: If an argument is invalid.
    """
    require_instance(instance)
    problem = problem_of(instance)
    seconds = problem.bound.default_seconds if time_limit is None else time_limit
    run = new_run(instance, seconds, None, seed, workers, "highs")
    return execute(
        run, problem.bound.name, problem.algorithm(problem.bound, instance), {}, progress=progress
    )


def check(
    instance: Instance[Any],
    solution: Any,
    *,
    time_limit: float | None = None,
    workers: int | None = None,
) -> Verdict:
    """Evaluate anyone's solution.

    Args:
        instance: The data.
        solution: A result, a solution or the JSON form of either, in which names may stand for
            indices; a plan's tables, as rows or DataFrames; or the path of a file.
        time_limit: If given, `auto` runs so many seconds from the solution, to find the optimum
            or a bound.
        workers: The number of threads for that run; all cores by default.

    Returns:
        The rules that the solution breaks, or else its cost line by line and any gap.

    Raises:
        InputError: If the solution cannot be read or has the wrong shape.
    """
    require_instance(instance)
    instance = solved_instance(instance, solution)
    with collected() as assumed:
        given = as_solution(instance, solution)
    for text in assumed:
        note(text)
    notes = (*instance.notes, *assumed)
    evaluation = instance.evaluate(given)
    if not evaluation.feasible:
        return Verdict(
            problem=instance.problem,
            violations=evaluation.violations,
            objective=None,
            breakdown={},
            notes=notes,
        )
    reference: dict[str, Any] = {}
    if time_limit is not None:
        result = solve(instance, time_limit=time_limit, workers=workers, start=given)
        reference = {
            "bound": result.bound,
            "optimum": result.objective if result.status == "optimal" else None,
            "best_found": result.objective,
            "interrupted": result.stopped_by == "interrupt",
        }
    return Verdict(
        problem=instance.problem,
        violations=(),
        objective=evaluation.objective,
        breakdown=evaluation.breakdown,
        notes=notes,
        **reference,
    )


def key_evaluator(instance: Instance[Any]) -> "KeyEvaluator":
    """An instance as a function of real keys, for an optimiser such as pymoo's.

    The keys are decoded as those of the method `pso` are. Any keys stand for some solution, but
    for some problems not every solution has keys.

    Args:
        instance: An instance of any problem, a variant, or a problem of your own.

    Returns:
        An object with `size`, the number of keys; `costs(keys)`, which gives the cost of each row
        of keys from 0 to 1; and `solution(keys)`, which gives the solution of one row.

    Raises:
        InputError: If the instance plainly has no solution, or has a key that `pso` refuses.
    """
    from plantopt.heuristics.key_evaluator import KeyEvaluator

    require_instance(instance)
    require_own_evaluator(instance)
    if reason := infeasibility_of(instance):
        raise InputError(f"no keys stand for a solution, because {reason}")
    return KeyEvaluator(instance, _encoding_of)


def _encoding_of(instance: Instance[Any]) -> "Encoding":
    from plantopt.run.randomness import random_state

    encoder = method_named("pso", problem_of(instance)).encoder
    assert encoder is not None
    return encoder()(instance, random_state(np.random.default_rng(0)))


def sequence_evaluator(shop: Instance[Any]) -> Callable[[Iterable[int]], float]:
    """The compiled decoder of the built-in methods, for a heuristic that tries many job orders.

    Args:
        shop: A flow shop.

    Returns:
        A function from job indices, in the first stage's order, to the cost of the solution
        `{"sequence": order}`. In a shop with breaks, skips, a permutation rule or another objective
        the timing is approximate, and the figure may exceed that cost. An order of only some jobs
        gets the cost of scheduling just those. A repeated or unknown index raises `InputError`.
        A variant's rules are left out.

    Raises:
        InputError: If `shop` is not a flow shop, or has no schedule.
    """
    from plantopt.heuristics.flowshop.dispatch import Dispatcher
    from plantopt.instances.flowshop.problem import FlowShop

    if not isinstance(shop, FlowShop):
        raise InputError(f"expected a flow shop, found {shown(shop)}")
    if reason := infeasibility_of(shop):
        raise InputError(f"no sequence has a schedule, because {reason}")
    if shop.rules:
        note("sequence_evaluator leaves out the shop's rules; evaluate includes them.")
    dispatcher, lock = Dispatcher(shop), threading.Lock()
    all_jobs = frozenset(range(len(shop.jobs)))

    def cost(order: Iterable[int]) -> float:
        jobs = order.tolist() if isinstance(order, np.ndarray) else list(order)
        if len(all_jobs.intersection(jobs)) < len(jobs):
            raise InputError(
                f"the order {shown(jobs)} must hold different indices from 0 to {len(all_jobs) - 1}"
            )
        with lock:
            return float(dispatcher.cost(np.array(jobs, np.int64))) if jobs else 0.0

    return cost


def require_instance(instance: object) -> None:
    """Refuse anything but an instance."""
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an instance, found {shown(instance)}; plantopt.read opens files"
        )


def _named(
    method: Any, parameters: Mapping[str, Any] | PathLike | None
) -> tuple[str, Any, dict[str, Any]]:
    """A method's name, the user's function or command if it is one, and its parameters."""
    if isinstance(parameters, str | os.PathLike):
        tuned, parameters = read_parameters(parameters)
        if method == "auto" and ":" in tuned:
            method = tuned
    given = dict(parameters or {})
    if callable(method):
        return getattr(method, "__name__", "function"), method, given
    if isinstance(method, str) and re.fullmatch(r"[\w-]*", method):
        return method, None, given
    from plantopt.user_code.specs import spec_of

    spec = spec_of(method)
    return spec.name, spec.code, spec.parameters | given
