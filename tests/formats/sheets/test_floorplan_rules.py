"""A floor plan's rules in sheets, and a hall as it was first typed."""

from pathlib import Path

import openpyxl
import pytest

import plantopt
from plantopt import InputError
from tests.support.sheets import assert_carried, read_tables

PLANTS = Path(__file__).parents[2] / "cases" / "plants"
DEPARTMENTS = "department,area,x,y,width,height,keep size,size width (cm),size height (cm)\n"
ZONES = "zone,x,y,width,height,blocked\n"
HALL = {
    "settings": "floor width (m),20\nfloor height (m),10\ncontact (cm),150\nbudget,900",
    "departments": f"{DEPARTMENTS}Press,,0,0,6,4,yes,,\nSaw,9,6,0,3,4,,,\nLine,,,,,,,800,200",
    "routings": "product,op 1,op 2\nLid,Press,Saw\nBox,Saw,Line",
    "products": "product,volume,pcs per box\nBox,60,20\nLid,10,1",
    "zones": f"{ZONES}Aisle,0,4,20,2,yes\nWall,0,0,0,10,\nAisle,18,0,2,10,yes",
    "zone rules": "department,rule,zone\nall,touch,Aisle\nPress,Touch,wall\nSaw,outside,Wall",
    "adjacent": "department 1,department 2\nPress,Saw",
    "clearance": "department 1,department 2,distance (cm)\nPress,Line,250",
}


def test_every_rule_is_read_and_carried(tmp_path):
    hall = read_tables(tmp_path, HALL)
    data = hall.to_dict()
    assert (data["size"], data["area"]) == ([[6, 4], None, [8, 2]], [None, 9, None])
    assert (data["contact"], data["budget"]) == (1.5, [900])
    assert (data["adjacent"], data["clearance"]) == ([[0, 1]], [[0, 2, 2.5]])
    aisles = [[0, 4, 20, 2], [18, 0, 2, 10]]
    assert data["zones"] == [
        {"name": "Aisle", "rectangles": aisles, "touch": [0, 1, 2], "blocked": True},
        {"name": "Wall", "rectangles": [[0, 0, 0, 10]], "outside": [1], "touch": [0]},
    ]
    assert hall.flow[0].tolist() == [[0, 10, 0], [0, 0, 3], [0, 0, 0]]
    assert not hall.warnings
    assert_carried(hall, tmp_path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"zones": None}, "the sheet 'zones' is missing"),
        ({"zones": f"{ZONES}Aisle,0,4,9,2,yes\nAisle,0,0,1,1,\nWall,0,0,0,1,"}, "F3: mark all"),
        ({"zones": f"{ZONES}Aisle,0,4,-9,2,yes\nWall,0,0,0,1,"}, "cell D2"),
        ({"zone rules": "department,rule,zone\nSaw,near,Aisle"}, "cell B2: .*'near'"),
        ({"zone rules": "department,rule,zone\nSaw,touch,Isle"}, "cell C2: .*'Isle'"),
        ({"adjacent": "department 1,department 2\nSaw,Saw"}, "A2: .*one department twice"),
        ({"departments": f"{DEPARTMENTS}Press,,,,,,yes,,\nSaw,1\nLine,1"}, "G2: a new department"),
        ({"departments": f"{DEPARTMENTS}Press,,0,0,1,1,yes,1,1\nSaw,1\nLine,1"}, "G2: .*not both"),
        ({"departments": f"{DEPARTMENTS}Press,1,,,,,,1,\nSaw,1\nLine,1"}, "H2: .*two numbers"),
        ({"periods": "period\n2027\n2028"}, "column 'budget' on the sheet 'periods'"),
        ({"products": "product,volume\nBox,60"}, "cell A2: the product 'Lid'"),
        ({"routings": "product,volume,op 1\nLid,1,Saw"}, "give the volume in one place"),
        ({"settings": "floor width (m),9\nfloor height (m),9\nlength unit,feet"}, "in m, not in"),
    ],
)
def test_bad_input_is_placed(change, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_tables(tmp_path, HALL | change)


def test_a_product_without_a_routing_is_warned_of(tmp_path):
    hall = read_tables(tmp_path, HALL | {"products": HALL["products"] + "\nPin,5,1"})
    assert "lack of a routing: 'Pin'" in hall.warnings[0]


def test_the_hall_is_carried_and_costs_its_reference(tmp_path):
    hall = plantopt.read(PLANTS / "hall.json")
    assert plantopt.check(hall, PLANTS / "hall-reference.json").objective == pytest.approx(863_600)
    assert_carried(hall, tmp_path)


YEARS = (2027, 2028, 2029)
ADDED_TO_THE_DRAFT = {
    "Columns": [
        ("Heading", "Meaning", "Sheet"),
        ("Length", "width", "Departments"),
        ("Width", "height", "Departments"),
        ("Area 2029 m2", "area 2029"),
        *((f"High {year}", f"volume {year}") for year in YEARS),
        *((f"Low {year}", "ignore") for year in YEARS),
        (None, "ignore", "Site"),
        ("Notes", "ignore", "Departments"),
    ],
    "Settings": [
        ("Floor width (m)", 70),
        ("Floor height (m)", 45),
        ("Handling cost (EUR per m)", 0.045),
        ("Discount rate", "8%"),
        ("Max aspect", 4),
    ],
    "Zones": [
        ("Zone", "X", "Y", "Width", "Height", "Blocked"),
        ("Main aisle", 0, 20.5, 70, 4, "yes"),
        ("Crane bay", 26, 0, 34, 20.5),
    ],
    "Zone rules": [("Department", "Rule", "Zone"), ("Press line", "inside", "Crane bay")],
    "Clearance": [("Department 1", "Department 2", "Distance"), ("Paint", "Welding", 15)],
}


@pytest.mark.xdist_group("floorplan")
def test_the_first_draft_is_told_what_it_lacks_and_then_runs(tmp_path):
    draft = PLANTS / "first-drafts" / "hall.xlsx"
    with pytest.raises(InputError) as refusal:
        plantopt.read(draft)
    for lacking in "'floor width'", "'handling cost'", "map a length", "'volume PERIOD'", "'Site'":
        assert lacking in str(refusal.value)
    book = openpyxl.load_workbook(draft)
    for name, rows in ADDED_TO_THE_DRAFT.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "hall.xlsx")
    hall = plantopt.read(tmp_path / "hall.xlsx")
    assert not hall.warnings
    assert hall.initial_layout[4].tolist() == [36, 0, 24, 8]
    assert hall.zones[1].rectangles.tolist() == [[26, 0, 34, 20.5]]
    assert hall.area[:, hall.departments.index("CNC cell")].tolist() == [174, 174, 210]
    assert hall.flow[:, 2, 5].tolist() == [6000, 6500, 7000]  # frames, two to a pallet
    assert plantopt.solve(hall, iterations=10, workers=1).status == "feasible"
