"""The tuned search for flow shops: rounds of annealing, each longer than the one before.

A round anneals one job order for all stages (`orders.py`), then every stage's own orders and
machines (`schedules.py`). Two kinds of single machine have their own (`line.py`, `sides.py`).
"""

import math
from collections.abc import Iterator

from plantopt.heuristics.flowshop import line, sides
from plantopt.heuristics.flowshop.construct import edd_order, urgency_orders
from plantopt.heuristics.flowshop.cooling import Walker
from plantopt.heuristics.flowshop.orders import OrderWalker
from plantopt.heuristics.flowshop.schedules import ScheduleWalker
from plantopt.instances.flowshop.plant import Plant, plant_of
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.run.context import Run
from plantopt.run.parallel import on_all_workers
from plantopt.run.randomness import RandomState, random_state

# Work is counted in moves, each worth its walker's nominal `nanoseconds`.
_ITERATION = 1e6
_FIRST_ROUND = 1e7
_GROWTH = 5
_LONGEST_ROUND = 10  # times the ample moves of its walkers
_COARSE_SHARE = 0.6
_EXPLORE_AFTER = 9  # rounds of full length
_REHEAT = 3


def search(run: Run[FlowShop]) -> None:
    """Anneal on every worker. An iteration is about a millisecond's worth of moves on each."""
    plant = plant_of(run.instance)
    start = _construct(run, plant)
    if not run.should_stop():
        on_all_workers(run, lambda part, index: _anneal(part, index, plant, start))


def _construct(run: Run[FlowShop], plant: Plant) -> FlowShopSolution:
    """The best of the run's solution and those of a few dispatching rules."""
    walker = OrderWalker(run.instance, plant, random_state(run.rng))
    walker.begin_at(edd_order(run.instance))
    run.offer(first := walker.best())
    for order in urgency_orders(run.instance, plant):
        if run.should_stop():
            break
        walker.begin_at(order)
        run.offer(walker.best())
    return run.best or first


def _anneal(run: Run[FlowShop], index: int, plant: Plant, best: FlowShopSolution) -> None:
    """One worker's rounds. Once they are full length, their settings vary, for instances differ."""
    shop, state = run.instance, random_state(run.rng)
    coarse = OrderWalker(shop, plant, state) if len(shop.stages) > 1 else None
    fine, least = _fine_walker(shop, plant, state), shop.evaluate(best).objective
    walkers = [coarse, fine] if coarse else [fine]
    ample = sum(walker.ample_moves * walker.nanoseconds for walker in walkers)
    for work, seconds, repeats in _rounds(run, max(_FIRST_ROUND, _LONGEST_ROUND * ample)):
        if run.iterations is None and run.objective < least:
            best, least = run.best, run.objective
        for walker in walkers if repeats or index % 2 else ():
            walker.vary(run.rng)
        solution, began = best, run.elapsed
        heat = 2 ** run.rng.uniform(-2, 0.5) if repeats else 1.0
        if coarse and repeats >= _EXPLORE_AFTER and repeats % 3 == 0:
            # A small shop's best order is soon found again and again. Try a lesser one.
            coarse.begin_at(run.rng.permutation(len(shop.jobs)))
            solution = coarse.cool(run, ample * 10 ** run.rng.uniform(-4, -1), seconds / 2)
            heat = 1.0
        elif coarse and repeats % 4 != 2:
            coarse.begin(best)
            enough = coarse.ample_moves * coarse.nanoseconds * len(shop.jobs) / 3
            spent = min(_COARSE_SHARE * work, enough)
            solution = coarse.cool(run, spent, _COARSE_SHARE * seconds, heat**0.5)
            work, heat = work - spent, 1.0
        elif isinstance(fine, ScheduleWalker) and repeats:
            heat *= _REHEAT
        fine.begin(solution)
        solution = fine.cool(run, work, seconds - (run.elapsed - began), heat)
        if fine.least_cost <= least:
            best, least = solution, fine.least_cost
        if least == 0:
            return


def _fine_walker(shop: FlowShop, plant: Plant, state: RandomState) -> Walker:
    """The fastest walker that can reach an optimum."""
    if sides.has_sides(shop):
        return sides.SideWalker(shop, state)
    if line.is_line(shop):
        return line.LineWalker(shop, plant, state)
    return ScheduleWalker(shop, plant, state)


def _rounds(run: Run[FlowShop], longest: float) -> Iterator[tuple[float, float, int]]:
    """Each round's limits of work and seconds, and how many rounds were as long before it.

    The last round is stretched or cut to end with the run.
    """
    left = math.inf if run.iterations is None else run.iterations * _ITERATION
    work, pace, repeats = _FIRST_ROUND, 1e-9, 0
    while left > 0 and not run.should_stop():
        began, following = run.elapsed, min(_GROWTH * work, longest)
        if left < work + following:
            work = left
        if run.iterations is not None:
            yield work, math.inf, repeats
        elif run.remaining < (work + following) * pace:
            yield math.inf, 0.99 * run.remaining, repeats
        else:
            yield work, run.remaining, repeats
            pace = (run.elapsed - began) / work
        left, repeats, work = left - work, repeats + (work == following), following
