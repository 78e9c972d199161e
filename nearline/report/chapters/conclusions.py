"""One page: what fails, what to do and what that takes, and what must be surveyed or answered."""

from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from nearline.findings import JUDGED_TABLES, plain_cells
from nearline.messages import Severity
from nearline.report.chapters.arresters import protection_of, sites_of, works
from nearline.report.chapters.draft import Draft
from nearline.report.chapters.networks import advice_for, telecom_networks

# These keep the chapter to one page, whatever the study.
_MOST_NETWORKS, _MOST_ACTIONS, _LONGEST_NAME = 5, 3, 75
# Of the figures that several pairs ask of a measure, the one that satisfies them all.
_ENOUGH = {"move": max, "screening": min, "clearing_time": min, "isolation": max}

Items = Iterator[tuple[str, str]]


def write(draft: Draft) -> None:
    draft.chapter("conclusions")
    networks = telecom_networks(draft, named_lines=1)
    _banner(draft)
    draft.bullets(_findings(draft, networks))
    if len(networks):
        _worst_networks(draft, networks)
    for key, items in (
        ("actions", _actions(draft, networks)),
        ("open_points", _open_points(draft, networks)),
    ):
        if listed := list(items):
            draft.part(draft.text(key), key)
            draft.bullets(listed)


def _banner(draft: Draft) -> None:
    verdict = draft.findings.verdict
    judged = any(len(draft.rows(table)) for table in JUDGED_TABLES)
    draft.say(f"banner_{verdict if judged else 'nothing'}", style=verdict)


def _tally(draft: Draft, key: str, rows: pd.DataFrame) -> str:
    counts = rows["verdict"].value_counts()
    failing = int(counts.get("fail", 0))
    text = draft.text(key if failing else f"{key}_none", count=len(rows), failing=failing)
    if unjudged := int(counts.get("not_assessed", 0)):
        text += " " + draft.text("tally_unjudged", count=unjudged)
    return text


def _with_verdict(rows: pd.DataFrame, verdict: str) -> pd.DataFrame:
    return rows[rows["verdict"] == verdict] if len(rows) else rows


def _findings(draft: Draft, networks: pd.DataFrame) -> Items:
    if len(networks):
        yield draft.text("lead_emf"), _tally(draft, "tally_telecom", networks)
    tallies = [
        _tally(draft, f"tally_{table}", rows)
        for table in ("receptors", "field_sections")
        if len(rows := draft.rows(table))
    ]
    if tallies:
        yield draft.text("lead_fields"), " ".join(tallies)
    if len(cables := draft.rows("cable_lines")):
        yield draft.text("lead_cables"), _tally(draft, "tally_cables", cables)


def _worst_networks(draft: Draft, networks: pd.DataFrame) -> None:
    shown = networks.head(_MOST_NETWORKS)
    case = "case" if (shown["case"] != "earth_fault").any() else ""
    draft.table(
        draft.text("worst_networks" if len(networks) > len(shown) else "network_verdicts"),
        shown.assign(name=[_short(draft, name) for name in shown["name"]]),
        f"network name {case} emf_v limit_v share_of_limit verdict",
    )


def _short(draft: Draft, name: str) -> str:
    text = draft.words.word("name", name)
    return text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"


def _actions(draft: Draft, networks: pd.DataFrame) -> Items:
    failing = _with_verdict(networks, "fail")
    for _, network in failing.head(_MOST_ACTIONS).iterrows():
        number = network.get("network")
        lead = (
            f"{_short(draft, network['name'])}."
            if number is None
            else draft.text("lead_network", number=number)
        )
        yield lead, _for_network(draft, network)
    if len(failing) > 1:
        yield draft.text("lead_total"), _totals(draft, failing)
    if len(stations := draft.rows("advice", measure="station_transformers")):
        yield "", draft.text("action_stations", count=stations["telecom"].nunique())
    if len(entries := draft.rows("substation_entries")):
        yield draft.text("lead_substations"), draft.text("action_entries", count=len(entries))
    if len(receptors := draft.rows("receptors", verdict="fail")):
        yield draft.text("lead_fields"), draft.text("action_fields", count=len(receptors))
    elif len(stretches := draft.rows("field_sections", verdict="fail")):
        yield draft.text("lead_fields"), draft.text("action_stretches", count=stretches["power"].nunique())
    cables = draft.rows("cable_lines")
    if len(unsettled := cables[cables["verdict"] != "pass"] if len(cables) else cables):
        yield draft.text("lead_cables"), draft.text("action_cables", count=len(unsettled))
    elif len(cables) == 1 and not pd.isna(cables["advice"].iloc[0]):
        yield f"{_short(draft, cables['power'].iloc[0])}.", draft.words.sentence(cables["advice"].iloc[0])


