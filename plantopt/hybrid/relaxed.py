"""Running a method that does not know some rules, on the instance without them."""

import math
from typing import Any, Generic

from plantopt.instances.base import P
from plantopt.instances.internal import (
    relaxation,
    repaired_by_rules,
    rules_beyond,
    with_cheapest_allocation,
)
from plantopt.run.context import DISAGREES, Algorithm, Run
from plantopt.run.incumbent import Incumbent


class Relaxed(Generic[P]):
    """What a method finds for the relaxation of a run's instance, passed on to that run.

    Its bounds and its proofs of infeasibility hold for the instance, as `relaxation` explains.
    Its solutions are repaired by the rules, and then offered like any other.

    Args:
        run: The run.
        relaxed: In place of `relaxation`, an instance without rules, and by how much every solution
            at least costs more for the keys that it lacks.

    Attributes:
        best: The relaxation's best solution, which may break the rules; None without one.
        objective: Its cost, with the least that the rules could add.
        is_solved: Whether nothing more is to be had from the relaxation.
    """

    def __init__(self, run: Run[P], relaxed: tuple[P, float] | None = None) -> None:
        self._run, self._given = run, relaxed
        self.best: Any = None
        self.objective = math.inf
        self.is_solved = False

    def solve(self, subrun: Run[P], method: Algorithm[P], **parameters: Any) -> None:
        """Run a method within the limits of a subrun, from the best solution so far."""
        instance = self._run.instance
        base, for_keys = self._given or (relaxation(instance, method.features), 0.0)
        least_added = for_keys + sum(rule.least_cost for rule in rules_beyond(instance, base))
        relaxed = subrun.on(base)
        found = relaxed.incumbent
        if self.best is not None:
            relaxed.offer(with_cheapest_allocation(base, self.best))
        if subrun.iterations is None:  # else the clock would decide which solutions are seen
            found.on_progress = lambda _: self._pass_on(found, least_added)
        try:
            if not relaxed.should_stop():
                method(relaxed, **parameters)
        finally:
            found.on_progress = None
        self._pass_on(found, least_added)
        self.is_solved = relaxed.proven
        for counter, count in found.details.items():
            if isinstance(count, int):
                self._run.count(counter, count)
        if DISAGREES in found.details:  # the model of a user's own problem
            self._run.incumbent.details[DISAGREES] = found.details[DISAGREES]
            for text in found.notes:
                self._run.note(text)

    def _pass_on(self, found: Incumbent, least_added: float) -> None:
        run = self._run
        if found.solution is not None and found.solution is not self.best:
            self.best, self.objective = found.solution, found.objective + least_added
            if self.objective < run.objective:
                run.offer(repaired_by_rules(run.instance, run.instance.solution(self.best)))
        if found.infeasible and found.reason:
            run.prove_infeasible(found.reason)
        elif found.bound is not None:
            run.offer_bound(found.bound + least_added)
