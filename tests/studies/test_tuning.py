import itertools
import json
from collections import Counter

import numpy as np
import pytest

import plantopt
from plantopt.cli.main import run
from plantopt.studies.design import (
    Factor,
    Regression,
    factors_of,
    orthogonal_array,
    plan,
    scores_of,
    signal_to_noise,
)
from plantopt.user_code.specs import spec_of
from tests.support.studies import grid


@pytest.mark.parametrize(
    ("name", "shape", "levels"), [("L9", (9, 4), 3), ("L16", (16, 5), 4), ("L27", (27, 13), 3)]
)
def test_the_arrays_are_orthogonal(name, shape, levels):
    array = orthogonal_array(name)
    assert array.shape == shape
    even = dict.fromkeys(itertools.product(range(levels), repeat=2), shape[0] // levels**2)
    for one, other in itertools.combinations(array.T, 2):
        assert Counter(zip(one, other, strict=True)) == even


@pytest.mark.parametrize(
    ("method", "design"),
    [("ga", "L9"), ("sa", "L9"), ("ts", "L16"), ("pso", "L27"), ("ica", "L27")],
)
def test_the_papers_levels_give_the_papers_arrays(method, design):
    factors = factors_of(spec_of(method), "layout", None)
    assert plan("auto", [len(each.levels) for each in factors])[0] == design


def test_other_shapes_get_a_design_with_every_level():
    assert plan("auto", [2, 2])[1].tolist() == [[0, 0], [0, 1], [1, 0], [1, 1]]
    assert plan("auto", [5, 3])[0] == "factorial"
    name, rows = plan("auto", [2, 3, 3])
    assert (name, [len(set(column)) for column in rows.T]) == ("L9", [2, 3, 3])


def test_signal_to_noise_and_the_score_of_a_failure():
    runs = grid({"x": {"a": [100, 120], "b": [110, None]}})
    assert scores_of(runs, runs.trials["x", "b"]).tolist() == [[10], [40]]
    ratio = signal_to_noise(scores_of(runs, runs.trials["x", "a"]))
    assert ratio == pytest.approx(-10 * np.log10((1 + 1.2**2) / 2))


def test_the_regression_recovers_a_surface_and_its_minimum():
    factors = [Factor("x", (0.0, 1.0, 2.0)), Factor("n", (0, 10, 20)), Factor("k", ("p", "q"))]
    points = itertools.product(*(each.levels for each in factors))
    settings = [dict(zip("xnk", point, strict=True)) for point in points]

    def surface(x, n, k):
        return (x - 0.6) ** 2 + (n - 13) ** 2 / 100 + (x - 0.6) * (n - 13) / 20 + 2 * (k == "p")

    fit = Regression(factors, settings, np.array([[surface(**each)] for each in settings]))
    assert fit.r_squared == pytest.approx(1)
    assert fit.minimum() == {"x": 0.6, "n": 13, "k": "q"}
    found = {row["term"]: row["coefficient"] for row in fit.rows()}
    assert (found["k=q"], found["x × x"], found["x × n"]) == (-2, 1, 0.5)


def test_a_users_method_is_tuned_to_its_known_best(tmp_path, functions, journal, no_page):
    """The cost is 1 + the distance of (a, b) from (3, 2): between the levels of a."""
    costs = [[1 + site for site in range(40)]]
    plantopt.write(plantopt.Location(placement_cost=costs), tmp_path / "line.json")
    path = functions(
        "def f(_, *, seed, time_limit, a, b, base): "
        "return {'sites': [base + (a - 3) ** 2 + (b - 2) ** 2]}"
    )
    out = tmp_path / "out"
    command = ["tune", tmp_path / "line.json", "--method", f"{path}:f", "--out", out, "--runs=2"]
    command += ["--levels", "a=0,2,6", "--levels", "b=1,2,3", "--set", "base=5", "--parallel=1"]
    assert run(list(map(str, command))) == 0
    saved = json.loads((out / "parameters.json").read_text())
    assert saved == {"format": 1, "method": f"{path}:f", "parameters": {"a": 3, "b": 2, "base": 5}}
    assert "a,2,9.52" in (out / "effects.csv").read_text()
    assert (out / "report.html").read_text().count("<svg") == 2
    assert Counter(line["seed"] for line in journal(out)) == {0: 9, 1: 9, 2: 2, 3: 2}
    found = plantopt.compare(
        tmp_path / "line.json", out / "parameters.json", runs=1, reference_time=0
    )
    assert (found.summary[0]["method"], found.summary[0]["best"]) == ("f tuned", 6)


@pytest.mark.xdist_group("layout")
def test_solve_repeats_the_confirming_run(tmp_path, journal):
    layout = plantopt.generate("layout", departments=8, periods=2)
    tuning = plantopt.tune(layout, "sa(steps=10)", runs=1, parallel=1, out=tmp_path)
    assert tuning.design == "L9"
    assert {row["parameter"] for row in tuning.effects} == {"neighbours", "temperature", "cooling"}
    result = plantopt.solve(
        layout, "sa", parameters=tmp_path / "parameters.json", seed=1, workers=1
    )
    assert result.parameters["steps"] == 10
    assert result.objective == min(line["objective"] for line in journal(tmp_path) if line["seed"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"method": "dp"}, "no levels to try"),
        ({"levels": {"stepz": [1, 2]}}, "did you mean 'steps'"),
        ({"levels": {"steps": [1, 1]}}, "two or more different levels"),
        ({"levels": {"steps": [1, 2.5]}}, "whole number"),
        ({"method": "ts", "design": "L9"}, "L9 holds 4 parameters of up to 3 levels"),
        ({"design": "L8"}, "unknown design"),
        ({"levels": {"steps": range(1, 100), "neighbours": range(1, 100)}}, "more than the limit"),
    ],
)
def test_bad_input_is_explained(layout, arguments, cause):
    with pytest.raises(plantopt.InputError, match=cause):
        plantopt.tune(layout, **{"method": "sa", **arguments})
