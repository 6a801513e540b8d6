"""Known readings, written out in many layouts, are read back. Where a file is in doubt, the advice settles it."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ccrl_dr
from ccrl_dr.cli.commands import main

pytestmark = pytest.mark.filterwarnings("ignore::ccrl_dr.DataWarning")
ZONE = "Europe/Berlin"
KWH = np.random.default_rng(0).uniform(0.2, 3, 96).round(2)
SUMMER = pd.date_range("2021-06-14", periods=96, freq="h", tz=ZONE)
AUTUMN = pd.date_range("2021-10-29", periods=96, freq="h", tz=ZONE)
SOLAR = np.where(SUMMER.hour.isin([11, 12, 13]), 1.25, 0)
CLOCK = "%Y-%m-%d %H:%M"


@pytest.fixture
def read(capsys, tmp_path):
    "Prepares a table. If that is refused, it runs the first command that is advised. Returns the loads and notes."

    def call(table, *more):
        table.to_csv(tmp_path / "home.csv", index=False)
        words = ["prepare", "--loads", str(tmp_path / "home.csv"), "--timezone", ZONE, *map(str, more)]
        for _ in range(2):
            status = main([*words, "--out", str(tmp_path / "out")])
            said = "".join(capsys.readouterr())
            if status == 0:
                return pd.read_csv(tmp_path / "out/loads.csv"), said
            words = [*shlex.split(re.search(r"ccrl-dr (prepare .*)", said)[1]), *map(str, more)]
        raise AssertionError(said)

    return call


def check(loads, time=SUMMER, kwh=KWH):
    assert list(pd.to_datetime(loads["time"], utc=True)) == list(time)
    np.testing.assert_allclose(loads["total"], kwh, atol=1e-3)


@settings(derandomize=True, deadline=None, max_examples=25, database=None)
@given(
    st.sampled_from([1, 2, 4]),
    st.sampled_from(["{n}", "H{n:02d}", "kWh_{n}", "slot {i}", "Periode {n}", "hh_{i}", "V{n:03d}", "{clock}"]),
    st.booleans(),
)
def test_a_day_to_a_row(parts, name, has_total):
    slots = [
        name.format(i=i, n=i + 1, clock=f"{i // parts:02d}:{60 // parts * (i % parts):02d}") for i in range(24 * parts)
    ]
    table = pd.DataFrame((KWH / parts).repeat(parts).reshape(4, -1), columns=slots)
    if has_total:
        table["Total"] = table.sum(axis=1).round(4)
    table.insert(0, "Date", SUMMER[::24].strftime("%Y-%m-%d"))
    check(ccrl_dr.prepare(loads=table, timezone=ZONE, loads_format={"unit": "kWh"}).loads)


@pytest.mark.parametrize("parts", [1, 4])
@pytest.mark.parametrize("names", [("Start", "End"), ("From", "To"), ("interval_start", "interval_end")])
def test_starts_and_ends_through_the_repeated_autumn_hour(read, names, parts):
    step = pd.Timedelta(hours=1) / parts
    start = pd.date_range(AUTUMN[0], periods=96 * parts, freq=step)
    columns = [start.strftime(CLOCK), (start + step).strftime(CLOCK), (KWH / parts).repeat(parts)]
    table = pd.DataFrame(dict(zip([*names, "kWh"], columns, strict=True)))
    check(read(table)[0], AUTUMN)
    form = {"columns": {"start": names[0], "end": names[1], "total": "kWh"}, "unit": "kWh"}
    check(ccrl_dr.prepare(loads=table, timezone=ZONE, loads_format=form).loads, AUTUMN)


@pytest.mark.parametrize(
    ("drawn", "sent"), [("A+ (kWh)", "A- (kWh)"), ("+A kWh", "-A kWh"), ("Import kWh", "Export kWh")]
)
def test_imports_and_exports_stay_two_columns(read, drawn, sent):
    loads, said = read(pd.DataFrame({"time": SUMMER.strftime(CLOCK), sent: SOLAR, drawn: KWH}))
    check(loads)
    assert loads["export"].tolist() == SOLAR.tolist() and "export" in said


def test_a_net_meter_is_read_and_called_so(read):
    net = np.where(SOLAR > 0, -SOLAR, KWH)
    loads, said = read(pd.DataFrame({"time": SUMMER.strftime(CLOCK), "kWh": net}))
    np.testing.assert_allclose(loads["total"] - loads["export"], net)
    assert " net " in said


@pytest.mark.parametrize("order", [1, -1])
def test_the_later_of_two_nem12_files_revises_the_earlier(tmp_path, order):
    paths = []
    for kwh, updated in (("0.5", "20210615010000"), ("0.25", "20210620010000")):
        paths.append(tmp_path / f"{updated}.csv")
        paths[-1].write_text(
            f"100,NEM12,{updated[:12]},A,B\n200,6001234567,E1,E1,E1,N1,M1,kWh,30,\n"
            f"300,20210614,{','.join([kwh] * 48)},A,,,{updated},\n900\n"
        )
    assert set(ccrl_dr.prepare(loads=paths[::order], timezone="Australia/Brisbane").loads["total"]) == {0.5}


def test_m_is_a_missing_temperature(read, tmp_path):
    weather = pd.DataFrame({"time": SUMMER.strftime(CLOCK), "temperature_c": ["20", "M", "22"] * 32})
    weather.to_csv(tmp_path / "weather.csv", index=False)
    read(pd.DataFrame({"time": SUMMER, "kWh": KWH}), "--weather", tmp_path / "weather.csv")
    assert pd.read_csv(tmp_path / "out/weather.csv")["temperature_c"][:3].tolist() == [20, 21, 22]


STAMPS = SUMMER.strftime(CLOCK)
IN_DOUBT = {
    "unknown headers": {"Aika": STAMPS, "Sähkö": KWH},
    "a date and a time": {"Pvm": SUMMER.strftime("%Y-%m-%d"), "Klo": SUMMER.strftime("%H:%M"), "Määrä (kWh)": KWH},
    "two registers": {"time": [*STAMPS, *STAMPS], "Rekisteri": ["X1"] * 96 + ["X2"] * 96, "kWh": [*KWH, *SOLAR]},
    "no unit": {"time": STAMPS, "Lukema": KWH},
}


@pytest.mark.parametrize("name", IN_DOUBT)
def test_following_the_advice_gives_the_readings(read, name):
    check(read(pd.DataFrame(IN_DOUBT[name]))[0])
