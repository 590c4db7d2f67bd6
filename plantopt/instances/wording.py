"""Numbers and lists of names as people read them."""

import math
from collections.abc import Iterable, Sequence

# Begins the last violation of a baseline whose cost is incomplete, and so compares with no other.
COST_LEAVES_OUT = "its cost leaves out"


def amount(value: float) -> str:
    """A cost, time or quantity with thousands separators and no needless decimals."""
    if value != 0 and abs(value) < 1:
        return f"{value:.4g}"
    text = f"{value + 0.0:,.4f}".rstrip("0").rstrip(".")
    return text + "0" if text[-2:-1] == "." and abs(value) >= 1000 else text


def percent_reached(share: float) -> float:
    """A share as a percentage with one decimal, rounded down so that it never overstates."""
    return math.floor(1000 * share + 1e-6) / 10


def counted(count: int, noun: str) -> str:
    """'1 period', '5 periods', '2 facilities'."""
    plural = noun[:-1] + "ies" if noun.endswith(("ty", "ry")) else noun + "s"
    return f"{count:,} {noun if count == 1 else plural}"


def with_noun(noun: str, name: str) -> str:
    """A name for display: one that is only a number gets its noun in front."""
    return noun + name if name.isdigit() else name


def rules_named(names: Sequence[str]) -> str:
    """A phrase such as "the rules 'a' and 'b'"; empty without any."""
    return f"the rule{'s' if len(names) > 1 else ''} {listed(map(repr, names))}" if names else ""


def listed(names: Iterable[str], most: int = 8) -> str:
    """'A, B and C', cut short after `most` names."""
    items = list(names)
    if len(items) > most:
        items = [*items[:most], f"{len(items) - most} more"]
    return " and ".join([", ".join(items[:-1]), items[-1]] if len(items) > 1 else items)
