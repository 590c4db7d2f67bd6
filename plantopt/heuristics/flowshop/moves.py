"""The moves on a whole schedule: of one operation, or of one or two jobs over a range of stages."""

import numpy as np

from plantopt.heuristics.flowshop.annealer import place_near
from plantopt.heuristics.flowshop.graph import Graph, move_after
from plantopt.run.kernels import NO_NAN, inline_kernel
from plantopt.run.randomness import RandomState, random_below
from plantopt.subproblems.flowshop.arrays import Records, ShopArrays
from plantopt.subproblems.flowshop.decoder import sentinel_of

# A job and a partner that is near it in time. The job goes...
REASSIGN = 0  # to another machine, at the same time
INSERT = 1  # next to the partner, on the partner's machine
SWAP = 2  # to the partner's machine and place, and the partner to its
SHIFT = 3  # past the partner, on its own machine
SWAP_TIMES = 4  # to the partner's time and the partner to its, each on its own machine
KINDS = 5

# How often each kind is tried at one stage, then over a range of stages, which takes far longer.
_AT_ONE_STAGE = {REASSIGN: 32, INSERT: 32, SWAP: 48, SHIFT: 0, SWAP_TIMES: 0}
_OVER_STAGES = {REASSIGN: 0, INSERT: 1, SWAP: 2, SHIFT: 7, SWAP_TIMES: 2}
_CHOICES = np.repeat(np.arange(2 * KINDS), [*_AT_ONE_STAGE.values(), *_OVER_STAGES.values()])
_FAR_PARTNER_EVERY = 8  # moves, on average; the other partners are within two jobs a machine

_Index = int | np.int64  # of an operation


@inline_kernel(fastmath=NO_NAN)
def propose(arrays: ShopArrays, graph: Graph, state: RandomState) -> tuple[int, float]:
    """Make a random move. Returns how many operations it relinked, and the change in total load."""
    ops, (stages, size) = graph.schedule.ops, graph.by_time.shape
    choice = _CHOICES[random_below(state, len(_CHOICES))]
    stage, rank = random_below(state, stages), random_below(state, size)
    machines = arrays.first_machine[stage + 1] - arrays.first_machine[stage]
    reach = size if random_below(state, _FAR_PARTNER_EVERY) == 0 else 2 + 2 * machines
    partner_rank = place_near(state, rank, size, reach)
    job, partner = ops[graph.by_time[stage, rank]].job, ops[graph.by_time[stage, partner_rank]].job
    first, last = _stages_around(state, stage, stages) if choice >= KINDS else (stage, stage)
    kind, ahead = choice % KINDS, partner_rank < rank
    moves, load_change = 0, 0.0
    for each in range(first, last + 1):
        at, other = (each + 1) * size + job, (each + 1) * size + partner
        one, after_one, two, after_two = _targets(arrays, graph, kind, at, other, ahead, state)
        for moved, after in ((one, after_one), (two, after_two)):
            moves, growth = move_after(arrays, graph, moves, moved, after)
            load_change += growth
    return moves, load_change


@inline_kernel
def _stages_around(state: RandomState, stage: int, stages: int) -> tuple[int, int]:
    """The first and last of a range that holds `stage`. Half of the time, an end is the shop's."""
    first = 0 if random_below(state, 2) else stage - random_below(state, stage + 1)
    last = stages - 1 if random_below(state, 2) else stage + random_below(state, stages - stage)
    return first, last


@inline_kernel(fastmath=NO_NAN)
def _targets(
    arrays: ShopArrays,
    graph: Graph,
    kind: int,
    at: int,
    other: int,
    ahead: bool,
    state: RandomState,
) -> tuple[_Index, _Index, _Index, _Index]:
    """Two operations, each with the one that it is to follow; itself if it is to stay."""
    ops = graph.schedule.ops
    op, partner = ops[at], ops[other]
    if kind == REASSIGN:
        return at, _on_another_machine(arrays, graph, at, state), other, other
    together = op.machine == partner.machine
    if max(op.machine, partner.machine) == len(arrays.processing):  # a skip has no machine to give
        kind, together = (SWAP_TIMES if kind in (SWAP, SWAP_TIMES) else SHIFT), False
    if kind == SWAP or (kind == SWAP_TIMES and together):
        if _can_run(arrays, partner, op) and _can_run(arrays, op, partner):
            return _exchange(ops, at, other) if op.end < partner.end else _exchange(ops, other, at)
        return at, at, other, other
    if kind == SWAP_TIMES:
        at_partner = _last_before(ops, at, _midpoint(partner))
        return at, at_partner, other, _last_before(ops, other, _midpoint(op))
    if kind == SHIFT and ahead != (_midpoint(partner) < _midpoint(op)):
        return at, at, other, other
    if kind == SHIFT and not together:
        return at, _last_before(ops, at, _midpoint(partner)), other, other
    beside = np.int64(partner.previous) if ahead else other
    return at, (beside if _can_run(arrays, partner, op) else at), other, other


@inline_kernel
def _exchange(ops: Records, early: int, late: int) -> tuple[_Index, _Index, _Index, _Index]:
    """The targets with which two operations take each other's places, be they neighbours or not."""
    return late, np.int64(ops[early].previous), early, np.int64(ops[late].previous)


@inline_kernel(fastmath=NO_NAN)
def _can_run(arrays: ShopArrays, first: np.record, second: np.record) -> bool:
    """Whether the machine of the first operation can run the job of the second."""
    return arrays.processing[first.machine, second.job] < np.inf


@inline_kernel(fastmath=NO_NAN)
def _midpoint(op: np.record) -> float:
    return op.end - op.gap / 2


@inline_kernel(fastmath=NO_NAN)
def _last_before(ops: Records, at: int, time: float) -> _Index:
    """The last operation before `time` on the machine of `at`, or its sentinel."""
    place, sentinel_job = np.uint32(at), ops[-1].job
    while ops[place].job != sentinel_job and _midpoint(ops[place]) > time:
        place = ops[place].previous
    while ops[ops[place].next].job != sentinel_job and _midpoint(ops[ops[place].next]) < time:
        place = ops[place].next
    return np.int64(place)


@inline_kernel(fastmath=NO_NAN)
def _on_another_machine(arrays: ShopArrays, graph: Graph, at: int, state: RandomState) -> _Index:
    """What the operation would follow on a random other machine of its stage, at the same time."""
    ops = graph.schedule.ops
    op = ops[at]
    low, high = arrays.first_machine[op.stage], arrays.first_machine[op.stage + 1]
    machine = low + random_below(state, high - low - 1)
    if machine >= op.machine:
        machine += 1
    if machine == high or arrays.processing[machine, op.job] == np.inf:
        return at
    near = np.int64(sentinel_of(arrays, ops, machine))
    for rank in range(graph.rank[at], -1, -1):
        if ops[graph.by_time[op.stage, rank]].machine == machine:
            near = graph.by_time[op.stage, rank]
            break
    return _last_before(ops, int(near), _midpoint(op))
