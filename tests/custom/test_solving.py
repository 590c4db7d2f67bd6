"""Every method on problems of one's own, against brute force."""

import math

import highspy
import numba
import numpy as np
import pyomo.environ as pyo
import pytest

import plantopt
from plantopt import Custom, InputError, Integers, Permutation
from tests.support.custom import all_values, lots, optimum, ordering, without_model

KINDS = pytest.mark.parametrize("make", [ordering, lots])


@KINDS
@pytest.mark.parametrize("method", ["auto", "milp", "hybrid", "fix-and-optimize"])
def test_the_exact_methods_prove_a_negative_optimum(make, method):
    custom = make(5, seed=len(method))
    result = plantopt.solve(custom, method, time_limit=60, workers=1)
    assert (result.status, result.gap) == ("optimal", 0)
    assert result.objective == result.breakdown["objective"] == optimum(custom) < 0


@KINDS
@pytest.mark.parametrize("method", ["search", "ga", "sa", "ts", "pso", "ica", "lpso"])
def test_the_heuristics_reach_the_optimum_and_claim_nothing(make, method):
    custom = without_model(make(4, seed=1))
    settings = {"sa": {"temperature": 3}, "lpso": {"particles": 90}}.get(method, {})
    steps = {"search": 2, "sa": 100, "ts": 200}.get(method, 10)
    result = plantopt.solve(custom, method, iterations=steps, parameters=settings)
    assert (result.status, result.objective, result.bound) == ("feasible", optimum(custom), None)


@KINDS
def test_enumeration_tries_each_solution_without_a_model(make):
    custom, seen = without_model(make(4)), set()

    def recording(values):
        seen.add(tuple(values))
        return custom.cost(values)

    result = plantopt.bound(custom.replace(cost=recording), time_limit=60)
    assert result.bound == optimum(custom) and seen == set(map(tuple, all_values(custom)))
    nothing = custom.replace(violation=lambda values: 1)
    assert plantopt.solve(nothing, iterations=1).status == "infeasible"


def test_an_unfinished_enumeration_proves_nothing():
    result = plantopt.solve(without_model(ordering(10)), time_limit=0.3)
    assert (result.status, result.bound, result.gap) == ("feasible", None, None)
    assert plantopt.solve(without_model(ordering(7)), iterations=5).bound is None


def test_auto_takes_its_proof_from_the_model_where_the_space_is_large():
    result = plantopt.solve(lots(20), time_limit=60)
    assert result.status == "optimal" and "milp_nodes" in result.details


@KINDS
def test_a_step_of_fix_and_optimize_improves_a_start(make):
    custom = make(12)
    start = {"values": np.arange(12) if make is ordering else np.full(12, -1)}
    result = plantopt.solve(custom, "fix-and-optimize", iterations=3, start=start)
    assert result.objective < custom.evaluate(start).objective and result.bound is None


def test_a_compiled_cost_gives_the_answers_of_the_same_cost_in_python():
    plain = without_model(ordering(12))
    compiled = plain.replace(cost=numba.njit(plain.cost))
    for method in ("search", "ts"):
        one, other = (
            plantopt.solve(each, method, iterations=2, workers=1) for each in (plain, compiled)
        )
        assert one.solution == other.solution
    assert "compile_seconds" in other.details


def test_two_compiled_costs_with_the_same_code_are_kept_apart():
    for seed in (1, 2):
        plain = without_model(ordering(5, seed))
        result = plantopt.solve(plain.replace(cost=numba.njit(plain.cost)), iterations=1)
        assert (result.status, result.objective) == ("optimal", optimum(plain))


@pytest.mark.parametrize("compiled", [False, True])
def test_an_error_in_the_cost_comes_with_the_traceback(compiled):
    def fragile(values):
        if values[0] == 3:
            raise ValueError("three comes first")
        return 1.0

    custom = Custom("line", Permutation(4), cost=numba.njit(fragile) if compiled else fragile)
    with pytest.raises(
        InputError, match=r"(?s)cost of the problem 'line' failed.*three comes first"
    ):
        plantopt.solve(custom, iterations=1)


