"""The keys that layouts and floor plans share: departments, their flows, and the discounting."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plantopt.errors import InputError
from plantopt.instances import fields, limits
from plantopt.instances.axes import NUMBER, Index, Items, Names, Number, either, over, rows
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.keys import TEXT, Dimension, InSheets, Key, Keys
from plantopt.instances.reader import KeyReader

DEPARTMENT_HEADING = "department|dept"
AREA_HEADING = "area|area needed|required area|floor area"
MOVE_COST_HEADING = "move cost|moving cost|relocation cost"

DEPARTMENTS = Key(
    "departments",
    Names("departments"),
    "The departments' names.",
    feature=False,
    sheets=InSheets(DEPARTMENT_HEADING),
)
PERIODS = Key(
    "periods",
    Names("periods"),
    "The periods' names.",
    feature=False,
    sheets=InSheets("period|year|quarter|month|week"),
)
FLOW = Key(
    "flow",
    either(
        over("periods", "departments", "departments", absent=0),
        over("departments", "departments", absent=0),
    ),
    "The trips from one department to another. It may be asymmetric and have a diagonal.",
    dimension=Dimension.QUANTITY,
    feature=False,
    sheets=InSheets(
        "flow|trips|loads", optional=("periods",), blank=0, thorough=True, additive=True
    ),
)
_ROUTING = Keys(
    Key("name", TEXT, "The product's name.", feature=False),
    Key(
        "departments",
        over(None, of=Index("departments")),
        "The departments that the product visits, in order.",
        required=True,
        feature=False,
    ),
    Key(
        "volume",
        over("periods"),
        "The units made in each period. One number holds for every period.",
        dimension=Dimension.QUANTITY,
        required=True,
        feature=False,
    ),
    Key(
        "load",
        Number(above_zero=True),
        "The units carried in one trip.",
        dimension=Dimension.QUANTITY,
        default=1,
        feature=False,
    ),
)
ROUTINGS = Key(
    "routings",
    Items(None, _ROUTING, most=limits.ITEMS),
    "Products, beside `flow` or instead of it. Each step from one department to the next adds "
    "`volume / load` trips, unrounded, to the flow.",
    feature=False,
    sheets=None,
)
HANDLING_COST = Key(
    "handling_cost",
    NUMBER,
    "The cost of one trip over one unit of distance.",
    dimension=Dimension.MONEY_PER_LENGTH,
    line="handling",
    default=1,
    feature=False,
    sheets=InSheets("handling cost|handling cost per distance|handling cost per trip"),
)
DISCOUNT_RATE = Key(
    "discount_rate",
    NUMBER,
    "The costs of period t are divided by (1 + rate)^t, where the first period has t = 0.",
    default=0,
    sheets=InSheets(always=True),
)
APART_ROWS = rows(Index("departments"), Index("departments"), NUMBER)
APART_SHEET = InSheets(
    "distance|least distance|minimum distance|min distance", sheet="apart|keep apart"
)


def read_pairs(reader: KeyReader, key: str) -> Floats:
    """A key such as `apart`, whose rows begin with two different departments."""
    pairs: Floats = reader.read(key)
    for at, (first, second, *_) in enumerate(pairs):
        if first == second:
            raise InputError(f"{key}[{at}] names one department twice")
    return pairs


def discount_factors(rate: float, periods: int) -> Floats:
    """The factor on each period's costs."""
    return fields.frozen((1 + rate) ** -np.arange(float(periods)))


# --------------------------------------------------------------------------------------------------
# Material flows between departments, from a from-to chart, from products' routings, or both.


@dataclass(frozen=True, eq=False)
class Routing:
    """A product's way through the departments.

    Attributes:
        name: The product's name, if it has one.
        departments: The indices of the departments that it visits, in order.
        volume: The units made in each period, or one number for every period.
        load: The units carried in one trip.
    """

    name: str | None
    departments: Ints
    volume: Floats
    load: float


def read_flow_chart(reader: KeyReader) -> Floats | None:
    """The key `flow` as T×N×N, if it is given; a single matrix is one period."""
    value = reader.given["flow"]
    if value is None:
        reader.keep("flow", None)
        return None
    single = fields.depth(value) == 2
    flow = fields.numbers(value, "flow", (None, None) if single else (None, None, None))
    if flow.shape[-1] != flow.shape[-2]:
        rows, columns = flow.shape[-2:]
        place = "flow" if single else "flow[0]"
        raise InputError(f"{place} has {rows} rows of {columns} entries but must be square")
    flow = flow[np.newaxis] if single else flow
    limits.at_most(len(flow), limits.PERIODS, "periods")
    reader.keep("flow", flow)
    return flow


def read_routings(reader: KeyReader, departments: int) -> tuple[Routing, ...]:
    """The key `routings`, among so many departments."""
    reader.sizes["departments"] = departments
    routings = []
    for product in reader.items("routings"):
        given = product.given["volume"]
        shape = (None,) if fields.is_list(given) else ()
        volume = fields.numbers(given, f"{product.place}volume", shape)
        product.keep("volume", volume)
        routings.append(Routing(volume=volume, **product.read_rest()))
    return tuple(routings)


def periods_of(routings: Sequence[Routing]) -> int | None:
    """The number of periods, if some routing gives its volume by period."""
    return next((len(each.volume) for each in routings if each.volume.ndim), None)


def total_flow(
    chart: Floats | None, routings: Sequence[Routing], periods: int, departments: int
) -> Floats:
    """T×N×N trips: the chart's, and `volume / load` for each step of each routing."""
    if chart is None and not routings:
        raise InputError("the key 'flow' is missing; give it, or 'routings', or both")
    if chart is not None and not routings:
        return chart
    limits.at_most(periods, limits.PERIODS, "periods")
    limits.at_most(periods * departments**2, limits.ARRAY_ENTRIES, "flows")
    flow = np.zeros((periods, departments, departments)) if chart is None else chart.copy()
    for at, routing in enumerate(routings):
        if routing.volume.ndim and len(routing.volume) != periods:
            raise InputError(
                f"routings[{at}].volume has {len(routing.volume)} entries but must have {periods}"
            )
        for source, target in zip(routing.departments, routing.departments[1:], strict=False):
            flow[:, source, target] += routing.volume / routing.load
    return fields.numbers(flow, "flow with the routings' trips", flow.shape)
