"""Beam search, which constructs a placement for sparse flows.

Where an item has only a few flow partners, a good placement puts most of them side by side, and
exchanges seldom get there: moving one item of a group that fits together breaks the group. Beam
search grows the placement instead. The next item is always the one most closely tied to those
already placed. It is tried on every free place of every partial placement in the beam, and the
cheapest of the results form the next beam. A partial placement costs the linear terms of its items
and the flows among them.

References:
    Ow and Morton (1988). Filtered beam search in scheduling. International Journal of Production
    Research 26, 35-62.
"""

from collections.abc import Callable

import numpy as np

from plantopt.heuristics.quadratic.table import Terms
from plantopt.instances.fields import Ints
from plantopt.instances.separation import Separation

_CANDIDATE_WORK = 3  # of one item on one place of one partial placement
_MOST_CANDIDATES = 1_000_000  # for one item, which limits the memory


def beam_search(
    terms: Terms,
    apart: Separation,
    work: float,
    rng: np.random.Generator,
    should_stop: Callable[[], bool],
) -> Ints | None:
    """Construct one placement for the costs of all periods together.

    Args:
        terms: The costs.
        apart: The least distances to keep.
        work: In the annealer's units. It decides the width of the beam.
        rng: Varies the order of the items.
        should_stop: Asked before each item.

    Returns:
        Each item's place. None if the work does not pay for one placement, the search is stopped,
        or some item has no place left.
    """
    items, places = terms.flow.shape[3], len(terms.pair_distance)
    width = int(min(work / (_CANDIDATE_WORK * items), _MOST_CANDIDATES) / places)
    if not width:
        return None
    flow = terms.flow[:, :, :items].sum(axis=0)
    place = np.zeros((1, items), dtype=np.uint16)  # this and the next two: by partial placement
    taken = np.zeros((1, places), dtype=bool)
    cost = np.zeros(1, dtype=flow.dtype)
    placed = np.zeros(items, dtype=bool)
    for item in _growth_order(terms, rng):
        costs = cost[:, np.newaxis] + terms.linear[:, item, :places].sum(axis=0)
        for layer, partner in np.argwhere(flow[:, :, item] * placed):
            costs += flow[layer, partner, item] * terms.distance[layer, place[:, partner], :places]
        barred = taken
        for partner, least in zip(apart.partner[item], apart.least[item], strict=True):
            if placed[partner]:
                barred = barred | (apart.distance[place[:, partner]] < least)
        candidates = np.flatnonzero(~barred & (costs < np.inf))
        if not len(candidates) or should_stop():
            return None
        if len(candidates) > width:
            candidates = candidates[np.argpartition(costs.ravel()[candidates], width)[:width]]
        parent, target = np.divmod(candidates, places)
        place, taken, cost = place[parent], taken[parent], costs[parent, target]
        place[:, item], taken[np.arange(len(target)), target], placed[item] = target, True, True
    return place[cost.argmin()].astype(np.int64)


def _growth_order(terms: Terms, rng: np.random.Generator) -> list[int]:
    """Items with one allowed place, then each time the one with most flow to those before it."""
    items, places = terms.flow.shape[3], len(terms.pair_distance)
    tie = np.sqrt(terms.pair_flow[:, :items, :items].sum(axis=0, dtype=float))
    strength = tie.sum(axis=1)
    attraction = 1e-6 * strength * rng.random(items) ** 4  # decides where a group begins
    is_fixed = np.isfinite(terms.linear[0, :items, :places]).sum(axis=1) == 1
    attraction[is_fixed] = 1 + strength.sum()
    order = []
    for _ in range(items):
        order.append(item := int(attraction.argmax()))
        attraction += tie[item] * rng.uniform(0.8, 1.2, items)
        attraction[item] = -np.inf
    return order
