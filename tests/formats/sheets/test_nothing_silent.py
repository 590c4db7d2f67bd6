"""Sheets that could pass for something other than was meant get a note, or are refused."""

import pytest

from plantopt import InputError
from tests.support.sheets import read_tables

LAYOUT = {"flow": "from,Saw,Mill\nSaw,0,5\nMill,1,0\n", "distance": "from (m),A,B\nA,0,3\nB,3,0\n"}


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
