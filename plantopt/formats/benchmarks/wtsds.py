"""Cicirello's `wtsds` files: one machine, setups, and weighted tardiness."""

import re
from pathlib import Path

import numpy as np

from plantopt.errors import InputError
from plantopt.formats.base import Format
from plantopt.formats.text import Numbers, read_text
from plantopt.instances import limits
from plantopt.instances.fields import Floats
from plantopt.instances.flowshop.problem import FlowShop

_HEADER = 2**20  # characters, within which the size is stated


def read(path: Path) -> FlowShop:
    """Labelled blocks of numbers. Earliness is free."""
    content = read_text(path)
    size = _block(content[:_HEADER], "Problem Size:").count("the problem size")
    limits.at_most(size * size, limits.ARRAY_ENTRIES, "setups")
    times, weights, due = (
        _column(content, label, size) for label in ("Process Times:", "Weights:", "Duedates:")
    )
    setup = _setups(_block(content, "Setup Times:"), size)
    return FlowShop(
        name=path.stem,
        stages=[{"processing": [times], "setup": [setup[:-1]], "first_setup": [setup[-1]]}],
        due=due,
        earliness_weight=np.zeros(size),
        tardiness_weight=weights,
    )


def _block(content: str, label: str) -> Numbers:
    """The words between a label and the next one, with their lines numbered as in the file."""
    before, found, after = content.partition(label)
    if not found:
        raise InputError(f"the label {label!r} is missing")
    words = re.split(r"(?m)^[ \t]*[A-Z][a-z]", after, maxsplit=1)[0]
    return Numbers(words, before.count("\n"))


def _column(content: str, label: str, size: int) -> Floats:
    numbers = _block(content, label)
    values = numbers.take(f"the block {label!r}", size)
    numbers.finish()
    return values


def _setups(numbers: Numbers, size: int) -> Floats:
    """Rows of previous job, job and time. The last row of the table is for previous job -1."""
    setup = np.full((size + 1, size), np.nan)
    np.fill_diagonal(setup, 0)
    while numbers.left:
        previous = numbers.count("a setup's previous job", least=-1, most=size - 1)
        job = numbers.count("a setup's job", least=0, most=size - 1)
        setup[previous, job] = numbers.take("the setup times")
    if np.isnan(setup).any():
        previous, job = np.argwhere(np.isnan(setup))[0].tolist()
        pair = f"{previous if previous < size else -1} {job}"
        raise InputError(f"the setup times have no row for the jobs {pair}")
    return setup


FORMAT = Format("wtsds", read, lambda _, start: start.lstrip().startswith("Problem Instance"))
