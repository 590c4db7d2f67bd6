import csv
import html
import os
from xml.etree import ElementTree

import openpyxl
import pytest

import plantopt
from plantopt.problems import PROBLEMS
from plantopt.reporting import examine
from plantopt.reports import page
from tests.support import cells
from tests.support.reports import AWKWARD, MOVED, any_solution, awkward, proven, two_rooms

pytestmark = pytest.mark.filterwarnings("error")


def csv_rows(instance, solution, folder):
    plantopt.report(instance, solution, folder / "plan.csv")
    with (folder / "plan.csv").open(encoding="utf-8-sig", newline="") as file:
        return [",".join(row) for row in csv.reader(file)]


def test_a_page_has_the_verdict_the_saving_the_pictures_and_the_costs(tmp_path):
    plantopt.report(two_rooms(), proven(two_rooms(), MOVED), tmp_path / "a.HTML")
    text = (tmp_path / "a.HTML").read_text(encoding="utf-8")
    for words in ("Optimal: cost 23", "saves 17", "from East", "over time", "Handling", "87.0%"):
        assert words in text
    assert text.count("<figure") == 2


@pytest.mark.parametrize("suffix", ["html", "svg"])
def test_a_result_without_a_solution_is_reported(tmp_path, suffix):
    missing = {"status": "unknown", "solution": None, "objective": None, "bound": 7, "trace": []}
    plantopt.report(two_rooms(), proven(two_rooms(), MOVED) | missing, tmp_path / f"a.{suffix}")
    assert "No solution costs less than 7" in (tmp_path / f"a.{suffix}").read_text(encoding="utf-8")


