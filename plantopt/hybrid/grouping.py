"""The strategy of `auto` and `bound` for groupings, and the repair of a plan."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from plantopt.exact.grouping import branch_and_price
from plantopt.heuristics.grouping.encoding import GroupingEncoding
from plantopt.heuristics.grouping.search import search
from plantopt.hybrid.starts import gaps
from plantopt.hybrid.steps import beside_search
from plantopt.instances.features import supports
from plantopt.instances.grouping import CLASSIC, Grouping, GroupingSolution
from plantopt.run.context import Run
from plantopt.run.randomness import random_state

_FIRST_ITERATIONS = 30  # of the search, whose best efficacy the bounds are computed at
_QUICK_ROUNDS = 50


@supports(CLASSIC)
def auto(run: Run[Grouping]) -> None:
    """Branch-and-price beside the search, which goes on alone if the pricing is too hard."""
    search(run.subrun(iterations=_FIRST_ITERATIONS))
    if run.workers == 1:
        branch_and_price(run.subrun(0.7 * run.remaining))
        search(run.subrun())
    else:
        beside_search(run, search, branch_and_price)


@supports(CLASSIC)
def bound(run: Run[Grouping]) -> None:
    """Branch-and-price, after a brief search."""
    search(run.subrun(iterations=_FIRST_ITERATIONS))
    branch_and_price(run)


@supports(CLASSIC)
def quick_bound(run: Run[Grouping]) -> None:
    """Some rounds of column generation at the root."""
    search(run.subrun(iterations=1))
    branch_and_price(run, _QUICK_ROUNDS)


def repairs(grouping: Grouping, plan: Mapping[str, Any]) -> Iterator[GroupingSolution]:
    """A new machine or part joins the cell that has most of its ones; then the cells are mended."""
    machine_cell, part_cell = (
        gaps.numbers(plan.get(key), key, (size,))
        for key, size in zip(("machine_cell", "part_cell"), grouping.shape, strict=True)
    )
    labels = np.hstack([machine_cell, part_cell])
    gaps.require_some(~np.isnan(labels))
    cells = np.unique(labels[~np.isnan(labels)])
    machines, parts = (each[:, np.newaxis] == cells for each in (machine_cell, part_cell))
    ones = np.vstack([grouping.incidence @ parts, grouping.incidence.T @ machines])
    row = np.where(np.isnan(labels), ones.argmax(axis=1), np.searchsorted(cells, labels))
    encoding = GroupingEncoding(grouping, random_state(np.random.default_rng(0)))
    yield encoding.solution(encoding.repaired([row])[0])
