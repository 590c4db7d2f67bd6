"""The transportation problem: the cheapest split service from a given set of sites.

It is the exact cost of the set where demand may be split, and a lower bound otherwise.

Successive shortest paths on the graph of the open sites. Each site has a multiplier on its
capacity, and the invariant is that a customer uses only sites that minimize

    cost / load + multiplier

An arc from site i to site j moves load of a customer of i to j. Each step sends load from an
overloaded site along a shortest path to one with room, and raises the multipliers on the way. A
dummy customer, who costs nothing anywhere, takes up the spare capacity, so any multipliers are a
valid start. The dual value rises with each step, which lets a poor set be given up early.

Of the customers of i, the one that is cheapest to move to j does not depend on the multipliers.
So a site's arcs are listed when a path first reaches it, and kept up to date as customers come and
go. A shortest path then takes a time that does not grow with the number of customers.

Source: Ahuja, Magnanti and Orlin (1993), "Network Flows", chapter 9.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.pmedian.arrays import Capacitated
from plantopt.run.kernels import hot_kernel, inline_kernel

NONE = -1  # in place of a slot or a site

_OVERLOAD = 1e-11  # the share of a capacity that counts as a rounding error
_MOST_WORK = 300_000_000  # arcs read in one call, which keeps it below a second


class Transport(NamedTuple):
    """A solution and its scratch space. Arrays are indexed by slot: a position in `site`."""

    site: Ints  # the open sites come first
    multiplier: Floats
    excess: Floats  # load less capacity
    member_count: Ints
    member: NDArray[np.int32]  # [slot, entry]: a customer that the site serves
    amount: Floats  # [slot, entry]: how much of its load
    slot_of: Ints  # for each customer, a best slot at the multipliers, or NONE
    cost_of: Floats  # its service cost there
    inverse_load: Floats
    has_arcs: Bools
    arc_length: Floats  # [slot * slots + other]: the least rise in cost for a unit of load moved
    arc_customer: NDArray[np.int32]  # whose load that is
    distance: Floats
    settled: Bools
    previous_slot: Ints  # on the shortest path
    previous_customer: Ints  # the member of `previous_slot` that moves
    work: Ints  # one counter, of the arcs read
    penalty: float  # for each customer's worth of load that finds no place; above any real cost


def new_transport(data: Capacitated) -> Transport:
    """Room for any set of sites. Memory is taken only as far as it is used."""
    sites, customers = data.cost.shape
    dearest = data.cost.max(axis=0, initial=0, where=np.isfinite(data.cost))
    return Transport(
        site=np.zeros(sites, np.int64),
        multiplier=np.zeros(sites),
        excess=np.zeros(sites),
        member_count=np.zeros(sites, np.int64),
        member=np.empty((sites, customers + 1), np.int32),
        amount=np.empty((sites, customers + 1)),
        slot_of=np.full(customers, NONE, np.int64),
        cost_of=np.zeros(customers),
        inverse_load=1 / np.where(data.load > 0, data.load, 1),
        has_arcs=np.zeros(sites, dtype=bool),
        arc_length=np.empty(sites * sites),
        arc_customer=np.empty(sites * sites, np.int32),
        distance=np.zeros(sites),
        settled=np.zeros(sites, dtype=bool),
        previous_slot=np.zeros(sites, np.int64),
        previous_customer=np.zeros(sites, np.int64),
        work=np.zeros(1, np.int64),
        penalty=float(2 * (dearest.sum() + data.site_cost.sum()) + 1),
    )


def shares_of(data: Capacitated, flow: Transport, slots: int) -> Floats:
    """K×N shares, after a `solve` that found a feasible solution."""
    shares, sites = np.zeros(data.cost.shape[::-1]), flow.site[:slots]
    for slot, site in enumerate(sites):
        customers = flow.member[slot, : flow.member_count[slot]]
        real = customers < len(data.load)
        amounts = flow.amount[slot, : len(customers)]
        shares[customers[real], site] = amounts[real] / data.load[customers[real]]
    weightless = np.flatnonzero(data.load == 0)
    shares[weightless, sites[data.cost[np.ix_(sites, weightless)].argmin(axis=0)]] = 1
    return shares


@hot_kernel
def solve(data: Capacitated, flow: Transport, slots: int, known: int, threshold: float) -> float:
    """The cost of the first `slots` sites, starting from their multipliers.

    Where `slot_of` is not NONE, it must be the customer's best of the first `known` slots, and
    `cost_of` the cost there. With `known` 0, neither is read.

    It is at least `flow.penalty` if they cannot serve everyone. It is infinite if it is above
    `threshold`, or if the work ran out; a further call then goes on from better multipliers.
    """
    _find_best_slots(data, flow, slots, known)
    value, last_work = _start(data, flow, slots), flow.work[0] + _MOST_WORK
    while value <= threshold and flow.work[0] < last_work:
        source, most = -1, 0.0
        for slot in range(slots):
            if flow.excess[slot] > max(most, _OVERLOAD * data.capacity[flow.site[slot]]):
                source, most = slot, flow.excess[slot]
        if source < 0:
            return value
        sink = _shortest_path(data, flow, slots, source)
        if sink < 0:
            value += flow.penalty * (1 + most * len(data.load) / _total(data.load))
            flow.excess[source] = 0.0
            continue
        for slot in range(slots):
            if flow.settled[slot]:
                rise = flow.distance[sink] - flow.distance[slot]
                flow.multiplier[slot] += rise
                value += rise * flow.excess[slot]
        _augment(data, flow, slots, source, sink)
    return np.inf


@hot_kernel
def _find_best_slots(data: Capacitated, flow: Transport, slots: int, known: int) -> None:
    """Complete `slot_of` and `cost_of`."""
    work = 0
    for customer in range(len(data.load)):
        load, best = data.load[customer], flow.slot_of[customer]
        if known and best != NONE:
            first, best_cost = known, flow.cost_of[customer]
            least = best_cost + load * flow.multiplier[best]
        else:
            first, best, best_cost, least = 0, NONE, np.inf, np.inf
        for slot in range(np.uint64(first), np.uint64(slots)):
            cost = data.cost[np.uint64(flow.site[slot]), customer]
            if cost + load * flow.multiplier[slot] < least:
                best, best_cost, least = np.int64(slot), cost, cost + load * flow.multiplier[slot]
        flow.slot_of[customer], flow.cost_of[customer] = best, best_cost
        work += slots - first
    flow.work[0] += work


@hot_kernel
def _start(data: Capacitated, flow: Transport, slots: int) -> float:
    """Give each customer to its best slot, and return the dual value."""
    customers, least, value, spare = len(data.load), np.inf, 0.0, 0.0
    for slot in range(slots):
        least = min(least, flow.multiplier[slot])
    for slot in range(slots):
        site = flow.site[slot]
        flow.multiplier[slot] -= least
        flow.excess[slot], flow.member_count[slot] = -data.capacity[site], 0
        flow.has_arcs[slot] = False
        value += data.site_cost[site]
        spare += data.capacity[site] * (1 - 1e-14)
    for customer in range(customers):
        load, best = data.load[customer], flow.slot_of[customer]
        value += flow.penalty if best == NONE else flow.cost_of[customer]
        if best != NONE and load > 0:
            _append(flow, best, customer, load)
            flow.excess[best] += load
            spare -= load
    last_free = 0
    for slot in range(slots):
        last_free = slot if flow.multiplier[slot] == 0 else last_free
    for slot in range(slots):
        amount = spare if slot == last_free else min(spare, -flow.excess[slot])
        if flow.multiplier[slot] == 0 and amount > 0:
            _append(flow, slot, customers, amount)
            flow.excess[slot] += amount
            spare -= amount
        value += flow.multiplier[slot] * flow.excess[slot]
    flow.work[0] += 4 * customers + 100
    return value


@hot_kernel
def _shortest_path(data: Capacitated, flow: Transport, slots: int, source: int) -> int:
    """Dijkstra's algorithm, up to the nearest slot with room; -1 if none can be reached."""
    distance, multiplier = flow.distance, flow.multiplier
    for slot in range(slots):
        distance[slot], flow.settled[slot] = np.inf, False
    distance[source], slot = 0.0, source
    while slot >= 0 and flow.excess[slot] >= 0:
        flow.settled[slot] = True
        if not flow.has_arcs[slot]:
            for other in range(slots):
                _find_arc(data, flow, slots, slot, other)
            flow.has_arcs[slot] = True
        row, reached = np.uint64(slot * slots), distance[slot]
        own = multiplier[slot] - reached
        for other in range(np.uint64(slots)):
            length = flow.arc_length[row + other] + multiplier[other] - own
            if length < distance[other] and not flow.settled[other]:
                distance[other], flow.previous_slot[other] = max(length, reached), slot
                flow.previous_customer[other] = flow.arc_customer[row + other]
        flow.work[0] += 2 * (slots + 4)
        slot, nearest = -1, np.inf
        for candidate in range(slots):
            if distance[candidate] < nearest and not flow.settled[candidate]:
                slot, nearest = candidate, distance[candidate]
    return slot


