"""Positions in the plane for places that have only distances: multidimensional scaling.

Positions are complex numbers z. They minimize the stress, the sum of w[a, b] * (|z[a] - z[b]| -
distance[a, b])², by majorization from the classical scaling. Only a sample of landmarks is scaled
in full and the other places are fitted to it, so that time and memory grow with the number of
places and not with its square.

Sources: Gansner, Koren and North (2004), "Graph drawing by stress majorization"; for landmarks,
de Silva and Tenenbaum (2004), "Sparse multidimensional scaling using landmark points".
"""

from collections.abc import Sequence

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.networks import NetworkJson, Node
from plantopt.reports.drawing import Points, extent

_LANDMARKS = 120
_MOST_FOR_RESTARTS = 40  # up to so many places, random starts are tried too
_ROUNDS = 40


def from_distances(distance: Floats) -> Points:
    """Positions for the rows of a square matrix, which may be asymmetric."""
    chosen = _landmarks(len(distance))
    return _embed(distance[chosen] + distance[:, chosen].T, chosen)


def from_one_set(distance: Floats) -> tuple[Points, float]:
    """Positions for the rows of a square matrix, and the misfit."""
    points, chosen = from_distances(distance), _landmarks(len(distance))
    return points, _misfit(points[chosen], points, distance[chosen])


def from_network(given: NetworkJson, names: Sequence[str]) -> tuple[Points, Ints, float]:
    """Positions for a network's places and then its junctions, its edges, and the misfit."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    links = given["edges"] if isinstance(given, dict) else given
    index: dict[Node, int] = {place: place for place in range(len(names))}
    lengths = {
        (index.setdefault(a, len(index)), index.setdefault(b, len(index))): length
        for a, b, length in sorted(links, key=lambda edge: -edge[2])
    }
    edges, chosen = np.array(list(lengths), dtype=np.int32), _landmarks(len(index))
    graph = csr_array((list(lengths.values()), tuple(edges.T)), shape=(len(index), len(index)))
    rows = dijkstra(graph, directed=False, indices=chosen)
    rows[np.isinf(rows)] = rows[np.isfinite(rows)].max()  # junctions that lead nowhere
    points = _embed(rows, chosen)
    steps = points[edges[:, 1]] - points[edges[:, 0]]
    # The mean direction of the edges modulo 90 degrees, weighted by their squared lengths.
    slant = np.angle((np.abs(steps) ** 2 * np.exp(4j * np.angle(steps))).sum()) / 4
    points = _landscape(points * np.exp(-1j * slant))  # with the long edges level or upright
    return points, edges.astype(np.int64), _misfit(points[chosen], points, rows)


def from_two_sets(distance: Floats) -> tuple[Points, Points, float]:
    """Positions for the rows and the columns of a matrix of distances, and the misfit."""
    some_rows, some_columns = map(_landmarks, distance.shape)
    unit = distance.max() or 1
    across, down = distance[:, some_columns] / unit, distance[some_rows] / unit
    block = across[some_rows]
    # The triangle inequality through each row bounds the distance between two columns from both
    # sides. The midpoints place the columns at first; then rows and columns are fitted in turn.
    least = np.abs(block[:, :, np.newaxis] - block[:, np.newaxis]).max(axis=0)
    most = (block[:, :, np.newaxis] + block[:, np.newaxis]).min(axis=0)
    between = (least + most) / 2
    anchors = from_distances(between) * between.max()
    row_anchors = _locate(anchors, block)
    for _ in range(_ROUNDS):
        anchors = _majorize(anchors, row_anchors, block.T)
        row_anchors = _majorize(row_anchors, anchors, block)
    rows, columns = _locate(anchors, across), _locate(row_anchors, down.T)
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


def _landmarks(count: int) -> Ints:
    """Evenly spaced indices among `count` places."""
    return np.linspace(0, count - 1, min(count, _LANDMARKS)).round().astype(np.int64)


def _embed(rows: Floats, landmarks: Ints) -> Points:
    """Positions for all places from each landmark's distances to them, the longest being 1."""
    rows = rows / (rows.max() or 1)
    rows[np.arange(len(landmarks)), landmarks] = 0
    among = rows[:, landmarks]
    # Classical scaling: the leading eigenvectors of the doubly centred squared distances.
    centred = among**2 - (among**2).mean(axis=0)
    values, vectors = np.linalg.eigh((centred.mean(axis=1, keepdims=True) - centred) / 2)
    axes = (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]
    starts = [axes[:, 0] + 1j * (axes[:, 1] if len(axes) > 1 else 0)]
    if len(axes) <= _MOST_FOR_RESTARTS:
        # From that start alone, a corridor with rooms on both sides curls up.
        starts += list(axes[:, 0] + 0.1j * np.random.default_rng(0).normal(size=(12, len(axes))))
    results = (_minimize_stress(start, among) for start in starts)
    anchors = min(results, key=lambda points: _stress(points, among))
    anchors = _align_with_axes(anchors - anchors.mean(), among)
    return anchors if len(anchors) == rows.shape[1] else _locate(anchors, rows.T)


