"""The arc-time-indexed relaxation against brute force."""

import functools

import numpy as np
import pytest

import plantopt
from plantopt import FlowShop
from plantopt.exact.flowshop.arc_paths import network_of, new_tables, shortest_path
from plantopt.exact.flowshop.arc_relaxation import ArcRelaxation
from plantopt.exact.flowshop.lagrangian import lagrangian_bound
from plantopt.instances.flowshop.evaluate import operations
from plantopt.instances.flowshop.traits import time_step_of, visits_of
from plantopt.run.context import Run
from plantopt.subproblems.flowshop.windows import time_windows
from tests.support import solved_tiny
from tests.support.flowshop import shuffled, solved_plant

pytestmark = pytest.mark.xdist_group("flowshop")


def cheapest_sequence(gap, begin_cost, end_cost):
    jobs, periods = end_cost.shape

    @functools.cache
    def onward(before, last, free):
        costs = [0.0] if free + 1 >= periods else [onward(before, last, free + 1)]
        for job in set(range(jobs)) - {before, last}:
            if (end := free + gap[job, last]) < periods:
                costs.append(begin_cost[job, free] + end_cost[job, end] + onward(last, job, end))
        return min(costs)

    return onward(jobs, jobs, 0)


def test_the_shortest_path_is_the_cheapest_sequence_without_short_cycles():
    rng = np.random.default_rng(0)
    for _ in range(60):
        jobs, periods = rng.integers(1, 6), rng.integers(2, 45)
        gap = rng.integers(1, 4, (jobs, jobs + 1)) + rng.integers(0, 12, (jobs, 1))
        begin_cost, end_cost = rng.integers(-6, 5, (2, jobs, periods))
        network = network_of(gap, periods, new_tables(jobs, gap.max() + periods))
        columns = slice(network.margin, network.margin + periods)
        network.begin_cost[:jobs, columns], network.end_cost[:jobs, columns] = begin_cost, end_cost
        path = np.zeros((periods, 3), np.int64)
        cost, length = shortest_path(network, path)
        assert cost == cheapest_sequence(gap, begin_cost, end_cost)
        job, begin, end = path[:length].T
        assert cost == begin_cost[job, begin].sum() + end_cost[job, end].sum()


def test_any_multipliers_on_any_stages_and_periods_give_a_valid_bound():
    rng, close = np.random.default_rng(0), 0
    shops = [*(solved_tiny("flowshop", seed) for seed in range(60)), *map(solved_plant, range(60))]
    shops = [each for each in shops if time_windows.supports(each[0])]
    for seed, (shop, optimum) in enumerate(shops):
        windows, start = time_windows(shop), shuffled(shop, seed)
        visited = np.flatnonzero(visits_of(shop).any(axis=1))
        stages = visited[rng.random(len(visited)) < 0.8].tolist() or [int(visited[0])]
        unit, work = time_step_of(shop) or 0.125, windows.work[stages]
        width = unit * min(rng.choice([1, 1, 2, 4]), work[work > 0].min() // unit)
        ends, release = operations(shop, start.machine, start.start).end, shop.release.min()
        span = release, release + rng.choice([0.3, 1, 2]) * (ends.max() - release)
        fewer = ArcRelaxation(shop, stages[::2], span, width, 5, ends)
        relaxation = ArcRelaxation(shop, stages, span, width, 30, ends)
        multipliers = relaxation.multipliers_from(fewer, rng.random(fewer.shape))
        best = -np.inf
        for _ in range(200):
            bound, subgradient = relaxation.relax(multipliers)
            assert bound <= optimum + 1e-9, seed
            best = max(best, bound)
            multipliers += (optimum + 1 - bound) * subgradient / max((subgradient**2).sum(), 1)
            multipliers[:, 1:] = multipliers[:, 1:].clip(0)
        close += best > 0.9 * optimum > 0
    assert close >= 30


def test_the_bound_charges_setups_that_only_one_predecessor_avoids():
    shop = plantopt.generate("flowshop", jobs=9, stages=1, machines=1, max_setup=0)
    setup = np.full((1, 9, 9), 40)
    setup[0, 0] = 0
    stage = {"processing": shop.stages[0].processing, "setup": setup}
    shop = FlowShop(stages=[stage], due=shop.due)
    optimal, run = plantopt.solve(shop, time_limit=60), Run(shop)
    run.offer(optimal.solution)
    lagrangian_bound(run)
    assert optimal.status == "optimal"
    assert 0.95 * optimal.objective <= run.bound <= optimal.objective
