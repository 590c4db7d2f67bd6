"""The makespan searches, against plain recurrences and enumeration."""

import itertools

import numpy as np
import pytest

import plantopt
from plantopt import FlowShop
from plantopt.heuristics.annealing import Budget
from plantopt.heuristics.flowshop.makespan import entry_order, insertion, permutation, search
from plantopt.heuristics.flowshop.makespan.beam import beam_search
from plantopt.heuristics.flowshop.makespan.stages import schedule, stages_of
from plantopt.heuristics.flowshop.makespan.sweeps import Sweeper
from plantopt.run.context import Run
from plantopt.run.randomness import random_state
from tests.support.flowshop import optimum

UNITS = [1, 0.37, 1e-7, 1e13]


def shop_of(seed, jobs, machines, unit=1, **keys):
    """A shop with so many identical machines at each stage."""
    times = np.random.default_rng(seed).integers(1, 60, (len(machines), jobs)) * unit
    stages = [{"processing": [row] * count} for row, count in zip(times, machines, strict=True)]
    return FlowShop(stages=stages, **{"makespan_weight": 1} | keys)


def makespan(times, order):
    ends = [0] * len(times[0])
    for job in order:
        for machine, time in enumerate(times[job]):
            ends[machine] = max(ends[machine], ends[machine - 1] if machine else 0) + time
    return ends[-1]


def searched(shop, iterations, start=None, **settings):
    run = Run(shop, iterations=iterations, **settings)
    if start is not None:
        run.offer(start)
    search.search(run)
    return run


@pytest.mark.parametrize("seed", range(12))
def test_the_best_move_is_the_best_of_all_shifts(seed):
    rng = np.random.default_rng(seed)
    jobs = int(rng.integers(2, 20))
    times = rng.integers(1, 60, (jobs, rng.integers(1, 6))) * UNITS[seed % 4]
    state = insertion.insertions(times)
    rng.shuffle(state.order)
    assert insertion.update_heads(state, jobs, 0, jobs - 1) == makespan(times, state.order)

    def shifted(source, target):
        order = state.order.tolist()
        order.insert(target, order.pop(source))
        return makespan(times, order)

    for first in range(0, jobs, 8):
        cost, source, target = insertion.best_move(state, jobs, first)
        moves = itertools.product(range(first, min(jobs, first + 8)), range(jobs))
        least = min(shifted(a, b) for a, b in moves if a != b)
        assert [cost, shifted(source, target)] == pytest.approx([least] * 2, rel=2e-9, abs=0)


@pytest.mark.parametrize("seed", range(24))
def test_a_complete_beam_search_finds_the_optimum(seed):
    rng = np.random.default_rng(seed)
    times = rng.integers(1, 60, (rng.integers(1, 7), rng.integers(1, 7))) * UNITS[seed % 4]
    least = min(makespan(times, order) for order in itertools.permutations(range(len(times))))
    run = Run(shop_of(0, 1, [1]))
    for width in 1, 3, 10, 720:
        order, complete = beam_search(run, times, width, 1.1 * least, 0.05)
        assert complete or width < 720
        if complete:
            assert makespan(times, order) == pytest.approx(least, rel=1e-12, abs=0)
    assert beam_search(run, times, 720, least * (1 - 1e-9), 0.05) == (None, True)


@pytest.mark.parametrize("seed", range(12))
def test_a_permutation_shop_is_solved_and_proven(seed):
    jobs, unit = 1 + seed % 7, UNITS[seed % 4]
    shop = shop_of(seed, jobs, [1] * (1 + seed % 5), unit, permutation=True, makespan_weight=2.5)
    times = np.array([stage.processing[0] for stage in shop.stages]).T
    least = 2.5 * min(makespan(times, order) for order in itertools.permutations(range(jobs)))
    run = searched(shop, 20, workers=1 + seed % 2)
    assert run.objective == pytest.approx(least, rel=1e-12, abs=0)
    assert least * (1 - 1e-9) <= run.bound <= least * (1 + 1e-12)


@pytest.mark.parametrize("seed", range(40))
def test_narrow_beams_claim_no_more_than_enumeration(seed, monkeypatch):
    """The start is poor and iterated greedy is off, so a false proof would not be contradicted."""
    rng = np.random.default_rng(seed)
    jobs, machines = 3 + seed % 4, int(rng.integers(2, 7))
    times = rng.integers(1, rng.choice([4, 100]), (jobs, machines)) * UNITS[rng.integers(4)]
    keys = {"setup_mode": rng.choice(["attached", "anticipatory"]), "permutation": True}
    if rng.random() < 0.5:
        keys |= {"due": times[:, 0], "earliness_weight": 0, "tardiness_weight": 0}
    stages, weight = [{"processing": [row]} for row in times.T], rng.choice([1, 3, 0.7])
    shop = FlowShop(stages=stages, makespan_weight=weight, **keys)
    least = min(makespan(times.tolist(), order) for order in itertools.permutations(range(jobs)))

    run = Run(shop, iterations=1, workers=1 + seed % 2, seed=seed)
    for width, excess in itertools.product([1, 2, 4, 12], [-1e-9, 1e-9, 0.03, 0.2]):
        order, complete = beam_search(run, times, width, least * (1 + excess), rng.random())
        found = np.inf if order is None else makespan(times.tolist(), order)
        assert order is None or (sorted(order) == list(range(jobs)) and excess > 0)
        assert not complete or excess < 0 or found <= least * (1 + 1e-12)

    bounds, widest = [], [1, 3, 8, 1000][rng.integers(4)]
    monkeypatch.setattr(permutation, "most_width", lambda _: widest)
    monkeypatch.setattr(permutation, "neh_order", lambda *_: np.arange(jobs))
    monkeypatch.setattr(permutation, "_WORK_PER_ITERATION", 30 * widest * times.size)
    monkeypatch.setattr(permutation.IteratedGreedy, "iterate", lambda *_: None)
    monkeypatch.setattr(Run, "offer_bound", lambda _, bound: bounds.append(bound))
    search.search(run)
    assert max(bounds, default=0) <= weight * least * (1 + 1e-13)
    assert widest < 1000 or max(bounds) >= run.objective * (1 - 1e-9)


