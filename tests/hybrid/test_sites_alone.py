"""With capacities, a plan of sites alone gets its best assignment."""

import itertools
import math
from pathlib import Path

import pytest

import plantopt
from plantopt import InputError, PMedian
from tests.support import pmedian

CASE = Path(__file__).parents[1] / "cases" / "savings" / "sites-only"
BOTH = {"sites": [0, 1]}


def depots():
    return plantopt.read(CASE / "in.json")


def hard_to_pack():
    """First fit, largest first, fails. Only 3 + 3 and 2 + 2 + 2 fit."""
    costs = [[1, 2], [2, 1], [1, 2], [1, 2], [1, 2]]
    return PMedian(service_cost=costs, load=[3, 3, 2, 2, 2], capacity=[6, 6], p=2)


@pytest.mark.parametrize("plan", [CASE / "today.csv", {"sites": ["Ash", "Birch"]}, BOTH])
def test_check_baseline_and_start_agree(plan):
    verdict = plantopt.check(depots(), plan)
    assert verdict.objective == 33 and "its best assignment" in verdict.notes[-1]
    result = plantopt.solve(depots(), "milp", baseline=plan, start=plan, workers=1)
    assert (result.baseline.objective, result.details["start"]) == (33, "feasible")
    assert result.saving == 33 - result.objective


def test_the_answer_of_a_users_method_gets_no_help_from_a_solver():
    result = plantopt.solve(depots(), lambda *_, **__: BOTH)
    assert result.solution is None
    assert any("with each customer at its cheapest site" in each for each in result.notes)


@pytest.mark.parametrize("split", [False, True])
def test_every_choice_of_sites_agrees_with_enumeration(split):
    solved = refuted = 0
    for seed in range(15):
        instance = pmedian.warehouses(seed, split=split).replace(p=None, open=None)
        least = {}
        for cost, sites, _ in pmedian.solutions(instance):
            least[sites] = min(cost, least.get(sites, math.inf))
        for size in (1, 2, 3):
            for sites in itertools.combinations(range(instance.shape[1]), size):
                verdict = plantopt.check(instance, {"sites": sites})
                assert verdict.objective == pytest.approx(least.get(sites))
                solved += any("its best assignment" in each for each in verdict.notes)
                refuted += any("no assignment" in each for each in verdict.notes)
    assert solved > 10 and refuted > 10


def test_a_customer_out_of_reach_brings_no_needless_overload():
    instance = PMedian(service_cost=[[1, 2], [8, 9]], capacity=[1, 1], max_distance=5, p=2)
    (violation,) = plantopt.check(instance, BOTH).violations
    assert "max_distance is 5" in violation


def test_an_assignment_without_a_proof_is_told(monkeypatch):
    monkeypatch.setattr("plantopt.hybrid.starts.pmedian._assign", lambda run: None)
    verdict = plantopt.check(depots(), BOTH)
    assert verdict.feasible and "not proven best" in verdict.notes[-1]


def test_no_assignment_and_no_proof_is_not_called_infeasible(monkeypatch):
    assert plantopt.check(hard_to_pack(), BOTH).objective == 3 + 3
    monkeypatch.setattr("plantopt.hybrid.starts.pmedian._assign", lambda run: None)
    with pytest.raises(InputError, match="though one may exist"):
        plantopt.check(hard_to_pack(), BOTH)
    result = plantopt.solve(hard_to_pack(), "milp", baseline=BOTH, start=BOTH, workers=1)
    assert (result.status, result.baseline) == ("optimal", None)
    assert sum("though one may exist" in each for each in result.notes) == 2
