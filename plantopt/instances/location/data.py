"""The data and the solution of a location problem with different facilities."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from plantopt.errors import InputError
from plantopt.instances import fields, limits
from plantopt.instances.base import Instance, Solution
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.location.keys import KEYS
from plantopt.instances.reader import KeyReader
from plantopt.instances.restrictions import Restrictions
from plantopt.instances.wording import counted


@dataclass(frozen=True, eq=False)
class LocationSolution(Solution):
    """A placement of the facilities.

    Attributes:
        sites: P: the index of each facility's site.
        served_by: K: the index of each customer's facility, filled in when left out. None unless
            customers use their cheapest facility.
        reassigned: True if `served_by` is a decision of its own, as under a constraint added to a
            `Model`. A customer may then use a dearer facility than its cheapest, and pays for it.
    """

    sites: Ints
    served_by: Ints | None = None
    reassigned: bool | None = None


class LocationData(Instance[LocationSolution]):
    """The checked arrays of a `Location`, which documents them."""

    _keys = KEYS
    _cost_lines = ("placement", "service", "interaction")

    placement_cost: Floats
    flow: Floats | None
    distance: Floats | None

    def __init__(
        self,
        *,
        placement_cost: ArrayLike | None = None,
        service_cost: ArrayLike | None = None,
        demand: ArrayLike | None = None,
        customer_distance: ArrayLike | None = None,
        allocation: str | None = None,
        flow: ArrayLike | None = None,
        distance: ArrayLike | None = None,
        fixed: ArrayLike | None = None,
        forbidden: ArrayLike | None = None,
        name: str | None = None,
        currency: str | None = None,
        facilities: Any = None,
        sites: Any = None,
        customers: Any = None,
    ) -> None:
        reader = KeyReader(KEYS, locals())
        if reader.has("placement_cost"):
            self.placement_cost = reader.read("placement_cost")
        self.service_cost = _read_service(reader)
        _require_room(reader)
        reader.has_both("flow", "distance")
        self.allocation: str = reader.read("allocation")
        self.facilities: tuple[str, ...] = reader.read("facilities")
        self.sites: tuple[str, ...] = reader.read("sites")
        self.customers: tuple[str, ...] = reader.read("customers")
        self._restrictions = Restrictions(reader, self.facilities, self.sites, ("facility", "site"))
        self.fixed, self.forbidden = self._restrictions.fixed, self._restrictions.forbidden
        self.allowed = self._restrictions.allowed
        self._finish(reader)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of facilities, customers and sites: (P, K, N)."""
        return len(self.facilities), len(self.customers), len(self.sites)


def _read_service(reader: KeyReader) -> Floats | None:
    """The P×K×N service costs, however they are given; None without customers."""
    if reader.has("service_cost") and (reader.has("demand") or reader.has("customer_distance")):
        raise InputError("give either service_cost, or demand with customer_distance")
    reader.has_both("demand", "customer_distance")
    costs, demand, away = map(reader.read, ("service_cost", "demand", "customer_distance"))
    if demand is not None:
        limits.at_most(demand.size * away.shape[1], limits.ARRAY_ENTRIES, "service costs")
        # Customers are the last axis in memory, the order that solvers read without a copy.
        costs = np.multiply(demand[:, np.newaxis, :], away.T, order="C")
        return fields.frozen(costs).transpose(0, 2, 1)
    if costs is None:
        if not reader.has("placement_cost"):
            raise InputError("the key 'placement_cost' is missing")
        if reader.has("customers"):
            raise InputError("customers are named, but there is no service_cost or demand")
        reader.sizes["customers"] = 0
    return costs


def _require_room(reader: KeyReader) -> None:
    facilities, sites = reader.sizes["facilities"], reader.sizes["sites"]
    if facilities > sites:
        raise InputError(
            f"there are {counted(facilities, 'facility')} but only {counted(sites, 'site')}, "
            "and a site holds at most one"
        )
