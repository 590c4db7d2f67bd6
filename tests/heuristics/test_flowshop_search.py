"""Exact timing, the annealers' bookkeeping, and `search` against exact answers."""

import math
from unittest.mock import Mock

import numpy as np
import pytest
from scipy.optimize import linprog

import plantopt
from plantopt import FlowShop
from plantopt.exact.flowshop.branch_and_bound import BranchAndBound
from plantopt.heuristics.flowshop import memetic
from plantopt.heuristics.flowshop.common_due_date import CommonDueDateAnnealer
from plantopt.heuristics.flowshop.order_annealer import OrderAnnealer
from plantopt.heuristics.flowshop.schedule_annealer import ScheduleAnnealer
from plantopt.heuristics.flowshop.single_machine import SingleMachineAnnealer
from plantopt.instances.flowshop.evaluate import operations
from plantopt.instances.flowshop.traits import gains_by_waiting
from plantopt.run.context import Run
from plantopt.run.randomness import random_state
from plantopt.subproblems.flowshop.arrays import machines_within_stages
from plantopt.subproblems.flowshop.chains import CHAIN_OPERATION, time_chain
from plantopt.subproblems.flowshop.decoder import operations_of
from plantopt.subproblems.flowshop.orders import processing_times
from plantopt.subproblems.flowshop.timing import earliest_timing, optimal_timing
from tests.support.flowshop import classic, plant, shuffled, solved_classic

pytestmark = pytest.mark.xdist_group("flowshop")


def linear_programme(shop, solution):
    """The least cost of these machines and orders, with every stage's starts left free."""
    (stages, size), rows, sides = shop.shape, [], []
    early, late = stages * size, (stages + 1) * size

    def at_least(side, *terms):
        rows.append(np.zeros(late + size))
        for column, coefficient in terms:
            rows[-1][column] = -coefficient
        sides.append(-side)

    time = processing_times(shop, solution.machine)
    for s, stage in enumerate(shop.stages):
        previous = {}
        for j in np.argsort(solution.start[s]):
            m, own = solution.machine[s, j], (s * size + j, 1)
            if (i := previous.get(m)) is None:
                at_least(setup := stage.first_setup[m, j], own)
            else:
                at_least(time[s, i] + (setup := stage.setup[m, i, j]), own, (s * size + i, -1))
            wait, previous[m] = setup * (shop.setup_mode == "attached"), j
            if s:
                at_least(time[s - 1, j] + wait, own, ((s - 1) * size + j, -1))
            else:
                at_least(shop.release[j] + wait, own)
    for j, slack in enumerate(shop.due - time[-1]):
        at_least(slack, (early + j, 1), (early - size + j, 1))
        at_least(-slack, (late + j, 1), (early - size + j, -1))
    costs = np.r_[np.zeros(early), shop.earliness_weight, shop.tardiness_weight]
    return linprog(costs, rows, sides).fun


def roomy(seed, jobs, stages):
    """A shop whose due dates are spread so that idle time pays here and there."""
    shop = classic(seed, jobs, stages, most_machines=3)
    return FlowShop.from_dict(shop.to_dict() | {"due": shop.due * (1 + seed % 6)})


def one_machine(seed, jobs, common):
    rng = np.random.default_rng(seed)
    unit = [1, 0.37][seed % 2]
    stage = {"processing": rng.integers(1, 20, (1, jobs)) * unit}
    weights = rng.integers(0, 10, (2, jobs))
    due = rng.integers(0, 12 * jobs, jobs) * unit
    if common:
        due[:] = due[0]
    else:
        weights[0] = 0
        if seed % 3:
            stage["setup"] = rng.integers(0, 15, (1, jobs, jobs)) * unit
            stage["first_setup"] = rng.integers(0, 15, (1, jobs)) * unit
    return FlowShop(
        stages=[stage], due=due, earliness_weight=weights[0], tardiness_weight=weights[1]
    )


def state(seed):
    return random_state(np.random.default_rng(seed))


def test_timing_equals_a_linear_programme():
    for seed in range(60):
        shop = roomy(seed, 12, 1 + seed % 3)
        given = shuffled(shop, seed)
        verdict = shop.evaluate(optimal_timing(shop, given.machine, given.start))
        assert verdict.feasible
        assert verdict.objective == pytest.approx(linear_programme(shop, given), abs=1e-7)


def test_timing_gives_a_subgradient():
    rng = np.random.default_rng(0)
    for _ in range(300):
        chain = np.zeros(8, CHAIN_OPERATION)
        highs = {"earliest": 50, "gap": 8, "due": 70, "earliness_weight": 4, "tardiness_weight": 4}
        for field, high in highs.items():
            chain[field] = rng.integers(0, high, 8)
        cost, moved = time_chain(chain, 8), chain.copy()
        shift = rng.integers(-6, 7, 8) * (rng.random(8) < 0.4)
        moved["earliest"] += shift
        assert time_chain(moved, 8) >= cost + chain["subgradient"] @ shift


