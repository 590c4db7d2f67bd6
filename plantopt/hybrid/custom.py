"""The strategy for a problem of one's own: enumeration if that is quick, else search and MILP."""

import math
from collections.abc import Iterator

import numpy as np

from plantopt.deferred import imported_on_use, loaded
from plantopt.heuristics.custom.encoding import (
    INFEASIBLE,
    CustomEncoding,
    Space,
    copy_into,
    encoding,
    neighbour,
)
from plantopt.heuristics.custom.loops import is_compiled
from plantopt.heuristics.custom.search import MOVES_PER_ITERATION, search
from plantopt.heuristics.permutations import swap
from plantopt.hybrid import variant_search
from plantopt.hybrid.steps import beside_search, brief_search, solve_model
from plantopt.instances.base import Solution
from plantopt.instances.custom import FEATURES, Custom
from plantopt.instances.features import Restricted, supports
from plantopt.instances.fields import Ints
from plantopt.instances.internal import without_own_rules
from plantopt.run.context import Algorithm, Run
from plantopt.run.kernels import kernel
from plantopt.run.randomness import random_state

with imported_on_use(__name__):
    from plantopt.models import custom as model

# The share of the time that an enumeration may take, which is less if a model can give the proof.
_SHARE, _SHARE_BESIDE_MODEL = 0.7, 0.1
_TRIAL_SECONDS = 0.05  # after which its speed is taken to be known
_FASTEST, _MOST_SOLUTIONS = 1e8, 1e12  # solutions a second, and in all
_MOST_BATCH_ENTRIES = 2**20

# The search for a good solution on which to check the model, with a compiled cost and without.
_AUDIT_ITERATIONS = {True: 200, False: 10}

_SEARCH_PARTS = variant_search.SearchParts(lambda: search, lambda: encoding, lambda: neighbour)


@supports(FEATURES)
def auto(run: Run[Custom]) -> None:
    """Enumerate a small space. Else search, with the MILP beside it if there is a model."""
    prove_by_enumeration(run)
    if run.instance.model is None:
        search(run)
    else:
        brief_search(run, search, 0.03, 0.2)
        beside_search(run, search, _solve_model, share=0.2)


@supports(FEATURES)
def bound(run: Run[Custom]) -> None:
    """Only an enumeration or a model gives a bound."""
    prove_by_enumeration(run)
    if run.instance.model is not None:
        brief_search(run, search, 0.03, 0.2)
        _solve_model(run)


def prove_by_enumeration(run: Run[Custom]) -> None:
    """Enumerate if that takes a share of the time, or no more work than the run's iterations."""
    has_model = run.instance.model is not None
    seconds = (_SHARE_BESIDE_MODEL if has_model else _SHARE) * run.remaining
    if run.iterations is None:
        _enumerate(run, min(_FASTEST * seconds, _MOST_SOLUTIONS), seconds)
    else:
        _enumerate(run, MOVES_PER_ITERATION * run.iterations, math.inf)
    if has_model and run.proven:  # a model that maximises shows that the cost is misunderstood
        loaded(model).build(run.instance, "auto")


quick_bound = Restricted(prove_by_enumeration, FEATURES)


def enumerating_first(method: Algorithm[Custom]) -> Algorithm[Custom]:
    """A method for variants, which runs only if enumeration gives no proof."""

    def algorithm(run: Run[Custom], /) -> None:
        prove_by_enumeration(run)
        variant_search.check_least_costs(run, _SEARCH_PARTS)
        if not run.should_stop():
            method(run)

    return Restricted(algorithm, method.features)


def sampler(run: Run[Custom]) -> Iterator[Solution]:
    """Solutions on which to check the model: the best that a short search finds, then others."""
    base = without_own_rules(run.instance)
    own = run.on(run.instance, run.remaining / 2)
    iterations = _AUDIT_ITERATIONS[is_compiled(base)]
    _enumerate(own, MOVES_PER_ITERATION * iterations, math.inf)
    if base is run.instance:
        search(own.subrun(workers=1, iterations=iterations))
    if own.best is not None:
        yield own.best
    yield from variant_search.samples(run, _SEARCH_PARTS)


def _solve_model(run: Run[Custom]) -> None:
    solve_model(run, loaded(model), sampler=sampler)


def _enumerate(run: Run[Custom], most_solutions: float, seconds: float) -> None:
    """Evaluate every solution, unless there are too many or the speed shows that it takes too long.

    A variant's rules are called only for the solutions that their cost alone does not rule out.
    """
    coding = CustomEncoding(without_own_rules(run.instance), random_state(run.rng))
    count = _solution_count(coding.space)
    if count > most_solutions:
        return
    least_added = sum(rule.least_cost for rule in run.instance.rules)
    values = coding.decode(np.zeros((1, coding.length)))[0]
    began, done = run.elapsed, 0
    for wanted in run.slices():
        rows = min(wanted, count - done, _MOST_BATCH_ENTRIES // coding.length)
        batch = _following(values, rows, coding.space)
        costs = coding.costs(batch)
        hopeful = np.flatnonzero(costs < min(run.objective - least_added, INFEASIBLE))
        for row in hopeful[costs[hopeful].argsort(kind="stable")].tolist():
            if costs[row] + least_added >= run.objective:
                break
            if run.should_stop():
                return
            run.offer(coding.solution(batch[row]))
        done += rows
        run.count("enumerated", rows)
        spent = run.elapsed - began
        if done == count or (
            spent > min(_TRIAL_SECONDS, seconds) and spent * count / done > seconds
        ):
            break
    if done == count and run.best is None:
        run.prove_infeasible(f"each of the {count:,} arrays of values has a violation")
    elif done == count:
        run.prove_optimal()


def _solution_count(space: Space) -> int:
    if space.is_order:
        return math.factorial(len(space.lower))
    return math.prod((space.upper - space.lower + 1).tolist())


@kernel
def _following(values: Ints, count: int, space: Space) -> Ints:
    """So many solutions in lexicographic order, from `values` on, which becomes the next one."""
    batch = np.empty((count, len(values)), np.int64)
    for row in range(count):
        copy_into(batch[row], values)
        if space.is_order:
            _next_order(values)
        else:
            _next_integers(values, space)
    return batch


@kernel
def _next_order(values: Ints) -> None:
    """Algorithm L of Knuth, The Art of Computer Programming, section 7.2.1.2."""
    last = len(values) - 1
    pivot, larger = last - 1, last
    while pivot >= 0 and values[pivot] > values[pivot + 1]:
        pivot -= 1
    if pivot >= 0:
        while values[larger] < values[pivot]:
            larger -= 1
        swap(values, pivot, larger)
    for offset in range((last - pivot) // 2):
        swap(values, pivot + 1 + offset, last - offset)


@kernel
def _next_integers(values: Ints, space: Space) -> None:
    for at in range(len(values) - 1, -1, -1):
        if values[at] < space.upper[at]:
            values[at] += 1
            return
        values[at] = space.lower[at]
