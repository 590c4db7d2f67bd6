"""A rule's functions, as people write them."""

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
