"""The method `search` for a variant: the tuned search's plans, annealed under the rules."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum
from typing import Any, Generic, NamedTuple

from plantopt.heuristics.encoding import Encoder
from plantopt.heuristics.variants.annealing import Annealing
from plantopt.heuristics.variants.judge import Judge
from plantopt.heuristics.variants.moves import GeneMoves, Moves, Neighbour, SolutionMoves
from plantopt.hybrid.relaxed import Relaxed
from plantopt.instances.base import P, Solution
from plantopt.instances.internal import relaxation
from plantopt.run.context import Algorithm, Run
from plantopt.run.incumbent import TOLERANCE
from plantopt.run.parallel import together
from plantopt.run.randomness import random_state

_FIRST_SECONDS, _GROWTH = 0.01, 2.0  # of a round; and after each cycle of rounds
_MOST_SHARE = 0.125  # of the time, for one round
_MOVES_PER_ITERATION = 50  # in each round
_SAMPLING_MOVES, _SAMPLES_PER_ROUND = 40, 2
_FEASIBILITY_MOVES = 300  # in each round, where the rules are hard to keep
_LEAST_COST_TRIALS, _MOST_TRIAL_SECONDS = 50, 1.0


class Start(Enum):
    """Where a round begins."""

    RELAXED = "the tuned search's latest plan, which may break the rules"
    BEST = "the best solution, or else where the last round ended"
    RANDOM = "a random solution"


class Round(NamedTuple):
    """A kind of annealing. `heat` is its first temperature, as a share of the usual change."""

    start: Start
    on_genes: bool
    heat: float


_CYCLE = (
    Round(Start.RELAXED, True, 0.1),  # adapts a good plan to the rules
    Round(Start.BEST, False, 0.3),  # decides anew what the decoder has decided
    Round(Start.BEST, True, 0.3),  # looks around the best
    Round(Start.RANDOM, True, 1.0),  # for rules that call for quite another plan
    Round(Start.BEST, False, 0.03),  # polishes
)


@dataclass(frozen=True)
class SearchParts(Generic[P]):
    """What a problem has for searching under rules. Each imports its part."""

    search: Callable[[], Algorithm[P]]
    encoding: Callable[[], Encoder[P]]
    neighbour: Callable[[], Neighbour | None]


def search(run: Run[P], parts: SearchParts[P], hint: Any = None, **parameters: Any) -> None:
    """Anneal on one core, since rules run in Python, and leave the others to the tuned search.

    An iteration is one of the tuned search, and 250 moves under the rules. `hint` is a good
    solution of the relaxation, and `parameters` are those of the tuned search.
    """
    if (tuned := parts.search()).supports(run):  # it knows the keys that the bounds leave out
        tuned(run, **parameters)
        return
    rounds = _Rounds(run, parts, parameters, hint)
    if run.iterations is not None:
        rounds.run_iterations(run.iterations)
    elif run.workers == 1:
        rounds.run_in_time(run.subrun())
    else:
        own, others = run.subrun(workers=1), run.subrun(workers=run.workers - 1)
        together(
            run,
            lambda: rounds.run_in_time(own),
            lambda: Relaxed(run).solve(others, parts.search(), **parameters),
        )


def samples(run: Run[P], parts: SearchParts[P]) -> Iterator[Solution]:
    """Feasible solutions from short, hot annealings. The run is offered none."""
    own = run.on(run.instance)
    if run.best is not None:
        own.offer(run.best)
    yield from _Rounds(own, parts, {}, None).samples()


def check_least_costs(run: Run[P], parts: SearchParts[P]) -> None:
    """After a proof, evaluate random solutions, which raises an error for a cost below the least.

    A proof from the bounds may have met one solution only, and so no reward that a rule omits from
    its `least_cost`.
    """
    instance, end = run.instance, run.elapsed + _MOST_TRIAL_SECONDS
    if not (run.incumbent.optimal and any(rule.cost for rule in instance.rules)):
        return
    encoder = parts.encoding()
    if encoder.supports(base := relaxation(instance, encoder.features)):
        coding = encoder(base, random_state(run.rng))
        for row in coding.random(_LEAST_COST_TRIALS):
            if run.remaining == 0 or run.elapsed > end:
                return
            instance.evaluate(coding.solution(row))


class _Rounds(Generic[P]):
    """The annealings of one run, and the plans from which they begin."""

    def __init__(
        self, run: Run[P], parts: SearchParts[P], parameters: dict[str, Any], hint: Any
    ) -> None:
        self._run, self._search, self._parameters = run, parts.search(), parameters
        self._relaxed = Relaxed(run)
        self._plan: Any = hint  # the tuned search's latest
        self._last: Any = None  # where the last round ended
        self._moves: dict[bool, Moves] = {}  # by whether they work on genes
        instance, encoder = run.instance, parts.encoding()
        base = relaxation(instance, encoder.features)
        judge = Judge(instance, base)
        if encoder.supports(base):
            self._moves[True] = GeneMoves(encoder(base, random_state(run.rng)), judge)
        if neighbour := parts.neighbour():
            self._moves[False] = SolutionMoves(neighbour, base, judge, run.subrun().rng)

    def run_in_time(self, run: Run[P]) -> None:
        """Cycles of rounds that grow longer, until the run should stop."""
        seconds, most_seconds = _FIRST_SECONDS, _MOST_SHARE * run.remaining
        while not run.should_stop():
            if self._plan is None or seconds > _FIRST_SECONDS:
                self._search_without_rules(run.subrun(seconds / 2))
            if self._rules_cost_nothing():
                self._relaxed.solve(run.subrun(4 * seconds), self._search, **self._parameters)
            for kind in _CYCLE:
                self._anneal(run.subrun(seconds), kind, None)
            seconds = max(seconds, min(_GROWTH * seconds, most_seconds))

    def run_iterations(self, iterations: int) -> None:
        """The tuned search, and then one cycle."""
        self._search_without_rules(self._run.subrun())
        for kind in _CYCLE:
            self._anneal(self._run.subrun(), kind, _MOVES_PER_ITERATION * iterations)

    def samples(self) -> Iterator[Solution]:
        """From each of two cycles' rounds, its best feasible solution and a few others."""
        run = self._run
        self._search_without_rules(run.subrun(workers=1, iterations=1))
        known = run.best
        if known is not None:
            yield known
        for kind in itertools.chain(_CYCLE, _CYCLE):
            met: list[Solution] = []
            self._anneal(run.subrun(), kind._replace(heat=3.0), _SAMPLING_MOVES, met.append)
            if run.best is not known:
                yield (known := run.best)
            chosen = run.rng.permutation(len(met))[:_SAMPLES_PER_ROUND]
            yield from (met[at] for at in chosen)
        for kind in _CYCLE:  # if that met none, a proof of infeasibility would go unchecked
            if run.best is None:
                self._anneal(run.subrun(), kind, _FEASIBILITY_MOVES)
        if run.best is not known:
            yield run.best

    def _search_without_rules(self, subrun: Run[P]) -> None:
        """A fresh run of the tuned search, so that rounds begin from different plans."""
        fresh = Relaxed(self._run)
        fresh.solve(subrun, self._search, **self._parameters)
        self._plan = self._plan if fresh.best is None else fresh.best
        if fresh.objective < self._relaxed.objective:
            self._relaxed = fresh

    def _rules_cost_nothing(self) -> bool:
        """Whether the best plan without the rules keeps them, which makes its search the best."""
        best = self._relaxed.objective
        return math.isclose(self._run.objective, best, rel_tol=TOLERANCE) and math.isfinite(best)

    def _anneal(
        self,
        subrun: Run[P],
        kind: Round,
        moves_allowed: int | None,
        on_feasible: Callable[[Solution], object] = lambda _: None,
    ) -> None:
        on_genes = kind.on_genes if kind.on_genes in self._moves else not kind.on_genes
        starts = {Start.RELAXED: self._plan, Start.BEST: self._run.best or self._last}
        start = starts.get(kind.start)
        if not on_genes:
            start = start or self._last or self._plan
        if subrun.should_stop() or on_genes not in self._moves or not (start or on_genes):
            return
        annealing = Annealing(subrun, self._moves[on_genes], start, on_feasible)
        annealing.cool(kind.heat, moves_allowed)
        self._last = annealing.current.solution
