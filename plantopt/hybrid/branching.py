"""The method `branch-and-bound`: locations and one-period layouts as quadratic assignments."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Generic, Literal

import numpy as np

from plantopt.errors import InputError
from plantopt.exact.location.paper import solve_as_published
from plantopt.exact.quadratic.problem import normalised
from plantopt.exact.quadratic.solve import MOST_BYTES, Outcome, solve_assignment, tree_bytes
from plantopt.exact.semidefinite.bound import FEWEST_STEPS, USUAL_STEPS
from plantopt.heuristics.layout.start import offer_first_plan
from plantopt.heuristics.location import greedy
from plantopt.hybrid.steps import brief_search
from plantopt.instances.base import P, S
from plantopt.instances.features import Restricted, refusal, supports
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.layout import keys as layout_features
from plantopt.instances.layout import moves
from plantopt.instances.layout.apart import separation
from plantopt.instances.layout.problem import Layout, LayoutSolution
from plantopt.instances.location import costs
from plantopt.instances.location import keys as location_features
from plantopt.instances.location.problem import Location, LocationSolution
from plantopt.instances.separation import Separation
from plantopt.instances.symmetry import symmetries
from plantopt.options import Option
from plantopt.run.context import Algorithm, Run
from plantopt.run.resources import available_memory, require_memory

_SMALL_ITEMS = 25  # up to here, the first search is limited by iterations
_MOST_SYMMETRY_PLACES = 2_000  # with more, the search for symmetries gives up before it finds one
_ADVICE = "use the method search or auto"

Bound = Annotated[
    Literal["gilmore-lawler", "paper"], Option("paper: the far weaker one of Shishebori et al.")
]


@dataclass(frozen=True)
class Qap(Generic[S]):
    """An instance as a quadratic assignment problem: the arguments of `solve_assignment`.

    Attributes:
        to_solution: Makes the instance's solution from each item's place.
        to_assignment: The reverse.
        offer_start: Gives a run some feasible solution, unless it stops first or there is none.
        greedy_order: Gives a run the greedy solution, and returns the items as they were placed.
    """

    flow: Floats
    distance: Floats
    linear: Floats
    allowed: Bools
    to_solution: Callable[[Ints], S]
    to_assignment: Callable[[S], Ints]
    offer_start: Callable[[Run[Any]], object]
    service: Floats | None = None
    budget: tuple[Floats, float] | None = None
    apart: Separation | None = None
    greedy_order: Callable[[Run[Any]], Ints] | None = None

    @property
    def tree_bytes(self) -> int:
        """The memory of one worker's tree."""
        items, places = self.allowed.shape
        return tree_bytes(items, places, 0 if self.service is None else self.service.shape[2])

    def candidate_symmetries(self) -> Ints | None:
        """Permutations of the places that keep the distances and each place's total costs."""
        if len(self.distance) > _MOST_SYMMETRY_PLACES:
            return None
        totals = np.where(self.allowed, self.linear, np.inf)
        if self.service is not None:
            totals += self.service.sum(axis=2)
        return symmetries(self.distance, [column.tobytes() for column in totals.T])


QapForm = Restricted[P, [], Qap[Any]]  # puts an instance as a quadratic assignment


@supports(location_features.CLASSIC)
def location_as_qap(location: Location) -> Qap[LocationSolution]:
    """The facilities are the items, and the sites the places."""
    flow, distance = costs.pair_costs(location)
    return Qap(
        flow,
        distance,
        linear=costs.own_costs(location),
        allowed=location.allowed,
        to_solution=LocationSolution,
        to_assignment=lambda solution: solution.sites,
        offer_start=lambda run: run.offer(LocationSolution(costs.some_sites(location))),
        service=costs.offered_costs(location),
        greedy_order=greedy.construct,
    )


@supports(layout_features.HALL - {"multi-period"})
def layout_as_qap(layout: Layout) -> Qap[LayoutSolution]:
    """The moves from the initial layout are the linear costs, and also what the budget caps."""
    entry, cap = moves.entry_costs(layout), float(moves.spending_caps(layout)[0])
    return Qap(
        layout.flow_cost[0],
        layout.distance,
        linear=entry,
        allowed=layout.allowed,
        to_solution=lambda place_of: LayoutSolution(place_of[np.newaxis]),
        to_assignment=lambda solution: solution.locations[0],
        offer_start=offer_first_plan,
        budget=(entry, cap) if cap < math.inf else None,
        apart=separation(layout) if len(layout.apart) else None,
    )


def branch_and_bound(
    run: Run[P],
    as_qap: QapForm[P],
    search: Algorithm[P],
    *,
    bound: Bound = "gilmore-lawler",
) -> None:
    """A brief search, then the tree on all workers until it is exhausted or the run ends."""
    qap = as_qap(run.instance)
    if bound == "paper" and qap.apart:
        raise InputError(f"{refusal('the bound paper', ['apart'])}; use gilmore-lawler")
    if bound != "paper":
        _require_room(qap.tree_bytes, f"branch-and-bound on {run.instance.describe()}")
    if bound != "paper" or qap.greedy_order is None:
        _find_start(run, search, len(qap.flow))
    if bound == "paper":
        _branch_as_published(run, qap)
    else:
        branch(run, qap)


