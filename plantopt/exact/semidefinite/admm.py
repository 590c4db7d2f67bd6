"""The doubly non-negative relaxation of one quadratic assignment a period, solved by ADMM.

A layout is a 0/1 vector x of length N·L and costs xᵀCx. The relaxation replaces x xᵀ by a matrix Y
that lies in two sets: the positive semidefinite matrices of trace N on the minimal face
(`face.py`), and the non-negative matrices that are zero where two assignments conflict. ADMM, in
Douglas-Rachford form, projects on each in turn. The diagonals of the Y are fractional layouts.
Each problem gives the costs that depend on those alone as its `LinearCosts`, and `pair_moves.py`
may also link the other entries. For a location problem, read facility for department and site for
location.

The iterations run in single precision and prove nothing. Each bound comes from
`PeriodIterate.certificate`, which is valid for any iterate.

Oliveira, Wolkowicz and Xu (2018), ADMM for the SDP relaxation of the QAP.
"""

from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from plantopt.exact.matrices import ROUNDING, least_assignment
from plantopt.exact.orbits import Orbits
from plantopt.exact.parallel import parallel_map
from plantopt.exact.semidefinite.face import Matrix, MinimalFace
from plantopt.exact.semidefinite.pair_moves import PairMoves
from plantopt.instances.fields import Bools, Floats
from plantopt.run.context import Run
from plantopt.run.kernels import kernel

_OVER_RELAXATION = 1.7  # ADMM converges for any value below 2, and usually sooner above 1
# A high ADMM penalty gives a fair bound in a few steps and a low one the best in the end. So it
# falls from _FIRST_PENALTY × L to _LAST_PENALTY, in units of N × L × the spread of the costs.
_FIRST_PENALTY, _LEAST_FIRST_PENALTY = 0.03, 0.3
_LAST_PENALTY = 0.05
_LEAST_TARGET = -1e6  # stands for the infinite cost of a conflict


class Assignments(NamedTuple):
    """The quadratic part of an instance.

    Attributes:
        periods: Each period's N×N flows and L×L distances.
        allowed: N×L.
        move_cost: T×N: what any move into a period costs beyond the `LinearCosts`.
        least_spread: Keeps the ADMM penalty in proportion to linear costs that outweigh the rest.
    """

    periods: list[tuple[Floats, Floats]]
    allowed: Bools
    move_cost: Floats | None = None
    least_spread: float = 0.0

    def spreads(self) -> Floats:
        """By period, the typical size of a flow times a distance; never 0."""
        spreads = np.array([_spread(flow, distance) for flow, distance in self.periods])
        # A period with hardly any flow would otherwise get a penalty near 0.
        least = max(1e-3 * spreads.max(), self.least_spread)
        return np.maximum(spreads, least or 1.0)


class LinearMinorant(Protocol):
    """Linear costs and a constant that add up to no more than any solution's other costs."""

    def linear(self, period: int) -> Floats:
        """N×L: the linear costs of a period."""

    @property
    def constant(self) -> float:
        """The constant, less a margin for rounding."""


Duals = TypeVar("Duals", bound=LinearMinorant, covariant=True)


class LinearCosts(Protocol[Duals]):
    """All costs but the quadratic ones, as a linear programme in the fractional layouts."""

    def proximal_step(self, target: Floats, weight: Floats) -> Floats:
        """T×N×orbits shares that roughly minimise the costs + weight / 2 × (share - target)²."""

    def multipliers(self) -> Duals:
        """A minorant from the present duals, valid however far they are from optimal."""


