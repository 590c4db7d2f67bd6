"""Adding rules to the cost that a compiled heuristic has computed without them."""

from typing import Any, NamedTuple

from plantopt.errors import InputError
from plantopt.instances.base import Instance, Solution
from plantopt.instances.internal import evaluation_of, repaired_by_rules, rules_beyond
from plantopt.instances.rules import cost_of, violation_of


class Judged(NamedTuple):
    """A solution after any repair, with its whole cost and how far it breaks the rules."""

    solution: Any
    cost: float
    violation: float


class Judge:
    """Evaluates solutions for the rules that `instance` has and its relaxation `base` lacks.

    Attributes:
        least_cost: The least that those rules add to a cost.
    """

    def __init__(self, instance: Instance[Any], base: Instance[Any]) -> None:
        self._instance, self._base = instance, base
        self._rules = rules_beyond(instance, base)
        self._repairs = any(rule.repair for rule in self._rules)
        self.least_cost = sum(rule.least_cost for rule in self._rules)

    def on_top_of(self, given: Solution, base_cost: float) -> Judged:
        """Judge a solution whose cost in the relaxation is known, so that only the rules run."""
        instance = self._instance
        solution = instance.solution(given)
        try:
            if self._repairs and (fixed := repaired_by_rules(instance, solution)) is not solution:
                return self._in_full(fixed)
            cost = base_cost + sum(cost_of(rule, instance, solution) for rule in self._rules)
            violation = sum(violation_of(rule, instance, solution) for rule in self._rules)
        except InputError as error:
            return self._despite(error, solution)
        return Judged(solution, cost, violation)

    def whole(self, given: Solution) -> Judged:
        """Judge any solution with the evaluator."""
        solution = self._instance.solution(given)
        try:
            return self._in_full(repaired_by_rules(self._instance, solution))
        except InputError as error:
            return self._despite(error, solution)

    def _despite(self, error: InputError, solution: Solution) -> Judged:
        """A user's function may fail on a solution that is impossible even without the rules."""
        if self._base.evaluate(solution).feasible:
            raise error
        return self._in_full(solution)

    def _in_full(self, solution: Solution) -> Judged:
        """A violation that has no amount counts as 1."""
        evaluation = evaluation_of(self._instance, solution)
        violation = sum(evaluation.amounts.values()) + evaluation.unmeasured
        return Judged(solution, evaluation.objective, violation)
