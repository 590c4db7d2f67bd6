"""The population of the memetic algorithm: replacement by crowding, and crossover.

A child takes a compact region of the floor, 35% to 65% of the places, from one parent and the rest
from the other, much as in Drezner's cohesive crossover. Plans are compared and crossed under the
symmetry of the floor that makes them most alike.

References:
    Drezner (2003). A new genetic algorithm for the quadratic assignment problem. INFORMS Journal
    on Computing 15, 320-330.
"""

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.run.kernels import kernel

# Plans that differ in less than this share of their entries compete with each other. The share
# falls linearly to 0 over an epoch.
CROWDING = 0.6


class Population:
    """Up to `size` plans of one shape; the first `members` rows of `plans` are in use."""

    def __init__(self, size: int, shape: tuple[int, ...], symmetries: Ints) -> None:
        self.plans = np.zeros((size, *shape), dtype=np.int64)
        self.costs = np.full(size, np.inf)
        self.members = 0
        self.symmetries = symmetries

    def admit(self, plan: Ints, cost: float, progress: float) -> None:
        """Let a plan replace the member that it resembles, or else the worst, if it is better.

        `progress` is the share of the epoch that has passed.
        """
        replaced = min(self.members, int(self.costs.argmax()))
        if self.members:
            nearest, shared = _nearest_member(self.plans[: self.members], plan, self.symmetries)
            if shared >= (1 - (1 - progress) * CROWDING) * plan.size:
                replaced = nearest
        if cost < self.costs[replaced]:
            self.plans[replaced], self.costs[replaced] = plan, cost
            self.members = max(self.members, replaced + 1)

    def child(self, rng: np.random.Generator, distance: Floats) -> Ints:
        """One parent's placements around a random place, and the other's where they still fit."""
        first_draw, second_draw, centre_draw, size_draw = rng.random(4)
        first = int(first_draw * self.members)
        second = (first + 1 + int(second_draw * (self.members - 1))) % self.members
        from_centre = distance[int(centre_draw * len(distance))]
        tie_breaks = 1e-6 * from_centre.max() * rng.random(len(distance))
        order = np.argsort(from_centre + tie_breaks)
        inherited = int(len(distance) * (0.35 + 0.3 * size_draw))  # 35% to 65% of the places
        return _cross(self.plans[first], self.plans[second], self.symmetries, order, inherited)


@kernel
def _best_symmetry(plan: Ints, other: Ints, symmetries: Ints) -> tuple[int, int]:
    """The symmetry under which `other` shares most placements with `plan`, and how many."""
    best, most = 0, -1
    for symmetry in range(len(symmetries)):
        shared = 0
        for t in range(len(plan)):
            for i in range(plan.shape[1]):
                shared += symmetries[symmetry, other[t, i]] == plan[t, i]
        if shared > most:
            best, most = symmetry, shared
    return best, most


@kernel
def _nearest_member(plans: Ints, plan: Ints, symmetries: Ints) -> tuple[int, int]:
    """The member that shares most placements with `plan`, and how many."""
    nearest, most = 0, -1
    for member in range(len(plans)):
        shared = _best_symmetry(plans[member], plan, symmetries)[1]
        if shared > most:
            nearest, most = member, shared
    return nearest, most


@kernel
def _cross(first: Ints, second: Ints, symmetries: Ints, order: Ints, inherited: int) -> Ints:
    """The first `inherited` places of `order` are filled as in `first`."""
    symmetry = symmetries[_best_symmetry(first, second, symmetries)[0]]
    child = np.empty(first.shape, dtype=np.int64)
    taken = np.empty(len(order), dtype=np.int64)
    for t in range(len(first)):
        for rank in range(len(order)):
            taken[order[rank]] = rank < inherited
        for i in range(first.shape[1]):
            child[t, i] = first[t, i] if taken[first[t, i]] else -1
        _fill_from(child[t], second[t], symmetry, taken)
        _fill_from(child[t], first[t], symmetries[0], taken)
        _fill_rest(child[t], order, taken)
    return child


@kernel
def _fill_from(child: Ints, parent: Ints, symmetry: Ints, taken: Ints) -> None:
    """Give each unplaced item the image of its place in `parent`, if that is free."""
    for i in range(len(child)):
        if child[i] < 0 and not taken[symmetry[parent[i]]]:
            child[i] = symmetry[parent[i]]
            taken[child[i]] = 1


@kernel
def _fill_rest(child: Ints, order: Ints, taken: Ints) -> None:
    """Give the unplaced items the first free places of `order`."""
    for place in range(len(taken)):
        taken[place] = 0
    for i in range(len(child)):
        if child[i] >= 0:
            taken[child[i]] = 1
    rank = 0
    for i in range(len(child)):
        if child[i] < 0:
            while taken[order[rank]]:
                rank += 1
            child[i] = order[rank]
            rank += 1
