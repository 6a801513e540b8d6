"""What users have stored with any release opens whole."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from street import TERMS, Street

import ccrl_dr
from ccrl_dr.control.catalogue import CONTROLLERS

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.mark.parametrize("folder", sorted(FIXTURES.glob("run-format-*")), ids=lambda path: path.name)
def test_a_stored_run_gives_its_stored_rows(folder):
    "Each folder was written by the release that introduced its format, and is never regenerated."
    programme = ccrl_dr.load(folder)
    stored = pd.read_csv(folder / "hourly.csv")
    found = programme.evaluate().hourly.astype({"controller": str, "time": str, "home": str})
    pd.testing.assert_frame_equal(found[stored.columns], stored, atol=1e-3)
    assert len(programme.update().outlook("2018-07-10T06:00-05:00")) == 24


def test_a_stored_programme_makes_its_stored_offers():
    folder = FIXTURES / "programme-format-2"
    rates = ccrl_dr.load(folder).update().offer({"time": "2018-07-10T17:00-05:00", "price_per_mwh": 42})
    assert rates.to_dict() == pytest.approx(json.loads((folder / "rates.json").read_text()), abs=1e-3)


def test_the_present_format_has_a_stored_run():
    from ccrl_dr.core.settings_files import FORMAT

    assert json.loads((FIXTURES / f"run-format-{FORMAT}/summary.json").read_text())["format"] == FORMAT


def test_a_stored_controller_may_have_a_name_that_we_took_later(tmp_path, monkeypatch):
    class Mine(ccrl_dr.Controller):
        def act(self, seen):
            return [0.0] * len(seen.requests)

    small = {"forecast": {"source": "yesterday"}, "test": "2018-07-01:2018-07-02"}
    with monkeypatch.context() as patch:
        patch.delitem(CONTROLLERS, "tuned")
        result = ccrl_dr.run(controllers=["rule"], own={"tuned": Mine}, out=tmp_path, **small)
    assert result.table.loc["tuned", "payments"] == 0 < result.table.loc["rule", "payments"]
    assert list(ccrl_dr.load(tmp_path).evaluate(controllers=["rule"]).table.index) == ["rule"]
    assert ccrl_dr.load(tmp_path, own={"tuned": Mine}).evaluate().table.loc["tuned", "payments"] == 0


@pytest.mark.filterwarnings("ignore::ccrl_dr.DataWarning")
@pytest.mark.parametrize("removed", ["", "2021-07-29"])
def test_stored_plans_open_whole_and_carry_on(removed, tmp_path):
    "The release that wrote this folder told its users to withdraw a day by removing its rows from two files."
    folder = shutil.copytree(FIXTURES / "programme-format-2-plans", tmp_path / "summer")
    for path in (folder / "offers.csv", folder / "plans.csv") if removed else ():
        path.write_text("".join(line for line in path.read_text().splitlines(True) if not line.startswith(removed)))
    promised = pd.read_csv(folder / "offers.csv", dtype={"home": str})
    street = Street(9)
    data = {"loads": street.loads("08-02 12:00", promised), "weather": street.weather}
    programme = ccrl_dr.load(folder).update(**data)
    plan = programme.plan("2021-08-03")
    paid = ccrl_dr.settle(**data, offers=folder / "offers.csv", period=TERMS["season"]).summary
    assert plan.attrs["spent"] == paid["payments"] > 0 and paid["netting"] == "event"
    programme.confirm(plan)
    assert pd.read_csv(folder / "offers.csv", dtype={"home": str})[: len(promised)].equals(promised)
    assert (ccrl_dr.load(folder).record["kind"] == "confirmed").sum() == 6 - bool(removed)


def contents_of(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.filterwarnings("ignore::ccrl_dr.DataWarning")
@pytest.mark.parametrize("stored", sorted(FIXTURES.glob("programme-format-*")), ids=lambda path: path.name)
def test_opening_a_stored_programme_changes_nothing(stored, tmp_path):
    folder = shutil.copytree(stored, tmp_path / "summer")
    before = contents_of(folder)
    programme = ccrl_dr.load(folder)
    assert programme.status()["budget"] == programme.settings.terms.budget and len(programme.response)
    assert contents_of(folder) == before


@pytest.mark.filterwarnings("ignore::ccrl_dr.DataWarning")
@pytest.mark.parametrize("name", ["settlement-format-2", "settlement-format-2-netted", "settlement-format-3"])
def test_a_stored_settlement_is_not_paid_again(name, tmp_path):
    folder = shutil.copytree(FIXTURES / name, tmp_path / "paid")
    before = contents_of(folder)
    street = Street(6)
    netting = json.loads((folder / "summary.json").read_text()).get("netting", "hour")
    data = {"loads": street.loads("07-27"), "weather": street.weather, "offers": street.trial}
    settlement = ccrl_dr.settle(**data, netting=netting, previous=folder)
    assert settlement.summary["payments"] > 0 and not settlement.billing["amount"].any()
    assert contents_of(folder) == before


@pytest.mark.filterwarnings("ignore::ccrl_dr.DataWarning")
def test_a_stored_record_takes_over_its_stored_bills(tmp_path):
    folder = shutil.copytree(FIXTURES / "programme-format-2-record", tmp_path / "summer")
    promised = pd.read_csv(folder / "offers.csv", dtype={"home": str})
    programme = ccrl_dr.load(folder)
    assert programme.record["kind"].tolist() == ["learnt", "confirmed", "confirmed", "cancelled", "confirmed"]
    assert programme.settings.terms.max_events == 5
    street = Street(6)
    loads = street.loads("08-01", promised)
    previous = FIXTURES / "settlement-format-2-claims"
    settlement = programme.settle(loads, weather=street.weather, previous=previous, confirm=True)
    assert settlement.billing["amount"].abs().max() <= 0.01 and len(settlement.transformers) == 2
    assert settlement.billing["account"].str.startswith("0070").all()
    assert ccrl_dr.load(folder).status()["spent"] == pytest.approx(1269.5, abs=0.5)
    assert pd.read_csv(folder / "offers.csv", dtype={"home": str})[list(promised)].equals(promised)
