"""How far a plan has come by a given time, in a shop whose data may have changed since.

Each machine follows its planned order. An operation keeps its planned start where it can. If a
breakdown holds up its setup, its machine or its job, it starts as much later as it must. It has
begun if its setup has, and its job's earlier operations have too.
"""

from dataclasses import dataclass, field

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.data import TIME_TOLERANCE, FlowShopData
from plantopt.instances.flowshop.traits import visits_of
from plantopt.subproblems.flowshop.calendars import Calendar
from plantopt.subproblems.flowshop.orders import sequences, setup_times
from plantopt.subproblems.flowshop.windows import calendars_of, delays_of


@dataclass
class Progress:
    """The operations that have begun.

    Attributes:
        start: S×J: their starts; NaN for the others.
        shorter_setups: By stage, machine, previous job (-1 for none) and job, the time that a setup
            had, where the data now ask for more. That happens when the job before it was deleted.
    """

    start: Floats
    shorter_setups: dict[tuple[int, int, int, int], float] = field(default_factory=dict)


def progress_by(shop: FlowShopData, machine: Ints, start: Floats, now: float) -> Progress:
    """What has begun of a plan's S×J machines and starts. A machine of -1 means not planned."""
    follower = _Follower(shop, start, now)
    calendars = calendars_of(shop, float(start.max(where=machine >= 0, initial=now)))
    for stage, delay in enumerate(delays_of(shop)):
        arrival = follower.left + delay
        follower.left = np.where(visits_of(shop)[stage], np.inf, arrival)
        for on, jobs in sequences(machine[stage], start[stage]).items():
            follower.follow(stage, on, calendars[stage][on], jobs.tolist(), arrival)
    return follower.progress


class _Follower:
    """Follows a plan machine by machine.

    Attributes:
        left: When each job ends at the stage at hand; infinite if it has not begun there.
    """

    def __init__(self, shop: FlowShopData, start: Floats, now: float) -> None:
        self._shop, self._planned, self._now = shop, start, now
        self._is_held_up = np.zeros(len(shop.jobs), bool)  # in its latest operation
        self.left = np.zeros(len(shop.jobs))
        self.progress = Progress(np.full(shop.shape, np.nan))

    def follow(
        self, stage: int, machine: int, calendar: Calendar, jobs: list[int], arrival: Floats
    ) -> None:
        """Take a machine's jobs in their planned order, up to the first that has not begun."""
        shop, data = self._shop, self._shop.stages[stage]
        previous, free = -1, 0.0

        def is_down(begin: float, end: float) -> bool:
            return any(stop <= end and begin < resume for stop, resume in data.downtime[machine])

        for job in jobs:
            if arrival[job] == np.inf or data.processing[machine, job] == np.inf:
                return
            start = planned = self._planned[stage, job]
            setup = float(setup_times(shop, data, machine, previous, job))
            worked, arrived = calendar.worked(np.array([max(start, 0), arrival[job]]))
            ready = max(free, arrived) if shop.setup_mode == "attached" else free
            rounding = TIME_TOLERANCE / 2 * start
            is_on_time = free <= worked + rounding and arrival[job] <= start + rounding
            is_held_up = self._is_held_up[job] or (previous >= 0 and self._is_held_up[previous])
            if is_on_time and ready + setup <= worked + rounding and not is_down(start, start):
                begin = worked - setup
            elif (
                is_on_time
                and start < self._now
                and not (is_held_up or is_down(start - setup, start))
            ):
                begin = min(ready, worked)
                self.progress.shorter_setups[stage, machine, previous, job] = worked - begin
            else:
                begin = max(ready, calendar.worked(max(start - setup, 0)))
                worked = max(begin + setup, arrived)
                start, begin = calendar.last_moment(worked), worked - setup
            if min(start, calendar.last_moment(begin)) >= self._now:
                return
            previous, free = job, worked + data.processing[machine, job]
            self.progress.start[stage, job], self.left[job] = start, calendar.first_moment(free)
            self._is_held_up[job] = start != planned or is_down(start, self.left[job])
