"""The public surface as JSON: names, signatures, flags, methods and what the generators draw.

`python -m tests.support.surface` prints it, to pin a release in `tests/released/`.
"""

import contextlib
import dataclasses
import inspect
import io
import json

import typer.main

import plantopt
import plantopt.plots
from plantopt.cli.main import app, run
from plantopt.formats.saving import json_text

SEEDS = (0, 1, 7)


def signature(function):
    """Each argument's kind, and its default or position."""
    described = {}
    for position, (name, argument) in enumerate(inspect.signature(function).parameters.items()):
        described[name] = {"kind": argument.kind.name}
        if argument.kind in (argument.POSITIONAL_ONLY, argument.POSITIONAL_OR_KEYWORD):
            described[name]["position"] = position
        if argument.default is not argument.empty:
            described[name]["default"] = repr(argument.default)
    return described


def members(kind):
    """The constructor, fields, properties and methods of a class."""
    described = {} if issubclass(kind, Exception) else {"__init__": signature(kind)}
    if dataclasses.is_dataclass(kind):
        described |= {field.name: {} for field in dataclasses.fields(kind)}
    for name, member in inspect.getmembers(kind):
        if not name.startswith("_"):
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            described[name] = signature(member) if is_method else {}
    return {name: each for name, each in described.items() if name == "__init__" or name[0] != "_"}


def names(module):
    found = {name: getattr(module, name) for name in module.__all__ if name != "__version__"}
    return {
        name: members(each) if inspect.isclass(each) else signature(each)
        for name, each in found.items()
    }


def flags():
    return {
        name: {flag: {} for each in command.params for flag in (*each.opts, *each.secondary_opts)}
        for name, command in typer.main.get_command(app).commands.items()
    }


def parameters(entry):
    return {
        name: {"default": each["default"], "choices": {choice: {} for choice in each["choices"]}}
        for name, each in entry["parameters"].items()
    }


def problems():
    with contextlib.redirect_stdout(io.StringIO()) as output:
        run(["methods", "--json"])
    described = {}
    for problem, entry in json.loads(output.getvalue()).items():
        instances = {str(seed): plantopt.generate(problem, seed=seed) for seed in SEEDS}
        described[problem] = {
            "methods": {name: parameters(method) for name, method in entry["methods"].items()},
            "generate": parameters(entry["generate"]),
            "fingerprints": {seed: each.fingerprint for seed, each in instances.items()},
            "fingerprints by setting": drawn_by_setting(problem, entry["generate"]["parameters"]),
            "attributes": {name: {} for name in dir(instances["0"]) if not name.startswith("_")},
        }
    return described


def drawn_by_setting(problem, settings):
    """The fingerprint under each choice and each switch of a generator."""
    drawn = {}
    for name, each in settings.items():
        values = [True, False] if isinstance(each["default"], bool) else each["choices"]
        for value in values:
            drawn[f"{name}={value}"] = plantopt.generate(problem, **{name: value}).fingerprint
    return drawn


def surface():
    return {
        "plantopt": names(plantopt),
        "plantopt.plots": names(plantopt.plots),
        "commands": flags(),
        "problems": problems(),
    }


if __name__ == "__main__":
    print(json_text(surface()))
