"""Shortest paths through aisles and roads."""

import re

import networkx as nx
import numpy as np
import pytest

from plantopt import InputError
from plantopt.instances.networks import Network


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_against_floyd_warshall(seed, directed):
    """With repeated edges, loops, lengths of 0, a junction, and places by name and by index."""
    rng, ends = np.random.default_rng(seed), [0, "b", 2, "d", "junction"]
    pairs = [(a, (a + 1) % 5) for a in range(5)] + rng.integers(5, size=(8, 2)).tolist()
    edges, best = [], np.where(np.eye(5), 0, np.inf)
    for a, b in pairs:
        edges.append([ends[a], ends[b], int(rng.integers(6))])
        for start, end in [(a, b)] if directed else [(a, b), (b, a)]:
            best[start, end] = min(best[start, end], edges[-1][2])
    for via in range(5):
        best = np.minimum(best, best[:, [via]] + best[[via]])
    network = Network({"edges": edges, "directed": directed}, "aisles", list("abcd"))
    assert network.distances("abcd").tolist() == best[:4, :4].tolist()


def test_a_networkx_graph():
    assert Network(nx.path_graph(3), "aisles", None).distances("abc")[0].tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ([], "must be a list of edges"),
        ([[0, 1]], "aisles[0] is [0, 1] but must be [a, b, length]"),
        ([[0, 1, -1]], "aisles[0][2] is -1"),
        ([[0, 10**6, 1]], "aisles[0][1] is 1,000,000"),
        ([[0, 9999, 1]], "distances in aisles is more than the limit"),
        ([[6000, f"j{n}", 1] for n in range(3000)], "distances in aisles is more than the limit"),
        ([["x", "y", 1]], "joins only junctions"),
        ({"edges": [[0, 1, 1]], "directed": "yes"}, "true or false"),
        ({"edges": [[0, 1, 1]], "directed": True}, "no path leads from b to a"),
    ],
)
def test_refusals(value, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Network(value, "aisles", None).distances("ab")
