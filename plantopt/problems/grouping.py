"""Every part of the grouping of machines and parts into cells."""

import numpy as np

from plantopt.deferred import imported_on_use, loaded, on_use
from plantopt.instances.grouping import Grouping, generate
from plantopt.problems.base import Lasting, Plans, Problem
from plantopt.problems.methods import GeneralMethods
from plantopt.reports.base import Report

with imported_on_use(__name__):
    from plantopt.formats.grouping import FORMAT, SHEETS, read_plan
    from plantopt.heuristics.grouping.encoding import encoding
    from plantopt.heuristics.grouping.search import search
    from plantopt.hybrid import grouping as strategy
    from plantopt.hybrid.grouping import repairs
    from plantopt.models import grouping as model
    from plantopt.models.grouping import NEIGHBOURHOODS
    from plantopt.reports.explanation import grouping_example
    from plantopt.reports.grouping.plot import pictures
    from plantopt.reports.grouping.tables import decisions, remarks, summary

_GENERAL = GeneralMethods(
    instance_class=Grouping,
    strategy=on_use(strategy),
    search=on_use(search),
    model=on_use(model),
    neighbourhoods=on_use(NEIGHBOURHOODS),
    encoding=on_use(encoding),
)

GROUPING = Problem(
    instance_class=Grouping,
    generate=generate,
    model=on_use(model),
    methods=(*_GENERAL.main(), *_GENERAL.metaheuristics()),
    bound=_GENERAL.bound(),
    sampler=_GENERAL.sampler,
    formats=lambda: [loaded(FORMAT)],
    sheets=on_use(SHEETS),
    report=Report(
        summary=summary,
        decisions=decisions,
        totals=summary,
        remarks=remarks,
        pictures=pictures,
        example=grouping_example,
    ),
    plans=Plans(read_plan, repairs),
    lasting=Lasting(
        "machine_cell",
        "paired",
        lambda _, cell: np.equal.outer(cell, cell),
        shown=lambda cell: f"cell {cell + 1}",
    ),
)
