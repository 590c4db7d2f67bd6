"""A flow shop in whole numbers, and the time windows that a cost limit leaves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]


@dataclass(frozen=True, kw_only=True)
class Machine:
    """A machine, with data for the K jobs that it can run."""

    stage: int
    index: int  # within the stage
    jobs: Ints  # K
    busy: Ints  # K: processing and the shortest setup
    stay: Ints  # K: the least time from arrival to end
    cost: Ints  # K
    gap: Ints | None  # (K + 1)×K: setup and processing after each job, then as the first job.
    # None if that is always `busy`.
    now: int  # in its working time
    intervals: Ints | None  # rows of begin, end and the idle time before; None without breaks


@dataclass(frozen=True, kw_only=True)
class IntegerShop:
    """The keys of a `FlowShop`, in ticks and whole weights.

    Attributes:
        instants: Whether all data are even, and an odd time stands for an instant after the even
            time before it. A job that gains by waiting may end so, just after a break.
        limits_cost: Whether the start's cost is a limit on the model's optimum.
        visits: S×J: whether the job visits the stage.
        horizon: For each stage, the time by which it is done in some optimal schedule.
        delay: S×J: the time until a job arrives, from its end at the stage before or from time 0.
        fixed_start: S×J: the start of a fixed operation; -1 for the others.
        fixed_end: S×J: its end.
    """

    machines: list[Machine]
    visits: NDArray[np.bool_]
    horizon: Ints
    delay: Ints
    fixed_start: Ints
    fixed_end: Ints
    release: Ints
    due: Ints
    earliness_weight: Ints
    tardiness_weight: Ints
    flow_time_weight: Ints
    makespan_weight: int
    attached: bool
    permutation: bool
    instants: bool
    limits_cost: bool

    def job_costs(self, completion: Ints) -> Ints:
        """Each job's cost of earliness, tardiness and flow time."""
        late = completion - self.due
        timeliness = np.maximum(self.tardiness_weight * late, -self.earliness_weight * late)
        return timeliness + self.flow_time_weight * (completion - self.release)

    def completions(self, end: Ints) -> Ints:
        """The completions that count in the cost, given the S×J ends."""
        return end[-1] - end[-1] % 2 if self.instants else end[-1]

    def cost(self, machine: Ints, end: Ints) -> int:
        """The cost of a schedule with these S×J machines and ends."""
        completion = self.completions(end)
        cost = self.job_costs(completion).sum() + self.makespan_weight * completion.max()
        for each in self.machines:
            cost += each.cost[machine[each.stage, each.jobs] == each.index].sum()
        return int(cost)

    def windows(self, limit: int) -> tuple[Ints, Ints]:
        """The S×J earliest and latest ends in the schedules that cost at most `limit`."""
        earliest, passage = np.zeros((2, *self.visits.shape), np.int64)
        never, is_fixed = np.iinfo(np.int64).max, self.fixed_start >= 0
        for stage, visits in enumerate(self.visits):
            arrival = self.delay[stage] + (earliest[stage - 1] if stage else 0)
            earliest[stage] = np.where(visits, never, arrival)
            passage[stage] = np.where(visits, never, 0)
            for machine in (each for each in self.machines if each.stage == stage):
                end = np.maximum(arrival[machine.jobs] + machine.stay, machine.now + machine.busy)
                np.minimum.at(earliest[stage], machine.jobs, end)
                np.minimum.at(passage[stage], machine.jobs, machine.stay)
            earliest[stage] = np.where(is_fixed[stage], self.fixed_end[stage], earliest[stage])
        passage += self.delay
        tail = passage.sum(axis=0) - passage.cumsum(axis=0)
        latest = self._latest_completions(earliest[-1], limit) + int(self.instants) - tail
        latest[is_fixed] = 0
        return earliest, np.maximum(earliest, np.minimum(latest, self.horizon[:, np.newaxis]))

    def _latest_completions(self, earliest: Ints, limit: int) -> Ints:
        """When each job uses up what the other jobs' least costs leave of the limit."""
        least = np.minimum(self.job_costs(earliest), self.job_costs(np.maximum(earliest, self.due)))
        slack, latest = limit - int(least.sum()), np.full(len(earliest), self.horizon[-1])
        if self.makespan_weight:
            latest = np.minimum(latest, slack // self.makespan_weight)
        # Solve budget = tardiness_weight · (C − due) + flow_time_weight · (C − release) for C.
        budget = least + slack - self.makespan_weight * earliest.max()
        budget += self.tardiness_weight * self.due + self.flow_time_weight * self.release
        slope = self.tardiness_weight + self.flow_time_weight
        return np.minimum(latest, np.where(slope > 0, budget // slope.clip(1), latest))
