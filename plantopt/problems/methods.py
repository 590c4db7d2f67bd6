"""The methods that every problem has, made from the problem's own parts."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVarTuple

from plantopt.deferred import imported_on_use, loaded
from plantopt.instances.base import P, S, Solution
from plantopt.instances.features import Features, Restricted
from plantopt.instances.internal import rule_features
from plantopt.problems.base import Method

with imported_on_use(__name__):
    from plantopt.heuristics.published.ga import ga
    from plantopt.heuristics.published.ica import ica
    from plantopt.heuristics.published.sa import sa
    from plantopt.heuristics.published.swarm import lpso, pso
    from plantopt.heuristics.published.ts import ts
    from plantopt.heuristics.variants.encoding import with_rules
    from plantopt.hybrid import variant_auto, variant_search
    from plantopt.hybrid.branching import branch_and_bound
    from plantopt.hybrid.fix_and_optimize import fix_and_optimize
    from plantopt.hybrid.milp import hybrid, milp
    from plantopt.hybrid.steps import auto
    from plantopt.solvers.size import model_features

if TYPE_CHECKING:
    from plantopt.heuristics.encoding import Encoder
    from plantopt.heuristics.variants.moves import Neighbour
    from plantopt.hybrid.branching import QapForm
    from plantopt.hybrid.steps import Strategy
    from plantopt.hybrid.variant_auto import AutoParts
    from plantopt.hybrid.variant_search import SearchParts
    from plantopt.models.base import Fixings, ModelModule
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

    Each also takes a variant, whose rules its parts need not know.

    Attributes:
        instance_class: The problem's class.
        strategy: Imports the module with the problem's own `auto` and `bound`.
        search: Imports the tuned heuristic.
        model: Imports the Pyomo model.
        neighbourhoods: Imports what fix-and-optimize frees in that model.
        encoding: Imports what the published metaheuristics work on.
        neighbour: Imports the moves that a search under rules makes beyond the encoding's.
        fixer: Imports what fixes variables of the model by a bound of the problem's own.
    """

    instance_class: type[P]
    strategy: Callable[[], Strategy[P]]
    search: Callable[[], Algorithm[P]]
    model: Callable[[], ModelModule[P, S]]
    neighbourhoods: Callable[[], Sequence[Neighbourhood[P, S]]]
    encoding: Callable[[], Encoder[P]]
    neighbour: Callable[[], Neighbour | None] = lambda: None
    fixer: Callable[[], Callable[[Run[P]], Fixings] | None] = lambda: None

    def main(self) -> list[Method[P]]:
        """`auto`, `search` and the methods on the model."""
        return [
            Method(
                "auto",
                "the best strategy for the size and time",
                self._auto,
                DEFAULT_SECONDS,
                fallbacks=(self._variant_auto, self._hybrid, self._milp, self._search),
            ),
            Method("search", "the tuned, compiled heuristic", self._search, DEFAULT_SECONDS),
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
            fallbacks=(self._variant_bound, self._hybrid, self._milp),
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

    def sampler(self, run: Run[P]) -> Iterable[Solution]:
        """Feasible solutions, on which the models of a variant's rules are checked."""
        return loaded(variant_search).samples(run, self._search_parts())

    def _search(self) -> Algorithm[P]:
        tuned = self.search()

        @functools.wraps(tuned, updated=())
        def search(run: Run[P], /, **parameters: Any) -> None:
            if tuned.supports(run):
                tuned(run, **parameters)
            else:
                loaded(variant_search).search(run, self._search_parts(), **parameters)

        return Restricted(search, tuned.features | rule_features(self.instance_class))

    def _milp(self) -> Algorithm[P]:
        return with_parts(loaded(milp), self._model_features(), self.model(), self.sampler)

    def _hybrid(self) -> Algorithm[P]:
        search = self._search()
        features = self._model_features() & search.features
        parts = self.model(), self.sampler, search, self.fixer()
        return with_parts(loaded(hybrid), features, *parts)

    def _fix_and_optimize(self) -> Algorithm[P]:
        search = self._search()
        parts = self.model(), self.sampler, search, self.neighbourhoods()
        return with_parts(
            loaded(fix_and_optimize), self._model_features() & search.features, *parts
        )

    def _model_features(self) -> Features:
        return model_features(self.instance_class, self.model())

    def _variant_auto(self) -> Algorithm[P]:
        return self._for_variants(loaded(variant_auto).auto, self.strategy().auto)

    def _variant_bound(self) -> Algorithm[P]:
        return self._for_variants(loaded(variant_auto).bound, self.strategy().bound)

    def _for_variants(
        self, function: Callable[[Run[P], AutoParts[P]], None], own: Algorithm[P]
    ) -> Algorithm[P]:
        parts = loaded(variant_auto).AutoParts(
            self.strategy, self._search_parts(), self.model, self._milp, self._fix_and_optimize
        )
        return with_parts(function, own.features | rule_features(self.instance_class), parts)

    def _search_parts(self) -> SearchParts[P]:
        return loaded(variant_search).SearchParts(self.search, self.encoding, self.neighbour)

    def _on_encoding(
        self, name: str, summary: str, metaheuristic: Callable[[Run[P], Encoder[P]], None]
    ) -> Method[P]:
        def encoder() -> Encoder[P]:
            return with_rules(self.encoding(), rule_features(self.instance_class))

        def algorithm() -> Algorithm[P]:
            encoding = encoder()
            return with_parts(loaded(metaheuristic), encoding.features, encoding)

        return Method(name, summary, algorithm, takes_evaluations=True, encoder=encoder)
