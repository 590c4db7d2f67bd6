"""How far a solver's bounds can be trusted, and how to give it costs that it can resolve.

Presolve substitutes a variable x_j out of an equation, which moves c_j times the size of that
equation into the other costs and the objective's constant. These terms cancel again only up to
rounding, so every bound is lowered by `bound_error`, which grows with Σ |c_j| × range_j.

A huge penalty would make that error swamp the bound. Lowering the cost of a nonnegative variable
gives a relaxation, so such costs are capped at twice the incumbent's. Where the variable is whole,
no optimum uses it at either cost, and the capped model has the same optima.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from plantopt.instances.fields import Bools, Floats
from plantopt.run.context import Run
from plantopt.solvers.matrix import Matrix

# Past this, the rounding error in a row comes near a solver's tolerance, and it cuts off solutions.
LARGEST_COEFFICIENT = 1e8
LARGEST_COST = 1e14  # that HiGHS is shown, well below what it takes for infinite
_WIDEST_COST_RATIO = 1e7
# Past that ratio, HiGHS's bound may be off by this share of the largest cost of a continuous
# variable, even without presolve.
_OVERLOOKED = 3e-9
_ABSOLUTE_TOLERANCE = 2e-6  # of a solver, in the scaled objective
_LEAST_SCALED_BEST, _MOST_ADDED_BITS = 4, 14  # the scale grows so far for a small incumbent
_PENALTY_RATIO = 100  # costs are capped once the largest is so many times the incumbent's


@dataclass
class Outcome:
    """How a solve ended.

    `status` is optimal, infeasible, stopped, the cause of a failure, or "horizon" if the solve was
    complete but a better solution may lie beyond the model's horizon.
    """

    status: str = "stopped"
    x: Floats | None = None
    bound: float = -math.inf  # already lowered by `error`
    error: float = 0.0  # the `bound_error` of the solve that gave `bound`
    start_accepted: bool = False
    nodes: int = 0
    trusted: bool = True
    duals: Floats | None = None  # of a linear programme's rows

    def raise_bound(self, claimed: float, error: float) -> bool:
        """Keep a solver's bound, less its error, if that is an improvement; say whether it was."""
        if not self.bound < claimed - error < math.inf:
            return False
        self.bound, self.error = claimed - error, error
        return True

    def without_claims(self) -> "Outcome":
        """This outcome with its solution, but neither a bound nor a proof of infeasibility."""
        status = "it found no solution" if self.status == "infeasible" else self.status
        return replace(self, status=status, bound=-math.inf, trusted=False)


def trusted(matrix: Matrix) -> bool:
    """Whether what a solver says of a matrix may count as a bound or a proof."""
    return bool(np.abs(matrix.rows.data).max(initial=0) <= LARGEST_COEFFICIENT)


def has_wide_costs(matrix: Matrix) -> bool:
    """Whether some costs are so small beside the largest that presolve may overlook them."""
    sizes = np.abs(matrix.cost[matrix.cost != 0])
    return bool(sizes.max(initial=0) > _WIDEST_COST_RATIO * sizes.min(initial=np.inf))


def objective_scale(cost: Floats, largest: float = LARGEST_COST, best: float = math.inf) -> float:
    """A power of two that brings the median cost to where a solver's absolute tolerances fit.

    It is higher where the incumbent's cost `best` is so small that those tolerances would prevent
    its proof. It leaves no cost above `largest`.
    """
    sizes = np.abs(cost[cost != 0])
    if not len(sizes):
        return 1.0
    median, smallest = float(np.median(sizes)), float(sizes.min())
    if median < 32:
        bits = math.ceil(math.log2(32 / max(median, 1e-200)))
    else:
        bits = -max(0, math.floor(math.log2(min(median / 1e5, smallest))))
    if 0 < best * 2.0**bits < _LEAST_SCALED_BEST:
        bits = min(
            math.ceil(math.log2(_LEAST_SCALED_BEST) - math.log2(best)), bits + _MOST_ADDED_BITS
        )
    return 2.0 ** min(bits, math.floor(math.log2(largest) - math.log2(sizes.max())))


