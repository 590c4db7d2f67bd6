"""Replanning a flow shop from a plan and the present time."""

import subprocess
import sys

import numpy as np
import pytest

import plantopt
from plantopt import FlowShop
from plantopt.instances.flowshop.evaluate import operations
from plantopt.problems.replanning import continued, replanned
from tests.support.flowshop import plant, shuffled, with_lags

pytestmark = pytest.mark.xdist_group("flowshop")

FAMILY = {"a": 0, "b": 1, "c": 1, "d": 0, "rush": 1}
# Both presses need 2 for a change of family.
MONDAY = {
    "machine": {"Print": {"a": "P1", "b": "P1", "c": "P1", "d": "P1"}},
    "start": {"Print": {"a": 0, "b": 6, "c": 10, "d": 16}},
}


def presses(jobs="a b c d", downtime=None, **keys):
    jobs = jobs.split()
    stage = {"name": "Print", "machines": ["P1", "P2"], "processing": np.full((2, len(jobs)), 4)}
    stage |= {"family_setup": [[[0, 2], [2, 0]]] * 2, "downtime": [downtime, None]}
    family = [FAMILY[job] for job in jobs]
    return FlowShop(jobs=jobs, stages=[stage], family=family, flow_time_weight=1, **keys)


def plan_of(result):
    return {row["Job"]: (row["Machine"], row["Start"]) for row in result.tables()["Plan"]}


def test_the_past_stays_through_a_breakdown_and_a_rush_order():
    shop = presses("rush a b c d", [[8, 20]])
    result = plantopt.solve(shop, "milp", start=MONDAY, now=9)
    plan = plan_of(result)
    assert (plan["a"], plan["b"]) == (("P1", 0), ("P1", 6))
    assert operations(shop, result.solution.machine, result.solution.start).end[0, 2] == 22
    assert {plan[job] for job in ("rush", "c", "d")} >= {("P2", 9), ("P2", 13)}
    assert [row["Change"] for row in result.tables()["Changes"]][:2] == ["new", "other machine"]


def test_with_a_high_change_cost_no_operation_leaves_its_machine():
    shop = presses("rush a b c d", [[8, 20]])
    result = plantopt.solve(shop, start=MONDAY, now=9, change_cost=1000, time_limit=60, workers=1)
    assert [plan_of(result)[job][0] for job in "abcd"] == ["P1"] * 4
    assert plan_of(result)["rush"] == ("P2", 9)


def test_a_setup_that_has_begun_is_fixed_and_a_breakdown_pauses_it():
    assert replanned(presses(), MONDAY, 4, 0).fixed.tolist() == [[0, 0, 0, 0]]
    assert replanned(presses(), MONDAY, 5, 0).fixed[1].tolist() == [1, 0, 0, 6]
    assert replanned(presses(downtime=[[5, 9]]), MONDAY, 7, 0).fixed[1].tolist() == [1, 0, 0, 10]
    assert len(replanned(presses(downtime=[[4, 9]]), MONDAY, 7, 0).fixed) == 1


def test_a_new_order_does_not_take_the_place_of_a_deleted_one():
    monday = plantopt.solve(presses(), "edd")
    shop = replanned(presses("rush b c d"), monday, 3, 0)
    assert 0 not in shop.fixed[:, 0]


def test_the_past_stays_when_a_deleted_order_had_saved_a_setup():
    result = plantopt.solve(presses("a c d", release=[0, 10, 0]), "milp", start=MONDAY, now=11)
    assert plan_of(result)["c"] == ("P1", 10)
    assert "set up in less time" in " ".join(result.notes)


def test_a_plan_that_still_fits_is_fixed_as_it_is_and_any_other_can_go_on():
    for seed in range(40):
        shop, rng = with_lags(plant(seed, 5, 3), seed), np.random.default_rng(seed)
        plan = shuffled(shop, seed)
        now = int(rng.integers(plan.start.max()))
        derived = replanned(shop, plan, now, 3)
        assert derived.evaluate(plan).feasible
        data = shop.to_dict()
        for stage in data["stages"]:
            stops = stage.setdefault("downtime", [[] for _ in stage["processing"]])
            stops[0].append([now - int(rng.integers(9)), now + int(rng.integers(-1, 9)) + 1])
        assert continued(replanned(FlowShop.from_dict(data), plan, now, 3)) is not None


def test_a_saved_replan_is_checked_and_reported_against_the_file(tmp_path):
    shop, saved = presses("rush a b c d", [[8, 20]]), tmp_path / "wednesday.json"
    result = plantopt.solve(shop, "milp", start=MONDAY, now=9, change_cost=1)
    result.write(saved)
    assert result.breakdown["machines"] > 0
    assert plantopt.check(shop, saved).objective == result.objective
    plantopt.report(shop, saved, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "Replanned at 9" in page and "other machine" in page and "other data" not in page
    plantopt.report(shop, saved, tmp_path / "plan.xlsx")
    again = plantopt.solve(shop, "milp", start=tmp_path / "plan.xlsx", now=10)
    assert again.objective <= result.objective
    edited = result.to_dict()
    edited["solution"]["machine"][0][1] = 1
    assert "is fixed to machine P1" in plantopt.check(shop, edited).violations[0]


def test_the_command_takes_a_date_and_lists_the_changes(tmp_path):
    clock = {"start_time": "2027-01-11T00:00", "time_unit": "hour"}
    plantopt.write(presses("rush a b c d", **clock), tmp_path / "shop.json")
    plantopt.solve(presses(**clock), "edd", start=MONDAY).write(tmp_path / "monday.json")
    command = "-m plantopt solve shop.json --method edd --start monday.json --change-cost 5"
    arguments = [sys.executable, *command.split(), "--now", "2027-01-11 03:00"]
    done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "Changes" in done.stdout and "Replanned at 2027-01-11 03:00" in done.stdout


def test_a_baseline_may_be_from_before_orders_came_and_went():
    result = plantopt.solve(presses("b c d rush"), "milp", baseline=MONDAY)
    assert result.baseline.feasible and result.saving > 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"now": 3}, "needs both start"),
        ({"start": MONDAY, "change_cost": 1}, "needs both start"),
        ({"start": MONDAY, "now": "Wednesday"}, "must be a number, or a date"),
        ({"start": MONDAY, "now": "2027-01-13"}, "needs the key 'start_time'"),
        ({"start": MONDAY, "now": 3, "change_cost": -1}, "change_cost"),
        ({"start": [{"Job": "a", "Machine": "P1"}], "now": 3}, "has no start times"),
    ],
)
def test_bad_arguments_are_refused(arguments, cause):
    with pytest.raises(plantopt.InputError, match=cause):
        plantopt.solve(presses(), **arguments)
