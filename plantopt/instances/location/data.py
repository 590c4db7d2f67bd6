"""The data and the solution of a location problem with different facilities."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from plantopt.errors import InputError
from plantopt.instances import coordinates, fields, limits
from plantopt.instances.base import Instance, Solution
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.location.keys import KEYS
from plantopt.instances.reader import KeyReader
from plantopt.instances.restrictions import Restrictions
from plantopt.instances.wording import counted, listed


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
        site_coordinates: ArrayLike | None = None,
        customer_coordinates: ArrayLike | None = None,
        metric: str | None = None,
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
        self.flow: Floats | None = reader.read("flow")
        self.distance = _distances(reader, "flow", "distance", "site_coordinates")
        self.site_coordinates = _points(reader, "site_coordinates")
        self.customer_coordinates = _points(reader, "customer_coordinates")
        self.metric: str = reader.read("metric")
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


def _points(reader: KeyReader, key: str) -> Floats | None:
    if reader.has(key) and not reader.has("site_coordinates"):
        raise InputError(f"{key} needs the key 'site_coordinates' beside it")
    return coordinates.read_points(reader, key) if reader.has(key) else None


def _distances(reader: KeyReader, amounts: str, chart: str, origins: str) -> Floats | None:
    """The distances to the sites that `amounts` travel: a chart, or else by the coordinates."""
    if reader.has(amounts) and not reader.has(chart):
        if not (reader.has(origins) and reader.has("site_coordinates")):
            needed = listed(map(repr, dict.fromkeys([origins, "site_coordinates"])))
            raise InputError(
                f"{amounts} is given, so the key {chart!r} is needed too, or else {needed}"
            )
        reader.keep(chart, None)
        points = coordinates.read_points(reader, origins)
        sites = coordinates.read_points(reader, "site_coordinates")
        return coordinates.distances(points, sites, reader.read("metric"))
    reader.has_both(amounts, chart)
    distances: Floats | None = reader.read(chart)
    return distances


def _read_service(reader: KeyReader) -> Floats | None:
    """The P×K×N service costs, however they are given; None without customers."""
    if reader.has("service_cost") and (reader.has("demand") or reader.has("customer_distance")):
        raise InputError("give either service_cost, or demand with customer_distance")
    costs, demand = reader.read("service_cost"), reader.read("demand")
    away = _distances(reader, "demand", "customer_distance", "customer_coordinates")
    if away is not None:
        limits.at_most(demand.size * away.shape[1], limits.ARRAY_ENTRIES, "service costs")
        # Customers are the last axis in memory, the order that solvers read without a copy.
        costs = np.multiply(demand[:, np.newaxis, :], away.T, order="C")
        return fields.frozen(costs).transpose(0, 2, 1)
    if costs is None:
        if not reader.has("placement_cost"):
            raise InputError("the key 'placement_cost' is missing")
        if reader.has("customers") or reader.has("customer_coordinates"):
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
