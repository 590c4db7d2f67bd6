"""Depth-first branch-and-bound on the rules that a floor plan's relaxation breaks.

A node solves the convex programme with the alternatives chosen so far, and branches on the
disjunction that its solution is farthest from meeting. Unlike the MILP, it never branches on two
rectangles that do not overlap. A solution that meets every disjunction is repaired and offered.

Only a finished tree gives a bound. So the tree is searched again and again, pruned at a rising
target, and each time that it holds no plan the target is a bound.

Sources: Beaumont (1990), "An algorithm for disjunctive programs"; Korf (1985), "Depth-first
iterative-deepening: an optimal admissible tree search".
"""

import math
from typing import NamedTuple

import numpy as np

from plantopt.exact.floorplan import simplex
from plantopt.exact.floorplan.disjunctions import Formulation, Programme
from plantopt.exact.floorplan.simplex import Bases
from plantopt.instances.features import supports
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.floorplan.conditions import conditions_of
from plantopt.instances.floorplan.keys import HALL
from plantopt.instances.floorplan.problem import FloorPlan
from plantopt.run.context import Run
from plantopt.run.kernels import hot_kernel
from plantopt.subproblems.placement import repaired

_MOST_RECTANGLES = 24
_MOST_DISJUNCTIONS = 600
_BRANCHING_PRECISION = 5e-3  # of areas and distances, while there is something to branch on
_LEAF_PRECISION = 1e-6  # of the same, once there is not
_FINISHED = -1  # the depth of a tree with no node left
_LEAST_BREACH = 10 * simplex.FEASIBILITY  # well above what the simplex leaves of an enforced row
_FIRST_RISE = 0.05  # of the target over the bound
_GROWTH = 3  # of one tree over the one before, which the rise of the target aims at
_FEW_NODES = 2000  # a smaller tree counts as this large, since its size predicts little


class _Path(NamedTuple):
    """The way from the root to the next node. Its arrays have an entry for each depth."""

    alternative: Ints
    end: Ints  # of the alternatives of that one's disjunction
    row_count: Ints  # how many of `rows` hold at that depth
    rows: Ints


def fits(hall: FloorPlan) -> bool:
    """Whether the dense arrays of the tree are small enough."""
    periods, departments = hall.shape
    # A rectangle's disjunctions: half of its pairs, its move, the obstacles, its share of the rest.
    others = len(hall.apart) + len(conditions_of(hall))
    each = (departments + 1) / 2 + len(hall.obstacles) + others / departments
    rectangles = periods * departments
    return rectangles <= _MOST_RECTANGLES and rectangles * each <= _MOST_DISJUNCTIONS


@supports(HALL)
def branch_and_bound(run: Run[FloorPlan]) -> None:
    """Raise the bound of a hall that `fits` until it proves a plan, or can rise no further.

    The latter happens where the optimum has a Euclidean distance that `apart` holds up.
    """
    formulation = Formulation(run.instance)
    programme, unit = formulation.programme, formulation.cost_unit
    above_all = float(programme.cost @ programme.upper) + 1  # a target that prunes no plan
    bound = max(run.bound / unit, float(programme.cost @ programme.lower))
    if bound == 0:  # which no factor can raise
        bound = above_all
    rise, earlier_nodes = _FIRST_RISE, 0
    while True:
        target = min(bound * (1 + rise), above_all)
        if target * (1 + rise / 2) >= run.cutoff / unit:  # so near that one tree does for both
            target = above_all
        searched = _search_tree(run, formulation, target)
        if searched is None:
            return
        bound, nodes = searched
        if bound == above_all:
            run.prove_infeasible("no relative positions of the departments keep to the rules")
            return
        run.offer_bound(bound * unit)
        if bound < target:
            return
        rise *= _rise_factor(nodes / max(earlier_nodes, _FEW_NODES))
        earlier_nodes = nodes


def _rise_factor(growth: float) -> float:
    """How to scale the target's rise after a tree that was `growth` times the one before.

    A tree grows about exponentially with its target, and the next is to grow by `_GROWTH`.
    """
    if growth < _GROWTH:
        return 1.5
    return math.log(_GROWTH) / math.log(growth)


