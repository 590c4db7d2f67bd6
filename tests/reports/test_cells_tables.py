"""The summary of a cell plan."""

from plantopt.reports.cells.tables import summary
from tests.support.cells import machine, part, shop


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
        [["1", "Lathe", "Axle*", "70%"], ["2", "Mill (×2)", "Axle*", "70%"]],
        [["Axle", 4, 7, None, 5, 3, None, "Lathe@1 > Mill@2"]],
        [["1", "-", "-", None], ["2", "-", "-", None]],
        [["Axle", 8, None, 5, None, None, None, None]],
    ]
