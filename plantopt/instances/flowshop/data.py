"""The data and the solution of a flexible flow shop, and the checks on the data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from plantopt.errors import InputError, shown
from plantopt.instances import fields, limits
from plantopt.instances.base import Instance, Solution
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.flowshop.dates import Clock
from plantopt.instances.flowshop.stages import (
    ShopFacts,
    Stage,
    count_jobs,
    parse_stages,
    unless_all,
)
from plantopt.instances.notes import note
from plantopt.instances.wording import counted

SETUP_MODES = ("attached", "anticipatory")
# Two times that differ by no more than this share are equal, so that 0.1 + 0.2 is 0.3.
TIME_TOLERANCE = 1e-13
TIME_RATIO = 1e12  # the largest date, in multiples of the shortest processing time


@dataclass(frozen=True, eq=False)
class FlowShopSolution(Solution):
    """A schedule of J jobs on S stages.

    Attributes:
        machine: S×J: the machine of each operation, counted from 0 within its stage; -1 where the
            job skips the stage.
        start: S×J: when the processing of each operation begins, after its setup. It is ignored
            where the job skips the stage.
    """

    machine: Ints
    start: Floats


class FlowShopData(Instance[FlowShopSolution]):
    """The checked data of a `FlowShop`, which is all that the evaluator and the timing need."""

    problem = "flowshop"
    _plain_keys = frozenset(
        {"jobs", "stages", "due", "setup_mode", "family", "families"}
        | {"calendar_period", "start_time", "time_unit"}
    )

    def __init__(
        self,
        *,
        stages: Sequence[Mapping[str, object] | Stage],
        due: ArrayLike | None = None,
        release: ArrayLike | None = None,
        earliness_weight: ArrayLike | None = None,
        tardiness_weight: ArrayLike | None = None,
        setup_mode: str | None = None,
        name: str | None = None,
        jobs: Sequence[str] | None = None,
        makespan_weight: float | None = None,
        flow_time_weight: ArrayLike | None = None,
        permutation: bool | None = None,
        family: ArrayLike | None = None,
        families: Sequence[str] | None = None,
        calendar_period: float | None = None,
        start_time: str | datetime | None = None,
        time_unit: str | None = None,
        currency: str | None = None,
    ) -> None:
        self.name = fields.text(name, "name")
        self.currency = fields.text(currency, "currency")
        self._clock = clock = Clock.parse(start_time, time_unit)
        self.start_time, self.time_unit = clock.start, clock.unit
        self._has_due, self._has_earliness_weight = due is not None, earliness_weight is not None
        if due is None:
            due = np.zeros(count_jobs(stages))
            if earliness_weight is not None or tardiness_weight is not None:
                note("without due dates, the weights of earliness and tardiness are dropped")
            earliness_weight = tardiness_weight = 0
        self.due = fields.numbers(clock.times(due, "due"), "due", (None,), signed=True)
        size = len(self.due)
        limits.at_most(size, limits.ITEMS, "jobs")
        self.jobs = fields.names(jobs, "jobs", size)
        release = np.zeros(size) if release is None else clock.times(release, "release")
        self.release = fields.numbers(release, "release", (size,))
        self.earliness_weight = _weights(earliness_weight, "earliness_weight", size, 1)
        self.tardiness_weight = _weights(tardiness_weight, "tardiness_weight", size, 1)
        self.flow_time_weight = _weights(flow_time_weight, "flow_time_weight", size, 0)
        self.makespan_weight = fields.number(makespan_weight, "makespan_weight", default=0)
        self.setup_mode = fields.choice(setup_mode, "setup_mode", SETUP_MODES)
        self.permutation = fields.flag(permutation, "permutation")
        self.family, self.families = _families(family, families, size)
        self.calendar_period = _period(calendar_period)
        facts = ShopFacts(size, len(self.families), self.calendar_period, clock)
        self.stages, given_stages = parse_stages(stages, facts)
        self._require_consistency()
        self._require_resolution()
        self._given = {
            "name": self.name,
            "currency": self.currency,
            "jobs": None if jobs is None else self.jobs,
            "families": None if families is None else self.families,
            "family": self.family,
            "setup_mode": self.setup_mode,
            "permutation": self.permutation or None,
            "due": self.due if self._has_due else None,
            "release": unless_all(self.release, 0),
            "earliness_weight": unless_all(self.earliness_weight, 1) if self._has_due else None,
            "tardiness_weight": unless_all(self.tardiness_weight, 1) if self._has_due else None,
            "flow_time_weight": unless_all(self.flow_time_weight, 0),
            "makespan_weight": self.makespan_weight or None,
            "start_time": clock.start_text,
            "time_unit": self.time_unit,
            "calendar_period": self.calendar_period,
            "stages": given_stages,
        }

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of stages and jobs: (S, J)."""
        return len(self.stages), len(self.jobs)

    def describe(self) -> str:
        machines = sum(len(stage.machines) for stage in self.stages)
        return (
            f"{counted(len(self.jobs), 'job')}, {counted(len(self.stages), 'stage')}, "
            f"{counted(machines, 'machine')}"
        )

    def _further_features(self) -> set[str]:
        keys = {key for stage in self._given["stages"] for key in stage}
        mode = {"anticipatory"} if self.setup_mode == "anticipatory" else set()
        return (keys - {"name", "machines", "processing"}) | mode

    @cached_property
    def _visits(self) -> Bools:
        """S×J: whether the job visits the stage."""
        return fields.frozen(np.array([stage._visits for stage in self.stages]))

    @cached_property
    def _last_stage(self) -> Ints:
        """For each job, the last stage that it visits."""
        return fields.frozen(len(self.stages) - 1 - self._visits[::-1].argmax(axis=0))

    @cached_property
    def _has_breaks(self) -> bool:
        """Whether some machine has shifts or downtime."""
        return any(stage._has_breaks for stage in self.stages)

    @property
    def _waits(self) -> Bools:
        """For each job, whether it costs less when it completes later, up to its due date."""
        return self.earliness_weight > self.flow_time_weight

    @cached_property
    def _instant(self) -> float:
        """The work that is left until after a break, so that an operation ends just after it."""
        return 40 * TIME_TOLERANCE * float(self.due[self._waits].max(initial=0))

    def _require_consistency(self) -> None:
        if not (self._has_due or self.makespan_weight or self.flow_time_weight.any()):
            raise InputError(
                "the key 'due' is missing; for a schedule without due dates, "
                "set 'makespan_weight' or 'flow_time_weight' to 1"
            )
        for job in np.flatnonzero(~self._visits.any(axis=0)):
            raise InputError(
                f"job {self.jobs[job]} (index {job}) is in the 'skip' of every stage, "
                "but must visit at least one"
            )
        for index, stage in enumerate(self.stages):
            if self.permutation and len(stage.machines) > 1:
                raise InputError(
                    "permutation needs one machine in each stage, "
                    f"but stages[{index}] has {len(stage.machines)}"
                )

    def _require_resolution(self) -> None:
        """Refuse dates so far off that an operation would be lost in their rounding error."""
        shortest = min(stage.processing.min() for stage in self.stages)
        what = f"at most {TIME_RATIO:g} times the shortest processing time; count from a later zero"
        binding_due = np.where(self.earliness_weight > 0, self.due, 0)
        for key, times in ("release", self.release), ("due", binding_due):
            fields.require(times <= TIME_RATIO * shortest, times, key, what)

    def _all_times(self) -> list[Floats]:
        """Every finite time in the data."""
        times = [self.due, self.release]
        for stage in self.stages:
            times += [stage.processing[np.isfinite(stage.processing)], stage.first_setup]
            times += list(stage.setup) if stage._has_setup else []
            tables = (stage.family_setup, *stage.shifts, *stage.downtime)
            times += [table for table in tables if table is not None]
        if "shifts" in self.features:
            times.append(np.array([self.calendar_period]))
        return times

    @cached_property
    def _time_step(self) -> float:
        """The greatest whole number that divides every time; 0 if some time is fractional."""
        return common_divisor(*self._all_times())

    @cached_property
    def _ticks(self) -> int:
        """A factor that makes every time whole, such as 60 for h:mm in hours; 0 if none is."""
        times = self._all_times()
        for ticks in (1, 10, 60, 100, 600, 1000, 1440, 3600):
            if all(np.allclose(t * ticks, np.round(t * ticks), 1e-14, 0) for t in times):
                return ticks
        return 0


