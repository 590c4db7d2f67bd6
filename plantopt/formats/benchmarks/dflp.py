"""The folders of the Balakrishnan and Cheng layout benchmark."""

import re
from pathlib import Path

import numpy as np

from plantopt.errors import InputError, located
from plantopt.formats.base import Format, holds
from plantopt.formats.text import Numbers, read_benchmark
from plantopt.instances import limits
from plantopt.instances.layout.problem import Layout
from plantopt.instances.notes import note


def read(folder: Path) -> Layout:
    """`input*.txt` gives the sizes and move costs; each other numbered `.txt` file is a period."""
    files = sorted(each for each in folder.glob("[!.]*") if each.suffix.lower() == ".txt")
    headers = [each for each in files if each.name.lower().startswith("input")]
    if len(headers) != 1:
        raise InputError(f"the folder must hold one input*.txt, not {len(headers)}")
    with located(headers[0].name):
        header = Numbers(read_benchmark(headers[0]))
        size = header.count("the number of departments")
        periods = header.count("the number of periods", most=limits.PERIODS)
        header.take("the starting order", size)
        move_cost = header.take("the move costs", size)
        if header.left > 1:  # the published files end with a path
            note(f"{headers[0].name}: {header.left:,} entries after the move costs are ignored.")
        limits.at_most(periods * size * size, limits.ARRAY_ENTRIES, "flows")
    flows, distances = [], []
    for file in _period_files([each for each in files if each not in headers], periods):
        with located(file.name):
            numbers = Numbers(read_benchmark(file))
            flows.append(numbers.take("the flows", size, size))
            distances.append(numbers.take("the distances", size, size))
            numbers.finish()
            if not np.array_equal(distances[-1], distances[0]):
                raise InputError("the distances differ from those of the first period")
    name = folder.resolve().name
    return Layout(name=name, flow=np.array(flows), distance=distances[0], move_cost=move_cost)


def _period_files(files: list[Path], periods: int) -> list[Path]:
    by_number: dict[int, Path] = {}
    for file in files:
        number = re.search(r"\d+$", file.stem)
        if number and by_number.setdefault(int(number[0]), file) != file:
            raise InputError(f"{by_number[int(number[0])].name} and {file.name} share a number")
    if len(by_number) != periods:
        raise InputError(f"expected {periods} numbered period files, found {len(by_number)}")
    return [by_number[number] for number in sorted(by_number)]


FORMAT = Format("dflp", read, lambda path, _: holds(path, r"input.*\.txt"))
