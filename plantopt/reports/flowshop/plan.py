"""A schedule as tidy tables."""

import numpy as np

from plantopt.instances.flowshop import evaluate
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.reports.flowshop.tables import summary
from plantopt.reports.table import Cell, Table


def decisions(shop: FlowShop, solution: FlowShopSolution) -> list[Table]:
    """A row for each operation, by stage, machine and time."""
    rows: list[list[Cell]] = []
    for stage, on, start in zip(shop.stages, solution.machine, solution.start, strict=True):
        setup = evaluate.setups(stage, on, evaluate.predecessors(on, start))
        end = start + evaluate.durations(stage, on)
        rows += [
            [stage.name, stage.machines[on[job]], shop.jobs[job], setup[job], start[job], end[job]]
            for job in np.lexsort((start, on))
        ]
    return [Table("Plan", ("Stage", "Machine", "Job", "Setup time", "Start", "End"), rows)]


def totals(shop: FlowShop, solution: FlowShopSolution) -> list[Table]:
    """A row for each job, with its completion against its due date."""
    return [table for table in summary(shop, solution) if table.title == "Jobs"]
