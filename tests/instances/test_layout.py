import re

import numpy as np
import pytest

import plantopt
from plantopt import InputError, Layout
from plantopt.instances.layout.generate import PUBLISHED_RANGES

BASE = {"flow": [[[1, 2], [3, 0]], [[0, 5], [0, 0]]], "distance": [[7, 1, 2], [4, 0, 3], [5, 6, 0]]}
PLAN = {"locations": [[0, 1], [2, 1]]}


@pytest.mark.parametrize(
    ("more", "handling", "moves"),
    [
        ({}, 21 + 30, 0),
        ({"move_cost": [10, 20]}, 51, 10),
        ({"move_cost": [[1, 2], [30, 40]], "initial_layout": [0, 2]}, 51, 2 + 30),
        ({"move_cost": np.arange(36).reshape(2, 2, 3, 3)}, 51, 20),
        ({"move_cost_per_distance": [10, 1], "initial_layout": [0, 2]}, 51, 6 + 20),
        ({"move_cost": [10, 20], "discount_rate": 1}, 21 + 15, 5),
    ],
)
def test_costs_worked_out_by_hand(more, handling, moves):
    assert Layout(**BASE, **more).evaluate(PLAN).breakdown == {"handling": handling, "moves": moves}


@pytest.mark.parametrize(
    ("more", "violation"),
    [
        ({"fixed": [[0, 0]]}, "period 2: department Saw is fixed to location 1 but stands on"),
        ({"forbidden": [[0, 2]]}, "period 2: department Saw stands on location 3, which is forb"),
        ({"move_cost": [10, 0], "budget": [0, 9]}, "period 2: moves cost 10 but the budget is 9"),
    ],
)
def test_violations_are_put_in_words(more, violation):
    (found,) = Layout(**BASE, **more, departments=["Saw", "Mill"]).evaluate(PLAN).violations
    assert found.startswith(violation)


def test_a_budget_is_not_broken_by_rounding():
    layout = Layout(**BASE, move_cost=[0.1, 0.2], budget=[None, 0.3])
    assert layout.evaluate({"locations": [[0, 1], [1, 0]]}).feasible


@pytest.mark.parametrize(
    ("floor", "first_row"),
    [
        ({"grid": [2, 3]}, [0, 1, 2, 1, 2, 3]),
        ({"aisles": [[0, "hall", 1], [1, "hall", 2], [1, 2, 4], [0, 2, 9]]}, [0, 3, 7]),
        ({"aisles": {"edges": [[0, 2, 1], [2, 1, 0], [1, 0, 5]], "directed": True}}, [0, 1, 1]),
        ({"aisles": [["b", "a", 2]], "locations": ["a", "b"]}, [0, 2]),
        ({"coordinates": [[0, 0], [-3, 4]]}, [0, 7]),
        ({"coordinates": [[0, 0], [-3, 4]], "metric": "euclidean"}, [0, 5]),
    ],
)
def test_each_way_to_give_a_floor(floor, first_row):
    assert Layout(flow=BASE["flow"], **floor).distance[0].tolist() == first_row


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"flow": [[[0, 1], [2]]]}, "flow[0][1] has 1 entries but must have 2"),
        ({"flow": [[[0, 1, 2], [2, 0, 1]]]}, "flow[0] has 2 rows of 3 entries but must be square"),
        ({"flow": [[[0, float("nan")], [1, 0]]]}, "flow[0][0][1] is nan"),
        ({"flow": [[[0, "3"], [1, 0]]]}, "flow[0][0][1] is '3' but must be a number"),
        ({"flow": np.ones((1, 4, 4))}, "4 departments but the floor has only 3 locations"),
        ({"distance": [[0, -1], [1, 0]]}, "distance[0][1] is -1 but must be 0 or more"),
        ({"grid": [1, 3]}, "give only one of distance and grid"),
        ({"distance": None, "aisles": [[0, 1, 1], [2, 3, 1]]}, "no path leads from 1 to 3"),
        ({"move_cost": [1, 2, 3]}, "move_cost has 3 entries but must have 2"),
        ({"initial_layout": [1, 1]}, "puts both 1 and 2 on location 2"),
        ({"fixed": [[0, 1], [1, 1]]}, "fixed[1]: department 1 and department 2 are both fixed"),
        ({"fixed": [[0, 1], [0, 2]]}, "fixed[1]: department 1 is fixed to both"),
        ({"fixed": [[0, 1]], "forbidden": [[0, 1]]}, "both fixed for and forbidden"),
        ({"fixed": [[0, 3]]}, "fixed[0][1] is 3 but must be a location from 0 to 2"),
        ({"departments": ["a", "a"]}, "departments[1] repeats the name 'a'"),
        ({"move_costs": [1, 2]}, "unknown key 'move_costs'; did you mean 'move_cost'?"),
    ],
)
def test_bad_input_names_the_place_and_the_cause(change, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Layout.from_dict(BASE | change)


@pytest.mark.parametrize(
    ("more", "reason"),
    [
        (
            {"forbidden": [[0, 0], [0, 1], [1, 0], [1, 1]]},
            "leave 2 departments (1 and 2) only 1 location (3)",
        ),
        (
            {"fixed": [[0, 1]], "initial_layout": [0, 1], "move_cost": [4, 5], "budget": [8, 99]},
            "cost 9, but the budget of period 1 is 8",
        ),
    ],
)
def test_an_impossible_instance_is_infeasible_with_the_reason(more, reason):
    result = plantopt.solve(Layout(**BASE, **more), "search")
    assert (result.status, result.solution, result.bound) == ("infeasible", None, None)
    assert reason in result.notes[0]


def test_an_instance_cannot_be_changed_through_its_arrays():
    flow = np.ones((1, 2, 2))
    layout = Layout(flow=flow, grid=[1, 2])
    flow[:] = 9
    assert layout.flow.max() == 1
    with pytest.raises(ValueError, match="read-only"):
        layout.flow[:] = 9


@pytest.mark.parametrize(("size", "limits"), PUBLISHED_RANGES.items())
def test_the_generator_draws_the_published_sizes(size, limits):
    layout = plantopt.generate("layout", departments=size[0], periods=size[1])
    drawn = layout.flow[:, ~np.eye(size[0], dtype=bool)]
    assert layout.shape == (size[1], size[0], size[0])
    assert limits[0] <= drawn.min() < drawn.max() <= limits[1]


def test_dominant_flows_shift_between_periods():
    layout = plantopt.generate("layout", departments=15, flows="shifting")
    received = layout.flow.sum(axis=1)
    assert (received.max(axis=1) > 3 * np.median(received, axis=1)).all()
    assert len(set(received.argmax(axis=1))) > 1


@pytest.mark.parametrize("rate", [np.array([0.1, 0.2]), [], ""])
def test_a_discount_rate_is_one_number(rate):
    with pytest.raises(InputError, match=r"discount_rate is .* but must be a number"):
        Layout(flow=[[0]], grid=[1, 1], discount_rate=rate)
