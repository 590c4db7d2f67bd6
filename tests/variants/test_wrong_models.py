"""A mistake in a rule's model is caught, and never becomes a proof."""

import numpy as np
import pyomo.environ as pyo
import pytest

import plantopt
from plantopt.problems import problem_of
from plantopt.run.context import Run
from tests.support import constrained, linear_rows
from tests.support.variants import HIGHEST, cost_rule, limit_rule

KINDS = ("Layouts", "Locations", "Medians", "CellShops", "Halls", "FlowShops")
DECISIONS = {"Medians": "open", "CellShops": "machines", "Halls": "centre"}


def decision_of(kind):
    """The subject, and a variable that is above 0 in the optimum without rules, with its value."""
    subject, name = constrained.subject(kind, 1), DECISIONS.get(kind, "x")
    model = plantopt.Model(subject.instance, subject.formulation)
    model.solve(workers=1)
    at, value = next(
        (at, each.value) for at, each in model.pyomo.component(name).items() if each.value > 0.5
    )
    return subject, name, at, value


def assert_caught(variant, subject, words, method="milp"):
    parameters = {"formulation": subject.formulation} if method == "milp" else {}
    seconds = None if method == "milp" else 1.5
    result = plantopt.solve(variant, method, parameters=parameters, time_limit=seconds)
    (note,) = (each for each in result.notes if "disagrees" in each)
    assert f"the rule {variant.rules[0].name!r}" in note and words in note, note
    if method == "milp":
        assert result.bound is None and result.status in ("feasible", "unknown")
    return result


@pytest.mark.parametrize("kind", KINDS)
def test_a_model_that_is_too_strict_is_caught(kind):
    subject, name, at, value = decision_of(kind)

    def cuts_off_the_optimum(_, model):
        model.too_strict = pyo.Constraint(expr=model.component(name)[at] <= value - 0.5)

    rule = plantopt.Rule("strict", violation=lambda *_: 0, model=cuts_off_the_optimum)
    assert_caught(subject.instance.with_rules(rule), subject, "breaks too_strict by")


@pytest.mark.parametrize("kind", KINDS)
def test_a_model_that_is_too_lax_is_caught(kind):
    subject, name, at, _ = decision_of(kind)
    never = limit_rule(subject, [([(1, name, at)], HIGHEST[name] + 1, linear_rows.UNBOUNDED)])
    rule = plantopt.Rule("lax", violation=never.violation, model=lambda *_: None)
    result = assert_caught(subject.instance.with_rules(rule), subject, "admits a solution")
    assert result.solution is None


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_a_model_with_another_cost_is_caught(kind, factor):
    subject, name, at, _ = decision_of(kind)
    right = cost_rule("toll", subject, [(1, name, at)])
    wrong = cost_rule("toll", subject, [(factor, name, at)])
    rule = plantopt.Rule("toll", cost=right.cost, model=wrong.model)
    assert_caught(subject.instance.with_rules(rule), subject, "a difference of")


def test_auto_still_finds_the_optimum_beside_a_wrong_model():
    subject, name, at, _ = decision_of("Layouts")
    right = cost_rule("toll", subject, [(1000, name, at)])
    rule = plantopt.Rule("toll", cost=lambda *both: 5 + right.cost(*both), model=right.model)
    result = assert_caught(subject.instance.with_rules(rule), subject, "difference of 5", "auto")
    assert result.status == "feasible"
    assert result.objective == 5 + subject.optimum([], [(1000, name, at)])


def test_a_model_that_cuts_off_only_the_best_of_many_solutions_is_caught():
    layout = plantopt.generate("layout", departments=6, periods=1, seed=3).replace(fixed=[[0, 0]])
    best = plantopt.solve(layout).solution.locations[0]

    def not_that_one(_, model):
        model.cut = pyo.Constraint(expr=sum(model.x[0, i, j] for i, j in enumerate(best)) <= 5)

    result = plantopt.solve(layout.with_rules(plantopt.Rule("cut", model=not_that_one)), "milp")
    assert result.details["model_disagrees"] == "cut" and result.status == "feasible"


def test_a_model_that_admits_nothing_is_no_proof_of_infeasibility():
    def impossible(_, model):
        model.too_many = pyo.Constraint(expr=sum(model.open.values()) >= 9)

    problem = plantopt.PMedian(service_cost=np.arange(12).reshape(4, 3), p=2, capacity=[3, 3, 3])
    rule = plantopt.Rule("impossible", violation=lambda *_: 0, model=impossible)
    result = plantopt.solve(problem.with_rules(rule), "milp")
    assert result.status != "infeasible" and result.details["model_disagrees"] == "impossible"


def test_a_model_that_ignores_the_allocation_is_caught():
    def far_from_home(_, plan):
        return 10.0 * (plan.served_by[0] == 0)

    def as_if_cheapest(_, model):
        return 10 * model.open[0]

    problem = plantopt.PMedian(service_cost=[[1, 2, 30], [1, 30, 30], [30, 1, 30]], p=2)
    rule = plantopt.Rule("fee", cost=far_from_home, model=as_if_cheapest)
    result = plantopt.solve(problem.with_rules(rule), "milp")
    assert result.details["model_disagrees"] == "fee" and result.status != "optimal"


def test_a_proof_from_the_bounds_is_checked_against_the_model():
    def closed(_, model):
        model.closed = pyo.Constraint(expr=model.open[0] == 0)

    problem = plantopt.PMedian(service_cost=[[1, 2]], p=1)
    judged = plantopt.Rule("closed", violation=lambda *_: 0, model=closed)
    assert plantopt.solve(problem.with_rules(judged)).details["model_disagrees"] == "closed"
    result = plantopt.solve(problem.with_rules(plantopt.Rule("closed", model=closed)))
    assert result.status == "feasible" and "has only a model" in result.notes[0]


def test_there_is_a_sample_even_if_the_rule_is_hard_to_keep():
    def distance(_, schedule):
        return max(schedule.start[0, 1] + 100 - schedule.start[1, 1], 0)

    shop = plantopt.FlowShop(stages=[{"processing": [[4, 2, 6]]}] * 2, makespan_weight=1)
    variant = shop.with_rules(plantopt.Rule("cooling", violation=distance))
    for seed in range(2):
        assert variant.evaluate(next(problem_of(shop).sampler(Run(variant, seed=seed)))).feasible
