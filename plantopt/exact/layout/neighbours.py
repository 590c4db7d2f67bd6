"""The layouts kept of a neighbouring period, as a trie in which to find the cheapest way to one."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantopt.instances.fields import Floats, Ints
from plantopt.run.kernels import kernel

Places = NDArray[np.uint8]
Nodes = NDArray[np.int32]


class Neighbours(NamedTuple):
    """A trie whose level d places department d, and the moves to its layouts. Its root is 0."""

    place: Places
    children: Nodes  # node k's are children[k]:children[k + 1]
    least: Floats  # the least value of a layout below each node
    rest: float  # the value of the layouts that were not kept, to which moves count as free
    move: Floats  # N×L×L, by the place here and the place there: a move's cost beyond its prices
    spending: Floats  # likewise
    cap: float  # on the spending
    interest: float
    refund: float
    mirrors: Ints  # each layout stands for all its mirror images


class Ways(NamedTuple):
    """A stack of the trie's nodes that are still cheaply reached from a partial layout."""

    node: Nodes
    mirror: Places  # what takes the partial layout to the orientation of the node
    value: Floats  # `moved` plus the node's `least`
    moved: Floats
    spent: Floats
    start: Ints  # those of depth d are start[d]:start[d + 1]
    best: Floats  # at each depth, `rest` included


def build_trie(places: Places, values: Floats) -> tuple[Places, Nodes, Floats, Ints]:
    """`place`, `children` and `least` for different layouts; and which layout each leaf is.

    The leaves are the last nodes.
    """
    order = np.lexsort(places.T[::-1])
    places, values = places[order], values[order]
    opens = np.arange(len(places)) == 0
    heads = np.flatnonzero(opens)
    place, children, least = [places[heads, 0]], [], [np.minimum.reduceat(values, heads)]
    count = len(heads)
    for column in np.ascontiguousarray(places.T):
        opens[1:] |= column[1:] != column[:-1]
        children.append((np.cumsum(opens)[heads] + (count - 1)).astype(np.int32))
        heads = np.flatnonzero(opens)
        place.append(column[heads])
        least.append(np.minimum.reduceat(values, heads))
        count += len(heads)
    children.append(np.array([count], dtype=np.int32))
    return np.concatenate(place), np.concatenate(children), np.concatenate(least), order


def new_ways(neighbours: Neighbours) -> Ways:
    """A stack that holds the root, once for each mirror. Little of its room is ever touched."""
    mirrors, departments = len(neighbours.mirrors), len(neighbours.move)
    room = mirrors * len(neighbours.place) + 1
    ways = Ways(
        node=np.zeros(room, dtype=np.int32),
        mirror=np.zeros(room, dtype=np.uint8),
        value=np.zeros(room),
        moved=np.zeros(room),
        spent=np.zeros(room),
        start=np.zeros(departments + 2, dtype=np.int64),
        best=np.full(departments + 1, min(neighbours.least[0], neighbours.rest)),
    )
    ways.mirror[:mirrors] = np.arange(mirrors)
    ways.value[:mirrors] = neighbours.least[0]
    ways.start[1] = mirrors
    return ways


@kernel(_nrt=False)
def follow(neighbours: Neighbours, ways: Ways, depth: int, location: int, limit: float) -> int:
    """Put department `depth` on a location, keeping the ways below `limit`; return the work."""
    first, end = np.uint64(ways.start[depth]), np.uint64(ways.start[depth + 1])
    top, best, limit = end, neighbours.rest, min(limit, neighbours.rest)
    for way in range(first, end):
        if ways.value[way] >= limit:
            continue
        parent, mirror = np.uint64(ways.node[way]), ways.mirror[way]
        here, before = np.uint64(neighbours.mirrors[mirror, location]), ways.moved[way]
        last = np.uint64(neighbours.children[parent + np.uint64(1)])
        for node in range(np.uint64(neighbours.children[parent]), last):
            there = neighbours.place[node]
            moved = before + neighbours.move[depth, here, there]
            value = moved + neighbours.least[node]
            if value >= limit:
                continue
            spent = ways.spent[way] + neighbours.spending[depth, here, there]
            if spent <= neighbours.cap:
                ways.node[top], ways.mirror[top] = node, mirror
                ways.value[top], ways.moved[top], ways.spent[top] = value, moved, spent
                top += np.uint64(1)
                best = min(best, value)
    ways.start[depth + 2], ways.best[depth + 1] = top, best
    return np.int64(top - first)


@kernel(_nrt=False)
def cheapest_way(neighbours: Neighbours, ways: Ways) -> tuple[float, int]:
    """For a complete layout, the least value and its way; -1 for one to the rest."""
    size = len(neighbours.move)
    least, chosen = neighbours.rest, -1
    for way in range(ways.start[size], ways.start[size + 1]):
        value = ways.value[way] + neighbours.refund - neighbours.interest * ways.spent[way]
        if value < least:
            least, chosen = value, way
    return least, chosen
