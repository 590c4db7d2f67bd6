"""The keys of a location problem, and the set of features that its methods declare."""

from plantopt.instances.axes import SETTING, Choice, Index, Names, over, rows
from plantopt.instances.coordinates import METRIC, points_key
from plantopt.instances.keys import LABELS, Dimension, InSheets, Key, Keys, Written

ALLOCATIONS = ("cheapest", "all")

_PAIRS = rows(Index("facilities", "a facility"), Index("sites", "a site"))

KEYS = Keys(
    *LABELS,
    Key(
        "facilities",
        Names("facilities"),
        "The facilities' names.",
        feature=False,
        sheets=InSheets("facility"),
    ),
    Key("sites", Names("sites"), "The sites' names.", feature=False),
    Key("customers", Names("customers"), "The customers' names.", feature=False),
    Key(
        "placement_cost",
        over("facilities", "sites"),
        "The cost of each facility on each site. It may be left out beside service costs.",
        dimension=Dimension.MONEY,
        line="placement",
        default=0,
        feature=False,
        written=Written.ALWAYS,
        sheets=InSheets("placement cost|cost", any_unit=True),
    ),
    Key(
        "service_cost",
        over("facilities", "customers", "sites"),
        "The cost of serving a customer from a facility on a site.",
        dimension=Dimension.MONEY,
        line="service",
        sheets=InSheets("service cost|cost", any_unit=True),
    ),
    Key(
        "demand",
        over("facilities", "customers"),
        "What each customer takes from each facility. Multiplied by the distance to the "
        "facility's site, it replaces `service_cost`.",
        dimension=Dimension.QUANTITY,
        line="service",
        feature=False,
        sheets=InSheets(blank=0),
    ),
    Key(
        "customer_distance",
        over("customers", "sites"),
        "From each customer to each site.",
        dimension=Dimension.LENGTH,
        feature=False,
        sheets=InSheets("customer distance|distance", main="length"),
    ),
    Key(
        "allocation",
        Choice(ALLOCATIONS),
        "Whether a customer uses its one cheapest facility, or deals with all of them.",
        sheets=InSheets(always=True),
    ),
    Key(
        "flow",
        over("facilities", "facilities", absent=0),
        "What one facility sends to another. It is multiplied by `distance`, over ordered pairs.",
        dimension=Dimension.QUANTITY,
        line="interaction",
        sheets=InSheets("flow|trips|loads", blank=0, additive=True),
    ),
    Key(
        "distance",
        over("sites", "sites"),
        "From one site to another. It needs `flow`.",
        dimension=Dimension.LENGTH,
        feature=False,
        sheets=InSheets(mirrored=True, main="length"),
    ),
    points_key(
        "site_coordinates",
        "sites",
        "Where the sites are. They stand in for `distance`; beside it they only serve the map.",
    ),
    points_key(
        "customer_coordinates",
        "customers",
        "Where the customers are. With `site_coordinates` they stand in for `customer_distance`.",
    ),
    METRIC,
    Key("fixed", _PAIRS, "The facility stands on that site."),
    Key("forbidden", _PAIRS, "The facility does not stand on that site."),
    solution={
        "sites": over("facilities", of=Index("sites")),
        "served_by": over("customers", of=Index("facilities")),
        "reassigned": SETTING,
    },
)

# The features of the problem as published. A new feature never joins this set: each method that
# handles it lists it, as in `CLASSIC | {"new"}`.
CLASSIC = frozenset({"service_cost", "allocation", "flow", "fixed", "forbidden"})
