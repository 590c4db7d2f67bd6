"""The commands that take a solution: `check` and `report`."""

from pathlib import Path
from typing import Annotated

import typer

from plantopt.cli import shared


def check(
    file: shared.InstanceFile,
    result: shared.PlanFile,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds to look for an optimum or a bound.")
    ] = None,
    workers: shared.Workers = None,
    read: shared.ReadOptions = None,
    as_json: shared.AsJson = False,
) -> None:
    """Say whether anyone's solution is feasible, and what it costs."""
    from rich.console import Console

    from plantopt import api
    from plantopt.reports import summary, terminal
    from plantopt.reports.money import terminal_money

    instance = shared.read_instance(file, read)
    verdict = api.check(instance, result, time_limit=time_limit, workers=workers)
    if as_json:
        shared.print_json(verdict.to_dict())
    else:
        console, money = Console(), terminal_money(instance, verdict.breakdown)
        for sentence in (summary.heading(instance), *summary.check_sentences(verdict, money)):
            terminal.print_sentence(console, sentence)
        for violation in summary.condensed(verdict.violations, instance):
            terminal.print_sentence(console, f"- {violation}")
        if verdict.feasible:
            costs = summary.breakdown_table(verdict.breakdown)
            terminal.print_tables(console, [money.rounded(costs)])
    if verdict.interrupted:
        raise typer.Exit(shared.INTERRUPTED)
    if not verdict.feasible:
        raise typer.Exit(shared.NO_SOLUTION)


def report(
    file: shared.InstanceFile,
    result: shared.PlanFile,
    output: Annotated[
        Path,
        typer.Option(
            metavar="FILE",
            help="A page (.html), tables (.xlsx, .csv), a picture (.png, .svg, .pdf) or .dxf.",
        ),
    ],
    baseline: shared.BaselineFile = None,
    journal: shared.Journal = False,
    read: shared.ReadOptions = None,
) -> None:
    """Write a result as a page, as tables or as a picture."""
    from plantopt.reporting import check_forms, check_path, examine, write

    check_path(output, [file, result, *filter(None, [baseline])])
    instance = shared.read_instance(file, read)
    check_forms(instance, [output], journal=journal)
    findings = examine(instance, result, baseline)
    write(findings, output, journal=journal)
    for sentence in (f"{output}: {findings.verdict}", *findings.beside_verdict):
        shared.complain(sentence)
    if not findings.feasible:
        raise typer.Exit(shared.NO_SOLUTION)