def _search_tree(
    run: Run[FloorPlan], formulation: Formulation, target: float
) -> tuple[float, int] | None:
    """The bound from a tree that is pruned at `target`, and its size.

    None if the run ends first, or if overflow leaves a leaf without a bound.
    """
    programme = formulation.programme
    depths = len(programme.first_alternative) + 1
    bases, path = simplex.first_bases(programme, depths), _root(programme, depths)
    depth, total, bound = 0, 0, target
    for left in run.slices(first=100):
        while left and not run.should_stop():
            cutoff = min(run.cutoff / formulation.cost_unit, target)
            depth, nodes, leaf, leaf_bound = _explore(programme, bases, path, depth, cutoff, left)
            if math.isnan(leaf_bound):
                return None
            left, total, bound = left - nodes, total + nodes, min(bound, cutoff, leaf_bound)
            run.count("nodes", nodes)
            if leaf_bound < cutoff:
                plan = repaired(run.instance, formulation.rectangles(bases.point[leaf]))
                if plan:
                    run.offer(plan)
            if depth == _FINISHED:
                return bound, total
    return None


def _root(programme: Programme, depths: int) -> _Path:
    alternative, end = np.zeros((2, depths), dtype=np.int64)
    row_count = np.full(depths, programme.first_row[0])
    return _Path(alternative, end, row_count, np.arange(len(programme.rows.limit)))


@hot_kernel
def _explore(
    programme: Programme, bases: Bases, path: _Path, depth: int, cutoff: float, most_nodes: int
) -> tuple[int, int, int, float]:
    """Solve nodes from `depth` on, up to the first leaf that cannot be pruned.

    Returns:
        The next node's depth, the number of nodes solved, and the leaf's depth and bound. Without
        a leaf, the bound is infinite.
    """
    for done in range(1, most_nodes + 1):
        if depth:
            _enter(programme, bases, path, depth)
        active = path.rows[: path.row_count[depth]]
        status, broken = simplex.SOLVED, -1
        for precision in _BRANCHING_PRECISION, _LEAF_PRECISION:
            if status == simplex.SOLVED and broken < 0:
                status = simplex.solve(programme, bases, depth, active, cutoff, precision)
                if status == simplex.SOLVED:
                    broken = _most_broken(programme, bases.point[depth])
        if broken >= 0:
            depth += 1
            path.alternative[depth] = programme.first_alternative[broken]
            path.end[depth] = programme.first_alternative[broken + 1]
            continue
        leaf, depth = depth, _backtrack(path, depth)
        if status != simplex.PRUNED:
            return depth, done, leaf, simplex.safe_bound(programme, bases, leaf, 0, 0.0)
        if depth == _FINISHED:
            return depth, done, 0, math.inf
    return depth, most_nodes, 0, math.inf


@hot_kernel
def _enter(programme: Programme, bases: Bases, path: _Path, depth: int) -> None:
    """Take the parent's basis and rows, and add those of this node's alternative."""
    simplex.inherit(bases, depth)
    alternative, count = path.alternative[depth], path.row_count[depth - 1]
    for row in range(programme.first_row[alternative], programme.first_row[alternative + 1]):
        path.rows[count] = row
        count += 1
    path.row_count[depth] = count


@hot_kernel
def _backtrack(path: _Path, depth: int) -> int:
    """Go on to the next alternative that is left, and return its depth."""
    while depth and path.alternative[depth] + 1 == path.end[depth]:
        depth -= 1
    path.alternative[depth] += 1
    return depth if depth else _FINISHED


@hot_kernel
def _most_broken(programme: Programme, point: Floats) -> int:
    """The disjunction whose nearest alternative is farthest from a point; -1 if all are met."""
    first_row, first_alternative = programme.first_row, programme.first_alternative
    chosen, farthest = -1, _LEAST_BREACH
    for disjunction in range(len(first_alternative) - 1):
        nearest = math.inf
        for each in range(first_alternative[disjunction], first_alternative[disjunction + 1]):
            missing = 0.0
            for row in range(first_row[each], first_row[each + 1]):
                missing = max(missing, simplex.violation(programme.rows, row, point))
            nearest = min(nearest, missing)
            if nearest <= farthest:
                break
        if nearest > farthest:
            chosen, farthest = disjunction, nearest
    return chosen
