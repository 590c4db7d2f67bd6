import itertools

import numpy as np
import pytest

import plantopt
from plantopt import PMedian
from plantopt.exact.pmedian.capacitated_node import CapacitatedBounder
from plantopt.heuristics.pmedian import transport
from plantopt.heuristics.pmedian.partitioning import partition
from plantopt.heuristics.pmedian.site_moves import accept, anneal_sites, new_chain
from plantopt.hybrid.pmedian_capacitated import Partitioning
from plantopt.instances.pmedian.arrays import capacitated
from plantopt.run.context import Run
from plantopt.run.randomness import random_state

pytestmark = pytest.mark.xdist_group("p-median")


def tight(seed, customers=50, sites=20):
    """Sites that hold about three customers each, and cost more than serving them."""
    rng = np.random.default_rng(seed)
    load, size = rng.integers(2, 40, customers), rng.uniform(25, 125, sites)
    capacity = (size * 1.4 * load.sum() / size.sum()).round()
    return PMedian(
        service_cost=rng.integers(0, 100, (customers, sites)),
        load=load,
        capacity=capacity,
        site_cost=(capacity * rng.uniform(5, 13, sites)).round(),
    )


def many_customers(room):
    rng = np.random.default_rng(0)
    demand = rng.integers(1, 20, 4000)
    return PMedian(
        customer_coordinates=rng.normal(0, 50, (4000, 2)),
        site_coordinates=rng.normal(0, 50, (80, 2)),
        demand=demand,
        capacity=np.full(80, np.ceil(room * demand.sum() / 12)),
        p=12,
    )


def greedy_cost(instance, sites):
    room, total = instance.capacity[sites].copy(), 0.0
    for customer in np.argsort(-instance.load):
        cost = np.where(
            room >= instance.load[customer], instance.service_cost[customer, sites], 1e9
        )
        room[cost.argmin()] -= instance.load[customer]
        total += cost.min()
    return total


@pytest.mark.parametrize("room", [1.01, 1.25])
def test_thousands_of_customers_get_a_plan_at_once_and_soon_beat_a_greedy_one(room):
    instance = many_customers(room)
    relaxed = PMedian(service_cost=instance.service_cost, p=instance.p)
    sites = plantopt.solve(relaxed, "search", iterations=300, workers=1).solution.sites
    assert plantopt.solve(instance, "search", iterations=1, workers=1).solution is not None
    result = plantopt.solve(instance, "search", iterations=60, workers=1)
    assert result.objective < greedy_cost(instance, sites)
    split = instance.replace(split=True, open=result.solution.sites)
    assert result.objective < 1.001 * plantopt.solve(split, "search", iterations=1).objective


def test_partitioning_agrees_with_brute_force_at_any_multipliers():
    found = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        load = rng.integers(0, 12, 7) * (0.1 if seed % 2 else 1)
        cost = rng.integers(0, 30, (7, 3)).astype(float)
        cost[rng.integers(7), rng.integers(3)] = np.inf
        capacity = np.maximum(load.sum() * rng.uniform(0.3, 0.42, 3), load.max())
        if capacity.sum() < load.sum():
            continue
        data = capacitated(PMedian(service_cost=cost, load=load, capacity=capacity, p=3))
        plans = np.array(list(itertools.product(range(3), repeat=7)))
        fits = np.all([(plans == site) @ load <= capacity[site] for site in range(3)], axis=0)
        best = cost[np.arange(7), plans[fits]].sum(axis=1).min(initial=np.inf)
        multipliers = rng.uniform(0, 30, 7)
        served_by, finished = partition(data, np.arange(3), multipliers, 500.0, 10**7)
        assert finished
        if best == np.inf:
            assert served_by is None
            continue
        found += 1
        assert cost[np.arange(7), served_by].sum() == best
        assert (np.bincount(served_by, load, 3) <= capacity).all()
        assert partition(data, np.arange(3), multipliers, best - 0.5, 10**7)[0] is None
    assert found > 20


def test_a_move_of_sites_takes_little_work_and_costs_what_a_fresh_solve_does():
    for seed in range(5):
        data = capacitated(tight(seed))
        flow, fresh = transport.new_transport(data), transport.new_transport(data)
        nearest = np.argsort(data.cost.T).astype(np.uint16, order="C")
        chain = new_chain(data, nearest, random_state(np.random.default_rng(seed)))
        flow.site[:] = np.arange(20)
        accept(flow, chain, 20, transport.solve(data, flow, 20, 0, np.inf))
        for _ in range(300):
            before = flow.work[0]
            anneal_sites(data, flow, chain, 100_000, 100.0, 0.0)
            assert flow.work[0] - before < 1_000_000
            sites = np.flatnonzero(chain.is_open)
            fresh.site[: len(sites)], fresh.multiplier[:] = sites, 0
            cost = transport.solve(data, fresh, len(sites), 0, np.inf)
            assert chain.cost[0] == pytest.approx(cost)


def test_partitioning_takes_a_poor_incumbent_to_the_optimum():
    instance = tight(0, customers=14, sites=6)
    run = Run(instance, seconds=60)
    run.offer(plantopt.solve(instance.replace(open=range(6)), "search", iterations=5).solution)
    optimum = plantopt.solve(instance, "milp", time_limit=60).objective
    assert run.objective > optimum
    partitioning = Partitioning(run, CapacitatedBounder(run, lambda sites: None).root())
    for count in range(1, 7):
        for sites in itertools.combinations(range(6), count):
            partitioning.suggest(np.array(sites))
    partitioning.resume(run)
    assert (run.objective, run.bound) == (optimum, 0)
