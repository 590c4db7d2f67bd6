import json
import textwrap

import pytest

import plantopt

FUNCTIONS = """
import os, sys, time
import numpy as np

def plan(layout, seed):
    periods, size = layout.flow.shape[:2]
    return {"locations": np.tile(np.random.default_rng(seed).permutation(size), (periods, 1))}

def shuffled(layout, *, seed, time_limit, shift=0):
    return plan(layout, seed + shift)

def logged(layout, *, seed, time_limit, log):
    with open(log, "a") as file:
        print(seed, os.getpid(), file=file)
    while seed >= 2 and os.path.exists(log + ".hold"):
        time.sleep(0.02)
    return plan(layout, seed)
"""


@pytest.fixture
def layout():
    return plantopt.generate("layout", departments=4, periods=2)


@pytest.fixture
def functions(tmp_path):
    """Writes a file of the usual functions and some more, and returns its path."""

    def write(more="", name="mine.py"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(FUNCTIONS + textwrap.dedent(more))
        return path

    return write


@pytest.fixture
def journal():
    def read(folder, name="runs.jsonl"):
        return [json.loads(line) for line in (folder / name).read_text().splitlines()]

    return read


@pytest.fixture
def no_page(monkeypatch):
    """Spares a test the drawing of plots that it does not look at."""
    monkeypatch.setattr("plantopt.studies.output.page.comparison_plots", lambda *_: [])
