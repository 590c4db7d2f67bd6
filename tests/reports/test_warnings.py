"""A warning from reading the data stands beside every verdict on those data."""

import json
import pickle

import openpyxl
import pytest

import plantopt
from plantopt import InputError
from plantopt.cli.main import run
from plantopt.studies.cases import cases_of, unpack
from tests.support.sheets import write_folder

SHOP = {
    "jobs": "job,due (h)\nA,1\nB,2",
    "machines": "stage,machine\nCut,Saw",
    "processing": "job,machine,time (min/pc)\nA,Saw,60\nB,Saw,60",
}
VERDICT = "Optimal for the data as read: cost 0."


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("warned") / "in"
    write_folder(path, SHOP)
    return path


@pytest.fixture(scope="module")
def shop(folder):
    return plantopt.read(folder)


@pytest.fixture(scope="module")
def result(shop):
    return plantopt.solve(shop, workers=1)


def test_warnings_are_among_the_notes(shop, result):
    (warning,) = shop.warnings
    assert "min/pc" in warning and warning in shop.notes and len(shop.notes) > 1
    assert result.warnings == plantopt.check(shop, result).to_dict()["warnings"] == [warning]
    assert warning in result.notes and "min/pc" in repr(result)


def test_copies_keep_them(shop):
    copies = [shop.replace(name="x"), pickle.loads(pickle.dumps(shop))]
    for copy in (*copies, unpack(cases_of(shop)[0].packed)):
        assert copy.warnings == shop.warnings


def test_a_saved_result_keeps_them_beside_the_converted_instance(shop, result, tmp_path):
    plantopt.write(shop, tmp_path / "shop.json")
    clean, saved = plantopt.read(tmp_path / "shop.json"), json.loads(json.dumps(result.to_dict()))
    reopened = plantopt.Result.from_dict(saved, clean)
    assert (clean.warnings, reopened.warnings, reopened.notes) == ([], shop.warnings, result.notes)
    assert VERDICT in reopened._repr_html_()
    del saved["warnings"]
    assert "Optimal: cost 0." in plantopt.Result.from_dict(saved, clean)._repr_html_()


def test_pages_notebooks_and_workbooks(shop, result, tmp_path):
    plantopt.report(shop, result, tmp_path / "plan.html")
    for page in (tmp_path / "plan.html").read_text("utf-8"), result._repr_html_():
        assert "Warning: processing.csv" in page.partition(VERDICT)[2].splitlines()[1]
        assert page.count("min/pc") == 1
    plantopt.report(shop, result, tmp_path / "plan.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "plan.xlsx")["Summary"].values)
    assert rows[2][1].startswith(VERDICT) and rows[3] == ("Warning", *shop.warnings)


def test_the_terminal(shop, folder, result, tmp_path, capsys):
    result.write(plan := tmp_path / "plan.json")
    for arguments in ["solve", folder], ["bound", folder], ["check", folder, plan]:
        assert run([*map(str, arguments), "--workers", "1"]) == 0
        below = capsys.readouterr().out.partition(" for the data as read: ")[2].splitlines()[1]
        assert below == f"Warning: {shop.warnings[0]}"


def test_a_study(shop):
    study = plantopt.compare({"week": shop}, "auto", runs=1, time_limit=20, parallel=1)
    assert study.warnings[0] == f"week: the results hold for the data as read. {shop.warnings[0]}"


def test_strict_refuses_warnings_but_not_notes(folder, tmp_path, capsys):
    with pytest.raises(InputError, match=r"strict .*\n- processing.csv.*min/pc"):
        plantopt.read(folder, strict=True)
    assert run(["solve", str(folder), "--read", "strict=true"]) == 2
    assert run(["convert", str(folder), str(tmp_path / "a.json"), "--read", "strict=false"]) == 0
    write_folder(tmp_path / "in", SHOP | {"processing": SHOP["processing"].replace("/pc", "")})
    assert plantopt.read(tmp_path / "in", strict=True).notes
