"""What is reported of one cross-section: its profile, its corridors and its wires."""

import numpy as np
import pandas as pd

from nearline.fields.layouts import Layout
from nearline.fields.norms import UNITS, UT_PER_A_PER_M, Criteria
from nearline.physics.constants import Array
from nearline.physics.fields.profile import extent
from nearline.physics.fields.section import QUANTITIES, Quantity

_AXES = ("max", "min", "resultant")
OUTAGE_COLUMNS: dict[Quantity, str] = {"magnetic": "h_outage_a_per_m", "electric": "e_outage_v_per_m"}


def levels_table(layout: Layout, criteria: Criteria) -> pd.DataFrame:
    """The outermost offsets at which each level is exceeded, at each height."""
    rows = []
    for quantity in filter(layout.section.has, QUANTITIES):
        for level in criteria.levels[quantity]:
            for height in criteria.heights_m:
                edges = extent(layout.section, quantity, [height], level)
                left, right = edges or (np.nan, np.nan)
                rows.append(
                    (quantity, level, UNITS[quantity], height, left, right, right - left if edges else 0.0)
                )
    return pd.DataFrame(
        rows, columns=["quantity", "level", "unit", "height_m", "left_m", "right_m", "width_m"]
    )


def profile_half_width(layout: Layout, criteria: Criteria) -> float:
    """Enough to take in the wires, the zone and every corridor."""
    section = layout.section
    margin = max(criteria.edge_m or 0, layout.zone.margin_m if layout.zone else 0)
    reaches = [np.abs(layout.sides_m).max() + max(margin, 2 * np.abs(section.y_m).min(), 2)]
    for quantity in filter(section.has, QUANTITIES):
        for level in criteria.levels[quantity][:1]:
            reaches += np.abs(extent(section, quantity, criteria.heights_m, level) or ()).tolist()
    return 1.3 * float(max(reaches))


def profile_offsets(half_width_m: float, step_m: float | None = None) -> Array:
    """Offsets through the axis, by default at a round step."""
    if step_m is None:
        decade = 10 ** np.floor(np.log10(half_width_m / 60))
        step_m = decade * max(n for n in (1, 2, 5) if n * decade <= half_width_m / 59.9)
    count = int(np.ceil(half_width_m / step_m - 1e-9))
    return np.round(np.arange(-count, count + 1, dtype=np.float64) * float(step_m), 9)


def field_columns(quantity: Quantity, axes: tuple[Array, ...]) -> dict[str, Array]:
    """The ellipse's three figures under their published names."""
    named = list(zip(_AXES, axes, strict=True))
    if quantity == "electric":
        return {f"e_{axis}_v_per_m": values for axis, values in named}
    return {f"h_{axis}_a_per_m": values for axis, values in named} | {
        f"b_{axis}_ut": values * UT_PER_A_PER_M for axis, values in named
    }


def profile_columns(layout: Layout, criteria: Criteria, offsets_m: Array) -> dict[str, Array]:
    """The ellipse with all circuits in service, and the greatest major semi-axis with one of them alone."""
    x, y = (grid.ravel() for grid in np.meshgrid(offsets_m, criteria.heights_m))
    columns = {"height_m": y, "offset_m": x}
    for quantity in QUANTITIES:
        known = quantity not in layout.unknown
        columns |= field_columns(
            quantity, layout.section.axes(quantity, x, y) if known else (x * np.nan,) * 3
        )
    for quantity, column in OUTAGE_COLUMNS.items():
        alone = layout.section.states[1:] if layout.section.has(quantity) else []
        columns[column] = np.max([state.major(quantity, x, y) for state in alone] or [x * np.nan], axis=0)
    return columns


def wire_columns(layout: Layout) -> dict[str, Array]:
    """The wires at mid-span with their net currents; independent groups are shown at their own angles."""
    section = layout.section
    current = section.net_current_a.sum(axis=0) if section.has("magnetic") else section.x_m * np.nan
    return {
        "role": np.where(section.circuit > 0, "phase", "earth_wire"),
        "circuit": np.where(section.circuit > 0, section.circuit, np.nan),
        "phase": np.array([phase or None for phase in section.phase], dtype=object),
        "x_m": section.x_m,
        "y_m": section.y_m,
        "current_a": np.abs(current),
        "angle_deg": np.degrees(np.angle(current)),
    }
