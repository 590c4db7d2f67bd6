"""Choices of sites for the published metaheuristics: for each site, 1 if it is open."""

import numpy as np

from plantopt.heuristics.encoding import Encoding
from plantopt.heuristics.permutations import order_from_keys
from plantopt.heuristics.pmedian.unreachable import penalized_costs
from plantopt.instances.features import supports
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.pmedian.arrays import ANY_NUMBER, served_by
from plantopt.instances.pmedian.keys import UNCAPACITATED
from plantopt.instances.pmedian.problem import PMedian, PMedianSolution
from plantopt.run.kernels import ANY_ORDER, kernel
from plantopt.run.randomness import RandomState, random_below

_CLOSE, _OPEN, _SWAP = range(3)


class PMedianEncoding(Encoding):
    """Random keys, one for each site: the required sites open, and those of the highest keys.

    That is `p` sites in all or, where the number is free, those with a key of at least a half.
    """

    def __init__(self, instance: PMedian, state: RandomState) -> None:
        sites = instance.shape[1]
        super().__init__(sites, sites, state)
        self._p = instance.p or ANY_NUMBER
        self._required = np.isin(np.arange(sites), instance.open)
        self._site_cost = np.array(instance.site_cost)
        cost = instance.service_cost
        if "unreachable" in instance.features:
            cost, _ = penalized_costs(instance)
        self._service = np.array(cost.T, order="C")
        self._rng = np.random.default_rng(state)

    def random(self, count: int) -> Ints:
        # The first draw shifts a whole row, so that rows open different numbers of sites.
        drawn = self._rng.random((count, 1 + self.length))
        return self.decode((drawn[:, :1] + drawn[:, 1:]) / 2)

    def mutate(self, genes: Ints) -> None:
        _mutate(genes, self._required, self._p, self.state)

    def crossover(self, first: Ints, second: Ints) -> Ints:
        # Sites of both parents come first, then those of one in random order.
        return self.decode((first + second + self._rng.random(first.shape)) / 3)

    def decode(self, keys: Floats) -> Ints:
        return _decode(keys, self._required, self._p)

    def encode(self, genes: Ints) -> Floats:
        return (genes + 0.999 * self._rng.random(genes.shape)) / 2

    def costs(self, genes: Ints) -> Floats:
        return _costs(genes, self._site_cost, self._service)

    def solution(self, row: Ints) -> PMedianSolution:
        return PMedianSolution(np.flatnonzero(row))

    def genes(self, solution: PMedianSolution) -> Ints:
        return np.bincount(solution.sites, minlength=self.length)


@supports(UNCAPACITATED)
def encoding(instance: PMedian, state: RandomState) -> Encoding:
    """The encoding of a p-median problem."""
    return PMedianEncoding(instance, state)


@kernel
def _decode(keys: Floats, required: Bools, p: int) -> Ints:
    sites = len(required)
    genes, order = np.empty(keys.shape, np.int64), np.empty(sites, np.int64)
    for row in range(len(keys)):
        missing = max(p, 1)
        for site in range(sites):
            genes[row, site] = required[site] | ((p == ANY_NUMBER) & (keys[row, site] >= 0.5))
            missing -= genes[row, site]
        if missing > 0:
            order_from_keys(keys[row], order)
            for rank in range(sites - 1, -1, -1):
                missing -= 1 - genes[row, order[rank]]
                genes[row, order[rank]] = 1
                if missing == 0:
                    break
    return genes


@kernel
def _mutate(genes: Ints, required: Bools, p: int, state: RandomState) -> None:
    """Swap an open site for a closed one or, where their number is free, open or close one."""
    closable, closed = np.empty(len(required), np.int64), np.empty(len(required), np.int64)
    for row in range(len(genes)):
        closable_count = closed_count = 0
        for site in range(len(required)):
            # Without a branch: an entry is overwritten unless its count goes up.
            closable[closable_count] = closed[closed_count] = site
            closable_count += genes[row, site] > required[site]
            closed_count += 1 - genes[row, site]
        move = random_below(state, 3) if p == ANY_NUMBER else _SWAP
        opens, closes = move != _CLOSE, move != _OPEN
        would_close_last = not opens and closed_count == len(required) - 1
        if (opens and closed_count == 0) or (closes and closable_count == 0) or would_close_last:
            continue
        if opens:
            genes[row, closed[random_below(state, closed_count)]] = 1
        if closes:
            genes[row, closable[random_below(state, closable_count)]] = 0


