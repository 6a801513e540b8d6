"""Own homes, rewards and forecasters, and homes with thermostats, solar and batteries, in a whole study."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from _bench import Owing

import ccrl_dr
from ccrl_dr.core.days import hours_of
from ccrl_dr.readers.meters import tidy
from ccrl_dr.sources.datasets import sample_meters

pytestmark = [pytest.mark.filterwarnings("ignore::ccrl_dr.DataWarning"), pytest.mark.usefixtures("undrawn")]
SMALL = {"forecaster": "yesterday", "period": "2018-06-01:2018-07-03", "test": "2018-07-01:2018-07-03", "quick": True}
SIMPLE = SMALL | {"controllers": ["none", "rule"]}
SMALL_FLAGS = ["--quick", "--test", SMALL["test"], "--set", f"period={SMALL['period']}"]
MINE = """
import numpy as np
import ccrl_dr

SHARE = 0.5

class Halving(ccrl_dr.HomeModel):
    def answer(self, hour, rates):
        return hour.demand - SHARE * (rates > 0) * hour.circuits["ac"], 0 * rates

class Flat(ccrl_dr.ForecastModel):
    def fit(self, series, celsius, train, validation):
        self.means = series.iloc[train].mean().to_numpy()

    def predict(self, past, time, celsius):
        return np.tile(self.means, (len(time), 1))

    def arrays(self):
        return {"the.means": self.means}

    def restore(self, arrays):
        self.means = arrays["the.means"]

def thrift(hour):
    return -hour.payments.max()
