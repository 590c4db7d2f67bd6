"""Moving a facility, or exchanging two, where customers use their cheapest facility.

Each customer's three cheapest facilities are kept, so that the best of those which a move leaves
alone is always at hand. A move is thus priced in one pass over the customers and one over the
facilities.
"""

import math
from typing import NamedTuple

import numpy as np

from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.location import costs
from plantopt.instances.location.problem import Location
from plantopt.run.kernels import kernel
from plantopt.run.randomness import RandomState, random_below, random_state, random_unit

CURRENT, SERVICE, BEST = range(3)  # the entries of `Walk.costs`
_RANKS = 3
_hot = kernel(_nrt=False, fastmath={"reassoc", "nsz", "contract"})


class Data(NamedTuple):
    """The costs. An empty site holds "facility" P, which may stand anywhere for nothing."""

    own: Floats
    allowed: Bools
    sent: Floats  # by facility and other facility; no columns without interaction
    received: Floats
    outward: Floats  # distances
    inward: Floats
    offered: Floats  # by facility, site and customer
    choices: Ints  # each facility's allowed sites, cheapest first
    choice_counts: Ints
    least_service: float


class Walk(NamedTuple):
    """One worker's placement, and the best that it has passed since `begin`."""

    site_of: Ints
    facility_at: Ints
    cheapest: Floats  # by rank and customer
    server: Ints
    costs: Floats
    best_sites: Ints
    random: RandomState


def data_of(location: Location) -> Data:
    """The tables that all workers share."""
    facilities, _, sites = location.shape
    own, offered = costs.own_costs(location), costs.offered_costs(location)
    flow, distance = np.zeros((facilities, facilities)), np.zeros((0, 0))
    if costs.interacts(location):
        flow, distance = costs.pair_costs(location)
    others = facilities if len(distance) else 0
    sent, received = (np.vstack([f[:, :others], np.zeros(others)]).copy() for f in (flow, flow.T))
    typical = np.where(location.allowed, own + offered.sum(axis=2) / facilities, np.inf)
    return Data(
        np.vstack([own, np.zeros(sites)]),
        np.vstack([location.allowed, np.ones(sites, dtype=bool)]),
        sent,
        received,
        distance.copy(),
        distance.T.copy(),
        offered,
        np.ascontiguousarray(typical.argsort(axis=1, kind="stable")),
        location.allowed.sum(axis=1),
        float(offered.min(axis=(0, 1)).sum()),
    )


def new_walk(data: Data, rng: np.random.Generator) -> Walk:
    """Room for a walk."""
    facilities, sites, customers = data.offered.shape
    return Walk(
        site_of=np.zeros(facilities, dtype=np.int64),
        facility_at=np.zeros(sites, dtype=np.int64),
        cheapest=np.zeros((_RANKS, customers)),
        server=np.zeros((_RANKS, customers), dtype=np.int64),
        costs=np.zeros(16),  # a cache line of its own
        best_sites=np.zeros(facilities, dtype=np.int64),
        random=random_state(rng),
    )


def begin(data: Data, walk: Walk, sites: Ints) -> float:
    """Put the walk on a placement, and return its cost."""
    facilities = np.arange(len(sites))
    walk.site_of[:] = walk.best_sites[:] = sites
    walk.facility_at[:] = len(sites)
    walk.facility_at[sites] = facilities
    offers = data.offered[facilities, sites]
    order = offers.argsort(axis=0, kind="stable")[:_RANKS]
    walk.cheapest[:], walk.server[:] = np.inf, -1
    walk.cheapest[: len(order)] = np.take_along_axis(offers, order, axis=0)
    walk.server[: len(order)] = order
    walk.costs[SERVICE] = cost = walk.cheapest[0].sum()
    cost += data.own[facilities, sites].sum()
    if len(data.outward):
        cost += (data.sent[:-1] * data.outward[np.ix_(sites, sites)]).sum()
    walk.costs[CURRENT] = walk.costs[BEST] = cost
    return float(cost)


def reassigned(data: Data, walk: Walk) -> Ints:
    """The best placement, interaction aside, if every customer keeps its present facility."""
    from scipy.optimize import linear_sum_assignment

    costs = np.where(data.allowed[:-1], data.own[:-1], np.inf)
    for facility in np.unique(walk.server[0]):
        costs[facility] += data.offered[facility][:, walk.server[0] == facility].sum(axis=1)
    return linear_sum_assignment(costs)[1]


