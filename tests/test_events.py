"""A programme of events keeps its terms and its record, on synthetic homes that answer in a way of their own."""

import json
import shutil
import subprocess
import sys

import numpy as np
import openadr3
import pandas as pd
import pytest
from _event_world import EventHomes, after_a_trial

import ccrl_dr
from ccrl_dr.assessment.rehearsal import noon_before
from ccrl_dr.sources.datasets import sample_meters

pytestmark = [pytest.mark.filterwarnings("ignore::ccrl_dr.DataWarning"), pytest.mark.usefixtures("undrawn")]
ZONE = "America/Chicago"
DAY = pd.Timestamp("2018-07-16")
NOON = noon_before(DAY, ZONE)
TERMS = {"rates": [25, 50, 100], "max_hours": 3, "max_events": 2, "season": "2018-07-16:2018-07-22"}


@pytest.fixture(scope="module")
def tried():
    "30 homes after a trial, and a limit that they pass on most summer days."
    meters = sample_meters(ccrl_dr.Settings(sample_homes=30))
    load = pd.DataFrame(meters.total, meters.time.rename("time"), pd.Index(meters.homes, name="home"))
    homes = after_a_trial(load, meters.weather, DAY, seed=0)
    return homes, round(0.85 * load["2018-07-16":"2018-07-22"].sum(axis=1).max())


@pytest.fixture(scope="module")
def learnt(tried, tmp_path_factory):
    homes, capacity = tried
    folder = tmp_path_factory.mktemp("learnt")
    history = homes.tables(NOON, pd.Timedelta(days=365))
    ccrl_dr.learn(
        **history, offers=pd.concat(homes.offers), capacity=capacity, overload_cost=1000, terms=TERMS, out=folder
    )
    return folder


@pytest.fixture
def folder(learnt, tmp_path):
    return shutil.copytree(learnt, tmp_path / "summer")


@pytest.fixture
def homes(tried):
    homes = EventHomes(tried[0].load, tried[0].weather, seed=0)
    homes.offers = list(tried[0].offers)
    return homes


@pytest.fixture
def programme(folder, homes):
    return ccrl_dr.load(folder).update(**homes.tables(NOON))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def week(folder, homes, **terms):
    "The season's plans, each made by a programme that was opened afresh."
    plans = []
    for day in pd.date_range(DAY, periods=7):
        programme = ccrl_dr.load(folder).update(**homes.tables(noon_before(day, ZONE)))
        plans.append(programme.plan(day, terms=terms))
        programme.confirm(plans[-1])
        homes.live(plans[-1])
    return plans


def test_a_season_keeps_the_terms(folder, homes):
    plans = week(folder, homes, control_share=0.2)
    offers = pd.concat([plan.assign(day=plan.attrs["day"]) for plan in plans])
    events = offers[~offers["control"]].groupby(["home", "day"])
    assert set(offers["rate"]) <= {0, 25, 50, 100} and (offers["control"] == (offers["rate"] == 0)).all()
    assert events["rate"].nunique().max() == 1 and events.size().max() <= 3
    assert (events["time"].max() - events["time"].min() == pd.to_timedelta(events.size() - 1, "h")).all()
    assert events.size().groupby("home").size().max() == 2
    assert offers.drop_duplicates(["home", "day"])["control"].mean() == pytest.approx(0.2, abs=0.05)


def test_a_budget_holds_as_settlement_counts_it(folder, homes):
    plans = week(folder, homes, budget=3000, max_events=7)
    tables = homes.tables(pd.Timestamp("2018-07-24", tz=ZONE), pd.Timedelta(days=365))
    paid = ccrl_dr.settle(**tables, offers=folder / "offers.csv", netting="event", period=TERMS["season"])
    assert 1000 < paid.summary["payments"] <= 3000
    later = ccrl_dr.load(folder).update(**tables).plan("2018-07-25", terms={"budget": 3000})
    assert later.attrs["spent"] == pytest.approx(paid.summary["payments"], rel=0.02)
    assert "outside the season" in later.attrs["reason"] and all(plan.attrs["budget_left"] > 0 for plan in plans)


def test_planning_changes_nothing_and_confirming_twice_adds_nothing(programme, folder):
    before = contents(folder)
    plan = programme.plan(DAY, terms={"max_events": 7})
    assert len(plan) and plan.equals(programme.plan(DAY, terms={"max_events": 7})) and contents(folder) == before
    assert plan.attrs["chance_over"] <= plan.attrs["chance_over_without"]
    assert plan.attrs["expected_cost"] < plan.attrs["expected_cost_without"]
    programme.confirm(plan)
    once = contents(folder)
    programme.confirm(plan)
    with pytest.raises(ccrl_dr.InputError, match="already confirmed"):
        programme.confirm(plan.assign(rate=1.0))
    again = programme.plan(DAY, terms={"rates": [50]})
    assert sorted(again["rate"]) == sorted(plan["rate"]) and "already confirmed" in again.attrs["warnings"][-1]
    assert contents(folder) == once != before


def test_what_was_learnt_does_not_fade(folder, homes):
    "By the last plan, the trial has left the readings' window."
    first = ccrl_dr.load(folder).response
    for day in pd.date_range(DAY, "2018-09-25", freq="14D"):
        programme = ccrl_dr.load(folder).update(**homes.tables(noon_before(day, ZONE)))
        programme.confirm(programme.plan(day, terms={"season": "2018-10-01:2018-10-02"}))
    pd.testing.assert_frame_equal(ccrl_dr.load(folder).response, first)


