"""`compare`: methods × instances × seeds, measured against optima."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from plantopt.instances import fields
from plantopt.reports.table_files import markdown_text
from plantopt.studies.analysis import measures, significance
from plantopt.studies.analysis.measures import Grid, Row
from plantopt.studies.analysis.references import Reference, find_references, supplied_values
from plantopt.studies.cases import cases_of
from plantopt.studies.method_specs import specs_of
from plantopt.studies.output import tables
from plantopt.studies.output.sheets import Presentation, file_names, presentation_of
from plantopt.studies.running.study import PAGE, REFERENCES, Progress, Study
from plantopt.studies.running.tasks import Limits, Task, Trial, all_tasks, seeds_of

REFERENCE_SECONDS = 10.0


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison:
    """What `compare` found.

    Each table is a list of rows, and a row is a dictionary with the keys of the table's CSV file.
    Printing a comparison shows `overall` and the warnings.

    Attributes:
        runs: Every run, with `instance`, `method`, `result`, `failure`, `message`, `output` and
            `late`.
        overall: A row for each method, the best mean rank first.
        summary: A row for each method on each instance.
        optima: Each instance's reference value, and whether it is a proven optimum.
        improvement: A row for each ordered pair of methods.
        tests: The statistical tests, with their p-values and verdicts.
        warnings: Those of the instances, and sentences on failed or late runs and on doubtful
            references.
        interrupted: Whether Ctrl-C ended the study before all its runs were done.
    """

    runs: tuple[Trial, ...]
    overall: list[Row]
    summary: list[Row]
    optima: list[Row]
    improvement: list[Row]
    tests: list[Row]
    warnings: tuple[str, ...]
    interrupted: bool
    _measure: str
    _facts: str

    def __repr__(self) -> str:
        return f"<Comparison: {self._facts}>"

    def __str__(self) -> str:
        table = self._presentation().sheets["overall"].readable()
        return "\n".join([markdown_text(table), *self.warnings])

    def _presentation(self) -> Presentation:
        sheets = [
            tables.overall(self.overall, self.optima),
            tables.summary(self.summary),
            tables.optima(self.optima),
            tables.improvement(self.improvement),
            tables.tests(self.tests, self._measure),
            tables.failures(self.runs),
        ]
        return Presentation(self._facts, self._measure, {sheet.name: sheet for sheet in sheets})


def compare(
    instances: Any,
    methods: Any,
    *,
    runs: int = 5,
    time_limit: float | None = None,
    iterations: int | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    references: Mapping[str, float] | str | os.PathLike[str] | None = None,
    reference_time: float | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int = 1,
    parallel: int | None = None,
    cluster: str | None = None,
    timeout: float | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run every method on every instance with several seeds, and measure them against optima.

    Each run takes place in a worker process. One that fails or hangs is recorded, and the study
    goes on. Ctrl-C returns a comparison of the runs that have ended.

    Args:
        instances: Instances or paths: one, a list, or a mapping from labels to them.
        methods: One method, a list, or a mapping from labels to them. A method is a built-in name,
            a `function(instance, *, seed, time_limit)`, `path.py:function`, `module:function`,
            `exec:COMMAND`, a file that `tune` wrote, or a pair of one of these and its parameters.
        runs: The number of seeds for each method and instance.
        time_limit: Seconds for each run.
        iterations: Steps for each run of a built-in method. Without any limit, each method has
            its own budget.
        evaluations: Solutions that each run of a published metaheuristic evaluates, as in `solve`.
        seed: The first seed.
        references: Known optima or best values by instance name, or the path of a CSV file of them.
        reference_time: Seconds that `auto` gets to prove or bound the optimum of each instance
            without a known value; 0 for none. By default 10, or the time limit if that is more.
        out: A folder for the runs, the tables and a page of plots. Runs that are already there are
            not repeated.
        workers: Cores for each run.
        parallel: Runs at a time; by default, the cores divided by `workers`.
        cluster: The address of a Dask scheduler on whose workers to run.
        timeout: Seconds after which a run counts as hung. By default 1.1 times the time limit
            plus 2, or 600 without a time limit.
        progress: Called with the number of runs done and the number in the current stage.

    Returns:
        The runs, and the tables made from them.

    Raises:
        InputError: If an argument is invalid, a function cannot be loaded or called, or the folder
            cannot be written or is in use by another study.
    """
    limits = Limits.checked(time_limit, iterations, evaluations, workers, timeout)
    study = Study(out, limits.workers, parallel, cluster, progress)
    cases = cases_of(instances)
    tasks = all_tasks(cases, specs_of(methods), seeds_of(seed, runs), limits)
    if reference_time is None:
        reference_time = max(REFERENCE_SECONDS, limits.time_limit or 0)
    seconds = fields.number(reference_time, "the reference time")
    proving = Limits(time_limit=seconds, workers=limits.workers) if seconds else None
    supplied = supplied_values(references, cases)
    source = Path(references) if isinstance(references, str | os.PathLike) else None
    with study:
        return conduct(study, tasks, supplied, proving, source)


def conduct(
    study: Study,
    tasks: Sequence[Task],
    supplied: Mapping[str, float],
    proving: Limits | None,
    source: Path | None = None,
) -> Comparison:
    """Run the tasks, find the references, work out the figures, and save them all."""
    cases = list({task.case.label: task.case for task in tasks}.values())
    specs = {task.spec.label: task.spec for task in tasks}
    inputs = [source, *(each.path for each in cases), *(each.path for each in specs.values())]
    study.check_outputs([REFERENCES, *file_names(tables.NAMES)], inputs)
    trials = study.run(tasks)
    found = find_references(study, cases, trials, supplied, proving)
    grid = Grid(list(found), list(specs), trials)
    cells = measures.summary(grid, found)
    comparison = Comparison(
        runs=tuple(trials),
        overall=measures.overall(grid, cells),
        summary=cells,
        optima=tables.reference_rows(found),
        improvement=measures.improvement(grid, cells),
        tests=significance.tests(grid),
        warnings=(
            *(warning for case in cases for warning in case.warnings),
            *_warnings(study, len(tasks), trials, found),
        ),
        interrupted=study.interrupted,
        _measure=grid.measure,
        _facts=tables.setup(tasks) + study.resumption(),
    )
    if study.folder is not None:
        _save(study.folder, comparison, grid, found)
    return comparison


def _warnings(
    study: Study, wanted: int, trials: Sequence[Trial], found: Mapping[str, Reference]
) -> list[str]:
    interruption = []
    if study.interrupted:
        done = f"{len(trials):,} of {wanted:,} runs"
        interruption.append(f"Interrupted after {done}, with references unfinished.")
    return [
        *interruption,
        *study.warnings,
        *(f"{label}: {each.warning}" for label, each in found.items() if each.warning),
        *tables.run_warnings(trials),
    ]


def _save(folder: Path, comparison: Comparison, grid: Grid, found: Mapping[str, Reference]) -> None:
    from plantopt.studies.output import page

    facts, _, sheets = presentation_of(comparison)
    for sheet in sheets.values():
        sheet.write(folder)
    parts: list[Any] = [sheets.pop("overall"), *page.comparison_plots(grid, found)]
    parts += sheets.values()
    title = "Comparison of methods"
    page.write_page(folder / PAGE, title, facts, comparison.warnings, parts)
