"""Time windows that hold whatever the job orders: heads, tails and horizons."""

from dataclasses import dataclass

import numpy as np

from plantopt.instances.features import supports
from plantopt.instances.fields import Floats
from plantopt.instances.flowshop.data import FlowShopData
from plantopt.instances.flowshop.keys import ALL_KEYS, PLANT
from plantopt.instances.flowshop.stages import Stage
from plantopt.instances.flowshop.traits import (
    fixed_of,
    has_breaks,
    has_setup_table,
    last_stages_of,
    visits_of,
)
from plantopt.instances.internal import derived
from plantopt.subproblems.flowshop.calendars import ALWAYS, Calendar, calendar

Calendars = list[list[Calendar]]  # [stage][machine]


@dataclass(frozen=True)
class Windows:
    """Least times, as if there were no breaks. Breaks only lengthen them."""

    busy: list[Floats]  # [stage] M×J: setup and processing; infinite if ineligible or skipped
    stay: list[Floats]  # [stage] M×J: from the job's arrival to its end; infinite likewise
    work: Floats  # S×J: the least `busy`; 0 for a skip
    passage: Floats  # S×J: the least `stay`; 0 for a skip
    earliest: Floats  # (S + 1)×J: the releases, then the end at each stage (the next one's head)
    tail: Floats  # S×J: from the end at a stage to the completion


def delays_of(shop: FlowShopData) -> Floats:
    """S×J: the elapsed time until a job arrives at a stage, from its end at the stage before.

    At the first stage it counts from time 0. A job that skips a stage ends there on arrival. The
    decoder, the timing, the horizons and both models take every arrival from this table.
    """
    delays = np.zeros(shop.shape)
    delays[0] = shop.release
    for index, stage in enumerate(shop.stages[:-1]):
        goes_on = visits_of(shop)[index] & (last_stages_of(shop) > index)
        delays[index + 1] = np.where(goes_on, stage.lag, 0)
    return delays


def arrivals_of(shop: FlowShopData, ends: Floats) -> Floats:
    """The S×J arrivals in a schedule with these S×J ends."""
    return np.vstack([np.zeros(len(shop.jobs)), ends[:-1]]) + delays_of(shop)


@supports(PLANT)
@derived
def time_windows(shop: FlowShopData) -> Windows:
    """The times of each job as if it were alone in the shop, with its shortest possible setups."""
    busy = [stage.processing + extreme_setups(shop, stage, np.minimum) for stage in shop.stages]
    stay = busy if shop.setup_mode == "attached" else [stage.processing for stage in shop.stages]
    work = np.where(visits_of(shop), [each.min(axis=0) for each in busy], 0)
    passage = np.where(visits_of(shop), [each.min(axis=0) for each in stay], 0)
    tail = np.vstack([passage[:0:-1].cumsum(axis=0)[::-1], np.zeros(len(shop.jobs))])
    always = [[ALWAYS] * len(stage.machines) for stage in shop.stages]
    return Windows(busy, stay, work, passage, _earliest(shop, always, busy, stay), tail)


@supports(PLANT)
@derived
def earliest_with_breaks(shop: FlowShopData) -> Floats:
    """`Windows.earliest`, with the breaks that each job meets when it is alone in the shop."""
    windows = time_windows(shop)
    return _earliest(shop, calendars_of(shop), windows.busy, windows.stay)


def _earliest(
    shop: FlowShopData, calendars: Calendars, busy: list[Floats], stay: list[Floats]
) -> Floats:
    earliest = [shop.release]
    for stage, visits in enumerate(visits_of(shop)):
        machines = zip(calendars[stage], busy[stage], stay[stage], strict=True)
        ends = [
            calendar.first_moment(np.maximum(calendar.worked(earliest[-1]) + its_stay, its_busy))
            for calendar, its_busy, its_stay in machines
        ]
        earliest.append(np.where(visits, np.min(ends, axis=0), earliest[-1]))
    return np.array(earliest)


def extreme_setups(shop: FlowShopData, stage: Stage, pick: np.ufunc) -> Floats:
    """The M×J shortest (`np.minimum`) or longest (`np.maximum`) setups before each job."""
    found = np.array(stage.first_setup)
    family = np.zeros(len(shop.jobs), np.int64) if shop.family is None else shop.family
    kinds = np.arange(family.max() + 1)[:, np.newaxis]
    for machine, eligible in enumerate(np.isfinite(stage.processing)):
        if stage.family_setup is None:
            table = np.broadcast_to(0.0, (len(kinds), len(family)))
        else:
            table = stage.family_setup[machine][: len(kinds), family]
        if has_setup_table(stage):  # a row for each previous job
            table = stage.setup[machine] + table[family]
            possible = ~np.eye(len(family), dtype=bool) & eligible[:, np.newaxis]
        else:  # a row for each previous family, which needs a job other than the one at hand
            members = np.bincount(family[eligible], minlength=len(kinds))
            possible = members[:, np.newaxis] > (kinds == family)
        found[machine] = pick.reduce(np.where(possible, table, found[machine]), axis=0)
        found[machine] = pick(found[machine], stage.first_setup[machine])
    return found


@derived
def longest_busy(shop: FlowShopData) -> list[Floats]:
    """For each stage, the M×J processing times with their longest setups; 0 if ineligible."""
    longest = [stage.processing + extreme_setups(shop, stage, np.maximum) for stage in shop.stages]
    return [np.where(np.isfinite(each), each, 0) for each in longest]


@supports(ALL_KEYS)
def horizons(shop: FlowShopData, not_before: float = 0.0) -> Floats:
    """For each stage, a time by which it is done in the cheapest timing of any orders.

    A stage gains nothing by idling once all its jobs have arrived, and those that complete there
    are due, and the fixed ones have started. With `not_before`, the horizons also hold for
    schedules that wait until then.
    """
    found, longest_delays = [0.0], delays_of(shop).max(axis=1)
    for index, stage in enumerate(shop.stages):
        loads = longest_busy(shop)[index].sum(axis=1)
        waiting = (shop.earliness_weight > 0) & (last_stages_of(shop) == index)
        all_arrived = found[-1] + longest_delays[index]
        given = fixed_of(shop)[1][index].max(initial=shop.now)
        since = done = shop.due[waiting].max(initial=max(all_arrived, not_before, given))
        for machine in np.flatnonzero(loads).tolist():
            hours = calendar(shop, stage, machine, since, loads[machine])
            done = max(done, hours.first_moment(hours.worked(since) + loads[machine]))
        found.append(done)
    return np.array(found[1:])


def calendars_of(shop: FlowShopData, not_before: float = 0.0) -> Calendars:
    """Every machine's calendar, true up to the last of the `horizons`."""
    return _calendars(shop, not_before) if not_before else _usual_calendars(shop)


def _calendars(shop: FlowShopData, not_before: float = 0.0) -> Calendars:
    until = float(horizons(shop, not_before)[-1]) if has_breaks(shop) else 0.0
    return [
        [calendar(shop, stage, machine, until) for machine in range(len(stage.machines))]
        for stage in shop.stages
    ]


_usual_calendars = derived(_calendars)
