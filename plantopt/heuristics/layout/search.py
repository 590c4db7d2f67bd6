"""The method `search` for layouts: the memetic algorithm of `quadratic/search.py`.

One period without a budget or `apart` is a plain quadratic assignment. Anything else is annealed by
exchanges over ranges of periods (`annealer.py`).
"""

import itertools
from collections.abc import Callable
from functools import partial

import numpy as np

from plantopt.heuristics.layout.annealer import MultiPeriodAnnealer
from plantopt.heuristics.layout.ranges import MoveCosts
from plantopt.heuristics.layout.start import first_plan
from plantopt.heuristics.placements import read_only
from plantopt.heuristics.quadratic.search import (
    SearchSpace,
    evolve,
    require_search_memory,
    search_assignment,
)
from plantopt.heuristics.quadratic.table import terms_of
from plantopt.instances.features import supports
from plantopt.instances.fields import Ints
from plantopt.instances.layout.apart import LayoutFinder, separation
from plantopt.instances.layout.keys import HALL
from plantopt.instances.layout.moves import (
    entry_costs,
    moves_are_flat,
    spending_caps,
)
from plantopt.instances.layout.problem import Layout, LayoutSolution
from plantopt.instances.layout.symmetry import layout_symmetries
from plantopt.run.context import Run

_MOST_DRAWN_PAIRS = 2_000_000  # nodes × N × L, for one random layout


@supports(HALL)
def search(run: Run[Layout]) -> None:
    """Annealing within a small population. An iteration is about 100,000 exchanges evaluated."""
    layout = run.instance
    periods = layout.shape[0]
    if (start := first_plan(run)) is None:
        return

    def offer(plan: Ints) -> None:
        run.offer(LayoutSolution(plan.reshape(periods, -1)))

    if periods == 1 and np.isinf(layout.budget[0]) and not len(layout.apart):
        costs = (layout.flow_cost[0], layout.distance, entry_costs(layout))
        search_assignment(run, *costs, layout.allowed, start[0], offer)
    else:
        require_search_memory(*layout.shape, run.workers)
        evolve(run, search_space(layout, np.array(start), offer))


def search_space(layout: Layout, start: Ints, offer: Callable[[Ints], object]) -> SearchSpace:
    """A layout instance as the search sees it, from a feasible plan."""
    has_rules = bool(np.isfinite(layout.budget).any() or len(layout.apart))
    linear = np.zeros(layout.shape)
    linear[0] = entry_costs(layout)
    flow = layout.flow_cost * layout.discount[:, np.newaxis, np.newaxis]
    terms = terms_of(flow, layout.distance, linear, layout.allowed)
    apart = separation(layout)
    return SearchSpace(
        new_annealer=partial(MultiPeriodAnnealer, terms, move_costs(layout), apart),
        start=start,
        allowed=layout.allowed,
        apart=apart,
        distance=layout.distance,
        offer=offer,
        symmetries=layout_symmetries(layout),
        keeps_rules=lambda plan: not has_rules or layout.evaluate(LayoutSolution(plan)).feasible,
        random_layout=_random_keeping_apart(layout) if len(layout.apart) else None,
    )


def _random_keeping_apart(layout: Layout) -> Callable[[np.random.Generator], Ints | None]:
    """A function that draws a layout, and gives up after a limited amount of work."""
    finder = LayoutFinder(layout)
    most_nodes = min(4 * layout.shape[1], 1 + _MOST_DRAWN_PAIRS // layout.allowed.size)

    def draw(rng: np.random.Generator) -> Ints | None:
        nodes = itertools.islice(finder.nodes(rng), most_nodes)
        return next((found for found in nodes if found is not None), None)

    return draw


def move_costs(layout: Layout) -> MoveCosts:
    """The costs of moves as the kernels take them."""
    flat = layout.move_cost.ndim == 2
    fixed = layout.move_cost[..., np.newaxis, np.newaxis] if flat else layout.move_cost
    return MoveCosts(
        simple=moves_are_flat(layout) and bool(np.isinf(layout.budget).all()),
        discounted=np.pad(fixed[..., 0, 0] * layout.discount[:, np.newaxis], ((0, 0), (0, 1))),
        fixed=read_only(fixed),
        per_distance=np.array(layout.move_cost_per_distance),
        distance=read_only(layout.distance),
        entry=np.pad(entry_costs(layout), ((0, 1), (0, 0))),
        discount=np.array(layout.discount),
        caps=spending_caps(layout),
    )
