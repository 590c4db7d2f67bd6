"""Simulated annealing on the set of open sites, where the sites have capacities.

A move closes up to two sites and opens up to two, mostly near one customer. The transportation
problem then reassigns all customers. It starts from the multipliers and the assignment of the
current set, and stops once its dual value shows that the move is rejected.
"""

from typing import NamedTuple

import numpy as np

from plantopt.heuristics.annealing import metropolis_threshold
from plantopt.heuristics.pmedian.transport import NONE, Transport, solve
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.pmedian.arrays import ANY_NUMBER, Capacitated, Shorts
from plantopt.run.kernels import hot_kernel, inline_kernel
from plantopt.run.randomness import RandomState, random_below, random_unit

_LOG_LENGTH = 32  # sets of sites that one call of the kernel can report
_SECOND_SITE = 0.25  # the chance that a move closes, or opens, a second site
_NEW_CUSTOMER = 0.25  # the chance that a part of a move takes place near another customer


class SiteChain(NamedTuple):
    """The current set of sites, and a log of the sets that were accepted."""

    is_open: Bools
    multiplier: Floats  # of each open site
    site_of: Ints  # for each customer, a best open site at the multipliers, or NONE
    cost_of: Floats  # its service cost there
    cost: Floats  # one entry
    trial: Bools
    slot_of_site: Ints  # in the trial; NONE for a site that it closes
    log: Bools  # [entry, site]
    log_cost: Floats
    nearest: Shorts  # [customer, rank]: the sites by cost
    random: RandomState


def new_chain(data: Capacitated, nearest: Shorts, random: RandomState) -> SiteChain:
    """A chain without a current set."""
    sites = len(data.capacity)
    return SiteChain(
        is_open=np.zeros(sites, dtype=bool),
        multiplier=np.zeros(sites),
        site_of=np.full(len(data.load), NONE, np.int64),
        cost_of=np.zeros(len(data.load)),
        cost=np.full(1, np.inf),
        trial=np.zeros(sites, dtype=bool),
        slot_of_site=np.zeros(sites, np.int64),
        log=np.zeros((_LOG_LENGTH, sites), dtype=bool),
        log_cost=np.zeros(_LOG_LENGTH),
        nearest=nearest,
        random=random,
    )


@hot_kernel
def anneal_sites(
    data: Capacitated,
    flow: Transport,
    chain: SiteChain,
    work: int,
    temperature: float,
    log_below: float,
) -> int:
    """Try moves for so much work. The log keeps the cheapest accepted sets below `log_below`.

    Returns the length of the log.
    """
    last_work, logged, load = flow.work[0] + work, 0, 0.0
    for customer in range(len(data.load)):
        load += data.load[customer] * (1 - 1e-12)
    while flow.work[0] < last_work:
        flow.work[0] += 100 + 4 * len(chain.trial)
        threshold = chain.cost[0] + metropolis_threshold(chain.random, temperature)
        multiplier = _propose(data, chain)
        slots, kept = _fill_slots(flow, chain, multiplier)
        if not _is_neighbour(data, flow, chain, slots, load if threshold < flow.penalty else 0.0):
            continue
        _keep_assignment(flow, chain)
        cost = solve(data, flow, slots, kept, threshold)
        if cost == np.inf:
            continue
        accept(flow, chain, slots, cost)
        if cost < log_below:
            logged = _log(chain, logged)
    return logged


@hot_kernel
def accept(flow: Transport, chain: SiteChain, slots: int, cost: float) -> None:
    """Make the set that `flow` has solved at this cost the current one."""
    chain.cost[0], feasible = cost, cost < flow.penalty
    for site in range(len(chain.is_open)):
        chain.is_open[site] = False
    for slot in range(slots):
        chain.is_open[flow.site[slot]] = True
        chain.multiplier[flow.site[slot]] = flow.multiplier[slot] if feasible else 0.0
    for customer in range(len(chain.site_of)):
        chain.site_of[customer] = flow.site[flow.slot_of[customer]] if feasible else NONE
        chain.cost_of[customer] = flow.cost_of[customer]


