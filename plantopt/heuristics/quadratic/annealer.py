"""Simulated annealing of a quadratic assignment by pairwise exchanges.

The exchanges are tried in a fixed cyclic order, as Connolly recommends, and each delta is read
from the table in `table.py`. An exchange is accepted if delta < T × e, for an exponential variate
e. That is the Metropolis rule; the variates come from a shuffled list, which saves a logarithm.

Work is counted in deltas evaluated, with a nominal charge for each exchange that is made.

References:
    Connolly (1990). An improved annealing scheme for the QAP. European Journal of Operational
    Research 46, 93-100.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from plantopt.heuristics.annealing import Budget, geometric
from plantopt.heuristics.quadratic.table import (
    ACCEPTED,
    BEST,
    CURRENT,
    EVALUATED,
    Index,
    Placement,
    Terms,
    exchange,
    exchange_delta,
    fill_table,
    new_placement,
    record_move,
)
from plantopt.instances.fields import Floats, Ints
from plantopt.run.kernels import hot_kernel, inline_kernel
from plantopt.run.randomness import RandomState, random_below, random_state

VARIATES = 1024
ITEMS_PER_TEMPERATURE = 16  # whose exchanges are tried before the temperature falls again
_ITEM_WORK = 15  # the overhead of turning to the next item


class ExchangeAnnealer:
    """One worker's annealer. A plan is a T×N array of places; here T is 1.

    Attributes:
        sweep_work: About the work of trying every exchange once.
        variates: Exponential quantiles in random order. They repeat after `VARIATES`, so that
            there is one for every place from any start below that.
    """

    def __init__(self, terms: Terms, rng: np.random.Generator) -> None:
        periods, _, _, items = terms.flow.shape
        self.terms = terms
        self.state = new_placement(terms)
        self.random = random_state(rng)
        self.places = len(terms.pair_distance)
        quantiles = -np.log((rng.permutation(VARIATES) + 0.5) / VARIATES)
        self.variates = np.resize(quantiles, VARIATES + self.places)
        self.sweep_work = periods * items * self.places

    def reset(self, plan: Ints) -> None:
        """Make a plan both the current one and the best."""
        self.state.place[:, :-1] = self.state.best[:, :-1] = plan
        self.state.costs[:] = fill_table(self.terms, self.state)

    def anneal(self, work: int, start: float, end: float) -> float:
        """Cool geometrically between two temperatures; return the mean cost on the way."""
        return _anneal(self.terms, self.state, self.random, self.variates, work, start, end)

    def typical_delta(self) -> float:
        """About how much an exchange changes the cost of the current plan; never 0."""
        table = self.state.table[:, :-1, : self.places]
        present = np.take_along_axis(table, self.state.place[:, :-1, np.newaxis], axis=2)
        deltas = np.abs(table - present)
        return len(table) * float(np.mean(deltas[np.isfinite(deltas)], dtype=float)) or 1.0

    def best(self) -> Ints:
        """The best plan since `reset`."""
        return self.state.best[:, :-1].astype(np.int64)

    def best_cost(self) -> float:
        """The cost of `best`."""
        return float(self.state.costs[BEST])


@hot_kernel
def _anneal(
    terms: Terms,
    state: Placement,
    random: RandomState,
    variates: Floats,
    work: int,
    start: float,
    end: float,
) -> float:
    items, places = terms.flow.shape[3], state.occupant.shape[1]
    done, items_tried, cost_sum = 0, 0, 0.0
    item = random_below(random, items)
    temperature = start
    while done < work:
        if items_tried % ITEMS_PER_TEMPERATURE == 0:
            temperature = geometric(start, end, done / work)
        item = item + 1 if item + 1 < items else 0
        drawn = variates[random_below(random, VARIATES) :]
        accepted = _try_item(terms, state, drawn, item, temperature)
        state.counts[EVALUATED] += places - 1
        done += _ITEM_WORK + places + accepted * terms.exchange_work
        cost_sum += state.costs[CURRENT]
        items_tried += 1
    return cost_sum / max(items_tried, 1)


@inline_kernel
def _try_item(
    terms: Terms, state: Placement, variates: Floats, item: int, temperature: float
) -> int:
    """Try an item on every other place in turn; return how many exchanges were accepted."""
    places, accepted = state.occupant.shape[1], 0
    target = _next_accepted(terms, state, variates, np.uint64(item), 0, temperature)
    while target < places:
        origin = state.place[0, item]
        delta = exchange_delta(terms, state, 0, item, state.occupant[0, target], origin, target)
        exchange(terms, state, 0, origin, np.uint16(target))
        record_move(state, delta)
        accepted += 1
        target = _next_accepted(terms, state, variates, np.uint64(item), target + 1, temperature)
    return accepted


@inline_kernel
def _next_accepted(
    terms: Terms, state: Placement, variates: Floats, item: Index, first: int, temperature: float
) -> int:
    """The first place from `first` on that passes the Metropolis rule, or one past the last."""
    origin, places = state.place[0, item], state.occupant.shape[1]
    for target in range(np.uint64(first), np.uint64(places)):
        delta = exchange_delta(terms, state, 0, item, state.occupant[0, target], origin, target)
        if delta < temperature * variates[target] and target != origin:
            return int(np.int64(target))
    return places


# --------------------------------------------------------------------------------------------------
# Calibrating the temperatures to an instance by a trial cooling.
#
# A random plan is cooled in stages, each at 0.65 of the temperature before, until it is frozen.
# Each stage measures the acceptance: the exchanges accepted for each item and sweep over all
# places. The temperatures for given acceptances are interpolated from those, on a logarithmic
# scale.

_COOLING_FACTOR = 0.65
_MOST_STAGES = 50
_STAGE_SWEEPS = 10
_STAGE_SHARE = 1 / 300  # the most that a stage takes of the budget

_HOT, _WARM, _COLD, _FROZEN = 2.2, 0.8, 0.3, 0.05  # acceptances
# Where flows differ widely, large items freeze while small ones still move often. So at the hot
# temperature the mean cost must also be this share of the way from frozen to random.
_HOT_COST_SHARE = 0.3


class Temperatures(NamedTuple):
    """Temperatures, calibrated to 2.2, 0.8, 0.3 and 0.05 accepted exchanges per item and sweep."""

    hot: float
    warm: float
    cold: float
    frozen: float


def calibrate(
    annealer: ExchangeAnnealer, budget: Budget, offer: Callable[[], object]
) -> Temperatures | None:
    """Cool the annealer's current plan, which should be random, and measure on the way.

    Args:
        annealer: The annealer.
        budget: It is charged with the work.
        offer: As in `Budget.cooling`.

    Returns:
        The temperatures, or None if the run stopped before the first stage.
    """
    temperature = 2 * annealer.typical_delta()
    stage_work = int(min(_STAGE_SWEEPS * annealer.sweep_work, _STAGE_SHARE * budget.left)) + 1
    log_temperatures, mean_costs, acceptances = [], [], []
    for stage in budget.cooling(_MOST_STAGES * stage_work, stage_work, offer):
        before = annealer.state.counts.copy()
        log_temperatures.append(math.log(temperature))
        mean_costs.append(annealer.anneal(stage.work, temperature, temperature))
        counts = annealer.state.counts - before
        acceptances.append(annealer.places * counts[ACCEPTED] / max(counts[EVALUATED], 1))
        temperature *= _COOLING_FACTOR
        frozen_twice = len(acceptances) >= 2 and max(acceptances[-2:]) <= _FROZEN
        if frozen_twice or len(acceptances) == _MOST_STAGES:
            break
    if not acceptances:
        return None

    def temperature_at(measures: list[float], value: float) -> float:
        # Both measures rise with the temperature, so sorting only removes noise.
        return math.exp(np.interp(value, np.sort(measures), log_temperatures[::-1]))

    hot, warm, cold, frozen = (
        temperature_at(acceptances, acceptance) for acceptance in (_HOT, _WARM, _COLD, _FROZEN)
    )
    hot_cost = min(mean_costs) + _HOT_COST_SHARE * (max(mean_costs) - min(mean_costs))
    hot = max(hot, temperature_at(mean_costs, hot_cost))
    return Temperatures(hot, warm, cold, min(frozen, cold / 3))
