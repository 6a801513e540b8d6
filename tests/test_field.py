"""Under `meters`, a controller gets only what a provider has, and the live one is the simulated one."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from _other_homes import after_a_trial, live_trial
from hypothesis import given, settings
from hypothesis import strategies as st

import ccrl_dr
from ccrl_dr import hems, simulator
from ccrl_dr.control.adaptive import Adaptive
from ccrl_dr.core.days import hours_of
from ccrl_dr.data import read_neighbourhood
from ccrl_dr.readers.meters import tidy
from ccrl_dr.sources.datasets import sample_meters
from ccrl_dr.study.running import Stages, ready, score_test_days, train

pytestmark = [pytest.mark.filterwarnings("ignore::ccrl_dr.DataWarning"), pytest.mark.usefixtures("undrawn")]


def numbers_in(thing):
    "Every number that can be reached without a private name."
    if isinstance(thing, tuple | list):
        return [number for part in thing for number in numbers_in(part)]
    if isinstance(thing, dict):
        return numbers_in(list(thing.values()))
    return np.ravel(thing).astype(float).tolist() if isinstance(thing, np.ndarray | float | int) else []


@settings(derandomize=True, deadline=None, max_examples=6, database=None)
@given(
    st.integers(0, 2**32),
    st.sampled_from(["yesterday", "linear", "lstm"]),
    st.sampled_from(["true", "weather", "ten_day_adjusted"]),
)
def test_worlds_with_the_same_readings_look_the_same(seed, source, baseline):
    """In a second world, homes have other appliances and preferences, and would have used more in each offer's hour.

    They answer by just so much more that their meters read the same. Nothing that a controller is shown may differ.
    """
    base = ccrl_dr.Settings(
        sample_homes=4,
        sample_seed=seed,
        conditions="field",
        snap_back=0,
        opt_out=0,
        baseline=baseline,
        capacity=4,
        trial_days=2,
    )
    base = replace(base, period="2018-06-01:2018-06-16", test="2018-06-14:2018-06-14", controllers=("spy",))
    base = replace(base, forecast={"source": source, "units": 4, "epochs": 1, "max_homes": 2}, clusters=2)
    meters = sample_meters(base)
    shown = []
    meters = replace(
        meters, **{name: getattr(meters, name)[1400:1900] for name in ("time", "total", "circuits", "price", "filled")}
    )
    offered = (meters.time >= "2018-06-12 06:00") & (meters.time.hour % 5 == 2)

    class Spy(ccrl_dr.Controller):
        def fit(self, world):
            assert not hasattr(world, "meters") and not self.site.appliances
            env = ccrl_dr.DemandResponseEnv(world=world)
            shown.append(numbers_in([self.site.clusters, env.reset()]))
            shown.extend(numbers_in(env.step(np.full(4, float(hour % 24 % 5 == 2)))) for hour in range(6, 30))
            shown.append(numbers_in(world.play(self.act)))

        def act(self, seen):
            shown.append(numbers_in(seen))
            return np.full(4, float(seen.hour % 5 == 2))

    for extra in (0.0, 0.5):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(
                hems,
                "respond",
                lambda homes, plans, hour, rates, *_, more=extra: (
                    np.outer(rates > 0, [0.1 + more, 0, 0]),
                    more * rates,
                ),
            )
            total = meters.total + extra * offered[:, None] + 9 * extra * (meters.time >= "2018-06-15 06:00")[:, None]
            other = replace(meters, total=total, circuits=meters.circuits[:, ::-1] * 0.1 if extra else meters.circuits)
            neighbourhood = ready(other, replace(base, beta_seed=int(2 * extra)), {"spy": Spy})
            score_test_days(neighbourhood, train(neighbourhood, {"spy": Spy}, Stages(False)), Stages(False))
    assert len(shown) == 2 * (1 + 24 + 24 + 1 + 24)
    for one, two in zip(shown[:74], shown[74:], strict=True):
        np.testing.assert_allclose(one, two, atol=1e-4)


def a_july_day(**changes):
    _, world = simulator.build_worlds(read_neighbourhood(**changes))
    return simulator.Episode(world, world.days[26])


def test_without_requests_the_provider_goes_by_its_forecast():
    episode = a_july_day(forecast={"source": "persistence"}, observe="forecast")
    assert episode.observe().requests.sum(axis=1) == pytest.approx(episode.world.meters.total[episode.now - 1])
    foreseen = a_july_day(forecast={"source": "perfect"}, observe="forecast")
    assert foreseen.observe().requests == pytest.approx(foreseen.requests)


def test_a_deadline_reaches_the_plans():
    episode = a_july_day(forecast={"source": "yesterday"}, appliances={"dryer": {"deadline": 23}})
    assert episode.plans.deadline.tolist() == [24, 24, 24, 24, 17]


def test_a_home_that_opts_out_gives_up_nothing():
    episode = a_july_day(forecast={"source": "yesterday"}, opt_out=0.5, sample_homes=12)
    shed = sum(episode.step(np.ones(12)).shed.sum(axis=1) for _ in range(24))
    assert 0 < episode.answering.sum() < 12 and (shed > 0).tolist() == episode.answering.tolist()


def test_tuned_on_meters_is_tuned(simulated):
    hourly = simulated[0].hourly.query("controller == 'tuned' and rate > 0")
    assert (hourly["rate"] < 0.9 * 0.95 * hourly["price"]).any(), "It offers less than the full rate."


def test_half_of_the_cooling_comes_back():
    episode = a_july_day(forecast={"source": "yesterday"}, snap_back=0.5)
    hours = [episode.step(np.full(3, float(hour == 8))) for hour in range(24)]
    asked = episode.world.meters.circuits[episode.day.start + 9 : episode.day.stop, :, 0].sum(axis=1)
    returned = (episode.plans.draw[:, 0, 9:].sum(axis=0) - asked) / hours[8].shed[:, 0].sum()
    assert [*returned[:2], returned.sum()] == pytest.approx([0.3, 0.12, 0.5])


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("field")
    changes = {"forecast": {"source": "linear"}, "test": "2018-07-01:2018-07-02", "sample_homes": 6, "trial_days": 14}
    return ccrl_dr.run(conditions="field", out=folder, **changes), folder


def test_the_live_controller_makes_the_simulated_offers(simulated):
    result, folder = simulated
    programme = ccrl_dr.load(folder)
    world = result._scores.world
    hourly = result.hourly.query("controller == 'adaptive'")
    assert (hourly["rate"] > 0).any() and programme.evaluate().hourly.equals(result.hourly)
    record = result._models.record_for("adaptive", world)
    books = result._scores.ledgers["adaptive"].books
    hours = hours_of(world.days)
    for row, hour in enumerate(hours):
        record.write(hour, books["consumption"][row], books["rate"][row])
    loads, prices = tidy(
        replace(world.meters, total=record.metered.consumption, appliances=(), circuits=world.meters.circuits[..., :0])
    )
    offers = loads[["time", "home"]].assign(rate=record.metered.rates.ravel()[: len(loads)]).query("rate > 0")
    for row in range(8, len(hours), 4):
        time = world.meters.time[hours[row]]
        recent = [
            table[table["time"].between(time - pd.Timedelta(days=60), time, "left")]
            for table in (loads, prices, offers)
        ]
        known = record.until(hours[row])
        programme.update(
            *recent[:2],
            offers=recent[2],
            weather=pd.DataFrame({"time": known.time, "temperature_c": known.celsius}),
            real_readings=world.site.homes,
        )
        rates = programme.offer({"time": time, "price_per_mwh": 10 * world.meters.price[hours[row]]})
        assert rates.tolist() == pytest.approx(books["rate"][row], abs=1e-4)


def test_the_folder_says_what_was_paid_for_nothing(simulated):
    summary = json.loads((simulated[1] / "summary.json").read_text())
    hourly = pd.read_csv(simulated[1] / "hourly.csv")
    assert summary["conditions"] == {"snap_back": 0.5, "opt_out": 0.2, "observe": "meters", "baseline": "weather"}
    rule = hourly.query("controller == 'rule'")
    nothing = (rule["rate"] * (rule["baseline"] - rule[["demand", "consumption"]].max(axis=1)).clip(lower=0)).sum() / 2
    assert summary["controllers"]["rule"]["paid_for_nothing"] == pytest.approx(nothing, abs=0.01) and nothing > 0


@pytest.mark.parametrize(
    "condition", [{"snap_back": 0.5}, {"opt_out": 0.2}, {"observe": "meters"}, {"baseline": "ten_day"}], ids=str
)
def test_each_controller_runs_under_each_condition_or_says_why_not(tiny, condition):
    changes = (
        tiny
        | condition
        | {"period": "2018-06-15:2018-07-01", "test": "2018-07-01:2018-07-01", "ddqn.episodes": 3, "search.episodes": 3}
    )
    refused = {"snap_back": ["eblr"], "observe": ["ddqn", "planner", "learned", "hindsight"]}.get(*condition, [])
    names = [
        name
        for name in ("none", "rule", "tuned", "eblr", "ddqn", "planner", "learned", "hindsight", "adaptive")
        if name not in refused
    ]
    table = ccrl_dr.run(controllers=names, **changes).table
    assert np.isfinite(table.to_numpy()).all() and table.loc["rule", "payments"] > 0
    for name in refused:
        with pytest.raises(ccrl_dr.InputError, match=f"{name} cannot run under"):
            ccrl_dr.run(controllers=[name], **changes)


@pytest.fixture(scope="module")
def meters():
    return sample_meters(ccrl_dr.Settings(sample_homes=30))


def test_against_homes_that_are_not_ours(meters):
    cost = live_trial(
        meters,
        "2018-08-06",
        36,
        capacity_kw=0.85 * meters.total[meters.time.month == 8].sum(1).reshape(-1, 24).max(1).mean(),
    )["cost"]
    assert cost["best rule"] < 0.5 * cost["no offers"] and cost["adaptive"] < 0.5 * cost["no offers"]


def test_a_learned_programme_copes(meters, command, tmp_path):
    now = meters.time.get_loc("2018-08-08 17:00")
    tables = after_a_trial(meters, now, False).tables(now)
    report = {"time": meters.time[now].isoformat(), "price_per_mwh": 42}
    for name, table in tables.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    words = [word for name in tables for word in (f"--{name}", tmp_path / f"{name}.csv")]
    assert "95% interval" in command("learn", *words, "--capacity", "60", "--out", tmp_path / "out").out
    (tmp_path / "hour.json").write_text(json.dumps(report))
    rates = json.loads(command("offer", tmp_path / "out", *words, "--report", tmp_path / "hour.json").out)["rates"]
    programme = ccrl_dr.load(tmp_path / "out")
    loads = tables["loads"]
    assert programme.update(**tables).offer(report).to_dict() == pytest.approx(rates) and max(rates.values()) > 0
    assert programme.outlook()["likely_over"][0] and isinstance(programme._hourly.controllers["adaptive"], Adaptive)
    newcomer = loads[-300:].query("home == 'synthetic-2'").assign(home="newcomer")
    troubles = {
        "stale": {"loads": loads[: -5 * 30]},
        "missing for synthetic-30": {"loads": loads[:-1]},
        "No weather": {"weather": None},
        "No offers were given": {"offers": None},
        "joined": {"loads": pd.concat([loads, newcomer])},
        "silent": {"loads": loads.query("home != 'synthetic-1'")},
    }
    for message, change in troubles.items():
        rates = programme.update(**tables | change).offer(report)
        assert message in "".join(rates.attrs["warnings"]) and 0 < rates.max() <= 0.95 * 4.2 + 1e-9
        assert set(rates.index) == set((tables | change)["loads"]["home"])
    with pytest.raises(ccrl_dr.InputError, match="Give newer readings"):
        programme.update(**tables | {"loads": loads[: -60 * 30]}).offer(report)
    for few in (0, 20):
        with pytest.warns(ccrl_dr.DataWarning, match="too few offers"):
            ccrl_dr.learn(**tables | {"offers": tables["offers"][:few]}, capacity=60)


def test_one_meter_and_weather_give_a_study_that_can_be_repeated(meters, tmp_path):
    loads, prices = tidy(sample_meters(ccrl_dr.Settings()))
    data = {"loads": loads[["time", "home", "total"]], "prices": prices, "weather": meters.weather}
    result = ccrl_dr.run(**data, controllers=["none", "rule"], forecast={"source": "linear"}, out=tmp_path)
    assert result.table["overload_kwh"]["rule"] < result.table["overload_kwh"]["none"] / 2
    assert (
        "estimate" in repr(result)
        and result.hourly["estimated"].all()
        and "Estimated cooling" in (tmp_path / "report.html").read_text()
    )
    for again in (
        ccrl_dr.load(tmp_path).evaluate(),
        ccrl_dr.load(tmp_path).evaluate(data["loads"], prices, test="2018-07-01:2018-07-31"),
    ):
        pd.testing.assert_frame_equal(again.hourly, result.hourly)
