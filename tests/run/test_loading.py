import threading
import time

import pytest
from numba.core.compiler_lock import global_compiler_lock

import plantopt
from plantopt.deferred import loading
from plantopt.run.context import Run
from plantopt.run.execute import loading_off_the_clock
from plantopt.run.kernels import kernel
from plantopt.run.parallel import together


@pytest.fixture
def run():
    return Run(plantopt.generate("layout", departments=3), seconds=60)


def stands_still(run):
    before = run.remaining
    time.sleep(0.002)
    return run.remaining == before


def in_a_thread(job):
    thread = threading.Thread(target=job)
    thread.start()
    thread.join()


def test_only_the_loading_of_its_own_threads_stops_the_clock(run):
    seen = {}

    def load(who):
        with global_compiler_lock:  # which Numba holds while it loads or compiles a kernel
            seen[who] = stands_still(run)

    def another_run():
        with loading_off_the_clock(Run(run.instance)):
            load("another run")

    with loading_off_the_clock(run):
        load("own")
        together(run, lambda: None, lambda: load("worker"))
        in_a_thread(lambda: load("stranger"))
        in_a_thread(another_run)
        with loading():
            seen["import"] = stands_still(run)
        assert not stands_still(run)
    assert {who for who, stopped in seen.items() if stopped} == {"own", "worker", "import"}
    assert len(seen) == 5


def test_only_its_own_compiling_is_announced_and_counted(run, caplog):
    def compile_one():
        kernel(cache=False)(lambda: 1)()

    with loading_off_the_clock(run):
        in_a_thread(compile_one)
        assert not caplog.messages
        assert "compile_seconds" not in run.incumbent.details
        compile_one()
        compile_one()
    assert len(caplog.messages) == 1
    assert 0 < run.incumbent.details["compile_seconds"] <= round(run.clock.paused_seconds, 3)
