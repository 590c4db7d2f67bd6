"""The strategy of `auto` for p-median with capacities.

1. A short search finds an incumbent.
2. The Lagrangian bound is raised at the root, while any other workers search.
3. Search and branch-and-bound alternate. The tree hands the search its sets of sites. The
   search's share of a turn is doubled after a turn that improved the incumbent. Where each site
   serves only a few whole customers, the sets of both also go to set partitioning.
4. Beside them, the MILP solver gets the core: the sites and pairs that the root's bound leaves
   for solutions up to some cost, with the incumbent as its start. That cost is the incumbent's if
   the core is then small, so that solving it is a proof; otherwise it is lower.

While the search finds no solution, the solver gets the whole model, which can prove that there
is none.
"""

import heapq
import itertools
import math
from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from plantopt.exact.pmedian.capacitated_node import CapacitatedBounder
from plantopt.exact.pmedian.lagrangian import CLOSED, OPEN
from plantopt.exact.pmedian.node import Node
from plantopt.exact.pmedian.tree import Tree, raise_root
from plantopt.heuristics.pmedian.capacitated import CapacitatedSearch
from plantopt.heuristics.pmedian.partitioning import partition
from plantopt.hybrid.steps import solve_model
from plantopt.instances import limits
from plantopt.instances.features import supports
from plantopt.instances.fields import Bools, Ints
from plantopt.instances.notes import collected
from plantopt.instances.pmedian.arrays import allocation, capacitated
from plantopt.instances.pmedian.keys import CAPACITATED
from plantopt.instances.pmedian.problem import PMedian, PMedianSolution
from plantopt.run.context import Run
from plantopt.run.incumbent import TracePoint
from plantopt.run.parallel import on_all_workers

_FIRST_ITERATIONS = 10  # of the first search
_FIRST_TURN_SECONDS = 0.25
_QUICK_ROUNDS = 20  # of subgradient steps, in a quick bound
_ROOT_SHARE = 0.7  # the most of the time, for the bound at the root
_PARTITIONING_SHARE = 0.5  # the most, of the first worker's turn
_MODEL_PAIRS, _MODEL_PAIRS_PER_SECOND = 300_000, 10_000  # the most in a whole model
_CORE_PAIRS, _CORE_PAIRS_PER_SECOND = 20_000, 600  # the most in a core
_CORE_SHRINKAGE, _CORE_TRIES = 0.6, 8  # of the gap that a core covers, until it is small


@supports(CAPACITATED)
def solve(run: Run[PMedian], search_share: float) -> None:
    """Follow the strategy, with `search_share` of the alternating time for the search."""
    searches = [CapacitatedSearch(run.subrun())]
    searches[0].resume(run.subrun(iterations=_FIRST_ITERATIONS))
    searches += [CapacitatedSearch(run.subrun()) for _ in range(run.workers - 1)]
    if run.best is None:
        _find_incumbent(run, searches)
    root = None if run.should_stop() else _root_beside_search(run, searches)
    if root is None:
        return
    tree, partitioning = Tree(root), Partitioning(run, root)

    def take_turn(subrun: Run[PMedian], index: int, seconds: float, share: float) -> None:
        search, turn = searches[index], subrun.subrun(seconds)

        def consider(sites: Ints) -> None:
            search.consider(sites)
            partitioning.suggest(sites)

        if index == 0 and suits_partitioning(run):
            for sites in reversed(search.pooled_sites()):
                partitioning.suggest(sites)
            partitioning.resume(turn.subrun(_PARTITIONING_SHARE * seconds))
        search.resume(turn.subrun(share * turn.remaining))
        branching = turn.subrun()
        if not branching.should_stop():
            bounder = CapacitatedBounder(branching, search.customer_multipliers)
            tree.explore(branching, consider, bounder)

    def work(subrun: Run[PMedian], index: int) -> None:
        seconds, share = _FIRST_TURN_SECONDS, search_share
        while not subrun.should_stop():
            seconds = 2 * seconds if subrun.remaining > 4 * seconds else subrun.remaining
            if index == run.workers - 1 and seconds > 4 * _FIRST_TURN_SECONDS:
                solve_core(subrun.subrun(min(seconds, subrun.remaining / 2 * run.workers)), root)
            before = run.objective
            take_turn(subrun, index, min(seconds, subrun.remaining), share)
            share = 2 * search_share if run.objective < before else search_share

    on_all_workers(run, work)


