"""`pareto`: the plans that trade one cost against another."""

import dataclasses
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from plantopt.api import require_instance
from plantopt.decisions.archive import Archive, Objectives, Point, values_of
from plantopt.decisions.front_proof import Proof, adopt_disagreement
from plantopt.decisions.front_search import search, solve_into
from plantopt.decisions.scalarising import scaled
from plantopt.deferred import imported_on_use
from plantopt.errors import InputError, shown, unknown
from plantopt.formats.base import PathLike
from plantopt.hybrid.steps import beside_search
from plantopt.instances import fields
from plantopt.instances.base import Instance
from plantopt.instances.features import Restricted
from plantopt.instances.internal import (
    advice_on,
    cost_lines,
    holds_code,
    keys_of,
    optimal_gap_of,
    without_own_rules,
)
from plantopt.instances.notes import collected
from plantopt.instances.wording import counted, listed
from plantopt.problems.methods import DEFAULT_SECONDS
from plantopt.problems.plans import baseline_with_solution
from plantopt.run.context import DISAGREES, Run
from plantopt.run.execute import execute, new_run
from plantopt.run.result import Result, relative_gap
from plantopt.version import FORMAT

with imported_on_use(__name__):
    from moocore import hypervolume

    from plantopt.decisions.front_chart import chart
    from plantopt.decisions.front_report import FrontReport
    from plantopt.decisions.output import write

_CHEAPEST_SHARE, _MOST_CHEAPEST_SECONDS = 0.15, 3.0  # for the plan of the least total cost
_FIRST_SEARCH_SHARE = 0.1  # before the proof begins
_FIRST_SEARCH_SECONDS = {False: 0.3, True: 1.0}  # at most; it also tests a user's models
_FIRST_TURN_SECONDS = 2.0


@dataclass(frozen=True, kw_only=True, repr=False)
class Front:
    """What `pareto` found.

    Attributes:
        first: The lines that the first cost adds up.
        second: Those of the second.
        points: The plans, by rising first cost and so by falling second cost. Each has `values`,
            which are these two, `solution`, `breakdown` and the total `objective`.
        complete: Whether it is proven that no non-dominated point is missing. Without points, that
            means that there is no solution.
        today: The baseline as a point, which need not be on the front; None without one.
        cheapest: The run as an ordinary result, with the plan of the least total cost that it met.
            It has the run's `notes`, `warnings`, `stopped_by`, `seconds` and `baseline`.
    """

    first: tuple[str, ...]
    second: tuple[str, ...]
    points: tuple[Point, ...]
    complete: bool
    today: Point | None
    cheapest: Result
    _instance: Instance[Any]

    def __repr__(self) -> str:
        warnings = f", warnings={self.cheapest.warnings}" if self.cheapest.warnings else ""
        return f"<Front: {counted(len(self.points), 'point')}, complete={self.complete}{warnings}>"

    def hypervolume(self, reference: Sequence[float]) -> float:
        """The area that the points dominate. Of two fronts, the better has more.

        Args:
            reference: The first and the second cost up to which the area is measured.

        Returns:
            The area. A point that is not below the reference in both costs adds nothing.
        """
        corner = fields.numbers(reference, "reference", (2,), signed=True)
        values = [point.values for point in self.points]
        return float(hypervolume(values, ref=corner.copy())) if values else 0.0

    def result(self, index: int) -> Result:
        """One of the plans as an ordinary result, for `report`, `check` or a start.

        Args:
            index: Its place in `points`.

        Returns:
            The result, whose bound and status concern the total cost.
        """
        point = self.points[index]
        gap = relative_gap(point.objective, self.cheapest.bound)
        is_optimal = gap is not None and gap <= optimal_gap_of(self._instance)
        return dataclasses.replace(
            self.cheapest,
            status="optimal" if is_optimal else "feasible",
            objective=point.objective,
            breakdown=dict(point.breakdown),
            solution=point.solution,
            trace=(),
        )

    def to_dict(self) -> dict[str, Any]:
        """The JSON form.

        Returns:
            The attributes as plain values, with the facts on the run in place of `cheapest`.
        """

        def plain(point: Point) -> dict[str, Any]:
            return vars(point) | {"solution": point.solution.to_dict()}

        run = self.cheapest.to_dict()
        facts = ("stopped_by", "seconds", "seed", "notes", "warnings", "instance_hash", "names")
        content = {
            "format": FORMAT,
            "problem": run["problem"],
            "status": run["status"],
            "first": self.first,
            "second": self.second,
            "complete": self.complete,
            "points": [plain(point) for point in self.points],
            "today": self.today and plain(self.today),
        }
        return fields.plain(content | {key: run[key] for key in facts})

    def write(self, path: PathLike) -> None:
        """Save the front.

        Args:
            path: The ending chooses the form: `.html` for a page, `.xlsx` for a workbook, `.csv`
                for the table of points, `.png`, `.svg` or `.pdf` for the chart, and else JSON.

        Raises:
            InputError: If the file cannot be written, or holds an instance or other data.
        """
        report = FrontReport(self, self._instance)
        write(report.outline(), self.to_dict(), Path(path), chart(report))


