"""Osman and Christofides's capacitated p-median files, from OR-Library."""

from pathlib import Path
from typing import Annotated

import numpy as np

from plantopt.formats.base import Format, line_lengths, opens_with, picked
from plantopt.formats.text import Numbers, read_benchmark
from plantopt.instances.coordinates import distances
from plantopt.instances.fields import Floats
from plantopt.instances.notes import note
from plantopt.instances.pmedian.problem import PMedian
from plantopt.options import Option


def read(
    path: Path,
    *,
    problem: Annotated[int | None, Option("which of the file's problems, from 1", 1)] = None,
) -> PMedian:
    """One problem, or their number on a line of its own and then each.

    The cost is the Euclidean distance rounded down, whatever the load.
    """
    content = read_benchmark(path)
    numbers = Numbers(content)
    is_joined = line_lengths(content[:1000])[:1] == [1]
    count = numbers.count("the number of problems") if is_joined else 1
    problems = [_take_problem(numbers) for _ in range(count)]
    numbers.finish()
    if problem is None and count > 1:
        note(f"The file holds {count:,} problems, and the first is read; 'problem' picks another.")
    problem = problem or 1
    p, capacity, table = picked(problems, problem)
    _, x, y, load = table.T
    points = np.column_stack([x, y])
    return PMedian(
        name=f"{path.stem}-{problem}" if is_joined else path.stem,
        service_cost=np.floor(distances(points, points, "euclidean") * (1 + 1e-14)),
        site_coordinates=points,
        load=load,
        capacity=np.full(len(points), capacity),
        p=p,
    )


def _take_problem(numbers: Numbers) -> tuple[int, float, Floats]:
    """Number and best value, which are skipped; n, p and capacity; n rows of id, x, y and load."""
    numbers.take("the problem's number and best value", 2)
    points = numbers.count("the number of points")
    p = numbers.count("p", most=points)
    return p, float(numbers.take("the capacity")), numbers.take("the points", points, 4)


FORMAT = Format(
    "pmedcap", read, lambda _, start: opens_with(start, 2, 3, 4) or opens_with(start, 1, 2, 3, 4)
)
