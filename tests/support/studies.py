"""Made-up runs for the figures of a study, and waiting for processes."""

import time

import psutil

from plantopt import Result
from plantopt.studies.analysis.measures import Grid
from plantopt.studies.running.tasks import Trial


def trial(instance, method, seed, cost, **more):
    status = "unknown" if cost is None else "feasible"
    values = {"status": status, "stopped_by": "completed", "seconds": 1.0, **more}
    result = Result(problem="layout", method=method, objective=cost, seed=seed, **values)
    failure = "crash" if cost is None else None
    return Trial(instance=instance, method=method, result=result, failure=failure)


def grid(costs):
    """From {instance: {method: [the cost with each seed]}}."""
    trials = [
        trial(instance, method, seed, cost)
        for instance, methods in costs.items()
        for method, values in methods.items()
        for seed, cost in enumerate(values)
    ]
    return Grid(list(costs), list(dict.fromkeys(each.method for each in trials)), trials)


def wait_for(condition, seconds=120):
    until = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < until, "it never happened"
        time.sleep(0.02)


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def calls(log):
    """The seed and the process of each call of the function `logged`."""
    lines = log.read_text().splitlines() if log.exists() else []
    return [tuple(map(int, line.split())) for line in lines]
