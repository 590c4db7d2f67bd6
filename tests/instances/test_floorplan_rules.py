"""A floor plan's rules: what breaks each, and the contradictions between them."""

import re

import numpy as np
import pytest

from plantopt import FloorPlan, InputError
from plantopt.instances.floorplan.conditions import conditions_of, edges_of
from tests.support import floorplan

HALL = FloorPlan(floor=[12, 8], area=[8, 4], flow=[[0, 3], [2, 0]], departments=["Saw", "Paint"])
SAW = [0, 0, 4, 2]
BAYS = [[0, 0, 6, 4], [6, 0, 6, 4]]


def zone(rectangles, name="Bay", **rules):
    return {"zones": [{"name": name, "rectangles": rectangles, **rules}]}


@pytest.mark.parametrize(
    ("keys", "kept", "broken", "violation"),
    [
        ({"size": [None, [1, 4]]}, [4, 0, 4, 1], [4, 0, 2, 2], "is 2 × 2 but must be 1 × 4"),
        ({"adjacent": [[0, 1]]}, [4, 1, 2, 2], [4, 1.5, 2, 2], "do not touch over a length of 1"),
        ({"adjacent": [[1, 0]]}, [3, 2, 2, 2], [3, 2.1, 2, 2], "Paint and Saw do not touch"),
        ({"adjacent": [[0, 1]], "contact": 0}, [4, 2, 2, 2], [4, 2.1, 2, 2], "do not touch"),
        ({"clearance": [[0, 1, 3]]}, [0, 5, 2, 2], [6.5, 4.5, 2, 2], "of 2.5 but need 3"),
        (zone(BAYS, inside=["Paint"]), [6, 2, 2, 2], [5, 2, 2, 2], "is not inside the zone Bay"),
        (zone(BAYS, outside=[1]), [6, 4, 2, 2], [9, 3, 2, 2], "Paint overlaps the zone Bay"),
        (zone([[7, 0, 0, 8]], blocked=True), [7, 0, 2, 2], [6, 0, 2, 2], "Paint overlaps"),
        (zone(BAYS, touch=[1]), [9, 4, 2, 2], [9, 2, 2, 2], "does not touch the zone Bay"),
        (zone([[0, 5, 0, 2]], touch=[1]), [0, 4, 2, 2], [0, 3.5, 2, 2], "does not touch"),
        (
            {"initial_layout": [SAW, [4, 0, 2, 2]], "move_cost": [1, 5], "budget": [4]},
            [4, 0, 2, 2],
            [5, 0, 2, 2],
            "moves cost 5 but the budget is 4",
        ),
    ],
)
def test_each_rule_is_checked(keys, kept, broken, violation):
    hall = HALL.replace(**keys)
    assert hall.evaluate({"rectangles": [SAW, kept]}).feasible
    assert hall._infeasibility() is None
    (found,) = hall.evaluate({"rectangles": [SAW, broken]}).violations
    assert violation in found


def test_the_solvers_conditions_hold_exactly_where_the_evaluator_finds_no_breach():
    rng, outcomes = np.random.default_rng(0), set()
    for seed in range(40):
        base = floorplan.classic(seed).replace(fixed=None)
        hall = floorplan.with_rules(base, rng, chance=0.3).replace(budget=None)
        for _ in range(25):
            sides = rng.choice([2, 3, 3.5], (hall.shape[1], 2))
            placed = np.hstack([rng.integers(0, 2 * (hall.floor - sides) + 1) / 2, sides])
            edges = edges_of(placed)
            holds = all(
                any(all(edges[b] - edges[a] >= least for a, b, least in way) for way in ways)
                for _, _, ways in conditions_of(hall)
            )
            evaluation = hall.evaluate({"rectangles": [placed] * hall.shape[0]})
            assert holds == (not evaluation.amounts)
            outcomes.add(holds)
    assert outcomes == {False, True}


def test_an_area_may_be_left_to_the_size():
    hall = HALL.replace(area=None, size=[[4, 2], [1, 5]])
    assert hall.area.tolist() == [[8, 5]] and "area" not in hall.to_dict()
    assert hall.replace(area={"Saw": 6}, size={"Paint": [2, 3]}).area.tolist() == [[6, 6]]


