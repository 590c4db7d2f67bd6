"""The data and the solution of a p-median problem."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from plantopt.errors import InputError, shown
from plantopt.instances import coordinates, fields
from plantopt.instances.base import Instance, Solution
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.networks import Network
from plantopt.instances.notes import note
from plantopt.instances.pmedian.keys import KEYS
from plantopt.instances.reader import KeyReader
from plantopt.instances.wording import amount

Names = ArrayLike | None

# The share of its capacity by which a site's load may pass it, for rounding errors. A customer's
# shares are divided by their sum, which may differ from 1 by `SHARE_TOLERANCE`.
CAPACITY_TOLERANCE = 1e-9
SHARE_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class PMedianSolution(Solution):
    """A choice of sites and, where rules may decide it, of who is served from where.

    Without `served_by` and `shares`, each customer uses its cheapest open site. Where that would
    break a rule, `check` finds the best assignment to these sites.

    Attributes:
        sites: The indices of the open sites, ascending.
        served_by: With `capacity`, `min_load` or `coverage`, each customer's site.
        shares: With `split` instead, K×N: the share of each customer that each site serves.
    """

    sites: Ints
    served_by: Ints | None = None
    shares: Floats | None = None


class PMedianData(Instance[PMedianSolution]):
    """The checked data of a `PMedian`, which documents the arguments."""

    _keys = KEYS
    _cost_lines = ("sites", "service", "handling")

    sites: tuple[str, ...]
    customers: tuple[str, ...]
    site_coordinates: Floats | None
    customer_coordinates: Floats | None

    def __init__(
        self,
        *,
        service_cost: ArrayLike | None = None,
        network: Any = None,
        site_coordinates: ArrayLike | None = None,
        customer_coordinates: ArrayLike | None = None,
        metric: str | None = None,
        cost_per_distance: float | None = None,
        max_distance: float | None = None,
        coverage: ArrayLike | None = None,
        demand: ArrayLike | None = None,
        site_cost: ArrayLike | None = None,
        closing_cost: ArrayLike | None = None,
        unit_cost: ArrayLike | None = None,
        capacity: ArrayLike | None = None,
        min_load: ArrayLike | None = None,
        load: ArrayLike | None = None,
        split: bool | None = None,
        p: int | None = None,
        open: ArrayLike | None = None,
        name: str | None = None,
        currency: str | None = None,
        sites: Names = None,
        customers: Names = None,
    ) -> None:
        reader = KeyReader(KEYS, locals())
        self.metric: str = reader.read("metric")
        self._read_distances(reader)
        self._read_points(reader)
        self._read_costs(reader)
        self.coverage: Floats | None = reader.read("coverage")
        if self.coverage is not None and self.coverage[1] > 1:
            raise InputError(
                f"coverage[1] is {amount(self.coverage[1])} but must be a share from 0 to 1, "
                "such as 0.95; coverage is [distance, share]"
            )
        self._read_capacities(reader)
        self.site_cost: Floats = reader.read("site_cost")
        self.closing_cost: Floats = reader.read("closing_cost")
        self.p = None if p is None else fields.count(p, "p", most=len(self.sites))
        reader.keep("p", self.p)
        reader.given["open"] = _open_as_indices(open, len(self.sites))
        self.open: Ints = reader.read("open")
        if self.p is None and len(self.sites) > 1 and not self.site_cost.any():
            note(
                "Neither p nor site costs are given, so every site can open for free. Give the "
                "number of sites to open as 'p': a key in JSON, or a row of the sheet 'settings'."
            )
        self._finish(reader)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of customers and sites: (K, N)."""
        return len(self.customers), len(self.sites)

    def _read_distances(self, reader: KeyReader) -> None:
        """Set the names, and the distances from whichever key gives them."""
        given = reader.given
        has_matrix, has_network = reader.has("service_cost"), reader.has("network")
        if has_matrix == has_network and (has_matrix or not reader.has("site_coordinates")):
            raise InputError(
                "give exactly one of the keys 'service_cost' and 'network', "
                "or 'site_coordinates' instead"
            )
        self.distance: Floats = reader.read("service_cost")
        reader.keep("network", None)
        if has_matrix:
            self.customers, self.sites = reader.read("customers"), reader.read("sites")
        elif has_network:
            names = given["sites" if reader.has("sites") else "customers"]
            graph = Network(given["network"], "network", names)
            reader.keep("network", graph.given())
            self._name_places(reader, graph.places, "in a network")
            self.distance = graph.shortest_paths()
        else:
            points = site_points = coordinates.read_points(reader, "site_coordinates")
            if reader.has("customer_coordinates"):
                points = coordinates.read_points(reader, "customer_coordinates")
                self.sites, self.customers = reader.read("sites"), reader.read("customers")
            else:
                self._name_places(reader, len(site_points), "without customer_coordinates")
            self.distance = coordinates.distances(points, site_points, self.metric)

    def _name_places(self, reader: KeyReader, count: int, where: str) -> None:
        """Name the places, each of which is both a site and a customer."""
        reader.sizes.update(sites=count, customers=count)
        names: tuple[str, ...] = reader.read("sites" if reader.has("sites") else "customers")
        self.sites = self.customers = names
        customers = reader.given["customers"]
        if customers is not None and not (fields.is_list(customers) and tuple(customers) == names):
            raise InputError(
                f"every place {where} is both a site and a customer, so customers must "
                "repeat sites or be left out"
            )
        for key in ("sites", "customers"):
            reader.keep(key, names if reader.has(key) else None)

    def _read_points(self, reader: KeyReader) -> None:
        """Set the coordinates, once the names are known."""
        if not reader.has("site_coordinates"):
            if reader.has("customer_coordinates"):
                raise InputError("customer_coordinates needs the key 'site_coordinates' beside it")
            return
        on_sphere = self.metric == "great-circle"
        self.site_coordinates = coordinates.read_points(reader, "site_coordinates")
        if on_sphere:
            coordinates.warn_of_stray_points(self.site_coordinates, self.sites)
        if reader.has("customer_coordinates"):
            self.customer_coordinates = coordinates.read_points(reader, "customer_coordinates")
            if on_sphere:
                coordinates.warn_of_swapped_lists(self.customer_coordinates, self.site_coordinates)
                coordinates.warn_of_stray_points(self.customer_coordinates, self.customers)
        elif self.customers in (self.sites, fields.names(None, "customers", len(self.sites))):
            self.customer_coordinates = self.site_coordinates
            reader.keep("customer_coordinates", None)

    def _read_costs(self, reader: KeyReader) -> None:
        """Lower the distances to `service_cost`, which is infinite for a pair out of reach."""
        self.demand: Floats = reader.read("demand")
        self.cost_per_distance: float = reader.read("cost_per_distance")
        self.max_distance: float | None = reader.read("max_distance")
        self.unit_cost: Floats = reader.read("unit_cost")
        if reader.has("service_cost") and self.cost_per_distance != 1:
            raise InputError(
                "cost_per_distance multiplies distances from coordinates or a network, "
                "but service_cost is given"
            )
        self.service_cost: Floats = self.distance
        if not any(map(reader.has, ("demand", "cost_per_distance", "max_distance", "unit_cost"))):
            return
        if self.max_distance is None:
            reached = np.isfinite(self.distance)
        else:
            reached = is_within(self.distance, self.max_distance)
        factor = self.cost_per_distance * self.demand[:, np.newaxis]
        cost = np.multiply(self.distance, factor, out=np.full(self.shape, np.inf), where=reached)
        if self.unit_cost.any():
            cost += np.outer(self.demand, self.unit_cost)
        self.service_cost = fields.frozen(cost)

    def _read_capacities(self, reader: KeyReader) -> None:
        split, load = reader.read("split"), reader.read("load")
        self.capacity: Floats | None = reader.read("capacity")
        self.min_load: Floats = reader.read("min_load")
        self.split: bool = split and needs_assignment(self)
        self.load: Floats = self.demand if load is None else load
        limits_loads = self.capacity is not None or self.min_load.any()
        if split != self.split or (load is not None and not limits_loads):
            unused = "split" if split != self.split else "load"
            note(f"No site has a capacity, so {unused!r} has no effect.")


