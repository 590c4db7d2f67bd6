"""The Lagrangian relaxation of "each customer is served once", where sites have capacities.

With a multiplier u[k] for each customer, site j has the reduced cost

    r[j] = site_cost[j] - max of sum over k of x[k] * (u[k] - service_cost[k, j])
           subject to sum over k of x[k] * load[k] <= capacity[j]

a knapsack problem, which is 0-1 unless demand is split. The lower bound is the sum of u plus the
p smallest reduced costs. Where the number of sites is free, it is plus the cheapest sites that can
hold the whole load, which is one more knapsack problem. Both 0-1 problems lift the bound above the
linear relaxation.

A site is fixed, and with single sourcing a pair is ruled out, where the opposite choice would
raise the bound above the cutoff. Each sum is lowered by more than its rounding error.

Source: Cornuéjols, Sridharan and Thizy (1991), "A comparison of heuristics and relaxations for the
capacitated plant location problem".
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantopt.exact.pmedian.knapsack import MOST_NODES, Knapsack, new_knapsack, pack, sort_falling
from plantopt.exact.pmedian.lagrangian import CLOSED, FREE, OPEN, Statuses
from plantopt.exact.subgradient import Ascent, average_into, forget_bound, propose, update
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.pmedian.arrays import ANY_NUMBER, Capacitated, Shorts, common_unit
from plantopt.instances.pmedian.data import CAPACITY_TOLERANCE
from plantopt.run.kernels import hot_kernel

_SLACK = 2 * CAPACITY_TOLERANCE  # what the evaluator allows, and as much for rounding errors
_SEVERAL, _NONE = -1, -2

_SITE = np.dtype(
    [
        ("room", "f8"),  # the capacity less the load of the customers that only this site can serve
        ("reduced_cost", "f8"),
        ("break_ratio", "f8"),  # the dual of the continuous knapsack problem
        ("integrality_gap", "f8"),  # by how much that problem's profit is higher
        ("first_pair", "u8"),
        ("last_pair", "u8"),  # one past
        ("last_taken", "u8"),  # `taken` and `taken_share` also start at `first_pair`
    ]
)


class Relaxation(NamedTuple):
    """The relaxed problem at a node."""

    status: Statuses
    usable: Bools  # [site, customer]
    only_site: Ints  # of each customer, or _SEVERAL
    site: NDArray[np.void]  # a record of `_SITE` for each
    pair_customer: Shorts  # the usable pairs of the customers with several, by site
    pair_cost: Floats
    taken: Shorts  # the customers in each site's knapsack
    taken_share: Floats
    site_order: Ints  # from the dearest site to the cheapest
    site_key: Floats
    chosen: Bools  # the sites of the latest relaxed solution
    best_chosen: Bools  # the same at the best multipliers
    mean_chosen: Floats
    times_taken: NDArray[np.float32]  # [site, customer]: a sum over the relaxed solutions
    bound_if_open: Floats
    items: Knapsack
    capacity_unit: float  # divides every capacity, or is 0
    error: float  # a bound on the relative rounding error of any sum


def new_relaxation(data: Capacitated) -> Relaxation:
    """A relaxation with every site free and every possible pair usable."""
    sites, customers = data.cost.shape
    return Relaxation(
        status=np.full(sites, FREE, np.int8),
        usable=np.isfinite(data.cost),
        only_site=np.zeros(customers, np.int64),
        site=np.zeros(sites, _SITE),
        pair_customer=np.empty(data.cost.size, np.uint16),
        pair_cost=np.empty(data.cost.size),
        taken=np.empty(data.cost.size, np.uint16),
        taken_share=np.empty(data.cost.size),
        site_order=np.arange(sites),
        site_key=np.zeros(sites),
        chosen=np.zeros(sites, dtype=bool),
        best_chosen=np.zeros(sites, dtype=bool),
        mean_chosen=np.zeros(sites),
        times_taken=np.zeros(data.cost.shape, np.float32),
        bound_if_open=np.zeros(sites),
        items=new_knapsack(max(sites, customers)),
        capacity_unit=common_unit(data.capacity),
        error=(sites + customers + 8) * 2.0**-50,
    )


@hot_kernel
def ascend(
    data: Capacitated,
    relaxation: Relaxation,
    ascent: Ascent,
    cutoff: float,
    target: float,
    steps: int,
) -> float:
    """Take subgradient steps toward `target`, and return the best bound.

    The steps end early once the bound passes `cutoff`, or at a relaxed solution that serves each
    customer once. The bound holds for the solutions that agree with `status` and `usable`.
    """
    if not _list_pairs(data, relaxation, cutoff):
        return np.inf
    forget_bound(ascent)
    for _ in range(steps):
        propose(ascent, ascent.direction, target)
        bound = _solve_sites(data, relaxation, ascent.trial) + _choose_sites(data, relaxation)
        if bound > cutoff:
            return bound
        is_solution = _fill_subgradient(relaxation, ascent.subgradient)
        if update(ascent, bound):
            for site in range(len(relaxation.chosen)):
                relaxation.best_chosen[site] = relaxation.chosen[site]
        average_into(ascent, relaxation.mean_chosen, relaxation.chosen)
        if is_solution:
            break
    return ascent.progress[0]["bound"]


@hot_kernel
def fix(data: Capacitated, relaxation: Relaxation, multipliers: Floats, cutoff: float) -> None:
    """Fix the sites, and rule out the pairs, on which all solutions up to `cutoff` agree."""
    status = relaxation.status
    if not _list_pairs(data, relaxation, cutoff):
        return
    base = _solve_sites(data, relaxation, multipliers)
    for site in range(len(status)):
        if status[site] == FREE:
            status[site] = CLOSED
            must_open = base + _choose_sites(data, relaxation) > cutoff
            status[site] = OPEN
            if not must_open:
                relaxation.bound_if_open[site] = bound = base + _choose_sites(data, relaxation)
                status[site] = CLOSED if bound > cutoff else FREE
    bound = base + _choose_sites(data, relaxation)
    for site in range(len(status)):
        if data.split or status[site] == CLOSED:
            continue
        record = relaxation.site[site]
        gap = cutoff - (bound if status[site] == OPEN else relaxation.bound_if_open[site])
        for pair in range(record["first_pair"], record["last_pair"]):
            customer = relaxation.pair_customer[pair]
            load, loss = data.load[customer], relaxation.pair_cost[pair] - multipliers[customer]
            displaced = max(0.0, record["break_ratio"] * load - record["integrality_gap"])
            if loss + displaced - relaxation.error * abs(loss) > gap or load > record["room"]:
                relaxation.usable[site, customer] = False


@hot_kernel
def _list_pairs(data: Capacitated, relaxation: Relaxation, cutoff: float) -> bool:
    """List the usable pairs, and give away the customers with one. False if that fails.

    Split demand uses up any slack on a capacity, which would leave every bound just short of a
    proof. So once there is a cutoff, the slack only keeps a site from counting as overloaded.
    """
    status, usable, only_site = relaxation.status, relaxation.usable, relaxation.only_site
    slack = relaxation.error if data.split and cutoff < np.inf else _SLACK
    for customer in range(len(only_site)):
        only_site[customer] = _NONE
    for site in range(len(status)):
        relaxation.site[site]["room"] = data.capacity[site] * (1 + slack)
        if status[site] != CLOSED:
            for customer in range(len(only_site)):
                if usable[site, customer]:
                    only_site[customer] = site if only_site[customer] == _NONE else _SEVERAL
    for customer in range(len(only_site)):
        site = only_site[customer]
        if site == _NONE:
            return False
        if site != _SEVERAL:
            status[site] = OPEN
            relaxation.site[site]["room"] -= data.load[customer]
    end = np.uint64(0)
    for site in range(len(status)):
        record = relaxation.site[site]
        if record["room"] < data.capacity[site] * (slack - _SLACK):
            return False
        record["room"] = max(record["room"], 0.0)
        record["first_pair"] = end
        for customer in range(len(only_site) if status[site] != CLOSED else 0):
            relaxation.pair_customer[end] = customer  # overwritten unless it is listed
            relaxation.pair_cost[end] = data.cost[site, customer]
            end += np.uint64(usable[site, customer] & (only_site[customer] == _SEVERAL))
        record["last_pair"] = end
    return True


@hot_kernel
def _solve_sites(data: Capacitated, relaxation: Relaxation, multipliers: Floats) -> float:
    """Fill the reduced costs and their order. Returns the rest of the bound."""
    for rank in range(len(relaxation.site_order)):
        site = relaxation.site_order[rank]  # the last order is nearly sorted
        key = 0.0
        if relaxation.status[site] != CLOSED:
            profit = _fill_knapsack(data, relaxation, multipliers, site)
            key = data.site_cost[site] * (1 - relaxation.error) - profit * (1 + relaxation.error)
            relaxation.site[site]["reduced_cost"] = key
        if data.p == ANY_NUMBER and key > 0:
            key /= data.capacity[site]
        relaxation.site_key[rank] = key
    sort_falling(relaxation.site_key, relaxation.site_order, len(relaxation.site_order))
    total = 0.0
    for customer in range(len(multipliers)):
        site = relaxation.only_site[customer]
        total += multipliers[customer] if site == _SEVERAL else data.cost[site, customer]
    return total * (1 - relaxation.error)


@hot_kernel
def _fill_knapsack(
    data: Capacitated, relaxation: Relaxation, multipliers: Floats, site: int
) -> float:
    """Solve a site's knapsack problem into `taken`, and return a bound on its profit."""
    items, record = relaxation.items, relaxation.site[site]
    room, count, weight = record["room"], 0, 0.0
    heaviest = np.inf if data.split else room
    for pair in range(record["first_pair"], record["last_pair"]):
        customer = relaxation.pair_customer[pair]
        profit = multipliers[customer] - relaxation.pair_cost[pair]
        if profit > 0 and data.load[customer] <= heaviest:
            items.label[count], items.ratio[count] = customer, profit / data.load[customer]
            weight += data.load[customer]
            count += 1
    if weight > room:
        sort_falling(items.ratio, items.label, count)
    for item in range(count):
        customer = items.label[item]
        items.profit[item] = multipliers[customer] - data.cost[site, customer]
        items.weight[item] = data.load[customer]
    room = room if weight > room else np.inf
    first, profit, continuous = pack(items, count, room, 0 if data.split else MOST_NODES)
    integrality_gap, end = continuous - profit, record["first_pair"]
    for item in range(count):
        profit += items.profit[item] if item < first else 0.0
        relaxation.taken[end], relaxation.taken_share[end] = items.label[item], items.share[item]
        end += np.uint64(items.share[item] > 0)
    record["last_taken"] = end
    record["break_ratio"] = items.ratio[first] * (1 - relaxation.error) if first < count else 0.0
    record["integrality_gap"] = integrality_gap + relaxation.error * profit
    return profit


