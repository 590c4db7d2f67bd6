import numpy as np
import pytest

import plantopt
from plantopt.exact.layout import dp
from tests.support import layout as support
from tests.support import solved_tiny

pytestmark = pytest.mark.xdist_group("layout")


@pytest.mark.parametrize("shortlist", [0, 1500])
def test_dp_agrees_with_brute_force(shortlist, monkeypatch):
    monkeypatch.setattr(dp, "_SHORTLIST", shortlist)
    for seed in range(300):
        layout, optimum = solved_tiny("layout", seed)
        result = plantopt.solve(layout, "dp")
        assert result.status == ("infeasible" if optimum is None else "optimal"), seed
        assert result.objective == pytest.approx(optimum), seed
        assert all((point.bound or 0) <= optimum + 1e-9 for point in result.trace), seed


@pytest.mark.parametrize("seed", range(8))
def test_pruning_keeps_a_poor_layout_that_a_budget_forces(seed, monkeypatch):
    monkeypatch.setattr(dp, "_SHORTLIST", 0)
    rng = np.random.default_rng(seed)
    layout = plantopt.Layout(
        flow=rng.integers(0, 10, (3, 4, 4)) ** 3,
        grid=[1, 4],
        move_cost=[1, 1, 1, 1],
        initial_layout=[0, 1, 2, 3],
        budget=[2, 0, 2],
    )
    assert plantopt.solve(layout, "dp").objective == support.optimum(layout)


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("P05", 105_628),
        ("P06", 103_985),
        ("P07", 106_439),
        ("P08", 103_771),
        ("rosenblatt", 71_187),
        ("conway9x5.json", 606_762),
    ],
)
def test_dp_proves_the_published_optimum(data, name, optimum):
    result = plantopt.solve(plantopt.read(data / "dflp" / name), "dp")
    assert (result.status, result.objective, result.bound) == ("optimal", optimum, optimum)


def test_too_many_layouts_are_refused():
    with pytest.raises(plantopt.InputError, match="39,916,800 layouts of 11"):
        plantopt.solve(plantopt.Layout(flow=np.ones((11, 11)), grid=[1, 11]), "dp")


def test_fixed_departments_do_not_count_toward_the_limit():
    data = plantopt.generate("layout", departments=20).to_dict()
    layout = plantopt.Layout.from_dict(data | {"fixed": [[i, i] for i in range(15)]})
    exact = plantopt.solve(layout, "dp")
    assert exact.status == "optimal"
    assert exact.objective == plantopt.solve(layout, "search", iterations=50).objective


@pytest.mark.parametrize(("metric", "order"), [("rectilinear", 1), ("euclidean", 2)])
def test_exact_methods_agree_with_brute_force_on_coordinates(metric, order):
    for seed in range(12):
        drawn = support.tiny(seed)
        data = {k: v for k, v in drawn.to_dict().items() if k not in ("distance", "grid", "aisles")}
        points = np.random.default_rng(seed).integers(-4, 5, (len(drawn.distance), 2))
        distance = np.linalg.norm(points[:, np.newaxis] - points, order, axis=2)
        optimum = support.optimum(plantopt.Layout.from_dict(data | {"distance": distance}))
        layout = plantopt.Layout.from_dict(data | {"coordinates": points, "metric": metric})
        for method in "dp", "milp", "auto":
            result = plantopt.solve(layout, method, time_limit=60)
            assert result.status == ("infeasible" if optimum is None else "optimal"), seed
            assert result.objective == pytest.approx(optimum), seed
            assert all((point.bound or 0) <= optimum + 1e-6 for point in result.trace), seed
