"""The sentences of a study: its setup, and warnings about its runs."""

from collections import Counter
from collections.abc import Iterable, Sequence

from plantopt.instances.wording import amount, counted
from plantopt.studies.running.tasks import Limits, Task, Trial
from plantopt.user_code.answers import UNBUDGETED


def setup(tasks: Sequence[Task]) -> str:
    """The setup, such as '3 methods on 2 instances, seeds 0 to 9. Each run had ...'."""
    methods = counted(len({task.spec.label for task in tasks}), "method")
    instances = counted(len({task.case.label for task in tasks}), "instance")
    first, last = min(task.seed for task in tasks), max(task.seed for task in tasks)
    seeds = f"seed {first}" if first == last else f"seeds {first} to {last}"
    given = " or ".join(dict.fromkeys(budget(task.limits) for task in tasks))
    return f"{methods} on {instances}, {seeds}. Each run had {given}."


def budget(limits: Limits) -> str:
    """What a run may use, such as '5 s on 1 core'."""
    parts = [
        f"{amount(limits.time_limit)} s" if limits.time_limit else "",
        counted(limits.iterations, "iteration") if limits.iterations else "",
        counted(limits.evaluations, "evaluation") if limits.evaluations else "",
    ]
    work = " and ".join(filter(None, parts)) or "its method's own budget"
    return f"{work} on {counted(limits.workers, 'core')}"


def run_warnings(trials: Iterable[Trial], label: str | None = None) -> list[str]:
    """A sentence for each method with failed runs, faulty ones, late ones, or no budget.

    With a `label`, all the runs count as one method's.
    """
    by_method: dict[str, list[Trial]] = {}
    for trial in trials:
        by_method.setdefault(label or trial.method, []).append(trial)
    found = []
    for method, runs in by_method.items():
        if failed := [trial for trial in runs if trial.failure]:
            kinds = Counter(trial.failure for trial in failed)
            counts = ", ".join(f"{kind}: {count}" for kind, count in kinds.items())
            first = f" The first: {failed[0].message}" if failed[0].message else ""
            found.append(f"{method}: {len(failed)} of {len(runs)} runs failed ({counts}).{first}")
        if troubled := [trial for trial in runs if trial.message and not trial.failure]:
            found.append(
                f"{method}: {len(troubled)} of {len(runs)} runs had a fault, though their best "
                f"solutions count. The first: {troubled[0].message}"
            )
        if any(UNBUDGETED in trial.result.notes for trial in runs):
            found.append(f"{method}: {UNBUDGETED}")
        if late := [trial.result for trial in runs if trial.late]:
            slowest = max(late, key=lambda result: result.seconds)
            found.append(
                f"{method}: {len(late)} of {len(runs)} runs were late, taking up to "
                f"{slowest.seconds:.2f} s of the {slowest.time_limit:g} s allowed. Their costs "
                "count, so the method had an advantage."
            )
    return found
