"""The strategy of `auto` for p-median.

1. A short search finds an incumbent.
2. The Lagrangian bound is raised at the root, while any other workers search.
3. Branch-and-bound and search alternate until a proof or the time limit.
4. Where a small gap resists branching, as it does among many ties, one worker hands the reduced
   instance to the MILP solver.

The whole MILP is never built: its relaxation is no stronger than the Lagrangian bound.

Closing costs are turned into site costs first, and pairs out of reach are penalized. Capacities
have their own strategy, in `pmedian_capacitated.py`.
"""

from collections.abc import Callable

from plantopt.exact.pmedian.node import Bounder, Node, costs_per_step, reduction
from plantopt.exact.pmedian.tree import Tree, bound_root
from plantopt.heuristics.pmedian.closing import on_copy_without_closing
from plantopt.heuristics.pmedian.search import IteratedLocalSearch, search
from plantopt.heuristics.pmedian.unreachable import on_penalized_copy
from plantopt.hybrid.steps import solve_model
from plantopt.instances.features import supports
from plantopt.instances.pmedian.keys import CAPACITATED, CLASSIC, WITH_CLOSING
from plantopt.instances.pmedian.problem import PMedian, PMedianSolution
from plantopt.run.context import Run
from plantopt.run.parallel import on_all_workers, together

_FIRST_ITERATIONS, _FIRST_SHARE = 20, 0.1  # of the first search, and its most of the time
_FIRST_TURN_SECONDS = 0.3  # of searching and branching
_MODEL_GAP = 1e-3  # the reduced model is tried below this relative gap
_MODEL_SECONDS = 600  # the most that it gets
_MODEL_COSTS, _MODEL_COSTS_PER_SECOND = 200_000, 5_000  # the most that a reduced model may keep
_QUICK_COSTS = 10_000_000  # the rounds of a quick bound times the costs read in a step
_QUICK_ROUNDS = 40


@supports(WITH_CLOSING)
def auto(run: Run[PMedian]) -> None:
    """The best solution and bound within the time."""
    _solve(run, search_share=1 / 3)


@supports(WITH_CLOSING)
def bound(run: Run[PMedian]) -> None:
    """The best bound within the time. A good solution is what lets it rule out sites."""
    _solve(run, search_share=1 / 10)


