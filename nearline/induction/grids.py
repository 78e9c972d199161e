"""Power networks, and the fault currents of those that busbars feed."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from nearline.arrays import Mask
from nearline.cores import in_threads
from nearline.errors import InputError
from nearline.geo.routes import digest
from nearline.geo.together import running_together
from nearline.induction.grid_states import GridStates
from nearline.induction.line_impedance import (
    TOGETHER_REACH_M,
    ZeroCoupling,
    line_impedance,
    zero_coupling,
)
from nearline.induction.memory import Memory
from nearline.induction.networks import Layout, Network
from nearline.induction.outages import Outage, twin_outages
from nearline.induction.setting import Setting
from nearline.messages import say
from nearline.physics.constants import Array
from nearline.physics.coupling import FaultCurrents
from nearline.physics.fault_levels import Levels, with_infeeds, with_totals
from nearline.physics.grid import Grid, Mutual
from nearline.study.busbars import Hub
from nearline.study.lines import PowerLine

if TYPE_CHECKING:
    from scipy.sparse import csc_array


_BARE_LINK_OHM = 1e-4j

# Two lines that run together, their spacing, and the less of their own zero-sequence ohms per metre.
_Twins = tuple[PowerLine, PowerLine, float, float]


@dataclass(frozen=True, eq=False)
class PowerNetwork:
    """Lines that share a fault. With a `grid`, they may be several networks whose circuits run together."""

    network: Network[PowerLine]
    # The hubs that have a source, by their conductors' numbers, and their levels in that order.
    sources: tuple[int, ...] = ()
    levels: Levels | None = None
    # The lines whose coupling with another had to be capped.
    capped: tuple[str, ...] = ()
    states: GridStates | None = None

    @property
    def grid(self) -> Grid | None:
        return self.states.solved.grid if self.states else None

    @property
    def outages(self) -> tuple[Outage, ...]:
        return self.states.outages if self.states else ()

    @property
    def most_a(self) -> "csc_array":
        """A row for the faults on each span of a grid, with about the most current in each span."""
        assert self.states is not None
        return self.states.most_a

    @cached_property
    def at_most(self) -> Network[PowerLine]:
        """For a bound: each line with the most that the grid gives it, in service or in an outage."""
        lines = dict(self.network.lines)
        for k, line in lines.items():
            if (usual := line.grid_currents) and (highest := highest_curves(self, k)):
                from_start_a = np.maximum(usual.from_start_a, highest.from_start_a)
                from_end_a = np.maximum(usual.from_end_a, highest.from_end_a)
                most = replace(usual, from_start_a=from_start_a, from_end_a=from_end_a)
                lines[k] = replace(line, grid_currents=most)
        return replace(self.network, lines=lines)

    @cached_property
    def has_end_effect(self) -> Mask:
        """For each span."""
        conductors = [k for k, line in self.network.lines.items() if line.spec.end_effect]
        return np.isin(self.network.graph.conductor, conductors)

    @cached_property
    def stated_by_time(self) -> dict[float, list[int]]:
        """The study's lines whose faults have stated currents, by their clearing times."""
        found = defaultdict(list)
        for k, line in self.network.lines.items():
            if not (follows_grid(line) or line.host):
                found[line.spec.clearing_time_s or math.inf].append(k)
        return dict(found)


def power_networks(
    layout: Layout[PowerLine], closed: bool, are_totals: bool, setting: Setting, memory: Memory
) -> list[PowerNetwork]:
    """Each network, with `grid_currents` on the lines that a source reaches."""
    count, hubs = len(layout.lines), layout.linked.hubs
    fed = [
        member
        for members in layout.groups(closed)
        if any(_is_earthed_source(hubs[member - count]) for member in members if member >= count)
        for member in members
        if member < count and layout.lines[member].spec.kind == "overhead" and not layout.lines[member].host
    ]
    routes = [layout.lines[member].route for member in fed]
    contents = tuple(route.content for route in routes)
    twins = memory.recall(("together", contents), running_together, routes, TOGETHER_REACH_M)
    names = [layout.lines[member].name for member in fed]
    spacings_m = {(names[twin.first], names[twin.second]): twin.spacing_m for twin in twins}
    found = []
    for network in layout.networks(closed, [(fed[twin.first], fed[twin.second]) for twin in twins]):
        if any(map(_is_earthed_source, network.hubs.values())):
            key = "grid", network.content, are_totals
            found.append(memory.recall(key, _solved, network, spacings_m, are_totals, setting, memory))
        else:
            found.append(PowerNetwork(network))
    return found


def follows_grid(line: PowerLine) -> bool:
    return line.grid_currents is not None and not line.has_own_currents


def _is_earthed_source(hub: Hub) -> bool:
    return hub.neutral == "earthed" and bool(hub.busbar.spec.single_phase_ka)


