"""Files that are easily misread: each gives the right values, or a message whose advice works."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ccrl_dr

pytestmark = [pytest.mark.filterwarnings("ignore::ccrl_dr.DataWarning"), pytest.mark.usefixtures("undrawn")]


@pytest.fixture
def read(tmp_path):
    "Prepares texts as files, and gives the tidy table and the notes."

    def call(kind, *texts, names=None, **settings):
        paths = [tmp_path / name for name in names or [f"file{'abc'[at]}.csv" for at in range(len(texts))]]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text if isinstance(text, str) else text.to_csv(index=False), encoding="utf-8")
        prepared = ccrl_dr.prepare(**{kind: paths}, **{"timezone": "America/Chicago"} | settings)
        return getattr(prepared, kind), "\n".join(prepared.notes)

    return call


def stamps(count, step="h", first="2023-06-13", timezone=None):
    return pd.date_range(first, periods=count, freq=step, tz=timezone)


def mapping(unit=None, **columns):
    return {"columns": columns, "unit": unit}


REFERENCES = (Path(__file__).parents[2] / "shared/data/awkward").glob("expected*.json")
REFERENCE_CASES = [
    case
    for path in sorted(REFERENCES)
    if path.stem != "expected-settle"
    for case in json.loads(path.read_text(encoding="utf-8"))
] or [{"file": "absent"}]
VALUES = {"loads": "total", "prices": "price_per_mwh", "weather": "temperature_c"}


@pytest.mark.parametrize("case", REFERENCE_CASES, ids=lambda case: str(case["file"]))
def test_the_reference_files(shared, command, tmp_path, case):
    kind = case["kind"]
    paths = [shared / "data/awkward" / name for name in np.atleast_1d(case["file"])]
    words = ["prepare", f"--{kind}", *paths, *case["args"], "--out", tmp_path]
    if case.get("says") == "location":
        assert "keep=location_id:0" in command(*words, status=2).err
        assert len(command(*words, "--weather-columns", "keep=location_id:0").out) > 0
        return
    if case.get("says") == "--loads-timezone":
        assert "--loads-timezone UTC" in command(*words, status=2).err
        return
    said = command(*words).out
    if "right" not in case:
        assert re.search(f"Warning: .*{case['says']}", said)
        return
    table = pd.read_csv(tmp_path / f"{kind}.csv")
    right = case["right"]
    assert table["time"].nunique() == right["hours"]
    assert pd.to_datetime(table["time"], utc=True).min().isoformat() == right["first"]
    # Temperatures off the hourly grid can be put on it in several ways.
    assert table[VALUES[kind]].sum() == pytest.approx(right["sum"], abs=0.002, rel=1e-4 * (kind == "weather"))
    assert kind != "loads" or table["home"].nunique() == right["homes"]
    assert "export" not in right or table["export"].sum() == pytest.approx(right["export"], abs=0.002)

    (recipes,) = tmp_path.glob("*.recipe.toml")
    command("prepare", f"--{kind}", *paths, "--config", recipes, "--out", tmp_path / "again")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "again" / f"{kind}.csv"), table)


def test_homes_with_their_own_intervals(read):
    parts = [
        pd.DataFrame({"time": stamps(2 * 60 // step, f"{step}min"), "home": step, "total": step / 60})
        for step in (15, 30)
    ]
    assert read("loads", pd.concat(parts))[0]["total"].tolist() == [1] * 4


def test_a_meter_that_changes_its_interval(read):
    time = stamps(12).append(stamps(48, "15min", "2023-06-13 12:00"))
    assert (
        read("loads", pd.DataFrame({"time": time, "home": "a", "total": [1] * 12 + [0.25] * 48}))[0]["total"].tolist()
        == [1] * 24
    )


def test_the_advice_on_a_clock_without_summer_time_works(read):
    for first in ("2023-03-11", "2023-11-04"):
        table = pd.DataFrame({"time": stamps(72, first=first), "home": "a", "total": 1.0 + np.arange(72) % 5})
        (advised,) = re.findall(r"--loads-timezone ([\w/+-]+)", read("loads", table)[1])
        loads, notes = read("loads", table, loads_format={"timezone": advised})
        assert loads["total"].tolist() == table["total"].tolist() and "Warning" not in notes


def test_zeros_are_an_outage_unless_they_are_a_habit_or_said_to_be_real(read):
    time = stamps(240)
    outage = pd.DataFrame({"time": time, "home": "a", "total": np.where((time.day == 15) & (time.hour < 9), 0, 1)})
    assert [len(read("loads", outage, loads_format={"zeros": zeros})[0]) for zeros in ("outage", "real")] == [231, 240]
    assert len(read("loads", outage.assign(total=np.where(abs(time.hour - 13) < 5, 0, 1)))[0]) == 240


def test_files_are_one_home_only_if_they_agree(read):
    may, june = (pd.DataFrame({"t": stamps(24, first=day), "e": 1}) for day in ("2023-05-31", "2023-06-01"))
    form = mapping("kWh", time="t", total="e")
    assert set(read("loads", may, june, names=["flat 7 May.csv", "flat 7 June.csv"], loads_format=form)[0]["home"]) == {
        "flat 7"
    }
    assert (
        read("loads", may, may.assign(e=2), names=["2001.csv", "2002.csv"], loads_format=form)[0]["home"].nunique() == 2
    )
    assert "overlap" in read("loads", may, june, loads_format=form)[1]


def test_a_stated_unit_is_followed(read):
    assert read("loads", "time,home,total\n,,Wh\n2023-06-13 00:00,a,500\nSum,,500")[0]["total"].tolist() == [0.5]
    text = "When,Price (p/kWh)\n2023-06-13 00:00,18"
    assert read("prices", text, prices_format=mapping(time="When", price="Price (p/kWh)"))[0][
        "price_per_mwh"
    ].tolist() == [180]
    assert (
        read("prices", "timestamp,price\n2023-06-13 00:00,18", prices_format={"unit": "cents_per_kwh"})[0].iloc[0, 1]
        == 180
    )
    with pytest.raises(ccrl_dr.InputError, match="the unit 'therms'"):
        read("loads", "time,home,total\n,,therms\n2023-06-13 00:00,a,5")


def test_end_times_beside_a_date(read):
    time = stamps(48) + pd.Timedelta(hours=1)
    table = pd.DataFrame(
        {"Date": stamps(48).strftime("%Y-%m-%d"), "End Time": time.strftime("%H:%M"), "E": np.arange(1.0, 49)}
    )
    loads, _ = read("loads", table, loads_format=mapping("kWh", time="Date+End Time", total="E"))
    assert (loads["total"].tolist(), loads["time"][0].hour) == (table["E"].tolist(), 0)


def test_smart_meter_texas_across_the_autumn_change_with_exports_and_estimates(read):
    time = stamps(100, "15min", "2023-11-05", "America/Chicago")
    rows = pd.DataFrame({"ESIID": "'0017", "USAGE_DATE": "11/05/2023", "USAGE_START_TIME": time.strftime(" %H:%M")})
    used = rows.assign(
        USAGE_KWH=np.repeat(np.arange(1, 26), 4) / 4,
        ESTIMATED_ACTUAL=["E"] + ["A"] * 99,
        CONSUMPTION_SURPLUSGENERATION="Consumption",
    )
    loads, notes = read(
        "loads", pd.concat([used, used.assign(USAGE_KWH=9, CONSUMPTION_SURPLUSGENERATION="Surplus Generation")])
    )
    assert (loads["total"].tolist(), loads["estimated"].sum(), loads["home"][0]) == (list(range(1, 26)), 1, "0017")
    assert "export are metered apart" in notes


def test_green_button_csv_with_exports_and_rows_that_lack_their_notes(read):
    text = "Name,NOBODY\n\nTYPE,DATE,START TIME,END TIME,IMPORT (kWh),EXPORT (kWh),NOTES\n"
    text += (
        "Electric usage,2023-06-13,00:00,00:59,0.5,2\nElectric usage,2023-06-13,01:00,01:59,0.7,0,* This data was "
        "estimated\n"
    )
    loads, notes = read("loads", text + "Natural gas usage,2023-06-13,01:00,01:59,9,0\n")
    assert (loads["total"].tolist(), loads["estimated"].tolist(), "export are metered apart" in notes) == (
        [0.5, 0.7],
        [0, 1],
        True,
    )


def test_a_gap_in_dataports_solar_is_a_gap_in_the_total(read):
    time = stamps(72, timezone="America/Chicago")
    solar = np.where(abs(time.hour - 12) > 5, np.nan, np.where(time.day == 14, np.nan, 2))
    loads, _ = read(
        "loads",
        pd.DataFrame(
            {"dataid": 1, "localhour": time, "grid": 3 - np.where(abs(time.hour - 12) > 5, 0, 2), "solar": solar}
        ),
    )
    assert (set(loads["total"]), len(loads)) == ({3}, 72 - 11)


def test_solar_without_an_export_is_not_use_and_a_long_header_is_read(read):
    columns = {"utc_timestamp": stamps(4, timezone="UTC"), **{f"DE_KN_public{n}_something_else": 0 for n in range(900)}}
    table = pd.DataFrame(
        columns | {"DE_KN_residential1_grid_import": [0, 1, 2, 3], "DE_KN_residential1_pv": [0, 5, 10, 15]}
    )
    loads, notes = read("loads", table)
    assert loads["total"].tolist() == [1, 1, 1] and "import alone" in notes


def test_a_price_file_with_a_single_stamp(read):
    assert (
        read("prices", "Date,Price,Zone\n7/3/2023 1:00 PM,30,LZ_AEN\n7/3/2023 1:00 PM,40,LZ_CPS", zone="LZ_CPS")[
            0
        ].iloc[0, 1]
        == 40
    )
    assert len(read("prices", "time,price_per_mwh\n2023-07-03 13:45,30")[0]) == 1


@pytest.mark.parametrize("timezone", ["Asia/Kolkata", "Australia/Adelaide", "America/St_Johns"])
def test_zones_half_an_hour_off(timezone, tmp_path):
    time = stamps(24 * 14, first="2023-03-05", timezone=timezone)
    loads = pd.DataFrame({"time": time.tz_convert("UTC"), "home": "a", "total": np.where(time.hour == 18, 4.0, 1.0)})
    data = {"loads": loads, "prices": pd.DataFrame({"time": time, "price_per_mwh": 30})}
    assert ccrl_dr.prepare(**data, timezone=timezone).loads["total"].tolist() == loads["total"].tolist()
    result = ccrl_dr.run(
        **data, timezone=timezone, controllers=["none"], forecast={"source": "yesterday"}, out=tmp_path
    )
    assert result.table.loc["none", "peak_kw"] == 4 and ccrl_dr.load(tmp_path).update().outlook()["load_kw"].max() == 4
    assert "do not start on the local hour" in "".join(ccrl_dr.prepare(loads=loads, timezone="UTC").notes)


def test_home_1_and_home_1_point_0(read):
    one, two = (f"time,home,total\n2023-06-13 0{hour}:00,{home},1" for hour, home in [(0, "1"), (1, "1.0")])
    loads, notes = read("loads", one, two)
    assert loads["home"].tolist() == ["1", "1"] and "If they are two homes" in notes


def test_every_kind_of_weather_file_gives_the_same(read):
    epw = "LOCATION,A,B,C,D,1,30,-97,-6.0,1\nDESIGN CONDITIONS,0\n2023,6,12,24,60,x,20.0\n2023,6,13,1,60,x,25.0"
    meteo = (
        "latitude,longitude,elevation,utc_offset_seconds\n30,-97,1,0\n\ntime,temperature_2m (°F)\n"
        "2023-06-13T06:00,68\n2023-06-13T07:00,77"
    )
    for text in (epw, meteo, "time,temperature_c\n2023-06-13 01:00,20\n2023-06-13 02:00,25"):
        weather, _ = read("weather", text)
        assert (weather["temperature_c"].tolist(), str(weather["time"][0])) == ([20, 25], "2023-06-13 01:00:00-05:00")


@pytest.mark.skipif(sys.platform != "linux", reason="caps the memory of a process")
def test_a_mistyped_year_is_refused_under_a_cap_on_memory(tmp_path):
    table = pd.DataFrame(
        {"time": stamps(48, first="2018-07-01").astype(str).repeat(500), "home": np.tile(range(500), 48), "total": 1}
    )
    table.loc[7, "time"] = "2038-07-01 00:00:00"
    table.to_csv(tmp_path / "loads.csv", index=False)
    code = (
        "import resource, sys; resource.setrlimit(resource.RLIMIT_DATA, (1 << 30,) * 2)\nfrom "
        "ccrl_dr.cli.commands import main; sys.exit(main())"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, "prepare", "--loads", "loads.csv", "--timezone", "UTC", "--out", "out"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2 and "2038-07-01" in done.stderr and "mistyped year" in done.stderr
