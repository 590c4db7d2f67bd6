"""Branch-and-bound for shops of a few jobs: stage by stage, one operation at a time.

Operations are added in the order of their earliest starts, so each choice of machines and orders
is met about once. A branch ends when its jobs are certain to cost too much, or when they all reach
a stage no sooner than in a branch that has been explored: arriving sooner never hurts.
"""

from typing import NamedTuple

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop import timing
from plantopt.instances.flowshop.evaluate import TIME_TOLERANCE
from plantopt.instances.flowshop.plant import Plant, plant_of
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.instances.flowshop.timing import COLUMNS, DUE, EARLY, END, GAP, LATE, SOONEST
from plantopt.instances.flowshop.windows import Windows
from plantopt.run.context import Run
from plantopt.run.kernels import kernel

_time_chain = kernel(_nrt=False, fastmath={"nnan", "nsz"})(timing.time_chain)

_NODES_AT_A_TIME = 10_000
_REMEMBERED = 4096  # arrivals for each stage
_NEXT_CHILD, _JOB, _MACHINE, _FORMER_JOB = range(4)
_START, _GAP, _FORMER_FREE = range(3)
_DEPTH, _NODES = range(2)


class _Tree(NamedTuple):
    machine: Ints  # [stage][job]; -1 until chosen
    end: Floats  # [1 + stage][job]
    free: Floats  # [machine]
    last: Ints  # [machine]
    choices: Ints  # [depth]
    times: Floats  # [depth]
    busy: Floats  # [machine][job], at least
    tail: Floats
    seen: Floats  # [stage][entry][job]
    seen_count: Ints
    chain: Floats
    progress: Ints


class Branching:
    """A search that can be left and taken up again."""

    def __init__(self, shop: FlowShop, least: Windows) -> None:
        self._plant = plant_of(shop)
        self._sound = True  # until rounding makes the evaluator refuse a schedule found here
        (stages, size), machines = shop.shape, len(self._plant.processing)
        self._tree = _Tree(
            machine=np.full(shop.shape, -1),
            end=np.vstack([shop.release, np.zeros(shop.shape)]),
            free=np.zeros(machines),
            last=np.full(machines, size),
            choices=np.zeros((stages * size + 1, 4), np.int64),
            times=np.zeros((stages * size, 3)),
            busy=np.vstack(least.busy),
            tail=least.tail.copy(),
            seen=np.zeros((stages, _REMEMBERED, size)),
            seen_count=np.zeros(stages, np.int64),
            chain=np.zeros((size, COLUMNS)),
            progress=np.zeros(2, np.int64),
        )

    def explore(self, run: Run[FlowShop]) -> None:
        """Go on until the run should stop, or its best solution is proven optimal."""
        tree, shop = self._tree, run.instance
        if run.best is not None:
            # `cutoff` relies on a cost that is a multiple of the step, as a well-timed one is.
            run.offer(timing.timed(shop, run.best.machine, run.best.start))
        while not run.should_stop():
            found = _explore(self._plant, tree, _NODES_AT_A_TIME, run.cutoff)
            run.count("nodes", tree.progress[_NODES])
            if found:
                machine = tree.machine - self._plant.first_machine[:-1, np.newaxis]
                solution = timing.timed(shop, machine, tree.end[1:])
                self._sound &= run.offer(solution) or shop.evaluate(solution).feasible
            elif tree.progress[_DEPTH] < 0:
                if self._sound:
                    run.prove_optimal()
                return


