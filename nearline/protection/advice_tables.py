"""Each failing network's measures, as rows under each of its failing pairs."""

from collections import defaultdict
from typing import Any

import shapely

from nearline.cores import in_threads
from nearline.geo.routes import Route
from nearline.induction.engine import Assessment, Engine
from nearline.induction.pair import Pair
from nearline.protection.advice import (
    clearing_advice,
    fails_as_open_wire,
    main_stretch,
    open_wire_advice,
    screening_advice,
)
from nearline.protection.advice_isolation import chainage_m, isolation_advice
from nearline.protection.advice_move import Move, move_advice
from nearline.protection.influence import parts_needed, reaches
from nearline.protection.measures import change_rows
from nearline.protection.trials import Advice, FailingNetwork, failing_networks
from nearline.study.scene import Scene

Rows = list[dict[str, Any]]

# A network that is cut off from a region is divided only up to this, since each part must be judged.
_MOST_PARTS = 30
# It is not even cut off if it needs this many times more with the power lines' doubtful links open.
_MOST_FALL = 2
_TABLES = "advice", "advice_routes", "isolation_sites", "advice_changes"
_COLUMNS = "measure", "works", "advice", "value", "unit", "share_of_limit", "verdict"


def advice_rows(scene: Scene, engine: Engine, assessment: Assessment) -> dict[str, Rows]:
    found: dict[str, Rows] = {name: [] for name in _TABLES}
    networks = failing_networks(scene, engine, assessment)
    for done, own in enumerate(in_threads(_network_rows, networks), start=1):
        for name, rows in own.items():
            found[name] += rows
        scene.progress("Advice", done, len(networks))
    for name in ("advice", "advice_routes"):
        found[name].sort(key=lambda row: row["pair_id"])
    return found


def identity(number: int, pair: Pair) -> dict[str, Any]:
    return {"pair_id": number, "power": pair.power.name, "telecom": pair.telecom.name}


def _network_rows(network: FailingNetwork) -> dict[str, Rows]:
    setting = network.engine.setting
    every = [reach for wire in network.wires for reach in reaches(wire, setting)]
    moving, move = move_advice(network, every)
    screening, isolation = screening_advice(network, every), isolation_advice(network, every)
    clearing, divided = clearing_advice(network), _divided_parts(network, isolation)

    def fragment(advice: Advice, number: int) -> str | None:
        return f"network-{number}-{advice.measure}" if advice.changes else None

    rows, open_wires = [], {pair.telecom for pair in network.pairs.values() if fails_as_open_wire(pair)}
    besides = {line: open_wire_advice(line, setting) for line in open_wires}
    for number, pair in network.pairs.items():
        part = divided.get(pair.network)
        own = [moving, screening, clearing.get(pair.power.name, clearing[None]), part or isolation]
        own += filter(None, [main_stretch(pair)])
        own += besides[pair.telecom] if fails_as_open_wire(pair) else []
        rows += [
            identity(number, pair)
            | {column: getattr(advice, column) for column in _COLUMNS}
            | {
                "network": pair.network,
                "fragment": fragment(advice, pair.network if advice is part else network.number),
            }
            for advice in own
        ]
    divisions = [isolation, *divided.values()]
    measures = [(network.number, own) for own in (moving, screening, clearing[None], isolation)]
    return {
        "advice": rows,
        "advice_routes": _route_rows(network, move) if move else [],
        "isolation_sites": _site_rows(network, divisions),
        "advice_changes": [
            row
            for number, own in (*measures, *divided.items())
            for row in change_rows(fragment(own, number) or "", own.changes)
        ],
    }


def _divided_parts(network: FailingNetwork, whole: Advice) -> dict[int, Advice]:
    """Where transformers cannot serve all that may be linked: the networks that they can, by number."""
    found = {}
    for linked in network.parts() if not whole.works else ():
        setting = network.engine.setting
        is_hopeless = parts_needed(reaches(linked.wires[0], setting)) > _MOST_FALL * _MOST_PARTS
        if is_hopeless or not (part := linked.cut_off()):
            continue
        every = reaches(part.wires[0], setting)
        is_small = part.before.share > 1 and parts_needed(every) <= _MOST_PARTS
        if is_small and (advice := isolation_advice(part, every)).works:
            found[part.number] = advice
    return found


def _route_rows(network: FailingNetwork, move: Move) -> Rows:
    """Each pair has its own line's new parts. The first also has those of the lines that are in no pair."""
    parts: dict[str, list[Route]] = defaultdict(list)
    paired = {pair.telecom.name for pair in network.pairs.values()}
    first = next(iter(network.pairs.values())).telecom.name
    for moved in move.lines:
        parts[moved.line.name if moved.line.name in paired else first] += moved.new_parts
    return [
        identity(number, pair)
        | {
            "setback_m": move.setback_m,
            "length_m": sum(part.length_m for part in own),
            "geometry": shapely.multilinestrings([part.geometry for part in own]),
        }
        for number, pair in network.pairs.items()
        if (own := parts[pair.telecom.name])
    ]


def _site_rows(network: FailingNetwork, divisions: list[Advice]) -> Rows:
    by_line: dict[str, dict[float, shapely.Geometry]] = defaultdict(dict)
    for change in (change for advice in divisions for change in advice.changes):
        by_line[change.name][chainage_m(change, network)] = change.geometry
    return [
        {"telecom": name, "number": number, "chainage_m": at_m, "geometry": sites[at_m]}
        for name, sites in by_line.items()
        for number, at_m in enumerate(sorted(sites), start=1)
    ]
