"""A task is a run to be done, a trial is its outcome, and a key identifies it in the journal."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any

from plantopt.errors import InputError, shown
from plantopt.instances import fields
from plantopt.run.execute import MOST_WORKERS, checked_work
from plantopt.run.result import Result, versions
from plantopt.studies.cases import Case
from plantopt.studies.running.messages import Job, Reply
from plantopt.user_code.specs import MethodSpec
from plantopt.version import VERSION

DEFAULT_TIMEOUT = 600.0
MOST_RUNS = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What each run may use."""

    time_limit: float | None = None
    iterations: int | None = None
    evaluations: int | None = None
    workers: int = 1
    timeout: float | None = None

    @classmethod
    def checked(
        cls, time_limit: Any, iterations: Any, evaluations: Any, workers: Any, timeout: Any
    ) -> "Limits":
        """Limits from a user's values, which are validated."""
        time_limit = checked_seconds(time_limit, "time limit")
        timeout = checked_seconds(timeout, "timeout")
        if time_limit and timeout and timeout <= time_limit:
            raise InputError("the timeout must be longer than the time limit")
        return cls(
            time_limit=time_limit,
            iterations=checked_work(iterations, "iterations"),
            evaluations=checked_work(evaluations, "evaluations"),
            workers=fields.count(workers, "workers", most=MOST_WORKERS),
            timeout=timeout,
        )

    @property
    def effective_timeout(self) -> float:
        """The seconds after which a run counts as hung."""
        usual = DEFAULT_TIMEOUT if self.time_limit is None else 1.1 * self.time_limit + 2
        return self.timeout or usual


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One finished run of a study.

    Attributes:
        instance: The instance's label in the tables.
        method: The method's label in the tables.
        result: The run's result. After a failure it has no solution.
        failure: exception, crash, hang, infeasible, malformed, refused, no solution, or None.
        message: What went wrong, which may also be after a solution that counts.
        output: The end of what the run printed.
    """

    instance: str
    method: str
    result: Result
    failure: str | None = None
    message: str = ""
    output: str = ""

    @property
    def late(self) -> bool:
        """Whether its answer came more than 10% plus 50 ms after its time limit."""
        limit = self.result.time_limit
        answered = self.result.objective is not None
        return answered and limit is not None and self.result.seconds > 1.1 * limit + 0.05


@dataclass(frozen=True)
class Task:
    """A method on an instance with one seed."""

    case: Case
    spec: MethodSpec
    seed: int
    limits: Limits
    start: dict[str, Any] | None = field(default=None, repr=False)  # no part of the key

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The method's parameters, checked."""
        return self.spec.settings(self.case.instance.problem)

    @cached_property
    def key(self) -> str:
        """A hash of everything that affects the result, which labels and paths do not."""
        own, limits = self.spec.code, self.limits
        content = [
            VERSION,
            self.case.key,
            own.digest if own else self.spec.name,
            self.settings,
            self.seed,
            [limits.time_limit, None if own else limits.iterations, limits.workers],
        ]
        if limits.evaluations:  # else the key is that of earlier releases
            content.append(limits.evaluations)
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]

    def job(self) -> Job:
        """The task as it is sent to a worker."""
        return Job(
            method=self.spec.name,
            code=self.spec.code,
            parameters=self.settings,
            timeout=self.limits.effective_timeout,
            instance=self.case.packed,
            seed=self.seed,
            time_limit=self.limits.time_limit,
            iterations=self.limits.iterations,
            evaluations=self.limits.evaluations,
            workers=self.limits.workers,
            start=self.start,
        )

    def record(self, reply: Reply) -> dict[str, Any]:
        """The line of the journal: a result, with the study's own keys."""
        return {
            **(reply.result or self._without_solution(reply).to_dict()),
            "key": self.key,
            "instance": self.case.label,
            "label": self.spec.label,
            "failure": reply.failure,
            "message": reply.message,
            "output": reply.output,
            "timeout": self.limits.effective_timeout if reply.timed_out else None,
        }

    def is_done_by(self, record: Mapping[str, Any]) -> bool:
        """Whether an earlier run with this key would have ended alike under today's timeout."""
        if record.get("timeout") is not None:
            return bool(record["timeout"] == self.limits.effective_timeout)
        return self.limits.timeout is None or record["seconds"] <= self.limits.timeout + 0.5

    def trial(self, record: Mapping[str, Any]) -> Trial:
        """A line of the journal, under this task's labels."""
        return Trial(
            instance=self.case.label,
            method=self.spec.label,
            result=Result.from_dict(record, self.case.instance),
            failure=fields.text(record.get("failure"), "failure"),
            message=str(record.get("message", "")),
            output=str(record.get("output", "")),
        )

    def _without_solution(self, reply: Reply) -> Result:
        return Result(
            problem=self.case.instance.problem,
            method=self.spec.name,
            status="unknown",
            stopped_by="time_limit" if reply.timed_out else "completed",
            seconds=reply.seconds,
            seed=self.seed,
            notes=(f"The run failed ({reply.failure}): {reply.message}",),
            parameters=self.settings,
            time_limit=self.limits.time_limit,
            iterations=self.limits.iterations,
            evaluations=self.limits.evaluations,
            workers=self.limits.workers,
            instance_name=self.case.instance.name,
            instance_hash=self.case.instance.fingerprint,
            versions=versions(),
        )


def seeds_of(first: Any, runs: Any) -> range:
    """The seeds of a study, from a user's values."""
    first = fields.count(first, "seed", least=0, most=2**52)
    return range(first, first + fields.count(runs, "runs", most=MOST_RUNS))


def all_tasks(
    cases: list[Case], specs: list[MethodSpec], seeds: range, limits: Limits
) -> list[Task]:
    """Every method on every instance with every seed.

    The seed changes slowest, so that an interrupted study has treated all methods alike.
    """
    count = len(cases) * len(specs) * len(seeds)
    if count > MOST_RUNS:
        raise InputError(f"{count:,} runs is more than the limit of {MOST_RUNS:,}")
    for problem in {case.instance.problem for case in cases}:
        for spec in specs:
            spec.settings(problem)
            if limits.evaluations:
                spec.require_evaluations(problem)
    return [Task(case, spec, seed, limits) for seed in seeds for case in cases for spec in specs]


def checked_seconds(value: Any, what: str) -> float | None:
    """A user's number of seconds, which may be None but not 0."""
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < 1e9:
        raise InputError(f"the {what} is {shown(value)} but must be a number of seconds above 0")
    return float(value)
