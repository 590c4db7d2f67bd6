import functools
import itertools

import numpy as np
import pytest

import plantopt
from plantopt import PMedian
from plantopt.exact.pmedian import knapsack
from plantopt.exact.pmedian.capacitated_node import CapacitatedBounder
from plantopt.exact.pmedian.tree import Tree, raise_root
from plantopt.heuristics.pmedian.capacitated import CapacitatedSearch
from plantopt.hybrid import pmedian_capacitated
from plantopt.run.context import Run
from tests.support.pmedian import optimum, solutions, warehouses

pytestmark = pytest.mark.xdist_group("p-median")

KINDS = ["whole", "fractional", "penalties", "split"]
every_kind = pytest.mark.parametrize("kind", KINDS)


@functools.cache
def ranked(seed, kind):
    """A tight instance without geometry, and its solutions from the cheapest."""
    rng = np.random.default_rng(seed)
    cost = rng.integers(0, 60, (6, 4)).astype(float)
    load = rng.integers(0, 10, 6).astype(float)
    site_cost = rng.integers(0, 60, 4).astype(float)
    if kind != "whole":
        cost, load = cost * np.pi, load * rng.choice([0.1, 1 / 3, 1e-7, 1e9 / 7])
    if kind == "penalties":
        cost[rng.random(cost.shape) < 0.25] = 10.0 ** rng.integers(9, 19)
        site_cost[rng.random(4) < 0.2] = 1e17
    cost[rng.random(cost.shape) < 0.1] = np.inf
    capacity = [load[rng.permutation(6)[: rng.integers(2, 5)]].sum() for _ in range(4)]
    if kind == "split":  # the reference solves linear programmes, to an absolute tolerance
        load, capacity = load / load.max(), np.array(capacity) / load.max()
    instance = PMedian(
        service_cost=cost,
        site_cost=site_cost,
        load=load,
        capacity=capacity,
        split=kind == "split",
        **[{}, {"p": 3}, {"open": [1]}][seed % 3],
    )
    return instance, sorted(solutions(instance), key=lambda solution: solution[0])


def started(seed, kind, rank):
    """A run whose incumbent is of about that rank, and a search for transportation problems."""
    instance, ordered = ranked(seed, kind)
    _, sites, served_by = ordered[min(rank, len(ordered) - 1)]
    run = Run(instance, seconds=60)
    search = CapacitatedSearch(run)
    if served_by is None:
        search.customer_multipliers(np.array(sites))
    else:
        run.offer(instance.solution({"sites": sites, "served_by": served_by}))
    return run, search


def feasible_seeds(kind, count=30):
    return [seed for seed in range(count) if ranked(seed, kind)[1]]


@pytest.mark.parametrize("most_nodes", [0, 3, 10**6])
def test_the_knapsack_is_solved_or_bounded(most_nodes):
    rng, items = np.random.default_rng(0), knapsack.new_knapsack(9)
    subsets = np.array([*itertools.product([0, 1], repeat=9)])
    for _ in range(100):
        weight = rng.random(9) * (rng.random(9) < 0.9)
        profit = weight + rng.random(9) * rng.choice([0.01, 1])
        with np.errstate(divide="ignore"):
            items.ratio[:], items.label[:] = profit / weight, range(9)
        knapsack.sort_falling(items.ratio, items.label, 9)
        items.profit[:], items.weight[:] = profit[items.label], weight[items.label]
        room = rng.random() * 1.1 * weight.sum()
        first, gain, _ = knapsack.pack(items, 9, room, most_nodes)
        value, best = (
            items.profit[:first].sum() + gain,
            (subsets @ profit)[subsets @ weight <= room],
        )
        assert value == pytest.approx(items.share @ items.profit)
        assert items.share @ items.weight <= room + 1e-12
        assert value == pytest.approx(best.max()) if most_nodes > 3 else value > best.max() - 1e-12


@every_kind
def test_each_raw_bound_and_fixing_keeps_every_better_solution(kind):
    fixed = 0
    for seed, steps in itertools.product(feasible_seeds(kind), [1, 25]):
        run, _ = started(seed, kind, 4)
        run.offer = lambda solution: False  # so that better solutions remain to be kept
        better = [each for each in ranked(seed, kind)[1] if each[0] <= run.cutoff]
        bounder = CapacitatedBounder(run, lambda sites: None)
        bounder._steps = steps
        for bound in itertools.islice(bounder.rounds(bounder.root()), 5):
            assert all(bound <= cost * (1 + 1e-13) for cost, _, _ in better)
        node = bounder.node()
        assert node is not None or not better
        for cutoff, _, _ in better:
            must_open, pairs = bounder.core(node, cutoff * (1 + 1e-13))
            fixed += np.isfinite(run.instance.service_cost).sum() - pairs.sum()
            for _, sites, served_by in (each for each in better if each[0] <= cutoff):
                assert set(np.flatnonzero(must_open)) <= set(sites)
                assert served_by is None or pairs[range(6), served_by].all()
    assert fixed > 100


