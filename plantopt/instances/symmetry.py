"""The symmetries of a floor: relabellings of its places that change no cost."""

import contextlib
import itertools
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from plantopt.instances.fields import Floats, Ints

MOST_SYMMETRIES = 128
_MOST_PLACES = 64
_MOST_COMPARISONS = 200_000


class _Exhausted(Exception):
    pass


def symmetries(distance: Floats, labels: Sequence[Hashable] | None = None) -> Ints:
    """Permutations of the places, one to a row, that keep every distance and label.

    The first is the identity. The work is limited, so the rows need not be all there are, nor
    form a group. Discarding a solution that some row makes lexicographically smaller is valid
    all the same.
    """
    size = len(distance)
    kinds = [
        (None if labels is None else labels[at], np.sort(distance[at]).tobytes(), distance[at, at])
        for at in range(size)
    ]
    found = {tuple(range(size))}
    if size <= _MOST_PLACES and len(set(kinds)) < size:
        with contextlib.suppress(_Exhausted):
            for mapping in itertools.islice(_automorphisms(distance, kinds), MOST_SYMMETRIES):
                found.add(tuple(mapping[at] for at in range(size)))
    return np.array(sorted(found), dtype=np.int64)


def _automorphisms(distance: Floats, kinds: Sequence[Hashable]) -> Any:
    import networkx as nx

    graph = nx.DiGraph()
    graph.add_nodes_from((at, {"kind": kind}) for at, kind in enumerate(kinds))
    lengths = distance.tolist()
    pairs = itertools.permutations(range(len(distance)), 2)
    graph.add_weighted_edges_from((a, b, lengths[a][b]) for a, b in pairs)
    comparisons = itertools.count()

    def same(first: dict[str, Any], second: dict[str, Any]) -> bool:
        if next(comparisons) > _MOST_COMPARISONS:
            raise _Exhausted
        return first == second

    return nx.isomorphism.DiGraphMatcher(graph, graph, same, same).isomorphisms_iter()
