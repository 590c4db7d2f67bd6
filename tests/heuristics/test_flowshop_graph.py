"""The precedence graph's delta evaluation against the evaluator, move by move."""

import math

import numpy as np
import pytest

from plantopt.heuristics.flowshop.graph import (
    delta,
    finish_move,
    move_after,
    new_graph,
    set_solution,
    update_subgradients,
)
from plantopt.subproblems.flowshop.arrays import arrays_of
from plantopt.subproblems.flowshop.timing import optimal_timing
from tests.support.flowshop import classic, shuffled

pytestmark = pytest.mark.xdist_group("flowshop")

JOBS = 7


class Schedule:
    """A graph, and beside it the same schedule as a plain list of jobs for each machine."""

    def __init__(self, seed):
        shop = classic(seed, JOBS, 1 + seed % 4, most_machines=3)
        self.shop = shop.replace(due=shop.due * (1 + seed % 3))  # so that some jobs are early
        self.arrays, given = arrays_of(self.shop), shuffled(self.shop, seed)
        self.graph = new_graph(self.arrays)
        self.lists = [[[] for _ in stage.machines] for stage in self.shop.stages]
        for stage, starts in enumerate(given.start):
            for job in np.argsort(starts):
                self.lists[stage][given.machine[stage, job]].append(int(job))
        set_solution(self.arrays, self.graph, given)

    def operation(self, stage, job):
        return (1 + stage) * JOBS + int(job)

    def cost(self, lists):
        """The evaluator's cost of these lists, with the best idle times."""
        machine, rank = np.zeros((2, *self.shop.shape), dtype=np.int64)
        for stage, machines in enumerate(lists):
            for index, jobs in enumerate(machines):
                machine[stage, jobs], rank[stage, jobs] = index, range(len(jobs))
        verdict = self.shop.evaluate(optimal_timing(self.shop, machine, rank))
        assert verdict.feasible
        return verdict.objective

    def move(self, rng):
        """Put one job elsewhere at some stages in a row. Returns the log's length and the lists."""
        lists = [[list(jobs) for jobs in machines] for machines in self.lists]
        job, logged = int(rng.integers(JOBS)), 0
        first, last = sorted(rng.integers(len(lists), size=2))
        for stage in range(first, last + 1):
            next(jobs for jobs in lists[stage] if job in jobs).remove(job)
            eligible = np.flatnonzero(self.shop.stages[stage].processing[:, job] < np.inf)
            machine = int(rng.choice(eligible))
            jobs = lists[stage][machine]
            place = int(rng.integers(len(jobs) + 1))
            sentinel = self.operation(len(lists), self.arrays.first_machine[stage] + machine)
            after = self.operation(stage, jobs[place - 1]) if place else sentinel
            jobs.insert(place, job)
            at = self.operation(stage, job)
            logged, _ = move_after(self.arrays, self.graph, logged, at, after)
        return logged, lists


@pytest.mark.parametrize("seed", range(16))
def test_a_move_has_the_evaluators_delta_or_is_rightly_rejected(seed):
    schedule, rng = Schedule(seed), np.random.default_rng(seed)
    arrays, graph = schedule.arrays, schedule.graph
    outcomes = set()
    for _ in range(60):
        cost = schedule.cost(schedule.lists)
        assert update_subgradients(arrays, graph) == pytest.approx(cost, abs=1e-7)
        before = graph.schedule.ops.copy()
        logged, lists = schedule.move(rng)
        if not logged:
            assert lists == schedule.lists
            continue
        # A threshold just above the true change shows any early rejection on an invalid bound.
        true_change, accepted = schedule.cost(lists) - cost, bool(rng.integers(2))
        threshold = true_change + (1e-6 if accepted else -1e-6 - cost * rng.random())
        change, touched = delta(arrays, graph, logged, threshold, 0.0)
        assert change == (pytest.approx(true_change, abs=1e-7) if accepted else math.inf)
        finish_move(arrays, graph, logged, touched, accepted)
        outcomes.add(accepted)
        if accepted:
            schedule.lists = lists
        else:
            assert np.array_equal(graph.schedule.ops, before)
    assert outcomes == {True, False}
