"""Plans under other cases, against brute force."""

import dataclasses
import math

import numpy as np
import pytest

import plantopt
from plantopt.decisions import scenarios
from plantopt.decisions.regret import Regrets
from plantopt.decisions.scenarios_report import outline_of
from plantopt.problems import problem_of
from plantopt.studies.running import attempt, study
from tests.support import constrained, custom
from tests.support.cells import machine, part, shop
from tests.support.reports import two_rooms
from tests.support.variants import cost_rule

AMPLE = 6000  # seconds, which no proof here needs


class InProcess:
    """Stands in for the workers, whose start would take most of the time of these tests."""

    def __init__(self, size):
        pass

    def map(self, jobs):
        return ((at, attempt.attempt(job, lambda _: None)) for at, job in enumerate(jobs))

    def close(self):
        pass


@pytest.fixture(autouse=True)
def in_process(monkeypatch):
    monkeypatch.setattr(study, "LocalPool", InProcess)
    monkeypatch.setattr(attempt, "_warm_up", lambda job, instance: None)


def least_with(instance, plans, key, value):
    """The least cost of the plans whose key has this value."""
    kept = (plan for plan in plans if np.array_equal(plan[key], value))
    verdicts = map(instance.evaluate, kept)
    return min((each.objective for each in verdicts if each.feasible), default=None)


def assert_table(found, plans):
    key = problem_of(found.instances[0]).lasting.key
    for result, row in zip(found.results, found.costs, strict=True):
        value = result.solution.to_dict()[key]
        wanted = [least_with(each, plans, key, value) for each in found.instances]
        assert row == pytest.approx(wanted)
    assert all(map(all, found.proven))


def test_layouts_and_sites_are_kept():
    for kind in "Layouts", "Locations":
        subjects = [constrained.subject(kind, seed) for seed in range(3)]
        found = plantopt.what_if([each.instance for each in subjects], time_limit=AMPLE)
        assert_table(found, list(subjects[0].solutions()))


def test_customers_are_assigned_again_within_the_capacities():
    subject = constrained.subject("Medians", 0)
    base = subject.instance.replace(capacity=[5, 4, 5], p=None, site_cost=[9, 9, 9])
    demands = {"low": [1, 1, 1, 1], "even": [2, 2, 2, 2], "skewed": [4, 1, 3, 1]}
    cases = {name: base.replace(demand=each) for name, each in demands.items()}
    found = plantopt.what_if(cases, time_limit=AMPLE)
    assert_table(found, list(subject.solutions()))
    assert found.cases == tuple(demands) and None in found.costs[0]


def test_machines_are_kept_and_production_is_planned_again():
    subject = constrained.subject("CellShops", 1)
    data = subject.instance.to_dict()
    dear = subject.instance.replace(machines=[m | {"fixed_cost": 40} for m in data["machines"]])
    bought = subject.instance.replace(parts=[data["parts"][0] | {"outsourcing_cost": 90}])
    found = plantopt.what_if([dear, bought], time_limit=AMPLE)
    assert not np.array_equal(*(result.solution.machines for result in found.results))
    assert_table(found, list(subject.solutions()))


def test_under_another_number_of_cells_a_plan_gains_or_loses_empty_ones():
    types = [machine(name="Lathe"), machine(name="Mill")]
    one = shop(types, [part([4], [1, None], [None, 1])], cells=1)
    cases = [one, one.replace(cells=3), one.replace(cells=2, max_cell_size=1)]
    found = plantopt.what_if(cases, time_limit=AMPLE)
    assert found.costs == [[272, 272, None], [272, 272, None], [None, 275, 275]]
    assert all(map(all, found.proven)) and not found.failed


def test_a_plan_whose_gaps_were_not_filled_is_not_proven_a_misfit():
    parts = [part([4, 4], [1], name=name) for name in ("Pin", "Bolt")]
    cases = [shop([machine()], [part([4], [1], name="Axle")]), shop([machine()], parts)]
    assert plantopt.what_if(cases, time_limit=AMPLE).bounds[0][1] < math.inf


def test_parts_join_the_kept_cells_again():
    subjects = [constrained.subject("Groupings", seed) for seed in (0, 1)]
    cases = [each.instance.replace(cells=None) for each in subjects]
    assert_table(plantopt.what_if(cases, time_limit=AMPLE), list(subjects[0].solutions()))


def test_a_variant_chooses_again_under_its_rules():
    subject = constrained.subject("Medians", 0)
    tolls = [[(30, "serve", (k, site)) for k in range(3)] for site in range(2)]
    base = subject.instance.replace(capacity=None, p=2)
    cases = [base.with_rules(cost_rule("toll", subject, each)) for each in tolls]
    assert_table(plantopt.what_if(cases, time_limit=60), list(subject.solutions()))


def test_an_own_problem_keeps_its_values():
    cases = [custom.without_model(custom.ordering(4, seed)) for seed in (0, 1)]
    found = plantopt.what_if(cases, time_limit=AMPLE)
    assert found.costs[0][1] == cases[1].evaluate(found.results[0].solution).objective
    assert outline_of(found).tables[-1].rows[0][0].startswith("index")


