"""The search for one quadratic assignment with linear costs."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from plantopt.heuristics.quadratic.evolution import Landscape, evolve
from plantopt.heuristics.quadratic.table import terms_of
from plantopt.heuristics.quadratic.walker import Walker
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.symmetry import symmetries
from plantopt.run.context import Run


def search_assignment(
    run: Run[Any],
    flow: Floats,
    distance: Floats,
    linear: Floats,
    allowed: Bools,
    start: Ints,
    offer: Callable[[Ints], object],
) -> None:
    """Search from the feasible `start` until the run ends, and `offer` each better placement."""
    if flow.shape == distance.shape and np.count_nonzero(flow) > np.count_nonzero(distance):
        # Crossover and symmetries need the floor, which some files give as their first matrix.
        turned = (distance, flow, linear.T, allowed.T, np.argsort(start))
        search_assignment(run, *turned, lambda item_on: offer(np.argsort(item_on)))
        return
    terms = terms_of(flow[np.newaxis], distance, linear[np.newaxis], allowed)
    labels = [column.tobytes() for column in np.where(allowed, linear, np.inf).T]
    landscape = Landscape(
        walker=partial(Walker, terms),
        start=np.array([start], dtype=np.int64),
        allowed=allowed,
        distance=distance,
        offer=lambda plan: offer(plan[0]),
        mirrors=symmetries(distance, labels),
    )
    evolve(run, landscape)
