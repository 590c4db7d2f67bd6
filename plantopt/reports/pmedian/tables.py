"""A choice of sites as a table."""

import numpy as np

from plantopt.instances.pmedian.evaluate import served_by
from plantopt.instances.pmedian.problem import PMedian, PMedianSolution
from plantopt.instances.wording import listed
from plantopt.reports.table import Cell, Table

REQUIRED = "*"


def summary(instance: PMedian, solution: PMedianSolution) -> list[Table]:
    """Each open site, with its costs and its customers."""
    server = served_by(instance, solution.sites)
    priced, weighted = bool(instance.site_cost.any()), bool((instance.demand != 1).any())
    rows: list[list[Cell]] = []
    for site in solution.sites:
        served = np.flatnonzero(server == site)
        rows.append(
            [
                instance.sites[site] + REQUIRED * int(site in instance.open),
                *[float(instance.site_cost[site])] * priced,
                float(instance.service_cost[served, site].sum()),
                *[float(instance.demand[served].sum())] * weighted,
                listed(instance.customers[customer] for customer in served),
            ]
        )
    header = ("Site", *["Site cost"] * priced, "Service cost", *["Demand"] * weighted, "Customers")
    caption = f"{REQUIRED} must stay open" if len(instance.open) else ""
    return [Table("Open sites", header, rows, caption)]