def branch(
    run: Run[P],
    qap: Qap[S],
    *,
    root_only: bool = False,
    on_round: Callable[[float], object] | None = None,
) -> None:
    """The tree alone, from the incumbent if there is one. Only its root where memory is short."""
    needs_start = qap.budget or qap.apart
    start = _start(run, qap) if run.best is not None or needs_start else None
    if run.proven or (needs_start and start is None):
        return
    root_only = root_only or qap.tree_bytes > available_memory()
    outcome = solve_assignment(
        run,
        qap.flow,
        qap.distance,
        qap.linear,
        qap.allowed,
        upper=run.objective,
        start=start,
        symmetries=None if root_only else qap.candidate_symmetries(),
        step=run.incumbent.step,
        service=qap.service,
        budget=qap.budget,
        apart=qap.apart,
        root_only=root_only,
        on_solution=lambda place_of: run.offer(qap.to_solution(place_of)),
        on_bound=run.offer_bound,
        on_round=on_round,
    )
    _conclude(run, outcome)


def _require_room(needed: int, what: str) -> None:
    """Refuse a tree that passes its own limit or the machine's memory."""
    if needed > MOST_BYTES:
        raise InputError(
            f"{what} would need {needed >> 20:,} MB, more than {MOST_BYTES >> 20} MB; {_ADVICE}"
        )
    require_memory(needed, what, _ADVICE)


def _find_start(run: Run[P], search: Algorithm[P], items: int) -> None:
    """Search briefly for an incumbent, which lets the tree prune from the start."""
    if run.iterations is not None:
        search(run.subrun())
    elif items <= _SMALL_ITEMS:
        iterations = 1 + items**3 // 60  # a small tree is soon done, and repays little search
        search(run.subrun(run.remaining / 2, iterations=iterations))
    else:
        brief_search(run, search)


def _start(run: Run[P], qap: Qap[S]) -> Ints | None:
    """The incumbent as an assignment. Without one, any feasible assignment is offered first."""
    if run.best is None:
        qap.offer_start(run)
    return None if run.best is None else qap.to_assignment(run.best)


def _branch_as_published(run: Run[P], qap: Qap[S]) -> None:
    order = qap.greedy_order(run) if qap.greedy_order else None
    if (start := _start(run, qap)) is None:
        return
    outcome = solve_as_published(
        run,
        normalised(qap.flow, qap.distance, qap.linear, qap.allowed, qap.service, qap.budget),
        start,
        run.incumbent.step or 0.0,
        lambda place_of: run.offer(qap.to_solution(place_of)),
        order,
    )
    run.offer_bound(outcome.bound)
    _conclude(run, outcome)


def _conclude(run: Run[P], outcome: Outcome) -> None:
    """Claim the proof only if the evaluator agrees with the tree on the best cost."""
    run.count("nodes", outcome.nodes)
    if outcome.finished and run.objective <= outcome.bound * (1 + 1e-10):
        run.prove_optimal()


# --------------------------------------------------------------------------------------------------
# When branch-and-bound pauses for the semidefinite bound.
#
# The tree's bound rises slowly until it is nearly done. The semidefinite bound comes within a few
# percent in seconds, but seldom gives a proof. So the tree starts, and pauses once if it is far
# from done or time is about to run out. It keeps its work, and small proofs never pause.

_LEAST_SECONDS = 0.05  # of the tree, before the bound's time is even estimated
_STEP_OVERHEAD = 0.002  # seconds that the smallest step takes
_PESSIMISM = 10  # an early forecast of the tree's work is about so many times too high
_PAUSE_SHARE = 0.25  # of the tree's forecast time, up to which the bound may pass its usual steps
_FIRST_SHARE, _LAST_SHARE = 0.1, 0.25  # of the time: the most before a pause, and for a late one


class SemidefinitePause(Generic[P]):
    """The `on_round` of a tree that starts now."""

    def __init__(
        self, run: Run[P], step_seconds: Callable[[P], float], bound: Callable[[Run[P], int], None]
    ) -> None:
        """`bound` takes at most so many steps, each of about `step_seconds` on one core."""
        self._run, self._bound, self._done = run.subrun(), bound, False
        self._step_seconds = functools.cache(lambda: step_seconds(run.instance) + _STEP_OVERHEAD)

    def __call__(self, growth: float) -> None:
        """Pause if it is due. A proof is forecast to take `growth` times the work so far."""
        run = self._run
        if self._done or run.elapsed < _LEAST_SECONDS:
            return
        step, total = self._step_seconds(), run.elapsed + run.remaining
        usual, forecast = USUAL_STEPS * step, growth * run.elapsed / _PESSIMISM
        tried = run.elapsed >= min(usual, _FIRST_SHARE * total)
        far_from_done = tried and forecast > min(usual, run.remaining)
        if far_from_done or run.remaining <= min(usual, _LAST_SHARE * total):
            self._done = True
            if FEWEST_STEPS * step < run.remaining:
                self._bound(run, math.ceil(max(USUAL_STEPS, _PAUSE_SHARE * forecast / step)))
