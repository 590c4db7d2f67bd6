"""Delta evaluation for locations at which each customer uses its cheapest facility.

A move takes a facility to another site, and whatever stands there to the site that it left. Each
customer's three cheapest facilities are kept. A move displaces at most two, so the customer's new
cost is the least of the two new offers and the cheapest facility that stays. A delta thus takes
O(customers + facilities).
"""

import math
from typing import NamedTuple

import numpy as np

from plantopt.deferred import linear_sum_assignment
from plantopt.heuristics.annealing import metropolis_threshold
from plantopt.heuristics.placements import read_only
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.location import costs
from plantopt.instances.location.problem import Location
from plantopt.run.kernels import hot_kernel, inline_kernel, kernel
from plantopt.run.randomness import RandomState, random_below, random_state, random_unit
from plantopt.run.resources import require_memory

CURRENT, SERVICE, BEST = range(3)  # the entries of `Placement.costs`
_RANKS = 3  # a customer's cheapest facilities that are kept: a move shifts at most two
_FAST_SUMS = {"reassoc", "nsz", "contract"}


class Tables(NamedTuple):
    """The costs of P facilities on N sites with K customers, which all workers share.

    An empty site holds a dummy facility P, which may stand anywhere at no cost.
    """

    own: Floats  # (P + 1) × N, the cost that does not depend on other facilities
    allowed: Bools  # (P + 1) × N
    sent: Floats  # (P + 1) × P flows; no columns without interaction
    received: Floats  # the same for the transposed flows
    outward: Floats  # N × N distances; empty without interaction
    inward: Floats  # their transpose
    offered: Floats  # P × N × K, the cost of serving each customer
    choices: Ints  # P × N, each facility's allowed sites, cheapest first
    choice_counts: Ints  # P, how many of those there are
    least_service: float  # a lower bound on the service cost of any placement


class Placement(NamedTuple):
    """One worker's placement, and the best since `reset`."""

    site_of: Ints
    facility_at: Ints
    cheapest: Floats  # by rank and customer
    server: Ints  # the facility of each entry in `cheapest`
    costs: Floats
    best_sites: Ints
    random: RandomState


def tables_of(location: Location) -> Tables:
    """The tables of an instance."""
    facilities, customers, sites = location.shape
    interaction = 2 * sites**2 + 3 * facilities**2 if costs.interacts(location) else 0
    entries = facilities * sites * (customers + 5) + interaction
    require_memory(8 * entries, "the search", "use fewer sites or customers")
    own, offered = costs.own_costs(location), costs.offered_costs(location)
    sent = received = np.zeros((facilities + 1, 0))
    distance = np.zeros((0, 0))
    if costs.interacts(location):
        flow, distance = costs.pair_costs(location)
        sent, received = (np.vstack([each, np.zeros(facilities)]) for each in (flow, flow.T))
    typical = np.where(location.allowed, own + offered.sum(axis=2) / facilities, np.inf)
    return Tables(
        own=np.vstack([own, np.zeros(sites)]),
        allowed=np.vstack([location.allowed, np.ones(sites, dtype=bool)]),
        sent=read_only(sent),
        received=read_only(received),
        outward=read_only(distance),
        inward=read_only(distance if np.array_equal(distance, distance.T) else distance.T),
        offered=offered,
        choices=np.ascontiguousarray(typical.argsort(axis=1, kind="stable")),
        choice_counts=location.allowed.sum(axis=1),
        least_service=float(offered.min(axis=(0, 1)).sum()),
    )


def new_placement(tables: Tables, rng: np.random.Generator) -> Placement:
    """An empty placement for one worker."""
    facilities, sites, customers = tables.offered.shape
    return Placement(
        site_of=np.zeros(facilities, dtype=np.int64),
        facility_at=np.zeros(sites, dtype=np.int64),
        cheapest=np.zeros((_RANKS, customers)),
        server=np.zeros((_RANKS, customers), dtype=np.int64),
        costs=np.zeros(16),  # a cache line of its own
        best_sites=np.zeros(facilities, dtype=np.int64),
        random=random_state(rng),
    )


def reset(tables: Tables, state: Placement, sites: Ints) -> None:
    """Make `sites` both the current placement and the best."""
    facilities = np.arange(len(sites))
    state.site_of[:] = state.best_sites[:] = sites
    state.facility_at[:] = len(sites)
    state.facility_at[sites] = facilities
    offers = tables.offered[facilities, sites]
    order = offers.argsort(axis=0, kind="stable")[:_RANKS]
    state.cheapest[:], state.server[:] = np.inf, -1
    state.cheapest[: len(order)] = np.take_along_axis(offers, order, axis=0)
    state.server[: len(order)] = order
    state.costs[SERVICE] = cost = state.cheapest[0].sum()
    cost += tables.own[facilities, sites].sum()
    if len(tables.outward):
        cost += (tables.sent[:-1] * tables.outward[np.ix_(sites, sites)]).sum()
    state.costs[CURRENT] = state.costs[BEST] = cost


