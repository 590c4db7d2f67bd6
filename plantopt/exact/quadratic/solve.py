"""Branch-and-bound for the quadratic assignment problem with linear costs.

A depth-first search would leave the bound at the root's until it ends. So the tree is searched
in passes, each of which rules out all costs below a higher threshold than the one before. The
last pass has the best cost as its threshold.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from plantopt.exact.quadratic.explore import ROUNDING, TOLERANCE, UNOPENED, cutoff_for, explore
from plantopt.exact.quadratic.passes import Passes
from plantopt.exact.quadratic.problem import Problem, normalised, root_bound
from plantopt.exact.quadratic.tree import Tree, is_busy, level_starts, new_tree, share_work
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.run.context import Run
from plantopt.run.parallel import together

MOST_BYTES = 600 * 2**20  # for one tree; several take at most half of it together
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
    budget: tuple[Floats, float] | None = None,
    root_only: bool = False,
    on_solution: Callable[[Ints], object] | None = None,
    on_bound: Callable[[float], object] | None = None,
) -> Outcome:
    """Minimise Σ flow[i, k] · distance[p(i), p(k)] + Σ linear[i, p(i)] over allowed injections p.

    Only `linear` may be negative. `service[i, j, k]` adds Σ_k min_i service[i, p(i), k].
    `budget` is a table like `linear` and a cap on its sum, and needs `upper` or a feasible
    `start`. Of `mirrors`, those that change no cost are used. Every cost is a multiple of `step`.

    `on_solution(place_of)` and `on_bound(bound)` hear of improvements, in the calling thread.
    The run only says when to stop and how many cores to use. The root is bounded in any case,
    and that is all where the problem is too large for `fits`.
    """
    problem = normalised(flow, distance, linear, allowed, service, budget)
    if fits(*problem.service.shape):
        solver = _Solver(run, problem, mirrors, step or 0.0, upper, start, on_solution)
        solver.bound_root()
        if not root_only:
            solver.branch(on_bound)
        outcome = solver.outcome()
    else:
        outcome = Outcome(None, math.inf, min(upper, root_bound(problem)), False, 1)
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
        mirrors: Ints | None,
        step: float,
        upper: float,
        start: Ints | None,
        on_solution: Callable[[Ints], object] | None,
    ) -> None:
        self.run, self.problem, self.step, self.on_solution = run, problem, step, on_solution
        self.trees = [new_tree(problem, problem.true_mirrors(mirrors))]
        self.most_trees = min(run.workers, MOST_BYTES // 2 // self.trees[0].reals.nbytes)
        self.upper, self.bound = upper, 0.0
        self.best = (float(np.ceil(upper / step)) * step if step else upper) - problem.offset
        self.place_of: Ints | None = None
        if start is not None:
            start = np.array(start, dtype=np.int64)
            if (cost := problem.cost(start)) < self.best:
                self.best, self.place_of = cost, start
        if self.best == math.inf > problem.cap:
            raise ValueError("a budget needs an upper bound or a feasible start")

    @property
    def cutoff(self) -> float:
        return cutoff_for(self.best, self.step)

    @property
    def finished(self) -> bool:
        return self.bound >= self.cutoff

    def bound_root(self) -> None:
        """Bound the root, improving the customers' prices while that pays."""
        self._open_root(0, 0.0)
        pace = 2.0
        for _ in range(PRICING_CALLS if self.problem.service.size else 0):
            if self.finished or self.run.should_stop() or pace < 0.02:
                return
            before = self.bound
            self._open_root(PRICING_ROUNDS, pace)
            pace *= 0.5 if self.bound - before < 0.02 * (self.best - before) else 1

    def branch(self, on_bound: Callable[[float], object] | None) -> None:
        """Make passes until the bound meets the best cost or the run stops."""
        gap = min(self.best - self.bound, self.bound or math.inf)
        first_rise = gap * min(1, 16 / self.problem.linear.size)
        passes = Passes(self.bound, self._total("work") / self._total("nodes"), first_rise)
        while not self.finished and not self.run.should_stop():
            if on_bound is not None:
                on_bound(self.outcome().bound)
            before = self._total("work")
            least_rise = max(self.step, TOLERANCE * self.bound, math.ulp(self.bound))
            threshold, allowance = passes.plan(self.cutoff, least_rise)
            finished = self._rule_out_below(threshold, before + allowance)
            if finished:
                self.bound = max(self.bound, min(threshold, self.cutoff))
            passes.record(threshold, self._total("work") - before, finished)

    def outcome(self) -> Outcome:
        offset, nodes = self.problem.offset, int(self._total("nodes"))
        cost = math.inf if self.place_of is None else self.best + offset
        bound = min(self.bound, self.cutoff) * (1 - ROUNDING) + offset
        if self.step and self.best < self.step * 2**52 and self.finished:
            bound = self.best + offset
        elif self.step and abs(bound) < self.step * 2**52:
            bound = math.ceil(bound / self.step - 1e-4) * self.step
        return Outcome(self.place_of, cost, min(bound, cost, self.upper), self.finished, nodes)

    def _total(self, counter: str) -> float:
        return float(sum(tree.state[counter][0] for tree in self.trees))

    def _restart(self, rounds: int, pace: float) -> list[Tree]:
        for tree in self.trees:
            tree.state["depth"] = -1
        tree = self.trees[0]
        tree.nodes["probe"][0] = UNOPENED
        tree.state["depth"] = tree.state["top"] = 0
        tree.state["root_rounds"], tree.state["root_pace"] = rounds, pace
        return [tree]

    def _open_root(self, rounds: int, pace: float) -> None:
        self._advance(self._restart(rounds, pace), math.inf, 1.0)
        self.bound = max(self.bound, float(self.trees[0].nodes["bound"][0]))

    def _rule_out_below(self, threshold: float, most_work: float) -> bool:
        """One pass; False if the run stops or the work done in all passes reaches `most_work`."""
        busy, work = self._restart(0, 0.0), SHORTEST_ROUND
        while True:
            self._advance(busy, threshold, work)
            left = [tree for tree in busy if is_busy(tree)]
            if not left or self.run.should_stop() or self._total("work") >= most_work:
                return not left
            work = work * 2 if len(left) == len(busy) else work / 4
            work = min(max(work, SHORTEST_ROUND), LONGEST_ROUND)
            busy = self._shared_out(left)

    def _advance(self, trees: list[Tree], threshold: float, work: float) -> None:
        """Let each tree do some work on a core of its own, then pool their solutions."""
        for tree in trees:
            state = tree.state[0]
            state["best"], state["cutoff"] = self.best, min(threshold, self.cutoff)
            state["step"], state["probing_size"] = self.step, PROBING_NODES
        together(self.run, *(partial(explore, tree, work) for tree in trees))
        leader = min(trees, key=lambda tree: tree.state["best"][0])
        if leader.state["best"][0] < self.best:
            self.best, self.place_of = float(leader.state["best"][0]), leader.best_places.copy()
            if self.on_solution is not None:
                self.on_solution(self.place_of)

    def _shared_out(self, busy: list[Tree]) -> list[Tree]:
        """The trees that have work once the busy ones have shared theirs with the idle."""
        for _ in range(min(len(busy), self.most_trees - len(self.trees))):
            self.trees.append(new_tree(self.problem, self.trees[0].mirrors))
        idle = [tree for tree in self.trees if not is_busy(tree)]
        for giver in sorted(busy, key=lambda tree: tree.state["top"][0]):
            if idle and share_work(giver, idle[-1]):
                busy.append(idle.pop())
        return busy