@pytest.mark.parametrize("value", [math.nan, math.inf, None, np.zeros(2)])
def test_a_cost_that_is_no_number_is_an_error(value):
    with pytest.raises(InputError, match=r"for the values \[0, 1, 2\], but must be"):
        plantopt.solve(Custom("line", Permutation(3), cost=lambda _: value))


def test_a_cost_may_change_its_values_and_be_infinite_where_they_are_infeasible():
    def cost(values):
        values -= 40
        return (values**2).sum() if values.sum() == 7 else math.inf

    space = Integers([0, 0, 0, 40], [1000, 1000, 1000, 40])
    custom = Custom("sum", space, cost=cost, violation=lambda values: abs(values.sum() - 167))
    result = plantopt.solve(custom, "search", iterations=30)
    assert sorted(result.solution.values) == [40, 42, 42, 43]


@pytest.mark.parametrize("method", ["auto", "milp", "search", "ga"])
def test_rules_on_a_problem_of_ones_own(method):
    def row(_, m):
        m.first = pyo.Constraint(expr=m.lot[0] >= 1)

    rules = (
        plantopt.Rule("first", violation=lambda _, s: max(0, 1 - s.values[0]), model=row),
        plantopt.Rule(
            "gift",
            cost=lambda _, s: -4 * s.values[1],
            model=lambda _, m: -4 * m.lot[1],
            least_cost=-8,
        ),
    )
    custom = lots(4, seed=3)
    result = plantopt.solve(custom.with_rules(*rules), method, iterations=5)
    best = optimum(custom, lambda values: -4 * values[1] if values[0] >= 1 else math.inf)
    assert result.objective == best != optimum(custom)
    assert result.status == ("optimal" if method in ("auto", "milp") else "feasible")


def test_a_model_is_loaded_changed_and_exported(tmp_path):
    custom = lots(4)
    model = plantopt.Model(custom)
    model.load({"values": [-1, -1, -1, -1]})
    assert pyo.value(model.pyomo.terms["objective"]) == custom.cost(np.full(4, -1))
    model.pyomo.extra = pyo.Constraint(expr=model.pyomo.lot[2] == -1)
    result = model.solve()
    assert result.status == "optimal" and model.solution() == result.solution
    assert result.objective == optimum(custom, lambda values: 0 if values[2] == -1 else math.inf)

    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(plantopt.export(custom, tmp_path, start=result)[0]))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(optimum(custom))
    assert plantopt.check(custom, tmp_path / "start.sol").objective == result.objective


def test_values_outside_the_space_are_violations_that_the_cost_never_sees():
    custom = Custom("line", Permutation(3), cost=lambda values: 1 / 0)
    assert "more than once" in plantopt.check(custom, {"values": [0, 0, 1]}).violations[0]
    assert "outside 0 to 2" in plantopt.check(custom, {"values": [0, 1, 3]}).violations[0]


def test_what_is_refused(tmp_path):
    for build, words in [
        (lambda: Integers([0, 3], [1, 2]), r"upper\[1\] is 2 but must be at least lower"),
        (lambda: Integers(0, 1), "must be a list"),
        (lambda: Custom("a", 3, cost=sum), "must be a Permutation or Integers"),
        (lambda: Custom("a", Permutation(3), cost=3), "not a function"),
        (lambda: ordering(3, read=None), "needs both model and read"),
        (lambda: plantopt.solve(without_model(ordering(3)), "milp"), "without a model'; use auto"),
        (lambda: plantopt.write(ordering(3), tmp_path / "a.json"), "cannot hold the code"),
    ]:
        with pytest.raises(InputError, match=words):
            build()


def test_the_fingerprint_covers_the_code_its_data_and_the_space():
    custom = lots(3)
    others = [lots(3, seed=1), lots(3, load=None), custom.replace(space=Integers([0] * 3, 2))]
    assert custom.fingerprint == lots(3).fingerprint == custom.replace(name="other").fingerprint
    assert len({each.fingerprint for each in [custom, *others]}) == 4
