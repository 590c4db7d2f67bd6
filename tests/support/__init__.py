"""Independent truth for each problem.

Each problem's module provides `tiny(seed)`, a random instance that uses the optional keys and is
small enough to enumerate, and `optimum(instance)`, its optimal cost by brute force (None if it is
infeasible).
"""

import functools
import importlib


@functools.cache
def solved_tiny(problem, seed):
    """A tiny instance of a problem and its optimum."""
    module = importlib.import_module(f"tests.support.{problem.replace('-', '')}")
    instance = module.tiny(seed)
    return instance, module.optimum(instance)
