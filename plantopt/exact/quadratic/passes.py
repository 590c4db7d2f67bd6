"""The thresholds of the passes: each takes several times the work of the one before."""

import math

GROWTH = 4
LAST_GROWTH = 60  # the last pass is next once it is predicted to take at most this many times more


class Passes:
    """Predicts the work of a pass, which grows about exponentially with its threshold."""

    def __init__(self, root: float, work: float, first_rise: float) -> None:
        self._done = [(root, work)]
        self._rise = first_rise

    def record(self, threshold: float, work: float) -> None:
        """Take note of a finished pass."""
        self._done.append((threshold, work))

    def next_threshold(self, cutoff: float, least_rise: float) -> float:
        """The threshold to rule out next; `cutoff` is the one that ends the search."""
        threshold, work = self._done[-1]
        shorter = [each for each in self._done if each[1] <= work / 2]
        if shorter:
            per_growth = (threshold - shorter[-1][0]) / math.log(work / shorter[-1][1])
            if cutoff - threshold <= per_growth * math.log(LAST_GROWTH):
                return cutoff
            self._rise = min(2 * self._rise, per_growth * math.log(GROWTH))
        elif len(self._done) > 1:
            self._rise *= 2
        self._rise = max(self._rise, least_rise)
        return cutoff if cutoff - threshold < 2 * self._rise else threshold + self._rise
