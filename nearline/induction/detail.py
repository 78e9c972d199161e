"""The tables from which a reviewer can redo a pair: its sections, its sweep and its widths."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from nearline.arrays import Indices, Mask
from nearline.geo.approaches import KINDS
from nearline.geo.bundles import Bundle, Marks, ranges_of
from nearline.geo.frames import Array
from nearline.geo.routes import Route, parts_between, points_on
from nearline.induction.coupled import RatedSections
from nearline.induction.own_share import Emf
from nearline.induction.pair import Pair
from nearline.physics.kernel_table import CLOSEST_M
from nearline.schema import build_table

_CHART_POINTS = 60
_EVEN_SHARES = np.linspace(0, 1, _CHART_POINTS)
_ENDS_AND_MIDDLE = np.array([0, 0.5, 1])
# So that a square crossing shows.
_SHORTEST_DRAWN_M = 1.0


class _Detailed(NamedTuple):
    number: int
    pair: Pair
    emf: Emf


def detail_tables(pairs: dict[int, Pair]) -> dict[str, pd.DataFrame]:
    every = [_Detailed(number, pair, emf) for number, pair in pairs.items() if (emf := pair.emf)]
    by_hand = [own for own in every if own.emf.coupled.sections and len(own.emf.coupled.sections.width_m)]
    tables = {}
    for name, make, chosen in (
        ("sections", _sections, by_hand),
        ("fault_sweeps", _sweeps, [own for own in every if own.emf.case.is_fault]),
        ("width_profiles", _widths, every),
    ):
        columns: dict[str, Any] = {}
        if chosen:
            owner, columns = make(chosen)
            columns["pair_id"] = np.array([own.number for own in chosen])[owner]
        tables[name] = build_table(name, {column: _short(values) for column, values in columns.items()})
    return tables


def _short(values: np.ndarray) -> np.ndarray:
    """Numbers to eight figures: more is noise, and doubles the time to write them."""
    if values.dtype.kind != "f":
        return values
    scale = 10.0 ** np.clip(7 - np.floor(np.log10(np.abs(values) + 1e-15)), 0, None)
    return np.round(values * scale) / scale


def _sections(chosen: list[_Detailed]) -> tuple[Indices, dict[str, Any]]:
    """Each row's place among the chosen, and the columns."""
    rated = RatedSections.joined([own.emf.coupled.sections for own in chosen if own.emf.coupled.sections])
    parts_v = [own.emf.section_emf_v for own in chosen]
    owner, volts = np.arange(len(chosen)).repeat([len(own) for own in parts_v]), np.concatenate(parts_v)
    shape, (s, t) = rated.shape, rated.shape.ends_m
    # Whichever way the lines were drawn, the sections that make the EMF count as positive.
    sign = np.where(np.bincount(owner, volts) < 0, -1.0, 1.0)[owner]
    margin_m = np.outer(np.abs(t[:, 1] - t[:, 0]) < _SHORTEST_DRAWN_M, [-0.5, 0.5]) * _SHORTEST_DRAWN_M
    columns = {
        "kind": np.array(KINDS)[shape.kind],
        "power_from_m": s[:, 0].round(3),
        "power_to_m": s[:, 1].round(3),
        "telecom_from_m": t[:, 0].round(3),
        "telecom_to_m": t[:, 1].round(3),
        "length_m": sign * shape.length_m + 0.0,
        "width_min_m": shape.width_min_m,
        "width_max_m": shape.width_max_m,
        "width_equivalent_m": rated.width_m,
        "resistivity_ohm_m": rated.resistivity_ohm_m,
        "z_ohm_per_km": rated.z_ohm_per_m[:, 0] * 1e3,
        "screening_factor": rated.screening,
        "coupling_ohm": sign * rated.z_ohm_per_m[:, 0] * rated.screening * shape.length_m + 0.0,
        "emf_v": sign * volts + 0.0,
        "geometry": parts_between([own.pair.telecom.route for own in chosen], owner, np.sort(t) + margin_m),
    }
    order = np.lexsort((s[:, 0], t[:, 0], owner))
    return owner, {name: values[order] for name, values in columns.items()} | {
        "power": np.array([own.pair.power.name for own in chosen], dtype=object)[owner],
        "telecom": np.array([own.pair.telecom.name for own in chosen], dtype=object)[owner],
        "number": np.arange(1, len(owner) + 1) - owner.searchsorted(owner),
    }


