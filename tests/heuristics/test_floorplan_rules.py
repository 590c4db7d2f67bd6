"""Floor plans under a hall's rules: the search, the exact methods, and the aligning of edges."""

from pathlib import Path

import numpy as np
import pytest

import plantopt
from plantopt import FloorPlan, FloorPlanSolution
from plantopt.heuristics.floorplan.alignment import aligned
from plantopt.heuristics.floorplan.plans import empty_plan, tables_of
from plantopt.heuristics.floorplan.reinsertion import reinsert
from plantopt.heuristics.floorplan.rules import cost_under_rules, kernel_rules
from plantopt.run.randomness import random_state
from tests.heuristics.test_floorplan_search import chain, searched, with_every_key
from tests.support import floorplan
from tests.support.optimality import optimal_cost

pytestmark = pytest.mark.xdist_group("floorplan")

PLANTS = Path(__file__).parents[1] / "cases" / "plants"
AISLE = {"name": "Aisle", "rectangles": [[0, 4, 12, 1]], "blocked": True, "touch": [0, 1, 2]}


def with_every_rule(seed):
    rng = np.random.default_rng(seed)
    return FloorPlan(
        floor=[12, 9],
        area=[*rng.integers(6, 13, 2), None],
        size=[None, None, [2, 3.5]],
        flow=rng.integers(1, 6, (3, 3)),
        max_aspect=3,
        zones=[
            AISLE,
            {"name": "Bay", "rectangles": [[5, 0, 7, 4], [8, 5, 4, 4]], "inside": [2]},
            {"name": "Pit", "rectangles": [[rng.integers(2, 9), 1, 1, 1]], "outside": [0]},
        ],
        adjacent=[[1, 2]],
        contact=1.5,
        clearance=[[0, 1, rng.choice([1, 2.5])]],
        initial_layout=[[0, 5, 3, 4], [0, 0, 3, 4], [6, 2, 3.5, 2]],
        move_cost=rng.integers(2, 9, 3),
        budget=[12],
    )


@pytest.mark.parametrize("seed", [1, 2])
def test_with_every_rule_the_enumeration_milp_and_auto_agree(seed):
    hall = with_every_rule(seed)
    optimum = floorplan.optimum(hall)
    for method in "milp", "auto":
        result = plantopt.solve(hall, method, time_limit=60)
        assert (result.status, result.objective) == ("optimal", optimal_cost(hall, optimum))
        assert max(point.bound or 0 for point in result.trace) <= optimum * (1 + 1e-9)


@pytest.mark.parametrize("method", ["milp", "auto", "search"])
def test_a_department_grows_to_touch_both_the_aisle_and_the_wall(method):
    zones = [AISLE | {"touch": [0]}, {"name": "Wall", "rectangles": [[0, 0, 12, 0]], "touch": [0]}]
    hall = FloorPlan(floor=[12, 9], area=[2, 4], max_aspect=[2, 1], flow=chain(2), zones=zones)
    result = plantopt.solve(hall, method, **({"iterations": 3} if method == "search" else {}))
    assert result.solution.rectangles[0, 0, 2:] == pytest.approx([2, 4], abs=1e-4)
    assert result.objective == optimal_cost(hall, 2)


@pytest.mark.parametrize("seed", range(2))
def test_reinsertion_keeps_every_rule_in_every_period(seed):
    hall = with_every_key(seed).replace(
        size=[None, None, None, [3, 7], None, None, None, None],
        zones=[{"rectangles": [[0, 0, 0, 12], [0, 12, 13, 0]], "touch": [4], "outside": [5]}],
        adjacent=[[5, 6]],
        clearance=[[6, 7, 2]],
        budget=[None, 25, 25],
    )
    tables, rules = tables_of(hall), kernel_rules(hall)
    state = random_state(np.random.default_rng(seed))
    plan, best, penalties = empty_plan(tables), empty_plan(tables), np.ones(9)
    reinsert(tables, rules, plan, best, penalties, 200_000, 30.0, 30.0, state)
    assert hall.evaluate(FloorPlanSolution(best.copy())).feasible
    for _ in range(40):
        reinsert(tables, rules, plan, best, penalties, 1000, 30.0, 30.0, state)
        verdict, cost = hall.evaluate({"rectangles": plan}), cost_under_rules(tables, rules, plan)
        assert not verdict.unmeasured and set(verdict.amounts) <= {"budget"}
        assert (
            cost == pytest.approx(verdict.objective) if verdict.feasible else cost > tables.ceiling
        )


def test_the_hall_beats_its_reference_within_the_budget():
    result = searched(plantopt.read(PLANTS / "hall.json"), 60)
    assert result.objective <= 863_600
    assert result.breakdown["moves"] <= 70_000


def test_a_blocked_zone_is_searched_as_an_obstacle():
    hall = plantopt.generate("floorplan", departments=6, free_space=0.3)
    blocked = hall.replace(zones=[{"rectangles": [[0, 0, 5, 5]], "blocked": True}])
    expected = searched(hall.replace(obstacles=[[0, 0, 5, 5]]), 3).objective
    assert searched(blocked, 3).objective == pytest.approx(expected, rel=1e-5)


def test_a_start_that_breaks_a_rule_is_repaired():
    hall = with_every_rule(0).replace(
        budget=None, clearance=[[0, 1, 1]], departments=["A", "B", "C"]
    )
    start = {"rectangles": {"A": [0, 5.2, 3, 3], "B": [3, 0, 2.8, 3.9], "C": [6, 2, 3, 2]}}
    assert searched(hall, 1, start=start).details["start"] == "repaired"


def test_among_equal_costs_edges_are_aligned_and_lengths_round():
    hall = FloorPlan(
        floor=[40, 20],
        area=[100, 140, 100, 60],
        flow=chain(4) * [1, 1, 1, 0],
        fixed=[[0, 0, 0, 10, 10], [2, 30, 0, 10, 10]],
        max_aspect=3,
        budget=[0],
    )
    middle, idle = [14.3, 5 - 9.9 / 2, 140 / 9.9, 9.9], [0.2, 10.4, 60 / 7.3, 7.3]
    given = hall.solution({"rectangles": [[0, 0, 10, 10], middle, [30, 0, 10, 10], idle]})
    neat = aligned(hall, given)
    assert hall.evaluate(neat).feasible
    assert hall.evaluate(neat).objective == pytest.approx(hall.evaluate(given).objective)
    assert neat.rectangles[0, 1, 1:].tolist() == [0, 14, 10]
    assert neat.rectangles[0, 1, 0] in (10, 16)
    for plan in neat, plantopt.solve(hall, "search", iterations=3, workers=1).solution:
        assert plan.rectangles == pytest.approx(plan.rectangles.round(), abs=1e-9)
