"""The figures of a comparison, as rows whose keys are the columns of the CSV files.

With `best` and `worst` the extreme costs of all runs on an instance, in percent:

    error = (cost - reference) / |reference|
    RPD   = (cost - best) / |best|           the relative percentage deviation
    RDI   = (cost - best) / (worst - best)   the relative deviation index, which allows best = 0
"""

import itertools
import statistics
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from plantopt.studies.analysis.references import Reference, same_cost
from plantopt.studies.running.tasks import Trial

Row = dict[str, Any]


@dataclass(frozen=True)
class Scale:
    """The least and the greatest cost among the runs on one instance."""

    best: float
    worst: float

    def rpd(self, cost: float) -> float | None:
        """The relative percentage deviation from the best."""
        return percent_above(cost, self.best)

    def rdi(self, cost: float) -> float:
        """The relative deviation index: 0 at the best and 100 at the worst."""
        if same_cost(cost, self.best):
            return 0.0
        spread = self.worst - self.best
        return 100 * (cost - self.best) / (spread or max(abs(cost), abs(self.best)))


class Grid:
    """The runs of a study by instance and method."""

    def __init__(
        self, instances: Sequence[str], methods: Sequence[str], trials: Iterable[Trial]
    ) -> None:
        self.instances, self.methods = instances, methods
        self.trials: dict[tuple[str, str], list[Trial]] = {
            cell: [] for cell in itertools.product(instances, methods)
        }
        for trial in trials:
            self.trials[trial.instance, trial.method].append(trial)
        self.scales: dict[str, Scale] = {}
        for instance in instances:
            if costs := [c for method in methods for c in self.costs(instance, method).values()]:
                self.scales[instance] = Scale(min(costs), max(costs))
        # RPD is undefined where the best cost is 0, and all instances must use the same measure.
        self.measure = "RPD" if all(scale.best for scale in self.scales.values()) else "RDI"

    def costs(self, instance: str, method: str) -> dict[int, float]:
        """The cost by seed, of the runs that have one."""
        results = (trial.result for trial in self.trials[instance, method])
        return {each.seed: each.objective for each in results if each.objective is not None}

    def deviation(self, instance: str, cost: float) -> float:
        """A cost on the scale that all instances share, which `measure` names."""
        scale = self.scales[instance]
        return (scale.rpd(cost) or 0.0) if self.measure == "RPD" else scale.rdi(cost)

    def deviations(self, instance: str, method: str) -> dict[int, float]:
        """`deviation` by seed."""
        costs = self.costs(instance, method)
        return {seed: self.deviation(instance, cost) for seed, cost in costs.items()}


def percent_above(cost: float | None, base: float | None) -> float | None:
    """The percentage by which `cost` exceeds `base`; None if only the base is 0."""
    if cost is None or base is None:
        return None
    if same_cost(cost, base):
        return 0.0
    return 100 * (cost - base) / abs(base) if base else None


def mean(values: Iterable[float | None]) -> float | None:
    """The mean of the values that are not None; None if there are none."""
    present = [value for value in values if value is not None]
    return float(statistics.mean(present)) if present else None


def mean_evaluations(trials: Iterable[Trial]) -> float | None:
    """How many solutions a run evaluated; None for a method that does not count them."""
    return mean(trial.result.details.get("evaluations") for trial in trials)


def summary(grid: Grid, references: Mapping[str, Reference]) -> list[Row]:
    """A row for each method on each instance."""
    return [
        _cell(grid, instance, method, references[instance])
        for (instance, method), trials in grid.trials.items()
        if trials
    ]


def _cell(grid: Grid, instance: str, method: str, reference: Reference) -> Row:
    trials, costs = grid.trials[instance, method], list(grid.costs(instance, method).values())
    best, average, value = min(costs, default=None), mean(costs), reference.value
    error = percent_above(average, value)
    excess = None
    if average is not None and value is not None:
        excess = 0.0 if same_cost(average, value) else average - value
    return {
        "instance": instance,
        "method": method,
        "runs": len(trials),
        "failed": sum(trial.failure is not None for trial in trials),
        "late": sum(trial.late for trial in trials),
        "best": best,
        "mean": average,
        "worst": max(costs, default=None),
        "std": statistics.stdev(costs) if len(costs) > 1 else None,
        "seconds": mean(trial.result.seconds for trial in trials),
        "seconds_to_best": mean(map(seconds_to_best, trials)),
        "reference": value,
        "reference_kind": reference.kind,
        "bound": reference.bound,
        "hits": sum(reaches(cost, value) for cost in costs),
        "excess": excess,
        "error": error,
        "best_error": percent_above(best, value),
        "error_to_bound": percent_above(average, reference.bound),
        "rpd": None if average is None else grid.scales[instance].rpd(average),
        "rdi": None if average is None else grid.scales[instance].rdi(average),
        "evaluations": mean_evaluations(trials),
    }


