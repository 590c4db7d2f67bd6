"""The cheapest start times for given machines and orders.

Only the last stage's completions cost anything, so every earlier stage runs as early as it can.
The machines of the last stage are then independent chains.
"""

from collections.abc import Callable

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution

# The columns of a chain, which has a row for each job of one machine, in order. Given:
SOONEST = 0  # the job ends no sooner than this, whatever is before it
GAP = 1  # setup and processing: it ends at least this long after the job before
DUE = 2
EARLY = 3  # the earliness weight
LATE = 4  # the tardiness weight
# Computed:
END = 5
PULL = 6  # how fast the cost grows with SOONEST: a subgradient
# Working space:
_WORK, _KINK, _WEIGHT = 7, 8, 9
COLUMNS = 10


def time_chain(chain: Floats, count: int) -> float:
    """The least cost of the first `count` rows. Fills in END and PULL.

    Times are counted less the gaps so far, so they need only ascend. The least cost of the jobs so
    far, as a function of when they must be done, is convex and falling. Its kinks are kept in
    ascending order, and each job's tardiness weight uses up the latest ones.

    The heuristics compile this very function, so it is plain loops and calls nothing.
    """
    cost = work = floor = 0.0
    kinks = holder = 0  # the holder is the job whose SOONEST sets the floor
    for at in range(count):
        work += chain[at, GAP]
        if chain[at, SOONEST] - work > floor:
            floor, holder = chain[at, SOONEST] - work, at
        wish, unmet = chain[at, DUE] - work, chain[at, LATE]
        reach, weight = max(wish, floor), chain[at, EARLY]
        while kinks > 0 and unmet > 0 and chain[kinks - 1, _KINK] > reach:
            used = min(unmet, chain[kinks - 1, _WEIGHT])
            cost += used * (chain[kinks - 1, _KINK] - wish)
            unmet -= used
            weight += used
            chain[kinks - 1, _WEIGHT] -= used
            kinks -= chain[kinks - 1, _WEIGHT] <= 0
        chain[at, PULL] = 0.0
        if wish <= floor:
            cost += unmet * (floor - wish)
            chain[holder, PULL] += unmet
        elif weight > 0:
            place = kinks
            while place > 0 and chain[place - 1, _KINK] > wish:
                chain[place, _KINK] = chain[place - 1, _KINK]
                chain[place, _WEIGHT] = chain[place - 1, _WEIGHT]
                place -= 1
            chain[place, _KINK], chain[place, _WEIGHT] = wish, weight
            kinks += 1
        chain[at, _WORK] = work
        chain[at, END] = max(floor, chain[kinks - 1, _KINK]) if kinks > 0 else floor
    latest = np.inf
    for at in range(count - 1, -1, -1):
        latest = min(latest, chain[at, END])
        chain[at, END] = latest + chain[at, _WORK]
    return cost


def timed(
    shop: FlowShop,
    machine: Ints,
    rank: Floats | Ints,
    timer: Callable[[Floats, int], float] = time_chain,
) -> FlowShopSolution:
    """The cheapest schedule in which each machine takes its jobs by ascending `rank`."""
    return _schedule(shop, machine, rank, np.zeros(shop.shape), timer)


def delayed(shop: FlowShop, machine: Ints, rank: Floats | Ints, end: Floats) -> FlowShopSolution:
    """Like `timed`, but each operation ends at `end`, or as soon after as it can."""
    return _schedule(shop, machine, rank, end, None)


def processing_times(shop: FlowShop, machine: Ints) -> Floats:
    """The S×J times on the chosen machines."""
    jobs = np.arange(len(shop.jobs))
    rows = zip(shop.stages, machine, strict=True)
    return np.array([stage.processing[on, jobs] for stage, on in rows])


def sequences(on: Ints, rank: Floats | Ints) -> dict[int, Ints]:
    """At one stage, the jobs of each machine that has any, by ascending `rank`."""
    order = np.argsort(rank, kind="stable")
    return {machine: order[on[order] == machine] for machine in sorted(set(on.tolist()))}


def _schedule(
    shop: FlowShop,
    machine: Ints,
    rank: Floats | Ints,
    not_before: Floats,
    timer: Callable[[Floats, int], float] | None,
) -> FlowShopSolution:
    ends = np.vstack([shop.release, not_before])
    times = processing_times(shop, machine)
    for index, stage in enumerate(shop.stages):
        for on, jobs in sequences(machine[index], rank[index]).items():
            gap = times[index, jobs]
            gap[0] += stage.first_setup[on, jobs[0]]
            gap[1:] += stage.setup[on, jobs[:-1], jobs[1:]]
            lag = gap if shop.setup_mode == "attached" else times[index, jobs]
            soonest = np.maximum(ends[index, jobs] + lag, not_before[index, jobs])
            if timer and stage is shop.stages[-1]:
                chain = np.zeros((len(jobs), COLUMNS))
                chain[:, SOONEST], chain[:, GAP], chain[:, DUE] = soonest, gap, shop.due[jobs]
                chain[:, EARLY] = shop.earliness_weight[jobs]
                chain[:, LATE] = shop.tardiness_weight[jobs]
                timer(chain, len(jobs))
                ends[index + 1, jobs] = chain[:, END]
            else:
                work = gap.cumsum()
                ends[index + 1, jobs] = work + np.maximum.accumulate((soonest - work).clip(0))
    return FlowShopSolution(np.array(machine, dtype=np.int64), (ends[1:] - times).clip(0))
