"""A problem's encoding with rules added to its costs, for the published metaheuristics."""

from typing import Any

import numpy as np

from plantopt.heuristics.encoding import Encoder, Encoding
from plantopt.heuristics.variants.judge import Judge
from plantopt.instances.base import P, Solution
from plantopt.instances.features import Features, Restricted
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.internal import relaxation
from plantopt.run.randomness import RandomState

# The highest cost of a feasible row is not known. It is taken to be at most so many times the
# highest among some random rows.
_SAMPLE, _HEADROOM = 16, 1000


class RuleEncoding(Encoding):
    """The rows and operators of `inner`. A row stands for its solution after the rules' repairs."""

    def __init__(self, inner: Encoding, judge: Judge) -> None:
        super().__init__(inner.length, inner.key_count, inner.state)
        self._inner, self._judge = inner, judge
        sample = inner.random(_SAMPLE)
        costs = [self._cost_and_violation(*each)[0] for each in self._with_costs(sample)]
        self._ceiling = _HEADROOM * (1 + max(map(abs, costs)) - judge.least_cost)

    def random(self, count: int) -> Ints:
        return self._inner.random(count)

    def mutate(self, genes: Ints) -> None:
        self._inner.mutate(genes)

    def crossover(self, first: Ints, second: Ints) -> Ints:
        return self._inner.crossover(first, second)

    def decode(self, keys: Floats) -> Ints:
        return self._inner.decode(keys)

    def encode(self, genes: Ints) -> Floats:
        return self._inner.encode(genes)

    def costs(self, genes: Ints) -> Floats:
        costs = np.empty(len(genes))
        for at, each in enumerate(self._with_costs(genes)):
            cost, violation = self._cost_and_violation(*each)
            costs[at] = cost + self._ceiling * (1 + violation) if violation else cost
        return costs

    def solution(self, row: Ints) -> Solution:
        solution: Solution = self._judge.whole(self._inner.solution(row)).solution
        return solution

    def genes(self, solution: Any) -> Ints:
        return self._inner.genes(solution)

    def _with_costs(self, genes: Ints) -> list[tuple[Ints, float]]:
        return list(zip(genes, self._inner.costs(genes).tolist(), strict=True))

    def _cost_and_violation(self, row: Ints, base_cost: float) -> tuple[float, float]:
        judged = self._judge.on_top_of(self._inner.solution(row), base_cost)
        return judged.cost, judged.violation


def with_rules(encoder: Encoder[P], rules: Features) -> Encoder[P]:
    """The encoder that also takes instances with these rules."""

    def encoding(instance: P, state: RandomState, /) -> Encoding:
        base = relaxation(instance, encoder.features)
        inner = encoder(base, state)
        return inner if base is instance else RuleEncoding(inner, Judge(instance, base))

    return Restricted(encoding, encoder.features | rules)