def test_keys_that_say_nothing_change_nothing():
    empty = HALL.replace(size=[None, None], zones=[], adjacent=[], contact=1, budget=[None])
    assert (empty.to_dict(), empty.fingerprint) == (HALL.to_dict(), HALL.fingerprint)


TODAY = {"initial_layout": [SAW, [4, 0, 2, 2]], "move_cost": [7, 5]}


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        (
            zone(BAYS, inside=[0], blocked=True),
            "Saw must lie inside Bay; Saw must stay out of Bay$",
        ),
        (zone([[0, 0, 2, 3]], inside=[0]), "hold: Saw has an area of 8; Saw must lie inside Bay$"),
        (zone([[0, 0, 0, 0.5]], "Door", touch=[1]), "hold: Paint must touch Door over a length"),
        ({"size": [[13, 1], None]}, "floor of 12 × 8, .* hold: Saw must be 13 × 1$"),
        ({"size": [[8, 1], None], "max_aspect": 3}, "a max_aspect of 3; Saw must be 8 × 1$"),
        ({"size": [[3, 2], None]}, "Saw has an area of 8; Saw must be 3 × 2$"),
        (
            {"adjacent": [[0, 1]], "clearance": [[1, 0, 2]]},
            "hold: Saw must touch Paint over a length of 1; Paint must be 2 clear of Saw$",
        ),
        (
            {"fixed": [[0, *SAW]], **zone([[0, 0, 4, 2.5]], inside=[1])},
            "Paint must lie inside Bay; Paint must not overlap Saw, which is fixed$",
        ),
        (
            zone([[0, 0, 5, 2]], inside=[0, 1]),
            "Saw and Paint need an area of 12, but Bay has only 10",
        ),
        (zone([[0, 0.9, 12, 7.1]], blocked=True), "only 10.8 that is not blocked"),
        (
            {**TODAY, "budget": [6], **zone([[6, 0, 6, 8]], inside=[0])},
            r"Saw must move \(Saw must lie inside Bay\), .* at least 7, but the budget is 6",
        ),
        ({**TODAY, "budget": [4], "clearance": [[0, 1, 1]]}, "Saw or Paint must move .* least 5"),
        (
            {**TODAY, "budget": [4], "initial_layout": [SAW, [3, 1, 2, 2]]},
            r"Saw or Paint must move \(Saw must not overlap Paint\)",
        ),
        (
            {**TODAY, "budget": [4], "initial_layout": [SAW, [11, 0, 2, 2]]},
            r"Paint must move \(every department must lie on the floor\)",
        ),
    ],
)
def test_a_contradiction_is_explained_with_names(keys, reason):
    hall = HALL.replace(**keys)
    assert re.search(reason, hall._infeasibility())
    assert floorplan.optimum(hall) is None


def test_two_departments_may_take_turns_to_be_large():
    hall = HALL.replace(
        flow=np.ones((2, 2, 2)), area=[[9, 1], [1, 9]], **zone([[0, 0, 5, 2]], inside=[0, 1])
    )
    assert hall._infeasibility() is None
    assert floorplan.optimum(hall) is not None


def test_rules_that_hold_only_to_the_tolerance_are_no_contradiction():
    short = 0.9 * HALL.length_tolerance
    hall = HALL.replace(size=[[4, 2], None], **zone([[short, 0, 4 - 2 * short, 2]], inside=[0]))
    assert hall.evaluate({"rectangles": [SAW, [4, 0, 2, 2]]}).feasible
    assert hall._infeasibility() is None


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"area": None}, "the key 'area' is missing"),
        ({"area": [8, None]}, "'Paint' needs an area or a size"),
        ({"size": [[1, None], None]}, r"size\[0\] must be two numbers"),
        ({"size": [[1, 0], None]}, "above 0"),
        (zone([]), r"zones\[0\].rectangles is empty"),
        (zone([[0, 0, -1, 1]]), "0 or more"),
        (zone(BAYS, inside=["Pant"]), "did you mean 'Paint'"),
        (zone(BAYS, near=[0]), "unknown key 'near'"),
        ({"adjacent": [[1, 1]]}, "one department twice"),
        ({"clearance": [[0, 2, 1]]}, "must be an index"),
        ({"budget": [1, 2]}, "must have 1"),
        ({"length_unit": "ell"}, "length_unit 'ell'"),
    ],
)
def test_bad_input_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        HALL.replace(**keys)
