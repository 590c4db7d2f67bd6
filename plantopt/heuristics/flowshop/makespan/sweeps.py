"""Annealing the job list of each stage in turn, in the shop and in the reversed shop by turns.

Every path of a schedule passes each stage. With the heads from the earlier stages and the tails
from the later ones, the makespan is thus the most of end + tail over one stage's jobs, and a move
there is evaluated at that stage alone. The ends of a sweep are the tails of the next, which runs
through the reversed shop. Without moves a sweep never lengthens the schedule.

Most moves leave the makespan as it is, so they are judged by its smooth form

    softness × ln Σ over jobs of exp((end + tail) / softness),

which also falls when a critical or nearly critical path gets shorter.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from plantopt.heuristics.annealing import Budget, geometric, metropolis_threshold
from plantopt.heuristics.flowshop.makespan.entry_order import move
from plantopt.heuristics.flowshop.makespan.stages import FEW_MACHINES, NEVER, Stages, occupy
from plantopt.heuristics.permutations import copy_into
from plantopt.instances.fields import Floats, Ints
from plantopt.run.kernels import NO_NAN, hot_kernel, inline_kernel
from plantopt.run.randomness import RandomState, random_below
from plantopt.run.simd import offset_by, pointer_to

# At the start and the end of a cooling, in mean processing times.
_SOFTNESS, _TEMPERATURE = (0.4, 0.1), (0.007, 0.002)
_REACH = 3  # the longest move, in positions for each machine
_MOST_MOVES = 100  # at one stage in one sweep
_SWEEP_OVERHEAD = 10  # sorting and timing the lists takes as long as so many moves
_STEP_WORK = 2_000_000


class _Schedule(NamedTuple):
    """The schedule of the last sweep, and the workspace of one stage."""

    lists: Ints  # S×J, in the direction of the last sweep
    ends: Ints  # (S + 2)×J, in that direction, between a row of releases and one of deliveries
    free: Ints  # [copy, k]: the machines' ascending free times after k jobs of the list
    weight: Floats  # [copy, k]: the sum of the exponentials of those jobs


class _Stage(NamedTuple):
    """One stage's list, with the rest of the schedule as heads and tails."""

    order: Ints
    times: Ints
    heads: Ints
    tails: Ints
    makespan: int  # subtracted from every path, to keep the exponentials in range
    softness: float


_CURRENT, _TRIAL = 0, 1
_SHIFT_BACK, _SHIFT_FORWARD, _SWAP = range(3)


