"""What the report of a floor plan says and draws of a hall's rules."""

from plantopt import FloorPlan
from plantopt.reports.floorplan import plot, tables

HALL = FloorPlan(
    floor=[30, 20],
    length_unit="m",
    departments=["Weld", "Paint"],
    area=[40, 40],
    flow=[[0, 1], [0, 0]],
    zones=[
        {"name": "Aisle", "rectangles": [[0, 8, 30, 3]], "blocked": True, "touch": [0, 1]},
        {"name": "Dock", "rectangles": [[0, 0, 0, 8]], "touch": [0]},
        {"name": "Column", "rectangles": [[20, 15, 0.2, 0.2]]},
    ],
    clearance=[[0, 1, 6]],
    apart=[[0, 1, 10]],
    initial_layout=[[0, 0, 5, 8], [5, 0, 5, 8]],
    move_cost=[9, 7],
    budget=[8],
)
PLAN = HALL.solution({"rectangles": [[0, 0, 5, 8], [11, 0, 7, 8]]})


def test_the_remarks_tell_centres_from_edges():
    assert tables.remarks(HALL, PLAN) == [
        "The plan moves 1 department: Paint.",
        "Moves take 7 of the budget of 8.",
        "The plan gives more than the area needed to Paint. A size would prevent that.",
        "The clearance between Weld and Paint is 6 m (at least 6 m required).",
        "Weld and Paint are 12 m apart between their centres (at least 10 m required), "
        "and 6 m between their edges.",
    ]


def test_the_zones_are_listed_with_their_rules():
    rules = [row[-1] for row in tables.totals(HALL, PLAN)[1].rows]
    assert rules == ["kept free; touched by: all", "touched by: Weld", "only drawn"]


def test_every_zone_is_in_the_key_and_a_tight_clearance_is_dimensioned():
    (today, plan), key = plot.pictures(HALL, PLAN)[0].drawn(700)
    signs = {entry.label: entry.sign for entry in key}
    assert [signs[name] for name in ("Aisle", "Dock", "Column")] == ["area", "line", "square"]
    texts = [{label.texts[0]: label.at for label in panel.labels} for panel in (today, plan)]
    assert "Aisle" in texts[0] and "6 m" not in texts[0]
    assert texts[1]["6 m"].real == 8
