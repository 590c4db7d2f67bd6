"""QAPLIB's instances (`.dat`) and solutions (`.sln`), as one-period layouts."""

from pathlib import Path
from typing import Any

import numpy as np

from plantopt.errors import InputError
from plantopt.formats.base import Format, line_lengths
from plantopt.formats.text import Numbers, read_benchmark
from plantopt.instances import limits
from plantopt.instances.base import Instance
from plantopt.instances.layout.problem import Layout, LayoutSolution
from plantopt.instances.notes import note

_TAIL = 4096  # characters


def read(path: Path) -> Layout:
    """The size, the flows and the distances.

    Some files state their optimum after the size, or on a last line of its own. It is skipped.
    """
    content = read_benchmark(path)
    numbers = Numbers(content)
    size = numbers.count("the size")
    limits.at_most(size * size, limits.ARRAY_ENTRIES, "numbers in each matrix")
    first_line = content.lstrip().partition("\n")[0]
    if len(first_line.split(maxsplit=2)) == 2 and numbers.left > 2 * size * size:
        note(f"The number {numbers.take('the first line'):.15g} after the size is skipped.")
    flow = numbers.take("the first matrix", 1, size, size)
    distance = numbers.take("the second matrix", size, size)
    words_per_line = line_lengths(content[-_TAIL:])
    # In a file with one number on each line, a last one would not stand out from the matrices.
    if numbers.left == 1 and words_per_line[-1] == 1 and max(words_per_line) > 1:
        note(f"The number {numbers.take('the last line'):.15g} after the matrices is skipped.")
    numbers.finish()
    return Layout(name=path.stem, flow=flow, distance=distance)


def read_solution(path: Path, instance: Instance[Any]) -> LayoutSolution:
    """The size, a cost and a permutation counted from 0 or 1.

    Some files store the inverse permutation, which is taken when only it has the stated cost.
    The stated cost is otherwise ignored: it is not always right.
    """
    if not isinstance(instance, Layout) or instance.shape[0] != 1:
        raise InputError("a QAPLIB solution fits only a layout with one period")
    numbers = Numbers(read_benchmark(path).replace(",", " "))
    size = numbers.count("the size")
    if (size, size) != instance.shape[1:]:
        raise InputError(f"this is a solution of size {size}, not for {instance.describe()}")
    stated = float(numbers.take("the cost"))
    order = numbers.take("the permutation", size)
    numbers.finish()
    if order.min() == 1:
        order -= 1
    if not np.array_equal(np.sort(order), np.arange(size)):
        raise InputError(f"the {size} numbers after the cost are not a permutation")
    direct = LayoutSolution(order.astype(np.int64)[np.newaxis])
    inverse = LayoutSolution(np.argsort(order)[np.newaxis])
    matching = (each for each in (direct, inverse) if instance.evaluate(each).objective == stated)
    return next(matching, direct)


FORMAT = Format("qaplib", read, lambda path, _: path.suffix.lower() == ".dat")
