"""A study that is read once, and then edited and assessed many times."""

import copy
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from nearline.compiled import compile_the_rest
from nearline.errors import InputError
from nearline.geo.duplicates import locate_on, routes_near
from nearline.geo.routes import Route
from nearline.messages import listed, say
from nearline.planning import saving
from nearline.planning.aims import Mover
from nearline.planning.chainage import is_reversed
from nearline.planning.drafts import Drafter, quietly
from nearline.planning.edits import SIDES, Edits
from nearline.planning.originals import Originals, no_such_line
from nearline.planning.overrides import FILE_KEYS, SPECS, cuts_of
from nearline.planning.points import carried
from nearline.planning.results import Assessor
from nearline.planning.vertices import checked_vertices, corners_of, spliced
from nearline.protection.fragments import fragments_of
from nearline.study.definition import Study
from nearline.study.lines import TelecomLine
from nearline.study.links import Side
from nearline.study.scene import Progress
from nearline.workflow.result import Result

if TYPE_CHECKING:
    from nearline.planning.guide import Guide
    from nearline.planning.route_table import Rerouting

LonLat = Sequence[float]

# A click on a map lands this near to the line that it means.
_CLICK_REACH_M = 500.0


@dataclass(frozen=True)
class EditableLine:
    """A whole route. `sections` are its names in a result, and `properties` its keys that are one value."""

    name: str
    side: Side
    vertices: list[tuple[float, float]]
    length_m: float
    sections: list[str]
    properties: dict[str, Any]
    is_edited: bool
    is_added: bool


