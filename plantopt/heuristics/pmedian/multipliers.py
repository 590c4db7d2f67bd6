"""The search under `min_load` and `coverage`: a Lagrangian heuristic round the tuned search.

Both rules move into the costs. Each unit of demand that is served from too far pays one multiplier.
A site pays its own multiplier for each unit of its least load, and earns it for each unit that it
takes. A round runs the tuned search on these costs, repairs its solution, and raises or lowers each
multiplier as its rule was broken or kept. A multiplier's step is halved when its direction turns.

The subproblem is solved heuristically, so no bound comes of this.
"""

from collections.abc import Callable

import numpy as np

from plantopt.instances import limits
from plantopt.instances.fields import Floats
from plantopt.instances.notes import collected
from plantopt.instances.pmedian.arrays import allocation
from plantopt.instances.pmedian.data import is_within
from plantopt.instances.pmedian.problem import PMedian, PMedianSolution
from plantopt.instances.pmedian.rules.coverage import demand_within
from plantopt.instances.pmedian.rules.reassignment import repair
from plantopt.run.context import Run

_ROUNDS_PER_CYCLE = 16  # after which the steps are large again, and the rounds longer
_FIRST_ITERATIONS, _PAIRS_PER_ITERATION = 5, 5_000  # of the tuned search, in a round
_ROUND_GROWTH, _MOST_GROWTH = 1.3, 10
_FIRST_STEPS = (0.03, 0.5)  # their range, as shares of the mean cost of a unit
_STEP_GROWTH = 1.6  # while the direction stays


def search_with_multipliers(run: Run[PMedian], search: Callable[[Run[PMedian]], object]) -> None:
    """One worker's rounds, each of which is an iteration."""
    instance, rounds = run.instance, 0
    multipliers = np.zeros(1 + len(instance.sites))  # that of `coverage`, then each site's
    steps, directions = np.zeros_like(multipliers), np.zeros_like(multipliers)
    latest: PMedianSolution | None = None
    while not run.should_stop() and rounds != run.iterations:
        cycle, position = divmod(rounds, _ROUNDS_PER_CYCLE)
        rounds += 1
        subrun = run.on(_with_multipliers(instance, multipliers))
        if latest is not None:
            subrun.offer(latest)
        search(subrun.subrun(iterations=_iterations(instance, cycle)))
        run.count("moves", subrun.incumbent.details.get("moves", 0))
        if (latest := subrun.best) is None:
            continue
        run.offer(repair(instance, latest) or latest)
        if position == 0 or not steps.any():
            steps = _first_steps(run, latest)
        before, directions = directions, _directions(instance, latest, multipliers)
        steps *= np.select(
            [before * directions > 0, before * directions < 0], [_STEP_GROWTH, 0.5], 1
        )
        multipliers = np.maximum(multipliers + steps * directions, 0)


def _iterations(instance: PMedian, cycle: int) -> int:
    first = _FIRST_ITERATIONS + instance.service_cost.size // _PAIRS_PER_ITERATION
    return int(first * min(_ROUND_GROWTH ** min(cycle, 100), _MOST_GROWTH))


def _with_multipliers(instance: PMedian, multipliers: Floats) -> PMedian:
    """The instance without the rules. A constant for each customer keeps its costs positive."""
    of_sites = multipliers[1:]
    cost = instance.service_cost + np.outer(instance.load, of_sites.max() - of_sites)
    if instance.coverage is not None:
        is_far = ~is_within(instance.distance, instance.coverage[0])
        cost += multipliers[0] * instance.demand[:, np.newaxis] * is_far
    site_cost = instance.site_cost + of_sites * instance.min_load
    with collected():  # notes on this instance would not be about the user's data
        return PMedian(
            service_cost=np.where(cost < np.inf, np.minimum(cost, limits.MAGNITUDE), np.inf),
            site_cost=np.minimum(site_cost, limits.MAGNITUDE),
            closing_cost=instance.closing_cost,
            capacity=instance.capacity,
            load=instance.load,
            split=instance.split,
            p=instance.p,
            open=instance.open,
        )


def _first_steps(run: Run[PMedian], solution: PMedianSolution) -> Floats:
    """Random steps on the scale of what a unit of demand, or of load, costs in a solution."""
    instance, pairs = run.instance, allocation(run.instance, solution)
    cost = pairs.share @ instance.service_cost[pairs.customer, pairs.site]
    cost += instance.site_cost[solution.sites].sum()
    units = np.array([instance.demand.sum(), *[instance.load.sum()] * len(instance.sites)])
    least, most = _FIRST_STEPS
    shares = least * (most / least) ** run.rng.random(len(units))
    return shares * (cost or 1) / np.where(units > 0, units, 1)


def _directions(instance: PMedian, solution: PMedianSolution, multipliers: Floats) -> Floats:
    """For each multiplier: 1 if its rule is broken, -1 if it is kept, 0 if nothing is to change."""
    lacking, pairs = np.zeros_like(multipliers), allocation(instance, solution)
    if instance.coverage is not None:
        distance, share = instance.coverage
        lacking[0] = share * instance.demand.sum() - demand_within(instance, solution, distance)
    loads = np.bincount(
        pairs.site, pairs.share * instance.load[pairs.customer], len(instance.sites)
    )
    lacking[1 + solution.sites] = (instance.min_load - loads)[solution.sites]
    return np.sign(lacking) * ((lacking > 0) | (multipliers > 0))
