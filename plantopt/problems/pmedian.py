"""Every part of the p-median problem."""

import numpy as np

from plantopt.deferred import imported_on_use, loaded, on_use
from plantopt.instances.notes import note
from plantopt.instances.pmedian.data import has_only_sites, needs_assignment
from plantopt.instances.pmedian.generate import generate
from plantopt.instances.pmedian.problem import PMedian, PMedianSolution
from plantopt.problems.base import Lasting, Plans, Problem
from plantopt.problems.methods import GeneralMethods
from plantopt.reports.base import Report

with imported_on_use(__name__):
    from plantopt.formats.benchmarks.orlib import CAP, HOLMBERG, PMED
    from plantopt.formats.benchmarks.pmedcap import FORMAT as PMEDCAP
    from plantopt.formats.benchmarks.tsplib import FORMAT as TSPLIB
    from plantopt.formats.plans.pmedian import read
    from plantopt.formats.sheets.pmedian import SHEETS
    from plantopt.heuristics.pmedian.encoding import encoding, neighbour
    from plantopt.heuristics.pmedian.search import search
    from plantopt.hybrid import pmedian as strategy
    from plantopt.hybrid.pmedian_fixing import fixings
    from plantopt.hybrid.starts.pmedian import repairs, with_best_assignment
    from plantopt.instances.pmedian.evaluate import uncosted
    from plantopt.models import pmedian as model
    from plantopt.models.pmedian import NEIGHBOURHOODS
    from plantopt.reports.explanation import pmedian_example
    from plantopt.reports.pmedian.network import remarks
    from plantopt.reports.pmedian.plot import pictures
    from plantopt.reports.pmedian.tables import decisions, summary, totals


def _complete(instance: PMedian, solution: PMedianSolution) -> PMedianSolution:
    if not (needs_assignment(instance) and has_only_sites(solution) and len(solution.sites)):
        return solution
    if instance.rules:
        note("The customers were assigned to the plan's sites without regard to the added rules.")
    return with_best_assignment(instance, solution)


_GENERAL = GeneralMethods(
    instance_class=PMedian,
    strategy=on_use(strategy),
    search=on_use(search),
    model=on_use(model),
    neighbourhoods=on_use(NEIGHBOURHOODS),
    encoding=on_use(encoding),
    neighbour=on_use(neighbour),
    fixer=on_use(fixings),
)

PMEDIAN = Problem(
    instance_class=PMedian,
    generate=generate,
    model=on_use(model),
    methods=(*_GENERAL.main(), *_GENERAL.metaheuristics()),
    bound=_GENERAL.bound(),
    sampler=_GENERAL.sampler,
    formats=lambda: [loaded(each) for each in (PMED, CAP, HOLMBERG, PMEDCAP, TSPLIB)],
    sheets=on_use(SHEETS),
    report=Report(
        summary=summary,
        decisions=decisions,
        totals=totals,
        remarks=remarks,
        pictures=pictures,
        example=pmedian_example,
    ),
    plans=Plans(read, repairs, uncosted=uncosted),
    complete=_complete,
    lasting=Lasting(
        "sites",
        "open",
        lambda instance, sites: np.isin(range(len(instance.sites)), sites),
        fixing=lambda sites: {"open": np.sort(sites), "p": len(sites)},
    ),
)
