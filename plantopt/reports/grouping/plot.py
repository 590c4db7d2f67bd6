"""A grouping as its matrix in block-diagonal form."""

from functools import partial

import numpy as np

from plantopt.instances.grouping import Grouping, GroupingSolution, exceptions_and_voids
from plantopt.reports import drawing, labels, scales
from plantopt.reports.drawing import Boxes, Panel, Picture, Shades

_MOST_MARKS = 5000  # beyond this, the ones are drawn as an image, without details


def pictures(grouping: Grouping, solution: GroupingSolution) -> list[Picture]:
    """The matrix with its rows and columns sorted by cell."""
    machines, parts = grouping.shape
    left = labels.margin(grouping.machines) + 22
    width = min(max(drawing.PAGE_WIDTH - left, 11 * parts), 1000, max(30 * parts, 260))
    turned = labels.must_turn(grouping.parts, width / parts)
    below = 24 + (labels.margin(grouping.parts) if turned else 10)
    height = min(max(min(width / parts, 24), 11) * max(machines, 3), 700)
    panel = partial(blocks, grouping=grouping, solution=solution)
    title = "Machines and parts, sorted by cell"
    return [Picture(title, [panel], width, height, left=left, below=below)]


def blocks(panel: Panel, grouping: Grouping, solution: GroupingSolution) -> None:
    """Each cell as a block on the diagonal, and a mark for each 1."""
    cells = solution.machine_cell, solution.part_cell
    rows, columns = (np.argsort(each, kind="stable") for each in cells)
    machines, parts = [grouping.machines[i] for i in rows], [grouping.parts[j] for j in columns]
    heights, widths = (np.bincount(each, minlength=np.hstack(cells).max() + 1) for each in cells)
    sizes = (widths + 1j * heights).astype(complex)
    centres = sizes.cumsum() - sizes / 2 - (0.5 + 0.5j)
    hover = [f"Cell {at + 1}" for at in range(len(sizes))]
    panel.add(Boxes(centres, sizes, drawing.PALE_BLUE, drawing.BLUE, 1, hover), "cell")
    ones = grouping.incidence[np.ix_(rows, columns)] == 1
    outside = exceptions_and_voids(grouping, solution)[0][np.ix_(rows, columns)]
    for marked, colour, key in (
        (ones & ~outside, drawing.BLUE, "operation within a cell"),
        (outside, drawing.ORANGE, "exceptional element"),
    ):
        if ones.sum() > _MOST_MARKS:
            panel.add(Shades(np.where(marked, 1.0, np.nan), colour, colour), key)
            continue
        down, across = marked.nonzero()
        hover = [labels.details(parts[j], f"on {machines[i]}") for i, j in np.argwhere(marked)]
        panel.add(Boxes(across + 1j * down, 0.6 + 0.6j, colour, hover=hover), key)
    panel.x = scales.columns(parts, panel.width, "Part")
    panel.y = scales.rows(machines, panel.height, "Machine")
    panel.title = "Cells and part families"
