"""A networkx graph as an instance document."""

import math
from numbers import Real
from typing import Any

import networkx as nx

from irp_pyomo.errors import InputError, listing, note, suggestion

_POSITION = ("x", "y", "lat", "lon")
_FIELDS = {
    "depot": (*_POSITION, "supply", "initial_stock", "holding_cost"),
    "clients": (*_POSITION, "demand", "holding_cost", "initial_stock", "min_stock", "max_stock"),
    "junctions": _POSITION,
}


def document_from_graph(graph: "nx.Graph[Any]", weight: str | None, depot: Any) -> dict[str, Any]:
    roads = edge_lengths(graph, weight)
    nodes = {str(node): data for node, data in graph.nodes(data=True)}
    if len(nodes) < len(graph):
        raise InputError("two nodes of the graph have the same id as text; rename one")
    name = "depot" if depot is None else str(depot)
    if name not in nodes:
        raise InputError(f"the graph has no node {name!r}{suggestion(name, nodes)}; pass depot=")
    sites: dict[str, list[dict[str, Any]]] = {role: [] for role in _FIELDS}
    unread: set[str] = set()
    for node, data in nodes.items():
        role = "depot" if node == name else "clients" if "demand" in data else "junctions"
        attributes = dict(data)
        if hasattr(attributes.get("pos"), "__len__") and len(attributes["pos"]) == 2:
            attributes["x"], attributes["y"] = attributes.pop("pos")
        read = {key: attributes.pop(key) for key in _FIELDS[role] if key in attributes}
        sites[role].append({"id": node} | read)
        unread |= {f"{key} of {role}" for key in attributes}
    if unread:
        note(f"these node attributes are ignored: {listing(sorted(unread), most=10)}")
    edges = [[str(start), str(end), length] for start, end, length in roads]
    document = {"format": "irp-instance", "version": 1, **sites, "depot": sites["depot"][0]}
    series = [site["demand"] for site in sites["clients"] if hasattr(site["demand"], "__len__")]
    if lengths := [len(demand) for demand in series if getattr(demand, "ndim", 1)]:
        document["days"] = lengths[0]
    document["distances"] = (
        _one_way(list(nodes), edges) if graph.is_directed() else {"edges": edges}
    )
    return document


def edge_lengths(graph: "nx.Graph[Any]", weight: str | None) -> list[tuple[Any, Any, float]]:
    """Every edge with its length, which is the attribute `weight`, or `weight` or `length`."""
    if not isinstance(graph, nx.Graph):
        raise InputError(f"a networkx graph is needed, not {type(graph).__name__}")
    if weight is None:
        weighted = any("weight" in data for *_, data in graph.edges(data=True))
        weight = "weight" if weighted else "length"
    edges = []
    for start, end, data in graph.edges(data=True):
        length = data.get(weight)
        if not isinstance(length, Real) or not 0 <= float(length) < math.inf:
            raise InputError(
                f"the edge from {start!r} to {end!r} has {weight} {length!r}; give every edge a "
                "finite length of at least 0, and name its attribute with weight="
            )
        edges.append((start, end, float(length)))
    return edges


def _one_way(ids: list[str], edges: list[list[Any]]) -> dict[str, Any]:
    roads: nx.MultiDiGraph[str] = nx.MultiDiGraph()
    roads.add_nodes_from(ids)
    roads.add_edges_from((start, end, {"weight": length}) for start, end, length in edges)
    matrix = []
    for start in ids:
        lengths = nx.single_source_dijkstra_path_length(roads, start)
        if unreached := [end for end in ids if end not in lengths]:
            raise InputError(
                f"no one-way roads lead from {start!r} to {listing(unreached)}; add the missing "
                "edges, or use graph.to_undirected()"
            )
        matrix.append([lengths[end] for end in ids])
    return {"ids": ids, "matrix": matrix}
