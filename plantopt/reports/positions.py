"""Positions in the plane for places that have only distances: multidimensional scaling.

Only a sample of landmarks is scaled in full and the other places are fitted to it, so that time
and memory grow with the number of places and not with its square.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.reports.drawing import Points, extent

_LANDMARKS = 120
_FEW = 40
_ROUNDS = 40


def from_distances(distance: Floats) -> Points:
    """Positions for the rows of a square matrix, which may be asymmetric."""
    chosen = _sample(len(distance))
    return _scaled(distance[chosen] + distance[:, chosen].T, chosen)


def from_network(given: Any, names: Sequence[str]) -> tuple[Points, Ints, float]:
    """Positions for a network's places and then its junctions, its edges, and the misfit.

    `given` is what `Network.given` returned.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    links = given["edges"] if isinstance(given, dict) else given
    index: dict[Any, int] = {place: place for place in range(len(names))}
    lengths = {
        (index.setdefault(a, len(index)), index.setdefault(b, len(index))): length
        for a, b, length in sorted(links, key=lambda edge: -edge[2])
    }
    edges, chosen = np.array(list(lengths), dtype=np.int32), _sample(len(index))
    graph = csr_array((list(lengths.values()), tuple(edges.T)), shape=(len(index), len(index)))
    rows = dijkstra(graph, directed=False, indices=chosen)
    rows[np.isinf(rows)] = rows[np.isfinite(rows)].max()  # junctions that lead nowhere
    points = _scaled(rows, chosen)
    steps = points[edges[:, 1]] - points[edges[:, 0]]
    slant = np.angle((np.abs(steps) ** 2 * np.exp(4j * np.angle(steps))).sum()) / 4
    points = _lying(points * np.exp(-1j * slant))  # with the long edges level or upright
    return points, edges.astype(np.int64), _misfit(points[chosen], points, rows)


def from_two_sets(distance: Floats) -> tuple[Points, Points, float]:
    """Positions for the rows and the columns of a matrix of distances, and the misfit."""
    some_rows, some_columns = map(_sample, distance.shape)
    unit = distance.max() or 1
    across, down = distance[:, some_columns] / unit, distance[some_rows] / unit
    block = across[some_rows]
    # Two columns are at least as far apart as any row tells them apart, and no farther than the
    # way through a row.
    least = np.abs(block[:, :, np.newaxis] - block[:, np.newaxis]).max(axis=0)
    most = (block[:, :, np.newaxis] + block[:, np.newaxis]).min(axis=0)
    between = (least + most) / 2
    anchors = from_distances(between) * between.max()
    helpers = _located(anchors, block)
    for _ in range(_ROUNDS):
        anchors = _improved(anchors, helpers, block.T)
        helpers = _improved(helpers, anchors, block)
    rows, columns = _located(anchors, across), _located(helpers, down.T)
    return rows, columns, _misfit(rows, columns[some_columns], across)


