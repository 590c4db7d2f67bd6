"""How long the semidefinite relaxation takes, and when to certify a bound and when to stop."""

import contextlib
import math
from typing import Any

import numpy as np

from plantopt.exact.orbits import Orbits
from plantopt.exact.parallel import Stopped, blas_threads
from plantopt.exact.semidefinite.admm import (
    Assignments,
    Duals,
    LinearCosts,
    Relaxation,
    load_lapack,
)
from plantopt.instances.fields import Floats
from plantopt.run.context import Run
from plantopt.run.resources import available_memory

FEWEST_STEPS = 8  # with fewer, the bound is no better than the convex quadratic one
USUAL_STEPS = 300  # after which little is left to gain
MOST_STEPS = 10_000
MOST_ENTRIES = 25_000_000  # of the iterates of all periods
STEPS_TO_SETTLE = 45  # before which the bound may still fall back
_LEAST_GAIN = 0.002  # the share of the gap that must close between two certificates
_MOST_ORDER = 2500  # of a matrix whose eigenvalues are one step
_BYTES_PER_ENTRY = 40  # over all arrays of a step
_MOST_GAP = 0.05  # a share of the bound; a poor incumbent must not make a gain look small
# A step passes over each entry a few times, and its eigenvalues take the order times as long again.
_SECONDS_PER_ENTRY, _SECONDS_PER_ENTRY_AND_ORDER = 5e-8, 1.1e-10
_TIME_MARGIN = 1.5  # on the time that is kept for one more step and its certificate


def step_seconds(periods: int, departments: int, locations: int, orbit_count: int) -> float:
    """About how long one core takes for a step, linear costs aside; infinite if too large."""
    order = departments * orbit_count
    entries = periods * order * departments * locations
    if order > _MOST_ORDER or entries > min(MOST_ENTRIES, available_memory() / _BYTES_PER_ENTRY):
        return math.inf
    return entries * (_SECONDS_PER_ENTRY + _SECONDS_PER_ENTRY_AND_ORDER * order)


def solve_relaxation(
    run: Run[Any],
    assignments: Assignments,
    orbits: Orbits,
    linear_costs: LinearCosts[Duals],
    most_steps: int = MOST_STEPS,
    soft_limit: float = math.inf,
) -> tuple[Duals, Floats] | None:
    """Take ADMM steps, and certify a bound each time their number has grown by a third.

    Args:
        run: Receives the bounds.
        assignments: The quadratic part of the run's instance, or of one with the same optimum.
        orbits: Those of a group of reflections that change no cost.
        linear_costs: The rest of the cost.
        most_steps: The steps end here, or once they close almost none of the gap.
        soft_limit: Seconds after which they also end, provided that `STEPS_TO_SETTLE` are done.

    Returns:
        The multipliers of the best bound and each period's bound at them; None if there was none.
    """
    load_lapack()
    best, dual, until = -math.inf, None, run.elapsed + soft_limit
    jobs = len(assignments.periods) * len(orbits.group)
    with blas_threads(run, jobs), contextlib.suppress(Stopped, np.linalg.LinAlgError):
        relaxation = Relaxation(run, assignments, orbits, linear_costs)
        checkpoint, certificate_seconds = FEWEST_STEPS, 0.0
        while checkpoint <= min(most_steps, MOST_STEPS):
            _step_until(run, relaxation, checkpoint, certificate_seconds)
            began = run.elapsed
            bound, multipliers, period_bounds = relaxation.certify()
            certificate_seconds = run.elapsed - began
            run.offer_bound(bound)

            gain, gap = bound - best, min(run.objective - bound, _MOST_GAP * abs(bound))
            if gain > 0:
                best, dual = bound, (multipliers, period_bounds)
            out_of_time = relaxation.steps < checkpoint
            may_end = gain <= _LEAST_GAIN * gap or run.elapsed > until
            if out_of_time or (may_end and checkpoint >= STEPS_TO_SETTLE):
                break
            checkpoint += max(4, checkpoint // 3)
    return dual


def _step_until(
    run: Run[Any], relaxation: Relaxation[Duals], checkpoint: int, certificate_seconds: float
) -> None:
    """Step to the checkpoint, or until only the time for a certificate is left.

    `certificate_seconds` is 0 before the first, which is then taken to last as long as two steps.
    """
    began, first = run.elapsed, relaxation.steps
    while relaxation.steps < checkpoint:
        relaxation.step()
        per_step = (run.elapsed - began) / (relaxation.steps - first)
        per_certificate = certificate_seconds or 2 * per_step
        if run.remaining < _TIME_MARGIN * (per_step + per_certificate):
            return
