"""The plot of the fields across one cross-section, with its limits and its wires."""

from itertools import cycle

import pandas as pd

from nearline.report.charts import LIMIT_PEN, Chart, Series, stack_charts
from nearline.report.drawing import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, VERMILION, Drawing, Pen
from nearline.report.wording import Wording

_COLOURS = (BLUE, GREEN, ORANGE, PURPLE, "#56b4e9", INK)
_OUTAGE, _EARTH = Pen("#7b3294", 0.4, dashed=True), Pen("#e9dfcf")
_COLUMNS = {"magnetic": "h_{}_a_per_m", "electric": "e_{}_v_per_m"}
_FIELD_MM, _WIRES_MM = 58, 40


def section_figure(
    profile: pd.DataFrame, wires: pd.DataFrame, checks: pd.DataFrame, words: Wording
) -> Drawing:
    """One cross-section's rows of the profile, wire and check tables, as a drawing."""
    ends_m = [profile["offset_m"].min(), profile["offset_m"].max()]
    charts = []
    for quantity, column in _COLUMNS.items():
        if profile[column.format("max")].max() > 0:
            limits = _limits(checks[checks["quantity"] == quantity], ends_m, words)
            flux = None
            if quantity == "magnetic":
                flux = (
                    words.text("fields.plot_flux"),
                    profile["b_max_ut"].max() / profile["h_max_a_per_m"].max(),
                )
            series = _field(profile, column, words) + limits
            charts.append(
                (Chart("", words.text(f"fields.plot_{quantity}"), series, second_scale=flux), _FIELD_MM)
            )
    return stack_charts([*charts, (_wires(wires, ends_m, words), _WIRES_MM)], words)


def _field(profile: pd.DataFrame, column: str, words: Wording) -> list[Series]:
    """The major axis at each height; the other two figures at the height where it is greatest."""

    def curve(key: str, height: object, axis: str, pen: Pen) -> Series:
        rows = profile["height_m"].to_numpy() == height
        name = words.text(f"fields.plot_{key}", height=height)
        return Series(
            name, profile["offset_m"].to_numpy()[rows], profile[column.format(axis)].to_numpy()[rows], pen
        )

    heights = sorted(profile["height_m"].unique())
    series = [
        curve("height", height, "max", Pen(colour, 0.4)) for height, colour in zip(heights, cycle(_COLOURS))
    ]
    strongest = profile["height_m"].to_numpy()[profile[column.format("max")].argmax()]
    series.append(curve("resultant", strongest, "resultant", Pen(GREY, 0.25, dashed=True)))
    series.append(curve("minor", strongest, "min", Pen(GREY, 0.2)))
    outage = column.format("outage")
    if outage in profile and profile[outage].notna().any():
        alone = profile.groupby("offset_m")[outage].max()
        series.append(Series(words.text("fields.plot_outage"), alone.index, alone, _OUTAGE))
    return series


def _limits(checks: pd.DataFrame, ends_m: list[float], words: Wording) -> list[Series]:
    series = []
    for check in checks.drop_duplicates("place").to_dict("records"):
        limit = check["limit"]
        if check["place"] == "anywhere":
            name = words.text("fields.plot_limit", limit=limit)
            series.append(Series(name, ends_m, [limit, limit], Pen(VERMILION, 0.35)))
            continue
        name = words.text("fields.plot_edge_limit", limit=limit)
        for end_m, edge_m in zip(ends_m, (check["left_m"], check["right_m"]), strict=True):
            if ends_m[0] <= edge_m <= ends_m[1]:
                series.append(Series(name, [end_m, edge_m, edge_m], [limit, limit, 0], LIMIT_PEN))
    return series


def _wires(wires: pd.DataFrame, ends_m: list[float], words: Wording) -> Chart:
    wires = wires[wires["x_m"].between(*ends_m)]
    low, high = wires["y_m"].to_numpy().min(initial=0), wires["y_m"].to_numpy().max(initial=0)
    bottom = low - (0.25 * (high - low) or 1)
    is_phase = wires["role"] == "phase"
    series = [
        Series("", [*ends_m, *ends_m[::-1]], [0, 0, bottom, bottom], _EARTH, filled=True),
        Series("", ends_m, [0, 0], Pen("#7a6a4f", 0.3)),
        Series("", wires["x_m"][~is_phase], wires["y_m"][~is_phase], Pen(GREY, 0.5, marker="dot")),
        Series("", wires["x_m"][is_phase], wires["y_m"][is_phase], Pen(INK, 0.8, marker="dot")),
    ]
    notes = wires.dropna(subset="phase")[["x_m", "y_m", "phase"]].itertuples(index=False, name=None)
    return Chart(words.text("fields.plot_offset"), words.text("fields.plot_level"), series, notes=list(notes))
