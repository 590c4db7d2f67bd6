"""Changes to a p-median solution itself, in which a customer need not use its cheapest site."""

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.pmedian.allocation import served_by
from plantopt.instances.pmedian.problem import PMedian, PMedianSolution

_SITE_MOVES, _EXCHANGES = 0.2, 0.3  # the shares of moves that change the sites, or two customers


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
    site = cheap_first[min(rng.geometric(0.4), len(sites)) - 1]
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
    opens, closes = (True, True) if instance.p else rng.random(2) < 0.67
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
