"""The keys that layouts and floor plans share: departments, their flows, and the discounting."""

import numpy as np

from plantopt.errors import InputError
from plantopt.instances import fields, limits
from plantopt.instances.axes import NUMBER, Index, Items, Names, Number, either, over, rows
from plantopt.instances.fields import Floats
from plantopt.instances.keys import TEXT, Dimension, Key, Keys
from plantopt.instances.reader import KeyReader

DEPARTMENTS = Key("departments", Names("departments"), "The departments' names.", feature=False)
PERIODS = Key("periods", Names("periods"), "The periods' names.", feature=False)
FLOW = Key(
    "flow",
    either(
        over("periods", "departments", "departments", absent=0),
        over("departments", "departments", absent=0),
    ),
    "The trips from one department to another. It may be asymmetric and have a diagonal.",
    dimension=Dimension.QUANTITY,
    feature=False,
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
)
HANDLING_COST = Key(
    "handling_cost",
    NUMBER,
    "The cost of one trip over one unit of distance.",
    dimension=Dimension.MONEY_PER_LENGTH,
    default=1,
    feature=False,
)
DISCOUNT_RATE = Key(
    "discount_rate",
    NUMBER,
    "The costs of period t are divided by (1 + rate)^t, where the first period has t = 0.",
    default=0,
)
APART_ROWS = rows(Index("departments"), Index("departments"), NUMBER)


def read_apart(reader: KeyReader) -> Floats:
    """The key `apart`: rows of two different departments and their least distance."""
    apart: Floats = reader.read("apart")
    for at, (first, second, _) in enumerate(apart):
        if first == second:
            raise InputError(f"apart[{at}] names one department twice")
    return apart


def discount_factors(rate: float, periods: int) -> Floats:
    """The factor on each period's costs."""
    return fields.frozen((1 + rate) ** -np.arange(float(periods)))
