"""The cheapest transition between a partial layout and the states of an adjacent period.

The adjacent period's states are stored as a trie, whose level d places department d. As the
enumeration places each department, it descends the trie with a set of labels. A label is a node
of the trie under one symmetry, with the cost and the spending of the moves so far. Its value adds
the least value of any state below the node, so it only rises, and a label at the limit is dropped.
A partial layout far from all good states thus soon has no labels left.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantopt.instances.fields import Floats, Ints
from plantopt.run.kernels import hot_kernel
from plantopt.run.simd import LANES, broadcast, load, minimum, pointer_to, store

Places = NDArray[np.uint8]
Nodes = NDArray[np.int32]


class Trie(NamedTuple):
    """Layouts with values. Level d places department d.

    The first level is `children[0]` nodes long, and the leaves come last.
    """

    place: Places
    children: Nodes  # node k's are children[k]:children[k + 1]
    rise: Floats  # the least value of a layout below the node, less that of its parent
    rest: float  # the value of every other layout


class AdjacentPeriod(NamedTuple):
    """An adjacent period's states and the moves to them. Moves to `trie.rest` cost nothing."""

    trie: Trie
    move: Floats  # by department, place there and place here (padded): the reduced cost
    spending: Floats  # likewise: what the move takes of the budget
    cap: float  # on the spending
    budget_multiplier: float
    budget_term: float  # the multiplier times the budget
    symmetries: Ints  # each layout stands for all its images under these


class Labels(NamedTuple):
    """A stack of labels by depth. "There" is the adjacent period and "here" the enumerated one."""

    node: Nodes
    symmetry: Places  # the index of the symmetry applied to the node
    there: Places  # the node's place under that symmetry
    value: Floats  # the moves so far plus the least value below the node
    spent: Floats
    start: Ints  # those of depth d are start[d]:start[d + 1]
    lookahead: Floats  # by depth and location: the least value with the next department there
    lowest: Floats  # scratch: the least value at each `there`
    surviving: Nodes  # scratch: the labels to extend


def build_trie(places: Places, values: Floats, rest: float) -> tuple[Trie, Ints]:
    """The trie of different layouts, and which layout each leaf is."""
    order = np.lexsort(places.T[::-1])
    places, values = places[order], values[order]
    starts_node = np.arange(len(places)) == 0
    heads, least = np.flatnonzero(starts_node), np.zeros(starts_node.sum())
    place, children, rise, count = [], [], [], 0
    for column in np.ascontiguousarray(places.T):
        starts_node[1:] |= column[1:] != column[:-1]
        firsts = np.cumsum(starts_node)[heads] - 1
        children.append((count + firsts).astype(np.int32))
        heads, above = np.flatnonzero(starts_node), least
        least = np.minimum.reduceat(values, heads)
        place.append(column[heads])
        rise.append(least - np.repeat(above, np.diff(firsts, append=len(heads))))
        count += len(heads)
    offsets = np.concatenate([*children[1:], np.array([count], dtype=np.int32)])
    return Trie(np.concatenate(place), offsets, np.concatenate(rise), float(rest)), order


def new_labels(adjacent: AdjacentPeriod) -> Labels:
    """A stack with a label for each first node under each symmetry.

    It has room for the whole trie, but only the pages that are written take memory.
    """
    symmetries, (departments, locations, width) = len(adjacent.symmetries), adjacent.move.shape
    room = symmetries * len(adjacent.trie.place) + 1
    symmetry, node = np.indices((symmetries, adjacent.trie.children[0])).reshape(2, -1)
    labels = Labels(
        node=np.zeros(room, dtype=np.int32),
        symmetry=np.zeros(room, dtype=np.uint8),
        there=np.zeros(room, dtype=np.uint8),
        value=np.zeros(room),
        spent=np.zeros(room),
        start=np.zeros(departments + 1, dtype=np.int64),
        lookahead=np.zeros((departments, width)),
        lowest=np.full(locations, np.inf),
        surviving=np.zeros(room, dtype=np.int32),
    )
    count = labels.start[1] = len(node)
    there = adjacent.symmetries[symmetry, adjacent.trie.place[node]]
    value = adjacent.trie.rise[node]
    labels.node[:count], labels.symmetry[:count] = node, symmetry
    labels.there[:count], labels.value[:count] = there, value
    reached = adjacent.move[0, there] + value[:, np.newaxis]
    labels.lookahead[0] = reached.min(axis=0, initial=adjacent.trie.rest)
    return labels


