"""The tuned search where sites have capacities, in rounds of growing length.

A round anneals the set of open sites, with the transportation problem as its cost
(`site_moves.py`). With split demand that is the whole search. With single sourcing that cost is a
lower bound, so each set that it puts below the incumbent joins a pool. The round then anneals the
assignment (`assignment.py`) for the most promising sets. A set's promise starts at its bound and
moves toward the best cost found for it, and each further annealing of it is twice as long.

A large instance starts from a greedy assignment, and from good sites for the problem without
capacities. An annealing then moves only the customers near a border.
"""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from plantopt.heuristics.annealing import Budget, geometric
from plantopt.heuristics.pmedian import transport
from plantopt.heuristics.pmedian.assignment import (
    anneal_assignment,
    border,
    greedy_assignment,
    moves_per_sweep,
    new_assignment,
)
from plantopt.heuristics.pmedian.search import search
from plantopt.heuristics.pmedian.site_moves import accept, anneal_sites, new_chain
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.notes import collected
from plantopt.instances.pmedian.arrays import Capacitated, capacitated
from plantopt.instances.pmedian.problem import PMedian, PMedianSolution
from plantopt.run.context import Run
from plantopt.run.randomness import random_state

# Work is counted in arcs of the transportation problem, and a move of a customer is worth some.
_WORK_PER_ITERATION, _WORK_PER_SECOND, _STEP_WORK = 1_000_000, 5e8, 3_000_000
_WORK_PER_MOVE, _WORK_PER_ANNEALING = 8, 200_000  # the second for setting one up
_FIRST_ROUND, _ROUND_GROWTH = 30, 1.5  # times the number of pairs
_BOUND_WEIGHT, _GAP_WEIGHT = 0.1, 3.0  # in `_cost_scale`
_FINAL_TEMPERATURE = 0.05  # as a share of a round's first
_FIRST_SWEEPS, _MOST_DOUBLINGS = 150, 7  # of the annealings of one set's assignment
_REPAIR_STEPS, _REPAIR_SWEEPS = 20, 25  # after a cooling that found no feasible assignment
_FIRST_WIDTH, _WIDTH_GROWTH = 2, 1.2  # candidate sites for a customer; with each failure
_BORDER_PER_SITE, _LEAST_BORDER = 20, 500  # customers that an annealing may move, at that width
_WEIGHT_PER_TRY = 0.25  # of a set's best cost against its bound, in its promise
_LARGE = 200_000  # pairs
_SMALL_BESIDE_GAIN, _SMALL_BESIDE_COST = 0.1, 1e-5  # in `_site_share`
_LOSS_PER_FAILURE = 0.01  # as a share of the bound, until an assignment is found
_MOST_POOLED, _MOST_SHARED = 20_000, 300  # sets of sites that are kept, and that are handed on


@dataclass(order=True)
class _Candidate:
    """A set of sites in the pool."""

    promise: float
    key: bytes  # the packed mask of the sites
    bound: float = field(compare=False)
    cost: float = field(default=math.inf, compare=False)
    tries: int = field(default=0, compare=False)

    def sites(self) -> Ints:
        """The set, sorted."""
        return np.flatnonzero(np.unpackbits(np.frombuffer(self.key, np.uint8)))


