"""The telecom networks: their verdicts, their worst faults, and the links that are in doubt."""

import numpy as np
import pandas as pd
import shapely

from nearline.messages import listed
from nearline.report.chapters.draft import Draft, worst_first
from nearline.report.document import Row
from nearline.report.drawing import BLUE, FAINT, INK, PURPLE, VERMILION, Pen
from nearline.report.views import View, scale_text, views_of
from nearline.report.wording import MISSING

_MOST_REGIONAL_NETWORKS = 15
_MOST_PLANS, _MOST_REGIONAL_PLANS = 6, 3
_MOST_DOUBTS = 100
_MOST_SHARES = 8
_NO_SHARE = 5e-4
_NAMED_LINES = 2
_ROLES = ("fault", "wire_from", "wire_to")


def telecom_networks(draft: Draft, named_lines: int = _NAMED_LINES) -> pd.DataFrame:
    """A row for each network, worst first, named by its longest lines. In an old result each line is one."""
    return draft.once(_networks, named_lines)


def _networks(draft: Draft, named_lines: int) -> pd.DataFrame:
    lines = draft.rows("telecom_lines")
    if "network" not in lines or lines.empty:
        return worst_first(lines)
    lines = lines.sort_values("length_m", ascending=False, kind="stable")
    members = lines.groupby("network", sort=False)
    networks = members.head(1).assign(
        name=members["name"].agg(listed, most=named_lines).array,
        length_m=members["length_m"].sum().array,
    )
    return worst_first(networks)


def lines_of(draft: Draft, network: pd.Series) -> list[str]:
    if "network" not in network:
        return [network["name"]]
    return draft.rows("telecom_lines", network=network["network"])["name"].tolist()


def rows_for(draft: Draft, table: str, network: pd.Series) -> pd.DataFrame:
    """Those of a table that are about the network's lines."""
    return draft.once(_rows_of_lines, table, tuple(lines_of(draft, network)))


def _rows_of_lines(draft: Draft, table: str, lines: tuple[str, ...]) -> pd.DataFrame:
    return draft.rows_among(table, telecom=lines)


def advice_for(draft: Draft, network: pd.Series) -> pd.DataFrame:
    return rows_for(draft, "advice", network)


def network_name(draft: Draft, network: pd.Series) -> str:
    if "network" not in network:
        return draft.words.word("name", network["name"])
    return draft.text("network_name", number=network["network"], names=network["name"])


def write(draft: Draft) -> None:
    if "network" not in draft.rows("telecom_lines"):
        return
    networks = telecom_networks(draft)
    shown = networks.head(_MOST_REGIONAL_NETWORKS if draft.regional else len(networks))
    draft.part(draft.text("networks"), "networks")
    draft.say("networks_method")
    case = "case" if (networks["case"] != "earth_fault").any() else ""
    draft.table(
        draft.text("network_verdicts"),
        networks,
        f"network name length_km {case} emf_v emf_bound_v limit_v share_of_limit verdict reason",
        most=len(shown),
    )
    is_borrowed = [draft.regional and _is_anothers_fault(draft, number) for number in shown["network"]]
    if any(is_borrowed):
        draft.say("networks_if_joined", style="note")
        shown = shown[~np.array(is_borrowed)]
    _worst_points(draft, shown)
    _shares(draft, shown)
    for number, view in network_views(draft):
        _plan(draft, number, view)
    _doubts(draft)


def _is_anothers_fault(draft: Draft, number: int) -> bool:
    """Whether its worst points lie on lines that only a doubtful link joins to it."""
    points, own = draft.rows("worst_points", network=number), draft.rows("telecom_lines", network=number)
    return len(points) > 0 and not points["line"][points["role"] != "fault"].isin(own["name"]).any()


def _worst_points(draft: Draft, networks: pd.DataFrame) -> None:
    words, rows = draft.words, []
    for _, network in networks.iterrows():
        points = draft.rows("worst_points", network=network["network"])
        places = {point["role"]: _place(draft, point) for point in points.to_dict("records")}
        if places:
            is_whole = pd.isna(network["outage"])
            note = "" if is_whole else draft.text("network_outage", name=network["outage"])
            rows.append(Row([str(network["network"]), *(places.get(role, MISSING) for role in _ROLES)], note))
    if rows:
        headers = [words.label("network"), *(words.word("role", role) for role in _ROLES)]
        draft.grid(draft.text("network_points"), headers, ["number", "name", "name", "name"], rows)


