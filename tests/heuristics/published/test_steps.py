"""The steps that define each published method."""

import math

import numpy as np
import pytest

import plantopt
from plantopt import Layout
from plantopt.heuristics.layout.encoding import encoding
from plantopt.heuristics.published import ga, ica, sa, swarm, ts
from plantopt.heuristics.published.swarm import Swarm
from plantopt.heuristics.published.trial import Trial, roulette
from plantopt.run.context import Run
from tests.support.parts import trial_of

pytestmark = pytest.mark.xdist_group("layout")

LAYOUT = plantopt.generate("layout", departments=8, periods=3, seed=1)


@pytest.fixture
def trial():
    return trial_of(Run(LAYOUT))


def calls_of(monkeypatch, owner, name):
    """The arguments of each call of a method from now on."""
    calls, original = [], getattr(owner, name)

    def recorded(self, *arguments):
        calls.append(arguments)
        return original(self, *arguments)

    monkeypatch.setattr(owner, name, recorded)
    return calls


def test_roulette_draws_in_proportion_to_the_lead_over_the_worst():
    rng = np.random.default_rng(0)
    shares = np.bincount(roulette(np.array([13.0, 10, 14, 12]), 70_000, rng)) / 70_000
    assert shares == pytest.approx([1 / 7, 4 / 7, 0, 2 / 7], abs=0.01)
    assert set(roulette(np.ones(3), 100, rng)) == {0, 1, 2}


def test_ga_keeps_the_best_of_parents_children_and_mutants(trial, monkeypatch):
    genes, costs = trial.population(20)
    evaluated = calls_of(monkeypatch, Trial, "costs")
    crossed = calls_of(monkeypatch, Trial, "crossover")
    survivors, their_costs = ga.next_generation(trial, genes, costs, 0.7, 0.1)
    ((offspring,),), ((first, second),) = evaluated, crossed
    assert len(offspring) == 14 + 2
    assert (first[:7] == second[7:]).all() and (first[7:] == second[:7]).all()
    everyone = np.sort(np.append(costs, trial.encoding.costs(offspring)))
    assert (their_costs == everyone[:20]).all()
    assert (trial.encoding.costs(survivors) == their_costs).all()


@pytest.mark.parametrize("temperature", [40.0, 200.0])
def test_sa_spends_its_time_as_boltzmann_says(temperature):
    # Two layouts, of cost 100 and 200.
    layout = Layout(flow=[[0, 100], [0, 0]], distance=[[0, 1], [2, 0]])
    chain, dear = sa.Chain(trial_of(Run(layout))), 0
    for _ in range(1500):
        chain.anneal(np.full(12, temperature))
        dear += chain.cost == 200
    assert dear / 1500 == pytest.approx(1 / (1 + math.exp(100 / temperature)), abs=0.03)


def test_sa_cools_after_each_step_of_neighbours(monkeypatch):
    calls = calls_of(monkeypatch, sa.Chain, "anneal")
    sa.sa(Run(LAYOUT), encoding)
    temperatures = np.concatenate([each for (each,) in calls])
    assert temperatures == pytest.approx(np.repeat(1200 * 0.995 ** np.arange(300), 20))


def test_sa_stretches_the_same_schedule_over_a_time_limit(monkeypatch):
    run, temperatures = Run(LAYOUT, seconds=10), []
    monkeypatch.setattr(run.clock, "now", lambda: float(len(temperatures)))
    monkeypatch.setattr(sa.Chain, "anneal", lambda _, given: temperatures.append(given[0]))
    sa.sa(run, encoding, steps=4, temperature=8.0, cooling=0.5)
    assert temperatures == [8, 8, 8, 4, 4, 2, 2, 2, 1, 1]


def test_ts_takes_the_best_move_that_is_not_tabu_unless_it_aspires():
    current, tabu = np.array([0, 1, 2]), np.zeros(2, np.int64)

    def step(oldest, best, *evaluated):
        rows, costs = zip(*evaluated, strict=True)
        cost = ts.take_move(current, np.array(rows), np.array(costs, float), best, tabu, oldest)
        return current.tolist(), cost

    assert step(0, 5.0, ([0, 2, 1], 9), ([1, 0, 2], 7), ([0, 1, 2], 5)) == ([1, 0, 2], 7)
    assert step(1, 5.0, ([0, 1, 2], 5), ([1, 2, 0], 8)) == ([1, 2, 0], 8)  # not back
    assert step(0, 5.0, ([2, 1, 0], 6)) == ([1, 2, 0], math.inf)  # the first move is still listed
    assert step(1, 5.0, ([2, 1, 0], 6), ([1, 0, 2], 4)) == ([1, 0, 2], 4)  # listed, but a record
    assert step(0, 4.0, ([0, 1, 2], 5)) == ([0, 1, 2], 5)  # the first move has expired


