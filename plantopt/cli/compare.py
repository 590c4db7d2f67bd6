"""The command `compare`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from plantopt.cli import shared, studies

_MOST_ROWS = 40


def compare(
    files: studies.Files,
    methods: Annotated[
        list[str],
        typer.Option(
            metavar="A,B,...",
            help="Each is NAME, path.py:function, module:function or exec:COMMAND, perhaps with "
            "(KEY=VALUE,...) after it and LABEL= before it; or a parameters.json from tune.",
        ),
    ],
    out: studies.Out,
    runs: studies.Runs = 5,
    time_limit: studies.RunTime = None,
    iterations: studies.Iterations = None,
    evaluations: shared.Evaluations = None,
    seed: studies.FirstSeed = 0,
    references: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Known values, as lines of name,value.")
    ] = None,
    reference_time: Annotated[
        float | None,
        typer.Option(
            metavar="S",
            help="Seconds to look for each optimum; 0 for none.  "
            "[default: 10, or the time limit if that is more]",
        ),
    ] = None,
    workers: studies.RunWorkers = 1,
    parallel: studies.Parallel = None,
    cluster: studies.Cluster = None,
    timeout: studies.Timeout = None,
    read: shared.ReadOptions = None,
) -> None:
    """Measure methods, your own among them, against optima and each other."""
    from plantopt.studies import comparison
    from plantopt.studies.cases import cases_of
    from plantopt.studies.method_specs import split_methods

    with studies.counter() as progress:
        found = comparison.compare(
            cases_of(files, shared.pairs(read, "--read")),
            [method for text in methods for method in split_methods(text)],
            runs=runs,
            time_limit=time_limit,
            iterations=iterations,
            evaluations=evaluations,
            seed=seed,
            references=references,
            reference_time=reference_time,
            out=out,
            workers=workers,
            parallel=parallel,
            cluster=cluster,
            timeout=timeout,
            progress=progress,
        )
    sheets = found._sheets()
    shown = [sheets["overall"]]
    if len(found.optima) <= _MOST_ROWS:
        shown.insert(0, replace(sheets["optima"], hidden=["warning"]))
    closing = f"Every figure, the statistical tests and the plots are in {out / 'report.html'}."
    studies.show(found._facts, shown, found.warnings, closing)
    studies.end(found)
