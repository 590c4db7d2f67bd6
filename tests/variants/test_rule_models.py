"""Correct rules whose models are written in ways that could mislead a proof."""

import numpy as np
import pyomo.environ as pyo
import pytest

import plantopt
from plantopt.run.context import Run

LAYOUT = plantopt.Layout(flow=np.random.default_rng(2).integers(0, 30, (2, 3, 3)), grid=[1, 3])
SHOP = plantopt.FlowShop(
    stages=[{"processing": [[4, 2, 6]]}, {"processing": [[1, 7, 2]]}], makespan_weight=1
)


def test_a_very_low_least_cost_widens_no_tolerance():
    reward = plantopt.Rule("reward", cost=lambda *_: -1, least_cost=-1e12)
    run = Run(LAYOUT.with_rules(reward))
    run.offer(LAYOUT.solution({"locations": [[0, 1, 2]] * 2}))
    run.offer_bound(run.objective - 1)
    assert not run.proven and run.bound < run.objective


def test_a_cost_of_0_is_proven_beside_a_reward_that_does_not_pay():
    reward = plantopt.Rule(
        "reward",
        cost=lambda _, plan: -200 * (1 in plan.sites),
        model=lambda _, m: -200 * m.open[1],
        least_cost=-200,
    )
    variant = plantopt.PMedian(service_cost=[[0, 500]], p=1).with_rules(reward)
    result = plantopt.solve(variant, "milp")
    assert (result.status, result.objective) == ("optimal", 0)
