"""Every bound as it is computed, against brute force, on data with penalties up to 1e15.

A run clips its bound to the incumbent, so a wrong bound hides behind an optimal solution. Here the
searches are replaced by one poor solution, and each claim is recorded before the run sees it.
"""

import functools
import math

import numpy as np
import pytest

import plantopt
from plantopt.exact.flowshop.enumeration import Enumeration
from plantopt.exact.flowshop.lagrangian import lagrangian_bound
from plantopt.exact.layout.bound import convex_bound, improve_bound
from plantopt.hybrid.cells import merged_bound
from plantopt.instances.features import supports
from plantopt.instances.flowshop.keys import PLANT
from plantopt.instances.pmedian.data import needs_assignment
from plantopt.problems import PROBLEMS, method_named
from plantopt.run.context import Run
from plantopt.run.incumbent import TOLERANCE, Incumbent
from plantopt.solvers.driver import SOLVER_TOLERANCE
from tests.support import cells, tiny
from tests.support.parts import encoder_of, encoding_of, module_of

SEEDS = range(12)
PENALTIES = (1e15, 1e9, 1e12, 1e6)
COST_KEYS = {
    "layout": {"flow", "move_cost"},
    "floorplan": {"flow", "move_cost"},
    "location": {"placement_cost", "service_cost", "flow", "customer_distance"},
    "p-median": {"service_cost", "site_cost", "demand", "closing_cost", "unit_cost"},
    "flowshop": {"earliness_weight", "tardiness_weight"},
    "cells": {"backorder_cost", "holding_cost", "outsourcing_cost", "removal_cost", "tool_cost"},
    "grouping": set(),
}


class Claims(Incumbent):
    """Records bounds and proofs. With `withhold`, it keeps no solution after its first."""

    def __init__(self, run, withhold):
        super().__init__(run.instance, run.clock)
        self.claims, self._withhold, self._least_offered = [], withhold, math.inf

    def offer(self, given):
        evaluation = self._instance.evaluate(given)
        if evaluation.feasible:
            self._least_offered = min(self._least_offered, evaluation.objective)
        return False if self._withhold and self.solution is not None else super().offer(given)

    def offer_bound(self, value, exact):
        if exact:  # a proof that nothing beats the solutions offered, whether kept or not
            tolerance = SOLVER_TOLERANCE if "milp_nodes" in self.details else TOLERANCE
            proven = min(value, self._least_offered)
            self.claims.append(proven if self.has_steps(proven) else proven * (1 - tolerance))
        elif math.isfinite(value):
            self.claims.append(self.rounded(value))
        super().offer_bound(value, exact)

    def prove_infeasible(self, reason):
        self.claims.append(math.inf)
        super().prove_infeasible(reason)


@functools.cache
def penalised(problem, seed, penalty=None):
    """A tiny instance in which some costs are huge, and its optimum."""
    rng = np.random.default_rng(seed)

    def changed(value, is_cost=False):
        if isinstance(value, dict):
            return {key: changed(each, key in COST_KEYS[problem]) for key, each in value.items()}
        if isinstance(value, list):
            return [changed(each, is_cost) for each in value]
        huge = is_cost and value is not None and rng.random() < (0.1, 0.25, 0.5)[seed % 3]
        return (penalty or PENALTIES[seed % 4]) if huge else value

    original = tiny(problem, seed)
    data = original.to_dict()
    if problem == "flowshop" and "due" in data:
        data = {key: [1] * len(data["due"]) for key in sorted(COST_KEYS[problem])} | data
    instance = original.from_dict(changed(data))
    return instance, module_of(instance, "tests.support.{}").optimum(instance)


def offer_poor_solution(run):
    """Stands in for the search: the worst feasible one of some random solutions."""
    if not encoder_of(run.instance).supports(run):
        return
    encoding = encoding_of(run.instance)
    solutions = [encoding.solution(row) for row in encoding.random(20)]
    feasible = [each for each in solutions if run.instance.evaluate(each).feasible]
    if feasible:
        run.offer(max(feasible, key=lambda each: run.instance.evaluate(each).objective))


def claims_of(instance, algorithm, *, poor_start=True, withhold=False, seconds=20):
    run = Run(instance, seconds=seconds)
    run.incumbent = run._claims = Claims(run, withhold)
    run._incumbents = [run.incumbent]
    if poor_start:
        offer_poor_solution(run)
    algorithm(run)
    return run.incumbent.claims


