"""Lags between stages: their meaning, and the methods and bounds against enumeration."""

import numpy as np
import pytest

import plantopt
from plantopt import FlowShop
from plantopt.exact.flowshop.branch_and_bound import BranchAndBound
from plantopt.exact.flowshop.enumeration import Enumeration
from plantopt.exact.flowshop.machine_bound import machine_bound
from plantopt.reports.flowshop.plan import totals
from plantopt.solvers.cpsat import is_installed
from tests.support.flowshop import optimum, plant, shuffled, with_lags
from tests.support.flowshop_enumeration import Shop, plan_of

pytestmark = pytest.mark.xdist_group("flowshop")

# Ink dries for 10 hours, also while the cutter rests. The flyer is not glued.
CARTONS = FlowShop(
    jobs=["box", "flyer"],
    stages=[
        {"name": "Print", "processing": [[2, 1]], "lag": {"box": 10, "flyer": 10}},
        {"name": "Cut", "processing": [[1, 1]], "downtime": [[[4, 11]]], "lag": [3, 50]},
        {"name": "Glue", "processing": [[1, 0]], "skip": [1], "lag": [50, 50]},
    ],
    makespan_weight=1,
)


def test_a_lag_is_elapsed_time_and_none_counts_after_the_last_stage():
    schedule = CARTONS.solution({"sequence": ["box", "flyer"]})
    assert schedule.start[1].tolist() == [12, 13]
    assert plantopt.check(CARTONS, schedule).objective == 17
    early = {"machine": schedule.machine, "start": schedule.start - [[0, 0], [1, 0], [0, 0]]}
    (violation,) = plantopt.check(CARTONS, early).violations
    assert "job box starts at 11 but cannot before 12" in violation
    assert CARTONS.notes == ("the lag after the last stage, Glue, does not count",)


def test_lags_stand_on_the_sheet_of_jobs_and_in_the_dispatch_lists(tmp_path):
    plantopt.write(CARTONS, tmp_path / "cartons")
    assert "lag after print" in (tmp_path / "cartons" / "jobs.csv").read_text().lower()
    assert plantopt.read(tmp_path / "cartons").fingerprint == CARTONS.fingerprint
    glue = totals(CARTONS, CARTONS.solution({"sequence": [0, 1]}))[-1]
    assert glue.rows[0][glue.header.index("Ready")] == 16


@pytest.mark.parametrize("specialised", [BranchAndBound, Enumeration, machine_bound])
def test_specialised_code_refuses_lags_by_name(specialised):
    with pytest.raises(plantopt.InputError, match="'lag'"):
        specialised(CARTONS)


def test_the_decoder_and_the_timing_agree_with_enumeration():
    for seed in range(40):
        shop, order = with_lags(plant(seed, 3, 3), seed), np.random.default_rng(seed).permutation(3)
        plain, schedule = Shop(shop.to_dict()), shop.solution({"sequence": order})
        assert plan_of(schedule) == plain.dispatched(order)
        verdict = shop.evaluate(schedule)
        assert verdict.feasible and verdict.objective == plain.cheapest(plan_of(schedule))


@pytest.mark.parametrize("method", ["milp", "auto", "cp"])
def test_the_exact_methods_agree_with_enumeration(method):
    if method == "cp" and not is_installed():
        pytest.skip("OR-Tools is not installed")
    for seed in range(4 if method == "cp" else 8):
        shop = with_lags(plant(seed, 3, 2), seed)
        result = plantopt.solve(shop, method, start=shuffled(shop, seed), time_limit=60, workers=1)
        assert (result.status, result.objective) == ("optimal", optimum(shop))
        assert result.details.get("warm_start", "accepted") == "accepted"


def test_a_large_shop_gets_the_bounds_of_the_shop_without_lags():
    shop = plantopt.generate("flowshop", jobs=25, objective="flow-time")
    result = plantopt.bound(with_lags(shop, 0), time_limit=1)
    assert machine_bound(shop) <= result.bound < result.objective
