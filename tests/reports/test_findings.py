import pytest

import plantopt
from plantopt.reporting import examine
from plantopt.reports.money import Money
from plantopt.reports.summary import check_sentences
from tests.support.reports import MOVED, proven, two_rooms

LAYOUT = two_rooms()
RESULT = proven(LAYOUT, MOVED)
UNSOLVED = RESULT | {"solution": None, "objective": None, "trace": []}


def test_claims_that_fit_are_repeated():
    for given in (RESULT, plantopt.Result.from_dict(RESULT, LAYOUT)):
        findings = examine(LAYOUT, given)
        assert findings.verdict.startswith("Optimal: cost 23.")
        assert not findings.warnings


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"instance_hash": two_rooms(move_cost=[4, 3]).fingerprint}, "other data"),
        ({"instance_hash": None}, "which instance"),
        ({"objective": 22, "bound": 22}, "a cost of 22, but its solution costs 23"),
        ({"objective": None}, "states no cost"),
        ({"bound": 24}, "a bound above"),
        ({"bound": 20}, "do not bear out"),
        ({"bound": None}, "do not bear out"),
        ({"status": "infeasible"}, "do not bear out"),
        ({"trace": [{"time": 1, "objective": 23, "bound": 30}]}, "a bound above"),
        ({"trace": [{"time": 1, "objective": 5}]}, "does not end in its solution"),
        ({"status": "splendid"}, "cannot be read in full"),
    ],
)
def test_claims_that_do_not_fit_are_dropped_aloud(changes, reason):
    findings = examine(LAYOUT, RESULT | changes)
    assert findings.verdict == "Feasible: cost 23. A cheaper solution may exist."
    assert findings.run is None
    assert reason in findings.warnings[0]


def test_a_floor_plan_is_optimal_to_within_its_gap_and_no_other_problem_is():
    hall = plantopt.FloorPlan(floor=[4, 2], area=[4, 4], max_aspect=1, flow=[[0, 1], [0, 0]])
    result = plantopt.solve(hall, "milp", workers=1)
    findings = examine(hall, result)
    assert 0 < result.gap < 1e-4 and not findings.warnings
    assert findings.verdict.endswith("It is proven that no solution is more than 0.01% cheaper.")
    for instance, given in (
        (hall, result.to_dict() | {"bound": 1.999}),
        (LAYOUT, RESULT | {"bound": 22.9999}),
    ):
        assert "do not bear out" in examine(instance, given).warnings[0]


@pytest.mark.parametrize(("bound", "optimum"), [(100, "100"), (99.995, "100 to within 0.01%")])
def test_a_check_says_how_closely_the_optimum_is_known(bound, optimum):
    found = {"objective": 125, "bound": bound, "optimum": 100}
    verdict = plantopt.Verdict(problem="floorplan", violations=(), breakdown={}, **found)
    assert check_sentences(verdict, Money())[-1] == f"The optimum is {optimum}, a gap of 20.00%."


def test_a_bare_solution_claims_nothing(tmp_path):
    (tmp_path / "plan.json").write_text('{"locations": [[0, 1], [0, 1]]}')
    for given in (MOVED, LAYOUT.solution(MOVED), tmp_path / "plan.json"):
        findings = examine(LAYOUT, given)
        assert (findings.evaluation.objective, findings.run, findings.warnings) == (23, None, ())


def test_a_changed_model_proves_nothing_about_the_instance():
    changed = {"details": {"model": "changed"}}
    verdict = examine(LAYOUT, RESULT | changed).verdict
    assert verdict.startswith("Feasible: cost 23. A cheaper solution may exist. In the changed")
    verdict = examine(LAYOUT, UNSOLVED | changed | {"status": "infeasible", "bound": None}).verdict
    assert verdict.endswith("but one may exist. The changed model has none.")


def test_a_result_without_a_solution_keeps_its_proof_only_for_the_same_data():
    infeasible = UNSOLVED | {"status": "infeasible", "bound": None}
    assert "proven that no solution exists" in examine(LAYOUT, infeasible).verdict
    assert examine(two_rooms(budget=[9, 9]), infeasible).verdict.startswith("Unknown")
    assert "holds none" in examine(LAYOUT, UNSOLVED).warnings[0]


def test_an_infeasible_solution_has_violations_and_no_saving():
    findings = examine(LAYOUT, RESULT | {"solution": {"locations": [[0, 0], [0, 1]]}})
    assert findings.verdict == "Infeasible: this solution has 1 violation."
    assert (findings.run, findings.remarks) == (None, [])


@pytest.mark.parametrize("given", [RESULT, UNSOLVED])
def test_a_result_of_another_problem_is_refused(given):
    with pytest.raises(plantopt.InputError, match="this is for 'cells'"):
        examine(LAYOUT, given | {"problem": "cells"})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "would cost 40: this plan saves 17 (42.50%)."),
        ({"discount_rate": 1}, "would cost 30: this plan saves 12 (40.00%)."),
        ({"move_cost": [25, 25]}, "this plan costs 5 more."),
        ({"move_cost": [20, 20]}, "this plan costs the same."),
        ({"initial_layout": [0, 1]}, "would cost 20: this plan costs the same."),
        ({"forbidden": [[1, 2]]}, "may not be left as it is: period 1: department Paint"),
        ({"fixed": [[1, 1]]}, "would cost 40, and this plan costs 17 less."),
    ],
)
def test_the_saving_against_staying_put(changes, words):
    assert words in " ".join(examine(two_rooms(**changes), MOVED).remarks)


def test_there_is_no_saving_without_an_installed_layout():
    assert examine(two_rooms(initial_layout=None), MOVED).remarks == []


@pytest.mark.parametrize(
    ("instance", "changes", "words"),
    [
        (LAYOUT, {}, "Optimal: cost 23."),
        (LAYOUT, {"details": {"model": "changed"}}, "Feasible: cost 23. A cheaper solution may"),
        (two_rooms(move_cost=[3, 90]), {}, "Feasible: cost 110. A cheaper solution may"),
    ],
)
def test_a_notebook_repeats_only_a_proof_about_this_instance(instance, changes, words):
    shown = plantopt.Result.from_dict(RESULT | changes, instance)._repr_html_()
    assert f"<strong>{words}" in shown


@pytest.mark.parametrize(
    ("bound", "text"), [(22.99996, "22.9999"), (0.012346, "0.01234"), (0.3, "0.3"), (630, "630")]
)
def test_a_bound_is_rounded_down_without_fixed_decimals_too(bound, text):
    assert Money().bound(bound) == text
