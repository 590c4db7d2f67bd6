"""`fixed` and `now`: their meaning, and the methods and bounds against enumeration."""

import functools

import pytest

import plantopt
from plantopt import FlowShop
from plantopt.exact.flowshop.branch_and_bound import BranchAndBound
from plantopt.exact.flowshop.enumeration import Enumeration
from plantopt.exact.flowshop.job_bound import job_bound
from plantopt.hybrid.flowshop import _relaxed
from plantopt.instances.flowshop.keys import PLANT
from plantopt.solvers.cpsat import is_installed
from plantopt.subproblems.flowshop.timing import optimal_timing
from tests.support.flowshop import optimum, plant, shuffled, with_every_key, with_fixed
from tests.support.flowshop_enumeration import Shop, plan_of

pytestmark = pytest.mark.xdist_group("flowshop")

OVEN = FlowShop(
    start_time="2027-01-11T00:00",
    time_unit="hour",
    jobs=["door", "lid"],
    stages=[
        {"name": "Cut", "machines": ["Saw", "Laser"], "processing": [[2, 2], [3, None]]},
        {"name": "Bake", "processing": [[4, 1]], "setup": [[[0, 1], [3, 0]]]},
    ],
    makespan_weight=1,
    fixed=[["door", "Cut", "Laser", "2027-01-11T01:00"], ["door", "Bake", 0, 9]],
    now="2027-01-11T02:00",
)


@functools.cache
def solved(seed):
    """Every other shop has its starts moved, which often leaves no solution."""
    shop = with_every_key(plant(seed, 3, 2), seed, noise=5 * (seed % 2))
    return shop, optimum(shop)


def test_a_job_goes_before_a_fixed_one_only_if_the_setup_between_them_fits():
    assert OVEN.fixed.tolist() == [[0, 0, 1, 1], [0, 1, 0, 9]] and OVEN.now == 2
    assert plantopt.solve(OVEN, "milp").objective == 13
    assert plantopt.solve(OVEN.replace(now=4), "milp").objective == 15


def test_moving_a_fixed_operation_or_beginning_before_now_is_a_violation():
    verdict = plantopt.check(OVEN, {"machine": [[0, 0], [0, 0]], "start": [[3, 1], [9, 4]]})
    assert "door starts at 3 but is fixed to machine Laser at 1" in verdict.violations[0]
    assert "lid starts at 1 but cannot before 2" in verdict.violations[1]


@pytest.mark.parametrize(
    ("fixed", "reason"),
    [
        ([[1, 0, 1, 0]], "cannot run job lid"),
        ([[0, 0, 0, 0], [1, 0, 0, 1]], "lid starts at 1 but cannot before 2"),
        ([[0, 1, 0, 2]], "an earlier operation of it is not fixed"),
    ],
)
def test_a_plain_contradiction_is_named(fixed, reason):
    result = plantopt.solve(OVEN.replace(fixed=fixed), "search", iterations=1)
    assert result.status == "infeasible" and reason in " ".join(result.notes)


@pytest.mark.parametrize(
    ("fixed", "cause"),
    [
        ([["door", "Cut", "Drill", 0]], "not one of the machines of Cut"),
        ([[0, 1, 1, 0]], "must be a machine of stage Bake"),
        ([[0, 0, 0, 0], [0, 0, 1, 0]], r"in fixed\[0\] already"),
        ([[0, 0, 0]], "fixed"),
    ],
)
def test_bad_rows_are_refused(fixed, cause):
    with pytest.raises(plantopt.InputError, match=cause):
        OVEN.replace(fixed=fixed)


@pytest.mark.parametrize("name", ["oven", "oven.json"])
def test_the_keys_are_written_and_read(tmp_path, name):
    plantopt.write(OVEN, tmp_path / name)
    assert plantopt.read(tmp_path / name).fingerprint == OVEN.fingerprint


def test_the_sheets_take_dates_and_need_no_stage(tmp_path):
    plantopt.write(OVEN.replace(fixed=None, now=None), tmp_path / "oven")
    (tmp_path / "oven" / "fixed.csv").write_text("Order,Machine,Start\ndoor,Laser,2027-01-11 01:00")
    with (tmp_path / "oven" / "settings.csv").open("a") as settings:
        settings.write("now,2027-01-11 02:00\n")
    shop = plantopt.read(tmp_path / "oven")
    assert (shop.fixed.tolist(), shop.now, shop.warnings) == ([[0, 0, 1, 1]], 2, [])


@pytest.mark.parametrize("specialised", [BranchAndBound, Enumeration])
def test_specialised_code_refuses_the_keys_by_name(specialised):
    with pytest.raises(plantopt.InputError, match=r"'fixed'.*'now'"):
        specialised(OVEN)


def test_the_timing_agrees_with_enumeration():
    for seed in range(40):
        shop = plant(seed, 3, 2)
        plan, shop = shuffled(shop, seed), with_fixed(shop, seed)  # it fixes some of these orders
        verdict = shop.evaluate(optimal_timing(shop, plan.machine, plan.start))
        assert verdict.feasible
        assert verdict.objective == Shop(shop.to_dict()).cheapest(plan_of(plan))


@pytest.mark.parametrize("method", ["milp", "auto", "cp"])
def test_the_exact_methods_agree_with_enumeration(method):
    if method == "cp" and not is_installed():
        pytest.skip("OR-Tools is not installed")
    for shop, best in map(solved, range(4 if method == "cp" else 8)):
        result = plantopt.solve(shop, method, time_limit=60, workers=1)
        assert result.status == ("infeasible" if best is None else "optimal")
        assert result.objective == best


def test_the_relaxation_of_the_bounds_costs_no_more_than_the_optimum():
    for shop, best in map(solved, range(0, 16, 2)):
        relaxed, least_added = _relaxed(shop, PLANT)
        assert optimum(relaxed) + least_added <= best


def test_the_job_based_bound_is_valid_and_often_tight():
    gaps = [best - job_bound(shop) for shop, best in map(solved, range(0, 40, 2))]
    assert min(gaps) >= 0 and sum(gap < 1e-6 for gap in gaps) >= 2