def _for_network(draft: Draft, network: pd.Series) -> str:
    """Arresters where they protect the network, and the other measures that were shown to work."""
    said, design = [], protection_of(draft, network)
    is_protected = _protects(design)
    if design is not None and is_protected:
        volts = {column: draft.words.quantity(column, design[column]) for column in ("after_v", "limit_v")}
        said.append(draft.text("action_arresters", works=works(draft, sites_of(draft, network)), **volts))
        if design["too_many_sites"]:
            said.append(draft.text("action_agreement"))
    elif design is not None:
        said.append(draft.text("action_no_arresters"))
    if measures := _measures(draft, network):
        takes = [draft.text(f"takes_{measure}", value=value) for measure, value in measures.items()]
        said.append(draft.text("action_or" if is_protected else "action_measures", measures=takes))
    elif not is_protected:
        said.append(draft.text("action_none" if len(advice_for(draft, network)) else "action_untried"))
    return " ".join(said)


def _protects(design: pd.Series | None) -> bool:
    return design is not None and design["outcome"] == "protected"


def _measures(draft: Draft, network: pd.Series) -> dict[str, float]:
    """A measure is a way out only if it works for every pair that has advice."""
    advice, found = advice_for(draft, network), {}
    if advice.empty:
        return {}
    pairs, passing = set(advice["pair_id"].tolist()), defaultdict(list)
    columns = (plain_cells(advice[column]) for column in ("measure", "works", "verdict", "pair_id", "value"))
    for measure, does_work, verdict, pair_id, value in zip(*columns, strict=True):
        if does_work and verdict == "pass":
            passing[measure].append((pair_id, value))
    for measure, enough in _ENOUGH.items():
        values = [value for _, value in passing[measure] if value is not None]
        if values and {pair_id for pair_id, _ in passing[measure]} == pairs:
            found[measure] = float(enough(values))
    return found


def _totals(draft: Draft, failing: pd.DataFrame) -> str:
    protected, otherwise = [], 0
    for _, network in failing.iterrows():
        if _protects(protection_of(draft, network)):
            protected.append(sites_of(draft, network))
        elif _measures(draft, network):
            otherwise += 1
    said = []
    if protected:
        total = works(draft, pd.concat(protected))
        said.append(draft.text("total_arresters", protected=len(protected), count=len(failing), works=total))
    if otherwise:
        said.append(draft.text("total_other", count=otherwise))
    if unsolved := len(failing) - len(protected) - otherwise:
        said.append(draft.text("total_unsolved", count=unsolved))
    return " ".join(said)


def _open_points(draft: Draft, networks: pd.DataFrame) -> Items:
    notes, unjudged = draft.findings.notes, _with_verdict(networks, "not_assessed")
    sensitive = draft.rows("pairs", soil_sensitive=True)
    counts = {
        "blocking": len(notes.of(Severity.BLOCKING)),
        "doubts": len(draft.rows("doubts")),
        "unjudged": len(unjudged),
        "soil": sensitive["network" if "network" in sensitive else "telecom"].nunique()
        if len(sensitive)
        else 0,
        "close": len(draft.rows("close_approaches")),
        "warnings": len(notes.of(Severity.CRITICAL, Severity.WARNING)),
    }
    for key, count in counts.items():
        if count:
            yield "", draft.text(f"open_{key}", count=count)
