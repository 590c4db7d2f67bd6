"""A user's function in `solve`: named, yielding, failing, and costing job orders."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest

import plantopt
from plantopt.cli.main import run as run_command
from plantopt.run.execute import execute, new_run

SOURCE = """
import itertools, time

def every(layout, *, seed, time_limit, then="end"):
    for order in itertools.permutations(range(4)):
        yield {"locations": [order]}
    while then == "repeat":
        yield {"locations": [order]}
    if then == "hang":
        time.sleep(100)
    assert then == "end", "broken"

def chatty(layout, *, seed, time_limit, first):
    print("thinking")
    return {"locations": [[first % 4, 0, 1, 2]]}

def raises(layout, **_):
    return 1 / 0
"""


@pytest.fixture
def layout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(SOURCE)
    return plantopt.generate("layout", departments=4, periods=1)


def optimum(layout):
    orders = itertools.permutations(range(4))
    return min(layout.evaluate({"locations": [order]}).objective for order in orders)


def test_solve_takes_a_named_function_and_its_tuned_file(layout):
    tuned = {"method": "mine.py:every", "parameters": {"then": "raise"}}
    Path("tuned.json").write_text(json.dumps(tuned))
    for keys in ({"method": "tuned.json"}, {"parameters": "tuned.json"}):
        result = plantopt.solve(layout, **keys)
        assert result.objective == optimum(layout)
        assert "raised AssertionError: broken (mine.py, line" in result.notes[0]
    endless = plantopt.solve(layout, "mine.py:every(then=repeat)", time_limit=0.5)
    assert (endless.stopped_by, endless.notes) == ("time_limit", ())
    assert plantopt.solve(layout, "mine.py:raises").status == "unknown"
    with pytest.raises(plantopt.InputError, match="did you mean 'every'"):
        plantopt.solve(layout, "mine.py:evry")


def test_a_function_object_without_a_solution_raises(layout):
    with pytest.raises(ZeroDivisionError):
        plantopt.solve(layout, lambda *_, **__: 1 / 0)
    with pytest.raises(plantopt.InputError, match="expected a solution"):
        plantopt.solve(layout, lambda *_, **__: 3)


def test_a_study_keeps_what_was_yielded(layout):
    methods = [f"mine.py:every(then={then})" for then in ("end", "raise", "hang")]
    study = plantopt.compare(layout, methods, runs=1, parallel=1, timeout=2, reference_time=0)
    assert {(run.failure, run.result.objective) for run in study.runs} == {(None, optimum(layout))}
    assert [bool(run.message) for run in study.runs] == [False, True, True]
    assert len(study.runs[0].result.trace) > 1


def test_an_error_in_a_built_in_method_does_not_lose_its_solution(layout):
    def method(run):
        run.offer(layout.solution({"locations": [[0, 1, 2, 3]]}))
        raise IndexError("a bug")

    with pytest.warns(RuntimeWarning, match="IndexError: a bug"):
        result = execute(new_run(layout, None, None, 0, 1, "highs"), "faulty", method, {})
    assert result.status == "feasible"
    assert "a bug" in result.details["internal_failure"]
    with pytest.raises(ZeroDivisionError):
        plantopt.solve(layout, "mine.py:every", progress=lambda point: 1 / 0)


def test_the_sequence_evaluator_agrees_with_the_evaluator():
    shop, rng = plantopt.generate("flowshop"), np.random.default_rng(0)
    cost = plantopt.sequence_evaluator(shop)
    for _ in range(20):
        order = rng.permutation(len(shop.jobs))
        assert cost(order) == pytest.approx(shop.evaluate({"sequence": order}).objective)
    assert cost([]) == 0 <= cost([1])
    for order in ([0, 0], [-1], [len(shop.jobs)], [0.5]):
        with pytest.raises(plantopt.InputError, match="different indices"):
            cost(order)


@pytest.mark.parametrize(
    "settings",
    [{"shifts": 1}, {"skip": 0.3}, {"families": 2}, {"objective": "makespan", "permutation": True}],
    ids=str,
)
def test_the_sequence_evaluator_never_understates_a_cost(settings):
    shop, rng = plantopt.generate("flowshop", jobs=8, **settings), np.random.default_rng(0)
    cost = plantopt.sequence_evaluator(shop)
    for _ in range(20):
        order = rng.permutation(len(shop.jobs))
        assert cost(order) >= shop.evaluate({"sequence": order}).objective - 1e-6


def test_the_command_shows_the_solution_of_a_failed_method_and_exits_with_3(
    layout, monkeypatch, capsys
):
    def search(run, **_):
        run.offer(layout.solution({"locations": [[0, 1, 2, 3]]}))
        raise IndexError("a bug")

    def solve(*_, **__):
        return execute(new_run(layout, None, None, 0, 1, "highs"), "faulty", search, {})

    monkeypatch.setattr("plantopt.api.solve", solve)
    plantopt.write(layout, "a.json")
    with pytest.warns(RuntimeWarning):
        assert run_command(["solve", "a.json", "--json"]) == 3
    assert json.loads(capsys.readouterr().out)["solution"] == {"locations": [[0, 1, 2, 3]]}


def test_the_command_gives_a_function_numbers_and_keeps_its_prints_out_of_json(layout, capsys):
    plantopt.write(layout, "a.json")
    arguments = ["solve", "a.json", "--method", "mine.py:chatty", "--set", "first=3", "--json"]
    assert run_command(arguments) == 0
    assert json.loads(capsys.readouterr().out)["solution"] == {"locations": [[3, 0, 1, 2]]}
