"""The keys of a shop that exists already, and the numbers of its operations."""

from pathlib import Path

import pytest

import plantopt
from plantopt import InputError
from tests.support.cells import machine, part, shop
from tests.support.sheets import assert_carried

PLANTS = Path(__file__).parents[1] / "cases" / "plants"


def two_cells(available=None, demand=4, **keys):
    """An axle is turned and then milled."""
    types = [machine(name="Lathe", available=available), machine(name="Mill")]
    axle = part([demand], [1, None], [None, 1], name="Axle")
    return shop(types, [axle], **{"cells": 2} | keys)


def plan(machines, route):
    return {"machines": [machines], "produce": [[4]], "outsource": [[0]], "routes": [[route]]}


def test_the_first_period_pays_only_for_changes():
    instance = two_cells(initial_machines=[[1, 0], [0, 3]])
    lines = instance.evaluate(plan([[1, 1], [0, 1]], [[0, 0], [1, 0]])).breakdown
    assert (lines["installation"], lines["removal"]) == (30, 2 * 20)


def test_the_limits_name_the_period_and_the_type_or_cell():
    instance = two_cells(available=1, min_cell_size=1)
    assert instance.evaluate(plan([[2, 1], [0, 0]], [[0, 0], [1, 0]])).violations == (
        "period 1: the cells hold 2 machines of type Lathe, but available is 1",
        "period 1, cell 2: holds 0 machines but min_cell_size is 1",
    )


@pytest.mark.parametrize("method", ["milp", "auto"])
def test_cells_with_machines_are_not_interchangeable(method):
    result = plantopt.solve(two_cells(initial_machines=[[0, 0], [1, 1]]), method)
    assert (result.status, result.objective) == ("optimal", 200 + 8 + 4)
    assert result.baseline.objective == result.objective


def test_the_default_baseline_keeps_the_machines_even_where_they_are_too_many():
    result = plantopt.solve(two_cells(available=1, initial_machines=[[1, 0], [1, 1]]), "milp")
    assert (result.baseline.source, result.baseline.objective) == ("initial_machines", 300 + 8 + 4)
    assert "available is 1" in result.baseline.violations[0]


def test_there_is_no_baseline_where_the_machines_cannot_do_the_work():
    result = plantopt.solve(two_cells(initial_machines=[[1, 0], [0, 0]]), "milp")
    assert (result.status, result.baseline) == ("optimal", None)
    assert "today's machines cannot meet the demand" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("instance", "reason"),
    [
        (two_cells(available=1, demand=12), "Lathe can do takes 12 hours, but the 1 available"),
        (shop([machine(available=1)], [part([4], [1])], min_cell_size=2), "only 1 are available"),
    ],
)
def test_plain_causes_of_infeasibility_are_named(instance, reason):
    result = plantopt.solve(instance, "search", iterations=1)
    assert result.status == "infeasible"
    assert reason in " ".join(result.notes)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"min_cell_size": 4}, "must be at most max_cell_size"),
        ({"initial_machines": [[1, 0]]}, "initial_machines has 1 entries but must have 2"),
        ({"initial_machines": [[1, 0.5], [0, 0]]}, "whole"),
        ({"available": -1}, r"machines\[0\].available is -1"),
    ],
)
def test_bad_input_is_explained(keys, message):
    with pytest.raises(InputError, match=message):
        two_cells(**keys)


def test_todays_machines_may_be_given_by_name():
    instance = two_cells(initial_machines=[{"Mill": 2}, {"Lathe": 1}])
    assert instance.initial_machines.tolist() == [[0, 2], [1, 0]]


def test_the_search_finds_the_optimum_of_a_plant(tmp_path):
    instance = plantopt.read(PLANTS / "owned.json")
    assert_carried(instance, tmp_path)
    assert plantopt.check(instance, PLANTS / "owned-reference.json").objective == 7535
    assert plantopt.solve(instance, "search", iterations=50, workers=1).objective == 7535


def test_operations_keep_their_numbers_but_the_fingerprint_ignores_them(tmp_path):
    data = two_cells().to_dict()
    operations = data["parts"][0]["operations"]
    operations[0]["number"], operations[1]["number"] = 10, 2000
    numbered = plantopt.Cells.from_dict(data)
    assert numbered.fingerprint == two_cells().fingerprint
    assert_carried(numbered, tmp_path)
    (tmp_path / "copy" / "settings.csv").write_text(
        "cells,2\nmax cell size,3\ninter cell cost,7\nintra cell cost,2", "utf-8"
    )
    typed = plantopt.read(tmp_path / "copy").replace(name=None)
    assert typed.parts[0].operations[1].number == 2000
    assert typed.to_dict() == two_cells().to_dict()
    wrong = plan([[1, 1], [0, 0]], [[0, 0], [0, 0]])
    assert "cannot do operation 2000" in numbered.evaluate(wrong).violations[0]
    plantopt.report(numbered, plan([[1, 1], [0, 0]], [[0, 0], [1, 0]]), tmp_path / "plan.csv")
    assert ",2000" in (tmp_path / "plan.csv").read_text("utf-8-sig")
    assert plantopt.check(numbered, tmp_path / "plan.csv").feasible
    operations[1]["number"] = 10
    with pytest.raises(InputError, match="must be above that of the operation before"):
        plantopt.Cells.from_dict(data)