@kernel(_nrt=False, fastmath={"nnan", "nsz"})
def _explore(plant: Plant, tree: _Tree, nodes: int, cutoff: float) -> bool:
    """Visit so many nodes. Stops early, with True, at a whole schedule within the cutoff."""
    depth, size, full = tree.progress[_DEPTH], len(plant.jobs), tree.machine.size
    visited, found = 0, False
    while depth >= 0 and visited < nodes and not found:
        if depth < full and _add_next_child(plant, tree, depth):
            visited += 1
            depth += 1
            tree.choices[depth, _NEXT_CHILD] = 0
            if _bound(plant, tree, depth - 1) <= cutoff:
                found = depth == full
                if found or depth % size or _is_new(tree, depth // size):
                    continue
        depth -= 1
        if depth >= 0:
            _, job, machine, former_job = tree.choices[depth]
            tree.machine[depth // size, job], tree.last[machine] = -1, former_job
            tree.free[machine] = tree.times[depth, _FORMER_FREE]
    tree.progress[_DEPTH], tree.progress[_NODES] = depth, visited
    return found


@kernel(forceinline=True, _nrt=False, fastmath={"nnan", "nsz"})
def _add_next_child(plant: Plant, tree: _Tree, depth: int) -> bool:
    size = len(plant.jobs)
    stage, choice = depth // size, tree.choices[depth]
    not_before = tree.times[depth - 1, _START] if depth % size else 0.0
    skipped, first_job = divmod(choice[_NEXT_CHILD], size)
    for machine in range(plant.first_machine[stage] + skipped, plant.first_machine[stage + 1]):
        for job in range(first_job, size):
            time = plant.processing[machine, job]
            if tree.machine[stage, job] >= 0 or time == np.inf:
                continue
            setup = plant.setup[plant.setup_row[machine, tree.last[machine]], job]
            free, arrival = tree.free[machine], tree.end[stage, job]
            start = max(free + setup, arrival + (setup if plant.attached else 0.0))
            if start >= not_before:
                choice[_NEXT_CHILD] = (machine - plant.first_machine[stage]) * size + job + 1
                choice[_JOB], choice[_MACHINE], choice[_FORMER_JOB] = (
                    job,
                    machine,
                    tree.last[machine],
                )
                times = tree.times[depth]
                times[_START], times[_GAP], times[_FORMER_FREE] = start, setup + time, free
                tree.free[machine] = tree.end[stage + 1, job] = start + time
                tree.machine[stage, job], tree.last[machine] = machine, job
                return True
        first_job = 0
    return False


@kernel(forceinline=True, _nrt=False, fastmath={"nnan", "nsz"})
def _bound(plant: Plant, tree: _Tree, depth: int) -> float:
    """The least cost below the node whose latest operation is at `depth`; exact at a leaf."""
    size = len(plant.jobs)
    stage, now, cost = depth // size, tree.times[depth, _START], 0.0
    final = stage == len(tree.machine) - 1
    for job in range(size):
        end = tree.end[stage + 1, job]
        if tree.machine[stage, job] < 0:
            end, arrival = np.inf, tree.end[stage, job]
            for machine in range(plant.first_machine[stage], plant.first_machine[stage + 1]):
                ready = max(tree.free[machine], arrival if plant.attached else 0.0)
                processed = max(now, arrival) + plant.processing[machine, job]
                end = min(end, max(ready + tree.busy[machine, job], processed))
        elif final:
            continue
        due, _, late, _ = plant.jobs[job]
        cost += _miss_cost(end + tree.tail[stage, job], due, 0.0, late)
    return cost + _last_stage_cost(plant, tree, depth) if final else cost


@kernel(forceinline=True, _nrt=False)
def _last_stage_cost(plant: Plant, tree: _Tree, depth: int) -> float:
    cost = 0.0
    for machine in range(plant.first_machine[-2], plant.first_machine[-1]):
        length = 0
        for each in range(tree.machine.size - len(plant.jobs), depth + 1):
            if tree.choices[each, _MACHINE] == machine:
                job, link = tree.choices[each, _JOB], tree.chain[length]
                link[SOONEST], link[GAP] = tree.end[-1, job], tree.times[each, _GAP]
                link[DUE], link[EARLY], link[LATE], _ = plant.jobs[job]
                length += 1
        _time_chain(tree.chain, length)
        for at in range(length):
            link = tree.chain[at]
            cost += _miss_cost(link[END], link[DUE], link[EARLY], link[LATE])
    return cost


@kernel(forceinline=True, _nrt=False, fastmath={"nnan", "nsz"})
def _miss_cost(end: float, due: float, early: float, late: float) -> float:
    """Forgives what the evaluator does: a large weight would make a cost of a rounding error."""
    miss = end - due
    return max(late * miss, -early * miss) if abs(miss) > TIME_TOLERANCE * due else 0.0


@kernel(_nrt=False)
def _is_new(tree: _Tree, stage: int) -> bool:
    """Whether no arrivals seen at this stage are all as early as these; if so, remember these."""
    seen, arrival, count = tree.seen[stage], tree.end[stage], tree.seen_count[stage]
    entry = 0
    while entry < count:
        later = sooner = False
        for job in range(len(arrival)):
            later |= seen[entry, job] > arrival[job]
            sooner |= seen[entry, job] < arrival[job]
        if not later:
            for job in range(len(arrival)):  # what has served once is looked at sooner next time
                seen[entry, job], seen[entry // 8, job] = seen[entry // 8, job], seen[entry, job]
            tree.seen_count[stage] = count
            return False
        if sooner:
            entry += 1
        else:
            count -= 1
            for job in range(len(arrival)):
                seen[entry, job] = seen[count, job]
    tree.seen_count[stage] = count = min(count + 1, len(seen))
    for job in range(len(arrival)):
        seen[count - 1, job] = arrival[job]
    return True
