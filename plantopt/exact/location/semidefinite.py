"""The semidefinite bound on a location problem with interaction: one period, with linear costs.

Allocated customers are relaxed with a multiplier u[k] on "customer k is served once". For any u,
they cost at least

    Σ_k u[k] - Σ_i Σ_k max(0, u[k] - service[i, site of i, k]),

which is linear in the assignment. The multipliers follow the ADMM iterate by subgradient steps.
"""

import math
from dataclasses import dataclass

import numpy as np

from plantopt.exact.matrices import ROUNDING, symmetrised
from plantopt.exact.orbits import Orbits
from plantopt.exact.semidefinite.admm import Assignments
from plantopt.exact.semidefinite.bound import (
    MOST_ENTRIES,
    MOST_STEPS,
    solve_relaxation,
    step_seconds,
)
from plantopt.instances.features import supports
from plantopt.instances.fields import Floats
from plantopt.instances.location import costs
from plantopt.instances.location.keys import CLASSIC
from plantopt.instances.location.problem import Location
from plantopt.run.context import Run

_CUSTOMER_STEPS = 3  # of the subgradient method in each ADMM step
_SHARE_TOLERANCE = 1e-9  # shares that sum to within this of 1 serve a customer in full
_MOST_OFFERS = MOST_ENTRIES / 5  # facilities × sites × customers, in about five arrays
_SECONDS_PER_OFFER = 3e-8  # in one subgradient step
_LINEAR_WEIGHT = 2.0  # of the linear costs in the ADMM penalty


@supports(CLASSIC)
def semidefinite_bound(run: Run[Location], most_steps: int = MOST_STEPS) -> None:
    """Raise the bound until the run stops or the relaxation has converged."""
    location = run.instance
    site_costs = SiteCosts(location, run.objective)
    assignments = Assignments(
        [symmetrised(*costs.pair_costs(location))],
        site_costs.allowed,
        least_spread=_LINEAR_WEIGHT * site_costs.spread() / len(location.facilities),
    )
    no_symmetry = Orbits(np.arange(len(location.sites))[np.newaxis])
    solve_relaxation(run, assignments, no_symmetry, site_costs, most_steps)


def semidefinite_step_seconds(location: Location) -> float:
    """About how long one core takes for a step; infinite if too large or without interaction."""
    facilities, customers, sites = location.shape
    offers = facilities * sites * customers if costs.allocates(location) else 0
    if not costs.interacts(location) or offers > _MOST_OFFERS:
        return math.inf
    return step_seconds(1, facilities, sites, sites) + _SECONDS_PER_OFFER * _CUSTOMER_STEPS * offers


@dataclass(frozen=True)
class RelaxedCosts:
    """P×N costs and a constant, whose sum no placement's own and service costs are below."""

    table: Floats
    constant: float

    def linear(self, period: int) -> Floats:
        """The table, since there is one period."""
        return self.table


class SiteCosts:
    """The facilities' own costs on their sites, and the customers' multipliers."""

    def __init__(self, location: Location, upper: float) -> None:
        """Costs are capped at `upper`: a relaxation that keeps penalties out of the rounding."""
        self.allowed = location.allowed
        self._own = np.minimum(costs.own_costs(location), upper)
        offered = np.minimum(costs.offered_costs(location), upper)
        self._service = np.where(self.allowed[..., np.newaxis], offered, np.inf)
        self._customer_multipliers = self._service.min(axis=(0, 1))
        # Taking out each facility's least cost changes every placement's alike, and spares steps.
        self._least_own = self._own.min(axis=1, keepdims=True, where=self.allowed, initial=np.inf)

    def spread(self) -> float:
        """The typical difference between the costs of a facility's better sites."""
        own = np.quantile((self._own - self._least_own)[self.allowed], 0.25)
        service = self._service[self.allowed]
        # With N facilities, a customer can expect service from the cheapest N-th of its offers.
        facilities = len(self._own)
        nearby = np.quantile(service, 1 / facilities, axis=0) if service.size else 0
        return float(own + np.sum(nearby - service.min(axis=0)) / facilities)

    def proximal_step(self, target: Floats, weight: Floats) -> Floats:
        """1×P×N shares that roughly minimise the costs + weight / 2 × (share - target)²."""
        for _ in range(_CUSTOMER_STEPS if self._service.size else 0):
            self._subgradient_step(self._shares(target, weight)[0], float(weight.min()))
        return self._shares(target, weight)

    def multipliers(self) -> RelaxedCosts:
        """The linear costs at the present multipliers, with a margin for rounding."""
        total = float(self._customer_multipliers.sum())
        table = np.where(self.allowed, self._own - self._savings(), 0)
        return RelaxedCosts(table, total - ROUNDING * (1 + len(table)) * total)

    def _savings(self) -> Floats:
        return np.maximum(self._customer_multipliers - self._service, 0).sum(axis=2)

    def _shares(self, target: Floats, weight: Floats) -> Floats:
        linear = self._own - self._least_own - self._savings()
        return np.clip(target - linear / weight, 0, 1) * self.allowed

    def _subgradient_step(self, shares: Floats, weight: float) -> None:
        """Move each multiplier up if less than one facility would serve its customer, else down.

        Each step size is the inverse of its row sum in the dual function's Hessian. No step passes
        the customer's best multiplier at these shares: the cost at which it is served in full.
        """
        multipliers, used = self._customer_multipliers, shares > 0
        if shares.sum() <= 1 - _SHARE_TOLERANCE:
            return
        service, shares = self._service[used], shares[used]
        order = service.argsort(axis=0)
        last_needed = (shares[order].cumsum(axis=0) > 1 - _SHARE_TOLERANCE).argmax(axis=0)
        customers = np.arange(len(multipliers))
        best = service[order[last_needed, customers], customers]
        may_serve = service <= np.maximum(multipliers, best)
        violation = np.abs(1 - shares @ (service < multipliers))
        step = weight * violation / (may_serve.sum(axis=1) @ may_serve)
        self._customer_multipliers = np.clip(best, multipliers - step, multipliers + step)
