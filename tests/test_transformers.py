"""Limits at transformers, in a study and in a programme of events."""

import json

import numpy as np
import pandas as pd
import pytest
from _bench import Owing
from street import Street

import ccrl_dr
from ccrl_dr.core.errors import InputError

pytestmark = [pytest.mark.filterwarnings("ignore::ccrl_dr.DataWarning"), pytest.mark.usefixtures("undrawn")]
HOMES = [f"synthetic-{number}" for number in range(1, 7)]
NAMES = ["=north<b>", "south"]
ROSTER = pd.DataFrame({"home": HOMES, "transformer": [NAMES[0]] * 3 + [NAMES[1]] * 2 + [None]})
LIMITS = pd.DataFrame({"transformer": NAMES, "capacity_kw": [7, 0.2]})
SMALL = {"forecaster": "yesterday", "period": "2018-06-01:2018-07-03", "test": "2018-07-01:2018-07-03", "quick": True}
STUDY = SMALL | {"sample_homes": 6, "roster": ROSTER, "limits": LIMITS, "capacity": 1000}
AIMING = ["rule", "tuned", "rotation", "factored", "planner", "learned"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("transformers")
    return ccrl_dr.run(**STUDY, controllers=["none", "eblr", *AIMING], out=folder), folder


def test_overload_and_cost_agree_with_the_hourly_table(study):
    result, folder = study
    rows = result.hourly.astype({"home": str}).merge(ROSTER.dropna()).merge(LIMITS)
    load = rows.groupby(["controller", "time", "transformer", "capacity_kw"], observed=True)["consumption"].sum()
    over = (load - load.index.get_level_values("capacity_kw")).clip(lower=0).groupby("controller").sum() / 3
    table = result.table
    assert table["transformer_overload_kwh"].to_dict() == pytest.approx(over.to_dict(), abs=1e-3)
    cost = 100 * table["transformer_overload_kwh"] + table["payments"] + table["discomfort"]
    assert table["programme_cost"].tolist() == pytest.approx(cost.tolist(), abs=0.01)
    assert not table["overload_kwh"].any()
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["controllers"]["rule"]["transformer_overload_kwh"] == pytest.approx(over["rule"], abs=1e-3)


@pytest.mark.parametrize("name", AIMING)
def test_a_controller_relieves_the_transformers_and_leaves_the_other_home_alone(study, name):
    result, _ = study
    north = result.transformers.query("transformer == @NAMES[0]").set_index("controller")["overload_kwh"]
    assert north[name] < north["none"] / 2
    assert not result.hourly.query("controller == @name and home == 'synthetic-6'")["rate"].any()


def test_the_report_names_what_cannot_be_held_and_who_aims_at_the_feeder(study):
    result, folder = study
    report = (folder / "report.html").read_text()
    assert "need replacing: south" in report and "the transformers too: eblr" in report
    assert "north<b>" not in report and "'=north<b>" in (folder / "transformers.csv").read_text()
    assert result.transformers["transformer"][0] == "south"


def test_a_stored_study_replays(study):
    result, folder = study
    pd.testing.assert_frame_equal(ccrl_dr.load(folder).evaluate().table, result.table)


@pytest.mark.parametrize("world", [{"home_model": "thermostat"}, {"home_model": Owing}, {"conditions": "field"}])
def test_other_homes_are_scored_on_the_transformers(world):
    cost = ccrl_dr.run(**STUDY, **world, controllers=["none", "rule"]).table["transformer_overload_kwh"]
    assert 0 < cost["rule"] < cost["none"]


def test_an_own_controller_sees_them():
    shown = []

    class Local(ccrl_dr.Controller):
        aims_at_transformers = True

        def act(self, seen):
            limits = seen.transformers.limits
            shown.append((seen.transformers.requested_kw[1], seen.requests[limits.homes_on(1)].sum()))
            return limits.for_homes(seen.transformers.excess_kw > 0, 0.0)

    table = ccrl_dr.run(**STUDY, controllers=["rule"], own={"local": Local}).table
    assert table.loc["local"].tolist() == table.loc["rule"].tolist()
    assert np.allclose(*np.transpose(shown))


def test_limits_that_never_bind_change_nothing():
    common = SMALL | {"sample_homes": 6, "capacity": 12, "controllers": ["rule", "planner"]}
    wide = ccrl_dr.run(**common, roster=ROSTER, limits=LIMITS.assign(capacity_kw=1000)).table
    pd.testing.assert_frame_equal(wide.drop(columns="transformer_overload_kwh"), ccrl_dr.run(**common).table)


def test_the_command_line_and_bad_limits(command, tmp_path):
    ROSTER.to_csv(tmp_path / "roster.csv", index=False)
    words = ["run", "--quick", "--controllers", "none", "--forecaster", "yesterday", "--set", "sample_homes=6"]
    words += ["--roster", tmp_path / "roster.csv", "--limits", tmp_path / "limits.csv"]
    words += ["--out", tmp_path / "out", "--overwrite"]
    cases = {
        "transformer,capacity_kw\nsouth,5 kVA\nwest,3\n,12": (
            0,
            ["kVA", "no limit", "north", "no metered home", "west"],
        ),
        "transformer,capacity_kw\nsouth,5 MW": (2, ["must be in kW", "mw"]),
        "transformer,capacity_kw\nsouth,": (2, ["south", "no rating"]),
        "time,transformer,capacity_kw\n2018-07-01 17:00,south,5": (2, ["always hold"]),
    }
    for text, (status, words_said) in cases.items():
        (tmp_path / "limits.csv").write_text(text)
        said = "".join(command(*words, status=status))
        assert all(word in said for word in words_said), said
    with pytest.raises(InputError, match="no home is on one"):
        ccrl_dr.run(**STUDY | {"roster": None})


@pytest.fixture(scope="module")
def programme():
    street = Street()
    roster = pd.DataFrame({"home": street.homes, "transformer": np.repeat(["a", "b", "c"], 6)})
    limits = pd.DataFrame({"transformer": ["a", "b", "c"], "capacity_kw": [19, 100, 18]})
    settings = street.settings() | {"capacity": 1000, "roster": roster}
    loads = street.loads("07-27 12:00")
    learnt = ccrl_dr.learn(loads=loads, offers=street.trial, **settings).update(loads, weather=street.weather)
    return street, learnt, roster, limits


def test_a_plan_calls_the_homes_that_can_help_within_one_budget(programme):
    _, learnt, roster, limits = programme
    assert learnt.plan("2021-07-28").empty
    plan = learnt.plan("2021-07-28", limits=limits)
    called = roster[roster["home"].isin(plan.loc[plan["rate"] > 0, "home"])]
    assert set(called["transformer"]) == {"a", "c"}
    worst = plan.attrs["transformers"]["c"]
    assert worst["expected_overload_kwh"] < worst["expected_overload_kwh_without"] / 2
    budget = plan.attrs["expected_payments"] / 2
    poor = learnt.plan("2021-07-28", limits=limits, terms={"budget": budget, "season": "2021-07-28:2021-07-28"})
    assert 0 < poor.attrs["expected_payments"] <= budget


def test_a_settlement_finds_the_overload_avoided_at_each(programme):
    street, learnt, roster, limits = programme
    plan = learnt.plan("2021-07-28", limits=limits)
    loads = street.loads("07-30", plan)
    data = {"loads": loads, "weather": street.weather, "offers": [street.trial, plan], "roster": roster}
    found = ccrl_dr.settle(**data, limits=limits, period="2021-07-28:2021-07-28").transformers.set_index("transformer")

    def overload(load):
        by_transformer = load["2021-07-28 06:00":"2021-07-29 05:00"].T.groupby(roster["transformer"].to_numpy()).sum()
        return by_transformer.sub(limits["capacity_kw"].to_numpy(), axis=0).clip(lower=0).sum(axis=1)

    truth = overload(street.usual) - overload(street.usual - street.cut(plan))
    assert found.loc["b", "overload_avoided_kwh"] == 0
    assert found["overload_avoided_kwh"].sum() == pytest.approx(truth.sum(), rel=0.35)


@pytest.mark.parametrize("capacity", [30, 1000])
def test_a_limit_that_export_passes_is_not_held(capacity, tmp_path):
    sample = ccrl_dr.prepare(sample_homes=6)
    is_sunny = (sample.loads["time"].dt.hour == 12) & (sample.loads["home"] == HOMES[0])
    loads = sample.loads.assign(solar=60.0 * is_sunny)
    study = SMALL | {"roster": ROSTER, "limits": LIMITS.assign(capacity_kw=[30, 0.2]), "capacity": capacity}
    result = ccrl_dr.run(loads=loads, prices=sample.prices, controllers=["rule"], out=tmp_path, **study)
    north = result.transformers.set_index("transformer").loc[NAMES[0]]
    assert north["overload_kwh"] == 0 < north["reverse_overload_kwh"]
    assert north["verdict"] == "not held"
    assert (result.table.loc["rule", "reverse_overload_kwh"] > 0) == (capacity == 30)
    assert ("were exported beyond it" in (tmp_path / "report.html").read_text()) == (capacity == 30)


def test_no_refill_breaks_a_limit():
    roster = ROSTER.assign(battery_kwh=10, battery_kw=5)
    limits = LIMITS.assign(capacity_kw=[9, 6])
    result = ccrl_dr.run(**STUDY | {"roster": roster, "limits": limits, "capacity": 15}, controllers=["rule"])
    rows = result.hourly.astype({"home": str}).merge(ROSTER).assign(refill=lambda rows: rows["battery"].clip(lower=0))
    feeder = rows.groupby("time")[["consumption", "refill"]].sum().query("refill > 1e-4")
    assert len(feeder) and feeder["consumption"].max() < 15.001
    each = rows.merge(limits).groupby(["time", "capacity_kw"], as_index=False)[["consumption", "refill"]].sum()
    assert each.query("refill > 1e-4 and consumption > capacity_kw + 0.001").empty


def test_added_cars_are_named_and_are_there_again_in_an_evaluation(tmp_path):
    common = SMALL | {"sample_homes": 6, "capacity": 12, "controllers": ["none"]}
    today = ccrl_dr.run(**common)
    future = ccrl_dr.run(**common, added_evs=1, out=tmp_path)
    assert future.table.loc["none", "overload_kwh"] > today.table.loc["none", "overload_kwh"]
    assert "6 synthetic cars" in future.summary["data"]
    pd.testing.assert_frame_equal(ccrl_dr.load(tmp_path).evaluate().table, future.table)
