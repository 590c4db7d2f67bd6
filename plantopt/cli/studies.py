"""The commands `compare`, `tune` and `paper`, and the arguments and display that they share."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from plantopt.cli import shared

if TYPE_CHECKING:
    from plantopt.studies.comparison import Comparison
    from plantopt.studies.output.sheets import Sheet

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="The instances.")]
Out = Annotated[
    Path, typer.Option(metavar="DIR", help="The study's folder. Runs found there are not repeated.")
]
Runs = Annotated[int, typer.Option(metavar="N", help="Seeds for each instance.")]
FirstSeed = Annotated[int, typer.Option(metavar="N", help="The first seed.")]
RunTime = Annotated[float | None, typer.Option(metavar="S", help="Seconds for each run.")]
Iterations = Annotated[
    int | None, typer.Option(metavar="N", help="Steps for each run of plantopt's methods.")
]
RunWorkers = Annotated[int, typer.Option(metavar="K", help="Cores for each run.")]
Parallel = Annotated[
    int | None, typer.Option(metavar="N", help="Runs at a time.  [default: cores / workers]")
]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
]
Timeout = Annotated[
    float | None,
    typer.Option(
        metavar="S",
        help="Seconds after which a run counts as hung.  "
        "[default: the time limit + 10% + 2; without one, 600]",
    ),
]


@contextmanager
def counter() -> Iterator[Callable[[int, int], None] | None]:
    """A line on standard error that counts the runs; nothing without a terminal."""
    if not sys.stderr.isatty():
        yield None
        return

    def show(done: int, total: int) -> None:
        print(f"\x1b[K{done:,} of {total:,} runs (Ctrl-C keeps them)", end="\r", file=sys.stderr)

    try:
        yield show
    finally:
        print("\x1b[K", end="", file=sys.stderr, flush=True)


def show(facts: str, sheets: Iterable["Sheet"], warnings: Iterable[str], closing: str) -> None:
    """A study's main tables on standard output, and its warnings on standard error."""
    from rich.console import Console

    from plantopt.reports import terminal

    console = Console()
    terminal.print_sentence(console, facts)
    terminal.print_tables(console, [sheet.readable() for sheet in sheets if sheet.rows])
    console.print()
    warn(warnings)
    terminal.print_sentence(console, closing)


def warn(warnings: Iterable[str]) -> None:
    """Print each warning on a line of standard error."""
    for warning in warnings:
        shared.complain(f"warning: {warning}")


def end(comparison: "Comparison") -> None:
    """Exit with a status other than 0 if the comparison was interrupted or found nothing."""
    if comparison.interrupted:
        raise typer.Exit(shared.INTERRUPTED)
    if all(trial.result.solution is None for trial in comparison.runs):
        raise typer.Exit(shared.NO_SOLUTION)


_MOST_ROWS = 40


def compare(
    files: Files,
    methods: Annotated[
        list[str],
        typer.Option(
            metavar="A,B,...",
            help="Each is NAME, path.py:function, module:function or exec:COMMAND, perhaps with "
            "(KEY=VALUE,...) after it and LABEL= before it; or a parameters.json from tune.",
        ),
    ],
    out: Out,
    runs: Runs = 5,
    time_limit: RunTime = None,
    iterations: Iterations = None,
    evaluations: shared.Evaluations = None,
    seed: FirstSeed = 0,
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
    workers: RunWorkers = 1,
    parallel: Parallel = None,
    cluster: Cluster = None,
    timeout: Timeout = None,
    read: shared.ReadOptions = None,
) -> None:
    """Measure methods, your own among them, against optima and each other."""
    from plantopt.studies import comparison
    from plantopt.studies.cases import cases_of
    from plantopt.studies.method_specs import split_methods
    from plantopt.studies.output.sheets import presentation_of

    with counter() as progress:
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
    facts, _, sheets = presentation_of(found)
    shown = [sheets["overall"]]
    if len(found.optima) <= _MOST_ROWS:
        shown.insert(0, replace(sheets["optima"], hidden=["warning"]))
    closing = f"Every figure, the statistical tests and the plots are in {out / 'report.html'}."
    show(facts, shown, found.warnings, closing)
    end(found)


def tune(
    files: Files,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="A method, path.py:function or exec:COMMAND.")
    ],
    out: Out,
    levels: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,C", help="A parameter and the values to try.  [default: the method's]"
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A parameter to hold fixed."),
    ] = None,
    design: Annotated[
        str, typer.Option(metavar="NAME", help="auto, L9, L16, L27 or factorial.")
    ] = "auto",
    runs: Runs = 5,
    time_limit: RunTime = None,
    iterations: Iterations = None,
    evaluations: shared.Evaluations = None,
    seed: FirstSeed = 0,
    workers: RunWorkers = 1,
    parallel: Parallel = None,
    cluster: Cluster = None,
    timeout: Timeout = None,
    read: shared.ReadOptions = None,
) -> None:
    """Choose a method's parameters by a designed experiment."""
    from plantopt.studies import tuning
    from plantopt.studies.cases import cases_of
    from plantopt.studies.output.sheets import presentation_of
    from plantopt.user_code.values import described, value_of

    fixed = {key: value_of(text) for key, text in shared.pairs(settings, "--set").items()}
    varied = {
        key: [value_of(word) for word in text.split(",")]
        for key, text in shared.pairs(levels, "--levels").items()
    }
    with counter() as progress:
        found = tuning.tune(
            cases_of(files, shared.pairs(read, "--read")),
            (method, fixed),
            levels=varied or None,
            design=design,
            runs=runs,
            time_limit=time_limit,
            iterations=iterations,
            evaluations=evaluations,
            seed=seed,
            out=out,
            workers=workers,
            parallel=parallel,
            cluster=cluster,
            timeout=timeout,
            progress=progress,
        )
    facts, _, sheets = presentation_of(found)
    closing = (
        f"Chosen: {described(found.parameters) or 'the defaults'}. This is saved in "
        f"{out / tuning.PARAMETERS}; the plots and the regression are in {out / 'report.html'}."
    )
    show(facts, [sheets["effects"], sheets["confirmation"]], found.warnings, closing)


def paper(
    name: Annotated[
        str,
        typer.Argument(metavar="NAME", help="apsoa, metaheuristics, location, flowshop or cells."),
    ],
    out: Out,
    scale: Annotated[
        str,
        typer.Option(metavar="quick|full", help="About a minute, or the paper's design."),
    ] = "quick",
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="S",
            help="Seconds for each exact run and each reference.  [default: the scale's]",
        ),
    ] = None,
    benchmark: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For apsoa: a folder with any of P01 to P48."),
    ] = None,
    parallel: Parallel = None,
    cluster: Cluster = None,
) -> None:
    """Rerun a paper's comparison, and print our figures beside the published ones."""
    from plantopt.studies.papers import rerun
    from plantopt.studies.running.study import Study

    chosen, extent = rerun.find(name, scale, time_limit)
    with counter() as progress:
        study = Study(out, parallel=parallel, cluster=cluster, progress=progress)
        comparison, figures = rerun.rerun(chosen, extent, study, benchmark)
    print(figures, end="")
    warn(comparison.warnings)
    end(comparison)
