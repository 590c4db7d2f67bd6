"""What the Lagrangian bound of a p-median problem fixes in its model, before `hybrid` solves it."""

import math

import numpy as np

from plantopt.exact.pmedian.lagrangian import CLOSED, FREE, OPEN
from plantopt.exact.pmedian.node import Node
from plantopt.exact.pmedian.tree import bound_root
from plantopt.heuristics.pmedian.search import IteratedLocalSearch
from plantopt.instances.fields import Bools, Floats
from plantopt.instances.pmedian.keys import CAPACITATED, CLASSIC
from plantopt.instances.pmedian.problem import PMedian
from plantopt.models.base import Fixings
from plantopt.run.context import Run

_MOST_ROUNDS = 200  # of subgradient steps
_MARGIN = 1e-9  # the share of its terms by which a bound is lowered


def fixings(run: Run[PMedian]) -> Fixings:
    """Raise the bound, and give what it fixes of `open` and `serve`. The run has a solution."""
    if "capacity" in run.features and run.features <= CAPACITATED:
        from plantopt.hybrid.pmedian_capacitated import root_core

        if (core := root_core(run, _MOST_ROUNDS)) is None:
            return {}
        must_open, pairs = core
        status = np.where(must_open, OPEN, FREE)
    elif run.features <= CLASSIC:
        root = bound_root(run, IteratedLocalSearch(run).descend_from, _MOST_ROUNDS)
        if root is None:
            return {}
        status, pairs = root.status, _pairs_left(run.instance, root, run.cutoff)
    else:
        return {}
    return {
        "open": np.select([status == OPEN, status == CLOSED], [1, 0], np.nan),
        "serve": np.where(pairs, np.nan, 0),
    }


def _pairs_left(instance: PMedian, root: Node, cutoff: float) -> Bools:
    """By customer and site, whether a solution up to `cutoff` may serve the one from the other.

    Such a pair opens its site, and adds to the bound whatever it costs beyond the multiplier.
    """
    excess = instance.service_cost - root.multipliers[:, np.newaxis]
    reduced_cost = instance.site_cost + np.minimum(excess, 0).sum(axis=0)
    margin = _MARGIN * (np.abs(root.multipliers).sum() + np.abs(reduced_cost).sum())
    bound = root.multipliers.sum() + _least_with_each_site(instance, root, reduced_cost) - margin
    return bound + np.maximum(excess, 0) <= cutoff


def _least_with_each_site(instance: PMedian, root: Node, reduced_cost: Floats) -> Floats:
    """By site, the least reduced cost of a choice of sites that opens it and suits the root."""
    is_open, ascending = root.status == OPEN, np.sort(reduced_cost[root.status == FREE])
    if instance.p is None:
        chosen, displaced = ascending[ascending < 0], 0.0
    else:
        chosen = ascending[: max(0, instance.p - is_open.sum())]
        displaced = chosen.max(initial=-math.inf)
    more = np.where(is_open, 0, np.maximum(reduced_cost - displaced, 0))
    more[root.status == CLOSED] = math.inf
    return reduced_cost[is_open].sum() + chosen.sum() + more