def pareto(
    instance: Instance[Any],
    first: str | Iterable[str],
    second: str | Iterable[str] | None = None,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    baseline: Any = None,
    progress: Callable[[float, int], object] | None = None,
) -> Front:
    """Find the plans that trade one cost against another.

    The run ends once it has proven that no such plan is missing, or else at the time limit. Ctrl-C
    ends it too, and the front then holds what was found.

    Args:
        instance: An instance of any problem, or a variant.
        first: A line of the cost's breakdown, such as "moves", or several, which are added up. The
            name of a rule with a cost is a line.
        second: Likewise. By default it is all the other lines.
        time_limit: Seconds; 10 by default.
        seed: The seed of the random numbers.
        workers: The number of threads; all cores by default.
        baseline: A plan, such as today's, to show beside the front. By default it is the
            instance's `initial_layout`, if there is one.
        progress: Called with the seconds so far and the number of points whenever the front
            changes, from any thread. Returning True ends the run.

    Returns:
        The plans of which none is as good as another in both costs.

    Raises:
        InputError: If an argument is invalid, or a line is unknown or in both costs.
    """
    require_instance(instance)
    objectives = _objectives(instance, first, second)
    seconds = DEFAULT_SECONDS if time_limit is None else time_limit
    with collected() as notes:
        compared, plan = baseline_with_solution(instance, baseline)
    today = None
    if plan is not None:
        breakdown = instance.evaluate(plan).breakdown
        today = Point(values_of(breakdown, objectives), plan, breakdown)
    run = new_run(instance, seconds, None, seed, workers, "highs")
    for text in notes:
        run.note(text)
    archive = Archive(run, objectives)
    proof, requests = Proof(run, archive), []

    def report() -> None:
        if progress is not None and progress(run.clock.now(), len(archive.points)) is True:
            requests.append("callback")
            run.stop()

    archive.on_change = report
    try:
        result = execute(run, "pareto", lambda _: _find(run, archive, proof, today), {})
    except InputError as error:
        while isinstance(error.__cause__, InputError):  # a user's rule, called by one of ours
            error = error.__cause__
        raise error from error.__cause__
    points, complete = proof.conclusion()
    stopped_by = result.stopped_by
    if stopped_by != "interrupt" and "internal_failure" not in result.details:
        stopped_by = "proof" if complete else [*requests, "time_limit"][0]
    advice = [] if result.solution is None else advice_on(instance, result.solution)
    notes = [text for text in result.notes if text not in advice]  # which concerns only one plan
    notes += _notes_on_idle_lines(instance, points, objectives)
    return Front(
        first=objectives[0],
        second=objectives[1],
        points=tuple(points),
        complete=complete,
        today=today,
        cheapest=dataclasses.replace(
            result, stopped_by=stopped_by, notes=tuple(notes), baseline=compared
        ),
        _instance=instance,
    )


