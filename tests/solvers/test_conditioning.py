"""Huge penalties on large quantities, and costs of very many steps."""

import json
from pathlib import Path

import numpy as np
import pytest

import plantopt
from plantopt.run.context import Run
from plantopt.solvers import conditioning, external, highs
from plantopt.solvers.exporting import for_export
from tests.support import cells
from tests.support.parts import milp_of

FAULTS = Path(__file__).parents[1] / "cases" / "faults"
OPTIMA = {"false-optimal": 7_499.6, "invalid-bound": 15_610.54, "no-proof": 1_590_754.1761}


def fault(name):
    return plantopt.read(FAULTS / f"{name}.json")


@pytest.mark.parametrize("name", ["false-optimal", "invalid-bound"])
def test_the_cheaper_plans_cost_what_is_expected(name):
    plan = json.loads((FAULTS / f"{name}-cheaper.json").read_text())
    assert plantopt.check(fault(name), plan).objective == pytest.approx(OPTIMA[name], rel=1e-12)


def test_the_case_in_cents_has_the_optimum_that_is_expected():
    assert cells.optimum(fault("no-proof")) == pytest.approx(OPTIMA["no-proof"], rel=1e-12)


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize("name", OPTIMA)
def test_the_right_optimum_is_proven(name, solver):
    try:
        external.require_solver(solver)
    except plantopt.InputError:
        pytest.skip(f"{solver} is not installed")
    result = plantopt.solve(fault(name), "milp", solver=solver, workers=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(OPTIMA[name], rel=1e-12))


@pytest.mark.xdist_group("cells")
@pytest.mark.parametrize("method", ["auto", "hybrid", "fix-and-optimize"])
@pytest.mark.parametrize("name", OPTIMA)
def test_the_hybrids_prove_it_too(name, method):
    result = plantopt.solve(fault(name), method, time_limit=60, workers=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(OPTIMA[name], rel=1e-12))


@pytest.mark.parametrize("name", OPTIMA)
def test_the_bound_is_valid_without_an_incumbent_to_cap_the_penalties(name):
    outcome = highs.solve(Run(fault(name)), milp_of(fault(name)).matrix)
    assert outcome.status == "optimal"
    assert outcome.bound <= OPTIMA[name]


@pytest.mark.parametrize("name", ["false-optimal", "invalid-bound"])
def test_a_model_for_export_is_well_conditioned_or_comes_with_a_warning(name):
    instance = fault(name)
    milp = milp_of(instance, plain=True)
    matrix, (warning,) = for_export(milp, None)
    assert matrix is milp.matrix
    assert "may be wrong" in warning
    matrix, (warning, *_) = for_export(milp, milp.vector(plantopt.solve(instance, "milp").solution))
    assert "were lowered" in warning
    assert conditioning.rounding_error(matrix) < 1e-3
    assert highs.solve(Run(instance), matrix).bound == pytest.approx(OPTIMA[name], abs=1e-3)


def test_an_ordinary_model_is_exported_as_it_is():
    milp = milp_of(plantopt.generate("cells"))
    matrix, warnings = for_export(milp, None)
    assert matrix is milp.matrix
    assert not warnings


def test_a_fraction_of_a_penalty_is_not_taken_at_its_capped_cost():
    """With the weight capped, the cheapest order makes the urgent job a little late."""
    shop = plantopt.FlowShop(
        stages=[{"processing": [[1, 1]]}],
        due=[1.999, 1],
        earliness_weight=[0, 0],
        tardiness_weight=[1e4, 1],
    )
    result = plantopt.solve(shop, "milp")
    assert (result.status, result.objective) == ("optimal", pytest.approx(1))


@pytest.mark.parametrize(("size", "step"), [(1e9, 1), (1e10, 1), (1e7, 0.01), (1e9, 0.01)])
@pytest.mark.parametrize("seed", range(3))
def test_a_cost_of_over_a_billion_steps_is_proven(size, step, seed):
    rng = np.random.default_rng(seed)
    fixed = size + step * rng.integers(1, 10**6, 2)
    types = [cells.machine(fixed_cost=round(cost, 2)) for cost in fixed]
    instance = cells.shop(types, [cells.part([3, 4], [1, 2], [2, 1])])
    result = plantopt.solve(instance, "milp")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(cells.optimum(instance), abs=step / 2, rel=0)


def test_a_huge_penalty_does_not_cost_a_case_in_cents_its_proof():
    lot = cells.part([3, 4], [1], holding_cost=0.01, backorder_cost=9e7)
    instance = cells.shop([cells.machine(fixed_cost=4_000_000.01)], [lot])
    optimum = cells.optimum(instance)
    result = plantopt.solve(instance, "milp")
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-3))


def test_a_cost_far_below_the_coefficients_is_proven():
    late = np.e / 100
    stages, due = [{"processing": [[3, 4, np.pi]]}], [3, 7, 7 + np.pi - late]
    result = plantopt.solve(plantopt.FlowShop(stages=stages, due=due, earliness_weight=0), "milp")
    assert (result.status, result.objective) == ("optimal", pytest.approx(late))
