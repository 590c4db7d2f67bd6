"""OR-Library's p-median (`pmed`) and warehouse location (`cap`) files, and Holmberg's variant."""

import itertools
from pathlib import Path
from typing import Annotated

import numpy as np

from plantopt.errors import InputError
from plantopt.formats.base import Format, line_lengths, opens_with
from plantopt.formats.text import Numbers, read_benchmark
from plantopt.instances import limits
from plantopt.instances.fields import Floats
from plantopt.instances.notes import note
from plantopt.instances.pmedian.problem import PMedian
from plantopt.options import Option


def read_pmed(path: Path) -> PMedian:
    """Nodes, edges and p; then undirected edges counted from 1. The last of repeats holds."""
    content = read_benchmark(path)
    numbers = Numbers(content)
    nodes = numbers.count("the number of nodes")
    limits.at_most(nodes * nodes, limits.ARRAY_ENTRIES, "distances")
    edges = numbers.count("the number of edges", most=limits.ARRAY_ENTRIES)
    p = numbers.count("p", most=nodes)
    table = numbers.take("the edges", edges, 3)
    wrong = table < 0
    wrong[:, :2] = ~np.isin(table[:, :2], np.arange(1, nodes + 1))
    if wrong.any():
        raise _wrong_edge(content, table, int(wrong.argmax()), nodes)
    ends = np.sort(table[:, :2]).astype(int) - 1
    lengths = dict(zip(map(tuple, ends.tolist()), table[:, 2].tolist(), strict=True))
    numbers.finish()
    if len(lengths) < edges:
        note("Where the file gives an edge more than once, its last length holds.")
    if lonely := set(range(nodes)).difference(*lengths):
        raise InputError(f"no edge leads to node {min(lonely) + 1}")
    return PMedian(name=path.stem, p=p, network=[(*pair, cost) for pair, cost in lengths.items()])


def read_cap(
    path: Path,
    *,
    capacities: Annotated[bool, Option("keep the capacities, with split demand")] = False,
    capacity: Annotated[
        float | None, Option("with capacities: the number for the word 'capacity'", 0)
    ] = None,
) -> PMedian:
    """Sites and customers; each site's capacity and cost; each customer's demand and costs.

    A cost is that of a customer's whole demand. The largest files have the word 'capacity' in
    place of a number.
    """
    content = read_benchmark(path)
    if capacity is not None and not (capacities and "capacity" in content):
        raise InputError(
            "the option 'capacity' needs capacities=true, and a file with the word 'capacity'"
        )
    if capacities and capacity is None and "capacity" in content:
        raise InputError("the file leaves the sites' capacity open; give the option 'capacity'")
    numbers = Numbers(content.replace("capacity", repr(capacity or 0)))
    site_capacity, site_cost, customers = _sites(numbers)
    table = numbers.take("the customers", customers, 1 + len(site_cost))
    numbers.finish()
    load, service_cost = table[:, 0], table[:, 1:]
    if not capacities:
        note(
            "The file is read in the format 'cap', and the sites' capacities are ignored; "
            "the option capacities=true keeps them."
        )
    return PMedian(
        name=path.stem,
        site_cost=site_cost,
        service_cost=service_cost,
        capacity=site_capacity if capacities else None,
        load=load if capacities else None,
        split=capacities,
    )


def read_holmberg(path: Path) -> PMedian:
    """Sites and customers; each site's capacity and cost; all demands; each site's costs.

    A cost is that of a customer's whole demand, which one site serves.
    """
    numbers = Numbers(read_benchmark(path))
    capacity, site_cost, customers = _sites(numbers)
    load = numbers.take("the demands", customers)
    service_cost = numbers.take("the costs", len(site_cost), customers).T
    numbers.finish()
    note("The file is read in the format 'holmberg', with capacities and single sourcing.")
    return PMedian(
        name=path.stem, site_cost=site_cost, service_cost=service_cost, capacity=capacity, load=load
    )


def _sites(numbers: Numbers) -> tuple[Floats, Floats, int]:
    """What both formats open with: the sites' capacities and costs, and the customers' number."""
    sites = numbers.count("the number of sites")
    customers = numbers.count("the number of customers")
    limits.at_most(sites * customers, limits.ARRAY_ENTRIES, "service costs")
    capacity, site_cost = numbers.take("the sites", sites, 2).T
    return capacity, site_cost, customers


def _by_line_breaks(start: str) -> list[str]:
    """Which of `cap` and `holmberg` a file may be in.

    Both hold the same count of numbers, so only the line breaks tell them apart: a customer's
    record starts a line in the first, and a row with one number for each customer in the second.
    """
    if not opens_with(start, 2, 2):
        return []
    try:
        sites, customers = map(int, start.split()[:2])
    except ValueError:
        return ["cap"]
    lengths = line_lengths(start)[1 + sites :]
    if min(sites, customers) < 1 or sites == customers == 1 or not lengths:
        return ["cap"]
    breaks = set(itertools.accumulate(lengths))

    def has_records_of(size: int) -> bool:
        return breaks.issuperset(range(size, max(breaks), size))

    demand_stands_alone = lengths[0] == 1 < max(lengths)  # as in OR-Library's own files
    if demand_stands_alone or not has_records_of(customers):
        return ["cap"]
    return ["cap", "holmberg"] if has_records_of(1 + sites) else ["holmberg"]


def _wrong_edge(content: str, table: Floats, at: int, nodes: int) -> InputError:
    """The error for the entry `at` of the table of edges, with its line."""
    numbers = Numbers(content)
    numbers.take("what comes before", 3 + at)
    edge, column = divmod(at, 3)
    what, rule = ("the length", "0 or more") if column == 2 else ("a node", f"from 1 to {nodes:,}")
    return numbers.error(f"{what} of edge {edge + 1} is {table.flat[at]:g} but must be {rule}")


PMED = Format("pmed", read_pmed, lambda _, start: opens_with(start, 3, 3))
CAP = Format("cap", read_cap, lambda _, start: "cap" in _by_line_breaks(start))
HOLMBERG = Format("holmberg", read_holmberg, lambda _, start: "holmberg" in _by_line_breaks(start))
