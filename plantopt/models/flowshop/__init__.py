"""The Pyomo model of the flexible flow shop.

With s a stage, m one of its machines, and i and j jobs:

- x[s, m, j] is 1 when j runs on m. It exists where m can run j.
- first[s, m, j] and follows[s, m, i, j] are 1 when j is the first job of m, or directly follows i
  there. They exist at stages that have setups. They need not be declared binary: once `x` and
  `before` are, only the true chain fits, and the solver has far less to branch on.
- before[s, i, j] is 1 when i is anywhere before j on the same machine.
- busy[s, j] is the setup and processing of j, and end[s, j] is when they end.
  Where j skips s, busy is 0 and the end is that of the stage before.
- earliness[j] and tardiness[j]; flow_time[j] and makespan where they have a weight.
- position[j] is the place of j in the one job order, under `permutation`.

It is a disjunctive formulation, after Manne (1960), "On the job-shop scheduling problem":

    minimise    Σ earliness_weight[j] · earliness[j] + tardiness_weight[j] · tardiness[j]
                + Σ flow_time_weight[j] · flow_time[j] + makespan_weight · makespan
                + Σ machine_cost[s, m, j] · x[s, m, j]
    subject to  Σ over m of x[s, m, j] = 1
                before[s, i, j] + before[s, j, i] ≥ x[s, m, i] + x[s, m, j] − 1
                end[s, j] − busy[s, j] ≥ end[s, i] − M · (1 − before[s, i, j])
                end[s, j] ≥ end[s − 1, j] + delay[s, j] + busy[s, j]
                end[S − 1, j] + earliness[j] − tardiness[j] = due[j]

The delays are those of `delays_of`. With anticipatory setups, only the processing follows them.
`sequencing.py` adds the binary part, with the chains that set `busy`, and `times.py` the rest.
`breaks.py` adds the machines' calendars. A fixed operation has its `x` and its `end` given, and for
any other end[s, j] − busy[s, j] ≥ now.

A time is `model.origin` + `model.unit` × `end`. These are 0 and 1 unless the times are too large
or too small for a solver's absolute tolerances. `definitions.py` and `horizon.py` prepare the model
for a user's constraints.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pyomo.core as pyo

from plantopt.errors import InputError
from plantopt.instances.fields import Floats
from plantopt.instances.flowshop.keys import ALL_KEYS, CLASSIC
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.instances.flowshop.traits import (
    gains_by_waiting,
    has_breaks,
    has_setups,
    shortest_operation,
    shortest_times,
    stage_has_breaks,
    ticks_of,
    time_step_of,
    visits_of,
)
from plantopt.instances.internal import infeasibility_of
from plantopt.linear import assign, weighted_sum
from plantopt.models.base import Indices, PyomoModel, Row, Usage
from plantopt.models.flowshop import breaks, definitions, sequencing, times
from plantopt.models.flowshop.horizon import Horizons
from plantopt.subproblems.flowshop.orders import ends_of
from plantopt.subproblems.flowshop.timing import earliest_timing, optimal_timing
from plantopt.subproblems.flowshop.windows import Calendars, calendars_of, horizons

FEATURES = ALL_KEYS
FORMULATIONS = ("auto",)

# The solver's times are taken for the nearest whole multiple of the data's step if this near.
_SNAP = 1e-3
_NOISE_IN_TIME = 1e-7  # in the model's units: what is left of that under a user's constraints
_NOISE_FAR_FROM_0 = 2e-13  # as a share of the origin: those constraints allow for its rounding
_NOISE = 1e-9  # the share of a cost that is rounding error
_MOST_UNITS = 1e6  # of a longer horizon, before it gets a larger unit
_MOST_SPAN = 1e7  # the longest horizon, in median processing times
_PLAIN_SPANS = 10, 1e5  # times within this range suit a solver's absolute tolerances
_SCALED_SPAN = 1e4  # any other span gets about so many units

# The nonzeros for two jobs at a stage, for two on a machine, and for a job in a working interval.
_PER_PAIR_OF_JOBS, _PER_PAIR, _PER_CHAINED_PAIR, _PER_INTERVAL, _PER_WITNESSED = 7, 2, 6, 8, 14

_CHOICES = frozenset({"position", "ready", "ready_in"})


def size(shop: FlowShop, formulation: str = "auto") -> int:
    """About how many nonzero coefficients the model has."""
    return size_until(shop, 0.0)


def size_until(shop: FlowShop, horizon: float) -> int:
    """About how many nonzero coefficients the model has with at least this horizon."""
    total = 0
    for stage, calendars in zip(shop.stages, _calendars(shop, horizon), strict=True):
        eligible = np.isfinite(stage.processing).sum(axis=1)
        per_pair = _PER_CHAINED_PAIR if has_setups(stage) else _PER_PAIR
        total += per_pair * int((eligible**2).sum()) + _PER_PAIR_OF_JOBS * len(shop.jobs) ** 2
        if stage_has_breaks(stage):
            per_interval = _PER_WITNESSED if gains_by_waiting(shop).any() else _PER_INTERVAL
            total += per_interval * int(eligible @ [len(each.begin) for each in calendars])
    return total


def build(shop: FlowShop, formulation: str = "auto", *, complete: bool = False) -> PyomoModel:
    """The model. Every choice of machines and orders fits its horizon in its cheapest timing."""
    return build_until(shop, 0.0, scaled=True, complete=complete)


def build_until(
    shop: FlowShop, horizon: float, *, scaled: bool, complete: bool = False
) -> PyomoModel:
    """The model with at least this horizon. Unless `scaled`, it is in the shop's time.

    The unit stays that of `build` while it can, so that a solver's file can be read back.
    """
    if reason := infeasibility_of(shop):
        raise InputError(f"there is no model to build, because {reason}")
    if has_breaks(shop) and ticks_of(shop):  # the witness may need the rest of a tick
        horizon = max(horizon, math.ceil(horizon * ticks_of(shop)) / ticks_of(shop))
    model = pyo.ConcreteModel(name="flowshop")
    stage_horizons, origin = horizons(shop), _origin(shop)
    # Far from 0, a sum of times is rounded by more than a solver forgives, and a horizon that
    # is just long enough would cut off schedules. The shortest operation exceeds that error.
    margin = shortest_operation(shop) if origin else 0.0
    unit = _unit(stage_horizons[-1] + margin - origin)
    if horizon - origin > _MOST_UNITS * unit:
        unit = _unit(horizon - origin)
    model.origin, model.unit = (origin, unit) if scaled else (0.0, 1.0)
    stage_horizons[-1] = max(stage_horizons[-1], horizon)
    stage_horizons += margin
    model.horizon = float(stage_horizons[-1])
    _require_resolution(shop, model.horizon - origin)
    model.calendars = _calendars(shop, horizon)
    model.snap, model.choices = _SNAP * time_step_of(shop), _CHOICES
    sequencing.add(model, shop, complete)
    times.add(model, shop, stage_horizons, complete)
    terms = [(model.unit * shop.earliness_weight[j], each) for j, each in model.earliness.items()]
    terms += [(model.unit * shop.tardiness_weight[j], each) for j, each in model.tardiness.items()]
    if shop.flow_time_weight.any():
        terms += zip(model.unit * shop.flow_time_weight, model.flow_time.values(), strict=True)
    if shop.makespan_weight:
        terms.append((model.unit * shop.makespan_weight, model.makespan))
    terms += _machine_costs(model, shop)
    model.cost = pyo.Objective(expr=weighted_sum(terms) + shop.makespan_weight * model.origin)
    model.own_components = frozenset(map(id, model.component_objects()))
    return model


def all_indices(model: PyomoModel, shop: FlowShop) -> Indices:
    """A job has no variables on a machine that cannot run it, nor any with itself."""
    stages, jobs = map(range, shop.shape)
    machines = [(s, m) for s, stage in enumerate(shop.stages) for m in range(len(stage.machines))]
    operations = [(*machine, j) for machine, j in product(machines, jobs)]
    return {
        "x": operations,
        "first": operations,
        "follows": ((*each, j) for each, j in product(operations, jobs)),
        "before": product(stages, jobs, jobs),
    }


def cost_lines(model: PyomoModel, shop: FlowShop) -> dict[str, Any]:
    """The lines of the cost, in a model that is not scaled."""

    def weighted(weights: Floats, variable: pyo.Var) -> Any:
        return weighted_sum(zip(weights, variable.values(), strict=True))

    return {
        "earliness": weighted(shop.earliness_weight, model.earliness),
        "tardiness": weighted(shop.tardiness_weight, model.tardiness),
        "flow time": weighted(shop.flow_time_weight, model.flow_time),
        "makespan": shop.makespan_weight * model.makespan,
        "machines": weighted_sum(_machine_costs(model, shop)),
    }


def _machine_costs(model: PyomoModel, shop: FlowShop) -> list[tuple[float, Any]]:
    terms = ((shop.stages[s].machine_cost[m, j], x) for (s, m, j), x in model.x.items())
    return [(cost, x) for cost, x in terms if cost]


def latest_end(shop: FlowShop, solution: FlowShopSolution) -> float:
    """The least horizon that holds a schedule."""
    return float(ends_of(shop, solution).max())


def load(model: PyomoModel, shop: FlowShop, solution: FlowShopSolution) -> None:
    """Set every variable, to the solution's machines and orders in their cheapest timing.

    Without `model.symmetry` the solution keeps its own times, if they are within the horizon.
    """
    machine, rank = solution.machine, solution.start
    ends = ends_of(shop, solution)
    end = (ends - model.origin) / model.unit
    if model.symmetry.active or any(end[at] > each.ub for at, each in model.end.items()):
        timed = optimal_timing(shop, machine, rank)
        ends = ends_of(shop, timed)
        end = (ends - model.origin) / model.unit
    sequencing.load(model, shop, machine, rank)
    if has_breaks(shop):
        breaks.load(model, shop, machine, ends)
    elif model.origin:
        times.round_up_ends(model, shop, machine, rank, end)
    if model.component("flow_time") is not None:
        assign(
            model.flow_time, lambda j: end[-1, j] - (shop.release[j] - model.origin) / model.unit
        )
    if model.component("makespan") is not None:
        assign(model.makespan, lambda _: end[-1].max())
    late = end[-1] - times.due_dates(model, shop)
    assign(model.end, lambda s, j: end[s, j])
    assign(model.earliness, lambda j: max(0, -late[j]))
    assign(model.tardiness, lambda j: max(0, late[j]))


def read(model: PyomoModel, shop: FlowShop) -> FlowShopSolution:
    """The solver's machines and orders, timed afresh so that its tolerances leave no trace.

    Without `model.symmetry` the solver's times are kept, since added constraints may concern them,
    and only delayed as far as the evaluator requires.
    """
    machine, rank = sequencing.read(model, shop)
    if model.symmetry.active and (shop.features <= CLASSIC or not gains_by_waiting(shop).any()):
        return optimal_timing(shop, machine, rank)
    end = np.zeros(shop.shape)
    for at, variable in model.end.items():
        end[at] = model.origin + model.unit * (variable.value or 0)
    end = _snapped(end, time_step_of(shop), model.snap)
    if has_breaks(shop):
        breaks.keep_within_intervals(model, end)
    own = earliest_timing(shop, machine, rank, end)
    if not model.symmetry.active:
        return own
    # A large coupled timing is not exact, and the solver's may then be the cheaper.
    timed = optimal_timing(shop, machine, rank)
    verdict = shop.evaluate(own)  # the solver's noise may have pushed a fixed operation
    cheaper = verdict.objective < shop.evaluate(timed).objective * (1 - _NOISE)
    return own if cheaper and verdict.feasible else timed


def read_as_is(model: PyomoModel, shop: FlowShop) -> FlowShopSolution:
    """As `read`, which keeps the times of a model without `symmetry`."""
    return read(model, shop)


def make_exact(model: PyomoModel, shop: FlowShop, usage: Usage) -> None:
    """Hold the variables in use to their meaning, and round no time that a constraint sees."""
    if "worked" in usage.used and model.origin:
        raise InputError("a constraint on 'worked' needs times that count from near 0; use 'end'")
    definitions.add(model, shop, usage)
    if usage.used & (times.MOMENTS | times.DURATIONS):
        noise = max(_NOISE_IN_TIME * model.unit, _NOISE_FAR_FROM_0 * model.origin)
        model.snap = min(model.snap, noise)


def scale_of(model: PyomoModel, variable: Any) -> tuple[float, float] | None:
    """The origin and the unit of a variable that holds a time; None for any other."""
    name = variable.parent_component().local_name
    if name in times.MOMENTS:
        return model.origin, model.unit
    return (0.0, model.unit) if name in times.DURATIONS else None


def deadlines(model: PyomoModel, horizon: float) -> list[Row]:
    """The constraints that nothing ends after `horizon`, for a model that is not scaled."""
    last = max(s for s, _ in model.end)
    completions = [each for (s, _), each in model.end.items() if s == last]
    return [
        Row(f"horizon[{j}]", [(1, end)], -math.inf, horizon) for j, end in enumerate(completions)
    ]


def horizons_for(
    shop: FlowShop, model: PyomoModel, rows: Sequence[Row], least_added: float
) -> Horizons:
    """The horizons for a user's constraints on a model that is not scaled."""
    return Horizons(shop, model, rows, least_added)


