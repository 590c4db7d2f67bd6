"""A plan for a slightly different instance is completed and repaired."""

import pytest

import plantopt
from plantopt import FlowShop, InputError, PMedian
from plantopt.instances.notes import collected
from plantopt.problems.plans import as_start
from tests.support.plans import planned, reordered, result_of, without
from tests.support.reports import MOVED, two_rooms

CHANGES = [
    ("layout", "departments"),
    ("layout", "locations"),
    ("location", "facilities"),
    ("location", "sites"),
    ("flowshop", "jobs"),
    ("p-median", "sites"),
    ("p-median", "customers"),
    ("cells", "parts"),
    ("grouping", "machines"),
    ("grouping", "parts"),
    ("floorplan", "departments"),
]


def started(instance, start):
    """The start that `solve` would use, and its notes."""
    with collected() as notes:
        solution, _ = as_start(instance, start)
    return solution, " ".join(notes)


@pytest.mark.parametrize(("problem", "key"), CHANGES)
def test_one_item_fewer_and_one_more(problem, key):
    """There and back again: the second instance is known to have a solution."""
    tried = repaired = 0
    for seed, (instance, plan) in enumerate(planned(problem)):
        try:
            smaller = reordered(without(instance, key, 0), seed)
        except InputError:
            continue
        try:
            solution, _ = started(smaller, result_of(instance, plan))
        except InputError:  # nothing of the plan is left
            continue
        if solution is None or not smaller.evaluate(solution).feasible:
            continue
        result = result_of(smaller, solution)
        for start in (result, result.tables()):
            again, _ = started(instance, start)
            tried += 1
            repaired += again is not None and instance.evaluate(again).feasible
    assert tried >= 6
    assert repaired >= 0.9 * tried


def test_a_rush_order_goes_first_and_the_others_keep_their_order():
    week = FlowShop(stages=[{"processing": [[2, 2, 2]]}], due=[8, 4, 6], jobs=["a", "b", "c"])
    result = result_of(week, {"machine": [[0, 0, 0]], "start": [[6, 2, 4]]})
    rush = FlowShop(
        stages=[{"processing": [[2] * 4]}], due=[4, 8, 2, 6], jobs=["b", "a", "rush", "c"]
    )
    solution, notes = started(rush, result)
    assert solution.start.tolist() == [[2, 6, 0, 4]]
    assert "'rush'" in notes and "repaired, and costs 0" in notes
    with pytest.raises(InputError, match="no entry for these jobs: 'rush'"):
        plantopt.check(rush, result)
    assert started(rush, {"sequence": ["b", "gone", "c", "a"]})[0] == solution


def test_a_result_without_names_is_completed_by_position():
    saved = result_of(two_rooms(), MOVED).to_dict()
    del saved["names"]
    larger = plantopt.Layout(flow=[[[0, 10, 0], [0, 0, 0], [0, 0, 0]]] * 2, grid=[1, 3])
    solution, notes = started(larger, saved)
    assert solution.locations.tolist() == [[0, 1, 2]] * 2
    assert "taken by position" in notes


def test_a_closed_site_is_replaced_by_the_best_other():
    costs = {"a": {"W": 1, "E": 9, "N": 2, "S": 5}, "b": {"W": 9, "E": 1, "N": 9, "S": 9}}
    result = result_of(PMedian(service_cost=costs, p=2), {"sites": ["W", "E"]})
    closed = without(PMedian(service_cost=costs, p=2), "sites", 0)
    answer = plantopt.solve(closed, lambda *_, **__: {"sites": ["S", "N"]}, start=result)
    assert (answer.objective, answer.details["start"]) == (3, "repaired")
    assert "'W' is not one of the sites" in answer.notes[0]


def test_a_new_rule_moves_as_little_as_it_can():
    solution, notes = started(two_rooms(forbidden=[["Saw", "West"]]), result_of(two_rooms(), MOVED))
    assert solution.locations.tolist() == [[2, 1], [2, 1]]
    assert "which is forbidden to it" in notes


def test_what_cannot_be_repaired_is_not_used():
    result = result_of(two_rooms(), MOVED)
    renamed = two_rooms(departments=["Paint", "Drill"], forbidden=[[0, 0], [0, 1], [0, 2]])
    solution, notes = started(renamed, result)
    assert solution is None
    assert "could not be repaired" in notes


@pytest.mark.parametrize(
    "start",
    [
        {"locations": [[0, 1, 2]]},
        {"locations": MOVED["locations"], "colour": "red"},
        {"locations": [{"Drill": "West"}, {"Drill": "West"}]},
        [{"Department": "Drill", "Location": "West"}],
    ],
)
def test_a_plan_for_something_else_is_refused(start):
    with pytest.raises(InputError):
        as_start(two_rooms(), start)
