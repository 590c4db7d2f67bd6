"""Among plans of equal cost, one with aligned edges and round lengths.

The cost depends on centres alone. So a rectangle may change its shape about its centre, and often
slide some way, at no cost, and a solver leaves it at any of these choices. Here each department
that moves anyway tries shapes and positions near its own, and takes the neatest that costs no more.
"""

import numpy as np

from plantopt.heuristics.floorplan.plans import tables_of
from plantopt.heuristics.floorplan.rules import kernel_rules, may_stand
from plantopt.instances.fields import Floats
from plantopt.instances.floorplan import geometry
from plantopt.instances.floorplan.data import WIDTH, FloorPlanData, FloorPlanSolution

_MOST_RECTANGLES = 400
_MOST_WORK = 4000  # the tries times the plan's rectangles; that takes a few tenths of a second
_PASSES = 2
_NEAR = 4  # so many lines are tried near an edge, and round lengths on either side of a length
_MOST_GROWTH = 1.1  # of an area
_WORTH_OF_AREA = 10  # points of neatness that doubling an area would cost
_DIGITS = 10  # that are kept below a round length; any more are rounding error
_ROUNDING = 1e-12  # of a cost


def aligned(hall: FloorPlanData, solution: FloorPlanSolution) -> FloorPlanSolution:
    """A plan that costs no more, and in which the departments that stay are untouched."""
    if hall.area.size > _MOST_RECTANGLES:
        return solution
    plan = np.array(solution.rectangles, order="C")
    aligner, stays = _Aligner(hall, plan), geometry.unmoved(hall, plan, 1)
    moves = [(t, i) for t, i in np.argwhere(~stays).tolist() if i not in hall.fixed[:, 0]]
    for first, i in (moves * _PASSES)[: _MOST_WORK // hall.area.size]:
        end = first + 1
        while end < len(plan) and stays[end, i]:
            end += 1
        aligner.align(i, range(first, end))
    return FloorPlanSolution(plan)


class _Aligner:
    """Changes one rectangle of a plan at a time."""

    def __init__(self, hall: FloorPlanData, plan: Floats) -> None:
        self._hall, self._plan = hall, plan
        self._tables, self._rules = tables_of(hall), kernel_rules(hall)
        self._unit = geometry.round_length(hall)
        zones = (zone.rectangles for zone in hall.zones)
        self._building = np.vstack([[0, 0, *hall.floor], hall.obstacles, *zones])

    def align(self, i: int, periods: range) -> None:
        """Give department i the neatest rectangle near its own, for these periods."""
        plan, own = self._plan, self._plan[periods[0], i].copy()
        others = np.delete(plan[periods], i, axis=1).reshape(-1, 4)
        around = np.vstack([self._building, others])
        lines = np.vstack([around[:, :WIDTH], around[:, :WIDTH] + around[:, WIDTH:]]).T
        area = self._tables.area[periods, i].max()
        options = np.vstack([own, self._placed(own, self._shapes(i, own, area, lines), lines)])
        weights = np.delete(self._tables.weight[periods, i], i, axis=1).ravel()
        offsets = geometry.centres(options)[:, np.newaxis] - geometry.centres(others[weights > 0])
        norm = 2 if self._tables.euclidean else 1
        costs = np.linalg.norm(offsets, ord=norm, axis=2) @ weights[weights > 0]
        options = options[costs <= costs[0] * (1 + _ROUNDING)]
        neatness = self._neatness(options, area, lines)
        for at in np.argsort(-neatness, kind="stable")[: np.sum(neatness > neatness[0] + 1e-6)]:
            if all(may_stand(self._tables, self._rules, plan, t, i, options[at]) for t in periods):
                own = options[at]
                break
        plan[periods, i] = own.round(_DIGITS - round(np.log10(self._unit))) + 0.0

    def _shapes(self, i: int, own: Floats, area: float, lines: Floats) -> Floats:
        """Widths and heights with the area, in which one side is round or reaches a line."""
        shapes, unit = [own[WIDTH:]], self._unit
        for axis in () if self._hall.has_size[i] else geometry.AXES:
            length, centre = own[WIDTH + axis], geometry.centres(own)[axis]
            reaching = _nearest(2 * np.abs(lines[axis] - centre), length)
            whole = unit * (round(length / unit) + np.arange(-_NEAR, _NEAR + 1))
            lengths = np.concatenate([[length], reaching, whole])
            lengths = lengths[lengths > self._rules.slack]
            exact = np.maximum(area / lengths, self._hall.min_side[i])
            for step in 0, unit / 10, unit / 2, unit:
                across = np.ceil(exact / step - 1e-9) * step if step else exact
                shapes += list(np.roll(np.column_stack([lengths, across]), axis, axis=1))
        sides = np.unique(shapes, axis=0)
        return sides[sides.prod(axis=1) <= max(_MOST_GROWTH * area, own[WIDTH:].prod())]

    def _placed(self, own: Floats, shapes: Floats, lines: Floats) -> Floats:
        """Each shape with the same centre, on a round coordinate, or with an edge on a line."""
        starts = []
        for axis in geometry.AXES:
            start, length = own[axis], shapes[:, axis]
            centred = start + (own[WIDTH + axis] - length) / 2
            choices = [centred, np.round(centred / self._unit) * self._unit]
            choices += [line + 0 * length for line in _nearest(lines[axis], start)]
            choices += [line - length for line in _nearest(lines[axis], start + own[WIDTH + axis])]
            starts.append(np.array(choices))
        parts = np.broadcast_arrays(starts[0][:, np.newaxis], starts[1], *shapes.T)
        return np.stack(parts, axis=-1).reshape(-1, 4)

    def _neatness(self, options: Floats, area: float, lines: Floats) -> Floats:
        """Points for each edge on a line and each round number, less some for needless area."""
        points, slack = np.zeros(len(options)), self._rules.slack
        for axis in geometry.AXES:
            for edge in options[:, axis], options[:, axis] + options[:, WIDTH + axis]:
                points += 2 * (np.abs(edge[:, np.newaxis] - lines[axis]) <= slack).any(axis=1)
        for step in self._unit, self._unit / 2, self._unit / 10:
            is_round = np.abs(options - np.round(options / step) * step) <= slack
            points += is_round @ (0.25, 0.25, 1, 1)  # sides count for more than the corner
        return points - _WORTH_OF_AREA * options[:, WIDTH:].prod(axis=1) / area


def _nearest(values: Floats, target: float) -> Floats:
    distinct = np.unique(values)
    return distinct[np.argsort(np.abs(distinct - target))[:_NEAR]]
