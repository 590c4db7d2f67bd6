"""Aisle and road networks, and the shortest distances between their places."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from plantopt.errors import InputError, located, shown
from plantopt.instances import fields, limits
from plantopt.instances.fields import Floats
from plantopt.instances.labelled import Labels, text_of
from plantopt.instances.notes import note

Node = int | str
Edge = tuple[Node, Node, float]
NetworkJson = list[Edge] | dict[str, Any]  # the edges, or the keys "edges" and "directed"

_MOST_SPELLING_CHECKS = 200  # junctions, each of which is compared with every place
_SIMILARITY = 0.8


class Network:
    """A weighted graph: a list of edges `[a, b, length]`, or `{"edges": ..., "directed": true}`.

    An end of an edge is a place, given by its index or its name, or any other text, which names
    a junction where nothing stands. Of repeated edges the shortest counts. A NetworkX graph with
    a `weight` or a `length` on each edge is taken too.
    """

    def __init__(self, value: Any, key: str, names: Any) -> None:
        self._key = key
        if is_graph(value):
            value = {"edges": _graph_edges(value, key, names), "directed": value.is_directed()}
        self.directed = False
        if isinstance(value, Mapping):
            with located(key):
                fields.check_keys(value, ["edges"], ["directed"])
                self.directed = fields.flag(value.get("directed"), "directed")
            value, key = value["edges"], f"{key}.edges"
        if not fields.is_list(value) or not len(value):
            raise InputError(f"{key} must be a list of edges [a, b, length]")
        known = names if fields.is_list(names) else ()
        index_of = {name: index for index, name in enumerate(known) if isinstance(name, str)}
        most = len(known) or limits.ITEMS
        self.edges = [_edge(e, f"{key}[{row}]", index_of, most) for row, e in enumerate(value)]
        ends = {end for edge in self.edges for end in edge[:2]}
        limits.at_most(len(ends), limits.ITEMS, f"nodes in {key}")
        self.places = len(known) or 1 + max((e for e in ends if isinstance(e, int)), default=-1)
        if not self.places:
            raise InputError(f"{key} joins only junctions; number or name the places")
        junctions = sorted(end for end in ends if isinstance(end, str))
        nodes = self.places + len(junctions)
        limits.at_most(self.places * nodes, limits.ARRAY_ENTRIES, f"distances in {key}")
        _note_misspellings(junctions, index_of, key)

    def given(self) -> NetworkJson:
        """The JSON form."""
        return {"edges": self.edges, "directed": True} if self.directed else self.edges

    def distances(self, names: Sequence[str]) -> Floats:
        """`shortest_paths`, for a network in which every place must reach every other."""
        distance = self.shortest_paths()
        if np.isinf(distance).any():
            start, end = np.argwhere(np.isinf(distance))[0]
            raise InputError(f"{self._key}: no path leads from {names[start]} to {names[end]}")
        return distance

    def shortest_paths(self) -> Floats:
        """The length of the shortest path from each place to each other; infinite without one."""
        import networkx as nx
        from scipy.sparse.csgraph import dijkstra

        graph = nx.DiGraph() if self.directed else nx.Graph()
        graph.add_nodes_from(range(self.places))
        # Of repeated edges the graph keeps the last, so the shortest is added last.
        graph.add_weighted_edges_from(sorted(self.edges, key=lambda edge: -edge[2]))
        lengths = nx.to_scipy_sparse_array(graph, dtype=float)
        distance = dijkstra(lengths, indices=np.arange(self.places))[:, : self.places]
        return fields.frozen(np.ascontiguousarray(distance))


def is_graph(value: object) -> bool:
    """Whether `value` is a NetworkX graph."""
    return hasattr(value, "is_directed")


def node_labels(graph: Any) -> Labels:
    """A graph's node ids. Nodes 0, 1, 2... are indices, and any text beside them is a junction."""
    numbered = [node for node in graph if not isinstance(node, str)]
    if not numbered or set(numbered) != set(range(len(numbered))):
        return Labels(tuple(map(text_of, graph)), "keys")
    # Edges alone would not tell that a node without any exists.
    kind: Any = "default" if all(graph.degree(node) for node in numbered) else "keys"
    return Labels(tuple(map(str, range(len(numbered)))), kind)


def _graph_edges(graph: Any, key: str, names: Any) -> list[tuple[Any, Any, Any]]:
    """A graph's edges, with each end as an index or as text."""
    known = set(map(text_of, names)) if fields.is_list(names) else set()
    numbered = [node for node in graph if not isinstance(node, str)]
    if not known:
        are_indices = True
    elif known.issuperset(map(text_of, numbered)):
        are_indices = node_labels(graph).kind == "default"
    else:
        are_indices = all(node in range(len(known)) for node in numbered)
    if known and not are_indices and known.isdisjoint(map(text_of, graph)):
        raise InputError(f"{key}: no node has the name of a place, such as {shown(min(known))}")
    end = {node: node if are_indices else text_of(node) for node in graph}
    edges = graph.edges(data=_length_attribute(graph, key), default=1)
    return [(end[start], end[finish], length) for start, finish, length in edges]


def _length_attribute(graph: Any, key: str) -> str:
    """The attribute that holds the length of every edge."""
    edges = list(graph.edges(data=True))
    used = [name for name in ("weight", "length") if any(name in data for *_, data in edges)]
    if not used:
        note(f"The edges of {key} have no 'weight' or 'length', so each counts 1.")
        return "weight"
    for start, finish, data in edges:
        if used[0] not in data:
            raise InputError(
                f"{key}: the edge from {shown(start)} to {shown(finish)} has no {used[0]!r}, "
                "but others have"
            )
    if len(used) > 1 and any(data["weight"] != data.get("length") for *_, data in edges):
        note(f"The edges of {key} have both 'weight' and 'length'; 'weight' is used.")
    return used[0]


def _note_misspellings(junctions: Sequence[str], places: Iterable[str], key: str) -> None:
    """Note each junction that is spelt almost like a place, and has the same digits."""
    by_digits: dict[str, dict[str, str]] = {}  # so that J12 is not taken for a misspelt J13
    for place in places:
        by_digits.setdefault(re.sub(r"\D", "", place), {})[place.casefold().strip()] = place
    for junction in junctions[:_MOST_SPELLING_CHECKS]:
        spellings = by_digits.get(re.sub(r"\D", "", junction), {})
        for near in difflib.get_close_matches(
            junction.casefold().strip(), spellings, 1, _SIMILARITY
        ):
            note(
                f"In {key}, {shown(junction)} is taken as a junction; "
                f"did you mean {shown(spellings[near])}?"
            )


def _edge(edge: Any, place: str, index_of: dict[str, int], places: int) -> Edge:
    if not fields.is_list(edge) or len(edge) != 3:
        raise InputError(f"{place} is {shown(edge)} but must be [a, b, length]")

    def node(side: int) -> Node:
        if isinstance(edge[side], str):
            return index_of.get(edge[side], fields.text(edge[side], f"{place}[{side}]") or "")
        return fields.count(edge[side], f"{place}[{side}]", least=0, most=places - 1)

    return node(0), node(1), fields.number(edge[2], f"{place}[2]")
