"""Points on a plane or on the globe, and the distances between them."""

from collections.abc import Sequence

import numpy as np

from plantopt.errors import InputError
from plantopt.instances import fields, limits, plane
from plantopt.instances.axes import SIGNED, Choice, over
from plantopt.instances.fields import Floats
from plantopt.instances.keys import Dimension, Key
from plantopt.instances.notes import warn
from plantopt.instances.reader import KeyReader
from plantopt.instances.wording import amount, listed

METRICS = ("euclidean", "rectilinear", "great-circle")
EARTH_RADIUS = 6371.0088  # km

METRIC = Key(
    "metric",
    Choice(METRICS),
    "How distances follow from coordinates. `great-circle` takes [latitude, longitude] and "
    "gives kilometres, on a sphere of radius 6,371.0088.",
    feature=False,
)

_SWAP_RATIO = 5  # a swap is suspected if it brings places so many times nearer to the others


def points_key(name: str, places: str, meaning: str) -> Key:
    """The record of the coordinates of a list of places."""
    form = over(places, 2, of=SIGNED)
    return Key(name, form, meaning, dimension=Dimension.LENGTH, feature=False, sheets=None)


def read_points(reader: KeyReader, key: str) -> Floats:
    """A key that holds coordinates, checked for the instance's `metric`."""
    points: Floats = reader.read(key)
    if reader.read("metric") == "great-circle":
        _require_degrees(points, key)
    return points


def _require_degrees(points: Floats, key: str) -> None:
    latitude, longitude = np.abs(points).T
    if latitude.max() > 90:
        row = int((latitude > 90).argmax())
        swapped = latitude[row] <= 360 and longitude[row] <= 90
        raise InputError(
            f"{key}[{row}] has the latitude {points[row, 0]:.15g}, which must be from -90 to 90"
            + ("; latitude and longitude seem to be swapped" if swapped else "")
        )
    if longitude.max() > 360:
        row = int((longitude > 360).argmax())
        raise InputError(f"{key}[{row}] has the longitude {points[row, 1]:.15g}, which is no angle")


def distances(customers: Floats, sites: Floats, metric: str) -> Floats:
    """The distance from each customer to each site."""
    if metric != "great-circle":
        return plane.distances(customers, sites, metric)
    limits.at_most(len(customers) * len(sites), limits.ARRAY_ENTRIES, "distances")
    result = np.empty((len(customers), len(sites)))
    for row, point in zip(result, customers, strict=True):
        row[:] = _great_circle(point, sites)
    return fields.frozen(result)


def warn_of_swapped_lists(customers: Floats, sites: Floats) -> None:
    """Warn where the sites and the customers seem to give their degrees in opposite orders."""
    centre = np.median(sites, axis=0)
    as_given = np.median(_great_circle(centre, customers))
    swapped = np.median(_great_circle(centre, customers[:, ::-1]))
    spread = _great_circle(centre, sites).max()
    if as_given > _SWAP_RATIO * max(swapped, spread):
        warn(
            f"The customers lie about {amount(round(as_given))} km from the sites, but "
            f"{amount(round(swapped))} km with latitude and longitude swapped. Check that both "
            "lists give the latitude first."
        )


def warn_of_stray_points(points: Floats, names: Sequence[str]) -> None:
    """Warn of places far from the rest that seem to be swapped, or have 0, 0 for 'unknown'."""
    centre = np.median(points, axis=0)
    as_given, swapped = _great_circle(centre, points), _great_circle(centre, points[:, ::-1])
    suspect = (as_given > _SWAP_RATIO * swapped) | ~points.any(axis=1)
    stray = np.flatnonzero(suspect & (as_given > _SWAP_RATIO * np.median(as_given))).tolist()
    if stray:
        warn(
            f"Check the latitude and longitude of {listed(names[at] for at in stray)}, far from "
            "the other places. They seem to be swapped, or are both 0."
        )


def _great_circle(point: Floats, others: Floats) -> Floats:
    """Kilometres by the haversine formula."""
    (latitude, longitude), (latitudes, longitudes) = np.radians(point), np.radians(others).T
    haversine = (
        np.sin((latitudes - latitude) / 2) ** 2
        + np.cos(latitude) * np.cos(latitudes) * np.sin((longitudes - longitude) / 2) ** 2
    )
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(haversine.clip(0, 1)))