class Relaxation(Generic[Duals]):
    """The ADMM iterates of all periods."""

    def __init__(
        self,
        run: Run[Any],
        assignments: Assignments,
        orbits: Orbits,
        linear_costs: LinearCosts[Duals],
    ) -> None:
        periods, allowed, move_cost, _ = assignments
        departments, locations = allowed.shape
        self._run, self._orbits, self._linear_costs = run, orbits, linear_costs
        self._face = MinimalFace(departments, orbits, np.float32)
        self._exact_face = MinimalFace(departments, orbits, np.float64)
        self._units = assignments.spreads() * departments * locations
        self._penalty = max(_FIRST_PENALTY * locations, _LEAST_FIRST_PENALTY)
        self._periods = parallel_map(
            run,
            lambda t: PeriodIterate(*periods[t], allowed, orbits, self._penalty * self._units[t]),
            range(len(periods)),
        )
        self._pair_moves = None
        if move_cost is not None:
            self._pair_moves = PairMoves(move_cost, orbits, float(self._units.mean()))
        self.steps = 0

    def step(self) -> None:
        """One ADMM iteration: project each period, then set all diagonals together."""
        run, face, periods, count = self._run, self._face, self._periods, len(self._face.orders)
        self.steps += 1
        decrease = min(1 + 1 / (self.steps + 2), self._penalty / _LAST_PENALTY)
        self._penalty /= decrease
        blocks = parallel_map(run, lambda period: face.to_blocks(period.state), periods)
        spectra = parallel_map(run, _spectrum, [block for own in blocks for block in own])
        targets = parallel_map(
            run,
            lambda t: periods[t].advance(face, spectra[t * count : (t + 1) * count], decrease),
            range(len(periods)),
        )
        if self._pair_moves:
            self._pair_moves.proximal_step(targets, self._penalty * self._units)
        diagonals = parallel_map(run, lambda t: periods[t].project(targets[t]), range(len(periods)))
        sizes = self._orbits.size
        weight = self._penalty * self._units[:, np.newaxis, np.newaxis] / sizes
        shares = self._linear_costs.proximal_step(np.stack(diagonals) * sizes, weight)
        for period, own in zip(periods, shares, strict=True):
            period.add_diagonal(own / sizes)

    def certify(self) -> tuple[float, Duals, Floats]:
        """A lower bound, the multipliers it comes from, and each period's part of it."""
        multipliers, pair_moves = self._linear_costs.multipliers(), self._pair_moves

        def period_bound(t: int) -> float:
            pair_costs = pair_moves.costs(t) if pair_moves else 0.0
            return self._periods[t].certificate(self._exact_face, multipliers.linear(t), pair_costs)

        period_bounds = np.array(parallel_map(self._run, period_bound, range(len(self._periods))))
        constant = multipliers.constant + (pair_moves.constant if pair_moves else 0)
        return float(period_bounds.sum()) + constant, multipliers, period_bounds


