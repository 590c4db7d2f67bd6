"""Branch-and-bound for the quadratic assignment problem with linear costs.

A depth-first search would leave the bound at the root's until it ends. So the tree is searched
in passes, each of which rules out all costs below a threshold and takes several times the work
of the one before. The last pass has the best cost as its threshold.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from plantopt.exact.quadratic.explore import (
    NODE_PACE,
    NODE_ROUNDS,
    ROUNDING,
    TOLERANCE,
    UNOPENED,
    cutoff_for,
    explore,
)
from plantopt.exact.quadratic.problem import Problem, gilmore_lawler, normalised
from plantopt.exact.quadratic.tree import is_busy, level_starts, new_tree, share_work
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.run.context import Run
from plantopt.run.parallel import together

MOST_BYTES = 600 * 2**20  # for all the workers' trees
GROWTH = 4  # of the work from pass to pass
LAST_GROWTH = 100  # the last pass begins when it is predicted to take at most this many times more
PROBING_NODES = 4  # probing pays where a subtree has this many nodes for each pair at its top
SHORTEST_ROUND, LONGEST_ROUND = 1.5e6, 2e7  # the work between two meetings of the workers
PRICING_CALLS, PRICING_ROUNDS = 40, 12  # at the root


class Outcome(NamedTuple):
    """The best assignment below `upper` and its cost, or None and infinity; and a lower bound.

    When `finished`, nothing is cheaper than both `cost` and `upper`, and `bound` is the lesser of
    the two. Without a cost step, it is lower by the tolerance of 1 in 10^11.
    """

    place_of: Ints | None
    cost: float
    bound: float
    finished: bool
    nodes: int


def solve_assignment(
    run: Run[Any],
    flow: Floats,
    distance: Floats,
    linear: Floats,
    allowed: Bools,
    *,
    upper: float = math.inf,
    start: Ints | None = None,
    mirrors: Ints | None = None,
    step: float | None = None,
    service: Floats | None = None,
    on_solution: Callable[[Ints], object] | None = None,
    on_bound: Callable[[float], object] | None = None,
) -> Outcome:
    """Minimise Σ flow[i, k] · distance[p(i), p(k)] + Σ linear[i, p(i)] over allowed injections p.

    Only `linear` may be negative. `service[i, j, k]` adds Σ_k min_i service[i, p(i), k]. Of
    `mirrors`, those that change no cost are used. Every cost is a multiple of `step`, if given.
    `on_solution(place_of)` and `on_bound(bound)` hear of improvements, in the calling thread.
    The run only says when to stop and how many cores to use; the root is bounded in any case.
    A problem too large for `fits` gets the bound of its root only.
    """
    problem = normalised(flow, distance, linear, allowed)
    if service is None:
        service = np.zeros((*problem.linear.shape, 0))
    if not fits(*service.shape):
        bound = gilmore_lawler(flow, distance, linear, allowed) + service.min(axis=(0, 1)).sum()
        return Outcome(None, math.inf, min(upper, bound - TOLERANCE * abs(bound)), False, 1)
    solver = _Solver(run, problem, service, mirrors, step or 0.0, upper, on_solution)
    if start is not None:
        solver.consider(np.array(start, dtype=np.int64))
    solver.bound_root()
    for threshold in solver.thresholds():
        if on_bound is not None:
            on_bound(solver.outcome().bound)
        solver.rule_out_below(threshold)
    outcome = solver.outcome()
    if on_bound is not None and math.isfinite(outcome.bound):
        on_bound(outcome.bound)
    return outcome


def fits(items: int, places: int, customers: int = 0) -> bool:
    """Whether a tree of this size keeps within the memory limit."""
    return bool(8 * level_starts(items, places, customers)[-1] <= MOST_BYTES)


class _Solver:
    """The trees of all workers, and what they have found. Costs are those of the `Problem`."""

    def __init__(
        self,
        run: Run[Any],
        problem: Problem,
        service: Floats,
        mirrors: Ints | None,
        step: float,
        upper: float,
        on_solution: Callable[[Ints], object] | None,
    ) -> None:
        self.run, self.problem, self.step, self.on_solution = run, problem, step, on_solution
        self.service = np.ascontiguousarray(service, dtype=float).view()
        self.service.flags.writeable = False
        self.mirrors = _true_mirrors(problem, service, mirrors)
        self.trees = [new_tree(problem, self.service, self.mirrors)]
        self.most_trees = min(run.workers, MOST_BYTES // self.trees[0].reals.nbytes)
        self.upper = upper
        self.best = (float(np.ceil(upper / step)) * step if step else upper) - problem.offset
        self.place_of: Ints | None = None
        self.bound = 0.0

    @property
    def cutoff(self) -> float:
        return cutoff_for(self.best, self.step)

    @property
    def finished(self) -> bool:
        return self.bound >= self.cutoff

    def total(self, counter: str) -> float:
        return float(sum(tree.state[counter][0] for tree in self.trees))

    def consider(self, place_of: Ints) -> None:
        """Keep a start if it is feasible and better."""
        flow, distance, linear, _ = self.problem
        pairs = np.arange(len(place_of)), place_of
        cost = (flow * distance[np.ix_(place_of, place_of)]).sum() + linear[pairs].sum()
        cost += self.service[pairs].min(axis=0).sum()
        if cost < self.best and len(set(place_of.tolist())) == len(place_of):
            self.best, self.place_of = float(cost), place_of

    def bound_root(self) -> None:
        """Bound the root, improving the customers' prices while that pays."""
        self._open_root(0, 0.0)
        pace = 2.0
        for _ in range(PRICING_CALLS if self.service.size else 0):
            if self.finished or self.run.should_stop() or pace < 0.02:
                return
            before = self.bound
            self._open_root(PRICING_ROUNDS, pace)
            pace *= 0.5 if self.bound - before < 0.02 * (self.best - before) else 1

    def thresholds(self) -> Any:
        """The threshold of each pass, from the growth of the work in the passes before."""
        root, pairs = self.bound, self.problem.linear.size
        rise = min(self.best - root, root or math.inf) * min(1, 16 / pairs)
        last_work = self.total("work")
        while not self.finished and not self.run.should_stop():
            rise = max(rise, self.step, TOLERANCE * self.best)
            work = self.total("work")
            yield self.bound + rise
            work = self.total("work") - work
            growth = math.log(max(work / last_work, 1.5))
            rest = self.cutoff - self.bound
            if growth * rest / rise < math.log(LAST_GROWTH):
                rise = rest * 2
            else:
                rise *= min(2, math.log(GROWTH) / growth)
            last_work = work

    def rule_out_below(self, threshold: float) -> None:
        """One pass. The bound rises to the threshold unless the run stops first."""
        self._restart()
        busy, work = self.trees[:1], SHORTEST_ROUND
        while True:
            self._advance(busy, threshold, work, NODE_ROUNDS, NODE_PACE)
            left = [tree for tree in busy if is_busy(tree)]
            if not left:
                self.bound = max(self.bound, min(threshold, self.cutoff))
                return
            if self.run.should_stop():
                return
            work = work * 2 if len(left) == len(busy) else work / 4
            work = min(max(work, SHORTEST_ROUND), LONGEST_ROUND)
            busy = self._shared_out(left)

    def outcome(self) -> Outcome:
        offset, nodes = self.problem.offset, int(self.total("nodes"))
        cost = math.inf if self.place_of is None else self.best + offset
        bound = min(self.bound, self.cutoff) * (1 - ROUNDING) + offset
        if self.step and self.best < self.step * 2**52 and self.finished:
            bound = self.best + offset
        elif self.step and abs(bound) < self.step * 2**52:
            bound = math.ceil(bound / self.step - 1e-4) * self.step
        return Outcome(self.place_of, cost, min(bound, cost, self.upper), self.finished, nodes)

    def _restart(self) -> None:
        tree = self.trees[0]
        tree.nodes["probe"][0] = UNOPENED
        tree.state["depth"] = tree.state["top"] = 0

    def _open_root(self, rounds: int, pace: float) -> None:
        self._restart()
        self._advance(self.trees[:1], math.inf, 1.0, rounds, pace)
        self.bound = max(self.bound, float(self.trees[0].nodes["bound"][0]))

    def _advance(
        self, trees: list[Any], threshold: float, work: float, rounds: int, pace: float
    ) -> None:
        """Let each tree do some work on a core of its own, then pool their solutions."""
        for tree in trees:
            state = tree.state[0]
            state["best"], state["cutoff"] = self.best, min(threshold, self.cutoff)
            state["step"], state["probing_size"] = self.step, PROBING_NODES
        together(self.run, *(partial(explore, tree, work, rounds, pace) for tree in trees))
        leader = min(trees, key=lambda tree: tree.state["best"][0])
        if leader.state["best"][0] < self.best:
            self.best, self.place_of = float(leader.state["best"][0]), leader.best_places.copy()
            if self.on_solution is not None:
                self.on_solution(self.place_of)

    def _shared_out(self, busy: list[Any]) -> list[Any]:
        """The trees that have work once the busy ones have shared theirs with the idle."""
        for _ in range(min(len(busy), self.most_trees - len(self.trees))):
            self.trees.append(new_tree(self.problem, self.service, self.mirrors))
        idle = [tree for tree in self.trees if not is_busy(tree)]
        for giver in sorted(busy, key=lambda tree: tree.state["top"][0]):
            if idle and share_work(giver, idle[-1]):
                busy.append(idle.pop())
        return busy


def _true_mirrors(problem: Problem, service: Floats, mirrors: Ints | None) -> Ints:
    """Those of the permutations that move some place and change no cost."""
    places = len(problem.distance)
    kept = [
        mirror
        for mirror in (() if mirrors is None else mirrors)
        if np.array_equal(problem.linear[:, mirror], problem.linear)
        and np.array_equal(problem.distance[np.ix_(mirror, mirror)], problem.distance)
        and np.array_equal(service[:, mirror], service)
        and not np.array_equal(mirror, np.arange(places))
    ]
    return np.array(kept, dtype=np.int64).reshape(len(kept), places)
