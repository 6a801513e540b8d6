"""Tables in no known layout: each is read rightly at once, or after one round of questions."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import ccrl_dr

pytestmark = [pytest.mark.filterwarnings("ignore::ccrl_dr.DataWarning"), pytest.mark.usefixtures("undrawn")]

CHICAGO = "America/Chicago"
VALUES = {"loads": "total", "prices": "price_per_mwh", "weather": "temperature_c"}


def week(first="2023-06-12", timezone=CHICAGO, step="h"):
    "The starts of a week's intervals."
    return pd.date_range(first, pd.Timestamp(first) + pd.Timedelta(days=7), freq=step, tz=timezone, inclusive="left")


def use_in(time, seed=0):
    "A made-up home's kW, low at night and high in the evening."
    noise = np.random.default_rng(seed).uniform(0, 0.4, len(time))
    return (0.3 + np.exp(-(((time.hour.to_numpy() - 19) / 3) ** 2)) + noise).round(3)


def bare(time):
    return time.strftime("%Y-%m-%d %H:%M")


def read(kind, table, **settings):
    prepared = ccrl_dr.prepare(**{kind: table}, **{"timezone": CHICAGO} | settings)
    return getattr(prepared, kind), "\n".join(prepared.notes)


TIME = week()
USE = use_in(TIME)
OTHER = use_in(TIME, 1)
IS_DAY = (TIME.hour >= 7) & (TIME.hour < 23)
PRICE = (60 * USE).round(2)
AIR = (25 + 6 * np.sin((TIME.hour.to_numpy() - 9) / 24 * 2 * np.pi)).round(1)
DATES = TIME.strftime("%m/%d/%Y")
NUMBERED = {"Date": DATES, "Hour": TIME.hour + 1}
RUNNING = {"Time": bare(TIME), "T1 (kWh)": 900 + np.cumsum(USE * IS_DAY), "T2 (kWh)": 700 + np.cumsum(USE * ~IS_DAY)}
PARTS = {"energy_price": PRICE - 3 * OTHER + USE, "congestion": 3 * OTHER, "loss": -USE, "lmp ($/MWh)": PRICE}
AT_ONCE = {
    "a cost beside the use": ("loads", {"Start": bare(TIME), "Cost": USE / 4, "Use (kWh)": USE}, USE),
    "tariffs with zeros": ("loads", {"At": bare(TIME), "HT kWh": USE * IS_DAY, "NT kWh": USE * ~IS_DAY}, USE),
    "running tariffs": ("loads", RUNNING, USE[1:]),
    "circuits and their sum": (
        "loads",
        {"At": bare(TIME), "a kW": USE, "b kW": OTHER, "c kW": USE + OTHER},
        USE + OTHER,
    ),
    "watts without a unit": ("loads", {"At": bare(TIME), "Power": 1000 * USE, "Voltage": 230 + OTHER}, USE),
    "numbered hours": ("loads", {**NUMBERED, "kWh": USE}, USE),
    "ten digits": ("loads", {"stamp": TIME.strftime("%Y%m%d%H"), "kWh": USE}, USE),
    "a column for each part of the date": (
        "loads",
        {"Year": TIME.year, "Month": TIME.month, "Day": TIME.day, "Hour": TIME.hour, "kWh": USE},
        USE,
    ),
    "homes named by numbers": (
        "loads",
        {"At": bare(TIME), **{f"{n} (kWh)": USE for n in range(101, 107)}},
        USE.repeat(6),
    ),
    "a counter in Wh": ("loads", {"At": bare(TIME), "Wh": 1000 * (900 + USE.cumsum())}, USE[1:]),
    "ends beside starts": ("loads", {"To": bare(TIME.shift(1)), "From": bare(TIME), "kWh": USE}, USE),
    "the parts of a price": ("prices", {"At": bare(TIME), **PARTS}, PRICE),
    "a price for a kWh": ("prices", {"At": bare(TIME), "Spot": PRICE / 1000}, PRICE),
    "a dew point": ("weather", {"valid": bare(TIME), "zone": "CDT", "dwpf": 60 + USE, "tmpf": 32 + 1.8 * AIR}, AIR),
}


@pytest.mark.parametrize("name", AT_ONCE)
def test_a_table_is_read_at_once_and_its_recipe_reads_it_again(name):
    kind, columns, right = AT_ONCE[name]
    table = pd.DataFrame(columns)
    prepared = ccrl_dr.prepare(**{kind: table}, timezone=CHICAGO)
    found = getattr(prepared, kind)
    assert found["time"].iloc[0] == TIME[0]
    assert found[VALUES[kind]].to_numpy() == pytest.approx(right, abs=1e-5)
    assert any("was read as: --" in note for note in prepared.notes)
    pd.testing.assert_frame_equal(read(kind, table, **prepared.recipes)[0], found)


QUARTERS = week(step="15min")
WINTER_CLOCK = week("2023-03-09", "Etc/GMT+6")
RIVALS = {
    "kW or kWh": ({"At": bare(QUARTERS), "Value": use_in(QUARTERS)}, "unit kWh", use_in(QUARTERS).sum()),
    "a home in each column": ({"At": bare(TIME), "A (kWh)": USE, "B (kWh)": OTHER}, "homes=", (USE + OTHER).sum()),
    "a second register": (
        {"At": bare(TIME.repeat(2)), "Circuit": ["main", "shed"] * len(TIME), "kWh": np.c_[USE, OTHER].ravel()},
        "register=",
        (USE + OTHER).sum(),
    ),
}


@pytest.mark.parametrize("name", RIVALS)
def test_rival_recipes_are_shown_and_every_command_works(command, tmp_path, monkeypatch, name):
    columns, word, right = RIVALS[name]
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(columns).to_csv("export.csv", index=False)
    said = command("prepare", "--loads", "export.csv", "--timezone", CHICAGO, "--out", "tidy", status=2).err
    advised = re.findall(r"ccrl-dr (prepare .*)", said)
    assert len(advised) > 1 and "kW a home" in said
    sums = {}
    for line in advised:
        command(*shlex.split(line), "--overwrite")
        sums[line] = pd.read_csv("tidy/loads.csv")["total"].sum()
    assert next(total for line, total in sums.items() if word in line) == pytest.approx(right)


@pytest.mark.parametrize("mapping", [{}, {"time": "At", "total": "kWh"}])
@pytest.mark.parametrize(("time", "clock"), [(WINTER_CLOCK, "Etc/GMT+6"), (TIME.tz_convert("UTC"), "UTC")])
def test_a_doubt_about_the_clock_lasts_until_it_is_answered(time, clock, mapping):
    table = pd.DataFrame({"At": bare(time), "kWh": use_in(time.tz_convert(CHICAGO))})
    with pytest.raises(ccrl_dr.InputError, match=f"(?s)Which clock.*--loads-timezone {re.escape(clock)}"):
        read("loads", table, loads_format={"columns": mapping})
    loads, notes = read("loads", table, loads_format={"columns": mapping, "timezone": clock})
    assert loads["time"].tolist() == list(time) and "Warning" not in notes


def test_all_open_questions_come_at_once_and_each_command_gives_its_figure(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    columns = {"At": bare(QUARTERS.tz_convert("UTC")), "X": use_in(QUARTERS), "Y": 2 * use_in(QUARTERS, 1)}
    pd.DataFrame(columns).to_csv("export.csv", index=False)
    said = command("prepare", "--loads", "export.csv", "--timezone", CHICAGO, "--out", "tidy", status=2).err
    assert all(question in said for question in ("Which columns?", "Which clock?", "Which unit?"))
    advised = re.findall(r"(\S+ kW a home \(.*?\), from \S+ \S+).*\n  ccrl-dr (.*)", said)
    assert len(advised) > 3
    for figure, line in advised:
        assert figure in command(*shlex.split(line), "--overwrite").out


@pytest.mark.parametrize("labels", [["1", "2", "02X", *range(3, 25)], range(1, 26), [1, 2, 25, *range(3, 25)]])
def test_the_long_day_with_numbered_hours(labels):
    prices, _ = read("prices", pd.DataFrame({"Date": "2023-11-05", "HE": map(str, labels), "$/MWh": range(30, 55)}))
    assert prices["price_per_mwh"].tolist() == list(range(30, 55))
    assert prices["time"].tolist() == list(pd.date_range("2023-11-05", periods=25, freq="h", tz=CHICAGO))


def test_a_start_on_the_old_clock_in_the_repeated_hour():
    starts = ["01:00", "01:30", "02:00", "01:30", "02:00", "02:30", "03:00", "03:30"]
    ends = ["01:30", "02:00", "01:30", "02:00", "02:30", "03:00", "03:30", "04:00"]
    table = pd.DataFrame({"USAGE_DATE": "11/05/2023", "USAGE_START_TIME": starts, "USAGE_END_TIME": ends})
    assert read("loads", table.assign(USAGE_KWH=range(1, 9)))[0]["total"].tolist() == [3, 7, 11, 15]


def test_a_price_holds_from_its_own_second():
    time = pd.date_range("2024-08-19", periods=24, freq="5min") + pd.to_timedelta(10 + np.arange(24) % 7, "s")
    prices, _ = read("prices", pd.DataFrame({"time": time, "price_per_mwh": np.repeat([36, 72], 12)}))
    assert prices["price_per_mwh"].tolist() == pytest.approx([36, 72 - 36 * 15 / 3600])


@pytest.mark.parametrize(
    ("kind", "columns", "mapping", "advice"),
    [
        ("loads", AT_ONCE["tariffs with zeros"][1], {"total": "HT kWh"}, "total=HT kWh+NT kWh"),
        ("loads", AT_ONCE["circuits and their sum"][1], {"total": "a kW+c kW"}, "total=c kW"),
        ("loads", {"At": bare(TIME), "kWh": USE, "Feed-in": OTHER}, {"total": "kWh"}, "export=Feed-in"),
        ("loads", {"At": bare(TIME), "kWh": 1000 * USE}, {"total": "kWh"}, "--loads-unit W"),
        ("loads", {"At": bare(TIME), "a kWh": USE, "b kWh": OTHER}, {"total": "a kWh"}, "large readings"),
        ("prices", {"At": bare(TIME), **PARTS}, {"price_per_mwh": "energy_price"}, "price=lmp"),
    ],
)
def test_the_users_own_mapping_is_followed_and_checked(kind, columns, mapping, advice):
    _, notes = read(kind, pd.DataFrame(columns), **{f"{kind}_format": {"columns": {"time": "At", **mapping}}})
    assert re.search(f"Warning: .*{re.escape(advice)}", notes)


@pytest.mark.parametrize(
    ("column", "labels"),
    [
        ("heating_type", "gas"),
        ("tariff_type", "E7"),
        ("building_type", "B1"),
        ("solar_size", "estimated"),
        ("type", "export"),
    ],
)
def test_a_label_that_never_changes_describes_the_home(column, labels):
    homes = [
        pd.DataFrame({"time": TIME, "home": home, "total": USE, column: label})
        for home, label in zip("ab", (labels, "x"), strict=True)
    ]
    loads, _ = read("loads", pd.concat(homes))
    assert list(loads) == ["time", "home", "total"] and loads["total"].sum() == pytest.approx(2 * USE.sum())


def test_a_home_that_changes_its_heating_keeps_its_rows():
    table = pd.DataFrame({"time": TIME, "home": "a", "total": USE, "fuel": np.where(TIME.day < 15, "gas", "electric")})
    assert len(read("loads", table)[0]) == len(TIME)


def test_every_row_is_read_or_counted():
    power = pd.DataFrame({"At": bare(TIME), "Kind": "power", "kWh": USE})
    ends = pd.DataFrame({"At": ["Total", None], "Kind": None, "kWh": [1.0, None]})
    loads, notes = read("loads", pd.concat([power, power.assign(Kind="gas", kWh=9), ends]))
    assert loads["total"].tolist() == USE.tolist()
    assert all(part in notes for part in ("168 were read", "168 with gas under Kind", "1 of totals", "1 empty"))


@pytest.mark.parametrize(("step", "spike"), [("h", 4e6), ("15min", 4e6), ("h", -30), ("15min", -0.4)])
def test_a_spike_is_named(step, spike):
    time = week(step=step)
    table = pd.DataFrame({"time": time, "home": "a", "total": np.where(time == "2023-06-14 18:00-05:00", spike, 0.5)})
    (warning,) = re.findall("Warning: .*", read("loads", table)[1])
    assert "2023-06-14 18:00" in warning and "--loads-unit" not in warning


def test_a_home_that_is_the_sum_of_the_others_is_named():
    homes = {"a": USE, "b": OTHER, "street": USE + OTHER}
    table = pd.concat(pd.DataFrame({"time": TIME, "home": home, "total": use}) for home, use in homes.items())
    assert "street is the sum of the other homes" in read("loads", table)[1]


def test_a_circuit_or_a_price_is_never_taken_for_the_total():
    for column in ("ac", "price_per_mwh"):
        with pytest.raises(ccrl_dr.InputError, match="has no column total"):
            read("loads", pd.DataFrame({"time": TIME, "home": "a", column: USE}))


def test_the_page_shows_each_input_and_keeps_names_as_text(tmp_path):
    loads = pd.DataFrame({"At": bare(TIME), "<b>kWh": USE})
    ccrl_dr.prepare(
        loads=loads, prices=pd.DataFrame({"time": TIME, "price_per_mwh": PRICE}), timezone=CHICAGO, out=tmp_path
    )
    page = (tmp_path / "loads-prices.html").read_text(encoding="utf-8")
    assert page.count("<img") == 2 and "total=&lt;b&gt;kWh" in page and "<b>" not in page


@pytest.mark.parametrize("first", ["", "n/a", "3.05E-01"])
def test_the_header_is_found_above_an_odd_first_reading(tmp_path, first):
    rows = [f"{time},a1,{use:.3E}" for time, use in zip(bare(TIME), USE, strict=True)]
    path = tmp_path / "export.csv"
    path.write_text("\n".join(["Start,Meter,Usage (kWh)", f"{bare(TIME)[0]},a1,{first}", *rows[1:]]))
    assert read("loads", path)[0]["total"].tolist()[-167:] == USE[1:].tolist()
    path.write_text("\n".join(rows))
    with pytest.raises(ccrl_dr.InputError, match="no header"):
        read("loads", path)


def test_a_providers_file_under_other_headers_gets_advice_that_was_tried():
    loads = pd.DataFrame({"time": TIME, "home": "a", "total": USE})
    offers = pd.DataFrame({"When": ["2023-06-15 18:00"], "Member": "a", "Cents": 50})
    with pytest.raises(
        ccrl_dr.InputError, match=r"50 cents per kWh:\n  --offers-columns time=When,home=Member,rate=Cents"
    ):
        ccrl_dr.settle(loads=loads, offers=offers)
    with pytest.raises(ccrl_dr.InputError, match=r"has no column rate.*--offers-columns ROLE"):
        ccrl_dr.settle(loads=loads, offers=offers.drop(columns="Cents").rename(columns={"When": "time"}))
    with pytest.raises(ccrl_dr.InputError, match=r"--set roster_format.columns.home=Member"):
        ccrl_dr.run(loads=loads, prices=pd.DataFrame({"time": TIME, "price_per_mwh": PRICE}), roster=offers)


def test_a_short_day_in_nem12_is_a_gap_and_the_rest_is_read(tmp_path):
    days = [
        f"300,2024021{day},{','.join(['0.5'] * count)},A,,,20240220000000," for day, count in enumerate((48, 46, 48))
    ]
    lines = ["100,NEM12,202402200000,A,B", "200,4100000000,E1,1,E1,N1,1,KWH,30,", *days, "900"]
    (tmp_path / "meter.csv").write_text("\n".join(lines))
    loads, notes = read("loads", tmp_path / "meter.csv", timezone="Australia/Brisbane")
    assert loads.groupby(loads["time"].dt.day)["total"].sum().to_dict() == {10: 24, 12: 24}
    assert re.search("Warning: .*2024-?02-?11", notes)
