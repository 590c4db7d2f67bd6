"""Tiny groupings, and their optima from the JSON form with plain loops."""

import itertools

import numpy as np

from plantopt import Grouping


def tiny(seed, most=5):
    rng = np.random.default_rng(seed)
    machines, parts = rng.integers(3, most + 1, 2) if seed % 10 < 9 else rng.integers(1, 3, 2)
    incidence = (rng.random((machines, parts)) < rng.choice([0.25, 0.4, 0.6])).astype(int)
    incidence[rng.integers(machines), rng.integers(parts)] = 1
    cells = int(rng.choice([1, 2, 2, 3, 4])) if rng.random() < 0.4 else None
    return Grouping(incidence=incidence, cells=cells, min_cell_size=int(rng.choice([1, 1, 2])))


def groupings(machines, parts):
    """Every grouping in which each cell has a machine and a part, once."""
    for machine_cell in itertools.product(*(range(i + 1) for i in range(machines))):
        cells = list(dict.fromkeys(machine_cell))
        if cells == list(range(len(cells))):
            for part_cell in itertools.product(cells, repeat=parts):
                if len(set(part_cell)) == len(cells):
                    yield machine_cell, part_cell


def efficacy(incidence, machine_cell, part_cell):
    inside = [
        entry
        for row, cell in zip(incidence, machine_cell, strict=True)
        for entry, other in zip(row, part_cell, strict=True)
        if cell == other
    ]
    return sum(inside) / (sum(map(sum, incidence)) + inside.count(0))


def optimum(grouping):
    """Every grouping, with nothing pruned."""
    data = grouping.to_dict()
    incidence = data["incidence"]
    costs = (
        1 - efficacy(incidence, machine_cell, part_cell)
        for machine_cell, part_cell in groupings(len(incidence), len(incidence[0]))
        if data.get("cells") in (None, len(set(machine_cell)))
        and min(map(machine_cell.count, machine_cell)) >= data.get("min_cell_size", 1)
    )
    return min(costs, default=None)
