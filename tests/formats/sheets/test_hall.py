"""The sheets of a real hall: routings, areas, `apart`, closeness letters and new departments."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest

import plantopt
from plantopt import InputError, Layout, Location
from plantopt.reports.layout import tables
from tests.formats.sheets.test_round_trip import AWKWARD, EXAMPLES, assert_carried
from tests.support.sheets import read_tables

pytestmark = pytest.mark.xdist_group("layout")

CASES = Path(__file__).parents[2] / "cases"
HALL = {
    "departments": "department\nSaw\nMill\nPaint",
    "locations": "bay,x (m),y (m)\nA,0,0\nB,10,0\nC,20,0\nD,30,0",
    "routings": "product,volume 2027,volume 2028,pcs per box,op 10,op 20,op 30\n"
    "Gear,100,60,20,Saw,Mill,Paint\nPin,8,0,1,Paint,Saw,",
}
LETTERS = {"routings": None, "closeness": "from,Saw,Mill,Paint\nSaw,-,a,X\nMill,,-,O\nPaint,,,-"}


def read(folder, **changes):
    return read_tables(folder, HALL | changes)


def test_the_shop_reads_as_its_twin_and_is_proven(tmp_path):
    shop = plantopt.read(CASES / "plants/shop.xlsx")
    assert shop.to_dict() == plantopt.read(CASES / "plants/shop.json").to_dict()
    for method in "dp", "auto":
        result = plantopt.solve(shop, method)
        assert (result.status, round(result.objective, 3)) == ("optimal", 319_304.823)
        assert result.details["layouts"] == 576
    # Three classes of size have 3, 3 and 4 free departments, and just as many bays.
    assert plantopt.solve(shop.replace(apart=None), "dp").details["layouts"] == 6 * 6 * 24
    assert_carried(shop, tmp_path)


def test_the_first_draft_asks_for_the_handling_cost_and_runs_with_it(tmp_path):
    draft = CASES / "plants/first-drafts/shop.xlsx"
    with pytest.raises(InputError, match="'handling cost' is missing"):
        plantopt.read(draft)
    book = openpyxl.load_workbook(draft)
    book.create_sheet("Settings").append(["Handling cost (€ per m)", 0.12])
    book.save(tmp_path / "shop.xlsx")
    shop = plantopt.read(tmp_path / "shop.xlsx")
    assert plantopt.solve(shop).status == "optimal"
    result = plantopt.solve(shop.replace(fixed=[[0, 0], [11, 8]]), "dp")
    assert (result.status, result.details["layouts"]) == ("optimal", 1440)


@pytest.mark.parametrize(
    ("path", "feature"),
    [
        (CASES / "missing/closeness", "apart"),
        (CASES / "missing/new-department/in.xlsx", "new-department"),
        (EXAMPLES / "shop.xlsx", "apart"),
    ],
)
def test_the_case_is_solved_and_carried(path, feature, tmp_path):
    layout = plantopt.read(path)
    assert feature in layout.features
    assert plantopt.solve(layout, time_limit=60).status == "optimal"
    assert_carried(layout, tmp_path)


@pytest.mark.parametrize(
    "routings",
    [
        "product,operation,department,volume 2028,volume 2027,load\n"
        "Gear,30,Paint,,,\nPin,10,Paint,0,8,1\nGear,10,Saw,60,100,20\nPin,20,Saw,0,8,1\nGear,20,Mill,,,",
        "part,department,volume 2027,volume 2028,load\n"
        "Gear,Saw,100,60,20\n,Mill,,,\n,Paint,,,\nPin,Paint,8,0,1\n,Saw,,,",
        "product,op 30,op 10,op 20,volume 2027 (kg),volume 2028 (t),load (kg)\n"
        "Gear,Paint,Saw,Mill,100,0.06,20\nPin,Saw,Paint,-,8,0,1",
    ],
)
def test_routings_are_read_in_every_form(tmp_path, routings):
    layout = read(tmp_path, routings=routings)
    assert layout.to_dict() == read(tmp_path).to_dict()
    assert layout.flow[0].tolist() == [[0, 5, 0], [0, 0, 5], [8, 0, 0]]


def test_numbered_periods_and_departments_are_not_lost(tmp_path):
    tables = {"departments": "department\n1\n2\n3", "periods": "period\n1\n2"}
    layout = read(tmp_path, routings="volume,op 1,op 2\n6,1,2", **tables)
    assert layout.shape == (2, 3, 4)
    assert "no product visits '3'" in " ".join(layout.notes)


def test_areas_and_distances_are_converted(tmp_path):
    layout = read(
        tmp_path,
        departments="department,area (cm²)\nSaw,10000\nMill,0\nPaint,20000",
        locations="bay,x (m),y (m),area (m²)\nA,0,0,1\nB,10,0,2\nC,20,0,3",
        apart="from,to,distance (km)\nSaw,Paint,0.02",
        settings="handling cost (€ per km),500",
    )
    assert (layout.area.tolist(), layout.apart.tolist()) == ([1, 0, 2], [[0, 2, 20]])
    assert layout.handling_cost == 0.5


def test_letters_add_flows_and_keep_apart(tmp_path):
    layout = read(tmp_path, **LETTERS)
    assert layout.flow.tolist() == [[[0, 2, 0], [2, 0, 0.5], [0, 0.5, 0]]]
    assert layout.apart.tolist() == [[0, 2, 20]]
    settings = "closeness A,64\nkeep apart distance,25"
    both = read(tmp_path, closeness=LETTERS["closeness"], settings=settings)
    assert (both.flow - read(tmp_path).flow)[:, 0, 1].tolist() == [32, 32]
    assert both.apart.tolist() == [[0, 2, 25]]


def test_one_message_lists_everything_that_is_missing(tmp_path):
    with pytest.raises(InputError) as caught:
        read(
            tmp_path,
            departments="department,area,move cost\nSaw,1,5\nMill,1,5",
            locations=None,
            routings="product,op 1,op 2\nGear,Saw,Mil",
            apart="department,from\nSaw,Mill",
        )
    for words in "'volume'", "'handling cost'", "'area'", "'distance' is", "the floor", "'Mil'":
        assert words in str(caught.value)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"routings": "volume,op 1\n5,Sawing"}, "B2.*'Sawing'"),
        ({"routings": "volume,op 1,op 2\n,Saw,Mill"}, "A2: the volume is missing"),
        ({"routings": "volume,load,op 1\n5,0,Saw"}, "B2: the load must be above 0"),
        ({"routings": "volume,op 1\n5,"}, "visits no department"),
        ({"routings": "volume,volume 2027,op 1\n5,5,Saw"}, "also given by period"),
        ({"routings": "volume 2027,volume average,op 1\n5,5,Saw"}, "list the periods"),
        ({"routings": "product,department,volume\nP,Saw,5\nP,Mill,6"}, "C3: 6 differs from 5"),
        ({"routings": "product,op,department,volume\nP,1,Saw,5\nP,1,Mill,"}, "1 already"),
        ({"periods": "period\n2027\n2028\n2029"}, "the volume of 2029"),
        ({"apart": "department,from,distance\nSaw,Saw,3"}, "A2.*one department twice"),
        (LETTERS | {"closeness": "from,to,rating\nSaw,Mill,A\nMill,Saw,E"}, "another rating"),
        (LETTERS | {"closeness": "from,to,rating\nSaw,Mill,3"}, "must be A, E, I, O, U or X"),
        (
            LETTERS | {"locations": "bay,x,y\nA,0,0\nB,1,1\nC,2,0"},
            "'keep apart distance' is missing",
        ),
    ],
)
def test_faults_are_named(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, **changes)


def test_awkward_names_in_routings_are_carried(tmp_path):
    names = [*AWKWARD, "Q1 (k)", "per x", "new", "op 1", "volume 2", "5 %"]
    size = len(names)
    routings = [{"name": name, "departments": [at], "volume": 1} for at, name in enumerate(names)]
    routings.append({"departments": [1, 0, 1], "volume": np.arange(size) / 3, "load": 0.1})
    layout = Layout(
        routings=routings,
        grid=[1, size],
        departments=names,
        locations=names,
        periods=names,
        initial_layout=[None, *range(1, size)],
        currency="=€",
    )
    assert_carried(layout, tmp_path)
    assert_carried(Location(placement_cost=[[1, 2]], currency="EUR"), tmp_path)


def test_a_new_department_is_reported_as_placed_and_not_as_moved(tmp_path):
    departments = "department,move cost,current bay\nSaw,900,A\nMill,900,new\nPaint,900,C"
    layout = read(tmp_path, departments=departments, settings="handling cost,0.5")
    solution = plantopt.solve(layout).solution
    assert solution.locations.tolist() == [[0, 1, 2]] * 2
    assert {moved_from for *_, moved_from in tables.decisions(layout, solution)[0].rows} == {None}
    assert [row[1:4] for row in tables.totals(layout, solution)[0].rows] == [
        [130, 0, 0],
        [30, 0, 0],
    ]
