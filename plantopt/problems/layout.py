"""Every part of the dynamic facility layout problem."""

from plantopt.deferred import imported_on_use, loaded, on_use
from plantopt.instances.layout.generate import generate
from plantopt.instances.layout.problem import Layout
from plantopt.problems.base import Lasting, Method, Plans, Problem
from plantopt.problems.methods import GeneralMethods
from plantopt.reports.base import Report

with imported_on_use(__name__):
    from plantopt.exact.layout.dp import dp
    from plantopt.exact.layout.front import front
    from plantopt.formats.benchmarks import dflp, qaplib
    from plantopt.formats.plans.layout import read
    from plantopt.formats.sheets.layout import SHEETS
    from plantopt.heuristics.layout.apsoa import apsoa, bpso
    from plantopt.heuristics.layout.encoding import encoding
    from plantopt.heuristics.layout.urban import urban
    from plantopt.hybrid import layout as strategy
    from plantopt.hybrid.branching import layout_as_qap
    from plantopt.hybrid.layout_search import search
    from plantopt.hybrid.starts.layout import repairs, today
    from plantopt.models import layout as model
    from plantopt.models.layout import NEIGHBOURHOODS
    from plantopt.reports.explanation import layout_example
    from plantopt.reports.layout.plot import pictures
    from plantopt.reports.layout.tables import decisions, remarks, summary, totals

_GENERAL = GeneralMethods(
    instance_class=Layout,
    strategy=on_use(strategy),
    search=on_use(search),
    model=on_use(model),
    neighbourhoods=on_use(NEIGHBOURHOODS),
    encoding=on_use(encoding),
)

LAYOUT = Problem(
    instance_class=Layout,
    generate=generate,
    model=on_use(model),
    methods=(
        *_GENERAL.main(),
        Method("dp", "Rosenblatt's exact dynamic programme", on_use(dp)),
        _GENERAL.branch_and_bound(
            "exact, on Gilmore-Lawler bounds; one period only", on_use(layout_as_qap)
        ),
        *_GENERAL.metaheuristics(),
        Method("apsoa", "assigned particle swarm", on_use(apsoa), takes_evaluations=True),
        Method("bpso", "binary particle swarm", on_use(bpso), takes_evaluations=True),
        Method("urban", "Urban's pairwise exchange over forecast windows", on_use(urban)),
    ),
    bound=_GENERAL.bound(),
    sampler=_GENERAL.sampler,
    formats=lambda: (loaded(dflp).FORMAT, loaded(qaplib).FORMAT),
    sheets=on_use(SHEETS),
    report=Report(
        summary=summary,
        decisions=decisions,
        totals=totals,
        remarks=remarks,
        pictures=pictures,
        example=layout_example,
    ),
    plans=Plans(read, repairs, today),
    front=front,
    lasting=Lasting("locations"),
)
