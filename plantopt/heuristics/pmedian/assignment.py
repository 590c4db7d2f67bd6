"""Simulated annealing on the assignment of whole customers to a given set of sites.

This is the generalized assignment problem. Only the pairs with a low reduced cost in the
transportation problem are candidates. A move shifts a customer to another site, and mostly also
gives its place to a second customer, which is a swap or an ejection chain of length two.

Where the loads are hard to pack, few such moves fit. A repartition then shifts a customer, and
tries all ways to share some other customers between its old site and its new one.

Sites may be overloaded, at a penalty for each unit. A site's penalty grows while it is overloaded
and shrinks while it is not, so the search keeps crossing the border of the feasible region.

Source of the adaptive penalties: Yagiura, Ibaraki and Glover (2004), "An ejection chain approach
for the generalized assignment problem".
"""

from typing import NamedTuple

import numpy as np

from plantopt.heuristics.annealing import geometric, metropolis_threshold
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.pmedian.arrays import Capacitated
from plantopt.run.kernels import hot_kernel, inline_kernel
from plantopt.run.randomness import RandomState, random_below, random_state

_HOT, _COLD = 0.6, 0.06  # temperatures, over the typical reduced cost of a candidate
_PENALTY_GROWTH = 0.05  # in a sweep, which has a move for each candidate
_FIRST_RELIEF = 0.5  # a penalty's shrinkage over its growth; it ends at 1 / sites

# Where loads are hard to pack. The loss is what whole customers add to the cost of a site.
_PACKING_HOT, _PACKING_COLD = 0.9, 0.25  # temperatures, over the loss
_PACKING_WIDTH = 4  # a candidate's reduced cost, over the loss
_PACKING_GROWTH = 0.02  # of a penalty
_GROUP = 8  # the most customers that a repartition shares out, in 2 ** _GROUP ways
_MOVES_PER_REPARTITION = 25  # which take about as long


class Assignment(NamedTuple):
    """One annealing. A slot is a position in the list of the open sites."""

    cost: Floats  # [slot, customer]
    pair_customer: Ints  # the candidates, by slot
    pair_slot: Ints
    pair_cost: Floats
    first_pair: Ints  # of each slot, and then their number
    load: Floats
    capacity: Floats
    slot_of: Ints  # for each customer
    cost_of: Floats
    total: Floats  # one entry: the sum of `cost_of`
    used: Floats
    penalty: Floats
    best_slot: Ints
    best_cost: Floats  # one entry: the service cost of `best_slot`, which is feasible
    scale: float  # the typical reduced cost
    hot: float
    cold: float
    penalty_growth: float
    repartitions: int  # in a sweep
    group: Ints  # the customers of a repartition
    subset_cost: Floats  # the change in cost if a subset of them changes sites, by its bit mask
    subset_load: Floats  # the load that then goes from the old site to the new one
    random: RandomState