@pytest.mark.parametrize(
    ("inertia", "pulls", "reach"),
    [(0.5, (0, 0, 0), 0), (0, (2, 0, 0), 0.2), (0, (0, 1, 0), -0.2), (0, (0, 0, 0.75), 0.3)],
)
def test_each_pull_moves_a_particle_a_uniform_share_of_its_way(trial, inertia, pulls, reach):
    swarm = Swarm(trial, 100)
    assert not swarm.velocities.any()
    swarm.positions[:], swarm.velocities[:], swarm.best[:] = 0.5, 0.02, 0.9
    swarm.personal[:], swarm.personal[0] = 0.6, 0.3
    swarm.fly(float(inertia), tuple(map(float, pulls)), 1.0, np.zeros(100, np.int64))
    assert swarm.positions == pytest.approx(0.5 + swarm.velocities)
    pulled = swarm.velocities[1:] - inertia * 0.02
    expected = sorted([0, reach / 2, reach])
    assert np.quantile(pulled, [0, 0.5, 1]) == pytest.approx(expected, abs=0.01)


def test_a_particle_keeps_to_the_speed_limit_and_turns_at_a_wall(trial):
    swarm = Swarm(trial, 2)
    swarm.positions[0], swarm.positions[1], swarm.velocities[:] = 0.5, 0.9, 3
    swarm.fly(1.0, (0.0, 0.0, 0.0), 0.25, np.arange(2))
    assert swarm.positions[:, 0].tolist() == [0.75, 1]
    assert swarm.velocities[:, 0].tolist() == [0.25, -0.25]


def test_a_swarm_remembers_its_best_positions(trial):
    swarm = Swarm(trial, 30)
    seen = [swarm.costs]
    for _ in range(5):
        swarm.fly(1.0, (1.2, 0.0, 2.0), 0.5, np.arange(30))
        swarm.evaluate()
        seen.append(swarm.costs)
    assert (trial.costs_of_keys(swarm.personal) == np.min(seen, axis=0)).all()
    assert trial.costs_of_keys(swarm.best[np.newaxis])[0] == np.min(seen) == swarm.best_cost


def test_pso_damps_its_inertia(monkeypatch):
    flights = calls_of(monkeypatch, Swarm, "fly")
    swarm.pso(Run(LAYOUT, iterations=3), encoding)
    assert [each[0] for each in flights] == pytest.approx([1, 0.99, 0.99**2])
    assert {each[1] for each in flights} == {(1.2, 0, 2)}


def test_lpso_finds_local_bests_among_neighbours_in_the_ranking():
    ranking, memories = np.array([4, 2, 0, 3, 1]), np.array([5.0, 1, 3, 4, 2])
    assert swarm.local_bests(ranking, memories, 2).tolist() == [2, 3, 4, 1, 2]
    assert swarm.local_bests(ranking, memories, 60).tolist() == [1, 4, 1, 1, 1]


def test_lpso_renews_its_worst_particles_and_draws_its_inertia(monkeypatch):
    flights, renew, renewals = calls_of(monkeypatch, Swarm, "fly"), Swarm.renew, []

    def checked(swarm, particles):
        assert sorted(swarm.costs[particles]) == sorted(swarm.costs)[-80:]
        before = swarm.positions.copy()
        renew(swarm, particles)
        assert not swarm.velocities[particles].any()
        renewals.append((swarm.positions != before).any(axis=1).sum())

    monkeypatch.setattr(Swarm, "renew", checked)
    swarm.lpso(Run(LAYOUT, iterations=4), encoding)
    assert renewals == [80] * 4
    assert len({each[0] for each in flights if 0 <= each[0] < 1}) == 4
    assert {each[1] for each in flights} == {(1.5, 1, 0.75)}


def test_ica_gives_the_best_countries_colonies_by_their_power():
    costs = np.concatenate([np.full(300, 9.0), [3, 1, 4]])
    sizes = np.bincount(ica.found_empires(costs, 3, np.random.default_rng(0)))
    assert not sizes[:300].any()
    assert sizes[301] > 2 * sizes[300] > sizes[302] == 2


def test_ica_moves_some_keys_up_to_beta_times_their_distance(trial):
    keys, colony, imperialist_of = (
        np.repeat([[0.2], [0.1]], 5000, axis=1),
        np.array([1]),
        np.array([0, 0]),
    )
    (moved,) = ica.assimilate(keys, colony, imperialist_of, 0.6, 5.0, trial.state)
    assert (moved > 0.1).mean() == pytest.approx(0.6, abs=0.02)
    assert np.quantile(moved[moved != 0.1], [0, 0.5, 1]) == pytest.approx(
        [0.1, 0.35, 0.6], abs=0.02
    )
    assert 0.99 < ica.assimilate(keys, colony, imperialist_of, 1.0, 50.0, trial.state).max() <= 1


def test_ica_promotes_a_better_colony():
    imperialist_of = np.array([0, 0, 0, 3, 3])
    ica.promote_colonies(imperialist_of, np.array([5.0, 4, 3, 1, 2]))
    assert imperialist_of.tolist() == [2, 2, 2, 3, 3]


def test_ica_takes_colonies_from_the_weakest_empire_until_it_falls():
    # Empire 0 has the better imperialist, but its colonies make it the weaker.
    imperialist_of, costs, seen = np.array([0, 0, 0, 3, 3]), np.array([1.0, 50, 40, 2, 3]), []
    for _ in range(3):
        ica.compete(imperialist_of, costs, 0.1, np.random.default_rng(0))
        seen.append(imperialist_of.tolist())
    assert seen == [[0, 3, 0, 3, 3], [3] * 5, [3] * 5]
