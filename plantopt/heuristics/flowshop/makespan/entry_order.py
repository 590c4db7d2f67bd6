"""Simulated annealing of the order in which jobs enter a shop of identical parallel machines.

The first stage takes the jobs in that order, and every later one first come, first served. The
decoder needs no sorting: a job takes the machine that is free first, and the job that it replaces
there is the next to leave the stage. A time and a job's number share one integer, the time in the
high bits.
"""

import numpy as np

from plantopt.heuristics.annealing import Budget, metropolis_threshold
from plantopt.heuristics.flowshop.makespan.stages import FEW_MACHINES, NEVER, Stages, occupy
from plantopt.heuristics.permutations import copy_into, insert
from plantopt.instances.fields import Ints
from plantopt.run.kernels import hot_kernel, inline_kernel
from plantopt.run.randomness import RandomState, random_below

_JOB_BITS = 14
_JOB_MASK = 2**_JOB_BITS - 1
_HOT, _COLD = 0.1, 0.02  # temperatures, in mean processing times
_EDGE = 6  # positions at each end of the order, which decide how long a bottleneck waits
_EDGE_MOVE_EVERY = 4
_SWAPS, _DRAWS = 2, 5  # of so many draws; the rest are shifts
_STEP_WORK = 2_000_000


def anneal_entry_order(stages: Stages, budget: Budget, work: float, random: RandomState) -> Ints:
    """The S×J starts of the best order found from a random one. Work counts decoded operations."""
    order = budget.run.rng.permutation(stages.times.shape[1])
    best, size, mean = order.copy(), stages.times.size, float(stages.times.mean())
    queue = np.zeros(len(order) + stages.machines.sum() + FEW_MACHINES, np.int64)
    ends = np.zeros_like(stages.times)

    def anneal(step_work: int, temperature: float, _: float) -> None:
        _anneal(stages, order, best, queue, ends[:0], 1 + step_work // size, temperature, random)

    budget.cool(anneal, work, min(_STEP_WORK, work / 20), (_HOT * mean, _COLD * mean))
    decode(stages, best, queue, ends)
    return ends - stages.times


@hot_kernel
def decode(stages: Stages, order: Ints, queue: Ints, ends: Ints) -> int:
    """The makespan of an entry order. The S×J `ends` are filled in, unless they have no rows."""
    jobs = len(order)
    for position in range(jobs):
        queue[position] = stages.release[order[position]] << _JOB_BITS | order[position]
    for stage in range(len(stages.machines)):
        machines = stages.machines[stage]
        if machines <= FEW_MACHINES:
            _pass_few_machines(queue, stages.times[stage], machines)
        else:
            _pass_many_machines(queue, stages.times[stage], machines)
        queue = queue[machines:]  # the first to leave were the empty machines' zeros
        if len(ends):
            for entry in queue[:jobs]:
                ends[stage, entry & _JOB_MASK] = entry >> _JOB_BITS
    makespan = 0
    for entry in queue[:jobs]:
        makespan = max(makespan, (entry >> _JOB_BITS) + stages.delivery[entry & _JOB_MASK])
    return makespan


@inline_kernel
def _departure(arrival: int, free: int, times: Ints) -> int:
    """The entry of the job in `arrival` when it leaves a machine that is free at `free`."""
    job = arrival & _JOB_MASK
    start = max(arrival, free) & ~_JOB_MASK
    return start + (times[job] << _JOB_BITS | job)


@hot_kernel
def _pass_few_machines(queue: Ints, times: Ints, machines: int) -> None:
    """Replace the J arrivals in `queue` by a zero for each machine and the ascending departures."""
    jobs = len(times)
    first, second = 0, 0 if machines > 1 else NEVER
    third, fourth = 0 if machines > 2 else NEVER, 0 if machines > 3 else NEVER
    for position in range(jobs):
        end = _departure(queue[position], first, times)
        queue[position] = first
        first, end = min(second, end), max(second, end)
        second, end = min(third, end), max(third, end)
        third, fourth = min(fourth, end), max(fourth, end)
    queue[jobs], queue[jobs + 1], queue[jobs + 2], queue[jobs + 3] = first, second, third, fourth


@hot_kernel
def _pass_many_machines(queue: Ints, times: Ints, machines: int) -> None:
    """As `_pass_few_machines`, with the free times behind the arrivals."""
    free = queue[len(times) : len(times) + machines]
    free[:] = 0
    for position in range(len(times)):
        end = _departure(queue[position], free[0], times)
        queue[position] = free[0]
        occupy(free, free, machines, end)


@hot_kernel
def _anneal(
    stages: Stages,
    order: Ints,
    best: Ints,
    queue: Ints,
    no_ends: Ints,
    moves: int,
    temperature: float,
    random: RandomState,
) -> None:
    """Try random shifts and swaps, some of which involve an end of the order."""
    jobs = len(order)
    least, makespan = decode(stages, best, queue, no_ends), decode(stages, order, queue, no_ends)
    for _ in range(moves):
        source, target = random_below(random, jobs), random_below(random, jobs)
        if random_below(random, _EDGE_MOVE_EVERY) == 0:
            target = (random_below(random, 2 * _EDGE) - _EDGE) % jobs
        swap = random_below(random, _DRAWS) < _SWAPS
        move(order, source, target, swap)
        trial = decode(stages, order, queue, no_ends)
        if trial > makespan + metropolis_threshold(random, temperature):
            move(order, target, source, swap)
            continue
        makespan = trial
        if makespan < least:
            least = makespan
            copy_into(best, order)


@inline_kernel
def move(order: Ints, source: int, target: int, swap: bool) -> None:
    """Swap two jobs or shift one. The same call with the positions exchanged undoes it."""
    if swap:
        order[source], order[target] = order[target], order[source]
    else:
        insert(order, source, target)
