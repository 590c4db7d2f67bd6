"""Lower bounds on layouts of any size: which relaxation to use, and for how long.

From weak and quick to strong and slow:

1. Gilmore-Lawler and convex quadratic bounds on each period, with free moves (`classical.py`).
2. A semidefinite relaxation of all periods, joined by Lagrangian multipliers (`transport.py`).
   Where 3 is out of reach, first with the moves charged to pairs of departments, which is usually
   stronger but leaves no multipliers for it.
3. At those multipliers, a restricted dynamic programme that ends in a proof (`restricted/`).

The first two relax `apart`. The third keeps to it.
"""

import contextlib
import math

import numpy as np

from plantopt.exact.layout.classical import ConvexBound, gilmore_lawler, sorted_bound
from plantopt.exact.layout.lagrangian import Multipliers, least_move_costs, period_matrices
from plantopt.exact.layout.transport import Transport
from plantopt.exact.orbits import Orbits, subgroup
from plantopt.exact.parallel import Stopped, blas_threads, parallel_map
from plantopt.exact.semidefinite.admm import Assignments
from plantopt.exact.semidefinite.bound import (
    FEWEST_STEPS,
    MOST_ENTRIES,
    MOST_STEPS,
    STEPS_TO_SETTLE,
    solve_relaxation,
    step_seconds,
)
from plantopt.instances import limits
from plantopt.instances.features import supports
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.layout.keys import HALL
from plantopt.instances.layout.moves import entry_costs
from plantopt.instances.layout.problem import Layout
from plantopt.instances.layout.symmetry import layout_symmetries
from plantopt.run.context import Run

# Limits on size, for T periods, N departments and L locations.
_QUICK_WORK = 400_000_000  # operations of a quick bound: T × L³ for the convex one
_LATE_DISTANCES = 10_000_000  # T × L² that are sorted even after the run has stopped
_MOST_CONVEX_LOCATIONS = 1000  # its eigenvalues take L³ operations, which cannot be interrupted
_MOST_CONVEX_ENTRIES = 10_000_000  # T × L²
_MOST_EXCHANGED = 100  # departments; more are too many for the order, however symmetric
_MOST_DP_LOCATIONS = 255  # its states hold a location in a byte
_MOST_MOVES = MOST_ENTRIES / 5  # T × N × L²; `Transport` has about five arrays of that size
_SECONDS_PER_MOVE = 5e-8  # that `Transport` adds to a semidefinite step

# The convex bound.
_MOST_CONVEX_STEPS = 10_000
_CONVEX_GAP = 1e-5  # it ends within this share of the relaxation's optimum
_LEAST_OFFERED_RISE = 1e-6  # a share of the bound; smaller rises would only lengthen the trace

# The semidefinite bounds.
_MOST_USEFUL_CORES = 2  # an estimate of a step's time counts on no more
_STEPS_FOR_MULTIPLIERS = 120  # where they only prepare the dynamic programme
_PAIR_SHARE = 0.75  # of the time, for the bound that charges moves to pairs
_MOST_PREPAID = 5  # times the median cost of a move
_TYPICAL_COST = 0.3  # of one department, over N × the spread of the costs: `Transport`'s unit

# The restricted dynamic programme: see `_dp_seconds`.
_DP_BASE_SECONDS, _DP_BASE_DEPARTMENTS = 0.5, 15
_DP_GROWTH = 3.5  # of its time, with each further department
_DP_ESTIMATE_ERROR = 10  # it is tried unless the estimate is this many times the time left


@supports(HALL)
def bound_each_period(run: Run[Layout]) -> None:
    """Bound each period by itself. On a large floor, a run that stops leaves later periods out."""
    layout, total = run.instance, 0.0
    with blas_threads(run, run.workers):
        for period in range(len(layout.periods)):
            if period * layout.distance.size > _LATE_DISTANCES and run.should_stop():
                break
            total += _quick_period(layout, period)
    run.offer_bound(total)


