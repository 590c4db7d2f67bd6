"""The command `paper`."""

from pathlib import Path
from typing import Annotated

import typer

from plantopt.cli import studies


def paper(
    name: Annotated[
        str,
        typer.Argument(metavar="NAME", help="apsoa, metaheuristics, location, flowshop or cells."),
    ],
    out: studies.Out,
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
    parallel: studies.Parallel = None,
    cluster: studies.Cluster = None,
) -> None:
    """Rerun a paper's comparison, and print our figures beside the published ones."""
    from plantopt.studies.papers import rerun
    from plantopt.studies.running.study import Study

    chosen, extent = rerun.find(name, scale, time_limit)
    with studies.counter() as progress:
        study = Study(out, parallel=parallel, cluster=cluster, progress=progress)
        comparison, figures = rerun.rerun(chosen, extent, study, benchmark)
    print(figures, end="")
    studies.warn(comparison.warnings)
    studies.end(comparison)
