"""Line charts, side by side on one drawing."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nearline.report.drawing import GREY, PAGE_WIDTH_MM, PALE, VERMILION, Drawing, Pen, Stroke, text_width
from nearline.report.wording import Wording

_HEIGHT_MM = 54
# Around the plotted area.
_LEFT_MM, _RIGHT_MM, _TOP_MM, _BOTTOM_MM = 11, 4, 7, 10
_MM_FOR_A_MARK, _MM_FOR_A_LEVEL = 12, 6
# A limit further above the curves would flatten them.
_LIMIT_SHOWN_TIMES = 4
LIMIT_PEN = Pen(VERMILION, 0.35, dashed=True)
_GRID = Pen(PALE, 0.15)

Array = NDArray[np.float64]
Scale = Callable[[ArrayLike], Array]


@dataclass(frozen=True, eq=False)
class Series:
    """One without a name stays out of the legend. A `filled` one is the outline of an area."""

    name: str
    x: ArrayLike
    y: ArrayLike
    pen: Pen
    filled: bool = False

    @cached_property
    def points(self) -> Array:
        points = np.column_stack([self.x, self.y]).astype(float)
        return points[np.isfinite(points).all(axis=1)]


@dataclass(frozen=True)
class Chart:
    """`limit` is in volts. `notes` are written over their points.

    `second_scale` is the title of a scale on the right, and its ratio to the one on the left.
    """

    x_title: str
    y_title: str
    series: list[Series]
    limit: float = math.nan
    logarithmic: bool = False
    logarithmic_x: bool = False
    notes: list[tuple[float, float, str]] = field(default_factory=list)
    second_scale: tuple[str, float] | None = None


def draw_charts(charts: list[Chart], words: Wording) -> Drawing | None:
    """None if no chart has anything to show."""
    charts = [chart for chart in charts if sum(len(series.points) for series in chart.series) > 1]
    drawing = Drawing(_HEIGHT_MM)
    legend: dict[str, Pen] = {}
    for number, chart in enumerate(charts):
        width = PAGE_WIDTH_MM / len(charts)
        legend |= _draw_chart(drawing, chart, (number * width, 0, width, _HEIGHT_MM), words)
    drawing.add_legend(legend)
    return drawing if charts else None


def stack_charts(charts: list[tuple[Chart, float]], words: Wording) -> Drawing:
    """One under another, each of its height in mm and with its own legend."""
    drawing = Drawing(0)
    width = PAGE_WIDTH_MM - (_LEFT_MM - _RIGHT_MM) * any(chart.second_scale for chart, _ in charts)
    for chart, height in charts:
        legend = _draw_chart(drawing, chart, (0, drawing.height, width, height), words)
        drawing.height += height - (0 if chart.x_title else 5)
        drawing.add_legend(legend)
        drawing.height += 1
    return drawing


def round_steps(low: float, high: float, most: int) -> Array:
    """Round numbers that span a range.

    >>> round_steps(0, 4113, 5).tolist()
    [0.0, 1000.0, 2000.0, 3000.0, 4000.0, 5000.0]
    """
    high = high if high > low else low + 1
    decade = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(n * decade for n in (1, 2, 5, 10) if (high - low) / (n * decade) <= most + 1e-9)
    return np.arange(math.floor(low / step), math.ceil(high / step) + 1, dtype=np.float64) * step


def _decades(values: Array) -> Array:
    first, last = (math.floor(math.log10(value)) for value in (values.min(), values.max()))
    return 10.0 ** np.arange(first, last + 2, dtype=np.float64)


def _scale(ends: ArrayLike, page_mm: tuple[float, float], logarithmic: bool) -> Scale:
    warp: Scale = np.log10 if logarithmic else np.asarray
    return lambda values: np.interp(warp(values), warp(ends), page_mm)


def _draw_chart(drawing: Drawing, chart: Chart, box: tuple[float, ...], words: Wording) -> dict[str, Pen]:
    """Within a box of left, top, width and height. Returns the entries for a legend."""
    x0, y0, width, height = box
    left, right, top, bottom = x0 + _LEFT_MM, x0 + width - _RIGHT_MM, y0 + _TOP_MM, y0 + height - _BOTTOM_MM
    x, y = np.vstack([series.points for series in chart.series]).T
    with_limit = chart.limit <= _LIMIT_SHOWN_TIMES * y.max()
    highest = 1.03 * max(y.max(), chart.limit if with_limit else 0)
    steps = round((bottom - top) / _MM_FOR_A_LEVEL)
    levels = _decades(y) if chart.logarithmic else round_steps(min(y.min(), 0), highest, steps)
    ends = x.min(), x.max() if x.max() > x.min() else x.min() + 1
    marks = _decades(x) if chart.logarithmic_x else round_steps(*ends, round(width / _MM_FOR_A_MARK))
    marks = marks[(marks >= ends[0]) & (marks <= ends[1])]
    across = _scale(ends, (left, right), chart.logarithmic_x)
    down = _scale(levels[[0, -1]], (bottom, top), chart.logarithmic)

    for level, at in zip(levels, down(levels), strict=True):
        drawing.draw([(left, at), (right, at)], _GRID)
        drawing.write(left - 1.2, at, words.number(level), "end", GREY)
    for mark, at in zip(marks, across(marks), strict=True):
        drawing.draw([(at, top), (at, bottom + 1)], _GRID)
        drawing.write(at, bottom + 3, words.number(mark, figures=6), colour=GREY)
    drawing.draw([(left, top), (left, bottom), (right, bottom)], Pen(GREY, 0.2))
    drawing.write(x0 + 1, y0 + 2.5, chart.y_title, "start")
    drawing.write((left + right) / 2, bottom + 7, chart.x_title)
    if chart.second_scale:
        title, ratio = chart.second_scale
        drawing.write(PAGE_WIDTH_MM - 1, y0 + 2.5, title, "end")
        for level, at in zip(levels, down(levels), strict=True):
            drawing.write(right + 1.2, at, words.number(level * ratio), "start", GREY)

    legend = _draw_series(drawing, chart.series, across, down)
    for note_x, note_y, text in chart.notes:
        half = text_width(text) / 2
        drawing.write(
            float(np.clip(across(note_x), left + half, right - half)), float(down(note_y)) - 2.4, text
        )
    if with_limit:
        drawing.draw([(edge, float(down(chart.limit))) for edge in (left, right)], LIMIT_PEN)
        legend[words.text("report.chart_limit", limit=words.quantity("limit_v", chart.limit))] = LIMIT_PEN
    return legend


def _draw_series(drawing: Drawing, every: list[Series], across: Scale, down: Scale) -> dict[str, Pen]:
    legend = {}
    for series in every:
        points = series.points
        xy = np.column_stack([across(points[:, 0]), down(points[:, 1])])
        if series.filled:
            drawing.strokes.append(Stroke(xy, Pen(series.pen.colour, 0), series.pen.colour))
        else:
            drawing.draw(xy, series.pen)
        if series.name and len(points):
            legend[series.name] = series.pen
    return legend
