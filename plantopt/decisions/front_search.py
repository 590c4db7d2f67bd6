"""The heuristic search for a front, in rounds of three kinds.

- The tuned search minimises a weighted sum, with weights that are normal to the line between two
  points. That finds supported points, as in Aneja and Nair (1979), "Bicriteria transportation
  problem".
- Pareto local search tries the encoding's moves on the points, and keeps every neighbour that is
  not dominated. That fills the gaps between supported points, as in Paquete, Chiarandini and
  Stützle (2004), "Pareto local optimum sets in the biobjective traveling salesman problem".
- The search for variants lowers the second cost under a limit on the first, from the neighbour
  that keeps the limit. It also changes what an encoding leaves to its decoder, such as times.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from plantopt.decisions.archive import Archive, Pair, Point
from plantopt.decisions.scalarising import weighted, within
from plantopt.deferred import imported_on_use
from plantopt.errors import InputError
from plantopt.heuristics.encoding import Encoding
from plantopt.instances.base import Instance
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.internal import without_own_rules
from plantopt.instances.rules import Rule
from plantopt.problems import method_named, problem_of
from plantopt.run.context import Run
from plantopt.run.parallel import on_all_workers
from plantopt.run.randomness import random_state

with imported_on_use(__name__):
    from moocore import is_nondominated

# A round has a share of the time limit, which grows while nothing new is found. Early rounds are
# shorter, so that the whole front is soon outlined.
_USUAL_SHARE, _MOST_SHARE = 0.02, 0.08
_AGE_SHARE, _LEAST_SECONDS = 0.1, 0.02  # of the time so far
_SETUP_FACTOR = 4  # a search has at least so many times as long as making its instance took

_END_WEIGHTS = (0.0, 1e-3, 1e-2, 1e-1)  # of the other objective at an end, with both ranges at 1
_MOST_NEIGHBOURS = 512  # of one point, in one batch
_MOST_JUDGED = 32  # of a batch, by the evaluator

_NO_RULE = Rule("no rule of the trade-off")

# An encoding gives one cost. Two weighted sums of the objectives give both.
_PROBES = np.array([[1.0, 0.5], [0.5, 1.0]])


def search(run: Run[Any], archive: Archive) -> None:
    """Cycles of rounds that grow longer, on every worker, until the run should stop."""

    def work(worker: Run[Any], number: int) -> None:
        rounds, share = _Rounds(worker, archive), _USUAL_SHARE
        for count in itertools.count(number):
            before = archive.points
            for kind in rounds.cycle(count):
                if worker.should_stop():
                    return
                most = min(share * (run.time_limit or math.inf), _AGE_SHARE * run.clock.now())
                kind(max(_LEAST_SECONDS, most))
            share = min(2 * share, _MOST_SHARE) if archive.points is before else _USUAL_SHARE

    on_all_workers(run, work)


def solve_into(
    archive: Archive, run: Run[Any], instance: Instance[Any], method: str, start: Point | None
) -> Run[Any]:
    """Run a method on an instance like the archive's, which is offered each better plan."""
    problem, own = problem_of(instance), run.on(instance)
    # A variant's solution says who serves whom, which may depend on the weights.
    explicit = instance.with_rules(_NO_RULE)
    if start is not None:
        own.offer(start.solution)

    def pass_on(_: object) -> None:
        if own.best is not None:
            archive.offer(own.best)
            if (in_full := explicit.solution(own.best)) != own.best:
                archive.offer(in_full)

    own.incumbent.on_progress = pass_on
    if not own.should_stop():
        problem.algorithm(method_named(method, problem), instance)(own)
    return own


