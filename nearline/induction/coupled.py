"""The coupling tables of one wire of a power line with one telecom line."""

from dataclasses import dataclass, replace

import numpy as np

from nearline.geo.approaches import Sections
from nearline.physics.constants import Array, ComplexArray
from nearline.physics.coupling import Coupling
from nearline.physics.end_effect import LEAST_RESISTIVITY_OHM_M, lost_about_fault_m
from nearline.physics.kernel_table import SOIL_FACTORS


@dataclass(frozen=True, eq=False)
class RatedSections:
    """The hand method's sections, with the figures of (2-1). z has a column for each soil factor."""

    shape: Sections
    width_m: Array
    resistivity_ohm_m: Array
    z_ohm_per_m: Array
    screening: Array

    @classmethod
    def joined(cls, parts: list["RatedSections"]) -> "RatedSections":
        columns = zip(
            *((p.shape.rows, p.width_m, p.resistivity_ohm_m, p.z_ohm_per_m, p.screening) for p in parts),
            strict=True,
        )
        rows, *figures = map(np.concatenate, columns)
        return cls(Sections(rows), *figures)

    def part(self, rows: slice) -> "RatedSections":
        figures = (
            self.width_m[rows],
            self.resistivity_ohm_m[rows],
            self.z_ohm_per_m[rows],
            self.screening[rows],
        )
        return RatedSections(Sections(self.shape.rows[rows]), *figures)

    def lost_ohm(self, fault_m: Array, frequency_hz: float, soil: int = 0) -> tuple[Array, Array]:
        """What the end effect of (П7-12) takes from each section before each fault (rows), and after it."""
        z = self.z_ohm_per_m[:, soil] * self.screening * (self.resistivity_ohm_m > LEAST_RESISTIVITY_OHM_M)
        sections_m, resistivity = self.shape.ends_m[0], self.resistivity_ohm_m * SOIL_FACTORS[soil]
        before_m, after_m = lost_about_fault_m(fault_m, sections_m, self.width_m, resistivity, frequency_hz)
        return z * before_m, z * after_m


@dataclass(frozen=True, eq=False)
class Coupled:
    """The coupling of one faulted wire with a telecom line.

    `row_ohms` holds each table's row sums, with a column for each soil factor, and `sizes_ohm` the sum of
    all sizes for each. `screening` is the part of the screening that is the same all along the pair; it is
    already in the tables.
    """

    x_m: float
    tables: dict[str, Coupling]
    row_ohms: dict[str, Array | ComplexArray]
    sections: RatedSections | None
    screening: float
    sizes_ohm: Array

    @property
    def table(self) -> Coupling:
        """Any one of the tables, for their edges."""
        return next(reversed(self.tables.values()))

    def lost_ohm(self, fault_m: Array, telecom_edges_m: Array, frequency_hz: float) -> Array:
        """The end effect on each of these stretches, for one ampere into each fault (rows)."""
        assert self.sections is not None
        before, after = self.sections.lost_ohm(fault_m, frequency_hz)
        ends_m = np.sort(self.sections.shape.ends_m[1], axis=1)
        reached = np.clip((telecom_edges_m - ends_m[:, :1]) / np.maximum(np.diff(ends_m), 1e-9), 0, 1)
        return (before - after) @ np.diff(reached)

    def scaled(self, factor: float) -> "Coupled":
        """The same, with further screening."""
        if factor == 1:
            return self
        return Coupled(
            self.x_m,
            {method: replace(table, ohms=table.ohms * factor) for method, table in self.tables.items()},
            {method: rows * factor for method, rows in self.row_ohms.items()},
            self.sections and replace(self.sections, screening=self.sections.screening * factor),
            self.screening * factor,
            self.sizes_ohm * factor,
        )
