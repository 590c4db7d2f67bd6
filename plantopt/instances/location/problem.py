"""The problem of locating different facilities on discrete sites."""

from collections.abc import Mapping
from typing import Any

from plantopt.errors import InputError
from plantopt.instances import fields
from plantopt.instances.base import Evaluation
from plantopt.instances.features import shortcut
from plantopt.instances.internal import despite_rules
from plantopt.instances.location import evaluate
from plantopt.instances.location.data import LocationData, LocationSolution
from plantopt.instances.location.keys import ALLOCATIONS, CLASSIC
from plantopt.instances.wording import counted

__all__ = ["ALLOCATIONS", "Location", "LocationSolution"]


class Location(LocationData):
    """Place P different facilities on N >= P sites, at most one to a site, to serve K customers.

    The cost is placement plus service plus interaction. The arguments are the keys of the JSON
    form. Indices count from 0.

    Args:
        placement_cost: P×N: the cost of each facility on each site. 0 if only service is given.
        service_cost: P×K×N: the cost of serving a customer from a facility on a site.
        demand: P×K. Times the distance from customer to site, it replaces `service_cost`.
        customer_distance: K×N.
        allocation: "cheapest" (the default) if each customer uses its one cheapest facility, "all"
            if it deals with every facility.
        flow: P×P: what one facility sends to another.
        distance: N×N, from one site to another.
        site_coordinates: N×2, instead of `distance`. Beside it, only for the map.
        customer_coordinates: K×2. With `site_coordinates`, instead of `customer_distance`.
        metric: `euclidean` (the default), `rectilinear`, or `great-circle`, which takes
            [latitude, longitude] in degrees and gives kilometres.
        fixed: Pairs `[facility, site]` that must hold.
        forbidden: Pairs `[facility, site]` that must not.
        name: A title for reports.
        currency: Shown beside costs.
        facilities: P names.
        sites: N names.
        customers: K names.

    Attributes:
        service_cost: P×K×N however it was given; None without customers.
        flow: None without interaction.
        distance: N×N however it was given; None without interaction.
        allowed: P×N: the pairs that `fixed` and `forbidden` leave.

    Raises:
        InputError: If a value has the wrong shape, is negative or contradicts another.
    """

    problem = "location"

    def describe(self) -> str:
        facilities, customers, sites = self.shape
        parts = [f"{counted(facilities, 'facility')} on {counted(sites, 'site')}"]
        if customers:
            parts.append(counted(customers, "customer"))
        if self.flow is not None:
            parts.append("with interaction")
        return ", ".join(parts)

    def _parse_solution(self, data: Mapping[str, Any]) -> LocationSolution:
        fields.check_keys(data, ["sites"], ["served_by", "reassigned"])
        facilities, customers, site_count = self.shape
        sites = fields.indices(data["sites"], "sites", (facilities,), site_count)
        served_by = data.get("served_by")
        if self.service_cost is None or self.allocation != "cheapest":
            if served_by is not None:
                raise InputError("served_by applies only to customers with the cheapest allocation")
            return LocationSolution(sites)
        if served_by is None:
            served_by = evaluate.service_costs(self, sites).argmin(axis=0)
        served_by = fields.indices(served_by, "served_by", (customers,), facilities)
        reassigned = data.get("reassigned") and fields.flag(data["reassigned"], "reassigned")
        if self.rules:  # under which the allocation is always a decision
            cheapest = evaluate.service_costs(self, sites).argmin(axis=0)
            reassigned = bool((served_by != cheapest).any())
        return LocationSolution(sites, served_by, reassigned or None)

    def _evaluate(self, solution: LocationSolution) -> Evaluation:
        return evaluate.evaluate(self, solution)

    def _with_cheapest_allocation(self, solution: LocationSolution) -> LocationSolution:
        return LocationSolution(solution.sites) if solution.reassigned else solution

    def _further_features(self) -> set[str]:
        return {"service_cost"} if self.customers else set()

    @despite_rules(CLASSIC)
    def _infeasibility(self) -> str | None:
        return self._restrictions.infeasibility()

    @shortcut(CLASSIC)
    def _cost_step(self) -> float | None:
        data = (self.placement_cost, self.flow, self.distance)
        given = [each for each in data if each is not None]
        service = () if self.service_cost is None else self.service_cost
        return 1.0 if fields.all_whole(*given, *service) else None
