"""The tuned search for cell formation: a memetic algorithm whose local search is annealing.

A round anneals up to 32 plans from the initial one. Then each member in turn, or a child of it and
another member, is reheated, and the result replaces the member if it is cheaper and new. The worst
members are dropped as the round goes on, until one is left. Under a time limit, rounds grow
fourfold, and the last takes most of the time.
"""

import math

import numpy as np

from plantopt.heuristics.cells.annealer import Annealer, Found
from plantopt.heuristics.cells.start import first_plan
from plantopt.heuristics.cells.state import Plan, plan_of, solution_of
from plantopt.instances.cells.arrays import Arrays, arrays_of
from plantopt.instances.cells.keys import EXISTING_SHOP
from plantopt.instances.cells.problem import Cells
from plantopt.instances.features import supports
from plantopt.instances.fields import Ints
from plantopt.run.context import Run
from plantopt.run.parallel import on_all_workers

FIRST_MOVES = 3_000  # of the annealing that gives a first answer
MOST_MEMBERS = 32
ANNEALINGS_PER_MEMBER = 10
CROSSOVER_RATE = 0.8  # the probability that a child is reheated, not the member
# With n steps in a plan, an annealing makes n × max(`LENGTH` × n, `SHORTEST`) moves.
LENGTH, SHORTEST = 2, 200
REHEAT_TEMPERATURES = (0.15, 0.8)  # as shares of the hot temperature
OVERLOAD_LIMITS = (0.25, 0.7)  # at the start of an annealing, in machines
SMALL_OVERLOAD = 0.1  # the limit of an annealing that is to stay near its start
FEW_STEPS = 100  # in the plan of a small instance
_COOL_STARTS = 0.25  # the share of a small instance's new members that start warm, not hot
_USUAL_REHEATS = 0.9  # the share within `REHEAT_TEMPERATURES`; the rest range from cold to hot
_LATE = 0.6  # the progress of a round from which the best known plan may join it
_ROUND_GROWTH = 4
_FIRST_ROUND, _LONGEST_ROUND = 10.0, 2000.0  # moves, over n and over n²
_BY_PERIODS = 0.3  # the share of crossovers that inherit periods, not parts
_INHERITED_PARTS = (0.2, 0.6)  # the range of their share


@supports(EXISTING_SHOP)
def search(run: Run[Cells]) -> None:
    """Anneal routes, quantities, orders and machines together. An iteration is 10,000 moves."""
    given = None if run.best is None else Found(run.objective, _best_plan(run))
    initial = first_plan(run.instance)
    if initial is None and given is not None:
        initial = given.plan
    if initial is None:
        run.note("The search found no orders and lots that add up to every part's demand.")
        return
    on_all_workers(run, lambda subrun, _: _Worker(subrun, initial, given).work())


def _best_plan(run: Run[Cells]) -> Plan:
    return plan_of(arrays_of(run.instance), run.best)