@supports(CAPACITATED)
def quick_bound(run: Run[PMedian]) -> None:
    """The Lagrangian bound after a fixed amount of work."""
    search = CapacitatedSearch(run.subrun())
    search.resume(run.subrun(iterations=_FIRST_ITERATIONS))
    if not run.should_stop():
        _bound_root(run, search, _QUICK_ROUNDS)


@supports(CAPACITATED)
def root_core(run: Run[PMedian], most_rounds: int) -> tuple[Bools, Bools] | None:
    """The sites that must open and the pairs that are left, to beat the incumbent; or None."""
    root = _bound_root(run, CapacitatedSearch(run.subrun()), most_rounds)
    if root is None:
        return None
    return CapacitatedBounder(run, lambda sites: None).core(root, run.cutoff)


@supports(CAPACITATED)
def solve_core(run: Run[PMedian], root: Node) -> None:
    """Solve the MILP of the largest core that suits the time, if there is one."""
    bounder = CapacitatedBounder(run, lambda sites: None)
    most_pairs = min(_CORE_PAIRS, _CORE_PAIRS_PER_SECOND * run.remaining)
    cutoff = run.cutoff
    for _ in range(_CORE_TRIES):
        must_open, pairs = bounder.core(root, cutoff)
        if pairs.sum() <= most_pairs:
            _solve_pairs(run, must_open, pairs, cutoff)
            return
        cutoff = root.bound + _CORE_SHRINKAGE * (cutoff - root.bound)
        if cutoff < run.bound:  # the tree has ruled out everything in such a core
            return


def _solve_pairs(run: Run[PMedian], must_open: Bools, pairs: Bools, cutoff: float) -> None:
    """Solve over pairs that hold every solution up to `cutoff`, and those of the incumbent."""
    from plantopt.models import pmedian as model

    instance, best = run.instance, run.best
    used = allocation(instance, best)
    pairs[used.customer, used.site] = True
    if instance.service_cost[pairs].max() > limits.MAGNITUDE:
        return
    with collected():  # notes on this instance would not be about the user's data
        core = PMedian(
            service_cost=np.where(pairs, instance.service_cost, np.inf),
            site_cost=instance.site_cost,
            capacity=instance.capacity,
            load=instance.load,
            split=instance.split,
            p=instance.p,
            open=must_open & np.isin(np.arange(len(must_open)), best.sites),
        )
    subrun = run.on(core)
    subrun.offer(best)

    def pass_on(_: TracePoint) -> None:
        solution: PMedianSolution = subrun.best
        if subrun.objective < run.objective:
            run.offer(solution)
        if subrun.bound > run.cutoff and cutoff >= run.cutoff:
            run.prove_optimal()
        else:
            run.offer_bound(min(subrun.bound, cutoff, run.objective))

    subrun.incumbent.on_progress = pass_on
    solve_model(subrun, model)
    run.count("cores", 1)


def _bound_root(
    run: Run[PMedian], search: CapacitatedSearch, most_rounds: float = math.inf
) -> Node | None:
    bounder = CapacitatedBounder(run, search.customer_multipliers)
    return raise_root(run, bounder, bounder.root(), search.consider, most_rounds)


def _root_beside_search(run: Run[PMedian], searches: list[CapacitatedSearch]) -> Node | None:
    """Bound the root on one core while any others search."""
    both, roots = run.subrun(_ROOT_SHARE * run.remaining), []

    def work(subrun: Run[PMedian], index: int) -> None:
        if index:
            searches[index].resume(subrun)
        else:
            roots.append(_bound_root(subrun, searches[0]))
            both.stop()

    on_all_workers(both, work)
    return roots[0]


def _find_incumbent(run: Run[PMedian], searches: list[CapacitatedSearch]) -> None:
    """Search in ever longer turns. Once those suit the size, also bound and solve the model."""
    pairs = np.isfinite(run.instance.service_cost).sum()

    def work(subrun: Run[PMedian], index: int) -> None:
        seconds = _FIRST_TURN_SECONDS / 2
        while run.best is None and not subrun.should_stop():
            searches[index].resume(subrun.subrun(seconds))
            if index == 0 and run.best is None and pairs <= _MODEL_PAIRS_PER_SECOND * seconds:
                _bound_root(subrun.subrun(seconds), searches[0], _QUICK_ROUNDS)
                if pairs <= _MODEL_PAIRS and not subrun.should_stop():
                    from plantopt.models import pmedian as model

                    solve_model(subrun.subrun(4 * seconds), model)
            seconds *= 2
        finding.stop()

    finding = run.subrun()
    on_all_workers(finding, work)


