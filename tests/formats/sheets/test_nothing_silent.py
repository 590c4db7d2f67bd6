"""Sheets that could pass for something other than was meant get a note, or are refused."""

import pytest

from plantopt import InputError
from tests.support.sheets import read_tables

LAYOUT = {"flow": "from,Saw,Mill\nSaw,0,5\nMill,1,0\n", "distance": "from (m),A,B\nA,0,3\nB,3,0\n"}
SHOP = {
    "settings": "start,2027-01-11 00:00\n",
    "jobs": "job,due (min)\nA,120\nB,30\n",
    "machines": "stage,machine\n1,Saw\n2,Oven\n",
    "processing": "job (min),Saw,Oven\nA,90,6\nB,30,60\n",
}
DEPOTS = {"settings": "p,1\n", "service_cost": "customer,A,B\nAsh,1,2\nElm,2,1\n"}
HALL = {"settings": "floor width (m),20\nfloor height (m),10\n", "flow": LAYOUT["flow"]}
CELLS = {
    "settings": "cells,1\nmax cell size,3\ninter cell cost,1\nintra cell cost,1\n",
    "machines": "machine,fixed cost,variable cost,capacity,install cost,removal cost\n"
    "Saw,1,1,9,1,1\n",
    "parts": "part,inter batch,intra batch,holding cost,backorder cost,outsourcing cost\n"
    "Pin,1,1,1,1,2\n",
    "demand": "part,1,2\nPin,3,4\n",
    "routing": "part,operation,machine,time\nPin,1,Saw,1\n",
}
HECTARES = {"departments": "department,area (ha)\nSaw,1\nMill,2\n"}


@pytest.mark.parametrize(
    "tables",
    [
        {"departments": "department,move cost\nSaw,1.5M\nMill,800k\n"},
        {"departments": "department,move cost\nSaw,1.5m\nMill,800k\n"},
        {"periods": "period,budget\n1,1.5 m\n"},
        {"flow": "from,Saw,Mill\nSaw,0,1.5M\nMill,1,0\n"},
    ],
)
def test_millions_are_not_taken_for_metres(tables, tmp_path):
    with pytest.raises(InputError, match=r"cell .2: '1.5 ?[mM]' could be millions or metres"):
        read_tables(tmp_path, LAYOUT | tables)


def test_millions_and_metres_that_are_plain(tmp_path):
    costs = "department,move cost\nSaw,€1.5M\nMill,2 million\n"
    distance = "from,A,B\nA,0,3 m\nB,3 m,0\n"
    layout = read_tables(tmp_path, LAYOUT | {"departments": costs, "distance": distance})
    assert (layout.move_cost.tolist(), layout.distance[0, 1]) == ([[1.5e6, 2e6]], 3)


def test_two_sheets_for_one_period_are_refused(tmp_path):
    twins = {"flow 1": "from,to,flow\nSaw,Mill,5\n", "flow 01": "from,to,flow\nSaw,Mill,7\n"}
    tables = LAYOUT | twins | {"flow": None, "departments": "department\nSaw\nMill\n"}
    with pytest.raises(InputError, match="gives 'flow' too; keep one of them"):
        read_tables(tmp_path, tables)


@pytest.mark.parametrize(
    ("tables", "note"),
    [
        (DEPOTS | {"sites": "site,rent\nA,3/4\nB,3\n"}, "by a factor of 0.25"),
        (
            HALL
            | {
                "settings": "setting,value,unit\nfloor width (m),20,ft\nfloor height (ft),9,ft\n",
                "departments": "department,area\nSaw,1\nMill,2\n",
            },
            "the unit is taken as 'ft', although the setting's name has 'm'",
        ),
        (
            SHOP | {"shifts": "machine,day,start,end\n,Mon-Fri,6:00,14:00\nSaw,Sat,6:00,14:00\n"},
            "do not add to them, for 'Saw'.",
        ),
        (SHOP | {"shifts": "start,end\n6:00,14:00\n"}, "seven days a week"),
        (
            SHOP | {"jobs": "job,due (min),release\nA,120,2027-01-08 10:00\nB,30,\n"},
            "a release before the start is taken to be at the start",
        ),
        (DEPOTS | {"sites": "site,capacity\nA,\nB,3\n"}, "a blank capacity is taken as no limit"),
        (DEPOTS | {"sites": "site,rent\nA,5\nB,\n"}, "a blank site cost is taken as 0"),
        (LAYOUT | {"settings": "discount rate,8\n"}, "the discount rate is 800% a period"),
        (
            LAYOUT | HECTARES | {"locations": "location,area (m²)\nA,500\nB,600\n"},
            "'ha' and 'm2' are taken as the same unit",
        ),
        (HALL | HECTARES, "'sq m' and 'ha' are taken as the same unit"),
        (DEPOTS | {"sites": "site,rent (Tsd. €)\nA,5\nB,3\n"}, "'tsd' is not known"),
        (DEPOTS | {"sites": "site,rent\nA,2 lakh INR\nB,3\n"}, "'lakh' is not known"),
        (CELLS, "nothing can be bought"),
        (
            {f"{name}.txt": text for name, text in LAYOUT.items()}
            | {"forbiden.txt": "department,location\nSaw,A\n", "readme.txt": "Our hall"},
            "forbiden.txt: is skipped",
        ),
    ],
)
def test_what_is_assumed_gets_a_note(tables, note, tmp_path):
    (only,) = read_tables(tmp_path, tables).notes
    assert note in only


@pytest.mark.parametrize("rent", ["5 - 8 €", "€5-8", "€5 x 12", "11/1/27"])
def test_a_cell_with_two_numbers_is_refused(rent, tmp_path):
    with pytest.raises(InputError, match=f"cell B2: '{rent}' is not a number"):
        read_tables(tmp_path, DEPOTS | {"sites": f"site,rent\nA,{rent}\nB,3\n"})


@pytest.mark.parametrize("due", ["11/1/27", "11/3", "2027-01-11 14:00 am"])
def test_an_unclear_date_is_refused(due, tmp_path):
    with pytest.raises(InputError, match=f"cell B2: '{due}' is not a (date|number)"):
        read_tables(tmp_path, SHOP | {"jobs": f"job,due (min)\nA,{due}\nB,30\n"})


def test_digits_within_a_unit(tmp_path):
    rents = read_tables(tmp_path, DEPOTS | {"sites": "site,rent\nA,5 €000\nB,€3\n"}).site_cost
    assert rents.tolist() == [5000, 3]


def test_a_square_in_a_unit(tmp_path):
    areas = {
        "departments": "department,area\nSaw,5 m2\nMill,6 m²\n",
        "locations": "location,area\nA,70000 cm^2\nB,8 M2\n",
    }
    layout = read_tables(tmp_path, LAYOUT | areas)
    assert (layout.area.tolist(), layout.location_area.tolist()) == ([5, 6], [7, 8])
