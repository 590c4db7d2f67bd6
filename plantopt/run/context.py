"""The run: the instance and limits that a method gets, and the calls by which it reports."""

import copy
import math
import threading
from collections.abc import Iterator
from typing import Any, Generic, Self, TypeVar

import numpy as np

from plantopt.instances.base import Instance, P, Solution
from plantopt.instances.features import Features, Restricted
from plantopt.run.clock import Clock
from plantopt.run.incumbent import TOLERANCE, Incumbent

Other = TypeVar("Other", bound=Instance[Any])

SLICE_SECONDS = 0.02


class Run(Generic[P]):
    """An instance, limits, a random generator, and the incumbent solution with its bound.

    A method is `function(run, *, parameter=default)`. It offers what it finds as it goes, looks
    at `should_stop` at least every few tenths of a second, and returns nothing.
    """

    def __init__(
        self,
        instance: P,
        *,
        seconds: float | None = None,
        iterations: int | None = None,
        evaluations: int | None = None,
        seed: int = 0,
        workers: int = 1,
        solver: str = "highs",
    ) -> None:
        self.instance = instance
        self.time_limit = seconds  # of the whole run; a subrun's own is in `remaining`
        self.iterations = iterations
        self.evaluations = evaluations  # the budget of a published method
        self.seed = seed
        self.workers = workers
        self.solver = solver
        self.solver_options: dict[str, Any] = {}  # a user's, for the solve of the whole model
        self.has_search = False  # whether a search supplies the solver, whose heuristics are off
        self.rng = np.random.default_rng(seed)
        self.clock = Clock()  # stands still while kernels load or compile
        self.incumbent = Incumbent(instance, self.clock)
        self._started = 0.0
        self._deadline = math.inf if seconds is None else seconds
        self._stops = [threading.Event()]  # the ancestors' requests, then this subrun's own
        self._claims: Incumbent | HeldClaims = self.incumbent  # takes the bounds and proofs
        self._incumbents: list[Incumbent | HeldClaims] = [self.incumbent]  # a proof stops the run

    @property
    def features(self) -> Features:
        """The features that the instance uses."""
        return self.instance.features

    @property
    def best(self) -> Any:
        """The best feasible solution so far, a user's start included; None without one."""
        return self.incumbent.solution

    @property
    def objective(self) -> float:
        """The cost of `best`; infinite without one."""
        return self.incumbent.objective

    @property
    def bound(self) -> float:
        """The best lower bound so far. Without one it is the least cost, which is mostly 0."""
        bound = self.incumbent.bound
        return self.incumbent.least_cost if bound is None else bound

    @property
    def cutoff(self) -> float:
        """The pruning threshold: a node with a higher bound has no solution better than `best`."""
        step, cost = self.incumbent.step, self.objective
        if step is None or not math.isfinite(cost):
            margin = max(TOLERANCE, self.incumbent.optimal_gap) / 2
            return cost * (1 - margin if cost > 0 else 1 + margin)
        # The optimum is a multiple of the step, but a user's start need not be.
        below = (math.ceil(cost / step - 1e-6) - 1) * step
        return below + max(1e-3 * step, min(TOLERANCE * cost, step / 2), 1e-13 * cost)

    @property
    def proven(self) -> bool:
        """Whether optimality or infeasibility is proven."""
        return self._claims.optimal or self._claims.infeasible

    def may_improve(self, cost: float) -> bool:
        """Whether a solution is worth offering, given its cost up to rounding errors."""
        return cost <= self.objective * (1 + TOLERANCE)

    def offer(self, solution: Solution) -> bool:
        """Pass a solution to the evaluator; True if it is feasible and the best so far."""
        return self.incumbent.offer(solution)

    def offer_bound(self, value: float) -> None:
        """Report a valid lower bound. Its rounding error is allowed for here."""
        self._claims.offer_bound(value, exact=False)

    def prove_optimal(self) -> None:
        """Report that an exhaustive method has ruled out anything better than `best`."""
        self._claims.offer_bound(self.objective, exact=True)

    def prove_infeasible(self, reason: str) -> None:
        """Report a proof that there is no solution."""
        self._claims.prove_infeasible(reason)

    def note(self, text: str) -> None:
        """Add a sentence to the result."""
        self.incumbent.note(text)

    def count(self, what: str, more: int) -> None:
        """Add to a counter in the result's details, such as 'moves' or 'nodes'."""
        with self.incumbent.lock:
            self.incumbent.details[what] = self.incumbent.details.get(what, 0) + int(more)

    @property
    def elapsed(self) -> float:
        """Seconds since this subrun began."""
        return self.clock.now() - self._started

    @property
    def remaining(self) -> float:
        """Seconds to the deadline; infinite without one."""
        return max(0.0, self._deadline - self.clock.now())

    def stop(self) -> None:
        """Ask this subrun, and the subruns made from it, to stop."""
        self._stops[-1].set()

    def should_stop(self) -> bool:
        """Whether the time is up, a stop was asked for, or the answer is proven."""
        return (
            self.remaining == 0
            or any(stop.is_set() for stop in self._stops)
            or any(incumbent.optimal or incumbent.infeasible for incumbent in self._incumbents)
        )

    def subrun(
        self,
        seconds: float = math.inf,
        *,
        workers: int | None = None,
        iterations: int | None = None,
    ) -> Self:
        """A run with the same incumbent, an earlier deadline and its own random generator."""
        subrun: Self = copy.copy(self)
        subrun.rng = self.rng.spawn(1)[0]
        subrun.workers = workers or self.workers
        subrun.iterations = self.iterations if iterations is None else iterations
        subrun._started = self.clock.now()
        subrun._deadline = min(self._deadline, subrun._started + seconds)
        subrun._stops = [*self._stops, threading.Event()]
        return subrun

    def on(self, instance: Other, seconds: float = math.inf) -> "Run[Other]":
        """A subrun on another instance, such as a relaxation, with its own incumbent."""
        subrun: Run[Any] = self.subrun(seconds)
        subrun.instance = instance
        subrun._claims = subrun.incumbent = Incumbent(instance, self.clock)
        subrun._incumbents = [*self._incumbents, subrun.incumbent]
        return subrun

    def holding_claims(self) -> tuple[Self, "HeldClaims"]:
        """A subrun whose bounds and proofs count only once they are released."""
        subrun: Self = self.subrun()
        held = HeldClaims(self.incumbent)
        subrun._claims, subrun._incumbents = held, [*self._incumbents, held]
        return subrun, held

    def worker(self) -> Self:
        """A one-core subrun. Under an iteration limit it ignores proofs, to be repeatable."""
        subrun: Self = self.subrun(workers=1)
        if self.iterations is not None and self.workers > 1:
            subrun._incumbents = []
        return subrun

    def slices(self, total: int | None = None, first: int = 1) -> Iterator[int]:
        """How many steps to give each call of a kernel, so that a call takes about 20 ms.

        Ends when the run should stop or after `total` steps. The sizes depend on the clock, so a
        repeatable kernel keeps its whole state between calls.
        """
        left, size = math.inf if total is None else total, first
        while left > 0 and not self.should_stop():
            steps = int(min(size, left))
            began = self.elapsed
            yield steps
            left -= steps
            took = max(self.elapsed - began, 1e-6)
            size = max(1, int(steps * min(4.0, SLICE_SECONDS / took)))


