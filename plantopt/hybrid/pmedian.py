"""The route for p-median: a short search, the Lagrangian bound, then branching and search by turns.

No MILP is built: its relaxation is no stronger than the Lagrangian bound, and far slower.
"""

from plantopt.exact.pmedian.node import Node, costs_per_step
from plantopt.exact.pmedian.tree import Tree, bound_root
from plantopt.heuristics.pmedian.search import Walker, search
from plantopt.instances.pmedian.problem import PMedian
from plantopt.run.context import Run
from plantopt.run.parallel import on_all_workers, together

_FIRST_KICKS = 20
_FIRST_TURN_SECONDS = 0.3
_QUICK_COSTS = 10_000_000  # the rounds of a quick bound times the costs read in a step
_QUICK_ROUNDS = 40


def auto(run: Run[PMedian]) -> None:
    """The best solution and bound within the time."""
    _prove(run, search_share=1 / 3)


def bound(run: Run[PMedian]) -> None:
    """The best bound within the time. A good solution is what lets it rule out sites."""
    _prove(run, search_share=1 / 10)


def quick_bound(run: Run[PMedian]) -> None:
    """The Lagrangian bound after a fixed amount of work."""
    search(run.part(workers=1, iterations=_FIRST_KICKS))
    if not run.should_stop():
        rounds = min(_QUICK_ROUNDS, max(4, _QUICK_COSTS // costs_per_step(run)))
        bound_root(run, Walker(run).descend_from, rounds)


def _prove(run: Run[PMedian], search_share: float) -> None:
    instance = run.instance
    run.offer_bound(
        instance.service_cost.min(axis=1).sum() + instance.site_cost[instance.open].sum()
    )
    search(run.part(0.1 * run.remaining, iterations=_FIRST_KICKS))
    root = None if run.should_stop() else _root_beside_search(run, search_share)
    if root is None:
        return
    tree, turn = Tree(root), max(_FIRST_TURN_SECONDS, run.elapsed)
    _branch(run.part(min(turn, run.remaining / 4)), tree)
    while not run.should_stop():
        turn = 2 * turn if run.remaining > 5 * turn else run.remaining
        search(run.part(search_share * turn))
        _branch(run.part((1 - search_share) * turn), tree)


def _root_beside_search(run: Run[PMedian], search_share: float) -> Node | None:
    """Bound the root on one core while any others search."""
    bounding = run.part((1 - search_share) * run.remaining, workers=1)
    searching = run.part(workers=max(1, run.workers - 1))
    roots = []

    def prove() -> None:
        roots.append(bound_root(bounding, Walker(bounding).descend_from))
        searching.stop()

    together(run, prove, *[lambda: search(searching)] * (run.workers > 1))
    return roots[0]


def _branch(run: Run[PMedian], tree: Tree) -> None:
    if not run.should_stop():
        on_all_workers(run, lambda part, _: tree.explore(part, Walker(part).descend_from))
