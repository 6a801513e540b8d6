"""Baselines never look ahead, and every offer is paid once or told why not."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ccrl_dr
from ccrl_dr.core.days import calendar_of
from ccrl_dr.estimates.baselines import METHODS, Baseline, event_starts
from ccrl_dr.estimates.profiles import Metered

pytestmark = pytest.mark.filterwarnings("ignore::ccrl_dr.DataWarning")
ZONE = "America/Chicago"


@settings(derandomize=True, deadline=None, max_examples=80, database=None)
@given(
    st.integers(0, 2**32),
    st.sampled_from(METHODS),
    st.sampled_from(["2018-02-20", "2018-06-15", "2018-10-15"]),
    st.sampled_from([0.01, 0.1]),
    st.integers(1, 30),
)
def test_no_reading_from_an_events_start_changes_its_baseline(seed, method, first, busy, length):
    rng = np.random.default_rng(seed)
    time = pd.date_range(first, periods=30 * 24, freq="h", tz="America/Chicago")
    load = np.where(rng.random((len(time), 2)) < 0.03, np.nan, rng.gamma(2, 1, (len(time), 2)))
    rates = 1.0 * (rng.random(load.shape) < busy / 2)
    start = rng.integers(20 * 24, 28 * 24)
    rates[start - 1] = 0
    rates[start : start + length] = 1
    record = Metered(time, calendar_of(time, ccrl_dr.Settings()), rng.normal(20, 5, len(time)), ("a", "b"), load, rates)
    hours = np.arange(start, start + length).repeat(2)
    homes = np.tile([0, 1], length)
    hidden = time >= (time[start].normalize() if method == "weather" else time[start])
    other = record._replace(consumption=np.where(hidden[:, None], rng.choice([0, 50, np.nan], load.shape), load))
    one, two = (
        Baseline(each, method, 6)(hours, homes, event_starts(rates > 0)[hours, homes]) for each in (record, other)
    )
    np.testing.assert_allclose(one, two, rtol=1e-9)
    assert method != "weather" or not np.isnan(one).any()


def steady(first, days, homes=("a",)):
    "Homes that draw their clock hour in kW, plus 1."
    time = pd.date_range(first, periods=24 * days, freq="h", tz="America/Chicago")
    return pd.concat(
        [pd.DataFrame({"time": time, "home": home, "total": time.hour + 1.0}) for home in homes], ignore_index=True
    )


@pytest.mark.parametrize("baseline", METHODS)
@pytest.mark.parametrize("first", ["2018-02-01", "2018-09-25"])
def test_a_month_of_daily_events_across_a_clock_change(baseline, first):
    loads = steady(first, 60)
    event = (loads.index >= 30 * 24) & loads["time"].dt.hour.between(16, 18)
    offers = loads.loc[event, ["time"]].assign(rate=10)
    rows = ccrl_dr.settle(loads=loads.assign(total=loads["total"] - 2 * event), offers=offers, baseline=baseline).rows
    assert rows["reduction"].tolist() == pytest.approx([2] * 90, abs=0.05 if baseline != "weather" else 0.5)


def test_a_gap_is_not_filled_from_the_event():
    loads = steady("2018-06-01", 30).drop([28 * 24 + 14, 28 * 24 + 15, 28 * 24 + 16])
    offers = pd.DataFrame({"start": ["2018-06-29 16:00"], "end": ["2018-06-29 18:00"], "rate": 10})
    loads.loc[28 * 24 + 17, "total"] = 1
    rows = ccrl_dr.settle(loads=loads, offers=offers, baseline="ten_day_adjusted", timezone=ZONE).rows
    assert (rows["baseline"].tolist(), rows["note"].tolist()) == ([17, 18], ["missing reading", ""])


def test_the_folder_adds_up_and_names_stay_text(command, tmp_path):
    names = ["=1+1", "<b>../x</b> $a^$"]
    loads = steady("2018-06-01", 30, names)
    loads.loc[loads["time"].between("2018-06-29 16:00", "2018-06-29 18:00"), "total"] -= 1
    loads.to_csv(tmp_path / "loads.csv", index=False)
    (tmp_path / "offers.csv").write_text(
        "start,end,rate\n2018-06-29 16:00,2018-06-29 18:00,10\n2018-06-29 17:00,2018-06-29 19:00,20"
    )
    words = ["--loads", tmp_path / "loads.csv", "--offers", tmp_path / "offers.csv", "--baseline", "ten_day"]
    words += ["--timezone", ZONE]
    out = tmp_path / "out"
    command("settle", *words, "--out", out)
    summary = json.loads((out / "summary.json").read_text())
    rows = pd.read_csv(out / "settlement.csv")
    assert (summary["payments"], summary["cut"], len(rows), rows["note"].count()) == (100, pytest.approx(1 / 18), 8, 2)
    assert [pd.read_csv(out / f"{name}.csv")["payment"].sum() for name in ("settlement", "homes", "events")] == [
        100
    ] * 3
    assert "'=1+1" in set(rows["home"]) and "<b>" not in (out / "report.html").read_text(encoding="utf-8")
    assert ["You get $0.50" in path.read_text() for path in out.glob("statements/*.txt")] == [True, True]
    assert "holds no trained models" in command("outlook", out, status=2).err


def test_offers_that_cannot_be_settled_still_get_a_report(tmp_path):
    offers = pd.DataFrame({"time": ["2018-06-02 17:00", "2019-06-02 17:00"], "rate": 5})
    settlement = ccrl_dr.settle(loads=steady("2018-06-01", 3), offers=offers, timezone=ZONE, out=tmp_path)
    assert settlement.rows["note"].tolist() == [
        "too little history",
        "missing reading",
    ] and "no row is settled" in repr(settlement)


def test_londons_high_price_cut_the_load_by_a_twentieth(shared):
    trial = pd.read_csv(shared / "data/london/tou_2013.csv")
    high = trial[trial["band"] == "High"]
    settlement = ccrl_dr.settle(
        loads=trial[["time"]].assign(home="mean", total=trial["kwh_mean"]),
        offers=high[["time"]].assign(rate=55),
        weather=trial[["time", "temperature_c"]],
        timezone="Europe/London",
    )
    assert 0.04 < settlement.summary["cut"] < 0.08
