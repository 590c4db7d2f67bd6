"""The driver of every simulated annealing: work budget, cooling and restarts.

Annealing accepts a move that changes the cost by `delta` with probability
min(1, exp(-delta / T)), while the temperature T falls. A problem brings its moves, as a kernel.
`Budget` decides how much work each cooling gets and cuts it into steps, between which the search
can stop. `anneal_with_restarts` is a whole search on top of that; searches with a population or
with their own temperature control use `Budget` directly.

Work is a count that the search defines, such as moves tried. Under an iteration limit, every
length and temperature follows from such counts alone, so a seed always gives the same answer.

References:
    Kirkpatrick, Gelatt and Vecchi (1983). Optimization by simulated annealing. Science 220,
    671-680.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from plantopt.instances.base import Solution
from plantopt.instances.fields import Floats
from plantopt.run.context import Run
from plantopt.run.kernels import inline_kernel
from plantopt.run.randomness import RandomState, random_unit

S = TypeVar("S", bound=Solution)

_PRIOR_SECONDS = 0.005  # the nominal speed counts as a measurement of this length
_OFFER_SECONDS = 0.02  # the least time between two offers within a cooling
_OFFER_SHARE = 0.03  # the most time that such offers take


@inline_kernel
def geometric(start: float, end: float, progress: float) -> float:
    """Geometric cooling: `start * (end / start) ** progress`, and 0 throughout from 0."""
    return start * (end / start) ** progress if start > 0 else 0.0


@inline_kernel
def metropolis_threshold(state: RandomState, temperature: float) -> float:
    """The largest delta that the next move may have: -T ln(u), for u uniform in (0, 1].

    This is the Metropolis rule, drawn before the move so that its evaluation can stop early.
    """
    return -temperature * math.log(1 - random_unit(state))


class Round(NamedTuple):
    """The work between two restarts."""

    work: float
    repeats: int  # earlier rounds that had the longest length
    last: bool  # it takes all that is left of the budget


class Step(NamedTuple):
    """A piece of a cooling, whose progress runs from 0 to 1."""

    work: int
    start: float  # the progress before the step
    end: float  # and after it


class Budget:
    """The work that one worker may do, under an iteration limit or a deadline.

    Make it just before the first cooling, since it measures the speed from then on.

    Args:
        run: The worker's subrun.
        work_per_iteration: What one iteration of `run.iterations` stands for.
        work_per_second: A rough speed, which serves until the real one is measured.

    Attributes:
        done: The work of all steps so far.
        timed: Whether there is no iteration limit. Only then may a search depend on the clock
            or on what other workers have found.
    """

    def __init__(self, run: Run[Any], work_per_iteration: float, work_per_second: float) -> None:
        self.run = run
        self.done = 0
        self.timed = run.iterations is None
        self._total = math.inf if run.iterations is None else run.iterations * work_per_iteration
        self._nominal_speed = work_per_second
        self._began = self._next_offer = run.elapsed

    @property
    def left(self) -> float:
        """The work left: exact under an iteration limit, else estimated from the speed so far."""
        if self.timed:
            return self.run.remaining * self._speed()
        return max(0.0, self._total - self.done)

    def exhausted(self) -> bool:
        """Whether the work is used up or the run should stop."""
        return self.done + 1 > self._total or self.run.should_stop()

    def rounds(self, first: float, growth: float, longest: float = math.inf) -> Iterator[Round]:
        """Restarts of growing length, so that a good answer comes early and a better one late.

        Round k has the work min(`first` × `growth`^k, `longest`). A round that would leave too
        little for the next one takes all that is left.

        Args:
            first: The work of the first round.
            growth: The ratio of one round's work to that of the round before.
            longest: The most work in any round but the last.

        Yields:
            Rounds until the budget is exhausted. The caller spends each through `cooling`.
        """
        work, repeats = min(first, longest), 0
        while not self.exhausted():
            following, left = min(growth * work, longest), self.left
            last = left < work + following
            yield Round(left if last else work, repeats, last)
            if following == work:
                repeats += 1
            work = following

    def cooling(
        self, work: float, step_work: float, offer: Callable[[], object] | None = None
    ) -> Iterator[Step]:
        """Cut one cooling into equal steps, and charge them to the budget.

        Progress is the share of `work` that is done. Without an iteration limit it is at least
        the share of the remaining time that has passed, so a cooling ends cold by the deadline.

        Args:
            work: The length. A cooling that asks for `left` or more ends with the budget.
            step_work: The most work in a step, which should take a few milliseconds.
            offer: Offers the best solution so far to the run. It is called now and then between
                steps, and never under an iteration limit.

        Yields:
            Steps until the progress is 1 or the budget is exhausted, so perhaps none.
        """
        run, left = self.run, self.left
        began, seconds = run.elapsed, run.remaining
        to_deadline = self.timed and work >= left
        size = max(1, int(min(work, left, step_work)))
        total = 0 if to_deadline else max(1, int(min(work, left)))
        steps = math.ceil(total / size)
        taken, start = 0, 0.0
        while start < 1 and not self.exhausted():
            end = 0.0
            if not to_deadline:
                size = total * (taken + 1) // steps - total * taken // steps
                taken += 1
                end = taken / steps
            if self.timed:
                by_clock = (run.elapsed - began + size / self._speed()) / seconds
                end = min(1.0, max(start, end, by_clock))
            self.done += size
            yield Step(size, start, end)
            start = end
            if offer and self.timed and (now := run.elapsed) >= self._next_offer:
                offer()
                self._next_offer = now + max(_OFFER_SECONDS, (run.elapsed - now) / _OFFER_SHARE)

    def cool(
        self,
        anneal: Callable[[int, float, float], object],
        work: float,
        step_work: float,
        temperatures: tuple[float, float],
        offer: Callable[[], object] | None = None,
    ) -> None:
        """A `cooling` on the geometric schedule.

        Args:
            anneal: Does one step, given its work and its first and last temperature.
            work: As in `cooling`.
            step_work: As in `cooling`.
            temperatures: The first and the last. (0, 0) makes a descent.
            offer: As in `cooling`.
        """
        hot, cold = map(float, temperatures)
        for step in self.cooling(work, step_work, offer):
            anneal(step.work, geometric(hot, cold, step.start), geometric(hot, cold, step.end))

    def _speed(self) -> float:
        seconds = self.run.elapsed - self._began
        return (self.done + _PRIOR_SECONDS * self._nominal_speed) / (seconds + _PRIOR_SECONDS)


class Annealer(ABC, Generic[S]):
    """One worker's current solution and its moves, as `anneal_with_restarts` needs them.

    Attributes:
        neighbours: About how many different moves a solution has.
        moves_per_second: A rough speed, from the size of the instance and never from a clock.
    """

    neighbours: int
    moves_per_second: float

    @abstractmethod
    def reset(self, solution: S) -> None:
        """Make a solution both the current one and the best."""

    @abstractmethod
    def anneal(self, moves: int, start_temperature: float, end_temperature: float) -> None:
        """Try random moves by the Metropolis rule, while cooling geometrically."""

    @abstractmethod
    def sample_deltas(self, moves: int) -> Floats:
        """The changes in cost of so many random moves, of which none that is uphill is made."""

    @abstractmethod
    def random_solution(self, rng: np.random.Generator) -> S:
        """A solution to restart from."""

    @abstractmethod
    def best(self) -> S:
        """The best solution since `reset`."""

    @abstractmethod
    def best_cost(self) -> float:
        """The cost of `best`."""

    def polish(self) -> None:
        """Improve `best` after a cooling, by means other than the moves. Optional."""


_MOVES_PER_ITERATION = 10_000
_STEP_SECONDS = 0.005  # of one call of the kernel
_FIRST_SWEEPS, _MOST_SWEEPS, _GROWTH = 4, 20_000, 1.6  # a sweep has `neighbours` moves
_SAMPLED_MOVES = 2_000  # whose deltas set the temperatures
_HOT, _COLD = 0.35, 0.03  # temperatures, over a small uphill delta
_RANDOM_RESTARTS = 0.3  # the share of rounds that start from a random solution
_DESCENT_SHARE = 0.05  # of a round's moves, at its end
_ROUNDING = 1e-12  # a smaller share of the cost is no change


def anneal_with_restarts(run: Run[Any], annealer: Annealer[S], start: S) -> None:
    """Anneal on one worker in rounds of growing length. An iteration is 10,000 moves.

    After a descent, the uphill deltas around the local optimum are sampled. With d their first
    decile, a round cools the best solution from about 0.35 d to 0.03 d and ends in a descent.
    Three rounds in ten start from a random solution instead, at 0.35 times the median delta.

    Args:
        run: The worker's subrun, which is offered the solutions.
        annealer: The worker's own annealer.
        start: A feasible solution.
    """
    annealer.reset(start)
    best, best_cost = start, annealer.best_cost()
    budget = Budget(run, _MOVES_PER_ITERATION, annealer.moves_per_second)
    step_moves = _STEP_SECONDS * annealer.moves_per_second

    def offer() -> None:
        if annealer.best_cost() < run.objective * (1 - _ROUNDING):
            run.offer(annealer.best())

    def cool(solution: S, moves: float, hot: float, cold: float) -> None:
        nonlocal best, best_cost
        annealer.reset(solution)
        descent = int(_DESCENT_SHARE * moves)
        budget.cool(annealer.anneal, moves - descent, step_moves, (hot, cold), offer)
        budget.cool(annealer.anneal, descent, step_moves, (0, 0), offer)
        annealer.reset(annealer.best())  # drops the rounding errors of the summed deltas
        annealer.polish()
        if annealer.best_cost() <= best_cost:
            best, best_cost = annealer.best(), annealer.best_cost()
            run.offer(best)

    first_moves = _FIRST_SWEEPS * annealer.neighbours
    cool(start, min(first_moves, budget.left / 10), 0, 0)
    if budget.exhausted():
        run.count("moves", budget.done)
        return
    annealer.reset(best)
    deltas = annealer.sample_deltas(_SAMPLED_MOVES)
    uphill = deltas[deltas > _ROUNDING * best_cost]
    if not len(uphill):  # a plateau
        uphill = np.array([best_cost])
    small, median = np.quantile(uphill, [0.1, 0.5]).tolist()
    longest = _MOST_SWEEPS * annealer.neighbours + _SAMPLED_MOVES
    for moves, _, _ in budget.rounds(max(first_moves, _SAMPLED_MOVES), _GROWTH, longest):
        if budget.timed and run.objective < best_cost:
            best, best_cost = run.best, run.objective
        solution, hot = best, _HOT * small * 2 ** run.rng.uniform(-1, 1)
        if run.rng.random() < _RANDOM_RESTARTS:
            solution, hot = annealer.random_solution(run.rng), max(hot, _HOT * median)
        cool(solution, moves, hot, _COLD * small)
    run.count("moves", budget.done)
