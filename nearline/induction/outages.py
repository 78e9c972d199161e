"""The circuits of a grid that are taken out of service in turn."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nearline.geo.graph import Graph
from nearline.geo.joining import Groups
from nearline.induction.networks import Network
from nearline.study.lines import PowerLine


@dataclass(frozen=True, eq=False)
class Outage:
    """One of a set of twin circuits, out of service."""

    name: str
    spans: tuple[int, ...]


def twin_outages(network: Network[PowerLine], coupled: set[int]) -> tuple[Outage, ...]:
    """Twin circuits run together, or join the same two busbars. A circuit ends at a busbar."""
    graph = network.graph
    hub_at = {graph.first_node[k]: k for k in network.hubs}
    for span, k in enumerate(graph.conductor.tolist()):
        # A short bridge leads from a line's end to the middle of its busbar.
        if (
            k in network.lines
            and network.lines[k].host
            and k not in network.doubts
            and graph.end[span] in hub_at
        ):
            hub_at.setdefault(graph.start[span], hub_at[graph.end[span]])
    circuits = []
    by_ends = defaultdict(list)
    for k, line in network.lines.items():
        spans = graph.spans_of(k)
        breaks = [spans[0], *(span for span in spans[1:] if graph.start[span] in hub_at), spans[-1] + 1]
        for first, after in pairwise(breaks) if line.host is None else ():
            outage = Outage(line.name, tuple(range(first, after)))
            ends = [hub_at.get(node, -1 - node) for node in (graph.start[first], graph.end[after - 1])]
            by_ends[frozenset(ends)].append(outage)
            circuits.append((outage, k, by_ends[frozenset(ends)]))
    junctions = {node: -1 - node for node in np.flatnonzero(graph.degree != 2).tolist()}
    in_pieces = _parallel_spans(graph, hub_at) | _parallel_spans(graph, junctions | hub_at)
    return tuple(
        outage
        for outage, k, parallel in circuits
        if k in coupled or len(parallel) > 1 or outage.spans[0] in in_pieces
    )


def _parallel_spans(graph: Graph, terminals: dict[int, int]) -> set[int]:
    """The spans of circuits that join the same terminals, in however many pieces. These are by node."""
    groups = Groups(len(graph.start))
    first_at: dict[int, int] = {}
    ends = [*enumerate(graph.start.tolist()), *enumerate(graph.end.tolist())]
    for span, node in ends:
        if node not in terminals:
            groups.merge(span, first_at.setdefault(node, span))
    joined = defaultdict(set)
    for span, node in ends:
        if node in terminals:
            joined[groups.of(span)].add(terminals[node])
    counts = Counter(frozenset(own) for own in joined.values() if len(own) > 1)
    return {span for span in range(len(graph.start)) if counts[frozenset(joined[groups.of(span)])] > 1}