"""


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    return tmp_path / "mine.py"


def test_own_homes_live_the_test_days_in_order_and_no_other_day_is_among_them():
    calls = []

    class Watching(Owing):
        def reset(self):
            super().reset()
            calls.append(None)

        def answer(self, hour, rates):
            calls.append(hour.time)
            return super().answer(hour, rates)

    result = ccrl_dr.run(home_model=Watching, **SMALL, controllers=["tuned"])
    test_hours = result.hourly["time"].unique().tolist()
    assert calls[-73:] == [None, *test_hours] and not set(calls[:-73]) & set(test_hours)
    assert result.hourly["ac"].isna().all() and result.summary["overload_floor_kwh"] is None


def test_what_belongs_to_the_papers_homes_is_refused_or_left_out():
    with pytest.raises(ccrl_dr.InputError, match="planner cannot run under home_model=own:Owing"):
        ccrl_dr.run(home_model=Owing, controllers=["planner"])
    with pytest.raises(ccrl_dr.InputError, match="reproduce is for the paper's homes"):
        ccrl_dr.reproduce(home_model="thermostat")
    with pytest.raises(ccrl_dr.InputError, match=r"must be a subclass of ccrl_dr\.HomeModel"):
        ccrl_dr.run(home_model=dict, **SIMPLE)
    with pytest.warns(ccrl_dr.DataWarning, match="eblr cannot run under home_model.*left out"):
        table = ccrl_dr.run(home_model=Owing, **SMALL, ddqn={"episodes": 3}).table
    assert table.index.tolist() == ["none", "rule", "tuned", "ddqn", "learned"]


def test_a_folder_names_its_parts_and_never_imports_them(mine, command, tmp_path):
    parts = ["--home-model", f"{mine}:Halving", "--forecaster", f"{mine}:Flat"]
    run = tmp_path / "run"
    words = [*SMALL_FLAGS, "--controllers", "rule,ddqn", "--set", "ddqn.episodes=3", "--set", f"reward={mine}:thrift"]
    command("run", *parts, *words, "--out", run)
    assert json.loads((run / "summary.json").read_text())["home_model"] == "own:Halving"
    assert (pd.read_csv(run / "training.csv")["training"] <= 0).all()
    assert "--forecaster FILE.py" in command("evaluate", run, *parts[:2], "--out", tmp_path / "a", status=2).err
    assert "--home-model FILE.py" in command("evaluate", run, *parts[2:], "--out", tmp_path / "a", status=2).err
    assert "Give it again" in command("run", "--config", run / "settings.toml", "--out", tmp_path / "a", status=2).err
    command("evaluate", run, *parts, "--out", tmp_path / "again")
    assert (tmp_path / "again/hourly.csv").read_bytes() == (run / "hourly.csv").read_bytes()
    (tmp_path / "sly.toml").write_text(f"home_model = '{mine}:Halving'")
    assert "cannot import" in command("run", "--config", tmp_path / "sly.toml", "--out", tmp_path / "a", status=2).err


def test_a_sweep_takes_own_parts_and_notices_their_change(mine, command, tmp_path):
    def curtailed():
        words = ["--vary", f"home_model=thermostat,{mine}:Halving", "--forecaster", f"{mine}:Flat", "--workers", 1]
        command("sweep", *words, *SMALL_FLAGS, "--controllers", "rule", "--out", tmp_path / "out")
        return pd.read_csv(tmp_path / "out/sweep.csv", index_col="home_model")

    first = curtailed()
    mine.write_text(MINE.replace("SHARE = 0.5", "SHARE = 0.25"))
    second = curtailed()
    assert second["curtailed_kwh"].tolist() == pytest.approx(first["curtailed_kwh"] * [1, 0.5], abs=1e-3)


@pytest.mark.parametrize("wrong", [np.nan, [1.0, 2.0], None, "high"], ids=repr)
def test_a_reward_must_be_one_number(wrong):
    env = ccrl_dr.DemandResponseEnv(reward=lambda hour: wrong, forecaster="yesterday")
    with pytest.raises(ccrl_dr.InputError, match="Your reward for an hour"):
        env.step(np.zeros(3))


def test_own_homes_and_forecaster_run_under_field_conditions():
    class LastHour(ccrl_dr.ForecastModel):
        def predict(self, past, time, celsius):
            assert past.index[-1] + pd.Timedelta(hours=1) == time[0]
            return np.tile(past.iloc[-1], (len(time), 1))

    changes = SMALL | {"forecaster": LastHour, "trial_days": 5, "controllers": ["rule", "tuned"]}
    result = ccrl_dr.run(home_model=Owing, conditions="field", **changes)
    assert result.forecasts["mae"].tolist() == pytest.approx(result.forecasts["persistence_mae"].tolist())
    assert (result.table["payments"] > 0).all()


def test_a_controller_with_its_own_homes_leaves_the_appliances_empty():
    class Settling(ccrl_dr.Controller):
        def play_hour(self, episode):
            return episode.settle(np.ones(3), np.full((3, 3), 0.01), np.zeros(3))

    hourly = ccrl_dr.run(own={"settling": Settling}, **SIMPLE).hourly.query("controller == 'settling'")
    assert hourly["ac"].isna().all() and hourly["reduction"].tolist() == pytest.approx([0.03] * len(hourly))


@pytest.fixture(scope="module")
def sample():
    meters = sample_meters(ccrl_dr.Settings())
    loads, prices = tidy(meters)
    return {"loads": loads, "prices": prices, "weather": meters.weather}


def test_thermostats_on_one_meter_under_field_conditions(sample, tmp_path):
    data = sample | {"loads": sample["loads"][["time", "home", "total"]]}
    result = ccrl_dr.run(**data, home_model="thermostat", conditions="field", **SIMPLE, out=tmp_path)
    hourly = result.hourly.query("controller == 'rule'")
    assert result.table.loc["rule", "warmest_c"] == pytest.approx(hourly["indoor_rise_c"].max(), abs=1e-5)
    assert result.table.loc["rule", "kelvin_hours"] == pytest.approx(24 * hourly["indoor_rise_c"].mean(), abs=1e-3)
    assert result.table.loc["none", "kelvin_hours"] == 0 and "Comfort" in (tmp_path / "report.html").read_text()
    pd.testing.assert_frame_equal(ccrl_dr.load(tmp_path).evaluate().hourly, result.hourly)
    with pytest.raises(ccrl_dr.InputError, match="Give --weather"):
        ccrl_dr.run(**sample | {"weather": None}, home_model="thermostat", **SIMPLE)


def test_saved_controllers_can_meet_other_homes(tmp_path):
    ccrl_dr.run(**SMALL, controllers=["rule", "planner"], out=tmp_path)
    found = ccrl_dr.load(tmp_path).evaluate(home_model="thermostat").table
    pd.testing.assert_frame_equal(found, ccrl_dr.run(**SMALL, controllers=["rule"], home_model="thermostat").table)


def test_a_live_controller_remembers_as_the_simulated_one(tmp_path):
    result = ccrl_dr.run(**SMALL, home_model="thermostat", controllers=["factored"], out=tmp_path)
    world = result._scores.world
    episode = ccrl_dr.simulator.Episode(world, world.days[0])
    controller = result._models.controllers["factored"]
    while episode.rates.any(axis=1).sum() < 3 or not controller.act(episode.observe()).any():
        controller.play_hour(episode)
    seen = episode.observe()
    times = [time.isoformat() for time in world.meters.time[hours_of(world.days[:1])]]
    homes = {}
    for column, home in enumerate(world.site.homes):
        homes[home] = dict(zip(["curtailable", "interruptible", "block", "fixed"], seen.requests[column], strict=True))
        homes[home]["relief"] = dict(zip(times, seen.earlier_relief[:, column], strict=False))
        homes[home]["booked"] = dict(zip(times[episode.hour :], seen.booked / 3, strict=True))
    report = {"time": times[episode.hour], "price_per_mwh": 10 * seen.price, "homes": homes}
    offers = result.hourly.query("rate > 0")[["time", "home", "rate"]]
    programme = ccrl_dr.load(tmp_path).update(offers=offers)
    assert programme.offer(report).tolist() == pytest.approx(controller.offered_rates(seen), abs=1e-4)
    for home in homes.values():
        del home["relief"]
    assert "no home reports its relief" in " ".join(programme.offer(report).attrs["warnings"])


@pytest.mark.parametrize("form", ["solar column", "net meter", "import and export"])
def test_solar_relieves_the_grid_in_every_form(sample, form, tmp_path):
    loads = sample["loads"]
    sun = 4 * np.sin(np.pi * (loads["time"].dt.hour - 7) / 13).clip(lower=0)
    net = loads["total"] - sun
    forms = {
        "solar column": loads.assign(solar=sun),
        "net meter": loads.assign(total=net),
        "import and export": loads.assign(total=net.clip(lower=0), export=(-net).clip(lower=0)),
    }
    changes = SMALL | {"forecaster": "linear", "capacity": 3, "controllers": ["none", "rule", "eblr"]}
    result = ccrl_dr.run(**sample | {"loads": forms[form]}, **changes, out=tmp_path)
    true_load = net.groupby(loads["time"]).sum()["2018-07-01 06:00":"2018-07-04 05:00"]
    assert result.table.loc["none", "overload_kwh"] == pytest.approx((true_load - 3).clip(lower=0).sum() / 3, abs=1e-4)
    assert result.hourly["demand"].min() < 0 and result.hourly["ac"].min() >= 0
    assert np.nanmin(result._scores.world.forecasts.load) < 0
    assert (result.hourly.query("controller == 'eblr'").eval("demand - consumption") >= 0).all()
    pd.testing.assert_frame_equal(ccrl_dr.load(tmp_path).evaluate().hourly, result.hourly, atol=1e-5)


def test_par_has_no_value_where_more_is_made_than_used(sample, tmp_path):
    loads = sample["loads"].assign(solar=lambda table: 30.0 * table["time"].dt.hour.between(9, 15))
    result = ccrl_dr.run(**sample | {"loads": loads}, **SIMPLE, out=tmp_path)
    assert result.table["par"].isna().all()
    assert json.loads((tmp_path / "summary.json").read_text())["controllers"]["rule"]["par"] is None
    alone = ccrl_dr.run(**sample | {"loads": loads}, **SIMPLE, count_solar=False)
    pd.testing.assert_frame_equal(alone.table, ccrl_dr.run(**sample, **SIMPLE).table)


def test_settings_of_an_earlier_run_count_use_alone():
    assert not ccrl_dr.load(Path(__file__).parent / "fixtures/run-format-2").settings.count_solar


def test_the_house_follows_ochre(shared):
    folder = shared / "data/thermal"
    hourly = pd.read_csv(folder / "homes.csv")
    hourly["time"] = pd.to_datetime(hourly["time"], utc=True).dt.tz_convert("America/Chicago")
    events = pd.read_csv(folder / "events.csv")
    areas = pd.read_csv(folder / "buildings.csv", index_col="home")["floor_area_m2"]
    cuts, rebounds, kelvin = [], [], []
    for name, home in hourly.set_index("time").groupby("home"):
        found = ccrl_dr.setback(home["cooling_kw"], home["temperature_c"], home["offset_c"], areas[name])
        saved = home["cooling_kw"].to_numpy() - np.array([found["cooling_kw"], home["event_cooling_kw"]])
        for event in events[events["home"] == name].itertuples():
            start = home.index.get_loc(pd.Timestamp(event.start))
            end = start + event.hours
            cuts.append(saved[:, start:end].sum(axis=1))
            rebounds.append(saved[:, end : end + 6].sum(axis=1))
            kelvin += (found["indoor_rise_c"] - home["indoor_rise_c"]).iloc[start : end + 6].tolist()
    cut, rebound = (np.abs(np.diff(kwh)).sum() / np.abs(np.array(kwh)[:, 1]).sum() for kwh in (cuts, rebounds))
    assert cut < 0.2 and rebound < 0.3 and np.sqrt(np.mean(np.square(kelvin))) < 0.35
