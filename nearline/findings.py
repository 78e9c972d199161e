"""What a run found, as plain data: the one thing that reports and exports read."""

from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nearline.messages import Notes
from nearline.schema import build_table
from nearline.verdicts import Verdict

FORMAT = 1
JUDGED_TABLES = ("pairs", "telecom_lines", "receptors", "field_sections", "cable_lines")
# The tables that a program may ask of any result.
CORE_TABLES = ("pairs", "sections", "arresters", "receptors", "field_corridors")


def empty_table(name: str) -> gpd.GeoDataFrame:
    return build_table(name, [])


def plain_cells(column: pd.Series) -> list[Any]:
    """A column as Python's own values, with None in its gaps."""
    cells = column.values
    return np.where(pd.isna(cells), np.array(None), np.asarray(cells, dtype=object)).tolist()


@dataclass(frozen=True)
class InputFile:
    """One file that a run read, named relative to the study file where it can be."""

    path: str
    sha256: str


@dataclass(frozen=True)
class SoilImage:
    """Resistivity for display, NaN where unmapped. Rows run south, evenly spaced in Web Mercator."""

    resistivity_ohm_m: NDArray[np.float32]
    west: float
    south: float
    east: float
    north: float


@dataclass(frozen=True)
class Party:
    role: str
    name: str = ""


@dataclass(frozen=True)
class Project:
    """What the study's `[project]` gives. `date` is in ISO form, or else free text."""

    name: str = ""
    code: str = ""
    stage: str = ""
    date: str = ""
    place: str = ""
    designer: str = ""
    customer: str = ""
    parties: tuple[Party, ...] = ()
    signatures: tuple[Party, ...] = ()


@dataclass(frozen=True)
class Base:
    """The user's raster under the plans: a web map's JPEG tiles, in base64, by `zoom/x/y`."""

    credit: str = ""
    tiles: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Findings:
    """The tables of a run, by name (docs/outputs.md), with what a reviewer needs to retrace it.

    Tables that have a place on the map are GeoDataFrames in WGS 84 degrees. Cells are numbers, text,
    booleans or missing. A capability that the study does not use leaves its tables out.
    """

    tables: dict[str, pd.DataFrame]
    notes: Notes = field(default_factory=Notes)
    title: str = ""
    version: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    inputs: list[InputFile] = field(default_factory=list)
    crs: str = "EPSG:4326"  # of the layers written out
    soil: SoilImage | None = None
    project: Project | None = None
    base: Base = field(default_factory=Base)

    @property
    def warnings(self) -> list[str]:
        return self.notes.warnings

    @property
    def assumptions(self) -> list[str]:
        return self.notes.assumptions

    @property
    def verdict(self) -> Verdict:
        """The worst verdict on anything that the study holds against a limit; `not_assessed` if none."""
        judged = [self.tables[name] for name in JUDGED_TABLES if name in self.tables]
        return Verdict.worst(verdict for table in judged for verdict in table.get("verdict", ()))
