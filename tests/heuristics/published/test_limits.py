"""Budgets, limits and starts, and the least that a metaheuristic owes: to beat chance."""

import functools

import numpy as np
import pytest

import plantopt
from plantopt.errors import InputError
from plantopt.heuristics.published import trial as trials
from plantopt.heuristics.published.random_keys import KeyEncoding
from plantopt.options import parameters
from plantopt.problems import PROBLEMS, method_named
from plantopt.run.context import Run
from tests.support.parts import encoding_of, trial_of

NAMES = {"ga", "sa", "ts", "pso", "ica", "lpso", "apsoa", "bpso", "urban", "hsa", "hpso"}
PUBLISHED = [
    (name, row) for name in PROBLEMS for row in PROBLEMS[name].methods if row.name in NAMES
]
MID_SIZED = {
    "layout": {"departments": 15, "periods": 5},
    "floorplan": {"departments": 15},
    "location": {"facilities": 15, "sites": 20},
    "p-median": {"customers": 100},
    "flowshop": {"jobs": 20, "stages": 4},
    "cells": {"size": 5},
    "grouping": {"machines": 15},
}

SHORTER = {"hsa": {"rounds": 1}}

on_layouts = pytest.mark.xdist_group("layout")
every_layout_method = pytest.mark.parametrize(
    "method",
    [pytest.param(row.name, marks=on_layouts) for problem, row in PUBLISHED if problem == "layout"],
)


@functools.cache
def mid_sized(problem):
    return plantopt.generate(problem, seed=1, **MID_SIZED[problem])


@functools.cache
def sampled_costs(problem, block):
    encoding = encoding_of(mid_sized(problem), block)
    return encoding.costs(encoding.random(2000))


