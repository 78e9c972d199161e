"""Each receptor's limits and verdict, and the passes that rest on a default."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import shapely

from nearline.fields.field_map import FieldMap, Outage
from nearline.fields.norms import Criteria
from nearline.fields.places import Places
from nearline.fields.receptors import SEARCH_M, Exposure, survey
from nearline.fields.section_tables import field_columns
from nearline.fields.sources import FieldSource
from nearline.messages import listed, say
from nearline.physics.fields.section import QUANTITIES, Quantity
from nearline.schema import build_table
from nearline.verdicts import Check, Limit, Verdict, worst

# The land uses of buildings, whose upper floors matter.
_BUILDINGS = ("residential", "public")
_UNFAVOURABLE_COPIES = 2
# With unfavourable keys, a field is followed to its summit only if that may be this share of the limit.
_FOLLOWED_SHARE = 0.9

# For some receptors by number, why a field that is within its limit does not pass.
Doubts = dict[tuple[int, Quantity], str]


def open_doubts(places: Places, found: list[Exposure], fields: FieldMap, criteria: Criteria) -> Doubts:
    """The receptors that would fail with the lines' open keys unfavourable, or on an upper floor."""
    limits = [_limits(use, criteria) for use in places.land_uses]
    passing = [
        i for i, own in enumerate(found) if all(own.axes[q][0] <= most for q, most in limits[i].items())
    ]
    is_building = (shapely.get_dimensions(places.shapes) == 2) & np.isin(places.land_uses, _BUILDINGS)
    floors_open = is_building & ~places.top_known & (not criteria.heights_stated)
    doubts: Doubts = {}
    for copy in range(_UNFAVOURABLE_COPIES):
        near = {source for i in passing for lines in found[i].beside.values() for source in lines}
        worse = {source: source.unfavourable(copy) for source in near}
        changed = {own for own in near if any(len(layout.unfavourable) > copy for layout in own.layouts)}
        unkind = None
        for quantity in QUANTITIES:
            tried, tops, keys = [], [], []
            for i in passing:
                lines, limit = found[i].beside[quantity], limits[i].get(quantity)
                if not (lines and limit) or (i, quantity) in doubts:
                    continue
                # Where n lines exceed a limit together, one of them gives 1/n of it; a bend may double that.
                level = limit / (len(lines) + 1)
                felt = [
                    own for own, away in lines.items() if away <= fields.reach_m(worse[own], quantity, level)
                ]
                top = max((worse[own].wire_heights_m[1] for own in felt), default=0.0) * floors_open[i]
                own_keys = _open_keys(felt, quantity) + ["receptors.height_m"] * bool(top)
                if own_keys and (not copy or changed.intersection(felt)):
                    tried.append(i)
                    tops.append(max(top, places.top_m[i]))
                    keys.append(own_keys)
            if not tried:
                continue
            unkind = unkind or FieldMap([worse.get(own, own) for own in fields.sources], criteria)
            some = replace(places.only(tried), top_m=np.array(tops))
            floors = _FOLLOWED_SHARE * np.array([limits[i][quantity] for i in tried])
            exposures = survey(some, unkind, criteria, quantities=[quantity], floors=floors)
            for i, own_keys, own in zip(tried, keys, exposures, strict=True):
                value, limit = own.axes[quantity][0], limits[i][quantity]
                if value > limit:
                    doubts[i, quantity] = say(
                        f"fields.reason_open_{quantity}", value=value, limit=limit, keys=own_keys
                    )
    return doubts


def _open_keys(sources: list[FieldSource], quantity: Quantity) -> list[str]:
    keys = (key for own in sources for key, quantities in own.open_keys.items() if quantity in quantities)
    return list(dict.fromkeys(keys))


def _limits(land_use: str, criteria: Criteria) -> dict[Quantity, float]:
    return {quantity: value for quantity in QUANTITIES if (value := criteria.limits[land_use].on(quantity))}


