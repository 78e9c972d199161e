"""The layers that say where arresters stand and may stand, and the places and wires of one line."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from nearline.arrays import Indices, Mask
from nearline.errors import InputError
from nearline.geo.beside import OnRoute, as_points, points_on_routes
from nearline.induction.setting import Setting
from nearline.layers.vector import Layer
from nearline.messages import Notes, listed, say
from nearline.physics.arresters.bundles import Bundle, Wires
from nearline.physics.arresters.earthing import APPROACH_END_SHARE
from nearline.physics.constants import Array
from nearline.study.lines import TelecomLine
from nearline.study.model.arresters import ArresterSettings, BundleKeys
from nearline.study.model.base import LayerSource
from nearline.study.model.soil import SoilSettings
from nearline.study.properties import column_values
from nearline.study.reading import read_source
from nearline.study.scene import Scene

FREE_SPACING_M = 50.0
# Six steel and two copper wires, as in the example of the Rules' appendix 7.
DEFAULT_BUNDLE_OHM_PER_KM = 0.8
# Places this close are one pole.
_SAME_PLACE_M = 5.0
_BUNDLE_END_REACH_M = 100.0
_NOWHERE = OnRoute(np.empty(0, np.int64), np.empty(0))


@dataclass(frozen=True, eq=False)
class ArresterInputs:
    """The points of each layer, by the name of the telecom section that they stand on."""

    poles: dict[str, OnRoute] = field(default_factory=dict)
    preferred: dict[str, OnRoute] = field(default_factory=dict)
    existing: dict[str, OnRoute] = field(default_factory=dict)
    existing_ohm: Array = field(default_factory=lambda: np.empty(0))
    excluded: shapely.STRtree | None = None


@dataclass(frozen=True, eq=False)
class Basis:
    """All that a design needs besides the judged wire. It can be sent to another machine."""

    keys: ArresterSettings
    soil_keys: SoilSettings | None
    inputs: ArresterInputs
    setting: Setting

    @classmethod
    def of(cls, scene: Scene, inputs: ArresterInputs, setting: Setting) -> "Basis":
        return cls(scene.study.arresters, scene.study.soil, inputs, setting)


@dataclass(frozen=True, eq=False)
class Places:
    """Where a site can be on one line. `built_ohm` is NaN where no earthing has been measured."""

    chainage_m: Array
    existing: Mask
    preferred: Mask
    built_ohm: Array


def read_arresters(scene: Scene) -> ArresterInputs:
    """Read and check the optional layers of `[arresters]`."""
    settings = scene.study.arresters
    for line in scene.telecom:
        _check_bundles(line)
    poles, preferred = (
        _on_lines(scene, read_source(source, "points", scene.access), strict) if source else {}
        for source, strict in ((settings.poles, False), (settings.preferred, True))
    )
    existing, ohms = {}, np.empty(0)
    if settings.existing:
        layer = read_source(settings.existing, "points", scene.access)
        existing = _on_lines(scene, layer, name_strays=True)
        ohms = positive_values(layer, "earthing_ohm", settings.existing.earthing_ohm, scene.notes)
    return ArresterInputs(poles, preferred, existing, ohms, _areas(scene, settings.excluded))


def on_pieces(
    inputs: ArresterInputs, lines: list[TelecomLine], pieces: list[TelecomLine], reach_m: float
) -> ArresterInputs:
    """The same points, on the pieces that a measure leaves of these lines."""

    def moved(layer: dict[str, OnRoute]) -> dict[str, OnRoute]:
        own = [(line, layer[line.name]) for line in lines if line.name in layer]
        if not own:
            return {}
        numbers = np.concatenate([on.points for _, on in own])
        lonlat = np.vstack([line.route.near(on.chainage_m) for line, on in own])
        found = points_on_routes([piece.route for piece in pieces], lonlat, reach_m)
        pairs = zip(pieces, found, strict=True)
        return {
            piece.name: OnRoute(numbers[on.points], on.chainage_m) for piece, on in pairs if len(on.points)
        }

    return replace(
        inputs, poles=moved(inputs.poles), preferred=moved(inputs.preferred), existing=moved(inputs.existing)
    )


def positive_values(layer: Layer, key: str, given: object, notes: Notes) -> Array:
    """A number above zero for each feature, or NaN where there is none."""
    found = np.full(len(layer.features), np.nan)
    for i, value in enumerate([] if given is None else column_values(layer, key, given, notes)):
        if value is not None:
            if not isinstance(value, int | float) or not 0 < value < np.inf:
                where = {"layer": layer.label, "feature": str(layer.ids[i]), "key": key}
                raise InputError(say("arresters.not_positive", value=repr(value), **where))
            found[i] = value
    return found


def _areas(scene: Scene, source: LayerSource | None) -> shapely.STRtree | None:
    if source is None:
        return None
    return shapely.STRtree(read_source(source, "polygons", scene.access).features.geometry.to_numpy())


def _on_lines(scene: Scene, layer: Layer, name_strays: bool) -> dict[str, OnRoute]:
    reach_m = scene.study.arresters.snap_m
    lonlat = shapely.get_coordinates(layer.features.geometry.to_numpy())
    found = points_on_routes([line.route for line in scene.telecom], lonlat, reach_m)
    strays = np.setdiff1d(np.arange(len(lonlat)), np.concatenate([on.points for on in [_NOWHERE, *found]]))
    if len(strays) == len(lonlat) and scene.telecom:
        raise InputError(say("arresters.all_stray", layer=layer.label, reach=reach_m))
    if len(strays) and name_strays:
        names = listed([layer.ids[i] for i in strays])
        scene.notes.warn("arresters.strays", layer=layer.label, reach=reach_m, names=names)
    return {line.name: on for line, on in zip(scene.telecom, found, strict=True) if len(on.points)}


def _check_bundles(line: TelecomLine) -> None:
    length_km = line.route.length_m / 1000
    for bundle in line.spec.extra_bundles:
        if bundle.from_km >= length_km or (bundle.to_km or 0) > 1.01 * length_km:
            km = bundle.to_km or bundle.from_km
            raise InputError(say("arresters.bundle_beyond", name=line.name, length=length_km, km=km))


def places_on(line: TelecomLine, inputs: ArresterInputs, taken: Indices) -> Places:
    """Existing sites, then preferred ones, then poles or else every 50 m, outside the excluded areas.

    `taken` are the existing points that another line of the network has claimed, where the two meet.
    """
    route, existing = line.route, inputs.existing.get(line.name, _NOWHERE)
    is_own = ~np.isin(existing.points, taken)
    existing = OnRoute(existing.points[is_own], existing.chainage_m[is_own])
    free_m = np.append(np.arange(0, route.length_m - _SAME_PLACE_M, FREE_SPACING_M), route.length_m)
    poles_m = inputs.poles[line.name].chainage_m if line.name in inputs.poles else free_m
    preferred_m = inputs.preferred.get(line.name, _NOWHERE).chainage_m

    # A layer may hold a point for each wire of one site: its highest resistance is the safe one to take.
    first = np.flatnonzero(np.diff(existing.chainage_m, prepend=-np.inf) > _SAME_PLACE_M)
    chainage_m = existing.chainage_m[first]
    built_ohm = np.fmax.reduceat(inputs.existing_ohm[existing.points], first)
    rank = np.zeros(len(first), int)
    for order, more_m in enumerate((preferred_m, poles_m), 1):
        more_m = np.unique(more_m)
        taken_m = np.sort(chainage_m)
        free = taken_m.searchsorted(more_m - _SAME_PLACE_M) == taken_m.searchsorted(more_m + _SAME_PLACE_M)
        if inputs.excluded is not None and len(more_m):
            free[inputs.excluded.query(as_points(route.near(more_m)), predicate="intersects")[0]] = False
        chainage_m, rank = np.append(chainage_m, more_m[free]), np.append(rank, np.full(free.sum(), order))
    along = np.argsort(chainage_m)
    built_ohm = np.append(built_ohm, np.full(len(along) - len(first), np.nan))
    return Places(chainage_m[along], rank[along] == 0, rank[along] == 1, built_ohm[along])


def is_described(keys: BundleKeys) -> bool:
    return keys.bundle_impedance_ohm_per_km is not None or keys.wire_count > 0


def bundles_on(
    line: TelecomLine, gathered: Callable[[Array], Array], places_m: Array
) -> tuple[list[Bundle], list[float], list[float]]:
    """The line's bundles, the places where those that end within the approach need a site, and the ends
    that have no place near them. `gathered` bounds the EMF along the line, up to each chainage."""
    length_m = line.route.length_m
    bundles, sites_m, stranded_m = [_bundle(line.spec, 0, length_m)], [], []
    for extra in line.spec.extra_bundles:
        ends_m = np.array([extra.from_km * 1000, min((extra.to_km or np.inf) * 1000, length_m)])
        at_start, at_end = gathered(np.array([0, length_m]))
        before = gathered(ends_m) - at_start > APPROACH_END_SHARE
        beyond = at_end - gathered(ends_m) > APPROACH_END_SHARE
        if not (before[1] and beyond[0]):
            continue
        for k, (inside, outermost_m) in enumerate(((before[0], 0), (beyond[1], length_m))):
            apart_m = abs(places_m - ends_m[k])
            if not inside:
                ends_m[k] = outermost_m
            elif apart_m.min(initial=np.inf) <= _BUNDLE_END_REACH_M:
                ends_m[k] = places_m[apart_m.argmin()]
                sites_m.append(ends_m[k])
            else:
                stranded_m.append(ends_m[k])
        bundles.append(_bundle(extra, *ends_m))
    return bundles, sites_m, stranded_m


def _bundle(keys: BundleKeys, from_m: float, to_m: float) -> Bundle:
    wires = Wires(keys.steel_wires, keys.copper_wires, keys.bimetal_wires, keys.wire_diameter_mm / 1000)
    ohm_per_km = keys.bundle_impedance_ohm_per_km if is_described(keys) else DEFAULT_BUNDLE_OHM_PER_KM
    return Bundle(from_m, to_m, wires, ohm_per_km and ohm_per_km / 1000)