def test_a_limit_can_change_by_the_hour(programme):
    time = pd.date_range("2018-07-16 06:00", periods=24, freq="h", tz=ZONE)
    morning = pd.DataFrame({"time": time, "capacity_kw": np.where(time.hour == 10, 5, 1000)})
    assert set(programme.plan(DAY, limits=morning, terms={"max_events": 7})["time"].dt.hour) == {10}
    assert programme.plan(DAY, limits=morning.assign(capacity_kw=1000)).empty
    limits = pd.DataFrame({"time": [NOON], "capacity_kw": [1.0]})
    assert programme.outlook(limits=limits)["chance_over"].iloc[0] > 0.95 > programme.outlook()["chance_over"].iloc[0]
    assert programme.offer({"time": NOON, "price_per_mwh": 40}, limits=limits).attrs["capacity_kw"] == 1


@pytest.mark.parametrize(
    ("day", "terms", "message"),
    [
        ("2018-07-14", {}, "in the past"),
        ("2018-07-20", {}, "stale"),
        ("tomorrow", {}, "must be a date"),
        (DAY, {"max_hours": 0}, "max_hours"),
        (DAY, {"control_share": 1}, "control_share"),
        (DAY, {"rates": [-5]}, "rates"),
        (DAY, {"season": "2018-08-01:2018-07-01"}, "season"),
    ],
)
def test_what_cannot_be_planned_is_refused(programme, day, terms, message):
    with pytest.raises(ccrl_dr.InputError, match=message):
        programme.plan(day, terms=terms)


def test_a_budget_needs_a_season():
    with pytest.raises(ccrl_dr.InputError, match="season"):
        ccrl_dr.Settings(terms={"budget": 100})


def test_each_fallback_is_stated(programme, homes):
    def said(terms=None, day=DAY, **changed):
        plan = programme.update(**homes.tables(NOON) | changed).plan(day, terms=terms)
        return " ".join(plan.attrs["warnings"] + plan.attrs["summary"]), plan

    loads, weather = homes.tables(NOON).values()
    assert "never tried: 300" in said({"rates": [300]})[0]
    assert "the budget is spent" in said({"budget": 0})[0]
    assert "stale" in said(day="2018-07-17")[0]
    text, blind = said(weather=weather[:NOON])
    assert "no weather forecast" in text and blind.attrs["peak_high_kw"] - blind.attrs["peak_low_kw"] > 0
    leaver = homes.load.columns[0]
    text, plan = said(loads=loads.rename({leaver: "new"}, level="home"))
    assert "joined" in text and "silent" in text and leaver not in set(plan["home"])


def test_new_homes_start_on_what_the_old_ones_taught(programme, homes):
    tables = homes.tables(NOON)
    known = programme.plan(DAY, terms={"max_events": 7}).attrs
    renamed = tables["loads"].rename("new {}".format, level="home")
    new = programme.update(renamed, weather=tables["weather"]).plan(DAY, terms={"max_events": 7}).attrs
    assert new["homes_offered"] and new["expected_cost"] == pytest.approx(known["expected_cost"], rel=0.5)


@pytest.mark.parametrize(("day", "hours"), [("2018-03-10", 23), ("2018-11-03", 25)])
def test_a_day_on_which_the_clock_changes(programme, homes, day, hours):
    noon = noon_before(pd.Timestamp(day), ZONE)
    time = pd.date_range(end=noon, periods=30 * 24, freq="h", name="time")
    loads = homes.load["2018-06-01":][: len(time)].set_axis(time).stack().rename("total")
    night = pd.date_range(noon + pd.Timedelta(hours=37), periods=2, freq="h")
    limits = pd.DataFrame({"time": night, "capacity_kw": 1.0})
    plan = programme.update(loads).plan(day, limits=limits, terms={"season": f"{day}:{day}"})
    assert len(plan.attrs["hours"]["time"]) == hours and set(night) <= set(plan["time"])
    assert programme.plot_plan(plan).axes and programme.openadr(plan)


def test_the_loop_on_the_command_line_needs_no_torch(homes, tried, tmp_path):
    for name, table in homes.tables(NOON).items():
        table.to_csv(tmp_path / f"{name}.csv")
    pd.concat(homes.offers).to_csv(tmp_path / "made.csv", index=False)
    files = "--loads loads.csv --weather weather.csv"
    commands = [
        "prepare --out tidy",
        f"trial {files} --days 2018-07-16:2018-08-15 --rates 25,50 --out trial.csv",
        f"learn {files} --offers made.csv --capacity {tried[1]} --set overload_cost=1000 --out summer",
        (
            f"plan summer {files} --day 2018-07-16 --set terms.control_share=0.2 --out day.csv --openadr day.json "
            "--confirm"
        ),
        f"settle {files} --offers summer/offers.csv --netting event --out paid",
    ]
    code = f"""import sys
from ccrl_dr.cli.commands import main
assert [main(words.split()) for words in {commands}] == [0] * 5 and "torch" not in sys.modules"""
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

    offers = pd.read_csv(tmp_path / "day.csv", dtype={"home": str})
    events = [openadr3.Event.from_raw(request) for request in json.loads((tmp_path / "day.json").read_text())]
    sent = {
        (
            home,
            event.interval_period.start.timestamp() + 3600 * hour,
            100 * float(event.intervals[0].payloads[1].values[0]),
        )
        for event in events
        for home in event.targets
        for hour in range(int(event.interval_period.duration.total_seconds()) // 3600)
    }
    offered = offers[offers["rate"] > 0]
    assert sent == {(row.home, pd.Timestamp(row.time).timestamp(), row.rate) for row in offered.itertuples()}
    assert 0 < len(offered) < len(offers)
