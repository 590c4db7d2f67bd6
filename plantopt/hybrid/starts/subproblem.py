"""Deciding what a plan leaves open, by solving an instance in which the rest of it is fixed."""

from collections.abc import Callable

import numpy as np

from plantopt.errors import UndecidedError
from plantopt.instances.base import P, Solution
from plantopt.instances.fields import Bools, Floats
from plantopt.instances.notes import note
from plantopt.run.context import Algorithm, Run
from plantopt.run.execute import execute
from plantopt.run.result import Result

PLACING_SECONDS = 2.0  # they pass before the clock of the user's own run starts
_SEARCH_ITERATIONS = 20


def solve(
    instance: P, method: Callable[[Run[P]], None], seconds: float, start: Solution | None = None
) -> Result:
    """Run a method on one core, with a clock of its own. An infeasible start is ignored."""
    result = execute(Run(instance, seconds=seconds), "subproblem", method, {}, start=start)
    if result.stopped_by == "interrupt":
        raise KeyboardInterrupt
    return result


def search_first(run: Run[P], search: Algorithm[P]) -> None:
    """Search for a fixed amount of work, so that an answer which is then proven is repeatable."""
    search(run.subrun(run.remaining / 2, iterations=_SEARCH_ITERATIONS))


def flows_of_new(flow: Floats, discount: Floats, is_new: Bools) -> Floats:
    """N×N: the discounted mean over the periods of the flows from or to a new department."""
    mean = np.average(flow, axis=0, weights=discount)
    return np.where(np.logical_or.outer(is_new, is_new), mean, 0)


def pairs_of_new(pairs: Floats, is_new: Bools) -> Floats:
    """The rows of a key such as `apart` that name a new department."""
    return pairs[is_new[pairs[:, :2].astype(np.int64)].any(axis=1)]


def report_placement(found: Result, *, keeps_rules: bool) -> None:
    """Tell how well a baseline's new departments are placed.

    Raises:
        UndecidedError: If they got no places.
    """
    if found.solution is None:
        raise UndecidedError(
            f"no free places for the new departments were found in {PLACING_SECONDS:g} s, "
            "though some may exist"
        )
    if not keeps_rules:
        note("No free places for the new departments keep to all the rules.")
    if found.status == "optimal":
        note("The baseline has the new departments on the free places where they cost least.")
    else:
        note(
            "The baseline has the new departments on the best free places that a short search "
            "found. Cheaper ones may exist, which would make the saving smaller."
        )