def receptors_table(
    places: Places, found: list[Exposure], doubts: Doubts, criteria: Criteria
) -> gpd.GeoDataFrame:
    astray = all(exposure.nearest is None for exposure in found)
    limits = [_limits(use, criteria) for use in places.land_uses]
    checks = [
        [
            _check(own, quantity, most, astray, doubts.get((i, quantity)))
            for quantity, most in limits[i].items()
        ]
        for i, own in enumerate(found)
    ]
    governing = [worst(own) for own in checks]

    def figures(quantity: Quantity) -> dict[str, np.ndarray]:
        axes = np.array([exposure.axes[quantity] for exposure in found]).reshape(-1, 3)
        most = np.array([own.get(quantity, np.nan) for own in limits])
        # What the known lines give is no figure for the whole, unless it fails already.
        partial = np.array([bool(own.unknown_lines(quantity)) for own in found], dtype=bool)
        return field_columns(quantity, tuple(np.where(partial & ~(axes[:, 0] > most), np.nan, axes.T)))

    def share(exposure: Exposure, own: list[Check], verdict: Verdict) -> float | None:
        unknown = astray or any(exposure.unknown_lines(check.case) for check in own)  # type: ignore[arg-type]
        return None if unknown and verdict is not Verdict.FAIL else max(check.share or 0.0 for check in own)

    columns = {
        "name": places.names,
        "land_use": places.land_uses,
        "verdict": [check.verdict.value for check in governing],
        "reason": [check.reason for check in governing],
        "share_of_limit": [
            share(e, own, g.verdict) for e, own, g in zip(found, checks, governing, strict=True)
        ],
        **figures("magnetic"),
        "h_height_m": [exposure.height_m.get("magnetic") for exposure in found],
        "h_limit_a_per_m": [own.get("magnetic") for own in limits],
        "e_max_v_per_m": figures("electric")["e_max_v_per_m"],
        "e_limit_v_per_m": [own.get("electric") for own in limits],
        "clause": [criteria.limits[use].clause for use in places.land_uses],
        "power": [exposure.nearest.line.name if exposure.nearest else None for exposure in found],
        "distance_m": [exposure.distance_m if exposure.nearest else None for exposure in found],
        "zone": [exposure.zone for exposure in found],
        "typical": [exposure.typical for exposure in found],
        "h_state": [_state(exposure, "magnetic") for exposure in found],
        "e_state": [_state(exposure, "electric") for exposure in found],
        "geometry": places.shapes,
    }
    return build_table("receptors", columns)


def _check(exposure: Exposure, quantity: Quantity, limit: float, astray: bool, doubt: str | None) -> Check:
    value = float(exposure.axes[quantity][0])
    if unknown := exposure.unknown_lines(quantity):
        doubt = say("fields.reason_unknown_line", names=listed(unknown))
    elif astray:
        doubt = say("fields.reason_astray", km=SEARCH_M / 1000)
    check = Check.against(quantity, value, Limit(limit, lacking=doubt))
    if check.verdict is not Verdict.FAIL:
        return check
    reason = say(f"fields.reason_{quantity}", value=value, limit=limit)
    if exposure.outages.get(quantity):
        reason = say("fields.in_state", reason=reason, state=_state(exposure, quantity))
    return replace(check, reason=reason)


def _state(exposure: Exposure, quantity: Quantity) -> str | None:
    """None where no line nearby has several circuits to try."""
    outages: list[Outage] = exposure.outages.get(quantity, [])
    if outages:
        alone = [
            say("fields.state_alone_on", name=own.line.name, circuit=circuit) for own, circuit in outages
        ]
        return alone[0] if len(alone) == 1 else say("fields.states", states=alone)
    tried = any(len(own.circuits_alone) > 1 and own.hung[quantity] for own in exposure.beside[quantity])
    return say("fields.state_all") if tried else None
