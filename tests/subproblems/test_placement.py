"""The best rectangles for given relative positions, on cases that can be worked by hand."""

import numpy as np
import pytest

from plantopt import FloorPlan
from plantopt.subproblems.placement import best_rectangles, repaired

HALL = FloorPlan(floor=[20, 10], area=[16, 4], flow=[[0, 3], [2, 0]], max_aspect=4)
SIDE_BY_SIDE = np.array([[[1.0, 1, 4, 4], [12, 6, 2, 2]]])


def cost(hall, rectangles=SIDE_BY_SIDE):
    evaluation = hall.evaluate(best_rectangles(hall, rectangles))
    assert evaluation.feasible
    return evaluation.objective


@pytest.mark.parametrize("metric", ["rectilinear", "euclidean"])
@pytest.mark.parametrize(
    ("changes", "distance"),
    [
        ({}, (2 + 1) / 2),
        ({"min_side": [3, None]}, (3 + 1) / 2),
        ({"max_aspect": None}, (1.6 + 0.4) / 2),
        ({"obstacles": [[7, 0, 3, 10]]}, 3 + (2 + 1) / 2),
        ({"fixed": [[0, 1, 1, 4, 4]]}, (4 + 1) / 2),
        ({"apart": [[0, 1, 7]]}, 7),
    ],
)
def test_two_departments_come_as_close_as_the_rules_allow(metric, changes, distance):
    assert cost(HALL.replace(metric=metric, **changes)) == pytest.approx(5 * distance, rel=1e-5)


@pytest.mark.parametrize("unit", [1e-4, 1e4])
def test_the_unit_of_length_does_not_matter(unit):
    hall = HALL.replace(floor=HALL.floor * unit, area=HALL.area * unit**2)
    assert cost(hall, SIDE_BY_SIDE * unit) == pytest.approx(7.5 * unit)


def test_a_department_that_pays_for_moving_stays_where_it_stayed():
    hall = HALL.replace(
        initial_layout=SIDE_BY_SIDE[0],
        move_cost=[100, 0],
        periods=["A", "B"],
        flow=[HALL.flow[0]] * 2,
    )
    plan = best_rectangles(hall, np.vstack([SIDE_BY_SIDE] * 2))
    assert (plan.rectangles[:, 0] == SIDE_BY_SIDE[0, 0]).all()
    assert hall.evaluate(plan).breakdown == {"handling": pytest.approx(2 * 5 * 2.5), "moves": 0}


def test_one_rectangle_serves_a_growing_department_until_it_moves():
    hall = HALL.replace(area=[[4, 4], [16, 4]], flow=[HALL.flow[0]] * 2, move_cost=[100, 100])
    assert cost(hall, np.vstack([SIDE_BY_SIDE] * 2)) == pytest.approx(2 * 7.5)


def test_a_rectangle_with_room_to_spare_has_just_its_area():
    plan = best_rectangles(HALL.replace(flow=np.zeros((2, 2))), SIDE_BY_SIDE)
    assert plan.rectangles[0, :, 2:].prod(axis=1) == pytest.approx([16, 4])


def test_positions_that_cannot_fit_give_no_plan():
    assert repaired(HALL.replace(floor=[2.9, 30]), SIDE_BY_SIDE) is None


def test_the_tolerance_is_used_only_where_nothing_else_fits():
    hall = HALL.replace(floor=[3 - 2e-5, 30])
    assert best_rectangles(hall, SIDE_BY_SIDE) is None
    assert hall.evaluate(repaired(hall, SIDE_BY_SIDE)).feasible
