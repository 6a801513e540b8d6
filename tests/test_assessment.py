"""An assessment foretells a real season, says so plainly, and leads on to a programme."""

import html
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from street import DAY, STREET, TERMS, ZONE, moment, read

import ccrl_dr

pytestmark = [pytest.mark.filterwarnings("ignore::ccrl_dr.DataWarning"), pytest.mark.usefixtures("undrawn")]

LOADS = STREET.usual.stack().rename("total").reset_index()
SEASON = {"rates": [30], "max_hours": 3, "max_events": 8, "season": TERMS["season"]}
GRID = {"weather": STREET.weather, "timezone": ZONE, "capacity": 3.4 * 18, "overload_cost": 1000}
FILES = f"--loads loads.csv --weather weather.csv --timezone {ZONE} --set overload_cost=1000"
FEW_DAYS = "--set terms.season=2021-07-28:2021-07-30"


@pytest.fixture
def ask(command, tmp_path, monkeypatch):
    "Runs assess in a folder that has the street's files, where the first transformer's name is hostile."
    monkeypatch.chdir(tmp_path)
    LOADS.to_csv("loads.csv", index=False)
    STREET.weather.to_csv("weather.csv", index=False)
    names = ["=1+1 <b>$x$", "T2", "T3"]
    pd.DataFrame({"home": STREET.homes, "transformer": names * 6}).to_csv("roster.csv", index=False)
    pd.DataFrame({"transformer": names, "capacity_kw": [15, 21, 60]}).to_csv("limits.csv", index=False)
    return lambda line, *more, status=0: "".join(command("assess", *line.split(), *more, status=status))


def next_command(folder):
    report = Path(folder, "report.html").read_text(encoding="utf-8")
    return shlex.split(html.unescape(re.search(r"<code>(.*)</code></pre>\s*</body>", report)[1]))[1:]


def test_a_rehearsal_foretells_a_season_that_is_really_run():
    def offered(offers):
        rates = offers.pivot_table("rate", "time", "home").reindex(index=STREET.time, columns=STREET.homes)
        return rates > 0

    def readings(offers, until):
        load = STREET.usual * (1 - 0.2 * offered(offers))
        return load[load.index < until].stack().rename("total")

    offers = STREET.trial.replace({"rate": {60: 30}})
    programme = ccrl_dr.learn(loads=readings(offers, moment("07-27 12:00")), offers=offers, terms=SEASON, **GRID)
    days = pd.date_range(*SEASON["season"].split(":"))
    for day in days:
        noon = (day - pd.Timedelta(hours=12)).tz_localize(ZONE)
        plan = programme.update(readings(offers, noon), weather=STREET.weather).plan(day, at=noon)
        programme.confirm(plan)
        offers = pd.concat([offers, plan])
    loads = readings(offers, STREET.time[-1])
    paid = ccrl_dr.settle(loads=loads, offers=offers, period=SEASON["season"], weather=STREET.weather, timezone=ZONE)
    hours = slice(moment("07-28 06:00"), moment("08-09 05:00"))
    before = (STREET.usual[hours].sum(axis=1) - GRID["capacity"]).clip(lower=0).sum()
    after = (loads.unstack()[hours].sum(axis=1) - GRID["capacity"]).clip(lower=0).sum()

    found = ccrl_dr.assess(loads=LOADS, response=0.2, enrolled=1, terms=SEASON, **GRID)
    (option,) = found.options.itertuples()
    assert found.loading["overload_kwh"].sum() == pytest.approx(before)
    assert option.overload_avoided_kwh == pytest.approx(before - after, rel=0.25)
    assert option.payments == pytest.approx(paid.summary["payments"], rel=0.25)
    assert option.events_per_home <= SEASON["max_events"]


def test_names_stay_text_and_the_report_leads_to_a_programme(ask, command):
    printed = ask(f"{FILES} {FEW_DAYS} --roster roster.csv --limits limits.csv --response 0.3 --enrolled 1 --out found")
    assert "2 of the 3 limits are exceeded" in printed and "$" in printed
    assert read("found/loading.csv")["transformer"].fillna("").tolist() == ["", "'=1+1 <b>$x$", "T2", "T3"]
    assert len(read("found/held.csv")) == 4 and read("found/options.csv")["overload_avoided_kwh"].item() > 0
    assert "<b>" not in Path("found/report.html").read_text(encoding="utf-8")
    assert "response is assumed" in command(*next_command("found")).err
    assert ccrl_dr.load("found-programme").settings.terms.season == "2022-07-28:2022-07-30"


