"""What the findings share: repeated studies, kept in `runs/results`, and their tables."""

import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from _rivals import MYOPIC, RIVALS

import ccrl_dr
from ccrl_dr.core.folders import listed
from ccrl_dr.study.comparison import for_reading
from ccrl_dr.study.paper_tables import with_spread
from ccrl_dr.study.report import HEADLINE

RESULTS = Path(__file__).parents[2] / "runs/results"
EVERYONE = ["none", "rule", "tuned", "eblr", "ddqn", "factored", "planner", "learned", "hindsight"]
TITLES = HEADLINE | {"paid_for_nothing": "paid for nothing"}
warnings.simplefilter("ignore", ccrl_dr.DataWarning)  # each case's notes are on its own page


HEADLINE_REPEATS = 5


def studies(case: str, vary: dict[str, Iterable[Any]] | None = None, repeats: int = 3, **changes: Any) -> pd.DataFrame:
    "The repeated sweep of a case over `vary`. All sweeps share one folder, so that no study is run twice."
    for name in [*listed(RESULTS), "manifest.json"]:  # the last sweep's tables
        (RESULTS / name).unlink(missing_ok=True)
    table = ccrl_dr.sweep(vary, case=case, repeats=repeats, out=RESULTS, **changes)
    if table["error"].notna().any():
        raise RuntimeError(f"A study failed: {table['error'].dropna().iloc[0]}")
    return table


def everyone_on(case: str) -> pd.DataFrame:
    "The headline studies of a case: all our controllers, and the rivals between them."
    names = [name for name in EVERYONE if name != "hindsight" or case != "austin-100"]
    return studies(case, repeats=HEADLINE_REPEATS, controllers=names, own=RIVALS)


def with_thermostats(case: str) -> pd.DataFrame:
    "The same on thermostat homes, for the controllers that can run there."
    names = ["none", "rule", "tuned", "ddqn", "factored", "learned"]
    return studies(case, repeats=HEADLINE_REPEATS, controllers=names, own=MYOPIC, home_model="thermostat")


def compared(table: pd.DataFrame, columns: Sequence[str] = ("overload_kwh", "payments")) -> pd.DataFrame:
    "A sweep's ratios to `tuned` with their intervals, and the means of some `columns`."
    ratios = for_reading(ccrl_dr.compare(table))
    means = table.groupby(ratios.index.names, sort=False)[list(columns)].mean()
    return ratios.join(with_spread(means).rename(columns=TITLES))


def stored(table: pd.DataFrame, file: str) -> pd.DataFrame:
    "One of the CSV files of each study in `table`, as one table."
    parts = [pd.read_csv(RESULTS / folder / file, dtype={"home": str}) for folder in table["study"].unique()]
    return pd.concat(parts, ignore_index=True)


def pooled(table: pd.DataFrame, by: Sequence[str], columns: Sequence[str]) -> pd.DataFrame:
    "The mean of `columns` for each value of `by`, as text, with the standard deviation where the repeats differ."
    groups = table.groupby(list(by), sort=False)[list(columns)]
    spread = groups.std().where(lambda sd: sd >= 0.005).add_suffix("_sd")
    return with_spread(groups.mean().join(spread)).rename(columns=TITLES)
