"""The coordinates of a TSPLIB file (Reinelt), as a p-median problem with a site at each point."""

import re
from pathlib import Path
from typing import Annotated, Literal

import numpy as np

from plantopt.errors import InputError, shown
from plantopt.formats.base import Format
from plantopt.formats.text import Numbers, read_text
from plantopt.instances import limits
from plantopt.instances.coordinates import distances
from plantopt.instances.fields import Floats
from plantopt.instances.notes import note
from plantopt.instances.pmedian.problem import PMedian
from plantopt.options import Option

_METRICS = {
    "EUC_2D": "euclidean",
    "CEIL_2D": "euclidean",
    "ATT": "euclidean",
    "MAN_2D": "rectilinear",
    "GEO": "great-circle",
}
_KEYWORD = re.compile(r"^[ \t]*([A-Z][A-Z_]+)[ \t]*:?(.*)$", re.MULTILINE)


def read(
    path: Path,
    *,
    p: Annotated[int | None, Option("how many sites open", 1, limits.ITEMS)] = None,
    rounding: Annotated[Literal["none", "nearest", "down"], Option("of the distances")] = "none",
) -> PMedian:
    """Lines `KEYWORD : value`; after NODE_COORD_SECTION, a row of id, x and y for each point."""
    content = read_text(path)
    lines = {match[1]: match for match in _KEYWORD.finditer(content)}
    kind = lines["EDGE_WEIGHT_TYPE"][2].strip() if "EDGE_WEIGHT_TYPE" in lines else "EUC_2D"
    if kind not in _METRICS:
        raise InputError(
            f"EDGE_WEIGHT_TYPE is {shown(kind)} but must be one of {', '.join(_METRICS)}"
        )
    for keyword in ("DIMENSION", "NODE_COORD_SECTION"):
        if keyword not in lines:
            raise InputError(f"the line {keyword} is missing")
    count = _numbers_after(content, lines["DIMENSION"].start(2)).count("DIMENSION")
    numbers = _numbers_after(content, lines["NODE_COORD_SECTION"].end())
    points = numbers.take("the points", count, 3)[:, 1:]
    numbers.finish()
    if kind == "GEO":
        points = _degrees(points)
    if p is None:
        note("A TSPLIB file does not say how many sites open; give the option 'p' for reading.")
    if others := [key for key in lines if key.endswith("_SECTION") and key != "NODE_COORD_SECTION"]:
        note(f"Only the coordinates are read; {', '.join(others)} is ignored.")
    metric, cost = _METRICS[kind], None
    if rounding == "none":
        note(f"Distances are {metric} and unrounded, unlike TSPLIB's; see the option 'rounding'.")
    else:
        cost = np.floor(
            distances(points, points, metric) + (0.5 if rounding == "nearest" else 1e-9)
        )
    return PMedian(name=path.stem, site_coordinates=points, metric=metric, service_cost=cost, p=p)


def _numbers_after(content: str, start: int) -> Numbers:
    """The numbers from `start` to the next keyword, on the lines that they have in the file."""
    following = _KEYWORD.search(content, start + 1)
    end = following.start() if following else len(content)
    return Numbers(content[start:end], content.count("\n", 0, start))


def _degrees(points: Floats) -> Floats:
    """TSPLIB's GEO writes degrees and minutes as DDD.MM."""
    whole = np.trunc(points)
    return whole + (points - whole) * 100 / 60


def _recognises(path: Path, start: str) -> bool:
    return path.suffix.lower() == ".tsp" or "NODE_COORD_SECTION" in start


FORMAT = Format("tsplib", read, _recognises)
