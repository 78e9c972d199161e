"""A scene's power lines and telecom lines as networks, with the doubtful links open and closed."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from nearline.geo.neighbours import Chunks
from nearline.geo.routes import digest
from nearline.induction.grids import PowerNetwork, power_networks
from nearline.induction.memory import Memory
from nearline.induction.networks import Layout, power_layout, telecom_layout
from nearline.induction.setting import Setting
from nearline.induction.wire import Wire
from nearline.physics.coupling import FaultCurrents
from nearline.study.lines import PowerLine, TelecomLine
from nearline.study.links import link_power, link_telecom, linking_content, stub_hosts
from nearline.study.scene import Scene


@dataclass(frozen=True, eq=False)
class PowerSystem:
    layout: Layout[PowerLine]
    opened: list[PowerNetwork]
    closed: list[PowerNetwork]

    @cached_property
    def lines(self) -> list[PowerLine]:
        """The scene's lines, in its order, each with its grid's currents and each stub with its host."""
        found = {line.name: line for power in self.opened for line in power.network.lines.values()}
        return [found[line.name] for line in self.layout.lines]

    @cached_property
    def strongest(self) -> dict[str, PowerLine]:
        """Every conductor with the most current that it may carry, for choosing and cutting its pairs."""
        most_a: dict[str, float] = {}
        for line in (line for power in self.opened + self.closed for line in power.network.lines.values()):
            if line.grid_currents:
                most_a[line.name] = max(most_a.get(line.name, 1), line.grid_currents.largest_a)
        return {line.name: _with_current(line, most_a.get(line.name)) for line in self.layout.conductors}

    @cached_property
    def linked_names(self) -> set[str]:
        networks = (power.network for power in self.closed)
        return {
            line.name for network in networks if len(network.lines) > 1 for line in network.lines.values()
        }

    @cached_property
    def named_chunks(self) -> tuple[list[str], Chunks]:
        named = [line for line in self.layout.lines if line.host is None]
        return [line.name for line in named], Chunks.of([line.route for line in named])

    def place_of(self, name: str, closed: bool) -> tuple[PowerNetwork, int] | None:
        """A conductor's network, and its number there. A doubtful bridge has none while it is open."""
        return self._places[closed].get(name)

    @cached_property
    def _places(self) -> list[dict[str, tuple[PowerNetwork, int]]]:
        return [
            {line.name: (power, k) for power in networks for k, line in power.network.lines.items()}
            for networks in (self.opened, self.closed)
        ]


@dataclass(frozen=True, eq=False)
class TelecomSystem:
    layout: Layout[TelecomLine]
    opened: list[Wire]
    closed: list[Wire]

    @cached_property
    def conductors(self) -> dict[str, TelecomLine]:
        return {line.name: line for line in self.layout.conductors}

    @cached_property
    def closed_wire_of(self) -> dict[str, Wire]:
        return {line.name: wire for wire in self.closed for line in wire.lines.values()}

    @cached_property
    def content(self) -> bytes:
        return digest([wire.content for wire in self.closed])


def power_system(scene: Scene, setting: Setting, memory: Memory) -> PowerSystem:
    lines = tuple(
        (line.name, line.judged_content, line.source_ids, line.joints_m, line.copies) for line in scene.power
    )
    return memory.recall(
        ("power", lines, scene.busbars, scene.answers), _power_system, scene, setting, memory
    )


def telecom_system(scene: Scene, memory: Memory) -> TelecomSystem:
    lines = [
        (
            line.name,
            line.judged_content,
            line.source_ids,
            line.joints_m,
            line.isolated_ends,
            line.cut_ends,
            line.path,
        )
        for line in scene.telecom
    ]
    return memory.recall(("telecom", tuple(lines), scene.answers), _telecom_system, scene)


def _power_system(scene: Scene, setting: Setting, memory: Memory) -> PowerSystem:
    study = scene.study
    key = "links", tuple(map(linking_content, scene.power)), scene.busbars, scene.answers
    tolerance_m = study.power.join_tolerance_m
    linked = memory.recall(
        key, link_power, scene.power, scene.busbars, tolerance_m, study.links, scene.answers
    )
    hosts = stub_hosts(scene.power, linked.links, study.links.stub_length_m)
    lines = [
        _as_stated(line, scene.power[hosts[k]].name if k in hosts else None)
        for k, line in enumerate(scene.power)
    ]
    layout, are_totals = power_layout(lines, linked), bool(study.busbars and study.busbars.levels == "total")
    opened, closed = (power_networks(layout, closed, are_totals, setting, memory) for closed in (False, True))
    return PowerSystem(layout, opened, closed)


def _telecom_system(scene: Scene) -> TelecomSystem:
    tolerance_m = scene.study.telecom.join_tolerance_m if scene.study.telecom else 0.0
    layout = telecom_layout(
        scene.telecom, link_telecom(scene.telecom, tolerance_m, scene.study.links, scene.answers)
    )
    return TelecomSystem(layout, layout.networks(closed=False), layout.networks(closed=True))


def _as_stated(line: PowerLine, host: str | None) -> PowerLine:
    is_plain = line.grid_currents is None and line.host == host
    return line if is_plain else replace(line, grid_currents=None, host=host)


def _with_current(line: PowerLine, grid_a: float | None) -> PowerLine:
    if grid_a is None:
        return line
    # Rounded up to a power of two, so that an edit elsewhere in the grid seldom calls for new tables.
    most_a = max(
        2.0 ** math.ceil(math.log2(grid_a)), line.stated_currents.largest_a if line.stated_currents else 0
    )
    return replace(line, stated_currents=FaultCurrents.constant(line.route.length_m, most_a))
