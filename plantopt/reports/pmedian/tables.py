"""A choice of sites as tables: in short for people, and in full as tidy tables."""

import numpy as np

from plantopt.instances.internal import stated
from plantopt.instances.pmedian.arrays import Allocation, allocation
from plantopt.instances.pmedian.data import SHARE_TOLERANCE
from plantopt.instances.pmedian.problem import PMedian, PMedianSolution
from plantopt.instances.wording import listed
from plantopt.reports.table import Cell, Table, table_of

REQUIRED = "*"


def summary(instance: PMedian, solution: PMedianSolution) -> list[Table]:
    """Each open site, with its costs, its load against its capacity, and its customers."""
    header = ["Site", "Site cost", "Service cost", "Demand", *load_columns(instance), "Customers"]
    if not instance.site_cost.any():
        header.remove("Site cost")
    if instance.capacity is not None or (instance.demand == 1).all():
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
    return [table_of("Open sites", header, rows, caption)]


# --------------------------------------------------------------------------------------------------
# A choice of sites as tidy tables.


def decisions(instance: PMedian, solution: PMedianSolution) -> list[Table]:
    """A row for each customer and its site; an open site without customers has a row of its own."""
    measured = stated(instance, "service_cost") is None
    distance = "Distance (km)" if measured and _is_on_globe(instance) else "Distance"
    columns = {
        "Site": True,
        "Customer": True,
        "Share": instance.split,
        "Demand": True,
        "Load": stated(instance, "load") is not None,
        "Service cost": True,
        distance: measured or instance.max_distance is not None,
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
                "Service cost": _finite(share * instance.service_cost[customer, site]),
            }
            for customer, share in zip(served.customer, served.share, strict=True)
        ] or [{"Site": instance.sites[site]}]
    return [table_of("Plan", [name for name, is_shown in columns.items() if is_shown], rows)]


def totals(instance: PMedian, solution: PMedianSolution) -> list[Table]:
    """A row for each open site."""
    header = ["Site", "Customers", "Demand", *load_columns(instance), "Site cost", "Service cost"]
    return [table_of("Sites", header, [row for row, _ in site_rows(instance, solution)])]


def share_text(share: float) -> str:
    """A share of a customer's demand as a percentage; empty if it is the whole demand."""
    return "" if share > 1 - SHARE_TOLERANCE else f"{100 * share:.3g}%"


def load_columns(instance: PMedian) -> list[str]:
    """The headings for a site's load against its capacity, if there are capacities."""
    return [] if instance.capacity is None else ["Load", "Capacity", "Used (%)"]


def site_rows(
    instance: PMedian, solution: PMedianSolution
) -> list[tuple[dict[str, Cell], Allocation]]:
    """Each open site's figures by heading, with the customers that it serves."""
    rows = []
    for site, served in _served_by_site(instance, solution):
        load = float(served.share @ instance.load[served.customer])
        capacity = None if instance.capacity is None else _finite(instance.capacity[site])
        cells: dict[str, Cell] = {
            "Site": instance.sites[site],
            "Customers": len(served.customer),
            "Demand": float(served.share @ instance.demand[served.customer]),
            "Load": load,
            "Capacity": capacity,
            "Used (%)": round(100 * load / capacity, 1) if capacity else None,
            "Site cost": instance.site_cost[site],
            "Service cost": _finite(served.share @ instance.service_cost[served.customer, site]),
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


def _is_on_globe(instance: PMedian) -> bool:
    return instance.metric == "great-circle" and stated(instance, "network") is None


def _finite(value: float) -> float | None:
    return value if np.isfinite(value) else None
