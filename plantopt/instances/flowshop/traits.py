"""What follows from a flow shop's data, for the evaluator, the solvers and the reports."""

import numpy as np

from plantopt.instances import fields
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.flowshop.data import TIME_TOLERANCE, FlowShopData
from plantopt.instances.flowshop.dates import Clock
from plantopt.instances.flowshop.stages import Stage
from plantopt.instances.internal import derived, keys_of, stated
from plantopt.instances.keys import Dimension

# Tenths, minutes in hours, hundredths, and so on up to seconds in hours.
TICKS = (1, 10, 60, 100, 600, 1000, 1440, 3600)

_INSTANT = 40 * TIME_TOLERANCE  # of the latest due date: well above what the evaluator forgives


def clock_of(shop: FlowShopData) -> Clock:
    """What the times 0 and 1 are."""
    return Clock(shop.start_time, shop.time_unit)


def has_due_dates(shop: FlowShopData) -> bool:
    """Whether due dates were given. Without them, `due` is 0 and costs nothing."""
    return stated(shop, "due") is not None


@derived
def visits_of(shop: FlowShopData) -> Bools:
    """S×J: whether the job visits the stage."""
    visits = np.ones(shop.shape, bool)
    for row, stage in zip(visits, shop.stages, strict=True):
        row[stage.skip] = False
    return fields.frozen(visits)


@derived
def last_stages_of(shop: FlowShopData) -> Ints:
    """For each job, the last stage that it visits."""
    return fields.frozen(len(shop.stages) - 1 - visits_of(shop)[::-1].argmax(axis=0))


@derived
def fixed_of(shop: FlowShopData) -> tuple[Ints, Floats]:
    """The S×J machines and starts of the fixed operations; -1 and 0 for the others."""
    machine, start = np.full(shop.shape, -1), np.zeros(shop.shape)
    jobs, stages, machines = shop.fixed[:, :3].T.astype(np.int64)
    machine[stages, jobs], start[stages, jobs] = machines, shop.fixed[:, 3]
    return fields.frozen(machine), fields.frozen(start)


def gains_by_waiting(shop: FlowShopData) -> Bools:
    """For each job, whether it costs less when it completes later, up to its due date."""
    return shop.earliness_weight > shop.flow_time_weight


def shortest_times(shop: FlowShopData) -> Floats:
    """S×J: the processing time on the stage's fastest machine; infinite for a skip."""
    return np.array([stage.processing.min(axis=0) for stage in shop.stages])


def shortest_operation(shop: FlowShopData) -> float:
    """The shortest of all processing times."""
    return float(shortest_times(shop).min())


def machine_costs_of(shop: FlowShopData) -> Floats:
    """The cost of each job on each machine, with the machines numbered through all stages."""
    return np.vstack([stage.machine_cost for stage in shop.stages])


def least_machine_cost(shop: FlowShopData) -> float:
    """What the machines cost if every operation takes the cheapest that can run it."""
    least = [
        stage.machine_cost.min(axis=0, where=np.isfinite(stage.processing), initial=np.inf)
        for stage in shop.stages
    ]
    return float(np.sum(least, where=np.isfinite(least)))


def has_setup_table(stage: Stage) -> bool:
    """Whether there are setups from job to job. Without them, `setup` is a view of one zero."""
    return bool(stage.setup.strides[-1] or stage.setup[0, 0, 0])


def has_setups(stage: Stage) -> bool:
    """Whether a job's direct predecessor matters at this stage."""
    return has_setup_table(stage) or stage.family_setup is not None or bool(stage.first_setup.any())


def stage_has_breaks(stage: Stage) -> bool:
    """Whether some machine of a stage has shifts or downtime."""
    return any(each is not None for each in stage.shifts) or any(map(len, stage.downtime))


@derived
def has_breaks(shop: FlowShopData) -> bool:
    """Whether some machine has shifts or downtime."""
    return any(map(stage_has_breaks, shop.stages))


@derived
def instant_of(shop: FlowShopData) -> float:
    """The work that is left until after a break, so that an operation ends just after it."""
    return _INSTANT * float(shop.due[gains_by_waiting(shop)].max(initial=0))


def all_times(shop: FlowShopData) -> list[Floats]:
    """Every finite time in the data. Those of the stages are found by their keys' dimensions."""
    times = [shop.due, shop.release, np.append(shop.fixed[:, -1], shop.now)]
    if "shifts" in shop.features:
        times.append(np.array([shop.calendar_period]))
    names = [
        key.name
        for key in keys_of(shop).of_items("stages")
        if key.dimension in (Dimension.TIME, Dimension.MOMENT)
    ]
    for stage in stated(shop, "stages"):
        for value in (stage[name] for name in names if name in stage):
            tables = value if isinstance(value, tuple) else [value]  # a calendar for each machine
            times += [_finite(table) for table in tables if table is not None]
    return times


def _finite(times: Floats) -> Floats:
    """The finite entries. A table of setups can be huge, so it is not copied needlessly."""
    return times if times.max(initial=0) < np.inf else times[np.isfinite(times)]


@derived
def time_step_of(shop: FlowShopData) -> float:
    """The greatest whole number that divides every time; 0 if some time is fractional."""
    return common_divisor(*all_times(shop))


@derived
def ticks_of(shop: FlowShopData) -> int:
    """A factor that makes every time whole, such as 60 for h:mm in hours; 0 if none does."""
    times = all_times(shop)
    for ticks in TICKS:
        if all(np.allclose(t * ticks, np.round(t * ticks), 1e-14, 0) for t in times):
            return ticks
    return 0


def common_divisor(*arrays: Floats) -> float:
    """The greatest common divisor of all entries; 0 if one of them is fractional."""
    if not fields.all_whole(*arrays):
        return 0.0
    divisor = 0
    for array in arrays:
        if divisor != 1:
            divisor = int(np.gcd.reduce(array.astype(np.int64), axis=None, initial=divisor))
    return float(divisor)
