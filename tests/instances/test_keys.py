"""Every key has its record, and the records are true."""

import dataclasses
import inspect
import json

import pytest

import plantopt
from plantopt.instances.internal import keys_of
from plantopt.problems import PROBLEMS
from tests.support import tiny
from tests.support.plans import planned, reordered, result_of

pytestmark = pytest.mark.parametrize("problem", PROBLEMS)


def test_the_records_the_signature_and_the_attributes_have_the_same_keys(problem):
    kind = PROBLEMS[problem].instance_class
    declared = {key.name for key in keys_of(kind)}
    assert set(inspect.signature(kind).parameters) == declared
    assert declared - set(vars(tiny(problem, 0))) <= {
        "aisles",
        "network",
        "metric",
        "demand",
        "customer_distance",
    }
    _, plan = planned(problem)[0]
    assert {each.name for each in dataclasses.fields(plan)} <= set(keys_of(kind).solution)


def test_reordering_the_names_changes_no_cost(problem, tmp_path):
    moved = 0
    for seed, (instance, plan) in enumerate(planned(problem)):
        result, other = result_of(instance, plan), reordered(instance, seed)
        moved += other._names != instance._names
        saved = json.loads(json.dumps(result.to_dict()))
        files = [tmp_path / "plan.csv", tmp_path / "plan.xlsx"][: 2 if seed < 8 else 1]
        for file in files:
            plantopt.report(instance, result, file)
        for given in (result, saved, result.tables(), *files):
            for each in (instance, other):
                verdict = plantopt.check(each, given)
                assert verdict.violations == ()
                assert verdict.objective == pytest.approx(result.objective, rel=1e-12)
                assert verdict.notes == each.notes
        again = plantopt.Result.from_dict(saved, other)
        assert other.evaluate(again.solution).objective == pytest.approx(result.objective)
        assert plantopt.check(instance, again).objective == pytest.approx(result.objective)
    assert moved >= 3
