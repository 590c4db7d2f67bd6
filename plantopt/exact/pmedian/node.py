"""Bounding one node of the tree: the solutions in which some sites are open and some closed.

The bound is raised in rounds of subgradient steps. After each, the relaxed solution is offered if
it beats the incumbent, and the caller decides whether to go on.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from plantopt.exact.pmedian.lagrangian import CLOSED, FREE, OPEN, Statuses, ascend, new_relaxation
from plantopt.exact.subgradient import StepRule, new_ascent, restart
from plantopt.instances import limits
from plantopt.instances.features import require_support, supports
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.internal import cost_step_of
from plantopt.instances.notes import collected
from plantopt.instances.pmedian.arrays import ANY_NUMBER, Ranking, ranking_of
from plantopt.instances.pmedian.keys import CLASSIC
from plantopt.instances.pmedian.problem import PMedian, PMedianSolution
from plantopt.run.context import Run
from plantopt.run.kernels import hot_kernel

_STEP_RULE = StepRule(first_size=0.15, shrinkage=0.66, least_weight=0.01, least_norm=1e-3)
_ROUND_STEPS = 25  # of the subgradient method
_ROUND_COSTS = 50_000_000  # a round has fewer steps where it would read more costs than this


@dataclass(frozen=True)
class Node:
    """`bound` holds for the solutions that agree with `status` and beat the incumbent."""

    bound: float
    status: Statuses
    multipliers: Floats
    usable: NDArray[np.uint8] | None = None  # with capacities, the packed mask of the pairs left

    @property
    def nbytes(self) -> int:
        """The memory of its arrays."""
        arrays = self.status, self.multipliers, self.usable
        return sum(array.nbytes for array in arrays if array is not None)


def root_node(run: Run[PMedian]) -> Node:
    """The node of all solutions. Each multiplier starts at its customer's cost in the incumbent."""
    instance = run.instance
    status = np.full(len(instance.sites), FREE, np.int8)
    status[instance.open] = OPEN
    return Node(0.0, status, instance.service_cost[:, run.best.sites].min(axis=1))


def costs_per_step(run: Run[PMedian]) -> int:
    """About how many service costs one subgradient step reads."""
    return run.instance.service_cost.size // len(run.best.sites)


