"""Survey points as stations. Several rows at one station are a sounding, to which two layers are fitted."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from nearline.errors import InputError
from nearline.geo.frames import Array, geocentric
from nearline.geo.soil import SoilMap, SoilSurvey
from nearline.layers.access import Access
from nearline.layers.headings import STATION, Spacing, find_heading, find_spacing
from nearline.layers.vector import Layer
from nearline.messages import listed, say
from nearline.physics import soundings
from nearline.physics.soundings import Earth, Fit, Readings
from nearline.schema import build_table
from nearline.study.model.base import Column
from nearline.study.model.soil import SoilSettings
from nearline.study.properties import column_values

# The rows of one sounding may each have their own satellite fix or, under one name, an electrode's place.
_ONE_POINT_M, _ONE_SOUNDING_M, _ONE_NAME_M = 0.5, 10.0, 1000.0
# Buried lines must lie in the top layer.
_LEAST_TOP_M = 3.0
_SPACINGS_M = (0.05, 20e3)
# Without MN, the potential electrodes are taken to be as close as Schlumberger's formula assumes.
_NARROW_MN = 1e-3


@dataclass(frozen=True, eq=False)
class Station:
    lonlat: Array
    array: str
    spacing_m: Array
    """Wenner's a, or Schlumberger's AB/2."""
    readings: Readings
    fit: Fit


@dataclass(frozen=True, eq=False)
class Soundings(SoilSurvey):
    """The top layer as a survey, with the stations that it comes from and the ground below it."""

    stations: tuple[Station, ...] = ()
    deep: tuple[float, float] | None = None


def read_survey(
    layer: Layer, rho: Array, settings: SoilSettings, routes: Array, access: Access
) -> SoilSurvey:
    """From a layer of points with a usable resistivity each. `routes` are points along the lines."""
    from scipy.spatial import KDTree  # slow to import, and seldom needed

    lonlat = shapely.get_coordinates(layer.features.geometry.to_numpy())
    spacing = _spacing(layer, settings)
    groups = _stations(layer, lonlat, spacing is not None)
    places = np.array([min(lonlat[rows].tolist()) for rows in groups])
    highest = np.array([rho[rows].max() for rows in groups])
    distances, _ = KDTree(geocentric(routes)).query(geocentric(places))
    near = distances <= settings.reach_m
    varied = [k for k in np.flatnonzero(near).tolist() if len(groups[k]) > 1 and np.ptp(rho[groups[k]])]
    if varied and not spacing:
        ids = listed([layer.ids[groups[k].min()] for k in varied])
        access.doubt(say("inputs.no_spacing", layer=layer.label, ids=ids), settings.accept_as_read)
    sounded = [k for k in np.flatnonzero(near).tolist() if len(groups[k]) > 1] if spacing else []
    if not spacing or not sounded:
        return SoilSurvey(shapely.points(places), highest, reach_m=settings.reach_m)

    array = settings.array or spacing.array or "wenner"
    if not settings.array:
        access.notes.assume(
            "inputs.array", layer=layer.label, column=spacing.heading, array=say(f"inputs.{array}")
        )
    spacing_m, half_mn_m = _electrodes(layer, spacing, access)
    stations = {}
    for k in sounded:
        rows = groups[k][np.lexsort((rho[groups[k]], half_mn_m[groups[k]], spacing_m[groups[k]]))]
        readings = _readings(array, spacing_m[rows], half_mn_m[rows], rho[rows])
        stations[k] = Station(places[k], array, spacing_m[rows], readings, soundings.fit_two_layers(readings))
    earths = [
        stations[k].fit.cautious if k in stations else Earth(top, np.nan, top)
        for k, top in enumerate(highest)
    ]
    deep = _deep_layer(
        [earth for earth, counts in zip(earths, near, strict=True) if counts], settings, layer, access
    )
    _review(list(stations.values()), layer.label, access)
    tops = np.array([soundings.top_resistivity(earth, deep[0] if deep else 0) for earth in earths])
    return Soundings(
        shapely.points(places), tops, reach_m=settings.reach_m, stations=tuple(stations.values()), deep=deep
    )


def sounding_tables(soil: SoilMap) -> dict[str, pd.DataFrame]:
    """The fit at each station, and its readings beside the fitted ones; nothing for other soil."""
    if not isinstance(soil.source, Soundings):
        return {}
    fits, readings = [], []
    for number, station in enumerate(soil.source.stations, 1):
        fit, read = station.fit, station.readings
        fits.append(
            {
                "sounding": number,
                "array": station.array,
                "top_resistivity_ohm_m": fit.earth.top_ohm_m,
                "top_thickness_m": fit.earth.thickness_m,
                "deep_resistivity_ohm_m": fit.earth.deep_ohm_m,
                "misfit": fit.misfit,
                "deep_resolved": fit.resolved,
                "deep_taken_ohm_m": fit.cautious.deep_ohm_m,
                "geometry": shapely.Point(station.lonlat),
            }
        )
        fitted = soundings.apparent_resistivity(fit.earth, read.outer_m, read.inner_m)
        readings += [
            {"sounding": number, "electrode_spacing_m": spacing, "apparent_ohm_m": own, "fitted_ohm_m": model}
            for spacing, own, model in zip(station.spacing_m, read.apparent_ohm_m, fitted, strict=True)
        ]
    return {
        "soundings": build_table("soundings", fits),
        "sounding_readings": build_table("sounding_readings", readings),
    }


def _spacing(layer: Layer, settings: SoilSettings) -> Spacing | None:
    if settings.spacing_column:
        heading = str(layer.column(settings.spacing_column).name)
        return find_spacing([heading]) or Spacing(heading, None, 1.0)
    own = layer.column(settings.column or "").name
    found = find_spacing(str(name) for name in layer.features.columns if name != own)
    if settings.array and not found:
        raise InputError(say("inputs.array_without_spacing", layer=layer.label))
    return found


def _stations(layer: Layer, lonlat: Array, has_spacings: bool) -> list[np.ndarray]:
    """The rows of each station, in an order that depends on their places alone."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    places, owners = np.unique(lonlat, axis=0, return_inverse=True)
    owners, xyz = owners.ravel(), geocentric(places)
    pairs = KDTree(xyz).query_pairs(_ONE_SOUNDING_M if has_spacings else _ONE_POINT_M, output_type="ndarray")
    if has_spacings and (heading := find_heading(map(str, layer.features.columns), STATION)):
        names, _ = pd.factorize(layer.column(heading).map(str, na_action="ignore"))
        named = np.flatnonzero(names >= 0)
        # The fourth coordinate keeps stations of different names apart.
        tree = KDTree(np.column_stack([xyz[owners[named]], 2 * _ONE_NAME_M * names[named]]))
        pairs = np.vstack([pairs, owners[named][tree.query_pairs(_ONE_NAME_M, output_type="ndarray")]])
    _, labels = connected_components(coo_array((np.ones(len(pairs)), pairs.T), shape=(len(places),) * 2))
    stations = labels[owners]
    order = np.argsort(stations, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(stations[order])) + 1)


