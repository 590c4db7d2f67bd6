"""Rerunning a paper's comparison, and setting our figures beside the published ones."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from plantopt.errors import InputError, unknown
from plantopt.formats.saving import write_text
from plantopt.instances.wording import amount, counted, listed
from plantopt.reports.table import Cell, Table
from plantopt.reports.table_files import markdown_text
from plantopt.studies.analysis.measures import mean
from plantopt.studies.analysis.references import OPTIMUM, SUPPLIED
from plantopt.studies.cases import Case
from plantopt.studies.comparison import Comparison, conduct
from plantopt.studies.method_specs import specs_of
from plantopt.studies.output.sheets import rounded
from plantopt.studies.papers import apsoa, cells, flowshop, location, metaheuristics
from plantopt.studies.papers.paper import Findings, Paper, Scale, Size
from plantopt.studies.running.study import Study
from plantopt.studies.running.tasks import Limits, all_tasks, checked_seconds

PAPERS = {
    "apsoa": apsoa.PAPER,
    "metaheuristics": metaheuristics.PAPER,
    "location": location.PAPER,
    "flowshop": flowshop.PAPER,
    "cells": cells.PAPER,
}
FIGURES = "paper.md"


def find(name: str, scale: str, time_limit: float | None = None) -> tuple[Paper, Scale]:
    """A paper and one of its scales, with `time_limit` in place of the scale's own limits."""
    if name not in PAPERS:
        raise unknown("paper", name, PAPERS)
    if scale not in PAPERS[name].scales:
        raise unknown("scale", scale, PAPERS[name].scales)
    found = PAPERS[name].scales[scale]
    if seconds := checked_seconds(time_limit, "time limit"):
        found = replace(found, exact_seconds=seconds, reference_seconds=seconds)
    return PAPERS[name], found


def rerun(
    paper: Paper, scale: Scale, study: Study, benchmark: Path | None = None
) -> tuple[Comparison, str]:
    """The comparison, and Markdown with its figures; none of that if it was interrupted."""
    drawn, supplied = _instances(paper, scale, benchmark)
    tasks = all_tasks(
        [case for case, _ in drawn],
        specs_of(paper.heuristics),
        range(scale.runs),
        Limits(iterations=scale.iterations),
    )
    tasks += all_tasks(
        [case for case, size in drawn if size.exact],
        specs_of(paper.exact),
        range(1),
        Limits(time_limit=scale.exact_seconds),
    )
    proving = Limits(time_limit=scale.reference_seconds) if scale.reference_seconds else None
    with study:
        study.check_outputs([FIGURES], [])
        comparison = conduct(study, tasks, supplied, proving)
        if comparison.interrupted:
            return comparison, ""
        instances = {case.label: case.instance for case, _ in drawn}
        findings = Findings(comparison, instances, {case.label: size for case, size in drawn})
        tables = [
            _published_and_ours(paper, scale, findings, benchmark is None),
            _by_size(paper, findings),
            *(paper.tables(findings) if paper.tables else ()),
        ]
        text = "\n".join(map(markdown_text, tables))
        if study.folder is not None:
            write_text(study.folder / FIGURES, text)
    return comparison, text


def ranking(standing: Mapping[str, float | None]) -> list[list[str]]:
    """Tiers of methods with equal figures, the best first. One without a figure is left out."""
    figures = {name: round(each, 9) for name, each in standing.items() if each is not None}
    order = sorted(figures, key=figures.__getitem__)
    return [list(tier) for _, tier in itertools.groupby(order, key=figures.__getitem__)]


def differences(published: Sequence[Sequence[str]], ours: Sequence[Sequence[str]]) -> list[str]:
    """Where a method that the paper ranks ahead of others is not ahead of them here."""
    place = {name: index for index, tier in enumerate(ours) for name in tier}
    found = []
    for index, tier in enumerate(published):
        behind = [name for later in published[index + 1 :] for name in later]
        for name in tier:
            if passed := [other for other in behind if place[other] <= place[name]]:
                found.append(f"{name} is not ahead of {listed(passed)}")
    return found


def verdict(published: Sequence[Sequence[str]], ours: Sequence[Sequence[str]]) -> str:
    """How our ranking stands to the paper's, as the end of a sentence."""
    ranked = set(itertools.chain(*ours))
    if missing := [name for name in itertools.chain(*published) if name not in ranked]:
        return f"cannot be compared, for want of a figure for {listed(missing)}"
    differing = differences(published, ours)
    return f"differs: here {'; '.join(differing)}" if differing else "agrees with the paper's"


def _instances(
    paper: Paper, scale: Scale, benchmark: Path | None
) -> tuple[list[tuple[Case, Size]], dict[str, float]]:
    if benchmark is None:
        return list(paper.draw(scale)), {}
    if paper.benchmark is None:
        raise InputError("this paper's instances are generated, so it takes no benchmark folder")
    entries = paper.benchmark(benchmark)
    drawn = [(case, size) for case, size, _ in entries]
    return drawn, {case.label: value for case, _, value in entries if value is not None}


def _published_and_ours(paper: Paper, scale: Scale, findings: Findings, generated: bool) -> Table:
    ours = ranking(paper.standing(findings))
    texts = [", then ".join(map(listed, tiers)) for tiers in (paper.ranking, ours)]
    rows = [*paper.figures(findings), ("Ranking, best first", *texts)]
    instances = counted(
        len(findings.size_of), f"{'generated' if generated else 'published'} instance"
    )
    caption = (
        f"The ranking {verdict(paper.ranking, ours)}. {instances}, {counted(scale.runs, 'run')} of "
        f"each heuristic, {amount(scale.exact_seconds)} s for each exact run, one core each."
    )
    return Table(paper.title, ("Figure", "Published", "Ours"), rows, caption)


def _by_size(paper: Paper, findings: Findings) -> Table:
    methods = [*paper.heuristics, *paper.exact]
    kinds = {row["instance"]: row["kind"] for row in findings.comparison.optima}
    rows = []
    for size in {size.name: size for size in findings.size_of.values()}.values():
        labels = findings.of_size(size)
        own = [kinds[label] for label in labels]
        row: list[Cell] = [size.name]
        kind, word = (SUPPLIED, "published") if SUPPLIED in own else (OPTIMUM, "proven")
        row.append(f"{own.count(kind)} of {len(own)} {word}")
        for method in methods:
            seconds = mean(cell["seconds"] for cell in findings.cells(method, labels))
            row += [rounded(findings.error(method, labels)), rounded(seconds)]
        rows.append(row)
    header = ["Size", "References", *(each for name in methods for each in (f"{name} %", "s"))]
    caption = (
        "The mean error above the reference, and the mean seconds of a run. A reference that is "
        "neither proven nor published is the best cost found. No error is given where a method "
        "has no solution or the reference is 0."
    )
    return Table("By size", header, rows, caption)
