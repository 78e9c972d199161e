"""Withholding the passes of telecom lines that rest on a cable's assumed earthing."""

import pandas as pd

from nearline.cables.doubts import worst_screening
from nearline.cables.option import Option
from nearline.messages import say
from nearline.withholding import withhold

# A plan states no margin, and the cheapest one has next to none.
_PLAN_SHARE = 0.99


def withheld(option: Option, tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """A fault on another line may be fed through the cable, so its gain counts in every row of the wire."""
    name, pairs = option.line.name, tables["pairs"]
    gain = worst_screening(option) / (option.screening_factor or 1.0) - 1
    own = pairs[pairs["power"] == name].groupby("network")["share_of_limit"].max()
    if gain <= 0 or own.empty:
        return tables

    def is_doubtful(table_name: str, table: pd.DataFrame) -> "pd.Series | bool":
        if table_name == "protection":
            share = table["after_v"] / table["limit_v"]
        elif table_name == "protection_plans":
            share = pd.Series(_PLAN_SHARE, index=table.index)
        elif table_name in ("pairs", "telecom_lines", "advice"):
            share = table["share_of_limit"]
        else:
            return False
        from_cable = table["network"].map(own).astype(float).clip(upper=share)
        return share + gain * from_cable > 1

    return withhold(tables, say("cables.rests_on_earthing", name=name), is_doubtful)
