"""A rule's functions, as people write them."""

from collections import defaultdict

import numpy as np
import pytest

import plantopt

LAYOUT = plantopt.Layout(
    flow=np.random.default_rng(2).integers(0, 30, (2, 3, 3)), grid=[1, 3], move_cost=[1, 2, 3]
)
PLAN = {"locations": [[0, 1, 2], [1, 0, 2]]}


def test_a_rule_may_evaluate_its_solution():
    def lines(layout, plan):
        return layout.evaluate(plan).breakdown

    toll = plantopt.Rule("toll", cost=lambda *both: 10 * lines(*both)["moves"])
    cap = plantopt.Rule("cap", violation=lambda *both: max(lines(*both)["toll"] - 25, 0))
    evaluation = LAYOUT.with_rules(toll, cap).evaluate(PLAN)
    assert evaluation.breakdown["toll"] == 30 and evaluation.amounts == {"cap": 5}


def test_the_methods_of_a_subclass_count():
    class Toll(plantopt.Rule):
        def cost(self, layout, plan):
            return 5

    assert LAYOUT.with_rules(Toll("toll", least_cost=5)).evaluate(PLAN).breakdown["toll"] == 5


@pytest.mark.parametrize("limit", [{"time_limit": 60}, {"iterations": 5}])
@pytest.mark.parametrize(
    "instance",
    [
        plantopt.Grouping(incidence=np.eye(3)),
        plantopt.Custom("sum", plantopt.Integers([0] * 4, 3), cost=np.sum),
    ],
)
def test_a_reward_without_its_least_cost_is_no_proof_where_the_best_plan_misses_it(instance, limit):
    def bonus(_, plan):
        return -2 * instance.evaluate(plan).objective

    with pytest.raises(plantopt.InputError, match="below its least_cost"):
        plantopt.solve(instance.with_rules(plantopt.Rule("bonus", cost=bonus)), **limit)


def test_a_rectangle_may_pass_the_wall_by_the_tolerance():
    hall = plantopt.FloorPlan(floor=[9, 9], area=[1, 1], flow=[[[0, 1], [0, 0]]])
    variant = hall.with_rules(plantopt.Rule("dock", cost=lambda _, plan: plan.rectangles[0, 0, 0]))
    plan = {"rectangles": [[[-hall.length_tolerance / 2, 0, 1, 1], [1, 0, 1, 1]]]}
    assert variant.evaluate(plan).breakdown["dock"] == 0
    with pytest.raises(plantopt.InputError, match="1 below its least_cost"):
        hall.with_rules(plantopt.Rule("dock", cost=lambda *_: -1)).evaluate(plan)


def test_a_rule_may_refer_to_its_own_variant():
    def made(weights):
        variant = LAYOUT.with_rules(
            plantopt.Rule("near", cost=lambda _, plan: weights @ variant.distance[0])
        )
        return variant

    first, second, other = (made(np.array([1, 2, last])).fingerprint for last in (3, 3, 4))
    assert first == second != other


def test_the_fingerprint_covers_the_default_of_a_table():
    def fingerprint(default):
        tolls = defaultdict(lambda: default)
        return LAYOUT.with_rules(plantopt.Rule("toll", cost=lambda *_: tolls[0])).fingerprint

    assert fingerprint(1) == fingerprint(1) != fingerprint(2)


def test_what_leaves_the_rules_out_says_so(caplog):
    toll = plantopt.Rule("toll", cost=lambda *_: 5)
    shop = plantopt.FlowShop(stages=[{"processing": [[4, 2]]}], makespan_weight=1)
    assert plantopt.sequence_evaluator(shop.with_rules(toll))([0, 1]) == 6
    assert "leaves out the shop's rules" in caplog.text
    medians = plantopt.PMedian(service_cost=[[1, 2], [1, 3]], capacity=[1, 1]).with_rules(toll)
    plantopt.check(medians, {"sites": [0, 1]})
    assert "without regard to the added rules" in caplog.text


def test_the_search_gives_a_department_more_than_its_area():
    def too_small(_, plan):
        return np.maximum(3 - plan.rectangles[0, 0, 2:], 0).sum()

    hall = plantopt.FloorPlan(floor=[20, 20], area=[4, 4], flow=[[[0, 1], [0, 0]]])
    variant = hall.with_rules(plantopt.Rule("room", violation=too_small))
    assert plantopt.solve(variant, "search", iterations=8, workers=1).status == "feasible"
