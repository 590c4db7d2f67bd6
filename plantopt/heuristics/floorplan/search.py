"""The method `search` for floor plans: slicing trees, repacking and linear programming.

Each worker goes through rounds, which grow to a length that suits the number of departments. A
round anneals a layout of the whole floor (`population.py`). A plan that comes near the best is
improved in two ways, both of which leave slicing layouts behind: the linear programme finds the
best rectangles for its relative positions, and a few departments at a time are packed again
(`repacking.py`). The best plan so far, such as a user's start, is repacked too.

Where leaving today's layout costs money, most of the work goes to repacking from that layout.

With several periods, a round also anneals a layout for each period alone and chooses among the
best layouts. So the plan never costs more than the best single layout that was
found, nor than the best found for each period with their moves.

Under a hall's rules, which slicing does not know, departments are inserted one by one instead of
being repacked (`reinsertion.py`). A new layout then serves only as a start.
"""

import math
from collections.abc import Callable

import numpy as np

from plantopt.heuristics.annealing import Budget, geometric
from plantopt.heuristics.floorplan.plans import (
    GIVEN,
    Tables,
    empty_plan,
    keep_in_place,
    plan_cost,
    tables_of,
)
from plantopt.heuristics.floorplan.population import Population, moves_per_second
from plantopt.heuristics.floorplan.reinsertion import reinsert
from plantopt.heuristics.floorplan.repacking import repack
from plantopt.heuristics.floorplan.rules import (
    cost_under_rules,
    drop_misplaced,
    kernel_rules,
    needs_rules,
)
from plantopt.instances.features import supports
from plantopt.instances.fields import Bools, Floats
from plantopt.instances.floorplan.data import WIDTH
from plantopt.instances.floorplan.geometry import centres, free_area
from plantopt.instances.floorplan.keys import HALL
from plantopt.instances.floorplan.problem import FloorPlan, FloorPlanSolution
from plantopt.run.context import Run
from plantopt.run.parallel import on_all_workers
from plantopt.run.randomness import random_state
from plantopt.subproblems.placement import best_rectangles

Steps = Callable[[int, float, float], None]  # of so many moves, from one temperature to another

_MOVES_PER_ITERATION = 10_000
_FIRST_MOVES, _GROWTH = 100, 3  # the first round has so many moves for each rectangle
_MOST_MOVES = 200  # a cooling has at most so many for each period, times about N²
_COOLINGS_WITH_MOVES = 16  # to a round: repacking takes that long to settle who moves
_COOLINGS_UNDER_RULES = 32
_STARTS_FROM_TODAY = 0.8  # the share of rounds under rules, where leaving it costs money
_REACH = 3  # a period's layout is tried in so many periods before and after it
_REPACKING_STEP = 10_000  # moves in one call of the kernel
_LEAST_HOT, _MOST_HOT, _COLD = 0.02, 0.4, 0.005  # of repacking, in typical changes of cost
_WORTH_NEW_PLANS, _WORTH_PROGRAMME, _WORTH_REPACKING = 1.1, 1.07, 1.02  # times the best cost
_PROGRAMME_MOVES = 1000  # the linear programme takes as long as this many moves for each rectangle
_MOST_PROGRAMME_RECTANGLES = 400
_MOST_PROGRAMME_FLOWS = {"rectilinear": 5000, "euclidean": 1000}
_ROUNDS_SHARE = 0.97  # of the time; the rest is for the last linear programme


@supports(HALL)
def search(run: Run[FloorPlan]) -> None:
    """Search on all workers. An iteration is 10,000 annealing moves on each."""
    tables, start = tables_of(run.instance), run.best
    if tables.fixed[:, WIDTH].all():
        run.offer(FloorPlanSolution(empty_plan(tables)))
    else:
        worker = _WorkerUnderRules if needs_rules(run.instance) else _Worker
        on_all_workers(run, lambda subrun, _: worker(subrun, tables, start).search())


def _suits_programme(hall: FloorPlan, tables: Tables) -> bool:
    """Whether the linear programme has spare area to work with, and takes a second at the most."""
    flows = np.count_nonzero(tables.weight) / 2
    return bool(
        free_area(hall) > 1.001 * tables.area.sum(axis=1).min()
        and tables.area.size <= _MOST_PROGRAMME_RECTANGLES
        and flows <= _MOST_PROGRAMME_FLOWS[hall.metric]
    )