@hot_kernel
def _choose_sites(data: Capacitated, relaxation: Relaxation) -> float:
    """Fill `chosen`, and return a bound on its reduced cost; infinite if there is no choice."""
    status, chosen, items = relaxation.status, relaxation.chosen, relaxation.items
    total, size, capacity, count, surplus = 0.0, 0.0, 0.0, 0, -data.p
    for site in range(len(status)):
        chosen[site] = status[site] != CLOSED
        surplus += chosen[site]
        capacity += data.capacity[site] if chosen[site] else 0.0
    spare = _spare_capacity(data, relaxation, capacity)
    for rank in range(len(status)):  # close the dearest sites, or list those worth closing
        site = relaxation.site_order[rank]
        cost = relaxation.site[site]["reduced_cost"]
        if status[site] == FREE and data.p != ANY_NUMBER and surplus > 0:
            chosen[site], surplus = False, surplus - 1
        elif status[site] == FREE and data.p == ANY_NUMBER and cost > 0:
            items.label[count], items.ratio[count] = site, relaxation.site_key[rank]
            items.profit[count], items.weight[count] = cost, data.capacity[site]
            count += 1
        elif chosen[site]:
            total, size = total + cost, size + abs(cost)
    if spare < 0 or (data.p != ANY_NUMBER and surplus != 0):
        return np.inf
    first, gain, _ = pack(items, count, spare, MOST_NODES)
    for item in range(count):
        chosen[items.label[item]] = items.share[item] < 1
        if item >= first:
            total, size = total + items.profit[item], size + items.profit[item]
    return total - gain - relaxation.error * size