@inline_kernel
def _arc_length(data: Capacitated, flow: Transport, customer: int, slot: int, other: int) -> float:
    """The rise in cost for each unit of a customer's load that moves from `slot` to `other`."""
    if customer == len(data.load):  # the dummy
        return 0.0
    column = np.uint64(customer)
    old, new = np.uint64(flow.site[slot]), np.uint64(flow.site[other])
    return (data.cost[new, column] - data.cost[old, column]) * flow.inverse_load[column]


@hot_kernel
def _find_arc(data: Capacitated, flow: Transport, slots: int, slot: int, other: int) -> None:
    """Find the member of `slot` that is cheapest to move to `other`."""
    shortest, mover = np.inf, NONE
    for entry in range(flow.member_count[slot]):
        customer = flow.member[slot, entry]
        length = _arc_length(data, flow, customer, slot, other)
        if length < shortest:
            shortest, mover = length, customer
    arc = slot * slots + other
    flow.arc_length[arc], flow.arc_customer[arc] = shortest, mover
    flow.work[0] += flow.member_count[slot] + 2


@hot_kernel
def _augment(data: Capacitated, flow: Transport, slots: int, source: int, sink: int) -> None:
    """Move as much load as possible along the shortest path.

    Where two arcs in a row move the same customer, they become one. Otherwise a trace of that
    customer at the slot between them would limit this step, and remain to limit the next.
    """
    amount, slot = min(flow.excess[source], -flow.excess[sink]), sink
    while slot != source:
        origin, customer = flow.previous_slot[slot], flow.previous_customer[slot]
        while origin != source and flow.previous_customer[origin] == customer:
            flow.previous_slot[slot] = origin = flow.previous_slot[origin]
        amount, slot = min(amount, flow.amount[origin, _entry(flow, origin, customer)]), origin
    flow.excess[source] -= amount
    flow.excess[sink] += amount
    slot = sink
    while slot != source:
        origin, customer = flow.previous_slot[slot], flow.previous_customer[slot]
        _add(data, flow, slots, slot, customer, amount)
        _remove(data, flow, slots, origin, customer, amount)
        slot = origin


