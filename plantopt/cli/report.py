"""The command `report`."""

from pathlib import Path
from typing import Annotated

import typer

from plantopt.cli import shared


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
