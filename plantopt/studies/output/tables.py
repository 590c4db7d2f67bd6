"""The tables of a comparison, and the sentences of any study."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from plantopt.instances.wording import amount, counted
from plantopt.run.result import relative_gap
from plantopt.studies.analysis.measures import Row
from plantopt.studies.analysis.references import Reference
from plantopt.studies.analysis.significance import LEVEL
from plantopt.studies.output.sheets import Sheet
from plantopt.studies.running.tasks import Limits, Task, Trial
from plantopt.user_code.answers import UNBUDGETED

NAMES = ("overall", "summary", "optima", "improvement", "tests", "failures")

_ERROR = "Error: the mean cost above the reference. Hits: runs at or below the reference."


def overall(rows: Sequence[Row], references: Sequence[Row]) -> Sheet:
    """Each method over all instances."""
    kinds = Counter(each["kind"] for each in references)
    caption = f"References: {', '.join(f'{kind} ({count})' for kind, count in kinds.items())}. "
    caption += f"{_ERROR} RPD: above the best run of any method."
    zeros = sum(each["value"] == 0 for each in references)
    if zeros:
        caption += (
            f" Percentages leave out {counted(zeros, 'instance')} with a reference of 0; RDI, the "
            "place between the best run (0) and the worst (100), covers all."
        )
    columns = "method rank runs failed late hits error best_error rpd rdi seconds evaluations"
    hidden = _all_zero(rows, "failed", "late", "evaluations")
    if not zeros:
        hidden.append("rdi")
    return Sheet("overall", "Methods", columns, rows, caption, hidden)


def summary(rows: Sequence[Row]) -> Sheet:
    """Each method on each instance."""
    columns = (
        "instance method runs failed late best mean worst std seconds seconds_to_best reference "
        "reference_kind bound hits excess error best_error error_to_bound rpd rdi evaluations"
    )
    hidden = ["worst", "seconds_to_best", "bound", "best_error", "rdi"]
    hidden += _all_zero(rows, "failed", "late", "evaluations")
    caption = _ERROR
    if any(row["reference"] == 0 for row in rows):
        caption += " Excess: the same as a cost, since a reference of 0 has no percentage."
    else:
        hidden.append("excess")
    if all(row["error_to_bound"] in (None, row["error"]) for row in rows):
        hidden.append("error_to_bound")
    else:
        caption += " The error to the optimum is at most the figure above the bound."
    return Sheet("summary", "Methods on each instance", columns, rows, caption, hidden)


def reference_rows(references: Mapping[str, Reference]) -> list[Row]:
    """The references as rows."""
    rows = []
    for instance, each in references.items():
        gap = relative_gap(each.best_found, each.bound)
        rows.append({"instance": instance, **vars(each), "gap": None if gap is None else 100 * gap})
    return rows


def optima(rows: Sequence[Row]) -> Sheet:
    """What each instance's runs are measured against."""
    columns = "instance value kind bound best_found gap warning"
    caption = "The optimum lies between the bound and the best found."
    return Sheet("optima", "References", columns, rows, caption, _all_zero(rows, "warning"))


def improvement(rows: Sequence[Row]) -> Sheet:
    """Each method against each other."""
    caption = (
        "By how much the method's best run (PRBS) and mean (PRAS) are cheaper than the other's, "
        "where neither is 0. Wins, ties and losses count instances, by the mean."
    )
    columns = "method against prbs pras wins ties losses"
    return Sheet("improvement", "Pairwise improvement", columns, rows, caption)


def tests(rows: Sequence[Row], measure: str) -> Sheet:
    """The statistical tests."""
    caption = (
        f"Two-sided tests on {measure} at the {LEVEL:.0%} level, with Holm's correction for the "
        "pairs, leaving out failed runs. A verdict over instances speaks for instances of this "
        "kind; one over runs, for these instances only."
    )
    columns = "over test method against n statistic p p_adjusted verdict"
    return Sheet("tests", "Statistical tests", columns, rows, caption)


def failures(trials: Sequence[Trial]) -> Sheet:
    """Every run that failed."""
    rows = [{**vars(trial), "seed": str(trial.result.seed)} for trial in trials if trial.failure]
    return Sheet("failures", "Failed runs", "instance method seed failure message", rows)


def _all_zero(rows: Sequence[Row], *keys: str) -> list[str]:
    return [key for key in keys if not any(row[key] for row in rows)]


# --------------------------------------------------------------------------------------------------
# The sentences of a study: its setup, and warnings about its runs.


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
