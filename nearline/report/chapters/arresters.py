"""The arresters of each telecom network: what they achieve, and their schedule."""

import numpy as np
import pandas as pd

from nearline.report.chapters import arrester_plans
from nearline.report.chapters.draft import Draft
from nearline.report.chapters.networks import network_name, rows_for, telecom_networks
from nearline.report.charts import Chart, Series, draw_charts
from nearline.report.drawing import BLUE, GREEN, GREY, Drawing, Pen

_MOST_REGIONAL_NETWORKS, _MOST_REGIONAL_SITES = 3, 40
_FACTS = (
    *("worst_power", "before_v", "after_v", "formula_v", "limit_v", "bundle_impedance_ohm_per_km"),
    *("sites", "new_sites", "sites_per_100_km", "allowed_per_100_km", "tightened"),
)
# How the rows of a network's lines make the network's figure.
_OPTIONS = {
    "sites": "sum",
    "lowest_earthing_ohm": "min",
    "rods": "sum",
    "price": "sum",
    "after_share": "max",
    "chosen": "any",
}
# Each kind of electrode, and the column of its amount.
_ELECTRODES = {"rods": "rods", "deep_electrodes": "deep_electrodes", "strip": "strip_m"}
# Beside a voltage without arresters that is so many times the limit, the one with them could not be read.
_TWO_PANELS_TIMES = 6


def protection_of(draft: Draft, network: pd.Series) -> pd.Series | None:
    """The row of the network's worst line, with the whole network's counts. None if no design was sought."""
    rows = rows_for(draft, "protection", network)
    if rows.empty:
        return None
    shares = rows["after_v"].to_numpy(dtype=float) / rows["limit_v"].to_numpy(dtype=float)
    worst = rows.iloc[np.lexsort([-shares, rows["outcome"].to_numpy() == "protected"])[0]].copy()
    worst["before_v"] = rows["before_v"].max()
    for column in ("sites", "new_sites"):
        worst[column] = rows[column].sum(min_count=1)
    return worst


def sites_of(draft: Draft, network: pd.Series) -> pd.DataFrame:
    return rows_for(draft, "arresters", network)


def works(draft: Draft, sites: pd.DataFrame) -> str:
    """So many sites, and the electrodes that were chosen for them."""
    chosen = sites["electrode"] if "electrode" in sites else pd.Series("rods", index=sites.index)
    amounts = {
        kind: sites.loc[chosen == kind, column].sum()
        for kind, column in _ELECTRODES.items()
        if column in sites
    }
    listed = [draft.text(f"works_{kind}", amount=float(amount)) for kind, amount in amounts.items() if amount]
    return ", ".join([draft.text("works_sites", count=len(sites)), *listed])


def write(draft: Draft) -> None:
    networks = [network for _, network in telecom_networks(draft).iterrows()]
    designs = [(network, row) for network in networks if (row := protection_of(draft, network)) is not None]
    if not designs:
        return
    draft.part(draft.words.title("protection"), "arresters")
    draft.say("protection_method")
    summary = pd.DataFrame([{**row, "name": network["name"]} for network, row in designs], dtype=object)
    draft.table(
        draft.words.title("protection"),
        summary,
        "network name sites sites_per_100_km before_v after_v limit_v outcome reason remedy",
    )
    arrester_plans.write(draft)
    scheduled = [(network, row) for network, row in designs if len(sites_of(draft, network))]
    if draft.regional and len(scheduled) > _MOST_REGIONAL_NETWORKS:
        draft.say("schedules_left_out", style="note", shown=_MOST_REGIONAL_NETWORKS, count=len(scheduled))
        scheduled = scheduled[:_MOST_REGIONAL_NETWORKS]
    for network, row in scheduled:
        _schedule(draft, network, row)


def _schedule(draft: Draft, network: pd.Series, design: pd.Series) -> None:
    words, sites = draft.words, sites_of(draft, network)
    draft.part(f"{words.title('arresters')}. {network_name(draft, network)}")
    if design["outcome"] != "protected":
        draft.say("schedule_unproven", style="not_assessed")
    draft.facts(design, _FACTS)
    if not pd.isna(design.get("note")):
        draft.sentences([design["note"]])
    busiest = sites["telecom"].mode()[0]
    draft.picture(draft.text("voltage_chart", name=busiest), _chart(draft, busiest, design["limit_v"]))
    place = "telecom number" if sites["telecom"].nunique() > 1 else "number"
    most = _MOST_REGIONAL_SITES if draft.regional else len(sites)
    draft.table(
        draft.text("schedule"),
        sites,
        f"{place} chainage_km latitude longitude origin arrester_type "
        "arrester_current_a arrester_rating_a overloaded",
        most,
        draft.text("schedule_note"),
    )
    draft.table(
        draft.text("earthings"),
        sites,
        f"{place} earthing_ohm existing_ohm earthing_voltage_v circuit_voltage_v current_a "
        "electrode rods deep_electrodes strip_m highest_topsoil_ohm_m",
        most,
    )
    if len(options := rows_for(draft, "arrester_options", network)):
        ways = {column: way for column, way in _OPTIONS.items() if column in options}
        numbered = options.groupby(options.groupby("telecom").cumcount())
        whole = numbered.agg({"earthing_voltage_share": "first"} | ways)
        draft.table(words.title("arrester_options"), whole, " ".join(whole.columns))
    if design["tightened"] and "price" not in options:
        draft.say("options_untightened", style="note")


def _chart(draft: Draft, name: str, limit_v: float) -> Drawing | None:
    words, profile = draft.words, draft.rows("voltage_profiles", telecom=name)
    if profile.empty:
        return None
    km, site_km = profile["chainage_m"] / 1e3, draft.rows("arresters", telecom=name)["chainage_m"] / 1e3
    series = [
        Series(words.label("before_v"), km, profile["before_v"], Pen(GREY, 0.35)),
        Series(words.label("after_v"), km, profile["after_v"], Pen(BLUE, 0.45)),
        Series(
            words.word("kind", "arrester"),
            site_km,
            np.zeros(len(site_km)),
            Pen(GREEN, 1.1, marker="triangle"),
        ),
    ]
    panels = [series[:1], series[1:]] if profile["before_v"].max() > _TWO_PANELS_TIMES * limit_v else [series]
    titles = words.header("telecom_km"), draft.text("chart_voltage")
    return draw_charts([Chart(*titles, panel, limit_v) for panel in panels], words)
