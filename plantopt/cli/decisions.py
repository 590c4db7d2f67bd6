"""The commands `pareto` and `what-if`."""

import contextlib
import dataclasses
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from plantopt.cli import process, shared, studies
from plantopt.cli.solve import exit_for
from plantopt.errors import InputError

if TYPE_CHECKING:
    from plantopt.decisions.output import Outline

Outputs = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Save it as .html, .xlsx, .csv or JSON. May be repeated."),
]
PlansFolder = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Save each plan as a result: plan-1.json and so on."),
]

_MOST_ROWS = 30  # of a table on the terminal


def pareto(
    file: shared.InstanceFile,
    first: Annotated[
        list[str], typer.Option(metavar="LINE,...", help="A cost line, such as moves, or several.")
    ],
    second: Annotated[
        list[str] | None,
        typer.Option(metavar="LINE,...", help="What it is traded against.  [default: the rest]"),
    ] = None,
    time_limit: shared.TimeLimit = None,
    seed: shared.Seed = 0,
    workers: shared.Workers = None,
    baseline: shared.BaselineFile = None,
    output: Outputs = None,
    plans: PlansFolder = None,
    read: shared.ReadOptions = None,
    as_json: shared.AsJson = False,
) -> None:
    """Find the plans that trade one cost against another."""
    from plantopt.cli.progress import live_line
    from plantopt.decisions import front
    from plantopt.decisions.front_report import FrontReport
    from plantopt.instances.internal import cost_lines
    from plantopt.instances.wording import counted

    _check(output, plans, [file, *filter(None, [baseline])], has_chart=True)
    instance = shared.read_instance(file, read)

    def lines(texts: list[str]) -> list[str]:
        """A rule's name may hold a comma."""
        parts = ([text] if text in cost_lines(instance) else text.split(",") for text in texts)
        return [line for part in parts for line in part]

    # What a user's function prints must not spoil the JSON on standard output.
    with (
        live_line(0, lambda count: f"{counted(count, 'plan')} on the front") as progress,
        contextlib.redirect_stdout(sys.stderr),
    ):
        found = front.pareto(
            instance,
            lines(first),
            lines(second) if second else None,
            time_limit=time_limit,
            seed=seed,
            workers=workers,
            baseline=baseline,
            progress=progress,
        )
    _deliver(found, FrontReport(found, instance).outline(), output, plans, as_json, instance.notes)
    exit_for(found.cheapest, found=bool(found.points))


def what_if(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="The cases.")],
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,...", help="Take each file with each value of a key."),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds in all.  [default: 10 for each case]")
    ] = None,
    seed: shared.Seed = 0,
    output: Outputs = None,
    plans: PlansFolder = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the runs here, and do not repeat them.")
    ] = None,
    workers: studies.RunWorkers = 1,
    parallel: studies.Parallel = None,
    cluster: studies.Cluster = None,
    read: shared.ReadOptions = None,
    as_json: shared.AsJson = False,
) -> None:
    """Solve several cases, and cost each one's plan under the others."""
    from plantopt.decisions import scenarios
    from plantopt.decisions.scenarios_report import outline_of
    from plantopt.studies.cases import cases_of
    from plantopt.user_code.values import value_of

    _check(output, plans, files, has_chart=False)
    texts = shared.pairs(vary, "--vary")
    with studies.counter() as progress, contextlib.redirect_stdout(sys.stderr):
        found = scenarios.what_if(
            cases_of(files, shared.pairs(read, "--read")),
            vary={key: list(map(value_of, text.split(","))) for key, text in texts.items()},
            time_limit=time_limit,
            seed=seed,
            out=out,
            workers=workers,
            parallel=parallel,
            cluster=cluster,
            progress=progress,
        )
    _deliver(found, outline_of(found), output, plans, as_json, ())
    if found.interrupted:
        raise typer.Exit(shared.INTERRUPTED)
    if found.failed:
        raise typer.Exit(shared.INTERNAL_FAILURE)
    if all(result.solution is None for result in found.results):
        raise typer.Exit(shared.NO_SOLUTION)


def _check(
    outputs: list[Path] | None, plans: Path | None, inputs: Sequence[Path], *, has_chart: bool
) -> None:
    """Refuse, before solving, paths that cannot be written or that would overwrite something."""
    from plantopt.decisions.output import check_path
    from plantopt.formats.saving import reported

    if plans:
        with reported(plans):
            plans.mkdir(parents=True, exist_ok=True)
    for path in [*(outputs or []), *([plans / "plan-1.json"] if plans else [])]:
        check_path(path, inputs, has_chart=has_chart)


def _deliver(
    found: Any,
    outline: "Outline",
    paths: list[Path] | None,
    plans: Path | None,
    as_json: bool,
    seen: Iterable[str],
) -> None:
    """Save and print. JSON takes the place of an output that failed, so that nothing is lost."""
    from plantopt.cli import outputs

    writers: dict[Path, Callable[[Path], None]] = dict.fromkeys(paths or [], found.write)
    for number, plan in enumerate(outline.plans, 1):
        if plans and plan.result.solution is not None:
            writers[plans / f"plan-{number}.json"] = plan.result.write
    failures = []
    notes = [note for note in outline.notes if note not in seen]  # shown when the file was read
    try:
        with process.deferred():
            for path in list(writers):
                try:
                    outputs.save(writers[path], path)
                    del writers[path]
                except InputError as error:
                    failures.append(str(error))
    finally:
        if as_json or writers:
            shared.print_json(found.to_dict())
            for note in notes:
                shared.complain(note)
        else:
            _print(outline, notes)
    if failures:
        raise InputError("; ".join(failures))


def _print(outline: "Outline", notes: Iterable[str]) -> None:
    from rich.console import Console

    from plantopt.reports import summary, terminal

    console = Console()
    terminal.print_sentence(console, f"{outline.title}: {outline.subject}")
    for table in filter(lambda each: each.rows, outline.tables):
        order = outline.by_priority() if table is outline.tables[0] else range(len(table.rows))
        rows = [table.rows[index] for index in sorted(order[:_MOST_ROWS])]
        terminal.print_tables(console, [dataclasses.replace(table, rows=rows, caption="")])
        cut = f"These are {len(rows)} of {len(table.rows):,} rows; --output saves all. "
        terminal.print_sentence(console, cut * (len(rows) < len(table.rows)) + table.caption, "dim")
    console.print()
    for sentence in (outline.verdict, *summary.warning_lines(outline.warnings)):
        terminal.print_sentence(console, sentence, "bold")
    for sentence in (*outline.findings, *notes, outline.circumstances):
        terminal.print_sentence(console, sentence)
