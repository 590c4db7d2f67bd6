"""Distances between points of the plane."""

import numpy as np

from plantopt.instances import fields, limits
from plantopt.instances.fields import Floats

METRICS = ("rectilinear", "euclidean")


def distances(origins: Floats, targets: Floats, metric: str) -> Floats:
    """The distance from each origin to each target."""
    limits.at_most(len(origins) * len(targets), limits.ARRAY_ENTRIES, "distances")
    combine = np.add if metric == "rectilinear" else np.hypot
    xs, ys = np.ascontiguousarray(targets.T)
    result = np.empty((len(origins), len(targets)))
    for row, (x, y) in zip(result, origins, strict=True):  # so that no second matrix is needed
        combine(np.abs(xs - x), np.abs(ys - y), out=row)
    return fields.frozen(result)
