"""The layouts that a sweep keeps of one period."""

import math
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plantopt.exact.layout.listing import FOUND, Walk
from plantopt.exact.layout.neighbours import Places
from plantopt.instances.fields import Floats, Ints


@dataclass(frozen=True)
class Kept:
    """Every layout of a period whose value is below `limit`, but for mirror images."""

    places: Places
    values: Floats
    onward: Floats  # the value without the periods before
    next_layout: Ints  # the one that `onward` comes from, among those kept of the next period
    next_mirror: Places  # what takes that one to the orientation of this
    limit: float
    crowded: bool  # whether the limit was lowered for want of room

    @property
    def least(self) -> float:
        """A lower bound on the value of every layout."""
        return float(self.values.min(initial=self.limit))


class Harvest:
    """What the workers have found, and the limit they share."""

    def __init__(self, limit: float, room: int) -> None:
        self.limit, self._crowded = limit, False
        self._room, self._count, self._lock = room, 0, threading.Lock()
        self._parts: list[list[NDArray[Any]]] = []

    def take(self, walk: Walk) -> float:
        """Empty a walk's list, and return the least value that was in it."""
        count, walk.counts[FOUND] = walk.counts[FOUND], 0
        if not count and self._parts:
            return math.inf
        columns = walk.found, walk.values, walk.onward, walk.next_leaf, walk.next_mirror
        part = [column[:count].copy() for column in columns]
        with self._lock:
            self.limit = min(self.limit, float(walk.limit[0]))
            self._parts.append(part)
            self._count += count
            if self._count > 1.5 * self._room:
                self._thin()
        return float(part[1].min(initial=math.inf))

    def kept(self, order: Ints, leaves: Ints, first_leaf: int) -> Kept:
        """The result, given the order of the departments and the next period's trie."""
        self._thin()
        places, values, onward, leaf, mirror = self._parts[0]
        following = leaves[leaf - first_leaf] if len(leaves) else leaf
        places = places[:, np.argsort(order)]
        return Kept(places, values, onward, following, mirror, self.limit, self._crowded)

    def _thin(self) -> None:
        """Drop the layouts above the limit, which is lowered if too many are left."""
        columns = [np.concatenate(each) for each in zip(*self._parts, strict=True)]
        values = columns[1]
        chosen = np.flatnonzero(values <= self.limit)
        if len(chosen) > self._room:
            ranked = chosen[np.argpartition(values[chosen], self._room)]
            self.limit, self._crowded = float(values[ranked[self._room]]), True
            chosen = ranked[: self._room]
        self._parts, self._count = [[column[chosen] for column in columns]], len(chosen)
