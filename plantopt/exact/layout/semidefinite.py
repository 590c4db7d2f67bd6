"""The doubly non-negative relaxation of every period, joined by prices on the moves.

A layout's 0/1 vector x becomes a matrix Y that stands for x xᵀ. Douglas-Rachford splitting (ADMM)
goes to and fro between the positive semidefinite matrices of trace N on the face, and the
non-negative ones that are zero wherever two assignments clash. It works in single precision and
proves nothing: each bound comes from `Period.certificate`, which holds for any iterate.
"""

import numpy as np

from plantopt.exact.layout.cores import each
from plantopt.exact.layout.face import Face, Matrix
from plantopt.exact.layout.mirrors import Orbits
from plantopt.exact.layout.periods import ROUNDING, Prices, least_assignment, period_matrices
from plantopt.exact.layout.transport import Transport
from plantopt.instances.fields import Floats
from plantopt.instances.layout.problem import Layout
from plantopt.run.context import Run
from plantopt.run.kernels import kernel

_OVERSHOOT = 1.7
# A high penalty gives a fair bound in a few steps and a low one the best in the end, so it falls
# from the first, for each location, to the last. Both are in units of N × L × the costs' spread.
_FIRST_PENALTY = 0.03
_LAST_PENALTY = 0.05


class Relaxation:
    """All periods together."""

    def __init__(self, run: Run[Layout], layout: Layout, orbits: Orbits) -> None:
        periods, departments, locations = layout.shape
        self._run, self._orbits = run, orbits
        self._face = Face(departments, orbits, np.float32)
        self._exact_face = Face(departments, orbits, np.float64)
        spreads = np.array([_spread(*period_matrices(layout, t)) for t in range(periods)])
        spreads = np.maximum(spreads, 1e-3 * spreads.max() or 1.0)
        self._units = spreads * departments * locations
        self._penalty = max(_FIRST_PENALTY * locations, 0.3)
        self._periods = each(
            run, lambda t: Period(layout, t, orbits, self._penalty * self._units[t]), range(periods)
        )
        self._transport = Transport(layout, orbits, 0.3 * spreads.mean() * departments)
        self.steps = 0
        _spectrum(np.eye(2, dtype=np.float32))  # loaded now, so that every step takes as long

    def step(self) -> None:
        """One iteration."""
        run, face, periods, count = self._run, self._face, self._periods, len(self._face.orders)
        self.steps += 1
        easing = min(1 + 1 / (self.steps + 2), self._penalty / _LAST_PENALTY)
        self._penalty /= easing
        blocks = each(run, lambda period: face.split(period.state), periods)
        spectra = each(run, _spectrum, [block for own in blocks for block in own])
        diagonals = each(
            run,
            lambda t: periods[t].advance(face, spectra[t * count : (t + 1) * count], easing),
            range(len(periods)),
        )
        sizes = self._orbits.size
        stiffness = self._penalty * self._units[:, np.newaxis, np.newaxis] / sizes
        shares = self._transport.settle(np.stack(diagonals) * sizes, stiffness)
        for period, own in zip(periods, shares, strict=True):
            period.add_diagonal(own / sizes)

    def certify(self) -> tuple[Prices, Floats]:
        """Prices, and a lower bound on each period at those prices."""
        prices = self._transport.prices()
        floors = each(
            self._run,
            lambda t: self._periods[t].certificate(self._exact_face, prices.linear(t)),
            range(len(self._periods)),
        )
        return prices, np.array(floors)


class Period:
    """One period's iterate. Its matrices are stored as `Face` describes."""

    def __init__(self, layout: Layout, period: int, orbits: Orbits, penalty: float) -> None:
        departments = layout.shape[1]
        self._flow, self._distance = period_matrices(layout, period)
        self._allowed, self._orbits, self._penalty = layout.allowed, orbits, penalty
        orbit, department = np.indices((len(orbits.first), departments))
        self._diagonal = (orbit, department, orbits.first[orbit], department)
        # Taking the mean out of the costs changes every layout's alike, and spares many steps.
        self._mean = _mean_between(self._flow) * _mean_between(self._distance)
        cost = self._cost() / penalty
        self._charge = np.where(self._clashes(), np.inf, cost).astype(np.float32)
        self.state = (-cost).astype(np.float32)
        self._multiplier = self.state.copy()

    def advance(self, face: Face, spectra: list[tuple[Matrix, Matrix]], easing: float) -> Floats:
        """Divide the penalty by `easing` and step, but for the N×R diagonal: return its target."""
        level = _water_level(np.concatenate([values for values, _ in spectra]), len(self._flow))
        factors = [
            vectors[:, values > level] * np.sqrt(values[values > level] - level)
            for values, vectors in spectra
        ]
        definite = face.join(factors)
        np.subtract(self.state, definite, out=self._multiplier)
        if easing > 1:
            self._penalty /= easing
            self._multiplier *= easing
            self._charge *= easing
            np.add(definite, self._multiplier, out=self.state)
        target = definite - self._multiplier
        target -= self._charge
        diagonal = target[self._diagonal]
        np.maximum(target, 0, out=target)
        target[self._diagonal] = 0
        target -= definite
        target *= _OVERSHOOT
        self.state += target
        return np.maximum(diagonal.T, -1e6)

    def add_diagonal(self, diagonal: Floats) -> None:
        """Finish the step."""
        self.state[self._diagonal] += _OVERSHOOT * diagonal.T

    def certificate(self, face: Face, linear: Floats) -> float:
        """A lower bound on handling plus `linear`, from the multiplier Z, whatever that is.

        xᵀCx = xᵀ(C + Z)x - xᵀZx. The last term is at most N times Z's largest eigenvalue on the
        face, and the one before is at least its Gilmore-Lawler bound.
        """
        multiplier = self._penalty * self._invariant(self._multiplier).astype(float)
        departments = len(linear)
        largest = max(np.linalg.eigvalsh(block)[-1] for block in face.split(multiplier))
        cost = np.where(self._clashes(), np.inf, self._cost() + multiplier)
        given = [[least_assignment(row.T) for row in rows] for rows in cost]
        least = least_assignment(np.array(given)[self._orbits.of].T + linear)
        sizes = (
            departments * np.linalg.norm(multiplier) * np.sqrt(len(self._orbits.group))
            + 2 * self._flow.sum() * self._distance.max()
            + departments * np.abs(linear).max()
        )
        return float(least + departments * (departments * self._mean - largest) - ROUNDING * sizes)

    def _cost(self) -> Floats:
        """What each pair of assignments costs, less the mean; its two orders share it evenly."""
        first = self._orbits.first
        there = np.einsum("ik,rl->rilk", self._flow, self._distance[first])
        return (
            there + np.einsum("ki,lr->rilk", self._flow, self._distance[:, first])
        ) / 2 - self._mean

    def _clashes(self) -> Matrix:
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


def _mean_between(matrix: Floats) -> float:
    """The mean off the diagonal."""
    return float(matrix.sum() - matrix.trace()) / max(1, matrix.size - len(matrix))


def _spread(flow: Floats, distance: Floats) -> float:
    """The typical size of a product of a flow and a distance, less their means."""
    return float(max(flow.std() * distance.std(), 0.01 * flow.max() * distance.max()))


def _water_level(values: Matrix, total: float) -> np.float32:
    """The level above which the values add up to `total`."""
    falling = np.sort(values.astype(float))[::-1]
    return np.float32(((np.cumsum(falling) - total) / np.arange(1, len(falling) + 1)).max())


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