def _weights(value: ArrayLike | None, key: str, size: int, default: float) -> Floats:
    """One number for all jobs, or one for each."""
    if not fields.is_list(value):
        value = np.full(size, fields.number(value, key, default))
    return fields.numbers(value, key, (size,))


def _period(value: float | None) -> float | None:
    period = None if value is None else fields.number(value, "calendar_period")
    if period == 0:
        raise InputError("calendar_period is 0 but must be above 0")
    return period


def _families(
    family: ArrayLike | None, names: Sequence[str] | None, jobs: int
) -> tuple[Ints | None, tuple[str, ...]]:
    """Each job's family, and the families' names."""
    if family is None:
        if names is not None:
            raise InputError("families needs the key 'family', with each job's family")
        return None, ()
    if names is None:
        indices = fields.indices(family, "family", (jobs,), limits.ITEMS)
        return indices, fields.names(None, "families", int(indices.max()) + 1)
    if not fields.is_list(names) or not len(names):
        raise InputError(f"families is {shown(names)} but must be a list of names")
    checked = fields.names(names, "families", len(names))
    return fields.indices(family, "family", (jobs,), len(checked)), checked


def common_divisor(*arrays: Floats) -> float:
    """The greatest common divisor of all entries; 0 if one of them is fractional."""
    if not fields.all_whole(*arrays):
        return 0.0
    divisor = 0
    for array in arrays:
        if divisor != 1:
            divisor = int(np.gcd.reduce(array.astype(np.int64), axis=None, initial=divisor))
    return float(divisor)