def _electrodes(layer: Layer, spacing: Spacing, access: Access) -> tuple[Array, Array]:
    """Each row's spacing, and half of its MN; NaN where the layer does not give that."""

    def lengths_m(heading: str) -> Array:
        return np.array(column_values(layer, "spacing_m", Column(column=heading), access.notes), dtype=float)

    spacing_m = lengths_m(spacing.heading) * spacing.scale
    half_mn_m = np.full(len(spacing_m), np.nan)
    for pattern, scale in ((r"[mм]n2[mм]?(ft)?", 1), (r"[mм]n[mм]?(ft)?", 0.5)):
        if heading := find_heading(map(str, layer.features.columns), pattern):
            half_mn_m = lengths_m(heading) * scale
    possible = (spacing_m >= _SPACINGS_M[0]) & (spacing_m <= _SPACINGS_M[1])
    if (bad := ~possible | (half_mn_m <= 0) | (half_mn_m >= spacing_m)).any():
        ids, (least, most) = listed(np.array(layer.ids)[bad]), _SPACINGS_M
        raise InputError(
            say(
                "inputs.bad_spacing",
                layer=layer.label,
                column=spacing.heading,
                ids=ids,
                least=least,
                most=most,
            )
        )
    return spacing_m, half_mn_m


def _readings(array: str, spacing_m: Array, half_mn_m: Array, rho: Array) -> Readings:
    if array == "wenner":
        return Readings(*soundings.wenner_electrodes(spacing_m), rho)
    return Readings(spacing_m, np.where(np.isnan(half_mn_m), _NARROW_MN * spacing_m, half_mn_m), rho)


def _deep_layer(
    earths: list[Earth], settings: SoilSettings, layer: Layer, access: Access
) -> tuple[float, float] | None:
    fitted = soundings.common_deep_layer(earths, _LEAST_TOP_M)
    if settings.top_thickness_m and settings.deep_resistivity_ohm_m:
        if fitted:
            access.notes.alert("inputs.deep_given", layer=layer.label, depth=fitted[0], rho=fitted[1])
        return settings.top_thickness_m, settings.deep_resistivity_ohm_m
    if fitted:
        access.notes.assume("inputs.deep_fitted", layer=layer.label, depth=fitted[0], rho=fitted[1])
    return fitted


def _review(stations: list[Station], label: str, access: Access) -> None:
    found: dict[str, list[str]] = {"few_spacings": [], "poor_fit": [], "deep_unresolved": []}
    for number, station in enumerate(stations, 1):
        if station.fit.resolved:
            continue
        if station.fit.earth.is_uniform:
            found["few_spacings"].append(str(number))
        else:
            found["poor_fit" if station.fit.misfit > soundings.POOR_MISFIT else "deep_unresolved"].append(
                str(number)
            )
    for key, numbers in found.items():
        if numbers:
            access.notes.alert(f"inputs.{key}", layer=label, numbers=listed(numbers))