class CapacitatedSearch:
    """One worker's search, which can be resumed. It offers each new best solution to its run."""

    def __init__(self, run: Run[PMedian]) -> None:
        self._run = run
        self._data = data = capacitated(run.instance)
        self._flow = transport.new_transport(data)
        nearest = np.array([np.argsort(cost).astype(np.uint16) for cost in data.cost.T])
        self._chain = new_chain(data, nearest, random_state(run.rng))
        self._pool: list[_Candidate] = []
        self._seen: set[bytes] = set()
        self._round_work: float = max(_FIRST_ROUND * data.cost.size, _WORK_PER_ITERATION)
        self._rounds = 0
        self._difficulty = 0  # rises when no assignment is found, and falls when one is
        self._site_gain = 0.0  # by how much recent rounds lowered `_best_bound`
        self._loss = 0.0  # what whole customers added to the bound, in the best assignment
        self._best_sites = spread_sites(data, run.rng) if run.best is None else run.best.sites
        self._best_bound = math.inf  # the transportation cost of `_best_sites`
        self._best_cost = run.objective
        if run.best is None and data.cost.size >= _LARGE:
            self._start_large()

    def resume(self, run: Run[PMedian], heat: float = 0.3) -> None:
        """Search until `run`, which shares the incumbent of the first, should stop.

        Args:
            run: The limits of this turn.
            heat: A round's first temperature, in units of `_cost_scale`.
        """
        self._run = run
        budget = Budget(run, _WORK_PER_ITERATION, _WORK_PER_SECOND)
        for work, _, last in budget.rounds(self._round_work, _ROUND_GROWTH):
            if budget.timed and run.best is not None:
                self._best_cost = run.objective
                self.consider(run.best.sites)
            before = min(self._best_bound, self._best_cost)
            share = self._site_share()
            self._anneal_sites(budget, share * work, heat)
            gain = before - self._best_bound if before < self._flow.penalty else 0.0
            self._site_gain = max(gain, self._site_gain / 2)
            if not self._data.split:
                self._anneal_assignments(budget, (1 - share) * work)
            self._rounds += 1
            if not last:
                self._round_work = work
        run.count("moves", budget.done // _WORK_PER_MOVE)

    def consider(self, sites: Ints) -> None:
        """Take in a set of sites of the right size, such as one that a relaxation suggests."""
        self._take(sites, self._transport(sites, min(self._best_cost, self._run.objective)))

    def pooled_sites(self) -> list[Ints]:
        """The most promising sets of sites, in that order."""
        return [each.sites() for each in heapq.nsmallest(_MOST_SHARED, self._pool)]

    def customer_multipliers(self, sites: Ints) -> Floats | None:
        """Consider a set of sites, and return the duals of its transportation problem, if any."""
        cost = self._transport(sites)
        if cost >= self._flow.penalty:
            return None
        multiplier = self._flow.multiplier[: len(sites)] - self._flow.multiplier[: len(sites)].min()
        self._take(sites, cost)
        return (self._data.cost[sites] + np.outer(multiplier, self._data.load)).min(axis=0)

    def _start_large(self) -> None:
        """Where moves of sites are slow, start from greedy plans and the uncapacitated sites."""
        spread = self._best_sites
        self._assign_greedily(spread)
        if (sites := uncapacitated_sites(self._run, self._data)) is not None:
            self._assign_greedily(sites)
            self._take(sites, self._transport(sites))
            self.consider(spread)

    def _assign_greedily(self, sites: Ints) -> None:
        if not self._data.split and (served_by := greedy_assignment(self._data, sites)) is not None:
            self._offer_assignment(sites, served_by)

    def _transport(self, sites: Ints, threshold: float = math.inf) -> float:
        """Solve the transportation problem; infinite above `threshold` or if the run stops."""
        flow, slots = self._flow, len(sites)
        flow.site[:slots], flow.multiplier[:slots] = sites, 0
        while True:
            cost = transport.solve(self._data, flow, slots, 0, threshold)
            if cost < math.inf or threshold < math.inf or self._run.should_stop():
                return cost

    def _take(self, sites: Ints, bound: float) -> None:
        """Offer or pool a set of sites whose transportation problem costs `bound`."""
        if bound < self._best_bound:
            self._best_sites, self._best_bound = sites, bound
        if bound >= min(self._best_cost * (1 - 1e-12), self._flow.penalty):
            return
        if self._data.split:
            if (cost := self._transport(sites)) < self._flow.penalty:
                shares = transport.shares_of(self._data, self._flow, len(sites))
                self._offer(PMedianSolution(sites, shares=shares), cost)
            return
        is_open = np.zeros(len(self._data.capacity), dtype=bool)
        is_open[sites] = True
        key = np.packbits(is_open).tobytes()
        if key not in self._seen:
            if len(self._seen) > _MOST_POOLED:
                self._pool = heapq.nsmallest(_MOST_POOLED // 2, self._pool)
                self._seen = {candidate.key for candidate in self._pool}
            self._seen.add(key)
            heapq.heappush(self._pool, _Candidate(bound, key, bound))

    def _offer(self, solution: PMedianSolution, cost: float) -> None:
        if self._run.may_improve(cost):
            self._run.offer(solution)
        self._best_cost = min(self._best_cost, cost)

    def _anneal_sites(self, budget: Budget, work: float, heat: float) -> None:
        """Cool from the best set. The first round is a descent."""
        chain, flow, sites = self._chain, self._flow, self._best_sites
        cost = self._transport(sites)
        accept(flow, chain, len(sites), cost)
        self._take(sites, cost)
        if self._rounds:
            heat *= 2 ** self._run.rng.uniform(-1, 1.5)  # rounds vary, as the best heat is unknown
        else:
            heat = 0.0
        owed = 0  # a move may take more work than a step has
        for step in budget.cooling(work, _STEP_WORK):
            owed += step.work
            if owed <= 0:
                continue
            hot = heat * self._cost_scale()
            temperature = geometric(hot, _FINAL_TEMPERATURE * hot, step.start)
            before, below = int(flow.work[0]), max(self._best_bound, self._best_cost)
            logged = anneal_sites(self._data, flow, chain, owed, temperature, below)
            owed -= int(flow.work[0]) - before
            for entry in np.argsort(chain.log_cost[:logged]):
                self._take(np.flatnonzero(chain.log[entry]), float(chain.log_cost[entry]))

    def _cost_scale(self) -> float:
        """The temperature at a `heat` of 1. Sets within the gap to the incumbent must be seen."""
        bound = min(self._best_bound, self._flow.penalty)
        gap = self._best_cost - bound
        if not math.isfinite(gap):  # the sets so far may be too tight for whole customers
            gap = _BOUND_WEIGHT * bound * self._rounds / _GAP_WEIGHT
        return max(_BOUND_WEIGHT * bound, _GAP_WEIGHT * gap) / len(self._best_sites)

    def _anneal_assignments(self, budget: Budget, work: float) -> None:
        """Spend about `work` on the most promising sets of the pool."""
        last = budget.done + work
        while self._pool and budget.done < last and not budget.exhausted():
            candidate = heapq.heappop(self._pool)
            if candidate.bound >= self._best_cost:
                continue
            sites = candidate.sites()
            doublings = min(candidate.tries + self._difficulty // 2, _MOST_DOUBLINGS)
            sweeps = _FIRST_SWEEPS * 2**doublings
            cost = self._assign(budget, sites, sweeps, self._expected_loss(candidate) / len(sites))
            if cost <= self._best_cost and cost < math.inf:
                self._loss = cost - candidate.bound
            candidate.cost = min(candidate.cost, cost)
            candidate.tries += 1
            candidate.promise = self._promise(candidate)
            heapq.heappush(self._pool, candidate)

    def _promise(self, candidate: _Candidate) -> float:
        """A set's rank in the pool, which moves from its bound toward its cost with each try."""
        reached = candidate.cost
        if reached == math.inf:  # no assignment was found: count it as a little worse than the best
            reached = 1.02 * min(self._best_cost, 2 * candidate.bound + 1)
        weight = _WEIGHT_PER_TRY * candidate.tries
        return candidate.bound + weight * (reached - candidate.bound)

    def _site_share(self) -> float:
        """The share of a round for moving sites. Most, if assignments have little to gain."""
        if self._data.split:
            return 1.0
        small = max(_SMALL_BESIDE_GAIN * self._site_gain, _SMALL_BESIDE_COST * self._best_bound)
        return 0.9 if self._best_cost - self._best_bound < small else 0.5

    def _expected_loss(self, candidate: _Candidate) -> float:
        """What whole customers may add to the bound of a set that is to improve the incumbent."""
        if self._best_cost == math.inf:
            return _LOSS_PER_FAILURE * self._difficulty * candidate.bound
        gap = self._best_cost - candidate.bound
        return gap if candidate.tries else min(gap, self._loss)

    def _assign(self, budget: Budget, sites: Ints, sweeps: int, loss: float) -> float:
        """Anneal the assignment to some sites, and return the cost; infinite if it failed."""
        data, before = self._data, int(self._flow.work[0])
        if self._transport(sites) >= self._flow.penalty:
            return math.inf
        multiplier = self._flow.multiplier[: len(sites)] - self._flow.multiplier[: len(sites)].min()
        widening = _WIDTH_GROWTH**self._difficulty
        count = int(widening * max(_LEAST_BORDER, _BORDER_PER_SITE * len(sites)))
        movers, slot_of, room = border(data, sites, multiplier, count)
        cost, load = data.cost[np.ix_(sites, movers)], data.load[movers]
        width = _FIRST_WIDTH * widening
        state = new_assignment(cost, load, room, multiplier, width, loss, self._run.rng)
        sweep_work = _WORK_PER_MOVE * moves_per_sweep(state)
        for step in budget.cooling(sweeps * sweep_work, _STEP_WORK):
            anneal_assignment(state, max(1, step.work // sweep_work), step.start, step.end)
        for _ in range(_REPAIR_STEPS):  # the penalties go on growing
            if state.best_cost[0] == math.inf and not self._run.should_stop():
                anneal_assignment(state, _REPAIR_SWEEPS, 1.0, 1.0)
                budget.done += _REPAIR_SWEEPS * sweep_work
        budget.done += _WORK_PER_ANNEALING + int(self._flow.work[0]) - before
        if state.best_cost[0] == math.inf:
            self._difficulty = min(self._difficulty + 1, 2 * _MOST_DOUBLINGS)
            return math.inf
        self._difficulty = max(self._difficulty - 1, 0)
        slot_of[movers] = state.best_slot
        return self._offer_assignment(sites, sites[slot_of])

    def _offer_assignment(self, sites: Ints, served_by: Ints) -> float:
        """Return the cost. Where the number of sites is free, idle ones are closed first."""
        data = self._data
        if not data.p:
            sites = np.union1d(served_by, np.flatnonzero(data.required))
        service_cost = data.cost[served_by, np.arange(len(served_by))].sum()
        cost = float(service_cost + data.site_cost[sites].sum())
        if cost < self._best_cost:
            self._offer(PMedianSolution(sites, served_by), cost)
        return cost


# --------------------------------------------------------------------------------------------------
# First sets of sites for the search with capacities.

_ITERATIONS = 300  # of the search without capacities
_TIME_SHARE = 0.2  # the most that it takes


def spread_sites(data: Capacitated, rng: np.random.Generator) -> Ints:
    """Without p, the cheapest room. With p, spread-out sites, or the largest if need be."""
    if not data.p:
        cost_of_room = data.site_cost / np.maximum(data.capacity, 1e-100)
        order = np.lexsort((cost_of_room, ~data.required))
        wanted = 1.1 * data.load.sum()  # whole customers need some room to spare
        enough = np.searchsorted(data.capacity[order].cumsum(), wanted) + 1
        return np.sort(order[: max(enough, data.required.sum())])
    is_open = data.required.copy()
    cost = data.cost[is_open].min(axis=0, initial=np.inf)
    for _ in range(data.p - is_open.sum()):  # near a customer that is served at a high cost
        customer = (cost * (1 - rng.random(len(cost)))).argmax()
        closed = np.flatnonzero(~is_open)
        site = closed[data.cost[closed, customer].argmin()]
        is_open[site], cost = True, np.minimum(cost, data.cost[site])
    if data.capacity[is_open].sum() >= data.load.sum():
        return np.flatnonzero(is_open)
    return np.sort(np.lexsort((-data.capacity, ~data.required))[: data.p])


def uncapacitated_sites(run: Run[PMedian], data: Capacitated) -> Ints | None:
    """Good sites if there were no capacities; None unless they can hold the whole load."""
    instance = run.instance
    with collected():  # notes on this instance would not be about the user's data
        relaxed = PMedian(
            service_cost=instance.service_cost,
            site_cost=instance.site_cost,
            p=instance.p,
            open=instance.open,
        )
    subrun = run.on(relaxed, _TIME_SHARE * run.remaining)
    search(subrun.subrun(workers=1, iterations=_ITERATIONS))
    if subrun.best is None or data.capacity[subrun.best.sites].sum() < data.load.sum():
        return None
    return np.sort(subrun.best.sites)
