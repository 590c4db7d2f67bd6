"""`backorder_cost: null`, from the data to every method."""

import json
import math

import pytest

import plantopt
from plantopt import Cells
from plantopt.heuristics.cells.start import first_amounts
from plantopt.instances.internal import infeasibility_of
from tests.support import cells
from tests.support.cells import machine, part, shop, without_backlog
from tests.support.parts import encoding_of

pytestmark = pytest.mark.xdist_group("cells")


@pytest.mark.parametrize("given", [None, math.inf])
def test_it_is_a_feature_that_survives_the_json_form(given):
    instance = shop([machine()], [part([3, 4], [1], backorder_cost=given)])
    again = Cells.from_dict(json.loads(json.dumps(instance.to_dict())))
    assert again.parts[0].backorder_cost is None
    assert (again.features, again.fingerprint) == ({"no_backlog"}, instance.fingerprint)
    assert again.replace(parts=again.parts).features == {"no_backlog"}
    free = shop([machine()], [part([3, 4], [1], backorder_cost=0)])
    assert not free.features
    assert free.fingerprint != instance.fingerprint


def test_the_key_cannot_be_left_out():
    data = part([3], [1])
    del data["backorder_cost"]
    with pytest.raises(plantopt.InputError, match="'backorder_cost' is missing; null forbids"):
        shop([machine()], [data])


def test_backlog_is_a_violation():
    instance = shop([machine()], [part([3, 4], [1], backorder_cost=None)])
    plan = {"machines": [[[1]], [[1]]], "outsource": [[0], [0]], "routes": [[[[0, 0]]]] * 2}
    assert instance.evaluate(plan | {"produce": [[3], [4]]}).feasible
    assert instance.evaluate(plan | {"produce": [[1], [6]]}).violations == (
        "period 1, part 1: has a backlog of 2 but may have none",
    )


@pytest.mark.parametrize(
    ("demands", "reason"),
    [
        ([[35, 0]], "at most 30 of its 35 units can be made or bought in time"),
        ([[20, 0], [20, 0]], "without backlog by period 1, 40 units, takes at least 4 machine"),
    ],
)
def test_demand_that_comes_too_early_is_explained(demands, reason):
    instance = shop([machine()], [part(demand, [1]) for demand in demands])
    assert infeasibility_of(instance) is None
    result = plantopt.solve(without_backlog(instance), "milp")
    assert result.status == "infeasible"
    assert reason in result.notes[0]


def test_an_order_that_would_come_too_late_is_not_counted():
    orders = {"outsourcing_min": [5, 9, 0], "outsourcing_max": [5, 9, 0], "backorder_cost": None}
    assert "in time" in shop([machine()], [part([0, 6, 8], [None], **orders)])._infeasibility()
    timely = shop([machine()], [part([0, 4, 10], [None], **orders)])
    assert first_amounts(timely).tolist() == [[0, 0, 0, 5, 0, 9]]


@pytest.mark.parametrize("seed", range(40))
def test_the_model_the_search_and_the_encoding_agree_with_brute_force(seed):
    instance = without_backlog(cells.released(seed))
    optimum = cells.optimum(instance)
    exact = plantopt.solve(instance, "milp", workers=1)
    if optimum is None:
        assert exact.status == "infeasible"
        return
    assert (exact.status, exact.objective) == ("optimal", pytest.approx(optimum))
    found = plantopt.solve(
        instance,
        "search",
        iterations=50,
        workers=1,
        progress=lambda at: at.objective < optimum + 1e-9,
    )
    assert found.objective == pytest.approx(optimum)
    encoding = encoding_of(instance)
    genes = encoding.random(10)
    for row, cost in zip(genes, encoding.costs(genes), strict=True):
        verdict = instance.evaluate(encoding.solution(row))
        assert cost == pytest.approx(verdict.objective) if verdict.feasible else cost > optimum


@pytest.mark.parametrize("method", ["search", "ga", "lpso"])
def test_heuristics_find_plans_of_a_published_size(method):
    instance = without_backlog(plantopt.generate("cells", size=6, max_cell_size=12))
    result = plantopt.solve(instance, method, iterations=5, workers=1)
    assert result.breakdown["backorder"] == 0