@kernel(fastmath=ANY_ORDER)
def _costs(genes: Ints, site_cost: Floats, service: Floats) -> Floats:
    costs, cheapest = np.empty(len(genes)), np.empty(service.shape[1])
    for row in range(len(genes)):
        total = 0.0
        for customer in range(len(cheapest)):
            cheapest[customer] = np.inf
        for site in range(len(site_cost)):
            if genes[row, site]:
                total += site_cost[site]
                for customer in range(len(cheapest)):
                    cheapest[customer] = min(cheapest[customer], service[site, customer])
        for customer in range(len(cheapest)):
            total += cheapest[customer]
        costs[row] = total
    return costs


# --------------------------------------------------------------------------------------------------
# Changes to a p-median solution itself, in which a customer need not use its cheapest site.

_SITE_MOVES, _EXCHANGES = 0.2, 0.3  # the shares of moves that change the sites, or two customers
_CHEAPEST_SITE = 0.4  # the chance that a customer takes it, and else the next cheapest, and so on


def neighbour(
    instance: PMedian, solution: PMedianSolution, rng: np.random.Generator
) -> PMedianSolution:
    """Other open sites, another site for one customer, or two customers' sites exchanged."""
    sites, server = solution.sites, served_by(instance, solution).copy()
    kind = rng.random()
    if kind < _SITE_MOVES:
        return _with_other_sites(instance, sites, server, rng)
    customer, other = rng.integers(len(server), size=2)
    cheap_first = sites[np.argsort(instance.service_cost[customer, sites])]
    site = cheap_first[min(rng.geometric(_CHEAPEST_SITE), len(sites)) - 1]
    if solution.shares is not None:
        return PMedianSolution(sites, shares=_shifted(solution.shares, customer, site, rng))
    if kind < _SITE_MOVES + _EXCHANGES:
        server[[customer, other]] = server[[other, customer]]
    else:
        server[customer] = site
    return PMedianSolution(sites, server)


def _with_other_sites(
    instance: PMedian, sites: Ints, server: Ints, rng: np.random.Generator
) -> PMedianSolution:
    """Open a site, close one, or both. Customers go where they must, or where they gain."""
    closed = np.setdiff1d(np.arange(instance.shape[1]), sites)
    closable = np.setdiff1d(sites, instance.open)
    opens = closes = True
    if not instance.p:
        opens, closes = rng.random(2) < 0.67
    opened = rng.choice(closed, 1) if opens and len(closed) else closed[:0]
    shut = rng.choice(closable, 1) if closes and len(closable) else closable[:0]
    new_sites = np.union1d(np.setdiff1d(sites, shut), opened)
    if not len(new_sites) or (instance.p and len(new_sites) != instance.p):
        return PMedianSolution(sites, server)
    cheapest = new_sites[instance.service_cost[:, new_sites].argmin(axis=1)]
    is_displaced = np.isin(server, shut)
    if len(opened) and rng.random() < 0.5:  # which keeps the loads as they are
        return PMedianSolution(new_sites, np.where(is_displaced, opened[0], server))
    moves = is_displaced | np.isin(cheapest, opened)
    return PMedianSolution(new_sites, np.where(moves, cheapest, server))


def _shifted(shares: Floats, customer: int, site: int, rng: np.random.Generator) -> Floats:
    """The shares with all or a part of one customer's demand moved to a site."""
    part = 1.0 if rng.random() < 0.5 else rng.random()
    shares = shares.copy()
    shares[customer] *= 1 - part
    shares[customer, site] += part
    return shares
