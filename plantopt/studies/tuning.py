"""`tune`: a designed experiment on a method's parameters, and runs that confirm its choice."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from plantopt.errors import InputError
from plantopt.formats import saving
from plantopt.instances.fields import Floats
from plantopt.instances.wording import counted
from plantopt.reports.table_files import markdown_text
from plantopt.studies.analysis.measures import Grid, Row, mean, mean_evaluations
from plantopt.studies.cases import Case, cases_of
from plantopt.studies.design import (
    Factor,
    Regression,
    Setting,
    factors_of,
    main_effects,
    plan,
    scores_of,
    signal_to_noise,
)
from plantopt.studies.output import tuning as output
from plantopt.studies.output.sheets import Presentation, file_names, presentation_of
from plantopt.studies.output.tables import budget, run_warnings
from plantopt.studies.running.study import PAGE, Progress, Study
from plantopt.studies.running.tasks import Limits, Trial, all_tasks, seeds_of
from plantopt.user_code.specs import MethodSpec, spec_of
from plantopt.user_code.values import described
from plantopt.version import FORMAT

PARAMETERS = "parameters.json"


@dataclass(frozen=True, kw_only=True, repr=False)
class Tuning:
    """What `tune` found.

    Each table is a list of rows, and a row is a dictionary. A deviation is the percentage by which
    a cost exceeds the design's best run on its instance. Printing a tuning shows `confirmation`.

    Attributes:
        method: The method's name, where its function is, or its command.
        parameters: The chosen values, with those that were held fixed.
        design: L9, L16, L27 or factorial.
        settings: A row for each setting tried, with its mean deviation and signal-to-noise ratio.
        effects: The main effects: a row for each level of each parameter.
        regression: A row for each term of the fit of the deviation to the parameters.
        r_squared: The share of the variance that the fit explains; None if there is no variance.
        confirmation: The candidate settings on fresh seeds, the chosen one first.
        warnings: Those of the instances, and sentences on failed or late runs.
    """

    method: str
    parameters: dict[str, Any]
    design: str
    settings: list[Row]
    effects: list[Row]
    regression: list[Row]
    r_squared: float | None
    confirmation: list[Row]
    warnings: tuple[str, ...]
    _measure: str
    _facts: str

    def __repr__(self) -> str:
        return f"<Tuning: {self.method}({described(self.parameters)})>"

    def __str__(self) -> str:
        table = self._presentation().sheets["confirmation"].readable()
        return "\n".join([markdown_text(table), *self.warnings])

    def _presentation(self) -> Presentation:
        sheets = [
            output.confirmation(self.confirmation, self._measure),
            output.effects(self.effects, self._measure),
            output.regression(self.regression, self._measure, self.r_squared),
            output.settings(self.settings, self._measure),
        ]
        return Presentation(self._facts, self._measure, {sheet.name: sheet for sheet in sheets})


def tune(
    instances: Any,
    method: Any,
    *,
    levels: Mapping[str, Sequence[Any]] | None = None,
    design: str = "auto",
    runs: int = 5,
    time_limit: float | None = None,
    iterations: int | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    workers: int = 1,
    parallel: int | None = None,
    cluster: str | None = None,
    timeout: float | None = None,
    progress: Progress | None = None,
) -> Tuning:
    """Choose a method's parameters by a designed experiment, and confirm the choice on new seeds.

    The candidates are the best level of each parameter, the minimum of a regression, the best
    setting tried, and the defaults. The one with the lowest mean deviation on the new seeds wins.

    Args:
        instances: Instances or paths: one, a list, or a mapping from labels to them.
        method: One method, in any form that `compare` takes. Parameters that it comes with are
            held fixed.
        levels: The values to try for each parameter; by default, those that the method declares.
        design: A Taguchi array (L9, L16 or L27), factorial, or auto for the smallest that fits.
        runs: The number of seeds for each setting and instance.
        time_limit: Seconds for each run.
        iterations: Steps for each run of a built-in method. Without any limit, each method has
            its own budget.
        evaluations: Solutions that each run of a published metaheuristic evaluates, as in `solve`.
        seed: The first seed.
        out: A folder for the runs, the tables, a page of plots and `parameters.json`. Runs that
            are already there are not repeated.
        workers: Cores for each run.
        parallel: Runs at a time; by default, the cores divided by `workers`.
        cluster: The address of a Dask scheduler on whose workers to run.
        timeout: Seconds after which a run counts as hung. By default 1.1 times the time limit
            plus 2, or 600 without a time limit.
        progress: Called with the number of runs done and the number in the current stage.

    Returns:
        The chosen parameters, and the tables that support the choice.

    Raises:
        InputError: If an argument is invalid, the design cannot hold the levels, no run finds a
            solution, or the folder cannot be written or is in use by another study.
        KeyboardInterrupt: On Ctrl-C. The finished runs are kept in `out`.
    """
    limits = Limits.checked(time_limit, iterations, evaluations, workers, timeout)
    study = Study(out, limits.workers, parallel, cluster, progress)
    cases, spec = cases_of(instances), spec_of(method)
    factors = factors_of(spec, cases[0].instance.problem, levels)
    experiment = _Experiment(study, cases, spec, seeds_of(seed, runs), limits, factors, design)
    with study:
        inputs = [spec.path, *(case.path for case in cases)]
        study.check_outputs([PARAMETERS, *file_names(output.NAMES)], inputs)
        tuning = experiment.conduct()
        if study.folder is not None:
            _save(study.folder, tuning)
    return tuning


class _Experiment:
    """The design's runs, then the confirming ones."""

    def __init__(
        self,
        study: Study,
        cases: list[Case],
        spec: MethodSpec,
        seeds: range,
        limits: Limits,
        factors: list[Factor],
        design: str,
    ) -> None:
        self.study, self.cases, self.spec = study, cases, spec
        self.seeds, self.limits, self.factors = seeds, limits, factors
        self.design, self.rows = plan(design, [len(each.levels) for each in factors])
        self.settings = [
            {each.name: each.levels[index] for each, index in zip(factors, row, strict=True)}
            for row in self.rows
        ]
        self.trials: list[Trial] = []

    def conduct(self) -> Tuning:
        """Run the design, analyse it, and confirm the candidates that it suggests."""
        runs = self._run({f"setting {n}": s for n, s in enumerate(self.settings, 1)}, self.seeds)
        grid = Grid([case.label for case in self.cases], list(runs), self.trials)
        if not grid.scales:
            raise InputError(f"no run found a solution. The first: {self.trials[0].message}")
        scores = np.array([scores_of(grid, trials) for trials in runs.values()])
        means = scores.mean(axis=(1, 2))
        ratios = np.array([signal_to_noise(each) for each in scores])
        effects = main_effects(self.factors, self.rows, means, ratios)
        fit = Regression(self.factors, self.settings, scores.mean(axis=2))
        candidates = {
            "best levels": {e["parameter"]: e["level"] for e in effects if e["is_best"]},
            "regression": fit.minimum(),
            "best setting": self.settings[int(means.argmin())],
            "untuned": {},
        }
        confirmation = self._confirm(candidates, grid, fit)
        return Tuning(
            method=self.spec.name,
            parameters={**self.spec.parameters, **confirmation[0]["parameters"]},
            design=self.design,
            settings=self._settings(list(runs.values()), scores, ratios),
            effects=effects,
            regression=fit.rows(),
            r_squared=fit.r_squared,
            confirmation=confirmation,
            warnings=(
                *(warning for case in self.cases for warning in case.warnings),
                *self.study.warnings,
                *self._run_warnings(),
            ),
            _measure=grid.measure,
            _facts=self._facts(),
        )

    def _run(self, settings: Mapping[str, Setting], seeds: range) -> dict[str, list[Trial]]:
        specs = [self.spec.with_parameters(each, label) for label, each in settings.items()]
        runs: dict[str, list[Trial]] = {label: [] for label in settings}
        for trial in self.study.run(all_tasks(self.cases, specs, seeds, self.limits)):
            runs[trial.method].append(trial)
            self.trials.append(trial)
        if self.study.interrupted:
            raise KeyboardInterrupt
        return runs

    def _settings(self, runs: list[list[Trial]], scores: Floats, ratios: Floats) -> list[Row]:
        return [
            {
                "setting": index + 1,
                "parameters": setting,
                **_outcome(runs[index], scores[index]),
                "std": float(scores[index].std(ddof=1)) if scores[index].size > 1 else None,
                "signal_to_noise": float(ratios[index]),
            }
            for index, setting in enumerate(self.settings)
        ]

    def _confirm(self, candidates: dict[str, Setting], grid: Grid, fit: Regression) -> list[Row]:
        """Run the candidates on the next seeds. Their rows come with the best first."""
        if not self.study.accepts(self.spec, self.limits):
            del candidates["untuned"]  # a function whose parameters have no defaults
        fresh = range(self.seeds.stop, self.seeds.stop + len(self.seeds))
        rows = []
        for label, trials in self._run(candidates, fresh).items():
            scores, setting = scores_of(grid, trials), candidates[label]
            by_seed = scores.mean(axis=1)
            error = by_seed.std(ddof=1) / len(by_seed) ** 0.5 if len(by_seed) > 1 else None
            rows.append(
                {
                    "candidate": label,
                    "parameters": setting,
                    **_outcome(trials, scores),
                    "standard_error": None if error is None else round(float(error), 10),
                    "predicted": round(float(fit.predict([setting])[0]), 10) if setting else None,
                }
            )
        return sorted(rows, key=lambda row: round(row["deviation"], 10))

    def _run_warnings(self) -> list[str]:
        return run_warnings(self.trials, self.spec.label)

    def _facts(self) -> str:
        kind = "A full factorial" if self.design == "factorial" else f"The array {self.design}"
        return (
            f"{kind}: {len(self.settings)} settings of {self.spec.label} on "
            f"{counted(len(self.cases), 'instance')}, with {counted(len(self.seeds), 'seed')}. "
            f"Each run had {budget(self.limits)}.{self.study.resumption()}"
        )


def _outcome(trials: Sequence[Trial], scores: Floats) -> Row:
    return {
        "deviation": float(scores.mean()),
        "failed": sum(trial.failure is not None for trial in trials),
        "seconds": mean(trial.result.seconds for trial in trials),
        "evaluations": mean_evaluations(trials),
    }


def _save(folder: Path, tuning: Tuning) -> None:
    from plantopt.studies.output import page

    chosen = {"format": FORMAT, "method": tuning.method, "parameters": tuning.parameters}
    saving.write_text(folder / PARAMETERS, saving.json_text(chosen) + "\n")
    facts, measure, sheets = presentation_of(tuning)
    for sheet in sheets.values():
        sheet.write(folder)
    parts: list[Any] = [sheets.pop("confirmation")]
    parts += [*output.effect_plots(tuning.effects, measure), *sheets.values()]
    title = f"Tuning of {tuning.method}"
    page.write_page(folder / PAGE, title, facts, tuning.warnings, parts)