class Bounder:
    """Bounds one node after another, on one worker. The run must have a solution."""

    def __init__(self, run: Run[PMedian]) -> None:
        require_support("the Lagrangian bound", CLASSIC, run)
        self._run = run
        self._ranking = ranking_of(run.instance)
        self._relaxation = new_relaxation(self._ranking)
        self._ascent = new_ascent(len(run.instance.customers), _STEP_RULE)
        self._bound = 0.0  # infinite once the node is pruned
        self._steps = min(_ROUND_STEPS, max(4, _ROUND_COSTS // costs_per_step(run)))

    def rounds(self, node: Node) -> Iterator[float]:
        """Yield the node's bound after each round. The rounds end when the node is pruned."""
        run, ranking, relaxation, ascent = self._run, self._ranking, self._relaxation, self._ascent
        relaxation.status[:], ascent.multipliers[:] = node.status, node.multipliers
        self._bound = node.bound
        restart(ascent)
        while self._bound <= run.cutoff and not self._offer_if_leaf():
            bound = ascend(ranking, relaxation, ascent, run.cutoff, run.objective, self._steps)
            run.count("bound_steps", self._steps)
            self._bound = max(self._bound, bound)
            if self._bound <= run.cutoff:
                if _cost_of(ranking, relaxation.best_chosen) < run.objective:
                    run.offer(PMedianSolution(np.flatnonzero(relaxation.best_chosen)))
                yield self._bound
        self._bound = math.inf

    def node(self) -> Node | None:
        """The node with the bound, fixings and multipliers found so far; None if it is pruned."""
        if self._bound == math.inf:
            return None
        return Node(self._bound, self._relaxation.status.copy(), self._ascent.multipliers.copy())

    def children(self) -> list[Node]:
        """Branch on the most fractional free site. A pruned node and a leaf have no children."""
        if self._bound == math.inf or self._offer_if_leaf():
            return []
        status, multipliers = self._relaxation.status, self._ascent.multipliers.copy()
        site = np.where(status == FREE, np.abs(self._relaxation.mean_chosen - 0.5), np.inf).argmin()
        opened, closed = status.copy(), status.copy()
        opened[site], closed[site] = OPEN, CLOSED
        return [Node(self._bound, opened, multipliers), Node(self._bound, closed, multipliers)]

    def rounded_solution(self) -> Ints:
        """A feasible set of the sites that the relaxation chooses most often."""
        priority = self._relaxation.mean_chosen + 2 * self._ranking.required
        count = self._ranking.p or max(1, int((priority > 0.5).sum()))
        return np.argsort(-priority, kind="stable")[:count]

    def _offer_if_leaf(self) -> bool:
        """Whether the fixed sites leave at most one solution, which is then offered."""
        status, p = self._relaxation.status, self._ranking.p
        counts = np.bincount(status, minlength=3).tolist()
        free, opened = counts[FREE], counts[OPEN]
        is_decided = not free or (p != ANY_NUMBER and p in (opened, opened + free))
        if not is_decided:
            return False
        is_open = status == OPEN if p == opened else status != CLOSED
        if self._run.may_improve(_cost_of(self._ranking, is_open)):
            self._run.offer(PMedianSolution(np.flatnonzero(is_open)))
        return True


@hot_kernel
def _cost_of(ranking: Ranking, is_open: Bools) -> float:
    """The cost of a set of sites; infinite if it is empty."""
    total = 0.0
    for site in range(len(is_open)):
        total += ranking.site_cost[site] * is_open[site]
    for customer in range(len(ranking.site)):
        sites, cheapest = ranking.site[customer], np.inf
        for rank in range(len(sites)):
            if is_open[sites[rank]]:
                cheapest = ranking.cost[customer, rank]
                break
        total += cheapest
    return total


# --------------------------------------------------------------------------------------------------
# Problem reduction: the smaller instance that the root's Lagrangian bound leaves to be solved.
#
# Sites that are fixed closed are dropped, and each customer's costs are capped at its multiplier
# plus the gap. Serving a customer for more than its multiplier raises the bound by the excess, so
# no solution better than the incumbent reaches a cap. Capping only lowers costs, so the reduced
# instance is a relaxation whatever the caps are.


@dataclass(frozen=True)
class Reduction:
    """`instance` holds the incumbent and every better one, none at a higher cost."""

    instance: PMedian
    sites: Ints  # the original index of each of its sites, ascending


@supports(CLASSIC)
def reduction(
    instance: PMedian, root: Node, best: PMedianSolution, most_costs: float
) -> Reduction | None:
    """The reduced instance; None if more than `most_costs` costs stay below their caps."""
    gap, step = instance.evaluate(best).objective - root.bound, cost_step_of(instance)
    in_best = np.isin(np.arange(len(instance.sites)), best.sites)
    sites = np.flatnonzero((root.status != CLOSED) | in_best)
    caps = root.multipliers * (1 + 1e-6) + max(gap, 0.0)
    if step is not None:
        caps = np.ceil(caps / step) * step
    caps = np.minimum(caps, limits.MAGNITUDE)[:, np.newaxis]
    if np.count_nonzero((instance.service_cost < caps)[:, sites]) > most_costs:
        return None
    cost = instance.service_cost[:, sites]
    with collected():  # notes on this instance would not be about the user's data
        smaller = PMedian(
            service_cost=np.minimum(cost, caps, out=cost),
            site_cost=instance.site_cost[sites],
            p=instance.p,
            open=np.flatnonzero(((root.status == OPEN) & in_best)[sites]),
        )
    return Reduction(smaller, sites)
