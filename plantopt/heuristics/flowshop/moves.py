"""The moves on a whole schedule: of one operation, or of one or two jobs over a range of stages."""

from typing import Any

import numpy as np

from plantopt.heuristics.flowshop.cooling import place_near
from plantopt.heuristics.flowshop.graph import Graph, put
from plantopt.heuristics.flowshop.timing import FAST
from plantopt.instances.flowshop.plant import Plant
from plantopt.run.kernels import kernel
from plantopt.run.randomness import RandomState, random_below

# A job and a partner that is near it in time. The job goes...
REASSIGN = 0  # to another machine, at the same time
JOIN = 1  # next to the partner, on the partner's machine
EXCHANGE = 2  # to the partner's machine and place, and the partner to its
PASS = 3  # past the partner, on its own machine
TRADE = 4  # to the partner's time and the partner to its, each on its own machine
KINDS = 5

# How often each kind is tried at one stage, then over a range of stages, which takes far longer.
_MIX = np.repeat(np.arange(2 * KINDS), [32, 32, 48, 0, 0, 0, 1, 2, 7, 2])


@kernel(forceinline=True, **FAST)
def propose(plant: Plant, graph: Graph, state: RandomState) -> tuple[int, float]:
    """Make a random move. Gives the length of its log, and by how much machines are busier."""
    stages, size = graph.lineup.shape
    choice = _MIX[random_below(state, len(_MIX))]
    stage, rank = random_below(state, stages), random_below(state, size)
    machines = plant.first_machine[stage + 1] - plant.first_machine[stage]
    reach = size if random_below(state, 8) == 0 else 2 + 2 * machines
    partner_rank = place_near(state, rank, size, reach)
    job = graph.ops[graph.lineup[stage, rank]].job
    partner = graph.ops[graph.lineup[stage, partner_rank]].job
    first = last = stage
    if choice >= KINDS:
        first = 0 if random_below(state, 2) else stage - random_below(state, stage + 1)
        last = stages - 1 if random_below(state, 2) else stage + random_below(state, stages - stage)
    kind, ahead, logged = choice % KINDS, partner_rank < rank, 0
    busier = 0.0
    for each in range(first, last + 1):
        at, other = (each + 1) * size + job, (each + 1) * size + partner
        one, after_one, two, after_two = _targets(plant, graph, kind, at, other, ahead, state)
        for moved, after in ((one, after_one), (two, after_two)):
            logged, growth = put(plant, graph, logged, moved, after)
            busier += growth
    return logged, busier


@kernel(forceinline=True, **FAST)
def _targets(
    plant: Plant, graph: Graph, kind: int, at: int, other: int, ahead: bool, state: RandomState
) -> tuple[Any, Any, Any, Any]:
    """Two operations, each with the one that it is to follow; itself if it is to stay."""
    ops = graph.ops
    op, partner = ops[at], ops[other]
    together = op.machine == partner.machine
    if kind == REASSIGN:
        return at, _on_another_machine(plant, graph, at, state), other, other
    if kind == EXCHANGE or (kind == TRADE and together):
        if not (_can_run(plant, partner, op) and _can_run(plant, op, partner)):
            return at, at, other, other
        early, late = (at, other) if op.end < partner.end else (other, at)
        behind = np.int64(ops[late].previous)
        return late, np.int64(ops[early].previous), early, (early if behind == early else behind)
    if kind == TRADE:
        return at, _slid(ops, at, _middle(partner)), other, _slid(ops, other, _middle(op))
    if kind == PASS and ahead != (_middle(partner) < _middle(op)):
        return at, at, other, other
    if kind == PASS and not together:
        return at, _slid(ops, at, _middle(partner)), other, other
    beside = np.int64(partner.previous) if ahead else other
    return at, (beside if _can_run(plant, partner, op) else at), other, other


@kernel(forceinline=True, **FAST)
def _can_run(plant: Plant, host: Any, guest: Any) -> bool:
    """Whether the machine of one operation can run the job of another."""
    return plant.processing[host.machine, guest.job] < np.inf


@kernel(forceinline=True, **FAST)
def _middle(op: Any) -> float:
    return op.end - op.gap / 2


@kernel(forceinline=True, **FAST)
def _slid(ops: Any, at: int, time: float) -> Any:
    """The last operation before `time` on the machine of `at`, or its anchor."""
    place, anchor_job = np.uint32(at), ops[-1].job
    while ops[place].job != anchor_job and _middle(ops[place]) > time:
        place = ops[place].previous
    while ops[ops[place].next].job != anchor_job and _middle(ops[ops[place].next]) < time:
        place = ops[place].next
    return np.int64(place)


@kernel(forceinline=True, **FAST)
def _on_another_machine(plant: Plant, graph: Graph, at: int, state: RandomState) -> int:
    """What the operation would follow on a random other machine of its stage, at the same time."""
    ops = graph.ops
    op = ops[at]
    low, high = plant.first_machine[op.stage], plant.first_machine[op.stage + 1]
    machine = low + random_below(state, high - low - 1)
    machine += machine >= op.machine
    if machine == high or plant.processing[machine, op.job] == np.inf:
        return at
    near = len(ops) - len(plant.processing) + machine
    for rank in range(np.int64(op.rank), -1, -1):
        if ops[graph.lineup[op.stage, rank]].machine == machine:
            near = graph.lineup[op.stage, rank]
            break
    return _slid(ops, near, _middle(op))
