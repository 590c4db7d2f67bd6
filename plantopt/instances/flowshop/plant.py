"""A flow shop in the flat arrays that compiled code reads."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.problem import FlowShop


class Plant(NamedTuple):
    """Machines are numbered through all stages. Job number J stands for an empty machine."""

    first_machine: Ints  # of each stage, then the number of machines
    processing: Floats  # [machine][job]
    setup_row: NDArray[np.uint32]  # [machine][previous job]: a row of `setup`
    setup: Floats  # [row][job]; all machines without setups share row 0
    jobs: Floats  # [job]: due date, earliness weight, tardiness weight, release
    attached: bool


def plant_of(shop: FlowShop) -> Plant:
    """The shop's data, copied."""
    size = len(shop.jobs)
    tables, rows, used = [np.zeros((1, size))], [], 1
    for stage in shop.stages:
        for setup, first in zip(stage.setup, stage.first_setup, strict=True):
            if stage._has_setup:
                tables += [setup, first[np.newaxis]]
                rows.append(used + np.arange(size + 1))
            else:
                tables.append(first[np.newaxis])
                rows.append(np.append(np.zeros(size), used))
            used = int(rows[-1][-1]) + 1
    return Plant(
        first_machine=np.cumsum([0, *(len(stage.machines) for stage in shop.stages)]),
        processing=np.vstack([stage.processing for stage in shop.stages]),
        setup_row=np.array(rows, dtype=np.uint32),
        setup=np.vstack(tables),
        jobs=np.column_stack(
            [shop.due, shop.earliness_weight, shop.tardiness_weight, shop.release]
        ),
        attached=shop.setup_mode == "attached",
    )
