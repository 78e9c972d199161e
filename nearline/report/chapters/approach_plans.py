"""The plan of one approach, and its details where the lines are close (Rules, appendix 5, items 1 and 2)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from nearline.arrays import Indices
from nearline.geo.dimensions import crossings, feet
from nearline.geo.frames import Array
from nearline.geo.routes import Route
from nearline.report.chapters.draft import Draft
from nearline.report.charts import round_steps
from nearline.report.drawing import BLUE, FAINT, GREEN, GREY, INK, PAGE_WIDTH_MM, VERMILION, Drawing, Pen
from nearline.report.plans import Plan
from nearline.report.views import View, scale_text, views_of
from nearline.report.wording import Wording

CLOSE_M = 25
_MOST_NUMBERS = 80
_MOST_SHEETS, _MOST_DETAILS = 3, 3
_DETAIL_MARGIN_M = 20
# At a steeper crossing, a width runs almost along the telecom line.
_STEEP_DEG = 70
_DIMENSION_STEP_MM, _LEAST_DIMENSION_M = 35, 0.5
_COUPLING_SHOWN = 0.98

Span = tuple[float, float]


@dataclass(frozen=True, eq=False)
class _Approach:
    pair: pd.Series
    sections: pd.DataFrame
    power: Route
    telecom: Route


def write_plans(draft: Draft, pair: pd.Series) -> None:
    approach = _approach(draft, pair)
    views = _sheets(draft, approach)
    for number, view in enumerate(views, 1):
        caption = draft.text("plan", scale=scale_text(view.scale))
        if len(views) > 1:
            caption += " " + draft.text("plan_sheet", number=number, count=len(views))
        draft.picture(caption, _draw(draft, approach, view))
    details = _details(draft, approach)
    for (start_m, end_m), view in details:
        caption = draft.text(
            "plan_detail", start=start_m / 1e3, end=end_m / 1e3, scale=scale_text(view.scale)
        )
        draft.picture(caption, _draw(draft, approach, view, (start_m, end_m)))
    if left_out := len(draft.rows("close_approaches", pair_id=pair["pair_id"])) - len(details):
        draft.say("plan_details_left_out", style="note", count=left_out)


def pair_views(draft: Draft, pair: pd.Series) -> list[View]:
    approach = _approach(draft, pair)
    return _sheets(draft, approach) + [view for _, view in _details(draft, approach)]


def main_sections(coupling_ohm: Array) -> Indices:
    """Which of a pair's sections make nearly all of its coupling, the largest first."""
    order = np.argsort(-np.abs(coupling_ohm), kind="stable")
    ohms = np.abs(coupling_ohm[order])
    return order[ohms.cumsum() - ohms <= _COUPLING_SHOWN * np.nansum(ohms)]


def spans_of(sections: pd.DataFrame, side: str) -> Array:
    """The chainage of each section's two ends on the `power` or the `telecom` line."""
    return np.column_stack([sections[f"{side}_{end}_m"].to_numpy() for end in ("from", "to")])


def crossing_angles(draft: Draft, close: dict[str, Any]) -> list[float]:
    """In degrees, for a row of `close_approaches`."""
    if not close["crossing"]:
        return []
    power, telecom = _routes(draft, close)
    at_m, _, degrees = draft.once(_crossings, telecom, power)
    return degrees[_within(at_m, (close["telecom_from_m"], close["telecom_to_m"]))].tolist()


def _crossings(_: Draft, telecom: Route, power: Route) -> tuple[Array, Array, Array]:
    return crossings(telecom, power)


def _within(at_m: Array, span_m: Span) -> np.ndarray:
    return (at_m >= span_m[0] - 1) & (at_m <= span_m[1] + 1)


def _routes(draft: Draft, row: Any) -> list[Route]:
    return [draft.once(_route, side, row[side]) for side in ("power", "telecom")]


def _route(draft: Draft, side: str, name: str) -> Route:
    return Route.through(shapely.get_coordinates(draft.rows(f"{side}_lines", name=name).geometry))


def _approach(draft: Draft, pair: pd.Series) -> _Approach:
    return _Approach(pair, draft.rows("sections", pair_id=pair["pair_id"]), *_routes(draft, pair))


def _sheets(draft: Draft, approach: _Approach) -> list[View]:
    return views_of(_extent(approach), 1e4, most_sheets=1 if draft.regional else _MOST_SHEETS)


def _details(draft: Draft, approach: _Approach) -> list[tuple[Span, View]]:
    """The longest stretches on which the telecom line is close, and their views."""
    close, details = draft.rows("close_approaches", pair_id=approach.pair["pair_id"]), []
    if close.empty:
        return []
    longest = np.argsort(-close["length_m"].to_numpy(), kind="stable")[
        : 1 if draft.regional else _MOST_DETAILS
    ]
    for start_m, end_m in spans_of(close, "telecom")[longest].tolist():
        points = approach.telecom.at(np.linspace(start_m - _DETAIL_MARGIN_M, end_m + _DETAIL_MARGIN_M, 40))
        details.append(((start_m, end_m), views_of(points, 2e3)[0]))
    return details


def _extent(approach: _Approach) -> Array:
    """The sections that make nearly all of the coupling; without any, where the lines are nearest."""
    power, telecom, sections = approach.power, approach.telecom, approach.sections
    if len(sections):
        main = main_sections(sections["coupling_ohm"].to_numpy())
        spans = (spans_of(sections, side)[main] for side in ("power", "telecom"))
        on_power, on_telecom = (np.linspace(span[:, 0], span[:, 1], 12).ravel() for span in spans)
    else:
        on_telecom = np.linspace(0, telecom.length_m, 400)
        on_power, apart = feet(telecom, on_telecom, power)
        near = apart <= 2 * apart.min() + 2000
        on_power, on_telecom = on_power[near], on_telecom[near]
    return np.vstack([power.at(on_power), telecom.at(on_telecom)])


