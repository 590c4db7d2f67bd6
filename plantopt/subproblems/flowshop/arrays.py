"""A flow shop in the flat arrays that compiled code reads."""

from typing import NamedTuple, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.data import FlowShopData
from plantopt.instances.flowshop.stages import Stage
from plantopt.instances.flowshop.traits import has_setup_table

# An array with named fields: `table["due"]` is a column, and `table[row].due` an entry.
Records = NDArray[np.record]


def record_type(**fields: DTypeLike) -> np.dtype[np.record]:
    """The type of a row with these fields, which are attributes in Python as in a kernel."""
    layout = np.dtype(list(fields.items()), align=True)
    return cast("np.dtype[np.record]", np.dtype((np.record, layout)))


JOB = record_type(due=float, earliness_weight=float, tardiness_weight=float, release=float)


class ShopArrays(NamedTuple):
    """Machines are numbered through all stages. Job number J stands for an empty machine."""

    first_machine: Ints  # of each stage, then the number of machines
    processing: Floats  # [machine][job]; infinite on all machines of a stage that is skipped
    setup_row: NDArray[np.uint32]  # [machine][previous job]: a row of `setup`
    setup: Floats  # [row][job]; all machines without setups share row 0
    jobs: Records  # [job]: a JOB
    attached: bool  # whether a setup has to wait for its job


def arrays_of(shop: FlowShopData) -> ShopArrays:
    """The shop's data, copied."""
    size = len(shop.jobs)
    tables, rows, used = [np.zeros((1, size))], [], 1
    for stage in shop.stages:
        for machine, first in enumerate(stage.first_setup):
            table, row = _setup_table(shop, stage, machine)
            tables += [table, first[np.newaxis]]
            rows.append(np.append(used + row if len(table) else row, used + len(table)))
            used += len(table) + 1
    jobs = np.zeros(size, JOB)
    jobs["due"], jobs["release"] = shop.due, shop.release
    jobs["earliness_weight"] = shop.earliness_weight
    jobs["tardiness_weight"] = shop.tardiness_weight
    return ShopArrays(
        first_machine=np.cumsum([0, *(len(stage.machines) for stage in shop.stages)]),
        processing=np.vstack([stage.processing for stage in shop.stages]),
        setup_row=np.array(rows, dtype=np.uint32),
        setup=np.vstack(tables),
        jobs=jobs,
        attached=shop.setup_mode == "attached",
    )


def _setup_table(shop: FlowShopData, stage: Stage, machine: int) -> tuple[Floats, Ints]:
    """A machine's rows of J setups, and the row that holds after each job. Families share rows."""
    size = len(shop.jobs)
    if stage.family_setup is None or shop.family is None:
        if has_setup_table(stage):
            return stage.setup[machine], np.arange(size)
        return np.zeros((0, size)), np.zeros(size, np.int64)
    by_family = stage.family_setup[machine][:, shop.family]
    if has_setup_table(stage):
        return stage.setup[machine] + by_family[shop.family], np.arange(size)
    return by_family, shop.family