@supports(WITH_CLOSING)
def quick_bound(run: Run[PMedian]) -> None:
    """The Lagrangian bound after a fixed amount of work."""
    if "closing_cost" in run.features:
        on_copy_without_closing(run, quick_bound)
        return
    if "capacity" in run.features:
        from plantopt.hybrid import pmedian_capacitated

        pmedian_capacitated.quick_bound(run)
        return
    if "unreachable" in run.features:
        on_penalized_copy(run, quick_bound)
        return
    search(run.subrun(workers=1, iterations=_FIRST_ITERATIONS))
    if not run.should_stop():
        rounds = min(_QUICK_ROUNDS, max(4, _QUICK_COSTS // costs_per_step(run)))
        bound_root(run, IteratedLocalSearch(run).descend_from, rounds)


@supports(CAPACITATED)
def _cheapest_service_bound(instance: PMedian) -> float:
    """The cost if every customer had its cheapest site, and only required sites were paid for."""
    return float(instance.service_cost.min(axis=1).sum() + instance.site_cost[instance.open].sum())


def _solve(run: Run[PMedian], search_share: float) -> None:
    """Follow a strategy, with `search_share` of the alternating time for the search."""
    if "closing_cost" in run.features:
        _solve_with_closing(run, search_share)
        return
    run.offer_bound(_cheapest_service_bound(run.instance))
    if "capacity" in run.features:
        from plantopt.hybrid import pmedian_capacitated

        pmedian_capacitated.solve(run, search_share)
    elif "unreachable" in run.features:
        on_penalized_copy(run, lambda copy: _solve_classic(copy, search_share))
    else:
        _solve_classic(run, search_share)


def _solve_with_closing(run: Run[PMedian], search_share: float) -> None:
    """Solve the copy. Where huge closing costs make its proof imprecise, the model follows."""
    on_copy_without_closing(run, lambda copy: _solve(copy, search_share))
    if not run.should_stop() and run.instance.service_cost.size <= _MODEL_COSTS:
        from plantopt.models import pmedian as model

        solve_model(run, model)


def _solve_classic(run: Run[PMedian], search_share: float) -> None:
    search(run.subrun(_FIRST_SHARE * run.remaining, iterations=_FIRST_ITERATIONS))
    root = None if run.should_stop() else _root_beside_search(run, search_share)
    if root is None:
        return
    tree = Tree(root)
    if run.elapsed < _FIRST_TURN_SECONDS:  # an easy instance, which the tree may finish at once
        _branch(run.subrun(min(_FIRST_TURN_SECONDS, run.remaining / 4)), tree)
    # The tree gets three times the time so far, before the model is considered.
    _alternate(run.subrun(min(3 * run.elapsed, run.remaining / 4)), tree, search_share)
    if not run.should_stop() and run.objective - run.bound < _MODEL_GAP * run.objective:
        _reduced_model_beside_tree(run.subrun(min(run.remaining / 2, _MODEL_SECONDS)), root, tree)
    _alternate(run, tree, search_share)


def _alternate(run: Run[PMedian], tree: Tree, search_share: float) -> None:
    """Search and branch in ever longer turns."""
    turn = max(_FIRST_TURN_SECONDS, run.clock.now() / 2)
    while not run.should_stop():
        is_last = run.remaining <= 5 * turn  # too little for two more turns, of 2 and 4 times this
        turn = run.remaining if is_last else 2 * turn
        search(run.subrun(search_share * turn))
        _branch(run.subrun((1 - search_share) * turn), tree)


def _reduced_model_beside_tree(run: Run[PMedian], root: Node, tree: Tree) -> None:
    """Give one core to the reduced model while any others go on as before."""
    modelling, others = run.subrun(workers=1), run.subrun(workers=max(1, run.workers - 1))

    def prove() -> None:
        solve_reduced(modelling, root)
        others.stop()

    _beside(run, prove, lambda: _alternate(others, tree, 1 / 2))


@supports(CLASSIC)
def solve_reduced(run: Run[PMedian], root: Node) -> None:
    """Solve the MILP of the instance as the root's multipliers reduce it, if that is small."""
    from plantopt.models import pmedian as model

    bounder = Bounder(run)
    next(bounder.rounds(root), None)  # with a better incumbent, more sites are fixed
    node = bounder.node()
    if node is None:
        run.prove_optimal()
        return
    best = run.best
    most_costs = min(_MODEL_COSTS, _MODEL_COSTS_PER_SECOND * run.remaining)
    reduced = reduction(run.instance, node, best, most_costs)
    if reduced is None:
        return
    subrun = run.on(reduced.instance)
    subrun.offer(PMedianSolution(reduced.sites.searchsorted(best.sites)))
    solve_model(subrun, model, "radius")
    run.offer(PMedianSolution(reduced.sites[subrun.best.sites]))
    if subrun.bound > run.cutoff:
        run.prove_optimal()
    else:
        run.offer_bound(min(subrun.bound, run.objective))


def _root_beside_search(run: Run[PMedian], search_share: float) -> Node | None:
    """Bound the root on one core while any others search."""
    bounding = run.subrun((1 - search_share) * run.remaining, workers=1)
    searching = run.subrun(workers=max(1, run.workers - 1))
    roots = []

    def prove() -> None:
        roots.append(bound_root(bounding, IteratedLocalSearch(bounding).descend_from))
        searching.stop()

    _beside(run, prove, lambda: search(searching))
    return roots[0]


def _beside(run: Run[PMedian], main: Callable[[], None], side: Callable[[], None]) -> None:
    """Run `main`, and `side` at the same time if there is a second worker."""
    if run.workers > 1:
        together(run, main, side)
    else:
        together(run, main)


def _branch(run: Run[PMedian], tree: Tree) -> None:
    """Explore the tree on all workers."""

    def explore(subrun: Run[PMedian], _: int) -> None:
        tree.explore(subrun, IteratedLocalSearch(subrun).descend_from)

    if not run.should_stop():
        on_all_workers(run, explore)