def reaches(cost: float | None, value: float | None) -> bool:
    """Whether a cost is at or below a reference value."""
    return cost is not None and value is not None and (cost <= value or same_cost(cost, value))


def seconds_to_best(trial: Trial) -> float | None:
    """When a run found the solution that it ended with."""
    cost = trial.result.objective
    found = (point.time for point in trial.result.trace if point.objective == cost)
    return None if cost is None else next(found, trial.result.seconds)


def overall(grid: Grid, cells: Sequence[Row]) -> list[Row]:
    """A row for each method, the best mean rank first.

    Percentages leave out the instances whose base is 0, for all methods alike.
    """
    ranks = _ranks(cells)
    rows = []
    for method in grid.methods:
        own = [cell for cell in cells if cell["method"] == method]
        measurable = [cell for cell in own if cell["reference"]]
        scaled = [cell for cell in own if cell["mean"] is not None]
        rows.append(
            {
                "method": method,
                "rank": mean(ranks[cell["instance"], method] for cell in own),
                **{
                    key: sum(cell[key] for cell in own)
                    for key in ("runs", "failed", "late", "hits")
                },
                "error": mean(cell["error"] for cell in measurable),
                "best_error": mean(cell["best_error"] for cell in measurable),
                "rpd": mean(cell["rpd"] for cell in scaled if grid.scales[cell["instance"]].best),
                "rdi": mean(cell["rdi"] for cell in scaled),
                "seconds": mean(cell["seconds"] for cell in own),
                "evaluations": mean(cell["evaluations"] for cell in own),
            }
        )
    return sorted((row for row in rows if row["runs"]), key=lambda row: row["rank"])


def _ranks(cells: Sequence[Row]) -> dict[tuple[str, str], float]:
    """Ranks on each instance: by failures, then by mean cost. Ties get their mean rank."""
    ranks = {}
    for instance, group in itertools.groupby(cells, key=lambda cell: cell["instance"]):
        standing = {
            cell["method"]: (cell["failed"] / cell["runs"], round(cell["rdi"] or 0, 9))
            for cell in group
        }
        for method, own in standing.items():
            ahead = sum(other < own for other in standing.values())
            tied = sum(other == own for other in standing.values())
            ranks[instance, method] = ahead + (tied + 1) / 2
    return ranks


def improvement(grid: Grid, cells: Sequence[Row]) -> list[Row]:
    """For each ordered pair of methods, the percentage by which the first improves on the second.

    PRBS compares their best runs and PRAS their means, each as (second - first) / second.
    """
    solved = {
        (cell["instance"], cell["method"]): cell for cell in cells if cell["mean"] is not None
    }
    rows = []
    for method, other in itertools.permutations(grid.methods, 2):
        pairs = [
            (solved[instance, method], solved[instance, other])
            for instance in grid.instances
            if (instance, method) in solved and (instance, other) in solved
        ]
        ties = sum(same_cost(a["mean"], b["mean"]) for a, b in pairs)
        wins = sum(not reaches(b["mean"], a["mean"]) for a, b in pairs)
        rows.append(
            {
                "method": method,
                "against": other,
                "prbs": _saving((a["best"], b["best"]) for a, b in pairs),
                "pras": _saving((a["mean"], b["mean"]) for a, b in pairs),
                "wins": wins,
                "ties": ties,
                "losses": len(pairs) - wins - ties,
            }
        )
    return rows


def _saving(pairs: Iterable[tuple[float, float]]) -> float | None:
    """The mean percentage saved by the first cost of each pair. Pairs with a 0 are left out."""
    above = mean(percent_above(own, other) for own, other in pairs if own and other)
    return None if above is None else 0.0 - above
