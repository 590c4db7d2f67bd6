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
from plantopt.studies.analysis.references import Reference, find_references
from plantopt.studies.analysis.supplied import supplied_values
from plantopt.studies.cases import cases_of
from plantopt.studies.contenders import contenders_of
from plantopt.studies.output import sentences, tables
from plantopt.studies.output.sheets import Sheet, file_names
from plantopt.studies.running.study import PAGE, REFERENCES, Progress, Study
from plantopt.studies.running.tasks import Limits, Task, Trial, crossed, seeds_of

REFERENCE_SECONDS = 10.0


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison:
    """What `compare` found. A table is a list of rows, with the keys of its CSV file."""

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
        return "\n".join([markdown_text(self._sheets()["overall"].readable()), *self.warnings])

    def _sheets(self) -> dict[str, Sheet]:
        sheets = [
            tables.overall(self.overall, self.optima),
            tables.summary(self.summary),
            tables.optima(self.optima),
            tables.improvement(self.improvement),
            tables.tests(self.tests, self._measure),
            tables.failures(self.runs),
        ]
        return {sheet.name: sheet for sheet in sheets}


def compare(
    instances: Any,
    methods: Any,
    *,
    runs: int = 5,
    time_limit: float | None = None,
    iterations: int | None = None,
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
    """Run every method on every instance with `runs` seeds, each run in a worker process.

    `instances` are instances or paths. `methods` are names, functions, `path.py:function`,
    `module:function`, files that `tune` wrote, or pairs (method, parameters). Either may be a
    mapping from labels. An instance with no value in `references` gets `reference_time` seconds
    of `auto` for a proof or a bound. With `out`, the runs, tables and a page are saved in that
    folder, and a second call repeats nothing. Ctrl-C returns the runs that have ended.
    """
    limits = Limits.checked(time_limit, iterations, workers, timeout)
    study = Study(out, limits.workers, parallel, cluster, progress)
    cases = cases_of(instances)
    tasks = crossed(cases, contenders_of(methods), seeds_of(seed, runs), limits)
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
    contenders = {task.contender.label: task.contender for task in tasks}
    inputs = [source, *(each.path for each in cases), *(each.path for each in contenders.values())]
    study.will_write([REFERENCES, *file_names(tables.NAMES)], inputs)
    trials = study.run(tasks)
    found = find_references(study, cases, trials, supplied, proving)
    grid = Grid(list(found), list(contenders), trials)
    cells = measures.summary(grid, found)
    comparison = Comparison(
        runs=tuple(trials),
        overall=measures.overall(grid, cells),
        summary=cells,
        optima=tables.reference_rows(found),
        improvement=measures.improvement(grid, cells),
        tests=significance.tests(grid),
        warnings=tuple(_warnings(study, len(tasks), trials, found)),
        interrupted=study.interrupted,
        _measure=grid.measure,
        _facts=sentences.setup(tasks) + study.resumption(),
    )
    if study.folder is not None:
        _save(study.folder, comparison, grid, found)
    return comparison


def _warnings(
    study: Study, wanted: int, trials: Sequence[Trial], found: Mapping[str, Reference]
) -> list[str]:
    cut_short = f"Interrupted after {len(trials):,} of {wanted:,} runs"
    return [
        *[f"{cut_short}, with references unfinished."] * study.interrupted,
        *study.warnings,
        *(f"{label}: {each.warning}" for label, each in found.items() if each.warning),
        *sentences.troubles(trials),
    ]


def _save(folder: Path, comparison: Comparison, grid: Grid, found: Mapping[str, Reference]) -> None:
    from plantopt.studies.output import page

    sheets = comparison._sheets()
    for sheet in sheets.values():
        sheet.write(folder)
    parts: list[Any] = [sheets.pop("overall"), *page.comparison_plots(grid, found)]
    parts += sheets.values()
    title = "Comparison of methods"
    page.write_page(folder / PAGE, title, comparison._facts, comparison.warnings, parts)
