"""A grouping as tables."""

from itertools import compress

import numpy as np

from plantopt.instances.grouping import Grouping, GroupingSolution, exceptions_and_voids, members
from plantopt.instances.wording import counted, listed
from plantopt.reports.table import Table

_MOST_NAMES = 30  # in one entry of a table


def summary(grouping: Grouping, solution: GroupingSolution) -> list[Table]:
    """Each cell with its family of parts, and the parts that also need other cells."""
    exceptional, voids = exceptions_and_voids(grouping, solution)
    cells = members(grouping, solution)
    void_counts = np.bincount(solution.machine_cell, voids.sum(axis=1), len(cells))
    rows = [
        (at + 1, listed(machines, _MOST_NAMES), listed(parts, _MOST_NAMES), int(void_counts[at]))
        for at, (machines, parts) in enumerate(cells)
    ]
    caption = "voids: the pairs of a machine and a part in the cell that have no operation"
    families = Table("Families", ("Cell", "Machines", "Parts", "Voids"), rows, caption)
    outside = [
        (part, int(cell) + 1, listed(compress(grouping.machines, needs), _MOST_NAMES))
        for part, cell, needs in zip(grouping.parts, solution.part_cell, exceptional.T, strict=True)
        if needs.any()
    ]
    exceptions = Table("Exceptional parts", ("Part", "Own cell", "Also needs"), outside)
    return [families, exceptions] if outside else [families]


def decisions(grouping: Grouping, solution: GroupingSolution) -> list[Table]:
    """The cell of each machine and of each part, counted from 1."""
    machines = zip(grouping.machines, (solution.machine_cell + 1).tolist(), strict=True)
    parts = zip(grouping.parts, (solution.part_cell + 1).tolist(), strict=True)
    return [
        Table("Machines", ("Machine", "Cell"), list(machines)),
        Table("Parts", ("Part", "Cell"), list(parts)),
    ]


def remarks(grouping: Grouping, solution: GroupingSolution) -> list[str]:
    """The efficacy, and the counts that give it."""
    exceptional, voids = (int(each.sum()) for each in exceptions_and_voids(grouping, solution))
    ones = int(grouping.incidence.sum())
    return [
        f"The grouping efficacy is {(ones - exceptional) / (ones + voids):.2%}: the cells hold "
        f"{ones - exceptional:,} of the {counted(ones, 'operation')}, and {counted(voids, 'void')}."
    ]