class _Worker:
    """One worker's rounds, each with a new population that the best known plan joins late."""

    def __init__(self, run: Run[Cells], initial: Plan, given: Found | None) -> None:
        self.run, self.initial = run, initial
        self.given = self.best = given
        self.annealer = Annealer(run)

    def work(self) -> None:
        run, annealer = self.run, self.annealer
        first = self.initial if self.given is None else self.given.plan
        self._anneal(first, FIRST_MOVES, annealer.temperatures.warm, SMALL_OVERLOAD)
        if not annealer.budget.timed:
            self._round(annealer.budget.left)
            return
        moves = max(FIRST_MOVES, _FIRST_ROUND * annealer.size)
        longest = _LONGEST_ROUND * annealer.size**2
        while not run.should_stop():
            moves = min(_ROUND_GROWTH * moves, max(longest, 100 * FIRST_MOVES))
            left = annealer.budget.left
            # Once few rounds of this length would fit, one round takes all the time that is left.
            if left < min(40 * moves, 1.5 * longest) and self.best is not None:
                self._round(left, timed=True)
            else:
                self._round(moves)

    def _round(self, moves: float, timed: bool = False) -> None:
        """Spend `moves` on one population; if `timed`, spend all the remaining time instead."""
        run, annealer = self.run, self.annealer
        typical = annealer.size * max(SHORTEST, LENGTH * annealer.size)
        # A given start that is still the best gets two reheatings after the one fresh member.
        unbeaten = self.given is not None and self.best is self.given
        count = max(3 if unbeaten else 1, int(moves / typical))
        length = moves / count
        members = min(max(count // ANNEALINGS_PER_MEMBER, 1), MOST_MEMBERS)
        first_move, seconds = annealer.budget.done, run.remaining
        population: list[Found] = []
        turn, progress = 0, 0.0
        while progress < 1 - 0.5 / count and not annealer.budget.exhausted():
            if turn < members:
                population.append(self._fresh(length))
            else:
                self._select(population, members, progress)
                self._improve(population, turn % len(population), length)
            turn += 1
            spent = annealer.budget.done - first_move
            progress = 1 - run.remaining / seconds if timed else spent / moves

    def _fresh(self, moves: float) -> Found:
        """A new member. On small instances some start cool, and so stay near the initial plan."""
        hot, warm, _ = self.annealer.temperatures
        if self.annealer.size < FEW_STEPS and self.run.rng.random() < _COOL_STARTS:
            return self._anneal(self.initial, moves, warm, SMALL_OVERLOAD)
        return self._anneal(self.initial, moves, hot, self._overload_limit())

    def _select(self, population: list[Found], members: int, progress: float) -> None:
        """Drop the worst as the round goes on. Late in it, let in the best plan known."""
        run = self.run
        if self.annealer.budget.timed and run.objective < _cost(self.best) * (1 - 1e-12):
            self.best = Found(run.objective, _best_plan(run))
        late = progress > _LATE or members == 1
        if late and self.best and self.best.cost < min(map(_cost, population)):
            population.append(self.best)
        # All members last for the first 15% of the round. Then their number falls quadratically.
        survivors = max(1, math.ceil(members * (1 - progress) ** 2 * 1.4))
        while len(population) > survivors:
            population.pop(max(range(len(population)), key=lambda at: population[at].cost))

    def _improve(self, population: list[Found], index: int, moves: float) -> None:
        """Reheat a member, or a child of it. A cheaper result that is new replaces the member."""
        rng, (hot, _, cold) = self.run.rng, self.annealer.temperatures
        plan = population[index].plan
        if len(population) > 1 and rng.random() < CROSSOVER_RATE:
            other = population[(index + rng.integers(1, len(population))) % len(population)]
            plan = crossover(arrays_of(self.run.instance), plan, other.plan, rng)
        if rng.random() < _USUAL_REHEATS:
            temperature = hot * self._log_uniform(*REHEAT_TEMPERATURES)
        else:
            temperature = self._log_uniform(cold, hot)
        found = self._anneal(plan, moves, temperature, self._overload_limit())
        known = any(math.isclose(found.cost, each.cost, rel_tol=1e-12) for each in population)
        before = population[index].cost
        if before == math.inf or (found.cost < before and not known):
            population[index] = found

    def _anneal(self, plan: Plan, moves: float, temperature: float, overload_limit: float) -> Found:
        found = self.annealer.cool(plan, moves, temperature, overload_limit)
        if found.cost < _cost(self.best):
            self.best = found
            if self.run.may_improve(found.cost):
                self.run.offer(solution_of(arrays_of(self.run.instance), found.plan))
        return found

    def _overload_limit(self) -> float:
        """A random overload limit. Small instances also get small ones, to reach tight optima."""
        if self.annealer.size < FEW_STEPS:
            return self._log_uniform(SMALL_OVERLOAD / 2, OVERLOAD_LIMITS[1])
        return self._log_uniform(*OVERLOAD_LIMITS)

    def _log_uniform(self, low: float, high: float) -> float:
        return low * (high / low) ** self.run.rng.random()


def _cost(found: Found | None) -> float:
    return math.inf if found is None else found.cost


# --------------------------------------------------------------------------------------------------
# Crossover of two plans, by parts or by periods.
#
# Parts interact only through the machines, so each part's supply and routes can come from either
# parent. Cells are interchangeable, so those of the second parent are first matched to the first's.


def crossover(data: Arrays, plan: Plan, other: Plan, rng: np.random.Generator) -> Plan:
    """`plan`, with some parts as in `other`, or with the routes of some periods as in `other`."""
    cells = _matching_cells(data, plan, other)[other.cells]
    periods, parts = data.demand.shape
    if periods > 1 and rng.random() < _BY_PERIODS:
        early = np.arange(periods)[:, np.newaxis] < rng.integers(1, periods)
        steps = early if rng.random() < 0.5 else ~early
        amounts = plan.amounts
    else:
        inherited = np.less(rng.random(parts), rng.uniform(*_INHERITED_PARTS))
        steps = inherited[data.part_of]
        amounts = np.where(inherited[:, np.newaxis], other.amounts, plan.amounts)
    types = np.where(steps, other.types, plan.types)
    return Plan(amounts, types, np.where(steps, cells, plan.cells), np.zeros_like(plan.machines))


def _matching_cells(data: Arrays, plan: Plan, other: Plan) -> Ints:
    """For each cell of `other`, the cell of `plan` that does most of the same work, greedily."""
    count = plan.machines.shape[1]
    shared = np.zeros((count, count))
    units = np.minimum(plan.amounts, other.amounts)[data.part_of, ::2].T
    np.add.at(shared, (other.cells, plan.cells), units)
    match, free = np.full(count, -1), np.ones(count, dtype=bool)
    for cell in np.argsort(-shared.max(axis=1)):
        match[cell] = np.where(free, shared[cell], -1).argmax()
        free[match[cell]] = False
    return match
