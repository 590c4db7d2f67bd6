"""The Pyomo model of locating different facilities.

    min  Σ linear[i, j] · x[i, j] + Σ service_cost[i, k, j] · serve[i, j, k] + interaction
    s.t. Σ_j x[i, j] = 1,  Σ_i x[i, j] <= 1,  Σ_ij serve[i, j, k] = 1,  serve[i, j, k] <= x[i, j]

x[i, j] is 1 when facility i stands on site j; it exists for the allowed pairs only. serve[i, j, k]
is 1 when customer k uses that pair; it exists only where customers are allocated. The interaction
is stated in `models/quadratic.py`.
"""

from itertools import product
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.random import Generator

from plantopt.instances.fields import Floats
from plantopt.instances.location.costs import allocates, interacts, own_costs, pair_costs
from plantopt.instances.location.keys import CLASSIC
from plantopt.instances.location.problem import Location, LocationSolution
from plantopt.linear import assign, total, weighted_sum
from plantopt.models import quadratic
from plantopt.models.base import QUADRATIC, Indices, Usage
from plantopt.models.neighbourhoods import Rules, some

FEATURES = CLASSIC
FORMULATIONS = ("auto", "strong", "compact", QUADRATIC)


def size(location: Location, formulation: str = "auto") -> int:
    """About how many nonzero coefficients the model has."""
    facilities, customers, sites = location.shape
    service = 3 * facilities * sites * customers if allocates(location) else 0
    if not interacts(location):
        return service + 2 * facilities * sites
    return service + quadratic.size(facilities, sites, _resolved(location, formulation))


def build(location: Location, formulation: str = "auto", *, complete: bool = False) -> Any:
    """The model, in which the block `placement` holds the assignment and the interaction."""
    facilities, _, sites = location.shape
    model = pyo.ConcreteModel(name="location")
    model.x = pyo.Var(
        [(i, j) for i, j in np.argwhere(location.allowed).tolist()], domain=pyo.Binary
    )
    x, own = dict(model.x.items()), own_costs(location)
    terms = [(own[pair], variable) for pair, variable in x.items()]
    model.placement = pyo.Block()
    if interacts(location):
        formulation = _resolved(location, formulation)
        quadratic.add(model.placement, x, *pair_costs(location), formulation)
        if formulation == "strong":
            model.root_options = quadratic.STRONG_ROOT_OPTIONS
            model.implied_whole = [model.placement.pair]
    else:
        quadratic.add_assignment(model.placement, x, facilities, sites)
    if allocates(location):
        terms += _add_allocation(model, location)
    interaction = model.placement.interaction if interacts(location) else 0
    model.cost = pyo.Objective(expr=weighted_sum(terms) + interaction)
    model.allocation_is_free, model.is_quadratic = False, formulation == QUADRATIC
    model.symmetry = pyo.Block()
    return model


def all_indices(model: Any, location: Location) -> Indices:
    """A facility has no variables on a site that is closed to it."""
    facilities, customers, sites = map(range, location.shape)
    served = {"serve": product(facilities, sites, customers)} if allocates(location) else {}
    return {"x": product(facilities, sites), **served}


def cost_lines(model: Any, location: Location) -> dict[str, Any]:
    """The costs of placement, service and interaction."""

    def on_sites(costs: Floats) -> Any:
        return weighted_sum((costs[pair], x) for pair, x in model.x.items())

    service_cost, flow, distance = location.service_cost, location.flow, location.distance
    lines = {"placement": on_sites(location.placement_cost), "service": 0.0, "interaction": 0.0}
    if service_cost is not None and allocates(location):
        shares = model.serve.items()
        lines["service"] = weighted_sum((service_cost[i, k, j], each) for (i, j, k), each in shares)
    elif service_cost is not None:
        lines["service"] = on_sites(service_cost.sum(axis=1))
    if flow is not None and distance is not None:
        between = model.placement.interaction if interacts(location) else 0.0
        lines["interaction"] = between + on_sites(np.outer(flow.diagonal(), distance.diagonal()))
    return lines


def load(model: Any, location: Location, solution: LocationSolution) -> None:
    """Set every variable."""
    solution = location.solution(solution)
    sites = solution.sites.tolist()
    assign(model.x, lambda i, j: sites[i] == j)
    if interacts(location):
        quadratic.load(model.placement, *pair_costs(location), solution.sites)
    if solution.served_by is not None:
        served_by = solution.served_by.tolist()
        assign(model.serve, lambda i, j, k: served_by[k] == i and sites[i] == j)


def read(model: Any, location: Location) -> LocationSolution:
    """The placement in the values of x, and the allocation if constraints may decide it."""
    if model.allocation_is_free:
        return read_as_is(model, location)
    return _with_cheapest_service(model, location)


def _with_cheapest_service(model: Any, location: Location) -> LocationSolution:
    values = np.zeros(location.allowed.shape)
    for index, variable in model.x.items():
        values[index] = variable.value or 0
    return location.solution({"sites": values.argmax(axis=1)})


def read_as_is(model: Any, location: Location) -> LocationSolution:
    """The placement in the values of x, and the allocation in those of `serve`."""
    cheapest = _with_cheapest_service(model, location)
    if not allocates(location):
        return cheapest
    shares = np.zeros(location.shape[:2])
    for (i, _, k), share in model.serve.items():
        shares[i, k] += share.value or 0
    served_by = shares.argmax(axis=0)
    if (served_by == cheapest.served_by).all():
        return cheapest
    return LocationSolution(cheapest.sites, served_by, reassigned=True)


def make_exact(model: Any, location: Location, usage: Usage) -> None:
    """Make the allocation a decision of its own, and hold the interaction to its true value."""
    if "serve" in usage.used:
        model.serve.domain, model.allocation_is_free = pyo.Binary, True
    if "excess" in usage.raised:
        rows = model.definitions.rows
        quadratic.limit_excess(rows, model.placement, model.x, *pair_costs(location))


def _resolved(location: Location, formulation: str) -> str:
    if formulation != "auto":
        return formulation
    facilities, _, sites = location.shape
    is_small = quadratic.size(facilities, sites, "strong") <= quadratic.STRONG_NONZEROS
    return "strong" if is_small else "compact"


def _add_allocation(model: Any, location: Location) -> list[tuple[float, Any]]:
    assert location.service_cost is not None
    customers = range(location.shape[1])
    triples = [(i, j, k) for i, j in model.x for k in customers]
    model.serve = pyo.Var(triples, bounds=(0, 1))

    def served(_: Any, k: int) -> Any:
        options = [model.serve[i, j, k] for i, j in model.x]
        return total(options) == 1 if options else pyo.Constraint.Infeasible

    def built(_: Any, i: int, j: int, k: int) -> Any:
        return model.serve[i, j, k] <= model.x[i, j]

    model.served = pyo.Constraint(customers, rule=served)
    model.built = pyo.Constraint(triples, rule=built)
    return [(location.service_cost[i, k, j], share) for (i, j, k), share in model.serve.items()]


# --------------------------------------------------------------------------------------------------
# The neighbourhood of fix-and-optimize.


def free_facilities(location: Location, _: LocationSolution, rng: Generator, size: int) -> Rules:
    """Some facilities, which may take one another's sites and the empty ones."""
    free = some(rng, len(location.facilities), size)
    return {"x": lambda i, j: free[i]}


NEIGHBOURHOODS = (free_facilities,)
