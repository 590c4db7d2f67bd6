"""The keys of a p-median problem, and the sets of features that its methods declare."""

import math
from collections.abc import Mapping
from typing import Any

from plantopt.instances.axes import (
    NUMBER,
    Count,
    Each,
    Edges,
    Index,
    Names,
    Number,
    Subset,
    over,
)
from plantopt.instances.coordinates import METRIC, points_key
from plantopt.instances.keys import (
    FLAG,
    IMPOSSIBLE,
    LABELS,
    Dimension,
    InSheets,
    Key,
    Keys,
    Written,
)

_NULL_IS_INFINITE = Number(null=math.inf)


def _same_lists(keys: Mapping[str, Any]) -> dict[str, str]:
    """In a network, or with the sites' coordinates alone, the sites are the customers."""
    has_customers = any(
        keys.get(key) is not None for key in ("service_cost", "customer_coordinates")
    )
    return {} if has_customers else {"customers": "sites"}


KEYS = Keys(
    *LABELS,
    Key(
        "sites",
        Names("sites"),
        "The sites' names.",
        feature=False,
        sheets=InSheets(
            "site|warehouse|depot|town|city|place",
            sheet="sites|towns|cities|places|warehouses|depots",
        ),
    ),
    Key(
        "customers",
        Names("customers"),
        "The customers' names.",
        feature=False,
        sheets=InSheets("customer|store|town|city|place", sheet="customers|stores"),
    ),
    Key(
        "p",
        Count(),
        "Exactly so many sites open. Without it, one or more do.",
        sheets=InSheets(
            "p|sites to open|number of sites|warehouses to open|depots to open|"
            "number of warehouses",
            always=True,
        ),
    ),
    Key(
        "open",
        Subset("sites"),
        "The sites that must stay open, which count towards `p`. True or false for each site is "
        "taken too, but a 0 or 1 for each site is refused as ambiguous.",
        sheets=InSheets(always=True),
    ),
    Key(
        "site_cost",
        over("sites"),
        "Paid for every site that is open.",
        dimension=Dimension.MONEY,
        line="sites",
        default=0,
        sheets=InSheets("site cost|fixed cost|rent|opening cost"),
    ),
    Key(
        "closing_cost",
        over("sites"),
        "Paid for every site that is not open. A site that has one counts as existing today.",
        dimension=Dimension.MONEY,
        line="closing_cost",
        default=0,
        sheets=InSheets("closing cost|closure cost|exit cost"),
    ),
    Key(
        "unit_cost",
        over("sites"),
        "Paid for each unit of demand that the site serves, as for inbound freight and handling. "
        "It is the cost line `handling`.",
        dimension=Dimension.MONEY_PER_UNIT,
        line="handling",
        default=0,
        feature=False,
        sheets=InSheets("unit cost|cost per unit|handling cost|handling|variable cost"),
    ),
    Key(
        "capacity",
        over("sites", of=_NULL_IS_INFINITE),
        "The most load that a site takes; `null` for no limit.",
        dimension=Dimension.QUANTITY,
        sheets=InSheets(words=dict.fromkeys(["no limit", "unlimited", "inf"], math.inf)),
    ),
    Key(
        "min_load",
        over("sites"),
        "The least load that a site takes if it is open.",
        dimension=Dimension.QUANTITY,
        default=0,
        sheets=InSheets("min load|minimum load|min throughput|minimum throughput"),
    ),
    Key(
        "demand",
        over("customers"),
        "Multiplies a customer's service costs. A customer with 0 must still be within reach.",
        dimension=Dimension.QUANTITY,
        default=1,
        feature=False,
        written=Written.IF_GIVEN,
    ),
    Key(
        "load",
        over("customers"),
        "What a customer takes of a site's capacity, and gives towards its `min_load`. "
        "By default it is `demand`.",
        dimension=Dimension.QUANTITY,
        feature=False,
    ),
    Key(
        "split",
        FLAG,
        "Whether several sites may share a customer. It matters only beside `capacity`, "
        "`min_load` or `coverage`.",
        feature=False,
        sheets=InSheets("split|split demand"),
    ),
    Key(
        "service_cost",
        over("customers", "sites", of=_NULL_IS_INFINITE),
        "The cost of serving a customer from a site; `null` where it is out of reach. The costs "
        "are given by this key, by `network` or by `site_coordinates`.",
        feature=False,
        sheets=InSheets(
            "service cost|cost|distance",
            axes={"customers": "customer", "sites": "site"},
            words=IMPOSSIBLE,
            thorough=True,
            main="length",
        ),
    ),
    Key(
        "network",
        Edges("sites"),
        "[A network](files.md#networks) whose places are both customers and sites. A distance is "
        "that of the shortest path from the customer to the site, which need not exist.",
        dimension=Dimension.LENGTH,
        feature=False,
    ),
    points_key(
        "site_coordinates",
        "sites",
        "Where the sites are. Beside `service_cost` or `network` they only serve the maps.",
    ),
    points_key(
        "customer_coordinates",
        "customers",
        "Where the customers are. Without them, the sites are the customers.",
    ),
    METRIC,
    Key(
        "cost_per_distance",
        NUMBER,
        "Multiplies distances from coordinates or a network. It is refused beside `service_cost`.",
        dimension=Dimension.MONEY_PER_LENGTH,
        default=1,
        feature=False,
        sheets=InSheets("cost per distance|transport cost"),
    ),
    Key(
        "max_distance",
        NUMBER,
        "No customer is served from farther away. It is compared with the distance before "
        "`demand` and `cost_per_distance` multiply it.",
        dimension=Dimension.LENGTH,
        feature=False,
        sheets=InSheets("max distance|maximum distance"),
    ),
    Key(
        "coverage",
        over(2),
        "[distance, share]: at least that share of the demand, from 0 to 1, is served from within "
        "that distance. The distance is measured as for `max_distance`.",
        dimension=Dimension.LENGTH,
        sheets=InSheets(("coverage distance|service distance", "coverage share|service level")),
    ),
    labels_first=(
        *("service_cost", "network", "site_coordinates", "customer_coordinates"),
        *("demand", "load", "site_cost", "capacity", "closing_cost", "unit_cost", "min_load"),
    ),
    solution={
        "sites": Subset("sites"),
        "served_by": over("customers", of=Index("sites")),
        "shares": Each("customers", over("sites", absent=0)),
    },
    same_lists=_same_lists,
)

# The features of the problem as published. A new feature never joins this set: each method that
# handles it lists it, as in `CLASSIC | {"new"}`.
CLASSIC = frozenset({"p", "open", "site_cost"})

# Some site cannot serve some customer: a null cost, a network in parts, or `max_distance`.
UNCAPACITATED = CLASSIC | {"unreachable"}

CAPACITATED = UNCAPACITATED | {"capacity", "split"}

# What the tuned searches and bounds take, once closing costs are turned into site costs.
WITH_CLOSING = CAPACITATED | {"closing_cost"}

# The rules under which a customer may have to use a dearer site than its cheapest.
ASSIGNMENT_RULES = frozenset({"min_load", "coverage"})

ALL_KEYS = WITH_CLOSING | ASSIGNMENT_RULES