def best_of_random(problem, count):
    blocks = [sampled_costs(problem, block) for block in range(count // 2000 + 1)]
    return np.concatenate(blocks)[:count].min()


@pytest.mark.parametrize(
    ("problem", "method"),
    [
        pytest.param(problem, row.name, marks=pytest.mark.xdist_group(problem))
        for problem, row in PUBLISHED
    ],
)
def test_it_beats_random_sampling_with_as_many_evaluations(problem, method):
    result = plantopt.solve(mid_sized(problem), method, parameters=SHORTER.get(method))
    assert result.objective < best_of_random(problem, result.details["evaluations"])


@on_layouts
@pytest.mark.parametrize(
    ("method", "first", "each_step", "steps"),
    [
        ("ga", 200, 140 + 20, 200),
        ("sa", 1, 20, 300),
        ("ts", 1, 6, 400),
        ("pso", 150, 150, 300),
        ("lpso", 400, 400, 50),
    ],
)
def test_the_published_budget_and_iterations_in_its_place(method, first, each_step, steps):
    layout = plantopt.generate("layout")
    assert plantopt.solve(layout, method).details["evaluations"] == first + each_step * steps
    limited = plantopt.solve(layout, method, iterations=3, time_limit=60)
    assert limited.details["evaluations"] == first + each_step * 3


@pytest.mark.parametrize(
    "problem", [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in MID_SIZED]
)
def test_random_keys_cost_what_they_decode_to(problem):
    instance = mid_sized(problem)
    keys = KeyEncoding(encoding_of(instance))
    first, second = keys.random(20), keys.random(20)
    children = keys.crossover(first, second)
    assert ((children == first) | (children == second)).all()
    assert (children != first).any() and (children != second).any()
    keys.mutate(mutants := children.copy())
    assert set((mutants != children).sum(axis=1)) <= set(range(1, keys.length // 10 + 2))
    for row, cost in zip(mutants, keys.costs(mutants), strict=True):
        evaluation = instance.evaluate(keys.solution(row))
        assert not evaluation.feasible or evaluation.objective == pytest.approx(cost)


@on_layouts
@pytest.mark.parametrize("method", ["ga", "sa", "ts"])
def test_random_keys_give_another_search_that_improves(method):
    usual, on_keys = (
        plantopt.solve(mid_sized("layout"), method, iterations=30, parameters={"random_keys": keys})
        for keys in (False, True)
    )
    assert usual.objective != on_keys.objective < on_keys.trace[0].objective


@on_layouts
def test_convergence_holds_what_a_shorter_run_ends_with():
    costs = {
        str(steps): plantopt.solve(mid_sized("layout"), "apsoa", iterations=steps).objective
        for steps in (1, 2, 5, 10, 13)
    }
    assert (
        plantopt.solve(mid_sized("layout"), "apsoa", iterations=13).details["convergence"] == costs
    )


@on_layouts
def test_apsoa_draws_a_fresh_sample_every_seventy_steps():
    layout = plantopt.generate("layout")
    results = (plantopt.solve(layout, "apsoa", iterations=steps) for steps in (70, 71))
    assert [each.details["evaluations"] for each in results] == [1000 + 1400, 2000 + 1420]


@every_layout_method
def test_a_time_limit_is_used_up_however_short_the_schedule(method):
    known = parameters(method_named(method, PROBLEMS["layout"]).algorithm())
    short = {name: 1 for name in ("steps", "generations") if name in known}
    result = plantopt.solve(mid_sized("layout"), method, time_limit=0.1, parameters=short)
    assert result.stopped_by == "time_limit" and result.solution is not None


@every_layout_method
def test_a_stopped_run_still_has_an_answer(method):
    run = Run(mid_sized("layout"), iterations=10**9)
    run.stop()
    method_named(method, PROBLEMS["layout"]).algorithm()(run)
    assert run.best is not None and run.incumbent.details["evaluations"] <= 2


@every_layout_method
def test_the_size_of_pieces_changes_no_result(method, monkeypatch):
    layout = plantopt.generate("layout", departments=9, periods=3)
    usual = plantopt.solve(layout, method, iterations=4)
    monkeypatch.setattr(trials, "SLICE_SECONDS", 0)
    row_by_row = plantopt.solve(layout, method, iterations=4)
    assert row_by_row.solution == usual.solution
    assert row_by_row.details["evaluations"] == usual.details["evaluations"]
    other = plantopt.solve(layout, method, iterations=4, seed=1)
    assert other.trace[0].objective != usual.trace[0].objective


@on_layouts
def test_the_start_joins_the_first_population_only():
    run = Run(mid_sized("layout"))
    run.offer(plantopt.solve(run.instance, "urban").solution)
    trial = trial_of(run)
    assert trial.population(5)[1][0] == run.objective < trial.population(5)[1].min()


@on_layouts
@pytest.mark.parametrize("method", ["ga", "ts", "pso", "ica", "lpso", "apsoa", "bpso"])
def test_a_population_that_would_not_fit_is_cut_with_a_note(method, monkeypatch):
    monkeypatch.setattr(trials, "POPULATION_BYTES", 1)
    result = plantopt.solve(mid_sized("layout"), method, iterations=3)
    assert result.solution is not None
    assert "To fit in memory, 2 solutions are kept" in result.notes[0]


@on_layouts
@pytest.mark.parametrize(
    ("method", "given", "message"),
    [
        ("lpso", {"particles": 50}, "renewed is 80 but must be below particles, 50"),
        ("ica", {"countries": 19}, "empires is 10 but must be at most half of countries, 19"),
        ("apsoa", {"sample": 19}, "sample is 19 but must be at least particles, 20"),
    ],
)
def test_parameters_that_contradict_each_other_are_refused(method, given, message):
    with pytest.raises(InputError, match=message):
        plantopt.solve(mid_sized("layout"), method, parameters=given)


@every_layout_method
def test_every_level_and_extreme_of_a_parameter_runs(method):
    layout = plantopt.generate("layout", departments=4, periods=2)
    bounded_by_another = {"particles", "countries", "sample"}
    for name, each in parameters(method_named(method, PROBLEMS["layout"]).algorithm()).items():
        values = list(each.option.levels)
        assert not values or each.default in values
        if each.kind is not bool and name not in bounded_by_another:
            values += [each.option.least] + [each.option.most] * (each.kind is float)
        for value in values:
            assert plantopt.solve(layout, method, iterations=2, parameters={name: value}).solution
