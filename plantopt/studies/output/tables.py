"""The tables of a comparison."""

from collections import Counter
from collections.abc import Mapping, Sequence

from plantopt.instances.wording import counted
from plantopt.run.result import relative_gap
from plantopt.studies.analysis.measures import Row
from plantopt.studies.analysis.references import Reference
from plantopt.studies.analysis.significance import LEVEL
from plantopt.studies.output.sheets import Sheet
from plantopt.studies.running.tasks import Trial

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
