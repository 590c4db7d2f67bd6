"""Damaged input of every kind is read or refused with InputError; nothing else comes out."""

import contextlib
import copy
import json
import random
import re
import zipfile
from pathlib import Path

import pytest

import plantopt
from plantopt import InputError, files
from plantopt.formats import solutions
from plantopt.problems import PROBLEMS
from plantopt.run.result import Result
from tests.support import sheets

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

EXAMPLES = Path(__file__).parents[2] / "examples"
ROUNDS = 100
VALUES = [
    *(None, True, False, 0, 1, -1, 2, 0.5, 1e-320, 1e18, 1e308, 10**6, 10**400, 2**63),
    *(float("nan"), float("inf"), "", " ", "1", "a", "\ud800", [], {}, [[]], [None], [0], [0, 0]),
    *([[0, 0]], [[[[[0]]]]], ["a", "a"], [{}], {"a": 1}, {"edges": [[0, "a", 1]]}, [[0, 1, 1]]),
]
WORDS = [
    *("", "0", "1", "-1", "2", "0.5", "1,5", "1.234", "1e999", "1e18", "nan", "9999", "9" * 5000),
    *("-", "x", "Total", "notes", "from", "to", "period", "stage", "value", "yes", "²", "۲", "5%"),
    *('"', '""""""', '"""\\ud800"""', "\n", ",", ";", "\t", "\0", "\u200f", "<", "A0", "XFD9"),
]
BENCHMARKS = {
    "qaplib": {"a.dat": "2\n\n0 1\n2 0\n\n0 3\n3 0\n"},
    "dflp": {"input.txt": "2 1\n1 2\n5 6\nx\n", "p1.txt": "0 1\n2 0\n0 3\n3 0\n"},
    "pmed": {"a.txt": "3 2 1\n1 2 5\n2 3 4\n"},
    "cap": {"a.txt": "2 2\n9 5.\n9 6.\n3\n1.5 2\n4\n2 1\n"},
    "incidence": {"a.txt": "# two machines\n2 3\n1 1 2\n2 2 3\n"},
    "sch": {"a.txt": "1\n2\n3 1 2\n4 2 1\n"},
    "wtsds": {
        "a.instance": "Problem Instance: 1\nProblem Size: 2\nProcess Times:\n3\n4\nWeights:\n1\n2\n"
        "Duedates:\n5\n6\nSetup Times:\n-1 0 1\n-1 1 2\n0 1 3\n1 0 4\nEnd Problem Specification\n"
    },
}


def mutated(data, rng):
    """JSON data with one value replaced, removed, repeated or swapped for another of its values."""
    data = copy.deepcopy(data)
    holder = data
    while True:
        key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        if not (isinstance(holder[key], list | dict) and holder[key]) or rng.random() < 0.3:
            break
        holder = holder[key]
    kind = rng.randrange(8)
    if kind == 0:
        del holder[key]
    elif kind == 1:
        holder[key] = copy.deepcopy(rng.choice([[holder[key]] * 2, *data.values()]))
    else:
        holder[key] = rng.choice(VALUES)
    return data


def garbled(text, rng, pattern=r"[^\s,]+"):
    """Text with a word replaced, a line removed, repeated or moved, or its end cut off."""
    kind, lines = rng.randrange(8), text.split("\n")
    line, words = rng.randrange(len(lines)), list(re.finditer(pattern, text))
    if kind == 0 or not words:
        return text[: rng.randrange(len(text) + 1)]
    if kind == 1:
        lines.insert(rng.randrange(len(lines)), rng.choice([lines.pop, lines.__getitem__])(line))
    elif kind == 2:
        del lines[line]
    else:
        word = rng.choice(words[: rng.choice([6, None])])
        new = rng.choice([rng.choice(WORDS), rng.choice(words)[0]])
        return text[: word.start()] + new + text[word.end() :]
    return "\n".join(lines)


def flipped(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data)


def is_read(path, **options):
    """Whether a file is read. If so, it must be an instance that JSON carries."""
    try:
        instance = plantopt.read(path, **options)
    except InputError as error:
        assert len(str(error)) < 8000
        return False
    assert instance.describe()
    text = json.dumps(instance.to_dict(), allow_nan=False)
    assert files.from_dict(json.loads(text)).fingerprint == instance.fingerprint
    return True


def samples(problem):
    example = plantopt.read(EXAMPLES / f"{problem}.json")
    return [example, *(sheets.tiny(problem, seed) for seed in range(5))]


@pytest.mark.parametrize("problem", PROBLEMS)
def test_json_instances(problem, tmp_path):
    rng, path, outcomes = random.Random(problem), tmp_path / "a.json", set()
    forms = [each.to_dict() for each in samples(problem)]
    for _ in range(3 * ROUNDS):
        data = json.dumps(mutated(rng.choice(forms), rng)).encode()
        path.write_bytes(flipped(data, rng) if rng.random() < 0.1 else data)
        outcomes.add(is_read(path))
    assert outcomes == {True, False}


