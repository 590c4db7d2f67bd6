"""Plans by name, as programs and people write them."""

import json
from pathlib import Path

import openpyxl
import pytest

import plantopt
from plantopt import FlowShop, InputError, PMedian
from plantopt.problems import PROBLEMS
from plantopt.problems.plans import as_solution
from tests.support import cells
from tests.support.plans import planned, result_of
from tests.support.reports import MOVED, any_solution, awkward, two_rooms

CASES = Path(__file__).parents[1] / "cases"
RELEASED = Path(__file__).parents[1] / "released" / "format-1"

# Opening West and East costs 1 + 2 + 3; North serves each customer for 9.
DEPOTS = {
    "service_cost": [[1, 5, 9], [4, 2, 9], [6, 3, 9]],
    "sites": ["West", "East", "North"],
    "customers": ["a", "b", "c"],
    "p": 2,
}
# Cutting a then b ends them at 3 + 4 = 7 and 7 + 5 = 12, which is on time.
SHOP = {
    "jobs": ["a", "b"],
    "due": [7, 12],
    "stages": [
        {"name": "Cut", "machines": ["Saw", "Laser"], "processing": [[3, 2], [9, None]]},
        {"name": "Bake", "machines": ["Oven"], "processing": [[4, 5]]},
    ],
}


@pytest.fixture
def typed(tmp_path):
    """Checks a plan that is typed as CSV, with | between its lines."""

    def check(instance, text):
        (tmp_path / "today.csv").write_text(text.replace("|", "\n"))
        return plantopt.check(instance, tmp_path / "today.csv")

    return check


def test_a_workbook_that_the_release_wrote():
    folder = CASES / "refused/plan-not-readable"
    verdict = plantopt.check(plantopt.read(folder / "shop.xlsx"), folder / "plan.xlsx")
    assert verdict.objective == pytest.approx(170_453.748, abs=1e-3)


@pytest.mark.parametrize("file", sorted((CASES / "released-plans").iterdir()), ids=lambda f: f.name)
def test_the_plans_that_the_release_wrote(file):
    cost = json.loads((RELEASED / f"{file.stem}-result.json").read_text())["objective"]
    verdict = plantopt.check(plantopt.read(RELEASED / f"{file.stem}.json"), file)
    assert verdict.objective == pytest.approx(cost, rel=1e-12)


def test_a_flat_permutation_is_one_period():
    folder = CASES / "refused/flat-permutation"
    assert (
        plantopt.check(plantopt.read(folder / "qap.json"), folder / "answer.json").objective == 183
    )
    with pytest.raises(InputError, match="must be a list"):
        plantopt.check(two_rooms(), {"locations": [0, 1]})


def test_a_result_after_a_sort():
    folder = CASES / "misread/result-after-sort"
    before, after = (plantopt.read(folder / each) for each in ("before", "after"))
    assert plantopt.check(before, folder / "result.json").notes == ()
    old = plantopt.check(after, folder / "result.json")
    assert old.objective == 18
    assert "holds no names, so it is taken by position" in old.notes[0]
    assert plantopt.check(after, result_of(before, {"sites": ["South"]})).objective == 12


def test_a_renamed_site_keeps_its_position():
    result = result_of(PMedian(**DEPOTS), {"sites": [0, 1]})
    verdict = plantopt.check(PMedian(**DEPOTS | {"sites": ["West", "Ost", "North"]}), result)
    assert (verdict.objective, "'East' is taken for 'Ost'" in verdict.notes[0]) == (6, True)
    with pytest.raises(InputError, match="'East' is not one of the sites"):
        plantopt.check(PMedian(**DEPOTS | {"sites": ["Ost", "West", "North"]}), result)


def test_an_edited_workbook(tmp_path):
    plantopt.report(two_rooms(), MOVED, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    sheet = book["Plan"]
    sheet["C5"] = " east "  # Paint moves back in period 2: 10 + 3 + 20 + 3
    sheet.insert_rows(1, 2)
    sheet.insert_cols(1)
    sheet["A1"], sheet["A3"], sheet["A4"] = "Draft", "Who", "me"
    book.save(tmp_path / "plan.xlsx")
    assert plantopt.check(two_rooms(), tmp_path / "plan.xlsx").objective == 36


@pytest.mark.parametrize(
    ("text", "cost", "note"),
    [
        ("Department;Bay|paint;EAST|Saw;West", 40, "stays where it was"),
        ("Dept,Bay,New bay|Saw,West,East|Paint,East,West", 40, "'Bay' (B1) is read, and not 'New"),
        ("Department,1,2|Saw,West,West|Paint,Middle,East", 36, None),
        (
            "Period,Department,Location|1,Saw,West|,Paint,Middle|2,Paint,East|2,,Middle",
            36,
            "repeats the one",
        ),
    ],
)
def test_a_typed_layout(typed, text, cost, note):
    verdict = typed(two_rooms(), text)
    assert verdict.objective == cost
    assert note in " ".join(verdict.notes) if note else not verdict.notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Department,Location|Saw,West|Pain,East", "cell A3: .*'Pain'.*did you mean 'Paint'"),
        ("Department,Location|Saw,West|Paint,", "cell B3: the location is missing"),
        ("Department,Location|Saw,West", "no row for period '1', department 'Paint'"),
        ("Department,Location|Saw,West|Saw,East", "rows 2 and 3 are both for department 'Saw'"),
        ("What,Where|Saw,West", "no table has the columns Department and Location"),
        ("", "today.csv"),
    ],
)
def test_a_faulty_table_is_refused(typed, text, message):
    with pytest.raises(InputError, match=message):
        typed(two_rooms(), text)