@pytest.mark.parametrize("kind", ["classic", "plant"])
def test_partial_retiming_keeps_to_the_evaluator(kind):
    for seed in range(24):
        shop = (roomy if kind == "classic" else plant)(seed, 14, 1 + seed % 4)
        shop = shop.replace(permutation=False)
        annealer = ScheduleAnnealer(shop, state(seed))
        annealer.reset(start := shuffled(shop, seed))
        annealer.anneal(3000, 4.0)
        ops = operations_of(annealer.arrays, annealer._graph.schedule)
        machine = machines_within_stages(annealer.arrays, ops["machine"])
        prompt = earliest_timing(shop, machine, ops["end"], np.zeros(shop.shape))
        assert ops["end"] == pytest.approx(operations(shop, machine, prompt.start).end)
        now = shop.evaluate(optimal_timing(shop, machine, ops["end"]))
        assert now.feasible and annealer.costs.best < shop.evaluate(start).objective
        if kind == "plant" and gains_by_waiting(shop).any():  # whose timing is only approximate
            assert now.objective <= annealer.costs.current
            continue
        assert now.objective == pytest.approx(annealer.costs.current)
        assert shop.evaluate(annealer.best()).objective == pytest.approx(annealer.costs.best)


@pytest.mark.parametrize("kind", ["schedule", "single machine", "common due date", "order"])
def test_a_descent_never_goes_uphill_and_knows_its_cost(kind):
    for seed in range(12):
        single = kind in ("single machine", "common due date")
        shop = one_machine(seed, 25, kind == "common due date") if single else roomy(seed, 12, 3)
        build = {
            "schedule": ScheduleAnnealer,
            "single machine": SingleMachineAnnealer,
            "common due date": CommonDueDateAnnealer,
            "order": OrderAnnealer,
        }[kind]
        annealer = build(shop, state(seed))
        annealer.reset(shuffled(shop, seed))
        first = annealer.costs.best
        assert annealer.anneal(2000, 0.0) == 0
        verdict = shop.evaluate(annealer.best())
        assert verdict.feasible and annealer.costs.best <= first + 1e-9
        if kind == "common due date":  # waiting may yet save something that the sides do not see
            assert verdict.objective <= annealer.costs.best + 1e-9
        elif kind != "order":
            assert verdict.objective == pytest.approx(annealer.costs.best)


def test_search_equals_brute_force():
    for seed in range(40):
        shop, optimum = solved_classic(seed)
        result = plantopt.solve(shop, "search", iterations=10, workers=1)
        assert result.objective == pytest.approx(optimum)


@pytest.mark.parametrize("kind", ["common due date", "tardiness", "stages"])
def test_search_equals_branch_and_bound(kind):
    for seed in range(12):
        shop = roomy(seed, 5, 3) if kind == "stages" else one_machine(seed, 8, kind != "tardiness")
        BranchAndBound(shop).explore(exact := Run(shop))
        result = plantopt.solve(shop, "search", iterations=30, workers=1)
        assert result.objective == pytest.approx(exact.objective)


def test_the_population_on_one_machine_equals_branch_and_bound_and_repeats(monkeypatch):
    monkeypatch.setattr(memetic, "_LEAST_WORK", 1e5)
    monkeypatch.setattr(memetic, "_LEAST_COOLINGS", 60)
    monkeypatch.setattr(memetic, "_child", child := Mock(wraps=memetic._child))
    for seed in (1, 2, 4):
        shop = one_machine(seed, 8, common=False)
        BranchAndBound(shop).explore(exact := Run(shop))
        runs = [plantopt.solve(shop, "search", iterations=15, workers=1) for _ in range(2)]
        assert runs[0].objective == pytest.approx(exact.objective)
        assert runs[0].solution.to_dict() == runs[1].solution.to_dict()
    assert child.called


def test_an_order_is_recovered_from_its_successors():
    order = np.random.default_rng(0).permutation(9)
    assert np.array_equal(memetic._order(memetic._successors(order)), order)


def test_search_lets_a_job_overtake_where_one_order_for_all_stages_cannot():
    stages = [{"processing": [times]} for times in ([1, 4], [4, 1], [4, 1], [1, 4])]
    shop = FlowShop(stages=stages, due=[12, 12], earliness_weight=[0, 0])
    assert plantopt.solve(shop, "neh").objective == 2
    assert plantopt.solve(shop, "search", iterations=5).objective == 0


def test_search_without_a_deadline_goes_on_until_it_is_stopped():
    shop = plantopt.generate("flowshop", jobs=40, stages=5, machines=1)
    seen = []

    def enough(point):
        seen.append(point)
        return len(seen) > 5

    result = plantopt.solve(shop, "search", time_limit=math.inf, progress=enough)
    assert result.stopped_by == "callback"


def test_short_rounds_and_the_polish_repeat_under_an_iteration_limit():
    shop = plantopt.generate("flowshop", jobs=28, stages=4, seed=2)
    runs = [plantopt.solve(shop, "search", iterations=120, workers=2) for _ in range(2)]
    assert runs[0].solution.to_dict() == runs[1].solution.to_dict()
    assert runs[0].objective < plantopt.solve(shop, "neh").objective