def _minimize_stress(points: Points, wanted: Floats) -> Points:
    points = _jitter(points)
    for _ in range(2 * _ROUNDS):
        points = (points + _majorize(points, points, wanted, _weights(wanted))) / 2
    return points


def _jitter(points: Points) -> Points:
    """Move each point slightly, in a direction of its own, so that no two coincide."""
    return points + 1e-3 * np.exp(2.4j * np.arange(len(points)))


def _weights(wanted: Floats) -> Floats:
    """Short distances weigh most, so that neighbours stay neighbours."""
    return (wanted + 0.05) ** -2


def _stress(points: Points, wanted: Floats) -> float:
    return float((_weights(wanted) * (np.abs(points[:, np.newaxis] - points) - wanted) ** 2).sum())


def _majorize(
    points: Points, anchors: Points, wanted: Floats, weights: Floats | None = None
) -> Points:
    """A step of stress majorization: each point moves to the mean of where the anchors want it."""
    away = points[:, np.newaxis] - anchors
    targets = anchors + away * (wanted / np.maximum(np.abs(away), 1e-12))
    weights = 1 / (wanted + 0.1) if weights is None else weights
    return (weights * targets).sum(axis=1) / weights.sum(axis=1)


def _locate(anchors: Points, wanted: Floats) -> Points:
    """Points at about the `wanted` distances from the anchors."""
    weights = (wanted + 0.05) ** -3
    points = _jitter(weights @ anchors / weights.sum(axis=1))
    for _ in range(_ROUNDS // 2):
        points = _majorize(points, anchors, wanted)
    return points


def _align_with_axes(points: Points, wanted: Floats) -> Points:
    """The points rotated so that their rectilinear distances best fit the `wanted` ones."""
    away = points[:, np.newaxis] - points

    def agreement(rotation: complex) -> float:
        rectilinear = np.abs((away * rotation).real) + np.abs((away * rotation).imag)
        return float((rectilinear * wanted).sum() / (np.linalg.norm(rectilinear) or 1))

    return _landscape(points * max(np.exp(1j * np.radians(np.arange(0, 90, 2))), key=agreement))


def _landscape(points: Points) -> Points:
    """Points centred on 0, turned to be wider than high, with the first at the top left."""
    if extent(points).imag > extent(points).real:
        points = points * 1j
    if points[0].real > 0:
        points = -points
    return points.conj() if points[0].imag < 0 else points


def _misfit(first: Points, second: Points, wanted: Floats) -> float:
    """The share by which drawn distances differ from the `wanted` ones, at the best scale."""
    drawn, wanted = np.abs(first[:, np.newaxis] - second), wanted / (wanted.max() or 1)
    sizes = np.linalg.norm(drawn) * np.linalg.norm(wanted)
    if not sizes:
        return 1.0
    cosine = (drawn * wanted).sum() / sizes  # of the angle between the two; the misfit is its sine
    return float(np.sqrt(max(0, 1 - cosine**2)))