def reassigned(tables: Tables, state: Placement) -> Ints:
    """The best placement, interaction aside, if every customer keeps its present facility."""
    costs = np.where(tables.allowed[:-1], tables.own[:-1], np.inf)
    for facility in np.unique(state.server[0]):
        costs[facility] += tables.offered[facility][:, state.server[0] == facility].sum(axis=1)
    return linear_sum_assignment(costs)[1]


@hot_kernel(fastmath=_FAST_SUMS)
def try_moves(
    tables: Tables, state: Placement, moves: int, temperature: float, cooling: float, deltas: Floats
) -> None:
    """Try random moves by the Metropolis rule, multiplying the temperature by `cooling` at each.

    Half the moves draw their site uniformly, and half favour the facility's cheapest sites. The
    first moves' deltas are written to `deltas`, as far as it has room.
    """
    for tried in range(moves):
        temperature *= cooling
        facility = random_below(state.random, len(state.site_of))
        share, favour_cheap = random_unit(state.random), random_below(state.random, 2)
        share = share**3 if favour_cheap else share
        site = tables.choices[facility, int(share * tables.choice_counts[facility])]
        home, other = state.site_of[facility], state.facility_at[site]
        if other == facility or not tables.allowed[other, home]:
            continue
        delta = _own_delta(tables, state, facility, other, site) - state.costs[SERVICE]
        threshold = metropolis_threshold(state.random, temperature)
        if delta + tables.least_service > threshold and tried >= len(deltas):
            continue
        service = _service_after(tables, state, facility, other, site)
        delta += service
        if tried < len(deltas):
            deltas[tried] = delta
        if delta <= threshold:
            _move(tables, state, facility, other, site)
            state.costs[SERVICE] = service
            state.costs[CURRENT] += delta
            if state.costs[CURRENT] < state.costs[BEST]:
                state.costs[BEST] = state.costs[CURRENT]
                for each in range(len(state.site_of)):
                    state.best_sites[each] = state.site_of[each]


@kernel(inline="always")
def _own_delta(tables: Tables, state: Placement, facility: int, other: int, site: int) -> float:
    """The delta of placement and interaction when `facility` takes the site of `other`."""
    home, own = state.site_of[facility], tables.own
    delta = (own[facility, site] - own[facility, home]) + (own[other, home] - own[other, site])
    for third in range(tables.sent.shape[1]):
        there = np.uint64(state.site_of[third])
        sent = tables.sent[facility, third] - tables.sent[other, third]
        received = tables.received[facility, third] - tables.received[other, third]
        delta += sent * (tables.outward[site, there] - tables.outward[home, there])
        delta += received * (tables.inward[site, there] - tables.inward[home, there])
    if other < tables.sent.shape[1]:  # the loop has taken the pair's own flows out
        between = tables.sent[facility, other] + tables.received[facility, other]
        delta += between * (tables.outward[home, site] + tables.inward[home, site])
    return delta


@kernel(inline="always")
def _service_after(tables: Tables, state: Placement, facility: int, other: int, site: int) -> float:
    """The service cost of all customers once `facility` has taken the site of `other`."""
    first = second = tables.offered[facility, site]
    if other < len(state.site_of):
        second = tables.offered[other, state.site_of[facility]]
    cheapest, server, service = state.cheapest, state.server, 0.0
    for customer in range(len(first)):
        best, next_best = cheapest[0, customer], cheapest[1, customer]
        third_best = cheapest[2, customer]
        best_moves = (server[0, customer] == facility) | (server[0, customer] == other)
        next_moves = (server[1, customer] == facility) | (server[1, customer] == other)
        fallback = third_best if next_moves else next_best
        service += min(fallback if best_moves else best, min(first[customer], second[customer]))
    return service


@hot_kernel(fastmath=_FAST_SUMS)
def _move(tables: Tables, state: Placement, facility: int, other: int, site: int) -> None:
    """Make the move, and rank anew the offers to each customer."""
    home, facilities = state.site_of[facility], len(state.site_of)
    state.site_of[facility] = site
    state.facility_at[site], state.facility_at[home] = facility, other
    if other < facilities:
        state.site_of[other] = home
    cheapest, server, offered = state.cheapest, state.server, tables.offered
    for customer in range(cheapest.shape[1]):
        ranked = False
        for rank in range(_RANKS):
            ranked |= (server[rank, customer] == facility) | (server[rank, customer] == other)
        if ranked:
            for rank in range(_RANKS):
                cheapest[rank, customer], server[rank, customer] = math.inf, -1
            for each in range(facilities):
                offer = offered[each, state.site_of[each], customer]
                _rank(cheapest, server, customer, each, offer)
        else:
            _rank(cheapest, server, customer, facility, offered[facility, site, customer])
            if other < facilities:
                _rank(cheapest, server, customer, other, offered[other, home, customer])


@inline_kernel
def _rank(cheapest: Floats, server: Ints, customer: int, facility: int, offer: float) -> None:
    """Insert an offer among the customer's cheapest."""
    rank = _RANKS
    while rank > 0 and offer < cheapest[rank - 1, customer]:
        rank -= 1
        if rank + 1 < _RANKS:
            cheapest[rank + 1, customer] = cheapest[rank, customer]
            server[rank + 1, customer] = server[rank, customer]
    if rank < _RANKS:
        cheapest[rank, customer], server[rank, customer] = offer, facility