class Workspace:
    """A study to edit. An edit that cannot be made raises `InputError`, and changes nothing.

    Points are (longitude, latitude) in WGS 84. `side`, which is `power` or `telecom`, is needed only where
    both layers have a line of that name. A workspace serves one thread; `fork` gives one for another.
    """

    def __init__(
        self, study: Study, *, allow_network: bool = False, progress: Progress | None = None
    ) -> None:
        if not isinstance(study, Study):
            raise TypeError("Workspace() takes a Study. Read a study file with nearline.load_study(path).")
        self._originals = Originals.read(study, allow_network, progress or quietly)
        self._assessor = Assessor.of(Drafter(self._originals))
        self._apply(Edits())
        compile_the_rest()

    def __repr__(self) -> str:
        return f"<Workspace of {self._originals.study!r}>"

    def lines(self) -> list[EditableLine]:
        """The lines as they now stand."""
        sections = defaultdict(list)
        for section in self._draft.scene.telecom:
            for name in self._routes_under(section):
                sections[name].append(section.name)
        return [
            self._line(side, name, sections[name] if side == "telecom" else [name])
            for side in SIDES
            for name in self._draft.routes[side]
        ]

    def set_route(self, name: str, line: Any, *, side: Side | None = None) -> None:
        """Give a line, or one section of it, a new route: a LineString, or its vertices.

        Transformers and arresters that were placed here move with it. Those of the study's layers stay.
        """
        side, whole, section = self._find(name, side)
        vertices, route = checked_vertices(name, line), self._draft.routes[side][whole].joined.route
        # Currents and towers count from a line's first point, which a GIS may have made its last.
        if is_reversed((section.route if section else route).lonlat, vertices):
            vertices = vertices[::-1]
        if section:
            vertices = spliced(route, section, vertices)
        edits = self._draft.edits.with_route(side, whole, vertices.tolist())
        if side == "telecom":
            edits = carried(edits, whole, route, self._originals.route_through(whole, vertices))
        self._apply(edits)

    def add_line(self, side: Side, name: str, line: Any, *, like: str | None = None, **keys: Any) -> None:
        """Draw a new line. It has the layer's keys, then those of the line that it is `like`, then these."""
        edits = self._draft.edits
        if side in SIDES and name in self._draft.routes[side]:
            raise InputError(say("planning.name_taken", name=name))
        inherited = [
            c.keys for c in edits.changes if (c.side, c.line, c.between) == (side, like, (None, None))
        ]
        like = next((own.like for own in edits.added if (own.side, own.line) == (side, like)), like)
        changes = [{"side": side, "line": name, "keys": _as_json(own)} for own in (*inherited, keys) if own]
        edits = edits.but(
            added=[*edits.added, {"side": side, "line": name, "like": like}],
            changes=[*edits.changes, *changes],
        )
        self._apply(edits.with_route(side, name, checked_vertices(name, line).tolist()))

    def remove_line(self, name: str, *, side: Side | None = None) -> None:
        """Take back a line that `add_line` drew, with its keys and its transformers."""
        side, name, _ = self._find(name, side)
        edits = self._draft.edits
        if all((own.side, own.line) != (side, name) for own in edits.added):
            raise InputError(say("planning.not_added", name=name))
        kept = {
            part: [
                own
                for own in getattr(edits, part)
                if (getattr(own, "side", "telecom"), own.line) != (side, name)
            ]
            for part in ("routes", "added", "changes", "isolation")
        }
        self._apply(edits.but(**kept))

    def set_properties(self, name: str, *, side: Side | None = None, **keys: Any) -> None:
        """Change keys of a line or of a section, as under `[power.lines.NAME]`. None may name a file."""
        side, whole, section = self._find(name, side)
        between = cuts_of(section) if section else (None, None)
        edits = self._draft.edits
        earlier = [
            change
            for change in edits.changes
            if (change.side, change.line, change.between) != (side, whole, between)
            or change.keys.keys() - keys.keys()
        ]
        change = {"side": side, "line": whole, "keys": _as_json(keys), "between": between}
        self._apply(edits.but(changes=[*earlier, change]))

    def set_soil(self, resistivity_ohm_m: float | None) -> None:
        """Make the soil uniform. `None` brings back the study's own."""
        self._apply(self._draft.edits.but(soil_ohm_m=resistivity_ohm_m))

    def answer_doubt(
        self, point: LonLat, joined: bool, *, side: Side | None = None, names: Sequence[str] = ()
    ) -> None:
        """Say whether the lines of a row of `doubts` are joined. `names` are its `first` and `second`."""
        edits = self._draft.edits
        answer = {"lonlat": point, "joined": joined, "side": side, "names": names}
        edits = edits.but(answers=[*edits.answers, answer])
        draft = self._assessor.drafter.draft(edits)
        lon, lat = edits.answers[-1].lonlat
        if not draft.scene.answers or tuple(draft.scene.answers[-1].lonlat) != (lon, lat):
            raise InputError(say("planning.no_link", lat=lat, lon=lon))
        self._apply(edits)

    def add_isolation(self, point: LonLat, line: str | None = None) -> None:
        """Place an isolating transformer on this telecom line, or else on the nearest one."""
        line, lonlat = self._on_telecom(point, line)
        edits = self._draft.edits
        self._apply(edits.but(isolation=[*edits.isolation, {"lonlat": lonlat, "line": line}]))

    def add_arrester(self, point: LonLat, earthing_ohm: float | None = None) -> None:
        """Place an arrester site on the nearest telecom line. A full run keeps it, as one already built."""
        site = {"lonlat": self._on_telecom(point, None)[1], "earthing_ohm": earthing_ohm}
        self._apply(self._draft.edits.but(arresters=[*self._draft.edits.arresters, site]))

    def apply_advice(self, result: Result, row: int) -> None:
        """Build the measure in this row of `result.advice`. The result is from `run`, since the last edit."""
        fragments = result.tables["advice"]["fragment"] if "advice" in result.tables else {}
        changes = fragments_of(result.tables).get(fragments.get(row) or "")
        if not changes:
            raise InputError(say("planning.nothing_to_apply", row=str(row)))
        # A route or a time becomes an ordinary edit, so that it can be edited further.
        trial, measures = copy.copy(self), []
        for change in changes:
            if change.measure == "move":
                trial.set_route(change.name, change.lonlat, side="telecom")
            elif change.measure == "clearing_time":
                trial.set_properties(change.name, side="power", clearing_time_s=change.clearing_time_s)
            else:
                measures.append(vars(change) | {"lonlat": change.lonlat.tolist()})
        edits = trial._draft.edits
        self._apply(edits.but(advice=[*edits.advice, measures]) if measures else edits)

    def snapshot(self) -> dict[str, Any]:
        """All the edits, as data that JSON can hold."""
        return self._draft.edits.model_dump(mode="json")

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Replace all the edits with a snapshot's. `{}` has none."""
        self._apply(Edits.checked(snapshot))

    def fork(self) -> "Workspace":
        """A workspace with the same edits, which goes its own way without reading the study again."""
        other = copy.copy(self)
        other._assessor = replace(self._assessor, drafter=Drafter(self._originals))
        other._apply(self._draft.edits)
        return other

    def assess(self, progress: Progress | None = None) -> Result:
        """The lines, pairs, checks, doubts and fault shares. Only what the edits touch is computed again."""
        return self._assessor.quick(self._draft, progress or quietly)

    def run(self, progress: Progress | None = None) -> Result:
        """All that `nearline.run` gives: arresters, advice, fields and cables too."""
        return self._assessor.full(self._draft, progress or quietly)

    def save(self, folder: str | Path, *, lang: str = "en", progress: Progress | None = None) -> Result:
        """Write the edited layers, a `study.toml` and its output into a new or empty folder."""
        return saving.save(
            self._originals, self._draft, self.assess(), Path(folder), lang, progress or quietly
        )

    def guide(self, name: str, *, side: Side | None = None, shading: bool = True) -> "Guide":
        """How much a line would gather over the ground, and the way each of its `vertices` should move."""
        from nearline.planning.guide import guide
        from nearline.planning.trials import Trial

        mover = self._mover(name, side)[0]
        vertices = np.array(self._line(mover.side, mover.name, []).vertices)
        return guide(Trial(self._assessor, mover, self._draft), vertices, shading)

    def reroute(
        self,
        name: str,
        *,
        side: Side | None = None,
        between: Sequence[LonLat] | None = None,
        progress: Progress | None = None,
    ) -> "Rerouting":
        """The cheapest routes that pass, for a line, a section, or the part between two points.

        It changes nothing. Each route is the whole line's, for `set_route`.
        """
        from nearline.planning.rerouting import reroute

        mover, section = self._mover(name, side)
        if section and between is None:
            between = section.route.lonlat[[0, -1]].tolist()
        return reroute(self._assessor, self._draft, mover, between, progress or quietly)

    def _route_of(self, name: str, side: Side | None) -> Route:
        mover, section = self._mover(name, side)
        return section.route if section else mover.route

    def _mover(self, name: str, side: Side | None) -> tuple[Mover, TelecomLine | None]:
        side, whole, section = self._find(name, side)
        named = self._draft.routes[side][whole]
        return Mover(side, whole, named.joined.route, frozenset(named.source_ids)), section

    def _line(self, side: Side, name: str, sections: list[str]) -> EditableLine:
        draft, edits = self._draft, self._draft.edits
        named = draft.routes[side][name]
        route, spec = named.joined.route, named.settle(getattr(draft.scene.study, side), SPECS[side], side)[0]
        keys = {k: v for k, v in spec if isinstance(v, str | int | float) and k not in (*FILE_KEYS, "name")}
        drawn = next((own.vertices for own in edits.routes if (own.side, own.line) == (side, name)), None)
        vertices = drawn or corners_of(route, bool(keys.get("towers_at_vertices"))).tolist()
        is_added = any((own.side, own.line) == (side, name) for own in edits.added)
        points = [(lon, lat) for lon, lat in vertices]
        return EditableLine(name, side, points, route.length_m, sections, keys, drawn is not None, is_added)

    def _apply(self, edits: Edits) -> None:
        drafter = self._assessor.drafter
        draft = drafter.draft(edits)
        drafter.screened(drafter.fresh(draft, self._assessor.notes))
        drafter.memory.next_round()
        self._draft = draft

    def _find(self, name: str, side: Side | None) -> tuple[Side, str, TelecomLine | None]:
        """A line's side and name, and the section if the name is one's."""
        draft = self._draft
        if side not in (None, *SIDES):
            raise InputError(say("planning.bad_side", side=str(side)))
        sides = [side] if side else SIDES
        found = [own for own in sides if isinstance(name, str) and name in draft.routes[own]]
        if len(found) > 1:
            raise InputError(say("planning.two_lines", name=name))
        if found:
            return found[0], name, None
        for section in draft.scene.telecom if "telecom" in sides else ():
            if section.name == name and section.whole in draft.routes["telecom"]:
                return "telecom", section.whole, section
            if section.name == name:
                raise InputError(
                    say("planning.is_path", name=name, names=listed(self._routes_under(section)))
                )
        raise no_such_line(name, [known for own in sides for known in draft.routes[own]])

    def _routes_under(self, section: TelecomLine) -> list[str]:
        routes = self._draft.routes["telecom"]
        if section.whole in routes:
            return [section.whole]
        return [name for name, named in routes.items() if set(named.source_ids) & set(section.source_ids)]

    def _on_telecom(self, point: LonLat, line: str | None) -> tuple[str, list[float]]:
        """The nearest telecom line, and the nearest point of it."""
        lonlat = np.array([Edits().but(arresters=[{"lonlat": point}]).arresters[0].lonlat])
        names = list(self._draft.routes["telecom"]) if line is None else [self._find(line, "telecom")[1]]
        routes = [self._draft.routes["telecom"][name].joined.route for name in names]
        places = [
            (*locate_on(routes[k], lonlat)[::-1], k) for k in routes_near(routes, lonlat, _CLICK_REACH_M)
        ]
        off_m, at_m, k = min(places, default=(np.inf, 0, 0))
        if off_m > _CLICK_REACH_M:
            raise InputError(
                say("planning.off_telecom", lat=lonlat[0, 1], lon=lonlat[0, 0], reach=_CLICK_REACH_M)
            )
        return names[k], routes[k].at(at_m)[0].tolist()


def _as_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value
