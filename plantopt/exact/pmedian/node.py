"""Bounding one node of the tree: the solutions in which some sites are open and some closed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from plantopt.exact.pmedian.ascent import FIRST_PACE, ascend, cost_of
from plantopt.exact.pmedian.lagrangian import (
    BOUND,
    CLOSED,
    FREE,
    OPEN,
    PACE,
    Statuses,
    new_dual,
    new_shortlists,
)
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.pmedian.problem import PMedian, PMedianSolution
from plantopt.instances.pmedian.ranking import ranking_of
from plantopt.run.context import Run

_ROUND_STEPS = 25
_ROUND_COSTS = 50_000_000  # a round has fewer steps where it would read more costs than this


@dataclass(frozen=True)
class Node:
    """`bound` holds for those solutions under `status` that beat the run's best."""

    bound: float
    status: Statuses
    price: Floats


def root_node(run: Run[PMedian]) -> Node:
    """Every solution, with each customer offering what it pays in the run's best."""
    instance = run.instance
    status = np.full(len(instance.sites), FREE, np.int8)
    status[instance.open] = OPEN
    return Node(0.0, status, instance.service_cost[:, run.best.sites].min(axis=1))


def costs_per_step(run: Run[PMedian]) -> int:
    """About how many costs one step of the ascent reads."""
    return run.instance.service_cost.size // len(run.best.sites)


class Bounder:
    """One worker's memory for bounding nodes. The run must have a solution."""

    def __init__(self, run: Run[PMedian]) -> None:
        self._run = run
        self._ranking = ranking_of(run.instance)
        self._dual, self._lists = new_dual(self._ranking), new_shortlists(self._ranking)
        self._bound = 0.0
        self._steps = min(_ROUND_STEPS, max(4, _ROUND_COSTS // costs_per_step(run)))

    def rounds(self, node: Node) -> Iterator[float]:
        """The node's bound after each round of ascent, until it holds nothing better."""
        run, dual = self._run, self._dual
        dual.status[:], dual.price[:], dual.numbers[:] = node.status, node.price, 0
        dual.numbers[PACE], self._bound = FIRST_PACE, node.bound
        while self._bound <= run.cutoff and not self._decided():
            ascend(self._ranking, dual, self._lists, run.cutoff, run.objective, self._steps)
            run.count("bound_steps", self._steps)
            self._bound = max(self._bound, float(dual.numbers[BOUND]))
            if self._bound <= run.cutoff:
                if cost_of(self._ranking, dual.best_chosen) < run.objective:
                    run.offer(PMedianSolution(np.flatnonzero(dual.best_chosen)))
                yield self._bound
        self._bound = math.inf

    def node(self) -> Node | None:
        """The node as the rounds have left it; None if they ruled it out."""
        if self._bound == math.inf:
            return None
        return Node(self._bound, self._dual.status.copy(), self._dual.price.copy())

    def children(self) -> list[Node]:
        """The node split on the free site that the relaxation is least sure of."""
        if self._bound == math.inf or self._decided():
            return []
        dual = self._dual
        site = np.where(dual.status == FREE, np.abs(dual.share - 0.5), np.inf).argmin()
        opened, closed, price = dual.status.copy(), dual.status.copy(), dual.price.copy()
        opened[site], closed[site] = OPEN, CLOSED
        return [Node(self._bound, opened, price), Node(self._bound, closed, price)]

    def likely_sites(self) -> Ints:
        """A feasible set of the sites that the relaxation chooses most often."""
        share = self._dual.share + 2 * self._ranking.required
        count = self._ranking.p or max(1, int((share > 0.5).sum()))
        return np.argsort(-share, kind="stable")[:count]

    def _decided(self) -> bool:
        """Whether at most one solution is left, which is then offered."""
        status, p = self._dual.status, self._ranking.p
        free, opened, _ = np.bincount(status, minlength=3).tolist()
        if free and not (p and p in (opened, opened + free)):
            return False
        is_open = status == OPEN if p == opened else status != CLOSED
        if cost_of(self._ranking, is_open) <= self._run.objective * (1 + 1e-9):
            self._run.offer(PMedianSolution(np.flatnonzero(is_open)))
        return True
