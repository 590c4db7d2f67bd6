"""The method `search` for a problem of one's own: simulated annealing with restarts.

Nothing is known of the size of the user's numbers. So the chain keeps running estimates of the
lower quartile of the changes in cost and in violation, and measures temperature and penalty in
these units. The penalty adapts as in `heuristics/variants/annealing.py`.
"""

import math
from collections.abc import Callable

import numpy as np

from plantopt.heuristics.annealing import Budget, geometric, metropolis_threshold
from plantopt.heuristics.custom.encoding import CustomEncoding, Space, move
from plantopt.heuristics.custom.loops import Loop, Measure, is_compiled
from plantopt.heuristics.permutations import copy_into
from plantopt.instances.custom import FEATURES, Custom, CustomSolution
from plantopt.instances.features import supports
from plantopt.instances.fields import Floats, Ints
from plantopt.run.context import Run
from plantopt.run.kernels import kernel
from plantopt.run.parallel import on_all_workers
from plantopt.run.randomness import RandomState, random_state

MOVES_PER_ITERATION = 1_000

_FIRST_MOVES, _GROWTH, _MOST_SWEEPS = 1_000, 1.3, 5_000  # of a round; a sweep has n² moves
_LEAST_STEPS = 100  # of a cooling, each at one temperature
_HOT, _WARM, _COLD = 1.0, 0.3, 0.02  # from a random start, from the best, and at the end

# The penalty's factors after a move, and its limits. The upper one rises during a cooling.
_PENALTY_GROWTH, _PENALTY_DECAY = 1.02, 0.99
_LEAST_PENALTY, _FIRST_MOST_PENALTY, _LAST_MOST_PENALTY = 1e-3, 3.0, 1e9

# The entries of a chain's array of figures.
COST, VIOLATION, BEST_COST, USUAL_COST, USUAL_VIOLATION, PENALTY = range(6)


@supports(FEATURES)
def search(run: Run[Custom]) -> None:
    """Anneal on every core, or on one if the cost is in Python. An iteration is 1,000 moves."""
    workers = run.workers if is_compiled(run.instance) else 1
    start = run.best
    on_all_workers(run.subrun(workers=workers), lambda subrun, _: _anneal(subrun, start))


def _anneal(run: Run[Custom], start: CustomSolution | None) -> None:
    """Rounds of growing length, from the best solution and from a random one in turn."""
    encoding = CustomEncoding(run.instance, random_state(run.rng))
    best = encoding.random(1)[0] if start is None else encoding.genes(start)
    loop = Loop(run.instance, _chain, best)
    figures = np.array([0.0, 0.0, math.inf, 0.0, 0.0, 1.0])
    speed, most_step = (1e6, 10_000) if is_compiled(run.instance) else (1e4, 100)
    budget = Budget(run, MOVES_PER_ITERATION, speed)

    def offer() -> None:
        if figures[BEST_COST] < math.inf and figures[BEST_COST] <= run.objective:
            run.offer(encoding.solution(best))

    longest = _MOST_SWEEPS * encoding.length**2
    for number, (moves, _, _) in enumerate(budget.rounds(_FIRST_MOVES, _GROWTH, longest)):
        from_best = number % 2 == 0 and (start is not None or figures[BEST_COST] < math.inf)
        current, hot = (best.copy(), _WARM) if from_best else (encoding.random(1)[0], _HOT)
        figures[VIOLATION] = math.nan
        for step in budget.cooling(moves, min(moves / _LEAST_STEPS, most_step), offer):
            heat = geometric(hot, _COLD, step.end)
            most_penalty = geometric(_FIRST_MOST_PENALTY, _LAST_MOST_PENALTY, step.end**4)
            chain = current, best, figures, encoding.space, encoding.state
            loop(*chain, step.work, heat, most_penalty)
        offer()
    run.count("moves", budget.done)


def _chain(measure: Measure) -> Callable[..., None]:
    def try_moves(
        values: Ints,
        current: Ints,
        best: Ints,
        figures: Floats,
        space: Space,
        state: RandomState,
        moves: int,
        heat: float,
        most_penalty: float,
    ) -> None:
        """A violation of NaN in `figures` says that `current` has yet to be measured."""
        for _ in range(moves):
            copy_into(values, current)
            if not math.isnan(figures[VIOLATION]):
                move(values, space, state)
            cost, violation = measure(values)
            if not violation and cost < figures[BEST_COST]:
                figures[BEST_COST] = cost
                copy_into(best, values)
            if _accepts(figures, cost, violation, heat, most_penalty, state):
                copy_into(current, values)

    return try_moves


@kernel
def _accepts(
    figures: Floats,
    cost: float,
    violation: float,
    heat: float,
    most_penalty: float,
    state: RandomState,
) -> bool:
    """Decide on a move by the Metropolis rule, and bring the figures up to date."""
    if not abs(cost) < math.inf:  # infeasible values without a cost are judged by their violation
        cost = figures[COST]
    if not math.isnan(figures[VIOLATION]):
        delta = _in_usual_units(cost, figures[COST], figures, USUAL_COST)
        worsening = _in_usual_units(violation, figures[VIOLATION], figures, USUAL_VIOLATION)
        if figures[VIOLATION]:
            figures[PENALTY] *= _PENALTY_GROWTH
        elif violation:
            figures[PENALTY] *= _PENALTY_DECAY
        figures[PENALTY] = min(max(figures[PENALTY], _LEAST_PENALTY), most_penalty)
        if delta + figures[PENALTY] * worsening > metropolis_threshold(state, heat):
            return False
    figures[COST], figures[VIOLATION] = cost, violation
    return True


@kernel
def _in_usual_units(new: float, old: float, figures: Floats, usual: int) -> float:
    """A change as a multiple of `figures[usual]`, which moves towards the lower quartile.

    That estimate falls three times as fast as it rises, so it settles where a quarter are smaller.
    """
    change = new - old
    if abs(change) <= 1e-12 * abs(old):
        return 0.0
    if not figures[usual]:
        figures[usual] = abs(change)
    figures[usual] *= 1.01 if abs(change) > figures[usual] else 0.97
    return change / figures[usual]
