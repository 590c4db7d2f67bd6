"""The symmetries of a layout instance."""

import numpy as np

from plantopt.instances.features import supports
from plantopt.instances.fields import Ints
from plantopt.instances.layout.keys import HALL
from plantopt.instances.layout.moves import entry_costs
from plantopt.instances.layout.problem import Layout
from plantopt.instances.symmetry import symmetries


@supports(HALL)
def layout_symmetries(layout: Layout) -> Ints:
    """Permutations of the locations that, applied to every period, keep cost and feasibility.

    They keep every distance, and so also `apart`.
    """
    columns = np.vstack([layout.allowed, entry_costs(layout)]).T
    found = symmetries(layout.distance, [column.tobytes() for column in columns])
    if layout.move_cost.ndim == 2:
        return found
    later = layout.move_cost[1:]
    return found[[np.array_equal(later[:, :, each][..., each], later) for each in found]]
