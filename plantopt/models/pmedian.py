"""The p-median problem as a MILP. The binary `open[j]` is 1 where site j is open.

Both formulations minimize the site costs plus the service costs, subject to sum(open) = p, or
sum(open) >= 1 where p is free.

classical: `serve[k, j]` is the share of customer k that site j serves, at `service_cost[k, j]`.
It exists only for the pairs that can be used.

    sum over j of serve[k, j] = 1
    serve[k, j] <= open[j]

With capacities this is the strong formulation, in which `serve` is binary unless demand is split.
The last row is implied by the others, and lets a solver derive cover cuts.

    sum over k of load[k] * serve[k, j] <= capacity[j] * open[j]
    sum over j of capacity[j] * open[j] >= sum of load

The keys that are rules add their own rows (`instances/pmedian/rules`). Under `min_load` or
`coverage`, `serve` is binary as it is with capacities.

radius, where each customer uses its cheapest site: customer k's distinct costs, ascending, are its
levels. `beyond[k, r]` is 1 where no site at level r or below is open, and costs the rise to level
r + 1. It is 0 where that level is out of reach. With `beyond[k, -1]` = 1,

    beyond[k, r] + sum of open[j] over the sites at level r >= beyond[k, r - 1]

The two relaxations are equally strong, and the radius model is far smaller where costs repeat.

Sources: ReVelle and Swain (1970), "Central facilities location"; Elloumi (2010), "A tighter
formulation of the p-median problem".
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.random import Generator

from plantopt.errors import InputError
from plantopt.instances.features import refusal
from plantopt.instances.fields import Bools, Floats, Ints, all_whole
from plantopt.instances.pmedian.arrays import allocation, served_by, usable_pairs
from plantopt.instances.pmedian.data import CAPACITY_TOLERANCE, SHARE_TOLERANCE, needs_assignment
from plantopt.instances.pmedian.keys import ALL_KEYS, ASSIGNMENT_RULES
from plantopt.instances.pmedian.problem import PMedian, PMedianSolution
from plantopt.linear import assign, total, weighted_sum
from plantopt.models.base import Indices, Usage, add_rules
from plantopt.models.neighbourhoods import Rules, nearest, some

FEATURES = ALL_KEYS
FORMULATIONS = ("auto", "classical", "radius")

_SAMPLE = 50  # customers from which the size is estimated
_MOST_SPARE_PAIRS = 100_000  # up to which `serve` is built where only a user may need it
_LARGEST_LOAD = 2**14  # larger loads, and loads below 1, are scaled by a power of two
_LARGEST_SPLIT_TOTAL = 64  # the evaluator's tolerance on this load is within a solver's 1e-7
_LEAST_SHARE = 1e-9  # a solver's smaller values count as 0


def size(instance: PMedian, formulation: str = "auto") -> int:
    """An estimate of the nonzero coefficients."""
    customers, sites = instance.shape
    if _resolve(instance, formulation) == "classical":
        return (4 if needs_assignment(instance) else 3) * int(usable_pairs(instance).sum())
    sample = instance.service_cost[:: max(1, customers // _SAMPLE)]
    counts = [
        (cost < level[-1]).sum() + 3 * len(level)
        for cost, level in zip(sample, _levels(instance, sample), strict=True)
    ]
    return int(customers * np.mean(counts)) + 2 * sites


def build(
    instance: PMedian, formulation: str = "auto", *, complete: bool = False
) -> pyo.ConcreteModel:
    """The model. If `complete`, the radius model has `serve` too, which then bears the costs."""
    model = pyo.ConcreteModel(name="p_median")
    model.allocation_is_free = needs_assignment(instance)
    model.open = pyo.Var(range(len(instance.sites)), domain=pyo.Binary)
    opened = list(model.open.values())
    count = total(opened)
    model.count = pyo.Constraint(expr=count >= 1 if instance.p is None else count == instance.p)
    model.stays_open = pyo.Constraint(instance.open.tolist(), rule=lambda _, j: opened[j] == 1)
    model.has_levels = _resolve(instance, formulation) == "radius"
    needs_shares = complete and (_has_few_pairs(instance) or instance.unit_cost.any())
    model.has_shares = not model.has_levels or needs_shares
    if model.has_levels:
        service = _add_radius(model, instance)
    if model.has_shares:
        service = _add_classical(model, instance)
    sites = weighted_sum(zip(instance.site_cost.tolist(), opened, strict=True))
    model.cost = pyo.Objective(expr=sites + service + add_rules(model, instance))
    model.lines = {"sites": sites, "service": service}
    return model


def all_indices(model: pyo.ConcreteModel, instance: PMedian) -> Indices:
    """A customer has no share at a site that cannot serve it."""
    if not (model.has_shares and _has_few_pairs(instance)):
        return {}
    return {"serve": product(*map(range, instance.shape))}


def cost_lines(model: pyo.ConcreteModel, instance: PMedian) -> dict[str, Any]:
    """The costs of the sites, of service and of any handling."""
    if not instance.unit_cost.any():
        return dict(model.lines)
    rates = np.outer(instance.demand, instance.unit_cost)
    handling = weighted_sum((rates[pair], share) for pair, share in model.serve.items())
    return model.lines | {"service": model.lines["service"] - handling, "handling": handling}


def load(model: pyo.ConcreteModel, instance: PMedian, solution: PMedianSolution) -> None:
    """Give every variable its value in a solution."""
    opened = set(solution.sites.tolist())
    assign(model.open, lambda site: site in opened)
    if instance.closing_cost.any():
        assign(model.closed, lambda site: site not in opened)
    if model.has_shares:
        customers, sites, shares = (each.tolist() for each in allocation(instance, solution))
        share_of = dict(zip(zip(customers, sites, strict=True), shares, strict=True))
        assign(model.serve, lambda *pair: share_of.get(pair, 0))
    if not model.has_levels:
        return
    server = served_by(instance, PMedianSolution(solution.sites))
    reached = [
        int(np.searchsorted(level, instance.service_cost[customer, server[customer]]))
        for customer, level in enumerate(_levels(instance, instance.service_cost))
    ]
    assign(model.beyond, lambda customer, level: level < reached[customer])


def read(model: pyo.ConcreteModel, instance: PMedian) -> PMedianSolution:
    """The open sites and, where constraints may decide it, who is served from where."""
    if model.allocation_is_free:
        return read_as_is(model, instance)
    return PMedianSolution(np.flatnonzero(_are_open(model)))


def _are_open(model: pyo.ConcreteModel) -> Bools:
    return np.array([variable.value or 0 for variable in model.open.values()]) > 0.5


def read_as_is(model: pyo.ConcreteModel, instance: PMedian) -> PMedianSolution:
    """The open sites, and who is served from where if the model says."""
    is_open = _are_open(model)
    sites = np.flatnonzero(is_open)
    if not model.has_shares:
        return PMedianSolution(sites)
    shares = np.zeros(instance.shape)
    for pair, variable in model.serve.items():
        shares[pair] = variable.value or 0
    if not instance.split:
        return PMedianSolution(sites, served_by=shares.argmax(axis=1))
    # Drop the traces that a solver leaves, chiefly at closed sites. Rescale a customer's shares
    # only if they nearly sum to 1, so that the evaluator still sees a true shortfall.
    shares[shares < np.where(is_open, _LEAST_SHARE, 10 * SHARE_TOLERANCE)] = 0
    sums = shares.sum(axis=1, keepdims=True)
    np.divide(shares, sums, out=shares, where=np.abs(sums - 1) < 1e-3)
    return PMedianSolution(sites, shares=shares)


def make_exact(model: pyo.ConcreteModel, instance: PMedian, usage: Usage) -> None:
    """Make the allocation a decision of its own, and hold `beyond` to its true value."""
    if "serve" in usage.used and not model.allocation_is_free:
        model.serve.domain, model.allocation_is_free = pyo.Binary, True
    if "beyond" not in usage.raised:
        return
    rows = model.definitions.rows
    for k, level in enumerate(_levels(instance, instance.service_cost)):
        for r, sites in enumerate(_sites_by_level(instance.service_cost[k], level)):
            for j in sites.tolist():
                rows.add(model.beyond[k, r] <= 1 - model.open[j])
            if r:
                rows.add(model.beyond[k, r] <= model.beyond[k, r - 1])


def _has_few_pairs(instance: PMedian) -> bool:
    return instance.service_cost.size <= _MOST_SPARE_PAIRS


def _resolve(instance: PMedian, formulation: str) -> str:
    """The formulation to build. HiGHS is faster on the classical, unless radius is much smaller."""
    if unsupported := instance.features & {"capacity", *ASSIGNMENT_RULES}:
        if formulation == "radius":
            refused = refusal("the formulation 'radius'", unsupported)
            raise InputError(f"{refused}; use classical")
        return "classical"
    if formulation != "auto":
        return formulation
    much_smaller = 2 * size(instance, "radius") < size(instance, "classical")
    return "radius" if much_smaller else "classical"


def _add_classical(model: pyo.ConcreteModel, instance: PMedian) -> Any:
    """Add the assignment of customers, and return its cost."""
    usable = usable_pairs(instance)
    whole = needs_assignment(instance) and not instance.split
    model.pairs = pyo.Set(initialize=list(map(tuple, np.argwhere(usable).tolist())), dimen=2)
    model.serve = pyo.Var(model.pairs, bounds=(0, 1), domain=pyo.Binary if whole else pyo.Reals)
    model.served_once = pyo.Constraint(
        range(len(usable)),
        rule=lambda m, k: total(m.serve[k, j] for j in np.flatnonzero(usable[k]).tolist()) == 1,
    )
    model.only_if_open = pyo.Constraint(
        model.pairs, rule=lambda m, k, j: m.serve[k, j] <= m.open[j]
    )
    if instance.capacity is not None:
        capacity = instance.capacity
        if whole:  # admit all that the evaluator does; split demand would use up any such slack
            capacity = capacity * (1 + CAPACITY_TOLERANCE)
            capacity = np.floor(capacity) if all_whole(instance.load) else capacity
        scale = _load_scale(instance, capacity)
        _add_capacities(model, scale * capacity, scale * instance.load, usable)
    costs = instance.service_cost[usable].tolist()
    return weighted_sum(zip(costs, model.serve.values(), strict=True))


def _load_scale(instance: PMedian, capacity: Floats) -> float:
    """A power of two that brings the loads to where a solver's absolute tolerance fits.

    With split demand the rows have no slack. If sites can be short of capacity by less than the
    evaluator tolerates, the loads are made so small that a solver tolerates that too.
    """
    largest, in_all = instance.load.max(), instance.load.sum()
    coarse = all_whole(instance.load, np.minimum(capacity, in_all))
    if instance.split and not (coarse and in_all * CAPACITY_TOLERANCE < 1):
        return 2.0 ** math.floor(math.log2(_LARGEST_SPLIT_TOTAL / in_all))
    if largest == 0 or 1 <= largest <= _LARGEST_LOAD:
        return 1.0
    return 2.0 ** math.floor(math.log2(_LARGEST_LOAD / largest))


def _add_capacities(
    model: pyo.ConcreteModel, capacity: Floats, load: Floats, usable: Bools
) -> None:
    """Add a row for each capacity that can bind, and one for their sum."""
    if not load.any():
        return
    within_reach = load @ usable

    def within_capacity(m: pyo.ConcreteModel, j: int) -> Any:
        taken = [(load[k], m.serve[k, j]) for k in np.flatnonzero(usable[:, j]).tolist()]
        return weighted_sum([*taken, (-capacity[j], m.open[j])]) <= 0

    binding = np.flatnonzero(capacity < within_reach).tolist()
    model.within_capacity = pyo.Constraint(binding, rule=within_capacity)
    room = zip(np.minimum(capacity, within_reach), model.open.values(), strict=True)
    model.enough_capacity = pyo.Constraint(expr=weighted_sum(room) >= float(load.sum()))


def _add_radius(model: pyo.ConcreteModel, instance: PMedian) -> Any:
    """Add each customer's chain of levels, and return the cost of service."""
    levels = list(_levels(instance, instance.service_cost))
    steps = [(k, r) for k, level in enumerate(levels) for r in range(len(level) - 1)]
    model.steps = pyo.Set(initialize=steps, dimen=2)
    model.beyond = pyo.Var(model.steps, bounds=(0, 1))
    model.reach = pyo.Constraint(model.steps)
    opened = list(model.open.values())
    for k, level in enumerate(levels):
        for r, sites in enumerate(_sites_by_level(instance.service_cost[k], level)):
            covered = [(1, model.beyond[k, r]), *((1, opened[j]) for j in sites)]
            if r == 0:
                model.reach[k, r] = weighted_sum(covered) >= 1
            else:
                model.reach[k, r] = weighted_sum([*covered, (-1, model.beyond[k, r - 1])]) >= 0
    rises = np.concatenate([np.diff(level) for level in levels]).tolist()
    for rise, beyond in zip(rises, model.beyond.values(), strict=True):
        if rise == math.inf:
            beyond.setub(0)
    rises = [0 if rise == math.inf else rise for rise in rises]
    least = float(sum(level[0] for level in levels))
    return weighted_sum(zip(rises, model.beyond.values(), strict=True)) + least


