"""Files as their sources give them, and studies checked by an independent audit."""

import json
import subprocess
import sys

import pandas as pd
import pytest

import ccrl_dr

ZONE = "America/Chicago"

pytestmark = [pytest.mark.filterwarnings("ignore::ccrl_dr.DataWarning"), pytest.mark.usefixtures("undrawn")]


@pytest.fixture
def formats(shared):
    return shared / "data/formats"


@pytest.mark.parametrize(("name", "clock"), [("dataport_15min_week.csv", None), ("paper_loads_week_utc.csv", "UTC")])
def test_load_layouts(formats, name, clock):
    found = ccrl_dr.prepare(loads=formats / name, loads_format={"timezone": clock}, timezone=ZONE).loads.drop(
        columns="solar", errors="ignore"
    )
    expected = pd.read_csv(formats / "week_expected.csv", dtype={"home": str})
    found, expected = (
        table.astype({"time": str}).set_index(["time", "home"]).sort_index() for table in (found, expected)
    )
    pd.testing.assert_frame_equal(found, expected, atol=1.001e-3, rtol=0, check_like=True)


@pytest.mark.parametrize(
    ("name", "zone", "stretch", "hours", "mean"),
    [
        ("paper_prices_2018.csv", None, "2018-07", 744, 41.342),
        ("energyonline_2020.csv", "LZ_AEN", slice(None), 217, 16.857),
        ("ercot_rtm_2024_08.csv", "HB_HOUSTON", slice(None), 744, 35.366),
        ("ercot_rtm_2024_08.csv", "HB_HOUSTON", slice(None, "2024-08-01 00:00"), 1, 15.36),
        ("ercot_dam_2025.xlsx", "LZ_AEN", slice(None), 8328, 37.414),
        ("ercot_dam_2025.xlsx", "LZ_AEN", ["2025-11-02 01:00-05:00"], 1, 46.83),
        ("ercot_dam_2025.xlsx", "LZ_AEN", ["2025-11-02 01:00-06:00"], 1, 48.09),
    ],
)
def test_price_layouts(formats, name, zone, stretch, hours, mean):
    prices = ccrl_dr.prepare(prices=formats / name, zone=zone, timezone=ZONE).prices.set_index("time")["price_per_mwh"]
    prices = prices.loc[pd.to_datetime(stretch) if isinstance(stretch, list) else stretch]
    assert (len(prices), prices.mean()) == (hours, pytest.approx(mean, abs=5e-3))


def test_running_meters_lose_no_energy(formats):
    readings = pd.read_csv(formats / "opsd_household_60min.csv").filter(regex="_ev$").dropna().iloc[:, 0]
    loads = ccrl_dr.prepare(loads=formats / "opsd_household_60min.csv", timezone="Europe/Berlin").loads
    assert loads["ev"].sum() == pytest.approx(readings.iloc[-1] - readings.iloc[0], abs=0.01)


def test_resstock(formats):
    loads = ccrl_dr.prepare(loads=formats / "resstock_188121.parquet", timezone=ZONE).loads
    assert loads[["total", "ac", "dishwasher"]].sum().tolist() == pytest.approx([8014.6, 1566.1, 68.0], abs=0.06)


CASES = {
    "konstanz": ("loads.csv", "Europe/Berlin", "2016-03-01:2016-03-31", 5, [6.07, 3.78, 1.605, 2.86]),
    "travis-3": ("loads.csv", "America/Chicago", "2018-07-01:2018-07-31", 7, [11.99, 6.20, 1.933, 19.05]),
    "travis-100": ("loads.parquet", "America/Chicago", "2018-07-01:2018-07-31", 200, [259.72, 160.58, 1.617, 279.48]),
}


@pytest.mark.parametrize("case", CASES)
def test_a_study_passes_the_audit(shared, tiny, tmp_path, case):
    name, timezone, test, capacity, unmanaged = CASES[case]
    loads = shared / "data" / case / name
    prices = shared / "data" / case / "prices.csv"
    fewer = {"controllers": ["none", "ddqn", "learned"]} if case == "travis-100" else {}  # the audit reads every row
    changes = tiny | fewer | {"timezone": timezone, "test": test, "capacity": capacity}
    ccrl_dr.run(loads=loads, prices=prices, out=tmp_path, **changes)
    none = json.loads((tmp_path / "summary.json").read_text())["controllers"]["none"]
    assert [none[key] for key in ("peak_kw", "mean_kw", "par", "overload_kwh")] == pytest.approx(unmanaged, abs=0.006)
    audit = subprocess.run([sys.executable, shared / "audit.py", tmp_path, loads], capture_output=True, text=True)
    assert audit.returncode == 0, audit.stdout + audit.stderr
