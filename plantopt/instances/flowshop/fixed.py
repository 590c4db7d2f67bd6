"""The checks on the key `fixed`, and the plan from which a replan takes it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from plantopt.errors import InputError, located
from plantopt.instances import fields
from plantopt.instances.base import Instance
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.dates import Clock
from plantopt.instances.flowshop.stages import Stage
from plantopt.instances.matching import unknown_name
from plantopt.instances.reader import KeyReader


class FormerPlan(NamedTuple):
    """The plan that a replan began with, and that replan's settings."""

    machine: Ints  # S×J; -1 for an operation that it lacks
    start: Floats  # S×J
    now: float
    change_cost: float


def set_former_plan(shop: Instance[Any], plan: FormerPlan) -> None:
    """Mark a shop as the one that a replan derived."""
    vars(shop)["_former_plan"] = plan


def former_plan_of(shop: Instance[Any]) -> FormerPlan | None:
    """The plan from which a replan derived a shop; None for any other shop."""
    plan: FormerPlan | None = vars(shop).get("_former_plan")
    return plan


def read_fixed(
    reader: KeyReader, jobs: Sequence[str], stages: Sequence[Stage], clock: Clock
) -> Floats:
    """The rows of job, stage, machine and start. A machine may be named, and a start be a date."""
    if fields.is_list(given := reader.given["fixed"]):
        reader.given["fixed"] = [
            _in_numbers(row, f"fixed[{at}]", stages, clock) for at, row in enumerate(given)
        ]
    rows: Floats = reader.read("fixed")
    row_of: dict[tuple[float, float], int] = {}
    for at, (job, index, machine, _) in enumerate(rows.tolist()):
        stage, subject = stages[int(index)], f"fixed[{at}]: job {jobs[int(job)]}"
        if machine not in range(len(stage.machines)):
            raise InputError(
                f"fixed[{at}][2] is {machine:g} but must be a machine of stage {stage.name}: "
                f"an index from 0 to {len(stage.machines) - 1}"
            )
        if job in stage.skip:
            raise InputError(f"{subject} skips stage {stage.name}")
        if (first := row_of.setdefault((job, index), at)) != at:
            raise InputError(f"{subject} is fixed at stage {stage.name} in fixed[{first}] already")
    return rows


def _in_numbers(row: Any, place: str, stages: Sequence[Stage], clock: Clock) -> Any:
    """A row without a machine's name or a date. What is malformed is left for the reader."""
    if not fields.is_list(row) or len(row) != 4:
        return row
    job, stage, machine, start = row
    if isinstance(machine, str) and stage in range(len(stages)):
        own = stages[int(stage)]
        if machine not in own.machines:
            with located(f"{place}[2]"):
                raise unknown_name(f"machines of {own.name}", machine, own.machines)
        machine = own.machines.index(machine)
    return [job, stage, machine, clock.times(start, f"{place}[3]", 0)]
