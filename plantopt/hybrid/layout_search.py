"""The method `search` for layouts: the tuned heuristic, on candidate locations of a large floor.

A few departments on a very large floor stand close together in a good plan. Searching only some
candidate locations finds such plans sooner, and spares the heuristic's copy of the distances.
"""

import numpy as np

from plantopt.exact.matrices import smallest_off_diagonal
from plantopt.heuristics.layout.search import search as anneal
from plantopt.heuristics.layout.start import offer_first_plan
from plantopt.instances import limits
from plantopt.instances.features import supports
from plantopt.instances.fields import Ints
from plantopt.instances.layout.data import NEW
from plantopt.instances.layout.keys import HALL
from plantopt.instances.layout.moves import cheapest_first_layout
from plantopt.instances.layout.problem import Layout, LayoutSolution
from plantopt.run.context import Run

LARGE_FLOOR = 2_500  # locations
CANDIDATES_PER_DEPARTMENT = 10
FEWEST_CANDIDATES = 500


@supports(anneal.features)
def search(run: Run[Layout]) -> None:
    """Annealing within a small population. An iteration is about 100,000 evaluated exchanges."""
    layout = run.instance
    _, departments, locations = layout.shape
    wanted = max(FEWEST_CANDIDATES, CANDIDATES_PER_DEPARTMENT * departments)
    if (
        wanted <= LARGE_FLOOR < locations
        and _search_candidates.supports(run)
        and layout.distance.max() <= limits.MAGNITUDE  # else no instance takes these distances
    ):
        _search_candidates(run, wanted)
    else:
        anneal(run)


@supports(HALL)
def _search_candidates(run: Run[Layout], wanted: int) -> None:
    """Search on about `wanted` of the locations, and pass each better plan on to the run."""
    layout = run.instance
    offer_first_plan(run)
    if run.best is None:
        return
    kept = _candidates(run, wanted)
    subrun = run.on(_restricted_to(layout, kept))
    subrun.offer(LayoutSolution(np.searchsorted(kept, run.best.locations)))

    def pass_on(_: object) -> None:
        run.offer(LayoutSolution(kept[subrun.best.locations]))

    subrun.incumbent.on_progress = pass_on
    anneal(subrun)
    for counter, value in subrun.incumbent.details.items():
        run.count(counter, value)


def _candidates(run: Run[Layout], wanted: int) -> Ints:
    """Ascending: the locations in use, the centre of the densest cluster, and those near them."""
    layout = run.instance
    nearest = smallest_off_diagonal(layout.distance, layout.shape[1] - 1)
    seeds = [cheapest_first_layout(layout), np.array([nearest.sum(axis=1).argmin()])]
    if layout.initial_layout is not None:
        seeds.append(layout.initial_layout[layout.initial_layout != NEW])
    if run.best is not None:
        seeds.append(run.best.locations.ravel())
    required = np.unique(np.concatenate(seeds))
    remoteness = layout.distance[required].min(axis=0)
    return np.union1d(required, np.argsort(remoteness, kind="stable")[:wanted])


def _restricted_to(layout: Layout, kept: Ints) -> Layout:
    """The instance with only the locations `kept`, which include those of the initial layout."""
    initial, move_cost = None, layout.move_cost
    if layout.initial_layout is not None:
        initial = [None if at == NEW else np.searchsorted(kept, at) for at in layout.initial_layout]
    return Layout(
        flow=layout.flow_cost,
        distance=layout.distance[np.ix_(kept, kept)],
        move_cost=move_cost if move_cost.ndim == 2 else move_cost[:, :, kept][..., kept],
        move_cost_per_distance=layout.move_cost_per_distance,
        initial_layout=initial,
        forbidden=np.argwhere(~layout.allowed[:, kept]),
        apart=layout.apart,
        budget=[cap if np.isfinite(cap) else None for cap in layout.budget.tolist()],
        discount_rate=layout.discount_rate,
    )