def test_schedules_have_only_the_diagonal():
    shop = plantopt.FlowShop(stages=[{"processing": [[1, 2]]}], due=[1, 1])
    found = plantopt.what_if(shop, vary={"tardiness_weight": [1, 3]}, time_limit=AMPLE)
    assert (found.costs, found.least_regret) == ([[2, None], [None, 6]], None)
    assert [table.title for table in outline_of(found).tables] == ["Cases"]


def test_plans_are_matched_by_name_and_a_new_department_is_placed():
    flow = np.array([[0, 9, 0], [0, 0, 1], [0, 0, 0]])
    names = ["Saw", "Paint", "Pack"]
    three = plantopt.Layout(flow=flow, grid=[1, 3], departments=names, fixed=[[0, 0]])
    turned = three.replace(flow=flow[::-1, ::-1], departments=names[::-1], fixed=None)
    two = three.replace(flow=flow[:2, :2], departments=names[:2])
    found = plantopt.what_if([two, three, turned], time_limit=AMPLE)
    assert found.costs[:2] == [[9, 10, 10], [9, 10, 10]]
    assert "differ in their departments" in found.notes[0]


def test_a_budget_is_varied_for_every_period():
    found = plantopt.what_if(two_rooms(), vary={"budget": [0, 3, None]}, time_limit=AMPLE)
    assert found.cases == ("budget=0", "budget=3", "budget=null")
    assert found.costs == [[40, 40, 40], [None, 23, 23], [None, 23, 23]]
    assert found.least_regret == 0


def test_a_case_takes_over_a_plan_that_beats_its_own(monkeypatch):
    solve = scenarios._solve

    def poor_second(*arguments):
        results, trials = solve(*arguments)
        staying = two_rooms().solution({"locations": [[0, 2], [0, 2]]})
        results[1] = dataclasses.replace(
            results[1], status="feasible", solution=staying, objective=80.0, bound=41.0
        )
        return results, trials

    monkeypatch.setattr(scenarios, "_solve", poor_second)
    found = plantopt.what_if(two_rooms(), vary={"handling_cost": [1, 2]}, time_limit=AMPLE)
    taken = found.results[1]
    assert (taken.status, taken.objective, taken.bound) == ("feasible", 43, 41)
    assert found.costs == [[23, 43], [23, 43]] and "handling_cost=1" in taken.notes[-1]


def test_a_regret_within_the_gaps_is_not_proven():
    costs = [[100, 104, None], [130, 100, None], [None, None, None]]
    bounds = [[90, 104, math.inf], [130, 95, -math.inf], [-math.inf] * 3]
    regrets = Regrets(costs, bounds)
    assert regrets.proven[:2].tolist() == [[True, False, True], [True, True, False]]
    assert (regrets.least, regrets.rivals) == (0, [])
    bounds[0][0] = 60  # the first plan may then be 40 from the optimum
    assert Regrets(costs, bounds).rivals == [1]


def test_a_missing_cost_is_proven_only_by_an_infinite_bound():
    costs = [[100, None, None], [None, 100, None], [None, None, None]]
    bounds = [[100, 150, -math.inf], [math.inf, 100, 70], [-math.inf, -math.inf, 50]]
    proven = Regrets(costs, bounds).proven.tolist()
    assert proven == [[True, False, False], [True, True, False], [False, False, False]]


def test_runs_are_not_repeated_and_ctrl_c_keeps_those_that_ended(tmp_path, monkeypatch):
    jobs, most = [], 1

    def counted(self, given):
        for at, job in enumerate(given):
            if len(jobs) == most:
                raise KeyboardInterrupt
            jobs.append(job)
            yield at, attempt.attempt(job, lambda _: None)

    monkeypatch.setattr(InProcess, "map", counted)
    options = {"vary": {"handling_cost": [1, 2]}, "time_limit": AMPLE, "out": tmp_path}
    cut = plantopt.what_if(two_rooms(), **options)
    assert cut.interrupted and cut.costs[0] == [23, 43] and cut.results[1].status == "feasible"
    most = 9
    whole = plantopt.what_if(two_rooms(), **options)
    assert len(jobs) == 2 and whole.results[1].status == "optimal" and not whole.interrupted
    assert (tmp_path / "report.html").exists()


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"budgt": [1]}, "did you mean 'budget'"),
        ({"budget": [-1]}, "budget=-1: "),
        ({"budget": 3}, "must map keys to lists"),
        ({"budget": []}, "0 cases"),
    ],
)
def test_bad_settings_are_refused(vary, message):
    with pytest.raises(plantopt.InputError, match=message):
        plantopt.what_if(two_rooms(), vary=vary)


def test_cases_of_different_problems_and_failing_rules_are_refused():
    with pytest.raises(plantopt.InputError, match="of one problem"):
        plantopt.what_if([two_rooms(), plantopt.generate("location")])
    broken = two_rooms().with_rules(plantopt.Rule("mine", cost=lambda *_: 1 / 0))
    with pytest.raises(plantopt.InputError, match="the cost of the rule 'mine' failed"):
        plantopt.what_if([broken, two_rooms()])
