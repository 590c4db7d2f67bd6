"""Gholami and Rajaei Abyaneh: HSA and HPSO on flexible flow shops."""

import itertools
from collections.abc import Iterable, Iterator

from plantopt.studies.analysis.measures import mean, reaches
from plantopt.studies.analysis.significance import PAIRED_T
from plantopt.studies.papers.paper import Figure, Findings, Paper, Scale, Size, named, percent

_PUBLISHED_RPD = {"hsa": "about 2%", "hpso": "4.4%"}


def _sizes(small: Iterable[tuple[int, int]], large: Iterable[tuple[int, int]]) -> list[Size]:
    """The paper solves the small ones exactly, and takes its RPD from the large."""
    return [
        Size(f"{jobs}×{stages}{' small' * exact}", {"jobs": jobs, "stages": stages}, exact)
        for exact, shapes in ((True, small), (False, large))
        for jobs, stages in shapes
    ]


def _standing(findings: Findings) -> dict[str, float | None]:
    large = findings.instances(lambda size: not size.exact)
    zeros = {cell["instance"] for cell in findings.comparison.summary if cell["best"] == 0}
    return {
        name: mean(cell["rpd"] for cell in findings.cells(name, large - zeros))
        for name in PAPER.heuristics
    }


def _figures(findings: Findings) -> Iterator[Figure]:
    for name, rpd in _standing(findings).items():
        yield f"Mean RPD of {name}, large instances", _PUBLISHED_RPD[name], percent(rpd)
    small = findings.instances(lambda size: size.exact)
    for name in PAPER.heuristics:
        cells = findings.cells(name, small)
        missed = sum(not reaches(cell["best"], cell["reference"]) for cell in cells)
        what = f"Small instances on which every run of {name} misses the reference"
        yield what, "several", f"{missed} of {len(cells)}"
    yield "Proofs by milp, small instances", "", findings.proofs("milp")
    yield "Paired t-test over all instances", "", findings.verdict(PAIRED_T, PAPER.heuristics)


PAPER = Paper(
    title="HSA and HPSO on flexible flow shops (Gholami and Rajaei Abyaneh)",
    problem="flowshop",
    heuristics=named("hsa", "hpso"),
    exact=named("milp"),
    scales={
        "quick": Scale(
            sizes=_sizes(
                [(3, 2), (3, 5), (4, 3), (4, 4), (5, 2), (5, 3)],
                [(5, 10), (10, 5), (10, 10), (10, 20), (30, 5), (30, 10), (50, 5)],
            ),
            instances=1,
            runs=3,
            exact_seconds=4,
            reference_seconds=2,
        ),
        "full": Scale(
            sizes=_sizes(
                itertools.product((3, 4, 5), (2, 3, 4, 5)),
                itertools.product((5, 10, 30, 50), (5, 10, 20)),
            ),
            instances=3,
            runs=10,
            exact_seconds=60,
            reference_seconds=30,
        ),
    },
    figures=_figures,
    ranking=[["hsa"], ["hpso"]],
    standing=_standing,
)
