"""The command `export`."""

from pathlib import Path
from typing import Annotated

import typer

from plantopt.cli import shared


def export(
    file: shared.InstanceFile,
    to: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write into.")],
    solver: Annotated[
        str, typer.Option("--for", metavar="NAME", help="highs, scip, gurobi, cplex, cbc or gams.")
    ] = "highs",
    start: Annotated[
        Path | None, typer.Option(metavar="RESULT", help="The start.  [default: a short search]")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds to search for a start.")
    ] = None,
    seed: shared.Seed = 0,
    format: Annotated[str, typer.Option(metavar="NAME", help="mps or lp.")] = "mps",
    formulation: Annotated[
        str, typer.Option(metavar="NAME", help="Which of the problem's models.")
    ] = "auto",
    read: shared.ReadOptions = None,
) -> None:
    """Write the model and a warm start for a MILP solver."""
    from plantopt import modelling
    from plantopt.instances.internal import infeasibility_of

    instance = shared.read_instance(file, read)
    if reason := infeasibility_of(instance):
        shared.complain(f"Nothing was written. No solution exists: {reason}.")
        raise typer.Exit(shared.NO_SOLUTION)
    written = modelling.export(
        instance,
        to,
        solver,
        start=start,
        time_limit=time_limit,
        seed=seed,
        format=format,
        formulation=formulation,
    )
    print(*written, sep="\n")
