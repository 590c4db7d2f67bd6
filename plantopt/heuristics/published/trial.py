"""What the published methods share: the clock, the count of evaluations and the best row."""

import itertools
import math
import sys
from collections.abc import Callable, Iterator
from time import perf_counter
from typing import Any, Self

import numpy as np

from plantopt.heuristics.encoding import Encoder
from plantopt.instances.base import P
from plantopt.instances.fields import Floats, Ints
from plantopt.run.context import SLICE_SECONDS, Run
from plantopt.run.randomness import random_state
from plantopt.run.resources import require_memory

MOST_STEPS = 10**9
MOST_MEMBERS = 10**6
POPULATION_BYTES = 500 * 2**20

_ROUNDING = 1e-12  # the share of a cost that is no progress
_WATCH_SECONDS = 0.001
_WORK_PER_OFFER = 20  # between offers, search this many times as long as an offer took
_RECORDED_STEPS = frozenset(digit * 10**power for power in range(10) for digit in (1, 2, 5))


def just_below(cost: float) -> float:
    """What a cost must be below to count as lower than `cost`, which may have either sign."""
    return cost * (1 - math.copysign(_ROUNDING, cost))


class _Stopped(Exception):
    """The run should stop. Leaving the trial's `with` block absorbs this."""


class Trial:
    """One method's use of an encoding, as a context manager that is left when the run should stop.

    Batches are cut into pieces short enough to watch the clock, which changes no result.

    Attributes:
        timed: Whether a time limit alone ends the run, in place of the published budget.
        budgeted: Whether the run's evaluations take that place.
        state: The random state for the method's own kernels.
    """

    def __init__(self, run: Run[P], encoder: Encoder[P]) -> None:
        self.run: Run[Any] = run
        self.rng = run.rng
        self.encoding = encoder(run.instance, random_state(run.rng))
        self.state = random_state(run.rng)
        self.budgeted = run.iterations is None and run.evaluations is not None
        self.timed = run.iterations is None and not self.budgeted and math.isfinite(run.remaining)
        self.uncounted = 0  # evaluations that the run has not been told of
        self._allowed = run.evaluations or sys.maxsize  # less those that it has been told of
        self._start = run.best
        self._best_cost = math.inf
        self._unoffered: Ints | None = None
        self._next_watch = self._next_offer = 0.0
        self._piece_sizes: dict[str, int] = {}
        self._memory_checked = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, *_: object) -> bool:
        self._offer()
        self.run.count("evaluations", self.uncounted)
        return kind is _Stopped

    @property
    def evaluations_left(self) -> int:
        """What is left of the run's budget; a huge number without one."""
        return self._allowed - self.uncounted

    def watch(self) -> None:
        """Report progress now and then, and leave the `with` block if the run should stop."""
        if self.uncounted >= self._allowed:
            raise _Stopped
        now = perf_counter()
        if now < self._next_watch:
            return
        self._next_watch = now + _WATCH_SECONDS
        self.run.count("evaluations", self.uncounted)
        self._allowed, self.uncounted = self.evaluations_left, 0
        if now >= self._next_offer:
            self._offer()
        if self.run.should_stop():
            raise _Stopped

    def record_convergence(self, step: int) -> None:
        """Put the best cost after this step, if a solution is known, in the result's details."""
        self._offer()
        if self.run.best is not None:
            convergence = self.run.incumbent.details.setdefault("convergence", {})
            convergence[str(step)] = self.run.objective

    def members_that_fit(self, count: int, bytes_each: int, least: int = 2) -> int:
        """`count`, or as many members as fit in `POPULATION_BYTES`, but at least `least`."""
        most = max(least, POPULATION_BYTES // bytes_each)
        if not self._memory_checked:  # a restart needs no more, and the check is slow
            require_memory(min(count, most) * bytes_each, "the population", "make it smaller")
            self._memory_checked = True
        if count > most:
            self.run.note(f"To fit in memory, {most:,} solutions are kept instead of {count:,}.")
        return min(count, most)

    def first(self) -> tuple[Ints, float]:
        """A row to begin with and its cost: the start on the first call, else a random one."""
        start, self._start = self._start, None
        row = self.encoding.random(1)[0] if start is None else self.encoding.genes(start)
        return row, self.cost(row)

    def population(self, count: int) -> tuple[Ints, Floats]:
        """`first` and random rows, with their costs."""
        row, cost = self.first()
        others = self.random(count - 1)
        return np.vstack([row, others]), np.append(cost, self.costs(others))

    def random(self, count: int) -> Ints:
        """Random rows."""
        return self.in_pieces("random", lambda some: self.encoding.random(len(some)), range(count))

    def mutate(self, genes: Ints) -> Ints:
        """The same batch, each row replaced by a neighbour."""
        self.in_pieces("mutate", self.encoding.mutate, genes)
        return genes

    def crossover(self, first: Ints, second: Ints) -> Ints:
        """A child of each pair of rows."""
        return self.in_pieces("crossover", self.encoding.crossover, first, second)

    def encode(self, genes: Ints) -> Floats:
        """Keys for rows."""
        return self.in_pieces("encode", self.encoding.encode, genes)

    def costs_of_keys(self, keys: Floats) -> Floats:
        """The `costs` of what the keys decode to."""
        return self.costs(self.in_pieces("decode", self.encoding.decode, keys))

    def costs(self, genes: Ints) -> Floats:
        """The cost of each row. They are counted, and the best is kept."""
        return self.in_pieces("costs", self._evaluate, genes)

    def cost(self, row: Ints) -> float:
        """Like `costs` for one row, even if the run should stop."""
        return float(self._evaluate(row[np.newaxis])[0])

    def neighbours(self, genes: Ints, count: int) -> tuple[Ints, Floats]:
        """Random neighbours of a batch's one row, and their costs. None is counted or kept."""
        batch = genes.repeat(min(count, self.evaluations_left), axis=0)
        return batch, self.in_pieces("neighbours", self._mutate_and_evaluate, batch)

    def keep(self, row: Ints, cost: float) -> None:
        """Remember a row if it is the best so far."""
        if cost < just_below(self._best_cost):
            self._best_cost, self._unoffered = cost, row.copy()

    def in_pieces(self, name: str, function: Callable[..., Any], *batches: Any) -> Any:
        """`function` of batches of equal length, watching the clock between pieces of them."""
        count, size = len(batches[0]), self._piece_sizes.get(name, 1)
        self.watch()
        if count <= size:
            return function(*batches)
        done, results = 0, []
        while done < count:
            began, rows = perf_counter(), min(size, count - done)
            results.append(function(*(batch[done : done + rows] for batch in batches)))
            done += rows
            if rows == size:
                growth = min(4.0, 2 * SLICE_SECONDS / (perf_counter() - began + 1e-9))
                size = self._piece_sizes[name] = max(1, int(size * growth))
            self.watch()
        return None if results[0] is None else np.concatenate(results)

    def _evaluate(self, genes: Ints) -> Floats:
        costs = self.encoding.costs(genes[: self.evaluations_left])
        self.uncounted += len(costs)
        if len(costs):
            best = costs.argmin()
            self.keep(genes[best], costs[best])
        if len(costs) < len(genes):
            raise _Stopped
        return costs

    def _mutate_and_evaluate(self, genes: Ints) -> Floats:
        self.encoding.mutate(genes)
        return self.encoding.costs(genes)

    def _offer(self) -> None:
        if self._unoffered is not None:
            began = self.run.elapsed
            self.run.offer(self.encoding.solution(self._unoffered))
            self._unoffered = None
            self._next_offer = perf_counter() + _WORK_PER_OFFER * (self.run.elapsed - began)


def drive(
    run: Run[P], encoder: Encoder[P], steps: int, attempt: Callable[[Trial], Iterator[float]]
) -> None:
    """Run a method, written as an endless `attempt` that yields its best cost after each step.

    It takes `steps` steps, or the run's iterations. Under a time limit or a budget of evaluations
    alone, it goes on until `steps` in a row bring no improvement, and then begins a fresh attempt.
    """
    with Trial(run, encoder) as trial:
        if not (trial.timed or trial.budgeted):
            last = run.iterations or steps
            for step, _ in enumerate(itertools.islice(attempt(trial), last), 1):
                if step in _RECORDED_STEPS or step == last:
                    trial.record_convergence(step)
                trial.watch()
            return
        while True:  # until `watch` leaves the block
            best, idle = math.inf, 0
            for cost in attempt(trial):
                trial.watch()
                best, idle = (cost, 0) if cost < just_below(best) else (best, idle + 1)
                if idle >= steps:
                    break
            run.count("restarts", 1)


def roulette(costs: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Indices drawn in proportion to how far their cost is below the worst; evenly if all tie."""
    wheel = np.cumsum(costs.max() - costs)
    if not wheel[-1] > 0:
        return rng.integers(len(costs), size=count)
    return np.searchsorted(wheel / wheel[-1], rng.random(count), side="right")
