"""The command `generate`."""

from pathlib import Path
from typing import Annotated

import typer

from plantopt.cli import shared


def generate(
    problem: Annotated[
        str,
        typer.Argument(
            metavar="PROBLEM",
            help="layout, floorplan, location, p-median, flowshop, cells or grouping.",
        ),
    ],
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A size; see `plantopt methods PROBLEM`."),
    ] = None,
    seed: shared.Seed = 0,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="JSON, xlsx or a CSV folder.  [default: print JSON]"),
    ] = None,
) -> None:
    """Draw a random instance."""
    from plantopt import files
    from plantopt.formats import saving

    if output and not files.means_folder(output):
        saving.check_output(output)
    instance = files.generate(problem, **{"seed": seed, **shared.pairs(settings, "--set")})
    if output:
        files.protect_workbook(output, instance)
        files.write(instance, output)
    else:
        print(saving.json_text(instance.to_dict()))
