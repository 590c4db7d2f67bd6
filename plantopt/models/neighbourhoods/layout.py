"""Freeing departments throughout, or a window of periods."""

from numpy.random import Generator

from plantopt.instances.layout.problem import Layout, LayoutSolution
from plantopt.models.neighbourhoods import Rules, some, window


def departments(layout: Layout, _: LayoutSolution, rng: Generator, size: int) -> Rules:
    """Some departments, in every period."""
    free = some(rng, layout.shape[1], size)
    return {"x": lambda t, i, j: free[i]}


def periods(layout: Layout, _: LayoutSolution, rng: Generator, size: int) -> Rules:
    """Adjacent periods, or some departments in one."""
    free = window(rng, *layout.shape[:2], size)
    return {"x": lambda t, i, j: free[t, i]}


NEIGHBOURHOODS = (departments, periods)