@inline_kernel
def _entry(flow: Transport, slot: int, customer: int) -> int:
    """A customer's position among the members of a slot; NONE if it is not one."""
    flow.work[0] += flow.member_count[slot] // 4
    for entry in range(flow.member_count[slot]):
        if flow.member[slot, entry] == customer:
            return entry
    return NONE


@inline_kernel
def _add(
    data: Capacitated, flow: Transport, slots: int, slot: int, customer: int, amount: float
) -> None:
    """Give a slot some of a customer's load."""
    if customer < len(data.load):
        flow.slot_of[customer], flow.cost_of[customer] = slot, data.cost[flow.site[slot], customer]
    entry = _entry(flow, slot, customer)
    if entry != NONE:
        flow.amount[slot, entry] += amount
        return
    _append(flow, slot, customer, amount)
    if flow.has_arcs[slot]:
        for other in range(slots):
            arc, length = slot * slots + other, _arc_length(data, flow, customer, slot, other)
            if length < flow.arc_length[arc]:
                flow.arc_length[arc], flow.arc_customer[arc] = length, customer
        flow.work[0] += slots


@inline_kernel
def _remove(
    data: Capacitated, flow: Transport, slots: int, slot: int, customer: int, amount: float
) -> None:
    """Take some of a customer's load from a slot, whose arcs are listed."""
    entry = _entry(flow, slot, customer)
    flow.amount[slot, entry] -= amount
    if flow.amount[slot, entry] > 0:
        return
    flow.member_count[slot] = last = flow.member_count[slot] - 1
    flow.member[slot, entry] = flow.member[slot, last]
    flow.amount[slot, entry] = flow.amount[slot, last]
    for other in range(slots):
        if flow.arc_customer[slot * slots + other] == customer and other != slot:
            _find_arc(data, flow, slots, slot, other)


@inline_kernel
def _append(flow: Transport, slot: int, customer: int, amount: float) -> None:
    entry = flow.member_count[slot]
    flow.member[slot, entry], flow.amount[slot, entry] = customer, amount
    flow.member_count[slot] += 1


@inline_kernel
def _total(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += value
    return total