def new_assignment(
    cost: Floats,
    load: Floats,
    capacity: Floats,
    multiplier: Floats,
    width: float,
    loss: float,
    rng: np.random.Generator,
) -> Assignment:
    """Start from the transportation problem's multipliers. The sites must reach everyone.

    Args:
        cost: [slot, customer].
        load: Of each customer.
        capacity: Of each slot, with any allowance for rounding errors.
        multiplier: Of each slot.
        width: A customer has its two best sites as candidates, and on average about so many
            beside its best.
        loss: By how much whole customers are expected to cost more than split ones, for each
            site. Above the typical reduced cost, the loads count as hard to pack.
        rng: Varies the width and the temperatures.
    """
    slots, customers = cost.shape
    reduced = cost + np.outer(multiplier, load)
    slot_of = reduced.argmin(axis=0)
    reduced -= reduced.min(axis=0)
    positive = np.sort(reduced[(reduced > 0) & np.isfinite(reduced)])
    if not len(positive):
        positive = np.ones(1)
    # The number of candidates and the scale each vary at random, from half to double.
    candidates = int(customers * width * 2 ** rng.uniform(-1, 1))
    widest = positive[min(candidates, len(positive) - 1)]
    typical = float(positive[min(len(positive), customers) // 4])
    scale = typical * 2 ** rng.uniform(-1, 1)
    hot, cold, packing = _HOT * scale, _COLD * scale, loss > scale
    if packing:
        hot, cold = _PACKING_HOT * loss, _PACKING_COLD * loss
        widest = max(widest, _PACKING_WIDTH * loss)
    second = min(1, slots - 1)
    second_best = np.partition(reduced, second, axis=0)[second]
    slot, customer = np.nonzero((reduced <= np.maximum(widest, second_best)) & np.isfinite(cost))
    return Assignment(
        cost=cost,
        pair_customer=customer.copy(),
        pair_slot=slot.copy(),
        pair_cost=cost[slot, customer],
        first_pair=np.searchsorted(slot, np.arange(slots + 1)),
        load=load,
        capacity=capacity,
        slot_of=slot_of,
        cost_of=cost[slot_of, np.arange(customers)],
        total=np.zeros(1),
        used=np.zeros(slots),
        penalty=multiplier + max(scale, loss) / (load.mean() or 1),
        best_slot=slot_of.copy(),
        best_cost=np.full(1, np.inf),
        scale=scale,
        hot=hot,
        cold=cold,
        penalty_growth=_PACKING_GROWTH if packing else _PENALTY_GROWTH,
        repartitions=len(slot) // 2 if packing else 0,
        group=np.zeros(_GROUP, np.int64),
        subset_cost=np.zeros(2**_GROUP),
        subset_load=np.zeros(2**_GROUP),
        random=random_state(rng),
    )


def moves_per_sweep(state: Assignment) -> int:
    """The length of a sweep, with each repartition counted as many moves."""
    return len(state.pair_slot) + _MOVES_PER_REPARTITION * state.repartitions


@hot_kernel
def anneal_assignment(state: Assignment, sweeps: int, start: float, end: float) -> None:
    """Make some sweeps, over which the cooling's progress goes from `start` to `end`."""
    slots, growth = len(state.used), state.penalty_growth
    for sweep in range(sweeps):
        progress = start + (end - start) * (sweep + 1) / sweeps
        temperature = geometric(state.hot, state.cold, progress)
        _sweep(state, temperature)
        for _ in range(state.repartitions):
            _repartition(state, temperature)
        relief = geometric(_FIRST_RELIEF, min(_FIRST_RELIEF, 1 / slots), progress)
        for slot in range(slots):
            if state.used[slot] > state.capacity[slot]:
                state.penalty[slot] = min(state.penalty[slot] * (1 + growth), 1e200)
            elif state.penalty[slot] * state.capacity[slot] > state.scale:
                state.penalty[slot] *= 1 - growth * relief


@inline_kernel
def _sweep(state: Assignment, temperature: float) -> None:
    random, used, slot_of = state.random, state.used, state.slot_of
    cost = 0.0  # summed anew, like `used`, so that rounding errors do not build up
    for slot in range(len(used)):
        used[slot] = 0.0
    for customer in range(len(slot_of)):
        used[slot_of[customer]] += state.load[customer]
        cost += state.cost_of[customer]
    state.total[0] = cost
    _keep_if_best(state)
    threshold = metropolis_threshold(random, temperature)
    for pair in range(len(state.pair_slot)):
        customer, target = state.pair_customer[pair], state.pair_slot[pair]
        origin, load = slot_of[customer], state.load[customer]
        if origin == target:
            continue
        first = state.first_pair[origin]
        second_pair = first + random_below(random, state.first_pair[origin + 1] - first)
        second = state.pair_customer[second_pair]
        third, second_load = slot_of[second], state.load[second]
        change = state.pair_cost[pair] - state.cost_of[customer]
        if third == origin:  # the second customer is there already, so this is a plain shift
            second_load = 0.0
        change += state.pair_cost[second_pair] - state.cost_of[second]
        delta = change + _penalty_change(state, origin, second_load - load)
        if third == target:
            delta += _penalty_change(state, target, load - second_load)
        else:
            delta += _penalty_change(state, target, load)
            delta += _penalty_change(state, third, -second_load)
        if delta > 8 * temperature:  # all but certain to be rejected, which saves a draw
            continue
        if delta <= threshold:
            slot_of[second], state.cost_of[second] = origin, state.pair_cost[second_pair]
            slot_of[customer], state.cost_of[customer] = target, state.pair_cost[pair]
            used[origin] += second_load - load
            used[target] += load
            used[third] -= second_load
            state.total[0] += change
            _keep_if_best(state)
        threshold = metropolis_threshold(random, temperature)


@hot_kernel
def _repartition(state: Assignment, temperature: float) -> None:
    """Shift a random customer, with the subset of a group that best makes up for it."""
    pair = random_below(state.random, len(state.pair_slot))
    customer, target = state.pair_customer[pair], state.pair_slot[pair]
    origin = state.slot_of[customer]
    if origin == target:
        return
    state.subset_cost[0] = state.pair_cost[pair] - state.cost_of[customer]
    state.subset_load[0] = state.load[customer]
    size = _extend_group(state, 0, _GROUP // 2 + 1, target, origin, -1.0, customer)
    size = _extend_group(state, size, _GROUP, origin, target, 1.0, customer)
    best, least = np.int64(0), np.inf
    for subset in range(np.uint64(1 << size)):
        load = state.subset_load[subset]
        penalties = _penalty_change(state, origin, -load) + _penalty_change(state, target, load)
        if state.subset_cost[subset] + penalties < least:
            best, least = np.int64(subset), state.subset_cost[subset] + penalties
    # The first test spares a random number where the chance is below exp(-8).
    if least > 8 * temperature or least > metropolis_threshold(state.random, temperature):
        return
    _shift(state, customer, target)
    for member in range(size):
        if best >> member & 1:
            other = state.group[member]
            _shift(state, other, target if state.slot_of[other] == origin else origin)
    _keep_if_best(state)


@inline_kernel
def _extend_group(
    state: Assignment, size: int, most: int, old: int, new: int, sign: float, shifted: int
) -> int:
    """Add customers of the slot `old` that are candidates of `new`, and return the group's size.

    Each doubles the subsets. `sign` is 1 if they would move along with the customer `shifted`.
    """
    first, count = state.first_pair[new], state.first_pair[new + 1] - state.first_pair[new]
    start = random_below(state.random, max(count, 1))
    for step in range(start, start + count):
        pair = np.uint64(first + (step if step < count else step - count))
        customer = state.pair_customer[pair]
        if state.slot_of[np.uint64(customer)] != old or customer == shifted:
            continue
        cost, load = state.pair_cost[pair] - state.cost_of[customer], sign * state.load[customer]
        subsets = np.uint64(1 << size)
        for subset in range(subsets):
            state.subset_cost[subsets + subset] = state.subset_cost[subset] + cost
            state.subset_load[subsets + subset] = state.subset_load[subset] + load
        state.group[size], size = customer, size + 1
        if size == most:
            break
    return size


@inline_kernel
def _shift(state: Assignment, customer: int, slot: int) -> None:
    state.used[state.slot_of[customer]] -= state.load[customer]
    state.used[slot] += state.load[customer]
    state.total[0] += state.cost[slot, customer] - state.cost_of[customer]
    state.slot_of[customer], state.cost_of[customer] = slot, state.cost[slot, customer]


@inline_kernel
def _penalty_change(state: Assignment, slot: int, more: float) -> float:
    overload = state.used[slot] - state.capacity[slot]
    return state.penalty[slot] * (max(overload + more, 0.0) - max(overload, 0.0))


@inline_kernel
def _keep_if_best(state: Assignment) -> None:
    if state.total[0] >= state.best_cost[0]:
        return
    for slot in range(len(state.used)):
        if state.used[slot] > state.capacity[slot]:
            return
    state.best_cost[0] = 0.0
    for customer in range(len(state.slot_of)):
        state.best_slot[customer] = state.slot_of[customer]
        state.best_cost[0] += state.cost_of[customer]


# --------------------------------------------------------------------------------------------------
# First steps toward an assignment of whole customers: a greedy one, and whom to move.
#
# A customer's regret is what its second-best site costs more than its best, at the multipliers of
# the transportation problem. That problem splits only customers without regret, and a good
# assignment of whole customers differs from it in few others. So a search need only move those of
# least regret.

_OVERLOAD = 1e-10  # the share of a capacity that counts as a rounding error
_TIE = 1e-9  # the same for a regret, as a share of the cost


class Border(NamedTuple):
    """The customers that may move, while each of the others has its best site."""

    customers: Ints
    slot_of: Ints  # for every customer, the position of its best site in the list of open sites
    room: Floats  # what the others leave of each capacity


def allowed_load(data: Capacitated, sites: Ints) -> Floats:
    """The capacities of some sites, with an allowance for rounding errors."""
    return data.capacity[sites] * (1 + _OVERLOAD)


def border(data: Capacitated, sites: Ints, multiplier: Floats, count: int) -> Border:
    """The `count` customers of least regret, and any that tie with them."""
    value = data.cost[sites] + np.outer(multiplier, data.load)
    slot_of, everyone = value.argmin(axis=0), np.arange(len(data.load))
    best = value[slot_of, everyone]
    value[slot_of, everyone] = np.inf
    regret = value.min(axis=0) - best
    moves = regret <= np.maximum(np.sort(regret)[:count][-1], _TIE * best)
    taken = np.bincount(slot_of[~moves], data.load[~moves], len(sites))
    return Border(everyone[moves], slot_of, allowed_load(data, sites) - taken)


def greedy_assignment(data: Capacitated, sites: Ints) -> Ints | None:
    """From the heaviest customer down, each takes its cheapest site with room; None if stuck."""
    served_by, order = np.empty(len(data.load), np.int64), np.argsort(-data.load, kind="stable")
    room = allowed_load(data, sites)
    return served_by if _fill(data, sites, order, room, served_by) else None


@hot_kernel
def _fill(data: Capacitated, sites: Ints, order: Ints, room: Floats, served_by: Ints) -> bool:
    for customer in order:
        load, best, least = data.load[customer], -1, np.inf
        for slot in range(len(sites)):
            value = data.cost[sites[slot], customer]
            if value < least and load <= room[slot]:
                best, least = slot, value
        if best < 0:
            return False
        served_by[customer] = sites[best]
        room[best] -= load
    return True
