"""The flow-shop bounds and branch-and-bound against brute force and published optima."""

import csv

import numpy as np
import pytest

import plantopt
from plantopt import FlowShop, FlowShopSolution
from plantopt.exact.flowshop.branch_and_bound import BranchAndBound
from plantopt.exact.flowshop.lagrangian import lagrangian_bound
from plantopt.exact.flowshop.machine_bound import machine_bound
from plantopt.exact.flowshop.relaxation import grid_of, relax
from plantopt.instances.flowshop.traits import time_step_of
from plantopt.run.context import Run
from plantopt.subproblems.flowshop.timing import optimal_timing
from plantopt.subproblems.flowshop.windows import horizons, time_windows
from tests.support.flowshop import classic, rescaled, shuffled, solved_classic

pytestmark = pytest.mark.xdist_group("flowshop")


def branched(shop, start=None):
    run = Run(shop)
    if start:
        run.offer(start)
    BranchAndBound(shop).explore(run)
    assert run.proven
    return run


def lagrangian(shop, start):
    run = Run(shop, iterations=1)
    run.offer(start)
    lagrangian_bound(run)
    return run.bound


def test_branching_finds_and_proves_the_optimum_from_nothing():
    for seed in range(80):
        shop, optimum = solved_classic(seed)
        assert branched(shop).objective == pytest.approx(optimum)


def test_a_start_between_two_steps_does_not_hide_the_optimum():
    shop = FlowShop(stages=[{"processing": [[2, 3]]}], due=[0, 0])
    start = FlowShopSolution(np.zeros((1, 2), int), np.array([[0.25, 2.25]]))
    assert branched(shop, start).objective == 7


def test_neither_bound_passes_the_optimum_and_both_often_reach_it():
    reached = np.zeros(2)
    for seed in range(40):
        shop, optimum = solved_classic(seed)
        bounds = np.array([machine_bound(shop), lagrangian(shop, shuffled(shop, seed))])
        assert (bounds <= optimum + 1e-9).all()
        reached += bounds >= 0.9 * optimum - 1e-9
    assert (reached >= [3, 10]).all()


def test_any_multipliers_on_any_stages_and_periods_give_a_valid_bound():
    rng = np.random.default_rng(0)
    for seed in range(80):
        shop, optimum = solved_classic(seed)
        count = len(shop.stages)
        stages = sorted(rng.choice(count, rng.integers(1, count + 1), replace=False))
        width, periods = (
            rng.choice([1, 2, 4]) * (time_step_of(shop) or 0.25),
            int(rng.integers(3, 90)),
        )
        grid = grid_of(shop, stages, 0.0, float(width), periods)
        multipliers = np.zeros((grid.first_machine[-1], periods - 1))
        for step in range(60):
            bound, subgradient = relax(grid, multipliers)
            assert bound <= optimum + 1e-9
            multipliers = (multipliers + subgradient / (2 + step / 4)).clip(0)


def test_the_machine_bound_is_exact_for_equal_jobs_at_a_bottleneck():
    stages = [{"processing": [[1] * 6] * 6}, {"processing": [[10] * 6]}, {"processing": [[2] * 6]}]
    shop = FlowShop(stages=stages, due=[0] * 6, tardiness_weight=[2] * 6)
    assert machine_bound(shop) == pytest.approx(2 * (10 * 21 + 3 * 6))


def test_the_lagrangian_bound_is_close_on_a_congested_shop():
    shop = plantopt.generate("flowshop", jobs=15, stages=2, machines=1, max_setup=0)
    shop = FlowShop.from_dict(shop.to_dict() | {"due": shop.due // 2})
    found = plantopt.solve(shop, "search", iterations=20, workers=1)
    assert 0.9 * found.objective <= lagrangian(shop, found.solution) <= found.objective


@pytest.mark.parametrize(("factor", "offset"), [(1e-12, 0), (1e14, 0), (1, 1.7e9)])
def test_auto_proves_the_same_optimum_at_any_scale(factor, offset):
    for seed in (1, 6, 11):
        shop = FlowShop.from_dict(classic(seed).to_dict() | {"setup_mode": "attached"})
        result = plantopt.solve(rescaled(shop, factor, offset), time_limit=60)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(branched(shop).objective * factor, rel=1e-9, abs=0)


def test_auto_proves_the_published_optima_of_ten_jobs(data):
    folder = data / "common-due-date"
    for case in list(csv.DictReader((folder / "values.csv").read_text().splitlines()))[:40:7]:
        shop = plantopt.read(folder / "sch10.txt", problem=case["k"], h=case["h"])
        result = plantopt.solve(shop, time_limit=60)
        assert (result.status, result.objective) == ("optimal", float(case["published_ub"]))


@pytest.mark.parametrize(("offset", "weight"), [(0, 1e17), (1.7e9, 1e7)])
def test_a_hard_deadline_that_is_just_met_costs_no_rounding_error(offset, weight):
    for first, second in (0.1, 0.2), (0.4, 0.7), (0.2, 0.4), (0.7, 0.9):
        shop = FlowShop(
            stages=[{"processing": [[first] * 3]}, {"processing": [[second] * 3]}],
            release=[offset] * 3,
            due=offset + (first + second * np.array([1, 3, 2])).round(1),
            tardiness_weight=[weight, 1, 1],
        )
        start = optimal_timing(shop, np.zeros((2, 3), int), np.array([[0, 1, 2]] * 2))
        assert lagrangian(shop, start) == machine_bound(shop) == 0
        assert branched(shop, start).objective == 0


def test_a_small_weight_is_not_lost_beside_a_huge_one():
    weights = {"earliness_weight": [1, 0], "tardiness_weight": [1e17, 1e17]}
    stages = [{"processing": [[1, 1]], "setup": [[[0, 0], [99, 0]]]}]
    assert branched(FlowShop(stages=stages, due=[60, 50], **weights)).objective == 11


def test_every_bound_and_window_refuses_an_unknown_feature():
    class Blocking(FlowShop):
        def _further_features(self):
            return {"blocking"}

    data = {"stages": [{"processing": [[2, 3]]}], "due": [0, 0]}
    shop = Blocking(**data)
    for call in (
        lambda: time_windows(shop),
        lambda: horizons(shop),
        lambda: machine_bound(shop),
        lambda: lagrangian_bound(Run(shop)),
        lambda: BranchAndBound(shop),
    ):
        with pytest.raises(plantopt.InputError, match="does not support 'blocking'"):
            call()
