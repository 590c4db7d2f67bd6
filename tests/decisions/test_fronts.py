"""Fronts against brute force, and when they may be called complete."""

import _thread
import dataclasses
import itertools

import numpy as np
import pyomo.core as pyo
import pytest

import plantopt
from plantopt.decisions import front as front_module
from plantopt.decisions import front_proof
from plantopt.decisions.archive import Archive
from plantopt.decisions.scalarising import scaled
from plantopt.instances.internal import cost_lines, keys_of
from plantopt.problems import WITH_CUSTOM
from plantopt.run.context import Run
from tests.support import cells, floorplan, flowshop, fronts, layout, location, pmedian

AMPLE = 600  # seconds, which no proof here needs
SEEDS = {
    "halls": [0],
    "shops": [0, 3],
    "variants": [0, 3],
    "own_problems": [0],
    "cell_shops": [4, 6],
}


@pytest.fixture
def without_search(monkeypatch):
    """The proof has to find every point itself."""
    monkeypatch.setattr(front_module, "search", lambda run, archive: None)


def assert_equal(front, trade_off):
    values = [point.values for point in front.points]
    assert len(values) == len(trade_off.front)
    assert np.allclose(values, trade_off.front, rtol=trade_off.tolerance, atol=1e-7)
    for point in front.points:
        verdict = plantopt.check(trade_off.instance, point.solution)
        assert verdict.feasible and verdict.breakdown == point.breakdown


def solved(trade_off, **options):
    return plantopt.pareto(*trade_off[:3], **{"time_limit": AMPLE, "workers": 1} | options)


def two_sites(rents, services):
    """One of some sites serves one customer."""
    return plantopt.PMedian(service_cost=[services], site_cost=rents, p=1)


@pytest.mark.parametrize(
    ("kind", "seed"), [(kind, seed) for kind in fronts.KINDS for seed in SEEDS.get(kind, range(4))]
)
def test_the_front_is_that_of_brute_force(kind, seed, without_search):
    trade_off = fronts.KINDS[kind](seed)
    front = solved(trade_off)
    assert front.complete
    assert_equal(front, trade_off)


def test_labelling_and_the_model_agree_on_a_layout(monkeypatch, without_search):
    drawn = plantopt.generate("layout", departments=4, periods=3)
    instance = drawn.replace(initial_layout=range(4), discount_rate=0.1, move_cost=[9, 14, 20, 31])
    labelled = plantopt.pareto(instance, "moves", time_limit=AMPLE)
    by_model = dataclasses.replace(WITH_CUSTOM["layout"], front=lambda _: None)
    monkeypatch.setitem(WITH_CUSTOM, "layout", by_model)
    modelled = plantopt.pareto(instance, "moves", time_limit=AMPLE, workers=2)
    assert labelled.complete and modelled.complete and len(labelled.points) > 4
    assert np.allclose(*([each.values for each in front.points] for front in (labelled, modelled)))


@pytest.mark.parametrize(
    ("rents", "services"),
    [
        ([0, 9, 10], [10, 9, 0]),  # the middle point is not supported
        ([1, 1.25, 1.5], [3, 2.75, 2.5]),
        ([1e-5, 2e-5, 3e-5], [3e-4, 2.9e-4, 1e-4]),
        ([1000, 1000.001, 2000], [500, 499.999, 0]),
        ([3e7, 3e7 + 1, 3e7 + 2], [3e7 + 9, 3e7 + 8, 3e7]),
    ],
)
def test_points_that_lie_close_together_are_told_apart(rents, services, without_search):
    front = plantopt.pareto(two_sites(rents, services), "sites", time_limit=AMPLE)
    assert [point.values for point in front.points] == list(zip(rents, services, strict=True))
    assert front.complete


def test_no_point_is_dominated_even_weakly_or_by_a_rounding_error():
    instance = two_sites([0.3, 0.1 + 0.2, 1, 2, 2], [9, 5, 5, 1, 1])
    for order in itertools.permutations(range(5)):
        archive = Archive(Run(instance), (("sites",), ("service",)))
        for site in order:
            archive.offer({"sites": [site]})
        assert [point.values for point in archive.points] == [(0.1 + 0.2, 5), (2, 1)]


def test_a_continuous_front_is_sampled_and_never_complete(monkeypatch):
    monkeypatch.setattr(front_proof, "_SAMPLED_POINTS", 5)
    shop = plantopt.FlowShop(stages=[{"processing": [[10, 10]]}], due=[30, 30])
    run = Run(shop, seconds=AMPLE)
    archive = Archive(run, (("earliness",), ("tardiness",)))
    for first in 10, 20:
        archive.offer({"machine": [[0, 0]], "start": [[first, first + 10]]})
    proof = front_proof.Proof(run, archive)
    proof.prove(run)
    points, complete = proof.conclusion()
    assert not complete and any("by degrees" in note for note in run.incumbent.notes)
    assert np.allclose([sum(point.values) for point in points], 10)
    assert np.diff([point.values[0] for point in points]).max() < 2.01


def test_a_line_that_does_not_count_hides_no_point(without_search):
    """Earliness would have both jobs wait, and trade by degrees with the makespan."""
    stage = {"processing": [[1, 5]], "setup": [[[0, 9], [0, 0]]]}
    shop = plantopt.FlowShop(stages=[stage], due=[1, 40], makespan_weight=1, earliness_weight=7)
    front = plantopt.pareto(shop, "makespan", "tardiness", time_limit=AMPLE)
    assert front.complete and [point.values for point in front.points] == [(6, 5), (15, 0)]