@supports(HALL)
def improve_bound(run: Run[Layout]) -> None:
    """Raise the bound until the run stops, there is a proof, or no relaxation can gain more."""
    if run.should_stop():
        return
    layout = run.instance
    symmetries = layout_symmetries(layout)
    relaxed, orbits = _most_symmetric(layout, symmetries)
    step = _step_seconds(relaxed, orbits) / min(run.workers, _MOST_USEFUL_CORES)

    def semidefinite_fits() -> bool:
        return FEWEST_STEPS * step < run.remaining

    if not semidefinite_fits():
        if _convex_fits(layout):
            convex_bound(run)
        return
    group = subgroup(symmetries)
    dp_seconds = _dp_seconds(layout, group) / run.workers
    if dp_seconds < run.remaining / 2:  # a proof is in reach, so most of the time is kept for it
        dual = semidefinite_bound(run, relaxed, orbits, _STEPS_FOR_MULTIPLIERS, run.remaining / 3)
    else:
        if least_move_costs(layout).any():
            seconds = max(_PAIR_SHARE * run.remaining, STEPS_TO_SETTLE * step)
            pair_moves_bound(run.subrun(seconds), orbits, MOST_STEPS)
            if not semidefinite_fits():
                return
        dual = semidefinite_bound(run, relaxed, orbits, MOST_STEPS)
    if dual and dp_seconds < _DP_ESTIMATE_ERROR * run.remaining and not run.should_stop():
        from plantopt.exact.layout.restricted.rounds import restricted_dp

        multipliers, period_bounds = dual
        restricted_dp(run, multipliers, period_bounds, group)


@supports(HALL)
def convex_bound(run: Run[Layout]) -> None:
    """Frank-Wolfe steps on every period's convex bound, until little is left to gain.

    Each period counts with the better of that and its Gilmore-Lawler bound.
    """
    layout, periods = run.instance, range(len(run.instance.periods))
    with blas_threads(run, len(periods)), contextlib.suppress(Stopped):
        floors = parallel_map(run, lambda t: gilmore_lawler(*_period_problem(layout, t)), periods)
        convex = parallel_map(run, lambda t: ConvexBound(*_period_problem(layout, t)), periods)
        offered = -math.inf
        for _ in range(_MOST_CONVEX_STEPS):
            parallel_map(run, ConvexBound.step, convex)
            bound = np.maximum(floors, [period.bound for period in convex]).sum()
            attainable = np.maximum(floors, [period.relaxed_cost for period in convex]).sum()
            converged = attainable - bound <= _CONVEX_GAP * bound
            if converged or bound - _LEAST_OFFERED_RISE * abs(bound) > offered:
                offered = float(bound)
                run.offer_bound(offered)
            if converged:
                return


@supports(HALL)
def semidefinite_bound(
    run: Run[Layout], layout: Layout, orbits: Orbits, most_steps: int, soft_limit: float = math.inf
) -> tuple[Multipliers, Floats] | None:
    """`solve_relaxation` on `layout`, which is the run's instance or one with the same optimum."""
    return solve_relaxation(run, *_relaxation(layout, orbits), most_steps, soft_limit)


@supports(HALL)
def pair_moves_bound(run: Run[Layout], orbits: Orbits, most_steps: int) -> None:
    """The semidefinite bound with each move's least cost charged to pairs of departments."""
    least = least_move_costs(run.instance)
    # One department's penalty would leave the others' moves out of proportion to the tangent.
    prepaid = None
    if least.any():
        prepaid = np.minimum(least, _MOST_PREPAID * np.median(least[least > 0]))
    solve_relaxation(run, *_relaxation(run.instance, orbits, prepaid), most_steps)


@supports(HALL)
def semidefinite_alone(run: Run[Layout], most_steps: int) -> None:
    """The semidefinite bound, with no dynamic programme after it."""
    layout = run.instance
    semidefinite_bound(run, *_most_symmetric(layout, layout_symmetries(layout)), most_steps)


def semidefinite_step_seconds(layout: Layout) -> float:
    """About how long one core takes for a step of `semidefinite_alone`; infinite if too large."""
    if layout.distance.size > _MOST_MOVES:  # spares the search for symmetries
        return math.inf
    return _step_seconds(*_most_symmetric(layout, layout_symmetries(layout)))


