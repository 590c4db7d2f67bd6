"""What every method owes on its problem: it agrees with brute force, or refuses by name."""

import functools
import json
from dataclasses import replace

import numpy as np
import pytest

import plantopt
from plantopt import files
from plantopt.instances.features import Restricted
from plantopt.instances.rules import RULES, RULES_WITHOUT_MODEL
from plantopt.problems import PROBLEMS, method_named
from tests.support import solved_tiny, tiny
from tests.support.optimality import optimal_cost
from tests.support.parts import encoding_of

ROWS = [(problem, method.name) for problem in PROBLEMS for method in PROBLEMS[problem].methods]
EXACT = {"auto", "milp", "hybrid", "dp", "branch-and-bound", "cp"}
SEEDS = range(100)
LEAST_CASES = 6


def by_problem(problem, *values):
    """A case that runs in the same process as the problem's others, which compiles once."""
    return pytest.param(problem, *values, marks=pytest.mark.xdist_group(problem))


every_row = pytest.mark.parametrize(("problem", "method"), [by_problem(*row) for row in ROWS])
every_heuristic = pytest.mark.parametrize(
    ("problem", "method"), [by_problem(*row) for row in ROWS if row[1] not in EXACT]
)
every_problem = pytest.mark.parametrize("problem", [*map(by_problem, PROBLEMS)])


def row_of(problem, method):
    described = PROBLEMS[problem]
    return described.bound if method == "bound" else method_named(method, described)


@functools.cache
def cases(problem, method):
    """Tiny instances that a method supports, with their optima.

    They are the first few, and more until each feature has been in a feasible one.
    """
    found, seen = [], set()
    for seed in SEEDS:
        instance = tiny(problem, seed)
        wanted = len(found) < LEAST_CASES or not instance.features <= seen
        if wanted and row_of(problem, method).algorithm_for(instance):
            found.append(solved_tiny(problem, seed))
            seen |= set() if found[-1][1] is None else instance.features
    return found


def limits(method):
    return {"time_limit": 60} if method in EXACT else {"iterations": 5}


def at_most(first, second):
    return first <= second + 1e-9 * max(1, abs(second))


@every_row
def test_every_feature_that_a_method_declares_is_drawn(problem, method):
    feasible = [instance for instance, optimum in cases(problem, method) if optimum is not None]
    drawn = set().union(*(instance.features for instance in feasible))
    users_rules = {RULES, RULES_WITHOUT_MODEL}  # which tests/variants draws
    assert row_of(problem, method).algorithm().features <= drawn | users_rules


@every_problem
def test_auto_bound_and_the_model_support_every_feature(problem):
    for seed in SEEDS:
        for method in "auto", "bound", "milp":
            assert row_of(problem, method).algorithm_for(tiny(problem, seed))


@every_row
def test_a_feature_that_is_not_declared_is_refused_by_name(problem, method):
    instances = [tiny(problem, seed) for seed in SEEDS]
    instances.append(cases(problem, method)[0][0].replace())
    vars(instances[-1])["features"] = instances[-1].features | {"unheard-of"}
    row = row_of(problem, method)
    refused = [instance for instance in instances if not row.algorithm_for(instance)]
    assert instances[-1] in refused
    for instance in refused:
        feature = min(instance.features - row.algorithm().features)
        advice = "no method does" if instance is instances[-1] else "use auto"
        with pytest.raises(plantopt.InputError, match=f"'{method}'.*'{feature}'.*{advice}"):
            plantopt.solve(instance, method)


@every_problem
def test_no_shortcut_is_taken_on_an_unknown_feature(problem):
    for seed in SEEDS:
        instance = tiny(problem, seed).replace()
        vars(instance)["features"] = instance.features | {"unheard-of"}
        assert (instance._cost_step(), instance._infeasibility()) == (None, None)


