"""Taking passes back from finished tables, where something found later could undo them."""

from collections.abc import Callable
from itertools import compress

import pandas as pd

from nearline.schema import build_table, schemas
from nearline.verdicts import Verdict

Tables = dict[str, pd.DataFrame]

# The tables that say whether a measure or a design protects a network.
DESIGNS = ("advice", "protection", "protection_plans")

_PASSES = {"verdict": Verdict.PASS.value, "implied_verdict": Verdict.PASS.value, "outcome": "protected"}


def withhold(
    tables: Tables, reason: str, is_doubtful: Callable[[str, pd.DataFrame], "pd.Series | bool"]
) -> Tables:
    """The tables without a pass in the rows that `is_doubtful` picks. It is given each table and its name."""
    changed = {}
    for name, table in tables.items():
        passes = {column: table[column] == good for column, good in _PASSES.items() if column in table}
        held = {column: rows & is_doubtful(name, table) for column, rows in passes.items() if rows.any()}
        if not any(rows.any() for rows in held.values()):
            continue
        records = table.to_dict("records")
        for column, rows in held.items():
            for record in compress(records, rows):
                record.update(_instead(name, column, reason))
        changed[name] = build_table(name, records)
    return tables | changed


def _instead(table: str, column: str, reason: str) -> dict[str, object]:
    update: dict[str, object] = {column: Verdict.NOT_ASSESSED.value}
    others = {"reason": reason, "works": None} if column != "implied_verdict" else {}
    return update | {name: value for name, value in others.items() if name in schemas()[table].columns}
