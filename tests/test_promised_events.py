"""What members were promised, and when: cancellations, withdrawals, terms and limits that hold."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from street import DAY, NOON, STREET, ZONE, moment, opened, read

import ccrl_dr
from ccrl_dr.programme import states, steps

pytestmark = [pytest.mark.filterwarnings("ignore::ccrl_dr.DataWarning"), pytest.mark.usefixtures("undrawn")]
WIRED = pd.DataFrame({"home": STREET.homes, "transformer": np.arange(18) // 6})
LIMITS = pd.DataFrame({"transformer": range(3), "capacity_kw": 19})


def test_a_second_cancellation_changes_nothing_and_tells_the_same(do):
    do("P --confirm --out day.csv")
    at = pd.Timestamp(read("day.csv")["time"].min()) + pd.Timedelta(minutes=30)
    do(f"cancel summer --day {DAY} --at {at.isoformat()} --notices first.csv")
    standing = read("summer/offers.csv")
    assert "OpenADR" in do(f"cancel summer --day {DAY} --notices second.csv")
    assert read("summer/offers.csv").equals(standing) and len(standing) > len(STREET.trial)
    assert len(read("first.csv")) and read("second.csv").equals(read("first.csv"))
    assert ccrl_dr.load("summer").record["at"].is_monotonic_increasing


def test_a_confirmed_plan_is_shown_and_written_again(do):
    do("P --confirm --out first.csv --notices told.csv")
    do("P --confirm --out second.csv --notices told-again.csv")
    assert read("second.csv").equals(read("first.csv")) and read("told-again.csv").equals(read("told.csv"))
    assert list(read("told.csv")) == ["account", "home", "start", "end", "rate"]
    assert len(ccrl_dr.load("summer").record) == 2


def test_one_member_withdraws_and_every_other_promise_stands(do):
    do("P --confirm --out day.csv")
    event = read("day.csv")
    home = event.query("rate > 0")["home"].iloc[0]
    do(f"cancel summer --day {DAY} --homes {home} --notices told.csv")
    standing = read("summer/offers.csv")[len(STREET.trial) :].reset_index(drop=True)
    assert standing[list(event)].equals(event[event["home"] != home].reset_index(drop=True))
    assert read("told.csv")["home"].tolist() == [home]
    do(f"cancel summer --day {DAY}")
    do("P --out again.csv")
    assert home not in set(read("again.csv")["home"])


def test_the_past_is_neither_promised_nor_withdrawn(do, monkeypatch):
    do("P --confirm")
    for module in (states, steps):
        monkeypatch.setattr(module, "clock_time", lambda: moment("07-30 09:00"))
    before = read("summer/offers.csv")
    assert "over" in do(f"cancel summer --day {DAY}", status=2)
    do("P --day 2021-07-29 --confirm", status=2)
    assert read("summer/offers.csv").equals(before)


def test_learning_again_starts_from_the_folders_settings_and_limits(do):
    WIRED.to_csv("roster.csv", index=False)
    LIMITS.to_csv("limits.csv", index=False)
    do("L --roster roster.csv --limits limits.csv --baseline ten_day")
    before = ccrl_dr.load("summer").settings
    do("learn --loads loads.csv --weather weather.csv --capacity 500 --out summer --overwrite")
    after = ccrl_dr.load("summer").settings
    assert (after.terms, after.overload_cost, after.baseline) == (before.terms, 1000, "ten_day")
    assert after.capacity == 500 and len(opened().plan(DAY))


def test_limits_that_were_confirmed_hold_the_next_day(do):
    WIRED.to_csv("roster.csv", index=False)
    LIMITS.to_csv("limits.csv", index=False)
    do("P --capacity 500 --roster roster.csv --limits limits.csv --confirm")
    assert len(opened().plan("2021-07-29"))


def test_hourly_offers_and_a_trial_keep_to_the_terms(do):
    hour = {"time": moment("07-28 17:00"), "price_per_mwh": 50}
    assert set(opened("07-28 17:00").offer(hour)) - {0} <= {30, 60} and opened("07-28 17:00").offer(hour).any()
    do("L --set terms.budget=0")
    assert not opened("07-28 17:00").offer(hour).any()
    days = "--days 2021-07-28:2021-08-08 --rates 30,60"
    assert "max_events" in do(
        f"trial --config terms.toml --set terms.max_events=2 --loads loads.csv {days} --out t.csv", status=2
    )


def test_a_planned_event_is_one_event_when_it_is_settled(do):
    loads = STREET.loads("08-01")
    hours = {"001": "07-28 11:00", "002": "07-28 17:00", "003": "07-28 17:00"}
    offers = pd.DataFrame({"time": map(moment, hours.values()), "home": list(hours), "rate": 30})
    programme = opened()
    programme.confirm(offers)
    assert programme.settle(loads).summary["events"] == STREET.trial["time"].dt.date.nunique() + 1


def test_a_home_that_has_moved_out_draws_nothing(do):
    loads = STREET.loads(NOON)
    loads = loads[(loads["home"] != "001") | (loads["time"] < moment("07-11 06:00"))]
    roster = WIRED.assign(until=["2021-07-10"] + [None] * 17)
    data = {"weather": STREET.weather, "roster": roster}
    assert ccrl_dr.load("summer").update(loads, **data).plan(DAY).attrs["warnings"] == []
    settlement = ccrl_dr.settle(loads=loads, **data, offers=STREET.trial, limits=LIMITS, capacity=STREET.capacity)
    feeder = loads.groupby("time")["total"].sum()[moment("07-01 06:00") : moment("07-23 05:00")]
    assert settlement.summary["overload_kwh"] == pytest.approx((feeder - STREET.capacity).clip(lower=0).sum())
    assert not settlement.transformers["hours_left_out"].any()


def test_the_overload_avoided_at_small_transformers_holds_the_truth():
    def overload(load):
        return (load.T.groupby(WIRED["transformer"].to_numpy()).sum().T - 21).clip(lower=0).sum()

    truth = overload(STREET.usual) - overload(STREET.usual - STREET.cut(STREET.trial))
    data = {"loads": STREET.loads("08-01"), "weather": STREET.weather, "offers": STREET.trial}
    table = ccrl_dr.settle(**data, roster=WIRED, limits=LIMITS.assign(capacity_kw=21)).transformers
    assert table["overload_avoided_kwh"].sum() == pytest.approx(truth.sum(), rel=0.2)
    table = table.sort_values("transformer")
    assert (table["overload_avoided_low"].to_numpy() <= truth).all()
    assert (table["overload_avoided_high"].to_numpy() >= truth).all()


def test_a_trials_cost_allows_for_a_hotter_season():
    before = {"loads": STREET.loads("07-01"), "weather": STREET.weather[STREET.weather["time"] < moment("07-01")]}
    schedule = ccrl_dr.trial(**before, days="2021-07-01:2021-07-24", rates=[30, 60])
    loads = STREET.usual.stack().rename("total").reset_index()
    loads["total"] *= np.where(loads["time"] >= moment("06-28"), 1.4, 1)
    loads["total"] *= np.where(loads.merge(schedule, how="left")["rate"] > 0, 0.75, 1)
    paid = ccrl_dr.settle(loads=loads, weather=STREET.weather, offers=schedule).summary["payments"]
    least, most = schedule.attrs["cost_range"]
    assert least < paid < most


def test_events_in_the_repeated_hour_have_different_names(do):
    time = pd.date_range("2021-11-07 06:00", periods=2, freq="h", tz="UTC").tz_convert(ZONE)
    requests = ccrl_dr.load("summer").openadr(pd.DataFrame({"time": time, "home": ["001", "002"], "rate": 30}))
    assert len({request["eventName"] for request in requests}) == 2


def test_a_home_that_starts_in_9999_is_not_enrolled(do):
    roster = pd.DataFrame({"home": STREET.homes, "from": ["9999-12-31"] * 9 + [None] * 9})
    assert opened().plan(DAY, roster=roster)["home"].min() > "009"


def test_homes_that_always_export_are_learnt_from():
    loads = STREET.loads(NOON)
    settings = STREET.settings() | {"offers": STREET.trial}
    exporting = ccrl_dr.learn(loads=loads.assign(total=loads["total"] - 10), **settings)
    usual = ccrl_dr.learn(loads=loads, **settings).response["reduction_kwh"]
    assert exporting.response["reduction_kwh"].tolist() == pytest.approx(usual.tolist(), rel=0.3)


def test_a_plans_summary_gives_each_home_its_own_hours(do):
    printed = do("P --set terms.max_hours=2 --set label=Hillside")
    assert "each for at most 2 h" in printed and "Hillside" in printed and str(Path.cwd()) not in printed
    assert json.loads(do("P --json").partition("\n}")[0] + "}")["day"] == DAY
