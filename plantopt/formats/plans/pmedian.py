"""A choice of sites from a table: Site, and perhaps Open, or Customer and Share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from plantopt.errors import shown
from plantopt.formats.plans.table import NameList, PlanBook, PlanTable
from plantopt.formats.sheets import spelling
from plantopt.instances.notes import note
from plantopt.instances.pmedian.data import needs_assignment
from plantopt.instances.pmedian.problem import PMedian
from plantopt.instances.wording import amount, counted

_SITE = "site|served by|warehouse|depot|facility|location"
_CUSTOMER = "customer|town|client"
_OPEN, _SHARE = "open", "share"
_YES, _NO = ("yes", "y", "x", "1", "true", "open"), ("no", "n", "-", "0", "false", "closed", "")


def read(instance: PMedian, book: PlanBook) -> dict[str, Any]:
    """The keys of the solution. Every site that is listed is open."""
    sites, customers = NameList(_SITE, instance.sites), NameList(_CUSTOMER, instance.customers)
    table = book.find("plan", _SITE, _CUSTOMER) or book.table("plan", _SITE)
    keys: dict[str, Any] = {"sites": _open_sites(table, sites)}
    _note_other_sites(book, table, sites, keys["sites"])
    if not table.has(_CUSTOMER):
        return keys
    if not (needs_assignment(instance) or instance.rules):
        _note_detours(instance, table, sites, customers, keys["sites"])
    elif instance.split:
        keys["shares"] = _shares(table, sites, customers)
    else:
        rows = table.rows_by(customers)
        keys["served_by"] = table.array(rows, [customers], lambda row: table.index(row, sites))
    return keys


def _open_sites(table: PlanTable, sites: NameList) -> list[int]:
    listed = {table.index(row, sites) for row in table.rows_with(sites) if _is_open(table, row)}
    return sorted(site for site in listed if site is not None)


def _is_open(table: PlanTable, row: int) -> bool:
    column, cell = table.column(_OPEN), table.cell(row, _OPEN)
    if column is None:
        return True
    word = "" if cell is None else spelling.loose(spelling.label(cell, "value").text)
    if word not in (*_YES, *_NO):
        raise table.sheet.error(row, column, f"{shown(word)} must be yes or no")
    return word in _YES


def _shares(table: PlanTable, sites: NameList, customers: NameList) -> list[Any]:
    """A row without a share has all of its customer."""
    shares = np.zeros((len(customers.names), len(sites.names)))
    served = set()
    for row in table.rows_with(customers):
        customer, site, share = (
            table.index(row, customers),
            table.index(row, sites),
            table.number(row, _SHARE),
        )
        if customer is not None and site is not None:
            shares[customer, site] += 1 if share is None else share
            served.add(customer)
    table.require([(each,) for each in range(len(shares)) if each not in served], [customers])
    return list(shares)


def _note_other_sites(book: PlanBook, plan: PlanTable, sites: NameList, opened: list[int]) -> None:
    """Tell whoever has edited the totals by site instead of the plan."""
    others = [each for each in book.sheets if spelling.heading(each.name) == "sites"]
    table = PlanBook(others, partial=True).find("sites", _SITE)
    if table and table.sheet is not plan.sheet and _open_sites(table, sites) != opened:
        note(f"{table.sheet.label} lists other sites, but only {plan.sheet.label} is read.")


def _note_detours(
    instance: PMedian, table: PlanTable, sites: NameList, customers: NameList, opened: Sequence[int]
) -> None:
    """Without capacities a solution is its sites, so say where the table serves at more cost."""
    extra = []
    for row in table.rows:
        site, customer = table.cell(row, _SITE), table.cell(row, _CUSTOMER)
        if opened and sites.has(site) and customers.has(customer):
            costs = instance.service_cost[customers.index(customer)]
            if costs[sites.index(site)] > costs[opened].min():
                extra.append(costs[sites.index(site)] - costs[opened].min())
    if extra:
        more = f", which would cost {amount(sum(extra))} more" if np.isfinite(extra).all() else ""
        note(
            f"Without capacities each customer is taken to use its cheapest open site. "
            f"{table.sheet.label} sends {counted(len(extra), 'customer')} to another{more}."
        )