def test_it_says_so_when_a_programme_is_needless_or_useless(ask):
    assert "There is no overload" in ask(f"{FILES} --capacity 100 --out fine --response", "")
    assert not Path("fine/options.csv").exists() and read("fine/overloads.csv").empty
    assert "added_evs=0.3" in next_command("fine")
    assert "would not help" in ask(f"{FILES} {FEW_DAYS} --capacity 55 --response 0 --enrolled 1 --out useless")


def test_more_cars_bring_more_overload_and_ageing():
    today, later = (ccrl_dr.assess(loads=LOADS, response=[], added_evs=share, **GRID).loading for share in (0, 0.5))
    assert (later[["peak_kw", "overload_kwh", "days_aged"]] > today[["peak_kw", "overload_kwh", "days_aged"]]).all(
        axis=None
    )


def test_a_silent_meter_still_draws_and_a_long_gap_is_survived():
    is_lost = (LOADS["home"] == "001") & (LOADS["time"] > moment("07-20"))
    is_lost |= LOADS["time"].between(moment("07-25"), moment("07-29"))
    terms = SEASON | {"season": "2021-07-28:2021-08-01"}
    whole = ccrl_dr.assess(loads=LOADS, response=[], terms=terms, **GRID)
    holed = ccrl_dr.assess(loads=LOADS[~is_lost], response="notices", enrolled=1, terms=terms, **GRID)
    assert holed.loading["peak_kw"].item() == pytest.approx(whole.loading["peak_kw"].item(), rel=0.04)
    assert any("too old or too few" in text for text in holed.summary["notes"]["warnings"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (f"--loads loads.csv --timezone {ZONE} --capacity 60 --response automatic", "automatic needs the weather"),
        (f"{FILES} --capacity 60 --set terms.season=2021-06-15:2021-07-15", "Too few days for a baseline"),
        (f"{FILES} --capacity 60 --set terms.season=2027-06-15:2027-07-15", "has no readings"),
        (f"{FILES} --roster roster.csv --capacity 60", "have no rating"),
        (FILES, "needs a limit"),
    ],
)
def test_bad_input_is_named(ask, options, message):
    assert message in ask(f"{options} --out found", status=2)
    assert not Path("found").exists()


def test_without_weather_notices_are_rehearsed_and_nothing_ages():
    terms = {"season": "2021-07-28:2021-07-29"}
    found = ccrl_dr.assess(loads=LOADS, timezone=ZONE, capacity=60, enrolled=1, terms=terms)
    assert found.options["response"].tolist() == ["notices"] and found.loading["days_aged"].isna().all()


def test_homes_can_answer_as_a_programme_has_learnt(made):
    terms = {"season": "2021-07-28:2021-07-30"}
    found = ccrl_dr.assess(loads=LOADS, response=[made / "summer", "notices"], enrolled=1, terms=terms, **GRID)
    learnt, notices = found.options["overload_avoided_kwh"]
    assert learnt > notices


def test_real_events_outweigh_an_assumed_response(tmp_path):
    start = {"out": tmp_path, "overwrite": True, "weather": STREET.weather}
    programme = ccrl_dr.learn(loads=STREET.loads("07-01"), response=0.05, **start | STREET.settings(), timezone=ZONE)
    assert programme.response.loc[30, "share_of_load"] == pytest.approx(0.05, abs=0.01)
    plan = programme.update(LOADS[LOADS["time"] < moment("07-27 12:00")], weather=STREET.weather).plan(DAY)
    assert any("response is assumed" in text for text in plan.attrs["warnings"])
    assert ccrl_dr.learn(loads=STREET.loads("07-03"), offers=STREET.trial[:54], **start).summary["assumed"]
    programme = ccrl_dr.learn(loads=STREET.loads("07-27"), offers=STREET.trial, **start)
    assert not programme.summary["assumed"] and programme.response.loc[30, "share_of_load"] > 0.13