def some_solution(instance):
    """Well-formed, and not necessarily feasible."""
    if instance.problem == "cells":
        periods, cells, types, parts = instance.shape
        routes = [[[0, 0]] * len(part.operations) for part in instance.parts]
        amounts = dict.fromkeys(["produce", "outsource"], [[1] * parts] * periods)
        return {
            "machines": [[[1] * types] * cells] * periods,
            "routes": [routes] * periods,
        } | amounts
    first, second = instance.shape[:2]
    return {
        "layout": {"locations": [[*range(second)]] * first},
        "floorplan": {"rectangles": [[[0, 0, 1, 1]] * second] * first},
        "location": {"sites": [*range(first)]},
        "p-median": {"sites": [0]},
        "grouping": {"machine_cell": [0] * first, "part_cell": [0] * second},
        "flowshop": dict.fromkeys(["machine", "start"], [[0] * second] * first),
    }[instance.problem]


@pytest.mark.parametrize("problem", PROBLEMS)
def test_solutions_and_results(problem, tmp_path):
    rng, path, instance = random.Random(problem), tmp_path / "a.json", samples(problem)[0]
    solution = instance.solution(some_solution(instance))
    result = Result(
        problem=problem, method="m", status="feasible", stopped_by="completed", solution=solution
    ).to_dict() | {"objective": 2, "bound": 1, "trace": [{"time": 0, "objective": 2}]}
    judged = 0
    for _ in range(2 * ROUNDS):
        data = mutated(rng.choice([result, solution.to_dict()]), rng)
        path.write_text(json.dumps(data))
        with contextlib.suppress(InputError):
            repr(Result.from_dict(data, instance))
        with contextlib.suppress(InputError):
            verdict = plantopt.check(instance, solutions.read_solution(instance, path))
            judged += bool(json.dumps(verdict.to_dict(), allow_nan=False))
    assert 0 < judged < 2 * ROUNDS


@pytest.mark.parametrize("name", BENCHMARKS)
def test_benchmark_formats(name, tmp_path):
    rng, texts = random.Random(name), BENCHMARKS[name]
    path = tmp_path / "a" if len(texts) > 1 else tmp_path / "a" / next(iter(texts))
    sheets.write_folder(tmp_path / "a", texts)
    assert is_read(path)
    for _ in range(2 * ROUNDS):
        file = rng.choice(list(texts))
        data = garbled(texts[file], rng).encode()
        data = flipped(data, rng) if data and rng.random() < 0.1 else data
        sheets.write_folder(tmp_path / "a", texts | {file: data})
        is_read(path, format=rng.choice([name, name, None]))


def test_qaplib_solutions(tmp_path):
    rng, path, read = random.Random(0), tmp_path / "a.sln", 0
    layout = plantopt.Layout(flow=[[0, 1], [2, 0]], grid=[1, 2])
    for _ in range(2 * ROUNDS):
        path.write_text(garbled("2 3\n2 1\n", rng), encoding="utf-8")
        with contextlib.suppress(InputError):
            assert layout.evaluate(solutions.read_solution(layout, path)).feasible
            read += 1
    assert read


@pytest.mark.parametrize("problem", PROBLEMS)
def test_csv_folders(problem, tmp_path):
    rng, folders, outcomes = random.Random(problem), [], set()
    for instance in samples(problem):
        files.write(instance, tmp_path / "a")
        folders.append({file.name: file.read_text("utf-8") for file in (tmp_path / "a").iterdir()})
    for _ in range(ROUNDS):
        tables = dict(rng.choice(folders))
        for name in rng.sample(sorted(tables), rng.choice([1, 1, 2])):
            kind = rng.randrange(12)
            if kind == 0:
                tables[name] = None
            elif kind == 1:
                tables[name] = flipped(tables[name].encode(), rng)
            else:
                tables[name] = garbled(tables[name], rng, r"[^\n,]+")
        outcomes.add(is_read(sheets.write_folder(tmp_path / "a", tables)))
    assert outcomes == {True, False}


def test_workbooks(tmp_path):
    rng, path, outcomes = random.Random(0), tmp_path / "a.xlsx", set()
    book = sheets.workbook({"service_cost": [["customer", "A", 2], ["x", 1, "2"], ["y", 3, 4.5]]})
    book["service_cost"].merge_cells("A5:B6")
    book.save(path)
    original = path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for _ in range(2 * ROUNDS):
        name = rng.choice([rng.choice(sorted(parts)), "xl/worksheets/sheet1.xml"])
        with zipfile.ZipFile(path, "w") as archive:
            for each, text in parts.items():
                values = r'(?<==")[^"]*|(?<=>)[^<]+'
                archive.writestr(each, garbled(text, rng, values) if each == name else text)
        if rng.random() < 0.2:
            path.write_bytes(flipped(original, rng))
        outcomes.add(is_read(path))
    assert outcomes == {True, False}