def _place(draft: Draft, point: dict) -> str:
    if pd.isna(point["chainage_m"]):
        return draft.text("place_on_stub", name=point["line"])
    return draft.text("place_on_line", name=point["line"], km=point["chainage_m"] / 1e3)


def _shares(draft: Draft, networks: pd.DataFrame) -> None:
    parts = [draft.rows("fault_shares", network=number) for number in networks["network"]]
    if not any(map(len, parts)):
        return
    shares = pd.concat([part.head(_MOST_SHARES) for part in parts])
    # Such as the round-off of a line that carries the fault's current far from the wire.
    shares.loc[shares["share_of_emf"].abs() < _NO_SHARE, ["emf_v", "share_of_emf"]] = 0.0
    notes = [draft.text("shares_note")]
    if is_bound := shares["is_bound"].any():
        notes.append(draft.text("shares_bound"))
    if any(len(part) > _MOST_SHARES for part in parts):
        notes.append(draft.text("shares_left_out", count=_MOST_SHARES))
    draft.table(
        draft.text("shares"),
        shares,
        "network power is_faulted influencing_current_a emf_v share_of_emf" + " is_bound" * int(is_bound),
        most=len(shares),
        note=" ".join(notes),
    )


def network_views(draft: Draft) -> list[tuple[int, View]]:
    """For the worst networks that the plan of one pair could not explain."""
    views: list[tuple[int, View]] = []
    for number in telecom_networks(draft).get("network", ()):
        points, lines = (
            draft.rows("worst_points", network=number),
            draft.rows("telecom_lines", network=number),
        )
        if len(points) and (len(lines) > 1 or len(draft.rows("fault_shares", network=number)) > 1):
            reached = lines.geometry[lines["name"].isin(points["line"])]
            corners = shapely.get_coordinates(
                np.concatenate([points.geometry.to_numpy(), reached.to_numpy()])
            )
            views.append((number, views_of(corners, 1e4, turn=False)[0]))
        if len(views) == (_MOST_REGIONAL_PLANS if draft.regional else _MOST_PLANS):
            break
    return views


def _plan(draft: Draft, number: int, view: View) -> None:
    plan, words = draft.plan(view), draft.words
    power, telecom = draft.rows("power_lines"), draft.rows("telecom_lines")
    is_live = power["name"].isin(draft.rows("fault_shares", network=number)["power"])
    is_own = telecom["network"] == number
    for others in (power.geometry[~is_live], telecom.geometry[~is_own]):
        plan.lines(others, Pen(FAINT, 0.2), draft.text("other_lines"))
    plan.lines(power.geometry[is_live], Pen(INK, 0.5), draft.text("plan_live"))
    plan.lines(telecom.geometry[is_own], Pen(BLUE, 0.5), draft.text("plan_network"))
    points = draft.rows("worst_points", network=number)
    places, is_fault = shapely.get_coordinates(points.geometry), (points["role"] == "fault").to_numpy()
    plan.marks(places[~is_fault], Pen(PURPLE, 1.1, marker="dot"), draft.text("plan_points"))
    plan.marks(places[is_fault], Pen(VERMILION, 1.2, marker="diamond"), words.word("role", "fault"))
    for share in draft.rows("fault_shares", network=number).head(_MOST_SHARES).to_dict("records"):
        current = words.quantity("influencing_current_a", share["influencing_current_a"])
        for shape in power.geometry[power["name"] == share["power"]]:
            plan.name_line(shape, f"{words.word('power', share['power'])}: {current}", INK)
    draft.picture(draft.text("network_plan", number=number, scale=scale_text(view.scale)), plan.finish())


def _doubts(draft: Draft) -> None:
    doubts, words = draft.rows("doubts"), draft.words
    if doubts.empty:
        return
    draft.part(words.title("doubts"), "doubts")
    draft.say("doubts_method")
    longitude, latitude = shapely.get_coordinates(doubts.geometry).T
    reasons = [
        draft.text(
            "doubt_remark",
            cause=words.word("cause", doubt["cause"]),
            names=doubt["telecom"],
            apart=words.word("verdict", doubt["verdict_apart"]).lower(),
            joined=words.word("verdict", doubt["verdict_joined"]).lower(),
        )
        for doubt in doubts.to_dict("records")
    ]
    draft.table(
        draft.text("doubts"),
        doubts.assign(latitude=latitude, longitude=longitude, reason=reasons),
        "number first second latitude longitude gap_m value_apart value_joined limit unit reason",
        most=_MOST_DOUBTS,
    )
