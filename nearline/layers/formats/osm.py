"""OpenStreetMap extracts."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree

import geopandas as gpd
import pandas as pd
import shapely

from nearline.layers import limits
from nearline.layers.columns import EVERY, TAGS, pick_sublayers
from nearline.layers.files import read_bytes, scratch_folder
from nearline.layers.formats.ogr import gdal, read_ogr
from nearline.layers.formats.request import Request, mark_lost
from nearline.layers.markup import parse_xml
from nearline.messages import say

_ALL = ["points", "lines", "multilinestrings", "multipolygons", "other_relations"]
# Route relations repeat their ways, so lines come from the ways alone.
# GDAL leaves a closed way among the lines unless it knows the tag, and it does not know power=substation.
_LAYERS = {
    "lines": ["lines"],
    "points": ["points"],
    "polygons": ["multipolygons", "lines"],
    "places": ["points", "multipolygons", "lines"],
}


def read_osm(path: Path, request: Request) -> gpd.GeoDataFrame:
    """The nodes, ways or areas that suit the kind asked for, by their OpenStreetMap ids."""
    names = _LAYERS[request.kind]
    if request.sublayers and EVERY not in request.sublayers:
        names = pick_sublayers(_ALL, request.sublayers, request.label)
    frames, broken = [], list[Element]()
    # GDAL's own index needs rising, positive ids, which edited files do not have.
    with scratch_folder() as scratch, gdal(request, OSM_USE_CUSTOM_INDEXING="NO"):
        if path.suffix.lower() != ".pbf":
            path, broken = _in_order(path, scratch, request)
        for name in names:
            # To stop at a number of features, pyogrio parses the file once more.
            most = None if path.stat().st_size < limits.MAX_FEATURES * 10 else limits.MAX_FEATURES
            frame = read_ogr(path, name, request, expected=most)
            if "osm_way_id" in frame:
                frame["osm_id"] = frame["osm_id"].astype(object).fillna(frame["osm_way_id"])
            if name == "lines" and request.kind != "lines":
                frame = frame[shapely.is_closed(frame.geometry.to_numpy())]
            frames.append(frame.set_axis(list(frame["osm_id"])))
    if not request.where:
        request.access.notes.warn("layers.osm_unfiltered", file=request.label)
    frame = pd.concat([frame for frame in frames if len(frame)] or frames[:1])
    return _with_broken_ways(frame, broken, request) if broken and "lines" in names else frame


def _in_order(path: Path, scratch: Path, request: Request) -> tuple[Path, list[Element]]:
    """A file that GDAL reads rightly, and the ways that lack nodes.

    GDAL loses a way whose nodes follow it or stand in it, as from Overpass, and keeps what JOSM deleted.
    """
    data = read_bytes(path, limits.MAX_TEXT_BYTES, request.label)
    if re.search(rb"<remark>\s*runtime error|<error>", data):
        request.download_was_cut()
    nodes = set(re.findall(rb"""<node\s[^>]*?\bid=["'](-?\d+)""", data))
    is_whole = nodes.issuperset(re.findall(rb"""<nd\s[^>]*?\bref=["'](-?\d+)""", data))
    is_ordered = not 0 <= data.find(b"<way") < data.rfind(b"<node")
    if is_whole and is_ordered and not re.search(rb"action=.delete", data):
        return path, []
    root = parse_xml(data.decode("utf-8-sig", "replace"), request.label)
    kept = [element for element in root if element.get("action") != "delete"]
    ways = [element for element in kept if element.tag == "way"]
    places = {
        inner.get("ref"): Element("node", {"id": inner.get("ref", "")} | inner.attrib)
        for way in ways
        for inner in way.iterfind("nd[@lat]")
    }
    places |= {element.get("id"): element for element in kept if element.tag == "node"}
    root[:] = [*places.values(), *ways, *(element for element in kept if element.tag == "relation")]
    ElementTree(root).write(scratch / "ordered.osm", encoding="utf-8", xml_declaration=True)
    broken = [way for way in ways if any(inner.get("ref") not in places for inner in way.iterfind("nd"))]
    return scratch / "ordered.osm", broken


def _with_broken_ways(frame: gpd.GeoDataFrame, ways: list[Element], request: Request) -> gpd.GeoDataFrame:
    """GDAL straightens a way that lacks nodes, or drops it. Each gets a row, for `where` to judge."""
    if request.kind != "lines":
        ways = [way for way in ways if way.findall("nd")[0].attrib == way.findall("nd")[-1].attrib]
    dropped = [way for way in ways if way.get("id") not in frame.index and way.find("tag") is not None]
    if dropped:
        table = pd.DataFrame({TAGS: [_as_hstore(way) for way in dropped]}, dtype=object)
        rows = request.frame(table, [None] * len(dropped), [way.get("id") for way in dropped], frame.crs)
        frame = pd.concat([frame, rows])
    mark_lost(frame, frame.index.isin([way.get("id") for way in ways]), say("layers.lost_osm_nodes"))
    return frame


def _as_hstore(way: Element) -> str:
    pairs = ([re.sub(r'(["\\])', r"\\\1", tag.get(part, "")) for part in "kv"] for tag in way.iterfind("tag"))
    return ",".join(f'"{name}"=>"{value}"' for name, value in pairs)
