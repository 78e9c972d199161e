"""A study's lines, indexed once so that a trial costs by what is near it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nearline.geo.duplicates import routes_near
from nearline.geo.neighbours import Chunks
from nearline.induction.engine import Assessment
from nearline.protection.changes import end_reach_m, with_only
from nearline.study.lines import PowerLine, TelecomLine
from nearline.study.links import Link
from nearline.study.scene import Scene

# A chunk's centre is found only roughly.
_SLACK_M = 10.0


@dataclass(frozen=True, eq=False)
class Surroundings:
    scene: Scene
    assessment: Assessment

    @cached_property
    def power(self) -> dict[str, PowerLine]:
        return {line.name: line for line in self.scene.power}

    def telecom(self, name: str) -> TelecomLine:
        return self.scene.telecom[self._numbers[name]]

    def only(self, lines: Iterable[TelecomLine]) -> Scene:
        """As `with_only` gives it."""
        lines = list(lines)
        numbers = {self._numbers[line.name] for line in lines}
        for fed_network in {line.fed_network for line in lines} - {None}:
            numbers.update(self._paths[fed_network])
        return with_only(replace(self.scene, telecom=[self.scene.telecom[k] for k in sorted(numbers)]), lines)

    def links_of(self, lines: Iterable[TelecomLine]) -> list[Link]:
        """Those that leave these lines."""
        links = self.assessment.telecom.layout.linked.links
        return [links[k] for k in sorted(k for line in lines for k in self._links.get(line.name, ()))]

    def near(self, own: Sequence[TelecomLine]) -> list[TelecomLine]:
        """The study's lines that could be linked to these, which may be on new routes."""
        keys = self.scene.study.links
        reach_m = max(keys.gap_reach_m, keys.end_reach_m, keys.side_reach_m, end_reach_m(self.scene))
        routes = [line.route for line in own]
        around = self._chunks.routes_within(Chunks.of(routes), reach_m + _SLACK_M)
        if not (lines := [self.scene.telecom[k] for k in around]):
            return []
        near = set(routes_near([line.route for line in lines], _nodes(own)[0], reach_m))
        lonlat, owners = _nodes(lines)
        for points in routes_near(routes, lonlat, reach_m).values():
            near.update(owners[points].tolist())
        return [lines[k] for k in sorted(near)]

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {line.name: k for k, line in enumerate(self.scene.telecom)}

    @cached_property
    def _paths(self) -> dict[object, list[int]]:
        found = defaultdict[object, list[int]](list)
        for k, line in enumerate(self.scene.telecom):
            found[line.fed_network].append(k)
        return found

    @cached_property
    def _links(self) -> dict[str, list[int]]:
        found = defaultdict(list)
        for k, link in enumerate(self.assessment.telecom.layout.linked.links):
            found[link.names[0]].append(k)
        return found

    @cached_property
    def _chunks(self) -> Chunks:
        return Chunks.of([line.route for line in self.scene.telecom])


def _nodes(lines: Sequence[TelecomLine]) -> tuple[np.ndarray, np.ndarray]:
    """The ends and joints of these lines, and the number of each one's line."""
    lonlat = [line.route.near([0, *line.joints_m, line.route.length_m]) for line in lines]
    return np.vstack(lonlat), np.repeat(np.arange(len(lines)), [len(own) for own in lonlat])
