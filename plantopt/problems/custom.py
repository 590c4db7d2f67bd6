"""Every part of a problem of the user's own."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, NoReturn

from plantopt.deferred import imported_on_use, loaded, on_use
from plantopt.errors import InputError
from plantopt.instances.base import Solution
from plantopt.instances.custom import Custom, CustomSolution
from plantopt.problems.base import Lasting, Plans, Problem
from plantopt.problems.methods import GeneralMethods
from plantopt.reports.base import Report
from plantopt.reports.table import Table

with imported_on_use(__name__):
    from plantopt.formats.plans.table import NameList
    from plantopt.heuristics.custom.encoding import encoding, neighbour
    from plantopt.heuristics.custom.search import search
    from plantopt.hybrid import custom as strategy
    from plantopt.models import custom as model
    from plantopt.models.custom import NEIGHBOURHOODS

if TYPE_CHECKING:
    from plantopt.formats.plans.table import PlanBook
    from plantopt.run.context import Algorithm, Run


class _Methods(GeneralMethods[Custom, CustomSolution]):
    """The general methods, with enumeration for variants and a harder test of the model."""

    def sampler(self, run: Run[Custom]) -> Iterable[Solution]:
        return loaded(strategy).sampler(run)

    def _for_variants(
        self, function: Callable[..., None], own: Algorithm[Custom]
    ) -> Algorithm[Custom]:
        return loaded(strategy).enumerating_first(super()._for_variants(function, own))


def _generate(*_: object) -> NoReturn:
    raise InputError("a problem of your own is made by plantopt.Custom")


def _tables(_: Custom, solution: CustomSolution) -> list[Table]:
    return [Table("Values", ("Index", "Value"), list(enumerate(solution.values.tolist())))]


def _read_table(custom: Custom, book: PlanBook) -> dict[str, Any]:
    indices = NameList("index", [str(at) for at in range(len(custom.space.lower))])
    table = book.table("values", "index", "value")
    rows = table.rows_by(indices)
    return {"values": table.array(rows, [indices], lambda row: table.required(row, "value"))}


_GENERAL = _Methods(
    instance_class=Custom,
    strategy=on_use(strategy),
    search=on_use(search),
    model=on_use(model),
    neighbourhoods=on_use(NEIGHBOURHOODS),
    encoding=on_use(encoding),
    neighbour=on_use(neighbour),
)

CUSTOM: Problem[Custom, CustomSolution] = Problem(
    instance_class=Custom,
    generate=_generate,
    model=on_use(model),
    methods=(*_GENERAL.main(), *_GENERAL.metaheuristics()),
    bound=_GENERAL.bound(),
    sampler=_GENERAL.sampler,
    report=Report(summary=_tables, decisions=_tables),
    plans=Plans(_read_table, lambda *_: iter(())),
    lasting=Lasting("values"),
)
