"""Turning a flow shop into whole numbers, and schedules both ways.

Times and weights are multiplied by factors that make them whole. With machines and orders fixed,
some cheapest timing is then whole too, so the model's optimum is the shop's.

Where no factor does, or the numbers would grow too large, they are rounded down. Without breaks
that keeps every schedule feasible, since ⌊a⌋ + ⌊b⌋ ≤ ⌊a + b⌋, and raises its cost by at most one
tick at each weight. So the model still gives a bound. With breaks it then gives only schedules.
"""

import math
from dataclasses import dataclass

import numpy as np

from plantopt.instances.features import require_support
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.data import TIME_TOLERANCE
from plantopt.instances.flowshop.keys import ALL_KEYS
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.instances.flowshop.traits import (
    TICKS,
    all_times,
    common_divisor,
    fixed_of,
    gains_by_waiting,
    has_breaks,
    has_setups,
    last_stages_of,
    machine_costs_of,
    time_step_of,
    visits_of,
)
from plantopt.models.flowshop_cp.data import IntegerShop, Machine
from plantopt.subproblems.flowshop.calendars import Calendar
from plantopt.subproblems.flowshop.orders import ends_of, fixed_ends, setup_times
from plantopt.subproblems.flowshop.timing import earliest_timing, optimal_timing
from plantopt.subproblems.flowshop.windows import calendars_of, delays_of, extreme_setups, horizons

FEATURES = ALL_KEYS

_FACTORS = (*TICKS, 10**4, 10**5, 10**6)
_MOST_TICKS = 2**31
_ROUNDED_TICKS = 2**16  # in the horizon where times are rounded, and likewise in the weights
_MOST_COST = 2**52  # below this, a sum neither overflows int64 nor loses a digit as a float


@dataclass(frozen=True)
class _Scale:
    """A factor, and whether it makes the numbers whole."""

    factor: float
    exact: bool

    def __call__(self, values: Floats | float) -> Ints:
        rounded = np.round if self.exact else np.floor
        return np.asarray(rounded(np.multiply(values, self.factor)), dtype=np.int64)


def _scale(arrays: list[Floats], largest: float, most: float, most_rounded: float) -> _Scale:
    """The factor that makes `arrays` whole with `largest` at most `most`, or else a power of 2."""
    for factor in _FACTORS:
        whole = [np.round(each * factor) for each in arrays]
        if all(np.allclose(a * factor, b, 1e-15, 0) for a, b in zip(arrays, whole, strict=True)):
            divisor = common_divisor(*whole)
            if divisor and largest * factor / divisor <= most:
                return _Scale(factor / divisor, True)
            break
    return _Scale(2.0 ** math.floor(math.log2(most_rounded / (largest or 1.0))), False)


def size(shop: FlowShop) -> int:
    """An estimate of the model's Boolean variables."""
    require_support("the constraint programming model", FEATURES, shop)
    count = len(shop.stages) * len(shop.jobs) ** 2 if shop.permutation else 0
    for stage, calendars in zip(shop.stages, calendars_of(shop), strict=True):
        jobs = np.isfinite(stage.processing).sum(axis=1)
        count += jobs @ [2 * len(each.begin) - 1 for each in calendars]
        if has_setups(stage):
            count += jobs @ jobs
    return int(count)


