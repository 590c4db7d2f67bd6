"""A floor plan's sheets, and its tables."""

from pathlib import Path

import pytest

import plantopt
from plantopt import InputError
from plantopt.reports.floorplan import tables
from tests.support.sheets import assert_carried, read_tables

EXAMPLES = Path(__file__).parents[3] / "examples"
HEADINGS = "department,area (m²),x (m),y (m),width (cm),depth (m),fixed,move cost\n"
HALL = {
    "settings": "floor width (m),10\nfloor depth (m),4\nmax aspect,3\n",
    "departments": f"{HEADINGS}Dock,,0,0,200,4,yes,\nSaw,6,8,0,200,3,,5\nNew,4,,,,,,\n",
    "flow": "from,to,flow\nDock,Saw,10\nSaw,New,1\n",
    "obstacles": "name,x,y,width,height\nColumn,5,3,1,1\n",
}


def test_a_hall_as_an_engineer_types_it(tmp_path):
    data = read_tables(tmp_path, HALL).to_dict()
    assert (data["floor"], data["area"], data["max_aspect"]) == ([10, 4], [8, 6, 4], [3, 3, 3])
    assert data["initial_layout"] == [[0, 0, 2, 4], [8, 0, 2, 3], None]
    assert (data["fixed"], data["obstacles"]) == ([[0, 0, 0, 2, 4]], [[5, 3, 1, 1]])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"settings": None}, r"(?s)2 faults .*floorplan.*'floor width'.*'floor height'"),
        ({"settings": None, "obstacles": None}, "'floor width' is missing"),
        ({"departments": f"{HEADINGS}Dock,1,0,0,,4,,\nSaw,1\nNew,1"}, "cell E2: give all of"),
        ({"departments": "dept,area,fixed\nDock,1,yes\nSaw,1,\nNew,1,"}, "cell C2: a fixed"),
        ({"departments": "dept,area\nDock,1\nSaw,\nNew,1"}, "cell B3: the area is missing"),
        ({"departments": "dept,area\nDock,1\nSaw,0\nNew,1"}, "cell B3: area is 0"),
        ({"obstacles": "x,y,width,height\n1,1,0,1"}, "cell C2: the width must be above 0"),
        ({"fixed": "department,x,y,width,height\nDock,1,1,1,1"}, "cell A2: .*a second time"),
    ],
)
def test_bad_input_is_placed(change, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_tables(tmp_path, HALL | change)


def test_the_plan_says_what_moves(tmp_path):
    hall = read_tables(tmp_path, HALL)
    solution = hall.solution({"rectangles": [[0, 0, 2, 4], [2, 0, 2, 3], [4, 0, 2, 2]]})
    (table,) = tables.decisions(hall, solution)
    assert [row[-2:] for row in table.rows] == [["fixed", None], ["moved", 5], ["new", None]]
    assert table.rows[1][:8] == ["1", "Saw", 2, 0, 2, 3, 6, 6]
    assert tables.remarks(hall, solution) == ["The plan moves 1 department: Saw."]
    assert tables.totals(hall, solution)[0].rows == [("1", 27.5, 1, 5, 32.5)]


@pytest.mark.parametrize(
    ("name", "problem"), [("hall", "floorplan"), ("week", "flowshop"), ("warehouses", "p-median")]
)
def test_the_examples_of_whole_plants_are_read_and_carried(name, problem, tmp_path):
    instance = plantopt.read(EXAMPLES / f"{name}.xlsx")
    assert instance.problem == problem
    assert_carried(instance, tmp_path)
