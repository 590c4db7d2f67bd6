"""The cell search and encoding against brute force and the evaluator."""

import math

import numpy as np
import pytest

import plantopt
from plantopt import Cells
from plantopt.heuristics.cells.annealer import Annealer
from plantopt.heuristics.cells.start import first_plan
from plantopt.heuristics.cells.state import solution_of
from plantopt.instances.cells.arrays import arrays_of
from plantopt.run.context import Run
from tests.support import solved_tiny
from tests.support.cells import machine, part, shop
from tests.support.parts import encoding_of

pytestmark = pytest.mark.xdist_group("cells")


def searched(instance, iterations=5, **more):
    return plantopt.solve(instance, "search", iterations=iterations, workers=1, **more)


def test_tiny_instances_are_solved():
    for seed in range(60):
        instance, optimum = solved_tiny("cells", seed)
        if optimum is None:
            assert searched(instance).solution is None
            continue
        result = searched(instance, 50, progress=lambda at, to=optimum: at.objective < to + 1e-9)
        assert result.objective == pytest.approx(optimum), seed


@pytest.mark.parametrize("fixed_cost", [None, 60])
def test_the_delta_evaluation_agrees_with_the_evaluator(fixed_cost):
    data = plantopt.generate("cells", size=6, periods=5).to_dict()
    for each in data["machines"]:
        each["fixed_cost"] = fixed_cost or each["fixed_cost"]
    instance = Cells.from_dict(data)
    annealer = Annealer(Run(instance))
    found = annealer.cool(first_plan(instance), 100_000, annealer.temperatures.hot, 0.3)
    verdict = plantopt.check(instance, solution_of(arrays_of(instance), found.plan))
    assert verdict.objective == pytest.approx(found.cost, rel=1e-12)


def idle_shop(**changes):
    """Removing the first machine for two periods costs more than keeping it."""
    types = [machine(fixed_cost=10, install_cost=40, removal_cost=40), machine()]
    dear = {"holding_cost": 1000, "backorder_cost": 1000}
    parts = [part([5, 0, 0, 5, 0], [1, None], **dear), part([0, 5, 0, 0, 0], [None, 1], **dear)]
    return shop(types, parts, **changes)


def test_an_idle_machine_is_kept_where_that_is_cheaper():
    assert searched(idle_shop()).solution.machines[:, 0, 0].tolist() == [1, 1, 1, 1, 1]


def test_an_idle_machine_gives_way_in_a_full_cell():
    plan = searched(idle_shop(max_cell_size=1)).solution
    assert plan.machines[:, 0, 0].tolist() == [1, 0, 0, 1, 1]


def test_a_tight_shop_makes_early_and_buys():
    orders = {"outsourcing_min": [7, 7, 0], "outsourcing_max": [7, 7, 0], "outsourcing_cost": 1e6}
    parts = [part([0, 0, 17], [1], **orders), part([0, 3, 17], [1])]
    plan = searched(shop([machine()], parts, max_cell_size=1)).solution
    assert plan.produce.sum(axis=1).tolist() == [10, 10, 10]
    assert plan.outsource.sum() == 7


def test_orders_that_must_add_up_exactly():
    sizes = [3, 5, 11, 6, 0]
    bought = part([0, 0, 0, 0, 14], [None], outsourcing_min=sizes, outsourcing_max=sizes)
    assert searched(shop([machine()], [bought])).status == "feasible"


def test_finding_nothing_proves_nothing():
    parts = [part([1], [1, None]), part([1], [None, 1])]
    instance = shop([machine(), machine()], parts, max_cell_size=1)
    assert searched(instance).status == "unknown"
    assert plantopt.solve(instance).status == "infeasible"


@pytest.mark.parametrize("factor", [1e-12, 1e12])
def test_the_scale_of_costs_does_not_matter(factor):
    def scaled(value, key=""):
        if isinstance(value, dict):
            return {name: scaled(entry, name) for name, entry in value.items()}
        if isinstance(value, list):
            return [scaled(entry, key) for entry in value]
        return value * factor if key.endswith("_cost") else value

    instance, optimum = solved_tiny("cells", 9)
    result = plantopt.solve(Cells.from_dict(scaled(instance.to_dict())))
    assert (result.status, result.objective / factor) == ("optimal", pytest.approx(optimum))


def test_numbers_at_their_limits():
    lot = part([10**9, 0, 10**9], [1e-3], [1e6], holding_cost=1e18, backorder_cost=1e18)
    instance = shop([machine(capacity=1e7, fixed_cost=1e18)], [lot], max_cell_size=10**9)
    assert searched(instance).solution.produce[:, 0].tolist() == [10**9, 0, 10**9]


def test_a_start_is_improved_on():
    instance = plantopt.generate("cells", size=10)
    start = searched(instance, 10)
    assert searched(instance, 10, seed=1, start=start).objective < start.objective


def test_published_sizes_are_solved(data):
    for size, optimum in {1: 24_015.2, 3: 37_213, 4: 98_066.1}.items():
        instance = plantopt.read(data / "generated" / f"cells-{size:02}.json")
        assert searched(instance, 100).objective == pytest.approx(optimum, rel=3e-3)


@pytest.mark.parametrize("size", [2, 5, 10])
def test_random_rows_of_the_encoding_are_feasible(size):
    instance = plantopt.generate("cells", size=size)
    encoding = encoding_of(instance)
    genes = encoding.random(20)
    costs = [plantopt.check(instance, encoding.solution(row)).objective for row in genes]
    assert costs == pytest.approx(encoding.costs(genes))
    assert len(set(costs)) == len(costs)


def test_a_repaired_position_is_written_back():
    encoding = encoding_of(plantopt.generate("cells", size=6))
    keys = np.random.default_rng(1).random((10, encoding.key_count))
    drawn, genes = keys.copy(), encoding.decode(keys)
    moved = keys.copy()
    assert (moved != drawn).any()
    assert (encoding.decode(keys) == genes).all() and (keys == moved).all()


def test_the_encoding_keeps_idle_machines_too():
    instance = idle_shop()
    best, encoding = searched(instance), encoding_of(instance)
    assert math.isclose(encoding.costs(encoding.genes(best.solution)[None])[0], best.objective)
