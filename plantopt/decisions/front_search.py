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

_FIRST_SECONDS, _GROWTH = 0.02, 1.6  # of a round; and after each cycle of rounds
_MOST_SHARE = 0.03  # of the time, for one round
_END_WEIGHTS = (0.0, 1e-3, 1e-2, 1e-1)  # of the other objective at an end, with both ranges at 1
_MOST_NEIGHBOURS = 512  # of one point, in one batch
_MOST_JUDGED = 32  # of a batch, by the evaluator

_NO_RULE = Rule("no rule of the trade-off")

# An encoding gives one cost. Two weighted sums of the objectives give both.
_PROBES = np.array([[1.0, 0.5], [0.5, 1.0]])


def search(run: Run[Any], archive: Archive) -> None:
    """Cycles of rounds that grow longer, on every worker, until the run should stop."""

    def work(worker: Run[Any], number: int) -> None:
        rounds = _Rounds(worker, archive)
        seconds, most_seconds = _FIRST_SECONDS, _MOST_SHARE * worker.remaining
        for count in itertools.count(number):
            for kind in rounds.cycle(count):
                if worker.should_stop():
                    return
                kind(worker.subrun(seconds))
            seconds = max(seconds, min(_GROWTH * seconds, most_seconds))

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

    def cycle(self, count: int) -> list[Callable[[Run[Any]], None]]:
        """The two ends of the front take turns, and so do the plain sum and a limit."""
        return [
            lambda run: self._at_end(run, count % 2, count // 2),
            self._between_points,
            self._local_search,
            self._between_points if count % 2 else lambda run: self._under_weights(run, (1, 1)),
            self._under_limit if count % 2 else self._local_search,
        ]

    def _at_end(self, run: Run[Any], end: int, attempt: int) -> None:
        spans = self._archive.spans() if self._archive.points else (1.0, 1.0)
        other = _END_WEIGHTS[attempt % len(_END_WEIGHTS)]
        shares = (other, 1.0) if end else (1.0, other)
        self._under_weights(run, (shares[0] / spans[0], shares[1] / spans[1]))

    def _between_points(self, run: Run[Any]) -> None:
        """The two points lie either side of a random gap, and need not be neighbours."""
        points = self._archive.points
        if len(points) < 2:
            self._at_end(run, int(self._rng.integers(2)), int(self._rng.integers(4)))
            return
        gap, reach = self._random_gap(points), int(self._rng.integers(1 + len(points) // 8))
        left = points[max(gap - reach, 0)].values
        right = points[min(gap + 1 + reach, len(points) - 1)].values
        self._under_weights(run, (left[1] - right[1], right[0] - left[0]))

    def _under_weights(self, run: Run[Any], weights: Pair) -> None:
        points = self._archive.points
        start = min(points, key=lambda point: np.dot(weights, point.values), default=None)
        try:
            instance, _ = weighted(self._archive, weights)
        except InputError:  # the weights leave no cost at all, or one that is too large
            return
        solve_into(self._archive, run, instance, "search", start)

    def _under_limit(self, run: Run[Any]) -> None:
        archive, points = self._archive, self._archive.points
        if len(points) < 2:
            return
        gap, spans = self._random_gap(points), archive.spans()
        left, right = points[gap].values[0], points[gap + 1].values[0]
        limit = left + self._rng.uniform(0.5, 1) * (archive.just_below(right) - left)
        instance, _ = weighted(archive, (_END_WEIGHTS[1] / spans[0], 1 / spans[1]))
        limited = within(instance, archive, (limit, math.inf))
        solve_into(archive, run, limited, "search", points[gap])

    def _random_gap(self, points: list[Point]) -> int:
        """The index of a point before the last. The wider the gap after it, the likelier it is."""
        steps = np.abs(np.diff([point.values for point in points], axis=0))
        widths = np.hypot(*(steps / steps.sum(axis=0)).T)
        return int(self._rng.choice(len(widths), p=widths / widths.sum()))

    def _local_search(self, run: Run[Any]) -> None:
        """The evaluator sees only the neighbours whose compiled costs are not dominated."""
        archive = self._archive
        if not archive.points or not self._probes():
            return
        encoding = self._probes()[0][0]
        for count in run.slices():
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
            sums = [weighted(self._archive, (first, second)) for first, second in _PROBES.tolist()]
            self._encodings = [
                (encoder()(without_own_rules(instance), random_state(self._rng)), unit)
                for instance, unit in sums
                if encoder().supports(without_own_rules(instance))
            ]
        return self._encodings


def _promising(values: Floats, known: Floats) -> list[int]:
    """The rows of `values` that neither another row nor a known point dominates."""
    is_kept = is_nondominated(np.vstack([known - 1e-9 * np.abs(known), values]))
    return np.flatnonzero(is_kept[len(known) :]).tolist()
