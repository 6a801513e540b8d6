"""Whole studies, through the Python interface."""

import numpy as np
import pandas as pd
import pytest

import ccrl_dr
from ccrl_dr.study.models import model_files

TEST = "2018-07-12:2018-07-16"


@pytest.fixture
def study(month, tiny):
    def call(loads=month[0], prices=month[1], **changes):
        return ccrl_dr.run(loads=loads, prices=prices, **{"test": TEST, **tiny, **changes})

    return call


def test_the_seed_decides_the_result(study):
    one = study()
    again = study()
    other = study(seed=1)
    pd.testing.assert_frame_equal(one.hourly, again.hourly, check_exact=True)
    assert model_files(one._models) == model_files(again._models)
    assert (
        model_files(one._models)["models/homes.safetensors"] == model_files(other._models)["models/homes.safetensors"]
    )
    assert not one.hourly.equals(other.hourly)


@pytest.mark.parametrize(
    "changes", [{}, {"observe": "forecast", "forecast.max_homes": 1, "clusters": 2, "ddqn.rates": "cluster"}]
)
def test_the_test_days_change_nothing_that_is_fitted(study, month, changes):
    loads, prices = (table.copy() for table in month)
    loads.loc[loads["time"].between("2018-07-12 06:00", "2018-07-17 05:00"), loads.columns[2:]] *= 3
    prices.loc[prices["time"].between("2018-07-12 06:00", "2018-07-17 05:00"), "price_per_mwh"] += 500
    one = study(**changes)
    other = study(loads, prices, **changes)
    assert model_files(one._models) == model_files(other._models)
    assert one.summary["capacity_kw"] == other.summary["capacity_kw"]
    assert one.training.equals(other.training) and not one.table.equals(other.table)


def test_learned_is_blind_to_discomfort(study, monkeypatch):
    from ccrl_dr import hems

    honest = study(controllers=["learned"])
    respond = hems.respond
    monkeypatch.setattr(hems, "respond", lambda *state: (lambda shed, felt: (shed, 9 * felt))(*respond(*state)))
    misled = study(controllers=["learned"])
    assert honest.hourly["rate"].equals(misled.hourly["rate"])
    assert misled.table["discomfort"].iloc[0] == pytest.approx(9 * honest.table["discomfort"].iloc[0])


def test_dataframes_are_stored_so_that_the_settings_give_the_same_run(study, tmp_path):
    result = study(out=tmp_path / "a")
    moved = (tmp_path / "a").rename(tmp_path / "b")
    pd.testing.assert_frame_equal(ccrl_dr.run(moved / "settings.toml").hourly, result.hourly, check_exact=True)


@pytest.mark.parametrize(
    "changes", [{"sample_homes": 1}, {"sample_homes": 40}, {"sample_homes": 2, "controllers": ["none"]}]
)
def test_any_number_of_homes(tiny, tmp_path, changes):
    result = ccrl_dr.run(period="2018-07-01:2018-07-20", out=tmp_path, **tiny, **changes)
    assert len(result.forecasts) == 1 + min(changes["sample_homes"], 3)
    assert np.isfinite(result.table.to_numpy()).all()
    assert "synthetic" in repr(result) and "synthetic" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_homes_with_only_a_total(study, month, tmp_path):
    result = study(
        month[0][["time", "home", "total"]],
        controllers=["none", "rule", "ddqn", "planner", "learned", "hindsight"],
        out=tmp_path,
    )
    assert result.table["overload_kwh"].tolist() == pytest.approx([result.summary["overload_floor_kwh"]] * 6)
    assert any("inflexible" in fact for fact in result.summary["notes"]["facts"])
    assert "--weather" in repr(result)


def test_a_warning_points_at_the_users_line(month):
    with pytest.warns(ccrl_dr.DataWarning, match="No home has a load") as caught:
        ccrl_dr.run(
            loads=month[0][["time", "home", "total"]],
            prices=month[1],
            controllers=["none"],
            forecast={"source": "yesterday"},
        )
    assert caught[0].filename == __file__


def test_a_new_appliance_is_a_line_of_settings(study, month):
    loads = month[0].rename(columns={"ev": "pool_pump"})
    hourly = study(loads, controllers=["none", "rule"], appliances={"pool_pump": {"kind": "interruptible"}}).hourly
    idle, offered = (hourly.loc[hourly["controller"] == name, "pool_pump"].to_numpy() for name in ("none", "rule"))
    assert not np.allclose(idle, offered) and idle.sum() == pytest.approx(offered.sum())


def test_a_long_gap_leaves_its_day_out(study, month):
    loads = month[0][~month[0]["time"].between("2018-07-13 10:00", "2018-07-13 20:00")]
    with pytest.warns(ccrl_dr.DataWarning):
        result = study(loads)
    assert [day.day for day in result.daily["day"].unique()] == [12, 14, 15, 16]
    assert np.isfinite(result.table.to_numpy()).all()


def test_names_stay_text(study, month, tmp_path):
    names = {"synthetic-1": "=1+1", "synthetic-2": "<img src=x> $\\frac$", "synthetic-3": "price"}
    result = study(month[0].replace({"home": names}), controllers=["rule"], out=tmp_path)
    assert "<img src=x>" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert set(pd.read_csv(tmp_path / "hourly.csv")["home"]) == {"'=1+1", "<img src=x> $\\frac$", "price"}
    assert {"price", "home price"} <= set(result.summary["forecasts"])


class Fixed(ccrl_dr.Controller):
    share = 0.0

    def fit(self, world):
        self.share = 0.5

    def act(self, seen):
        return np.full(len(self.site.homes), self.share)

    def arrays(self):
        return {"share": np.array(self.share)}

    def restore(self, arrays):
        self.share = float(arrays["share"])


def test_an_own_controller_is_trained_saved_and_restored(study, tmp_path):
    result = study(controllers=["none"], own={"fixed": Fixed}, out=tmp_path)
    assert result.table.loc["fixed", "payments"] > 0
    assert ccrl_dr.load(tmp_path, own={"fixed": Fixed}).evaluate().table.equals(result.table)
    with pytest.warns(ccrl_dr.DataWarning, match="left out: fixed"):
        assert ccrl_dr.load(tmp_path).evaluate().table.index.tolist() == ["none"]
