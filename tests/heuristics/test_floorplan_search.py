"""`search` for floor plans, and its parts against the evaluator and plain enumeration."""

import itertools

import numpy as np
import pytest

import plantopt
from plantopt import FloorPlan, FloorPlanSolution
from plantopt.heuristics.floorplan import annealer, slicing
from plantopt.heuristics.floorplan.packing import free_regions, packing_of
from plantopt.heuristics.floorplan.plans import empty_plan, plan_cost, tables_of
from plantopt.heuristics.floorplan.repacking import repack
from plantopt.heuristics.floorplan.search import cheapest_sequence
from plantopt.instances.floorplan.evaluate import moved
from plantopt.run.randomness import random_state
from tests.support import solved_tiny

pytestmark = pytest.mark.xdist_group("floorplan")


def searched(hall, iterations=10, **options):
    return plantopt.solve(hall, "search", iterations=iterations, workers=1, **options)


def chain(size):
    return np.eye(size, k=1)


def with_every_key(seed):
    """Three periods of eight departments in an L-shaped hall with a column."""
    rng = np.random.default_rng(seed)
    area = np.tile(rng.integers(6, 17, 8), (3, 1))
    area[2, 3] += 5
    return FloorPlan(
        floor=[17, 12],
        area=area,
        flow=rng.integers(0, 9, (3, 8, 8)) * (rng.random((3, 8, 8)) < 0.3) * (1 - np.eye(8)),
        max_aspect=3,
        min_side=2,
        metric=["rectilinear", "euclidean"][seed % 2],
        obstacles=[[13, 9, 5, 5], [8, 5, 0.5, 0.5]],
        fixed=[[0, 0, 0, 4, 4]],
        apart=[[0, 1, 9], [2, 3, 7]],
        initial_layout=[None] + [[3.5 * (i % 4), 4 * (i // 4), 4, 4] for i in range(1, 8)],
        move_cost=rng.integers(0, 20, 8),
        discount_rate=0.1,
    )


def test_it_comes_near_the_optimum_of_tiny_halls():
    cases = [case for seed in range(25) if (case := solved_tiny("floorplan", seed))[1]]
    ratios = np.array([searched(hall, 5).objective / optimum for hall, optimum in cases])
    assert ratios.min() > 1 - 1e-4
    assert np.mean(ratios < 1.001) >= 0.9


@pytest.mark.parametrize("seed", range(4))
def test_regions_are_free_and_disjoint_and_the_first_is_the_largest(seed):
    rng = np.random.default_rng(seed)
    obstacles = np.hstack([rng.integers(0, 8, (6, 2)), rng.integers(1, 4, (6, 2))])
    tables = tables_of(FloorPlan(floor=[9, 9], area=[1], flow=[[0]], obstacles=obstacles))
    regions = free_regions(tables, empty_plan(tables), 0.5, 0.5, 81, 0.0, random_state(rng))
    blocked, covered = np.zeros((2, 9, 9), dtype=int)
    for grid, rectangles in (blocked, obstacles), (covered, regions.astype(int)):
        for x, y, width, height in rectangles:
            grid[x : x + width, y : y + height] += 1
    assert (covered == (blocked == 0)).all()
    spans = [slice(*ends) for ends in itertools.combinations(range(10), 2)]
    windows = (blocked[xs, ys] for xs in spans for ys in spans)
    assert regions[0, 2:].prod() == max(window.size for window in windows if not window.any())


@pytest.mark.parametrize("seed", range(4))
def test_a_forests_cost_and_violation_are_the_evaluators(seed):
    hall = with_every_key(seed).replace(move_cost=None)
    tables, state = tables_of(hall), random_state(np.random.default_rng(seed))
    plan = empty_plan(tables)
    packing = packing_of(tables, plan, np.arange(1, 8), 0, 3, 1.0, state)
    annealing, seen = annealer.start_annealing(packing, 3, 10.0, state), set()
    for _ in range(80):
        annealer.anneal(packing, annealing, 100, 1.0, 1.0, 0.2, 0.2, state)
        cost, violation = slicing.lay_out(packing, annealing.current, slicing.HOPELESS)
        slicing.write_rectangles(packing, annealing.current, plan)
        verdict = hall.evaluate(FloorPlanSolution(plan.copy()))
        assert (verdict.objective, verdict.feasible) == (pytest.approx(cost), violation == 0)
        seen.add(verdict.feasible)
    assert seen == {False, True}


@pytest.mark.parametrize("seed", range(4))
def test_repacking_completes_a_plan_and_then_keeps_every_rule(seed):
    hall = with_every_key(seed)
    tables, state = tables_of(hall), random_state(np.random.default_rng(seed))
    plan, best = empty_plan(tables), empty_plan(tables)
    repack(tables, plan, best, 30_000, 30.0, 30.0, state)
    for _ in range(40):
        repack(tables, plan, best, 1000, 30.0, 30.0, state)
        verdict = hall.evaluate(FloorPlanSolution(plan.copy()))
        assert verdict.feasible
        assert verdict.objective == pytest.approx(plan_cost(tables, plan))


def test_the_sequence_of_layouts_is_the_cheapest():
    hall = with_every_key(1)
    tables = tables_of(hall)
    free = hall.replace(move_cost=None)
    given = [searched(each, 3).solution.rectangles for each in (hall, free)]
    layouts = np.concatenate(given)
    plans = (FloorPlanSolution(np.array(each)) for each in itertools.product(layouts, repeat=3))
    least = min(each.objective for each in map(hall.evaluate, plans) if each.feasible)
    chosen = hall.evaluate(FloorPlanSolution(cheapest_sequence(tables, given, 2)))
    assert chosen.feasible and chosen.objective == pytest.approx(least)


@pytest.mark.parametrize("move_cost", [1, 15, 1000])
def test_periods_cost_no_more_than_one_layout_or_each_periods_best(move_cost):
    flow = np.random.default_rng(3).integers(0, 9, (3, 4, 4)) * (1 - np.eye(4))
    keys = {"floor": [6, 5], "area": [4, 6, 8, 12], "max_aspect": 3}
    hall = FloorPlan(flow=flow, move_cost=[move_cost] * 4, **keys)
    single = searched(FloorPlan(flow=flow.sum(axis=0), **keys)).objective
    separate = sum(searched(FloorPlan(flow=each, **keys)).objective for each in flow)
    assert searched(hall, 30).objective <= min(single, separate + 8 * move_cost) * (1 + 1e-6)


def test_only_the_departments_that_must_move_leave_todays_pinwheel():
    pinwheel = [[0, 0, 4, 2], [4, 0, 2, 4], [2, 4, 4, 2], [0, 2, 2, 4], [2, 2, 2, 2]]
    hall = FloorPlan(
        floor=[9, 6],
        area=[8, 8, 8, 8, 9, 4, 6],  # the hub has outgrown its place, and only the sixth fits there
        max_aspect=2,
        flow=chain(7),
        initial_layout=[*pinwheel, None, None],
        move_cost=[1000] * 7,
    )
    rectangles = searched(hall).solution.rectangles
    assert rectangles[0, :4].tolist() == pinwheel[:4]
    assert rectangles[0, 5] == pytest.approx(pinwheel[4], abs=1e-4)


def test_two_departments_change_places_where_that_pays():
    today = [[2 * (i % 4), 2 * (i // 4), 2, 2] for i in range(12)]
    flow = np.zeros((12, 12))
    flow[0, 11] = 100
    hall = FloorPlan(
        floor=[8, 6], area=[4] * 12, min_side=2, flow=flow, initial_layout=today, move_cost=[9] * 12
    )
    result = searched(hall)
    assert moved(hall, result.solution.rectangles).sum() == 2
    assert result.objective == pytest.approx(100 * 2 + 2 * 9, rel=1e-5)


def test_an_l_shaped_hall_is_filled_completely():
    area = [6, 10, 8, 12, 4, 9, 7, 4]
    hall = FloorPlan(
        floor=[10, 8], area=area, max_aspect=4, flow=chain(8), obstacles=[[5, 4, 5, 4]]
    )
    assert sum(area) == 10 * 8 - 5 * 4
    assert searched(hall).solution is not None


def test_a_start_is_improved_where_no_new_layout_could_compete():
    hall = plantopt.generate("floorplan", departments=30, seed=2)
    start = searched(hall, 20)
    assert searched(hall, 5, seed=1).objective > start.objective
    assert searched(hall, 5, seed=1, start=start).objective < start.objective


@pytest.mark.parametrize(
    "keys",
    [
        {"area": [5], "flow": [[0]]},
        {"area": [4], "flow": [[0]], "fixed": [[0, 1, 1, 2, 2]]},
        {"area": [4, 5], "flow": np.zeros((2, 2, 2)), "move_cost": [1, 0]},
        {"area": [1e-4, 20], "flow": chain(2)},
    ],
)
@pytest.mark.parametrize("method", ["search", "ga"])
def test_degenerate_halls_get_a_plan(keys, method):
    assert (
        plantopt.solve(FloorPlan(floor=[6, 4], **keys), method, iterations=2).solution is not None
    )


@pytest.mark.parametrize("method", ["search", "ga"])
def test_a_hall_with_no_room_between_its_columns_gets_no_plan(method):
    hall = FloorPlan(floor=[5, 5], area=[9], flow=[[0]], min_side=3, obstacles=[[2, 2, 1, 1]])
    assert plantopt.solve(hall, method, iterations=2).solution is None


@pytest.mark.parametrize(("name", "cost"), [("vC10Ra", 18520.82), ("MB12", 123.67)])
def test_public_references_are_reached(data, name, cost):
    hall = plantopt.read(data / "floorplan" / f"{name}.json")
    assert searched(hall, 60).objective <= cost + 0.005
