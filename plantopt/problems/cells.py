"""Every part of dynamic cell formation with production planning."""

from plantopt.deferred import imported_on_use, on_use
from plantopt.instances.cells.generate import generate
from plantopt.instances.cells.problem import Cells
from plantopt.problems.base import Lasting, Plans, Problem
from plantopt.problems.methods import GeneralMethods
from plantopt.reports.base import Report

with imported_on_use(__name__):
    from plantopt.formats.plans.cells import read
    from plantopt.formats.sheets.cells import SHEETS
    from plantopt.heuristics.cells.encoding import encoding, neighbour
    from plantopt.heuristics.cells.search import search
    from plantopt.hybrid import cells as strategy
    from plantopt.hybrid.starts.cells import in_cells_of, repairs, today
    from plantopt.instances.cells.evaluate import uncosted
    from plantopt.models import cells as model
    from plantopt.models.cells import NEIGHBOURHOODS
    from plantopt.reports.cells.families import remarks, tables
    from plantopt.reports.cells.plot import pictures
    from plantopt.reports.cells.tables import decisions, summary
    from plantopt.reports.explanation import cells_example

_GENERAL = GeneralMethods(
    instance_class=Cells,
    strategy=on_use(strategy),
    search=on_use(search),
    model=on_use(model),
    neighbourhoods=on_use(NEIGHBOURHOODS),
    encoding=on_use(encoding),
    neighbour=on_use(neighbour),
)

CELLS = Problem(
    instance_class=Cells,
    generate=generate,
    model=on_use(model),
    methods=(*_GENERAL.main(), *_GENERAL.metaheuristics()),
    bound=_GENERAL.bound(),
    sampler=_GENERAL.sampler,
    sheets=on_use(SHEETS),
    lasting=Lasting("machines", "machines", in_cells_of),
    report=Report(
        summary=summary,
        leading=tables,
        decisions=decisions,
        totals=tables,
        remarks=remarks,
        pictures=pictures,
        example=cells_example,
    ),
    plans=Plans(read, repairs, today, uncosted=uncosted),
)
