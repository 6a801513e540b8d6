"""A season's money on an invented street: one cost for one event, and bills that add up."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from street import DAY, STREET, moment, opened, read, summary

import ccrl_dr

pytestmark = [pytest.mark.filterwarnings("ignore::ccrl_dr.DataWarning"), pytest.mark.usefixtures("undrawn")]
ROSTER = pd.DataFrame({"home": STREET.homes, "account": "00007" + STREET.homes})


def metered(until="08-01", since="06-01"):
    "Write the readings, with every offer on record in them."
    loads = STREET.loads(until, read("summer/offers.csv"))
    loads = loads[loads["time"] >= moment(since)]
    loads.to_csv("loads.csv", index=False)
    return loads


def credits(folder="paid"):
    "The cents of a bill, by account."
    billing = pd.read_csv(Path(folder, "billing.csv"), dtype={"account": str})
    return (100 * billing["amount"]).round().groupby(billing["account"]).sum()


def status():
    return ccrl_dr.load("summer").status()


def test_an_event_costs_the_same_on_few_readings_and_on_all(do):
    do("P --confirm")
    metered("07-29 12:00", since="07-10")
    do("P --day 2021-07-30 --confirm")
    spent = status()["spent"]
    metered("07-29 12:00")
    do("B")
    assert 0 < spent == summary()["paid_in_season"] == status()["spent"]


def test_the_same_bill_again_is_nothing_and_a_correction_is_its_difference(do):
    do("P --confirm")
    loads = metered()
    do("B")
    assert credits().sum() == status()["billed"] > 0
    entries = len(ccrl_dr.load("summer").record)
    do("B")
    assert not credits().any() and len(ccrl_dr.load("summer").record) == entries

    rows = read("paid/settlement.csv").query("time > '2021-07-28' and rate > 0")
    row = rows[rows.groupby("home")["payment"].transform("sum") > 50].iloc[0]
    loads.loc[(loads["time"] == row["time"]) & (loads["home"] == row["home"]), "total"] += 0.5
    loads.to_csv("loads.csv", index=False)
    do("B")
    assert credits()[credits() != 0].to_dict() == {row["home"]: -row["rate"] / 2}
    statement = next(Path("paid/statements").glob(f"*-{row['home']}.txt")).read_text()
    assert "What changed" in statement and "never owe" not in statement


@pytest.mark.parametrize("line", ["B", "S --offers summer/offers.csv --previous first"])
@pytest.mark.parametrize("since", ["07-02", "07-25"])
def test_a_bill_stands_when_its_readings_are_only_absent(do, line, since):
    do("P --confirm")
    metered()
    do(line.replace(" --previous first", "") + " --out first")
    metered(since=since)
    do(line)
    assert credits("first").any() and not credits().any()


@pytest.mark.parametrize("netting", ["event", "month", "hour"])
def test_bills_for_periods_add_up_to_the_bill_for_all(do, netting):
    do(f"L --set terms.netting={netting}")
    do("P --confirm")
    metered()
    do("S summer")
    at_once = credits()
    bills = []
    for until in ("2021-07-08", "2021-07-17", "2021-07-23", DAY):
        do(f"B --until {until}")
        bills.append(credits())
    assert pd.concat(bills).groupby("account").sum().equals(at_once) and status()["billed"] == at_once.sum()


def test_a_programme_takes_over_what_was_billed_beside_its_record(do):
    do("P --confirm")
    metered()
    do("S --offers summer/offers.csv --period 2021-07-01:2021-07-27 --out first")
    do("B --previous first")
    assert credits().sum() == pytest.approx(status()["spent"], abs=len(STREET.homes) / 2)
    assert status()["billed"] == credits().sum() + credits("first").sum()
    do("B --previous first")
    assert not credits().any()


@pytest.mark.parametrize("later", ["", "--roster saved.csv"])
def test_an_account_keeps_its_zeros(do, later):
    ROSTER.to_csv("roster.csv", index=False)
    ROSTER.astype(int).to_csv("saved.csv", index=False)
    do("S --offers trial.csv --roster roster.csv --out first")
    do(f"S --offers trial.csv --previous first {later}")
    assert set(credits().index) == set(ROSTER["account"]) and not credits().any()


def test_a_cancelled_day_is_not_paid_from_a_copy_of_its_offers(do):
    do("P --confirm --out day.csv")
    do(f"cancel summer --day {DAY}")
    metered()
    assert "cancelled" in do("S --offers summer/offers.csv day.csv") and summary()["paid_in_season"] == 0


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda plan: plan.assign(rate=500), "none of 30, 60"),
        (lambda plan: plan.assign(rate=60, control=False), "budget"),
        (lambda plan: plan.assign(home=plan["home"].replace(plan["home"].iloc[0], "999")), "no meter"),
        (lambda plan: plan.assign(time=plan["time"] - pd.Timedelta(days=2)), "operating day"),
    ],
)
def test_a_plan_that_was_changed_is_checked_against_the_terms(do, change, named):
    programme = opened()
    plan = programme.plan(DAY, terms={"budget": 800})
    with pytest.raises(ccrl_dr.InputError, match=named):
        programme.confirm(change(plan))
    programme.confirm(plan)


@pytest.mark.parametrize(
    ("lost", "line"),
    [
        ("settings.toml", "S --offers summer/offers.csv"),
        ("settings.toml", "B"),
        ("manifest.json record/0002.json", "L"),
        ("manifest.json record/0002*", "L"),
    ],
)
def test_a_folder_that_has_lost_a_promise_says_so(do, lost, line):
    do("P --confirm")
    for path in [path for pattern in lost.split() for path in Path("summer").glob(pattern)]:
        path.unlink()
    assert "summer" in do(line, status=2)


@pytest.mark.parametrize("line", ["B", "L", "status summer", "S --offers summer/offers.csv"])
def test_a_record_that_is_cut_short_is_named(do, line):
    do("P --confirm")
    path = max(Path("summer/record").glob("*.parquet"))
    path.write_bytes(path.read_bytes()[:100])
    assert path.name in do(line, status=2)


def test_the_budget_is_of_the_season_to_date_and_the_rows_add_up_to_the_bill(do):
    do("P --confirm")
    metered("07-29 12:00")
    do("P --day 2021-07-30 --confirm")
    metered()
    do("S --offers summer/offers.csv --period 2021-07-30:2021-07-31")
    later = summary()
    do("S summer")
    rows = read("paid/settlement.csv")
    assert 0 < later["payments"] < later["paid_in_season"] == summary()["paid_in_season"]
    assert rows["waived"].sum() > 0 and rows[["payment", "waived"]].sum().sum() == pytest.approx(summary()["payments"])


@pytest.mark.parametrize("offers", ["summer", "--offers summer/offers.csv"])
def test_a_programme_settles_with_the_weather_that_it_holds(do, offers):
    do(f"S {offers}")
    do(f"settle {offers} --loads loads.csv --out bare")
    assert credits("bare").equals(credits())


def test_an_offer_between_two_occupants_is_held(do):
    roster = pd.concat([ROSTER.assign(until="2021-07-09"), ROSTER.assign(account="new" + ROSTER["home"])])
    roster.assign(**{"from": [None] * len(ROSTER) + ["2021-07-12"] * len(ROSTER)}).to_csv("roster.csv", index=False)
    assert "no account" in do("S --offers trial.csv --roster roster.csv")
    rows = read("paid/settlement.csv").query("time.str.startswith('2021-07-10') and rate > 0")
    assert not rows["payment"].any() and set(credits().index) <= set(roster["account"])
    statement = ccrl_dr.settle("paid/settings.toml").statement("002", account="new002")
    assert "Jun" not in statement and " 1 July" not in statement and "before this account" in statement


def test_a_statement_opens_with_the_money_and_the_board_sees_no_member(do):
    ROSTER.to_csv("roster.csv", index=False)
    words = "--set terms.sender=Hillside --set terms.contact=555-0100 --set terms.temperature_unit=fahrenheit"
    do(f"P --confirm --roster roster.csv {words}")
    metered()
    do("B")
    statement = next(Path("paid/statements").glob("*-002.txt")).read_text()
    assert f"You get ${credits()['00007002'] / 100:.2f}" in statement.split("\n\n")[1]
    assert all(text in statement for text in ("Hillside", "555-0100", "°F")) and "°C" not in statement
    found = json.loads(do("status summer --json --out board.html"))
    assert (found["billed"], found["reserved"]) == (credits().sum(), 0)
    assert found["budget_left"] == pytest.approx(found["budget"] - found["spent"])
    for page in (Path("board.html").read_text(), Path("paid/report.html").read_text()):
        assert "00007002" not in page and ">002<" not in page and str(Path.cwd()) not in page


def test_reading_a_programme_changes_nothing_and_a_copy_carries_on(do):
    do("P --confirm")
    metered()
    before = {path: path.read_bytes() for path in Path("summer").rglob("*") if path.is_file()}
    do("status summer")
    do("S summer")
    do("P --day 2021-08-01")
    assert before == {path: path.read_bytes() for path in Path("summer").rglob("*") if path.is_file()}
    shutil.move("summer", "moved")
    do("S moved --confirm --out again")
    assert credits("again").equals(credits())
