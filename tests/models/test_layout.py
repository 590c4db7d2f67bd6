import numpy as np
import pytest

import plantopt
from tests.support import solved_tiny
from tests.support.parts import milp_of, size_of

formulations = pytest.mark.parametrize("formulation", ["strong", "compact", "columns"])


@formulations
@pytest.mark.parametrize("seed", range(60))
def test_milp_agrees_with_brute_force(seed, formulation):
    layout, optimum = solved_tiny("layout", seed)
    result = plantopt.solve(layout, "milp", parameters={"formulation": formulation})
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert result.objective == pytest.approx(optimum)


@formulations
@pytest.mark.parametrize("seed", range(30))
def test_the_model_admits_and_prices_a_plan_as_the_evaluator_does(seed, formulation):
    layout, _ = solved_tiny("layout", seed)
    periods, departments, locations = layout.shape
    milp = milp_of(layout, formulation, plain=formulation == "columns")
    rng = np.random.default_rng(seed)
    for _ in range(10):
        plan = [rng.permutation(locations)[:departments] for _ in range(periods)]
        solution = layout.solution({"locations": plan})
        evaluation = layout.evaluate(solution)
        if milp.matrix is None:
            assert not evaluation.feasible
            continue
        vector = milp.vector(solution)
        assert milp.matrix.admits(vector) == evaluation.feasible
        if evaluation.feasible:
            assert milp.matrix.objective(vector) == pytest.approx(evaluation.objective)


@formulations
def test_the_size_estimate_is_close(formulation):
    layout = plantopt.generate("layout", departments=6 if formulation == "columns" else 8)
    nonzeros = milp_of(layout, formulation, plain=True).matrix.rows.nnz
    assert size_of(layout, formulation) == pytest.approx(nonzeros, rel=0.2)


def test_a_model_past_the_limit_is_refused_with_its_size():
    layout = plantopt.generate("layout", departments=150, periods=3)
    with pytest.raises(plantopt.InputError, match=r"about 20,\d{3},\d{3} nonzero"):
        plantopt.solve(layout, "milp")


def test_dominance_drops_columns_and_a_start_gets_no_dearer():
    dropped = 0
    for seed in range(60):
        layout, optimum = solved_tiny("layout", seed)
        if optimum is None:
            continue
        reduced, whole = (milp_of(layout, "columns", plain=plain) for plain in (False, True))
        dropped += len(reduced.columns) < len(whole.columns)
        periods, departments, locations = layout.shape
        rng = np.random.default_rng(seed)
        for _ in range(10):
            plan = [rng.permutation(locations)[:departments] for _ in range(periods)]
            solution = layout.solution({"locations": plan})
            if (evaluation := layout.evaluate(solution)).feasible:
                vector = reduced.vector(solution)
                assert reduced.matrix.admits(vector)
                assert reduced.matrix.objective(vector) <= evaluation.objective + 1e-9
    assert dropped >= 5


def test_a_constraint_may_need_a_dominated_layout():
    flow = [[[0, 9, 0], [0, 0, 9], [0, 0, 0]]] * 2
    model = plantopt.Model(plantopt.Layout(flow=flow, grid=[1, 3], move_cost=[1, 1, 1]), "columns")
    model.pyomo.x[1, 1, 0].fix(1)
    assert model.solve().objective == 18 + 27 + 2


def test_too_many_layouts_are_refused():
    layout = plantopt.generate("layout", departments=12, periods=2)
    with pytest.raises(plantopt.InputError, match="nonzero coefficients"):
        plantopt.solve(layout, "milp", parameters={"formulation": "columns"})
