"""Parallel branch-and-bound on Gilmore-Lawler bounds, with iterative deepening.

A depth-first search alone would leave the bound at the root's until it ends. So the tree is
searched in passes, each of which rules out all costs below a higher threshold (`Thresholds`).
The last pass has the incumbent's cost as its threshold.

Each worker has its own `Tree` and runs `explore` on it for a round of fixed work. Between rounds
the workers share the incumbent, and idle ones take children from busy ones.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from plantopt.exact.quadratic.explore import (
    EXACT_STEPS,
    ROUNDING,
    TOLERANCE,
    UNOPENED,
    cutoff_for,
    explore,
)
from plantopt.exact.quadratic.problem import Problem, normalised, root_bound
from plantopt.exact.quadratic.tree import Tree, is_busy, level_starts, new_tree, share_work
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.separation import Separation, no_separation
from plantopt.run.context import Run
from plantopt.run.parallel import together

MOST_BYTES = 600 * 2**20  # for one tree; several take at most half of it together
PROBING_NODES = 4  # probing pays where a subtree has this many nodes for each pair at its top
LEAST_ROUND_WORK, MOST_ROUND_WORK = 1.5e6, 2e7  # between two synchronisations
ROOT_RESTARTS, ROOT_ITERATIONS = 40, 12  # of the subgradient method
_FIRST_STEP_SIZE, _LEAST_STEP_SIZE = 2.0, 0.02  # of that method
_LEAST_PROGRESS = 0.02  # the share of the gap that a restart must close, or the step size is halved
_FIRST_RISE_PAIRS = 16  # with P pairs of item and place, the first pass rises by 16 / P of the gap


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
    symmetries: Ints | None = None,
    step: float | None = None,
    service: Floats | None = None,
    budget: tuple[Floats, float] | None = None,
    apart: Separation | None = None,
    root_only: bool = False,
    on_solution: Callable[[Ints], object] | None = None,
    on_bound: Callable[[float], object] | None = None,
    on_round: Callable[[float], object] | None = None,
) -> Outcome:
    """Minimise Σ flow[i, k] · distance[p(i), p(k)] + Σ linear[i, p(i)] over assignments p.

    The root is always bounded, and that is all if the tree would pass `MOST_BYTES`.

    Args:
        run: Says only when to stop and how many workers to use.
        flow: Items × items, not negative.
        distance: Places × places, not negative.
        linear: Items × places, of any sign.
        allowed: Items × places: the pairs that p may use.
        upper: Only solutions that cost less are sought.
        start: An assignment to begin with; ignored if infeasible.
        symmetries: Permutations of the places. Those that change no cost are used.
        step: A number of which every cost is a multiple.
        service: Items × places × customers. Adds Σ_k min_i service[i, p(i), k].
        budget: A table like `linear`, and a cap on its sum. Needs `upper` or a feasible `start`.
        apart: Least distances between items, which `start` and `symmetries` must keep. Needs
            `upper` or `start`.
        root_only: Whether to stop after the root.
        on_solution: Called with each better assignment, in the calling thread.
        on_bound: Likewise with each better bound.
        on_round: Called while the workers wait between rounds, with a forecast of a proof's work
            as a multiple of the work so far.
    """
    problem = normalised(flow, distance, linear, allowed, service, budget)
    if tree_bytes(*problem.service.shape) <= MOST_BYTES:
        apart = apart or no_separation(len(flow))
        solver = _Solver(run, problem, apart, symmetries, step or 0.0, upper, start, on_solution)
        solver.bound_root()
        if not root_only:
            solver.branch(on_bound, on_round)
        outcome = solver.outcome()
    else:
        outcome = Outcome(None, math.inf, min(upper, root_bound(problem)), False, 1)
    if on_bound is not None and math.isfinite(outcome.bound):
        on_bound(outcome.bound)
    return outcome


def tree_bytes(items: int, places: int, customers: int = 0) -> int:
    """The memory of one worker's tree."""
    return 8 * int(level_starts(items, places, customers)[-1])


