"""The random moves on stage lists. Each notes the span of places that it changed in each list."""

import numpy as np

from plantopt.heuristics.flowshop.annealer import place_near
from plantopt.heuristics.flowshop.stage_lists import StageLists
from plantopt.heuristics.permutations import insert, swap
from plantopt.instances.fields import Ints
from plantopt.run.kernels import NO_NAN, inline_kernel
from plantopt.run.randomness import RandomState, random_below
from plantopt.subproblems.flowshop.arrays import Records, ShopArrays, record_type

SPAN = record_type(low=np.int64, high=np.int64)  # both included; empty if low > high

# A job and a partner that is near it in a list. The job goes...
REASSIGN = 0  # to a random machine, at the same place
INSERT = 1  # to the partner's place and machine
SWAP = 2  # likewise, and the partner to its
SHIFT = 3  # to the partner's place, on its own machine
SWAP_PLACES = 4  # likewise, and the partner to its
KINDS = 5

# How often each kind is tried at one stage, then over a range of stages.
_AT_ONE_STAGE = {REASSIGN: 4, INSERT: 8, SWAP: 10, SHIFT: 2, SWAP_PLACES: 0}
_OVER_STAGES = {REASSIGN: 0, INSERT: 1, SWAP: 3, SHIFT: 4, SWAP_PLACES: 1}
_CHOICES = np.repeat(np.arange(2 * KINDS), [*_AT_ONE_STAGE.values(), *_OVER_STAGES.values()])
_LONGEST_BLOCK = 5


@inline_kernel(fastmath=NO_NAN)
def move_in_all_lists(lists: StageLists, spans: Records, state: RandomState) -> None:
    """Swap two jobs, or move a job or a block of neighbours, such as a batch of one family."""
    order, size = lists.order[0], lists.order.shape[1]
    origin = random_below(state, size)
    target = place_near(state, origin, size, size if random_below(state, 4) == 0 else 10)
    low, high, kind = min(origin, target), max(origin, target), random_below(state, 6)
    if kind < 2:
        swap(order, origin, target)
    else:
        for _ in range(2 + random_below(state, _LONGEST_BLOCK - 1) if kind == 2 else 1):
            insert(order, origin, target)
    for stage in range(len(spans)):
        spans[stage].low, spans[stage].high = low, high
        for place in range(low, high + 1):
            lists.order[stage, place] = order[place]


@inline_kernel(fastmath=NO_NAN)
def move_in_some_lists(
    arrays: ShopArrays, lists: StageLists, place: Ints, spans: Records, state: RandomState
) -> None:
    """Move one job or two at a stage, or over a range of stages. `place` is not updated."""
    stages, size = lists.order.shape
    choice = _CHOICES[random_below(state, len(_CHOICES))]
    stage, rank = random_below(state, stages), random_below(state, size)
    machines = arrays.first_machine[stage + 1] - arrays.first_machine[stage]
    reach = size if random_below(state, 8) == 0 else 4 + 2 * machines
    job, partner = (
        lists.order[stage, rank],
        lists.order[stage, place_near(state, rank, size, reach)],
    )
    first = last = stage
    if choice >= KINDS:
        first = 0 if random_below(state, 2) else stage - random_below(state, stage + 1)
        last = stages - 1 if random_below(state, 2) else stage + random_below(state, stages - stage)
    kind = choice % KINDS
    for each in range(first, last + 1):
        op, other = lists.ops[each + 1, job], lists.ops[each + 1, partner]
        origin, target = place[each, job], place[each, partner]
        if kind == REASSIGN:
            machine = arrays.first_machine[each] + random_below(state, machines)
            if machine == op.machine or not _can_run(arrays, machine, job):
                return
            op.machine, target = machine, origin
        elif kind in (INSERT, SHIFT):
            if kind == INSERT and _can_run(arrays, other.machine, job):
                op.machine = other.machine
            insert(lists.order[each], origin, target)
        else:
            able = _can_run(arrays, other.machine, job) and _can_run(arrays, op.machine, partner)
            if kind == SWAP and able:
                op.machine, other.machine = other.machine, op.machine
            swap(lists.order[each], origin, target)
        spans[each].low, spans[each].high = min(origin, target), max(origin, target)


@inline_kernel(fastmath=NO_NAN)
def _can_run(arrays: ShopArrays, machine: int, job: int) -> bool:
    return machine >= 0 and arrays.processing[machine, job] < np.inf
