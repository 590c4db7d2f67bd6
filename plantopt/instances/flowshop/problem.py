"""The flexible flow shop: its data joined with its evaluator and its shortcuts."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from plantopt.deferred import imported_on_use
from plantopt.errors import InputError
from plantopt.instances import fields
from plantopt.instances.base import Evaluation
from plantopt.instances.features import shortcut
from plantopt.instances.flowshop import evaluate
from plantopt.instances.flowshop.data import TIME_TOLERANCE, FlowShopData, FlowShopSolution
from plantopt.instances.flowshop.keys import ALL_KEYS, SETUP_MODES
from plantopt.instances.flowshop.traits import (
    common_divisor,
    has_due_dates,
    machine_costs_of,
    time_step_of,
    visits_of,
)
from plantopt.instances.internal import despite_rules
from plantopt.instances.rules import Rule
from plantopt.instances.wording import counted

with imported_on_use(__name__):
    from pyomo.core import Constraint

    from plantopt.subproblems.flowshop.timing import decode

__all__ = ["SETUP_MODES", "FlowShop", "FlowShopSolution"]


class FlowShop(FlowShopData):
    """J jobs pass S stages of unrelated parallel machines.

    The cost is the weighted sum of earliness, tardiness, flow times and the makespan, and the
    machines' costs. The arguments are the keys of the JSON form, and come back as read-only
    attributes with defaults filled in.
    A weight is one number for all jobs, or one for each. Beside `start_time`, dates may stand in
    `due`, `release`, `downtime`, `fixed` and `now`.

    Args:
        stages: For each stage, a mapping with `processing` (M×J; None where a machine cannot run a
            job) and optionally `setup` (M×J×J), `first_setup` (M×J), `family_setup` (M×F×F),
            `skip` (the jobs that do not visit it), `lag` (J times until a job arrives at its next
            stage), `machine_cost` (M×J), `shifts` and `downtime` (for each machine, a list of
            [from, to] or None), `name` and `machines`. The attribute holds objects with these as
            attributes.
        due: The J due dates; negative if overdue. They may be left out beside `makespan_weight` or
            `flow_time_weight`, and are then 0 with weights of 0.
        release: When each job arrives in the shop. Default 0.
        earliness_weight: A job's cost for a unit of time before its due date. Default 1.
        tardiness_weight: A job's cost for a unit of time after its due date. Default 1.
        setup_mode: "attached" (the default) if a setup has to wait for its job, or "anticipatory".
        name: The instance's name.
        jobs: The jobs' names. Default 1, 2, 3...
        makespan_weight: The cost for a unit of time until the last completion. Default 0.
        flow_time_weight: A job's cost for a unit of time from release to completion. Default 0.
        permutation: Whether all machines keep one job order. It needs one machine in each stage.
        family: Each job's family, as an index.
        families: The F families' names. Default 1, 2, 3...
        calendar_period: The time after which the shifts repeat.
        start_time: The date and time of time 0, in ISO form or as a datetime.
        time_unit: "second", "minute", "hour" or "day".
        currency: Shown beside costs.
        fixed: Rows of job, stage, machine and start: operations that stay as given.
        now: No other operation, nor its setup, begins earlier. Default 0.

    Raises:
        InputError: If a value has the wrong shape or is out of range.
    """

    def with_rules(self, *rules: Rule, horizon: float | None = None) -> Self:
        """A variant: this shop with further constraints or costs.

        Args:
            *rules: The rules, which join any that the shop has already.
            horizon: The time by which every job must be complete. It lets the MILP prove its
                answer where neither the rules nor the costs limit the times.

        Returns:
            A shop that every function takes but `write`, since a file cannot hold code.

        Raises:
            InputError: If one is not a `Rule`, or its name is that of another rule or cost line.
        """
        if horizon is not None:
            rules = (*rules, _horizon_rule(fields.number(horizon, "horizon")))
        return super().with_rules(*rules)

    def _parse_solution(self, data: Mapping[str, Any]) -> FlowShopSolution:
        if "sequence" in data:
            fields.check_keys(data, ["sequence"])
            return self._decoded(data["sequence"])
        fields.check_keys(data, ["machine", "start"])
        machine = fields.whole_numbers(data["machine"], "machine", self.shape, signed=True)
        for index, stage in enumerate(self.stages):
            row, size, key = machine[index], len(stage.machines), f"machine[{index}]"
            visits = visits_of(self)[index]
            fields.require(visits | (row == -1), row, key, "-1, as the job skips the stage")
            what = f"an index from 0 to {size - 1}"
            fields.require(~visits | ((row >= 0) & (row < size)), row, key, what)
        null = None if visits_of(self).all() else np.nan
        start = fields.numbers(data["start"], "start", self.shape, signed=True, null=null)
        fields.require(~(np.isnan(start) & visits_of(self)), start, "start", "a number")
        return FlowShopSolution(machine, fields.frozen(np.nan_to_num(start)))

    def _decoded(self, sequence: object) -> FlowShopSolution:
        """The schedule of a user's order. Jobs that skip the first stage may be left out."""
        order = fields.indices(sequence, "sequence", (None,), len(self.jobs))
        counts = np.bincount(order, minlength=len(self.jobs))
        for job in np.flatnonzero(counts > 1):
            raise InputError(f"sequence holds job {self.jobs[job]} (index {job}) more than once")
        for job in np.flatnonzero((counts == 0) & visits_of(self)[0]):
            raise InputError(f"sequence lacks job {self.jobs[job]} (index {job})")
        if reason := self._infeasibility():
            raise InputError(f"no sequence has a schedule, because {reason}")
        return decode(self, np.append(order, np.flatnonzero(counts == 0)))

    def _evaluate(self, solution: FlowShopSolution) -> Evaluation:
        return evaluate.evaluate(self, solution.machine, solution.start)

    def _advice(self, solution: FlowShopSolution) -> list[str]:
        completion = evaluate.operations(self, solution.machine, solution.start).end[-1]
        late = int((evaluate.lateness(self, completion) > 0).sum())
        if self._has_earliness_weight or not has_due_dates(self) or not late:
            return []
        return [
            f"{late:,} of {counted(len(self.jobs), 'job')} {'is' if late == 1 else 'are'} late. No "
            "earliness weight was given, so finishing early is charged too, "
            "which can make more jobs late. To turn that off, set earliness_weight to 0 "
            "(in a workbook: 'earliness weight' on the sheet 'settings')."
        ]

    @despite_rules(ALL_KEYS)
    def _infeasibility(self) -> str | None:
        for stage, visits in zip(self.stages, visits_of(self), strict=True):
            for job in np.flatnonzero(np.isinf(stage.processing).all(axis=0) & visits):
                return (
                    f"no machine of stage {stage.name} can run job {self.jobs[job]}; if the job "
                    "does not visit that stage, list it in 'skip' (in sheets, give it a time of 0)"
                )
        for conflict in evaluate.fixed_conflicts(self):
            return f"the fixed operations cannot all be kept: {conflict}"
        return None

    @shortcut(ALL_KEYS)
    def _cost_step(self) -> float | None:
        # With machines and orders fixed, every constraint bounds a difference of two times, so
        # some cheapest timing has all its times on the data's own grid. With breaks, the least
        # cost may only be approached, by ending an operation an instant after a break.
        weights = self.earliness_weight, self.tardiness_weight, self.flow_time_weight
        weight_step = common_divisor(*weights, np.array([self.makespan_weight]))
        step = time_step_of(self) * weight_step
        if step and "machine_cost" in self.features:
            step = common_divisor(np.array([step]), machine_costs_of(self))
        return step or None


def _horizon_rule(horizon: float) -> Rule:
    """The rule that every job is complete by a given time, which lets a variant be proven."""

    def overrun(shop: FlowShop, schedule: FlowShopSolution) -> float:
        completion = evaluate.operations(shop, schedule.machine, schedule.start).end[-1]
        return float((completion - horizon * (1 + TIME_TOLERANCE)).clip(0).sum())

    def rows(shop: FlowShop, model: Any) -> None:
        stages, jobs = shop.shape
        model.within_horizon = Constraint(
            range(jobs), rule=lambda _, job: model.end[stages - 1, job] <= horizon
        )

    return Rule("horizon", violation=overrun, model=rows)
