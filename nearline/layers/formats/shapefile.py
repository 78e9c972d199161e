"""Shapefiles, whose text may be in any code page."""

import struct
from pathlib import Path

import geopandas as gpd
import numpy as np

from nearline.errors import InputError
from nearline.layers import limits
from nearline.layers.encodings import decode_file
from nearline.layers.files import copy_as_layer, read_head, record, scratch_folder, sidecars
from nearline.layers.formats.ogr import BYTES, gdal, read_ogr
from nearline.layers.formats.request import Request, mark_lost
from nearline.messages import listed, say

# The code pages that byte 29 of a DBF file names. 87, "ANSI", is written whatever the text is in.
_DBF_CODE_PAGES = {38: "cp866", 101: "cp866", 201: "cp1251", 100: "cp852", 200: "cp1250", 202: "cp1254"}
_DBF_CODE_PAGES |= {203: "cp1253", 204: "cp1257", 19: "cp932", 77: "cp936", 78: "cp949", 79: "cp950"}
# The index gives a record's length in words. One without geometry, or with an empty one, has at most these.
_EMPTY_RECORD_WORDS = 24


def read_shapefile(path: Path, request: Request) -> gpd.GeoDataFrame:
    """A shapefile, also without its index and with extensions in any case."""
    files = sidecars(path, (".shp", ".shx", ".dbf", ".prj", ".qpj", ".cpg")) | {".shp": path}
    for file in files.values():
        record(file, request.access)
    _check_shapefile(files, request)
    declared = (
        read_head(files[".cpg"], 40).decode("utf-8-sig", "replace").strip() if ".cpg" in files else None
    )
    if not declared and ".dbf" in files:
        declared = _DBF_CODE_PAGES.get(read_head(files[".dbf"], 32)[29])
    mended = {}
    if ".prj" in files and not (prj := read_head(files[".prj"])).replace(b"\0", b"\xff").isascii():
        # pyogrio fails on a CRS whose name is not UTF-8, as those of local grids seldom are.
        mended[".prj"] = decode_file(prj, files[".prj"].name, request.access).encode()
    if ".dbf" in files and (table := _with_decimal_points(files[".dbf"])):
        mended[".dbf"] = table
    if ".qpj" in files and b"TOWGS84" in (whole := read_head(files[".qpj"])):
        # QGIS 2 kept there the datum shift that a .prj file loses.
        mended[".prj"] = decode_file(whole, files[".qpj"].name, request.access).encode()
    restore = "NO" if ".shx" in files else "YES"
    with scratch_folder() as scratch, gdal(request, SHAPE_RESTORE_SHX=restore):
        # GDAL writes a restored index beside the file, so it is given a copy.
        if mended or ".shx" not in files or not _gdal_finds(path, files):
            path = copy_as_layer(files, scratch).with_suffix(".shp")
            for suffix, data in mended.items():
                path.with_suffix(suffix).write_bytes(data)
        count = _shape_count(files) or 0
        frame = read_ogr(path, None, request, recode=True, declared=declared, expected=count, encoding=BYTES)
        _account(frame, path.with_suffix(".shx"), request)
    return frame


def _account(frame: gpd.GeoDataFrame, index: Path, request: Request) -> None:
    """GDAL gives a damaged record no geometry, and passes over one that the table marks as deleted."""
    words = np.fromfile(index, dtype=">i4", offset=100)[1::2]
    rows = frame.index.to_numpy(dtype=int)
    damaged = frame.geometry.isna().to_numpy() & (words[rows] > _EMPTY_RECORD_WORDS)
    mark_lost(frame, damaged, say("layers.lost_unreadable"))
    if len(deleted := np.setdiff1d(np.arange(len(words)), rows)):
        request.access.notes.warn("layers.deleted_rows", file=request.label, ids=listed(map(str, deleted)))


def _with_decimal_points(dbf: Path) -> bytes | None:
    """A DBF file mended, if its numbers have decimal commas. GDAL would read 0,3 as 0."""
    data = np.fromfile(dbf, dtype=np.uint8)
    rows, start, width = struct.unpack("<IHH", data[4:12].tobytes())
    records = data[start : start + rows * width].reshape(rows, width)
    offset, found = 1, False
    for place in range(32, min(start, len(data)) - 31, 32):
        size = int(data[place + 16])
        if chr(data[place + 11]) in "NF":
            cells = records[:, offset : offset + size]
            commas = cells == ord(",")
            cells[commas], found = ord("."), found or bool(commas.any())
        offset += size
    return data.tobytes() if found else None


def _gdal_finds(path: Path, files: dict[str, Path]) -> bool:
    return all(file.name == path.stem + suffix for suffix, file in files.items())


def _shape_count(files: dict[str, Path]) -> int | None:
    return (files[".shx"].stat().st_size - 100) // 8 if ".shx" in files else None


def _check_shapefile(files: dict[str, Path], request: Request) -> None:
    """GDAL reads as much of a shapefile as it can, and says nothing of the lines that are lost."""
    head, size = read_head(files[".shp"], 100), files[".shp"].stat().st_size
    damaged = InputError(say("layers.shapefile_parts", file=request.label))
    if len(head) < 100 or size < 2 * struct.unpack(">I", head[24:28])[0]:
        raise damaged
    shapes = _shape_count(files)
    vertex_bytes = 16 if head[32] < 10 else 32
    request.refuse_size(features=shapes or 0, vertices=(size - 100 * (shapes or 0)) // vertex_bytes)
    if ".dbf" not in files:
        request.access.notes.warn("layers.no_dbf", file=request.label)
        return
    head, size = read_head(files[".dbf"], 32), files[".dbf"].stat().st_size
    limits.refuse_above(limits.MAX_UNPACKED_BYTES, size, "bytes", request.label)
    if len(head) < 32:
        raise damaged
    rows, start, width = struct.unpack("<IHH", head[4:12])
    request.refuse_size(features=rows)
    if size < start + rows * width or shapes not in (None, rows):
        raise damaged
