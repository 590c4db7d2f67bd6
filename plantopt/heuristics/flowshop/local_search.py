"""The random local search with which `hsa` and `hpso` end: on the first stage, then on the last.

A move swaps two jobs or moves one, on one machine or across two. The later stages are decoded
again, and the move is kept if it lowers the cost. `hsa.py` names the source.
"""

import math
from typing import Annotated

import numpy as np

from plantopt.heuristics.flowshop.cost import schedule_cost
from plantopt.heuristics.flowshop.dispatch import Dispatcher
from plantopt.heuristics.permutations import copy_into, insert, swap, two_places
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.options import Option
from plantopt.run.context import Run
from plantopt.run.kernels import kernel
from plantopt.run.randomness import RandomState, random_below, random_state
from plantopt.subproblems.flowshop.arrays import ShopArrays, machines_within_stages
from plantopt.subproblems.flowshop.decoder import Schedule, dispatch, operations_of

LocalMoves = Annotated[int, Option("tried by the local search at each of its two stages", 0, 10**9)]

SWAP_ON, MOVE_ON, SWAP_ACROSS, MOVE_ACROSS = range(4)
_SHARE = 0.2  # of a limit on time or on evaluations
_DRAWS = 20  # for two jobs that suit a neighbourhood


def before_local_search(run: Run[FlowShop], moves: int) -> Run[FlowShop]:
    """The subrun that comes before the local search."""
    reserved = _SHARE if moves and run.iterations is None else 0.0
    if run.evaluations is None:
        return run.subrun((1 - reserved) * run.remaining)
    subrun = run.subrun()
    subrun.evaluations = math.ceil((1 - reserved) * run.evaluations)
    return subrun


def local_search(run: Run[FlowShop], moves: int) -> None:
    """Improve the run's best solution, by `moves` tries at each stage or for the budget left."""
    if not moves or run.best is None or run.should_stop():
        return
    dispatcher, state = Dispatcher(run.instance), random_state(run.rng)
    arrays, schedule = dispatcher.arrays, dispatcher.schedule
    order, machine = np.argsort(run.best.start[0], kind="stable"), np.array(run.best.machine[0])
    shares = [(0, 0.5), (len(run.instance.stages) - 1, 1.0)]
    if run.instance.permutation:  # the last stage has no order of its own
        order, shares = dispatcher.order_of(run.best), [(0, 1.0)]
    for stage, share in shares:
        if stage:
            machines = machines_within_stages(arrays, operations_of(arrays, schedule)["machine"])
            order, machine = schedule.queue.copy(), machines[stage]
        arguments = arrays, schedule, stage, order, machine
        cost = _evaluate(*arguments)
        subrun = run.subrun(share * run.remaining)
        for steps in subrun.slices(_moves_allowed(run, moves, share)):
            cost = _descend(*arguments, cost, state, steps)
            run.count("evaluations", steps)
        _evaluate(*arguments)
        run.offer(dispatcher.current_solution())


def _moves_allowed(run: Run[FlowShop], moves: int, share: float) -> int | None:
    """The tries at a stage that has a share of the budget left; None if time alone limits them."""
    if run.evaluations is None:
        return None if run.iterations is None and math.isfinite(run.remaining) else moves
    allowed = math.ceil(share * (run.evaluations - run.incumbent.details["evaluations"]))
    return allowed if run.iterations is None else min(moves, allowed)


@kernel
def _evaluate(
    arrays: ShopArrays, schedule: Schedule, stage: int, order: Ints, machine: Ints
) -> float:
    """The cost if a stage takes the jobs in `order`, on these machines."""
    size, bypass = len(order), len(arrays.processing)
    for job in range(size):
        schedule.queue[job], op = order[job], schedule.ops[(stage + 1) * size + job]
        op.machine = arrays.first_machine[stage] + machine[job] if machine[job] >= 0 else bypass
    dispatch(arrays, schedule, stage, size, np.bool_(True))
    return schedule_cost(arrays, schedule, size)


@kernel
def _descend(
    arrays: ShopArrays,
    schedule: Schedule,
    stage: int,
    order: Ints,
    machine: Ints,
    cost: float,
    state: RandomState,
    moves: int,
) -> float:
    """Try so many moves on `order` and `machine`, keeping the gains. Returns the new cost."""
    processing = arrays.processing[arrays.first_machine[stage] : arrays.first_machine[stage + 1]]
    new_order, new_machine = order.copy(), machine.copy()
    for _ in range(moves):
        kind = random_below(state, 4 if len(processing) > 1 else 2)
        if not neighbour(kind, new_order, new_machine, processing, state):
            continue
        new_cost = _evaluate(arrays, schedule, stage, new_order, new_machine)
        if new_cost < cost:
            cost = new_cost
            copy_into(order, new_order)
            copy_into(machine, new_machine)
        else:
            copy_into(new_order, order)
            copy_into(new_machine, machine)
    return cost


@kernel
def neighbour(
    kind: int, order: Ints, machine: Ints, processing: Floats, state: RandomState
) -> bool:
    """Make a random move of one kind, if one is found. Machines take their jobs in `order`."""
    for _ in range(_DRAWS):
        one, two = two_places(state, len(order))
        job, other = order[one], order[two]
        here, there = machine[job], machine[other]
        if kind == MOVE_ACROSS:
            there, two = random_below(state, len(processing)), random_below(state, len(order))
        if (here == there) != (kind in (SWAP_ON, MOVE_ON)) or processing[there, job] == np.inf:
            continue
        if kind in (MOVE_ON, MOVE_ACROSS):
            machine[job] = there
            insert(order, one, two)
            return True
        if processing[here, other] < np.inf:
            machine[job], machine[other] = there, here
            swap(order, one, two)
            return True
    return False
