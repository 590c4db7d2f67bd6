"""Every method and bound on `apart`, areas, routings and new departments, against brute force."""

import functools
import itertools

import numpy as np
import pytest

import plantopt
from plantopt import Layout
from plantopt.exact.layout import bound
from plantopt.exact.layout.states import all_states, state_count
from plantopt.hybrid import branching, layout_search
from plantopt.instances.layout.apart import LayoutFinder
from plantopt.run.context import Run
from tests.exact.test_layout_bound import dp_at_random_multipliers, reflections, watched
from tests.support.layout import optimum

pytestmark = pytest.mark.xdist_group("layout")


@functools.cache
def hall(seed, periods):
    """Four departments on five or six locations, where `apart` often binds; and the optimum."""
    rng = np.random.default_rng(seed)
    floors = [{"grid": [1, 5]}, {"grid": [2, 3]}, {"distance": rng.integers(1, 7, (5, 5))}]
    floor = floors[seed % 3 if periods == 1 else 2 * (seed % 2)]
    locations = 6 if floor.get("grid") == [2, 3] else 5
    data = {
        "routings": [
            {"departments": rng.integers(4, size=9), "volume": rng.integers(1, 9, periods)}
        ],
        "flow": rng.integers(0, 6, (periods, 4, 4)),
        "handling_cost": [1, 0.5, 0.12][seed % 3],
        "move_cost": rng.integers(1, 9, 4),
        "apart": [[*rng.permutation(4)[:2], rng.integers(2, 4)] for _ in range(1 + seed % 4)],
    }
    optional = {
        "initial_layout": [None, *rng.permutation(locations)[:3]],
        "budget": rng.integers(0, 14, periods),
        "move_cost_per_distance": rng.integers(0, 3, 4),
    }
    data |= {key: value for key, value in optional.items() if rng.random() < 0.5}
    if rng.random() < 0.3:
        data |= {"area": [1, 1, 2, 3], "location_area": rng.integers(1, 5, locations)}
    layout = Layout(**data, **floor)
    return layout, optimum(layout)


def halls(count, periods):
    return [hall(seed, periods) for seed in range(count)]


def feasible_halls():
    return [case for case in halls(30, 1) + halls(30, 2) if case[1] is not None]


def test_apart_often_binds_and_sometimes_leaves_no_plan():
    relaxed = [(best, optimum(layout.replace(apart=None))) for layout, best in halls(30, 1)]
    assert sum(best is not None and best > without for best, without in relaxed) >= 10
    assert any(best is None and without is not None for best, without in relaxed)


@pytest.mark.parametrize(
    ("method", "periods", "count"),
    [
        ("dp", 1, 60),
        ("dp", 2, 30),
        ("branch-and-bound", 1, 60),
        ("auto", 1, 30),
        ("auto", 2, 30),
        ("milp", 1, 15),
        ("milp", 2, 6),
    ],
)
def test_exact_methods_agree_with_brute_force(method, periods, count, monkeypatch):
    """They get no help from a search or a quick proof, and `auto` none from its instant `dp`."""
    monkeypatch.setattr(
        Layout,
        "_infeasibility",
        lambda self: self._restrictions.infeasibility() or self._lack_of_budget(),
    )
    monkeypatch.setattr(branching, "_find_start", lambda *_: None)
    monkeypatch.setattr("plantopt.hybrid.layout._dp_fits", lambda *_: False)
    monkeypatch.setattr("plantopt.hybrid.layout.brief_search", lambda *_, **__: None)
    for layout, best in halls(count, periods):
        result = plantopt.solve(layout, method, time_limit=60, workers=2)
        assert result.status == ("infeasible" if best is None else "optimal"), layout.to_dict()
        assert result.objective == pytest.approx(best)
        assert best is None or all((point.bound or 0) <= best + 1e-6 for point in result.trace)


def test_the_quick_proof_of_infeasibility_agrees_with_brute_force():
    for layout, best in halls(60, 1):
        assert (layout._infeasibility() is None) == (best is not None)


def test_every_raw_bound_is_valid(monkeypatch):
    monkeypatch.setattr(bound, "_MOST_CONVEX_STEPS", 20)
    for layout, best in feasible_halls():
        run = watched(layout, best)
        bound.bound_each_period(run)
        bound.convex_bound(run)
        bound.semidefinite_bound(run, layout, reflections(layout), 20)
        assert 0 < run.bound <= best


def test_the_restricted_dp_keeps_to_apart_at_any_multipliers():
    for seed, (layout, best) in enumerate(feasible_halls()):
        run = watched(layout, best)
        dp_at_random_multipliers(run, seed)
        assert run.proven
        assert run.objective == pytest.approx(best, rel=1e-9)


def test_search_finds_the_optimum():
    for layout, best in feasible_halls():
        result = plantopt.solve(layout, "search", iterations=20, workers=1)
        assert result.objective == pytest.approx(best)


def test_the_states_are_the_allowed_layouts():
    for layout, _ in halls(12, 1):
        rules = layout.replace(budget=None)
        every = itertools.permutations(range(layout.shape[2]), 4)
        allowed = [list(each) for each in every if rules.evaluate({"locations": [each]}).feasible]
        assert state_count(layout, len(allowed)) == len(allowed)
        assert not allowed or state_count(layout, len(allowed) - 1) is None
        assert all_states(layout, 360).tolist() == allowed


def test_a_random_layout_keeps_to_apart():
    layout = plantopt.generate("layout", departments=30, periods=1)
    layout = layout.replace(apart=[[i, i + 1, 5] for i in range(12)])
    finder, rng = LayoutFinder(layout), np.random.default_rng(0)
    drawn = {tuple(list(finder.nodes(rng))[-1]) for _ in range(5)}
    assert len(drawn) == 5
    assert all(layout.evaluate({"locations": [each]}).feasible for each in drawn)


def test_candidate_locations_keep_the_new_keys(monkeypatch):
    monkeypatch.setattr(layout_search, "FEWEST_CANDIDATES", 30)
    monkeypatch.setattr(layout_search, "LARGE_FLOOR", 40)
    layout = Layout(
        routings=[{"departments": [0, 1, 2], "volume": 10}],
        handling_cost=2,
        grid=[10, 10],
        move_cost=[99, 99, 99],
        initial_layout=[55, None, None],
        apart=[[1, 2, 2]],
    )
    layout_search.search(run := Run(layout, iterations=20))
    assert run.objective == 2 * 10 * (1 + 2)


@pytest.mark.parametrize(
    ("method", "parameters"), [("urban", {}), ("branch-and-bound", {"bound": "paper"})]
)
def test_what_cannot_keep_to_apart_refuses_it(method, parameters):
    with pytest.raises(plantopt.InputError, match="'apart'"):
        plantopt.solve(feasible_halls()[0][0], method, parameters=parameters)
