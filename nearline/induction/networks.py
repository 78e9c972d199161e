"""Lines and their links as networks, with the doubtful links open or closed."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from nearline.arrays import Indices, Mask
from nearline.geo.graph import Graph
from nearline.geo.joining import Groups, Place
from nearline.geo.routes import Route, digest
from nearline.induction.memory import Memory
from nearline.physics.constants import Array
from nearline.physics.coupling import FaultCurrents
from nearline.physics.wire_network import Spans
from nearline.study.busbars import Hub
from nearline.study.lines import PowerLine, TelecomLine
from nearline.study.links import Link, Linked

Line = TypeVar("Line", PowerLine, TelecomLine)

# A wider gap is bridged by a straight piece of line, which couples like any other.
_WIDEST_BARE_GAP_M = 5.0
# A doubtful link with no gap is still a span of its own, so that its current can be read.
_BARE_LINK_M = 1.0


@dataclass(frozen=True, eq=False)
class Network(Generic[Line]):
    """Its conductors are numbered as in its graph. Those that are no line are hubs, or links with no gap."""

    lines: dict[int, Line]
    graph: Graph
    hubs: dict[int, Hub]
    doubts: dict[int, Link]

    @cached_property
    def named(self) -> list[Line]:
        """The lines of the study, without stubs and bridges."""
        return [line for line in self.lines.values() if line.host is None]

    @cached_property
    def names(self) -> set[str]:
        return {line.name for line in self.lines.values()}

    @cached_property
    def kinds(self) -> list[TelecomLine]:
        """Of a wire: a line for each set of limits."""
        named: list[Any] = self.named
        return list({line.limit_content: line for line in named}.values())

    @cached_property
    def sheathed(self) -> dict[int, TelecomLine]:
        """Of a wire: the conductors with a described sheath."""
        lines: dict[int, Any] = self.lines
        return {k: line for k, line in lines.items() if line.spec.earthed_sheath}

    @cached_property
    def is_named(self) -> Mask:
        """For each span, whether it lies on a line of the study."""
        return np.isin(self.graph.conductor, [k for k, line in self.lines.items() if line.host is None])

    @cached_property
    def owners(self) -> tuple[list[str], Indices]:
        """The names that conductors count under; and for each span the number of its own, or else −1."""
        numbers: dict[str, int] = {}
        by_conductor = np.full(len(self.graph.first_node), -1)
        for k, line in self.lines.items():
            by_conductor[k] = numbers.setdefault(line.host or line.name, len(numbers))
        return list(numbers), by_conductor[self.graph.conductor]

    @cached_property
    def bounds_m(self) -> Array:
        """Where the spans start and end, with all the conductors laid along one chainage."""
        return np.append(0, self.graph.length_m.cumsum())

    @cached_property
    def offsets_m(self) -> Array:
        """Where each conductor starts on that chainage, and where the last one ends."""
        return self.bounds_m[self.graph.first_span]

    @cached_property
    def spans(self) -> Spans:
        return Spans(self.graph.start, self.graph.end, self.graph.length_m)

    @cached_property
    def content(self) -> bytes:
        """A digest of all that its judgement depends on."""
        lines = [(k, line.name, line.host, line.judged_content) for k, line in self.lines.items()]
        hubs = [(k, hub.busbar.spec, hub.voltage_kv) for k, hub in self.hubs.items()]
        graph = self.graph
        return digest(lines, hubs, graph.to_m, graph.start, graph.end, graph.first_node)

    @cached_property
    def known(self) -> Memory:
        """What has been found of a power network's faults, which is the same for every wire."""
        return Memory()

    def __reduce__(self) -> tuple[type, tuple]:
        """What is cached is quicker to make again than to send."""
        return Network, (self.lines, self.graph, self.hubs, self.doubts)


def alone(line: Line) -> Network[Line]:
    return Network({0: line}, Graph.of([line.route.length_m], []), {}, {})


