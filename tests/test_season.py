"""An operator's season, with its mishaps, on an invented street."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from street import DAY, NOON, STREET, ZONE, moment, opened, read, summary

import ccrl_dr

pytestmark = [pytest.mark.filterwarnings("ignore::ccrl_dr.DataWarning"), pytest.mark.usefixtures("undrawn")]


def settled(until="08-12", **more):
    data = {"loads": STREET.loads(until), "weather": STREET.weather, "offers": STREET.trial}
    return ccrl_dr.settle(**data | more)


@pytest.mark.parametrize(
    ("line", "netting", "is_told"),
    [
        ("--offers trial.csv", "event", False),
        ("--offers trial.csv --config terms.toml", "event", False),
        ("--offers trial.csv --config terms.toml --netting hour", "hour", True),
        ("--offers trial.csv --config summer/settings.toml", "event", False),
        ("--offers summer/offers.csv", "event", False),
        ("--offers summer/offers.csv --netting month", "month", True),
    ],
)
def test_one_rule_says_how_to_net(do, line, netting, is_told):
    assert ("promise netting by event" in do(f"S {line}")) == is_told and summary()["netting"] == netting
    assert ccrl_dr.settle("paid/settings.toml").summary["payments"] == summary()["payments"]


def test_spent_follows_late_readings_and_outlasts_them(do):
    do("P --confirm --out day.csv")
    event = read("day.csv")
    loads = STREET.loads("07-29 12:00", event)
    programme = ccrl_dr.load("summer").update(
        loads[~((loads["time"].dt.day == 28) & (loads["home"] < "010"))], weather=STREET.weather
    )
    partial = programme.plan("2021-07-30", terms={"season": f"{DAY}:2021-07-29"})
    programme.confirm(partial)
    whole = opened("07-29 12:00", event).plan("2021-07-30").attrs
    paid = ccrl_dr.settle(loads=loads, weather=STREET.weather, offers="summer/offers.csv", period=f"{DAY}:{DAY}")
    assert (
        partial.attrs["spent"]
        < whole["spent"]
        == paid.summary["payments"]
        < partial.attrs["spent"] + partial.attrs["reserved"]
    )
    assert whole["reserved"] == 0
    programme = opened("07-29 12:00", event)
    programme.confirm(programme.plan("2021-07-30"))
    later = STREET.loads("08-12", event)
    later = ccrl_dr.load("summer").update(later[later["time"] >= moment("07-27")], weather=STREET.weather)
    assert later.plan("2021-08-12").attrs["spent"] == whole["spent"]


def test_a_period_that_leaves_out_the_start_of_its_month_is_told():
    for period, is_told in {"2021-07-08:2021-07-14": True, "2021-07-01:2021-07-07": False}.items():
        warnings = settled(netting="month", period=period).summary["notes"]["warnings"]
        assert ("only part of a month" in " ".join(warnings)) == is_told


def test_settlements_in_a_chain_credit_nobody_twice(tmp_path):
    loads = STREET.loads("08-12")
    corrected = loads.assign(total=loads["total"] * np.where(loads["time"].dt.day == 13, 0.9, 1))
    steps = [{"period": "2021-07-01:2021-07-14"}, {"period": "2021-07-15:2021-07-31"}]
    steps += [{"loads": corrected, "homes": ["002", "003"]}, {"loads": corrected}]
    bills = []
    for number, step in enumerate(steps):
        previous = tmp_path / str(number - 1) if number else None
        settlement = settled(netting="event", previous=previous, out=tmp_path / str(number), **step)
        bills.append(read(tmp_path / f"{number}/billing.csv"))
        assert bills[-1]["amount"].sum() == pytest.approx(settlement.summary["billed"])
    assert set(bills[2]["home"]) == {"002", "003"} and bills[1]["amount"].min() >= 0
    at_once = settled(netting="event", loads=corrected).billing.set_index("home")["amount"]
    assert pd.concat(bills).groupby("home")["amount"].sum().tolist() == pytest.approx(at_once.tolist(), abs=0.0101)


def test_a_row_says_what_its_baseline_lacked():
    rows = settled(weather=STREET.weather[STREET.weather["time"].dt.day != 13]).rows.query("note == ''")
    assert (rows["caveat"].str.contains("temperature of this day") == (rows["time"].dt.day == 13)).all()
    assert rows["caveat"].str.contains("less history").all()


def test_what_bought_nothing_and_the_overload_avoided_hold_the_truth():
    found = settled(netting="event", capacity=STREET.capacity).summary
    cut = STREET.cut(STREET.trial)
    bought = sum(row.rate * cut.loc[row.time, row.home] for row in STREET.trial.itertuples())
    low, high = found["bought_nothing_interval"]
    assert low < found["payments"] - bought < high < low + 0.25 * found["payments"]
    excess = STREET.usual.sum(axis=1) - STREET.capacity
    avoided = (excess.clip(lower=0) - (excess - cut.sum(axis=1)).clip(lower=0)).sum()
    assert found["overload_avoided_interval"][0] < avoided < found["overload_avoided_interval"][1]


def test_two_currencies_are_never_added(tmp_path):
    in_pence = STREET.trial.rename(columns={"rate": "rate (pence)"})
    with pytest.raises(ccrl_dr.InputError, match="more than one currency"):
        settled(offers=[in_pence[:54], STREET.trial[54:].rename(columns={"rate": "rate (cents)"})])
    settled(out=tmp_path)
    with pytest.raises(ccrl_dr.InputError, match="Two currencies"):
        settled(offers=in_pence, previous=tmp_path)


def test_euros_stay_euros(do):
    STREET.trial.rename(columns={"rate": "rate (EUR cents)"}).to_csv("trial.csv", index=False)
    shutil.rmtree("summer")
    do("L")
    do("P --openadr day.json")
    do("S --offers summer/offers.csv")
    assert set(read("paid/billing.csv")["currency"]) == {"EUR"} and "USD" not in Path("day.json").read_text()
    requests = ccrl_dr.load("summer").openadr(STREET.trial)
    assert len(requests) == 8 * 2 and requests[0]["payloadDescriptors"][1]["currency"] == "EUR"


@pytest.mark.parametrize("lost", ["plans.csv", "manifest.json", "offers.csv", "summary.json"])
def test_learning_again_drops_no_promise(do, lost):
    do("P --confirm")
    promised = read("summer/offers.csv")
    Path("summer", lost).unlink()
    do("L")
    assert read("summer/offers.csv").equals(promised) and len(promised) > len(STREET.trial)


def test_an_edited_view_is_noticed_and_changes_nothing(do):
    do("P --confirm")
    do("S --offers summer/offers.csv")
    before = summary()
    pd.read_csv("summer/offers.csv")[:-20].to_csv("summer/offers.csv", index=False)
    assert "has changed" in do("S --offers summer/offers.csv") and summary()["rows"] == before["rows"]
    assert summary()["payments"] == before["payments"] and "has changed" in do("P --day 2021-07-29 --confirm")
    assert "has changed" not in do("P --day 2021-07-29")


def test_an_event_made_by_hand_goes_on_record(do):
    Path("hand.csv").write_text("time,home,rate\n2021-07-29 17:00,001,30\n")
    assert "now are" in do("P --offers hand.csv --confirm --set terms.max_events=1 --set terms.budget=0")
    assert json.loads(do("P --json").partition("\n}")[0] + "}")["events_left"]["001"] == 0


def test_a_plan_from_before_another_is_refused(do):
    programme = opened()
    first, second = programme.plan(DAY), programme.plan("2021-07-29")
    opened().confirm(first)
    with pytest.raises(ccrl_dr.InputError, match="has changed since"):
        programme.confirm(second)


def test_a_command_that_fails_confirms_nothing(do, monkeypatch):
    do("P --confirm --out loads.csv/day.csv", status=2)
    real = os.replace

    def refuse(source, target):
        if Path(target).name == "offers.csv":
            raise PermissionError(13, "It is open")
        real(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", refuse)
        assert "nothing was changed" in do("P --confirm --out day.csv", status=2)
    assert ccrl_dr.load("summer").record["kind"].tolist() == ["learnt"] and not Path("day.csv").exists()


@pytest.mark.parametrize(
    "line",
    [
        "--limits limits.csv --out limits.csv",
        "--out day --openadr day",
        "--out summer/models/memory.safetensors",
        "--out summer/record/0002.json",
        "--out summer/manifest.json",
    ],
)
def test_no_output_destroys_anything(do, line):
    Path("limits.csv").write_text("capacity_kw\n50\n")
    do(f"P {line} --overwrite --confirm", status=2)
    assert len(ccrl_dr.load("summer").record) == 1 and Path("limits.csv").read_text() == "capacity_kw\n50\n"


def test_a_new_season_keeps_what_was_learnt(do):
    before = ccrl_dr.load("summer").response
    a_year_on = pd.Timedelta(days=364)
    loads, weather = (table.assign(time=table["time"] + a_year_on) for table in (STREET.loads("07-01"), STREET.weather))
    settings = STREET.settings(season="2022-07-01:2022-08-31") | {"weather": weather}
    programme = ccrl_dr.learn(loads=loads, out="summer", overwrite=True, **settings)
    pd.testing.assert_frame_equal(programme.response, before)
    assert len(programme.update().plan("2022-07-01"))


@pytest.mark.parametrize("silent_from", ["07-23", "06-01"])
def test_silent_meters_keep_their_load_until_the_roster_ends_them(do, silent_from):
    loads = STREET.loads(NOON)
    whole = opened().plan(DAY).attrs["peak_kw"]
    programme = ccrl_dr.load("summer")
    programme.update(loads[(loads["home"] > "006") | (loads["time"] < moment(silent_from))], weather=STREET.weather)
    plan = programme.plan(DAY)
    assert plan.attrs["peak_kw"] == pytest.approx(whole, rel=0.05) and plan["home"].min() > "006"
    assert programme.outlook()["load_kw"].max() == pytest.approx(whole, rel=0.1)
    ended = pd.DataFrame({"home": STREET.homes, "until": ["2021-07-22"] * 6 + [None] * 12})
    assert programme.plan(DAY, roster=ended).attrs["peak_kw"] == pytest.approx(whole * 2 / 3, rel=0.05)


def test_limits_give_advice_that_works(do):
    Path("limits.csv").write_text('time,capacity_kw\n07/08/2021 17:00,"1,500"\n')
    first = "--set limits_format.decimal=."
    assert "limits_format.decimal" in do("P --limits limits.csv", status=2)
    assert "limits_format.date_order" in do(f"P --limits limits.csv {first}", status=2)
    assert "no hour" in do(f"P --limits limits.csv {first} --set limits_format.date_order=day")


@pytest.mark.parametrize(
    "line",
    [
        "trial --loads loads.csv --rates 30 --days 2021-08-01:2081-08-30 --out t.csv",
        "L --set terms.season=2021-08-01:2081-08-30",
        "P --set terms.season=2021-07-01:2081-08-30",
        "P --day 9999-12-31",
        "cancel summer --day 2021-07-30",
        "cancel summer --day 2021-07-22",
    ],
)
def test_what_makes_no_sense_is_refused(do, line):
    assert do(line, status=2).startswith("ccrl-dr: ")


def test_a_roster_and_terms_are_remembered_only_when_confirmed(do):
    Path("roster.csv").write_text("home\n" + "\n".join(map(str, range(1, 10))))
    change = "--roster roster.csv --capacity 50 --set terms.rates=60"
    do(f"P {change}")
    assert opened().plan(DAY)["home"].max() > "009"
    do(f"P {change} --confirm")
    do("P --day 2021-07-29 --out next.csv")
    assert read("next.csv")["home"].max() <= "009" and set(read("next.csv")["rate"]) == {60}
    assert ccrl_dr.load("summer").settings.capacity == 50
    rates = opened("07-30 17:00").offer({"time": moment("07-30 17:00"), "price_per_mwh": 50})
    assert rates[:"009"].any() and not rates["010":].any()


def test_only_enrolled_homes_get_offers_and_a_change_of_occupant_splits_the_pay(tmp_path):
    roster = pd.DataFrame(
        {
            "home": ["002", "002", "003", "005"],
            "account": ["old", "new", "=3", "gone"],
            "from": [None, "2021-07-12", None, None],
            "until": ["2021-07-11", None, None, "2021-07-11"],
        }
    )
    for_everyone = STREET.trial[["time"]].drop_duplicates().assign(rate=30)
    settlement = settled(offers=for_everyone, roster=roster, netting="season", out=tmp_path)
    billing = read(tmp_path / "billing.csv").set_index("account")
    assert billing["last_day"].to_dict() == {
        "old": "2021-07-10",
        "new": "2021-07-22",
        "'=3": "2021-07-22",
        "gone": "2021-07-10",
    }
    assert billing["amount"].sum() == pytest.approx(settlement.summary["payments"] / 100, abs=0.02)
    assert "Event of Thursday 1 July" in settlement.statement("002", account="old")
    assert "Event of Thursday 1 July" not in settlement.statement("002")
    schedule = ccrl_dr.trial(loads=STREET.loads("07-01"), roster=roster, days="2021-07-01:2021-07-20", rates=[30])
    assert set(schedule["home"]) == {"002", "003", "005"} and schedule.query("home == '005'")["time"].max().day < 12


def test_a_study_offers_nothing_to_homes_that_are_not_enrolled(tmp_path):
    roster = pd.DataFrame({"home": ["synthetic-1", "synthetic-2"], "until": [None, "2018-07-26"]})
    brief = {"forecast": {"source": "yesterday"}, "test": "2018-07-26:2018-07-27", "quick": True}
    result = ccrl_dr.run(controllers=["rule", "eblr", "planner", "learned"], roster=roster, out=tmp_path, **brief)
    hourly = result.hourly
    is_out = (hourly["home"] == "synthetic-3") | (
        (hourly["home"] == "synthetic-2") & (hourly["time"] >= "2018-07-27 06:00")
    )
    assert not hourly.loc[is_out, ["rate", "reduction"]].any(axis=None) and (result.table["payments"] > 0).all()
    assert ccrl_dr.load(tmp_path).evaluate().hourly.equals(hourly)


def test_a_day_is_cancelled_in_mid_event_and_planned_again(do):
    do("P --confirm --out day.csv --set terms.one_rate=true --set terms.control_share=0.3")
    event = read("day.csv")
    at = pd.Timestamp(event["time"].min()) + pd.Timedelta(minutes=30)
    assert "to end at" in do(f"cancel summer --day {DAY} --at {at.isoformat()} --reason storm")
    standing = read("summer/offers.csv")[len(STREET.trial) :]
    assert len(standing) and set(standing["time"]) == {event["time"].min()}
    assert "were cancelled" in do(f"P --offers day.csv --at {at.isoformat()} --confirm --out again.csv --capacity 40")
    again = read("again.csv")
    assert len(again) and not set(again["home"]) & set(standing["home"]) and again["time"].min() > event["time"].min()
    assert set(again["rate"]) <= set(event["rate"])
    assert ccrl_dr.load("summer").record["reason"].tolist()[2] == "storm"


def test_a_metered_hour_is_never_withdrawn(do):
    programme = opened()
    plan = programme.plan(DAY)
    programme.confirm(plan)
    end = plan["time"].min() + pd.Timedelta(hours=1)
    withdrawn = opened(end, plan).cancel(DAY, at=f"{DAY} 08:00")
    assert withdrawn["time"].min() == end


def test_an_event_can_be_called_on_a_day_that_was_confirmed_without_one(do):
    do("P --confirm --capacity 500")
    programme = opened("07-28 14:00")
    plan = programme.plan(DAY, capacity=STREET.capacity, at=f"{DAY} 16:10")
    programme.confirm(plan)
    assert plan["time"].min() == pd.Timestamp(f"{DAY} 17:00", tz=ZONE) and programme.plot_plan(plan).axes
    assert len(read("summer/offers.csv")) == len(STREET.trial) + len(plan)


def test_a_trial_costs_about_what_it_says():
    schedule = ccrl_dr.trial(
        loads=STREET.loads("07-01"), weather=STREET.weather, days="2021-07-01:2021-07-24", rates=[30, 60]
    )
    loads = STREET.usual.stack().rename("total").reset_index()
    loads["total"] *= np.where(loads.merge(schedule, how="left")["rate"] > 0, 0.75, 1)
    paid = settled(loads=loads, offers=schedule, netting="event").summary["payments"]
    assert schedule.attrs["cost_with_large_cut"] == pytest.approx(paid, rel=0.15)


def test_offers_off_the_hour_are_paid_in_full(shared, command, tmp_path):
    folder = shared / "data/awkward"
    (case,) = json.loads((folder / "expected-settle.json").read_text())
    command(
        "settle", "--loads", folder / case["loads"], "--offers", folder / case["file"], *case["args"], "--out", tmp_path
    )
    assert summary(tmp_path)["payments"] == pytest.approx(case["right"]["payments"])