class _Rounds:
    """One worker's rounds."""

    def __init__(self, run: Run[Any], archive: Archive) -> None:
        self._run, self._archive, self._rng = run, archive, run.rng
        self._encodings: list[tuple[Encoding, float]] | None = None

    def cycle(self, count: int) -> list[Callable[[float], None]]:
        """The two ends of the front take turns, and so do the plain sum and a limit."""
        return [
            lambda seconds: self._at_end(seconds, count % 2, count // 2),
            self._between_points,
            self._local_search,
            self._between_points if count % 2 else self._under_true_weights,
            self._under_limit if count % 2 else self._local_search,
        ]

    def _at_end(self, seconds: float, end: int, attempt: int) -> None:
        spans = self._archive.spans() if self._archive.points else (1.0, 1.0)
        other = _END_WEIGHTS[attempt % len(_END_WEIGHTS)]
        shares = (other, 1.0) if end else (1.0, other)
        self._under_weights(seconds, (shares[0] / spans[0], shares[1] / spans[1]))

    def _between_points(self, seconds: float) -> None:
        """The two points lie either side of a random gap, and need not be neighbours."""
        points = self._archive.points
        if len(points) < 2:
            self._at_end(seconds, int(self._rng.integers(2)), int(self._rng.integers(4)))
            return
        gap, reach = self._random_gap(points), int(self._rng.integers(1 + len(points) // 8))
        left = points[max(gap - reach, 0)].values
        right = points[min(gap + 1 + reach, len(points) - 1)].values
        self._under_weights(seconds, (left[1] - right[1], right[0] - left[0]))

    def _under_true_weights(self, seconds: float) -> None:
        self._under_weights(seconds, (1, 1))

    def _under_weights(self, seconds: float, weights: Pair) -> None:
        points = self._archive.points
        start = min(points, key=lambda point: np.dot(weights, point.values), default=None)
        began = self._run.elapsed
        try:
            instance, _ = weighted(self._archive, weights)
        except InputError:  # the weights leave no cost at all, or one that is too large
            return
        run = self._run.subrun(max(seconds, _SETUP_FACTOR * (self._run.elapsed - began)))
        solve_into(self._archive, run, instance, "search", start)

    def _under_limit(self, seconds: float) -> None:
        archive, points = self._archive, self._archive.points
        if len(points) < 2:
            return
        gap, spans = self._random_gap(points), archive.spans()
        left, right = points[gap].values[0], points[gap + 1].values[0]
        limit = left + self._rng.uniform(0.5, 1) * (archive.just_below(right) - left)
        instance, _ = weighted(archive, (_END_WEIGHTS[1] / spans[0], 1 / spans[1]))
        limited = within(instance, archive, (limit, math.inf))
        solve_into(archive, self._run.subrun(seconds), limited, "search", points[gap])

    def _random_gap(self, points: list[Point]) -> int:
        """The index of a point before the last. The wider the gap after it, the likelier it is."""
        steps = np.abs(np.diff([point.values for point in points], axis=0))
        widths = np.hypot(*(steps / steps.sum(axis=0)).T)
        return int(self._rng.choice(len(widths), p=widths / widths.sum()))

    def _local_search(self, seconds: float) -> None:
        """The evaluator sees only the neighbours whose compiled costs are not dominated."""
        archive = self._archive
        if not archive.points or not self._probes():
            self._under_limit(seconds)
            return
        encoding = self._probes()[0][0]
        for count in self._run.subrun(seconds).slices():
            points = archive.points
            known = np.array([point.values for point in points])
            for _ in range(math.ceil(count / _MOST_NEIGHBOURS)):
                parent = points[self._rng.integers(len(points))]
                rows = np.tile(encoding.genes(parent.solution), (min(count, _MOST_NEIGHBOURS), 1))
                encoding.mutate(rows)
                encoding.mutate(rows[: len(rows) // 4])
                for at in _promising(self._estimates(rows), known)[:_MOST_JUDGED]:
                    archive.offer(encoding.solution(rows[at]))

    def _estimates(self, rows: Ints) -> Floats:
        """Each row's two values, with a user's rules at their least costs."""
        sums = [unit * encoding.costs(rows) for encoding, unit in self._probes()]
        return np.linalg.solve(_PROBES, sums).T + np.nan_to_num(self._archive.least, neginf=0)

    def _probes(self) -> list[tuple[Encoding, float]]:
        """The encoding of each weighted sum, with its unit; none if the instance has none."""
        if self._encodings is None:
            encoder = method_named("sa", problem_of(self._archive.instance)).encoder
            assert encoder is not None
            self._encodings = []
            if encoder().supports(without_own_rules(self._archive.instance)):
                for first, second in _PROBES.tolist():
                    instance, unit = weighted(self._archive, (first, second))
                    encoding = encoder()(without_own_rules(instance), random_state(self._rng))
                    self._encodings.append((encoding, unit))
        return self._encodings


def _promising(values: Floats, known: Floats) -> list[int]:
    """The rows of `values` that neither another row nor a known point dominates."""
    is_kept = is_nondominated(np.vstack([known - 1e-9 * np.abs(known), values]))
    return np.flatnonzero(is_kept[len(known) :]).tolist()