def _calendars(shop: FlowShop, horizon: float) -> Calendars:
    """The machines' calendars, true up to this horizon and the usual one."""
    is_longer = horizon and horizon > horizons(shop)[-1]
    return calendars_of(shop, horizon if is_longer else 0.0)


def _require_resolution(shop: FlowShop, span: float) -> None:
    """Refuse a model whose operations would vanish within a solver's tolerances."""
    usual = float(np.median(shortest_times(shop)[visits_of(shop)]))
    if span > _MOST_SPAN * usual:
        raise InputError(
            f"the horizon is {span / usual:.3g} times the usual processing time, and past "
            f"{_MOST_SPAN:g} a MILP solver's answer cannot be trusted; use auto or search"
        )


def _origin(shop: FlowShop) -> float:
    """The time from which the model counts."""
    opening = float(shop.release.min())
    return opening if opening > _PLAIN_SPANS[1] else 0.0


def _unit(span: float) -> float:
    """The model's unit of time."""
    if _PLAIN_SPANS[0] <= span <= _PLAIN_SPANS[1]:
        return 1.0
    return 2.0 ** round(math.log2(max(span, 1e-300) / _SCALED_SPAN))  # a power of 2 divides exactly


def _snapped(end: Floats, step: float, tolerance: float) -> Floats:
    """The ends, with each that is within `tolerance` of a multiple of the step made one."""
    if not step:
        return end
    nearest = np.round(end / step) * step
    return np.where(np.abs(end - nearest) <= tolerance, nearest, end)
