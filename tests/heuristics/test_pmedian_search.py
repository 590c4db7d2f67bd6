import numpy as np
import pytest

import plantopt
from plantopt.heuristics.pmedian.descent import NONE, best_swap, move, new_state, rebuild
from plantopt.instances.pmedian.arrays import ranking_of
from tests.support.pmedian import classic, optimum, warehouses

pytestmark = pytest.mark.xdist_group("p-median")


@pytest.mark.parametrize("seed", range(15))
def test_the_deltas_of_moves_agree_with_the_evaluator(seed):
    data = classic(seed, most_sites=9).to_dict()
    instance = plantopt.PMedian.from_dict(data | {"p": None, "open": None})
    rng, ranking = np.random.default_rng(seed), ranking_of(instance)
    state = new_state(ranking)
    state.is_open[0] = True
    rebuild(ranking, state)

    def cost(sites):
        return instance.evaluate({"sites": sorted(sites)}).objective

    for site in rng.integers(len(instance.sites), size=20).tolist():
        if state.is_open[site] and state.is_open.sum() == 1:
            continue
        now = move(ranking, state, *((NONE, site) if state.is_open[site] else (site, NONE)))
        opened = set(np.flatnonzero(state.is_open).tolist())
        closed = np.flatnonzero(~state.is_open).tolist()
        assert now == pytest.approx(cost(opened))
        for each in closed:
            assert now + state.open_delta[each] == pytest.approx(cost(opened | {each}))
        for each in opened if len(opened) > 1 else ():
            assert now + state.close_delta[each] == pytest.approx(cost(opened - {each}))
        for each in opened if closed else ():
            cheapest = min(closed, key=state.open_delta.__getitem__)
            _, change = best_swap(ranking, state, each, cheapest)
            assert now + change == pytest.approx(min(cost(opened ^ {each, j}) for j in closed))


def test_the_search_finds_the_optima_of_tiny_instances():
    for seed in range(60):
        instance = classic(seed, most_sites=9)
        result = plantopt.solve(instance, "search", iterations=100, workers=1)
        assert result.objective == pytest.approx(optimum(instance))


def test_prohibitive_costs_do_not_drown_the_others():
    rng = np.random.default_rng(0)
    for _ in range(10):
        cost = np.where(rng.random((12, 11)) < 0.5, 1e18, rng.random((12, 11)))
        instance = plantopt.PMedian(service_cost=cost, p=4)
        result = plantopt.solve(instance, "search", iterations=200, workers=1)
        assert result.objective == pytest.approx(optimum(instance))


def test_a_long_search_is_repeatable():
    instance = plantopt.generate("p-median", customers=300, p=40, costs="uniform")
    first, second = (plantopt.solve(instance, "search", iterations=500, workers=2) for _ in "ab")
    assert first.solution == second.solution


@pytest.mark.parametrize(("name", "cost"), [("pmed/pmed10", 1255), ("uflp/cap131", 793_439.562)])
def test_the_search_reaches_published_optima(data, name, cost):
    result = plantopt.solve(plantopt.read(data / f"{name}.txt"), "search", iterations=2000)
    assert result.objective == pytest.approx(cost, abs=1e-3)


@pytest.mark.parametrize(("capacities", "split"), [(False, False), (True, False), (True, True)])
def test_the_search_finds_the_optima_with_every_key(capacities, split):
    for seed in range(20):
        instance = warehouses(seed, capacities, split)
        result = plantopt.solve(instance, "search", iterations=10, workers=1)
        assert result.objective == pytest.approx(optimum(instance))


def test_sites_are_filled_to_the_brim():
    rng = np.random.default_rng(0)
    demand = rng.integers(5, 36, 200)
    instance = plantopt.PMedian(
        site_coordinates=rng.random((30, 2)),
        customer_coordinates=rng.random((200, 2)),
        demand=demand,
        capacity=np.full(30, np.ceil(demand.sum() / 10)),
        p=10,
    )
    whole = plantopt.solve(instance, "search", iterations=100, workers=1)
    shared = plantopt.solve(instance.replace(split=True), "search", iterations=100, workers=1)
    assert whole.objective < 1.1 * shared.objective


@pytest.mark.parametrize("capacities", ["single", "split"])
def test_a_search_with_capacities_is_repeatable(capacities):
    instance = plantopt.generate("p-median", customers=80, p=8, capacities=capacities, room=1)
    first, second = (plantopt.solve(instance, "search", iterations=30, workers=2) for _ in "ab")
    assert first.solution is not None
    assert first.solution == second.solution
