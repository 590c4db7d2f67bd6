"""The quadratic-assignment core against enumeration and SciPy."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from plantopt.exact.quadratic import solve
from plantopt.exact.quadratic.assignment import linear_assignment
from plantopt.exact.quadratic.problem import gilmore_lawler
from plantopt.exact.quadratic.solve import solve_assignment
from plantopt.instances.layout.floor import grid_distances
from plantopt.instances.symmetry import symmetries

pytestmark = pytest.mark.xdist_group("location")


class Limits:
    """All that the core may use of a run. It says to stop after being asked `patience` times."""

    def __init__(self, workers=1, patience=math.inf):
        self.workers, self.patience = workers, patience

    def should_stop(self):
        self.patience -= 1
        return self.patience < 0

    def stop(self):
        self.patience = 0


def random_problem(seed, most_places=7):
    """The positional and the keyword arguments of a problem."""
    rng = np.random.default_rng(seed)
    places = int(rng.integers(max(1, most_places - 6), most_places + 1))
    items = max(1, places - int(rng.choice([0, 0, 1, 3])))
    unit = rng.choice([1, 1, 0.37, 1e-9, 1e11])
    flow = rng.integers(0, 8, (items, items)) * (rng.random((items, items)) < rng.choice([0.4, 1]))
    flow = flow + flow.T if rng.random() < 0.3 else flow
    distance = rng.integers(0, 9, (places, places))
    linear = rng.integers(-40, 60, (items, places)) * rng.choice([0, 1, 1])
    allowed = rng.random((items, places)) < rng.choice([1, 1, 0.8, 0.45])
    more = {"step": 1.0 if unit >= 1 else None}
    if rng.random() < 0.4:
        rows = 2 if places % 2 == 0 else 1
        distance = grid_distances(rows, places // rows)
        found = symmetries(distance)
        more["symmetries"] = found[rng.random(len(found)) < 0.8]
    if rng.random() < 0.35:
        more["service"] = rng.integers(0, 50, (items, places, rng.integers(1, 12))) * unit
    return (flow * unit, distance, linear * unit, allowed), more


def costs_of(placements, flow, distance, linear, allowed, service=None):
    items = np.arange(len(flow))
    costs = (flow * distance[placements[:, :, None], placements[:, None, :]]).sum(axis=(1, 2))
    costs = costs + np.where(allowed, linear, np.inf)[items, placements].sum(axis=1)
    return costs if service is None else costs + service[items, placements].min(axis=1).sum(axis=1)


def enumerated(data, more):
    placements = np.array(list(itertools.permutations(range(len(data[1])), len(data[0]))))
    return costs_of(placements, *data, more.get("service")).min()


def slack(data):
    return 1e-9 * (np.abs(data[2]).sum() + data[0].sum())


def test_the_optimum_is_that_of_enumeration():
    for seed in range(600):
        data, more = random_problem(seed)
        optimum, bounds = enumerated(data, more), []
        outcome = solve_assignment(Limits(), *data, **more, on_bound=bounds.append)
        assert outcome.finished
        assert outcome.cost == pytest.approx(optimum, rel=1e-10, abs=slack(data))
        assert outcome.bound == pytest.approx(optimum, rel=1e-10, abs=slack(data))
        assert max(bounds, default=-math.inf) <= optimum + 1e-4 * slack(data)
        assert gilmore_lawler(*data) <= optimum + slack(data)
        if math.isfinite(optimum):
            found = costs_of(outcome.place_of[None], *data, more.get("service"))[0]
            assert found == pytest.approx(optimum, rel=1e-10, abs=slack(data))
        else:
            assert outcome.place_of is None
            assert gilmore_lawler(*data) == math.inf


def test_only_solutions_below_upper_are_returned():
    for seed in range(100):
        data, more = random_problem(seed)
        optimum = enumerated(data, more)
        if more["step"] and abs(optimum) < 1e9:
            for upper in (optimum - 7, optimum):
                outcome = solve_assignment(Limits(), *data, **more, upper=upper)
                assert outcome[:4] == (None, math.inf, upper, True)
            assert solve_assignment(Limits(), *data, **more, upper=optimum + 0.5).cost == optimum


def test_a_budget_is_kept():
    for seed in range(150):
        data, more = random_problem(seed)
        placements = np.array(list(itertools.permutations(range(len(data[1])), len(data[0]))))
        costs = costs_of(placements, *data, more.get("service"))
        spending = np.random.default_rng(seed).integers(0, 9, data[2].shape)
        spent = spending[np.arange(len(spending)), placements].sum(axis=1)
        start = costs.argsort()[np.isfinite(costs).sum() // 2]
        if math.isfinite(costs[start]):
            more |= {"budget": (spending, spent[start]), "start": placements[start]}
            outcome = solve_assignment(Limits(), *data, **more)
            assert outcome.finished
            optimum = costs[spent <= spent[start]].min()
            assert outcome.cost == pytest.approx(optimum, rel=1e-10, abs=slack(data))


def test_a_start_is_kept_unless_it_is_infeasible():
    flow, distance, linear = np.ones((3, 3)), grid_distances(1, 3), np.zeros((3, 3))
    allowed = ~np.eye(3, dtype=bool)
    for start in ([1, 2, 0], [2, 0, 1]):
        kept = solve_assignment(Limits(), flow, distance, linear, allowed, start=start)
        assert kept.place_of.tolist() == start
    for start in ([0, 1, 2], [1, 0, 0]):
        found = solve_assignment(Limits(), flow, distance, linear, allowed, start=start)
        assert found.place_of.tolist() in ([1, 2, 0], [2, 0, 1])


@pytest.mark.parametrize("seed", range(12))
def test_probing_sharing_work_and_giving_passes_up_lose_nothing(seed, monkeypatch):
    data, more = random_problem(seed, most_places=13)
    monkeypatch.setattr(solve, "PROBING_NODES", math.inf)
    plain = solve_assignment(Limits(), *data, **more | {"symmetries": None})
    monkeypatch.setattr(solve, "PROBING_NODES", 0.05)
    monkeypatch.setattr(solve, "LEAST_ROUND_WORK", 2e4)
    monkeypatch.setattr(solve, "LEAST_WORK_LIMIT", 0)
    monkeypatch.setattr(solve, "OVERRUN", 0.1)
    shared = solve_assignment(Limits(workers=3), *data, **more)
    assert shared.finished
    assert shared.cost == pytest.approx(plain.cost, rel=1e-10, abs=slack(data))


def test_restless_settings_agree_with_enumeration(monkeypatch):
    for name, value in (
        ("PROBING_NODES", 0.01),
        ("LEAST_ROUND_WORK", 1e3),
        ("MOST_ROUND_WORK", 4e3),
    ):
        monkeypatch.setattr(solve, name, value)
    for name, value in (("LEAST_WORK_LIMIT", 0), ("OVERRUN", 0.3), ("LAST_GROWTH", 2)):
        monkeypatch.setattr(solve, name, value)
    for seed in range(120):
        data, more = random_problem(seed, most_places=8)
        optimum, bounds = enumerated(data, more), []
        outcome = solve_assignment(Limits(workers=3), *data, **more, on_bound=bounds.append)
        assert outcome.cost == pytest.approx(optimum, rel=1e-10, abs=slack(data))
        assert max(bounds, default=-math.inf) <= optimum + 1e-4 * slack(data)


def test_the_bound_is_valid_and_rises_when_cut_short():
    rng = np.random.default_rng(5)
    data = (rng.integers(0, 9, (12, 12)), grid_distances(3, 4), rng.random((12, 12)), True)
    optimum = solve_assignment(Limits(), *data).cost
    outcomes = [solve_assignment(Limits(patience=asked), *data) for asked in range(4)]
    bounds = [outcome.bound for outcome in outcomes]
    assert not outcomes[-1].finished
    assert bounds == sorted(bounds)
    assert bounds[0] == pytest.approx(gilmore_lawler(*data))
    assert bounds[0] < bounds[-1] <= optimum


def test_huge_costs_do_not_hide_small_differences():
    for seed in range(400):
        (flow, distance, linear, allowed), more = random_problem(seed)
        if more["step"] and flow.max() < 100:
            data = (flow, distance, np.where(allowed, np.abs(linear), 1e18), True)
            if "service" in more:
                more["service"] = np.where(more["service"] < 25, more["service"], 1e18)
            optimum = enumerated(data, more)
            assert solve_assignment(Limits(), *data, **more).cost == pytest.approx(optimum, 1e-10)


def test_a_problem_past_the_memory_limit_gets_its_root_bound(monkeypatch):
    monkeypatch.setattr(solve, "MOST_BYTES", 100)
    data = (np.ones((4, 4)), grid_distances(2, 2), np.ones((4, 4)), True)
    outcome = solve_assignment(Limits(), *data)
    assert not outcome.finished
    assert outcome.bound == pytest.approx(20)


def test_linear_assignment_agrees_with_scipy_and_its_duals_prove_it():
    rng = np.random.default_rng(0)
    for _ in range(200):
        rows = int(rng.integers(1, 30))
        costs = rng.integers(-20, 20, (rows, rows + rng.choice([0, 0, 1, 9]))) * 0.3
        costs[(rng.random(costs.shape) < 0.3) & ~np.eye(*costs.shape, dtype=bool)] = np.inf
        best = linear_assignment(costs)
        assert len(set(best.place_of)) == rows
        assert best.cost == pytest.approx(costs[linear_sum_assignment(costs)].sum())
        assert best.row_duals.sum() + best.column_duals.sum() == pytest.approx(best.cost, abs=1e-9)
        assert (costs - best.row_duals[:, None] - best.column_duals).min() > -1e-9
    assert linear_assignment(np.array([[1, np.inf], [2, np.inf]])) is None


def test_the_least_floats_neither_stall_the_passes_nor_spoil_a_bound():
    for seed in range(60):
        rng = np.random.default_rng(seed)
        flow, distance = rng.integers(0, 4, (2, 5, 5))
        pair = (flow + flow.T, distance) if seed % 2 else (flow, distance + distance.T)
        data = (pair[0] * math.ulp(0), pair[1], np.zeros((5, 5)), True)
        outcome = solve_assignment(Limits(patience=1000), *data)
        assert outcome.finished
        assert outcome.bound <= enumerated(data, {}) == outcome.cost