def _levels(instance: PMedian, costs: Floats) -> Iterator[Floats]:
    """Each row's distinct costs, up to the most that its customer can have to pay.

    That is its cost at a required site, and at most its p-th highest cost, since p sites open.
    """
    for cost in costs:
        ascending = np.sort(cost)
        most = cost[instance.open].min(initial=ascending[-(instance.p or 1)])
        level = np.unique(ascending[ascending <= most])
        yield level if level[0] < np.inf else np.array([0, np.inf])  # no site is at level 0


def _sites_by_level(cost: Floats, level: Floats) -> list[Ints]:
    """The sites at each level but the last."""
    order = np.argsort(cost, kind="stable")
    return np.split(order, np.searchsorted(cost[order], level[1:]))[:-1]


# --------------------------------------------------------------------------------------------------
# The neighbourhoods of fix-and-optimize for p-median: which sites the MILP may open or close.
#
# Where the assignment is a decision, only the customers of those sites may move, to any site that
# is or becomes open.


def free_region(instance: PMedian, solution: PMedianSolution, rng: Generator, size: int) -> Rules:
    """The sites that are cheapest for a random customer."""
    cost = rng.choice(instance.service_cost)
    free = nearest(rng, cost, 4 * size)
    if needs_assignment(instance):
        free[solution.sites] |= nearest(rng, cost[solution.sites], size)
    return _freed(instance, solution, free)


def free_scattered(
    instance: PMedian, solution: PMedianSolution, rng: Generator, size: int
) -> Rules:
    """Some open sites, and some others anywhere."""
    free = some(rng, len(instance.sites), 3 * size)
    free[solution.sites] |= some(rng, len(solution.sites), size)
    return _freed(instance, solution, free)


def _freed(instance: PMedian, solution: PMedianSolution, free: Bools) -> Rules:
    if not needs_assignment(instance):
        return {"open": lambda j: free[j]}
    pairs = allocation(instance, solution)
    moves = np.isin(np.arange(len(instance.customers)), pairs.customer[free[pairs.site]])
    takes = free | np.isin(np.arange(len(free)), solution.sites)
    return {"open": lambda j: free[j], "serve": lambda k, j: moves[k] & takes[j]}


NEIGHBOURHOODS = (free_region, free_scattered)
