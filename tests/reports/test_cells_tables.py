"""The summary of a cell plan."""

import json
from pathlib import Path

import plantopt
from plantopt.reports.cells import families
from plantopt.reports.cells.tables import summary
from tests.support.cells import machine, part, shop

PLANTS = Path(__file__).parents[1] / "cases" / "plants"


def test_each_period_shows_its_cells_and_its_production():
    axle = part([4, 8], [1, None], [None, 2], name="Axle", outsourcing_max=[5, 0])
    instance = shop([machine(name="Lathe"), machine(name="Mill")], [axle], cells=2)
    plan = {
        "machines": [[[1, 0], [0, 2]], [[0, 0], [0, 0]]],
        "produce": [[7], [0]],
        "outsource": [[5], [0]],
        "routes": [[[[0, 0], [1, 1]]], [[]]],
    }
    assert [table.rows for table in summary(instance, instance.solution(plan))] == [
        [
            ["1", "1", "Lathe", "Axle", "70%"],
            ["1", "2", "Mill (×2)", "-", "70%"],
        ],
        [["1", "Axle", "1", "op 2 on Mill in cell 2", 14]],
        [
            ["2", "Lathe", 1, "cell 1", "out of the shop", 20],
            ["2", "Mill", 2, "cell 2", "out of the shop", 40],
        ],
        [["Axle", 4, 7, 5, 3, "Lathe@1 > Mill@2"]],
        [["Axle", 8, 5]],
    ]


def test_the_exceptions_and_the_moves_add_up_to_their_cost_lines():
    instance = plantopt.read(PLANTS / "owned.json")
    plan = plantopt.check(instance, PLANTS / "owned-reference.json")
    solution = instance.solution(json.loads((PLANTS / "owned-reference.json").read_text("utf-8")))
    _, exceptions, moves = families.tables(instance, solution)
    assert sum(row[-1] for row in exceptions.rows) == plan.breakdown["inter_cell"]
    assert sum(row[-1] for row in moves.rows) == 1600 + 400
    assert families.remarks(instance, solution) == [
        "9 parts form 3 families. 4 of them leave their cell: P1, P3, P6 and P7.",
        "Move 3 machines and take out 1 machine.",
    ]