# A method's function: `function(run, *, parameter=default)` under `@supports`.
Algorithm = Restricted[Run[P], ..., None]


# --------------------------------------------------------------------------------------------------
# Bounds and proofs that are held back until what they rest on has been checked.

DISAGREES = "model_disagrees"  # the key of a result's details that names a wrong model

# A floor plan's model under rules has less slack than the evaluator allows, so its bounds are
# lowered by this share of the gap that counts as optimal.
_SHARE_OF_GAP = 0.25


class HeldClaims:
    """Takes a subrun's bounds and proofs in place of its incumbent, which still gets solutions."""

    def __init__(self, incumbent: Incumbent) -> None:
        self._incumbent = incumbent
        self._bound = -math.inf
        self._reason: str | None = None  # why there is no solution

    @property
    def optimal(self) -> bool:
        """Whether the best solution is optimal, should the claims hold."""
        return self._incumbent.optimal or self._incumbent.is_met_by(self._bound)

    @property
    def infeasible(self) -> bool:
        """Whether there is no solution, should the claims hold."""
        return self._incumbent.infeasible or self._reason is not None

    def offer_bound(self, value: float, exact: bool) -> None:
        """Hold a lower bound. Unless `exact`, it may carry rounding error."""
        if not math.isfinite(value):
            return
        incumbent = self._incumbent
        size = abs(value) if incumbent.solution is None else incumbent.magnitude
        bound = value if exact else incumbent.rounded(value)
        self._bound = max(self._bound, bound - _SHARE_OF_GAP * incumbent.optimal_gap * size)

    def prove_infeasible(self, reason: str) -> None:
        """Hold a proof that there is no solution."""
        self._reason = reason

    def are_contradicted(self) -> bool:
        """Whether the best solution is one that the claims rule out."""
        incumbent = self._incumbent
        if incumbent.solution is None:
            return False
        return self._reason is not None or incumbent.is_above_best(self._bound)

    def release(self) -> None:
        """Pass on what is held."""
        if self._reason is not None:
            self._incumbent.prove_infeasible(self._reason)
        self._incumbent.offer_bound(self._bound, exact=True)
