"""Variants and own problems in studies, on the command line and in reports."""

import json
import shlex
import sys
from pathlib import Path, PureWindowsPath

import numpy as np
import openpyxl
import pytest

import plantopt
from plantopt import files
from plantopt.cli.main import run
from plantopt.reporting import examine
from plantopt.studies.analysis import measures
from plantopt.studies.output.plots import cost_ratios
from tests.support.custom import optimum, ordering, without_model
from tests.support.studies import grid

PLANT = """
import numba, numpy as np, plantopt

print("loading")
GIFT = {gift}

def gift(layout, plan):
    import plant_places
    return -GIFT * (plan.locations[0, 0] == plant_places.LAST)

def variant():
    layout = plantopt.generate("layout", departments=4, periods=2).replace(apart=[[0, 1, 1]])
    return layout.with_rules(plantopt.Rule("gift", cost=gift, least_cost=-GIFT))

@numba.njit
def weighted(order):
    return -(order * np.arange(4)).sum()

line = plantopt.Custom("line", plantopt.Permutation(4), cost=weighted)
broken = line.replace(cost=lambda order: order.no_such_name)
"""


@pytest.fixture
def plant(tmp_path, monkeypatch):
    """Writes plant.py into the working folder, with a gift of a given size."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("plant_places.py").write_text("LAST = 3")

    def write(gift=10**6):
        Path("plant.py").write_text(PLANT.format(gift=gift))

    write()
    yield write
    for module in ("plant", "plant_places"):
        sys.modules.pop(module, None)


def test_a_study_redoes_its_runs_when_a_rule_or_its_data_change(tmp_path, monkeypatch):
    monkeypatch.setattr("plantopt.studies.output.page.comparison_plots", lambda *_: [])
    toll = [5.0]
    layout = plantopt.generate("layout", departments=4, periods=1)
    variant = layout.with_rules(plantopt.Rule("toll", cost=lambda *_: toll[0]))

    def study(instance):
        settings = {"runs": 1, "evaluations": 300, "reference_time": 0, "out": tmp_path}
        (trial,) = plantopt.compare(instance, "ts", **settings).runs
        lines = (tmp_path / "runs.jsonl").read_text().splitlines()
        return trial.result.breakdown["toll"], len(lines)

    assert study(variant) == (5, 1)
    assert study(layout.with_rules(plantopt.Rule("toll", cost=lambda *_: toll[0]))) == (5, 1)
    toll[0] = 6.0
    assert study(variant) == (6, 2)


def test_functions_programs_and_budgets_on_a_problem_with_negative_costs(tmp_path):
    def keeps_to_it(custom, *, seed, time_limit, evaluations):
        orders = (np.random.default_rng(k).permutation(5) for k in range(evaluations // 100))
        return {"values": min(orders, key=custom.cost)}

    custom = without_model(ordering(5))
    program = shlex.join([sys.executable, "-c", "print('{\"values\": [0, 1, 2, 3, 4]}')"])
    methods = {"mine": keeps_to_it, "program": f"exec:{program}", "ts": "ts"}
    study = plantopt.compare(custom, methods, runs=1, evaluations=600, parallel=1, out=tmp_path)
    assert [(row["kind"], row["value"]) for row in study.optima] == [
        ("proven optimum", optimum(custom))
    ]
    rows = {row["method"]: row for row in study.overall}
    assert (rows["ts"]["evaluations"], rows["mine"]["evaluations"]) == (600, None)
    assert rows["program"]["error"] > rows["mine"]["error"] >= rows["ts"]["error"] == 0
    (warning,) = study.warnings
    assert warning.startswith("program:") and "not held to that budget" in warning
    assert any("cannot hold Python code" in note for note in study.runs[1].result.notes)


def test_measures_of_negative_costs():
    runs = grid({"a": {"good": [-100.0], "poor": [-80.0], "bad": [50.0]}})
    assert runs.deviations("a", "poor") == {0: 20}
    assert cost_ratios(runs) == {"good": [1], "poor": [1.2], "bad": [2.5]}
    assert measures.reaches(-0.3, -0.1 - 0.2) and not measures.reaches(-0.29, -0.3)


def test_code_from_a_file_runs_on_a_cluster(plant):
    distributed = pytest.importorskip("distributed")
    variant, line = (files.read_or_load(f"plant.py:{name}", {}) for name in ("variant", "line"))
    expected = plantopt.solve(variant, "ts", evaluations=400).objective
    Path("plant.py").unlink()
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0, "protocol": "tcp"}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, **local
    ) as dask:
        settings = {"runs": 1, "evaluations": 400, "cluster": dask.scheduler_address}
        study = plantopt.compare(
            [variant, line], "ts", references={"line": -14}, reference_time=0, **settings
        )
        tuning = plantopt.tune(variant, "ts", levels={"tenure": [2, 9]}, **settings)
    assert [trial.result.objective for trial in study.runs] == [expected, -14] and expected < 0
    assert study.runs[0].result.instance_hash == variant.fingerprint
    assert [row["evaluations"] for row in tuning.settings] == [400, 400]


def test_commands_take_an_instance_from_a_python_file(plant, capsys):
    line = "solve plant.py:variant --method ts --evaluations 400 --output plan.json --json"
    assert run(line.split()) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["breakdown"]["gift"] == -(10**6) and result["rules"] == ["gift"]
    assert run(["check", "plant.py:variant", "plan.json"]) == 0
    assert "with the rule 'gift'" in capsys.readouterr().out

    plant(gift=7)
    assert run(["report", "plant.py:variant", "plan.json", "--output", "plan.csv"]) == 0
    assert "made for other data or code" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve plant.py", "as path.py:name"),
        ("solve plant.py:lines", "did you mean 'line'"),
        ("solve plant.py:gift", "missing 2 required"),
        ("solve plant.py:line --read p=3", "takes no options"),
        ("solve plant.py:line --output plant.py", "is Python code, and is kept"),
        ("convert plant.py:line line.json", "cannot hold the code"),
        ("solve plant.py:broken", "failed:\nTraceback (most recent call last):\n  File"),
    ],
)
def test_what_goes_wrong_with_a_python_file(plant, capsys, line, words):
    assert run(line.split()) == 2
    assert words in capsys.readouterr().err


def test_a_drive_letter_is_no_name():
    assert files.names_code(PureWindowsPath(r"C:\plants\hall.py:variant"))
    assert not any(map(files.names_code, [r"C:\plants\hall.json", "C:hall.py", r"C:\a.py\b.json"]))


@pytest.mark.parametrize("kind", ["variant", "own problem"])
def test_reports_with_negative_costs(kind, tmp_path):
    layout = plantopt.generate("layout", departments=4, periods=1)
    gift = plantopt.Rule("gift", cost=lambda *_: -1e6, least_cost=-1e6)
    instance = layout.with_rules(gift) if kind == "variant" else without_model(ordering(4))
    first = plantopt.solve(instance, "ts", evaluations=1)
    result = plantopt.solve(instance, baseline=first)
    result.write(tmp_path / "plan.json")
    findings = examine(instance, tmp_path / "plan.json")
    assert findings.verdict.startswith("Optimal: cost -") and not findings.warnings
    assert findings.remarks[0].endswith(" less.")
    for name in ("plan.html", "plan.xlsx", "plan.svg"):
        plantopt.report(instance, result, tmp_path / name)
    lines = dict(openpyxl.load_workbook(tmp_path / "plan.xlsx")["Cost"].values)
    assert lines["Gift" if kind == "variant" else "Objective"] < 0
    assert plantopt.check(instance, tmp_path / "plan.xlsx").objective == result.objective


def test_a_variants_result_says_what_it_lacks_beside_the_plain_instance():
    layout = plantopt.generate("layout", departments=4, periods=1)
    saved = plantopt.solve(layout.with_rules(plantopt.Rule("toll", cost=lambda *_: 0))).to_dict()
    assert "found under the rule 'toll'" in plantopt.check(layout, saved).notes[-1]
    assert "found under the rule 'toll'" in plantopt.Result.from_dict(saved, layout).notes[-1]
    findings = examine(layout, saved)
    assert findings.verdict.startswith("Feasible") and "instance lacks" in findings.warnings[0]
