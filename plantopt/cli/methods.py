"""The command `methods`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from plantopt.cli import shared

if TYPE_CHECKING:
    from plantopt.reports.table import Table


def methods(
    problem: Annotated[
        str | None, typer.Argument(metavar="[PROBLEM]", help="Show only this problem.")
    ] = None,
    as_json: shared.AsJson = False,
) -> None:
    """List the methods of each problem with their parameters, and the generators' settings."""
    from rich.console import Console

    from plantopt.problems import PROBLEMS
    from plantopt.reports import terminal

    listing = {name: _listing(name) for name in ([problem] if problem else PROBLEMS)}
    if as_json:
        shared.print_json(listing)
    else:
        tables = [_table(name, entry, bool(problem)) for name, entry in listing.items()]
        terminal.print_tables(Console(), tables)


def _listing(name: str) -> dict[str, Any]:
    from plantopt.problems import problem_named

    problem = problem_named(name)
    generate = {"summary": "draws an instance", "parameters": _described(problem.generate)}
    methods = {
        each.name: {"summary": each.summary, "parameters": _described(each.algorithm())}
        for each in problem.methods
    }
    return {"methods": methods, "generate": generate}


def _described(function: Callable[..., Any]) -> dict[str, Any]:
    from plantopt.options import parameters

    return {
        name: {"default": each.default, "help": each.option.help, "choices": list(each.choices)}
        for name, each in parameters(function).items()
    }


def _table(problem: str, entry: dict[str, Any], explained: bool) -> "Table":
    """With `explained`, a row for each parameter; else the parameters of a method in one cell."""
    from plantopt.reports.table import Table

    rows = []
    for name, method in {**entry["methods"], "(generate)": entry["generate"]}.items():
        described = method["parameters"]
        defaults = {key: f"{key}={str(each['default']).lower()}" for key, each in described.items()}
        if not explained:
            rows.append((name, " ".join(defaults.values()), method["summary"]))
            continue
        rows.append((name, "", method["summary"]))
        for key, each in described.items():
            choices = f" ({', '.join(each['choices'])})" if each["choices"] else ""
            rows.append(("", defaults[key], each["help"] + choices))
    return Table(problem, ("Method", "Parameters", "Meaning"), rows)