@hot_kernel
def _spare_capacity(data: Capacitated, relaxation: Relaxation, capacity: float) -> float:
    """How much of `capacity` can be closed while the rest holds the whole load."""
    load = 0.0
    for customer in range(len(data.load)):
        load += data.load[customer]
    spare, unit = capacity * (1 + relaxation.error) - load * (1 - _SLACK), relaxation.capacity_unit
    return unit * np.floor(spare / unit) if unit else spare


@hot_kernel
def _fill_subgradient(relaxation: Relaxation, subgradient: Floats) -> bool:
    """Also adds to `times_taken`. True if the relaxed solution serves each customer once."""
    for customer in range(len(subgradient)):
        subgradient[customer] = relaxation.only_site[customer] == _SEVERAL
    for site in range(len(relaxation.chosen)):
        if relaxation.chosen[site]:
            record = relaxation.site[site]
            for entry in range(record["first_pair"], record["last_taken"]):
                taken, share = relaxation.taken[entry], relaxation.taken_share[entry]
                subgradient[taken] -= share
                relaxation.times_taken[site, taken] += share
    unserved = 0.0
    for customer in range(len(subgradient)):
        unserved += abs(subgradient[customer])
    return unserved == 0


def relaxed_assignment(relaxation: Relaxation) -> Ints:
    """Each customer's site in the latest relaxed solution, where that serves each once."""
    served_by = relaxation.only_site.copy()
    for site in np.flatnonzero(relaxation.chosen):
        record = relaxation.site[site]
        served_by[relaxation.taken[record["first_pair"] : record["last_taken"]]] = site
    return served_by
