"""What invented homes are paid. Each draws 3 kW, but for 1.8 kW from 15:00 to 19:00 on 23 June and 12 July."""

import json
import re
import shlex

import pandas as pd
import pytest

import ccrl_dr

pytestmark = [pytest.mark.filterwarnings("ignore::ccrl_dr.DataWarning"), pytest.mark.usefixtures("undrawn")]
ZONE = "America/Chicago"
JULY = "start,end,rate\n2022-07-12 15:00,2022-07-12 19:00,50\n"
BOTH = JULY + "2022-06-23 15:00,2022-06-23 19:00,50\n"


@pytest.fixture
def load():
    time = pd.date_range("2022-05-20", "2022-07-17 23:00", freq="h", name="time")
    event = time.strftime("%m-%d").isin(["06-23", "07-12"]) & time.hour.isin(range(15, 19))
    load = pd.DataFrame(3.0, time, pd.Index(["A", "B"], name="home"))
    load[event] = 1.8
    return load


@pytest.fixture
def settle(load, command, tmp_path):
    "Settles the text of an offers file against `load` as it then is. Returns each home's cents, and what was said."

    def call(offers, *words, out="out", status=0):
        load.stack().rename("total").to_csv(tmp_path / "loads.csv")
        (tmp_path / "offers.csv").write_text(offers, encoding="utf-8")
        files = ["--loads", tmp_path / "loads.csv", "--offers", tmp_path / "offers.csv", "--out", tmp_path / out]
        said = "".join(
            command("settle", *files, "--baseline", "ten_day", "--timezone", ZONE, "--overwrite", *words, status=status)
        )
        homes = tmp_path / out / "homes.csv"
        return {} if status else pd.read_csv(homes).dropna(subset="home").set_index("home")["payment"].to_dict(), said

    return call


@pytest.mark.parametrize(
    ("offers", "cents"),
    [
        ("time,home,rate\n2022-07-12 15:00,A,$0.75\n", 90),
        ("time,home,rate\n2022-07-12 15:00,A,0.75 €\n", 90),
        ("time,home,rate\n2022-07-12 15:00,A,75¢\n", 90),
        ("time,home,rate (USD/kWh)\n2022-07-12 15:00,A,0.75\n", 90),
        ("time,home,rate [$/MWh]\n2022-07-12 15:00,A,750\n", 90),
        ("time,home,rate\n,,$/kWh\n2022-07-12 15:00,A,0.75\n", 90),
        ("time,end,home,rate\n2022-07-12 15:00,2022-07-12 19:00,A,50\n", 240),
        ("time,home,rate\n2022-07-12 15:00-18:00,A,50\n", 180),
        ("time,home,rate\n2022-07-12T20:00Z,A,50\n", 60),
    ],
)
def test_an_offer_is_paid_as_it_is_written(settle, offers, cents):
    assert settle(offers)[0] == {"A": cents}


@pytest.mark.parametrize(
    ("offers", "cents"),
    [
        ("time,Kundennummer,rate\n2022-07-12 15:00,B,50\n", {"B": 60}),
        ("time,through,home,rate\n2022-07-12 15:00,2022-07-12 19:00,B,50\n", {"B": 240}),
    ],
)
def test_a_column_that_could_change_a_payment_is_named_and_the_advice_works(settle, offers, cents):
    said = settle(offers, status=2)[1]
    assert settle(offers, *shlex.split(re.search(r"(?m)^  --offers-columns .*", said)[0]))[0] == cents


def test_an_empty_home_is_nobody(settle):
    paid, said = settle("time,home,rate\n2022-07-12 15:00,A,50\n2022-07-12 16:00,,50\n")
    assert paid == {"A": 60} and "cell is empty" in said


def test_the_offers_have_their_own_flags(settle):
    words = ["--offers-unit", "per_kwh", "--offers-timezone", "UTC"]
    assert settle("time,home,rate\n2022-07-12 20:00,A,0.5\n", *words)[0] == {"A": 60}


