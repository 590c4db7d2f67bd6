"""What a replan changed in the former plan."""

from collections import Counter

import numpy as np

from plantopt.instances.flowshop.fixed import former_plan_of
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.instances.wording import counted
from plantopt.reports.flowshop.tables import moment
from plantopt.reports.table import Cell, Table, cell_text

_KINDS = ("new", "other machine", "later", "earlier")  # in the order of the table
_HEADER = ("Change", "Job", "Stage", "Was on", "Now on", "Was at", "Now at")
_SAME_TIME = 1e-9  # as a share of the time


def changes(shop: FlowShop, solution: FlowShopSolution) -> list[Table]:
    """A row for each operation that a replan added or moved; no table without any."""
    former, rows = former_plan_of(shop), list[list[Cell]]()
    if former is None:
        return []
    was_on, now_on = former.machine, solution.machine
    shift, least = solution.start - former.start, _SAME_TIME * former.start
    cases = [was_on < 0, was_on != now_on, shift > least, shift < -least]
    kind = np.where(now_on < 0, -1, np.select(cases, range(len(_KINDS)), -1))
    changed = np.argwhere(kind >= 0)
    for s, j in changed[np.lexsort((solution.start[kind >= 0], kind[kind >= 0]))]:
        stage, is_new = shop.stages[s], was_on[s, j] < 0
        machines = None if is_new else stage.machines[was_on[s, j]], stage.machines[now_on[s, j]]
        was_at = None if is_new else moment(shop, former.start[s, j], to_minute=True)
        starts = was_at, moment(shop, solution.start[s, j], to_minute=True)
        rows.append([_KINDS[kind[s, j]], shop.jobs[j], stage.name, *machines, *starts])
    return [Table("Changes", _HEADER, rows)] if rows else []


def change_remarks(shop: FlowShop, solution: FlowShopSolution) -> list[str]:
    """For a replan, how much had begun, and the number of changes of each kind."""
    if former_plan_of(shop) is None:
        return []
    counts = Counter(row[0] for table in changes(shop, solution) for row in table.rows)
    changed = ", ".join(f"{count:,} {kind}" for kind, count in counts.items()) or "none"
    return [
        f"Replanned at {cell_text(moment(shop, shop.now, to_minute=True))}, with "
        f"{counted(len(shop.fixed), 'operation')} begun or fixed. Changed operations: {changed}."
    ]
