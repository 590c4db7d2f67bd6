"""A choice of sites as a table."""

from plantopt.instances.pmedian.problem import PMedian, PMedianSolution
from plantopt.instances.wording import listed
from plantopt.reports.pmedian.plan import load_columns, share_text, site_rows
from plantopt.reports.table import Table, table_of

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
