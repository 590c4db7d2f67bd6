"""The cell evaluator against costs worked out by hand, and what bad or impossible input is told."""

import copy
import re

import pytest

import plantopt
from plantopt import Cells
from plantopt.errors import InputError
from plantopt.instances.cells.generate import SIZES
from plantopt.instances.internal import cost_step_of, infeasibility_of
from tests.support import solved_tiny
from tests.support.cells import machine, part, shop

SHOP = shop(
    [machine(name="Lathe", tools=["bit"]), machine(fixed_cost=200, variable_cost=3, capacity=20)],
    [
        part(
            [6, 12, 4],
            name="Axle",
            initial_inventory=1,
            outsourcing_min=[2, 2, 2],
            outsourcing_max=[5, 5, 5],
            operations=[
                {"time": [1, 1], "tools": ["bit"], "tool_cost": [0.5, 0]},
                {"time": [None, 2]},
                {"time": [0.5, 1]},
            ],
        )
    ],
    cells=2,
    max_cell_size=2,
)
PLAN = {
    "machines": [[[1, 1], [1, 0]], [[1, 0], [0, 1]], [[1, 0], [0, 0]]],
    "produce": [[10], [6], [0]],
    "outsource": [[0], [5], [0]],
    "routes": [[[[0, 0], [1, 0], [0, 1]]], [[[0, 0], [1, 1], [1, 1]]], [[]]],
}


def changed(data, path, value):
    data = inner = copy.deepcopy(data)
    for key in path[:-1]:
        inner = inner[key]
    inner[path[-1]] = value
    return data


def test_every_line_of_the_cost():
    verdict = plantopt.check(SHOP, PLAN)
    assert verdict.breakdown == {
        "fixed": 400 + 300 + 100,
        "variable": (10 + 5 + 6) * 1 + (20 + 18) * 3,
        "inter_cell": (3 + 2) * 7,
        "intra_cell": 4 * 2,
        "tools": 16 * 0.5,
        "installation": 4 * 30,
        "removal": 3 * 20,
        "holding": 5 * 2,
        "backorder": 1 * 9,
        "outsourcing": 5 * 50,
    }


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (("machines", 0, 1, 0), 0, "cell 2: machine type Lathe has 5 hours of work but a capacity"),
        (("machines", 2, 0, 0), 3, "period 3, cell 1: holds 3 machines but max_cell_size is 2"),
        (("routes", 0, 0, 0), [1, 0], "machine type 2 lacks tool bit for operation 1"),
        (("routes", 0, 0, 1), [0, 0], "machine type Lathe cannot do operation 2"),
        (("routes", 1, 0), [], "6 are made, so the route must have 3 operations, not 0"),
        (("outsource", 1, 0), 1, "the order of 1 must be 0 or from 2 to 5"),
        (("outsource", 2, 0), 3, "would never arrive"),
        (("produce", 1, 0), 5, "part Axle: ends with a backlog of 1"),
    ],
)
def test_each_rule_is_named_when_broken(path, value, words):
    assert any(
        words in each for each in plantopt.check(SHOP, changed(PLAN, path, value)).violations
    )


@pytest.mark.parametrize(("time", "fits"), [(0.1, True), (0.1 + 1e-11, False)])
def test_a_machine_may_be_exactly_full(time, fits):
    plan = {"machines": [[[1]]], "produce": [[3]], "outsource": [[0]], "routes": [[[[0, 0]]]]}
    instance = shop([machine(capacity=0.3)], [part([3], [time])])
    assert plantopt.check(instance, plan).feasible is fits


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (("routes", 0, 0, 1), [1, 2], r"routes\[0\]\[0\]\[1\]\[1\] is 2 but must be an index"),
        (("routes", 0, 0, 1), [1], r"routes\[0\]\[0\]\[1\] has 1 entries"),
        (("produce", 0, 0), 9.5, r"produce\[0\]\[0\] is 9.5 but must be a whole number"),
    ],
)
def test_a_malformed_plan_is_refused(path, value, words):
    with pytest.raises(InputError, match=words):
        plantopt.check(SHOP, changed(PLAN, path, value))


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (("machines", 1, "capacty"), 1, r"machines\[1\]: unknown key 'capacty'; did you mean"),
        (("machines", 1, "name"), "Lathe", r"machines\[1\].name repeats"),
        (("machines", 0, "tools"), "bit", "must be a list of numbers or names"),
        (("parts", 0, "demand", 1), 1.5, r"parts\[0\].demand\[1\] is 1.5 but must be a whole"),
        (("parts", 0, "inter_batch"), 0, r"parts\[0\].inter_batch is 0"),
        (("parts", 0, "outsourcing_min", 0), 6, "must be at most outsourcing_max"),
        (("parts", 0, "operations", 1, "time", 0), 0, "above 0, or null"),
        (("parts", 0, "operations", 1, "time"), [1], "has 1 entries but must have 2"),
        (("parts", 0, "operations"), [], "at least one"),
    ],
)
def test_bad_data_is_refused_with_its_place(path, value, words):
    with pytest.raises(InputError, match=words):
        Cells.from_dict(changed(SHOP.to_dict(), path, value))


def test_machines_and_parts_can_be_given_back():
    again = shop(SHOP.machines, SHOP.parts, cells=2, max_cell_size=2)
    assert plantopt.check(again, PLAN).breakdown == plantopt.check(SHOP, PLAN).breakdown


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ([part([2, 3], [1], initial_inventory=6)], "inventory of 6 but a total demand of 5"),
        ([part([5], operations=[{"time": [1], "tools": [7]}])], "operation 1 needs tool 7"),
        ([part([5], [1], [None])], "no machine type has a time for its operation 2"),
        ([part([50, 20], [1], outsourcing_max=[9, 9])], "at most 9 of them.*at most 30 a period"),
        (
            [part([0, 0, 7], [None], outsourcing_min=[4, 4, 0], outsourcing_max=[5, 5, 0])],
            "needs 7 units, orders within their limits can bring at most 5",
        ),
        ([part([20], [1]), part([20], [1])], "at least 4 machine-periods.*only 3"),
    ],
)
def test_infeasibility_is_explained_with_numbers(parts, words):
    result = plantopt.solve(shop([machine()], parts), "search")
    assert result.status == "infeasible"
    assert re.search(words, result.notes[0])


def test_quick_arguments_hold_against_brute_force():
    for seed in range(60):
        instance, optimum = solved_tiny("cells", seed)
        if optimum is not None:
            assert infeasibility_of(instance) is None
            steps = optimum / (cost_step_of(instance) or optimum or 1)
            assert steps == pytest.approx(round(steps), abs=1e-7)


@pytest.mark.parametrize("size", range(1, 11))
def test_the_generator_makes_the_published_sizes(size):
    parts, operations, types, cells, periods, tools = SIZES[size - 1]
    instance = plantopt.generate("cells", seed=size, size=size)
    assert instance.shape == (periods, cells, types, parts)
    assert {len(each.operations) for each in instance.parts} == {operations}
    assert max(tool for each in instance.machines for tool in each.tools) < tools
    assert infeasibility_of(instance) is None


def test_the_generator_takes_any_dimension():
    instance = plantopt.generate("cells", size=5, parts=9, machines=1, periods=6, max_cell_size=40)
    assert (instance.shape, instance.max_cell_size) == ((6, 3, 1, 9), 40)
