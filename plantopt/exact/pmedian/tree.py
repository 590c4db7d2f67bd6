"""Best-first branch-and-bound with a Lagrangian bound at each node.

The workers share one queue of open nodes. Every solution better than the incumbent lies in a
queued node or in one that a worker holds, so the least of their bounds is a lower bound. The
search can be interrupted and resumed.
"""

import heapq
import itertools
import math
import threading
import time
from collections.abc import Callable, Iterator
from typing import Protocol

from plantopt.exact.pmedian.node import Bounder, Node, root_node
from plantopt.instances.features import supports
from plantopt.instances.fields import Ints
from plantopt.instances.pmedian.keys import CLASSIC
from plantopt.instances.pmedian.problem import PMedian
from plantopt.run.context import Run

Improve = Callable[[Ints], object]  # searches from a set of sites, and offers what it finds

MOST_BYTES = 200 * 2**20  # of queued nodes; past this, the workers go depth first
_REPORT_SECONDS = 0.05
_ROOT_PATIENCE = 8  # rounds
_ROOT_PROGRESS = 0.02  # the share of its gap that the root must close in `_ROOT_PATIENCE` rounds
_NODE_PROGRESS = 0.7  # the same for any other node, in two rounds
_NODES_PER_SEARCH = 16  # for each call of `improve`


class NodeBounder(Protocol):
    """What the tree needs of a relaxation. `Bounder` documents the methods."""

    def rounds(self, node: Node) -> Iterator[float]:
        """Raise a node's bound."""

    def node(self) -> Node | None:
        """The node as it stands."""

    def children(self) -> list[Node]:
        """Branch."""

    def rounded_solution(self) -> Ints:
        """A promising set of sites."""


@supports(CLASSIC)
def bound_root(run: Run[PMedian], improve: Improve, most_rounds: float = math.inf) -> Node | None:
    """`raise_root`, for an instance without capacities."""
    return raise_root(run, Bounder(run), root_node(run), improve, most_rounds)


def raise_root(
    run: Run[PMedian], bounder: NodeBounder, start: Node, improve: Improve, most_rounds: float
) -> Node | None:
    """Raise the root's bound until it stalls. Return the root; None if nothing is left in it."""
    history = []
    for done, bound in enumerate(bounder.rounds(start), 1):
        run.offer_bound(min(bound, run.objective))
        history.append(bound)
        if run.should_stop() or done >= most_rounds:
            break
        if done % 4 == 0:
            improve(bounder.rounded_solution())
        if done > _ROOT_PATIENCE:
            progress = bound - history[-1 - _ROOT_PATIENCE]
            if progress <= _ROOT_PROGRESS * (run.objective - bound) < math.inf:
                break
    root = bounder.node()
    if root is None and run.best is None:
        run.prove_infeasible("the sites that alone can serve some customers are too many or full")
    elif root is None:
        run.prove_optimal()
    return root


class Tree:
    """The open nodes, which may still hold something better than the incumbent."""

    def __init__(self, root: Node) -> None:
        self._queue = [(root.bound, 0, root)]
        self._order = itertools.count(-1, -1)  # of equal bounds, the newest goes first
        self._held: dict[int, float] = {}  # for each worker, a bound on the nodes of its stack
        self._most_queued = MOST_BYTES // (root.nbytes + 600)  # with Python's overhead
        self._lock = threading.Lock()
        self._next_report = 0.0

    def explore(
        self, run: Run[PMedian], improve: Improve, bounder: NodeBounder | None = None
    ) -> None:
        """Work on one core until the run stops, as it does once no node is left."""
        bounder, worker, done = bounder or Bounder(run), threading.get_ident(), 0
        stack: list[Node] = []
        while not run.should_stop():
            if not stack and not self._take(worker, stack):
                self._report(run)
                time.sleep(0.0005)  # another worker is about to branch
                continue
            _bound_node(run, bounder, stack.pop())
            stack += bounder.children()
            done += 1
            if stack and (done % _NODES_PER_SEARCH == 1):
                improve(bounder.rounded_solution())
            if len(self._queue) < self._most_queued or not stack:
                self._enqueue(worker, stack)
            if run.clock.now() >= self._next_report:
                self._report(run)
        self._enqueue(worker, stack)
        self._report(run)
        run.count("nodes", done)

    def _take(self, worker: int, stack: list[Node]) -> bool:
        """Move the node of least bound to a worker's stack; False if the queue is empty."""
        with self._lock:
            if self._queue:
                self._held[worker], _, node = heapq.heappop(self._queue)
                stack.append(node)
        return bool(stack)

    def _enqueue(self, worker: int, stack: list[Node]) -> None:
        """Move all of a worker's nodes to the queue."""
        with self._lock:
            for node in stack:
                heapq.heappush(self._queue, (node.bound, next(self._order), node))
            stack.clear()
            self._held.pop(worker, None)

    def _report(self, run: Run[PMedian]) -> None:
        """Offer the least bound of any open node, or the proof if none can beat the incumbent."""
        with self._lock:
            first = self._queue[0][0] if self._queue else math.inf
            bound = min([first, *self._held.values()])
        self._next_report = run.clock.now() + _REPORT_SECONDS
        if bound > run.cutoff:
            run.prove_optimal()
        else:
            run.offer_bound(min(bound, run.objective))


def _bound_node(run: Run[PMedian], bounder: NodeBounder, node: Node) -> None:
    """Go on with the rounds while they promise to prune the node."""
    previous = two_rounds_ago = -math.inf
    for bound in bounder.rounds(node):
        if bound - two_rounds_ago <= _NODE_PROGRESS * (run.cutoff - bound) or run.should_stop():
            return
        two_rounds_ago, previous = previous, bound