class Layout(Generic[Line]):
    """One layer's lines and links, from which its networks are drawn."""

    def __init__(self, lines: Sequence[Line], linked: Linked, bridge: Callable[[Link, Route], Line]) -> None:
        self.lines: list[Line] = list(lines)
        self.linked = linked
        self.bridges: dict[Link, Line] = {
            link: bridge(link, Route.through(link.lonlat))
            for link in linked.links
            if link.gap_m > _WIDEST_BARE_GAP_M
        }

    @property
    def conductors(self) -> list[Line]:
        return self.lines + list(self.bridges.values())

    def groups(self, closed: bool, together: Iterable[tuple[int, int]] = ()) -> list[list[int]]:
        """The numbers of the lines and hubs in each network. `together` puts two networks into one."""
        count = len(self.lines) + len(self.linked.hubs)
        groups, found = Groups(count), defaultdict(list)
        for first, second in [*together, *((link.first[0], link.second[0]) for link in self._links(closed))]:
            groups.merge(first, second)
        for member in range(count):
            found[groups.of(member)].append(member)
        return list(found.values())

    def networks(self, closed: bool, together: Iterable[tuple[int, int]] = ()) -> list[Network[Line]]:
        leaving = defaultdict(list)
        for link in self._links(closed):
            leaving[link.first[0]].append(link)
        return [
            self._network(members, [link for member in members for link in leaving[member]])
            for members in self.groups(closed, together)
            if members[0] < len(self.lines)
        ]

    def _links(self, closed: bool) -> list[Link]:
        return [link for link in self.linked.links if closed or link.is_certain]

    def _network(self, members: list[int], links: list[Link]) -> Network[Line]:
        number, count = {member: k for k, member in enumerate(members)}, len(self.lines)
        lines = {number[member]: self.lines[member] for member in members if member < count}
        hubs = {number[member]: self.linked.hubs[member - count] for member in members if member >= count}
        lengths_m = [line.route.length_m for line in lines.values()] + [0.0] * len(hubs)
        joints: list[tuple[Place, Place]] = []
        doubts = {}
        for link in links:
            first, second = ((number[member], at_m) for member, at_m in (link.first, link.second))
            bridge, k = self.bridges.get(link), len(lengths_m)
            if link.is_certain and bridge is None:
                joints.append((first, second))
                continue
            lengths_m.append(bridge.route.length_m if bridge else _BARE_LINK_M)
            joints += [(first, (k, 0.0)), ((k, lengths_m[k]), second)]
            if bridge:
                lines[k] = bridge
            if not link.is_certain:
                doubts[k] = link
        return Network(lines, Graph.of(lengths_m, joints), hubs, doubts)


def telecom_layout(lines: Sequence[TelecomLine], linked: Linked) -> Layout[TelecomLine]:
    def bridge(link: Link, route: Route) -> TelecomLine:
        host = lines[link.first[0]]
        return TelecomLine(_bridge_name(link), host.spec, route, problem=host.problem, host=host.name)

    return Layout(lines, linked, bridge)


def power_layout(lines: Sequence[PowerLine], linked: Linked) -> Layout[PowerLine]:
    def bridge(link: Link, route: Route) -> PowerLine:
        """It may carry whatever the lines on either side may carry there."""
        host = lines[link.first[0]]
        stated = [(lines[k].stated_currents, at_m) for k, at_m in (link.first, link.second) if k < len(lines)]
        most_a = max((max(currents.at(np.array(at_m))) for currents, at_m in stated if currents), default=0)
        currents = FaultCurrents.constant(route.length_m, float(most_a)) if most_a else None
        return replace(
            host,
            name=_bridge_name(link),
            route=route,
            stated_currents=currents,
            grid_currents=None,
            has_own_currents=False,
            host=host.host or host.name,
        )

    return Layout(lines, linked, bridge)


def _bridge_name(link: Link) -> str:
    return f"{link.names[0]} {link.first[1]:.1f} – {link.names[1]} {link.second[1]:.1f}"
