"""The parts of a model that fix-and-optimize frees.

Each problem's model lists its `NEIGHBOURHOODS`: functions of (instance, solution, rng, size)
that return, by variable name, a rule that says which of that variable's entries stay free. A rule
takes one array for each index. Variables that are not named stay free. `size` is about the number
of departments, facilities, sites, jobs or parts to free; a large enough one frees everything.

Where the variables' names are not known, a function returns some solutions instead, and the
variables in which they differ are freed.
"""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from plantopt.instances.base import P, S
from plantopt.instances.fields import Bools

Rules = Mapping[str, Callable[..., Bools]]
Neighbourhood = Callable[[P, S, np.random.Generator, int], Rules | Sequence[S]]


def some(rng: np.random.Generator, total: int, wanted: int) -> Bools:
    """A mask of `wanted` random items out of `total`, or all of them."""
    return rng.permutation(total) < wanted


def nearest(rng: np.random.Generator, distance: np.ndarray, wanted: int) -> Bools:
    """A mask of the `wanted` least entries, with ties broken at random."""
    order = np.lexsort((rng.random(distance.size), distance.ravel()))
    return (np.argsort(order) < wanted).reshape(distance.shape)


def window(rng: np.random.Generator, periods: int, items: int, size: int) -> Bools:
    """A periods × items mask over as few adjacent periods as hold twice `size` entries."""
    length = min(periods, math.ceil(2 * size / items))
    first = rng.integers(periods - length + 1)
    within = (first <= np.arange(periods)) & (np.arange(periods) < first + length)
    return np.outer(within, some(rng, items, math.ceil(2 * size / length)))
