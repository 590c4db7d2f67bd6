"""The bounds for cell formation against brute force."""

import pytest

import plantopt
from plantopt import Cells
from plantopt.hybrid.cells import merged_bound, unit_bound
from plantopt.run.context import Run
from tests.support import cells, solved_tiny
from tests.support.cells import machine, part, shop

pytestmark = pytest.mark.xdist_group("cells")


def ladder(instance):
    run = Run(instance)
    merged_bound(run)
    assert not run.incumbent.infeasible
    return [unit_bound(instance), run.bound]


@pytest.mark.parametrize("seed", range(60))
def test_the_bounds_rise_and_stay_below_the_optimum(seed):
    instance, optimum = solved_tiny("cells", seed)
    if seed % 2:
        instance = Cells.from_dict(
            instance.to_dict() | {"inter_cell_cost": 0, "intra_cell_cost": 9}
        )
        optimum = cells.optimum(instance)
    if optimum is not None:
        values = [*ladder(instance), optimum]
        assert all(values[at] <= values[at + 1] + 1e-4 for at in range(2)), values


def test_a_dearer_batch_can_be_the_cheaper_move():
    """A batch between cells costs 7 against 2, but holds the whole lot."""
    lot = part([10], [1, None], [None, 1], inter_batch=10, intra_batch=1)
    instance = shop([machine(), machine()], [lot], cells=2)
    assert cells.optimum(instance) == 260 + 20 + 7
    assert ladder(instance) == pytest.approx([287] * 2)


@pytest.mark.parametrize("time", [1e-10, 9e-10, 2e-8])
def test_a_quick_lot_that_is_bought_needs_no_machine(time):
    slow = part([0, 1], [1], outsourcing_max=[1, 0], outsourcing_cost=1)
    quick = part([0, 10**6], [time], outsourcing_max=[10**6, 0], outsourcing_cost=0)
    assert ladder(shop([machine(capacity=1)], [slow, quick])) == pytest.approx([1, 1])


def test_work_near_the_solvers_tolerance_leaves_the_bound_valid():
    data = cells.released(232).to_dict()
    times = [[2e-8, None], [None, 0.2], [2e-8, 3e-8], [3e-11, 0.2]]
    operations = [each for one in data["parts"] for each in one["operations"]]
    for operation, time in zip(operations, times, strict=True):
        operation["time"] = time
    assert max(ladder(Cells.from_dict(data))) < 4.9 + 1e-6


def test_auto_proves_the_example():
    result = plantopt.solve(plantopt.read("examples/cells.json"), time_limit=60)
    assert (result.status, result.objective) == ("optimal", pytest.approx(43_284))


def test_the_relaxation_proves_infeasibility_that_no_quick_argument_does():
    parts = [part([1], [1, None]), part([1], [None, 1])]
    run = Run(shop([machine(), machine()], parts, max_cell_size=1))
    merged_bound(run)
    assert run.incumbent.infeasible


def test_the_bound_is_near_the_optimum_of_a_published_size(data):
    assert (
        0.97 * 52_996.14
        < ladder(plantopt.read(data / "generated" / "cells-02.json"))[1]
        < 52_996.15
    )
