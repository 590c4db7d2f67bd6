"""The command `tune`."""

from typing import Annotated

import typer

from plantopt.cli import shared, studies


def tune(
    files: studies.Files,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="A method, path.py:function or exec:COMMAND.")
    ],
    out: studies.Out,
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
    runs: studies.Runs = 5,
    time_limit: studies.RunTime = None,
    iterations: studies.Iterations = None,
    evaluations: shared.Evaluations = None,
    seed: studies.FirstSeed = 0,
    workers: studies.RunWorkers = 1,
    parallel: studies.Parallel = None,
    cluster: studies.Cluster = None,
    timeout: studies.Timeout = None,
    read: shared.ReadOptions = None,
) -> None:
    """Choose a method's parameters by a designed experiment."""
    from plantopt.studies import tuning
    from plantopt.studies.cases import cases_of
    from plantopt.user_code.values import described, value_of

    fixed = {key: value_of(text) for key, text in shared.pairs(settings, "--set").items()}
    varied = {
        key: [value_of(word) for word in text.split(",")]
        for key, text in shared.pairs(levels, "--levels").items()
    }
    with studies.counter() as progress:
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
    sheets = found._sheets()
    closing = (
        f"Chosen: {described(found.parameters) or 'the defaults'}. This is saved in "
        f"{out / tuning.PARAMETERS}; the plots and the regression are in {out / 'report.html'}."
    )
    studies.show(found._facts, [sheets["effects"], sheets["confirmation"]], found.warnings, closing)
