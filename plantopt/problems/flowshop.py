"""Every part of the flexible flow shop."""

from plantopt.deferred import imported_on_use, loaded, on_use
from plantopt.instances.flowshop.generate import generate
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.problems.base import Method, Plans, Problem
from plantopt.problems.methods import GeneralMethods
from plantopt.reports.base import Report

with imported_on_use(__name__):
    from plantopt.formats.benchmarks import sch, taillard, wtsds
    from plantopt.formats.plans.flowshop import read
    from plantopt.formats.sheets.flowshop import SHEETS
    from plantopt.heuristics.flowshop.construct import edd, neh
    from plantopt.heuristics.flowshop.encoding import encoding, neighbour
    from plantopt.heuristics.flowshop.hpso import hpso
    from plantopt.heuristics.flowshop.hsa import hsa
    from plantopt.heuristics.flowshop.search import search
    from plantopt.hybrid import flowshop as strategy
    from plantopt.hybrid.flowshop import cp
    from plantopt.hybrid.starts.flowshop import repairs
    from plantopt.instances.flowshop.evaluate import uncosted
    from plantopt.models import flowshop as model
    from plantopt.models.flowshop.neighbourhoods import NEIGHBOURHOODS
    from plantopt.reports.explanation import flowshop_example
    from plantopt.reports.flowshop.answers import answers, remarks
    from plantopt.reports.flowshop.changes import change_remarks, changes
    from plantopt.reports.flowshop.plan import decisions, totals
    from plantopt.reports.flowshop.plot import pictures
    from plantopt.reports.flowshop.tables import summary

_GENERAL = GeneralMethods(
    instance_class=FlowShop,
    strategy=on_use(strategy),
    search=on_use(search),
    model=on_use(model),
    neighbourhoods=on_use(NEIGHBOURHOODS),
    encoding=on_use(encoding),
    neighbour=on_use(neighbour),
)

FLOWSHOP = Problem(
    instance_class=FlowShop,
    generate=generate,
    model=on_use(model),
    methods=(
        *_GENERAL.main(),
        Method("cp", "search, then the constraint solver CP-SAT started from it", on_use(cp)),
        Method("edd", "earliest due date first", on_use(edd)),
        Method("neh", "insertion of Nawaz, Enscore, Ham", on_use(neh)),
        *_GENERAL.metaheuristics(),
        Method("hsa", "annealing, then local search", on_use(hsa), takes_evaluations=True),
        Method(
            "hpso",
            "particle swarm with crossover, then local search",
            on_use(hpso),
            takes_evaluations=True,
        ),
    ),
    bound=_GENERAL.bound(),
    sampler=_GENERAL.sampler,
    formats=lambda: (loaded(wtsds).FORMAT, loaded(sch).FORMAT, loaded(taillard).FORMAT),
    sheets=on_use(SHEETS),
    report=Report(
        answers=answers,
        summary=lambda *shown: [*changes(*shown), *summary(*shown)],
        decisions=decisions,
        totals=lambda *shown: [*changes(*shown), *totals(*shown)],
        remarks=lambda *shown: [*change_remarks(*shown), *remarks(*shown)],
        pictures=pictures,
        example=flowshop_example,
    ),
    plans=Plans(read, repairs, uncosted=uncosted),
)
