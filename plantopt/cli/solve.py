"""The commands `solve` and `bound`."""

import contextlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from plantopt.cli import process, shared
from plantopt.errors import InputError

if TYPE_CHECKING:
    from plantopt.instances.base import Instance
    from plantopt.run.result import Result


def solve(
    file: shared.InstanceFile,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="See `plantopt methods`; or path.py:function, exec:COMMAND.  [default: auto]",
        ),
    ] = None,
    time_limit: shared.TimeLimit = None,
    iterations: Annotated[
        int | None, typer.Option(metavar="N", help="Stop after N steps; makes a run repeatable.")
    ] = None,
    evaluations: shared.Evaluations = None,
    seed: shared.Seed = 0,
    workers: shared.Workers = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A method's parameter.")
    ] = None,
    parameters: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A method and parameters, from `tune`.")
    ] = None,
    start: Annotated[
        Path | None, typer.Option(metavar="PLAN", help="A result or a plan to start from.")
    ] = None,
    now: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="Replan a flow shop: keep what --start has begun by then."
        ),
    ] = None,
    change_cost: Annotated[
        float | None,
        typer.Option(metavar="C", help="In a replan, the cost of leaving a planned machine."),
    ] = None,
    baseline: shared.BaselineFile = None,
    solver: Annotated[str, typer.Option(metavar="NAME", help="The MILP solver.")] = "highs",
    solver_options: Annotated[
        list[str] | None,
        typer.Option("--solver-option", metavar="KEY=VALUE", help="An option of that solver."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Save the result: as JSON, or as .html, .xlsx, .csv or .dxf."
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save a picture: .png, .svg or .pdf.")
    ] = None,
    journal: shared.Journal = False,
    read: shared.ReadOptions = None,
    as_json: shared.AsJson = False,
) -> None:
    """Solve an instance."""
    from plantopt import api, reporting
    from plantopt.cli import outputs
    from plantopt.cli.progress import live_progress
    from plantopt.formats.parameters import read_parameters
    from plantopt.problems.plans import solved_instance
    from plantopt.user_code.values import value_of

    outputs.check(output, plot, [file, *filter(None, [parameters, start, baseline])])
    tuned_method, tuned = read_parameters(parameters) if parameters else ("auto", {})
    instance = shared.read_instance(file, read)
    unwritten, failures = list(filter(None, [output, plot])), []
    reporting.check_forms(instance, unwritten, journal=journal)
    method, given = method or tuned_method, shared.pairs(settings, "--set")
    if ":" in method or method.endswith(".json"):  # a user's method declares no types
        given = {key: value_of(text) for key, text in given.items()}
    for_solver = shared.pairs(solver_options, "--solver-option")
    # What a user's function prints must not spoil the JSON on standard output.
    with live_progress() as progress, contextlib.redirect_stdout(sys.stderr):
        result = api.solve(
            instance,
            method,
            time_limit=time_limit,
            iterations=iterations,
            evaluations=evaluations,
            seed=seed,
            workers=workers,
            parameters=tuned | given,
            start=start,
            now=now,
            change_cost=change_cost,
            baseline=baseline,
            solver=solver,
            solver_options={key: value_of(text) for key, text in for_solver.items()},
            progress=progress,
        )
    try:
        with process.deferred():
            instance = solved_instance(instance, result)
            for path in list(unwritten):
                try:
                    outputs.write(instance, result, path, journal=journal)
                    unwritten.remove(path)
                except InputError as error:
                    failures.append(str(error))
    finally:
        # JSON takes the place of an output that failed, so that the result is not lost.
        _show(instance, result, as_json or output in unwritten, with_solution=True)
    if failures:
        raise InputError("; ".join(failures))
    exit_for(result, found=result.solution is not None)


def bound(
    file: shared.InstanceFile,
    time_limit: shared.TimeLimit = None,
    seed: shared.Seed = 0,
    workers: shared.Workers = None,
    read: shared.ReadOptions = None,
    as_json: shared.AsJson = False,
) -> None:
    """Find a cost that no solution can beat."""
    from plantopt import api
    from plantopt.cli.progress import live_progress

    instance = shared.read_instance(file, read)
    with live_progress() as progress:
        result = api.bound(
            instance, time_limit=time_limit, seed=seed, workers=workers, progress=progress
        )
    _show(instance, result, as_json, with_solution=False)
    exit_for(result, found=result.bound is not None)


def _show(
    instance: "Instance[Any]", result: "Result", as_json: bool, *, with_solution: bool
) -> None:
    notes = [note for note in result.notes if note not in instance.notes]  # shown when it was read
    if as_json:
        shared.print_json(result.to_dict())
        for note in notes:
            shared.complain(note)
        return
    from rich.console import Console

    from plantopt.problems import problem_of
    from plantopt.reports import summary, terminal
    from plantopt.reports.money import terminal_money

    console, money = Console(), terminal_money(instance, result.breakdown)
    terminal.print_sentence(console, summary.heading(instance))
    remarks: list[str] = []
    if with_solution and result.solution is not None:
        report = problem_of(instance).report
        tables = report.summary(instance, result.solution)
        tables.append(summary.breakdown_table(result.breakdown))
        remarks = report.remarks(instance, result.solution)
        terminal.print_tables(console, map(money.rounded, tables))
        console.print()
    verdict = (
        summary.verdict_of(result, money) if with_solution else summary.bound_of(result, money)
    )
    terminal.print_sentence(console, summary.as_read(verdict, result.warnings), "bold")
    for warning in summary.warning_lines(result.warnings):
        terminal.print_sentence(console, warning, "bold")
    notes = [note for note in notes if note not in result.warnings]
    saving = summary.saving_sentences(result.baseline, result.objective, money)
    for sentence in (*saving, *remarks, *notes, summary.circumstances(result)):
        terminal.print_sentence(console, sentence)


def exit_for(result: "Result", *, found: bool) -> None:
    """Exit with a status other than 0 if the run was interrupted, failed or found nothing."""
    if result.stopped_by == "interrupt":
        raise typer.Exit(shared.INTERRUPTED)
    if "internal_failure" in result.details or (not found and "solver_failure" in result.details):
        raise typer.Exit(shared.INTERNAL_FAILURE)
    if not found:
        raise typer.Exit(shared.NO_SOLUTION)
