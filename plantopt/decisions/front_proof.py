"""The proof that a front is complete.

Any missing point lies in one of the archive's zones. So the front is complete once the model has no
solution in any of them. A solution that it does find is a new point, which splits its zone. This is
the epsilon-constraint method with a limit on both objectives, as in Chalmet, Lemonidis and Elzinga
(1986), "An algorithm for the bi-criterion integer programming problem".

Each zone is an ordinary variant, and only its proof of infeasibility counts. So nothing is used
that holds only for the plain objective, such as symmetry, a cost step or a horizon.
"""

import itertools
from collections import Counter
from typing import Any

from plantopt.decisions.archive import Archive, Pair, Point, is_within
from plantopt.decisions.scalarising import LIMITS, scaled, within
from plantopt.deferred import imported_on_use
from plantopt.instances.internal import cost_lines, holds_code
from plantopt.instances.rules import NO_MODEL, has_only_model
from plantopt.problems import method_named, problem_of
from plantopt.run.context import DISAGREES, Run

with imported_on_use(__name__):
    from plantopt.solvers.changed_solve import at_first_horizon, solve_changed
    from plantopt.solvers.open_model import OpenModel
    from plantopt.solvers.size import builds_within

# A zone ends so close to its neighbours that HiGHS's usual tolerance would let them in.
_HIGHS_OPTIONS = {"mip_feasibility_tolerance": 1e-9}

_BUILDING_SHARE = 0.03  # the most of the time that building the model once may take
_MOST_UNDECIDED = 3  # zones in a row, after which the attempt ends
_PATIENCE = 2  # a zone gets so many times its even share of the time that is left
_SAMPLES, _SAMPLING_SHARE = 48, 0.5  # for the check on a user's models
_SAMPLED_POINTS = 50  # about so many are taken from a continuous front
_LEAST_STEP = 1e-4  # between two of them, as a share of an objective's range


