"""APSOA and Urban's heuristic against plain readings of their definitions."""

import itertools

import numpy as np
import pytest

import plantopt
from plantopt import Layout
from plantopt.heuristics.layout import apsoa, urban
from plantopt.instances.fields import frozen
from plantopt.instances.layout.evaluate import handling_cost, move_spending
from plantopt.run.context import Run
from tests.support.parts import trial_of

pytestmark = pytest.mark.xdist_group("layout")


def assigned(entries, allowed=None):
    entries = np.array(entries, np.float32)
    allowed = np.ones(entries.shape, bool) if allowed is None else np.array(allowed, bool)
    plan = np.empty((1, entries.shape[1]), np.int64)
    apsoa.assign(entries[np.newaxis, np.newaxis], frozen(allowed), plan)
    return plan[0].tolist()


def test_apsoa_decodes_the_published_example():
    sigmoids = np.array(
        [
            [0.1734, 0.0605, 0.6569, 0.0155],
            [0.3909, 0.3993, 0.6280, 0.9841],
            [0.8314, 0.5269, 0.2920, 0.1672],
            [0.8034, 0.4168, 0.4317, 0.1062],
        ]
    )
    assert assigned(np.log(sigmoids / (1 - sigmoids))) == [2, 3, 0, 1]


@pytest.mark.parametrize("seed", range(10))
def test_apsoa_takes_the_largest_entry_and_strikes_its_row_and_column(seed):
    velocities = np.random.default_rng(seed).uniform(-4, 4, (7, 7 + seed % 3))
    left, expected = 1 / (1 + np.exp(-velocities)), [0] * 7
    for _ in range(7):
        row, column = np.unravel_index(left.argmax(), left.shape)
        expected[row], left[row], left[:, column] = column, -1, -1
    order = assigned(velocities)
    assert order[:7] == expected and sorted(order) == list(range(len(order)))


def test_apsoa_passes_over_forbidden_entries():
    assert assigned([[4, -4], [-4, 3]], [[False, True], [True, True]]) == [0, 1]  # left to repair
    assert assigned([[4, 1], [-4, -3]], [[False, True], [True, True]]) == [1, 0]


def test_apsoa_pulls_velocities_toward_the_two_bests():
    state = trial_of(Run(plantopt.generate("layout"))).state
    velocities = np.tile(np.array([1, 1, 1, -9], np.float32), (3000, 1, 1, 1))
    plans, personal = np.tile([0, 1, 2, 3], (3000, 1)), np.tile([1, 0, 2, 3], (3000, 1))
    apsoa.accelerate(velocities, plans, personal, np.array([2, 1, 0, 3]), 0.6, 1.0, 0.5, 4.0, state)
    expected = [0.6 - 0.5 - 0.25, 0.6 + 0.5, 0.6 + 0.25, -4]
    assert velocities.mean(axis=0)[0, 0] == pytest.approx(expected, abs=0.02)


def test_apsoa_keeps_the_best_of_its_sample(monkeypatch):
    layout = plantopt.generate("layout")
    monkeypatch.setattr(apsoa, "_SAMPLE_GENES", 1000)
    trial, twin = trial_of(Run(layout)), trial_of(Run(layout))
    plans, costs = apsoa.best_of_sample(trial, 1000, 20)
    assert (costs == np.sort(twin.population(1000)[1])[:20]).all()
    assert (trial.costs(plans) == costs).all()


def test_bpso_draws_a_one_with_the_sigmoid_of_the_velocity():
    state = trial_of(Run(plantopt.generate("layout"))).state
    velocities = np.tile(np.array([-100, -1, 0, 2], np.float32), (4000, 1, 1, 1))
    ones = apsoa.priorities(velocities, state) >= 1
    assert ones.mean(axis=0).ravel() == pytest.approx([0, 0.269, 0.5, 0.881], abs=0.03)


def plain_urban(layout, order, window, charge_moves):
    periods, size, places = layout.shape
    plan, before = [], layout.initial_layout
    for period in range(periods):

        def cost(order, period=period, before=before):
            now, ahead = order[:size], range(period, min(periods, period + window))
            spent = move_spending(layout, period, before, now)
            if spent > layout.budget[period] or not layout.allowed[range(size), now].all():
                return np.inf
            handling = sum(layout.discount[t] * handling_cost(layout, t, now) for t in ahead)
            return handling + charge_moves * layout.discount[period] * spent

        while True:
            options = [order]
            for pair in map(list, itertools.combinations(range(places), 2)):
                options.append(order.copy())
                options[-1][pair] = order[pair[::-1]]
            if (best := min(options, key=cost)) is order:
                break
            order = best
        before = order[:size]
        plan.append(before.tolist())
    return plan


@pytest.mark.parametrize("seed", range(8))
def test_urban_is_steepest_exchange_on_each_window(seed):
    rng, places, charge_moves = np.random.default_rng(seed), 5 + seed % 3, seed >= 4
    layout = Layout(
        flow=rng.random((3, 5, 5)) ** 3,
        distance=rng.random((places, places)),
        move_cost=rng.random((3, 5, places, places) if seed % 2 else 5) / 5,
        move_cost_per_distance=rng.random(5) / 10,
        initial_layout=range(5),
        forbidden=[[0, 1], [2, 4]],
        budget=[None, 0.4, None],
        discount_rate=0.2,
    )
    trial, start, costs = trial_of(Run(layout)), np.arange(places), []
    for window in (1, 2, 3):
        expected = plain_urban(layout, start, window, charge_moves)
        genes = urban.plan_for_window(trial, start, window, charge_moves)
        assert trial.encoding.solution(genes).locations.tolist() == expected
        costs.append(layout.evaluate({"locations": expected}).objective)
    staying = layout.evaluate({"locations": [list(range(5))] * 3}).objective
    result = plantopt.solve(layout, "urban", parameters={"charge_moves": charge_moves})
    assert result.objective == pytest.approx(min(*costs, staying))


def test_urban_stopped_within_a_plan_keeps_the_layout_it_reached(monkeypatch):
    layout = plantopt.generate("layout", departments=12, periods=4)
    first_layout = plantopt.solve(layout, "urban", parameters={"window": 1}).solution.locations[0]
    run, exchange = Run(layout), urban.exchange

    def stopping_at_a_local_optimum(*arguments):
        improved, evaluated = exchange(*arguments)
        if not improved:
            run.stop()
        return improved, evaluated

    monkeypatch.setattr(urban, "exchange", stopping_at_a_local_optimum)
    monkeypatch.setattr("plantopt.heuristics.published.trial._WATCH_SECONDS", 0)
    urban.urban(run)
    assert (run.best.locations == first_layout).all()