def _sweeps(chosen: list[_Detailed]) -> tuple[Indices, dict[str, Any]]:
    places_m: list[Array] = []
    emf_v: dict[str, list[Array]] = {method: [] for method in chosen[0].emf.sweeps}
    for _, _, emf in chosen:
        governing = emf.sweeps[emf.method]
        x = governing.chainage_m[_chart_points(governing.chainage_m, governing.emf_v)]
        places_m.append(np.array(sorted({*x.tolist(), *(sweep.worst_m for sweep in emf.sweeps.values())})))
        for method, sweep in emf.sweeps.items():
            emf_v[method].append(np.interp(places_m[-1], sweep.chainage_m, sweep.emf_v))
    faults = Marks.of(places_m)
    columns = {f"emf_{method}_v": np.full(len(faults.pair), np.nan) for method in ("rules", "integral")}
    columns |= {f"emf_{method}_v": np.concatenate(parts) for method, parts in emf_v.items()}
    points = shapely.points(points_on([own.pair.power.route for own in chosen], *faults))
    return faults.pair, columns | {"fault_km": faults.chainage_m / 1e3, "geometry": points}


def _widths(chosen: list[_Detailed]) -> tuple[Indices, dict[str, Any]]:
    routes = [own.pair.telecom.route for own in chosen]
    places = Marks.of([_telling_places_m(own.emf, route) for own, route in zip(chosen, routes, strict=True)])
    wires = Bundle.of([pair.power.route.local().offset(emf.coupled.x_m).rows for _, pair, emf in chosen])
    victims = Bundle.of([pair.telecom.route.local(pair.power.route.frame).rows for _, pair, _ in chosen])
    rise_m = np.array([abs(pair.power.spec.level_m - pair.telecom.spec.level_m) for _, pair, _ in chosen])
    distance_m = wires.locate(places.pair, victims.at(*places))[1]
    width_m = np.hypot(distance_m, np.maximum(rise_m, CLOSEST_M)[places.pair])
    drawn, curves = np.zeros(len(width_m), dtype=bool), (places.chainage_m, np.log(width_m))
    for own in ranges_of(places.pair, len(chosen)):
        drawn[own] = _chart_points(curves[0][own], curves[1][own])
    owner, chainage_m = places.pair[drawn], places.chainage_m[drawn]
    points = shapely.points(points_on(routes, owner, chainage_m))
    return owner, {"telecom_km": chainage_m / 1e3, "width_m": width_m[drawn], "geometry": points}


def _telling_places_m(emf: Emf, route: Route) -> Array:
    """The edges of the telecom line's stretches, and the ends and middles of the sections."""
    edges_m = emf.coupled.table.telecom_edges_m
    if not emf.coupled.sections:
        return edges_m
    places_m = emf.coupled.sections.shape.places(_ENDS_AND_MIDDLE)[1].clip(0, route.length_m)
    return np.union1d(edges_m, places_m)


def _chart_points(x: Array, y: Array) -> Mask:
    """Points spread evenly along the drawn curve, with its ends and its extremes. x must rise."""
    lowest, highest, along = y.argmin(), y.argmax(), np.zeros(len(x))
    steps = np.hypot((x[1:] - x[:-1]) / (x[-1] - x[0]), (y[1:] - y[:-1]) / (y[highest] - y[lowest] or 1))
    steps.cumsum(out=along[1:])
    drawn = np.zeros(len(x), dtype=bool)
    drawn[along[:-1].searchsorted(_EVEN_SHARES * along[-1])] = True
    drawn[lowest] = drawn[highest] = drawn[-1] = True
    return drawn
