"""A study in progress. Runs that are in its journals are reused, and the others are run."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from plantopt.errors import InputError, shown
from plantopt.formats.saving import check_output
from plantopt.instances import fields
from plantopt.instances.wording import counted
from plantopt.run.execute import MOST_WORKERS
from plantopt.run.parallel import available_cores
from plantopt.studies.running.cluster import ClusterPool
from plantopt.studies.running.journal import Journal, locked
from plantopt.studies.running.local import LocalPool
from plantopt.studies.running.messages import Job
from plantopt.studies.running.tasks import Limits, Task, Trial
from plantopt.user_code.functions import IMPORTING
from plantopt.user_code.specs import MethodSpec

Progress = Callable[[int, int], object]  # the runs done and the runs in all, of the present stage

RUNS, REFERENCES, PAGE = "runs.jsonl", "references.jsonl", "report.html"
LOADING_SECONDS = 120


class Study:
    """A context manager that locks the study's folder and owns its worker processes.

    After Ctrl-C, `interrupted` is set and no further run is started.
    """

    def __init__(
        self,
        out: str | os.PathLike[str] | None,
        workers: int = 1,
        parallel: int | None = None,
        cluster: str | None = None,
        progress: Progress | None = None,
    ) -> None:
        if IMPORTING in os.environ:
            raise InputError(
                "the file starts a study when it is imported; "
                'put that call under `if __name__ == "__main__":`'
            )
        if not isinstance(out, str | os.PathLike | None):
            raise InputError(f"out is {shown(out)} but must be the path of a folder")
        if cluster is not None and not (isinstance(cluster, str) and cluster.strip()):
            raise InputError(f"cluster is {shown(cluster)} but must be a scheduler's address")
        if cluster is not None and parallel is not None:
            raise InputError("on a cluster its threads set how many runs go in parallel")
        self.folder = None if out is None else Path(out)
        self.interrupted = False
        self.warnings: list[str] = []
        self._resumed = 0  # how many runs came from the journal
        cores = available_cores()
        self._size = max(1, cores // workers)
        if parallel is not None:
            self._size = fields.count(parallel, "parallel", most=MOST_WORKERS)
        if cluster is None and self._size * workers > cores:
            self.warnings.append(
                f"The runs wanted {self._size * workers} cores at once but shared "
                f"{counted(cores, 'core')}, so their times are not to be trusted."
            )
        self._cluster, self._progress = cluster, progress
        self._journals: dict[str, Journal] = {}
        self._pool: LocalPool | ClusterPool | None = None
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        if self.folder is not None:
            self._stack.enter_context(locked(self.folder))
        return self

    def __exit__(self, *_: object) -> None:
        with self._stack:
            self._stop_workers()

    def check_outputs(self, names: Iterable[str], inputs: Iterable[Path | None]) -> None:
        """Refuse now if one of the study's files cannot be written, or is one of its inputs."""
        sources = [path for path in inputs if path is not None]
        if self.folder is not None:
            for name in (RUNS, PAGE, *names):
                check_output(self.folder / name, sources)

    def waves(self, runs: int) -> int:
        """How many turns so many runs take. A cluster is taken to have room for all at once."""
        return 1 if self._cluster else max(1, math.ceil(runs / self._size))

    def resumption(self) -> str:
        """A sentence, with a leading space, on the runs reused; empty if there were none."""
        return f" {counted(self._resumed, 'run')} came from {RUNS}." if self._resumed else ""

    def _journal(self, name: str) -> Journal:
        """One of the folder's journals."""
        if name not in self._journals:
            self._journals[name] = Journal(None if self.folder is None else self.folder / name)
        return self._journals[name]

    def run(self, tasks: Sequence[Task], name: str = RUNS) -> list[Trial]:
        """The trial of each task, in their order. After Ctrl-C, only the finished ones."""
        journal = self._journal(name)
        known = [_journalled_trial(task, journal) for task in tasks]
        if name == RUNS:
            self._resumed += sum(trial is not None for trial in known)
        wanted = {task.key: task for task, trial in zip(tasks, known, strict=True) if not trial}
        finished: set[str] = set()
        try:
            if wanted and not self.interrupted:
                self._run_new(list(wanted.values()), journal, len(tasks), finished)
        except KeyboardInterrupt:
            self.interrupted = True
            self._stop_workers()
        return [
            trial or task.trial(journal.records[task.key])
            for task, trial in zip(tasks, known, strict=True)
            if trial or task.key in finished
        ]

    def _run_new(self, tasks: list[Task], journal: Journal, total: int, finished: set[str]) -> None:
        report = self._progress or (lambda done, total: None)
        report(total - len(tasks), total)
        self._probe([task.spec for task in tasks], tasks[0].limits)
        for index, reply in self._workers().map([task.job() for task in tasks]):
            if reply.failure == "setup":
                raise InputError(reply.message)
            journal.add(tasks[index].record(reply))
            finished.add(tasks[index].key)
            report(total - len(tasks) + len(finished), total)

    def accepts(self, spec: MethodSpec, limits: Limits) -> bool:
        """Whether a method can be called with just the parameters that it has."""
        try:
            self._probe([spec], limits)
        except InputError:
            return False
        return True

    def _probe(self, specs: Iterable[MethodSpec], limits: Limits) -> None:
        """Refuse a function or a program that cannot be run, before any time is spent."""
        calls = {(c.code.digest, *c.parameters): c for c in specs if c.code}
        jobs = [
            Job(
                method=each.name,
                code=each.code,
                parameters=each.parameters,
                timeout=LOADING_SECONDS,
                evaluations=limits.evaluations,
                workers=limits.workers,
            )
            for each in calls.values()
        ]
        replies = dict(self._workers().map(jobs)) if jobs else {}
        for index, job in enumerate(jobs):
            if replies[index].failure:
                raise InputError(f"{job.method}: {replies[index].message}")

    def _workers(self) -> LocalPool | ClusterPool:
        if self._pool is None:
            self._pool = ClusterPool(self._cluster) if self._cluster else LocalPool(self._size)
        return self._pool

    def _stop_workers(self) -> None:
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.close()


def _journalled_trial(task: Task, journal: Journal) -> Trial | None:
    """The task's earlier run, unless its line is damaged."""
    record: Any = journal.records.get(task.key)
    try:
        return task.trial(record) if record and task.is_done_by(record) else None
    except (InputError, KeyError, TypeError):
        return None
