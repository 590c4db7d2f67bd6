"""QAPLIB's files and the folders of the dynamic layout benchmark."""

import csv

import pytest

import plantopt
from plantopt import InputError
from plantopt.formats import solutions
from tests.support.sheets import write_folder

DAT = "3\n0 5 0\n0 0 1\n0 0 0\n0 1 2\n4 0 8\n16 32 0\n"
PERIOD = "0 {} 0 0\n0 1 1 0"
FOLDER = {
    "input.txt": "2 2\n1 2\n7 9\nC:\\data\\p",
    "p10.txt": PERIOD.format(4),
    "p9.txt": PERIOD.format(3),
}


def test_every_qaplib_solution_has_the_published_cost(data):
    """Among them are inverse permutations, one from 0, one with commas and a wrong stated cost."""
    with (data / "qaplib" / "values.csv").open() as lines:
        values = {row["name"]: row for row in csv.DictReader(lines)}
    solved = set()
    for name, row in values.items():
        layout = plantopt.read(data / "qaplib" / f"{name}.dat")
        assert layout.shape == (1, int(row["n"]), int(row["n"]))
        if (path := data / "qaplib" / f"{name}.sln").exists():
            evaluation = layout.evaluate(solutions.read_solution(layout, path))
            assert (name, evaluation.objective) == (name, int(row["best_known"]))
            solved.add(name)
    assert solved >= {"kra30a", "tho150", "tai40a", "ste36a", "kra32"}


def test_the_published_folders(data):
    for name, size in ("P05", 6), ("P17", 15), ("P36", 30), ("rosenblatt", 6):
        assert plantopt.read(data / "dflp" / name).shape == (5, size, size)


@pytest.mark.parametrize(
    ("content", "locations"),
    [
        ("3 56\n2 3 1", [1, 2, 0]),
        ("3 56\n1, 2, 0", [1, 2, 0]),
        ("3 81\n2 3 1", [2, 0, 1]),
        ("3 999\n2 3 1", [1, 2, 0]),
    ],
)
def test_the_quirks_of_solutions(content, locations, tmp_path):
    write_folder(tmp_path, {"a.dat": DAT.replace("3", "3 56", 1), "a.sln": content})
    solution = solutions.read_solution(plantopt.read(tmp_path / "a.dat"), tmp_path / "a.sln")
    assert solution.locations.tolist() == [locations]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"a.dat": "1000000 1 2"}, "the size is 1,000,000"),
        ({"a.dat": DAT[:-4]}, "ends within the second matrix"),
        ({"a.dat": DAT + "7 8"}, "line 8: '7' follows the end"),
        ({"a.sln": "3 0\n1 1 2"}, "not a permutation"),
        ({"a.sln": "2 0\n1 2"}, "a solution of size 2"),
    ],
)
def test_bad_qaplib_files(change, message, tmp_path):
    write_folder(tmp_path, {"a.dat": DAT} | change)
    with pytest.raises(InputError, match=message):
        solutions.read_solution(plantopt.read(tmp_path / "a.dat"), tmp_path / "a.sln")


def test_a_qaplib_file_may_end_with_its_optimum(tmp_path):
    layout = plantopt.read(write_folder(tmp_path, {"a.dat": DAT + "56\n"}) / "a.dat")
    assert layout.distance[2].tolist() == [16, 32, 0] and "56" in layout.notes[0]


def test_periods_follow_their_files_numbers(tmp_path):
    layout = plantopt.read(write_folder(tmp_path, FOLDER))
    assert layout.flow[:, 0, 1].tolist() == [3, 4]
    assert layout.move_cost[1].tolist() == [7, 9] and layout.initial_layout is None


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"p9.txt": None}, "expected 2 numbered period files, found 1"),
        ({"q09.txt": ""}, "share a number"),
        ({"p10.txt": "0 0 0 0 0 2 2 0"}, "p10.txt: the distances differ"),
        ({"input2.txt": ""}, "one input"),
        ({"input.txt": "9000 9 " + "1 " * 18_000}, "flows is more than the limit"),
    ],
)
def test_bad_folders(change, message, tmp_path):
    with pytest.raises(InputError, match=message):
        plantopt.read(write_folder(tmp_path, FOLDER | change))


def test_further_move_costs_in_a_folder_are_noted(tmp_path):
    assert plantopt.read(write_folder(tmp_path, FOLDER)).notes == ()
    (tmp_path / "input.txt").write_text("2 2\n1 2\n7 9\n8 6\n")
    (note,) = plantopt.read(tmp_path).notes
    assert "2 entries after the move costs are ignored" in note