class _Worker:
    """One worker's populations and its best plan, in which departments may still be unplaced."""

    def __init__(
        self, run: Run[FloorPlan], tables: Tables, start: FloorPlanSolution | None
    ) -> None:
        self.run, self.tables, self.state = run, tables, random_state(run.rng)
        hall, (periods, size) = run.instance, run.instance.shape
        rounds_run = run.subrun(_ROUNDS_SHARE * run.remaining)
        self.budget = Budget(rounds_run, _MOVES_PER_ITERATION, moves_per_second(tables.weight))
        self.single = Population(tables, self.budget, 0, periods)
        self.by_period = [Population(tables, self.budget, t, t + 1) for t in range(periods)]
        self.best_by_period = empty_plan(tables)

        self.today = empty_plan(tables)
        for period in range(periods):
            keep_in_place(tables, self.today, period, np.ones(size, dtype=bool))
        # The cost of the moves that a new layout of the whole floor brings.
        self.leaving_cost = tables.move_cost[0] @ (self.today[0] != tables.fixed).any(axis=1)
        self.has_moves = self.leaving_cost > 0 or periods > 1
        self.new_cost = 0.0  # of the last round's new plan
        self.longest_cooling = _MOST_MOVES * periods * (size + 2) ** 2
        pull = np.linalg.norm(tables.weight.sum(axis=0), axis=1).mean()
        self.typical_change = pull * math.sqrt(tables.area.mean()) + tables.move_cost.mean()
        self.uses_programme = _suits_programme(hall, tables)

        self.best, self.best_cost = self.today, math.inf
        self.consider(self.today)
        if start is not None:
            self.consider(np.array(start.rectangles, order="C"))
        self.polished_cost = math.inf  # of the last best plan that the linear programme has seen

    def search(self) -> None:
        periods, size = self.run.instance.shape
        longest = self.longest_cooling * self.coolings_in_round()
        for work, _, _ in self.budget.rounds(_FIRST_MOVES * periods * size, _GROWTH, longest):
            done = self.budget.done
            if self.budget.timed and self.run.objective < self.best_cost * (1 - 1e-9):
                self.consider(np.array(self.run.best.rectangles, order="C"))
            self.round(work, polishes=work >= _PROGRAMME_MOVES * periods * size)
            if self.budget.done == done:  # less than one move was left
                break
        if self.best_cost < self.polished_cost:
            self.polish(self.best)
        self.run.count("moves", self.budget.done)

    def coolings_in_round(self) -> int:
        return _COOLINGS_WITH_MOVES if self.has_moves else 1

    def round(self, work: float, polishes: bool) -> None:
        """Spend about `work` moves on new plans and on the best one."""
        today, new, repacking = self.shares()
        if today:
            self.improve(self.today, today * work, polishes)
        plan = self.new_plans(new * work)
        if polishes:
            plan = self.polish(plan)
        self.new_cost = plan_cost(self.tables, plan)
        worth = _WORTH_NEW_PLANS if self.has_moves else _WORTH_REPACKING
        if self.new_cost > worth * self.best_cost:
            plan = self.best
        self.improve(plan, repacking * work / 2, polishes)
        self.improve(self.best, repacking * work / 2, polishes)

    def shares(self) -> tuple[float, float, float]:
        """A round's work for repacking today's layout, for new plans, and for repacking others."""
        if self.leaving_cost > 0:
            is_dear = max(self.leaving_cost, self.new_cost) > _WORTH_NEW_PLANS * self.best_cost
            return (0.6, 0.04, 0.36) if is_dear else (0.2, 0.3, 0.5)
        if self.has_moves:
            return 0.0, 0.4, 0.6
        return (0.0, 0.6, 0.4) if self.uses_programme else (0.0, 0.9, 0.1)

    def new_plans(self, work: float) -> Floats:
        """The best of as many new plans as the work allows."""
        count = max(1, int(work / self.longest_cooling))
        plans = [self.new_plan(work / count)]
        while len(plans) < count and not self.budget.exhausted():
            plans.append(self.new_plan(work / count))
        return min(plans, key=lambda plan: plan_cost(self.tables, plan))

    def new_plan(self, work: float) -> Floats:
        """A plan from new layouts of the whole floor."""
        periods = len(self.by_period)
        if periods == 1:
            return self.consider(self.single.cool(work, self.consider))
        single = self.consider(self.single.cool(work / 2, self.consider))
        separate = empty_plan(self.tables)
        for period, population in enumerate(self.by_period):
            if not self.budget.exhausted():
                separate[period] = population.cool(work / 2 / periods)[period]
        free_moves = self.tables._replace(move_cost=np.zeros_like(self.tables.move_cost))
        self.best_by_period = cheapest_sequence(free_moves, [separate, self.best_by_period], 0)
        plans = [single, self.best_by_period, self.today]
        self.consider(cheapest_sequence(self.tables, [*plans, self.best], _REACH))
        return self.consider(cheapest_sequence(self.tables, plans, _REACH))

    def improve(self, start: Floats, work: float, polishes: bool) -> None:
        """Repack from a plan, cooling from a random temperature; polish what that improves."""
        plan, best = start.copy(), start.copy()
        steps = self.steps_from(plan, best)
        hot = geometric(_LEAST_HOT, _MOST_HOT, self.run.rng.random())
        temperatures = hot * self.typical_change, _COLD * self.typical_change
        self.budget.cool(steps, work, _REPACKING_STEP, temperatures, lambda: self.consider(best))
        self.consider(best)
        if polishes and (best != start).any():
            self.polish(best)

    def steps_from(self, plan: Floats, best: Floats) -> Steps:
        """The steps of a cooling, which change `plan` and keep the best plan in `best`."""
        return lambda moves, hot, cold: repack(
            self.tables, plan, best, moves, hot, cold, self.state
        )

    def cost(self, plan: Floats) -> float:
        """A plan's cost, which is `Tables.ceiling` or more unless it is feasible."""
        return plan_cost(self.tables, plan)

    def polish(self, plan: Floats) -> Floats:
        """The best rectangles for a plan's relative positions, if the plan is worth the time."""
        cost = self.cost(plan)
        is_worthy = cost < min(_WORTH_PROGRAMME * self.best_cost, self.tables.ceiling)
        if not (self.uses_programme and is_worthy) or self.run.should_stop():
            return plan
        if solution := best_rectangles(self.run.instance, plan, self.run.remaining):
            plan = self.consider(np.array(solution.rectangles, order="C"))
        self.polished_cost = min(self.polished_cost, cost, self.cost(plan))
        return plan

    def consider(self, plan: Floats) -> Floats:
        """Keep a copy of a plan if it is the best, and offer it if it is complete; return it."""
        if (cost := self.cost(plan)) < self.best_cost:
            self.best, self.best_cost = plan.copy(), cost
            if cost < self.tables.ceiling:
                self.run.offer(FloorPlanSolution(plan.copy()))
        return plan


