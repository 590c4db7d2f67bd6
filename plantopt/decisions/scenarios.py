"""`what_if`: several cases, and each one's plan under the others."""

import dataclasses
import itertools
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from plantopt.decisions.costing import Costing, Costings
from plantopt.decisions.output import write
from plantopt.decisions.regret import Regrets
from plantopt.decisions.scenarios_report import of_cases, outline_of
from plantopt.errors import InputError, located, shown, unknown
from plantopt.formats.base import PathLike
from plantopt.instances import fields
from plantopt.instances.axes import Each
from plantopt.instances.base import Instance
from plantopt.instances.internal import holds_code, keys_of, name_lists, optimal_gap_of
from plantopt.instances.labelled import form_for
from plantopt.instances.wording import counted, listed
from plantopt.problems import problem_of
from plantopt.problems.methods import DEFAULT_SECONDS
from plantopt.run.context import Run
from plantopt.run.execute import result_of
from plantopt.run.incumbent import TOLERANCE
from plantopt.run.result import Result
from plantopt.studies.cases import Case, cases_of, distinct
from plantopt.studies.running.study import PAGE, Progress, Study
from plantopt.studies.running.tasks import Limits, Task, Trial, seeds_of
from plantopt.user_code.specs import MethodSpec
from plantopt.user_code.values import value_text
from plantopt.version import FORMAT

MOST_CASES = 100

# Shares of the time. The brief first runs leave Ctrl-C something to keep.
_BRIEF_SHARE, _MOST_BRIEF_SECONDS = 0.1, 2.0
_COSTING_SHARE = 0.3


@dataclass(frozen=True, kw_only=True, repr=False)
class WhatIf:
    """What `what_if` found. Plan i is that of case i.

    Attributes:
        cases: The cases' names.
        instances: Their data.
        results: Each case's result. It is never worse than another case's plan is under it.
        costs: `costs[i][k]` is the cost of plan i under case k. It is None if the plan does not
            fit, or was not found to. Schedules have only the diagonal.
        bounds: Likewise, a cost that the plan cannot beat there, however its other decisions are
            chosen. It is infinite if the plan does not fit, and minus infinity if none is known.
        proven: `proven[i][k]` is false if the difference between that cost and the case's own
            lies within the runs' gaps, or if a None is not proven.
        least_regret: The index of the plan that fits every case with the smallest largest regret,
            which is its cost less the case's own; None if no plan fits them all.
        warnings: Those on the data, with their cases unless all have them.
        notes: Further sentences, such as on a run that failed.
        interrupted: Whether Ctrl-C ended it before all runs were done.
        failed: Whether a run crashed or hung.
    """

    cases: tuple[str, ...]
    instances: tuple[Instance[Any], ...]
    results: tuple[Result, ...]
    costs: list[list[float | None]]
    bounds: list[list[float]]
    proven: list[list[bool]]
    least_regret: int | None
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    interrupted: bool
    failed: bool

    def __repr__(self) -> str:
        best = None if self.least_regret is None else self.cases[self.least_regret]
        warnings = f", warnings={list(self.warnings)}" if self.warnings else ""
        return f"<WhatIf: {counted(len(self.cases), 'case')}, least regret {best!r}{warnings}>"

    def to_dict(self) -> dict[str, Any]:
        """The JSON form.

        Returns:
            The attributes as plain values, but for `instances` and `bounds`.
        """
        public = {
            name: value for name, value in vars(self).items() if name not in ("instances", "bounds")
        }
        results = [result.to_dict() for result in self.results]
        return fields.plain({"format": FORMAT, **public, "results": results})

    def write(self, path: PathLike) -> None:
        """Save the cases and their plans.

        Args:
            path: The ending chooses the form: `.html` for a page, `.xlsx` for a workbook, `.csv`
                for the table of costs, and else JSON.

        Raises:
            InputError: If the file cannot be written, or holds an instance or other data.
        """
        write(outline_of(self), self.to_dict(), Path(path))