def needs_assignment(instance: PMedianData) -> bool:
    """Whether the keys may keep a customer from its cheapest open site."""
    has_limits = instance.capacity is not None or instance.coverage is not None
    return has_limits or bool(instance.min_load.any())


def is_within(distance: Floats, limit: float) -> Bools:
    """Whether distances are at most a limit, but for the rounding error of computing them."""
    return distance <= limit * (1 + 1e-12)


def has_only_sites(solution: PMedianSolution) -> bool:
    """Whether a solution leaves each customer to its cheapest open site."""
    return solution.served_by is None and solution.shares is None


def cheapest_of(instance: PMedianData, sites: Ints) -> Ints:
    """For each customer the cheapest of some sites, or the nearest if none is within reach."""
    cheapest = sites[instance.service_cost[:, sites].argmin(axis=1)]
    stranded = np.flatnonzero(np.isinf(instance.service_cost[np.arange(len(cheapest)), cheapest]))
    cheapest[stranded] = sites[instance.distance[np.ix_(stranded, sites)].argmin(axis=1)]
    return cheapest


def costs_at_any_distance(instance: PMedianData, customers: Ints, sites: Ints) -> Floats:
    """Pairs' costs without `max_distance` and `unit_cost`; infinite where the data hold none."""
    distance = instance.distance[customers, sites]
    factor = instance.cost_per_distance * instance.demand[customers]
    unknown = np.full(distance.shape, np.inf)
    return np.multiply(distance, factor, out=unknown, where=np.isfinite(distance))


def _open_as_indices(value: Any, sites: int) -> Any:
    """The key `open`, which may be true or false for each site, as a list of sites."""
    entries = list(value) if fields.is_list(value) else []
    if entries and all(isinstance(entry, bool | np.bool_) for entry in entries):
        if len(entries) != sites:
            raise InputError(f"open has {len(entries)} true or false but must have {sites}")
        return np.flatnonzero(entries)
    if len(entries) == sites:
        given = fields.whole_numbers(value, "open", (sites,), signed=True)
        if np.isin(given, (0, 1)).all() and len(np.unique(given)) < sites:
            raise InputError(
                f"open is {shown(given.tolist())}, which is ambiguous: give the indices of the "
                "sites that must stay open, each once, or true or false for each site"
            )
    return value
