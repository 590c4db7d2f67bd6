"""`plantopt convert` loses nothing, neither of the instance nor of other files."""

from pathlib import Path

import pytest

import plantopt
from plantopt.cli.main import run

EXAMPLES = Path(__file__).parents[2] / "examples"


def convert(source, target, *more):
    return run(["convert", str(source), str(target), *more])


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_through_every_form_and_back(tmp_path):
    steps = [EXAMPLES / "cells.json", *(tmp_path / name for name in ("a.xlsx", "b", "c.json"))]
    assert [*map(convert, steps, steps[1:])] == [0, 0, 0]
    assert plantopt.read(steps[-1]).to_dict() == plantopt.read(steps[0]).to_dict()


def test_an_instance_in_a_folder_is_replaced_whole(tmp_path):
    convert(EXAMPLES / "location.json", tmp_path)
    kept = [tmp_path / "notes.csv", tmp_path / "photo.png"]
    for file in kept:
        file.write_text("mine")
    assert convert(EXAMPLES / "p-median.json", tmp_path) == 0
    assert plantopt.read(tmp_path).to_dict() == plantopt.read(EXAMPLES / "p-median.json").to_dict()
    assert [file.read_text() for file in kept] == ["mine", "mine"]
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize(
    ("source", "target", "message"),
    [
        ("a.json", "a.json", "is an input"),
        ("a.json", "link.json", "is an input"),
        ("tables", "tables/../tables", "is an input"),
        ("a.json", "payroll", "do not read as an instance (jobs.csv)"),
        ("a.json", "payroll/file", "is a file"),
        ("a.json", "no/such", "does not exist"),
        ("a.json", "no/such.xlsx", "does not exist"),
        ("a.json", "a.csv", "or a folder for CSV"),
        ("missing.json", "b.json", "cannot be read"),
    ],
)
def test_refusals_change_nothing(source, target, message, tmp_path, capsys):
    for name in ("a.json", "tables"):
        convert(EXAMPLES / "p-median.json", tmp_path / name)
    (tmp_path / "link.json").symlink_to("a.json")
    (tmp_path / "payroll").mkdir()
    for name in ("jobs.csv", "file"):
        (tmp_path / "payroll" / name).write_text("title,wage\n")
    before = contents(tmp_path)
    assert convert(tmp_path / source, tmp_path / target) == 2
    assert message in capsys.readouterr().err
    assert contents(tmp_path) == before


def test_a_failure_while_replacing_restores_the_folder(tmp_path, monkeypatch):
    convert(EXAMPLES / "location.json", tmp_path)
    before, replace = contents(tmp_path), Path.replace

    def failing(source, target):
        if target == tmp_path / "routing.csv":
            raise PermissionError(13, "in use")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    assert convert(EXAMPLES / "cells.json", tmp_path) == 2
    assert contents(tmp_path) == before


def test_reader_options(tmp_path):
    (tmp_path / "service_cost.csv").write_text("customer;A;B\nTown;1.250;2\n")
    assert convert(tmp_path, tmp_path / "a.json") == 2
    assert convert(tmp_path, tmp_path / "a.json", "--read", "decimal=comma") == 0
    assert plantopt.read(tmp_path / "a.json").service_cost.tolist() == [[1250, 2]]
