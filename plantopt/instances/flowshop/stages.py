"""A stage of a flow shop, and the checks on its data."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from plantopt.errors import InputError, located, shown
from plantopt.instances import fields, limits
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.flowshop.dates import Clock

_OPTIONAL_KEYS = (
    *("setup", "first_setup", "name", "machines"),
    *("skip", "family_setup", "shifts", "downtime"),
)


@dataclass(frozen=True, eq=False)
class Stage:
    """M unrelated parallel machines.

    Attributes:
        name: The stage's name; by default its number, from 1.
        machines: The machines' names.
        processing: M×J times; infinite where a machine cannot run a job, or the job skips.
        setup: M×J×J times, by machine, previous job and job.
        first_setup: M×J times before a machine's first job.
        skip: The jobs that do not visit the stage, ascending.
        family_setup: M×F×F times that are added to `setup`; None without any.
        shifts: For each machine, K×2 times from and to; None if it always works.
        downtime: For each machine, K×2 times from and to. K may be 0.
    """

    name: str
    machines: tuple[str, ...]
    processing: Floats
    setup: Floats
    first_setup: Floats
    skip: Ints
    family_setup: Floats | None
    shifts: tuple[Floats | None, ...]
    downtime: tuple[Floats, ...]

    @property
    def _has_setup(self) -> bool:
        """Whether there is a table of setups; without one, `setup` is a view of a single zero."""
        return bool(self.setup.strides[-1] or self.setup[0, 0, 0])

    @property
    def _has_breaks(self) -> bool:
        """Whether some machine has shifts or downtime."""
        return any(each is not None for each in self.shifts) or any(map(len, self.downtime))

    @property
    def _visits(self) -> Bools:
        """For each job, whether it visits the stage."""
        visits = np.ones(self.processing.shape[1], bool)
        visits[self.skip] = False
        return visits


@dataclass(frozen=True)
class ShopFacts:
    """What the check of a stage needs to know of the shop."""

    jobs: int
    families: int  # 0 without `family`
    calendar_period: float | None
    clock: Clock


def count_jobs(stages: Any) -> int:
    """The number of jobs, from the first stage's processing times."""
    _require_list(stages)
    times = _keys(stages[0], "stages[0]")["processing"]
    return fields.times_or_null(times, "stages[0].processing", (None, None)).shape[1]


def parse_stages(value: Any, shop: ShopFacts) -> tuple[tuple[Stage, ...], list[dict[str, Any]]]:
    """The stages, and their JSON forms."""
    _require_list(value)
    parsed = [_stage(each, index, shop) for index, each in enumerate(value)]
    named: dict[str, int] = {}
    for index, (stage, _) in enumerate(parsed):
        if named.setdefault(stage.name, index) != index:
            raise InputError(f"stages[{index}].name repeats the name {shown(stage.name)}")
    return tuple(stage for stage, _ in parsed), [form for _, form in parsed]


def unless_all(array: Floats, default: float) -> Floats | None:
    """The array, or None if every entry is the default."""
    return None if (array == default).all() else array


def _require_list(value: Any) -> None:
    if not fields.is_list(value) or not len(value):
        raise InputError(f"stages is {shown(value)} but must be a list of at least one stage")
    limits.at_most(len(value), limits.PERIODS, "stages")


def _keys(data: Any, place: str) -> Any:
    if isinstance(data, Stage):
        data = vars(data)
    with located(place):
        fields.check_keys(data, ["processing"], _OPTIONAL_KEYS)
    return data


