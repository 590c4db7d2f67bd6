"""The entry points `read`, `write` and `generate`."""

import contextlib
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from plantopt import options
from plantopt.errors import InputError, located, shown, unknown
from plantopt.formats import saving, text, user_data
from plantopt.formats.base import Format, PathLike, check_format
from plantopt.instances import fields
from plantopt.instances.base import Instance, attach_notes
from plantopt.instances.internal import holds_code
from plantopt.instances.notes import collected, warnings_among
from plantopt.instances.wording import listed
from plantopt.problems import PROBLEMS, problem_named

if TYPE_CHECKING:
    from plantopt.formats.sheets.instance import SheetForm

_NEAR_MISSES = {
    ".py": "is Python code; a command takes an instance in it as path.py:name",
    **dict.fromkeys([".xlsb", ".numbers"], "cannot be read; save it as .xlsx"),
}
_START = 2**16  # the bytes by which a format is recognised


def read(
    path: PathLike, /, *, format: str | None = None, strict: bool = False, **settings: Any
) -> Instance[Any]:
    """Read an instance from a file or a folder.

    Args:
        path: A JSON file, a workbook, CSV files in a folder or alone, or a benchmark file.
        format: The format's name, such as `qaplib`. By default, every format that fits the name
            and the first lines is tried on the whole file, and exactly one must read it.
        strict: Whether to refuse a file that could only be read with warnings.
        **settings: Options of the format's reader, such as `decimal="comma"`.

    Returns:
        The instance. Its `notes` say what the reader assumed, converted or dropped. Those
        that may change the answer are also its `warnings`.

    Raises:
        InputError: If the file cannot be read, is beyond a size limit, holds invalid data or fits
            several formats. For sheets, the message lists all the faults found.
    """
    source = Path(path)
    with located(source):
        try:
            candidates = _recognise(source) if format is None else [_format_named(format)]
            instance, notes = _read_as_one_of(candidates, source, settings)
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}") from None
        _refuse_warnings(notes, strict)
    attach_notes(instance, notes)
    return instance


def read_or_load(path: PathLike, settings: Mapping[str, Any]) -> Instance[Any]:
    """As `read`, but `path.py:name` is an instance in a Python file, which is run."""
    if not names_code(path):
        return read(path, **settings)
    if settings.keys() - {"strict"}:
        raise InputError(f"{path}: is Python code, which takes no options of a reader")
    from plantopt.user_code.solving import load_instance

    instance = load_instance(os.fspath(path))
    with located(path):
        _refuse_warnings(instance.notes, settings.get("strict", False))
    return instance


def _refuse_warnings(notes: Sequence[str], strict: object) -> None:
    """`strict` may be text from a command line."""
    if options.parameters(read)["strict"].convert(strict) and (found := warnings_among(notes)):
        cause = f"is refused, since strict allows no warning and it has {len(found):,}:"
        raise InputError("\n- ".join([cause, *found]))


def names_code(path: PathLike) -> bool:
    """Whether a path has the form `path.py:name`. A drive letter's colon is not the last."""
    return re.fullmatch(r".+\.py:[\w.]+", os.fspath(path), re.S) is not None


def write(instance: Instance[Any], path: PathLike) -> None:
    """Write an instance so that `read` gives it back unchanged. A failure leaves the old file.

    Args:
        instance: An instance of any problem.
        path: A name ending in `.json` or `.xlsx`; or one without an ending, for a folder of CSV
            files. An existing folder must hold no tables, or those of one instance.

    Raises:
        InputError: If the path cannot be written, sheets cannot carry the instance, or it is a
            variant or a problem of your own.
    """
    if instance.rules:
        raise InputError(
            f"{path}: a file cannot hold the code of rules such as {instance.rules[0].name!r}; "
            "write the instance without them, and keep the rules in a Python file"
        )
    if holds_code(instance):
        raise InputError(
            f"{path}: a file cannot hold the code of the problem {instance.name!r}; "
            "keep it in a Python file, which commands take as path.py:name"
        )
    target = Path(path)
    suffix = target.suffix.lower()
    if means_folder(target):
        from plantopt.formats.sheets.files import write_folder

        write_folder(instance, target, _sheet_forms())
    elif suffix == ".json":
        saving.write_text(target, saving.json_text(instance.to_dict()) + "\n")
    elif suffix == ".xlsx":
        from plantopt.formats.sheets.files import write_workbook

        write_workbook(instance, target, _sheet_forms())
    else:
        raise InputError(f"{target}: give a name ending in .json or .xlsx, or a folder for CSV")


def means_folder(path: Path) -> bool:
    """Whether an instance written to `path` becomes a folder of CSV files."""
    suffix = path.suffix.lower()
    return suffix not in (".json", ".xlsx") and (not suffix or os.path.isdir(path))


def protect_data(path: Path) -> None:
    """Refuse to put a result in place of an instance, one of its tables, or a workbook of data."""
    user_data.protect(path)
    if not path.is_file() or path.suffix.lower() == ".json":
        return
    if path.suffix.lower() == ".py":
        raise user_data.refusal(path, "is Python code")
    if _instance_at(path) is not None:
        raise user_data.refusal(path, "holds an instance")
    if path.suffix.lower() in (".csv", ".tsv", ".txt"):
        from plantopt.formats.sheets.files import is_table_of_folder

        if is_table_of_folder(path, _sheet_forms()) and _instance_at(path.parent) is not None:
            raise user_data.refusal(path, "is a table of the instance in its folder")