def assert_valid(problem, algorithm, **options):
    """No claim exceeds the optimum, and on several instances the best is at least half of it."""
    useful = 0
    for seed in SEEDS:
        instance, optimum = penalised(problem, seed)
        if optimum and getattr(algorithm, "supports", bool)(instance):
            best = max(claims_of(instance, algorithm, **options), default=0)
            assert best <= optimum * (1 + 1e-12), f"seed {seed}"
            useful += best >= optimum / 2
    assert useful >= 2


def by_problem(problem, *values):
    return pytest.param(problem, *values, marks=pytest.mark.xdist_group(problem))


def algorithm_of(problem, method):
    return method_named(method, PROBLEMS[problem]).algorithm()


@supports(PLANT)
def flowshop_enumeration(run):
    Enumeration(run.instance).explore(run)


@pytest.fixture
def strategy(problem, monkeypatch):
    """The problem's strategy module, without its search."""
    module = module_of(tiny(problem, 0), "plantopt.hybrid.{}")
    # Tiny layouts use no search, and that of locations is the exact method for linear assignments.
    if problem not in ("layout", "location"):
        monkeypatch.setattr(module, "search", offer_poor_solution)
    return module


@pytest.mark.parametrize("problem", [*map(by_problem, PROBLEMS)])
def test_the_bounds_of_the_strategy(problem, strategy):
    assert_valid(problem, strategy.bound)


@pytest.mark.parametrize("problem", [*map(by_problem, PROBLEMS)])
def test_the_quick_bound(problem, strategy):
    assert_valid(problem, strategy.quick_bound, withhold=True)


@pytest.mark.parametrize("poor_start", [False, True])
@pytest.mark.parametrize(
    ("problem", "formulation"),
    [
        by_problem(name, formulation)
        for name, problem in PROBLEMS.items()
        for formulation in [
            each for each in problem.model().FORMULATIONS[1:] if each != "quadratic"
        ]
        or ["auto"]
    ],
)
def test_the_bounds_of_the_model(problem, formulation, poor_start):
    milp = algorithm_of(problem, "milp")
    algorithm = functools.partial(milp, formulation=formulation)
    algorithm.supports = lambda each: formulation != "radius" or not needs_assignment(each)
    assert_valid(problem, algorithm, poor_start=poor_start)


@pytest.mark.parametrize(
    ("problem", "bound"),
    [
        by_problem("layout", convex_bound),
        by_problem("layout", improve_bound),
        by_problem("flowshop", lagrangian_bound),
        by_problem("cells", merged_bound),
    ],
)
def test_the_bounds_that_larger_instances_rely_on(problem, bound):
    assert_valid(problem, bound, withhold=True, seconds=0.3)


@pytest.mark.xdist_group("flowshop")
@pytest.mark.parametrize("poor_start", [False, True])
def test_the_bounds_of_the_flow_shop_enumeration(poor_start):
    assert_valid("flowshop", flowshop_enumeration, poor_start=poor_start)


@pytest.mark.parametrize(("seed", "penalty"), [(561, 1e9), (608, 1e10), (1362, 1e11), (2195, 3e8)])
def test_small_costs_count_beside_a_penalty_that_is_paid(seed, penalty):
    """HiGHS's own bounds on these are up to 22 too high."""
    instance, optimum = penalised("flowshop", seed, penalty)
    assert max(claims_of(instance, algorithm_of("flowshop", "milp"), poor_start=False)) <= optimum


@pytest.mark.xdist_group("cells")
@pytest.mark.parametrize("seed", range(12))
def test_a_huge_backorder_cost_on_a_large_demand(seed):
    """Too large for brute force, but no bound may exceed the cost of a plan without backlog."""
    rng = np.random.default_rng(seed)
    units = 10 ** int(rng.integers(4, 8))
    types = [cells.machine(fixed_cost=4500 - 0.4 * m, capacity=160) for m in range(2)]
    parts = [
        cells.part(
            (units * rng.random(2)).astype(int),
            *rng.uniform(20, 90, (2, 2)) / units,
            backorder_cost=PENALTIES[seed % 3],
            inter_batch=units // 10,
            intra_batch=units // 10,
        )
        for _ in range(1 + seed % 2)
    ]
    instance = cells.shop(types, parts, max_cell_size=6)
    plan = plantopt.solve(cells.without_backlog(instance), "milp", workers=1).solution
    cost = instance.evaluate(plan).objective
    for algorithm in algorithm_of("cells", "milp"), merged_bound:
        for poor_start in False, True:
            claims = claims_of(instance, algorithm, poor_start=poor_start)
            assert max(claims, default=0) <= cost * (1 + 1e-9)
    result = plantopt.solve(instance, "milp", workers=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(cost, rel=1e-7))
