import threading

import plantopt
from plantopt.run import execute
from plantopt.run.context import Run


def test_work_that_overruns_is_left_behind_and_can_be_awaited(monkeypatch):
    monkeypatch.setattr(execute, "GRACE_SECONDS", 0.01)
    release, ended = threading.Event(), []
    run = Run(plantopt.generate("layout", departments=3), seconds=0.01)
    execute.supervise(run, lambda: ended.append(release.wait(30)))
    assert ended == []
    threading.Timer(0.05, release.set).start()
    execute.await_overruns()
    assert ended == [True]