def _stage(data: Any, index: int, shop: ShopFacts) -> tuple[Stage, dict[str, Any]]:
    place, jobs = f"stages[{index}]", shop.jobs
    data = _keys(data, place)
    skip = _skip(data.get("skip"), f"{place}.skip", jobs)
    processing = _processing(data["processing"], f"{place}.processing", jobs, skip)
    size = len(processing)
    limits.at_most(size, limits.PERIODS, f"machines in {place}")
    name = fields.name(data.get("name"), f"{place}.name")
    machines = fields.names(data.get("machines"), f"{place}.machines", size)
    form: dict[str, Any] = {
        "name": name,
        "machines": None if data.get("machines") is None else machines,
        "processing": processing,
    }
    if data.get("family_setup") is not None and not shop.families:
        raise InputError(f"{place}.family_setup needs the key 'family', with each job's family")
    shapes = {
        "setup": (size, jobs, jobs),
        "first_setup": (size, jobs),
        "family_setup": (size, shop.families, shop.families),
    }
    for key, shape in shapes.items():
        if data.get(key) is not None:
            form[key] = unless_all(fields.numbers(data[key], f"{place}.{key}", shape), 0)
    setup, first_setup = (
        np.broadcast_to(0.0, shapes[key]) if form.get(key) is None else form[key]
        for key in ("setup", "first_setup")
    )
    shifts = tuple(_shifts(*each, shop) for each in _by_machine(data, "shifts", place, size))
    downtime = tuple(_downtime(*each, shop) for each in _by_machine(data, "downtime", place, size))
    form["skip"] = skip if len(skip) else None
    form["shifts"] = shifts if any(each is not None for each in shifts) else None
    form["downtime"] = downtime if any(map(len, downtime)) else None
    stage = Stage(
        name=name or str(index + 1),
        machines=machines,
        processing=processing,
        setup=setup,
        first_setup=first_setup,
        skip=skip,
        family_setup=form.get("family_setup"),
        shifts=shifts,
        downtime=downtime,
    )
    return stage, {key: entry for key, entry in form.items() if entry is not None}


def _skip(value: Any, key: str, jobs: int) -> Ints:
    if value is None or fields.is_empty(value):
        return fields.frozen(np.zeros(0, np.int64))
    return fields.frozen(np.unique(fields.indices(value, key, (None,), jobs)))


def _processing(value: object, key: str, jobs: int, skip: Ints) -> Floats:
    processing = fields.times_or_null(value, key, (None, jobs)).copy()
    processing[:, skip] = np.inf
    what = "above 0, or null where the machine cannot run the job"
    if (processing == 0).all(axis=0).any():
        what += "; list a job that does not visit the stage in its 'skip'"
    fields.require(processing > 0, processing, key, what)
    return fields.frozen(processing)


def _by_machine(data: Any, key: str, place: str, size: int) -> list[tuple[Any, str]]:
    """Each machine's entry, with its place."""
    value = [None] * size if data.get(key) is None else data[key]
    if not fields.is_list(value) or len(value) != size:
        found = f"has {len(value)} entries" if fields.is_list(value) else f"is {shown(value)}"
        raise InputError(
            f"{place}.{key} {found} but must have one list of [from, to] for each machine: {size}"
        )
    return [(entry, f"{place}.{key}[{machine}]") for machine, entry in enumerate(value)]


def _shifts(value: Any, key: str, shop: ShopFacts) -> Floats | None:
    if value is None:
        return None
    if fields.is_empty(value):
        raise InputError(f"{key} is empty, so the machine never works; null means always")
    period = shop.calendar_period
    if period is None:
        raise InputError(f"{key} needs the key 'calendar_period', after which shifts repeat")
    shifts = fields.numbers(value, key, (None, 2))
    for index, (begin, end) in enumerate(shifts):
        shift = f"{key}[{index}] is [{begin:.15g}, {end:.15g}]"
        if end <= begin:
            raise InputError(
                f"{shift} but a shift must end after it begins; "
                f"one that runs into the next period ends at {end + period:.15g}"
            )
        if begin >= period or end > begin + period:
            raise InputError(
                f"{shift} but a shift must begin within the calendar_period of {period:.15g}, "
                "and last no longer than that"
            )
    return shifts


def _downtime(value: Any, key: str, shop: ShopFacts) -> Floats:
    if value is None or fields.is_empty(value):
        return fields.frozen(np.zeros((0, 2)))
    downtime = fields.numbers(shop.clock.times(value, key), key, (None, 2), signed=True)
    for index, (begin, end) in enumerate(downtime):
        if end < begin:
            raise InputError(
                f"{key}[{index}] is [{begin:.15g}, {end:.15g}] but must not end before it begins"
            )
    return downtime