@every_row
def test_the_result_agrees_with_brute_force(problem, method):
    found = []
    for instance, optimum in cases(problem, method):
        result = plantopt.solve(instance, method, **limits(method))
        if optimum is None:
            assert result.status == "infeasible" or (method not in EXACT and not result.solution)
            continue
        assert result.status == "optimal" if method in EXACT else result.status != "infeasible"
        assert all(at_most(point.bound or 0, optimum) for point in result.trace)
        found.append(result.solution is not None)
        if result.solution is not None:
            verdict = plantopt.check(instance, json.loads(json.dumps(result.to_dict())))
            assert (verdict.objective, verdict.breakdown) == (result.objective, result.breakdown)
            assert at_most(optimum * (1 - instance._optimal_gap), result.objective)
        if result.status == "optimal":
            assert result.objective == optimal_cost(instance, optimum, 1e-9)
            assert result.bound <= result.objective and result.gap <= instance._optimal_gap
    assert np.mean(found) >= 0.8  # a heuristic may miss where few solutions are feasible


@every_heuristic
def test_a_heuristic_beats_most_random_solutions(problem, method):
    instance = plantopt.generate(problem, seed=1)
    encoding = encoding_of(instance)
    result = plantopt.solve(instance, method, iterations=5)
    assert result.solution is not None
    assert result.objective < np.quantile(encoding.costs(encoding.random(100)), 0.25)


@pytest.mark.parametrize(
    "test", [test_the_result_agrees_with_brute_force, test_a_heuristic_beats_most_random_solutions]
)
@pytest.mark.xdist_group("layout")
def test_a_heuristic_that_does_nothing_fails(test, monkeypatch):
    real = row_of("layout", "sa")
    idle = replace(real, algorithm=lambda: Restricted(lambda run: None, real.algorithm().features))
    monkeypatch.setattr("plantopt.api.method_named", lambda *_: idle)
    with pytest.raises(AssertionError):
        test("layout", "sa")


@every_row
def test_the_answer_is_no_worse_than_the_start(problem, method):
    instance, optimum = next(case for case in cases(problem, method) if case[1])
    start = plantopt.solve(instance, "milp")
    result = plantopt.solve(instance, method, start=start, **limits(method))
    assert result.objective == optimal_cost(instance, optimum)


@pytest.mark.parametrize(
    ("problem", "method"),
    [by_problem(*row) for row in ROWS if row[1] == "auto" or row[1] not in EXACT],
)
def test_seed_workers_and_iterations_decide_the_answer(problem, method):
    instance = plantopt.generate(problem, seed=1)
    first, second = (
        plantopt.solve(instance, method, iterations=3, seed=7, workers=2) for _ in range(2)
    )
    assert first.solution is not None
    assert first.solution == second.solution
    assert first.objective == second.objective


@every_problem
def test_the_solver_accepts_a_warm_start(problem):
    accepted = []
    for instance, optimum in cases(problem, "hybrid"):
        start = plantopt.solve(instance, "search", iterations=20)
        if optimum and start.solution is not None:
            result = plantopt.solve(instance, "milp", start=start)
            accepted.append(result.details["warm_start"])
    assert set(accepted) == {"accepted"}


@every_problem
@pytest.mark.parametrize("seconds", [0.002, 30])
def test_no_bound_exceeds_the_optimum(problem, seconds):
    for instance, optimum in cases(problem, "bound"):
        result = plantopt.bound(instance, time_limit=seconds)
        if optimum is not None:
            assert result.status != "infeasible"
            assert at_most(result.bound or 0, optimum)


@every_problem
def test_an_instance_survives_its_json_form(problem):
    for instance, _ in cases(problem, "milp"):
        again = files.from_dict(json.loads(json.dumps(instance.to_dict())))
        assert again.to_dict() == instance.to_dict()
        assert again.fingerprint == instance.fingerprint


@every_problem
@pytest.mark.parametrize("method", ["search", "auto"])
def test_a_clock_that_stands_still_does_no_harm(problem, method, monkeypatch):
    """It does so for one worker while another loads a kernel."""
    monkeypatch.setattr("plantopt.run.context.Run.elapsed", 0.0)
    instances = [plantopt.generate(problem), *(case[0] for case in cases(problem, method))]
    results = [plantopt.solve(each, method, time_limit=0.1, workers=2) for each in instances]
    assert plantopt.check(instances[0], results[0]).objective == results[0].objective
