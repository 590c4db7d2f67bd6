import itertools

import numpy as np
import pytest

import plantopt
from plantopt import PMedian
from plantopt.exact.pmedian import tree
from plantopt.exact.pmedian.lagrangian import CLOSED, OPEN
from plantopt.exact.pmedian.node import Bounder, reduction, root_node
from plantopt.heuristics.pmedian.search import IteratedLocalSearch
from plantopt.hybrid.pmedian import solve_reduced
from plantopt.run.context import Run
from tests.support.pmedian import classic, optimum

pytestmark = pytest.mark.xdist_group("p-median")


def unrelated(seed, scale=1.0, prohibitive=0.0):
    """Costs without geometry, whose relaxation is weak, so that the tree has work to do."""
    rng = np.random.default_rng(seed)
    cost = rng.integers(0, rng.choice([4, 100]), (30, 10)) * scale
    cost[rng.random(cost.shape) < prohibitive] = 1e18
    number = [{"p": 3}, {"p": 4, "open": [2]}, {"site_cost": rng.integers(3, 80, 10) * scale}]
    return PMedian(service_cost=cost, **number[seed % 3])


def poorly_started(instance):
    run = Run(instance)
    others = [site for site in range(len(instance.sites)) if site not in instance.open]
    run.offer(instance.solution({"sites": [*instance.open, *others][: instance.p or None]}))
    return run


def assert_proven_without_search(instance):
    run, best = poorly_started(instance), optimum(instance)
    if root := tree.bound_root(run, lambda sites: None, most_rounds=1):
        tree.Tree(root).explore(run, lambda sites: None)
    assert run.proven
    assert run.objective == pytest.approx(best, rel=1e-9, abs=0)
    assert all((point.bound or 0) <= best * (1 + 1e-9) for point in run.incumbent.trace)
    return run.incumbent.details.get("nodes", 0)


def test_the_tree_alone_agrees_with_brute_force():
    for instance in (classic(seed, most_sites=9) for seed in range(120)):
        if not instance._infeasibility():
            assert_proven_without_search(instance)


@pytest.mark.parametrize(
    ("scale", "prohibitive"),
    [(1, 0), (np.pi, 0), (1e-200, 0), (1e13 + 1, 0), (1e16, 0), (0.1, 0.4)],
)
def test_costs_of_any_size_give_true_proofs(scale, prohibitive):
    nodes = [assert_proven_without_search(unrelated(s, scale, prohibitive)) for s in range(18)]
    assert max(nodes) > 2


@pytest.mark.parametrize("scale", [1, np.pi])
@pytest.mark.parametrize("rounds", [1, 20])
def test_the_reduced_model_proves_the_optimum(scale, rounds):
    modelled = 0
    for seed in range(12):
        instance = unrelated(seed, scale)
        run = poorly_started(instance)
        if root := tree.bound_root(run, lambda sites: None, most_rounds=rounds):
            solve_reduced(run, root)
            modelled += 1
        assert run.proven
        assert run.objective == pytest.approx(optimum(instance), rel=1e-9)
    assert modelled > 2


@pytest.mark.parametrize("workers", [1, 2])
def test_auto_turns_to_the_reduced_model_when_branching_fails(monkeypatch, workers):
    instance = plantopt.generate("p-median", customers=30, p=4, costs="uniform")
    expected = plantopt.solve(instance)
    monkeypatch.setattr("plantopt.hybrid.pmedian._branch", lambda run, tree: None)
    monkeypatch.setattr("plantopt.hybrid.pmedian._MODEL_GAP", 1)
    result = plantopt.solve(instance, time_limit=60, workers=workers)
    assert (result.status, result.objective) == ("optimal", expected.objective)
    assert expected.details["nodes"] > 0


def test_a_full_tree_goes_on_depth_first(monkeypatch):
    monkeypatch.setattr(tree, "MOST_BYTES", 0)
    assert max(assert_proven_without_search(unrelated(seed)) for seed in range(18)) > 2


@pytest.mark.parametrize("seed", range(9))
def test_a_node_keeps_every_better_solution_and_bounds_it(seed):
    instance = unrelated(seed)
    sets = (s for size in range(1, 11) for s in itertools.combinations(range(10), size))
    verdicts = ((s, instance.evaluate({"sites": s})) for s in sets if instance.p in (None, len(s)))
    ranked = sorted((verdict.objective, s) for s, verdict in verdicts if verdict.feasible)
    run = Run(instance)
    run.offer(instance.solution({"sites": ranked[5][1]}))
    run.offer = lambda solution: False  # so that better solutions remain to be kept
    bounder, better = Bounder(run), [each for each in ranked if each[0] < run.objective]
    for bound in itertools.islice(bounder.rounds(root_node(run)), 6):
        status = bounder.node().status
        for cost, sites in better:
            assert bound <= cost
            assert set(np.flatnonzero(status == OPEN)) <= set(sites)
            assert (status[list(sites)] != CLOSED).all()


@pytest.mark.parametrize(("costs", "p"), [("uniform", 4), ("uniform", 0), ("network", 5)])
def test_two_workers_agree_with_the_milp(costs, p):
    instance = plantopt.generate("p-median", customers=30, p=p, costs=costs)
    ours, theirs = (plantopt.solve(instance, method, workers=2) for method in ("auto", "milp"))
    assert (ours.status, ours.objective) == ("optimal", theirs.objective)


def test_the_bound_the_reduction_and_the_descent_refuse_an_unknown_feature():
    run = poorly_started(unrelated(0))
    root = root_node(run)
    vars(run.instance)["features"] = run.features | {"unknown"}
    for call in (
        lambda: Bounder(run),
        lambda: IteratedLocalSearch(run),
        lambda: reduction(run.instance, root, run.best, np.inf),
        lambda: solve_reduced(run, root),
    ):
        with pytest.raises(plantopt.InputError, match="does not support 'unknown'"):
            call()


def test_a_bound_cut_short_is_valid():
    instance = plantopt.generate("p-median", customers=90, p=8, costs="uniform")
    proof = plantopt.solve(instance, time_limit=60)
    assert proof.status == "optimal"
    for seconds in (0.003, 0.03, 0.1):
        assert 0 < plantopt.bound(instance, time_limit=seconds, workers=2).bound <= proof.objective


@pytest.mark.parametrize(
    ("name", "cost"),
    [("pmed/pmed1", 5819), ("pmed/pmed6", 7824), ("pmed/pmed15", 1729), ("uflp/cap71", 932_615.75)],
)
def test_auto_proves_published_optima(data, name, cost):
    result = plantopt.solve(plantopt.read(data / f"{name}.txt"), time_limit=60)
    assert (result.status, result.objective) == ("optimal", pytest.approx(cost, abs=1e-3))