def _solved(
    network: Network[PowerLine],
    spacings_m: dict[tuple[str, str], float],
    are_totals: bool,
    setting: Setting,
    memory: Memory,
) -> PowerNetwork:
    graph, (nominal_kv, phase_v) = network.graph, _voltages(network)
    per_m = {
        k: line_impedance(line.spec, nominal_kv[graph.first_node[k]], setting.frequency_hz)
        for k, line in network.lines.items()
    }
    own = [
        (per_m[k].positive, per_m[k].zero) if k in per_m else (_BARE_LINK_OHM,) * 2 for k in graph.conductor
    ]
    positive_ohm, zero_ohm = np.array(own).T * graph.length_m

    number = {line.name: k for k, line in network.lines.items()}
    twins = {}
    for (first, second), spacing_m in spacings_m.items():
        if first in number:
            a, b = number[first], number[second]
            own_ohm_per_m = min(abs(per_m[a].zero), abs(per_m[b].zero))
            twins[a, b] = network.lines[a], network.lines[b], spacing_m, own_ohm_per_m
    couplings = dict(zip(twins, _zero_couplings(list(twins.values()), setting, memory), strict=True))
    capped = [network.lines[k].name for pair, found in couplings.items() if found.is_capped for k in pair]

    sources = tuple(k for k, hub in network.hubs.items() if hub.busbar.has_source)
    specs = [network.hubs[k].busbar.spec for k in sources]
    levels = Levels(
        graph.first_node[list(sources)],
        np.array([1e3 * (spec.single_phase_ka or 0) for spec in specs]),
        np.array([1e3 * (spec.three_phase_ka or spec.single_phase_ka or 0) for spec in specs]),
        np.array([spec.x_over_r for spec in specs], dtype=float),
    )
    none = np.zeros(graph.node_count, dtype=complex)
    outages = twin_outages(network, {k for pair in couplings for k in pair})

    def solve() -> GridStates:
        mutuals = tuple(own for pair, found in couplings.items() for own in _mutuals(network, *pair, found))
        grid = Grid(graph.start, graph.end, positive_ohm, zero_ohm, phase_v, none, none, mutuals)
        return GridStates(
            graph, with_totals(grid, levels) if are_totals else with_infeeds(grid, levels), outages
        )

    # A new clearing time, or anything else that moves no current, leaves the solution as it is.
    arrays = graph.start, graph.end, graph.to_m, positive_ohm, zero_ohm, phase_v, *vars(levels).values()
    states = memory.recall(("states", digest(*arrays, outages), *couplings.items(), are_totals), solve)
    fed = {k: replace(line, grid_currents=states.of(k).usual) for k, line in network.lines.items()}
    return PowerNetwork(replace(network, lines=fed), sources, levels, tuple(dict.fromkeys(capped)), states)


def _zero_couplings(twins: list[_Twins], setting: Setting, memory: Memory) -> list[ZeroCoupling]:
    keys = [
        ("mutual", a.route.content, a.spec.level_m, b.route.content, b.spec.level_m, own_ohm_per_m)
        for a, b, _, own_ohm_per_m in twins
    ]
    new = {key: own for key, own in zip(keys, twins, strict=True) if key not in memory}
    for key, found in zip(
        new, in_threads(lambda own: zero_coupling(*own, setting), new.values()), strict=True
    ):
        memory.keep(key, found)
    return [memory[key] for key in keys]


def _voltages(network: Network[PowerLine]) -> tuple[Array, Array]:
    """At each node: the nominal voltage in kV, and the phase voltage before a fault."""
    part_of = network.graph.part_of_node[network.graph.first_node]
    stated_kv, assumed_kv, factor = np.zeros((3, part_of.max() + 1))
    for k, line in network.lines.items():
        np.maximum.at(
            assumed_kv if line.voltage_is_assumed else stated_kv, part_of[k], line.spec.voltage_kv or 0
        )
    for k, hub in network.hubs.items():
        np.maximum.at(stated_kv, part_of[k], hub.voltage_kv or 0)
        np.maximum.at(factor, part_of[k], hub.busbar.spec.voltage_factor * hub.busbar.has_source)
    nominal_kv = np.where(stated_kv > 0, stated_kv, assumed_kv)
    for k, hub in network.hubs.items():
        if not nominal_kv[part_of[k]]:
            raise InputError(say("networks.no_voltage", name=hub.busbar.name))
    part = network.graph.part_of_node
    return nominal_kv[part], (1e3 * nominal_kv * factor / math.sqrt(3))[part]


def _mutuals(network: Network[PowerLine], a: int, b: int, coupling: ZeroCoupling) -> list[Mutual]:
    """Between each span of the one line and each span of the other, both ways."""
    graph, found = network.graph, []
    for k, other, table in ((a, b, coupling.table), (b, a, coupling.table.transposed())):
        spans, others = graph.spans_of(k), graph.spans_of(other)
        bounds_m = graph.bounds_m(k)
        edges_m = np.union1d(bounds_m, table.power_edges_m.clip(0, bounds_m[-1]))
        gathered = table.gathered(edges_m, graph.bounds_m(other))
        first = np.searchsorted(edges_m, bounds_m).tolist()
        for span, start, last in zip(spans, first, first[1:], strict=False):
            shares = (edges_m[start : last + 1] - edges_m[start]) / (edges_m[last] - edges_m[start])
            ohms = (gathered[start : last + 1] - gathered[start]).T.copy()
            found += [Mutual(span, n, shares, own) for n, own in zip(others, ohms, strict=True)]
    return found


def highest_curves(power: PowerNetwork, conductor: int) -> FaultCurrents | None:
    """The most of a line's currents with any one twin circuit out; None where no outage matters to it."""
    return power.states.of(conductor).highest if power.states else None