@pytest.mark.parametrize(
    ("keys", "text", "cost", "note"),
    [
        ({}, "Site|East|West", 6, None),
        ({}, "Site,Open|East,yes|West,x|North,no", 6, None),
        ({}, "Customer,Site|a,East|b,West|c,East|Total,", 6, "which would cost 6 more"),
        ({"capacity": [2, 2, 2]}, "Customer,Site|a,East|b,West|c,East", 12, None),
        (
            {"capacity": [2, 1.5, 2], "split": True},
            "Customer,Site,Share|a,West,|b,West,50%|b,East,0.5|c,East,1",
            7,
            None,
        ),
    ],
)
def test_typed_sites(typed, keys, text, cost, note):
    verdict = typed(PMedian(**DEPOTS | keys), text)
    assert verdict.objective == cost
    assert note in " ".join(verdict.notes) if note else not verdict.notes


def test_editing_the_totals_instead_of_the_plan_is_noticed():
    instance = PMedian(**DEPOTS)
    tables = result_of(instance, {"sites": [0, 1]}).tables()
    tables["Sites"][0]["Site"] = "North"
    assert "lists other sites" in plantopt.check(instance, tables).notes[0]


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        ("Job|a|b", 0),
        ("Job,Position|b,2|a,1", 0),
        ("Machine,Order|Saw,a|Saw,b|Oven,a|Oven,b", 0),
        ("Machine,Order|Saw,b|Saw,a|Oven,b|Oven,a", 9),
        ("Stage,Job,Machine,Start|Cut,a,Saw,0|Cut,b,Saw,3|Bake,a,,3|Bake,b,,9", 2),
        ("Job,Machine,Start (h)|a,Saw,0|b,Saw,0.05|a,Oven,0.05|b,Oven,0.15", 2),
        (
            "Job,Machine,Start|a,Saw,2027-01-11 08:00|b,Saw,2027-01-11 08:03"
            "|a,Oven,2027-01-11 08:03|b,Oven,2027-01-11 08:09",
            2,
        ),
        ("Machine,Job|Saw,a|Laser,b|Oven,a|Oven,b", None),
    ],
)
def test_a_typed_schedule(typed, text, cost):
    shop = FlowShop(**SHOP, start_time="2027-01-11T08:00", time_unit="minute")
    assert typed(shop, text).objective == cost


def test_a_typed_floor_plan_and_placement(typed):
    keys = {"departments": ["Saw", "Paint"], "flow": [[0, 2], [0, 0]]}
    hall = PROBLEMS["floorplan"].instance_class(floor=[9, 2], area=[4, 4], **keys)
    assert typed(hall, "Department,X,Y,Width,Height|Paint,5,0,2,2|Saw,0,0,2,2").objective == 10
    location = plantopt.Location(
        placement_cost={"Mill": {"A": 1, "B": 2}, "Store": {"A": 4, "B": 8}}
    )
    assert typed(location, "Facility,Site|Store,A|Mill,B").objective == 6


def test_a_typed_cell_plan(tmp_path):
    shop = cells.shop([cells.machine()], [cells.part([2], [1])])
    (tmp_path / "machines.csv").write_text("Cell,Machine type,Machines\n1,1,1")
    (tmp_path / "production.csv").write_text("Part,Made\n1,2")
    (tmp_path / "routes.csv").write_text("Part,Operation,Cell,Machine type\n1,1,1,1")
    machines = [[[int(cell == 0)] for cell in range(shop.cells)]]
    plan = {"machines": machines, "produce": [[2]], "outsource": [[0]], "routes": [[[[0, 0]]]]}
    assert plantopt.check(shop, tmp_path).objective == shop.evaluate(plan).objective


@pytest.mark.parametrize("problem", ["layout", "location", "flowshop", "p-median", "cells"])
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_awkward_names_come_back(problem, suffix, tmp_path):
    instance = awkward(problem)
    plan = instance.solution(any_solution(instance))
    plantopt.report(instance, plan, tmp_path / f"plan{suffix}")
    again = as_solution(instance, tmp_path / f"plan{suffix}")
    assert instance.evaluate(again) == instance.evaluate(plan)


def test_dataframes_go_out_and_come_back():
    pd = pytest.importorskip("pandas")
    shop = FlowShop(**SHOP)
    plan = pd.DataFrame(result_of(shop, {"sequence": ["a", "b"]}).tables()["Plan"])
    assert plan.groupby("Job")["End"].max().to_dict() == {"a": 7, "b": 12}
    plan.loc[(plan["Job"] == "b") & (plan["Stage"] == "Bake"), "Start"] += 2
    verdict = plantopt.check(shop, plan.set_index("Job"))
    assert verdict.objective == 2
    assert "End is not read" in verdict.notes[0]


def test_several_tables_in_one_are_told_apart(tmp_path):
    pd = pytest.importorskip("pandas")
    shop, plan = planned("cells")[0]
    plantopt.report(shop, plan, tmp_path / "plan.csv")
    pd.read_csv(tmp_path / "plan.csv").to_excel(tmp_path / "plan.xlsx", index=False)
    assert plantopt.check(shop, tmp_path / "plan.xlsx").objective == shop.evaluate(plan).objective


def test_a_customer_cannot_be_moved_off_its_cheapest_facility():
    location = plantopt.Location(service_cost=[[[1, 1]], [[5, 5]]], facilities=["Near", "Far"])
    tables = result_of(location, {"sites": [0, 1]}).tables()
    tables["Customers"][0]["Facility"] = "Far"
    verdict = plantopt.check(location, tables)
    assert (verdict.objective, "replaced by the cheapest" in verdict.notes[0]) == (1, True)
