"""Floor plans as a MILP that relaxes the problem, and is refined where its solutions need it.

For period t, department i and axis a (0 is x, 1 is y), `centre[t, i, a]` and `side[t, i, a]` give a
rectangle. The binary `before[t, i, k, a]` is 1 where i ends before k begins, and each pair has one
of its four. `beside[t, i, o, a, e]` does the same for obstacle o, with e = 0 before it and e = 1
after. `offset[t, i, k, a]` is at least the difference of two centres, and `moved[t, i]` is 1 where
a rectangle may differ from the one before. The keys that are rules add their own rows, with a
binary in `alternative` for each way to keep them (`instances/floorplan/conditions.py`).

Areas, Euclidean distances and `apart` are not linear; `approximation` relaxes them. Every rule is
also loosened by the evaluator's tolerance, so that a bound holds for all plans that the evaluator
accepts. `read` repairs the rectangles of a solution.

Sources: Montreuil (1991), "A modelling framework for integrating layout design and flow network
design"; Meller, Narayanan and Vance (1999), "Optimal facility layout design"; Sherali, Fraticelli
and Meller (2003), "Enhanced model formulations for optimal facility layout".
"""

from itertools import product
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.random import Generator

from plantopt.instances.fields import Bools, Floats
from plantopt.instances.floorplan import geometry
from plantopt.instances.floorplan.conditions import conditions_of
from plantopt.instances.floorplan.data import WIDTH, FloorPlanSolution
from plantopt.instances.floorplan.geometry import AXES, ordered_pair
from plantopt.instances.floorplan.keys import HALL
from plantopt.instances.floorplan.problem import FloorPlan
from plantopt.linear import assign
from plantopt.models.base import Indices, Usage
from plantopt.models.floorplan import approximation, rules
from plantopt.models.floorplan.approximation import refine
from plantopt.models.neighbourhoods import Rules, nearest, some
from plantopt.subproblems.placement import repaired

__all__ = [
    "FEATURES",
    "FORMULATIONS",
    "all_indices",
    "build",
    "cost_lines",
    "load",
    "make_exact",
    "read",
    "read_as_is",
    "refine",
    "size",
]

FEATURES = HALL
FORMULATIONS = ("auto",)

_UNREPAIRED_TOLERANCES = 0.4  # leaves room for the solver's own tolerance, and that of the cuts

# The linear relaxation is weak, so many cheap nodes do better than sub-MIPs, cuts and strong
# branching.
_HIGHS_OPTIONS = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}


def size(hall: FloorPlan, formulation: str = "auto") -> int:
    """An estimate of the nonzero coefficients."""
    periods, departments = hall.shape
    per_department = 90 + 16 * len(hall.obstacles)
    per_period = 12 * departments**2 + per_department * departments + 100 * len(hall.apart)
    per_flow = 85 if hall.metric == "euclidean" else 35
    flows = np.count_nonzero(geometry.pair_weights(hall))
    alternatives = (gaps for each in conditions_of(hall) for gaps in each.alternatives)
    per_period += 4 * sum(map(len, alternatives))
    return int(periods * per_period + per_flow * flows)


def build(
    hall: FloorPlan, formulation: str = "auto", *, complete: bool = False
) -> pyo.ConcreteModel:
    """The model."""
    model = pyo.ConcreteModel(name="floorplan")
    model.tolerances = pyo.Param(initialize=geometry.TOLERANCES, mutable=True)
    model.repairs, model.highs_options = True, _HIGHS_OPTIONS
    rules.add_rectangles(model, hall)
    rules.add_positions(model, hall)
    rules.add_obstacles(model, hall)
    handling = rules.add_distances(model, hall, complete)
    moves = rules.add_moves(model, hall, complete)
    rules.add_key_rules(model, hall)
    model.cost = pyo.Objective(expr=handling + moves)
    model.lines = {"handling": handling, "moves": moves}
    approximation.add_first_cuts(model, hall)
    _break_symmetry(model, hall)
    return model


def all_indices(model: pyo.ConcreteModel, hall: FloorPlan) -> Indices:
    """A department's first rectangle is no move."""
    return {"moved": product(*map(range, hall.shape))}


def cost_lines(model: pyo.ConcreteModel, hall: FloorPlan) -> dict[str, Any]:
    """The discounted costs of handling and of moves."""
    return dict(model.lines)


def load(model: pyo.ConcreteModel, hall: FloorPlan, solution: FloorPlanSolution) -> None:
    """Give every variable its value in a solution, or in its mirror image."""
    rectangles = solution.rectangles
    stays = geometry.unmoved(hall, rectangles, 1)
    has_earlier = rules.has_earlier_rectangle(hall)
    if model.symmetry.active:
        rectangles = mirrored(hall, rectangles)
    centre = geometry.centres(rectangles)
    before = [geometry.precedence(placed) for placed in rectangles]
    beside = [geometry.relative_positions(placed, hall.obstacles) for placed in rectangles]
    assign(model.centre, lambda t, i, a: centre[t, i, a])
    assign(model.side, lambda t, i, a: rectangles[t, i, WIDTH + a])
    assign(model.before, lambda t, i, k, a: before[t][a, i, k])
    assign(model.beside, lambda t, i, o, a, end: beside[t][end][a, i, o])
    assign(model.offset, lambda t, i, k, a: abs(centre[t, i, a] - centre[t, k, a]))
    assign(model.distance, lambda t, i, k: np.hypot(*(centre[t, i] - centre[t, k])))
    assign(model.moved, lambda t, i: has_earlier[t, i] and not stays[t, i])
    rules.load_alternatives(model, rectangles)
    approximation.load_sectors(model, hall, centre)