def test_a_page_says_when_it_leaves_rows_out(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "_MOST_CELLS", 8)
    plantopt.report(two_rooms(), MOVED, tmp_path / "a.html")
    assert "The rest is left out" in (tmp_path / "a.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("problem", PROBLEMS)
def test_names_stay_text_and_violations_are_shown(tmp_path, problem, caplog):
    instance = awkward(problem)
    solution = any_solution(instance)
    for suffix in ("html", "svg", "xlsx"):
        plantopt.report(instance, solution, tmp_path / f"a.{suffix}")
    text = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "<script>alert" not in text
    for violation in instance.evaluate(solution).violations:
        assert "\x1b" in violation or violation in html.unescape(text)
    assert instance.name in "".join(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())
    entries = [c for sheet in openpyxl.load_workbook(tmp_path / "a.xlsx") for r in sheet for c in r]
    assert {cell.data_type for cell in entries} <= {"s", "n"}
    assert not caplog.records


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_pictures_of_any_script_are_written_in_silence(tmp_path, suffix, start, caplog):
    plantopt.report(
        two_rooms(departments=[AWKWARD[0], AWKWARD[2]]), MOVED, tmp_path / f"a.{suffix}"
    )
    assert (tmp_path / f"a.{suffix}").read_bytes().startswith(start)
    assert (os.listdir(tmp_path), caplog.records) == ([f"a.{suffix}"], [])


def test_a_layout_as_tables(tmp_path):
    assert csv_rows(two_rooms(departments=["=Saw", "Paint"]), MOVED, tmp_path) == [
        "Period,Department,Location,Moved from",
        "1,'=Saw,West,",
        "1,Paint,Middle,East",
        "2,'=Saw,West,",
        "2,Paint,Middle,",
    ]
    plantopt.report(two_rooms(discount_rate=1), MOVED, tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert book.sheetnames == ["Summary", "Plan", "Periods", "Cost"]
    assert [row[-1] for row in book["Periods"].values] == ["Discounted cost", 13, 5]
    assert list(book["Cost"].values)[-1] == ("Total", 18)


def test_an_open_site_without_customers_is_in_the_table(tmp_path):
    instance = plantopt.PMedian(service_cost=[[1, 5], [2, 5]], demand=[1, 3], sites=["A", "B"])
    assert csv_rows(instance, {"sites": [0, 1]}, tmp_path)[1:] == ["A,1,1,1", "A,2,3,6", "B,,,"]


def test_a_schedule_as_a_table(tmp_path):
    stage = {"processing": [[2, 3]], "setup": [[[0, 9], [1, 0]]]}
    shop = plantopt.FlowShop(stages=[stage], due=[6, 3], jobs=["A", "B"])
    rows = csv_rows(shop, {"machine": [[0, 0]], "start": [[4, 0]]}, tmp_path)
    assert rows == ["Stage,Machine,Job,Setup time,Start,End", "1,1,B,0,0,3", "1,1,A,1,4,6"]


def test_several_tables_share_one_csv_file(tmp_path):
    shop = cells.shop([cells.machine()], [cells.part([2, 3], [1])])
    counts = [[[1]] + [[0]] * (shop.cells - 1)] * 2
    plan = {"machines": counts, "produce": [[5], [0]], "outsource": [[0], [0]]}
    rows = list(csv.DictReader(csv_rows(shop, plan | {"routes": [[[[0, 0]]], [[]]]}, tmp_path)))
    assert [row["Table"] for row in rows] == ["Machines"] * 2 + ["Production"] * 2 + ["Routes"]
    assert [(row["Change"], row["Hours"]) for row in rows[:2]] == [("1", "5"), ("0", "0")]
    assert [(row["Made"], row["Stock"]) for row in rows[2:4]] == [("5", "3"), ("0", "0")]


def test_a_page_leads_with_the_saving_and_writes_money_in_one_way(tmp_path):
    layout = two_rooms(currency="EUR", move_cost=[3, 3.5])
    plantopt.report(layout, proven(layout, MOVED), tmp_path / "a.html")
    text = (tmp_path / "a.html").read_text(encoding="utf-8")
    words = ("saves 16.50 EUR", "Paint to Middle in period 1", "cost 23.50 EUR", "Cost (EUR)")
    assert (places := [text.index(each) for each in words]) == sorted(places)
    assert '<td>Handling</td><td class="number">20.00</td>' in text


def test_times_have_their_unit(tmp_path):
    shop = plantopt.FlowShop(stages=[{"processing": [[2]]}], due=[1], time_unit="hour")
    plantopt.report(shop, {"machine": [[0]], "start": [[0]]}, tmp_path / "a.html")
    text = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert all(each in text for each in ("by 1 h ", "Due (hours)", "Time (hours)"))


@pytest.mark.parametrize(
    ("bound", "words"),
    [(0, "No useful bound was found"), (22.996, "less than 22.99, a gap of 2.14%")],
)
def test_a_bound_is_rounded_down_and_a_trivial_one_is_no_gap(bound, words):
    layout = two_rooms(move_cost=[3, 3.5])
    result = proven(layout, MOVED) | {"status": "feasible", "bound": bound, "trace": []}
    assert words in examine(layout, result).verdict


def test_a_journals_figure_has_only_the_pictures(tmp_path):
    layout = two_rooms(name="Works")
    for journal in (False, True):
        plantopt.report(layout, proven(layout, MOVED), tmp_path / "a.svg", journal=journal)
        text = (tmp_path / "a.svg").read_text(encoding="utf-8")
        assert "Paint" in text
        assert {each in text for each in ("Works", "Optimal", "over time")} == {not journal}
    with pytest.raises(plantopt.InputError, match="journal applies to a picture"):
        plantopt.report(layout, MOVED, tmp_path / "a.html", journal=True)


def test_a_whole_total_hides_no_fraction_of_a_saving_or_of_a_row(tmp_path):
    layout = two_rooms(grid=None, distance=[[0, 1, 1.17], [1, 0, 1], [1.17, 1, 0]])
    assert "would cost 23.40: this plan saves 0.40 " in examine(layout, MOVED).remarks[0]
    towns = plantopt.PMedian(service_cost=[[0.25, 9], [9, 0.75]], p=2)
    plantopt.report(towns, {"sites": [0, 1]}, tmp_path / "a.html")
    text = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert '<td>1</td><td class="number">0.25</td>' in text


def test_a_locations_costs_are_money(tmp_path):
    plant = plantopt.Location(placement_cost=[[10.126, 20]], currency="EUR")
    plantopt.report(plant, {"sites": [0]}, tmp_path / "a.html")
    text = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "Placement (EUR)" in text and '<td class="number">10.126' not in text
