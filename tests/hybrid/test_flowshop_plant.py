"""Methods, bounds and the model on flow shops with a plant's keys, against enumeration."""

from pathlib import Path

import numpy as np
import pytest

import plantopt
from plantopt import FlowShopSolution
from plantopt.exact.flowshop.lagrangian import lagrangian_bound
from plantopt.exact.flowshop.machine_bound import machine_bound
from plantopt.heuristics.flowshop.dispatch import Dispatcher
from plantopt.heuristics.flowshop.order_annealer import OrderAnnealer
from plantopt.instances.flowshop.traits import gains_by_waiting
from plantopt.run.context import Run
from plantopt.run.randomness import random_state
from plantopt.subproblems.flowshop.timing import optimal_timing
from tests.support.flowshop import plant, rescaled, shuffled, solved_plant
from tests.support.flowshop_enumeration import Shop, plan_of
from tests.support.parts import milp_of

pytestmark = pytest.mark.xdist_group("flowshop")

WEEK = Path(__file__).parents[1] / "cases" / "plants" / "week.json"


@pytest.mark.parametrize("seed", range(12))
def test_enumeration_milp_and_auto_agree_and_the_start_is_accepted(seed):
    shop, least = solved_plant(seed)
    exact = plantopt.solve(shop, "milp", start=shuffled(shop, seed), workers=1)
    assert exact.details.get("warm_start", "accepted") == "accepted"
    for result in exact, plantopt.solve(shop, time_limit=60, workers=1):
        assert (result.status, result.objective) == ("optimal", least)


@pytest.mark.parametrize("plain", [False, True])
def test_any_start_loads(plain):
    for seed in range(24):
        shop = rescaled(plant(seed), (1, 0.37, 1e4)[seed % 3], 2e5 if seed % 4 == 3 else 0)
        milp, prompt = milp_of(shop, plain=plain), shuffled(shop, seed)
        late = FlowShopSolution(prompt.machine, prompt.start + 10 * shop.calendar_period)
        for start in (prompt, late) if shop.evaluate(late).feasible else (prompt,):
            x = milp.vector(start)
            back = shop.evaluate(milp.solution(x))
            assert milp.matrix.admits(x) and back.feasible
            assert milp.matrix.objective(x) == pytest.approx(back.objective, abs=1e-4)


def test_no_bound_passes_the_optimum():
    shares = []
    for seed in range(60):
        whole, least = solved_plant(seed)
        factor = 0.37 if seed % 3 == 0 else 1
        shop, bounds = rescaled(whole, factor), [0.0]
        run = Run(shop, seconds=0.03)
        run.offer(shuffled(shop, seed))
        run.offer_bound = bounds.append
        lagrangian_bound(run)
        found = np.array([machine_bound(shop), max(bounds)])
        assert (found <= least * factor + 1e-9).all()
        shares += [found / (least * factor)] if least else []
    assert (np.mean(shares, axis=0) > 0.3).all()


def test_the_decoder_gives_the_schedule_of_a_sequence():
    for seed in range(30):
        shop, order = plant(seed, 6, 3), np.random.default_rng(seed).permutation(6)
        dispatcher = Dispatcher(shop)
        assert dispatcher.solution(order) == shop.solution({"sequence": order})
        assert plan_of(dispatcher.solution(order)) == Shop(shop.to_dict()).dispatched(order)
        cost = shop.evaluate({"sequence": order}).objective
        assert dispatcher.cost(order) >= cost
        assert dispatcher.cost(order) == cost or gains_by_waiting(shop).any()


def test_the_order_annealers_cost_is_the_evaluators_after_many_moves():
    for seed in range(20):
        shop = plant(seed, 12, 4)
        shop = shop.replace(earliness_weight=np.minimum(shop.flow_time_weight, 1))
        annealer = OrderAnnealer(shop, random_state(np.random.default_rng(seed)))
        annealer.reset(shuffled(shop, seed))
        first = annealer.costs.best
        annealer.anneal(3000, 5.0)
        verdict = shop.evaluate(annealer.best())
        assert verdict.feasible and verdict.objective == annealer.costs.best < first


def test_the_search_finds_the_optimum_where_no_job_waits():
    for seed in range(60):
        shop, least = solved_plant(seed)
        if not gains_by_waiting(shop).any():
            assert plantopt.solve(shop, "search", iterations=10, workers=1).objective == least


def test_the_week_is_solved_below_its_reference():
    result = plantopt.solve(plantopt.read(WEEK), iterations=500, workers=1)
    assert 0 < result.bound <= result.objective <= 4675


@pytest.mark.parametrize("objective", ["earliness-tardiness", "tardiness", "makespan", "flow-time"])
def test_generated_plants_are_scheduled(objective):
    settings = {"families": 3, "shifts": 1, "skip": 0.4, "permutation": objective == "makespan"}
    shop = plantopt.generate("flowshop", jobs=20, machines=1, objective=objective, **settings)
    assert shop.features >= {"family_setup", "shifts", "skip"}
    first = plantopt.solve(shop, "edd").objective
    assert plantopt.solve(shop, "search", iterations=20, workers=1).objective < first


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_an_exported_start_is_read_back(solver, tmp_path):
    for seed in range(12):
        shop, folder = plant(seed), tmp_path / str(seed)
        given = shuffled(shop, seed)
        timed = optimal_timing(shop, given.machine, given.start)
        plantopt.export(shop, folder, solver=solver, start=timed)
        (start,) = [path for path in folder.iterdir() if path.suffix in (".sol", ".mst")]
        verdict = plantopt.check(shop, start)
        assert verdict.feasible and verdict.objective == shop.evaluate(timed).objective
