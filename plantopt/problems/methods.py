"""The methods that every problem has, made from the problem's own parts."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVarTuple

from plantopt.deferred import imported_on_use, loaded
from plantopt.instances.base import P, S
from plantopt.instances.features import Features, Restricted
from plantopt.problems.base import Method

with imported_on_use(__name__):
    from plantopt.heuristics.published.ga import ga
    from plantopt.heuristics.published.ica import ica
    from plantopt.heuristics.published.lpso import lpso
    from plantopt.heuristics.published.pso import pso
    from plantopt.heuristics.published.sa import sa
    from plantopt.heuristics.published.ts import ts
    from plantopt.hybrid.auto import auto
    from plantopt.hybrid.branching import branch_and_bound
    from plantopt.hybrid.fix_and_optimize import fix_and_optimize
    from plantopt.hybrid.milp import hybrid, milp

if TYPE_CHECKING:
    from plantopt.heuristics.encoding import Encoder
    from plantopt.hybrid.auto import Strategy
    from plantopt.hybrid.branching import QapForm
    from plantopt.models.base import ModelModule
    from plantopt.models.neighbourhoods import Neighbourhood
    from plantopt.run.context import Algorithm, Run

Parts = TypeVarTuple("Parts")

DEFAULT_SECONDS = 10


def with_parts(
    function: Callable[[Run[P], *Parts], None], features: Features, *parts: *Parts
) -> Algorithm[P]:
    """`function(run, *parts)` as an algorithm that supports `features`."""

    @functools.wraps(function)
    def algorithm(run: Run[P], /, **parameters: Any) -> None:
        function(run, *parts, **parameters)

    return Restricted(algorithm, features)


@dataclass(frozen=True, kw_only=True)
class GeneralMethods(Generic[P, S]):
    """The general methods for one problem. Each supports the features that all its parts do.

    Attributes:
        strategy: Imports the module with the problem's own `auto` and `bound`.
        search: Imports the tuned heuristic.
        model: Imports the Pyomo model.
        neighbourhoods: Imports what fix-and-optimize frees in that model.
        encoding: Imports what the published metaheuristics work on.
    """

    strategy: Callable[[], Strategy[P]]
    search: Callable[[], Algorithm[P]]
    model: Callable[[], ModelModule[P, S]]
    neighbourhoods: Callable[[], Sequence[Neighbourhood[P, S]]]
    encoding: Callable[[], Encoder[P]]

    def main(self) -> list[Method[P]]:
        """`auto`, `search` and the methods on the model."""
        return [
            Method(
                "auto",
                "the best strategy for the size and time",
                self._auto,
                DEFAULT_SECONDS,
                fallbacks=(self._hybrid, self._milp, self.search),
            ),
            Method("search", "the tuned, compiled heuristic", self.search, DEFAULT_SECONDS),
            Method("milp", "the Pyomo model and the solver alone", self._milp, takes_solver=True),
            Method(
                "hybrid", "search, and the MILP started from it", self._hybrid, takes_solver=True
            ),
            Method(
                "fix-and-optimize",
                "re-solves parts of the MILP with the rest fixed",
                self._fix_and_optimize,
                DEFAULT_SECONDS,
            ),
        ]

    def metaheuristics(self) -> list[Method[P]]:
        """The published metaheuristics."""
        return [
            self._on_encoding("ga", "genetic algorithm", ga),
            self._on_encoding("sa", "simulated annealing", sa),
            self._on_encoding("ts", "tabu search", ts),
            self._on_encoding("pso", "particle swarm", pso),
            self._on_encoding("ica", "imperialist competitive algorithm", ica),
            self._on_encoding("lpso", "particle swarm with a local best and fresh particles", lpso),
        ]

    def bound(self) -> Method[P]:
        """What `plantopt bound` runs."""
        return Method(
            "bound",
            "the best lower bound in the time",
            lambda: self.strategy().bound,
            DEFAULT_SECONDS,
            fallbacks=(self._hybrid, self._milp),
        )

    def branch_and_bound(self, summary: str, as_qap: Callable[[], QapForm[P]]) -> Method[P]:
        """The method for a problem that can be put as a quadratic assignment."""

        def algorithm() -> Algorithm[P]:
            form = as_qap()
            return with_parts(loaded(branch_and_bound), form.features, form, self.search())

        return Method("branch-and-bound", summary, algorithm)

    def _auto(self) -> Algorithm[P]:
        strategy = self.strategy()
        return with_parts(loaded(auto), strategy.auto.features, strategy, self.search)

    def _milp(self) -> Algorithm[P]:
        model = self.model()
        return with_parts(loaded(milp), model.FEATURES, model)

    def _hybrid(self) -> Algorithm[P]:
        model, search = self.model(), self.search()
        return with_parts(loaded(hybrid), model.FEATURES & search.features, model, search)

    def _fix_and_optimize(self) -> Algorithm[P]:
        model, search = self.model(), self.search()
        features = model.FEATURES & search.features
        return with_parts(loaded(fix_and_optimize), features, model, search, self.neighbourhoods())

    def _on_encoding(
        self, name: str, summary: str, metaheuristic: Callable[[Run[P], Encoder[P]], None]
    ) -> Method[P]:
        def algorithm() -> Algorithm[P]:
            encoding = self.encoding()
            return with_parts(loaded(metaheuristic), encoding.features, encoding)

        return Method(name, summary, algorithm)
