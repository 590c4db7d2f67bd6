"""Karampour and Hajiaghaei-Keshteli: five metaheuristics on dynamic layouts."""

from collections.abc import Iterator

from plantopt.instances.layout.generate import PUBLISHED_RANGES
from plantopt.studies.analysis.measures import mean
from plantopt.studies.analysis.significance import ANOVA
from plantopt.studies.papers.paper import Figure, Findings, Paper, Scale, Size, named, percent

SIZES = [
    Size(f"{n}×{periods}", {"departments": n, "periods": periods}, exact=n == 6)
    for n, periods in PUBLISHED_RANGES
]
_BEST = ("ica", "pso")


def _standing(findings: Findings) -> dict[str, float | None]:
    return {name: mean(cell["rpd"] for cell in findings.cells(name)) for name in PAPER.heuristics}


def _figures(findings: Findings) -> Iterator[Figure]:
    for name, rpd in _standing(findings).items():
        published = "among the best two" if name in _BEST else "behind ica and pso"
        yield f"Mean RPD of {name}", published, percent(rpd)
    yield "Analysis of variance", "", findings.verdict(ANOVA, PAPER.heuristics)


PAPER = Paper(
    title="Five metaheuristics on dynamic layouts (Karampour and Hajiaghaei-Keshteli)",
    problem="layout",
    heuristics=named("ga", "sa", "ts", "pso", "ica"),
    exact=named("dp"),
    scales={
        "quick": Scale(sizes=SIZES, instances=1, runs=3, exact_seconds=5, reference_seconds=2),
        "full": Scale(sizes=SIZES, instances=4, runs=30, exact_seconds=60, reference_seconds=60),
    },
    figures=_figures,
    ranking=[_BEST, ("ga", "sa", "ts")],
    standing=_standing,
)
