"""The tuned search for flow shops: simulated annealing in rounds of growing length.

It starts from the best of the EDD and ATCS rules. A round has two phases. The coarse one anneals
one job order for all stages (`order_annealer.py`). The fine one anneals every stage's own orders
and machines (`schedule_annealer.py`), or a special case's own representation (`single_machine.py`,
`common_due_date.py`). A shop with breaks, skips, a permutation rule or another objective has both
phases in `list_annealer.py`. The classic makespan problems have their own searches (`makespan/`),
and one machine with setups has a population where the time allows (`memetic.py`).
"""

import math

from plantopt.heuristics.annealing import Budget, Round
from plantopt.heuristics.flowshop import memetic
from plantopt.heuristics.flowshop.annealer import AdaptiveAnnealer
from plantopt.heuristics.flowshop.common_due_date import CommonDueDateAnnealer, has_common_due_date
from plantopt.heuristics.flowshop.construct import atcs_orders, batched_orders, edd_order
from plantopt.heuristics.flowshop.list_annealer import CoarseListAnnealer, FineListAnnealer
from plantopt.heuristics.flowshop.makespan import search as makespan
from plantopt.heuristics.flowshop.order_annealer import OrderAnnealer
from plantopt.heuristics.flowshop.schedule_annealer import ScheduleAnnealer
from plantopt.heuristics.flowshop.single_machine import SingleMachineAnnealer, is_single_machine
from plantopt.heuristics.flowshop.timing import optimal_timing
from plantopt.instances.features import supports
from plantopt.instances.flowshop.keys import ALL_KEYS, CLASSIC_WITH_FAMILIES
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.instances.flowshop.traits import gains_by_waiting
from plantopt.run.context import Run
from plantopt.run.parallel import on_all_workers
from plantopt.run.randomness import RandomState, random_state
from plantopt.subproblems.flowshop.arrays import ShopArrays, arrays_of

# Work is counted in nominal nanoseconds, which each annealer states for its moves.
_WORK_PER_ITERATION, _WORK_PER_SECOND = 1e6, 1e9
_FIRST_ROUND, _GROWTH = 1e7, 5
_LONG_ROUND, _SHORT_ROUND = 10, 1.5  # the longest rounds, in multiples of the annealers' full work
_SMALL_ROUND = 2e8  # a shop whose long round takes no more work is small
_SHORT_ROUNDS_SHARE = 0.7  # of the run, on a shop that is not small
_COARSE_SHARE = 0.6  # of a round
_RANDOM_RESTARTS_AFTER = 9  # rounds of full length
_REHEAT = 3  # the factor on the first uphill rate when a round has no coarse phase


@supports(ALL_KEYS)
def search(run: Run[FlowShop]) -> None:
    """Anneal on every worker. An iteration is about a millisecond's worth of moves on each."""
    if makespan.applies(run.instance):
        makespan.search(run)
        return
    arrays = arrays_of(run.instance)
    start = _construct(run, arrays)

    def work(subrun: Run[FlowShop], number: int) -> None:
        if memetic.applies(run.instance, (budget := _budget(subrun)).left):
            memetic.evolve(budget, arrays, start)
        else:
            _Worker(subrun, arrays, start, always_vary=number % 2 == 1).work()

    if not run.should_stop():
        on_all_workers(run, work)
    if not _is_classic(run.instance) and gains_by_waiting(run.instance).any() and not run.proven:
        # The annealers' own timing of coupled machines is quick, but not always the cheapest.
        best = run.best or start
        run.offer(optimal_timing(run.instance, best.machine, best.start))


def _construct(run: Run[FlowShop], arrays: ShopArrays) -> FlowShopSolution:
    """The best of the run's solution and those of a few dispatching rules."""
    shop = run.instance
    annealer = _coarse_annealer(shop, arrays, random_state(run.rng))
    annealer.reset_to_order(edd_order(shop))
    run.offer(first := annealer.best())
    for order in atcs_orders(shop, arrays) if _is_classic(shop) else batched_orders(shop):
        if run.should_stop():
            break
        annealer.reset_to_order(order)
        run.offer(annealer.best())
    return run.best or first


class _Worker:
    """One worker's rounds. Their settings vary at random once they have their full length."""

    def __init__(
        self, run: Run[FlowShop], arrays: ShopArrays, start: FlowShopSolution, always_vary: bool
    ) -> None:
        shop, state = run.instance, random_state(run.rng)
        self._run, self._always_vary = run, always_vary
        two_phases = len(shop.stages) > 1 and not shop.permutation
        self._coarse = _coarse_annealer(shop, arrays, state) if two_phases else None
        self._fine = _fine_annealer(shop, arrays, state)
        self._annealers = [self._coarse, self._fine] if self._coarse else [self._fine]
        self._full_work = sum(annealer.full_work for annealer in self._annealers)
        self._small = _LONG_ROUND * self._full_work <= _SMALL_ROUND
        self._best, self._best_cost = start, shop.evaluate(start).objective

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

    def _round(self, budget: Budget, this: Round) -> None:
        coarse, rng, jobs = self._coarse, budget.run.rng, len(self._run.instance.jobs)
        solution, work, repeats = self._best, this.work, this.repeats
        rate_factor = 2 ** rng.uniform(-2, 0.5) if repeats else 1.0
        if coarse and self._small and repeats >= _RANDOM_RESTARTS_AFTER and repeats % 3 == 0:
            # On a small shop the coarse phase keeps finding one order. A brief one finds others.
            coarse.reset_to_order(rng.permutation(jobs))
            solution = coarse.cool(budget, self._full_work * 10 ** rng.uniform(-4, -1))
            rate_factor = 1.0
        elif coarse and repeats % 4 != 2:
            coarse.reset(solution)
            coarse_work = min(_COARSE_SHARE * work, coarse.full_work * jobs / 3)
            solution = coarse.cool(budget, coarse_work, rate_factor**0.5)
            work, rate_factor = work - coarse_work, 1.0
        elif isinstance(self._fine, ScheduleAnnealer | FineListAnnealer) and repeats:
            rate_factor *= _REHEAT
        self._refine(budget, solution, math.inf if this.last else work, rate_factor)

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


def _is_classic(shop: FlowShop) -> bool:
    return shop.features <= CLASSIC_WITH_FAMILIES


def _coarse_annealer(
    shop: FlowShop, arrays: ShopArrays, state: RandomState
) -> OrderAnnealer | CoarseListAnnealer:
    return (OrderAnnealer if _is_classic(shop) else CoarseListAnnealer)(shop, arrays, state)


def _fine_annealer(shop: FlowShop, arrays: ShopArrays, state: RandomState) -> AdaptiveAnnealer:
    """The fastest annealer that can reach an optimum."""
    if not _is_classic(shop):
        return (CoarseListAnnealer if shop.permutation else FineListAnnealer)(shop, arrays, state)
    if has_common_due_date(shop):
        return CommonDueDateAnnealer(shop, state)
    if is_single_machine(shop):
        return SingleMachineAnnealer(shop, arrays, state)
    return ScheduleAnnealer(shop, arrays, state)
