"""The method `auto`. Each problem's module in this package provides its route:

- `auto(run)`: the best solution and bound within a time limit;
- `bound(run)`: the best bound within a time limit;
- `quick_bound(run)`: a bound for a small, fixed amount of work.
"""

from typing import Any

from plantopt.hybrid.steps import search
from plantopt.instances import catalog
from plantopt.run.context import Run


def auto(run: Run[Any]) -> None:
    """Follow the problem's route; under an iteration limit, one that no clock has a say in."""
    route = catalog.part(run.instance.problem, "hybrid.{}")
    if run.iterations is None:
        route.auto(run)
    else:
        route.quick_bound(run.part())
        search(run)
    run.offer_bound(0)
