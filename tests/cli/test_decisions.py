"""The commands `pareto` and `what-if`, and the files that they write."""

import json
from pathlib import Path

import openpyxl
import pytest

import plantopt
from plantopt.instances.base import attach_notes
from plantopt.instances.notes import WarningText
from tests.support.reports import AWKWARD, two_rooms

DEAR = {"move_cost": [3, 50], "initial_layout": [0, 2]}


def sheets(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


def test_pareto_prints_the_front_as_json_and_saves_each_plan_as_a_result(command):
    plantopt.write(two_rooms(**DEAR), "a.json")
    status, output, _ = command("pareto a.json --first Moves --json --plans plans --output f.json")
    front = json.loads(output)
    assert (status, front["complete"], front["today"]["values"]) == (0, True, [0, 40])
    assert [point["values"] for point in front["points"]] == [[0, 40], [3, 20]]
    assert json.loads(Path("f.json").read_text()) == front
    for number, verdict in enumerate(["Feasible: cost 40", "Optimal: cost 23"], 1):
        assert command(f"report a.json plans/plan-{number}.json --output plan.xlsx")[0] == 0
        assert dict(sheets("plan.xlsx")["Summary"])["Verdict"].startswith(verdict)


def test_pareto_states_the_payback_and_keeps_names_as_text(command):
    plantopt.write(two_rooms(**DEAR, departments=[AWKWARD[1], AWKWARD[3]]), "a.json")
    forms = " ".join(f"--output f.{suffix}" for suffix in ("xlsx", "html", "csv", "svg"))
    status, output, _ = command(f"pareto a.json --first moves {forms}")
    assert status == 0 and "Complete: 2 plans" in output
    assert "pay back in 0.30 periods" in output  # a move of 3 saves 10 in each period
    workbook = sheets("f.xlsx")
    assert workbook["Front"][2] == (2, 3, 20, 23, 17, pytest.approx(20 / 3), pytest.approx(0.3))
    assert ("Plan 2", "1", "=1+1", "Middle", "West") in workbook["Plan"]
    assert all(c.data_type != "f" for row in openpyxl.load_workbook("f.xlsx")["Plan"] for c in row)
    assert AWKWARD[3] not in Path("f.html").read_text(encoding="utf-8")
    assert command("pareto a.json --first moves --output f.xlsx")[0] == 0  # it holds no data


def test_warnings_stand_beside_the_verdict_of_a_front(tmp_path):
    instance = two_rooms(**DEAR)
    attach_notes(instance, [WarningText("sheet 'Flow': column 'kg' is not used.")])
    front = plantopt.pareto(instance, "moves")
    front.write(tmp_path / "f.xlsx")
    summary = sheets(tmp_path / "f.xlsx")["Summary"]
    assert summary[2][1].startswith("Complete for the data as read")
    assert summary[3] == ("Warning", *instance.warnings)
    assert front.to_dict()["warnings"] == instance.warnings


def test_pareto_without_a_solution_exits_with_1_and_still_writes(command):
    plantopt.write(two_rooms(fixed=[[0, 1]], budget=[0, 0]), "a.json")
    status, output, _ = command("pareto a.json --first moves --output f.html --output f.png")
    assert status == 1 and "Infeasible" in output
    assert "Infeasible" in Path("f.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--first move", "did you mean 'moves'"),
        ("--first moves,handling", "no cost line is left"),
        ("--first moves --output examples/layout.json", "is an input"),
        ("--first moves --output examples/hall.xlsx", "holds no result"),
        ("--first moves --output f.dxf", "only a single plan"),
        ("--first moves --plans examples/layout.json", "examples/layout.json"),
        ("--first moves --time-limit 0", "above 0"),
    ],
)
def test_pareto_refuses_bad_usage_before_it_solves(command, arguments, message):
    status, _, errors = command(f"pareto examples/layout.json {arguments}")
    assert status == 2 and message in errors


def test_what_if_runs_in_workers_and_writes_the_table_of_plans_against_cases(command):
    plantopt.write(two_rooms(**DEAR, departments=[AWKWARD[1], AWKWARD[3]]), "a.json")
    forms = "--output w.xlsx --output w.html --plans plans --time-limit 600"
    status, output, _ = command(f"what-if a.json --vary handling_cost=0.1,1 --json {forms}")
    found = json.loads(output)
    assert (status, found["costs"], found["least_regret"]) == (0, [[4, 40], [5, 23]], 1)
    assert [result["objective"] for result in found["results"]] == [4, 23]
    workbook = sheets("w.xlsx")
    assert workbook["Plans against cases"][1][:4] == ("handling_cost=0.1", 4, 40, 17)
    assert workbook["What differs"][1] == ("period 1, =1+1", "West", "Middle")
    page = Path("w.html").read_text(encoding="utf-8")
    assert "40 (+17)" in page
    assert AWKWARD[3] not in page
    assert command("check a.json plans/plan-2.json")[0] == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--vary p", "takes KEY=VALUE"),
        ("--vary p=2,many", "p=many: "),
        ("--output w.png", "only a single plan"),
        ("examples/layout.json", "of one problem"),
    ],
)
def test_what_if_refuses_bad_usage_before_it_solves(command, arguments, message):
    status, _, errors = command(f"what-if examples/p-median.json {arguments}")
    assert status == 2 and message in errors
