"""Every part of the location of different facilities on discrete sites."""

import numpy as np

from plantopt.deferred import imported_on_use, on_use
from plantopt.instances.location.generate import generate
from plantopt.instances.location.problem import Location
from plantopt.problems.base import Lasting, Method, Plans, Problem
from plantopt.problems.methods import GeneralMethods
from plantopt.reports.base import Report

with imported_on_use(__name__):
    from plantopt.formats.plans.location import read
    from plantopt.formats.sheets.location import SHEETS
    from plantopt.heuristics.location.encoding import encoding, neighbour
    from plantopt.heuristics.location.greedy import greedy
    from plantopt.heuristics.location.search import search
    from plantopt.hybrid import location as strategy
    from plantopt.hybrid.branching import location_as_qap
    from plantopt.hybrid.starts.location import repairs
    from plantopt.models import location as model
    from plantopt.models.location import NEIGHBOURHOODS
    from plantopt.reports.explanation import location_example
    from plantopt.reports.location.plot import pictures
    from plantopt.reports.location.tables import summary

_GENERAL = GeneralMethods(
    instance_class=Location,
    strategy=on_use(strategy),
    search=on_use(search),
    model=on_use(model),
    neighbourhoods=on_use(NEIGHBOURHOODS),
    encoding=on_use(encoding),
    neighbour=on_use(neighbour),
)

LOCATION = Problem(
    instance_class=Location,
    generate=generate,
    model=on_use(model),
    methods=(
        *_GENERAL.main(),
        _GENERAL.branch_and_bound("exact, on Gilmore-Lawler bounds", on_use(location_as_qap)),
        Method("greedy", "Shishebori's construction", on_use(greedy)),
        *_GENERAL.metaheuristics(),
    ),
    bound=_GENERAL.bound(),
    sampler=_GENERAL.sampler,
    sheets=on_use(SHEETS),
    report=Report(summary=summary, decisions=summary, pictures=pictures, example=location_example),
    plans=Plans(read, repairs),
    lasting=Lasting("sites", "x", lambda location, sites: np.eye(len(location.sites))[sites]),
)
