"""Rules that contradict each other for one department or for two, and moves that no budget allows.

The other departments are left out, which only makes a plan easier to find. The alternatives of the
remaining conditions are tried depth first. A choice fails if its difference constraints have a
cycle of positive length, or leave a department too little area. If all choices fail, rules are
dropped one by one for as long as that remains so, and the rest are named.

Sources: Dechter, Meiri and Pearl (1991), "Temporal constraint networks"; Chinneck and Dravnieks
(1991), "Locating minimal infeasible constraint sets in linear programs".
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from plantopt.instances.budget import with_tolerance
from plantopt.instances.fields import Floats
from plantopt.instances.floorplan.conditions import (
    ORIGIN,
    Alternative,
    Condition,
    box_at,
    box_of,
    clear_of,
    conditions_of,
    names_of,
    with_sides,
    within,
)
from plantopt.instances.floorplan.data import TOLERANCE, WIDTH, FloorPlanData
from plantopt.instances.floorplan.evaluate import room_between
from plantopt.instances.floorplan.geometry import AXES, move_costs
from plantopt.instances.wording import amount, listed

_MOST_STEPS = 30_000  # alternatives tried in all, which take about half a second
_MOST_OBSTACLES, _MOST_CONDITIONS, _MOST_PAIRS = 20, 100, 200  # any more are left out

Group = tuple[int, ...]  # one department, or two in rising order


def contradictions(hall: FloorPlanData, tolerances: float) -> Iterator[str]:
    """Why no plan exists, even if each rule may be broken by so many tolerances."""
    checker = _Checker(hall, tolerances)
    floor = " × ".join(map(amount, hall.floor))
    for group in checker.groups:
        # Two departments need not have their largest areas in the same period.
        areas = hall.area.max(axis=0) if len(group) == 1 else hall.area.min(axis=0)
        if texts := checker.conflict(group, areas, []):
            yield f"on a floor of {floor}, not all of this can hold: {'; '.join(texts)}"
    if hall.initial_layout is not None and np.isfinite(hall.budget[0]):
        yield from _unaffordable_moves(hall, hall.initial_layout, checker)


def _unaffordable_moves(hall: FloorPlanData, today: Floats, checker: "_Checker") -> Iterator[str]:
    """Of each group that cannot stay as it is today, one department must move."""
    is_open, cost, causes = move_costs(hall)[0] > 0, 0.0, []
    room = room_between(today[:, np.newaxis], today).max(axis=2)
    overlapping = np.argwhere(np.triu(room < -hall.length_tolerance, 1))[:_MOST_PAIRS].tolist()
    for group in [*checker.groups, *map(tuple, overlapping)]:
        if not is_open[[*group]].all():
            continue
        staying = [Condition((i,), "", [_standing_at(i, today[i])]) for i in group]
        if texts := checker.conflict(group, hall.area[0], staying):
            is_open[[*group]] = False
            cost += hall.move_cost[[*group]].min()
            who = " or ".join(names_of(hall)[i] for i in group)
            causes.append(f"{who} must move ({'; '.join(texts)})")
    if cost > with_tolerance(hall.budget)[0] * (1 + TOLERANCE):
        yield (
            f"{listed(causes)}, which costs at least {amount(cost)}, "
            f"but the budget is {amount(hall.budget[0])}"
        )


def _standing_at(i: int, rectangle: Floats) -> Alternative:
    return within(box_of(i), box_at(rectangle)) + with_sides(box_of(i), rectangle[WIDTH:])


class _Checker:
    """Looks for conflicts in groups of departments, within a limit on the work for all of them."""

    def __init__(self, hall: FloorPlanData, tolerances: float) -> None:
        self._hall, self._steps = hall, 0
        self._slack, self._share = tolerances * hall.length_tolerance, tolerances * TOLERANCE
        self._conditions: dict[Group, list[Condition]] = defaultdict(list)
        for each in conditions_of(hall):
            self._conditions[tuple(sorted(each.departments))].append(each)
        pairs = {group for group in self._conditions if len(group) == 2}
        for zone in hall.zones:
            pairs.update(islice(combinations(zone.inside.tolist(), 2), _MOST_PAIRS))
        self.groups = [(i,) for i in range(len(hall.departments))] + sorted(pairs)

    def conflict(self, group: Group, areas: Floats, assumed: list[Condition]) -> list[str]:
        """Rules that cannot all hold beside `assumed`, in words; empty if none are found."""
        if self._steps > _MOST_STEPS:
            return []
        shapes = {i: self._shape(i, areas[i]) for i in group}
        conditions = [*shapes.values(), *islice(self._rules_of(group), _MOST_CONDITIONS)]
        conditions.sort(key=lambda each: len(each.alternatives))

        def may_hold(texts: list[str]) -> bool:
            chosen = [each for each in conditions if each.text in texts]
            needs = {i: areas[i] for i, shape in shapes.items() if shape.text in texts}
            on_floor = [self._on_floor(i) for i in group]
            unrelated = np.where(np.eye(4 * len(group) + 1), 0, -np.inf)
            return self._may_hold(group, [*on_floor, *assumed, *chosen], needs, unrelated)

        texts = list(dict.fromkeys(each.text for each in conditions))
        if may_hold(texts):
            return []
        for text in texts.copy():
            if not may_hold([each for each in texts if each != text]):
                texts.remove(text)
        return texts or ["every department must lie on the floor"]

    def _rules_of(self, group: Group) -> Iterator[Condition]:
        hall, names = self._hall, names_of(self._hall)
        if len(group) == 2:
            text = f"{names[group[0]]} must not overlap {names[group[1]]}"
            yield Condition(group, text, clear_of(box_of(group[0]), box_of(group[1])))
            yield from self._conditions[group]
        for i in group:
            yield from self._conditions[i,]
            taken = [(f"obstacle {at + 1}", each) for at, each in enumerate(hall.obstacles)]
            for row in hall.fixed:
                if row[0] == i:
                    text = f"{names[i]} is fixed to [{', '.join(f'{each:g}' for each in row[1:])}]"
                    yield Condition((i,), text, [_standing_at(i, row[1:])])
                else:
                    taken.append((f"{names[int(row[0])]}, which is fixed", row[1:]))
            for name, rectangle in taken[:_MOST_OBSTACLES]:
                ways = clear_of(box_of(i), box_at(rectangle))
                yield Condition((i,), f"{names[i]} must not overlap {name}", ways)

    def _on_floor(self, i: int) -> Condition:
        box, floor = box_of(i), box_at(np.append([0, 0], self._hall.floor))
        gaps = within(box, floor) + [box.start[axis].before(box.end[axis]) for axis in AXES]
        return Condition((i,), "", [gaps])

    def _shape(self, i: int, area: float) -> Condition:
        """The least sides. `_has_room` checks the area and the aspect, under the same words."""
        hall, box = self._hall, box_of(i)
        aspect, side = hall.max_aspect[i], hall.min_side[i]
        limits = [f"an area of {amount(area)}"]
        limits += [f"a max_aspect of {amount(aspect)}"] if aspect < np.inf else []
        limits += [f"a min_side of {amount(side)}"] if side else []
        least = max(side, np.sqrt(area / aspect))
        gaps = [box.start[axis].before(box.end[axis], least) for axis in AXES]
        return Condition((i,), f"{names_of(hall)[i]} has {listed(limits)}", [gaps])

    def _may_hold(
        self, group: Group, conditions: list[Condition], areas: dict[int, float], least: Floats
    ) -> bool:
        """False only if the conditions cannot all be added to the `least` gaps between edges."""
        if not conditions or self._steps > _MOST_STEPS:
            return True
        for gaps in conditions[0].alternatives:
            self._steps += 1
            narrower = self._with_gaps(group, least, gaps)
            if narrower is None:
                continue
            has_room = all(self._has_room(group, narrower, *each) for each in areas.items())
            if has_room and self._may_hold(group, conditions[1:], areas, narrower):
                return True
        return False

    def _with_gaps(self, group: Group, least: Floats, gaps: Alternative) -> Floats | None:
        """The longest paths between a group's edges with more gaps; None for a positive cycle."""
        for gap in gaps:
            earlier, later = (_row_of(group, edge) for edge in gap[:2])
            length = gap.least - self._slack
            if least[later, earlier] + length > 0:
                return None
            least = np.maximum(least, least[:, earlier, np.newaxis] + length + least[later])
        return least

    def _has_room(self, group: Group, least: Floats, i: int, area: float) -> bool:
        """Whether the largest rectangle that the gaps allow has the area, within the aspect."""
        starts = _row_of(group, 4 * i) + np.array(AXES)
        shortest, longest = least[starts, starts + WIDTH], -least[starts + WIDTH, starts]
        if not np.isfinite(longest).all():
            return True
        aspect = self._hall.max_aspect[i] * (1 + self._share)
        if aspect < np.inf:
            longest = np.minimum(longest, aspect * longest[::-1])
        return bool((shortest <= longest).all() and longest.prod() >= area * (1 - self._share))


def _row_of(group: Group, edge: int) -> int:
    """An edge's place among those of a group, whose last is the origin."""
    return ORIGIN if edge == ORIGIN else 4 * group.index(edge // 4) + edge % 4
