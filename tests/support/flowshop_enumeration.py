"""Optima of tiny shops with a plant's keys, by enumerating orders and start times.

It reads the JSON form, needs whole times, and follows the clock tick by tick. A tick is half a unit
of time, and an odd tick stands for "an instant after the whole time before it". Such starts matter:
they can end an operation just after a break.
"""

import itertools
import math
from functools import cache


def optimum(data):
    """The least cost."""
    shop = Shop(data)
    plans = sorted((shop.least_cost(plan), plan) for plan in shop.plans())
    best = math.inf
    for bound, plan in plans:
        if bound < best:
            best = shop.cheapest(plan, best)
    return best if best < math.inf else None


def plan_of(solution):
    """A schedule's operations as (stage, machine, job), each machine's in order."""
    rows = enumerate(zip(solution.machine.tolist(), solution.start.tolist(), strict=True))
    timed = [(s, m, start[j], j) for s, (on, start) in rows for j, m in enumerate(on) if m >= 0]
    return [(s, m, j) for s, m, _, j in sorted(timed)]


class Shop:
    def __init__(self, data):
        self.data, self.stages = data, data["stages"]
        self.jobs = range(len(self.stages[0]["processing"][0]))
        self.last = [
            max(s for s, stage in enumerate(self.stages) if j not in stage.get("skip", []))
            for j in self.jobs
        ]
        self.fixed = {(s, j): (m, 2 * start) for j, s, m, start in data.get("fixed", [])}
        self.after, self.job_cost = cache(self.after), cache(self.job_cost)

    def value(self, key, job, default=0):
        return self.data[key][job] if key in self.data else default

    def next_arrival(self, s, j, end):
        """The tick at which a job goes on from its end at a stage, or is complete."""
        lags = self.stages[s].get("lag")
        return end + 2 * lags[j] if lags and s < self.last[j] else end

    def plans(self):
        """Every choice of machines and orders."""
        if self.data.get("permutation"):
            for order in itertools.permutations(self.jobs):
                stages = enumerate(self.stages)
                yield [(s, 0, j) for s, each in stages for j in order if each["processing"][0][j]]
            return
        for choice in itertools.product(*map(self._stage_plans, range(len(self.stages)))):
            yield [operation for plan in choice for operation in plan]

    def _stage_plans(self, s):
        times = self.stages[s]["processing"]
        jobs = [j for j in self.jobs if j not in self.stages[s].get("skip", [])]
        for order in itertools.permutations(jobs):
            for on in itertools.combinations_with_replacement(range(len(times)), len(jobs)):
                if all(times[m][j] for m, j in zip(on, order, strict=True)):
                    yield [(s, m, j) for m, j in zip(on, order, strict=True)]

    def works(self, s, m, tick):
        stage, time, period = self.stages[s], tick / 2, self.data.get("calendar_period")
        shifts = stage["shifts"][m] if "shifts" in stage else None
        if "downtime" in stage and any(a <= time < b for a, b in stage["downtime"][m]):
            return False
        return shifts is None or any((time - a) % period < b - a for a, b in shifts)

    def after(self, s, m, tick, work):
        """The first tick by which `work` has been done."""
        left = 2 * work
        while left:
            left -= self.works(s, m, tick)
            tick += 1
        return tick

    def earliest_start(self, plan, at, free, arrival):
        s, m, j = plan[at]
        stage, setup = self.stages[s], 0
        if at and plan[at - 1][:2] == (s, m):
            i = plan[at - 1][2]
            if "setup" in stage:
                setup += stage["setup"][m][i][j]
            if "family_setup" in stage:
                setup += stage["family_setup"][m][self.data["family"][i]][self.data["family"][j]]
        else:
            free, setup = 0, stage["first_setup"][m][j] if "first_setup" in stage else 0
        if (s, j) not in self.fixed:
            free = max(free, 2 * self.data.get("now", 0))
        if self.data["setup_mode"] == "attached":
            return self.after(s, m, max(free, arrival), setup)
        return max(self.after(s, m, free, setup), arrival)

    def dispatched(self, order):
        """The plan in which jobs come first come, first served to the machine that ends soonest."""
        times, plan = [2 * self.value("release", j) for j in self.jobs], []
        for s, stage in enumerate(self.stages):
            if s and not self.data.get("permutation"):
                order = sorted(order, key=times.__getitem__)
            on_machine, free = [[] for _ in stage["processing"]], [0] * len(stage["processing"])
            for j in (j for j in order if j not in stage.get("skip", [])):
                ends = {}
                for m, before in enumerate(on_machine):
                    if work := stage["processing"][m][j]:
                        own = [*before, (s, m, j)]
                        start = self.earliest_start(own, len(before), free[m], times[j])
                        ends[m] = self.after(s, m, start, work)
                m = min(ends, key=ends.get)
                on_machine[m].append((s, m, j))
                free[m], times[j] = ends[m], self.next_arrival(s, j, ends[m])
            plan += itertools.chain(*on_machine)
        return plan

    def job_cost(self, job, tick, earliness=True):
        cost = self.value("flow_time_weight", job) * (tick // 2 - self.value("release", job))
        if "due" in self.data:
            late = tick // 2 - self.data["due"][job]
            cost += self.value("tardiness_weight", job, 1) * max(late, 0)
            cost += self.value("earliness_weight", job, 1) * max(-late, 0) if earliness else 0
        return cost

    def least_cost(self, plan):
        """The cost without earliness when nothing waits."""
        times, free = [2 * self.value("release", j) for j in self.jobs], 0
        for at, (s, m, j) in enumerate(plan):
            start = self.earliest_start(plan, at, free, times[j])
            free = self.after(s, m, start, self.stages[s]["processing"][m][j])
            times[j] = self.next_arrival(s, j, free)
        cost = sum(self.job_cost(j, times[j], False) for j in self.jobs)
        return cost + self.paid(plan) + self.data.get("makespan_weight", 0) * (max(times) // 2)

    def paid(self, plan):
        costs = [stage.get("machine_cost") for stage in self.stages]
        return sum(costs[s][m][j] for s, m, j in plan if costs[s])

    def cheapest(self, plan, cutoff=math.inf):
        """The least cost over all starts of each job's last operation, or else `cutoff`.

        Another operation gains nothing by waiting, and neither does a job that is due.
        """
        weight = self.data.get("makespan_weight", 0)
        states = {(tuple(2 * self.value("release", j) for j in self.jobs), 0, 0): self.paid(plan)}
        for at, (s, m, j) in enumerate(plan):
            following, completes = {}, s == self.last[j]
            machine_goes_on = at + 1 < len(plan) and plan[at + 1][:2] == (s, m)
            for (arrivals, free, makespan), cost in states.items():
                first = self.earliest_start(plan, at, free, arrivals[j])
                last = max(first, 2 * self.value("due", j)) if completes else first
                if (s, j) in self.fixed:
                    machine, start = self.fixed[s, j]
                    first, last = max(first, start), start if machine == m else -1
                for start in range(first, last + 1):
                    end = self.after(s, m, start, self.stages[s]["processing"][m][j])
                    total = cost + (self.job_cost(j, end) if completes else 0)
                    longest = max(makespan, end // 2) if weight else 0
                    arrival = 0 if completes else self.next_arrival(s, j, end)
                    times = (*arrivals[:j], arrival, *arrivals[j + 1 :])
                    state = times, end if machine_goes_on else 0, longest
                    if total + weight * longest < cutoff and total < following.get(state, math.inf):
                        following[state] = total
            states = following
        return min((cost + weight * state[2] for state, cost in states.items()), default=cutoff)
