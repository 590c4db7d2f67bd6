import itertools

import numpy as np
import pytest

import plantopt
from plantopt.heuristics.layout import ranges
from plantopt.heuristics.layout.search import search_space
from plantopt.heuristics.layout.start import first_plan
from plantopt.heuristics.quadratic.population import Population
from plantopt.heuristics.quadratic.table import CURRENT
from plantopt.run.context import Run
from tests.support import layout as support
from tests.support import solved_tiny

pytestmark = pytest.mark.xdist_group("layout")


def feasible_layouts(seeds, **size):
    layouts = (support.tiny(seed, **size) for seed in seeds)
    return [layout for layout in layouts if layout._infeasibility() is None]


def warmed_annealer(layout):
    space = search_space(layout, np.array(first_plan(Run(layout))), lambda plan: None)
    annealer = space.new_annealer(np.random.default_rng(0))
    annealer.reset(space.start)
    annealer.anneal(5000, 30.0, 10.0)
    return annealer


def test_search_finds_the_optimum_of_tiny_layouts():
    for seed in range(150):
        layout, optimum = solved_tiny("layout", seed)
        result = plantopt.solve(layout, "search", iterations=10, workers=1)
        assert result.objective == pytest.approx(optimum), seed


def test_an_annealer_stays_feasible_and_its_running_cost_is_the_evaluators():
    for layout in feasible_layouts(range(150), most_locations=11):
        annealer = warmed_annealer(layout)
        for plan, cost in zip(
            (annealer.state.place, annealer.state.best), annealer.state.costs, strict=True
        ):
            evaluation = layout.evaluate({"locations": plan[:, :-1]})
            assert evaluation.feasible
            assert cost == pytest.approx(evaluation.objective, abs=1e-6)


def test_the_best_range_is_the_best_of_all_ranges():
    rng = np.random.default_rng(0)
    for layout in feasible_layouts(range(80), periods=4, most_locations=6):
        layout = layout.replace(apart=None)  # the annealer sees to it before it seeks a range
        annealer = warmed_annealer(layout)
        plan = annealer.state.place[:, :-1].astype(int)
        pairs = np.array([rng.permutation(layout.shape[2])[:2] for _ in plan], dtype=np.uint16)
        traded = np.where(plan == pairs[:, :1], pairs[:, 1:], plan)
        traded = np.where(plan == pairs[:, 1:], pairs[:, :1], traded)
        trials = [
            layout.evaluate({"locations": [*plan[:first], *traded[first:stop], *plan[stop:]]})
            for first, stop in itertools.combinations(range(5), 2)
        ]
        best = min((each.objective for each in trials if each.feasible), default=np.inf)
        delta = ranges.best_range(
            annealer.terms, annealer.moves, annealer.state, annealer.scratch.spending, pairs
        )[0]
        assert annealer.state.costs[CURRENT] + delta == pytest.approx(best, abs=1e-6)


def test_a_child_is_a_placement_and_keeps_what_its_parents_share():
    rng = np.random.default_rng(0)
    distance = plantopt.Layout(flow=[[0]], grid=[3, 4]).distance
    for _ in range(50):
        population = Population(2, (2, 9), np.arange(12)[np.newaxis])
        for cost in (1, 2):
            population.admit(np.array([rng.permutation(12)[:9] for _ in range(2)]), cost, 1.0)
        child, shared = population.child(rng, distance), np.equal(*population.plans)
        assert all(len(set(row)) == 9 for row in child.tolist())
        assert np.array_equal(child[shared], population.plans[0][shared])


@pytest.mark.parametrize("scale", [1e-9, 1, 1e5, 1e13])
def test_costs_of_any_size_are_searched_alike(scale):
    data = plantopt.generate("layout", flows="shifting").to_dict()
    scaled = {key: np.array(data[key]) * scale for key in ("flow", "move_cost")}
    optimum = plantopt.solve(plantopt.Layout.from_dict(data), "dp").objective
    result = plantopt.solve(plantopt.Layout.from_dict(data | scaled), "search", iterations=30)
    assert result.objective == pytest.approx(optimum * scale, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("nug20", 2570), ("bur26a", 5_426_670), ("els19", 17_212_548), ("esc128", 64), ("dre42", 764)],
)
def test_search_reaches_a_published_optimum(data, name, optimum):
    layout = plantopt.read(data / "qaplib" / f"{name}.dat")
    assert plantopt.solve(layout, "search", iterations=500, workers=1).objective == optimum


def test_symmetric_distances_are_held_once():
    layout = plantopt.Layout(flow=[[0, 3], [2, 0]], grid=[30, 40], move_cost=[1, 1])
    annealer = warmed_annealer(layout)
    assert annealer.terms.distance.nbytes == layout.distance.nbytes / 2
    assert np.shares_memory(annealer.terms.distance, annealer.terms.pair_distance)
    assert np.shares_memory(annealer.moves.distance, layout.distance)


@pytest.mark.parametrize(("periods", "method"), [(1, "search"), (2, "search"), (2, "apsoa")])
def test_a_search_that_would_not_fit_in_memory_says_so_first(periods, method, monkeypatch):
    layout = plantopt.generate("layout", periods=periods)
    monkeypatch.setattr("plantopt.run.resources.available_memory", lambda: 100)
    with pytest.raises(plantopt.InputError, match=r"needs about .* of memory"):
        plantopt.solve(layout, method, iterations=1)


def test_departments_without_flow_take_the_locations_that_the_best_layout_leaves():
    rng = np.random.default_rng(0)
    busy, flow = [0, 2, 3, 5], np.zeros((6, 6))
    flow[np.ix_(busy, busy)] = rng.integers(1, 20, (4, 4)) * (1 - np.eye(4))
    distance = rng.integers(1, 30, (7, 7)) * (1 - np.eye(7))
    optimum = min(
        (flow[np.ix_(busy, busy)] * distance[np.ix_(places, places)]).sum()
        for places in itertools.permutations(range(7), 4)
    )
    result = plantopt.solve(plantopt.Layout(flow=flow, distance=distance), "search", iterations=5)
    assert result.objective == optimum
