"""CP-SAT's schedules, bounds and proofs against brute force."""

import itertools
import sys
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

import plantopt
from plantopt import FlowShop
from plantopt.models.flowshop_cp.scaling import ScaledShop
from plantopt.run.child import ChildProcess
from plantopt.run.context import Run
from plantopt.solvers.cpsat import solve_cp
from plantopt.solvers.jobs.messages import Bound, CpJob, Done, Solution, StartAccepted
from plantopt.subproblems.flowshop.timing import optimal_timing
from tests.support import cpsat, solved_tiny
from tests.support.flowshop import classic, rescaled, shuffled, solved_plant
from tests.support.flowshop import optimum as brute_force

pytestmark = pytest.mark.xdist_group("flowshop")

CASES = Path(__file__).parents[1] / "cases/runs"


@pytest.fixture(scope="module")
def reports():
    """All that CP-SAT reports on a shop. One child serves every solve, since starting is slow."""
    with closing(ChildProcess(cpsat.serve_many)) as child:

        def solve(scaled, start, work=np.inf):
            vector, found = scaled.vector(start), []
            child.send(CpJob(shop=scaled.integers, start=vector, threads=1, seed=0, work=work))
            while not found or not isinstance(found[-1], Done):
                found.append(child.receive(120))
                assert isinstance(found[-1], Bound | Done | Solution | StartAccepted), found[-1]
            return found

        yield solve


def poor_start(shop, seed):
    start = shuffled(shop, seed)
    return optimal_timing(shop, start.machine, start.start, quick=True)


def raw_bounds(scaled, found):
    values = [each.value for each in found if isinstance(each, Bound)]
    return [scaled.bound(value) for value in [*values, found[-1].bound]]


def least_cost(shop, scaled, start, found):
    schedules = [scaled.solution(each.x) for each in found if isinstance(each, Solution)]
    evaluations = [shop.evaluate(each) for each in [start, *schedules]]
    assert all(each.feasible for each in evaluations)
    return min(each.objective for each in evaluations)


def test_the_model_takes_any_start_and_has_the_shops_optimum(reports):
    shops = [solved_tiny("flowshop", seed) for seed in range(40)]
    for seed, (shop, optimum) in enumerate([*shops, *map(solved_plant, range(60))]):
        scaled, start = ScaledShop(shop), poor_start(shop, seed)
        found = reports(scaled, start)
        assert StartAccepted() in found, seed
        assert max(raw_bounds(scaled, found)) <= optimum + 1e-9, seed
        cost = least_cost(shop, scaled, start, found)
        assert cost == pytest.approx(optimum, abs=1e-7), seed
        assert scaled.proves(found[-1].bound, cost), seed
        assert not scaled.proves(found[-1].bound, cost + 1e-3), seed


def test_a_solve_that_is_cut_short_gives_valid_bounds(reports):
    cut_short = 0
    for seed, work in itertools.product(range(30), [1e-6, 2e-5]):
        shop, optimum = solved_tiny("flowshop", seed)
        scaled = ScaledShop(shop)
        found = reports(scaled, poor_start(shop, seed), work)
        assert max(raw_bounds(scaled, found)) <= optimum + 1e-9
        cut_short += found[-1].status == "stopped"
    assert cut_short >= 10


@pytest.mark.parametrize(("factor", "offset"), [(np.pi, 0), (1e-12, 0), (1e14, 0), (1, 1e11)])
def test_awkward_numbers_give_a_valid_bound(reports, factor, offset):
    for seed in range(8):
        usual = FlowShop.from_dict(classic(seed).to_dict() | {"setup_mode": "attached"})
        shop, optimum = rescaled(usual, factor, offset), factor * brute_force(usual)
        scaled, start = ScaledShop(shop), poor_start(shop, seed)
        found = reports(scaled, start)
        assert max(raw_bounds(scaled, found)) <= optimum * (1 + 1e-12)
        if factor == np.pi:
            assert not scaled.exact and not scaled.proves(found[-1].bound, optimum)
            assert raw_bounds(scaled, found)[-1] == pytest.approx(optimum, abs=1)
            assert least_cost(shop, scaled, start, found) == pytest.approx(optimum, abs=1)


def test_a_huge_weight_does_not_overflow(reports):
    weights = {"earliness_weight": [1, 0], "tardiness_weight": [1e17, 1e17]}
    stages = [{"processing": [[1, 1]], "setup": [[[0, 0], [99, 0]]]}]
    shop = FlowShop(stages=stages, due=[60, 50], **weights)
    scaled = ScaledShop(shop)
    found = reports(scaled, poor_start(shop, 0))
    assert found[-1].status == "optimal" and max(raw_bounds(scaled, found)) <= 11


