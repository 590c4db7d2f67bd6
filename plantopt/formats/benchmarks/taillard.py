"""Permutation flow shops with the makespan as their cost, in three forms.

- Plain: jobs and machines, then a row of times for each machine.
- Taillard's original: one or more instances, each with two lines of text, and with a seed and two
  bounds behind its size.
- VRF (Vallada, Ruiz and Framinan): jobs and machines, then a row for each job, with pairs of a
  machine's number and a time.
"""

import re
from pathlib import Path
from typing import Annotated

import numpy as np

from plantopt.errors import InputError
from plantopt.formats.base import Format, line_lengths, picked
from plantopt.formats.text import Numbers, read_benchmark
from plantopt.instances import limits
from plantopt.instances.fields import Floats
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.instances.notes import note
from plantopt.options import Option

_TEXT_LINE = re.compile(r"(?im)^[ \t]*(?:number of jobs|processing times)[a-z ,:\t]*$")


def read(
    path: Path,
    *,
    problem: Annotated[int, Option("which of the file's problems, counted from 1", 1)] = 1,
) -> FlowShop:
    """Any of the three forms."""
    content = read_benchmark(path)
    numbers = Numbers(_TEXT_LINE.sub("", content))
    if _has_text_header(content):
        tables = [_original(numbers)]
        while numbers.left:
            tables.append(_original(numbers))
    else:
        tables = [_plain_or_vrf(numbers, content)]
    times_by_machine = picked(tables, problem)
    name = path.stem
    if len(tables) > 1:
        name = f"{name}-{problem}"
        note(f"problem {problem} of the file's {len(tables)} is read; the option problem picks one")
    stages = [{"processing": times[np.newaxis]} for times in times_by_machine]
    return FlowShop(name=name, stages=stages, permutation=True, makespan_weight=1)


def _has_text_header(content: str) -> bool:
    return bool(re.match(r"(?i)\s*number of jobs", content))


def _size(numbers: Numbers) -> tuple[int, int]:
    jobs = numbers.count("the number of jobs")
    return jobs, numbers.count("the number of machines", most=limits.PERIODS)


def _original(numbers: Numbers) -> Floats:
    jobs, machines = _size(numbers)
    numbers.take("the seed and the bounds", 3)
    return numbers.take("the processing times", machines, jobs)


def _plain_or_vrf(numbers: Numbers, content: str) -> Floats:
    """The machines × jobs times. The count of numbers tells the two forms apart."""
    jobs, machines = _size(numbers)
    rows = line_lengths(content)[1:]
    if numbers.left == 2 * jobs * machines or (rows[:1] == [2 * machines] != [jobs]):
        times = _vrf(numbers, jobs, machines)
    elif jobs != machines and rows == [machines] * jobs:
        raise InputError(
            f"there are {jobs} rows of {machines} times, "
            f"but each of the {machines} machines needs a row of {jobs}"
        )
    else:
        times = numbers.take("the processing times", machines, jobs)
        if jobs == machines > 1:
            note("each row of times is read as a machine's, not as a job's")
    numbers.finish()
    return times


def _vrf(numbers: Numbers, jobs: int, machines: int) -> Floats:
    pairs = numbers.take("the pairs of machine and time", jobs, machines, 2)
    first = int(pairs[0, 0, 0] == 1)
    for job in np.flatnonzero((pairs[:, :, 0] != first + np.arange(machines)).any(axis=1)):
        last = first + machines - 1
        raise InputError(f"job {job + 1} must visit the machines {first} to {last} in that order")
    return pairs[:, :, 1].T


def _recognises(_: Path, start: str) -> bool:
    """The text header, or a size and a first row that fits it, as far as `start` reaches."""
    if _has_text_header(start):
        return True
    lengths, size = line_lengths(start), start.split()[:2]
    if len(lengths) < 2 or lengths[0] != 2 or not all(re.fullmatch(r"\d{1,9}", n) for n in size):
        return False
    jobs, machines = map(int, size)
    return lengths[1] in (jobs, 2 * machines) or (len(lengths) == 2 and 2 < lengths[1] < jobs)


FORMAT = Format("taillard", read, _recognises)
