"""The tuned search for flow shops: simulated annealing in rounds of growing length.

It starts from the best of some dispatching rules. A round has two phases. The coarse one anneals
one job order for all stages (`order_annealer.py`). The fine one anneals every stage's own orders
and machines (`schedule_annealer.py`). These two take every key. A special case has a fine phase of
its own (`single_machine.py`, `common_due_date.py`). The classic makespan problems have their own
searches (`makespan/`), and one machine with setups has a population where the time allows
(`memetic.py`).
"""

import math
from enum import Enum, auto

from plantopt.heuristics.annealing import Budget, Round
from plantopt.heuristics.flowshop import memetic
from plantopt.heuristics.flowshop.annealer import AdaptiveAnnealer
from plantopt.heuristics.flowshop.common_due_date import CommonDueDateAnnealer, has_common_due_date
from plantopt.heuristics.flowshop.construct import edd_order, starting_orders
from plantopt.heuristics.flowshop.makespan import search as makespan
from plantopt.heuristics.flowshop.order_annealer import OrderAnnealer
from plantopt.heuristics.flowshop.schedule_annealer import ScheduleAnnealer
from plantopt.heuristics.flowshop.single_machine import SingleMachineAnnealer, is_single_machine
from plantopt.instances.features import supports
from plantopt.instances.flowshop.data import FlowShopSolution
from plantopt.instances.flowshop.keys import ALL_KEYS
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.instances.flowshop.traits import gains_by_waiting
from plantopt.run.context import Run
from plantopt.run.parallel import on_all_workers
from plantopt.run.randomness import RandomState, random_state
from plantopt.subproblems.flowshop.arrays import arrays_of
from plantopt.subproblems.flowshop.timing import optimal_timing

# Work is counted in nominal nanoseconds, which each annealer states for its moves.
_WORK_PER_ITERATION, _WORK_PER_SECOND = 1e6, 1e9
_FIRST_ROUND, _GROWTH = 1e7, 5
_LONG_ROUND, _SHORT_ROUND = 10, 1.5  # the longest rounds, in multiples of the annealers' full work
_SMALL_ROUND = 2e8  # a shop whose long round takes no more work is small
_SHORT_ROUNDS_SHARE = 0.7  # of the run, on a shop that is not small
_COARSE_SHARE = 0.6  # of a round
_JOBS_PER_COARSE_WORK = 3  # the coarse phase gains nothing past its full work for each so many


class _RoundType(Enum):
    BOTH_PHASES = auto()  # anneal the order of the best schedule, and refine the result
    FINE_PHASE = auto()  # anneal the best schedule itself, since one order would lose its details
    RANDOM_ORDER = auto()  # anneal a random order only briefly, to leave the order found so far


# The rounds of full length take these types in turn.
_ROUND_TYPES = (
    _RoundType.BOTH_PHASES,
    _RoundType.BOTH_PHASES,
    _RoundType.FINE_PHASE,
    _RoundType.BOTH_PHASES,
)
# On a small shop the coarse phase keeps finding one order, so later some rounds start at random.
_FIRST_RANDOM_ORDER, _RANDOM_ORDER_EVERY = 9, 3
_BRIEF_WORK = -4, -1  # the range of its share of the full work, as powers of 10

# Repeated rounds would end alike from one temperature, so their first uphill rate varies.
_RATE_FACTORS = -2, 0.5  # the range, as powers of 2
_REHEAT = 3  # a further factor without a coarse phase, which lets whole jobs move


@supports(ALL_KEYS)
def search(run: Run[FlowShop]) -> None:
    """Anneal on every worker. An iteration is about a millisecond's worth of moves on each."""
    shop = run.instance
    if makespan.applies(shop):
        makespan.search(run)
        return
    start = _construct(run)

    def work(subrun: Run[FlowShop], number: int) -> None:
        budget = _budget(subrun)
        if memetic.applies(shop, budget.left):
            memetic.evolve(budget, start)
        else:
            _Worker(subrun, start, always_vary=number % 2 == 1).work()

    if not run.should_stop():
        on_all_workers(run, work)
    if gains_by_waiting(shop).any() and not arrays_of(shop).costs_are_chains and not run.proven:
        # The annealers' own timing of coupled machines is quick, but not always the cheapest.
        best = run.best or start
        run.offer(optimal_timing(shop, best.machine, best.start))


def _construct(run: Run[FlowShop]) -> FlowShopSolution:
    """The best of the run's solution and those of a few dispatching rules."""
    annealer = OrderAnnealer(run.instance, random_state(run.rng))
    annealer.reset_to_order(edd_order(run.instance))
    run.offer(first := annealer.best())
    for order in starting_orders(run.instance):
        if run.should_stop():
            break
        annealer.reset_to_order(order)
        run.offer(annealer.best())
    return run.best or first


