"""Fixing variables against the incumbent loses no better solution, and keeps every bound valid."""

import itertools

import numpy as np
import pytest

import plantopt
from plantopt.hybrid.pmedian_fixing import fixings
from plantopt.run.context import Run
from plantopt.solvers import fixing, highs
from tests.support import layout as support
from tests.support.parts import milp_of


@pytest.fixture(autouse=True)
def however_few_are_fixed(monkeypatch):
    monkeypatch.setattr(fixing, "_LEAST_SHARE", 0)


def every_plan(layout):
    periods, departments, locations = layout.shape
    layouts = list(itertools.permutations(range(locations), departments))
    for plan in itertools.product(layouts, repeat=periods):
        yield layout.solution({"locations": plan})


def ranked(instance, solutions):
    """The feasible solutions with their costs, cheapest first."""
    evaluated = ((instance.evaluate(each), each) for each in solutions)
    found = [(evaluation.objective, each) for evaluation, each in evaluated if evaluation.feasible]
    return sorted(found, key=lambda pair: pair[0])


def near_best(plans):
    """One of the cheapest that is not optimal."""
    return next((plan for cost, plan in plans[3:] if cost > plans[0][0]), plans[-1][1])


@pytest.mark.parametrize("formulation", ["strong", "columns"])
def test_a_start_that_is_not_optimal_is_improved_to_a_proof(formulation):
    fixed = 0
    for seed in range(14):
        layout = support.tiny(seed, periods=2)
        if plans := ranked(layout, every_plan(layout)):
            settings = {"formulation": formulation}
            result = plantopt.solve(layout, "milp", parameters=settings, start=near_best(plans))
            assert (result.status, result.objective) == ("optimal", pytest.approx(plans[0][0]))
            assert all((point.bound or 0) <= plans[0][0] * (1 + 1e-9) for point in result.trace)
            fixed += "fixed_variables" in result.details
    assert fixed >= 2


@pytest.mark.parametrize(
    "limit", [{"mip_max_nodes": 0}, {"time_limit": 1e-9}, {"mip_rel_gap": 0.2}]
)
def test_a_solve_that_is_cut_short_after_fixing_has_a_valid_bound(limit):
    fixed = 0
    for seed in range(4):
        layout = plantopt.generate("layout", departments=4, periods=2, flows="shifting", seed=seed)
        plans = ranked(layout, every_plan(layout))
        result = plantopt.solve(layout, "milp", start=near_best(plans), solver_options=limit)
        assert 0 < result.bound <= plans[0][0] <= result.objective
        fixed += "fixed_variables" in result.details
    assert fixed


def test_any_multipliers_give_a_bound_on_each_solution():
    layout = plantopt.generate("layout", departments=3, periods=2, flows="shifting")
    milp, rng = milp_of(layout, "columns", plain=True), np.random.default_rng(0)
    outcome = highs.solve(Run(layout), milp.matrix.relaxed())
    vectors = np.array([milp.vector(plan) for plan in every_plan(layout)])
    costs = vectors @ milp.matrix.cost + milp.matrix.offset
    for noise in 0, 1, 1000:
        duals = outcome.duals + rng.normal(0, noise, len(outcome.duals))
        bound, reduced_cost, best = fixing.dual_bound(milp.matrix, duals)
        assert np.all(bound + np.abs(vectors - best) @ np.abs(reduced_cost) <= costs)
        assert noise or bound == pytest.approx(outcome.bound, rel=1e-5)


def test_fixing_heeds_an_added_constraint():
    layout = plantopt.generate("layout", departments=4, periods=2, flows="shifting")
    plans = ranked(layout, every_plan(layout))
    kept = [(cost, plan) for cost, plan in plans if plan.locations[:, 0].tolist() == [0, 3]]
    model = plantopt.Model(layout)
    model.pyomo.x[0, 0, 0].fix(1)
    model.pyomo.x[1, 0, 3].fix(1)
    model.load(near_best(kept))
    result = model.solve()
    assert (result.status, result.objective) == ("optimal", kept[0][0])
    assert result.details["fixed_variables"] and kept[0][0] > plans[0][0]


def network(seed, capacitated):
    rng = np.random.default_rng(seed)
    customers, sites = (5, 4) if capacitated else (14, 9)
    keys = {"load": rng.integers(2, 9, customers), "capacity": rng.integers(10, 17, sites)}
    return plantopt.PMedian(
        service_cost=rng.integers(0, 40, (customers, sites)) * rng.choice([1, 0.37]),
        site_cost=rng.integers(5, 30, sites),
        p=rng.choice([None, 3]),
        open=[1] if seed % 3 == 0 else None,
        **(keys if capacitated else {}),
    )


def every_choice(instance):
    customers, sites = instance.shape
    for size in [instance.p] if instance.p else range(1, sites + 1):
        for chosen in itertools.combinations(range(sites), size):
            cheapest = [np.take(chosen, instance.service_cost[:, chosen].argmin(axis=1))]
            any_way = itertools.product(chosen, repeat=customers)
            for served_by in cheapest if instance.capacity is None else any_way:
                yield instance.solution({"sites": chosen, "served_by": served_by})


@pytest.mark.parametrize("capacitated", [False, True])
def test_the_lagrangian_bound_fixes_nothing_that_a_better_solution_needs(capacitated):
    checked = 0
    for seed in range(3 if capacitated else 12):
        instance = network(seed, capacitated)
        plans = ranked(instance, every_choice(instance))
        run = Run(instance)
        run.offer(near_best(plans))
        run.offer = lambda _: False  # so that better solutions remain
        run.should_stop = lambda: True  # after the first round of subgradient steps
        fixed = fixings(run)
        assert run.bound <= plans[0][0] * (1 + 1e-9) and (fixed["serve"] == 0).any()
        for plan in (plan for cost, plan in plans if cost <= run.cutoff):
            is_open = np.isin(np.arange(instance.shape[1]), plan.sites)
            assert not (fixed["open"] == ~is_open).any()
            assert np.isnan(fixed["serve"][np.arange(instance.shape[0]), plan.served_by]).all()
            checked += 1
    assert checked >= 3


@pytest.mark.parametrize("formulation", ["classical", "radius"])
def test_hybrid_proves_what_the_lagrangian_bound_leaves(formulation):
    instance = plantopt.generate("p-median", customers=24, p=3, costs="uniform", seed=1)
    result = plantopt.solve(instance, "hybrid", parameters={"formulation": formulation})
    choices = itertools.combinations(range(24), 3)
    optimum = min(instance.service_cost[:, each].min(axis=1).sum() for each in choices)
    assert (result.status, result.objective) == ("optimal", optimum)
    assert result.details["fixed_variables"] and result.details["warm_start"] == "accepted"
