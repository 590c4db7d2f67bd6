"""Every problem's encoding against its evaluator, and the repairs on tight instances."""

import itertools

import numpy as np
import pytest

import plantopt
from plantopt import Layout, Location, PMedian
from plantopt.instances.flowshop.keys import CLASSIC_WITH_FAMILIES
from plantopt.instances.flowshop.traits import gains_by_waiting
from plantopt.problems import PROBLEMS
from tests.support import solved_tiny
from tests.support.parts import encoder_of, encoding_of

every_problem = pytest.mark.parametrize(
    "problem",
    [pytest.param(each, marks=pytest.mark.xdist_group(each)) for each in PROBLEMS],
)
on_layouts = pytest.mark.xdist_group("layout")


def feasible_tiny(problem, count=25):
    found = (solved_tiny(problem, seed) for seed in range(count))
    feasible = [(instance, optimum) for instance, optimum in found if optimum is not None]
    return [case for case in feasible if encoder_of(case[0]).supports(case[0])]


def from_every_operator(encoding, count=8):
    first, second = encoding.random(count), encoding.random(count)
    mutants = first.copy()
    encoding.mutate(mutants)
    keys = np.random.default_rng(1).random((count, encoding.key_count))
    keys[0], keys[1], keys[2] = 0, 1, keys[2].round()
    return np.vstack([first, mutants, encoding.crossover(first, second), encoding.decode(keys)])


def assert_agrees_with_evaluator(instance, always_feasible=True):
    encoding = encoding_of(instance)
    genes = from_every_operator(encoding)
    before, costs = genes.copy(), encoding.costs(genes)
    assert (genes == before).all() and np.isfinite(costs).all()
    verdicts = [instance.evaluate(encoding.solution(row)) for row in genes]
    feasible = np.array([verdict.feasible for verdict in verdicts])
    objectives = np.array([verdict.objective for verdict in verdicts])
    assert feasible.all() or not always_feasible
    if instance.problem == "flowshop" and not instance.features <= CLASSIC_WITH_FAMILIES:
        assert (costs >= objectives - 1e-9).all()
        if gains_by_waiting(
            instance
        ).any():  # the compiled timing may cost more than the optimal one
            return
    assert costs[feasible] == pytest.approx(objectives[feasible], rel=1e-9, abs=1e-9)
    assert costs[~feasible].min(initial=np.inf) > costs[feasible].max(initial=0)


def reached_by_mutation(encoding, steps=3000):
    row, seen = encoding.random(1), set()
    for _ in range(steps):
        encoding.mutate(row)
        seen.add(tuple(encoding.solution(row[0]).sites.tolist()))
    return seen


@every_problem
def test_batch_costs_are_the_evaluators(problem):
    for instance, _ in feasible_tiny(problem):
        unrepaired = instance.features & {"apart", "unreachable"}
        has_appointments = problem == "flowshop" and "fixed" in instance.features
        penalised = problem in ("cells", "floorplan") or unrepaired or has_appointments
        assert_agrees_with_evaluator(instance, always_feasible=not penalised)


@every_problem
def test_keys_and_solutions_lead_back_to_their_genes(problem):
    for instance, _ in feasible_tiny(problem, 10):
        encoding = encoding_of(instance)
        genes = encoding.random(6)
        keys = encoding.encode(genes)
        assert 0 <= keys.min() <= keys.max() <= 1
        assert encoding.costs(encoding.decode(keys)) == pytest.approx(encoding.costs(genes))
        for row, cost in zip(genes, encoding.costs(genes), strict=True):
            solution = instance.solution(encoding.solution(row))
            # A schedule need not show the order in which its jobs were dispatched, nor a floor
            # plan its slicing tree.
            if problem not in ("flowshop", "floorplan") and instance.evaluate(solution).feasible:
                again = encoding.genes(solution)[np.newaxis]
                assert encoding.costs(again)[0] == pytest.approx(cost)