def on_lattice(points: Points, cell: complex) -> Points:
    """Each point moved to a lattice cell of its own, as near its place as the others allow."""
    from scipy.optimize import linear_sum_assignment

    size, cells = extent(points), 1.7 * len(points)
    shape = np.clip((size.real or 1) / (size.imag or 1e-9) * cell.imag / cell.real, 1, 3)
    rows = max(1, round(float(np.sqrt(cells / shape))))
    columns = int(np.ceil(cells / rows))
    x = (points.real - points.real.min()) / (size.real or 1) * (columns - 1)
    y = (points.imag - points.imag.min()) / (size.imag or 1) * (rows - 1)
    if len(points) > 600:  # too many to assign: fill strips from left to right
        order = np.lexsort((y, x.argsort().argsort() // rows))
        column, row = np.divmod(order.argsort(), rows)
    else:
        column, row = np.divmod(np.arange(rows * columns), rows)
        costs = np.subtract.outer(x, column) ** 2 + np.subtract.outer(y, row) ** 2
        column, row = np.divmod(linear_sum_assignment(costs)[1], rows)
    return column * cell.real + 1j * row * cell.imag


def _sample(count: int) -> Ints:
    return np.linspace(0, count - 1, min(count, _LANDMARKS)).round().astype(np.int64)


def _scaled(rows: Floats, landmarks: Ints) -> Points:
    """Positions for all places from each landmark's distances to them, the longest being 1."""
    rows = rows / (rows.max() or 1)
    rows[np.arange(len(landmarks)), landmarks] = 0
    among = rows[:, landmarks]
    centred = among**2 - (among**2).mean(axis=0)
    values, vectors = np.linalg.eigh((centred.mean(axis=1, keepdims=True) - centred) / 2)
    axes = (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]
    starts = [axes[:, 0] + 1j * (axes[:, 1] if len(axes) > 1 else 0)]
    if len(axes) <= _FEW:  # from that start alone, a corridor with rooms on both sides curls up
        starts += list(axes[:, 0] + 0.1j * np.random.default_rng(0).normal(size=(12, len(axes))))
    settled = (_settled(start, among) for start in starts)
    anchors = min(settled, key=lambda points: _stress(points, among))
    anchors = _squared_up(anchors - anchors.mean(), among)
    return anchors if len(anchors) == rows.shape[1] else _located(anchors, rows.T)


def _settled(points: Points, wanted: Floats) -> Points:
    points = points + 1e-3 * np.exp(2.4j * np.arange(len(points)))  # parts equal points
    for _ in range(2 * _ROUNDS):
        points = (points + _improved(points, points, wanted, _weights(wanted))) / 2
    return points


def _weights(wanted: Floats) -> Floats:
    """Short distances weigh most, so that neighbours stay neighbours."""
    return (wanted + 0.05) ** -2


def _stress(points: Points, wanted: Floats) -> float:
    return float((_weights(wanted) * (np.abs(points[:, np.newaxis] - points) - wanted) ** 2).sum())


def _improved(
    points: Points, anchors: Points, wanted: Floats, weights: Floats | None = None
) -> Points:
    """A step of stress majorisation."""
    away = points[:, np.newaxis] - anchors
    targets = anchors + away * (wanted / np.maximum(np.abs(away), 1e-12))
    weights = 1 / (wanted + 0.1) if weights is None else weights
    return (weights * targets).sum(axis=1) / weights.sum(axis=1)


def _located(anchors: Points, wanted: Floats) -> Points:
    """Points at about the `wanted` distances from the anchors."""
    weights = (wanted + 0.05) ** -3
    points = weights @ anchors / weights.sum(axis=1)
    points = points + 1e-3 * np.exp(2.4j * np.arange(len(points)))
    for _ in range(_ROUNDS // 2):
        points = _improved(points, anchors, wanted)
    return points


def _squared_up(points: Points, wanted: Floats) -> Points:
    """Turned so that rectilinear distances fit best."""
    away = points[:, np.newaxis] - points

    def agreement(turn: complex) -> float:
        walked = np.abs((away * turn).real) + np.abs((away * turn).imag)
        return float((walked * wanted).sum() / (np.linalg.norm(walked) or 1))

    return _lying(points * max(np.exp(1j * np.radians(np.arange(0, 90, 2))), key=agreement))


def _lying(points: Points) -> Points:
    """Points round 0, turned to be wider than high and to have the first at the top left."""
    if extent(points).imag > extent(points).real:
        points = points * 1j
    if points[0].real > 0:
        points = -points
    return points.conj() if points[0].imag < 0 else points


def _misfit(first: Points, second: Points, wanted: Floats) -> float:
    """The share by which drawn distances differ from the `wanted` ones, at the best scale."""
    drawn, wanted = np.abs(first[:, np.newaxis] - second), wanted / (wanted.max() or 1)
    sizes = np.linalg.norm(drawn) * np.linalg.norm(wanted)
    return float(np.sqrt(max(0, 1 - ((drawn * wanted).sum() / sizes) ** 2))) if sizes else 1.0
