"""A small population of plans, and the crossover that makes a child of two."""

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.run.kernels import kernel

# Plans that differ in a smaller share of their entries compete for one seat. The share falls to
# nothing over an epoch, as `closeness` goes from 1 to 0.
CROWDING = 0.6


class Population:
    """The best plans met, kept apart from one another. `mirrors` are the floor's symmetries."""

    def __init__(self, size: int, shape: tuple[int, ...], mirrors: Ints) -> None:
        self.plans = np.zeros((size, *shape), dtype=np.int64)
        self.costs = np.full(size, np.inf)
        self.members = 0
        self.mirrors = mirrors

    def admit(self, plan: Ints, cost: float, closeness: float) -> None:
        """Let a plan replace the member that it resembles, or else the worst, if it is better."""
        seat = min(self.members, int(self.costs.argmax()))
        if self.members:
            twin, shared = _most_alike(self.plans[: self.members], plan, self.mirrors)
            if shared >= (1 - closeness * CROWDING) * plan.size:
                seat = twin
        if cost < self.costs[seat]:
            self.plans[seat], self.costs[seat] = plan, cost
            self.members = max(self.members, seat + 1)

    def child(self, rng: np.random.Generator, distance: Floats) -> Ints:
        """One parent's placements around a random place, and the other's where they still fit."""
        draws = rng.random(4)
        first = int(draws[0] * self.members)
        second = (first + 1 + int(draws[1] * (self.members - 1))) % self.members
        away = distance[int(draws[2] * len(distance))]
        order = np.argsort(away + 1e-6 * away.max() * rng.random(len(away)))
        inherited = int(len(away) * (0.35 + 0.3 * draws[3]))
        return _cross(self.plans[first], self.plans[second], self.mirrors, order, inherited)


@kernel
def _best_mirror(plan: Ints, other: Ints, mirrors: Ints) -> tuple[int, int]:
    """The image of `other` that shares most placements with `plan`, and how many."""
    best, most = 0, -1
    for mirror in range(len(mirrors)):
        shared = 0
        for t in range(len(plan)):
            for i in range(plan.shape[1]):
                shared += mirrors[mirror, other[t, i]] == plan[t, i]
        if shared > most:
            best, most = mirror, shared
    return best, most


@kernel
def _most_alike(plans: Ints, plan: Ints, mirrors: Ints) -> tuple[int, int]:
    twin, most = 0, -1
    for member in range(len(plans)):
        shared = _best_mirror(plans[member], plan, mirrors)[1]
        if shared > most:
            twin, most = member, shared
    return twin, most


@kernel
def _cross(first: Ints, second: Ints, mirrors: Ints, order: Ints, inherited: int) -> Ints:
    """The first `inherited` places of `order` are filled as in `first`."""
    mirror = mirrors[_best_mirror(first, second, mirrors)[0]]
    child = np.empty(first.shape, dtype=np.int64)
    taken = np.empty(len(order), dtype=np.int64)
    for t in range(len(first)):
        for rank in range(len(order)):
            taken[order[rank]] = rank < inherited
        for i in range(first.shape[1]):
            child[t, i] = first[t, i] if taken[first[t, i]] else -1
        _fill_from(child[t], second[t], mirror, taken)
        _fill_from(child[t], first[t], mirrors[0], taken)
        _fill_rest(child[t], order, taken)
    return child


@kernel
def _fill_from(child: Ints, parent: Ints, mirror: Ints, taken: Ints) -> None:
    for i in range(len(child)):
        if child[i] < 0 and not taken[mirror[parent[i]]]:
            child[i] = mirror[parent[i]]
            taken[child[i]] = 1


@kernel
def _fill_rest(child: Ints, order: Ints, taken: Ints) -> None:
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
