"""Reading and writing instances and solutions, in whichever format a path holds."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from plantopt.errors import InputError, located, shown, unknown
from plantopt.instances import catalog, fields, options, saving, text
from plantopt.instances.base import Instance, S
from plantopt.version import FORMAT

PathLike = str | os.PathLike[str]

_NEAR_MISSES = {
    **dict.fromkeys([".csv", ".tsv"], "is one table; give the folder that holds all the tables"),
    **dict.fromkeys([".xls", ".xlsb", ".ods", ".numbers"], "cannot be read; save it as .xlsx"),
}


def read(path: PathLike, /, *, format: str | None = None, **settings: Any) -> Instance[Any]:
    """Read an instance. The format is recognised unless given; `settings` go to its reader."""
    source = Path(path)
    with located(source):
        try:
            reader = _reader(source, format)
            return reader(source, **options.settle(options.parameters(reader), settings))
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}") from None


def write(instance: Instance[Any], path: PathLike) -> None:
    """Write an instance as `.json`, as `.xlsx`, or, without a suffix, as a folder of CSV files."""
    target = Path(path)
    suffix = target.suffix.lower()
    if means_folder(target):
        catalog.load("sheets.files:write_folder")(instance, target)
    elif suffix == ".json":
        saving.write_text(target, saving.json_text(instance.to_dict()) + "\n")
    elif suffix == ".xlsx":
        catalog.load("sheets.files:write_workbook")(instance, target)
    else:
        raise InputError(f"{target}: give a name ending in .json or .xlsx, or a folder for CSV")


def means_folder(path: Path) -> bool:
    """Whether an instance written to `path` becomes a folder of CSV files."""
    suffix = path.suffix.lower()
    return suffix not in (".json", ".xlsx") and (not suffix or os.path.isdir(path))


def generate(problem: str, /, *, seed: int = 0, **settings: Any) -> Instance[Any]:
    """Draw a random instance of a problem; `settings` set its size and kind."""
    generator = catalog.generator(problem)
    rng = np.random.default_rng(fields.count(seed, "seed", least=0, most=2**53))
    return generator(rng, **options.settle(options.parameters(generator), settings))


def from_dict(data: Any) -> Instance[Any]:
    """Build an instance of any problem from its JSON form."""
    if not isinstance(data, Mapping):
        raise InputError(f"expected an object with keys, found {shown(data)}")
    check_format(data)
    if "problem" not in data:
        raise InputError(
            f"the key 'problem' is missing; it is one of {', '.join(catalog.PROBLEMS)}"
        )
    if "status" in data and "solution" in data:
        raise InputError("this is a result, not an instance")
    return catalog.problem_class(data["problem"]).from_dict(data)


def check_format(data: Mapping[str, Any]) -> None:
    """Refuse a file that a later release wrote."""
    version = data.get("format", FORMAT)
    if version != FORMAT or isinstance(version, bool):
        raise InputError(f"format is {shown(version)}, but this release reads format {FORMAT}")


def read_solution(instance: Instance[S], path: PathLike) -> S:
    """Read a solution from a result, a bare solution object or a benchmark's solution file."""
    source = Path(path)
    with located(source):
        if reader := catalog.SOLUTION_FORMATS.get(source.suffix.lower()):
            return instance.solution(catalog.load(reader)(source, instance))
        return solution_in(instance, text.parse_json(text.read_text(source)))


def solution_in(instance: Instance[S], data: Any) -> S:
    """The solution in the JSON form of a result or of a bare solution."""
    if not isinstance(data, Mapping):
        return instance.solution(data)
    check_format(data)
    if data.get("problem", instance.problem) != instance.problem:
        raise InputError(f"this is for {shown(data['problem'])}, not for {instance.problem!r}")
    if "solution" not in data:
        return instance.solution({k: v for k, v in data.items() if k not in ("format", "problem")})
    if not data["solution"]:
        raise InputError("this result holds no solution")
    return instance.solution(data["solution"])


def _read_json(path: Path) -> Instance[Any]:
    return from_dict(text.parse_json(text.read_text(path)))


def _reader(path: Path, name: str | None) -> Any:
    formats = {each.name: each for each in catalog.FORMATS}
    if name is None:
        name = _recognise(path)
    if name == "json":
        return _read_json
    if name not in formats:
        raise unknown("format", name, ["json", *formats])
    return catalog.load(formats[name].reader)


def _recognise(path: Path) -> str:
    if path.suffix.lower() == ".json" or not (path.is_file() or path.is_dir()):
        return "json"
    start = ""
    if path.is_file():
        with path.open("rb") as file:
            data = file.read(4096)
        start = data.decode(text.unicode_encoding(data), errors="replace").replace("\r", "\n")
    if start.lstrip().startswith("{"):
        return "json"
    if path.is_file() and (advice := _NEAR_MISSES.get(path.suffix.lower())):
        raise InputError(advice)
    for each in catalog.FORMATS:
        if each.recognises(path, start):
            return each.name
    names = ", ".join(each.name for each in catalog.FORMATS)
    raise InputError(f"not recognised as any of the formats json, {names}")