@hot_kernel
def _propose(data: Capacitated, chain: SiteChain) -> float:
    """Fill `trial`. Returns the multiplier of a site that it closes, for those that it opens."""
    random, trial = chain.random, chain.trial
    for site in range(len(trial)):
        trial[site] = chain.is_open[site]
    closings = openings = 1 + (random_unit(random) < _SECOND_SITE)
    if data.p == ANY_NUMBER:
        change = random_below(random, 4)
        closings, openings = closings - (change == 0), openings - (change == 1)
    customer, multiplier = random_below(random, len(data.load)), 0.0
    for part in range(closings + openings):
        if random_unit(random) < _NEW_CUSTOMER:
            customer = random_below(random, len(data.load))
        site = _site_near(data, chain, customer, part < closings)
        if site >= 0:
            trial[site] = not trial[site]
            multiplier = chain.multiplier[site] if part < closings else multiplier
    return multiplier


@inline_kernel
def _fill_slots(flow: Transport, chain: SiteChain, new_multiplier: float) -> tuple[int, int]:
    """List the trial's sites, those that stay open first. Returns how many, and how many stay."""
    slots = 0
    for site in range(len(chain.trial)):
        chain.slot_of_site[site] = NONE
        if chain.trial[site] and chain.is_open[site]:
            flow.site[slots], flow.multiplier[slots] = site, chain.multiplier[site]
            chain.slot_of_site[site] = slots
            slots += 1
    kept = slots
    for site in range(len(chain.trial)):
        if chain.trial[site] and not chain.is_open[site]:
            flow.site[slots], flow.multiplier[slots] = site, new_multiplier
            slots += 1
    return slots, kept


@inline_kernel
def _is_neighbour(
    data: Capacitated, flow: Transport, chain: SiteChain, slots: int, load: float
) -> bool:
    """Whether the trial differs from the current set, has the right size and can hold `load`."""
    changed, capacity = False, 0.0
    for site in range(len(chain.trial)):
        changed |= chain.trial[site] != chain.is_open[site]
    for slot in range(slots):
        capacity += data.capacity[flow.site[slot]]
    right_size = slots > 0 if data.p == ANY_NUMBER else slots == data.p
    return changed and right_size and capacity >= load


@inline_kernel
def _keep_assignment(flow: Transport, chain: SiteChain) -> None:
    """Pass on the current site of each customer, unless the trial closes it."""
    for customer in range(len(chain.site_of)):
        site = chain.site_of[customer]
        flow.slot_of[customer] = NONE if site == NONE else chain.slot_of_site[site]
        flow.cost_of[customer] = chain.cost_of[customer]


@inline_kernel
def _site_near(data: Capacitated, chain: SiteChain, customer: int, to_close: bool) -> int:
    """A site that may close, or open, with a bias to those cheap for a customer; -1 if none."""
    sites, found = len(chain.trial), -1
    reach = 3.0 if to_close else sites + 1.0
    skipped = int(reach ** random_unit(chain.random)) - 1  # log-uniform
    for rank in range(sites):
        site = chain.nearest[customer, rank]
        if chain.is_open[site] == chain.trial[site] == to_close and not data.required[site]:
            found, skipped = site, skipped - 1
            if skipped < 0:
                break
    return found


@inline_kernel
def _log(chain: SiteChain, logged: int) -> int:
    """Log the current set if it is new; in a full log, in place of the dearest.

    Returns the length of the log.
    """
    for entry in range(logged):
        site = 0
        while site < len(chain.is_open) and chain.log[entry, site] == chain.is_open[site]:
            site += 1
        if site == len(chain.is_open):
            return logged
    entry = logged
    if logged == len(chain.log_cost):
        entry = 0
        for other in range(logged):
            entry = other if chain.log_cost[other] > chain.log_cost[entry] else entry
        if chain.log_cost[entry] <= chain.cost[0]:
            return logged
    chain.log_cost[entry] = chain.cost[0]
    for site in range(len(chain.is_open)):
        chain.log[entry, site] = chain.is_open[site]
    return max(logged, entry + 1)
