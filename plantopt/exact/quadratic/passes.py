"""The thresholds of the passes: each takes several times the work of the one before."""

import math

GROWTH = 4
LAST_GROWTH = 60  # the last pass is next once it is predicted to take at most this many times more
OVERRUN = 8  # a pass that takes this many times more than planned is given up for a lower one
LEAST_ALLOWANCE = 1e8


class Passes:
    """Predicts the work of a pass, which grows about exponentially with its threshold."""

    def __init__(self, root: float, work: float, first_rise: float) -> None:
        self._done = [(root, work)]
        self._rise = first_rise
        self._given_up = (math.inf, 0.0)  # the latest such threshold, and the work spent on it

    def plan(self, cutoff: float, least_rise: float) -> tuple[float, float]:
        """The next threshold and the work to allow it. `cutoff` is the one that ends the search."""
        reached, work = self._done[-1]
        too_far, wasted = self._given_up
        threshold = self._extrapolated(cutoff, least_rise)
        if threshold >= too_far > reached and work < wasted / GROWTH:
            self._rise = max((too_far - reached) / 2, least_rise)
            threshold = min(reached + self._rise, cutoff)
        planned = work * (LAST_GROWTH if threshold == cutoff else GROWTH)
        return threshold, max(OVERRUN * planned, LEAST_ALLOWANCE, 2 * wasted)

    def record(self, threshold: float, work: float, finished: bool) -> None:
        """Take note of how a pass went."""
        if finished:
            self._done.append((threshold, work))
        else:
            self._given_up = (threshold, work)

    def _extrapolated(self, cutoff: float, least_rise: float) -> float:
        reached, work = self._done[-1]
        shorter = [each for each in self._done if each[1] <= work / 2]
        if shorter:
            per_growth = (reached - shorter[-1][0]) / math.log(work / shorter[-1][1])
            if cutoff - reached <= per_growth * math.log(LAST_GROWTH):
                return cutoff
            self._rise = min(2 * self._rise, per_growth * math.log(GROWTH))
        elif len(self._done) > 1:
            self._rise *= 2
        self._rise = max(self._rise, least_rise)
        return cutoff if cutoff - reached < 2 * self._rise else reached + self._rise
