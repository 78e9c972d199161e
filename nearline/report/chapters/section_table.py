"""The table from which a reviewer redoes the hand method's sum (Rules, formula П1-1)."""

import numpy as np
import pandas as pd

from nearline.report.chapters.approach_plans import spans_of
from nearline.report.chapters.draft import Draft
from nearline.report.document import Row

_ALL_ROWS = 100
_MOST_ROWS = 600


def write_sections(draft: Draft, pair: pd.Series, sections: pd.DataFrame, case: str) -> None:
    """`case` is the one whose EMF the sections hold. A long table leaves out those that add nothing."""
    words = draft.words
    volts_per_km = pair["rules_current_a"] * sections["z_ohm_per_km"] * sections["screening_factor"]
    live_km = _live_lengths_km(pair, sections, case, volts_per_km)
    plain_v = volts_per_km * live_km
    corrected = not np.allclose(plain_v, sections["emf_v"], rtol=1e-3, atol=0.005)
    table = sections.assign(
        from_km=sections["power_from_m"] / 1e3,
        to_km=sections["power_to_m"] / 1e3,
        live_km=live_km,
        correction=sections["emf_v"] / plain_v.where(plain_v != 0),
    )
    # Enough for the product of the printed figures to agree with the printed EMF.
    decimals = {
        **{"from_km": 3, "to_km": 3, "width_min_m": None, "width_max_m": None, "width_equivalent_m": None},
        **{"resistivity_ohm_m": None, "z_ohm_per_km": 5 if table["z_ohm_per_km"].max() > 0.05 else 6},
        **{"live_km": 4, "screening_factor": 3 if table["screening_factor"].min() > 0.5 else 4},
        **({"correction": 3} if corrected else {}),
        "emf_v": 1 if pair["emf_rules_v"] >= 100 else 2,
    }
    shown = table
    if len(table) > _ALL_ROWS:
        sizes = table["emf_v"].abs()
        shown = table.loc[sizes[sizes > 0].nlargest(_MOST_ROWS).index.sort_values()]

    def total(key: str, rows: pd.DataFrame) -> list[str]:
        volts = words.cell("emf_v", rows["emf_v"].sum())
        return ["", draft.text(key), *[""] * (len(decimals) - 1), volts]

    columns = [
        [str(int(number)) for number in shown["number"]],
        words.cells("kind", shown["kind"]),
        *(
            [words.number(value, places) for value in shown[name].tolist()]
            for name, places in decimals.items()
        ),
    ]
    rows = [Row(list(cells)) for cells in zip(*columns, strict=True)]
    notes = [draft.text("sections_correction")] if corrected else []
    if len(rest := table.drop(shown.index)):
        rows.append(Row(total("sections_rest", rest)))
        notes.append(draft.text("sections_left_out", count=len(rest)))
    rows.append(Row(total("sections_total", table), strong=True))
    headers = [words.label("number"), words.label("kind"), *(draft.text(f"symbol_{c}") for c in decimals)]
    kinds = ["number", "text", *["number"] * len(decimals)]
    draft.grid(_caption(draft, pair, case), headers, kinds, rows, " ".join(notes))


def _live_lengths_km(
    pair: pd.Series, sections: pd.DataFrame, case: str, volts_per_km: pd.Series
) -> pd.Series:
    """The signed part of each section that carries the current."""
    if case == "double_earth_fault":
        # The result keeps the place of one fault only.
        return (sections["emf_v"] / volts_per_km).fillna(0)
    if case != "earth_fault" or pair["rules_fed_from"] == "both_sides":
        return sections["length_m"] / 1e3
    ends, fault_m = spans_of(sections, "power"), pair["rules_fault_km"] * 1e3
    live = np.minimum(ends, fault_m) if pair["rules_fed_from"] == "start" else np.maximum(ends, fault_m)
    return sections["length_m"] / 1e3 * np.ptp(live, axis=1) / np.maximum(np.ptp(ends, axis=1), 1e-9)


def _caption(draft: Draft, pair: pd.Series, case: str) -> str:
    words = draft.words
    current = words.number(pair["rules_current_a"], figures=5)
    if case != "earth_fault":
        return draft.text("sections_steady", case=words.word("case", case), current=current)
    fed = words.word("fed_from", pair["rules_fed_from"])
    return draft.text("sections_fault", km=pair["rules_fault_km"], fed=fed, current=current)
