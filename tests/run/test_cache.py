import errno
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from plantopt.run import cache
from plantopt.run.cache import describe
from plantopt.run.kernels import kernel

SOURCE = '''
from typing import NamedTuple
from plantopt.run.kernels import kernel
RATE = 2
class Pair(NamedTuple):
    first: int
    second: int
@kernel
def inner(value):
    """Words."""
    return RATE * Pair(value, 0).first
@kernel
def outer(value):
    return inner(value) + 1
'''


def outer(source):
    names = {"__name__": "example"}
    exec(source, names)
    return names["outer"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    return tmp_path / "kernels"


def times(factor):
    @kernel
    def multiply(value):
        return factor * value

    return multiply


def loaded(function):
    assert function(5) == 15
    return bool(function.stats.cache_hits)


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda content: content[:-100], lambda content: content.replace(b"ELF", b"E")],
    ids=["empty", "cut", "altered"],
)
def test_a_damaged_file_is_compiled_again_and_replaced(folder, damage):
    assert not loaded(times(3))
    (file,) = folder.iterdir()
    file.write_bytes(damage(file.read_bytes()) + b"?")
    assert not loaded(times(3))
    assert loaded(times(3))


def test_a_full_disk_gives_a_warning_and_leaves_no_file(folder, monkeypatch, caplog):
    def write_a_part(path, content):
        path.write_text("part")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", write_a_part)
    assert not loaded(times(3))
    assert not loaded(times(3))
    assert list(folder.iterdir()) == []
    (warning,) = caplog.messages
    assert "No space left" in warning


def test_closures_are_kept_apart(folder):
    for _ in range(2):
        assert [times(factor)(1) for factor in (3, 4)] == [3, 4]
    assert len(list(folder.iterdir())) == 2


def test_python_can_call_a_kernel_that_another_kernel_called_first(folder):
    triple = times(3)
    assert kernel(lambda value: triple(value) + 1)(5) == 16
    assert triple(5) == 15


def test_a_folder_that_cannot_be_made_is_passed_over(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    monkeypatch.setattr(cache.numba.config, "CACHE_DIR", "")
    assert cache.cache_folder.__wrapped__().name == "__pycache__"


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("Words.", "Other\n    words.", True),
        ("RATE = 2", "# A comment.\nRATE = 2\nUNUSED = 1", True),
        ("RATE = 2", "RATE = 3", False),
        ("RATE = 2", "RATE = 2.0", False),
        ("RATE * Pair", "RATE + Pair", False),
        ("value, 0", "value, 1", False),
        ("first: int\n    second: int", "second: int\n    first: int", False),
        ("@kernel\ndef inner", "@kernel(fastmath=True)\ndef inner", False),
    ],
)
def test_the_key_follows_whatever_a_called_kernel_depends_on(old, new, same):
    assert old in SOURCE
    assert (describe(outer(SOURCE)) == describe(outer(SOURCE.replace(old, new)))) is same


def test_the_key_sees_all_of_a_large_constant_array():
    table = np.zeros(5000)
    before = describe(table)
    table[2500] = 1
    assert describe(table) != before


def test_two_processes_fill_the_cache_at_once_and_a_third_loads_it(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))

    def start(*values):
        calls = f"print([outer(each) for each in {values}], len(outer.stats.cache_hits))"
        return subprocess.Popen([sys.executable, "-c", SOURCE + calls], stdout=subprocess.PIPE)

    for process in [start(1, 2.5), start(2.5, 1)]:
        process.communicate()
        assert process.returncode == 0
    assert start(1, 2.5).communicate()[0].strip() == b"[3, 6.0] 2"