class ScaledShop:
    """A shop and its model's data.

    Args:
        shop: The shop.
        coarse: Whether to round the times unless few ticks make them whole.

    Attributes:
        integers: The model's data.
        exact: Whether the model's optimum is the shop's.
        is_fine: Whether the horizon has more ticks than a coarse model's may.
    """

    def __init__(self, shop: FlowShop, *, coarse: bool = False) -> None:
        require_support("the constraint programming model", FEATURES, shop)
        self._shop, horizon = shop, horizons(shop)
        latest = max(horizon[-1], np.abs(shop.due).max())
        most_ticks = _ROUNDED_TICKS if coarse else _MOST_TICKS
        # A machine's cost is scaled like a weight times a time, so the times' factor must be whole.
        one = np.ones(int("machine_cost" in shop.features))
        time = _scale([*all_times(shop), one], latest, most_ticks, _ROUNDED_TICKS)
        self.is_fine = bool(latest * time.factor > _ROUNDED_TICKS)
        instants = bool(has_breaks(shop) and gains_by_waiting(shop).any() and time.exact)
        self._time = time = _Scale(2 * time.factor, True) if instants else time
        weights = [shop.earliness_weight, shop.tardiness_weight, shop.flow_time_weight]
        weights.append(np.array([shop.makespan_weight]))
        total = float(sum(each.sum() for each in weights))
        most = _MOST_COST / (2 * latest * time.factor + 2)
        weights.append(machine_costs_of(shop) * time.factor)
        largest = total + machine_costs_of(shop).sum() / latest
        self._weight = weight = _scale(weights, largest, most, min(most, _ROUNDED_TICKS))
        self.exact = time.exact and weight.exact
        # How much dearer a schedule may be in the model than for the evaluator.
        self._error = 0.0 if time_step_of(shop) else TIME_TOLERANCE * latest * total
        if not time.exact:
            self._error += math.inf if has_breaks(shop) else total / time.factor
        self.integers = IntegerShop(
            machines=self._machines(horizon[-1]),
            visits=visits_of(shop),
            horizon=time(horizon) + 1,
            delay=time(delays_of(shop)),
            fixed_start=np.where(fixed_of(shop)[0] < 0, -1, time(fixed_of(shop)[1])),
            fixed_end=time(fixed_ends(shop)),
            release=time(shop.release),
            due=time(shop.due),
            earliness_weight=weight(shop.earliness_weight),
            tardiness_weight=weight(shop.tardiness_weight),
            flow_time_weight=weight(shop.flow_time_weight),
            makespan_weight=int(weight(shop.makespan_weight)),
            attached=shop.setup_mode == "attached",
            permutation=shop.permutation,
            instants=instants,
            limits_cost=math.isfinite(self._error),
        )

    def bound(self, model_bound: float) -> float:
        """The bound on the shop's cost that follows from one on the model's."""
        return model_bound / (self._time.factor * self._weight.factor) - self._error

    def proves(self, model_bound: float, cost: float) -> bool:
        """Whether a bound on the model meets a schedule's cost, but for floating-point error."""
        error = 2 * self._error + TIME_TOLERANCE * cost
        below_a_step = error * self._time.factor * self._weight.factor < 0.5
        return self.exact and below_a_step and self.bound(model_bound) >= cost - error

    def vector(self, solution: FlowShopSolution) -> Floats:
        """A schedule as 2×S×J machines and ends in ticks. A skip ends on arrival."""
        end = ends_of(self._shop, solution).clip(max=2 * _MOST_TICKS / self._time.factor)
        ticks = self._time(end)
        if self.integers.instants:
            is_an_instant_later = end > ticks / self._time.factor * (1 + TIME_TOLERANCE)
            ticks += (ticks % 2 == 0) & is_an_instant_later
        return np.array([solution.machine, ticks], dtype=float)

    def solution(self, vector: Floats) -> FlowShopSolution:
        """The schedule that a `vector` describes, in which only jobs that gain by it wait."""
        shop, machine, end = self._shop, vector[0].astype(np.int64), vector[1].astype(np.int64)
        if not self._time.exact:
            return optimal_timing(shop, machine, end, quick=True)
        wished, jobs = np.zeros(shop.shape), np.flatnonzero(gains_by_waiting(shop))
        completion = self.integers.completions(end) / self._time.factor
        wished[last_stages_of(shop)[jobs], jobs] = completion[jobs]
        return earliest_timing(shop, machine, end, wished)

    def _machines(self, horizon: float) -> list[Machine]:
        shop, time, found = self._shop, self._time, []
        for index, stage in enumerate(shop.stages):
            shortest = extreme_setups(shop, stage, np.minimum)
            varies = extreme_setups(shop, stage, np.maximum) > shortest
            fixed, machines = fixed_of(shop)[0][index], np.arange(len(stage.machines))
            able = np.isfinite(stage.processing) & ((fixed < 0) | (fixed == machines[:, None]))
            for machine in np.flatnonzero(able.any(axis=1)).tolist():
                jobs, calendar = np.flatnonzero(able[machine]), calendars_of(shop)[index][machine]
                processing, gap = stage.processing[machine, jobs], None
                if varies[machine, jobs].any():
                    previous = np.append(jobs, -1)[:, np.newaxis]
                    setups = setup_times(shop, stage, machine, previous, jobs)
                    gap = time((setups + processing).clip(max=horizon))
                busy = time(shortest[machine, jobs] + processing)
                found.append(
                    Machine(
                        stage=index,
                        index=machine,
                        jobs=jobs,
                        busy=busy,
                        stay=busy if shop.setup_mode == "attached" else time(processing),
                        cost=self._weight(stage.machine_cost[machine, jobs] * time.factor),
                        gap=gap,
                        now=int(time(calendar.worked(shop.now))),
                        intervals=self._intervals(calendar),
                    )
                )
        return found

    def _intervals(self, calendar: Calendar) -> Ints | None:
        if not calendar.has_breaks:
            return None
        never = 4 * _MOST_TICKS / self._time.factor
        begin, end = (self._time(each.clip(max=never)) for each in (calendar.begin, calendar.end))
        return np.column_stack([begin, end, (begin - np.append(0, end[:-1])).cumsum()])
