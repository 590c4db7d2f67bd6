"""Every part of the floor-plan problem."""

from plantopt.deferred import imported_on_use, on_use
from plantopt.instances.floorplan.generate import generate
from plantopt.instances.floorplan.keys import RULE_KEYS
from plantopt.instances.floorplan.problem import FloorPlan
from plantopt.problems.base import Lasting, Plans, Problem
from plantopt.problems.methods import GeneralMethods
from plantopt.reports.base import Report

with imported_on_use(__name__):
    from plantopt.formats.plans.floorplan import read
    from plantopt.formats.sheets.floorplan import SHEETS
    from plantopt.heuristics.floorplan.alignment import aligned
    from plantopt.heuristics.floorplan.encoding import encoding, neighbour
    from plantopt.heuristics.floorplan.search import search
    from plantopt.hybrid import floorplan as strategy
    from plantopt.hybrid.starts.floorplan import repairs, today
    from plantopt.models import floorplan as model
    from plantopt.models.floorplan import NEIGHBOURHOODS
    from plantopt.reports.explanation import floorplan_example
    from plantopt.reports.floorplan.dxf import write as write_dxf
    from plantopt.reports.floorplan.plot import pictures
    from plantopt.reports.floorplan.tables import decisions, in_words, remarks, summary, totals

_GENERAL = GeneralMethods(
    instance_class=FloorPlan,
    strategy=on_use(strategy),
    search=on_use(search),
    model=on_use(model),
    neighbourhoods=on_use(NEIGHBOURHOODS),
    encoding=on_use(encoding),
    neighbour=on_use(neighbour),
)

FLOORPLAN = Problem(
    instance_class=FloorPlan,
    generate=generate,
    model=on_use(model),
    methods=(*_GENERAL.main(), *_GENERAL.metaheuristics()),
    bound=_GENERAL.bound(),
    sampler=_GENERAL.sampler,
    sheets=on_use(SHEETS),
    report=Report(
        summary=summary,
        decisions=decisions,
        totals=totals,
        remarks=remarks,
        pictures=pictures,
        example=floorplan_example,
        dxf=write_dxf,
    ),
    plans=Plans(read, repairs, today),
    tidied=lambda hall, plan: aligned(hall, plan) if hall.features & RULE_KEYS else None,
    lasting=Lasting("rectangles", shown=in_words),
)
