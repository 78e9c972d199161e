"""What a reader is asked for, and the table that it answers with."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import pandas as pd

from nearline.layers import limits
from nearline.layers.access import Access
from nearline.layers.column_names import ColumnNames
from nearline.layers.crs import parse_crs
from nearline.messages import say

Kind = Literal["lines", "points", "polygons", "places"]
Frames = dict[str, gpd.GeoDataFrame]
"""The chosen layers of a file, by name. Each has a CRS of its own."""

LOST = "\0lost"
"""A column that says why a feature, or a part of it, could not be read. It counts once `where` has run."""
LISTING = "listing"
"""Marks, among a frame's `attrs`, the rows of a table: their order means something."""


@dataclass(frozen=True)
class Request:
    """The options of one layer. `swap_axes` is None unless the user has said which axis comes first."""

    label: str
    kind: Kind
    access: Access
    where: str | None = None
    sublayers: tuple[str, ...] = ()
    crs: Any = None
    encoding: str | None = None
    name_column: str | None = None
    columns: ColumnNames = field(default_factory=ColumnNames)
    swap_axes: bool | None = None
    accept_as_read: bool = False
    spacing_column: str | None = None

    def frame(
        self,
        table: pd.DataFrame,
        geometry: Any,
        ids: Sequence[Any],
        crs: Any,
        lost: Iterable[str | None] | None = None,
    ) -> gpd.GeoDataFrame:
        """Features as the file has them. The file's own CRS is not even parsed if the user gave one."""
        crs = crs if self.crs is None else self.crs
        table = table.rename(columns={"geometry": "geometry_"}).reset_index(drop=True)
        shapes = np.empty(len(ids), dtype=object)
        shapes[:] = geometry
        parsed = None if crs is None else parse_crs(crs, self.label, self.access)
        frame = gpd.GeoDataFrame(table, geometry=gpd.GeoSeries(shapes, crs=parsed))
        frame[LOST] = pd.Series(None if lost is None else list(lost), index=frame.index, dtype=object)
        return frame.set_axis(pd.Index([str(value) for value in ids], dtype=object))

    def within(self, name: str) -> "Request":
        """The request for one of several layers, whose messages name it."""
        return replace(self, label=f"{self.label} ({name})")

    def doubt(self, what: str) -> None:
        self.access.doubt(what, self.accept_as_read)

    def download_was_cut(self) -> None:
        self.doubt(say("layers.server_cut", file=self.label))

    def refuse_size(self, *, features: int = 0, vertices: int = 0) -> None:
        """Raise InputError if the layer is past a limit."""
        limits.refuse_above(limits.MAX_FEATURES, features, "features", self.label)
        limits.refuse_above(limits.MAX_VERTICES, vertices, "vertices", self.label)


def mark_lost(frame: gpd.GeoDataFrame, rows: np.ndarray, cause: str) -> None:
    """Give some rows a cause in `LOST`."""
    causes = [cause if marked else own for marked, own in zip(rows, frame[LOST], strict=True)]
    frame[LOST] = pd.Series(causes, index=frame.index, dtype=object)
