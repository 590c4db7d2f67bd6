"""Fixing the variables on which the incumbent and all cheaper solutions agree.

For any multipliers y of the rows A, with reduced costs r = cost - Aᵀy, every solution x costs at
least

    bound + Σ_j |r[j]| · |x[j] - best[j]|,   bound = offset + y · sides + r · best,

where best[j] is the bound of x[j] that r[j] favours. So a whole variable stays at best[j] if one
step away would lift this past the cutoff. The bound is computed here from y, and is therefore valid
however well the LP was solved. It holds under rules and changes, whose rows are in the LP.

HiGHS does the same for its integer variables, but not for continuous ones that are whole in every
solution. A variable is fixed only at the incumbent's value, so the smaller model still holds the
incumbent. Its bound is thus at most the incumbent's cost, and valid for the whole model.

Crowder, Johnson and Padberg (1983), Solving large-scale zero-one linear programming problems.
Neumaier and Shcherbina (2004), Safe bounds in linear and mixed-integer linear programming.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from plantopt.instances.fields import Bools, Floats
from plantopt.run.context import Run
from plantopt.solvers import conditioning, highs
from plantopt.solvers.matrix import Matrix

if TYPE_CHECKING:
    from plantopt.solvers.driver import Milp

_LEAST_SHARE = 0.3  # of the columns; with fewer fixed, the strong model was measured to be slower
_MARGIN = 1e-7  # the share of its terms by which the bound is lowered
_NOISE = 1e-12  # the share of its terms below which a reduced cost is 0


class Part:
    """A model in some of its columns, with the others at their values in `start`.

    Attributes:
        matrix: The smaller model.
        free: The columns that it has.
    """

    def __init__(self, whole: Matrix, free: Bools, start: Floats | None) -> None:
        self.free = free
        self._fixed = np.zeros(len(free)) if start is None else start
        self.matrix = whole if free.all() else whole.restricted(free, self._fixed)

    def whole(self, values: Floats) -> Floats:
        """The vector of the whole model for one of the smaller."""
        x = self._fixed.copy()
        x[self.free] = values
        return x

    def of(self, x: Floats | None) -> Floats | None:
        """The vector of the smaller model for one of the whole; None if it has none."""
        if x is None or np.any((x != self._fixed) & ~self.free):
            return None
        return x[self.free]


def part_to_solve(run: Run[Any], milp: "Milp", start: Floats | None) -> Part:
    """The model without the columns that no solution better than the feasible `start` changes."""
    matrix = milp.matrix
    assert matrix is not None
    free: Bools = np.ones(len(matrix.cost), dtype=bool)
    if start is None:
        return Part(matrix, free, start)
    for name, values in milp.fixings.items():
        entries = getattr(milp.model, name, {}).items()
        free &= milp.by_column(((each, values[at]) for at, each in entries), np.nan) != start
    if implied := getattr(milp.model, "implied_whole", ()):
        entries = ((each, True) for variable in implied for each in variable.values())
        is_whole = matrix.integer | milp.by_column(entries, False)
        lp_solver = milp.root_options.get("mip_lp_solver", "simplex")
        left, bound = by_reduced_cost(run, matrix, is_whole, start, lp_solver)
        free &= left
        if bound <= run.cutoff:  # a proof would end the run before the solver had seen the start
            run.offer_bound(bound)
    if not free.all():
        run.count("fixed_variables", int((~free).sum()))
    return Part(matrix, free, start)


def by_reduced_cost(
    run: Run[Any], matrix: Matrix, is_whole: Bools, start: Floats, lp_solver: str
) -> tuple[Bools, float]:
    """The columns that stay free, and the relaxation's bound.

    Args:
        run: Gives the cutoff and the limits.
        matrix: The model.
        is_whole: The columns that are whole in every solution, whether declared so or not.
        start: The incumbent's vector.
        lp_solver: HiGHS's name of the algorithm for the relaxation.
    """
    # Without crossover the duals lie amid the optimal ones, where the fewest reduced costs are 0.
    options = {"solver": lp_solver, "run_crossover": "off", "presolve": "off"}
    duals = highs.solve(run, matrix.relaxed(), options=options).duals
    if duals is None or not conditioning.trusted(matrix):
        return np.ones(len(start), dtype=bool), -math.inf
    bound, reduced_cost, best = dual_bound(matrix, duals)
    is_fixed = is_whole & (start == best) & (bound + np.abs(reduced_cost) > run.cutoff)
    return ~is_fixed | (is_fixed.mean() < _LEAST_SHARE), bound


def dual_bound(matrix: Matrix, duals: Floats) -> tuple[float, Floats, Floats]:
    """The bound that any multipliers give, the reduced costs, and the values that these favour."""
    sides = np.where(duals > 0, matrix.row_lower, matrix.row_upper)
    duals, sides = np.where(np.isinf(sides), 0, [duals, sides])
    reduced_cost = matrix.cost - matrix.rows.T @ duals
    sizes = np.abs(matrix.cost) + abs(matrix.rows).T @ np.abs(duals)
    best = np.where(reduced_cost >= 0, matrix.lower, matrix.upper)
    is_noise = np.isinf(best) & (np.abs(reduced_cost) <= _NOISE * sizes)
    terms = np.hstack([matrix.offset, duals * sides, reduced_cost * np.where(is_noise, 0, best)])
    margin = _MARGIN * (np.abs(terms).sum() + sizes.max(initial=0))
    return float(terms.sum() - margin), reduced_cost, best
