"""No cent and no private file depends on an option. Each invented home uses about 2 kWh an hour, and cuts nothing."""

import stat
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ccrl_dr

pytestmark = [pytest.mark.filterwarnings("ignore::ccrl_dr.DataWarning"), pytest.mark.usefixtures("undrawn")]
ZONE = "America/Chicago"
OFFERS = pd.DataFrame({"start": ["2022-07-12 15:00"], "end": "2022-07-12 19:00", "rate": 50})
EVENT = slice("2022-07-12 15:00", "2022-07-12 18:00")
NOISE_CENTS = 5  # more than the homes' small swings can earn


@pytest.fixture
def load():
    time = pd.date_range("2022-05-20", "2022-07-17 23:00", freq="h", name="time")
    swings = np.random.default_rng(0).normal(0, 0.005, (len(time), 2))
    return pd.DataFrame(2 + swings, time, pd.Index(["A", "B"], name="home")).round(3)


def long(load):
    return load.stack().rename("total").reset_index()


def settle(loads, **more):
    return ccrl_dr.settle(loads=loads, offers=OFFERS, **{"timezone": ZONE} | more)


@pytest.mark.parametrize(
    ("hours", "reading", "held"),
    [
        (EVENT, 0, 4),
        (slice("2022-07-11", "2022-07-12"), 0.001, 4),
        (slice("2022-07-12 16:00", "2022-07-12 16:00"), -9.999, 1),
        (slice("2022-07-12 17:00", "2022-07-12 18:00"), 0, 2),
    ],
)
def test_a_reading_that_cannot_be_real_is_held(load, hours, reading, held):
    load.loc[hours, "A"] = reading
    found = settle(long(load)).summary
    assert found["payments"] < NOISE_CENTS and found["hours_held"] == held


def test_what_prepare_filled_is_not_paid(load, command, tmp_path):
    load[load.index.hour.isin(range(15, 19))] += 3
    load.loc["2022-07-12 16:00":"2022-07-12 17:00", "A"] = np.nan
    load.loc["2022-07-12 15:00", "A"] = load.loc["2022-07-12 18:00", "A"] = 4.9
    long(load).dropna().to_csv(tmp_path / "raw.csv", index=False)
    command("prepare", "--loads", tmp_path / "raw.csv", "--timezone", ZONE, "--out", tmp_path / "tidy")
    raw, tidy = (settle(tmp_path / name).summary for name in ("raw.csv", "tidy/loads.csv"))
    assert (tidy["payments"], tidy["hours_held"]) == (raw["payments"], 2)


@pytest.mark.parametrize("flag", ["Derived", "ESTIMATED", "Substituted"])
def test_a_reading_that_the_file_flags_is_held(load, flag):
    load.loc[EVENT, "A"] = [1, 1.1, 1.2, 1.3]
    loads = long(load)
    found = settle(loads.assign(quality=np.where(loads["total"] < 1.5, flag, "Actual"))).summary
    assert found["payments"] < NOISE_CENTS and found["hours_held"] == 4


def test_the_clock_of_local_offers_is_asked_for(load):
    load.loc[EVENT, "A"] -= 1
    in_utc = long(load.tz_localize("America/Los_Angeles").tz_convert("UTC"))
    with pytest.raises(ccrl_dr.InputError, match="timezone"):
        ccrl_dr.settle(loads=in_utc, offers=OFFERS)
    assert settle(in_utc, timezone="America/Los_Angeles").summary["payments"] == pytest.approx(200, abs=NOISE_CENTS)


@pytest.mark.parametrize(("zone", "currency"), [("Europe/Berlin", "EUR"), ("Australia/Sydney", "AUD"), (ZONE, "USD")])
def test_a_bill_is_in_the_countrys_currency(load, zone, currency):
    assert set(settle(long(load), timezone=zone).billing["currency"]) == {currency}


@pytest.mark.parametrize("mark", ["x", "yes", "1"])
def test_a_blank_beside_yes_marks_is_a_no(load, mark, tmp_path):
    (tmp_path / "roster.csv").write_text(f"home,enrolled\nA,{mark}\nB,\n")
    assert settle(long(load), roster=tmp_path / "roster.csv").homes["home"].tolist() == ["A"]


def test_a_no_break_space_is_a_space(load):
    offers = OFFERS.assign(home="Flat\N{NO-BREAK SPACE}A")
    settlement = ccrl_dr.settle(loads=long(load.add_prefix("Flat ")), offers=offers, timezone=ZONE)
    assert settlement.rows["note"].tolist() == [""] * 4


def mode(path):
    return stat.S_IMODE(Path(path).stat().st_mode)


def test_members_data_is_private_and_stays_so(do):
    do("P --confirm")
    Path("summer/offers.csv").chmod(0o600)
    do("P --day 2021-07-29 --confirm")
    do("S summer")
    do("prepare --loads loads.csv --out tidy")
    assert [mode(name) for name in ("summer/offers.csv", "summer", "paid", "tidy")] == [0o600, 0o700, 0o700, 0o700]


@pytest.mark.parametrize("text", ["a\r=1+1", "a;=1+1", "a\x1b[2Jb"])
def test_a_reason_and_a_name_stay_text(do, command, text):
    for name in ("loads.csv", "trial.csv"):
        pd.read_csv(name, dtype=str).replace({"home": {"002": text}}).to_csv(name, index=False, quoting=1)
    printed = do("learn --config terms.toml --loads loads.csv --weather weather.csv --offers trial.csv --out odd")
    do("plan odd --loads loads.csv --weather weather.csv --day 2021-07-28 --confirm")
    printed += "".join(command("cancel", "odd", "--day", "2021-07-28", "--reason", text))
    assert "\x1b" not in printed and "\r" not in printed
    for path in Path("odd").glob("*.csv"):
        assert not any(danger in path.read_bytes() for danger in (b"\r=", b";=", b"\x1b"))
    assert len(pd.read_csv("odd/offers.csv")) == len(pd.read_csv("trial.csv"))


def test_a_stated_setting_takes_effect_or_is_named():
    env = ccrl_dr.DemandResponseEnv(
        actions="joint", forecast={"source": "yesterday"}, ddqn={"hidden": [8], "episodes": 2}
    )
    agent = ccrl_dr.ddqn.train_agent(env)
    assert (agent.settings.hidden, agent.settings.episodes) == ((8,), 2)
    assert ccrl_dr.Settings(quick=True, ddqn={"episodes": 500}).ddqn.episodes == 500
    brief = {"forecast": {"source": "yesterday"}, "test": "2018-07-01:2018-07-02", "controllers": ["rule"]}
    with pytest.warns(ccrl_dr.DataWarning, match="terms"):
        ccrl_dr.run(**brief, terms={"max_hours": 2})
