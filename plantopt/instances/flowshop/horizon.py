"""The rule that every job is complete by a given time, which lets a variant be proven."""

from typing import Any

from plantopt.deferred import imported_on_use
from plantopt.instances.flowshop import evaluate
from plantopt.instances.flowshop.data import TIME_TOLERANCE, FlowShopData, FlowShopSolution
from plantopt.instances.rules import Rule

with imported_on_use(__name__):
    from pyomo.core import Constraint


def horizon_rule(horizon: float) -> Rule:
    """The rule `horizon`."""

    def overrun(shop: FlowShopData, schedule: FlowShopSolution) -> float:
        completion = evaluate.operations(shop, schedule.machine, schedule.start).end[-1]
        return float((completion - horizon * (1 + TIME_TOLERANCE)).clip(0).sum())

    def rows(shop: FlowShopData, model: Any) -> None:
        stages, jobs = shop.shape
        model.within_horizon = Constraint(
            range(jobs), rule=lambda _, job: model.end[stages - 1, job] <= horizon
        )

    return Rule("horizon", violation=overrun, model=rows)
