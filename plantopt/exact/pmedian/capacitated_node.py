"""Bounding one node of the tree where sites have capacities.

A node fixes some sites and rules out some pairs. It branches on a site while the relaxation
leaves one in doubt. With single sourcing it then branches on whether a site serves a customer.
With split demand, a node without free sites is a transportation problem, whose duals are the best
multipliers.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from plantopt.exact.pmedian.capacitated import ascend, fix, new_relaxation, relaxed_assignment
from plantopt.exact.pmedian.lagrangian import CLOSED, FREE, OPEN
from plantopt.exact.pmedian.node import Node
from plantopt.exact.subgradient import StepRule, new_ascent, restart
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.pmedian.arrays import ANY_NUMBER, capacitated
from plantopt.instances.pmedian.problem import PMedian, PMedianSolution
from plantopt.run.context import Run

# Offers the best split service from some sites, and returns its duals; None if there is none.
Transport = Callable[[Ints], Floats | None]

_STEP_RULE = StepRule(first_size=0.15, shrinkage=0.66, least_weight=0.02, least_norm=1e-3)
_ROUND_STEPS = 25  # of the subgradient method
_ROUND_COSTS = 20_000_000  # a round has fewer steps where it would read more costs than this
_LEAST_DOUBT = 0.1  # a site's distance from 0 and 1 in the relaxation, to be branched on first
_LEAST_SCALE = 0.2  # of a multiplier's steps, beside a mean of 1.2


class CapacitatedBounder:
    """Bounds one node after another, on one worker."""

    def __init__(self, run: Run[PMedian], transport: Transport) -> None:
        self._run, self._transport = run, transport
        self._data = data = capacitated(run.instance)
        self._relaxation = new_relaxation(data)
        self._ascent = new_ascent(len(data.load), _STEP_RULE)
        self._cheapest = data.cost.min(axis=0)
        self._bound = 0.0  # infinite once the node is pruned
        self._steps = min(_ROUND_STEPS, max(2, _ROUND_COSTS // data.cost.size))

    def root(self) -> Node:
        """The node of all solutions. A multiplier starts at a cost with a share of the site's."""
        data, best = self._data, self._run.best
        sites = np.arange(len(data.capacity)) if best is None else best.sites
        rate = data.site_cost[sites] / np.maximum(data.capacity[sites], data.load.mean() or 1)
        multipliers = (data.cost[sites] + np.outer(rate, data.load)).min(axis=0)
        status = np.where(data.required, OPEN, FREE).astype(np.int8)
        return Node(0.0, status, multipliers, np.packbits(np.isfinite(data.cost)))

    def rounds(self, node: Node) -> Iterator[float]:
        """Yield the node's bound after each round. The rounds end when the node is pruned."""
        run, data, relaxation, ascent = self._run, self._data, self._relaxation, self._ascent
        self._enter(node)
        while self._bound <= run.cutoff and self._bound < math.inf:
            if data.split and not (relaxation.status == FREE).any():
                self._take_transport_duals()
            self._scale_steps()
            target = min(run.objective, math.inf if run.best else 2 * self._estimate())
            bound = ascend(data, relaxation, ascent, run.cutoff, target, self._steps)
            run.count("bound_steps", self._steps)
            self._bound = max(self._bound, bound)
            if self._bound <= run.cutoff and bound < math.inf and not ascent.subgradient.any():
                self._offer_relaxed_solution()
            if self._bound <= run.cutoff and bound < math.inf:
                fix(data, relaxation, ascent.multipliers, run.cutoff)
                yield self._bound
        self._bound = math.inf

    def node(self) -> Node | None:
        """The node with the bound, fixings and multipliers found so far; None if it is pruned."""
        if self._bound == math.inf:
            return None
        status, usable = self._relaxation.status.copy(), np.packbits(self._relaxation.usable)
        return Node(self._bound, status, self._ascent.multipliers.copy(), usable)

    def core(self, node: Node, cutoff: float) -> tuple[Bools, Bools]:
        """The sites that must open, and the K×N pairs left, in a node's solutions to `cutoff`."""
        self._enter(node)
        fix(self._data, self._relaxation, self._ascent.multipliers, cutoff)
        status = self._relaxation.status
        return status == OPEN, self._relaxation.usable.T & (status != CLOSED)

    def children(self) -> list[Node]:
        """Branch. A pruned node has no children, and nor has a node of one solution."""
        node, relaxation = self.node(), self._relaxation
        if node is None:
            return []
        free = node.status == FREE
        doubt = np.where(free, 0.5 - np.abs(relaxation.mean_chosen - 0.5), -1)
        if not self._data.split and doubt.max() < _LEAST_DOUBT:
            usable = relaxation.usable & (node.status != CLOSED)[:, np.newaxis]
            choices = usable.sum(axis=0)
            if choices.min() == 0:
                return []
            if choices.max() > 1:
                return self._branch_on_pair(node, usable, choices > 1)
            if not free.any():
                sites = np.flatnonzero(node.status == OPEN)
                self._run.offer(PMedianSolution(sites, usable.argmax(axis=0)))
                return []
        if not free.any():
            return [node]  # its transportation problem is solved in its next round
        opened, closed = node.status.copy(), node.status.copy()
        opened[doubt.argmax()], closed[doubt.argmax()] = OPEN, CLOSED
        return [replace(node, status=opened), replace(node, status=closed)]

    def rounded_solution(self) -> Ints:
        """The sites that the relaxation chooses most often: p, or enough for the whole load."""
        data, mean = self._data, self._relaxation.mean_chosen
        order = np.argsort(-mean - 2 * data.required, kind="stable")
        enough = np.searchsorted(data.capacity[order].cumsum(), data.load.sum()) + 1
        return np.sort(order[: data.p or max(enough, (data.required | (mean > 0.5)).sum())])

    def _enter(self, node: Node) -> None:
        relaxation, ascent = self._relaxation, self._ascent
        assert node.usable is not None
        relaxation.status[:], ascent.multipliers[:] = node.status, node.multipliers
        relaxation.usable.ravel()[:] = np.unpackbits(node.usable, count=relaxation.usable.size)
        relaxation.times_taken[:] = 0
        self._bound = node.bound
        restart(ascent)

    def _estimate(self) -> float:
        """A rough cost, which stands in for an incumbent's."""
        return max(self._bound, float(self._ascent.multipliers.sum())) or 1.0

    def _scale_steps(self) -> None:
        """Scale each multiplier's steps by how far it lies above its customer's cheapest cost."""
        above = np.maximum(self._ascent.multipliers - self._cheapest, 0)
        self._ascent.scale[:] = above / (above.mean() or 1) + _LEAST_SCALE

    def _take_transport_duals(self) -> None:
        sites = np.flatnonzero(self._relaxation.status == OPEN)
        if len(sites) and self._data.p in (ANY_NUMBER, len(sites)):
            duals = self._transport(sites)
            if duals is not None:
                self._ascent.multipliers[:] = duals

    def _offer_relaxed_solution(self) -> None:
        sites = np.flatnonzero(self._relaxation.chosen)
        if self._data.split:
            self._transport(sites)
        else:
            self._run.offer(PMedianSolution(sites, relaxed_assignment(self._relaxation)))

    def _branch_on_pair(self, node: Node, usable: Bools, undecided: Bools) -> list[Node]:
        """Branch on a heavy customer that the relaxation spreads over several sites."""
        times = np.where(usable, self._relaxation.times_taken + 1e-3, 0)  # above 0 where usable
        spread = 1 - times.max(axis=0) / times.sum(axis=0)  # the share not from its main site
        customer = np.where(undecided, spread * self._data.load, -1).argmax()
        site = times[:, customer].argmax()
        # One child forbids the pair, and the other forbids the customer every other site.
        usable[site, customer] = False
        elsewhere = replace(node, usable=np.packbits(usable))
        usable[:, customer] = np.arange(len(usable)) == site
        return [elsewhere, replace(node, usable=np.packbits(usable))]