def protect_workbook(path: Path, instance: Instance[Any]) -> None:
    """Refuse to put an instance in place of a workbook that holds someone's work.

    A workbook that is as plantopt wrote it is replaced, so that a script can be run again.
    """
    with saving.reported(path):
        if not user_data.is_workbook(path):
            return
    from plantopt.formats.sheets.files import has_further_sheets

    held = _instance_at(path)
    if held is None and user_data.is_result_workbook(path):
        return
    if (
        held is None
        or has_further_sheets(path, held, _sheet_forms())
        or (held.fingerprint != instance.fingerprint and user_data.was_edited(path))
    ):
        raise user_data.refusal(path, "is a workbook with other contents")


def _instance_at(path: Path) -> Instance[Any] | None:
    """The instance that a file or folder holds, if any, without telling of its notes."""
    with contextlib.suppress(InputError, OSError):
        for each in _recognise(path):
            with contextlib.suppress(InputError), collected():
                instance: Instance[Any] = each.read(path)
                return instance
    return None


def generate(problem: str, /, *, seed: int = 0, **settings: Any) -> Instance[Any]:
    """Draw a random instance.

    Args:
        problem: The problem's name, such as `layout` or `flowshop`.
        seed: The same seed and settings give the same instance.
        **settings: Its size and kind, as `plantopt generate PROBLEM --help` lists them.

    Returns:
        An instance of the problem's class.

    Raises:
        InputError: If the problem or a setting is unknown, or a value is out of range.
    """
    generator = problem_named(problem).generate
    rng = np.random.default_rng(fields.count(seed, "seed", least=0, most=2**53))
    return generator(rng, **options.settle(options.parameters(generator), settings))


def from_dict(data: Any) -> Instance[Any]:
    """Build an instance of any problem from its JSON form."""
    if not isinstance(data, Mapping):
        raise InputError(f"expected an object with keys, found {shown(data)}")
    check_format(data)
    if "problem" not in data:
        raise InputError(f"the key 'problem' is missing; it is one of {', '.join(PROBLEMS)}")
    if "status" in data and "solution" in data:
        raise InputError("this is a result, not an instance")
    return problem_named(data["problem"]).instance_class.from_dict(data)


def _read_json(path: Path) -> Instance[Any]:
    return from_dict(text.parse_json(text.read_text(path), is_instance=True))


_JSON = Format("json", _read_json, lambda _, start: start.lstrip().startswith("{"))


def _sheet_forms() -> "list[SheetForm[Any]]":
    return [problem.sheets() for problem in PROBLEMS.values() if problem.sheets]


def _formats() -> dict[str, Format[Any]]:
    """Every format but JSON, in the order in which they are tried."""
    from plantopt.formats.sheets.files import sheet_formats

    benchmarks = [each for problem in PROBLEMS.values() for each in problem.formats()]
    return {each.name: each for each in (*sheet_formats(_sheet_forms()), *benchmarks)}


def _format_named(name: str) -> Format[Any]:
    if name == _JSON.name:
        return _JSON
    formats = _formats()
    if name not in formats:
        raise unknown("format", name, [_JSON.name, *formats])
    return formats[name]


def _recognise(path: Path) -> list[Format[Any]]:
    """The formats that fit a file's name and first lines."""
    if path.suffix.lower() == ".json" or not (path.is_file() or path.is_dir()):
        return [_JSON]
    start = ""
    if path.is_file():
        with path.open("rb") as file:
            data = file.read(_START)
        start = data.decode(text.unicode_encoding(data), errors="replace").replace("\r", "\n")
    if _JSON.recognises(path, start):
        return [_JSON]
    if path.is_file() and (advice := _NEAR_MISSES.get(path.suffix.lower())):
        raise InputError(advice)
    formats, start = _formats(), text.without_comments(start)
    if candidates := [each for each in formats.values() if each.recognises(path, start)]:
        return candidates
    raise InputError(f"not recognised as any of the formats json, {', '.join(formats)}")


def _read_as_one_of(
    candidates: Sequence[Format[Any]], path: Path, settings: Mapping[str, Any]
) -> tuple[Instance[Any], list[str]]:
    """The instance and its notes. All formats that read the whole file must agree."""
    readings, failures = {}, {}
    for each in candidates:
        try:
            with collected() as notes:
                chosen = options.settle(options.parameters(each.read), settings)
                readings[each.name] = each.read(path, **chosen), notes
        except InputError as error:
            failures[each.name] = error
    if not readings:
        if [*failures] == [path.suffix.lower()[1:]] or not path.exists():
            raise failures[candidates[0].name]  # the file's ending names the format
        causes = (f"read in the format {name!r}: {error}" for name, error in failures.items())
        raise InputError("; ".join(causes))
    if len(readings) > 1 and len({each.fingerprint for each, _ in readings.values()}) > 1:
        raise InputError(
            f"fits the formats {listed(map(repr, readings))}, which read it differently; "
            "choose one with --read format=NAME"
        )
    return next(iter(readings.values()))
