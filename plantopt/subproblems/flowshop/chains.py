"""The cheapest ends of a chain: the operations k = 1, 2, ... of one machine, in a given order.

    minimise    Σ earliness_weight[k] · (due[k] − C[k])⁺ + tardiness_weight[k] · (C[k] − due[k])⁺
    subject to  C[k] ≥ earliest[k]  and  C[k] ≥ C[k − 1] + gap[k]

`time_chain` solves this by dynamic programming on a convex piecewise linear function. It extends
to weights and earliest ends the idle-time insertion of Garey, Tarjan and Wilfong (1988),
"One-processor scheduling with symmetric earliness and tardiness penalties".

With breaks the constraints hold in working time, in which the costs are not convex.
`time_chain_with_breaks` then tries every end that a corner of the problem can have.
"""

import numpy as np

from plantopt.instances.fields import Floats
from plantopt.run.kernels import NO_NAN, hot_kernel
from plantopt.subproblems.flowshop.arrays import Records, record_type
from plantopt.subproblems.flowshop.calendars import Calendar

_MOST_STATES = 8_000_000  # operations × candidate ends

# A chain has one of these for each operation of a machine, in order.
CHAIN_OPERATION = record_type(
    # Given:
    earliest=float,  # it ends no sooner than this, whatever is before it
    gap=float,  # setup and processing: it ends at least this long after the operation before
    due=float,
    earliness_weight=float,
    tardiness_weight=float,
    # Computed:
    end=float,
    subgradient=float,  # of the chain's cost with respect to `earliest`
    # Working space:
    offset=float,  # the sum of the gaps so far
    breakpoint=float,  # with `slope_change`, a stack that is unrelated to the row's operation
    slope_change=float,
)


@hot_kernel(fastmath=NO_NAN)
def time_chain(chain: Records, count: int) -> float:
    """The least cost of the first `count` operations. Fills in their `end` and `subgradient`.

    With each end counted less its offset, the ends need only ascend. The least cost of the
    operations so far, as a function of a deadline for the last, is convex and non-increasing. Its
    breakpoints are stacked in ascending order. An operation's tardiness weight cancels the slope
    changes of the latest breakpoints, and its due date adds a breakpoint.
    """
    cost = offset = floor = 0.0  # no end, less its offset, is below the floor
    stacked = binding = 0  # `binding` is the operation whose `earliest` sets the floor
    for at in range(count):
        operation = chain[at]
        offset += operation.gap
        if operation.earliest - offset > floor:
            floor, binding = operation.earliest - offset, at
        due, uncancelled = operation.due - offset, operation.tardiness_weight
        target, slope_change = max(due, floor), operation.earliness_weight
        while stacked > 0 and uncancelled > 0 and chain[stacked - 1].breakpoint > target:
            top = chain[stacked - 1]
            cancelled = min(uncancelled, top.slope_change)
            cost += cancelled * (top.breakpoint - due)
            uncancelled -= cancelled
            slope_change += cancelled
            top.slope_change -= cancelled
            if top.slope_change <= 0:
                stacked -= 1
        operation.subgradient = 0.0
        if due <= floor:
            cost += uncancelled * (floor - due)
            chain[binding].subgradient += uncancelled
        elif slope_change > 0:
            place = stacked
            while place > 0 and chain[place - 1].breakpoint > due:
                chain[place].breakpoint = chain[place - 1].breakpoint
                chain[place].slope_change = chain[place - 1].slope_change
                place -= 1
            chain[place].breakpoint, chain[place].slope_change = due, slope_change
            stacked += 1
        operation.offset = offset
        operation.end = max(floor, chain[stacked - 1].breakpoint) if stacked > 0 else floor
    latest = np.inf
    for at in range(count - 1, -1, -1):
        latest = min(latest, chain[at].end)
        chain[at].end = latest + chain[at].offset
    return cost


def time_chain_with_breaks(
    chain: Records, latest: Floats, calendar: Calendar, instant: float
) -> Floats:
    """The cheapest ends, in working time, that are no later than `latest`.

    The chain's `earliest` and `gap` are in working time too. With each end counted less its offset,
    the ends need only ascend. In some optimum each block of equal ends holds an operation that ends
    at its earliest, its latest, its due date, the beginning of a break or an `instant` after one.
    Dynamic programming over these candidates is exact. A chain too long for that tries a sample.
    """
    offset = chain["gap"].cumsum()
    floor = np.maximum.accumulate((chain["earliest"] - offset).clip(0))
    ceiling = np.maximum(floor, np.minimum.accumulate((latest - offset)[::-1])[::-1])
    on_time = calendar.worked(chain["due"]) - offset
    breaks = (calendar.end - calendar.idle)[:-1]
    breaks = breaks[breaks <= on_time.max() + offset[-1]]
    if len(breaks) * len(chain) > _MOST_STATES:
        breaks = breaks[:0]
    at_break = breaks - offset[:, np.newaxis]
    at_break = at_break[(at_break >= floor[:, np.newaxis] - instant) & (at_break <= on_time.max())]
    corners = floor, ceiling[np.isfinite(ceiling)], on_time, at_break, at_break + instant
    candidates = np.unique(np.concatenate(corners))
    candidates = candidates[:: 1 + len(candidates) * len(chain) // _MOST_STATES]
    least = np.zeros(len(candidates))  # of the operations so far, by each candidate at the latest
    improves = np.ones((len(chain), len(candidates)), bool)
    for at, operation in enumerate(chain):
        end = calendar.first_moment(candidates.clip(floor[at], ceiling[at]) + offset[at])
        late = end - operation.due
        least += np.maximum(operation.tardiness_weight * late, -operation.earliness_weight * late)
        np.minimum.accumulate(least, out=least)
        improves[at, 1:] = least[1:] < least[:-1]
    chosen, place = np.empty(len(chain)), len(candidates) - 1
    for at in reversed(range(len(chain))):
        place -= int(improves[at, place::-1].argmax())
        chosen[at] = candidates[place]
    return chosen.clip(floor, ceiling) + offset