class _WorkerUnderRules(_Worker):
    """A worker for a hall that `needs_rules`."""

    def __init__(
        self, run: Run[FloorPlan], tables: Tables, start: FloorPlanSolution | None
    ) -> None:
        self.rules = kernel_rules(run.instance)
        super().__init__(run, tables, start)

    def coolings_in_round(self) -> int:
        return _COOLINGS_UNDER_RULES

    def round(self, work: float, polishes: bool) -> None:
        """Cool once from today's layout or a new one, and once from the best plan."""
        if self.leaving_cost > 0 and self.run.rng.random() < _STARTS_FROM_TODAY:
            self.improve(self.today, 0.7 * work, polishes)
        else:
            self.improve(self.new_plans(0.3 * work), 0.4 * work, polishes)
        self.improve(self.best, 0.3 * work, polishes)

    def steps_from(self, plan: Floats, best: Floats) -> Steps:
        penalties = np.ones(plan.shape[1] + 1)
        arrays = self.tables, self.rules, plan, best, penalties
        return lambda moves, hot, cold: reinsert(*arrays, moves, hot, cold, self.state)

    def cost(self, plan: Floats) -> float:
        return cost_under_rules(self.tables, self.rules, plan)

    def consider(self, plan: Floats) -> Floats:
        """First take out of the plan the departments that break a rule."""
        drop_misplaced(self.tables, self.rules, plan, empty_plan(self.tables))
        return super().consider(plan)


# --------------------------------------------------------------------------------------------------
# Choosing one of some given layouts for each period, by dynamic programming.
#
# The cheapest way to be in layout l in period t costs l's handling in t, plus the least, over the
# layouts k, of the cheapest way to be in k in period t - 1 and the moves from k to l.
#
# Source: Rosenblatt (1986). The dynamics of plant layout. Management Science 32, 76-86.


def cheapest_sequence(tables: Tables, plans: list[Floats], reach: int) -> Floats:
    """The best plan that takes each period's layout from one of some plans.

    Args:
        tables: The instance.
        plans: Departments may be unplaced in them, and are in the result if no layout has room.
        reach: A layout may be taken from up to so many periods earlier or later.
    """
    before, least = tables.today[np.newaxis], np.zeros(1)
    stages = []
    for period, move_cost in enumerate(tables.move_cost):
        near = slice(max(0, period - reach), period + reach + 1)
        layouts = np.concatenate([plan[near] for plan in plans])
        is_short = layouts[..., WIDTH:].prod(axis=2) < tables.area[period] * (1 - GIVEN)
        is_short &= tables.fixed[:, WIDTH] == 0
        layouts[is_short] = 0
        ways = least[:, np.newaxis] + _moved(tables, before, layouts) @ move_cost
        own = _handling(tables, period, layouts) + tables.ceiling * is_short.sum(axis=1)
        before, least = layouts, ways.min(axis=0) + own
        stages.append((layouts, ways.argmin(axis=0)))
    chosen, backwards = least.argmin(), []
    for layouts, predecessor in reversed(stages):
        backwards.append(layouts[chosen])
        chosen = predecessor[chosen]
    return np.array(backwards[::-1])


def _handling(tables: Tables, period: int, layouts: Floats) -> Floats:
    """The handling cost of each layout in a period."""
    first, second = np.nonzero(np.triu(tables.weight[period]))
    weight, norm = tables.weight[period, first, second], 2 if tables.euclidean else 1
    offsets = (centre[first] - centre[second] for centre in centres(layouts))
    return np.array([weight @ np.linalg.norm(each, ord=norm, axis=1) for each in offsets])


def _moved(tables: Tables, before: Floats, after: Floats) -> Bools:
    """K×L×N: the departments that move from each of K layouts to each of L."""
    differs = np.abs(after - before[:, np.newaxis]).max(axis=3) > tables.tolerance
    return differs & (before[:, np.newaxis, :, WIDTH] > 0)