class _Worker:
    """One worker's rounds. Their settings vary at random once they have their full length."""

    def __init__(self, run: Run[FlowShop], start: FlowShopSolution, always_vary: bool) -> None:
        shop, state = run.instance, random_state(run.rng)
        self._run, self._always_vary = run, always_vary
        two_phases = len(shop.stages) > 1 and not shop.permutation
        self._coarse = OrderAnnealer(shop, state) if two_phases else None
        self._fine = _fine_annealer(shop, state)
        self._annealers = [self._coarse, self._fine] if self._coarse else [self._fine]
        self._full_work = sum(annealer.full_work for annealer in self._annealers)
        self._small = _LONG_ROUND * self._full_work <= _SMALL_ROUND
        verdict = shop.evaluate(start)  # it may miss the times of fixed operations
        self._best, self._best_cost = start, verdict.objective if verdict.feasible else math.inf

    def work(self) -> None:
        """Anneal until the run ends."""
        run = self._run
        budget = _budget(run)
        if not self._coarse or self._small or budget.left < 2 * self._full_work:
            self._rounds(budget, max(_FIRST_ROUND, _LONG_ROUND * self._full_work))
            return
        # The order decides much of the final cost, so try many, and then refine the best.
        budget = _budget(run.subrun(_SHORT_ROUNDS_SHARE * run.remaining), _SHORT_ROUNDS_SHARE)
        self._rounds(budget, max(_SMALL_ROUND, _SHORT_ROUND * self._full_work))
        if self._best_cost > 0 and not run.should_stop():
            self._adopt_incumbent()
            self._refine(_budget(run, 1 - _SHORT_ROUNDS_SHARE), self._best, math.inf, 1.0)

    def _rounds(self, budget: Budget, longest: float) -> None:
        for each in budget.rounds(_FIRST_ROUND, _GROWTH, longest):
            self._adopt_incumbent()
            if each.repeats or self._always_vary:
                for annealer in self._annealers:
                    annealer.draw_settings(budget.run.rng)
            self._round(budget, each)
            if self._best_cost == 0:
                return

    def _round_type(self, repeats: int) -> _RoundType:
        is_due = repeats >= _FIRST_RANDOM_ORDER and repeats % _RANDOM_ORDER_EVERY == 0
        if self._small and is_due:
            return _RoundType.RANDOM_ORDER
        return _ROUND_TYPES[repeats % len(_ROUND_TYPES)]

    def _round(self, budget: Budget, this: Round) -> None:
        coarse, rng, jobs = self._coarse, budget.run.rng, len(self._run.instance.jobs)
        kind, fine_work = self._round_type(this.repeats), math.inf if this.last else this.work
        rate_factor = 2 ** rng.uniform(*_RATE_FACTORS) if this.repeats else 1.0
        if not coarse or kind is _RoundType.FINE_PHASE:
            reheat = _REHEAT if this.repeats and isinstance(self._fine, ScheduleAnnealer) else 1
            self._refine(budget, self._best, fine_work, reheat * rate_factor)
        elif kind is _RoundType.RANDOM_ORDER:
            coarse.reset_to_order(rng.permutation(jobs))
            start = coarse.cool(budget, self._full_work * 10 ** rng.uniform(*_BRIEF_WORK))
            self._refine(budget, start, fine_work, 1.0)
        else:
            coarse.reset(self._best)
            work = min(_COARSE_SHARE * this.work, coarse.full_work * jobs / _JOBS_PER_COARSE_WORK)
            start = coarse.cool(budget, work, rate_factor**0.5)
            self._refine(budget, start, fine_work - work, 1.0)

    def _refine(
        self, budget: Budget, start: FlowShopSolution, work: float, rate_factor: float
    ) -> None:
        self._fine.reset(start)
        solution = self._fine.cool(budget, work, rate_factor)
        if self._fine.costs.best <= self._best_cost:
            self._best, self._best_cost = solution, self._fine.costs.best

    def _adopt_incumbent(self) -> None:
        """Take over another worker's better schedule, unless the run has to be repeatable."""
        run = self._run
        if run.iterations is None and run.objective < self._best_cost:
            self._best, self._best_cost = run.best, run.objective


def _budget(run: Run[FlowShop], share_of_iterations: float = 1.0) -> Budget:
    return Budget(run, share_of_iterations * _WORK_PER_ITERATION, _WORK_PER_SECOND)


def _fine_annealer(shop: FlowShop, state: RandomState) -> AdaptiveAnnealer:
    """The fastest annealer that can reach an optimum."""
    if shop.permutation:
        return OrderAnnealer(shop, state)
    if has_common_due_date(shop):
        return CommonDueDateAnnealer(shop, state)
    if is_single_machine(shop):
        return SingleMachineAnnealer(shop, state)
    return ScheduleAnnealer(shop, state)