def test_neh_is_the_published_heuristic():
    shop = shop_of(3, 11, [1] * 4, permutation=True)
    times = np.random.default_rng(0).random((11, 4)) + 0.1
    shop = shop.replace(stages=[{"processing": [row]} for row in times.T])
    run = Run(shop)
    permutation.neh(run)
    built = np.argsort(run.best.start[0]).tolist()
    by_length = np.argsort(-times.sum(axis=1)).tolist()
    for count, job in enumerate(by_length, 1):
        partial = [each for each in built if each in by_length[:count]]
        others = [each for each in partial if each != job]
        least = min(makespan(times, [*others[:at], job, *others[at:]]) for at in range(count))
        assert makespan(times, partial) == pytest.approx(least)


@pytest.mark.parametrize("machines", [[1, 2, 3], [4, 1, 2], [2, 7, 5, 1]])
def test_the_decoder_and_the_sweeps_agree_with_the_evaluator(machines):
    rng = np.random.default_rng(0)
    shop = shop_of(1, 15, machines, release=rng.permutation(15) * 9)
    stages, order = stages_of(shop), rng.permutation(15)
    ends = np.zeros(shop.shape, np.int64)
    decoded = entry_order.decode(stages, order, np.zeros(40, np.int64), ends)
    lists = np.vstack([order, np.argsort(ends[:-1], axis=1, kind="stable")])
    assert shop.evaluate(schedule(shop, lists)).objective == decoded

    sweeper = Sweeper(stages, ends - stages.times, random_state(rng))
    assert sweeper.makespan <= decoded
    sweeper.cool(Budget(Run(shop, iterations=1), 1e5, 1e8), 1e5, lambda: None)
    verdict = shop.evaluate(schedule(shop, sweeper.lists))
    assert verdict.feasible
    assert verdict.objective == sweeper.makespan < decoded


@pytest.mark.parametrize("seed", range(16))
def test_small_shops_with_overtaking_are_solved(seed):
    jobs, machines = [(4, [2, 1]), (3, [1, 1, 1, 1]), (2, [2, 5, 1]), (1, [2])][seed // 4]
    unit = UNITS[seed % 4]
    release = np.random.default_rng(seed).integers(0, [1, 50, 50][seed % 3], jobs)
    least = unit * optimum(shop_of(seed, jobs, machines, release=release))
    run = searched(shop_of(seed, jobs, machines, unit, release=unit * release), 10)
    assert run.objective == pytest.approx(least, rel=1e-12, abs=0)
    assert run.bound == 0


def test_overtaking_beats_one_order_where_it_is_allowed():
    stages = [{"processing": [row]} for row in ([1, 4], [4, 1], [4, 1], [1, 4])]
    shop = FlowShop(stages=stages, makespan_weight=1)
    assert searched(shop, 100).objective == 12
    assert searched(shop.replace(permutation=True), 10).objective == 14


SHOPS = [shop_of(0, 40, [1] * 15, permutation=True), shop_of(0, 40, [3, 2, 3, 3, 3, 3])]


@pytest.mark.parametrize("shop", SHOPS)
def test_a_seed_repeats_on_two_workers(shop):
    first, second = (searched(shop, 15, seed=4, workers=2) for _ in range(2))
    assert first.best == second.best


@pytest.mark.parametrize("shop", SHOPS)
def test_a_start_is_improved_further(shop):
    start = searched(shop, 5)
    again = [searched(shop, 5, start.best, seed=seed).objective for seed in range(6)]
    afresh = [searched(shop, 5, seed=seed).objective for seed in range(6)]
    assert sum(again) < sum(min(each, start.objective) for each in afresh)


@pytest.mark.parametrize(
    "change",
    [
        {"due": [5, 5]},
        {"flow_time_weight": 1},
        {"permutation": True, "release": [0, 3]},
        {"stages": [{"processing": [[1, 2], [2, 1]]}]},
        {"stages": [{"processing": [[1, 2]], "first_setup": [[1, 0]]}]},
        {"stages": [{"processing": [[1, 2]]}, {"processing": [[1, 2]], "skip": [0]}]},
    ],
)
def test_other_shops_are_left_to_the_general_search(change):
    shop = shop_of(0, 2, [1, 1])
    assert search.applies(shop)
    assert not search.applies(shop.replace(**change))


def test_auto_proves_a_published_optimum(data):
    result = plantopt.solve(plantopt.read(data / "taillard" / "tai20_5_1.txt"), time_limit=60)
    assert (result.status, result.objective) == ("optimal", 1359)


def test_auto_leaves_every_core_to_the_beam_search(monkeypatch):
    solves, shop = [], shop_of(0, 20, [1] * 20, permutation=True)
    monkeypatch.setattr("plantopt.hybrid.flowshop.solve_cp", solves.append)
    result = plantopt.solve(shop, time_limit=0.3, workers=2)
    assert result.bound > 0 and not solves