class PeriodIterate:
    """One period's ADMM iterate. Its matrices are stored as `face.py` describes."""

    def __init__(
        self, flow: Floats, distance: Floats, allowed: Bools, orbits: Orbits, penalty: float
    ) -> None:
        departments = len(flow)
        self._flow, self._distance = flow, distance
        self._allowed, self._orbits, self._penalty = allowed, orbits, penalty
        orbit, department = np.indices((len(orbits.first), departments))
        self._diagonal = (orbit, department, orbits.first[orbit], department)
        # Taking the mean out of the costs changes every layout's alike, and spares many steps.
        self._mean = _off_diagonal_mean(self._flow) * _off_diagonal_mean(self._distance)
        cost = self._cost() / penalty
        self._scaled_cost = np.where(self._conflicts(), np.inf, cost).astype(np.float32)
        self.state = (-cost).astype(np.float32)
        self._multiplier = self.state.copy()

    def advance(
        self, face: MinimalFace, spectra: list[tuple[Matrix, Matrix]], decrease: float
    ) -> Matrix:
        """Divide the penalty by `decrease`, and project on the semidefinite matrices.

        `spectra` are the eigenvalues and eigenvectors of the iterate's blocks. Returns the target
        of the other projection, which `project` awaits.
        """
        threshold = _simplex_threshold(
            np.concatenate([values for values, _ in spectra]), len(self._flow)
        )
        factors = [
            vectors[:, values > threshold] * np.sqrt(values[values > threshold] - threshold)
            for values, vectors in spectra
        ]
        definite = face.from_factors(factors)
        np.subtract(self.state, definite, out=self._multiplier)
        if decrease > 1:
            self._penalty /= decrease
            self._multiplier *= decrease
            self._scaled_cost *= decrease
            np.add(definite, self._multiplier, out=self.state)
        target = definite - self._multiplier
        target -= self._scaled_cost
        definite *= _OVER_RELAXATION
        self.state -= definite
        return np.maximum(target, _LEAST_TARGET, out=target)

    def project(self, target: Matrix) -> Floats:
        """Project on the non-negative matrices. Returns the diagonal, N × orbits, unprojected."""
        diagonal = target[self._diagonal]
        np.maximum(target, 0, out=target)
        target[self._diagonal] = 0
        target *= _OVER_RELAXATION
        self.state += target
        return diagonal.T

    def add_diagonal(self, diagonal: Floats) -> None:
        """Finish the step with the diagonal that the linear costs chose."""
        self.state[self._diagonal] += _OVER_RELAXATION * diagonal.T

    def certificate(
        self, face: MinimalFace, linear: Floats, pair_costs: Floats | float = 0.0
    ) -> float:
        """A lower bound on handling, `linear` and `pair_costs`, from any multiplier Z.

        xᵀCx = xᵀ(C + Z)x - xᵀZx. The last term is at most N times Z's largest eigenvalue on the
        face, and the one before is at least its Gilmore-Lawler bound.
        """
        multiplier = self._penalty * self._invariant(self._multiplier).astype(float)
        departments = len(linear)
        largest = max(np.linalg.eigvalsh(block)[-1] for block in face.to_blocks(multiplier))
        cost = np.where(self._conflicts(), np.inf, self._cost() + pair_costs + multiplier)
        pair_bounds = [[least_assignment(row.T) for row in rows] for rows in cost]
        least = least_assignment(np.array(pair_bounds)[self._orbits.of].T + linear)
        sizes = (  # of all that was summed, in proportion to which rounding may have erred
            departments * np.linalg.norm(multiplier) * np.sqrt(len(self._orbits.group))
            + 2 * self._flow.sum() * self._distance.max()
            + departments * np.abs(linear).max()
            + departments**2 * np.abs(pair_costs).max()
        )
        return float(least + departments * (departments * self._mean - largest) - ROUNDING * sizes)

    def _cost(self) -> Floats:
        """What each pair of assignments costs, less the mean; its two orders share it evenly."""
        first = self._orbits.first
        there = np.einsum("ik,rl->rilk", self._flow, self._distance[first])
        return (
            there + np.einsum("ki,lr->rilk", self._flow, self._distance[:, first])
        ) / 2 - self._mean

    def _conflicts(self) -> Matrix:
        """Which pairs of assignments no layout holds."""
        departments, locations = self._allowed.shape
        first = self._orbits.first
        same_place = np.eye(locations, dtype=bool)[first][:, None, :, None]
        same_department = np.eye(departments, dtype=bool)[:, None, :]
        forbidden = ~self._allowed.T
        return (same_place ^ same_department) | forbidden[first][..., None, None] | forbidden

    def _invariant(self, matrix: Matrix) -> Matrix:
        """The matrix with each row made unchanged by the reflections that fix its location."""
        group, first = self._orbits.group, self._orbits.first
        columns = [group[group[:, place] == place].min(axis=0) for place in first]
        return np.stack([rows[:, own] for rows, own in zip(matrix, columns, strict=True)])


def load_lapack() -> None:
    """Load the eigenvalue kernel and SciPy's BLAS. A limit on threads misses one loaded later."""
    _spectrum(np.eye(2, dtype=np.float32))


def _off_diagonal_mean(matrix: Floats) -> float:
    """The mean off the diagonal."""
    return float(matrix.sum() - matrix.trace()) / max(1, matrix.size - len(matrix))


def _spread(flow: Floats, distance: Floats) -> float:
    """The typical size of a product of a flow and a distance, less their means."""
    least = 0.01 * flow.max() * distance.max()  # for nearly equal flows, or distances
    return float(max(flow.std() * distance.std(), least))


def _simplex_threshold(values: Matrix, total: float) -> np.float32:
    """The t with Σ max(values - t, 0) = `total`, which projects the values on a simplex."""
    descending = np.sort(values.astype(float))[::-1]
    return np.float32(((np.cumsum(descending) - total) / np.arange(1, len(descending) + 1)).max())


def _spectrum(block: Matrix) -> tuple[Matrix, Matrix]:
    """Eigenvalues and eigenvectors. Where LAPACK does not converge, Numba raises a ValueError."""
    try:
        return _compiled_eigh(block)
    except ValueError as error:
        raise np.linalg.LinAlgError(str(error)) from error


@kernel
def _compiled_eigh(block: Matrix) -> tuple[Matrix, Matrix]:
    """Compiled, since NumPy would work in double precision and SciPy would block other threads."""
    return np.linalg.eigh(block)
