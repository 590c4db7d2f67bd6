"""An equal budget of evaluations, and the keys that outside optimisers work on."""

import pickle

import numpy as np
import pytest

import plantopt
from plantopt.problems import PROBLEMS
from tests.support.custom import lots, ordering

GENERAL = ("ga", "sa", "ts", "pso", "ica", "lpso")


@pytest.mark.parametrize("method", [*GENERAL, "apsoa", "bpso", "hsa", "hpso"])
@pytest.mark.parametrize("budget", [1, 7, 2503])
def test_a_method_spends_exactly_its_budget_and_repeats_itself(method, budget):
    instance = plantopt.generate("layout")
    if method in ("hsa", "hpso"):  # a makespan is never 0, which would end the run with a proof
        instance = plantopt.generate("flowshop", objective="makespan")
    first = plantopt.solve(instance, method, evaluations=budget, seed=3)
    again = plantopt.solve(instance, method, evaluations=budget, seed=3, time_limit=600)
    assert (first.details["evaluations"], first.evaluations) == (budget, budget)
    assert (first.stopped_by, first.solution) == ("evaluations", again.solution)


@pytest.mark.parametrize("method", GENERAL)
def test_the_count_is_that_of_the_calls_of_the_cost(method):
    calls, custom = [], ordering(8)
    counting = custom.replace(cost=lambda order: calls.append(0) or custom.cost(order))
    result = plantopt.solve(counting, method, evaluations=700)
    rechecked = len(calls) - 700  # the evaluator sees each solution that is offered
    assert rechecked == len(result.trace)


def test_a_budget_outlasts_the_published_steps_but_not_the_iterations():
    layout, short = plantopt.generate("layout"), {"steps": 2, "neighbours": 3}
    for method in ("sa", "ts"):
        result = plantopt.solve(layout, method, evaluations=500, parameters=short)
        assert result.details["evaluations"] == 500
        result = plantopt.solve(layout, method, evaluations=500, iterations=4, parameters=short)
        assert (result.details["evaluations"], result.stopped_by) == (13, "iterations")


@pytest.mark.parametrize("method", ["auto", "search", "milp", "urban"])
def test_any_other_method_refuses_a_budget(method):
    for run in (plantopt.solve, plantopt.compare):
        with pytest.raises(plantopt.InputError, match=f"'{method}' cannot keep to a budget"):
            run(plantopt.generate("layout"), method, evaluations=100)


def rewarded():
    gift = plantopt.Rule("gift", cost=lambda _, plan: -1e6 * plan.locations[0, 0], least_cost=-1e8)
    return plantopt.generate("layout").with_rules(gift)


@pytest.mark.parametrize("problem", [*PROBLEMS, rewarded, lambda: lots(6), lambda: ordering(6)])
def test_keys_cost_what_the_evaluator_says_of_their_solutions(problem):
    instance = problem() if callable(problem) else plantopt.generate(problem)
    evaluator = plantopt.key_evaluator(instance)
    keys = np.random.default_rng(0).random((30, evaluator.size))
    keys[0], keys[1], keys.flags.writeable = 0, 1, False
    costs = evaluator.costs(keys)
    verdicts = [instance.evaluate(evaluator.solution(row)) for row in keys]
    feasible = np.array([each.feasible for each in verdicts])
    assert costs[feasible] == pytest.approx([each.objective for each in verdicts if each.feasible])
    assert costs[feasible].max() < costs[~feasible].min(initial=np.inf)


def test_keys_are_checked_and_the_evaluator_can_be_pickled():
    evaluator = plantopt.key_evaluator(plantopt.generate("location"))
    keys = np.linspace(0, 1, evaluator.size)[np.newaxis]
    assert pickle.loads(pickle.dumps(evaluator)).costs(keys) == evaluator.costs(keys.tolist())
    for wrong, words in [
        (keys[0], "must be rows of"),
        (keys + 0.5, "from 0 to 1"),
        (keys * np.nan, "nan"),
    ]:
        with pytest.raises(plantopt.InputError, match=words):
            evaluator.costs(wrong)
