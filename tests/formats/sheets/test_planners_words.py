"""Headings and dates as planners type them are understood, noted or refused."""

import pytest

from plantopt import InputError
from tests.support.sheets import read_tables

CELLS = {
    "settings": "Number of cells,2\nMax machines per cell,3\nInter-cell cost,9\nIntra-cell cost,4",
    "machines": "Machine type,Fixed cost,Variable cost (€/h),Capacity (h/month),"
    "Installation cost,Removal cost\nSaw,500,12,160,200,100\n",
    "parts": "Part,Inter-cell batch,Intra-cell batch,Holding cost,Backorder cost\nPin,50,10,1,5\n",
    "demand": "Part,Jan,Feb\nPin,600,900\n",
    "routing": "Part,Operation,Machine type,Time (min/pc)\nPin,10,Saw,3\n",
}
WEEK = {
    "settings": "start,2027-03-01 06:00",
    "orders": "order,due\nO1,2027-03-02 14:00\n",
    "machines": "stage,machine\nCut,C1\n",
    "processing": "job,machine,time (min)\nO1,C1,60\n",
}
SHOP = {
    "departments": "department\nSaw\nMill\n",
    "locations": "location,x (m),y (m)\nB1,0,0\nB2,10,0\n",
    "routings": "product,volume,units per trolley,op 1,op 2\nP,12,3,Saw,Mill\n",
}
TOWNS = {"settings": "Number of warehouses,1"}


def test_cells_in_a_planners_words(tmp_path):
    shop = read_tables(tmp_path, CELLS)
    data, notes = shop.to_dict(), " ".join(shop.notes)
    assert (data["cells"], data["max_cell_size"], data["parts"][0]["inter_batch"]) == (2, 3, 50)
    assert (data["machines"][0]["capacity"], data["machines"][0]["install_cost"]) == (160, 200)
    assert "to hour" in notes
    assert "whole job" not in notes


def test_a_time_per_batch_is_not_taken_per_piece(tmp_path):
    with pytest.raises(InputError, match="time of one piece"):
        read_tables(tmp_path, CELLS | {"routing": CELLS["routing"].replace("/pc", "/batch")})


@pytest.mark.parametrize(("due", "is_noted"), [("2026-03-02", True), ("2027-02-01", False)])
def test_a_due_date_in_the_wrong_year_is_noted(due, is_noted, tmp_path):
    notes = read_tables(tmp_path, WEEK | {"orders": f"order,due\nO1,{due}\n"}).notes
    assert any("half a year" in each for each in notes) == is_noted


def test_downtime_from_a_date_to_the_same_date_is_refused(tmp_path):
    with pytest.raises(InputError, match="end on the next date"):
        read_tables(tmp_path, WEEK | {"downtime": "machine,from,to\nC1,2027-03-02,2027-03-02\n"})


@pytest.mark.parametrize(
    ("heading", "is_noted"),
    [
        ("handling cost (€ per trip)", True),
        ("handling cost per trip", True),
        ("handling cost (€ per trip per m)", False),
        ("handling_cost_per_distance", False),
        ("handling cost per distance (€)", False),
    ],
)
def test_a_cost_per_trip_is_noted(heading, is_noted, tmp_path):
    notes = read_tables(tmp_path, SHOP | {"settings": f"{heading},2"}).notes
    assert any("each trip's distance" in each for each in notes) == is_noted


def test_a_capacity_in_percent_needs_demand_in_percent(tmp_path):
    towns = "town,x,y,capacity (%),demand{}\nA,0,0,100,60\nB,1,1,100,40\n"
    assert read_tables(tmp_path, TOWNS | {"towns": towns.format(" (%)")}).p == 1
    with pytest.raises(InputError, match="same unit"):
        read_tables(tmp_path, TOWNS | {"towns": towns.format("")})


def test_a_heading_may_be_a_question(tmp_path):
    towns = read_tables(tmp_path, TOWNS | {"towns": "town,x,y,Open?\nA,0,0,no\nB,1,1,yes\n"})
    assert list(towns.open) == [1]


def test_a_column_that_is_there_is_not_suggested(tmp_path):
    with pytest.raises(InputError, match=r"changeovers,Minutes,time$"):
        read_tables(
            tmp_path, WEEK | {"changeovers": "Machine,From,To,Minutes,Crew\nC1,O1,O1,5,2\n"}
        )
