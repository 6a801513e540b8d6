"""What the findings share: repeated studies, kept in `runs/results`, and their tables."""

import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

import ccrl_dr
from ccrl_dr.core.folders import listed
from ccrl_dr.study.comparison import for_reading, varied_in
from ccrl_dr.study.paper_tables import with_spread
from ccrl_dr.study.report import HEADLINE
from ccrl_dr.tasks.definitions import RULES

RESULTS = Path(__file__).parents[2] / "runs/results"
TITLES = HEADLINE | {name: name.replace("_", " ") for name in ("paid_for_nothing", "homes_worse_off", "kelvin_hours")}
warnings.simplefilter("ignore", ccrl_dr.DataWarning)  # each case's notes are on its own page


def studies(case: str, vary: dict[str, Iterable[Any]] | None = None, repeats: int = 3, **changes: Any) -> pd.DataFrame:
    "The repeated sweep of a case over `vary`. All sweeps share one folder, so that no study is run twice."
    for name in [*listed(RESULTS), "manifest.json"]:  # the last sweep's tables
        (RESULTS / name).unlink(missing_ok=True)
    table = ccrl_dr.sweep(vary, case=case, repeats=repeats, out=RESULTS, **changes)
    if table["error"].notna().any():
        raise RuntimeError(f"A study failed: {table['error'].dropna().iloc[0]}")
    return table


def compared(table: pd.DataFrame, columns: Sequence[str] = ("overload_kwh", "payments")) -> pd.DataFrame:
    "A sweep's costs divided by the best rule's, cheapest first, and the means of some `columns`."
    parts = []
    keys = varied_in(table)
    for _, point in table.groupby(keys, sort=False) if keys else [((), table)]:
        best_rule = point.groupby("controller")["programme_cost"].mean().filter(RULES).idxmin()
        found = ccrl_dr.compare(point, baseline=best_rule).rename(columns={"ratio": "over_tuned"})
        parts.append(for_reading(found.sort_values("programme_cost")))
    ratios = pd.concat(parts).set_axis(["cost / best rule's (95%)", "cents a day"], axis=1)
    means = table.groupby(ratios.index.names, sort=False)[list(columns)].mean()
    return ratios.join(with_spread(means).rename(columns=TITLES))


def pooled(table: pd.DataFrame, by: Sequence[str], columns: Sequence[str]) -> pd.DataFrame:
    "The mean of `columns` for each value of `by`, as text, with the standard deviation where the repeats differ."
    groups = table.groupby(list(by), sort=False)[list(columns)]
    spread = groups.std().where(lambda sd: sd >= 0.005).add_suffix("_sd")
    return with_spread(groups.mean().join(spread)).rename(columns=TITLES)
