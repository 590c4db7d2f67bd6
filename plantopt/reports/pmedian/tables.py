"""A choice of sites as tables: in short for people, and in full as tidy tables."""

from dataclasses import replace

import numpy as np

from plantopt.instances.internal import stated
from plantopt.instances.pmedian.arrays import Allocation, allocation
from plantopt.instances.pmedian.data import SHARE_TOLERANCE
from plantopt.instances.pmedian.problem import PMedian, PMedianSolution
from plantopt.instances.wording import listed
from plantopt.reports.pmedian import network
from plantopt.reports.table import Cell, Table, table_of

REQUIRED = "*"


def summary(instance: PMedian, solution: PMedianSolution) -> list[Table]:
    """Each open site, with its costs, its load against its capacity, and its customers.

    Any sites that close, and the demand by distance, follow.
    """
    header = ["Site", *_cost_columns(instance), "Demand", *load_columns(instance), "Customers"]
    if not instance.site_cost.any():
        header.remove("Site cost")
    if load_columns(instance) or (instance.demand == 1).all():
        header.remove("Demand")
    rows, required = [], {instance.sites[site] for site in instance.open}
    for cells, served in site_rows(instance, solution):
        if cells["Site"] in required:
            cells["Site"] = f"{cells['Site']}{REQUIRED}"
        names = [instance.customers[customer] for customer in served.customer]
        cells["Customers"] = listed(
            f"{name} ({share})" if share else name
            for name, share in zip(names, map(share_text, served.share), strict=True)
        )
        rows.append(cells)
    caption = f"{REQUIRED} must stay open" if required else ""
    return [table_of("Open sites", header, rows, caption), *network.tables(instance, solution)]


# --------------------------------------------------------------------------------------------------
# A choice of sites as tidy tables.


def decisions(instance: PMedian, solution: PMedianSolution) -> list[Table]:
    """A row for each customer and its site; an open site without customers has a row of its own."""
    distance = "Distance (km)" if network.is_in_km(instance) else "Distance"
    columns = {
        "Site": True,
        "Customer": True,
        "Share": instance.split,
        "Demand": True,
        "Load": stated(instance, "load") is not None,
        "Service cost": True,
        "Handling": instance.unit_cost.any(),
        distance: network.has_distances(instance),
    }
    rows: list[dict[str, Cell]] = []
    for site, served in _served_by_site(instance, solution):
        rows += [
            {
                "Site": instance.sites[site],
                "Customer": instance.customers[customer],
                "Share": share,
                "Demand": share * instance.demand[customer],
                "Load": share * instance.load[customer],
                distance: _finite(instance.distance[customer, site]),
                **_costs(
                    instance,
                    site,
                    share * instance.demand[customer],
                    share * instance.service_cost[customer, site],
                ),
            }
            for customer, share in zip(served.customer, served.share, strict=True)
        ] or [{"Site": instance.sites[site]}]
    header = [name for name, is_shown in columns.items() if is_shown]
    decimals = {header.index(distance): 1} if network.is_in_km(instance) else {}
    return [replace(table_of("Plan", header, rows), decimals=decimals)]


def totals(instance: PMedian, solution: PMedianSolution) -> list[Table]:
    """A row for each open site; any sites that close; and the demand by distance."""
    header = ["Site", "Customers", "Demand", *load_columns(instance), *_cost_columns(instance)]
    sites = table_of("Sites", header, [row for row, _ in site_rows(instance, solution)])
    return [sites, *network.tables(instance, solution)]


def share_text(share: float) -> str:
    """A share of a customer's demand as a percentage; empty if it is the whole demand."""
    return "" if share > 1 - SHARE_TOLERANCE else f"{100 * share:.3g}%"


def load_columns(instance: PMedian) -> list[str]:
    """The headings for a site's load against its limits, if there are any."""
    least = ["Min load"] if instance.min_load.any() else []
    most = [] if instance.capacity is None else ["Capacity", "Used (%)"]
    return ["Load", *least, *most] if least or most else []


def _cost_columns(instance: PMedian) -> list[str]:
    return ["Site cost", "Service cost", *(["Handling"] if instance.unit_cost.any() else [])]


def _costs(instance: PMedian, site: int, demand: float, cost: float) -> dict[str, Cell]:
    """The cost of serving some demand from a site, in the two lines of the breakdown."""
    handling = demand * instance.unit_cost[site]
    return {"Service cost": _finite(max(cost - handling, 0)), "Handling": handling}


def site_rows(
    instance: PMedian, solution: PMedianSolution
) -> list[tuple[dict[str, Cell], Allocation]]:
    """Each open site's figures by heading, with the customers that it serves."""
    rows = []
    for site, served in _served_by_site(instance, solution):
        load = float(served.share @ instance.load[served.customer])
        capacity = None if instance.capacity is None else _finite(instance.capacity[site])
        demand = float(served.share @ instance.demand[served.customer])
        cost = float(served.share @ instance.service_cost[served.customer, site])
        cells: dict[str, Cell] = {
            "Site": instance.sites[site],
            "Customers": len(served.customer),
            "Demand": demand,
            "Load": load,
            "Min load": instance.min_load[site],
            "Capacity": capacity,
            "Used (%)": round(100 * load / capacity, 1) if capacity else None,
            "Site cost": instance.site_cost[site],
            **_costs(instance, site, demand, cost),
        }
        rows.append((cells, served))
    return rows


def _served_by_site(instance: PMedian, solution: PMedianSolution) -> list[tuple[int, Allocation]]:
    """Each site that is open or, against the rules, used, with its part of the allocation."""
    if not len(solution.sites):
        return []
    pairs = allocation(instance, solution)
    return [
        (site, Allocation._make(column[pairs.site == site] for column in pairs))
        for site in np.union1d(solution.sites, pairs.site).tolist()
    ]


def _finite(value: float) -> float | None:
    return value if np.isfinite(value) else None