def _relaxation(
    layout: Layout, orbits: Orbits, prepaid: Floats | None = None
) -> tuple[Assignments, Orbits, Transport]:
    """The arguments of `solve_relaxation`. Of each move, `prepaid` is charged to pairs."""
    periods, departments, _ = layout.shape
    matrices = [period_matrices(layout, t) for t in range(periods)]
    assignments = Assignments(matrices, layout.allowed, prepaid)
    unit = _TYPICAL_COST * assignments.spreads().mean() * departments
    return assignments, orbits, Transport(layout, orbits, unit, prepaid)


def _most_symmetric(layout: Layout, symmetries: Ints) -> tuple[Layout, Orbits]:
    """The form of the layout that has the fewest orbits, and those.

    One full period keeps its optimum if flows and distances are exchanged, and QAPLIB files often
    give the grid first.
    """
    choices = [(layout, symmetries)]
    if _can_exchange_matrices(layout):
        exchanged = Layout(flow=layout.distance, distance=layout.flow_cost[0])
        choices.append((exchanged, layout_symmetries(exchanged)))
    forms = [(form, Orbits(subgroup(group, reflections=True))) for form, group in choices]
    orbit_counts = [len(orbits.first) for _, orbits in forms]
    return forms[int(np.argmin(orbit_counts))]


def _can_exchange_matrices(layout: Layout) -> bool:
    """Whether the instance is a plain quadratic assignment whose distances could be flows."""
    periods, departments, locations = layout.shape
    return bool(
        periods == 1
        and departments == locations <= _MOST_EXCHANGED
        and layout.allowed.all()
        and layout.initial_layout is None
        and not len(layout.apart)
        and layout.distance.max() <= limits.MAGNITUDE  # a computed distance may be past any flow
    )


def _convex_fits(layout: Layout) -> bool:
    periods, _, locations = layout.shape
    return locations <= _MOST_CONVEX_LOCATIONS and periods * locations**2 <= _MOST_CONVEX_ENTRIES


def _period_problem(layout: Layout, period: int) -> tuple[Floats, Floats, Floats]:
    """A period's flows, distances and linear costs when only the moves into the first are paid."""
    moves = entry_costs(layout) if period == 0 else 0.0
    linear = np.where(layout.allowed, moves, np.inf)
    return *period_matrices(layout, period), linear


def _quick_period(layout: Layout, period: int) -> float:
    """The best bound on one period that keeps the work on all periods within `_QUICK_WORK`."""
    periods, departments, locations = layout.shape
    data = _period_problem(layout, period)
    if periods * departments**2 * locations > _QUICK_WORK:
        return sorted_bound(*data)
    if periods * locations**3 > _QUICK_WORK:
        return gilmore_lawler(*data)
    convex = ConvexBound(*data)
    convex.step()
    return max(gilmore_lawler(*data), convex.bound)


def _step_seconds(layout: Layout, orbits: Orbits) -> float:
    """About how long one core takes for a semidefinite step; infinite if it is too large."""
    periods, departments, locations = layout.shape
    moves = periods * departments * locations**2
    if moves > _MOST_MOVES:
        return math.inf
    return step_seconds(*layout.shape, len(orbits.first)) + _SECONDS_PER_MOVE * moves


def _dp_seconds(layout: Layout, group: Ints) -> float:
    """A rule of thumb for one core's time in the first round of the restricted dynamic programme.

    That round solves each period's quadratic assignment by branch-and-bound. Its time grows
    exponentially with the departments that are not fixed, and with the square root of the ways to
    choose their locations. A group of symmetries divides it.

    The flows are ignored, so this can be far out: generated instances with 12 to 15 departments
    take 8 to 35 times as long. It only decides how the time is shared, never what is proven.
    """
    periods, departments, locations = layout.shape
    if locations > _MOST_DP_LOCATIONS:
        return math.inf
    fixed = int((layout.allowed.sum(axis=1) == 1).sum())
    free, free_locations = departments - fixed, locations - fixed
    on_full_floor = _DP_BASE_SECONDS * _DP_GROWTH ** (free - _DP_BASE_DEPARTMENTS)
    one_period = on_full_floor * math.comb(free_locations, free) ** 0.5
    return periods * one_period / len(group)