# --------------------------------------------------------------------------------------------------
# Set partitioning on promising sets of sites, with multipliers from the Lagrangian bound.
#
# Each set first gets the bound of the node that opens just its sites, which rules out most. The
# others wait in a queue by that bound. The first is searched (`heuristics/pmedian/partitioning.py`)
# and moves back, to be searched with more work next time. Only solutions come of this, never a
# bound.

_CUSTOMERS_PER_SITE, _MOST_SITES = 6, 60  # in the incumbent; beyond, the columns are too many
_BOUND_ROUNDS = 12  # of subgradient steps, for the multipliers of a set
_FIRST_WORK, _WORK_GROWTH, _MOST_TRIES = 200_000, 3, 6  # of the searches of one set
_WORK_PER_SECOND = 5e7  # roughly; a search cannot be interrupted
_DELAY_PER_TRY = 0.15  # as a share of the set's gap to the incumbent
_MOST_WAITING, _MOST_SEEN = 1_000, 20_000  # sets, which limits the memory


def suits_partitioning(run: Run[PMedian]) -> bool:
    """Whether the incumbent serves whole customers, and only a few from each site."""
    if run.instance.split or run.best is None:
        return False
    sites = len(run.best.sites)
    return sites <= _MOST_SITES and len(run.instance.customers) <= _CUSTOMERS_PER_SITE * sites


@dataclass(order=True)
class _Entry:
    """A set of sites in the queue."""

    priority: float
    node: Node = field(compare=False)
    tries: int = field(default=0, compare=False)


class Partitioning:
    """The queue of sets. Any worker may suggest a set, but only one may resume."""

    def __init__(self, run: Run[PMedian], root: Node) -> None:
        self._whole_run, self._root = run, root
        self._waiting: deque[Ints] = deque(maxlen=_MOST_WAITING)
        self._seen: set[bytes] = set()
        self._queue: list[_Entry] = []

    def suggest(self, sites: Ints) -> None:
        """Take in a sorted set of sites of the right size. The latest is bounded first."""
        if sites.tobytes() not in self._seen:
            self._waiting.append(sites)

    def resume(self, run: Run[PMedian]) -> None:
        """Bound and search, in equal time, until the run should stop or no set is left."""
        bounder, bounding_seconds = CapacitatedBounder(run, lambda sites: None), 0.0
        while (self._waiting or self._queue) and not run.should_stop():
            began = run.elapsed
            if self._waiting and (2 * bounding_seconds <= began or not self._queue):
                self._bound(bounder, self._waiting.pop())
                bounding_seconds += run.elapsed - began
            else:
                self._search(run, heapq.heappop(self._queue))

    def _bound(self, bounder: CapacitatedBounder, sites: Ints) -> None:
        """Queue a new set, unless its bound rules it out."""
        if sites.tobytes() in self._seen:
            return
        if len(self._seen) >= _MOST_SEEN:
            self._seen, self._queue = set(), heapq.nsmallest(_MOST_WAITING, self._queue)
        self._seen.add(sites.tobytes())
        status = np.full_like(self._root.status, CLOSED)
        status[sites] = OPEN
        for _ in itertools.islice(
            bounder.rounds(replace(self._root, status=status)), _BOUND_ROUNDS
        ):
            pass
        if (node := bounder.node()) is not None:
            heapq.heappush(self._queue, _Entry(node.bound, node))

    def _search(self, run: Run[PMedian], entry: _Entry) -> None:
        """Search a set once, and queue it again if the work ran out."""
        node, cutoff = entry.node, run.cutoff
        if node.bound > cutoff:
            return
        data, sites = capacitated(run.instance), np.flatnonzero(node.status == OPEN)
        affordable = _WORK_PER_SECOND * self._whole_run.remaining
        work = int(min(_FIRST_WORK * _WORK_GROWTH**entry.tries, affordable))
        served_by, finished = partition(data, sites, node.multipliers, cutoff, work)
        if served_by is not None:
            run.offer(PMedianSolution(sites, served_by))
        entry.tries += 1
        if not finished and entry.tries < _MOST_TRIES:
            entry.priority = node.bound + _DELAY_PER_TRY * entry.tries * (run.cutoff - node.bound)
            heapq.heappush(self._queue, entry)