@_hot
def wander(
    data: Data, walk: Walk, moves: int, temperature: float, cooling: float, rises: Floats
) -> float:
    """Try moves by the Metropolis rule, and return the temperature reached.

    The first moves' changes in cost are written to `rises`, as far as it has room.
    """
    for tried in range(moves):
        temperature *= cooling
        facility = random_below(walk.random, len(walk.site_of))
        share, favour_cheap = random_unit(walk.random), random_below(walk.random, 2)
        share = share**3 if favour_cheap else share
        site = data.choices[facility, int(share * data.choice_counts[facility])]
        home, other = walk.site_of[facility], walk.facility_at[site]
        if other == facility or not data.allowed[other, home]:
            continue
        change = _own_change(data, walk, facility, other, site) - walk.costs[SERVICE]
        tolerated = -temperature * math.log(1 - random_unit(walk.random))
        if change + data.least_service > tolerated and tried >= len(rises):
            continue
        service = _service_after(data, walk, facility, other, site)
        change += service
        if tried < len(rises):
            rises[tried] = change
        if change <= tolerated:
            _move(data, walk, facility, other, site)
            walk.costs[SERVICE] = service
            walk.costs[CURRENT] += change
            if walk.costs[CURRENT] < walk.costs[BEST]:
                walk.costs[BEST] = walk.costs[CURRENT]
                for each in range(len(walk.site_of)):
                    walk.best_sites[each] = walk.site_of[each]
    return temperature


@kernel(inline="always")
def _own_change(data: Data, walk: Walk, facility: int, other: int, site: int) -> float:
    """The change in placement and interaction when `facility` takes the site of `other`."""
    home, own = walk.site_of[facility], data.own
    change = (own[facility, site] - own[facility, home]) + (own[other, home] - own[other, site])
    for third in range(data.sent.shape[1]):
        there = np.uint64(walk.site_of[third])
        sent = data.sent[facility, third] - data.sent[other, third]
        received = data.received[facility, third] - data.received[other, third]
        change += sent * (data.outward[site, there] - data.outward[home, there])
        change += received * (data.inward[site, there] - data.inward[home, there])
    if other < data.sent.shape[1]:  # the loop has taken the pair's own flows out
        between = data.sent[facility, other] + data.received[facility, other]
        change += between * (data.outward[home, site] + data.inward[home, site])
    return change


@kernel(inline="always")
def _service_after(data: Data, walk: Walk, facility: int, other: int, site: int) -> float:
    first = second = data.offered[facility, site]
    if other < len(walk.site_of):
        second = data.offered[other, walk.site_of[facility]]
    service = 0.0
    for k in range(len(first)):
        best, next_best, third_best = walk.cheapest[0, k], walk.cheapest[1, k], walk.cheapest[2, k]
        best_moves = (walk.server[0, k] == facility) | (walk.server[0, k] == other)
        next_moves = (walk.server[1, k] == facility) | (walk.server[1, k] == other)
        fallback = third_best if next_moves else next_best
        service += min(fallback if best_moves else best, min(first[k], second[k]))
    return service


@_hot
def _move(data: Data, walk: Walk, facility: int, other: int, site: int) -> None:
    home, facilities = walk.site_of[facility], len(walk.site_of)
    walk.site_of[facility], walk.facility_at[site], walk.facility_at[home] = site, facility, other
    if other < facilities:
        walk.site_of[other] = home
    for k in range(walk.cheapest.shape[1]):
        ranked = False
        for rank in range(_RANKS):
            ranked |= (walk.server[rank, k] == facility) | (walk.server[rank, k] == other)
        if ranked:
            for rank in range(_RANKS):
                walk.cheapest[rank, k], walk.server[rank, k] = math.inf, -1
            for each in range(facilities):
                _rank(
                    walk.cheapest, walk.server, k, each, data.offered[each, walk.site_of[each], k]
                )
        else:
            _rank(walk.cheapest, walk.server, k, facility, data.offered[facility, site, k])
            if other < facilities:
                _rank(walk.cheapest, walk.server, k, other, data.offered[other, home, k])


@kernel(_nrt=False, forceinline=True)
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