@every_kind
def test_the_tree_alone_agrees_with_brute_force(kind):
    nodes = []
    for seed in feasible_seeds(kind):
        run, search = started(seed, kind, 1000)
        best = ranked(seed, kind)[1][0][0]
        bounder = CapacitatedBounder(run, search.customer_multipliers)
        if root := raise_root(run, bounder, bounder.root(), lambda sites: None, 1):
            Tree(root).explore(run, lambda sites: None, bounder)
        assert run.proven
        assert run.objective == pytest.approx(best, rel=1e-9)
        assert all((point.bound or 0) <= best * (1 + 1e-9) for point in run.incumbent.trace)
        nodes.append(run.incumbent.details.get("nodes", 0))
    assert max(nodes) > 2


@pytest.mark.parametrize("kind", ["whole", "fractional", "split"])
@pytest.mark.parametrize("most_pairs", [12, 100])
def test_a_core_bounds_the_optimum_and_a_whole_one_proves_it(kind, most_pairs, monkeypatch):
    monkeypatch.setattr(pmedian_capacitated, "_CORE_PAIRS", most_pairs)
    cores = 0
    for seed in feasible_seeds(kind, 12):
        run, _ = started(seed, kind, 1000)
        best = ranked(seed, kind)[1][0][0]
        bounder = CapacitatedBounder(run, lambda sites: None)
        if root := raise_root(run, bounder, bounder.root(), lambda sites: None, 1):
            pmedian_capacitated.solve_core(run, root)
        cores += run.incumbent.details.get("cores", 0)
        assert run.bound <= best * (1 + 1e-9)
        assert run.proven or most_pairs < 100
    assert cores > 1


@every_kind
def test_auto_agrees_with_brute_force(kind):
    for seed in range(12):
        instance, ordered = ranked(seed, kind)
        result = plantopt.solve(instance, time_limit=60, workers=1 + seed % 2)
        assert result.status == ("optimal" if ordered else "infeasible")
        assert result.objective == (pytest.approx(ordered[0][0], rel=1e-9) if ordered else None)


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize(("capacities", "split"), [(False, False), (True, False), (True, True)])
def test_every_key_is_solved_to_the_enumerated_optimum(method, capacities, split):
    for seed in range(100, 120):
        instance = warehouses(seed, capacities, split)
        best, result = optimum(instance), plantopt.solve(instance, method, time_limit=60)
        assert result.status == ("infeasible" if best is None else "optimal")
        assert best is None or result.objective == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize(("excess", "cost"), [(0.5, 3), (1, 3), (5, 103)])
def test_the_methods_share_the_evaluators_tolerance_on_capacities(method, excess, cost):
    instance = PMedian(
        service_cost=np.ones((2, 2)),
        site_cost=[1, 100],
        load=[1e9, 1e9 + excess],
        capacity=[2e9, 2e9],
    )
    result = plantopt.solve(instance, method, time_limit=60)
    assert (result.status, result.objective) == ("optimal", cost)


def test_the_transportation_problem_agrees_with_linear_programming():
    for seed in range(30):
        instance, ordered = ranked(seed, "split")
        costs = {sites: cost for cost, sites, _ in ordered}
        for sites in itertools.combinations(range(4), 3) if seed % 3 < 2 else ():
            run = Run(instance)
            CapacitatedSearch(run).consider(np.array(sites))
            assert run.objective == pytest.approx(costs.get(sites, np.inf))


@pytest.mark.parametrize(
    ("name", "options", "cost"),
    [
        ("pmedcap/pmedcap01.txt", {}, 713),
        ("single-source/holmberg-1.json", {}, 8848),
        ("cflp/cap41.txt", {"capacities": True}, 1_040_444.375),
    ],
)
def test_auto_proves_published_optima(data, name, options, cost):
    result = plantopt.solve(plantopt.read(data / name, **options), time_limit=60)
    assert (result.status, result.objective) == ("optimal", pytest.approx(cost, abs=1e-3))


@pytest.mark.parametrize("unit", [1, 5000, 3e9])
@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize(
    ("keys", "capacity", "shares"),
    [
        ({"service_cost": [[1], [2]]}, [3], [[1], [1]]),
        ({"service_cost": [[1, 2, 3], [3, 1, 2]]}, [1, 1, 1], [[1, 0, 0], [0, 0.5, 0.5]]),
        ({"service_cost": [[3, 1, 2], [1, 2, None]]}, [1, 1, 5], [[0, 0, 1], [0.5, 0.5, 0]]),
        ({"service_cost": [[1, 2], [3, 1]], "site_cost": [1, 100], "p": 1}, [3, 5], [[1, 0]] * 2),
    ],
)
def test_no_claim_excludes_split_service_that_the_evaluator_accepts(
    keys, capacity, shares, method, unit
):
    short = np.array(capacity) * unit * (1 - 9e-10)
    keys = {"p": len(capacity)} | keys
    instance = PMedian(**keys, load=[unit, 2 * unit], capacity=short, split=True)
    accepted = instance.evaluate({"sites": np.flatnonzero(np.sum(shares, 0)), "shares": shares})
    result = plantopt.solve(instance, method=method, time_limit=0.3, workers=1)
    assert accepted.feasible and result.status != "infeasible"
    assert (result.bound or 0) <= accepted.objective * (1 + 1e-7)
