"""Biskup and Feldmann's `sch` files: one machine and a common due date."""

import math
from fractions import Fraction
from pathlib import Path
from typing import Annotated

import numpy as np

from plantopt.formats.base import Format, opens_with, picked
from plantopt.formats.text import Numbers, read_benchmark
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.options import Option


def read(
    path: Path,
    *,
    problem: Annotated[int, Option("which of the file's problems, counted from 1", 1)] = 1,
    h: Annotated[float, Option("the due date as a share of the total time", 0, 1e6)] = 0.2,
) -> FlowShop:
    """The number of problems; for each its size, then rows of time and two weights."""
    numbers = Numbers(read_benchmark(path))
    tables = [
        numbers.take(f"problem {each}", numbers.count(f"the size of problem {each}"), 3)
        for each in range(1, numbers.count("the number of problems") + 1)
    ]
    numbers.finish()
    times, earliness, tardiness = picked(tables, problem).T
    # In decimal: as floats, 0.7 times 90 falls short of 63.
    due = math.floor(Fraction(str(h)) * sum(map(Fraction, times)))
    return FlowShop(
        name=f"{path.stem}-{problem}-h{h:g}",
        stages=[{"processing": times[np.newaxis]}],
        due=[due] * len(times),
        earliness_weight=earliness,
        tardiness_weight=tardiness,
    )


FORMAT = Format("sch", read, lambda _, start: opens_with(start, 1, 1, 3))