def bound_error(matrix: Matrix, scale: float) -> float:
    """By how much a solver's bound may be too high when the objective is multiplied by `scale`."""
    error = _ABSOLUTE_TOLERANCE / scale + rounding_error(matrix)
    if has_wide_costs(matrix):
        error += _OVERLOOKED * float(np.abs(matrix.cost[~matrix.integer]).max(initial=0))
    return error


def rounding_error(matrix: Matrix) -> float:
    """The error from the cancellation of large terms, which no scaling removes."""
    sizes = np.abs(matrix.cost)
    cancelling = sizes @ _ranges(matrix) + abs(matrix.offset)
    return float(1e-13 * sizes.max(initial=0) + 1e-15 * cancelling)


def _ranges(matrix: Matrix) -> Floats:
    """For each column, the size of the terms that may take its place in the objective.

    That is its own largest bound, or the size of an equation that holds it divided by its
    coefficient there. An unbounded column that is in no equation is measured by its inequalities.
    """
    entries = abs(matrix.rows).tocoo()
    entries.eliminate_zeros()
    ranges = _largest_finite(matrix.lower, matrix.upper)
    row_sizes = entries.tocsr() @ ranges + _largest_finite(matrix.row_lower, matrix.row_upper)
    in_equation = (matrix.row_lower == matrix.row_upper)[entries.row]
    unmeasured = np.isinf(matrix.upper - matrix.lower)
    unmeasured[entries.col[in_equation]] = False
    used = in_equation | unmeasured[entries.col]
    np.maximum.at(ranges, entries.col[used], row_sizes[entries.row[used]] / entries.data[used])
    return ranges


def _largest_finite(lower: Floats, upper: Floats) -> Floats:
    return np.abs(np.nan_to_num([lower, upper], posinf=0, neginf=0)).max(axis=0)


def capping_threshold(matrix: Matrix) -> float:
    """The incumbent's cost below which `capped` changes a matrix. With rewards it never does."""
    has_reward = (matrix.cost < 0) | ((matrix.cost > 0) & (matrix.lower < 0))
    if has_reward.any() or matrix.offset < 0:
        return -math.inf
    return float(matrix.cost[matrix.lower >= 0].max(initial=0)) / _PENALTY_RATIO


def capped(matrix: Matrix, incumbent_cost: float, columns: Bools | bool = True) -> Matrix:
    """The relaxation with the penalties of `columns` capped; `matrix` itself if it has none."""
    if incumbent_cost >= capping_threshold(matrix):
        return matrix
    caps = np.where((matrix.lower >= 0) & columns, 2 * incumbent_cost, np.inf)
    return replace(matrix, cost=np.minimum(matrix.cost, caps))


def passes(run: Run[Any], matrix: Matrix, outcome: Outcome) -> Iterator[tuple[Matrix, float]]:
    """The matrices to solve in turn into `outcome`; without penalties, only `matrix`.

    Each comes with the incumbent's cost below which its solve should give way to the next. Last
    comes `matrix` itself, if the capped optimum uses a fraction of a capped column. A solve is
    repeated once if its optimum turns out to need a higher scale.
    """
    scale = objective_scale(matrix.cost, best=run.objective)
    current = capped(matrix, run.objective)
    while True:
        threshold = capping_threshold(current)
        yield current, threshold
        if run.should_stop():
            return
        if run.objective >= threshold:
            break
        current = capped(matrix, run.objective)
    if current is not matrix and outcome.status == "optimal" and outcome.x is not None:
        uncharged = (matrix.cost - current.cost) @ outcome.x
        if uncharged > rounding_error(matrix):
            yield matrix, 0.0
    elif outcome.status == "optimal" and objective_scale(matrix.cost, best=run.objective) > scale:
        yield matrix, 0.0