class Proof:
    """What is proven of an archive's front."""

    def __init__(self, run: Run[Any], archive: Archive) -> None:
        self._run, self._archive = run, archive
        self._problem = problem_of(run.instance)
        self._empty: list[Pair] = []  # zones that hold no plan
        self._is_checked = not holds_code(run.instance) or NO_MODEL in run.features
        self._attempts: Counter[Pair] = Counter()
        self._pushed = 0  # how many points were added right at the limit of their zone
        self._is_continuous = False
        self._closed: list[Point] | None = None  # points that left no zone open

    def conclusion(self) -> tuple[list[Point], bool]:
        """The points, and whether it is proven that none is missing."""
        points = self._archive.points
        if self._is_continuous:
            return _spaced(points, self._archive.spans()), False
        if self._run.incumbent.infeasible or not self._archive.zones(points):
            return points, True
        if not self._open_zones(points):
            self._closed = points  # kept, since a tie may later shift a zone by a rounding error
        pairs = itertools.product(points, self._empty)
        is_contradicted = any(is_within(point.values, zone) for point, zone in pairs)
        is_trusted = self._is_checked and DISAGREES not in self._run.incumbent.details
        if self._closed is None or is_contradicted or not is_trusted:
            return points, False
        return self._closed, True

    def prove(self, run: Run[Any]) -> None:
        """Work until the front is complete, or there is no hope of showing that in time."""
        if self._is_continuous:
            self._sample_continuous_front(run)
        elif (plans := self._problem.front(run)) is not None:
            for plan in plans:
                self._archive.offer(plan)
            self._empty = self._archive.zones(self._archive.points)
        elif self._can_solve_zones(run):
            self._close_zones(run)

    def _can_solve_zones(self, run: Run[Any]) -> bool:
        instance = run.instance
        if NO_MODEL in run.features:
            return True
        has_model = method_named("milp", self._problem).algorithm_for(instance)
        if not has_model or any(map(has_only_model, instance.rules)):
            return False
        return bool(builds_within(instance, self._problem.model(), _BUILDING_SHARE * run.remaining))

    def _open_zones(self, points: list[Point]) -> list[Pair]:
        zones = self._archive.zones(points)
        return [zone for zone in zones if not any(is_within(zone, each) for each in self._empty)]

    def _close_zones(self, run: Run[Any]) -> None:
        """Solve the zones from left to right. One that stays undecided waits for the others."""
        undecided: list[Pair] = []  # since the last success
        while not run.should_stop() and DISAGREES not in run.incumbent.details:
            if not (zones := self._open_zones(self._archive.points)):
                if self._is_checked:
                    return
                self._check_models(run)
                continue
            zone = min(zones, key=self._attempts.__getitem__)
            if zone in undecided or len(undecided) == _MOST_UNDECIDED:
                return
            self._attempts[zone] += 1
            count = len(self._archive.points)
            has_plan = self._solve(run.subrun(_PATIENCE * run.remaining / len(zones)), zone)
            points = self._archive.points
            self._pushed += len(points) > count and any(self._is_at_limit(p, zone) for p in points)
            if self._pushed > 1:  # one may lie there by chance
                self._sample_continuous_front(run)
                return
            is_open = zone in self._open_zones(self._archive.points)
            is_success = zone in self._empty or (has_plan and not is_open)
            undecided = [] if is_success else [*undecided, zone]

    def _solve(self, run: Run[Any], zone: Pair) -> bool:
        """Find the cheapest plan in a zone, or prove that it has none. Say if a plan was found."""
        instance, counted = run.instance, sum(self._archive.objectives, ())
        if not instance.rules:  # which might read the lines that do not count
            ignored = (line for line in cost_lines(instance) if line not in counted)
            instance = scaled(instance, dict.fromkeys(ignored, 0.0))
        limited = run.on(within(instance, self._archive, zone))
        if NO_MODEL in run.features:  # a user's own problem, which `auto` enumerates if it can
            auto = method_named("auto", self._problem)
            self._problem.algorithm(auto, limited.instance)(limited)
        else:
            opened = OpenModel(limited.instance, self._problem.model())
            solve_changed(limited, opened, lambda _: (), options=_HIGHS_OPTIONS)
        if limited.incumbent.infeasible:
            self._empty.append(zone)
        elif limited.best is None and not limited.should_stop():
            for text in limited.incumbent.notes:
                if LIMITS not in text:  # the others say why nothing is proven
                    run.note(text)
        adopt_disagreement(run, limited)
        return limited.best is not None

    def _is_at_limit(self, point: Point, zone: Pair) -> bool:
        """Whether a limit has held a plan right at it, as it does where costs trade by degrees."""
        return any(
            abs(limit - value) < (value - self._archive.just_below(value)) / 2
            for value, limit in zip(point.values, zone, strict=True)
        )

    def _sample_continuous_front(self, run: Run[Any]) -> None:
        """Halve the widest gap again and again, by a limit on the first objective."""
        self._is_continuous = True
        run.note(
            "One cost can be traded for the other by degrees, so no list of plans is complete. "
            "These are spread along the front."
        )
        archive, tried = self._archive, set[Pair]()
        while not run.should_stop():
            spans, gaps = archive.spans(), {}
            for left, right in itertools.pairwise(point.values for point in archive.points):
                zone = (left[0] + right[0]) / 2, left[1] - spans[1] / _SAMPLED_POINTS / 2
                gaps[zone] = min((right[0] - left[0]) / spans[0], (left[1] - right[1]) / spans[1])
            wide = [zone for zone in gaps if gaps[zone] > 1 / _SAMPLED_POINTS and zone not in tried]
            if not wide:
                return
            tried.add(zone := max(wide, key=gaps.__getitem__))
            self._solve(run.subrun(run.remaining / 10), zone)

    def _check_models(self, run: Run[Any]) -> None:
        """Compare a user's models with the evaluator, on the points and on random plans.

        An empty zone has no plan to compare them on, and a wrong model could be why it seems so.
        """
        plans = [point.solution for point in self._archive.points]
        sampled = self._problem.sampler(run.subrun(_SAMPLING_SHARE * run.remaining))
        opened = OpenModel(run.instance, self._problem.model())
        milp: Any = at_first_horizon(run, opened, run.best).milp
        for plan in itertools.chain(plans, itertools.islice(sampled, _SAMPLES)):
            if run.should_stop():
                return
            milp.check(plan)
            self._archive.offer(plan)
        self._is_checked = not run.should_stop()


def _spaced(points: list[Point], spans: Pair) -> list[Point]:
    """The points of a continuous front, without those that all but repeat the one before."""
    kept = points[:1]
    for point in points[1:]:
        steps = zip(point.values, kept[-1].values, spans, strict=True)
        if any(abs(new - old) > _LEAST_STEP * span for new, old, span in steps):
            kept.append(point)
    return kept


def adopt_disagreement(run: Run[Any], other: Run[Any]) -> None:
    """Pass on that a run on a like instance has found a user's model to be wrong."""
    if DISAGREES in other.incumbent.details:
        run.incumbent.details.setdefault(DISAGREES, other.incumbent.details[DISAGREES])
        for text in other.incumbent.notes:
            run.note(text)
