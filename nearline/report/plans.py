"""One sheet of a plan, drawn on its view."""

import numpy as np
import shapely
from numpy.typing import ArrayLike

from nearline.geo.frames import Array
from nearline.report.charts import round_steps
from nearline.report.drawing import (
    GREY,
    INK,
    PAGE_WIDTH_MM,
    TEXT_MM,
    Drawing,
    Pen,
    Stroke,
    Underlay,
    text_width,
)
from nearline.report.views import View, scale_text
from nearline.report.wording import Wording

_FINEST_MM = 0.04
_SMALLEST_AREA_MM2 = 0.2
_DIMENSION = Pen(INK, 0.15)
_ARC_MM, _SET_OFF_MM = 6, 10
# A name may cover a finer line.
_BOLD_LINE_MM = 0.2
_AROUND = np.array([(1, 0), (0, -1), (-1, 0), (0, 1)])


class Plan:
    """One sheet being drawn. Shapes are given in degrees; what is drawn under a name enters the legend."""

    def __init__(self, view: View, words: Wording, base: bytes | None = None, credit: str = "") -> None:
        self.view, self._words, self._credit = view, words, credit
        self.has_base = base is not None
        self._drawing = Drawing(view.height_mm, underlay=Underlay(base, view.height_mm) if base else None)
        # Each with its possible places. They are written last, where the lines' own labels leave room.
        self._minor_labels: list[tuple[str, str, Array]] = []
        self._legend: dict[str, Pen] = {}
        bottom = view.height_mm
        self._taken = [(0.0, bottom - 7, 58.0, bottom), (PAGE_WIDTH_MM - 16, 0.0, PAGE_WIDTH_MM, 16.0)]

    def lines(self, shapes: ArrayLike, pen: Pen, name: str = "") -> None:
        """Lines, or the outlines of polygons."""
        parts = shapely.get_parts(np.asarray(shapes, dtype=object))
        parts = np.concatenate([parts[shapely.get_dimensions(parts) == 1], shapely.get_rings(parts)])
        xy, owners = shapely.get_coordinates(self._on_sheet(parts), return_index=True)
        if len(xy):
            self._legend[name] = pen
            for line in np.split(xy, np.flatnonzero(np.diff(owners)) + 1):
                self._drawing.draw(line, pen)

    def areas(self, shapes: np.ndarray, colour: str) -> None:
        parts = shapely.get_parts(shapes)
        found = self._on_sheet(parts[shapely.get_dimensions(parts) == 2])
        for area in found[shapely.area(found) > _SMALLEST_AREA_MM2]:
            for polygon in shapely.get_parts(area):
                for number, ring in enumerate(shapely.get_rings(polygon)):
                    fill = "#ffffff" if number else colour
                    self._drawing.strokes.append(Stroke(shapely.get_coordinates(ring), Pen(fill, 0.05), fill))

    def places(self, lonlat: Array, names: list[str], pen: Pen) -> None:
        for xy, name in zip(self.view.place(lonlat), names, strict=True):
            self._drawing.draw([xy], pen)
            self._minor_labels.append((name, pen.colour, xy + _AROUND * (_half_box(name) + pen.width)))

    def grid_line(self, xy: Array, pen: Pen, text: str, colour: str) -> None:
        """A line from edge to edge of the sheet, in its millimetres, named at one end."""
        self._drawing.draw(xy, pen)
        margin = _half_box(text) + 0.5
        ends = xy[[0, -1]][np.argsort(xy[[0, -1]].sum(axis=1))]
        centres = ends.clip(margin, (PAGE_WIDTH_MM, self.view.height_mm) - margin)
        self._minor_labels.insert(0, (text, colour, centres))

    def dimension(self, ends_lonlat: Array, text: str, set_off: bool = False) -> None:
        """A dimension between two places. It is `set_off`, on extension lines, where a line would hide it."""
        measured = self.view.place(ends_lonlat)
        (along,) = _units(measured[1:] - measured[:1])
        across, half = along[::-1] * (1, -1), _half_box(text)
        across = across if across[1] < 0 else -across
        ends = measured + across * _SET_OFF_MM * set_off
        beside, beyond = (way * (1.2 + np.abs(way) @ half) for way in (across, along))
        middle = ends.mean(axis=0)
        centres = np.array([middle + beside, ends[0] - beyond, middle - beside, ends[1] + beyond])
        if self.view.shows(ends).all() and self._write_at_first_free(text, INK, centres):
            self._drawing.draw(ends, _DIMENSION)
            for place, end in zip(measured, ends, strict=True):
                self._drawing.draw([place, end + across], _DIMENSION)
                self._drawing.draw(
                    [end - 0.6 * (along + across), end + 0.6 * (along + across)], Pen(INK, 0.3)
                )

    def angle(self, lonlat: Array, text: str) -> None:
        """An arc over the acute angle at the first point, between the lines through the other two."""
        corner, *others = self.view.place(lonlat)
        first, second = _units(np.array(others) - corner)
        second = second if first @ second >= 0 else -second
        arc = _units(np.linspace(first, second, 13))
        half = _half_box(text)
        for side in (1, -1):
            centre = corner + side * arc[6] * (_ARC_MM + 0.8 + np.abs(arc[6]) @ half)
            if self._write_at_first_free(text, INK, centre[None]):
                self._drawing.draw(corner + side * _ARC_MM * arc, _DIMENSION)
                return

    def marks(self, lonlat: Array, pen: Pen, name: str = "") -> None:
        xy = self.view.place(lonlat)
        for x, y in xy[self.view.shows(xy)]:
            self._drawing.draw([(x, y)], pen)
            self._taken.append((x - pen.width, y - pen.width, x + pen.width, y + pen.width))
            self._legend[name] = pen

    def ticks(self, lonlat: Array, ahead: Array, pen: Pen) -> None:
        """Short strokes across a line, at points that each have another just ahead."""
        xy = self.view.place(lonlat)
        across = _units(self.view.place(ahead) - xy)[:, ::-1] * (0.9, -0.9)
        for n in np.flatnonzero(self.view.shows(xy, 1)):
            self._drawing.draw([xy[n] - across[n], xy[n] + across[n]], pen)

    def labels(
        self, lonlat: Array, others: Array, texts: list[str], colour: str, gap_mm: float = 1.3
    ) -> None:
        """Text beside each point, on the side away from its point in `others`, as far as there is room."""
        xy = self.view.place(lonlat)
        sides = _units(xy - self.view.place(others))
        for n in np.flatnonzero(self.view.shows(xy, 0)):
            half = _half_box(texts[n])
            centre = xy[n] + sides[n] * (gap_mm + np.abs(sides[n]) @ half)
            if self._take(centre - half, centre + half):
                self._drawing.write(centre[0], centre[1], texts[n], colour=colour)

    def name_line(self, shape: shapely.Geometry, text: str, colour: str) -> None:
        """Write a name beside a line, where it covers the fewest of the lines drawn so far."""
        line = shapely.clip_by_rect(
            shapely.transform(shape, self.view.place), 0, 0, PAGE_WIDTH_MM, self.view.height_mm
        )
        if not line.length:
            return
        shares = 0.5 + np.outer(np.linspace(0, 0.5, 11), (1, -1)).ravel()
        xy = shapely.get_coordinates(shapely.line_interpolate_point(line, shares, normalized=True))
        half = _half_box(text)
        sides = np.array([(0, -1), (0, 1), (1, 0), (-1, 0)])
        centres = (xy[:, None] + sides * (half + 1.1)).reshape(-1, 2)
        boxes = shapely.box(*(centres - half).T, *(centres + half).T)
        bold = [stroke.xy for stroke in self._drawing.strokes if stroke.pen.width >= _BOLD_LINE_MM]
        owners = np.repeat(np.arange(len(bold)), list(map(len, bold)))
        drawn = shapely.linestrings(np.vstack(bold), indices=owners) if bold else []
        covered = np.bincount(shapely.STRtree(drawn).query(boxes, "intersects")[0], minlength=len(boxes))
        self._write_at_first_free(text, colour, centres[np.argsort(covered, kind="stable")])

    def finish(self) -> Drawing:
        """The drawing, with its border, scale bar, north arrow and legend."""
        drawing, view, words = self._drawing, self.view, self._words
        for label in self._minor_labels:
            self._write_at_first_free(*label)
        right, bottom = PAGE_WIDTH_MM - 0.4, view.height_mm
        drawing.draw([(0.1, 0.1), (right, 0.1), (right, bottom), (0.1, bottom), (0.1, 0.1)], Pen(GREY, 0.2))
        bar_m = round_steps(0, 0.015 * view.scale, 1)[1]
        end, y = 4 + bar_m * 1e3 / view.scale, bottom - 3
        drawing.draw([(4, y - 1.2), (4, y), (end, y), (end, y - 1.2)], Pen(INK, 0.25))
        size, unit = (bar_m / 1e3, "km") if bar_m >= 1e3 else (bar_m, "m")
        length = f"{size:g} {words.text(f'terms.unit_{unit}')}"
        drawing.write(end + 1.5, y - 0.6, f"{length}  ({scale_text(view.scale)})", "start")
        north, pivot = view.axes[1], np.array([PAGE_WIDTH_MM - 8, 8])
        barb, tip = np.array([-north[1], north[0]]), pivot + 3 * north
        drawing.draw([pivot - 4 * north, tip, tip - 2 * north + 0.7 * barb], Pen(INK, 0.25))
        drawing.draw([tip, tip - 2 * north - 0.7 * barb], Pen(INK, 0.25))
        x, y = tip + 2.2 * north
        drawing.write(x, y, words.text("report.north"))
        drawing.height += 1
        drawing.add_legend({name: pen for name, pen in self._legend.items() if name})
        drawing.add_caption(self._credit)
        return drawing

    def _on_sheet(self, parts: np.ndarray) -> np.ndarray:
        placed = shapely.transform(parts[self.view.may_show(parts)], self.view.place)
        inside = shapely.get_parts(
            shapely.clip_by_rect(placed, 0.1, 0.1, PAGE_WIDTH_MM - 0.4, self.view.height_mm)
        )
        return shapely.simplify(inside[~shapely.is_empty(inside)], _FINEST_MM, preserve_topology=False)

    def _write_at_first_free(self, text: str, colour: str, centres: Array) -> bool:
        half = _half_box(text)
        for centre in centres:
            if self._take(centre - half, centre + half):
                self._drawing.write(centre[0], centre[1], text, colour=colour)
                return True
        return False

    def _take(self, low: Array, high: Array) -> bool:
        (x0, y0), (x1, y1) = low.tolist(), high.tolist()
        outside = x0 < 0 or y0 < 0 or x1 > PAGE_WIDTH_MM or y1 > self.view.height_mm
        if outside or any(x0 < c and x1 > a and y0 < d and y1 > b for a, b, c, d in self._taken):
            return False
        self._taken.append((x0, y0, x1, y1))
        return True


def _half_box(text: str) -> Array:
    return np.array([text_width(text) / 2 + 0.4, TEXT_MM / 2 + 0.1])


def _units(vectors: Array) -> Array:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.where(lengths > 1e-9, vectors / np.maximum(lengths, 1e-9), (0.0, -1.0))