def _draw(draft: Draft, approach: _Approach, view: View, close_m: Span | None = None) -> Drawing:
    pair, words, plan = approach.pair, draft.words, draft.plan(view)
    for side in ("power", "telecom"):
        lines = draft.rows(f"{side}_lines")
        others = lines.geometry.to_numpy()[lines["name"].to_numpy() != pair[side]]
        plan.lines(others, Pen(FAINT, 0.2), draft.text("other_lines"))
    if len(railways := draft.rows("railways")):
        plan.lines(railways.geometry, Pen(GREY, 0.25, dashed=True), draft.text("railway"))
    plan.lines([approach.power.geometry], Pen(INK, 0.5), draft.text("plan_power"))
    plan.lines([approach.telecom.geometry], Pen(BLUE, 0.5), draft.text("plan_telecom"))
    if len(sites := draft.rows("arresters", telecom=pair["telecom"])):
        pen = Pen(GREEN, 1.2, marker="triangle")
        plan.marks(shapely.get_coordinates(sites.geometry), pen, words.word("kind", "arrester"))
    if not pd.isna(pair["worst_fault_km"]):
        pen = Pen(VERMILION, 1.2, marker="diamond")
        plan.marks(shapely.get_coordinates(pair["geometry"]), pen, words.label("worst_fault_km"))
    if close_m:
        _dimensions(plan, approach, close_m, words)
    _number_sections(plan, approach)
    step_m = round_steps(0, view.scale * PAGE_WIDTH_MM / 1e3, 10)[1]
    posts = np.arange(0, approach.power.length_m, step_m)
    posts = posts[view.shows(view.place(approach.power.at(posts)))]
    _ticks(plan, approach.power, posts, INK)
    _labels(
        plan, approach.power, posts, approach.telecom, [words.number(m / 1e3, figures=6) for m in posts], INK
    )
    return plan.finish()


def _dimensions(plan: Plan, approach: _Approach, close_m: Span, words: Wording) -> None:
    """Each crossing's angle; and the width where it is least, at both ends and at even steps between."""
    power, telecom = approach.power, approach.telecom
    on_telecom, on_power, degrees = crossings(telecom, power)
    inside = np.flatnonzero(_within(on_telecom, close_m))
    for k in inside:
        ahead = [
            route.at(at_m + (1 if at_m + 1 < route.length_m else -1))
            for route, at_m in ((telecom, on_telecom[k]), (power, on_power[k]))
        ]
        plan.angle(np.vstack([telecom.at(on_telecom[k]), *ahead]), f"{degrees[k]:.0f}°")
    steps = max(round((close_m[1] - close_m[0]) * 1e3 / plan.view.scale / _DIMENSION_STEP_MM), 1)
    places_m = np.linspace(*close_m, steps + 1)
    if not len(inside):
        vertices_m = telecom.chainage_m[_within(telecom.chainage_m, close_m)]
        tried_m = np.concatenate([vertices_m, np.linspace(*close_m, 200)])
        places_m = np.insert(places_m, 0, tried_m[feet(telecom, tried_m, power)[1].argmin()])
    for at_m, foot_m, width_m in zip(places_m, *feet(telecom, places_m, power), strict=True):
        if width_m >= _LEAST_DIMENSION_M:
            ends = np.vstack([telecom.at(at_m), power.at(foot_m)])
            plan.dimension(
                ends, words.quantity("distance_m", width_m), set_off=any(degrees[inside] > _STEEP_DEG)
            )


def _number_sections(plan: Plan, approach: _Approach) -> None:
    """Where there is no room for every number, those of the largest EMFs are written."""
    if approach.sections.empty:
        return
    order = np.argsort(-np.abs(approach.sections["emf_v"].to_numpy()), kind="stable")
    spans = spans_of(approach.sections, "telecom")[order]
    ends = plan.view.place(approach.telecom.at(spans.ravel()))
    is_shown = plan.view.shows(ends, -PAGE_WIDTH_MM / 2).reshape(-1, 2).any(axis=1)
    order, spans = order[is_shown], spans[is_shown]
    # Ticks closer than a millimetre would run together.
    _, first = np.unique((spans.ravel() * 1e3 / plan.view.scale).round(), return_index=True)
    _ticks(plan, approach.telecom, spans.ravel()[first], BLUE)
    numbers = [str(int(number)) for number in approach.sections["number"].to_numpy()[order]]
    _labels(plan, approach.telecom, spans.mean(axis=1)[:_MOST_NUMBERS], approach.power, numbers, BLUE)


def _ticks(plan: Plan, route: Route, chainage_m: Array, colour: str) -> None:
    at = np.minimum(chainage_m, route.length_m - 1)
    plan.ticks(route.at(at), route.at(at + 1), Pen(colour, 0.2))


def _labels(plan: Plan, route: Route, chainage_m: Array, other: Route, texts: list[str], colour: str) -> None:
    """On the side of the route that faces away from the other."""
    if len(chainage_m):
        local = route.local()
        xy, right = local.at(chainage_m), local.direction(chainage_m)[:, ::-1] * (1, -1)
        towards = route.frame.forward(other.at(feet(route, chainage_m, other)[0])) - xy
        side = np.where((towards * right).sum(axis=1, keepdims=True) > 0, right, -right)
        plan.labels(route.frame.inverse(xy), route.frame.inverse(xy + side), texts, colour)