@hot_kernel
def extend_labels(
    adjacent: AdjacentPeriod, labels: Labels, depth: int, location: int, limit: float
) -> int:
    """Put department `depth` on a location and extend the labels below `limit`; return the work.

    The loops write every candidate and count only the good ones, which avoids unpredictable
    branches. Unsigned indices spare Numba's test for negative ones.
    """
    limit = min(limit, adjacent.trie.rest)
    move, here, one = adjacent.move[depth], np.uint64(location), np.uint64(1)
    first, top = np.uint64(labels.start[depth]), np.uint64(labels.start[depth + 1])
    count = np.uint64(0)
    if labels.lookahead[depth, location] < limit:
        for label in range(first, top):
            labels.surviving[count] = label
            count += np.uint64(labels.value[label] + move[labels.there[label], here] < limit)
    for each in range(count):
        at = np.uint64(labels.surviving[each])
        parent, symmetry, there = np.uint64(labels.node[at]), labels.symmetry[at], labels.there[at]
        reached = labels.value[at] + move[there, here]
        spent = labels.spent[at] + adjacent.spending[depth, there, here]
        if spent > adjacent.cap:
            continue
        end = np.uint64(adjacent.trie.children[parent + one])
        for node in range(np.uint64(adjacent.trie.children[parent]), end):
            value = reached + adjacent.trie.rise[node]
            there = np.uint8(adjacent.symmetries[symmetry, adjacent.trie.place[node]])
            labels.node[top], labels.symmetry[top], labels.there[top] = node, symmetry, there
            labels.value[top], labels.spent[top] = value, spent
            labels.lowest[there] = min(labels.lowest[there], value)
            top += np.uint64(value < limit)
    labels.start[depth + 2] = top
    _look_ahead(adjacent, labels, depth + 1, bool(count))
    return labels.start[depth + 2] - labels.start[depth]


@hot_kernel(inline="always")
def _look_ahead(adjacent: AdjacentPeriod, labels: Labels, depth: int, any_label: bool) -> None:
    """Fill in `lookahead` from `lowest`, and clear that."""
    locations, width = adjacent.move.shape[1:]
    move, lookahead = pointer_to(adjacent.move), pointer_to(labels.lookahead)
    for at in range(0, width, LANES):
        best = broadcast(adjacent.trie.rest)
        for there in range(locations * any_label):
            moved = load(move, (depth * locations + there) * width + at)
            best = minimum(broadcast(labels.lowest[there]) + moved, best)
        store(lookahead, depth * width + at, best)
    for there in range(locations * any_label):
        labels.lowest[there] = np.inf


@hot_kernel
def best_label(adjacent: AdjacentPeriod, labels: Labels, location: int) -> tuple[float, int]:
    """With the last department on a location: the least value, and its label or -1 for `rest`."""
    last = len(adjacent.move) - 1
    least, chosen = adjacent.trie.rest, -1
    for label in range(labels.start[last], labels.start[last + 1]):
        spent = labels.spent[label] + adjacent.spending[last, labels.there[label], location]
        value = labels.value[label] + adjacent.move[last, labels.there[label], location]
        value += adjacent.budget_term - adjacent.budget_multiplier * spent
        if value < least and spent <= adjacent.cap:
            least, chosen = value, label
    return least, chosen