def _find(run: Run[Any], archive: Archive, proof: Proof, today: Point | None) -> None:
    """The plan of the least total cost, with its bound, and then the rest of the front."""
    if today is not None:
        archive.offer(today.solution)
    start = archive.points[0] if archive.points else None
    brief = run.subrun(min(_CHEAPEST_SHARE * run.remaining, _MOST_CHEAPEST_SECONDS))
    cheapest = solve_into(archive, brief, run.instance, "auto", start)
    adopt_disagreement(run, cheapest)
    if cheapest.incumbent.infeasible:
        run.prove_infeasible(cheapest.incumbent.reason or "")
    if not proof.conclusion()[1]:
        _search_and_prove(run, archive, proof)
    if cheapest.incumbent.bound is not None and DISAGREES not in run.incumbent.details:
        run.incumbent.offer_bound(cheapest.incumbent.bound, exact=True)


def _search_and_prove(run: Run[Any], archive: Archive, proof: Proof) -> None:
    """A brief search comes first. Then the proof has one core."""
    most_seconds = _FIRST_SEARCH_SECONDS[holds_code(run.instance)]
    search(run.subrun(min(_FIRST_SEARCH_SHARE * run.remaining, most_seconds)), archive)

    def improve(subrun: Run[Any]) -> None:
        search(subrun, archive)

    def prove(subrun: Run[Any]) -> None:
        proof.prove(subrun)
        if proof.conclusion()[1]:
            run.stop()

    if run.workers > 1:
        beside_search(run, Restricted(improve, run.features), prove)
    seconds = _FIRST_TURN_SECONDS
    while not run.should_stop():  # on a single core, the two take turns that grow longer
        prove(run.subrun(seconds))
        improve(run.subrun(seconds))
        seconds *= 2


def _objectives(instance: Instance[Any], first: Any, second: Any) -> Objectives:
    """The lines that a user names, checked."""
    known = cost_lines(instance)
    chosen = _lines(first, "first", known)
    if second is None:
        if rest := tuple(line for line in known if line not in chosen):
            return chosen, rest
        raise InputError(
            f"no cost line is left to trade against {listed(map(repr, chosen))}; "
            "name fewer, or add a rule with a cost"
        )
    others = _lines(second, "second", known)
    if shared := [repr(line) for line in chosen if line in others]:
        raise InputError(f"first and second must not share a line, but both have {listed(shared)}")
    return chosen, others


def _lines(given: Any, what: str, known: Sequence[str]) -> tuple[str, ...]:
    """Case does not count, and a hyphen or an underscore may stand for a space."""

    def plain(name: str) -> str:
        return re.sub(r"[\s_-]+", " ", name.strip().casefold())

    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"{what} is {shown(given)} but must be a cost line or a list of them")
    by_spelling = {plain(line): line for line in known}
    lines = [name if name in known else by_spelling.get(plain(name), name) for name in names]
    for line in lines:
        if line not in known:
            raise unknown("cost line", line, known)
    return tuple(dict.fromkeys(lines))


def _notes_on_idle_lines(
    instance: Instance[Any], points: Sequence[Point], objectives: Objectives
) -> list[str]:
    """Why a front may be a single point: one cost is always 0, as the makespan's is by default."""
    keys, plain = keys_of(instance).by_line(), without_own_rules(instance)
    return [
        f"No plan has any cost in {listed(map(repr, lines))}. "
        f"To give it one, set {listed(key for line in lines for key in keys[line])}."
        for lines in objectives
        if len(points) == 1
        and set(lines) <= set(keys)
        and scaled(plain, dict.fromkeys(lines, 0.5)).fingerprint == plain.fingerprint
    ]