@pytest.mark.parametrize("how", ["callback", "interrupt"])
def test_a_run_that_is_cut_short_is_not_complete(how, without_search, monkeypatch):
    trade_off = fronts.networks(0)
    assert len(trade_off.front) > 10

    def stop(_, points):
        if points == 3 and how == "interrupt":
            monkeypatch.setattr(Run, "should_stop", lambda run: run._stops[0].wait())
            _thread.interrupt_main()
        return points == 3 and how == "callback"

    front = solved(trade_off, progress=stop)
    assert (front.complete, front.cheapest.stopped_by) == (False, how)
    assert 3 <= len(front.points) < len(trade_off.front)


def test_the_time_limit_ends_the_run_without_a_claim():
    large = plantopt.generate("layout", departments=20, periods=4)
    front = plantopt.pareto(large, "moves", time_limit=0.3)
    assert (front.complete, front.cheapest.stopped_by) == (False, "time_limit")


def test_the_searches_alone_find_the_front_of_a_variant_without_a_model():
    trade_off = fronts.variants(1, with_model=False)

    def archives_are_equal(archive):
        values = [point.values for point in archive.points]
        return len(values) == len(trade_off.front) and np.allclose(values, trade_off.front)

    run = Run(trade_off.instance, seconds=AMPLE)
    archive = Archive(run, (tuple(trade_off.first), tuple(trade_off.second)))
    archive.on_change = lambda: archives_are_equal(archive) and run.stop()
    front_module.search(run, archive)
    assert archives_are_equal(archive)
    assert not solved(trade_off, time_limit=0.3).complete


@pytest.mark.parametrize("mistake", ["cuts off", "overcharges"])
def test_a_rule_whose_model_hides_a_point_gives_no_proof(mistake):
    """Site 1 is the middle point. It is not the cheapest, so the first solve does not meet it."""

    def rows(_, model):
        if mistake == "cuts off":
            model.wrong = pyo.Constraint(expr=model.open[1] == 0)
        return 9 * model.open[1] * (1 + (mistake == "overcharges")) + 10 * model.open[2]

    rule = plantopt.Rule("mine", cost=lambda _, plan: [0, 9, 10][plan.sites[0]], model=rows)
    variant = two_sites([0, 0, 0], [11, 9, 0]).with_rules(rule)
    run = Run(variant, seconds=AMPLE)
    archive = Archive(run, (("mine",), ("service",)))
    proof = front_proof.Proof(run, archive)
    proof.prove(run)
    assert not proof.conclusion()[1]
    assert any("'mine' disagrees" in note for note in run.incumbent.notes)


def test_an_infeasible_instance_has_a_complete_front_without_points():
    instance = two_sites([1, 2], [2, 1]).replace(capacity=[0.5, 0.5])
    front = plantopt.pareto(instance, "sites")
    assert (front.points, front.complete, front.hypervolume([9, 9])) == ((), True, 0)


def test_the_hypervolume_is_the_area_up_to_the_reference():
    front = plantopt.pareto(two_sites([0, 9, 10], [10, 9, 0]), "sites", time_limit=AMPLE)
    assert front.hypervolume([12, 11]) == 9 * 1 + 1 * 2 + 2 * 11
    assert front.hypervolume([10, 10]) == 1


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["site"], "unknown cost line 'site'; did you mean 'sites'"),
        (["sites", "Sites"], "must not share a line"),
        ([["sites", "service", "handling"]], "no cost line is left"),
        ([[]], "must be a cost line or a list"),
        (["sites", 3], "second is 3"),
    ],
)
def test_bad_lines_are_refused(lines, message):
    with pytest.raises(plantopt.InputError, match=message):
        plantopt.pareto(two_sites([1, 2], [2, 1]), *lines)


def test_an_error_in_a_rule_names_that_rule():
    rule = plantopt.Rule("mine", cost=lambda _, plan: 1 / (int(plan.sites[0]) - 1) ** 2)
    with pytest.raises(plantopt.InputError, match=r"^the cost of the rule 'mine' failed"):
        plantopt.pareto(two_sites([0, 50], [1, 50]).with_rules(rule), "mine", time_limit=AMPLE)


@pytest.mark.parametrize("support", [layout, floorplan, location, pmedian, flowshop, cells])
def test_scaling_the_keys_of_a_line_scales_that_line_alone(support):
    for seed in range(12):
        instance, rng = support.tiny(seed), np.random.default_rng(seed)
        plan = plantopt.solve(instance, "search", iterations=1, workers=1).solution
        lines = keys_of(instance).by_line()
        assert len(set(cost_lines(instance)) - set(lines)) <= 1  # which then sets the unit
        if plan is not None:
            factors = {line: rng.choice([0.25, 2, 8]) for line in lines}
            true, found = instance.evaluate(plan), scaled(instance, factors).evaluate(plan)
            wanted = {line: factors.get(line, 1) * cost for line, cost in true.breakdown.items()}
            assert found.feasible and found.breakdown == pytest.approx(wanted)


def test_a_cost_that_is_always_0_gets_a_note():
    shop = plantopt.FlowShop(stages=[{"processing": [[1, 2]]}], due=[1, 1])
    front = plantopt.pareto(shop, "makespan", time_limit=AMPLE)
    assert front.cheapest.notes[-1].endswith("To give it one, set makespan_weight.")
    undated = shop.replace(due=None, makespan_weight=1)
    assert plantopt.pareto(undated, "earliness", "tardiness").points[0].values == (0, 0)