def what_if(
    instances: Any,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    workers: int = 1,
    parallel: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> WhatIf:
    """Solve several cases of one problem, and cost each one's plan under the others.

    A plan keeps its lasting decisions: places, sites, or machines in cells. The others, such as
    who serves whom and what is made when, are chosen again. Ctrl-C keeps the runs that have ended.

    Args:
        instances: Instances or paths: one, a list, or a mapping from names to them.
        vary: Values for some keys, as in `{"p": [2, 3, 4]}`. Each instance is taken with each
            combination. One number holds for every period or item, and None removes the key.
        time_limit: Seconds for all the runs together. By default each case has 10.
        seed: The seed of the random numbers.
        out: A folder for the runs and the page. Runs that are already there are not repeated.
        workers: Cores for each run.
        parallel: Runs at a time; by default, the cores divided by `workers`.
        cluster: The address of a Dask scheduler on whose workers to run.
        progress: Called with the number of runs done and the number in the current stage.

    Returns:
        The results, the table of plans against cases, and the plan of least regret.

    Raises:
        InputError: If an argument is invalid, the cases are of different problems, or a function
            of a variant fails.
    """
    limits = Limits.checked(time_limit, None, None, workers, None)
    study, seed = Study(out, limits.workers, parallel, cluster, progress), seeds_of(seed, 1)[0]
    cases = _varied(cases_of(instances), vary or {})
    if len(problems := {case.instance.problem for case in cases}) > 1:
        raise InputError(f"the cases must be of one problem, not of {listed(sorted(problems))}")
    brief, full, costing = _shares_of(limits, cases, study)
    with study:
        study.check_outputs([], [case.path for case in cases])
        results, trials = _solve(study, cases, seed, [brief, full])
        costings = Costings(study, cases, seed, costing)
        table = _settle(costings, cases, results)
        failures = _failures([*trials, *costings.trials], cases)
        costs = [[each.cost if each.solution else None for each in row] for row in table]
        bounds = [[each.bound for each in row] for row in table]
        regrets = Regrets(costs, bounds, optimal_gap_of(cases[0].instance))
        found = WhatIf(
            cases=tuple(case.label for case in cases),
            instances=tuple(case.instance for case in cases),
            results=tuple(results),
            costs=costs,
            bounds=bounds,
            proven=regrets.proven.tolist(),
            least_regret=regrets.least,
            warnings=of_cases({case.label: case.instance.warnings for case in cases}),
            notes=(*_notes_on_names(cases), *failures, *study.warnings),
            interrupted=study.interrupted,
            failed=bool(failures),
        )
        if study.folder is not None:
            found.write(study.folder / PAGE)
    return found


def _shares_of(limits: Limits, cases: Sequence[Case], study: Study) -> list[Limits]:
    """The limits of a case's brief run, of its full run, and of a plan's run under another case.

    They depend on no clock, so that a study which is resumed finds its runs.
    """
    lasting, count = problem_of(cases[0].instance).lasting, len(cases)
    costing_share = _COSTING_SHARE if lasting and lasting.variable and count > 1 else 0
    for_case, for_plan = float(DEFAULT_SECONDS), float(DEFAULT_SECONDS)
    if limits.time_limit is not None:
        for_case = limits.time_limit / study.waves(count)
        for_plan = limits.time_limit / study.waves(count * (count - 1))
    brief = min(_BRIEF_SHARE * for_case, _MOST_BRIEF_SECONDS)
    shares = brief, (1 - costing_share) * for_case - brief, _COSTING_SHARE * for_plan
    return [dataclasses.replace(limits, time_limit=seconds) for seconds in shares]


def _solve(
    study: Study, cases: Sequence[Case], seed: int, stages: Sequence[Limits]
) -> tuple[list[Result], list[Trial]]:
    """Each case's latest result, and all runs. A stage goes on from where the one before ended."""
    results = {case.label: result_of(Run(case.instance), "auto", {}, "interrupt") for case in cases}
    trials: list[Trial] = []
    for limits in stages:
        unproven = [case for case in cases if results[case.label].stopped_by != "proof"]
        starts = [results[case.label].to_dict()["solution"] for case in unproven]
        tasks = [
            Task(case, MethodSpec("auto", "auto"), seed, limits, start)
            for case, start in zip(unproven, starts, strict=True)
        ]
        for trial in study.run(tasks):
            trials.append(trial)
            if trial.result.solution is not None or results[trial.instance].solution is None:
                results[trial.instance] = trial.result
    return list(results.values()), trials


def _settle(
    costings: Costings, cases: Sequence[Case], results: list[Result]
) -> list[list[Costing]]:
    """The table of plans against cases, once each case has taken any plan that beats its own."""
    while True:
        table, is_settled = costings.of(results), True
        for at, case in enumerate(cases):
            best = int(np.argmin([row[at].cost for row in table]))
            cost = table[best][at].cost
            if cost + TOLERANCE * abs(cost) < table[at][at].cost:
                results[at] = _adopted(results[at], case, table[best][at], cases[best].label)
                is_settled = False
        if is_settled:
            return table


def _adopted(own: Result, case: Case, better: Costing, source: str) -> Result:
    """A case's result with a better solution, which an incumbent holds against the bound."""
    run = Run(case.instance)
    run.offer(better.solution)
    if own.bound is not None:
        run.incumbent.offer_bound(own.bound, exact=True)
    new = result_of(run, own.method, {}, None)
    text = f"This is the plan of the case {source!r}, which did better here than this case's run."
    return dataclasses.replace(
        own,
        status=new.status,
        objective=new.objective,
        bound=new.bound,
        breakdown=new.breakdown,
        solution=new.solution,
        trace=(),
        notes=(*own.notes, text),
    )


def _failures(trials: Iterable[Trial], cases: Sequence[Case]) -> list[str]:
    """A sentence for each run that failed.

    Raises:
        InputError: If the cause lies in the input.
    """
    has_code = any(holds_code(case.instance) for case in cases)
    failed = [trial for trial in trials if trial.message and trial.failure != "no solution"]
    for trial in failed:
        if trial.failure == "refused" or (trial.failure == "exception" and has_code):
            raise InputError(f"{trial.instance}: {trial.message}")
    return [f"The run for {trial.instance} failed: {trial.message}" for trial in failed]


def _notes_on_names(cases: Sequence[Case]) -> list[str]:
    lists = [name_lists(case.instance) for case in cases]
    differing = [
        key
        for key in lists[0]
        if any(set(each.get(key, ())) != set(lists[0][key]) for each in lists)
    ]
    if not differing or problem_of(cases[0].instance).lasting is None:
        return []
    return [
        f"The cases differ in their {listed(differing)}. Under another case, a plan leaves out "
        "what that case lacks, and what it adds is filled in. A name that is merely replaced is "
        "taken by its position."
    ]


def _varied(cases: list[Case], vary: Any) -> list[Case]:
    """Each case with each combination of the values."""
    if not isinstance(vary, Mapping) or not all(
        isinstance(values, Iterable) and not isinstance(values, str) for values in vary.values()
    ):
        raise InputError(f"vary is {shown(vary)} but must map keys to lists of values")
    options = [fields.plain(list(values)) for values in vary.values()]
    if not 0 < (count := len(cases) * math.prod(map(len, options))) <= MOST_CASES:
        raise InputError(f"there are {count:,} cases, but there must be from 1 to {MOST_CASES}")
    if not vary:
        return cases
    labels, varied = [], []
    for case, values in itertools.product(cases, itertools.product(*options)):
        changes = dict(zip(vary, values, strict=True))
        settings = [f"{key}={value_text(value)}" for key, value in changes.items()]
        labels.append(", ".join([case.label, *settings] if len(cases) > 1 else settings))
        with located(labels[-1]):
            varied.append(dataclasses.replace(case, instance=_changed(case.instance, changes)))
    named = zip(varied, distinct(labels), strict=True)
    return [dataclasses.replace(case, label=label) for case, label in named]


def _changed(instance: Instance[Any], changes: Mapping[str, Any]) -> Instance[Any]:
    """One number for a key that has one for each period or item stands for all of them."""
    keys, lists, values = keys_of(instance), name_lists(instance), {}
    for name, value in changes.items():
        if name not in (known := [key.name for key in keys]):
            raise unknown("key", name, known)
        form = form_for(keys[name].form, [value])
        if isinstance(form, Each) and isinstance(value, int | float) and form.names in lists:
            value = [value] * len(lists[form.names or ""])
        values[name] = value
    return instance.replace(**values)
