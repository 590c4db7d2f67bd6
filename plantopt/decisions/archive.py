"""The non-dominated plans that a run has met, and the zones in which others could still lie."""

import bisect
import math
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from plantopt.instances.base import Solution
from plantopt.instances.internal import (
    cost_step_of,
    evaluation_of,
    least_cost_of,
    optimal_gap_of,
    with_cheapest_allocation,
)
from plantopt.run.context import Run
from plantopt.run.incumbent import TOLERANCE

Pair = tuple[float, float]
Objectives = tuple[tuple[str, ...], tuple[str, ...]]  # the cost lines that each adds up

# A proof does not tell two fractional values apart that differ by less than this share.
RESOLUTION = 1e-7


@dataclass(frozen=True)
class Point:
    """A plan on a front.

    Attributes:
        values: Its first and its second cost.
        solution: The plan, of the problem's solution class.
        breakdown: Its whole cost, line by line.
    """

    values: Pair
    solution: Any
    breakdown: dict[str, float]

    @property
    def objective(self) -> float:
        """The total cost."""
        return float(sum(self.breakdown.values()))


def values_of(breakdown: Mapping[str, float], objectives: Objectives) -> Pair:
    """The two sums of lines."""
    first, second = (float(sum(breakdown.get(line, 0) for line in lines)) for lines in objectives)
    return first, second


class Archive:
    """Keeps the non-dominated plans among those that it is offered, from any thread.

    Attributes:
        points: By rising first value. The list is replaced and never changed, so it can be read
            while others are offering.
        least: For each objective, a value that no plan is below.
    """

    def __init__(self, run: Run[Any], objectives: Objectives) -> None:
        self.instance, self.objectives = run.instance, objectives
        self.points: list[Point] = []
        self.on_change: Callable[[], object] = lambda: None
        least_lines = {rule.name: rule.least_cost for rule in self.instance.rules}
        if least_cost_of(self.instance) == -math.inf:  # a problem of the user's own
            least_lines = dict.fromkeys([*objectives[0], *objectives[1]], -math.inf) | least_lines
        self.least = values_of(least_lines, objectives)
        self._run, self._lock = run, threading.Lock()
        self._gap, self._step = optimal_gap_of(self.instance), cost_step_of(self.instance)

    def offer(self, given: Solution) -> Pair:
        """Evaluate a plan, keep it if it is feasible and not dominated, and return its values."""
        solution = self.instance.solution(given)
        evaluation = evaluation_of(self.instance, solution)
        values = values_of(evaluation.breakdown, self.objectives)
        if evaluation.feasible and self._insert(Point(values, solution, evaluation.breakdown)):
            if self._run.may_improve(evaluation.objective):
                self._run.offer(solution)
            self.on_change()
            plain = self.instance.solution(with_cheapest_allocation(self.instance, solution))
            if plain != solution:
                self.offer(plain)
        return values

    def zones(self, points: Sequence[Point]) -> list[Pair]:
        """The highest values that a missing point could have, for each gap and both ends.

        A plan that the points do not dominate has a lower first value than some point and a lower
        second value than the point before it. Zones below the least values are left out.
        """
        firsts = [*(self.just_below(point.values[0]) for point in points), math.inf]
        seconds = [math.inf, *(self.just_below(point.values[1]) for point in points)]
        corners = zip(firsts, seconds, strict=True)
        return [corner for corner in corners if is_within(self.least, corner)]

    def just_below(self, value: float) -> float:
        """The highest value that a proof tells apart from this one."""
        margin = self._margin(value, max(RESOLUTION, self._gap)) or RESOLUTION
        return value - min(margin, (self._step or math.inf) / 2)

    def spans(self) -> Pair:
        """How far each objective ranges over the points; for a single point, its own size."""
        ends = zip(self.points[0].values, self.points[-1].values, strict=True)
        first, second = (abs(one - other) or abs(one) or 1.0 for one, other in ends)
        return first, second

    def _insert(self, new: Point) -> bool:
        """Values that differ only by rounding error count as equal."""
        errors = [self._margin(value, max(TOLERANCE, self._gap / 2)) / 2 for value in new.values]
        highest = [value + error for value, error in zip(new.values, errors, strict=True)]
        lowest = [value - error for value, error in zip(new.values, errors, strict=True)]
        with self._lock:
            points = self.points
            at = bisect.bisect_right(points, highest[0], key=lambda point: point.values[0])
            rival = points[at - 1] if at else None
            if rival and is_within(rival.values, highest):
                is_tie = is_within(lowest, rival.values)
                if not (is_tie and self._wins_tie(new, rival, errors)):
                    return False
            kept = [point for point in points if not is_within(lowest, point.values)]
            self.points = sorted([*kept, new], key=lambda point: point.values[0])
        return True

    def _wins_tie(self, new: Point, old: Point, errors: Sequence[float]) -> bool:
        """Whether a plan is cheaper in the other lines, or the cheapest of all, or the plainer."""
        gain = old.objective - new.objective
        is_plainer = gain >= 0 and _size(new) < _size(old)
        return gain > sum(errors) or new.objective < self._run.objective or is_plainer

    def _margin(self, value: float, share: float) -> float:
        """A share of a value. Where the evaluator is exact, it overlooks no next whole number."""
        return min(share * abs(value), 0.5 if value.is_integer() and not self._gap else math.inf)


def is_within(values: Sequence[float], limits: Sequence[float]) -> bool:
    """Whether neither value is above its limit."""
    return values[0] <= limits[0] and values[1] <= limits[1]


def _size(point: Point) -> int:
    """The number of keys of a solution. Of two equal plans, the one with fewer is the plainer."""
    return sum(value is not None for value in vars(point.solution).values())