def read(model: pyo.ConcreteModel, hall: FloorPlan) -> FloorPlanSolution:
    """The variables' rectangles. If they break a rule, the best with their relative positions."""
    given = read_as_is(model, hall)
    if not model.repairs:
        return given
    held = _without_unpaid_moves(model, hall, given.rectangles)
    if held is not None and (solution := _feasible(hall, held)):
        return solution
    return _feasible(hall, given.rectangles) or given


def _without_unpaid_moves(
    model: pyo.ConcreteModel, hall: FloorPlan, rectangles: Floats
) -> Floats | None:
    """The rectangles, with each put back that moves although `moved` is 0. None if none does.

    The model's slack and the solver's tolerance allow a shift that the evaluator charges for.
    """
    held = rectangles.copy()
    for (t, i), moved in sorted(model.moved.items()):
        earlier = hall.initial_layout if t == 0 else held[t - 1]
        assert earlier is not None
        is_shifted = np.abs(held[t, i] - earlier[i]).max() > hall.length_tolerance
        if is_shifted and not round(moved.value or 0):
            held[t, i] = earlier[i]
    return None if np.array_equal(held, rectangles) else held


def _feasible(hall: FloorPlan, rectangles: Floats) -> FloorPlanSolution | None:
    """The rectangles if they keep every rule, or else their repair."""
    solution = FloorPlanSolution(rectangles)
    return solution if hall.evaluate(solution).feasible else repaired(hall, rectangles)


def read_as_is(model: pyo.ConcreteModel, hall: FloorPlan) -> FloorPlanSolution:
    """The variables' rectangles, which may be a little too small."""
    return FloorPlanSolution(geometry.around(*approximation.centres_and_sides(model, hall)))


def make_exact(model: pyo.ConcreteModel, hall: FloorPlan, usage: Usage) -> None:
    """Make `read` keep to the variables, since a repair would ignore a user's constraints.

    The rules become tight enough for the evaluator without it.
    """
    model.choices = frozenset({"before", "beside", "sector", "alternative"})
    if "offset" in usage.raised:
        rules.limit_offsets(model, hall)
    if "moved" in usage.raised:
        rules.require_real_moves(model, hall)
    model.repairs = False
    model.tolerances.set_value(_UNREPAIRED_TOLERANCES)


# --------------------------------------------------------------------------------------------------
# Symmetry breaking: in the first period, one pair of departments keeps its order on both axes.


def _break_symmetry(model: pyo.ConcreteModel, hall: FloorPlan) -> None:
    """Add the block `symmetry`."""
    model.symmetry = pyo.Block()
    model.symmetry.order = order = pyo.ConstraintList()
    if pair := ordered_pair(hall):
        p, q = pair
        for a in AXES:
            order.add(model.offset[0, p, q, a] == model.centre[0, q, a] - model.centre[0, p, a])
            order.add(model.before[0, q, p, a] == 0)


def mirrored(hall: FloorPlan, rectangles: Floats) -> Floats:
    """The mirror image of a plan that the block admits."""
    pair = ordered_pair(hall)
    if pair is None:
        return rectangles
    centre = geometry.centres(rectangles)
    is_reversed = centre[0, pair[0]] > centre[0, pair[1]]
    centre = np.where(is_reversed, hall.floor - centre, centre)
    return geometry.around(centre, rectangles[..., WIDTH:])


# --------------------------------------------------------------------------------------------------
# The neighbourhoods of fix-and-optimize for floor plans: whose relative positions may change.
#
# Every rectangle may shift and change its shape in every step.


def free_region(hall: FloorPlan, plan: FloorPlanSolution, rng: Generator, size: int) -> Rules:
    """The departments around a random one change places among themselves."""
    centre = geometry.centres(rng.choice(plan.rectangles))
    free = nearest(rng, np.abs(centre - rng.choice(centre)).sum(axis=1), size + 1)
    return _freed(hall, free, np.outer(free, free))


def free_scattered(hall: FloorPlan, _: FloorPlanSolution, rng: Generator, size: int) -> Rules:
    """A few departments may go anywhere."""
    free = some(rng, len(hall.departments), -(-size // 3))
    return _freed(hall, free, np.logical_or.outer(free, free))


def _freed(hall: FloorPlan, free: Bools, free_pairs: Bools) -> Rules:
    free_rows = free[hall.apart[:, :2].astype(int)].any(axis=1)
    return {
        "before": lambda t, i, k, axis: free_pairs[i, k],
        "beside": lambda t, i, obstacle, axis, end: free[i],
        "moved": lambda t, i: free[i],
        "sector": lambda t, row, count, number: free_rows[row],
    }


NEIGHBOURHOODS = (free_region, free_scattered)
