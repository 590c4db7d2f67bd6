"""The flow-shop model against brute force, and its traffic of solutions."""

import numpy as np
import pytest

import plantopt
from plantopt import FlowShop, FlowShopSolution
from plantopt.instances.flowshop.traits import time_step_of
from plantopt.models import flowshop
from plantopt.subproblems.flowshop.timing import optimal_timing
from tests.support.flowshop import classic, optimum, rescaled, shuffled, solved_classic
from tests.support.parts import milp_of

pytestmark = pytest.mark.xdist_group("flowshop")


@pytest.mark.parametrize("seed", range(6, 18))
def test_milp_search_and_brute_force_agree_and_the_start_is_accepted(seed):
    shop, least = solved_classic(seed)
    found = plantopt.solve(shop, "search", iterations=20, workers=1)
    result = plantopt.solve(shop, "milp", start=shuffled(shop, seed), workers=1)
    assert result.status == "optimal"
    assert (result.objective, found.objective) == pytest.approx((least, least))
    assert result.details.get("warm_start", "accepted") == "accepted"


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("plain", [False, True])
def test_any_start_loads_even_from_beyond_the_horizon(seed, plain):
    shop, _ = solved_classic(seed)
    milp, prompt = milp_of(shop, plain=plain), shuffled(shop, seed)
    for start in (prompt, FlowShopSolution(prompt.machine, 3 * prompt.start + 10_000)):
        x = milp.vector(start)
        back = shop.evaluate(milp.solution(x))
        assert milp.matrix.admits(x) and back.feasible
        assert milp.matrix.objective(x) == pytest.approx(back.objective)
        assert back.objective <= shop.evaluate(start).objective + 1e-9


@pytest.mark.parametrize("plain", [False, True])
def test_the_solvers_tolerances_do_not_reach_the_evaluator(plain):
    for seed in range(8):
        shop, _ = solved_classic(seed)
        milp = milp_of(shop, plain=plain)
        x = milp.vector(shuffled(shop, seed))
        noise = np.random.default_rng(seed).uniform(-1e-6, 1e-6, len(x))
        verdict = shop.evaluate(milp.solution(x + noise))
        error = 1e-4 if plain and not time_step_of(shop) else 1e-11
        assert verdict.feasible
        assert verdict.objective == pytest.approx(milp.matrix.objective(x), abs=error)


def test_the_horizon_leaves_room_for_late_due_dates():
    shop = FlowShop(stages=[{"processing": [[3, 4, 5]]}] * 2, due=[5000, 5000, 9])
    result = plantopt.solve(shop, "milp")
    assert (result.status, result.objective) == ("optimal", 3 + 1)


@pytest.mark.parametrize(("factor", "offset"), [(1e-9, 0), (1e9, 0), (1, 1.7e9)])
def test_the_size_of_the_times_does_not_matter(factor, offset):
    for seed in (1, 6):
        shop = FlowShop.from_dict(classic(seed).to_dict() | {"setup_mode": "attached"})
        least = plantopt.solve(shop).objective
        result = plantopt.solve(rescaled(shop, factor, offset), "milp")
        assert result.status == "optimal"
        assert result.objective == pytest.approx(least * factor, rel=1e-9, abs=0)


@pytest.mark.parametrize("offset", [1.7e9, 1e11])
@pytest.mark.parametrize("seed", [2, 4, 7, 22])
def test_rounding_far_from_zero_cuts_off_no_schedule(seed, offset):
    shop = FlowShop.from_dict(classic(seed).to_dict() | {"setup_mode": "attached"})
    result = plantopt.solve(rescaled(shop, 0.37, offset), "milp", workers=1)
    assert result.objective == pytest.approx(0.37 * optimum(shop), abs=1e-3)
    assert result.bound == pytest.approx(result.objective, abs=1e-2)


@pytest.mark.parametrize("plain", [False, True])
def test_a_start_far_from_zero_fits_the_model(plain):
    for seed in range(16):
        shop = rescaled(classic(seed), 0.37, 1e11 if seed % 2 else 1.7e9)
        milp = milp_of(shop, plain=plain)
        assert milp.matrix.admits(milp.vector(shuffled(shop, seed)))


def test_a_hard_deadline_that_is_just_met_far_from_zero_costs_nothing():
    for first, second in (0.1, 0.2), (0.4, 0.7), (0.2, 0.4), (0.7, 0.9):
        shop = FlowShop(
            stages=[{"processing": [[first] * 3]}, {"processing": [[second] * 3]}],
            release=[1e10] * 3,
            due=1e10 + (first + second * np.array([1, 3, 2])).round(1),
            tardiness_weight=[1e7, 1, 1],
        )
        start = optimal_timing(shop, np.zeros((2, 3), int), np.array([[0, 1, 2]] * 2))
        assert plantopt.solve(shop, "milp", start=start, workers=1).objective == 0


def test_a_horizon_too_long_for_the_solver_is_refused_unless_nothing_waits_for_it():
    data = {"stages": [{"processing": [[3, 4]]}], "due": [1e11, 2]}
    with pytest.raises(plantopt.InputError, match="cannot be trusted"):
        plantopt.solve(FlowShop(**data), "milp")
    assert plantopt.solve(FlowShop(**data)).objective == 2
    result = plantopt.solve(FlowShop(**data, earliness_weight=[0, 1]), "milp")
    assert (result.status, result.objective) == ("optimal", 2)


def test_an_added_constraint_on_a_time_is_kept():
    model = plantopt.Model(FlowShop(stages=[{"processing": [[2]]}] * 2, due=[10]))
    model.pyomo.end[0, 0].setlb(7)
    assert model.solve().solution.start[0, 0] >= 5


def test_the_size_estimate_is_near():
    shop = plantopt.generate("flowshop", jobs=10, stages=3)
    assert flowshop.size(shop) == pytest.approx(milp_of(shop).matrix.rows.nnz, rel=0.3)
