"""The key `apart`: two departments stand at least some distance from each other, both ways."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from plantopt.deferred import imported_on_use
from plantopt.instances.layout.apart import separation
from plantopt.instances.layout.data import APART_TOLERANCE, LayoutData, LayoutSolution
from plantopt.instances.rules import Breach, KeyRule
from plantopt.instances.wording import amount

with imported_on_use(__name__):
    from pyomo.core import Constraint

    from plantopt.linear import total


def breaches(layout: LayoutData, plan: LayoutSolution) -> Iterator[Breach]:
    """The pairs that are too close, each with the distance that is lacking."""
    for period, now in zip(layout.periods, plan.locations, strict=True):
        for first, second, least in layout.apart:
            here, there = now[int(first)], now[int(second)]
            distance = min(layout.distance[here, there], layout.distance[there, here])
            if distance < least * (1 - APART_TOLERANCE):
                yield Breach(
                    least - distance,
                    f"period {period}: departments {layout.departments[int(first)]} and "
                    f"{layout.departments[int(second)]} must be {amount(least)} apart, but "
                    f"locations {layout.locations[here]} and {layout.locations[there]} "
                    f"are {amount(distance)} apart",
                )


def rows(layout: LayoutData, model: Any) -> None:
    """A department on a location keeps each partner off all the locations that are too close.

    x[t, i, j] + Σ_m x[t, k, m] <= 1   for partners i and k, over the m that are too close to j
    """
    partners, leasts, distance = separation(layout)
    found = {}
    for i, j in np.argwhere(layout.allowed).tolist():
        for k, least in zip(partners[i].tolist(), leasts[i], strict=True):
            near = np.flatnonzero((distance[j] < least) & layout.allowed[k]).tolist()
            if not near:
                continue
            for t in range(layout.shape[0]):
                too_close = total(model.x[t, k, m] for m in near)
                found[t, i, j, k] = model.x[t, i, j] + too_close <= 1
    model.apart = Constraint(list(found), rule=found)


RULE = KeyRule("apart", breaches=breaches, model=rows)
