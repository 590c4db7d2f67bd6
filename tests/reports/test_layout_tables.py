"""The summaries of a layout on a floor that is no grid, and of a floor plan."""

from plantopt import FloorPlan, Layout
from plantopt.reports.floorplan import tables as floorplan
from plantopt.reports.layout import tables as layout


def test_without_a_grid_each_department_has_a_row_of_its_locations():
    instance = Layout(
        departments=["Saw", "Mill"],
        locations=["North", "South", "Yard"],
        flow=[[[0, 2], [0, 0]], [[0, 3], [0, 0]]],
        distance=[[0, 5, 7], [5, 0, 4], [7, 4, 0]],
        move_cost=[6, 6],
    )
    places, costs = layout.summary(instance, instance.solution({"locations": [[0, 1], [2, 1]]}))
    assert places.rows == [["Saw", "North", "Yard*"], ["Mill", "South", "South"]]
    assert [list(row) for row in costs.rows] == [["1", 2 * 5, 0, 0], ["2", 3 * 4, 1, 6]]


def test_a_floor_plans_rectangles_are_rounded_to_suit_its_floor():
    hall = FloorPlan(
        departments=["Saw", "Mill"], floor=[30, 10], area=[20, 9], flow=[[0, 1], [0, 0]]
    )
    plan = hall.solution({"rectangles": [[0, 0, 20 / 3, 3], [20 / 3, 0, 3, 3]]})
    (table,) = floorplan.summary(hall, plan)
    assert table.rows == [["Saw", 0, 0, 6.67, 3, 20], ["Mill", 6.67, 0, 3, 3, 9]]