class Sweeper:
    """One worker's annealing of a whole schedule. Its work is counted in timed operations.

    Args:
        stages: The shop.
        starts: S×J times, whose order at each stage gives the first lists.
        random: The worker's generator.

    Attributes:
        lists: The S×J job lists of the best schedule so far.
        makespan: That of `lists`, in the numbers of `stages`.
    """

    def __init__(self, stages: Stages, starts: Ints | Floats, random: RandomState) -> None:
        self._stages, self._random = stages, random
        self.lists = np.argsort(starts, axis=1, kind="stable").copy()
        jobs = self.lists.shape[1]
        ends = np.vstack([stages.release, np.zeros_like(stages.times), stages.delivery])
        free = np.zeros((2, jobs + 1, max(FEW_MACHINES, stages.machines.max())), np.int64)
        self._schedule = _Schedule(self.lists.copy(), ends, free, np.zeros((2, jobs + 1)))
        self.makespan = self._last = _sweep(stages, self._schedule, 1, 0, 0, 1.0, 0.0, random)

    def cool(
        self, budget: Budget, work: float, offer: Callable[[], object], reheat: float = 1.0
    ) -> None:
        """Anneal from `reheat` times the usual temperature. `offer` is called now and then."""
        times = self._stages.times
        moves, mean = min(times.shape[1], _MOST_MOVES), float(times.mean())
        pair_work = (moves + _SWEEP_OVERHEAD) * times.size
        for step in budget.cooling(work, max(pair_work, min(_STEP_WORK, work / 20)), offer):
            softness = mean * geometric(*_SOFTNESS, step.end)
            temperature = mean * geometric(reheat * _TEMPERATURE[0], _TEMPERATURE[1], step.end)
            pairs = max(1, step.work // pair_work)
            self._last, self.makespan = _sweep_pairs(
                self._stages,
                self._schedule,
                self.lists,
                (self._last, self.makespan),
                pairs,
                moves,
                softness,
                temperature,
                self._random,
            )


@hot_kernel
def _sweep_pairs(
    stages: Stages,
    schedule: _Schedule,
    best: Ints,
    makespans: tuple[int, int],
    pairs: int,
    moves: int,
    softness: float,
    temperature: float,
    random: RandomState,
) -> tuple[int, int]:
    """Sweep backward and forward. Takes and returns the current makespan and that of `best`."""
    makespan, least = makespans
    for _ in range(pairs):
        for direction in -1, 1:
            _turn_lists(schedule)
            count = 0 if makespan < least else moves  # only forward lists are kept as the best
            makespan = _sweep(
                stages, schedule, direction, makespan, count, softness, temperature, random
            )
        if makespan < least:
            least = makespan
            for stage in range(len(best)):
                copy_into(best[stage], schedule.lists[stage])
    return makespan, least


@hot_kernel
def _turn_lists(schedule: _Schedule) -> None:
    """Sort each list by falling end, which is the order of the starts in the other direction."""
    for stage in range(len(schedule.lists)):
        jobs, ends = schedule.lists[stage], schedule.ends[stage + 1]
        for position in range(len(jobs) // 2):
            move(jobs, position, len(jobs) - 1 - position, True)
        for position in range(1, len(jobs)):  # insertion sort, since the list is nearly sorted
            job, target = jobs[position], position
            while target > 0 and ends[jobs[target - 1]] < ends[job]:
                jobs[target] = jobs[target - 1]
                target -= 1
            jobs[target] = job


@hot_kernel
def _sweep(
    stages: Stages,
    schedule: _Schedule,
    direction: int,
    makespan: int,
    moves: int,
    softness: float,
    temperature: float,
    random: RandomState,
) -> int:
    """Anneal and time every stage, forward (1) or backward (-1). Returns the new makespan."""
    count, jobs = stages.times.shape
    for step in range(count):
        stage = step if direction > 0 else count - 1 - step
        order, times, machines = schedule.lists[stage], stages.times[stage], stages.machines[stage]
        heads, tails = schedule.ends[stage + 1 - direction], schedule.ends[stage + 1 + direction]
        schedule.free[_CURRENT, 0, :machines] = 0
        schedule.free[_CURRENT, 0, machines:] = NEVER
        data = _Stage(order, times, heads, tails, makespan, softness)
        _anneal_stage(schedule, data, _REACH * machines, moves, temperature, random)
        makespan = 0
        for position in range(jobs):
            job = order[position]
            end = max(schedule.free[_CURRENT, position, 0], heads[job]) + times[job]
            schedule.ends[stage + 1, job], makespan = end, max(makespan, end + tails[job])
    return makespan


@hot_kernel
def _anneal_stage(
    schedule: _Schedule,
    stage: _Stage,
    reach: int,
    moves: int,
    temperature: float,
    random: RandomState,
) -> None:
    """Try random shifts and swaps of jobs that are at most `reach` positions apart."""
    jobs = len(stage.order)
    _try_list(schedule, stage, 0, np.inf)
    for _ in range(moves):
        first = random_below(random, jobs)
        last = first + 1 + random_below(random, 1 + random_below(random, reach))
        if last >= jobs:
            continue
        kind = random_below(random, 3)
        source, target = (last, first) if kind == _SHIFT_FORWARD else (first, last)
        move(stage.order, source, target, kind == _SWAP)
        # The Metropolis rule, with the threshold -T ln(u) to first order in T / softness.
        allowance = 1 + metropolis_threshold(random, temperature) / stage.softness
        if not _try_list(schedule, stage, first, allowance * schedule.weight[_CURRENT, jobs]):
            move(stage.order, target, source, kind == _SWAP)


@inline_kernel
def _try_list(schedule: _Schedule, stage: _Stage, first: int, most_weight: float) -> bool:
    """Time a list from position `first` on, and make it the current one unless it weighs more."""
    _, rows, machines = schedule.free.shape
    if machines == FEW_MACHINES:  # with a constant, the loop over the machines is unrolled
        accepted = _time_trial(schedule, stage, FEW_MACHINES, first, most_weight)
    else:
        accepted = _time_trial(schedule, stage, machines, first, most_weight)
    if accepted:
        free, weight = pointer_to(schedule.free), pointer_to(schedule.weight)
        for entry in range((first + 1) * machines, rows * machines):
            free[entry] = free[rows * machines + entry]
        for entry in range(first + 1, rows):
            weight[entry] = weight[rows + entry]
    return accepted


@inline_kernel(fastmath=NO_NAN | {"contract"})
def _time_trial(
    schedule: _Schedule, stage: _Stage, machines: int, first: int, most_weight: float
) -> bool:
    """Fill in the trial's rows after `first`. False as soon as its weight passes the limit."""
    order, times = pointer_to(stage.order), pointer_to(stage.times)
    heads, tails = pointer_to(stage.heads), pointer_to(stage.tails)
    trial_free = pointer_to(schedule.free[_TRIAL])
    trial_weight = pointer_to(schedule.weight[_TRIAL])
    free, weight = pointer_to(schedule.free[_CURRENT, first]), schedule.weight[_CURRENT, first]
    scale = 1 / (16 * stage.softness)
    for position in range(first, len(stage.order)):
        job, after = order[position], offset_by(trial_free, (position + 1) * machines)
        end = max(free[0], heads[job]) + times[job]
        # (1 + x / 16)^16 stands in for exp(x).
        weight += max(0.0, 1 + (end + tails[job] - stage.makespan) * scale) ** 16
        if weight > most_weight:
            return False
        occupy(free, after, machines, end)
        free, trial_weight[position + 1] = after, weight
    return True