def test_a_job_may_end_an_instant_after_a_break():
    stage = {"processing": [[4]], "downtime": [[[10, 20]]]}
    run = Run(FlowShop(stages=[stage], due=[19], tardiness_weight=2))
    run.offer(shuffled(run.instance, 0))
    solve_cp(run)
    assert (run.proven, run.objective) == (True, 2)


def test_rounded_times_with_breaks_give_schedules_but_no_bound():
    stage = {"processing": [[np.pi, 1, 2]], "downtime": [[[2, 5]]]}
    result = plantopt.solve(FlowShop(stages=[stage], due=[0, 0, 0]), "cp", iterations=50)
    assert result.objective == pytest.approx(13 + np.pi)
    assert result.status == "feasible" and not result.bound
    assert "no proof" in " ".join(result.notes)


def test_a_start_that_is_rounded_into_a_break_keeps_its_common_order(reports):
    stages = [{"processing": [[10 / 7, 1]]}, {"processing": [[2, 4]], "downtime": [[[10, 20]]]}]
    shop = FlowShop(stages=stages, due=[8, 19], tardiness_weight=2, permutation=True)
    start = optimal_timing(shop, np.zeros((2, 2), int), np.array([[0, 1], [0, 1]]))
    scaled = ScaledShop(shop)
    found = reports(scaled, start)
    assert found[-1].status == "optimal"
    assert least_cost(shop, scaled, start, found) == pytest.approx(4)


def test_cp_is_repeatable_under_an_iteration_limit():
    shop = plantopt.generate("flowshop", jobs=10, stages=3, machines=1)
    first, second = (plantopt.solve(shop, "cp", iterations=30, workers=2) for _ in range(2))
    assert (first.bound, first.solution.to_dict()) == (second.bound, second.solution.to_dict())
    assert first.details["cp_branches"] == second.details["cp_branches"] > 0


def test_a_stop_keeps_the_solvers_schedule_and_ends_its_process():
    run, before = Run(plantopt.generate("flowshop", jobs=15)), psutil.Process().children()
    run.offer(poor_start(run.instance, 0))
    first, run.incumbent.on_progress = run.objective, lambda at: at.objective < first and run.stop()
    solve_cp(run)
    assert run.objective < first and not run.proven
    assert set(psutil.Process().children()) <= set(before)


def test_too_large_a_model_is_refused():
    shop = plantopt.generate("flowshop", jobs=720, stages=1, machines=1)
    with pytest.raises(plantopt.InputError, match="Boolean variables"):
        plantopt.solve(shop, "cp")


def test_times_with_many_digits_do_not_take_gigabytes(monkeypatch):
    """The test stops a solve that grows past the limit, so a failure does not fill the memory."""
    shop, sizes, receive = plantopt.read(CASES / "cp-memory.json"), [], ChildProcess.receive

    def watched(child, seconds):
        for process in set(psutil.Process().children()) - before:
            with suppress(psutil.NoSuchProcess):
                sizes.append(process.memory_info().rss)
        assert max(sizes, default=0) < 1.2e9
        return receive(child, seconds)

    before = set(psutil.Process().children())
    monkeypatch.setattr(ChildProcess, "receive", watched)
    result = plantopt.solve(shop, "cp", workers=2, time_limit=60)
    assert sizes
    assert result.objective == brute_force(shop) == 17_000_051 + 16_000_048  # late, and early
    assert 0.99 * result.objective < result.bound <= result.objective


class TestWithoutOrTools:
    @pytest.fixture(autouse=True)
    def hidden(self, monkeypatch):
        """A child would still find the module, so none may be started."""
        monkeypatch.setitem(sys.modules, "ortools", None)
        monkeypatch.setattr("plantopt.solvers.cpsat.ChildProcess", None)

    def test_cp_says_why_it_cannot_run(self):
        with pytest.raises(plantopt.InputError, match=r"needs OR-Tools.*use the method auto"):
            plantopt.solve(classic(0), "cp")

    @pytest.mark.parametrize("workers", [1, 2])
    def test_auto_proves_a_small_shop(self, workers):
        shop = plantopt.generate("flowshop", jobs=4, stages=5, machines=1)
        shop = shop.replace(permutation=True)
        result = plantopt.solve(shop, time_limit=60, workers=workers)
        assert (result.status, result.objective) == (
            "optimal",
            plantopt.solve(shop, "milp").objective,
        )

    @pytest.mark.parametrize("jobs", [15, 25])
    def test_auto_gives_a_larger_shop_a_schedule_and_a_bound(self, jobs):
        shop = plantopt.generate("flowshop", jobs=jobs)
        result = plantopt.solve(shop, time_limit=0.5, workers=2)
        assert result.bound <= result.objective == plantopt.check(shop, result.solution).objective
