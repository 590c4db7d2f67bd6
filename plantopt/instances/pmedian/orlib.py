"""OR-Library's p-median (`pmed`) and warehouse location (`cap`) files."""

import re
from pathlib import Path

from plantopt.errors import InputError
from plantopt.instances import limits
from plantopt.instances.pmedian.problem import PMedian
from plantopt.instances.text import Numbers, read_text


def read_pmed(path: Path) -> PMedian:
    """Nodes, edges and p; then undirected edges counted from 1. The last of repeats holds."""
    numbers = Numbers(read_text(path))
    nodes = numbers.count("the number of nodes")
    edges = numbers.count("the number of edges", most=limits.ARRAY_ENTRIES)
    p = numbers.count("p", most=nodes)
    lengths = {}
    for edge in range(1, edges + 1):
        ends = sorted(numbers.count(f"a node of edge {edge}", most=nodes) - 1 for _ in range(2))
        length = float(numbers.take(f"the length of edge {edge}"))
        if length < 0:
            raise InputError(f"the length of edge {edge} is {length:g} but must be 0 or more")
        lengths[tuple(ends)] = length
    numbers.finish()
    if lonely := set(range(nodes)).difference(*lengths):
        raise InputError(f"no edge leads to node {min(lonely) + 1}")
    return PMedian(name=path.stem, p=p, network=[(*ends, cost) for ends, cost in lengths.items()])


def read_cap(path: Path) -> PMedian:
    """Sites and customers; each site's capacity and cost; each customer's demand and costs.

    Capacities and demands are ignored: a cost is that of a customer's whole demand. The largest
    files have the word 'capacity' in place of a number.
    """
    numbers = Numbers(re.sub(r"\bcapacity\b", "0", read_text(path)))
    sites = numbers.count("the number of sites")
    customers = numbers.count("the number of customers")
    site_cost = numbers.take("the sites", sites, 2)[:, 1]
    service_cost = numbers.take("the customers", customers, 1 + sites)[:, 1:]
    numbers.finish()
    return PMedian(name=path.stem, site_cost=site_cost, service_cost=service_cost)
