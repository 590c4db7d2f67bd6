"""A schedule as tables."""

from plantopt.instances.flowshop import evaluate
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.instances.flowshop.timing import sequences
from plantopt.reports.table import Cell, Table


def summary(shop: FlowShop, solution: FlowShopSolution) -> list[Table]:
    """Each job's completion against its due date, and each machine's sequence."""
    return [_jobs(shop, solution), _machines(shop, solution)]


def _jobs(shop: FlowShop, solution: FlowShopSolution) -> Table:
    completion = solution.start[-1] + evaluate.durations(shop.stages[-1], solution.machine[-1])
    lateness = evaluate.lateness(shop, completion)
    rows: list[list[Cell]] = []
    for job in completion.argsort(kind="stable"):
        early, late = max(0.0, -lateness[job]), max(0.0, lateness[job])
        cost = early * shop.earliness_weight[job] + late * shop.tardiness_weight[job]
        rows.append(
            [shop.jobs[job], shop.due[job], completion[job], early or None, late or None, cost]
        )
    return Table("Jobs", ("Job", "Due", "Completed", "Early", "Late", "Cost"), rows)


def _machines(shop: FlowShop, solution: FlowShopSolution) -> Table:
    rows: list[list[Cell]] = []
    for stage, on, start in zip(shop.stages, solution.machine, solution.start, strict=True):
        orders = sequences(on, start)
        for machine, name in enumerate(stage.machines):
            jobs = ", ".join(shop.jobs[job] for job in orders.get(machine, ()))
            rows.append([stage.name, name, jobs or "-"])
    return Table("Sequences", ("Stage", "Machine", "Jobs in order"), rows)