class _Solver:
    """The trees of all workers, and what they have found. Costs are those of the `Problem`."""

    def __init__(
        self,
        run: Run[Any],
        problem: Problem,
        apart: Separation,
        symmetries: Ints | None,
        step: float,
        upper: float,
        start: Ints | None,
        on_solution: Callable[[Ints], object] | None,
    ) -> None:
        self.run, self.problem, self.step, self.on_solution = run, problem, step, on_solution
        self.apart = apart
        self.trees = [new_tree(problem, problem.valid_symmetries(symmetries))]
        self.most_trees = min(run.workers, MOST_BYTES // 2 // self.trees[0].floats.nbytes)
        self.upper, self.bound = upper, 0.0
        rounded_up = float(np.ceil(upper / step)) * step if step else upper
        self.best = rounded_up - problem.offset
        self.place_of: Ints | None = None
        if start is not None:
            start = np.array(start, dtype=np.int64)
            if (cost := problem.cost(start)) < self.best:
                self.best, self.place_of = cost, start
        if self.best == math.inf and problem.cap < math.inf:
            raise ValueError("a budget needs an upper bound or a feasible start")

    @property
    def cutoff(self) -> float:
        return cutoff_for(self.best, self.step)

    @property
    def finished(self) -> bool:
        return self.bound >= self.cutoff

    def bound_root(self) -> None:
        """Bound the root, with subgradient steps that shrink when they stop paying."""
        self._open_root(0, 0.0)
        step_size = _FIRST_STEP_SIZE
        for _ in range(ROOT_RESTARTS if self.problem.service.size else 0):
            if self.finished or self.run.should_stop() or step_size < _LEAST_STEP_SIZE:
                return
            before = self.bound
            self._open_root(ROOT_ITERATIONS, step_size)
            if self.bound - before < _LEAST_PROGRESS * (self.best - before):
                step_size /= 2

    def branch(
        self, on_bound: Callable[[float], object] | None, on_round: Callable[[float], object] | None
    ) -> None:
        """Make passes until the bound meets the best cost or the run stops."""
        gap = min(self.best - self.bound, self.bound or math.inf)
        first_rise = gap * min(1, _FIRST_RISE_PAIRS / self.problem.linear.size)
        thresholds = Thresholds(self.bound, self._total("work") / self._total("nodes"), first_rise)

        def between_rounds() -> None:
            if on_round is not None:
                on_round(thresholds.forecast(self.cutoff) / self._total("work"))

        while not self.finished and not self.run.should_stop():
            if on_bound is not None:
                on_bound(self.outcome().bound)
            before = self._total("work")
            least_rise = max(self.step, TOLERANCE * self.bound, math.ulp(self.bound))
            threshold, work_limit = thresholds.plan(self.cutoff, least_rise)
            finished = self._rule_out_below(threshold, before + work_limit, between_rounds)
            if finished:
                self.bound = max(self.bound, min(threshold, self.cutoff))
            thresholds.record(threshold, self._total("work") - before, finished)

    def outcome(self) -> Outcome:
        """The result so far in true costs, the bound rounded up to the cost step."""
        offset, nodes = self.problem.offset, int(self._total("nodes"))
        cost = math.inf if self.place_of is None else self.best + offset
        bound = min(self.bound, self.cutoff) * (1 - ROUNDING) + offset
        if self.step and self.best < self.step * EXACT_STEPS and self.finished:
            bound = self.best + offset
        elif self.step and abs(bound) < self.step * EXACT_STEPS:
            bound = math.ceil(bound / self.step - 1e-4) * self.step  # but not for a rounding error
        return Outcome(self.place_of, cost, min(bound, cost, self.upper), self.finished, nodes)

    def _total(self, counter: str) -> float:
        """The sum of a counter over all trees."""
        return float(sum(tree.state[counter][0] for tree in self.trees))

    def _restart(self, iterations: int, step_size: float) -> list[Tree]:
        """Empty all trees and put the root in the first. The arguments are for its subgradient."""
        for tree in self.trees:
            tree.state["depth"] = -1
        tree = self.trees[0]
        tree.nodes["probe"][0] = UNOPENED
        tree.state["depth"] = tree.state["top"] = 0
        tree.state["root_iterations"], tree.state["root_step_size"] = iterations, step_size
        return [tree]

    def _open_root(self, iterations: int, step_size: float) -> None:
        self._advance(self._restart(iterations, step_size), math.inf, 1.0)
        self.bound = max(self.bound, float(self.trees[0].nodes["bound"][0]))

    def _rule_out_below(
        self, threshold: float, most_work: float, between_rounds: Callable[[], None]
    ) -> bool:
        """One pass; False if the run stops or the work done in all passes reaches `most_work`."""
        busy, work = self._restart(0, 0.0), LEAST_ROUND_WORK
        while True:
            self._advance(busy, threshold, work)
            left = [tree for tree in busy if is_busy(tree)]
            if not left or self.run.should_stop() or self._total("work") >= most_work:
                return not left
            between_rounds()
            # Rounds lengthen while all workers are busy, and shorten when some run out of nodes.
            work = work * 2 if len(left) == len(busy) else work / 4
            work = min(max(work, LEAST_ROUND_WORK), MOST_ROUND_WORK)
            busy = self._balance_load(left)

    def _advance(self, trees: list[Tree], threshold: float, work: float) -> None:
        """Let each tree do some work on a core of its own, then pool their solutions."""
        for tree in trees:
            state = tree.state[0]
            state["best"], state["cutoff"] = self.best, min(threshold, self.cutoff)
            state["step"], state["probing_size"] = self.step, PROBING_NODES
        together(self.run, *(partial(explore, tree, self.apart, work) for tree in trees))
        leader = min(trees, key=lambda tree: tree.state["best"][0])
        if leader.state["best"][0] < self.best:
            self.best, self.place_of = float(leader.state["best"][0]), leader.best_places.copy()
            if self.on_solution is not None:
                self.on_solution(self.place_of)

    def _balance_load(self, busy: list[Tree]) -> list[Tree]:
        """The trees that have work once the busy ones have shared theirs with the idle."""
        for _ in range(min(len(busy), self.most_trees - len(self.trees))):
            self.trees.append(new_tree(self.problem, self.trees[0].symmetries))
        idle = [tree for tree in self.trees if not is_busy(tree)]
        for donor in sorted(busy, key=lambda tree: tree.state["top"][0]):
            if idle and share_work(donor, idle[-1]):
                busy.append(idle.pop())
        return busy


# --------------------------------------------------------------------------------------------------
# The cost thresholds of iterative deepening.
#
# A pass searches all nodes whose bound is below its threshold, which then is a lower bound. Its
# work grows about exponentially with the threshold. So log(work) is extrapolated from earlier
# passes, to make each take `GROWTH` times the one before; all passes then cost little more than the
# last.
#
# Korf (1985), Depth-first iterative-deepening: an optimal admissible tree search.

GROWTH = 4
LAST_GROWTH = 60  # the last pass is next once it is predicted to take at most this many times more
OVERRUN = 8  # a pass that takes this many times more than planned is given up for a lower one
LEAST_WORK_LIMIT = 1e8  # a pass with less work is never given up
_MOST_LOG_GROWTH = 30  # keeps a forecast finite


class _Pass(NamedTuple):
    threshold: float
    work: float


class Thresholds:
    """Chooses the threshold of each pass from the work of the earlier ones."""

    def __init__(self, root: float, work: float, first_rise: float) -> None:
        self._done = [_Pass(root, work)]
        self._rise = first_rise
        self._abandoned = _Pass(math.inf, 0.0)  # the latest pass that overran

    def plan(self, cutoff: float, least_rise: float) -> tuple[float, float]:
        """The next threshold and the work to allow it. `cutoff` is the one that ends the search."""
        reached, work = self._done[-1]
        abandoned, wasted = self._abandoned
        threshold = self._extrapolated(cutoff, least_rise)
        if threshold >= abandoned > reached and work < wasted / GROWTH:
            # That threshold would overrun again, so go half of the way to it.
            self._rise = max((abandoned - reached) / 2, least_rise)
            threshold = min(reached + self._rise, cutoff)
        planned = work * (LAST_GROWTH if threshold == cutoff else GROWTH)
        return threshold, max(OVERRUN * planned, LEAST_WORK_LIMIT, 2 * wasted)

    def record(self, threshold: float, work: float, finished: bool) -> None:
        """Take note of how a pass went."""
        if finished:
            self._done.append(_Pass(threshold, work))
        else:
            self._abandoned = _Pass(threshold, work)

    def forecast(self, cutoff: float) -> float:
        """The work of the pass that ends the search. Early forecasts are too high."""
        reached, work = self._done[-1]
        slope = self._rise_per_log_work()
        log_growth = (cutoff - reached) / slope if slope else math.inf
        return work * math.exp(min(log_growth, _MOST_LOG_GROWTH))

    def _rise_per_log_work(self) -> float | None:
        """The slope since the latest pass that took half the work or less; None without one."""
        reached, work = self._done[-1]
        cheaper = [each for each in self._done if each.work <= work / 2]
        if not cheaper:
            return None
        return (reached - cheaper[-1].threshold) / math.log(work / cheaper[-1].work)

    def _extrapolated(self, cutoff: float, least_rise: float) -> float:
        reached = self._done[-1].threshold
        if (rise_per_log_work := self._rise_per_log_work()) is not None:
            if cutoff - reached <= rise_per_log_work * math.log(LAST_GROWTH):
                return cutoff
            self._rise = min(2 * self._rise, rise_per_log_work * math.log(GROWTH))
        elif len(self._done) > 1:
            self._rise *= 2
        self._rise = max(self._rise, least_rise)
        return cutoff if cutoff - reached < 2 * self._rise else reached + self._rise
