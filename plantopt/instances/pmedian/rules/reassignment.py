"""The repair of `min_load` and `coverage`: customers move greedily among the open sites."""

from typing import Any

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.pmedian.arrays import allocation
from plantopt.instances.pmedian.data import PMedianData, PMedianSolution, is_within

_MOST_PASSES = 20
_FEWEST_ENTRIES = 100  # with split demand, fewer shares are cut into equal pieces
_ROUNDING = 1e-14  # as a share of the whole load or demand


def repair(instance: PMedianData, solution: PMedianSolution) -> PMedianSolution | None:
    """The same sites, with customers moved until the rules are kept or no single move helps."""
    if not len(solution.sites):
        return None
    moves = _Moves(instance, solution)
    for _ in range(_MOST_PASSES):
        if not moves.make_pass():
            break
    return moves.solution()


class _Moves:
    """An allocation whose entries move whole. An entry is a customer, or a share of one.

    The shortfall is the load that the sites lack plus the demand that is not yet covered, each as a
    share of its total. Sites are numbered among those in use.
    """

    def __init__(self, instance: PMedianData, solution: PMedianSolution) -> None:
        self._instance = instance
        customer, site, share = allocation(instance, solution)
        pieces = max(1, _FEWEST_ENTRIES // len(site)) if instance.split else 1
        customer, site, share = customer.repeat(pieces), site.repeat(pieces), share.repeat(pieces)
        share = share / pieces
        self._customer, self._share = customer, share
        self._sites = sites = np.union1d(solution.sites, site)
        self._site_of = sites.searchsorted(site)
        pairs = np.ix_(customer, sites)
        load_unit, demand_unit = instance.load.sum() or 1, instance.demand.sum() or 1
        distance, wanted = (0, 0) if instance.coverage is None else instance.coverage
        self._cost = share[:, np.newaxis] * instance.service_cost[pairs]
        self._load = share * instance.load[customer] / load_unit
        demand = share * instance.demand[customer] / demand_unit
        self._covers = demand[:, np.newaxis] * is_within(instance.distance[pairs], distance)
        loads: Any = np.bincount(self._site_of, self._load, len(sites))
        capacity = np.inf if instance.capacity is None else instance.capacity[sites]
        self._room = capacity / load_unit - loads
        self._lacking = instance.min_load[sites] / load_unit - loads  # negative above the least
        self._uncovered = wanted - self._covers[np.arange(len(site)), self._site_of].sum()

    def make_pass(self) -> bool:
        """Try each entry's best move, the most worthwhile first; say whether any was made."""
        entries = np.arange(len(self._site_of))
        ratios = self._ratios(entries[:, np.newaxis], np.arange(len(self._sites)))
        targets, best = ratios.argmin(axis=1), ratios.min(axis=1)
        order = np.argsort(best, kind="stable")[: np.count_nonzero(best < np.inf)]
        has_moved = False
        for entry in order:
            if self._ratios(entry, targets[entry]) < np.inf:  # which earlier moves may have ended
                self._move(entry, targets[entry])
                has_moved = True
        return has_moved

    def solution(self) -> PMedianSolution:
        """The allocation as it is now."""
        served_by = self._sites[self._site_of]
        if not self._instance.split:
            return PMedianSolution(self._sites, served_by)
        shares = np.zeros(self._instance.shape)
        np.add.at(shares, (self._customer, served_by), self._share)
        return PMedianSolution(self._sites, shares=shares)

    def _ratios(self, entry: Ints, target: Ints) -> Floats:
        """What moves cost for each unit of shortfall that they make up.

        A move that only saves cost has minus infinity, and a useless or impossible one infinity.
        """
        origin, load, lacking = self._site_of[entry], self._load[entry], self._lacking
        covered = self._covers[entry, target] - self._covers[entry, origin]
        relief = (
            _made_up(lacking[target], load)
            + _made_up(lacking[origin], -load)
            + _made_up(self._uncovered, covered)
        )
        with np.errstate(all="ignore"):
            extra = self._cost[entry, target] - self._cost[entry, origin]
            ratio = extra / relief
        fits = (target != origin) & (load <= self._room[target] + _ROUNDING) & (extra < np.inf)
        saves = (relief >= 0) & (extra < 0)
        return np.where(fits & saves, -np.inf, np.where(fits & (relief > _ROUNDING), ratio, np.inf))

    def _move(self, entry: int, target: int) -> None:
        origin, load = self._site_of[entry], self._load[entry]
        for by_site in self._room, self._lacking:
            by_site[origin] += load
            by_site[target] -= load
        self._uncovered -= self._covers[entry, target] - self._covers[entry, origin]
        self._site_of[entry] = target


def _made_up(lacking: Floats, added: Floats) -> Floats:
    """By how much a shortfall shrinks when something is added, or grows if that is negative."""
    return np.maximum(lacking, 0) - np.maximum(lacking - added, 0)