def test_a_period_pays_its_own_events_and_keeps_the_others_out_of_the_baselines(settle, load):
    load.loc["2022-07-08 15:00":"2022-07-08 18:00"] = 0.5
    offers = BOTH + "2022-07-08 15:00,2022-07-08 19:00,50\n"
    assert settle(offers, "--period", "2022-07-11:2022-07-17")[0] == {"A": 240, "B": 240}


def test_a_faulty_reading_is_named_and_earns_nothing(settle, load):
    load.loc["2022-07-07 16:00", "B"] = 90
    paid, said = settle(JULY)
    assert paid == {"A": 240, "B": 240} and "B at 2022-07-07 16:00" in said


def test_an_export_counts_and_stops_nobody(settle, load):
    load.loc[load.index.hour == 12, "B"] = -2
    load.loc["2022-07-12 15:00", "B"] = -1
    assert settle(JULY)[0] == {"A": 240, "B": 380}


@pytest.mark.parametrize(("zone", "holiday"), [("US/Eastern", "2022-07-04"), ("America/Toronto", "2022-07-01")])
def test_a_holiday_is_not_a_working_day(settle, load, zone, holiday):
    load.loc[holiday] = 9
    assert settle(JULY, "--timezone", zone)[0] == {"A": 240, "B": 240}


@pytest.mark.parametrize(("netting", "cents"), [("hour", 300), ("event", 180), ("month", 180), ("season", 100)])
def test_netting_and_that_everything_adds_up(settle, load, tmp_path, netting, cents):
    "A's hours earn 60, 60, 60 and 0 in June, and 60, 60, -100 and -100 in July."
    load.loc["2022-06-23 18:00", "A"] = 3
    load.loc["2022-07-12 17:00":"2022-07-12 18:00", "A"] = 5
    load["B"] *= 0.98765
    paid, _ = settle(BOTH, "--netting", netting)
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert paid["A"] == cents and summary["payments"] == pytest.approx(sum(paid.values()), abs=1e-9)
    for home, path in zip(paid, sorted(tmp_path.glob("out/statements/*.txt")), strict=True):
        *lines, total = map(float, re.findall(r"  (-?\d+\.\d\d)$", path.read_text(), re.MULTILINE))
        assert sum(lines) == pytest.approx(total, abs=1e-9) and total == round(paid[home]) / 100


def test_a_correction_gives_each_homes_difference(settle, load, tmp_path):
    settle(JULY, out="first")
    load.loc["2022-07-12 15:00"] = [0.8, 2.8]
    settle(JULY, "--previous", tmp_path / "first")
    assert pd.read_csv(tmp_path / "out/homes.csv")["difference"].tolist() == [50, -50]
    assert "You get $0.50 more" in (tmp_path / "out/statements/1-A.txt").read_text()


def test_controls_take_out_what_the_day_did_to_everyone(load):
    "On the event's day everyone uses a tenth less, and those with an offer two fifths less again."
    homes = pd.concat([load.add_suffix(str(copy)) for copy in range(3)], axis=1).rename_axis(columns="home")
    controls = ["B0", "B1", "B2"]
    homes[controls] = 3.0
    homes.loc["2022-07-12"] *= 0.9
    tables = {"loads": homes["2022-06-24":].stack().rename("total"), "control": pd.DataFrame({"home": controls})}
    offers = pd.DataFrame({"start": ["2022-07-12 15:00"], "end": "2022-07-12 19:00", "rate": 50})
    settlement = ccrl_dr.settle(**tables, offers=offers, baseline="ten_day", timezone=ZONE)
    assert (settlement.summary["cut"], settlement.summary["control"]["cut"]) == pytest.approx((0.46, 0.4))
    assert settlement.homes.query("payment > 0")["home"].tolist() == ["A0", "A1", "A2"]
