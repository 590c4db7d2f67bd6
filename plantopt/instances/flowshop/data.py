"""The data and the solution of a flexible flow shop, and the checks on the data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from plantopt.errors import InputError, shown
from plantopt.instances import fields, limits
from plantopt.instances.base import Instance, Solution
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.dates import Clock
from plantopt.instances.flowshop.fixed import read_fixed
from plantopt.instances.flowshop.keys import KEYS
from plantopt.instances.flowshop.stages import Stage, count_jobs, read_stages
from plantopt.instances.notes import note
from plantopt.instances.reader import KeyReader
from plantopt.instances.wording import counted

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
    _keys = KEYS
    _cost_lines = ("earliness", "tardiness", "flow time", "makespan", "machines")

    release: Floats
    earliness_weight: Floats
    tardiness_weight: Floats
    flow_time_weight: Floats
    makespan_weight: float
    setup_mode: str
    permutation: bool
    now: float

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
        fixed: Sequence[Sequence[object]] | Floats | None = None,
        now: float | str | datetime | None = None,
    ) -> None:
        reader = KeyReader(KEYS, locals())
        clock = Clock.parse(start_time, time_unit)
        self.start_time, self.time_unit = clock.start, clock.unit
        reader.keep("start_time", clock.start_text)
        reader.keep("time_unit", clock.unit)
        for key in ("due", "release", "now"):
            reader.given[key] = clock.times(reader.given[key], key)
        self._has_earliness_weight = earliness_weight is not None
        self._read_due_dates(reader)
        self.jobs: tuple[str, ...] = reader.read("jobs")
        self.family, self.families = _read_families(reader)
        self.calendar_period: float | None = reader.read("calendar_period")
        self.stages = read_stages(reader, self.calendar_period, clock)
        self.fixed = read_fixed(reader, self.jobs, self.stages, clock)
        self._finish(reader)
        self._require_consistency()
        self._require_resolution()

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
        return {"anticipatory"} if self.setup_mode == "anticipatory" else set()

    def _read_due_dates(self, reader: KeyReader) -> None:
        """The due dates, which set the number of jobs, and their weights. Without dates, all 0."""
        weights = ("earliness_weight", "tardiness_weight")
        if not reader.has("due"):
            reader.sizes["jobs"] = count_jobs(reader)
        self.due: Floats = reader.read("due")
        if reader.has("due"):
            self.earliness_weight, self.tardiness_weight = map(reader.read, weights)
            return
        if any(map(reader.has, weights)):
            note("without due dates, the weights of earliness and tardiness are dropped")
        self.earliness_weight = self.tardiness_weight = fields.frozen(np.zeros(len(self.due)))
        for key in weights:
            reader.keep(key, None)

    def _require_consistency(self) -> None:
        if not ("due" in self._values or self.makespan_weight or self.flow_time_weight.any()):
            raise InputError(
                "the key 'due' is missing; for a schedule without due dates, "
                "set 'makespan_weight' or 'flow_time_weight' to 1"
            )
        for job in reduce(np.intersect1d, [stage.skip for stage in self.stages]):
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
        dates = {"release": self.release, "due": binding_due, "fixed": self.fixed[:, -1]}
        for key, times in (dates | {"now": np.array(self.now)}).items():
            fields.require(times <= TIME_RATIO * shortest, times, key, what)


def _read_families(reader: KeyReader) -> tuple[Ints | None, tuple[str, ...]]:
    """Each job's family, and the families' names."""
    names = reader.given["families"]
    if not reader.has("family"):
        if names is not None:
            raise InputError("families needs the key 'family', with each job's family")
        reader.sizes["families"] = 0
    elif names is None:
        indices = fields.indices(reader.given["family"], "family", (None,), limits.ITEMS)
        reader.sizes["families"] = int(indices.max()) + 1
    elif fields.is_list(names) and len(names):
        reader.sizes["families"] = len(names)
    else:
        raise InputError(f"families is {shown(names)} but must be a list of names")
    families = reader.read("families")
    return reader.read("family"), families