@every_problem
def test_cutting_a_batch_changes_nothing(problem):
    instance = plantopt.generate(problem, seed=1)

    def operated(*cuts):
        encoding = encoding_of(instance)
        genes = np.vstack([encoding.random(len(range(6)[cut])) for cut in cuts])
        for cut in cuts:
            encoding.mutate(genes[cut])
        mates = genes[::-1].copy()
        genes = np.vstack([encoding.crossover(genes[cut], mates[cut]) for cut in cuts])
        keys = np.vstack([encoding.encode(genes[cut]) for cut in cuts])
        genes = np.vstack([encoding.decode(keys[cut]) for cut in cuts])
        return keys.tolist(), np.concatenate([encoding.costs(genes[cut]) for cut in cuts]).tolist()

    assert operated(slice(6)) == operated(slice(0), slice(1), slice(1, 6))


@every_problem
def test_evaluating_a_row_changes_no_later_draw(problem):
    """The clock decides when a method offers a solution, so otherwise a seed would not repeat."""
    instance = plantopt.generate(problem, seed=1)
    undisturbed, disturbed = encoding_of(instance), encoding_of(instance)
    undisturbed.random(2)
    genes = disturbed.random(2)
    disturbed.costs(genes)
    disturbed.solution(genes[0])
    assert (from_every_operator(disturbed) == from_every_operator(undisturbed)).all()


@on_layouts
@pytest.mark.parametrize("seed", range(12))
def test_tight_layouts_are_repaired(seed):
    rng = np.random.default_rng(seed)
    periods, size, places = 4, 14, 14 + seed % 3
    legal = rng.permutation(places)[:size]
    forbidden = rng.random((size, places)) < [0.9, 0.5][seed % 2]
    forbidden[np.arange(size), legal] = False
    initial = np.concatenate([legal[:-3], np.roll(legal[-3:], 1)])
    layout = Layout(
        flow=rng.random((periods, size, size)),
        distance=rng.random((places, places)),
        move_cost=0.5 + rng.random((periods, size, places, places)) / 2,
        move_cost_per_distance=rng.random(size) / 10,
        initial_layout=initial,
        fixed=[[0, legal[0]]],
        forbidden=np.argwhere(forbidden),
        budget=[3.3, 0, 4, None],
    )
    assert_agrees_with_evaluator(layout)


@on_layouts
def test_a_budget_keeps_the_moves_that_it_can_pay_for():
    layout = Layout(flow=np.ones((2, 8, 8)), grid=[2, 4], move_cost=np.ones(8), budget=[0, 4])
    plans = encoding_of(layout).random(50).reshape(50, 2, 8)
    assert set((plans[:, 0] != plans[:, 1]).sum(axis=1)) <= {2, 3, 4}


@pytest.mark.xdist_group("location")
def test_mutation_reaches_placements_that_no_single_exchange_does():
    ring = np.eye(5, dtype=bool) | np.roll(np.eye(5, dtype=bool), 1, axis=1)
    location = Location(placement_cost=np.ones((5, 5)), forbidden=np.argwhere(~ring))
    assert reached_by_mutation(encoding_of(location), 20) == {(0, 1, 2, 3, 4), (1, 2, 3, 4, 0)}


@pytest.mark.xdist_group("p-median")
@pytest.mark.parametrize(("p", "forced"), [(2, []), (3, [1]), (4, []), (None, []), (None, [2])])
def test_mutation_reaches_every_choice_of_sites_and_nothing_else(p, forced):
    instance = PMedian(service_cost=np.ones((2, 4)), p=p, open=forced)
    choices = (itertools.combinations(range(4), size) for size in ([p] if p else range(1, 5)))
    expected = {each for each in itertools.chain(*choices) if set(forced) <= set(each)}
    assert reached_by_mutation(encoding_of(instance)) == expected


@pytest.mark.parametrize(
    "problem",
    [
        pytest.param(each, marks=pytest.mark.xdist_group(each))
        for each in ("layout", "location", "p-median")
    ],
)
def test_children_keep_what_their_parents_share(problem):
    encoding = encoding_of(plantopt.generate(problem, seed=1))
    first, second = encoding.random(200), encoding.random(200)
    children = encoding.crossover(first, second)
    assert (children == first)[first == second].all()
    assert ((children != first).any(axis=1) & (children != second).any(axis=1)).mean() > 0.3
